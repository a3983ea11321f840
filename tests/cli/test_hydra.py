"""Hydra's own habits: each feature of its manual, and what docs/hydra.md says differs."""

import argparse
import importlib
import json
import shutil
import subprocess
import sys

import hydra
import pytest
import yaml
from hydra.core.global_hydra import GlobalHydra

from greyexp.cli.command_names import COMMANDS
from tests.support import ROOT, free_port, strict_json, trending

QUICK = "intervals.levels=[]"


def composed(work, *words):
    return yaml.safe_load(work.run(*words, "--cfg", "job", "--resolve").out)


@pytest.mark.parametrize("how", ["override", "file"])
def test_hydra_mode_starts_a_sweep(work, how):
    work.write("mine/experiment/grid.yaml", "# @package _global_\nhydra: {mode: MULTIRUN}\n")
    mode = "hydra.mode=MULTIRUN" if how == "override" else "+experiment=grid"
    work.run(
        "-cd", "mine", mode, "model=drift", "name=a,b", "hydra.sweep.dir=sweep", "plots=0", QUICK
    )
    assert set(work.results("sweep")) == {"a", "b"}


def test_sweep_functions_work_on_columns_and_glob_skips_base_files(work):
    rows = "".join(f"{2001 + t},{10 + t},{50 - t}\n" for t in range(9))
    data = work.write("two.csv", "year,Satış (TL),cost\n" + rows)
    words = (
        "dataset.value=choice(Satış (TL),cost)",
        "evaluation=glob(*,exclude=[*backtest,one_step])",
    )
    assert set(work.sweep(data, "model=drift", *words, QUICK)) == {
        f"two-drift dataset.value={column} evaluation={evaluation}"
        for column in ("Satış (TL)", "cost")
        for evaluation in ("holdout", "noise", "none")
    }


def test_typed_interpolations_resolve_and_see_the_names_of_parts(work):
    work.series(trending(9), "sales.csv")
    words = "name=${model.name}-${model.kind}-h${horizon}", "tracking.experiment=${dataset.name}"
    work.run(
        "sales.csv", "model=fgm", "horizon=2", *words, "hydra.run.dir=out/${name}", "plots=0", QUICK
    )
    assert strict_json(work.path / "out/fgm-gm-h2/result.json")["name"] == "fgm-gm-h2"
    assert [run.info.run_name for run in work.runs("sales")] == ["fgm-gm-h2"]
    assert composed(work, "sales.csv", "horizon=2", *words)["name"] == "auto-auto-h2"
    assert composed(work, r"name=\${horizon}\, kept")["name"] == "${horizon}, kept"


def test_an_interpolated_name_is_extended_only_where_jobs_would_share_it(work):
    assert set(work.sweep("model=gm,fgm,naive", "name=${model.kind}", QUICK)) == {
        "gm model=gm",
        "gm model=fgm",
        "naive",
    }


def test_an_interpolated_sweep_folder_holds_its_jobs_and_their_leaderboard(work):
    words = "-m", "model=drift,naive", "plots=0", QUICK
    work.run(*words, "dataset=opec_oil", "hydra.sweep.dir=one/${dataset.name}")
    work.run(*words, "dataset=opec_oil,lynx", "hydra.sweep.dir=at-${now:%S-%f}/${dataset.name}")
    (stamped,) = work.path.glob("at-*")
    stamped.rename(work.path / "two")
    assert [path.name for path in (work.path / "one").iterdir()] == ["opec_oil"]
    assert {path.name for path in (work.path / "two").iterdir() if path.is_dir()} == {
        "opec_oil",
        "lynx",
    }
    for folder in ("one/opec_oil", "two/opec_oil", "two/lynx"):
        listed = {row["run"] for row in work.rows(f"{folder}/leaderboard-1.csv")}
        assert len(work.results(folder)) == 2 and listed >= set(work.results(folder))


@pytest.mark.slow
def test_a_key_may_suit_only_the_swept_choices(work):
    results = work.sweep("model=rolling_gm,rolling", "model.window=4", "model.base.lam=0.5", QUICK)
    assert [result["params"]["window"] for result in results.values()] == [4, 4]


@pytest.mark.slow
def test_sweeper_params_batches_and_several_experiments(work):
    for name in ("a", "b"):
        work.write(f"mine/experiment/{name}.yaml", f"# @package _global_\nname: {name}\n")
    work.write(
        "mine/grid.yaml",
        "defaults: [config, _self_]\nhydra: {sweeper: {params: {model: 'drift,naive'}}}",
    )
    words = "-cn", "grid", "experiment=glob([a,b])", QUICK
    subdir = "hydra.sweep.subdir=${name}_${model.name}"
    results = work.sweep("-cd", "mine", *words, "hydra.sweeper.max_batch_size=3", subdir)
    assert len(results) == 4 and (work.path / "sweep/b_naive/result.json").exists()


