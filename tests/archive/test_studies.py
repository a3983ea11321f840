"""`greyexp archive`, and `greyexp rerun` of an archive, a sweep's folder and its parent run."""

import dataclasses
import getpass
import io
import json
import shutil
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import greyexp as gx
from greyexp.archive.differences import compare
from greyexp.data.config import DatasetConfig
from greyexp.data.load import load
from greyexp.models.learned import networks
from greyexp.tracking import data_copy
from greyexp.tracking.stored import StoredRun
from tests.archive.helpers import MANIFEST, SAMPLE, changed, members, results
from tests.support import trending

# The driver has the name of one of the data file's own columns.
DRIVEN = ["dataset.value=sales", "dataset.drivers=value", "dataset.gaps=interpolate", "horizon=3"]
QUICK = ["intervals.levels=[]", "test_size=2"]


def driven_file(work, name="private data/sales.csv"):
    """Fourteen years with a gap, and a driver that is known for three more."""
    sales = [*trending(14), "", "", ""]
    sales[5] = ""
    rows = [
        f"{2001 + at},{pair[0]},{pair[1]}\n"
        for at, pair in enumerate(zip(sales, trending(17, 2), strict=True))
    ]
    return work.path / work.write(name, "year,sales,value\n" + "".join(rows))


def texts_of(files):
    """Each file's bytes, and those of the files inside Word and Excel files."""
    for name, content in files.items():
        yield from (
            members(io.BytesIO(content)).values()
            if name.endswith((".docx", ".xlsx"))
            else [content]
        )


def test_the_frozen_sample_still_gives_its_forecasts(work):
    work.attempt("rerun", SAMPLE, "--out", "again")
    for job in ("0", "1"):
        stored = pd.read_csv(io.BytesIO(members()[f"jobs/{job}/forecast.csv"]))
        pd.testing.assert_frame_equal(pd.read_csv(f"again/{job}/forecast.csv"), stored, rtol=1e-9)
        assert list(stored["period"].tail(2)) == [2021, 2022]
    assert "other data" not in (work.path / "again/rerun.csv").read_text()


def test_a_study_with_drivers_is_repeated_elsewhere_and_tells_nothing_of_its_author(
    work, monkeypatch
):
    source = driven_file(work)
    secrets = [
        "dataset.url='http://ann:hunter2@127.0.0.1/x'",
        f"tracking.description='see {source}'",
    ]
    work.sweep(source, *DRIVEN, *QUICK, "model=dgm1n,drift", f"name='from {source}'", *secrets)
    shutil.rmtree(source.parent)
    (parent,) = [run for run in work.all_runs() if "greyexp.key" not in run.data.tags]
    for number, study in enumerate(["sweep", parent.info.run_id]):
        assert "own copy" in work.run("rerun", study, "--out", f"again{number}").err
        assert results(work, f"again{number}") == ["identical"] * 2
    assert "Numbers: identical" in work.run("rerun", work.runs()[0].info.run_id).out

    work.run("archive", "sweep", "--out", "referee/study.zip")
    files = members("referee/study.zip")
    assert {
        "README.md",
        "report/report.html",
        "report/report.docx",
        "jobs/1/config.yaml",
    } <= files.keys()
    private = [str(work.path), work.path.name, "private data", "hunter2", f'"{getpass.getuser()}"']
    assert [
        text for text in private for content in texts_of(files) if text.encode() in content
    ] == []
    assert (
        files["data/1-sales.csv"].decode().splitlines()[-1] == f"sales,2017,,{trending(17, 2)[-1]}"
    )
    assert json.loads(files[MANIFEST])["versions"]["numpy"] == [np.__version__]
    monkeypatch.chdir("referee")
    assert "2 jobs: 2 identical" in work.run("rerun", "study.zip").out


