"""What reaches MLflow."""

import errno
import getpass
import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from greyexp.errors import ConfigError
from greyexp.experiments.tracking_config import Tracking
from greyexp.tracking import address, files, upload
from tests.support import free_port, strict_json, trending


def test_a_run_holds_everything_needed_to_find_and_repeat_it(work):
    work.run("dataset=opec_oil", "hydra.run.dir=job")
    result, (run,) = strict_json(work.path / "job/result.json"), work.runs()
    assert (run.info.run_id, run.info.run_name, run.info.status) == (
        result["run_id"],
        "opec_oil-ngbm",
        "FINISHED",
    )
    wanted = {
        "dataset": "opec_oil",
        "model": "ngbm",
        "optimizer": "salp",
        "metric": "mape",
        "model.n.low": "-1.0",
    }
    assert {**wanted, "fingerprint": result["fingerprint"]}.items() < run.data.params.items()
    assert float(run.data.params["fitted.n"]) == result["params"]["n"]
    assert {
        key: value for key, value in result["metrics"].items() if value is not None
    }.items() < run.data.metrics.items()
    assert (
        "diagnostic.posterior_variance_ratio" in run.data.metrics
        and run.data.tags["version.numpy"] == np.__version__
    )
    curve = sorted(
        work.client().get_metric_history(run.info.run_id, "convergence"),
        key=lambda point: point.step,
    )
    assert (curve[-1].step, curve[-1].value) == (
        15_000,
        pytest.approx(result["metrics"]["train.mape"]),
    )
    artifacts = {item.path for item in work.client().list_artifacts(run.info.run_id)}
    assert {"config.yaml", "forecast.csv", "forecast.png", "result.json"} < artifacts
    assert work.client().search_runs(
        [run.info.experiment_id], "params.model = 'ngbm' and metrics.`test.mape` < 5"
    )


@pytest.mark.parametrize(
    ("words", "cause"), [("model=winters", "needs a season"), ("nowhere.csv", "nowhere.csv")]
)
def test_a_failed_job_is_a_failed_run_with_its_cause(work, words, cause):
    assert cause in work.refusal(words, "hydra.run.dir=job")
    (run,) = work.runs()
    assert run.info.status == "FAILED" and cause in run.data.tags["error"]
    assert strict_json(work.path / "job/result.json")["status"] == "failed"


def test_the_environment_names_the_store_unless_config_does(work, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "plain-folder")
    work.job("model=naive")
    assert len(work.runs(uri=(work.path / "plain-folder").as_uri())) == 1
    work.job("model=naive", "tracking.uri=sqlite:///mlflow.db")
    assert len(work.runs()) == 1


def test_a_deleted_experiment_is_named_with_its_remedy(work):
    work.job("model=naive")
    work.client().delete_experiment(work.runs()[0].info.experiment_id)
    assert "mlflow experiments restore" in work.refusal("model=gm", "hydra.run.dir=job")
    assert strict_json(work.path / "job/result.json")["model"] == "naive"


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_disk_that_fails_in_mid_write_leaves_no_half_file(work, monkeypatch, code):
    def half_written(path, data):
        path.write_text("half")
        raise OSError(code, errno.errorcode[code])

    monkeypatch.setattr(Path, "write_bytes", half_written)
    line = work.refusal("model=gm", "hydra.run.dir=job")
    assert "cannot write" in line and errno.errorcode[code] in line
    assert not [
        path
        for path in (work.path / "job").iterdir()
        if "png" in path.name or path.name == "result.json"
    ]
    assert work.runs()[0].info.status == "FAILED"


@pytest.mark.parametrize("words", ["hydra.run.dir=taken/job", "-m hydra.sweep.dir=taken/sweep"])
def test_an_output_folder_that_cannot_be_made_is_explained(work, words):
    work.write("taken", "a file")
    assert "cannot write" in work.refusal("model=gm", *words.split())


@pytest.mark.parametrize(
    ("file", "cause"), [("junk.db", "not a database"), ("junk.db/inside", "unable to open")]
)
def test_a_broken_database_costs_no_result(work, file, cause):
    work.write(file, "no tables, " * 20)
    outcome = work.run("model=gm", "tracking.uri=sqlite:///junk.db", "hydra.run.dir=job", "plots=0")
    assert cause in outcome.err and strict_json(work.path / "job/result.json")["run_id"] is None


def test_a_file_is_replaced_whole_or_not_at_all(tmp_path):
    def rows():
        yield [1]
        raise KeyboardInterrupt

    files.write_csv(tmp_path / "a.csv", ["old"], [])
    with pytest.raises(KeyboardInterrupt):
        files.write_csv(tmp_path / "a.csv", ["new"], rows())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.csv", "old\n")]


def test_an_over_long_parameter_is_cut_with_a_warning(work):
    result = work.job("model=gm", f"dataset.unit={'u' * 7000}")
    assert any("dataset.unit is too long for MLflow" in warning for warning in result["warnings"])
    assert len(work.runs()[0].data.params["dataset.unit"]) == 6000


def test_odd_parameter_names_become_valid_and_distinct_keys():
    from mlflow.utils.validation import _validate_param_name

    names = ["a?b", "a!b", "a_b", "../x", "k" * 300, "k" * 301]
    keys = upload.parameters({}, dict.fromkeys(names, 1))
    assert len(keys) == len(names)
    for key in keys:
        _validate_param_name(key)
        assert len(key) <= 250