RECORDER = """
import json
from hydra.experimental.callback import Callback

def note(event):
    def method(self, config, job_return=None, **kwargs):
        with open("events.jsonl", "a") as file:
            print(json.dumps([event, job_return and job_return.status.name]), file=file)
    return method

class Recorder(Callback):
    on_run_start, on_run_end = note("run_start"), note("run_end")
    on_multirun_start, on_multirun_end = note("multirun_start"), note("multirun_end")
    on_job_start, on_job_end = note("job_start"), note("job_end")
"""


def test_callbacks_fire_and_see_failures(work):
    work.write("event_recorder.py", RECORDER)
    callback = "+hydra.callbacks.mine._target_=event_recorder.Recorder"
    work.sweep("model=naive,holt_winters", callback, code=1)
    assert "holt_winters" in work.refusal("model=holt_winters", callback)
    assert [json.loads(line) for line in (work.path / "events.jsonl").read_text().splitlines()] == [
        ["multirun_start", None],
        ["job_start", None],
        ["job_end", "COMPLETED"],
        ["job_start", None],
        ["job_end", "FAILED"],
        ["multirun_end", None],
        ["run_start", None],
        ["job_start", None],
        ["job_end", "FAILED"],
        ["run_end", "FAILED"],
    ]


def test_helper_keys_feed_interpolations_and_an_unused_one_is_pointed_out(work):
    outcome = work.run(
        "model=naive", "+steps=4", "horizon=${steps}", "+idle=1", "hydra.run.dir=job", "plots=0"
    )
    assert len(work.rows(segment="future")) == 4
    assert "'idle'" in outcome.err and "steps" not in outcome.err


@pytest.mark.parametrize("flag", ["--config-path", "--config-dir"])
def test_a_rerun_from_the_hydra_folder_keeps_the_names(work, flag):
    work.series(trending(9), "sales.csv")
    first = work.job("sales.csv", "model=fgm", QUICK)
    shutil.move(work.path / "job/.hydra", work.path / "saved")
    if flag == "--config-dir":  # as 0.1.0 saved it, without the model's name
        saved = yaml.safe_load((work.path / "saved/config.yaml").read_text())
        assert saved["model"].pop("name") == "fgm"
        work.write("saved/config.yaml", yaml.dump(saved))
    again = work.job(flag, "saved", "hydra/job_logging=none")
    assert (again["model"], again["dataset"], again["metrics"]) == (
        "fgm",
        "sales",
        first["metrics"],
    )


def test_a_pickled_config_runs_again(work):
    callback = "+hydra.callbacks.save._target_=hydra.experimental.callbacks.PickleJobInfoCallback"
    first = work.job("model=fgm", callback, QUICK)
    with pytest.warns(UserWarning, match="Experimental rerun"):
        work.run("--experimental-rerun", "job/.hydra/config.pickle")
    again = strict_json(work.path / "job/result.json")
    assert (again["model"], again["metrics"]) == ("fgm", first["metrics"]) and len(work.runs()) == 2


def test_a_primary_config_of_ones_own_builds_on_the_shipped_one(work):
    work.write(
        "mine/short.yaml", "defaults: [config, {override /model: drift}, _self_]\nhorizon: 1\n"
    )
    assert work.job("--config-path", "mine", "--config-name", "short")["model"] == "drift"
    assert len(work.rows(segment="future")) == 1


def test_the_search_path_serves_groups_and_nested_names(work):
    work.write("extra/model/steep.yaml", "kind: gm\nlam: 0.9\n_convert_: all\n")
    work.write("extra/model/mild.yaml", "kind: gm\nlam: 0.6\n")
    path = f"hydra.searchpath=[file://{work.path}/extra]"
    assert work.job(path, "model=steep", QUICK)["params"]["lam"] == 0.9
    assert work.job(path, "model=rolling_gm", "model.base=mild", QUICK)["params"]["lam"] == 0.6


def test_changing_the_working_folder_moves_neither_the_data_nor_the_store(work):
    work.job(
        work.series(trending(9)), "model=naive", "hydra.job.chdir=true", "hydra.output_subdir=null"
    )
    assert len(work.runs()) == 1 and not {"mlflow.db", ".hydra"} & {
        p.name for p in work.path.glob("job/*")
    }


@pytest.mark.slow
@pytest.mark.parametrize("source", ["environment", "swept file"])
def test_a_password_stays_out_of_hydras_files(work, monkeypatch, source):
    monkeypatch.setenv("STORE_PASSWORD", "hunter2222")
    store = f"127.0.0.1:{free_port()}"
    work.write("mine/experiment/a.yaml", "# @package _global_\nseed: 1\n")
    work.write(
        "mine/experiment/b.yaml",
        f"# @package _global_\ntracking:\n  uri: http://me:hunter2222@{store}",
    )
    typed = f"tracking.uri=http://me:${{oc.env:STORE_PASSWORD}}@{store}"
    work.sweep("-cd", "mine", "model=naive", typed if source == "environment" else "experiment=a,b")
    saved = "".join(path.read_text() for path in work.path.glob("sweep/**/*.yaml"))
    assert f"me:***@{store}" in saved and "hunter2222" not in saved


