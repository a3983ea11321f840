"""The mean of the history."""

from dataclasses import dataclass

import numpy as np

from greyexp.models.base.distribution import LONG_ENOUGH, Distribution, Spread
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.numerics.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Mean(Model, kind="mean"):
    """Forecast every future value as the mean of the training data.

    This is the baseline for a series that scatters around a fixed level, such as yearly rainfall.
    The model has no parameters to set. In one-step prediction the mean stays as it was fitted.

    References
    ----------
    The forecasts are those of statsforecast's ``HistoricAverage``.

    Examples
    --------
    >>> from greyexp import Mean
    >>> Mean().fit([4, 7, 5, 8]).forecast(2)
    array([6., 6.])
    """

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        """Fit to one checked sample."""
        mean = float(sample.y.mean())
        return MeanFit(sample=sample, fitted=np.full(len(sample.y), mean), params={"mean": mean})


@dataclass(frozen=True, kw_only=True, eq=False)
class MeanFit(Fit, stored="mean"):
    """All that it needs is the mean in its `params`."""

    def extrapolate(self, horizon: int) -> Array:
        return np.full(horizon, self.params["mean"])

    def follow(self, later: Array) -> Array:
        return self.extrapolate(len(later))

    def forecast_distribution(self, horizon: int, probabilities: Array) -> Distribution:
        """The scatter of a new value, plus the uncertainty of the mean itself."""
        length = len(self.sample.y)
        scale = self.sample.y.std(ddof=1) * np.sqrt(1 + 1 / length)
        spread = Spread(np.full(horizon, scale), degrees=length - 1, sound=length >= LONG_ENOUGH)
        return Distribution(spread=spread)
