"""The member that models the season itself.

It expects each value to be the discounted mean of the earlier ones at its phase, plus a drift, and
fits an autoregression to the residuals. That is close to a seasonal ARIMA(p,0,0)(0,1,1) with drift,
and includes the seasonal naive forecast.
"""

from dataclasses import dataclass, field

import numpy as np

from greyexp.models.base.fit import Fit
from greyexp.models.base.sample import Sample
from greyexp.models.statistical.autoregression import (
    burg,
    partial_autocorrelations,
    predict_ahead,
    predict_each,
)
from greyexp.numerics.arrays import Array
from greyexp.numerics.seasons import by_cycle, discounted_sums

# How much a cycle counts beside the one after it. With 0, only the last cycle counts.
_DISCOUNTS = (0.9, 0.75, 0.55, 0.3, 0.0)
# The most lags of the autoregression: few for a season of up to a year of months, else many.
_FEW_LAGS = 3
_MANY_LAGS = 26
_LONGEST_SHORT_SEASON = 12
_OLDEST_CYCLE = 200  # whose discount is still worth adding up


def fit_seasonal_autoregression(sample: Sample) -> Fit:
    """Fit to at least two cycles of `sample.season`."""
    y, season = sample.y, sample.season
    drift = (y[-season:].mean() - y[:season].mean()) / (len(y) - season)
    line = y[0] + drift * np.arange(len(y) + season)
    cycles, known = by_cycle(y - line[: len(y)], season)

    def expected_with(discount: float) -> Array:
        """The expected values from the second cycle up to one cycle past the end."""
        sums = discounted_sums(cycles, discount).ravel()[-len(y) :]
        counts = discounted_sums(known, discount).ravel()[-len(y) :]
        return line[season:] + sums / counts

    candidates = [expected_with(discount) for discount in _DISCOUNTS]
    all_residuals = [y[season:] - expected[:-season] for expected in candidates]
    best = _most_predictable(all_residuals, unit=np.ptp(y) or 1.0)
    expected, residuals = candidates[best], all_residuals[best]

    most_lags = min(season - 1, _MANY_LAGS) if season > _LONGEST_SHORT_SEASON else _FEW_LAGS
    coefficients = burg(residuals, "average", min(most_lags, len(residuals) // 4))
    predicted = expected[:-season] + predict_each(residuals, coefficients)
    ages = range(min(len(y) // season + 1, _OLDEST_CYCLE))
    return SeasonalARFit(
        sample=sample,
        fitted=np.concatenate([np.full(season, np.nan), predicted]),
        drift=float(drift),
        gain=1 / sum(_DISCOUNTS[best] ** age for age in ages),
        next_cycle=expected[-season:],
        coefficients=coefficients,
        recent=residuals[len(residuals) - len(coefficients) :],
    )


def _most_predictable(all_residuals: list[Array], unit: float) -> int:
    """The position of the residuals of which an autoregression of order 2 leaves the least."""
    squares = []
    for residuals in all_residuals:
        scaled = residuals / unit
        _, shares_left = partial_autocorrelations(scaled, 2)
        squares.append((scaled @ scaled) * shares_left[-1] + 1e-20)
    # With two cycles every discount does alike, and the rounding lets the first of them stand.
    return int(np.argmin(np.round(np.log(squares), 6)))


@dataclass(frozen=True, kw_only=True, eq=False)
class SeasonalARFit(Fit, stored="seasonal_ar"):
    """The expected values of the next cycle, and how residuals update them."""

    drift: float  # for each step
    gain: float  # the share of a residual that is expected again a cycle later
    next_cycle: Array = field(repr=False)
    coefficients: Array = field(repr=False)  # of the residuals' autoregression
    recent: Array = field(repr=False)  # the latest residuals

    def extrapolate(self, horizon: int) -> Array:
        all_residuals = predict_ahead(self.recent, self.coefficients, horizon)
        season, expected = len(self.next_cycle), self.next_cycle
        cycles = []
        for start in range(0, horizon, season):
            residuals = all_residuals[start : start + season]
            cycles.append(expected[: len(residuals)] + residuals)
            expected = self._a_cycle_later(expected, residuals)
        return np.concatenate(cycles)

    def follow(self, later: Array) -> Array:
        season, expected = len(self.next_cycle), self.next_cycle
        all_expected, all_residuals = [], [self.recent]
        for start in range(0, len(later), season):
            values = later[start : start + season]
            expected = expected[: len(values)]
            residuals = values - expected
            all_expected.append(expected)
            all_residuals.append(residuals)
            expected = self._a_cycle_later(expected, residuals)
        predicted = predict_each(np.concatenate(all_residuals), self.coefficients)
        return np.concatenate(all_expected) + predicted[len(self.recent) :]

    def _a_cycle_later(self, expected: Array, residuals: Array) -> Array:
        updated = expected[: len(residuals)] + self.gain * residuals
        return updated + self.drift * len(self.next_cycle)
