"""What makes a large grid fast changes nothing that it leaves, also after a kill or an outage."""

import os
import pickle
import signal
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.core.utils import setup_globals
from omegaconf import OmegaConf
from PIL import Image

import greyexp as gx
from greyexp.jobs.presets import SweepLoader, presets
from greyexp.report import fonts, run_plots
from greyexp.report.run_picture import RunPicture
from greyexp.runtime.backlog import in_the_background
from greyexp.runtime.workers import cores
from tests.support import free_port, stop_group, trending, wait_for

needs_two_cores = pytest.mark.skipif(
    cores() < 2 or sys.platform != "linux", reason="needs an idle core, and /proc"
)
GRID = ["-m", "model=gm", "seed=range(40)"]


def test_each_job_gets_the_config_that_hydra_would_compose():
    setup_globals()
    master = presets().compose("config", ["hydra.job.config.override_dirname.exclude_keys=[seed]"])
    hydras = ConfigLoaderImpl(presets()._loader().get_search_path())
    ours = SweepLoader(hydras)
    jobs = [
        ["model=gm", "seed=1"],
        ["model=gm", "seed=2", "model.lam=0.3"],
        ["model=gm", "++model.lam={low:0.1,high:0.9}", "+extra=[1,2]", "name='${model.kind}'"],
        ["~plots", "model=gm"],
        ["model=rolling", "model@model.base=ngbm", "model.base.n=0.2"],
        ["experiment=hsin2015", "dataset=lynx", "~optimizer"],
        ["model=gm", "hydra.job.name=other"],
        [],
    ]
    for loader in (ours, ours, pickle.loads(pickle.dumps(ours))):
        for overrides in jobs:
            expected = hydras.load_sweep_config(master, overrides)
            config = loader.load_sweep_config(master, overrides)
            assert OmegaConf.to_yaml(config) == OmegaConf.to_yaml(expected)
            assert OmegaConf.is_struct(config)


@pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")
def test_a_plot_is_the_same_whatever_was_drawn_before_it(tmp_path):
    def drawn(picture):
        run_plots.draw_run(picture, tmp_path)
        return np.asarray(Image.open(tmp_path / "forecast.png"))

    jobs = [
        ("taiwan_gdp", gx.GM()),
        ("taiwan_gdp", gx.GM(lam=0.49)),
        ("opec_oil", "naive"),
        (trending(70), "drift"),
    ]
    pictures = [RunPicture.of(gx.run(*job)._run.outcome) for job in jobs]
    fresh = []
    for picture in pictures:
        run_plots._single_plot.cache_clear()
        fresh.append(drawn(picture))
    assert not np.array_equal(fresh[0], fresh[1]) and fresh[0].shape == (760, 1400, 4)
    for position in (0, 2, 1, 3, 0):
        np.testing.assert_array_equal(drawn(pictures[position]), fresh[position])


def named_picture(name):
    frame = pd.DataFrame({"year": range(2001, 2015), name: trending(14)})
    backtest = {"kind": "backtest", "folds": 2}
    return RunPicture.of(gx.run(frame, "drift", evaluation=backtest, test_size=1)._run.outcome)


@pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")
def test_a_jobs_plots_take_an_installed_font_for_chinese(tmp_path):
    if not fonts.covering(frozenset("用电产量")):
        pytest.skip("this machine has no Chinese font")

    def drawn(name):
        files = run_plots.draw_run(named_picture(name), tmp_path)
        return {file: np.asarray(Image.open(tmp_path / file)) for file in files}

    run_plots._single_plot.cache_clear()
    latin = drawn("output")
    # As boxes, two names of the same length would look alike.
    one, other = drawn("用电"), drawn("产量")
    title, y_label = np.s_[:65], np.s_[70:, :110]
    for part in (title, y_label):
        assert not np.array_equal(one["forecast.png"][part], other["forecast.png"][part])
    assert not np.array_equal(one["backtest.png"], other["backtest.png"])

    run_plots._single_plot()._frames.clear()
    np.testing.assert_array_equal(drawn("output")["forecast.png"], latin["forecast.png"])


@pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")
def test_plots_with_latin_text_search_for_no_font(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "covering", lambda characters: pytest.fail("fonts were searched"))
    assert run_plots.draw_run(named_picture("Üretim, değer"), tmp_path)


def test_a_backlog_keeps_order_variables_and_errors_and_outlives_its_process(monkeypatch):
    with in_the_background() as backlog:

        def call(*function):
            return backlog.later(partial(backlog.call, partial(*function)))

        other = call(os.getpid).result()
        monkeypatch.setenv("GREYEXP_TEST", "then")
        call(time.sleep, 0.1)
        variable = call(os.getenv, "GREYEXP_TEST")
        monkeypatch.setenv("GREYEXP_TEST", "later")
        noise, error = call(print, "noise"), call(int, "x")
        assert (variable.result(), noise.result()) == ("then", None) and other != os.getpid()
        assert isinstance(error.exception(), ValueError)
        os.kill(other, signal.SIGKILL)
        last = call(os.getpid)
    assert last.result() == os.getpid()


