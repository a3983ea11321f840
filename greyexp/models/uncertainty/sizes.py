"""How the size of a fit's errors follows the level and the season of its series.

Arrays here hold a row for each of some series that have one length and one season.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from greyexp.numerics.arrays import Array

_POWERS = np.linspace(0, 1, 5)  # the candidates, which are averaged by their posterior
_FLOOR_SHARE = 0.1  # of the series' level
_FEWEST_RECENT_POINTS = 4
_ROUNDING_NOISE = 1e-9
# Priors, which a series' own residuals overrule as they grow in number.
_POWER_MEAN = 0.7
_POWER_DEVIATION = 0.3
_PHASE_PRIOR_COUNT = 12  # a phase counts as average until it has about this many residuals
_RESIDUAL_WORTH = 0.5  # residuals are not independent, so each counts for less than one


@dataclass(frozen=True, eq=False)
class ErrorSizes:
    """An error's expected size, up to a factor: a power of the forecast, times a seasonal factor.

    Parameters
    ----------
    unit : array of shape (series, 1)
        The mean absolute value of the data.
    floor : array of shape (series, 1)
        The level that stands in for any lower forecast.
    power : array of shape (series, 1)
        From 0, for errors that ignore the level, to 1, for errors in proportion to it.
    phases : array of shape (series, season)
        The factor of each phase, starting with the first point's.
    crosses_zero : array of shape (series, 1)
        Whether the series has gone below zero, or may.
    """

    unit: Array
    floor: Array
    power: Array
    phases: Array
    crosses_zero: NDArray[np.bool_]

    @classmethod
    def of(cls, y: Array, fitted: Array, season: int, signed: bool = False) -> Self:
        """Estimate the sizes from data and fitted values, both shaped (series, points).

        `signed` says that the series may go below zero, even those that have not.
        """
        mean_size = np.abs(y).mean(axis=1, keepdims=True)
        unit = np.where(mean_size > 0, mean_size, 1.0)
        lowest = y.min(axis=1, keepdims=True)
        recent = y[:, -max(season, _FEWEST_RECENT_POINTS) :].mean(axis=1, keepdims=True)
        floor = _FLOOR_SHARE * np.where(lowest > 0, np.minimum(unit, recent), unit)

        kinds = [_Residuals.of(y, fitted, floor, unit)]
        has_cycles = 1 < season <= y.shape[1] // 2
        if has_cycles:
            # One step ahead, noon's sunshine is known from the morning's, but a day ahead it is
            # the least known. So the changes over a season count as a second kind of residual.
            season_ago = np.concatenate([np.full((len(y), season), np.nan), y[:, :-season]], axis=1)
            kinds.append(_Residuals.of(y, y / 2 + season_ago / 2, floor, unit))

        # Zero is no natural origin for a series that goes below it, so its level says nothing.
        crosses_zero = (lowest < 0) | signed
        power = np.where(crosses_zero, 0, _likely_power(kinds))
        if has_cycles:
            phases = np.mean([kind.phase_factors(power, season) for kind in kinds], axis=0)
        else:
            phases = np.ones((len(y), 1))
        return cls(unit, floor, power, phases, crosses_zero)

    def level(self, forecasts: Array) -> Array:
        """The forecasts, shaped (series, points), but never below the floor."""
        return np.fmax(forecasts, self.floor)

    def by_level(self, forecasts: Array) -> Array:
        """The sizes in an average phase, in the data's unit."""
        return self.unit * (self.level(forecasts) / self.unit) ** self.power

    def at(self, forecasts: Array, positions: NDArray[np.int_]) -> Array:
        """The sizes for forecasts, shaped (series, points), of these positions in the series."""
        return self.by_level(forecasts) * self.phases[:, positions % self.phases.shape[1]]


class _Residuals(NamedTuple):
    """Absolute residuals and the levels of their predictions. Both are zero where not `known`."""

    sizes: Array
    log_levels: Array
    known: NDArray[np.bool_]

    @classmethod
    def of(cls, y: Array, predictions: Array, floor: Array, unit: Array) -> Self:
        known = np.isfinite(predictions)
        sizes = np.abs(y - predictions) / unit
        log_levels = np.log(np.fmax(predictions, floor) / unit)
        return cls(np.where(known, sizes, 0), np.where(known, log_levels, 0), known)

    def standardised(self, power: float | Array) -> Array:
        """The sizes over level ** power."""
        return self.sizes * np.exp(-power * self.log_levels)

    def log_likelihood(self, power: float) -> Array:
        """If the residuals are Laplace, with a scale in proportion to level ** power."""
        total = self.standardised(power).sum(axis=1)
        count = self.known.sum(axis=1)
        is_exact = total <= _ROUNDING_NOISE
        log_total = np.log(np.where(is_exact, 1, total))
        return np.where(is_exact, 0, -count * log_total - power * self.log_levels.sum(axis=1))

    def phase_factors(self, power: Array, season: int) -> Array:
        """Each phase's mean residual over the mean of all, shrunk towards one."""
        sizes = self.standardised(power)
        count = np.maximum(self.known.sum(axis=1, keepdims=True), 1)
        mean = sizes.sum(axis=1, keepdims=True) / count
        # In an exact fit, every residual counts as an average one.
        relative = self.known.astype(float)
        np.divide(sizes, mean, out=relative, where=mean > _ROUNDING_NOISE)
        sums, counts = _phase_sums(relative, season), _phase_sums(self.known, season)
        return (sums + _PHASE_PRIOR_COUNT) / (counts + _PHASE_PRIOR_COUNT)


def _phase_sums(values: NDArray[np.generic], season: int) -> Array:
    series, length = values.shape
    padded = np.zeros((series, math.ceil(length / season) * season))
    padded[:, :length] = values
    return padded.reshape(series, -1, season).sum(axis=1)


def _likely_power(kinds: Sequence[_Residuals]) -> Array:
    """The posterior mean of the power, shaped (series, 1)."""
    by_kind = [[kind.log_likelihood(power) for power in _POWERS] for kind in kinds]
    log_likelihoods = np.mean(by_kind, axis=0).T
    log_prior = -np.square((_POWERS - _POWER_MEAN) / _POWER_DEVIATION) / 2
    log_posterior = _RESIDUAL_WORTH * log_likelihoods + log_prior
    weights = np.exp(log_posterior - log_posterior.max(axis=1, keepdims=True))
    return (weights * _POWERS).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
