import numpy as np
import pandas as pd
import pytest

import greyexp as gx
from greyexp.numerics.metrics import METRICS, Errors, lewis_grade, mase_scale

ACTUAL, FORECAST = np.array([10.0, 20, 40]), np.array([12.0, 15, 41])
BY_HAND = {
    "mae": 8 / 3,
    "mse": 10,
    "rmse": 10**0.5,
    "mape": (20 + 25 + 2.5) / 3,
    "mpe": (-20 + 25 - 2.5) / 3,
    "smape": 200 * (2 / 22 + 5 / 35 + 1 / 81) / 3,
    "mase": 4 / 3,
    "theil_u": (((2 / 8) ** 2 + (5 / 10) ** 2 + (1 / 20) ** 2) / ((2 / 8) ** 2 + 1 + 1)) ** 0.5,
    "r2": 1 - 30 / (1400 / 3),
    "squared_correlation": np.corrcoef(ACTUAL, FORECAST)[0, 1] ** 2,
    "model_error": 22.5,
}


@pytest.mark.parametrize("name", METRICS)
def test_each_metric_by_hand(name):
    errors = Errors(ACTUAL, FORECAST, np.array([8.0, 10, 20]), np.array(2.0), inside=2)
    assert METRICS[name].compute(errors) == pytest.approx(BY_HAND[name])


@pytest.mark.parametrize(
    ("name", "actual", "forecast"),
    [
        ("mape", [0, 1], [1, 1]),
        ("smape", [0, 1], [0, 1]),
        ("r2", [0.1] * 3, [1, 2, 3]),
        ("squared_correlation", [1, 2, 3], [0.1] * 3),
    ],
)
def test_an_undefined_metric_is_not_patched_up(name, actual, forecast):
    errors = Errors(np.array(actual, float), np.array(forecast, float), ACTUAL, np.ones(1))
    with np.errstate(all="ignore"):
        value = METRICS[name].compute(errors)
    assert not np.isfinite(value)


def test_the_mase_scale_is_seasonal_where_the_series_allows():
    y = np.array([1.0, 5, 2, 8])
    assert [mase_scale(y, lag) for lag in (1, 2, 4)] == pytest.approx([13 / 3, 2, 13 / 3])


def test_lewis_grades():
    assert [lewis_grade(mape) for mape in (9.9, 10, 19.9, 20, 49.9, 50)] == [1, 2, 2, 3, 3, 4]


def test_the_mase_scale_takes_single_steps_where_no_pair_is_a_season_apart():
    y = np.array([[1, 3, np.nan, np.nan, 4], [1, 3, 2, 7, 4]]).T
    assert mase_scale(y, 2).tolist() == pytest.approx([2, 7 / 3])


@pytest.mark.parametrize("way", ["exclude", "interpolate", "previous"])
def test_stand_ins_count_in_no_divisor(way):
    """Every observed change is 10, and naive misses the four held-out years by 10, 0, 10 and 0."""
    y = pd.Series([100.0, 110.0] * 15, range(1991, 2021))
    keys = {"exclude": "1998..2011"} if way == "exclude" else {"gaps": way}
    with pytest.warns(gx.GreyexpWarning):
        data = y if way == "exclude" else y.drop(range(1998, 2012))
        result = gx.run(data, "naive", dataset=keys, test_size=4)
    assert result.metrics["test.mase"] == pytest.approx(0.5)
    test = result.forecasts.query("segment == 'test'")
    outside = (test["lo_95"] - test["actual"]).clip(0) + (test["actual"] - test["hi_95"]).clip(0)
    score = (test["hi_95"] - test["lo_95"] + 40 * outside).mean()
    assert result.metrics["test.msis_95"] == pytest.approx(score / 10)
