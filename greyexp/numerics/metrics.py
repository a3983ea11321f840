"""Error measures.

Time runs along the first axis, so one call scores many series and candidates.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from greyexp.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Errors:
    """Actual values and their forecasts, with all else that a measure may need."""

    actual: Array
    forecast: Array
    previous: Array  # the actual value before each point, NaN where there is none
    scale: Array  # MASE's divisor, for each series or each point
    inside: int = 0  # how many leading points are in-sample; only the model error asks

    @cached_property
    def error(self) -> Array:
        """Actual minus forecast."""
        return self.actual - self.forecast

    @cached_property
    def percent(self) -> Array:
        """The errors in percent of the actual values."""
        return 100 * self.error / self.actual


@dataclass(frozen=True)
class Weighting:
    """A loss of the form Σ w·|error| or Σ w·error², which compiled kernels can add up."""

    weights: Callable[[Errors], Array | float]  # of each point in the mean; blind to the forecast
    squared: bool = False
    root: bool = False  # whether the measure is the square root of that mean


@dataclass(frozen=True)
class Metric:
    """An error measure, and what tuning and reports need to know of it."""

    label: str
    compute: Callable[[Errors], Array]
    undefined: str = "the errors overflow"  # why it may have no value, as the user is told
    best: Literal["low", "high", "zero"] = "low"
    divides_by: Literal["actual", "previous"] | None = None  # the field of Errors
    weighting: Weighting | None = None  # None if compiled kernels cannot compute it

    @property
    def noun(self) -> str:
        """The label without its unit, for running text."""
        return self.label.removesuffix(" %")

    def loss(self, value: Array) -> Array:
        """The value on a scale where lower is better and zero is perfect."""
        return 1 - value if self.best == "high" else np.abs(value)


def mase_scale(y: Array, lag: int) -> Array:
    """The in-sample error of the naive forecast, over the pairs of values that are both known.

    It is seasonal where the series has such a pair `lag` apart. An unknown value is NaN.
    """
    changes = np.abs(y[lag:] - y[:-lag])
    pairs = (~np.isnan(changes)).sum(axis=0)
    scale = np.nansum(changes, axis=0) / np.maximum(pairs, 1)
    if lag == 1 or pairs.all():
        return scale
    return np.where(pairs > 0, scale, mase_scale(y, 1))


def _mae(errors: Errors) -> Array:
    return np.abs(errors.error).mean(axis=0)


def _mse(errors: Errors) -> Array:
    return np.square(errors.error).mean(axis=0)


def _smape(errors: Errors) -> Array:
    sizes = np.abs(errors.actual) + np.abs(errors.forecast)
    return (200 * np.abs(errors.error) / sizes).mean(axis=0)


def _theil_weights(errors: Errors) -> Array:
    """Theil's U2 compares relative changes, so a point with nothing before it has no weight."""
    weights = np.where(np.isnan(errors.previous), 0, 1 / np.square(errors.previous))
    change = np.nan_to_num(errors.actual - errors.previous)
    return weights / (weights * np.square(change)).mean(axis=0)


def _theil_u(errors: Errors) -> Array:
    return np.sqrt((_theil_weights(errors) * np.square(errors.error)).mean(axis=0))


def _centred(values: Array) -> Array:
    # Taking off the first value leaves a constant exactly zero; a rounded mean may not.
    shifted = values - values[:1]
    return shifted - shifted.mean(axis=0)


def _variance(values: Array) -> Array:
    return np.square(_centred(values)).mean(axis=0)


def _squared_correlation(errors: Errors) -> Array:
    covariance = (_centred(errors.actual) * _centred(errors.forecast)).mean(axis=0)
    return covariance / _variance(errors.actual) * covariance / _variance(errors.forecast)


def _model_error(errors: Errors) -> Array:
    """The larger of the in-sample and the out-of-sample MAPE."""
    parts = np.split(np.abs(errors.percent), [errors.inside])
    return np.maximum.reduce([part.mean(axis=0) for part in parts if len(part)])


_ZERO = "an actual value is zero"
METRICS = {
    "mae": Metric("MAE", _mae, weighting=Weighting(lambda errors: 1.0)),
    "mse": Metric("MSE", _mse, weighting=Weighting(lambda errors: 1.0, squared=True)),
    "rmse": Metric(
        "RMSE",
        lambda errors: np.sqrt(_mse(errors)),
        weighting=Weighting(lambda errors: 1.0, squared=True, root=True),
    ),
    "mape": Metric(
        "MAPE %",
        lambda errors: np.abs(errors.percent).mean(axis=0),
        undefined=_ZERO,
        divides_by="actual",
        weighting=Weighting(lambda errors: 100 / np.abs(errors.actual)),
    ),
    "mpe": Metric(
        "MPE %",
        lambda errors: errors.percent.mean(axis=0),
        undefined=_ZERO,
        best="zero",
        divides_by="actual",
    ),
    "smape": Metric("sMAPE %", _smape, undefined="an actual value and its forecast are both zero"),
    "mase": Metric(
        "MASE",
        lambda errors: (np.abs(errors.error) / errors.scale).mean(axis=0),
        undefined="the naive forecast makes no error on the observed training data",
        weighting=Weighting(lambda errors: 1 / errors.scale),
    ),
    "theil_u": Metric(
        "Theil's U",
        _theil_u,
        undefined="an actual value is zero, or none changes",
        divides_by="previous",
        weighting=Weighting(_theil_weights, squared=True, root=True),
    ),
    "r2": Metric(
        "R²",
        lambda errors: 1 - _mse(errors) / _variance(errors.actual),
        undefined="the actual values do not vary",
        best="high",
        weighting=Weighting(lambda errors: 1 / _variance(errors.actual), squared=True),
    ),
    "squared_correlation": Metric(
        "squared correlation",
        _squared_correlation,
        undefined="the actual values or the forecasts do not vary",
        best="high",
    ),
    "model_error": Metric("model error %", _model_error, undefined=_ZERO, divides_by="actual"),
}


def interval_metrics(errors: Errors, lower: Array, upper: Array, level: float) -> dict[str, Array]:
    """The scores of intervals that aim to cover `level` percent.

    They are the coverage in percent, the mean scaled interval score, and the mean pinball loss of
    the two ends.
    """
    tail = (100 - level) / 200
    outside = np.maximum(lower - errors.actual, 0) + np.maximum(errors.actual - upper, 0)
    interval_score = upper - lower + outside / tail
    return {
        "coverage": 100 * (1 - np.sign(outside)).mean(axis=0),
        "msis": (interval_score / errors.scale).mean(axis=0),
        # The two ends' pinball losses add up to the interval score times the tail's probability.
        "pinball": interval_score.mean(axis=0) * tail / 2,
    }


LEWIS_GRADES = {1: "excellent", 2: "good", 3: "fair", 4: "poor"}
_LEWIS_LIMITS = (10, 20, 50)  # the MAPEs at which the grades 2, 3 and 4 begin


def lewis_grade(mape: float) -> int:
    """Lewis's (1982) grade of a MAPE in percent: a key of LEWIS_GRADES."""
    return 1 + sum(mape >= limit for limit in _LEWIS_LIMITS)
