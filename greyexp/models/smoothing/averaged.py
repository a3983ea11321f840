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
from greyexp.numerics.arrays import Array, row_products
from greyexp.numerics.decomposition import centred_time

# Only the latest points are fitted. Earlier ones say little about today's level and trend.
MOST_POINTS = 300
_ALPHAS = (0.02, 0.06, 0.12, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_BETAS = (0.0, 0.03, 0.1, 0.2, 0.4, 0.7)
_PHIS = (0.8, 0.9, 0.95, 0.98)
_LEAST_THETA_ALPHA = 0.1
_NEGLIGIBLE_WEIGHT = 1e-4


def fit_damped_trend(sample: Sample) -> Fit:
    """Holt's method with a damped trend."""
    sample = sample.window(max(0, len(sample.y) - MOST_POINTS))
    y, grid = sample.y, _damped_grid()
    errors, first_trends = grid.errors(y)
    alpha, beta, phi = grid.constants
    # The last trend is the first one, damped, plus what each error has added to it.
    damping = grid.phi_powers[:, len(y) - 1 :: -1]  # of each point, by its age
    trends = first_trends * phi * damping[:, 0] + alpha * beta * row_products(errors, damping)
    return _averaged(sample, errors, grid.constants, trends)


def fit_theta_line(sample: Sample) -> Fit:
    """The Theta method in Hyndman and Billah's form: a level that drifts at half the slope."""
    sample = sample.window(max(0, len(sample.y) - MOST_POINTS))
    y, grid = sample.y, _level_grid()
    time = centred_time(len(y))
    drift = (time @ y) / (time @ time) / 2
    errors, _ = grid.errors(y - drift * time)
    return _averaged(sample, errors, grid.constants, np.full(len(errors), drift))


def _averaged(sample: Sample, errors: Array, constants: Array, trends: Array) -> Fit:
    """The fit that weights each set of constants by the normal likelihood of its errors."""
    y = sample.y
    scaled = errors / (np.abs(y - y[0]).max() or 1.0)
    squares = row_products(scaled, scaled) + 1e-24  # an exact fit must not divide by zero
    likelihoods = (squares.min() / squares) ** (len(y) / 2)
    kept = likelihoods > _NEGLIGIBLE_WEIGHT
    weights = likelihoods * kept / (likelihoods @ kept)

    alpha, beta, phi = constants
    levels = y[-1] - (1 - alpha) * errors[:, -1]
    fitted = y - weights @ errors
    fitted[0] = np.nan
    table = np.array([weights, levels, trends, alpha, beta, phi])[:, kept]
    return AveragedSmoothingFit(sample=sample, fitted=fitted, table=table)


class _Grid:
    """Sets of smoothing constants, with their impulse responses.

    Those are the errors that each set makes on a series of zeros, if its first value, its starting
    level or its starting trend is one instead. Each is shaped (sets, points).
    """

    def __init__(self, constants: Sequence[tuple[float, float, float]], has_trend: bool) -> None:
        self.constants = np.array(constants).T
        self.has_trend = has_trend
        alpha, beta, phi = self.constants
        self.phi_powers = phi[:, None] ** np.arange(MOST_POINTS)
        self.to_value, self.to_level, self.to_trend = _impulse_responses(alpha, beta, phi)
        # The sums in the normal equations of the starting state, for a series of each length.
        self.level_squares = np.cumsum(self.to_level**2, axis=1)
        self.products = np.cumsum(self.to_level * self.to_trend, axis=1)
        self.trend_squares = np.cumsum(self.to_trend**2, axis=1)
        # Row j picks the series j steps late from a series that has zeros after it.
        self.delays = np.arange(MOST_POINTS) - np.arange(MOST_POINTS)[:, None]

    def errors(self, y: Array) -> tuple[Array, Array]:
        """Each set's one-step errors from its best starting state, and that state's trend."""
        length, last = len(y), len(y) - 1
        delayed = np.concatenate([y - y[0], np.zeros(length)])[self.delays[:length, :length]]
        errors = self.to_value[:, :length] @ delayed  # from the level y[0] and no trend

        # Regress those errors on the responses to the starting state, and keep the residuals.
        to_level, to_trend = self.to_level[:, :length], self.to_trend[:, :length]
        level_squares = self.level_squares[:, last]
        with_level = row_products(errors, to_level)
        trend = np.zeros(len(errors))
        if self.has_trend:
            products = self.products[:, last]
            with_trend = row_products(errors, to_trend)
            determinant = level_squares * self.trend_squares[:, last] - products**2
            trend = (with_level * products - with_trend * level_squares) / determinant
            with_level += trend * products
            errors += trend[:, None] * to_trend
        errors -= (with_level / level_squares)[:, None] * to_level
        return errors, trend


def _impulse_responses(alpha: Array, beta: Array, phi: Array) -> Array:
    """The three responses of `_Grid`, which run side by side along the first axis."""
    first_value, level, trend = np.eye(3)[:, :, None]
    responses = np.empty((3, len(alpha), MOST_POINTS))
    for t in range(MOST_POINTS):
        expected = level + phi * trend
        error = (first_value if t == 0 else 0.0) - expected
        responses[..., t] = error
        level, trend = expected + alpha * error, phi * trend + alpha * beta * error
    responses[np.abs(responses) < 1e-100] = 0  # numbers near underflow are slow
    return responses


@functools.cache
def _damped_grid() -> _Grid:
    return _Grid(list(itertools.product(_ALPHAS, _BETAS, _PHIS)), has_trend=True)


@functools.cache
def _level_grid() -> _Grid:
    constants = [(alpha, 0.0, 1.0) for alpha in _ALPHAS if alpha > _LEAST_THETA_ALPHA]
    return _Grid(constants, has_trend=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class AveragedSmoothingFit(Fit, stored="averaged_smoothing"):
    """`table` has a column for each set of constants: weight, level, trend, alpha, beta and phi."""

    table: Array = field(repr=False)

    def extrapolate(self, horizon: int) -> Array:
        weight, level, trend, _, _, phi = self.table
        changes = phi ** np.arange(1.0, horizon + 1)[:, None] @ (weight * trend)
        return weight @ level + changes.cumsum()

    def follow(self, later: Array) -> Array:
        weight, level, trend, alpha, beta, phi = self.table
        predictions = np.empty(len(later))
        for step, value in enumerate(later):
            expected = level + phi * trend
            predictions[step] = weight @ expected
            error = value - expected
            level, trend = expected + alpha * error, phi * trend + alpha * beta * error
        return predictions