@pytest.mark.slow
def test_events_holidays_and_scenarios_are_repeated_as_they_were(work):
    days, shift = (
        pd.date_range("2024-01-01", periods=140, name="day"),
        np.tile(["early", "late", "late"], 47)[:140],
    )
    sales = trending(140, season=7) + 150 * days.day.isin([9]) + 30 * (shift == "late")
    pd.DataFrame({"sales": sales, "shift": shift}, days).to_csv("daily.csv")
    work.write(
        "fairs.csv", "name,date\n" + "".join(f"Fair,2024-0{month}-09\n" for month in range(1, 7))
    )
    keys = [
        "dataset.events=fairs.csv",
        "dataset.holidays=TR",
        "scenarios={plan:{shift:late}}",
        "horizon=25",
    ]
    work.sweep("daily.csv", "dataset.value=sales", "dataset.drivers=shift", "model=effects", *keys)
    work.write("fairs.csv", "name,date\nFair,2024-02-20\n")
    work.refusal("rerun", "sweep", "--out", "changed")
    assert work.rows("changed/differences.csv", file="scenarios.csv", column="forecast")
    work.run("archive", "sweep", "--out", "study.zip")
    assert b"Fair,2024-06-09,2024-06-09" in members("study.zip")["data/1-daily.events.csv"]
    for name in ("daily.csv", "fairs.csv"):
        (work.path / name).unlink()
    for source in ("sweep", "study.zip"):
        assert "1 job: 1 identical" in work.run("rerun", source).out


@pytest.mark.slow
def test_the_sums_that_a_job_added_are_added_again(work):
    panel = work.panel({"north": trending(12), "south": trending(12, 1)})
    work.sweep("dataset=file", panel, "model=gm", "reconcile=false,true", "horizon=2")
    assert work.rows("sweep/1/forecast.csv", series="Total")
    work.run("archive", "sweep", "--out", "with.zip")
    (work.path / "panel.csv").unlink()
    work.run("archive", "sweep", "--out", "without.zip")
    for source in ("sweep", "with.zip", "without.zip"):
        assert "2 jobs: 2 identical" in work.run("rerun", source).out


def test_a_changed_source_is_a_difference_but_the_archive_gets_what_was_read(work, monkeypatch):
    monkeypatch.setattr("greyexp.archive.packing._Packer._add_report", lambda *arguments: None)
    work.sweep("dataset=file", work.series(trending(10)), "model=naive,gm", *QUICK)
    work.series(1.25 * trending(10))
    assert "other data" in work.refusal("rerun", "sweep", "--out", "again")
    rows = work.rows("again/differences.csv", file="forecast.csv", column="forecast")
    assert [float(row["largest_difference"]) for row in rows] == pytest.approx([0.2, 0.2])
    work.run("archive", "greyexp", "--out", "study.zip")
    work.run("rerun", "study.zip")
    assert "is no archive" in work.refusal("archive", "sweep", "--out", "series.csv")
    assert "not empty" in work.refusal("rerun", "study.zip", "--out", "again")


@pytest.mark.slow
def test_failed_and_refused_jobs_are_kept_and_are_no_difference(work, monkeypatch):
    monkeypatch.setattr("greyexp.archive.packing._Packer._add_report", lambda *arguments: None)
    work.series(trending(10) - 110)
    work.sweep(
        "dataset=file", "dataset.path=series.csv,absent.csv", "model=drift,gm", *QUICK, code=1
    )
    (work.path / "series.csv").unlink()
    assert "3 failed jobs" in work.run("archive", "sweep", "--out", "study.zip").err
    assert not any(str(work.path).encode() in content for content in members("study.zip").values())
    work.run("rerun", "study.zip", "--out", "again")
    assert results(work) == ["identical", "identical", "no result", "no result"]


@pytest.mark.slow
def test_own_classes_are_named_and_own_weights_come_along(work, monkeypatch):
    work.write("mine/own_models.py", "from greyexp import Drift\n\n\nclass Own(Drift):\n    pass\n")
    work.write("mine/model/own.yaml", "# label: My own drift\n_target_: own_models.Own\n")
    work.write(
        "mine/model/trained.yaml", f"kind: learned\nweights: {work.path / 'mine/trained.npz'}\n"
    )
    shutil.copy(Path(networks.__file__).with_name("weights") / "general-1.npz", "mine/trained.npz")
    work.sweep("dataset=opec_oil", "model=own,trained", "--config-dir=mine")
    assert "own_models.Own" in work.run("archive", "sweep", "--out", "study.zip").out
    files = members("study.zip")
    assert (
        b"own_models.Own" in files["README.md"] and b"My own drift" in files["report/report.html"]
    )
    assert not any(str(work.path).encode() in content for content in texts_of(files))
    (work.path / "mine/trained.npz").unlink()
    monkeypatch.delitem(sys.modules, "own_models")
    assert "--trust" in work.refusal("rerun", "study.zip", "--out", "wary")
    assert results(work, "wary") == ["not repeated", "identical"]
    work.run("rerun", "study.zip", "--trust", "--config-dir=mine", "--out", "again")
    assert work.run("sync", "again").out == "2 uploaded\n"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")
