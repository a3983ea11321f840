"""Composition, validation and the user's own parts."""

import subprocess
import sys

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import setup_globals
from hypothesis import example, given
from hypothesis import strategies as st
from omegaconf import OmegaConf

from greyexp.cli.app.grid import Planner
from greyexp.cli.app.task import Command
from greyexp.config import catalogue
from greyexp.config.overrides import quote
from greyexp.jobs.composing import job_from_keys
from greyexp.jobs.presets import presets
from greyexp.jobs.study import Study
from tests.support import ROOT

REQUIRED = {"file": {"path": "x.csv"}, "fred": {"series": "GDP"}}


@pytest.mark.parametrize(
    "group",
    [
        pytest.param(group, marks=[pytest.mark.slow] * (group == "experiment"))
        for group in catalogue.GROUPS
    ],
)
def test_every_shipped_config_composes_and_is_described(group, tmp_path):
    setup_globals()
    for name, path in catalogue.choices(group, [catalogue.SHIPPED]).items():
        assert catalogue.description(path), path
        if group == "experiment":
            check_each_run_of_a_study(name, tmp_path)
            continue
        keys = {"dataset": "lynx", group: {"kind": name, **REQUIRED.get(name, {})}}
        assert getattr(job_from_keys(keys), group).name == {"file": "x", "fred": "GDP"}.get(
            name, name
        )


