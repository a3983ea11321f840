"""The member that learns the season itself: earlier cycles, a drift, and an autoregression on the rest.

It is close to a seasonal ARIMA(p,0,0)(0,1,1) with drift, and includes the seasonal naive forecast.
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
_FEW_LAGS, _MANY_LAGS = 3, 26


def fit_seasonal_autoregression(sample: Sample) -> Fit:
    """Fit to at least two cycles of `sample.season`."""
    y, season = sample.y, sample.season
    drift = (y[-season:].mean() - y[:season].mean()) / (len(y) - season)
    line = y[0] + drift * np.arange(len(y) + season)
    cycles, known = by_cycle(y - line[: len(y)], season)

    def expected_with(discount: float) -> Array:
        """From the second cycle to one past the end: the mean of the earlier cycles at that phase."""
        means = discounted_sums(cycles, discount).ravel()[-len(y) :]
        return line[season:] + means / discounted_sums(known, discount).ravel()[-len(y) :]

    candidates = [expected_with(discount) for discount in _DISCOUNTS]
    rests = [(y[season:] - expected[:-season]) / (np.ptp(y) or 1.0) for expected in candidates]
    # With two cycles every discount does alike, and the rounding lets the first of them stand.
    variances = [(rest @ rest) * partial_autocorrelations(rest, 2)[1][-1] + 1e-20 for rest in rests]
    best = int(np.argmin(np.round(np.log(variances), 6)))
    expected, rest = candidates[best], y[season:] - candidates[best][:-season]
    most = min(season - 1, _MANY_LAGS) if season > 12 else _FEW_LAGS
    coefficients = burg(rest, "average", min(most, len(rest) // 4))
    predicted = expected[:-season] + predict_each(rest, coefficients)
    return SeasonalARFit(
        sample=sample,
        fitted=np.concatenate([np.full(season, np.nan), predicted]),
        drift=float(drift),
        gain=1 / sum(_DISCOUNTS[best] ** age for age in range(min(len(y) // season + 1, 200))),
        next_cycle=expected[-season:],
        coefficients=coefficients,
        recent=rest[len(rest) - len(coefficients) :],
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class SeasonalARFit(Fit, stored="seasonal_ar"):
    drift: float  # a step
    gain: float  # the share of a surprise that is expected again a cycle later
    next_cycle: Array = field(repr=False)
    coefficients: Array = field(repr=False)
    recent: Array = field(repr=False)  # the latest surprises

    def extrapolate(self, horizon: int) -> Array:
        surprises = predict_ahead(self.recent, self.coefficients, horizon)
        season, expected, path = len(self.next_cycle), self.next_cycle, []
        for start in range(0, horizon, season):
            part = surprises[start : start + season]
            path.append(expected[: len(part)] + part)
            expected = self._a_cycle_later(expected, part)
        return np.concatenate(path)

    def follow(self, later: Array) -> Array:
        season, expected = len(self.next_cycle), self.next_cycle
        expectations, surprises = [], [self.recent]
        for start in range(0, len(later), season):
            part = later[start : start + season]
            expectations.append(expected[: len(part)])
            surprises.append(part - expectations[-1])
            expected = self._a_cycle_later(expected, surprises[-1])
        predicted = predict_each(np.concatenate(surprises), self.coefficients)[len(self.recent) :]
        return np.concatenate(expectations) + predicted

    def _a_cycle_later(self, expected: Array, surprises: Array) -> Array:
        return (
            expected[: len(surprises)] + self.gain * surprises + self.drift * len(self.next_cycle)
        )
