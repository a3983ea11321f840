"""`evaluation=noise`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import greyexp as gx
from tests.support import trending

Y = trending(14)


def run(data, model, seed=0, **noise):
    evaluation = {"kind": "noise", **noise}
    return gx.run(
        data, model, evaluation=evaluation, seed=seed, test_size=2, intervals={"levels": []}
    )


def draws(result, series=-1):
    return result._run.outcome.series[series].draws


def test_the_noise_has_its_size_and_the_holdout_stays_as_it_is():
    result = run(Y, "naive", draws=4000, size=0.05)
    factors = draws(result)[0] / Y[11]
    assert factors.mean() == pytest.approx(1, abs=0.003)
    assert factors.std() == pytest.approx(0.05, rel=0.05)
    errors = np.abs(Y[12:, None] - draws(result)).mean(axis=0)
    assert_allclose(
        [result.metrics["noise.mae"], result.metrics["noise_sd.mae"]],
        [errors.mean(), errors.std(ddof=1)],
    )
    assert result.forecasts.equals(
        gx.run(Y, "naive", test_size=2, intervals={"levels": []}).forecasts
    )


def test_all_models_get_the_same_draws_which_never_depend_on_the_test():
    last = draws(run(Y, "naive"))[0]
    one, two = draws(run(Y, "drift"))
    assert_allclose(2 * one - two, last)  # drift's line begins at the same perturbed value
    assert_array_equal(draws(run([*Y[:12], 1, 2], "naive"))[0], last)
    assert_array_equal(draws(run(pd.DataFrame({"a": 2 * Y, "b": Y}), "naive"))[0], last)
    assert not np.allclose(draws(run(Y, "naive", seed=1))[0], last)


def test_without_noise_every_draw_is_the_holdout():
    metrics = run(Y, "fgm", size=0, draws=3).metrics
    assert metrics["noise.mape"] == pytest.approx(metrics["test.mape"])
    assert metrics["noise_sd.mape"] < 1e-9


def test_draws_that_a_model_refuses_are_counted_and_left_out():
    with pytest.warns(gx.GreyexpWarning, match=r"\d+ of the 200 draws failed"):
        result = run(Y, "gm", size=0.5)
    assert 0 < np.isnan(draws(result)[0]).sum() < 200 and result.metrics["noise.mape"] > 0
