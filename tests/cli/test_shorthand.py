"""Free text and searches on the command line, and the same keys from Python."""

import hydra
import pytest
import yaml
from hydra.core.global_hydra import GlobalHydra

from greyexp import GM, GreyexpError
from greyexp.cli.dataset_words import dataset_keys
from greyexp.config.registry import describe
from greyexp.jobs.composing import job_from_keys
from tests.support import ROOT, trending


def composed(work, *words):
    return yaml.safe_load(work.run(*words, "--cfg", "job", "--resolve").out)


def test_text_needs_no_quotes(work):
    words = "tracking.description=any text, with commas", "tracking.tags.team=R&D (İzmir)"
    tracking = composed(work, *words, "+tracking.tags.year=2024")["tracking"]
    assert tracking["description"] == "any text, with commas"
    assert tracking["tags"] == {"team": "R&D (İzmir)", "year": "2024"}


@pytest.mark.parametrize(
    ("word", "value"),
    [
        ("exclude=2020-03..2020-06", "2020-03..2020-06"),
        ("exclude=[2020-03..2020-06, 2021Q1]", ["2020-03..2020-06", "2021Q1"]),
        ("season=[24,168]", [24, 168]),
        ("value=range(km)", "range(km)"),
        ("value=[Satış (TL),'a,b',2]", ["Satış (TL)", "a,b", "2"]),
        ("sheet=Q1, revised", "Q1, revised"),
        ("percent_change=true", True),
        ("header=0", 0),
        ("time=null", None),
    ],
)
def test_a_run_and_inspect_read_dataset_keys_alike(work, word, value):
    key = word.partition("=")[0]
    assert composed(work, f"dataset.{word}")["dataset"][key] == value
    assert dataset_keys(["a.csv", f"dataset.{word}"]) == (["a.csv"], {key: value})


def test_choices_replace_a_range_or_a_preset_and_a_range_replaces_a_number(work):
    words = "model=rolling", "model.base={choices:[gm,dgm]}", "model.window={choices:[4,5]}"
    model = composed(work, *words)["model"]
    assert (model["base"], model["window"]) == ({"choices": ["gm", "dgm"]}, {"choices": [4, 5]})
    assert composed(work, "model=gm", "model.lam={low:0,high:1}")["model"]["lam"] == {
        "low": 0,
        "high": 1,
    }
    assert composed(work, "model.n={low:0,high:0.5}")["model"]["n"] == {
        "low": 0,
        "high": 0.5,
        "step": 0.001,
    }


def test_choices_are_searched_and_a_range_replaces_them(work):
    work.write(
        "mine/model/either.yaml", "defaults: [ngbm, _self_]\nn: 0\nlam: {choices: [0.1, 0.2]}\n"
    )
    work.write("mine/model/fixed.yaml", "kind: gm\nlam: {choices: [0.1, 0.2]}\n")
    words = "-cd", "mine", "dataset=opec_oil", "intervals.levels=[]"
    assert work.job(*words, "model=either")["params"]["lam"] in (0.1, 0.2)
    assert (
        0.6
        <= work.job(*words, "model=fixed", "model.lam={low:0.6,high:0.7}")["params"]["lam"]
        <= 0.7
    )


def test_an_experiment_that_names_models_wins_over_the_one_that_a_file_implies(work):
    work.write("mine/experiment/plain.yaml", "# @package _global_\nhorizon: 2\n")
    work.write(
        "mine/experiment/grey.yaml", "# @package _global_\ndefaults: [{override /model: gm}]\n"
    )
    for experiment, kind in (("plain", "auto"), ("grey", "gm")):
        assert (
            composed(work, "a.csv", "-cd", "mine", f"experiment={experiment}")["model"]["kind"]
            == kind
        )


def test_keys_from_python_give_the_job_that_the_command_line_gives(work):
    work.series(trending(12), "sales.csv")
    words = (
        "model=rolling",
        "model.window=5",
        "model.base=fgm",
        "evaluation=backtest",
        "evaluation.folds=2",
    )
    work.job("sales.csv", *words, "metric=mase", "intervals.levels=[]")
    keys = {
        "dataset": {"path": "sales.csv"},
        "model": {"kind": "rolling", "window": 5, "base": "fgm"},
        "evaluation": {"kind": "backtest", "folds": 2},
        "metric": "mase",
        "intervals": {"levels": []},
        "plots": 0,
    }
    saved = yaml.safe_load((work.path / "job/config.yaml").read_text())
    assert describe(job_from_keys(keys)) == saved
    for config in ("job", "job/config.yaml", "job/.hydra/config.yaml"):
        assert describe(job_from_keys({}, config=config)) == saved


def test_python_keys_leave_the_callers_hydra_alone_and_name_a_composed_config():
    model = GM(lam=0.4)
    assert job_from_keys({"dataset": "lynx", "model": model}).model is model
    assert not GlobalHydra.instance().is_initialized()
    with hydra.initialize_config_dir(str(ROOT / "conf"), version_base="1.3"):
        theirs = GlobalHydra.instance().hydra
        config = hydra.compose("config", ["model=fgm", "+steps=2", "horizon=${steps}"])
        job = job_from_keys({"fallback": "rolling_gm"}, config=config)
        assert GlobalHydra.instance().hydra is theirs and "name" not in config.model
    assert (job.model.name, job.horizon, job.fallback.window) == ("fgm", 2, 5)


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"dataset": "lynks"}, "Did you mean 'lynx'"),
        ({"dataset": "lynx", "model": "ngmb"}, "Did you mean 'ngbm'"),
        ({"dataset": "lynx", "horizn": 2}, "Did you mean 'horizon'"),
    ],
)
def test_wrong_python_keys_get_advice(keys, advice):
    with pytest.raises(GreyexpError, match=advice):
        job_from_keys(keys)
