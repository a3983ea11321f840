"""`select` and `{choices: [...]}`."""

import json
import pickle

import numpy as np
import optuna
import pytest
import yaml
from numpy.testing import assert_allclose

from greyexp import (
    DGM,
    GM,
    GWO,
    NGBM,
    Drift,
    GreyexpError,
    Grid,
    Model,
    Naive,
    Optuna,
    Pegels,
    Range,
    Rolling,
    Select,
    Tuning,
)
from greyexp.config.registry import describe
from tests.support import trending

GROWTH = 100 * 1.1 ** np.arange(14)
Y = trending(20)


def table(fit):
    return {label: (error, remark) for label, error, remark in fit.evidence().tables[0].rows}


def test_the_validation_errors_are_those_of_a_plain_loop():
    fit = Select(candidates=[Naive(), Drift()], origins=4, steps=2).fit(Y)
    for name, slope in (
        ("naive", lambda past: 0),
        ("drift", lambda past: (past[-1] - past[0]) / (len(past) - 1)),
    ):
        errors = [
            abs(1 - (Y[origin - 1] + step * slope(Y[:origin])) / Y[origin - 1 + step])
            for origin in range(16, 20)
            for step in (1, 2)
            if origin + step <= 20
        ]
        assert table(fit)[name][0] == pytest.approx(100 * np.mean(errors))
    assert fit.params["selected"] == "drift"
    assert_allclose(fit.forecast(3), Drift().fit(Y).forecast(3))


@pytest.mark.parametrize(
    "optimizer", [Grid(points=200), GWO(iterations=10), Optuna(trials=8)], ids=lambda o: o.kind
)
def test_every_optimizer_finds_the_exact_structure_under_a_wrapper(optimizer):
    model = Model.parse(
        {
            "kind": "rolling",
            "window": {"choices": [5, 6]},
            "base": {"choices": ["gm", "naive", "dgm"]},
        }
    )
    fit = model.fit(GROWTH, tuning=Tuning(optimizer=optimizer))
    assert "base=dgm" in fit.params["selected"] and len(table(fit)) == 6
    assert_allclose(fit.forecast(2), 100 * 1.1 ** np.arange(14, 16))


def test_optuna_gets_categorical_parameters_and_keeps_to_its_trials(monkeypatch):
    studies, create = [], optuna.create_study

    def create_and_keep(**keys):
        studies.append(create(**keys))
        return studies[-1]

    monkeypatch.setattr(optuna, "create_study", create_and_keep)
    model = GM(lam={"choices": [0.3, 0.4, 0.5, 0.6]}, initial={"choices": ["first", "corrected"]})
    fit = model.fit(Y, tuning=Tuning(optimizer=Optuna(trials=5)))
    assert len(studies[0].trials) == 5
    assert studies[0].trials[-1].distributions["initial"].choices == ("first", "corrected")
    assert sum(remark == "not tried" for _, remark in table(fit).values()) >= 3


def test_a_wrapper_takes_over_the_choices_of_its_base_object():
    fit = Rolling(base=DGM(initial={"choices": ["first", "corrected"]}), window=5).fit(Y)
    assert set(table(fit)) == {"base.initial=first", "base.initial=corrected"}


def test_choices_inside_an_option_count_for_that_option_alone():
    model = Model.parse({"choices": ["naive", {"kind": "gm", "lam": {"choices": [0.4, 0.5]}}]})
    assert set(table(model.fit(Y))) == {"naive", "gm, lam=0.4", "gm, lam=0.5"}
    assert pickle.loads(pickle.dumps(model)).fit(Y).params == model.fit(Y).params


def test_a_candidate_that_cannot_take_the_series_is_left_out_with_the_reason():
    fit = Select(candidates=[GM(), Pegels(seasonal="additive"), Drift()]).fit(
        Y - 120, tuning=Tuning(metric="mae")
    )
    assert fit.params["selected"] == "drift"
    assert "not negative" in table(fit)["gm"][1] and "needs a season" in table(fit)["pegels"][1]


def test_an_undefined_metric_and_a_lack_of_room_are_told():
    assert "by MAE" in Select(candidates=[Naive(), Drift()]).fit([5, 4, 3, 2, 1, 0]).warnings[0]
    assert "first that fits" in Select(candidates=[GM(), DGM()]).fit(Y[:4]).warnings[0]


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        (
            {"kind": "gm", "initial": {"choices": ["first", "corected"]}},
            "initial: 'corected' is not valid",
        ),
        ({"kind": "gm", "lam": {"choices": []}}, "lam.choices: must list"),
        ({"kind": "rolling", "base": {"choices": ["gm", "dgn"]}}, "no model is called 'dgn'"),
        (
            {"kind": "gm", "lam": {"choices": [0.5] * 50}, "order": {"choices": [1] * 50}},
            "limit of 2,000",
        ),
    ],
)
def test_a_wrong_choice_is_refused_by_name(config, cause):
    with pytest.raises(GreyexpError, match=cause):
        Model.parse(config)


def test_a_search_from_yaml_shows_its_candidates_and_its_config_stands_alone(work):
    work.write("conf/model/tiny.yaml", "kind: gm\nlam: 0.4\n")
    work.write("conf/model/mine.yaml", "kind: anchored\nbase: {choices: [tiny, dgm]}\n")
    result = work.job("--config-dir", "conf", "dataset=opec_oil", "model=mine")
    assert result["model"] == "mine"
    assert {row["candidate"] for row in work.rows("job/candidates.csv")} == {
        "base=tiny",
        "base=dgm",
    }
    rebuilt = Model.parse(yaml.safe_load((work.path / "job/config.yaml").read_text())["model"])
    assert rebuilt.inner[0].base.lam == 0.4 and json.dumps(describe(rebuilt))


def test_a_value_on_the_edge_of_its_range_is_told():
    assert "n = -0.5 is the upper end" in NGBM(lam=0.5, n=Range(-0.9, -0.5)).fit(GROWTH).warnings[0]
    assert NGBM(lam=0.5, n=Range(-0.5, 0.5)).fit(GROWTH).warnings == ()
