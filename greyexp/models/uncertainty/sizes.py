"""How the size of a fit's errors follows the level and the season of its series.

Arrays here hold a row for each of some series that have one length and one season.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from greyexp.numerics.arrays import Array

_POWERS = np.linspace(0, 1, 5)
_FLOOR_SHARE = 0.1
_ROUNDING_NOISE = 1e-9
# Stated beliefs, which a series' own residuals overrule as they grow in number.
_USUAL_POWER, _POWER_DEVIATION = 0.7, 0.3
_RESIDUAL_WORTH = 0.5  # residuals are not independent, so each counts for less than one
_PHASE_TRUST = 12  # a phase counts as average until it has about this many residuals


@dataclass(frozen=True, eq=False)
class ErrorSizes:
    """An error's expected size, up to a factor: a power of the forecast, times a factor for its phase.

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
        recent = y[:, -max(season, 4) :].mean(axis=1, keepdims=True)
        floor = _FLOOR_SHARE * np.where(lowest > 0, np.minimum(unit, recent), unit)
        misses = [_Misses.of(y, fitted, floor, unit)]
        has_cycles = 1 < season <= y.shape[1] // 2
        if has_cycles:
            # One step ahead, noon's sunshine is known from the morning's. A day ahead it is the
            # least known.
            season_ago = np.concatenate([np.full((len(y), season), np.nan), y[:, :-season]], axis=1)
            misses.append(_Misses.of(y, y / 2 + season_ago / 2, floor, unit))
        # Zero is no natural origin for a series that goes below it, so its level says nothing.
        crosses_zero = (lowest < 0) | signed
        power = np.where(crosses_zero, 0, _likely_power(misses))
        if not has_cycles:
            return cls(unit, floor, power, np.ones((len(y), 1)), crosses_zero)
        phases = np.mean([kind.phase_factors(power, season) for kind in misses], axis=0)
        return cls(unit, floor, power, phases, crosses_zero)

    def level(self, forecasts: Array) -> Array:
        """The forecasts, shaped (series, points), but never below the floor."""
        return np.fmax(forecasts, self.floor)

    def by_level(self, forecasts: Array) -> Array:
        """The sizes in an average phase, in the data's unit."""
        return self.unit * (self.level(forecasts) / self.unit) ** self.power

    def at(self, forecasts: Array, positions: NDArray[np.int_]) -> Array:
        """The sizes for forecasts, shaped (series, points), of the given positions in the series."""
        return self.by_level(forecasts) * self.phases[:, positions % self.phases.shape[1]]


class _Misses(NamedTuple):
    """How far some predictions were from the data, and their levels. Both are zero where there is none."""

    sizes: Array
    log_levels: Array
    known: NDArray[np.bool_]

    @classmethod
    def of(cls, y: Array, predictions: Array, floor: Array, unit: Array) -> Self:
        known = np.isfinite(predictions)
        log_levels = np.log(np.fmax(predictions, floor) / unit)
        return cls(
            np.where(known, np.abs(y - predictions) / unit, 0),
            np.where(known, log_levels, 0),
            known,
        )

    def log_likelihood(self, power: float) -> Array:
        """If the misses are Laplace, with a scale in proportion to level ** power."""
        total = (self.sizes * np.exp(-power * self.log_levels)).sum(axis=1)
        count, is_exact = self.known.sum(axis=1), total <= _ROUNDING_NOISE
        likelihood = -count * np.log(np.where(is_exact, 1, total)) - power * self.log_levels.sum(
            axis=1
        )
        return np.where(is_exact, 0, likelihood)

    def phase_factors(self, power: Array, season: int) -> Array:
        """Each phase's mean miss over the mean of all, drawn towards one."""
        series, length = self.sizes.shape

        def by_phase(values: NDArray[np.generic]) -> Array:
            padded = np.zeros((series, length + -length % season))
            padded[:, :length] = values
            return padded.reshape(series, -1, season).sum(axis=1)

        sizes = self.sizes * np.exp(-power * self.log_levels)
        mean = sizes.sum(axis=1, keepdims=True) / np.maximum(
            self.known.sum(axis=1, keepdims=True), 1
        )
        relative = np.divide(
            sizes, mean, out=self.known.astype(float), where=mean > _ROUNDING_NOISE
        )
        return (by_phase(relative) + _PHASE_TRUST) / (by_phase(self.known) + _PHASE_TRUST)


def _likely_power(misses: Sequence[_Misses]) -> Array:
    """The posterior mean of the power, shaped (series, 1)."""
    likelihoods = np.mean(
        [[kind.log_likelihood(power) for power in _POWERS] for kind in misses], axis=0
    ).T
    scores = (
        _RESIDUAL_WORTH * likelihoods - np.square((_POWERS - _USUAL_POWER) / _POWER_DEVIATION) / 2
    )
    weights = np.exp(scores - scores.max(axis=1, keepdims=True))
    return (weights * _POWERS).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