def test_a_parent_run_covers_what_it_resumed_and_python_data_need_no_source(work):
    work.sweep("dataset=opec_oil", "model=gm,naive", folder="first")
    work.sweep("dataset=opec_oil", "model=gm,naive,drift", "resume=true")
    parent = next(run for run in work.all_runs() if "greyexp.key" not in run.data.tags)
    assert "3 jobs: 3 identical" in work.run("rerun", parent.info.run_id).out
    frame = pd.DataFrame({"year": range(2001, 2015), "y": trending(14), "x": trending(14, 2)})
    keys = {"dataset": {"value": "y", "drivers": "x"}, "drivers": {"model": "drift"}}
    gx.compare(frame, ["dgm1n", "drift"], tracking={"experiment": "notebook"}, **keys)
    work.run("archive", "notebook")
    assert "2 jobs: 2 identical" in work.run("rerun", "notebook.zip").out


def test_a_changed_result_or_value_in_an_archive_is_a_difference(work):
    assert "forecast.csv" in work.refusal(
        "rerun", changed({"jobs/1/forecast.csv": lambda text: text.replace(b"72.0", b"73.0")})
    )
    assert "other data" in work.refusal(
        "rerun", changed({"data/1-mill.csv": lambda text: text.replace(b"18.4", b"19.4")})
    )


def test_an_archive_may_be_zipped_again_with_its_folder(work):
    with zipfile.ZipFile("again.zip", "w") as archive:
        for name, content in members().items():
            archive.writestr(f"supplement/{name}", content)
    work.attempt("rerun", "again.zip", "--out", "again")
    assert len(results(work)) == 2 and (work.path / "again/1/forecast.csv").is_file()


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ("period,total\n2020,4\n", "period,total\n2020,5\n", [("total", 0.2)]),
        ("period,total\n2020,4\n", "period,total,more\n2020,4.0,1\n", []),
        ("period,total\n2020,4\n", "period,total\n2020,4.000000000001\n", []),
        ("period,total\n2020,4\n", "period,total\n2021,4\n", [("period", np.inf)]),
        ("period,total\n2020,4\n", "period,total\n2020,\n", [("total", np.inf)]),
        ("period,total\n2020,4\n", "period\n2020\n", [("total", np.inf)]),
        ("period,total\n2020,4\n", "period,total\n2020,4\n2021,4\n", [("other rows", np.inf)]),
        ("check,result\nb,4\n", "check,result\na,1\nb,4\n", []),
        ("period,total\n2020,4\n", None, [("missing", np.inf)]),
    ],
)
def test_any_table_that_a_job_wrote_is_compared(tmp_path, before, after, expected):
    runs = []
    for name, text in (("before", before), ("after", after)):
        (tmp_path / name).mkdir()
        for file, content in {
            "forecast.csv": "a\n",
            "series.csv": "a\n",
            "unheard_of.csv": text,
        }.items():
            if content:
                (tmp_path / name / file).write_text(content)
        runs.append(StoredRun(tmp_path / name, {"status": "ok", "metrics": {}}))
    assert [(each.column, each.size) for each in compare(*runs).beyond_rounding] == expected


@pytest.mark.parametrize(
    ("periods", "keys"),
    [
        (
            pd.date_range("2015-01", periods=40, freq="MS"),
            {"exclude": "2016-03..2016-06", "rebase": "2015"},
        ),
        (pd.bdate_range("2024-01-01", periods=41).delete(17), {"gaps": "drop", "log": "ln"}),
        (pd.date_range("2024-03-30", periods=40, freq="h", tz="Europe/Berlin"), {}),
    ],
)
def test_a_copy_of_the_data_has_every_field(tmp_path, periods, keys):
    frame = pd.DataFrame({"time": periods, "=a": trending(40), "b,\nc": trending(40, 1)})
    frame.to_csv(tmp_path / "source.csv", index=False)
    dataset = load(DatasetConfig(path=str(tmp_path / "source.csv"), **keys), tmp_path)
    data_copy.write_data(dataset, tmp_path / "copy")
    dataset = dataclasses.replace(dataset, notes=tuple(map(str, dataset.notes)))
    np.testing.assert_equal(
        dataclasses.asdict(data_copy.read_data(tmp_path / "copy")), dataclasses.asdict(dataset)
    )
