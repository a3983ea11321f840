"""One verdict: no sentence and no table says what another denies."""

from dataclasses import dataclass

import numpy as np
import pytest

from greyexp.evaluation.protocols import Backtest
from tests.report.stores import grid

MODELS = ["naive", "drift", "mean", "gm", "dgm", "ndgm", "rolling_gm", "verhulst"]


@pytest.mark.parametrize("seed", range(4))
def test_all_readings_follow_the_tests_of_pairs(reported, yearly, seed):
    y = 100 + np.random.default_rng(seed).normal(1.5, 1.5, 45).cumsum()
    made = reported(
        grid(model=MODELS), dataset=yearly(v=y), evaluation="one_step", test_size=30, metric="mae"
    )
    pairs = made.frame("diebold_mariano")
    won = {
        (row.better, row.run if row.better != row.run else row.against)
        for row in pairs.itertuples()
    }
    won = {pair for pair in won if pair[0].startswith("data-")}
    assert won and len(pairs) == 28 and "diebold_mariano" in made.kinds("appendix")
    for row in made.frame("verdict").itertuples():
        assert (row.reading == "better") == ((row.run, row.against) in won)
    for row in made.frame("skill").itertuples():
        assert (row.reading == "beats naive") == ((row.run, "data-naive") in won)
        assert (row.reading == "loses to naive") == (("data-naive", row.run) in won)
    readings = made.frame("confidence_set").set_index("run")["reading"]
    assert set(readings[readings == "worse"].index) == {loser for _, loser in won}
    hopeful = (readings == "may be the best").tolist()
    assert hopeful == sorted(hopeful, reverse=True)


def test_the_proposed_model_leads_the_verdict_wherever_it_ranks(reported, yearly):
    y = 100 + 5 * np.arange(40) + np.sin(np.arange(40))
    made = reported(
        grid(model=["naive", "drift", "mean"]),
        dataset=yearly(v=y),
        evaluation="one_step",
        test_size=30,
    )
    assert made.sentences.startswith("Drift leads over 30 test points")
    for name in ("naive", "Naive", "data-naive"):
        assert made.again(proposed=name).sentences == (
            "Naive is number 2 of 3 over 30 test points, by MAPE. "
            "It is significantly better than Mean. It is significantly worse than Drift."
        )


def test_a_tie_is_no_loss_however_steady(reported, yearly):
    """The two differ from naive by a hair, and always to the same side."""
    y = 100 + 5 * np.arange(40) + np.sin(np.arange(40))
    hair = {"kind": "anchored", "base": "drift", "damping": 1e-4}
    runs = [{"model": hair, "name": "hair"}, {"model": "naive"}]
    made = reported(runs, dataset=yearly(v=y), evaluation="one_step", test_size=30)
    assert made.frame("diebold_mariano")["p"].item() < 0.001
    assert "It ties with Naive." in made.sentences and "significantly" not in made.sentences
    assert made.frame("skill")["reading"].tolist() == ["ties with naive"]
    assert set(made.frame("confidence_set")["reading"]) == {"may be the best"}


@dataclass(frozen=True, kw_only=True)
class OwnBacktest(Backtest):
    """A user's protocol, which has no `kind` that a report could look up."""


def test_a_users_protocol_with_folds_is_tested_over_its_origins(reported, yearly):
    data = yearly(v=100 + np.random.default_rng(0).normal(1.5, 1.5, 45).cumsum())
    own, shipped = (
        reported(
            grid(model=["naive", "drift"]),
            dataset=data,
            evaluation={**protocol, "folds": 20},
            test_size=1,
        ).frame("verdict")
        for protocol in ({"_target_": OwnBacktest}, {"kind": "backtest"})
    )
    assert own.equals(shipped)
