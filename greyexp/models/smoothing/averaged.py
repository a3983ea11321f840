"""Exponential smoothing averaged over a grid of constants, each weighted by its likelihood.

A short series says little about its smoothing constants, so their average forecasts better than the
best of them. It is faster too. The one-step errors are linear in the data and in the starting level
and trend, so one matrix product gives the errors of the whole grid, and least squares gives each
starting state.
"""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from greyexp.models.base.fit import Fit
from greyexp.models.base.sample import Sample
from greyexp.numerics.arrays import Array

# Only this many of the latest points are fitted. Earlier ones say little about today's level and
# trend.
MOST_POINTS = 300
_ALPHAS = (0.02, 0.06, 0.12, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_BETAS = (0.0, 0.03, 0.1, 0.2, 0.4, 0.7)
_PHIS = (0.8, 0.9, 0.95, 0.98)
_NEGLIGIBLE_WEIGHT = 1e-4


def fit_damped_trend(sample: Sample) -> Fit:
    """Holt's method with a damped trend."""
    sample = sample.window(max(0, len(sample.y) - MOST_POINTS))
    y, grid = sample.y, _damped_grid()
    errors, start = grid.errors(y)
    alpha, beta, phi = grid.constants
    # The last trend is the first one, faded, plus what each error has added to it.
    faded = grid.fading[:, len(y) - 1 :: -1]
    trends = start * phi * faded[:, 0] + alpha * beta * np.einsum("kt,kt->k", errors, faded)
    return _averaged(sample, errors, grid.constants, trends)


def fit_theta_line(sample: Sample) -> Fit:
    """The Theta method in Hyndman and Billah's form: a smoothed level that drifts at half the slope."""
    sample = sample.window(max(0, len(sample.y) - MOST_POINTS))
    y, grid = sample.y, _level_grid()
    time = np.arange(len(y)) - (len(y) - 1) / 2
    drift = (time @ y) / (time @ time) / 2
    errors, _ = grid.errors(y - drift * time)
    return _averaged(sample, errors, grid.constants, np.full(len(errors), drift))


def _averaged(sample: Sample, errors: Array, constants: Array, trends: Array) -> Fit:
    y = sample.y
    scaled = errors / (np.abs(y - y[0]).max() or 1.0)
    squares = np.einsum("kt,kt->k", scaled, scaled) + 1e-24
    weights = (squares.min() / squares) ** (len(y) / 2)
    kept = weights > _NEGLIGIBLE_WEIGHT
    weights = weights * kept / (weights @ kept)
    levels = y[-1] - (1 - constants[0]) * errors[:, -1]
    fitted = y - weights @ errors
    fitted[0] = np.nan
    table = np.concatenate([[weights, levels, trends], constants])[:, kept]
    return AveragedSmoothingFit(sample=sample, fitted=fitted, table=table)


class _Grid:
    """Smoothing constants, with the errors that each set makes after a unit value, level and trend."""

    def __init__(self, constants: Sequence[tuple[float, float, float]], has_trend: bool) -> None:
        self.constants, self.has_trend = np.array(constants).T, has_trend
        alpha, beta, phi = self.constants
        self.fading = phi[:, None] ** np.arange(MOST_POINTS)
        value, level, trend = np.eye(3)[:, :, None]
        responses = np.empty((3, len(alpha), MOST_POINTS))
        for t in range(MOST_POINTS):
            expected = level + phi * trend
            responses[..., t] = error = value * (t == 0) - expected
            level, trend = expected + alpha * error, phi * trend + alpha * beta * error
        responses[np.abs(responses) < 1e-100] = 0  # numbers near underflow are slow
        self.to_value, self.to_level, self.to_trend = responses
        self.level_squares = np.cumsum(self.to_level**2, axis=1)
        self.products = np.cumsum(self.to_level * self.to_trend, axis=1)
        self.trend_squares = np.cumsum(self.to_trend**2, axis=1)
        # Row j picks the series j steps late from a series that has zeros after it.
        self.delays = np.arange(MOST_POINTS) - np.arange(MOST_POINTS)[:, None]

    def errors(self, y: Array) -> tuple[Array, Array]:
        """One-step errors shaped (constants, points) from the best starting state, and its trend."""
        length, last = len(y), len(y) - 1
        delayed = np.concatenate([y - y[0], np.zeros(length)])[self.delays[:length, :length]]
        errors = self.to_value[:, :length] @ delayed
        to_level, to_trend = self.to_level[:, :length], self.to_trend[:, :length]
        level_squares, with_level = (
            self.level_squares[:, last],
            np.einsum("kt,kt->k", errors, to_level),
        )
        trend = np.zeros(len(errors))
        if self.has_trend:
            products, with_trend = self.products[:, last], np.einsum("kt,kt->k", errors, to_trend)
            determinant = level_squares * self.trend_squares[:, last] - products**2
            trend = (with_level * products - with_trend * level_squares) / determinant
            with_level += trend * products
            errors += trend[:, None] * to_trend
        errors -= (with_level / level_squares)[:, None] * to_level
        return errors, trend


@functools.cache
def _damped_grid() -> _Grid:
    return _Grid(list(itertools.product(_ALPHAS, _BETAS, _PHIS)), has_trend=True)


@functools.cache
def _level_grid() -> _Grid:
    return _Grid([(alpha, 0.0, 1.0) for alpha in _ALPHAS if alpha > 0.1], has_trend=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class AveragedSmoothingFit(Fit, stored="averaged_smoothing"):
    table: Array = field(repr=False)  # rows: weight, level, trend, alpha, beta, phi; a column a set

    def extrapolate(self, horizon: int) -> Array:
        weight, level, trend, _, _, phi = self.table
        changes = phi ** np.arange(1.0, horizon + 1)[:, None] @ (weight * trend)
        return weight @ level + changes.cumsum()

    def follow(self, later: Array) -> Array:
        weight, level, trend, alpha, beta, phi = self.table
        predictions = np.empty(len(later))
        for step, value in enumerate(later):
            expected = level + phi * trend
            predictions[step], error = weight @ expected, value - expected
            level, trend = expected + alpha * error, phi * trend + alpha * beta * error
        return predictions
