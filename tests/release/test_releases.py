"""Each release, taken from the repository's history, does some work that today's code continues."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from greyexp.evaluation.intervals.uncertainty import Uncertainty
from greyexp.tracking.saved_model import decode
from tests.release.releases import COMMITS, install, run_script
from tests.support import strict_json, trending

pytestmark = pytest.mark.slow

# Their forecasts may improve. A saved one must still forecast as it did.
FREE_TO_CHANGE = {"auto", "learned"}
# Other libraries' fits are not saved.
NOT_SAVED = {"random_forest", "svr", "sktime", "statsforecast"}
QUICK = [
    "optimizer.population=10",
    "optimizer.iterations=20",
    "test_size=3",
    "horizon=3",
    "plots=0",
]
USERS_CLASS = """
from dataclasses import dataclass

import numpy as np

from greyexp import Formula, Range


@dataclass(frozen=True, kw_only=True)
class Growth(Formula):
    rate: float | Range = Range(0, 0.2)
    min_length = 3

    def predict(self, batch, params, horizon):
        factor = 1 + params["rate"]
        before = np.concatenate([np.nan * batch.y[:1], batch.y[:-1]])
        return before * factor, batch.y[-1] * factor ** np.arange(1, horizon + 1)[:, None, None]
"""


def write_inputs(folder):
    (folder / "my_conf/model").mkdir(parents=True)
    (folder / "my_conf/model/growth.yaml").write_text("_target_: users_models.Growth\n")
    (folder / "my_conf/model/first_weights.yaml").write_text("kind: learned\nweights: general-1\n")
    (folder / "my_conf/users_models.py").write_text(USERS_CLASS)
    quarters = [f"{2010 + t // 4}Q{t % 4 + 1}" for t in range(32)]
    years = range(2000, 2024)
    series = {
        "seasonal": zip(quarters, trending(32, season=4), strict=True),
        "plain": zip(years, trending(24, seed=1), strict=True),
        "flat": zip(years, np.full(24, 5.0), strict=True),
    }
    rows = [
        f"{name},{period},{value}\n" for name, points in series.items() for period, value in points
    ]
    (folder / "panel.csv").write_text("id,period,value\n" + "".join(rows))
    rows = [
        f"{year},{y},{x}\n"
        for year, y, x in zip(years, trending(24), trending(24, 2) / 3, strict=True)
    ]
    (folder / "driven.csv").write_text("year,value,driver\n" + "".join(rows))


def sweeps(models):
    """Every model, on a seasonal, a plain and a flat series, or with a driver if it needs one."""
    panel = ["dataset.path=panel.csv", "intervals.levels=[]"]
    driven = [
        "dataset.path=driven.csv",
        "dataset.value=value",
        "dataset.drivers=driver",
        "drivers.model=drift",
    ]
    groups = {
        "driven": (
            ["gm1n", "gmc1n", "gmc1n_trapezoid", "dgm1n", "ogm1n", "ranked_drivers"],
            driven,
        ),
        "ann": (["ann"], [*panel, "model.networks=2"]),
        "hybrids": (
            ["optaa", "khashei_bijari", "babu_reddy", "gm_ann"],
            [*panel, "model.nonlinear.networks=2"],
        ),
    }
    groups = {
        folder: (sorted({*names} & {*models}), words) for folder, (names, words) in groups.items()
    }
    special = [name for names, _ in groups.values() for name in names]
    groups["plain"] = (
        [name for name in models if name not in special],
        [*panel, "--config-dir=my_conf"],
    )
    return [
        [
            "-m",
            "dataset=file",
            f"model={','.join(names)}",
            f"hydra.sweep.dir={folder}",
            *QUICK,
            *words,
        ]
        for folder, (names, words) in groups.items()
    ]


class Release:
    """The folder in which a release worked, and an untouched copy of it."""

    def __init__(self, version, base):
        site = install(version, base / "site")
        shipped = (base / "site/greyexp/conf/model").glob("[!_]*.yaml")
        self.models = [*sorted(path.stem for path in shipped), "growth"]
        if "learned" in self.models:
            self.models.append("first_weights")
        self.folder, self.untouched = base / "project", base / "untouched"
        self.folder.mkdir()
        write_inputs(self.folder)
        commands = [[*words, "tracking.log_model=true"] for words in sweeps(self.models)]
        if version != "0.1.0":
            # Excluded periods give a fit of their own kind.
            excluded = [
                "dataset=opec_oil",
                "dataset.exclude=2012-02-13",
                "model=drift",
                "name=excluded",
            ]
            commands.append([*excluded, "tracking.log_model=true", "hydra.run.dir=excluded/0"])
        (base / "commands.json").write_text(json.dumps(commands))
        script = Path(__file__).with_name("write_with_a_release.py")
        run_script(site, self.folder, script, version, base / "commands.json")
        shutil.copytree(self.folder, self.untouched)
        self.noted = json.loads((self.folder / "noted.json").read_text())

    def restore(self):
        shutil.rmtree(self.folder, ignore_errors=True)
        shutil.copytree(self.untouched, self.folder)


def jobs_by_model(folder):
    return {
        strict_json(path)["model"]: path.parent
        for path in folder.glob("*/*/result.json")
        if path.parts[-3] != "excluded"
    }


def point_forecasts(work, job):
    rows = work.rows(job / "forecast.csv")
    ahead = [row for row in rows if row["segment"] != "train"]
    return {(row["series"], row["period"]): float(row["forecast"]) for row in ahead}


def check_point_forecasts(release, work):
    write_inputs(work.path)
    kept = [name for name in release.models if name not in FREE_TO_CHANGE]
    for words in sweeps(kept):
        work.run(*words)
    before, today = jobs_by_model(release.untouched), jobs_by_model(work.path)
    assert len(today) == len(kept) > 40
    changed = []
    for model, job in today.items():
        old, new = point_forecasts(work, before[model]), point_forecasts(work, job)
        assert old, model
        # A series that the release refused may have a forecast today.
        if {key: new.get(key) for key in old} != pytest.approx(old, rel=1e-6):
            changed.append(model)
    assert changed == []


def check_saved_models(release, monkeypatch):
    import mlflow.pyfunc

    monkeypatch.syspath_prepend(release.untouched / "my_conf")
    saved = "".join(path.read_text() for path in release.untouched.glob("*/*/model/data/fits.json"))
    assert [kind for kind in release.noted["kinds"] if f'"fit.{kind}"' not in saved] == []
    assert len(release.noted["forecasts"]) >= len(set(release.models) - NOT_SAVED)
    for job, old in release.noted["forecasts"].items():
        new = mlflow.pyfunc.load_model(str(release.untouched / job / "model")).predict(3)
        assert list(new.columns[: len(old)]) == list(old)
        assert new["series"].tolist() == old["series"] and new["origin"].tolist() == old["origin"]
        assert_allclose(new["forecast"], old["forecast"], rtol=1e-9, err_msg=job)
        if "lo_95" in old:
            is_inside = (new["lo_95"] <= new["forecast"]) & (new["forecast"] <= new["hi_95"])
            assert is_inside.all(), job
        # Most were saved without intervals. Their fits must give some all the same, and paths too.
        fits_file = release.untouched / job / "model/data/fits.json"
        for series in json.loads(fits_file.read_text())["series"]:
            fit = decode(series["fit"])
            if fit.sample.drivers is None:
                assert np.isfinite(Uncertainty().predict(fit, 3).bounds).all(), job
                assert np.isfinite(fit.paths(3, count=10)).all(), job


def check_project(release, work, monkeypatch, place):
    import mlflow.artifacts

    release.restore()
    # MLflow remembers each run's artifact folder for as long as the process lives.
    mlflow.tracking._tracking_service.utils._artifact_repos_cache.clear()
    home = release.folder if place == "in place" else work.path / place
    if place != "in place":
        (shutil.move if place == "moved" else shutil.copytree)(release.folder, home)
    monkeypatch.chdir(home)
    store, jobs = f"sqlite:///{home}/mlflow.db", jobs_by_model(home)

    assert work.run("sync").out == "1 uploaded\n"
    assert (
        work.run("sync", "driven").out
        == f"{len(list(home.glob('driven/*/run.json')))} already there\n"
    )
    work.run("report", "--out", "from-store")
    work.run("report", "driven", "--out", "from-folder")
    reported = "".join(path.read_text() for path in (home / "from-store").glob("*.csv"))
    names = [strict_json(job / "result.json")["name"] for job in jobs.values()]
    assert [name for name in [*names, "late"] if name not in reported] == []
    assert "artifacts are gone" not in reported and "RUNNING" not in reported
    assert "driven-gm1n" in (home / "from-folder/report.html").read_text()

    # The user's class must be found where it lies now.
    monkeypatch.delitem(sys.modules, "users_models", raising=False)
    monkeypatch.setattr(
        sys, "path", [folder for folder in sys.path if not folder.endswith("my_conf")]
    )
    for model in ("growth", "gmc1n"):
        said = work.run("rerun", strict_json(jobs[model] / "result.json")["run_id"])
        assert "Data: identical" in said.out and "own copy" not in said.err
        assert "Numbers: DIFFERENT" not in said.out or "point forecasts are the same" in said.out

    assert Path(sys.modules["users_models"].__file__).is_relative_to(home)

    runs = work.runs(uri=store)
    assert len(runs) == len(list(home.glob("*/*/result.json"))) + 3
    assert {run.info.status for run in runs} == {"FINISHED"}
    assert all(run.info.artifact_uri.startswith((home / "mlartifacts").as_uri()) for run in runs)
    run_id = strict_json(jobs["gm"] / "result.json")["run_id"]
    fetched = mlflow.artifacts.download_artifacts(
        run_id=run_id, artifact_path="model", tracking_uri=store
    )
    assert (Path(fetched) / "MLmodel").is_file()
    if place == "moved":
        assert not release.folder.exists()
    if place == "copied":
        assert contents(release.folder) == contents(release.untouched)


def check_archive(release, work, monkeypatch):
    """The rerun may find that intervals have changed since, but no point forecast."""
    release.restore()
    monkeypatch.chdir(release.folder)
    work.run("archive", "driven", "--out", work.path / "driven.zip")
    for number, source in enumerate(["driven", work.path / "driven.zip"]):
        work.attempt("rerun", source, "--out", work.path / f"again{number}")
        jobs = work.rows(f"again{number}/rerun.csv")
        assert len(jobs) == len(list(release.folder.glob("driven/*/result.json")))
        for job in jobs:
            is_same = job["result"] in ("identical", "rounding")
            assert is_same or job["details"].startswith("the same point forecasts"), job


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc"]
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.mark.parametrize("version", COMMITS)
def test_what_a_release_forecast_and_stored_still_holds(
    version, tmp_path_factory, work, monkeypatch, subtests
):
    """One test for each release, so that parallel workers do not each run it."""
    release = Release(version, tmp_path_factory.mktemp("release"))
    with subtests.test("the shipped models keep their point forecasts"):
        check_point_forecasts(release, work)
    with subtests.test("a saved model of every kind forecasts as it did"):
        check_saved_models(release, monkeypatch)
    with subtests.test("its sweep is archived and rerun"):
        check_archive(release, work, monkeypatch)
    for place in ("in place", "moved", "copied"):
        with subtests.test(f"its project, {place}, is synced, reported and rerun"):
            check_project(release, work, monkeypatch, place)