@pytest.mark.slow
def test_verbose_turns_logging_on(work):
    done = work.spawn("model=naive", "plots=0", "hydra.verbose=hydra", "hydra.run.dir=job")
    assert done.code == 0 and "[HYDRA]" in done.out and (work.path / "job/greyexp.log").exists()


def test_hydras_help_and_information(work):
    assert "hydra/launcher" in work.run("--hydra-help").out
    assert "kind: gm" in work.run("model=gm", "--help").out
    assert work.run("--cfg", "hydra", "-p", "hydra.job.name").out.strip() == "greyexp"
    assert "StudySweeper" in work.run("--info", "plugins").out


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("greyexp model=ngb", "model=ngbm"),
        ("greyexp Satış.csv model=gm model.l", "model.lam="),
        ("python run.py -m model=gm,naive evalu", "evaluation="),
    ],
)
def test_tab_completion(work, monkeypatch, line, offered):
    monkeypatch.setenv("COMP_LINE", line)
    assert offered in work.run("-sc", "query=bash").out.split()
    assert "complete -o" in work.run("-sc", "install=bash").out


def test_the_command_line_works_under_the_help_check_of_python_3_14(work, monkeypatch):
    def check_help(self, action):
        if action.help and not isinstance(action.help, str):
            raise ValueError("badly formed help string")

    def add_and_check(self, *names, **options):
        action = add_argument(self, *names, **options)
        self._check_help(action)
        return action

    add_argument = argparse._ActionsContainer.add_argument
    monkeypatch.setattr(argparse._ActionsContainer, "_check_help", check_help, raising=False)
    monkeypatch.setattr(argparse._ActionsContainer, "add_argument", add_and_check)
    assert composed(work, "horizon=2")["horizon"] == 2
    assert "--multirun,-m : Run every" in work.run("--hydra-help").out
    monkeypatch.setenv("COMP_LINE", "greyexp model=gm model.l")
    assert "model.lam=" in work.run("-sc", "query=fish").out.splitlines()
    assert work.job("model=naive")["status"] == "ok"


@pytest.mark.parametrize("module", COMMANDS.values())
def test_every_argument_of_a_command_has_a_help_text(module):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"greyexp.cli.commands.{module}").add_arguments(parser)
    assert parser.description and all(action.help for action in parser._actions)


def test_our_configs_compose_from_python_and_disturb_no_other_application(work):
    with hydra.initialize_config_module("greyexp.conf", version_base="1.3"):
        assert hydra.compose("config", ["model=rolling"]).model.base.kind == "ngbm"
    work.run("--cfg", "job")
    assert not GlobalHydra.instance().is_initialized()
    work.write("theirs/config.yaml", "model: resnet\n")
    with hydra.initialize_config_dir(str(work.path / "theirs"), version_base="1.3"):
        assert hydra.compose("config", ["model=vgg"]) == {"model": "vgg"}


def test_the_sweeper_plugin_loads_nothing_of_greyexp():
    code = "import sys, hydra_plugins.greyexp_sweeper; print('greyexp' in sys.modules)"
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip()
        == "False"
    )


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("-m hydra/sweeper=optuna", "test errors"),
        ("-m model.lam=interval(0,1)", "{low:0,high:1}"),
        ("-m hydra.job.name=a,b", "take one value"),
        ("-m model=glob(zz*)", "matches nothing"),
        ("-m experiment=hsin2015,oral2019", "one after the other"),
        ("-m model=gm,naive --cfg job", "one job"),
        ("tracking.uri=http://me:secret@${oc.env:HOST}", "from the environment too"),
        ("-m seed=1,2 hydra.sweep.subdir=${model.name}", "2 jobs would write to"),
        ("-m -r", "exclude each other"),
        ("+horizn=3", "Did you mean 'horizon'?"),
        ("+model._partial_=true", "finished object"),
        ("+model._args_=[1]", "by name"),
        ("model=[gm,dgm]", "model=combination"),
        ("model={choices:[gm,dgm]}", "model=select"),
        ("~model", "model: is missing"),
        ("horizon=???", "Add horizon=VALUE"),
        ("name=choice(a,b)", "Add -m"),
        ("--config-name nope", "no config file 'nope'"),
        ("--config-path nowhere", "is not a folder"),
        ("--experimental-rerun nope.pickle", "does not exist"),
        ("-sc install=tcsh", "bash, zsh or fish"),
        ("+hydra.callbacks.x._target_=no.Such", "cannot import no.Such"),
    ],
)
def test_what_is_refused_is_refused_with_its_reason(work, words, reason):
    assert reason in work.refusal(*words.split())
    assert [path.name for path in work.path.iterdir()] == ["mlflow.db"]
