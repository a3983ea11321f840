"""Grids: leaderboards, launchers, failures and interruptions."""

import os
import signal
from contextlib import suppress
from pathlib import Path

import pytest

from greyexp.cli.app.grid import Planner
from greyexp.jobs.presets import presets
from tests.support import Outcome, stop_group, strict_json, trending, wait_for


def test_a_grid_ends_in_a_leaderboard_for_each_data_set(work):
    results = work.sweep("dataset=taiwan_gdp,opec_oil", "model=verhulst,gm,naive")
    assert len(results) == len(work.runs()) == 6
    for position, dataset in enumerate(("taiwan_gdp", "opec_oil"), 1):
        ranked = sorted(
            (name for name in results if dataset in name),
            key=lambda n: results[n]["metrics"]["test.mape"],
        )
        assert [row["run"] for row in work.rows(f"sweep/leaderboard-{position}.csv")] == ranked
    assert work.last.out.count("Leaderboard for") == 2 and "loses" in work.last.out


def test_higher_is_better_for_r2_and_swept_keys_name_the_runs(work):
    results = work.sweep("dataset=opec_oil", "model=gm", "model.lam=0.1,0.5,0.9", "metric=r2")
    best = max(results, key=lambda name: results[name]["metrics"]["test.r2"])
    assert work.rows("sweep/leaderboard-1.csv")[0]["run"] == best and best.startswith(
        "opec_oil-gm model.lam="
    )


def test_a_leaderboard_compares_on_the_same_series(work):
    sound = {f"s{seed}": trending(12, seed) for seed in range(19)}
    data = work.panel({**sound, "negative": -trending(12)})
    work.sweep("dataset=file", data, "model=naive,gm", "metric=mae")
    shared = [work.column("test.mae", "sweep/0/series.csv", series=name)[0] for name in sound]
    assert work.column("MAE", "sweep/leaderboard-1.csv", run="panel-naive") == pytest.approx(
        sum(shared) / 19
    )
    assert "same series: 1 series" in work.last.out and "panel-gm (partial)" in work.last.out


@pytest.mark.parametrize("words", ["model=gm,holt_winters,naive", "model=gm horizon=1,-1,2"])
def test_one_failed_job_stops_no_other(work, words):
    results = work.sweep(*words.split(), code=1)
    assert sum(result["status"] == "ok" for result in results.values()) == 2
    assert "1 of 3 jobs failed" in work.last.refusal() and "(failed)" in work.last.out
    assert sorted(run.info.status for run in work.runs()) == ["FAILED", "FINISHED", "FINISHED"]
    assert sum(row["rank"] != "" for row in work.rows("sweep/leaderboard-1.csv")) == 2


GRID = "dataset=opec_oil", "model=ngbm,naive", "seed=5"


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_launchers_give_the_serial_results_on_a_shared_server(work, server, launcher):
    serial = work.sweep(*GRID)
    tracking = f"tracking.uri={server}", f"tracking.experiment={launcher}"
    done = work.spawn(
        "-m", *GRID, *tracking, f"hydra/launcher={launcher}", "hydra.sweep.dir=parallel"
    )
    assert done.code == 0, done.err
    assert "Leaderboard for opec_oil" in done.out
    parallel, runs = work.results("parallel"), work.runs(launcher, server)
    assert {name: {**result, "run_id": None} for name, result in parallel.items()} == {
        name: {**result, "run_id": None} for name, result in serial.items()
    }
    assert {run.info.run_id for run in runs} == {result["run_id"] for result in parallel.values()}
    assert "forecast.png" in [
        item.path for item in work.client(server).list_artifacts(runs[0].info.run_id)
    ]


@pytest.mark.slow
def test_eight_processes_start_together_on_a_store_that_does_not_exist(work):
    words = (
        "model=naive",
        "plots=0",
        "tracking.uri=sqlite:///new/store.db",
        "tracking.experiment=fresh",
    )
    processes = [work.start(*words, f"name=job-{number}") for number in range(8)]
    for process in processes:
        out, err = process.communicate(timeout=240)
        assert (process.returncode, Outcome(process.returncode, out, err).err) == (0, "")
    runs = work.runs("fresh", f"sqlite:///{work.path}/new/store.db")
    assert sorted((run.info.run_name, run.info.status) for run in runs) == [
        (f"job-{i}", "FINISHED") for i in range(8)
    ]
    assert len(list(work.path.glob("outputs/*/*/result.json"))) == 8


WAITING_MODEL = """
import pathlib, time
from greyexp import Naive

class Waiting(Naive):
    def estimate(self, sample, tuning):
        while tuning.seed == 2 and not pathlib.Path("go").exists():
            pathlib.Path("waiting").touch()
            time.sleep(0.05)
        return super().estimate(sample, tuning)
"""


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill"])
def test_resume_after_an_interruption_skips_exactly_the_finished_jobs(work, blow):
    work.write("mine/waiting_model.py", WAITING_MODEL)
    work.write("mine/model/waiting.yaml", "_target_: waiting_model.Waiting")
    words = "--config-dir", "mine", "model=waiting", "seed=range(4)"
    process = work.start("-m", *words, "plots=0", "hydra.sweep.dir=first")
    try:
        wait_for((work.path / "waiting").exists)
        os.killpg(process.pid, blow)
        err = process.communicate(timeout=60)[1]
    finally:
        stop_group(process)
    if blow == signal.SIGINT:
        assert process.returncode == 130 and "resume=true" in err and "Traceback" not in err
    before = work.results("first")
    assert len(before) == 2

    work.write("go", "")
    after = work.sweep(*words, "resume=true")
    assert (
        work.last.out.count("skipped") == 2 and len(work.rows("sweep/leaderboard-1.csv")) == 4 + 1
    )
    assert all(after[name] == result for name, result in before.items())
    assert sorted(run.info.status for run in work.runs()) == ["FINISHED"] * 4 + ["KILLED"]