def check_each_run_of_a_study(name, home):
    command = Command(presets(), home, "config", [])
    overrides = [f"experiment={name}"]
    study = Study.parse(OmegaConf.to_container(presets().compose("config", overrides).study))
    for job in {job.study_run: job for job in Planner(presets()).jobs(overrides, study)}.values():
        assert command.check(presets().compose("config", job.overrides)).name == job.study_run


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("model=ngmb", "Did you mean 'ngbm'?"),
        ("dataset=taiwan", "Did you mean 'taiwan_gdp'?"),
        ("experiment=tastan", "Did you mean 'tastan2023'?"),
        ("modle=gm", "Did you mean 'model'?"),
        ("horizn=3", "Did you mean 'horizon'?"),
        ("lam=0.3", "Did you mean 'model.lam'?"),
        ("model.lamda=0.3", "Did you mean 'model.lam'?"),
        ("+model.lamda=0.3", "Did you mean 'lam'?"),
        ("tracking.url=x", "Did you mean 'tracking.uri'?"),
        ("model=naive model.n=1", "no key 'model.n' for model=naive"),
        ("model.initial=corected", "Did you mean 'corrected'?"),
        ("optimizer=optuna optimizer.sampler=tp", "Did you mean 'tpe'?"),
        (
            "model=rolling model.base=gmm",
            "model.base: no model is called 'gmm'. Did you mean 'gm'?",
        ),
        ("model.lam=1.5", "model.lam: must be at most 1"),
        ("model.n=[0,0.5]", "model.n.low="),
        ("model.n.low=2", "Swap them"),
        ("horizon=-1", "horizon: must be at least 0"),
        ("horizon=1000000000", "horizon: must be at most 10,000"),
        ("horizon=soon", "must be a whole number"),
        ("seed=1.5", "must be a whole number"),
        ("optimizer.iterations=100000000", "passes the limit"),
        ("intervals.levels=[100]", "intervals.levels: must be at most"),
        ("model=gm,naive", "Add -m"),
        ("-m model=gm,ngmb", "Did you mean 'ngbm'?"),
        ("-m model=gm,naive horizon=-1", "must be at least 0"),
        ("-m seed=range(100000)", "limit of 10,000 jobs"),
        ("-m experiment=hsin2015 name=table2-averge", "Did you mean 'table2-average'?"),
        ("horizon=((", "cannot read"),
        ("seed=${nope}", "nope"),
        ("dataset=file", "dataset.path=FILE"),
        ("tracking.uri=sqlite:mlflow.db", "sqlite:///mlflow.db"),
        ("--config-dir nowhere", "is not a folder"),
        ("--multirn", "Did you mean '--multirun'?"),
        ("lsit", "Did you mean 'list'?"),
        ("list modls", "Did you mean 'model'?"),
        ("a.csv b.csv", "Add -m"),
        ("rerun", "source"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_nothing_behind(work, words, advice):
    assert advice in work.refusal(*words.split())
    assert [path.name for path in work.path.iterdir()] == ["mlflow.db"]


@pytest.mark.parametrize(
    "words", [["--help"], ["list"], ["model=ngmb"], ["horizon=-1"], ["-m", "model.lam=7,8"]]
)
def test_help_and_config_errors_import_nothing_heavy(tmp_path, words):
    code = (
        f"import sys; sys.path.insert(0, {str(ROOT)!r});"
        f"from greyexp.cli import main; main({words!r});"
        "print({'mlflow', 'matplotlib', 'numba', 'pandas', 'statsforecast'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True, cwd=tmp_path
    )
    assert done.stdout.splitlines()[-1] == "set()"


def test_list_and_cfg_teach_the_choices(work):
    work.write("mine/model/special.yaml", "# My own\nkind: gm\n")
    listed = work.run("list", "--config-dir", "mine").out
    assert all(
        word in listed
        for word in ("opec_oil", "ngbm_robust", "salp", "mase", "backtest", "oral2019", "My own")
    )
    assert "initial: first" in work.run("model=gm", "--cfg", "job").out


def test_list_groups_models_by_family(work):
    work.write("mine/model/plain.yaml", "# No family\nkind: gm\n")
    work.write("mine/model/zz_grey.yaml", "# Mine too\n# family: grey\nkind: gm\n")
    family, families = None, {}
    for line in work.run("list", "model", "--config-dir", "mine").out.splitlines():
        if line.startswith("    "):
            families[line.split()[0]] = family
        elif line.startswith("  "):
            family = line.strip(" :")
    assert (families["zz_grey"], families["plain"], family) == ("grey", "other", "other")


@given(
    st.text(st.sampled_from("a ş年./-_1e,=()[]{}$\\'\":#?%"), min_size=1, max_size=12).filter(
        lambda t: t != "???"
    )
)
@example("NULL")
@example("Inf")
@example("1e3")
@example("sqlite:///a:1.db")
@example("nan.csv")
@example("./a-1_000/e5.0")
def test_any_text_passes_hydra_unchanged(text):
    parsed = OverridesParser.create().parse_override(f"key={quote(text)}").value()
    assert OmegaConf.create({"key": parsed}).key == text


OWN_CLASSES = """
from dataclasses import dataclass
import numpy as np
from greyexp import Formula, Range

@dataclass(frozen=True, kw_only=True)
class Growth(Formula):
    rate: float | Range = Range(0, 1)

    def predict(self, batch, params, horizon):
        factor = 1 + params["rate"]
        fitted = np.concatenate([np.nan * batch.y[:1], batch.y[:-1]]) * factor
        return fitted, batch.y[-1] * factor ** np.arange(1, horizon + 1)[:, None, None]

class Broken(Formula):
    def predict(self, batch, params, horizon):
        return 1 / 0
"""


def test_a_users_own_class_is_tuned_like_any_other(work):
    work.write("mine/own_growth.py", OWN_CLASSES)
    work.write("mine/model/growth.yaml", "_target_: own_growth.Growth\nrate: {low: 0, high: 0.5}\n")
    data = work.series([100 * 1.07**t for t in range(10)])
    result = work.job("--config-dir", "mine", "model=growth", "dataset=file", data)
    assert (result["model"], result["params"]["rate"]) == ("growth", pytest.approx(0.07, abs=1e-6))
    assert "Numbers: identical" in work.run("rerun", result["run_id"]).out
    nested = work.job(
        "--config-dir",
        "mine",
        "model=combination",
        "model.members=[growth,holt]",
        "dataset=file",
        data,
    )
    assert {"growth.rate", "holt.alpha"} < set(nested["params"])


@pytest.mark.parametrize(
    ("yaml", "advice"),
    [
        ("_target_: own_growth.Broken", "could not be fitted (ZeroDivisionError"),
        ("_target_: own_growth.Missing", "cannot import own_growth.Missing"),
        ("_target_: pathlib.Path", "must be a subclass of greyexp.Model"),
        ("lam: 0.5", "model.kind: is missing"),
        ("kind: own", "refers to itself"),
        ("kind: rolling", "model.base: is missing"),
        ("kind: [gm", "own.yaml"),
    ],
)
def test_faults_in_a_users_own_model_are_explained(work, yaml, advice):
    work.write("mine/own_growth.py", OWN_CLASSES)
    work.write("mine/model/own.yaml", yaml)
    assert advice in work.refusal("--config-dir", "mine", "model=own")


@pytest.mark.parametrize("text", ["horizon: 2", "defaults:\n  - override /dataset: lynx"])
def test_an_experiment_file_without_its_header_is_explained(work, text):
    work.write("mine/experiment/own.yaml", text)
    assert "# @package _global_" in work.refusal("--config-dir", "mine", "experiment=own")


def test_a_path_alone_means_a_file(work):
    assert work.job(work.series(range(1, 11)), "model=naive")["dataset"] == "series"


def test_wrappers_nest_in_yaml_and_on_the_command_line(work):
    work.write(
        "mine/model/deep.yaml",
        "kind: rolling\nwindow: 6\nbase: {kind: zhang, linear: fgm, nonlinear: ses}\n",
    )
    assert (
        "linear.order"
        in work.job(
            "--config-dir", "mine", "model=deep", "dataset=opec_oil", "intervals.levels=[]"
        )["params"]
    )
    params = work.job("model=rolling", "model.base=gm", "model.base.lam=0.3", "model.window=4")[
        "params"
    ]
    assert (params["lam"], params["window"], "n" in params) == (0.3, 4, False)
