"""The forecasts that every other model has to beat."""

from dataclasses import dataclass

import numpy as np

from greyexp.models.base.distribution import LONG_ENOUGH, Distribution, Spread
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.numerics.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Naive(Model, kind="naive"):
    """Forecast every future value as the last one that was seen.

    This is the best forecast of a random walk, and every run is compared with it. It has no
    parameters.

    References
    ----------
    The forecasts are those of statsforecast's ``Naive``.

    Examples
    --------
    >>> from greyexp import Naive
    >>> Naive().fit([4, 7, 5, 8]).forecast(2)
    array([8., 8.])
    """

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        """Fit to one checked sample."""
        return WalkFit.of(sample)


@dataclass(frozen=True, kw_only=True)
class Drift(Model, kind="drift"):
    """Forecast the last value plus the mean change for each step ahead.

    The forecasts continue the straight line through the first and the last point. There is nothing
    to set.

    References
    ----------
    The forecasts are those of statsforecast's ``RandomWalkWithDrift``.

    Examples
    --------
    >>> from greyexp import Drift
    >>> Drift().fit([2, 7, 5, 8]).forecast(2)
    array([10., 12.])
    """

    min_length = 2

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        """Fit to one checked sample."""
        return WalkFit.of(sample, drifts=True)


@dataclass(frozen=True, kw_only=True)
class SeasonalNaive(Model, kind="seasonal_naive"):
    """Forecast each value as the one a season earlier.

    Runs on seasonal data are compared with this forecast. It needs a season, and that many points.

    Parameters
    ----------
    drift : bool, default False
        Whether to add the mean change from one season to the next. This needs one more point.

    References
    ----------
    Without drift, the forecasts are those of statsforecast's ``SeasonalNaive``.

    Examples
    --------
    >>> from greyexp import SeasonalNaive
    >>> SeasonalNaive(drift=True).fit([10, 20, 30, 12, 22, 32], season=3).forecast(4)
    array([14., 24., 34., 16.])
    """

    drift: bool = False

    @property
    def needs_season(self) -> bool:
        """It cannot do without one."""
        return True

    def least_length(self, season: int) -> int:
        """One season, and one more point for a drift."""
        return season + 1 if self.drift else season

    def warmup(self, season: int) -> int:
        """The first season has no earlier one to repeat."""
        return season

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        """Fit to one checked sample."""
        return WalkFit.of(sample, sample.season, self.drift)


@dataclass(frozen=True, kw_only=True, eq=False)
class WalkFit(Fit, stored="walk"):
    """A random walk: each value is the one `lag` periods before it, plus the drift."""

    lag: int

    @classmethod
    def of(cls, sample: Sample, lag: int = 1, drifts: bool = False) -> "WalkFit":
        """Fit the walk. If it `drifts`, the drift is the mean change over `lag` periods."""
        y = sample.y
        params = {"drift": float((y[lag:] - y[:-lag]).mean())} if drifts else {}
        fitted = np.concatenate([np.full(lag, np.nan), y[:-lag] + params.get("drift", 0)])
        return cls(sample=sample, fitted=fitted, lag=lag, params=params)

    def extrapolate(self, horizon: int) -> Array:
        cycles, phases = np.divmod(np.arange(horizon), self.lag)
        last_cycle = self.sample.y[-self.lag :]
        return last_cycle[phases] + self.params.get("drift", 0) * (cycles + 1)

    def follow(self, later: Array) -> Array:
        lagged = np.concatenate([self.sample.y[-self.lag :], later])[: len(later)]
        return lagged + self.params.get("drift", 0)

    def forecast_distribution(self, horizon: int, probabilities: Array) -> Distribution:
        """The variance grows with the cycles ahead, and faster if a drift was estimated."""
        residuals = (self.sample.y - self.fitted)[self.lag :]
        count = len(residuals)
        if count < 2:
            return Distribution()
        cycles = np.arange(horizon) // self.lag + 1
        growth = cycles * (1 + cycles / count) if "drift" in self.params else cycles
        degrees = count - len(self.params)
        scales = np.sqrt(growth * np.square(residuals).sum() / degrees)
        return Distribution(spread=Spread(scales, degrees, sound=count >= LONG_ENOUGH))