def files(folder):
    return {
        path.relative_to(folder): path.read_bytes()
        for pattern in ("*/*.csv", "*/*.png")
        for path in folder.glob(pattern)
    }


def assert_all_logged(work, count, uri=None, experiment="greyexp"):
    finished = [run for run in work.runs(experiment, uri) if run.info.status == "FINISHED"]
    assert sorted(run.info.run_id for run in finished) == sorted(
        result["run_id"] for result in work.results("sweep").values()
    )
    assert len(finished) == count and "RUNNING" not in {
        run.info.status for run in work.all_runs(experiment, uri)
    }
    for run in finished:
        names = {item.path for item in work.client(uri).list_artifacts(run.info.run_id)}
        assert {"forecast.png", "result.json"} <= names and "test.mape" in run.data.metrics


@needs_two_cores
def test_a_second_process_leaves_what_one_process_does(work):
    words = ["-m", "model=gm", "model.lam=range(0.2,1.05,0.05)", "test_size=1"]
    alone = work.attempt(*words, "workers=1", "hydra.sweep.dir=alone", "tracking.experiment=alone")
    helped = work.attempt(*words, "hydra.sweep.dir=sweep")
    assert (helped.code, helped.out.replace("sweep", "alone")) == (
        alone.code,
        alone.out.replace("sweep", "alone"),
    )
    assert files(work.path / "sweep") == files(work.path / "alone")
    assert_all_logged(work, 17)
    assert not list(work.path.glob(".greyexp/pending/*"))


def children(process):
    return [
        int(pid)
        for pid in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    ]


@needs_two_cores
@pytest.mark.slow
@pytest.mark.parametrize("blow", ["ctrl-c", "terminate", "kill", "kill the first process"])
def test_every_job_that_was_shown_as_finished_survives_a_blow(work, blow):
    process = work.start(
        *GRID, "hydra.sweep.dir=first", env={**os.environ, "PYTHONUNBUFFERED": "1"}
    )
    try:
        shown = [process.stdout.readline() for _ in range(10)]
        (second,) = children(process)
        number = {"ctrl-c": signal.SIGINT, "terminate": signal.SIGTERM}.get(blow, signal.SIGKILL)
        (os.kill if blow == "kill the first process" else os.killpg)(process.pid, number)
        shown += process.stdout.readlines()
        assert "Traceback" not in process.stderr.read() and process.wait() in (130, -9)
        stat = Path(f"/proc/{second}/stat")
        wait_for(lambda: not stat.exists() or ") Z " in stat.read_text(), seconds=10)
    finally:
        stop_group(process)
    before = work.results("first")
    assert {line.split("] ")[1].split(":")[0] for line in shown} <= before.keys() and len(
        before
    ) < 40
    assert all(
        path.with_name("forecast.png").exists() for path in work.path.glob("first/*/result.json")
    )
    said = work.run(*GRID, "hydra.sweep.dir=sweep", "resume=true")
    assert said.out.count("skipped") >= len(shown)
    assert_all_logged(work, 40)


@needs_two_cores
@pytest.mark.slow
def test_a_sweep_goes_on_when_its_second_process_is_killed(work):
    process = work.start(
        *GRID, "hydra.sweep.dir=sweep", env={**os.environ, "PYTHONUNBUFFERED": "1"}
    )
    try:
        process.stdout.readline()
        os.kill(children(process)[0], signal.SIGKILL)
        assert process.stdout.read().count("test MAPE") >= 39 and process.wait() == 0
    finally:
        stop_group(process)
    assert_all_logged(work, 40)


@needs_two_cores
@pytest.mark.slow
def test_an_outage_gets_one_warning_and_sync_uploads_every_job(work):
    said = work.run(
        "-m",
        "model=gm",
        "seed=range(20)",
        "hydra.sweep.dir=sweep",
        f"tracking.uri=http://127.0.0.1:{free_port()}",
    )
    assert said.err.count("warning") == 1 and "greyexp sync" in said.err
    assert work.run("sync", "tracking.uri=sqlite:///mlflow.db").out == "20 uploaded\n"
    assert_all_logged(work, 20)


@needs_two_cores
@pytest.mark.slow
def test_a_plot_that_cannot_be_written_fails_its_job_alone(work):
    (work.path / "sweep/18/forecast.png").mkdir(parents=True)
    said = work.attempt("-m", "model=gm", "seed=range(20)", "hydra.sweep.dir=sweep")
    assert said.code == 1 and "seed=18: failed" in said.out and "cannot write" in said.err
    assert_all_logged(work, 19)


@needs_two_cores
@pytest.mark.slow
def test_a_large_panel_is_drawn_and_logged_by_a_second_process(work, server):
    panel = work.panel({f"s{number}": trending(8, number) for number in range(2000)})
    uri = server.replace("//", "//me:hunter2222@")
    said = work.run(
        panel,
        "model=naive",
        "hydra.run.dir=sweep/0",
        f"tracking.uri={uri}",
        "tracking.experiment=large",
    )
    assert "MLflow run" in said.out
    assert_all_logged(work, 1, server, "large")