@pytest.mark.parametrize("route", ["argument", "grid", "yaml", "yaml grid", "environment", "down"])
def test_a_password_reaches_no_file_or_screen(work, server, monkeypatch, route):
    host = f"127.0.0.1:{free_port()}" if route == "down" else server.removeprefix("http://")
    uri, words = (
        f"http://analyst:s3cr3t-w0rd@{host}",
        ["model=naive", "plots=0", f"tracking.experiment=secret-{route}"],
    )
    if route == "environment":
        monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    elif route.startswith("yaml"):
        work.write("../own/experiment/own.yaml", f"# @package _global_\ntracking: {{uri: '{uri}'}}")
        words += ["--config-dir", "../own", "experiment=own", *["-m"] * (route == "yaml grid")]
    else:
        words += [f"tracking.uri={uri}", *["-m", "seed=1,2"] * (route == "grid")]
    outcome = work.run(*words)
    written = b"".join(path.read_bytes() for path in work.path.rglob("*") if path.is_file())
    logged = repr(work.runs(f"secret-{route}", server)[0]) if route != "down" else ""
    assert b"analyst:***@" in written and "ngbm" not in outcome.out
    assert "s3cr3t" not in outcome.out + outcome.err + logged and b"s3cr3t" not in written


@pytest.mark.parametrize(
    ("uri", "shown"),
    [
        (
            "postgresql://me:p@ss/w:rd@127.0.0.1:5432/runs",
            "postgresql://me:***@127.0.0.1:5432/runs",
        ),
        (
            "postgresql://127.0.0.1/runs?user=me&password=abc&x=1",
            "postgresql://127.0.0.1/runs?user=me&password=***&x=1",
        ),
        ("http://127.0.0.1:5000/a", "http://127.0.0.1:5000/a"),
        ("sqlite:///C:/me@work/runs.db", "sqlite:///C:/me@work/runs.db"),
    ],
)
def test_masking(uri, shown):
    assert address.masked(uri) == shown


@pytest.mark.parametrize("command", ["ui", "report", "rerun abc"])
def test_reading_commands_create_no_store(work, command):
    (work.path / "mlflow.db").unlink()
    assert "there is no tracking store" in work.refusal(*command.split())
    assert not list(work.path.iterdir())


def test_a_run_has_its_data_set_user_commit_tags_and_description(work, monkeypatch):
    import mlflow.data

    git = ["git", "-c", "user.name=A", "-c", "user.email=a@example.org"]
    subprocess.run([*git, "init", "-q", "-b", "study"], check=True)
    subprocess.run([*git, "commit", "-q", "--allow-empty", "-m", "Begin"], check=True)
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "from the environment")
    tags = (
        "tracking.tags.team=energy",
        "+tracking.tags.round=2",
        "tracking.description='A first try'",
    )
    result = work.job("dataset=file", work.series(trending(12)), "model=gm", *tags)
    (run,) = work.runs("from the environment")
    assert run.info.user_id == getpass.getuser()
    wanted = {
        "mlflow.source.git.commit": (work.path / ".git/refs/heads/study").read_text().strip(),
        "mlflow.source.git.branch": "study",
        "mlflow.note.content": "A first try",
        "team": "energy",
        "round": "2",
    }
    assert wanted.items() < run.data.tags.items()
    assert not [key for key in run.data.params if key.startswith(("tracking", "bounds"))]
    (dataset,) = (each.dataset for each in run.inputs.dataset_inputs)
    assert (dataset.name, dataset.digest) == ("series", result["fingerprint"])
    assert json.loads(dataset.profile) == {"series": 1, "num_rows": 12}
    assert mlflow.data.get_source(dataset).uri == str(work.path / "series.csv")
    work.job("model=gm", "tracking.experiment=typed")
    assert len(work.runs("typed")) == 1


@pytest.mark.parametrize(
    ("tags", "cause"),
    [
        ({"greyexp": {"key": 1}}, "sets itself"),
        ({"a?": 1}, "no name for a tag"),
        ({"a": "x" * 5001}, "longer"),
    ],
)
def test_a_tag_that_mlflow_would_refuse_is_refused_first(tags, cause):
    with pytest.raises(ConfigError, match=cause):
        Tracking(tags=tags)


def test_the_result_is_handed_over_before_mlflow_and_matplotlib_are_imported(work):
    script = """
import sys, pathlib
from greyexp.jobs.composing import checked
from greyexp.jobs.job import Job, Place

def show(result):
    loaded = sorted({"mlflow", "matplotlib"} & sys.modules.keys())
    print(loaded, (home / "job/forecast.csv").exists())
    raise BrokenPipeError

home = pathlib.Path.cwd()
tree = {"dataset": {"source": "bundled", "series": "lynx"}, "model": {"kind": "naive"}, "plots": 1}
Job(checked(tree, home), Place("shown", home / "job", home, print)).run(on_result=show)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "[] True\n" and "BrokenPipeError" in done.stderr
    assert [run.info.status for run in work.runs()] == ["FINISHED"]


def test_report_finds_an_experiment_with_a_slash_behind_a_thousand_others(work):
    work.job("model=gm", "tracking.experiment=team/gdp")
    with closing(sqlite3.connect("mlflow.db")) as database, database:
        database.executemany(
            "INSERT INTO experiments (name, lifecycle_stage, creation_time) "
            "VALUES (?, 'active', 9e12)",
            [[f"later {number}"] for number in range(1001)],
        )
    for words in (["team/gdp"], []):
        assert "reports/team-gdp/report.html" in work.run("report", *words).out
    assert "Did you mean 'team/gdp'" in work.refusal("report", "team/gpd")