@pytest.mark.slow
@pytest.mark.skipif(not Path("/proc").is_dir(), reason="reads the process table")
def test_joblibs_workers_end_with_a_killed_sweep(work):
    work.write("mine/waiting_model.py", WAITING_MODEL)
    work.write("mine/model/waiting.yaml", "_target_: waiting_model.Waiting")
    words = "--config-dir", "mine", "model=waiting", "seed=1,2", "plots=0"
    process = work.start("-m", *words, "hydra/launcher=joblib", "hydra.launcher.n_jobs=2")
    try:
        wait_for((work.path / "waiting").exists)
        assert len(living_members(process.pid)) >= 3
        process.kill()
        wait_for(lambda: not living_members(process.pid), seconds=30)
    finally:
        stop_group(process)


def living_members(group):
    members = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, _, its_group = path.read_text().rpartition(")")[2].split()[:3]
            if int(its_group) == group and state != "Z":
                members.append(path.parent.name)
    return members


@pytest.mark.parametrize("change", ["nothing", "config", "data", "version"])
def test_resume_reuses_only_what_would_come_out_the_same(work, monkeypatch, change):
    words = "dataset=file", work.series(trending(10)), "model=gm"
    first = work.job(*words)
    if change == "data":
        work.series(trending(10, seed=1))
    if change == "version":
        monkeypatch.setattr("greyexp.jobs.job.__version__", "99")
    second = work.job(*words, "resume=true", "workers=1", *["model.lam=0.4"] * (change == "config"))
    assert (second["run_id"] == first["run_id"]) == (change == "nothing")


def test_resume_retries_failures_and_needs_no_old_folder(work):
    work.sweep("model=gm,holt_winters", code=1)
    (work.path / "sweep").rename(work.path / "moved")
    work.sweep("model=gm,holt_winters", "resume=true", folder="again", code=1)
    assert sorted(run.info.status for run in work.runs()) == ["FAILED", "FAILED", "FINISHED"]
    assert strict_json(work.path / "again/0/result.json") == strict_json(
        work.path / "moved/0/result.json"
    )


def test_the_optimizer_study_gives_its_table_and_plots(work):
    words = "experiment=optimizers", "name=salp-300,grid-300", "seed=0,1"
    work.sweep(*words)
    assert [(row["optimizer"], row["seeds"]) for row in work.rows("sweep/table-1.csv")] == [
        ("salp-300", "2"),
        ("grid-300", "2"),
    ]
    assert (
        work.rows("sweep/0/convergence.csv")[-1]["evaluations"]
        == work.rows("sweep/2/convergence.csv")[-1]["evaluations"]
        == "300"
    )
    assert {"convergence-1.png", "objective.png"} < {
        path.name for path in (work.path / "sweep").iterdir()
    }


def test_the_m3_study_pools_its_data_sets_by_series(work):
    results = work.sweep("experiment=m3", "name=yearly-naive,other-naive", "intervals.levels=[]")
    yearly, other = (
        results[f"{part}-naive"]["metrics"]["test.smape"] for part in ("yearly", "other")
    )
    assert work.column("test.smape", "sweep/pooled.csv") == pytest.approx(
        (645 * yearly + 174 * other) / 819
    )


@pytest.mark.parametrize(
    ("swept", "values"),
    [
        ("range(0.1,0.45,0.1)", "0.1 0.2 0.3 0.4"),
        ("range(-0.3,0.15,0.1)", "-0.3 -0.2 -0.1 0.0 0.1"),
        ("range(1e-5,3.5e-5,1e-5)", "1e-05 2e-05 3e-05"),
        ("range(3)", "0 1 2"),
    ],
)
def test_a_range_has_the_numbers_that_were_meant(swept, values):
    found = [
        pair.partition("=")[2] for pair in Planner(presets()).grid([f"model.n={swept}"])["model.n"]
    ]
    assert found == values.split()


def test_a_studys_runs_are_selected_by_names_with_commas(work):
    runs = [{"name": name, "set": "model=naive"} for name in ("GM(1,1)", "plain, slow", "dgm")]
    work.write(
        "my/experiment/e.yaml",
        f"# @package _global_\nstudy: {{tables: [{{title: t, runs: {runs}}}]}}\n",
    )
    words = "--config-dir", "my", "experiment=e", "intervals.levels=[]"
    assert list(work.sweep(*words, "name=GM(1,1),DGM(1,1)")) == ["GM(1,1)", "dgm"]
    assert list(work.sweep(*words, "name='plain, slow'", folder="other")) == ["plain, slow"]


def test_seeds_and_test_sizes_end_in_one_table_and_keep_their_files(work):
    words = "dataset=opec_oil", "model=naive", "intervals.levels=[]"
    work.sweep(*words, "seed=range(3)", "report.labels.seeds=tohum, adet", "report.proposed=Naive")
    assert (
        "over the seeds" in work.last.out
        and "Leaderboard" not in work.last.out
        and not work.last.err
    )
    assert len(work.rows("sweep/leaderboard-1.csv")) == 3
    assert "tohum, adet" in (work.path / "sweep/report.html").read_text(encoding="utf-8")
    work.sweep(*words, "seed=range(3)", "resume=true", "report.digits=2", folder="again")
    assert work.last.out.count("skipped") == 3
    work.sweep(*words, "test_size=1,2", folder="sizes")
    assert "periods held out" in work.last.out and "Leaderboard" not in work.last.out
    assert work.rows("sizes/leaderboard-2.csv")
