"""Any forecaster of sktime. That package is optional, and this file does not import it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from greyexp.models.base.sample import Sample
from greyexp.models.external.base import ExternalModel, Trained
from greyexp.numerics.arrays import Array

# Models see no dates, but some, such as Prophet, read the season from them. So dates are made up.
_FREQUENCY_OF_SEASON = {
    1: "Y",
    4: "Q",
    7: "D",
    12: "M",
    24: "h",
    48: "30min",
    52: "W",
    96: "15min",
    168: "h",
}
_FIRST_DAY = "1900-01-01"
_SEASONS_OF_A_YEAR = (1, 4, 12, 52)
_MOST_YEARS = 250  # so that the series and its forecast end before pandas' timestamps do


@dataclass(frozen=True, kw_only=True)
class SktimeModel(ExternalModel, kind="sktime"):
    """Any forecaster of sktime, which includes Prophet. It needs `pip install sktime`.

    The forecaster gets the series on a made-up calendar of the same frequency, so it sees the
    season but not the true dates. With `evaluation=one_step` it is refitted after each revealed
    value.

    Parameters
    ----------
    estimator : sktime forecaster, str or mapping
        A forecaster, the dotted name of its class, or a mapping of that name under `_target_` and
        the class's arguments. A name or a mapping without `sp` takes the series' season. An
        argument that is a `Range` is tuned on past origins.
    trials : int or None, default 30
        About how many candidates the run's optimizer may try. None leaves it its whole budget.

    Examples
    --------
    >>> from greyexp import SktimeModel
    >>> model = SktimeModel(estimator="sktime.forecasting.trend.TrendForecaster")
    >>> model.fit([3, 5, 7, 9, 11]).forecast(2).round(1)
    array([13., 15.])
    """

    min_length = 4
    takes = "a forecaster of sktime"

    @classmethod
    def suits(cls, estimator: type) -> bool:
        """Whether it inherits from sktime's BaseForecaster."""
        return any(
            ancestor.__name__ == "BaseForecaster" and ancestor.__module__.startswith("sktime.")
            for ancestor in estimator.__mro__
        )

    @property
    def uses_drivers(self) -> bool:
        """Whether the forecaster's class says that it takes exogenous data."""
        forecaster: Any = self.estimator.cls
        return bool(forecaster.get_class_tag("capability:exogenous", False))

    def train(self, sample: Sample, seed: int) -> "TrainedSktime":
        """Build the forecaster, and fit it."""
        trained = TrainedSktime(self, sample, seed, self.estimator.build(sample.season, seed))
        trained.fit(trained.estimator, horizon=1)
        return trained


@dataclass(frozen=True, eq=False)
class TrainedSktime(Trained):
    """A fitted forecaster of sktime, which takes and gives pandas objects."""

    def fit(self, forecaster: Any, horizon: int) -> Any:
        """Fit a forecaster to the sample. Only one that must know the horizon is told it."""
        import pandas as pd

        length = len(self.sample.y)
        series = pd.Series(self.sample.y.copy(), self._periods(length))
        steps = np.arange(1, horizon + 1) if self._needs_horizon else None
        return forecaster.fit(series, X=self._drivers(0, length), fh=steps)

    def fitted(self) -> Array | None:
        if self._needs_horizon or not self.estimator.get_tag("capability:insample"):
            return None
        length = len(self.sample.y)
        past_steps = np.arange(1 - length, 1)  # sktime counts from the last point, which is 0
        try:
            return np.ravel(self.estimator.predict(past_steps, X=self._drivers(0, length)))
        except Exception:
            return None  # the tag is often true of a forecaster, but not of its parts or settings

    def forecast(self, horizon: int) -> Array:
        steps, drivers = np.arange(1, horizon + 1), self._future_drivers(horizon)
        return np.ravel(self._fitted_for(horizon).predict(steps, X=drivers)).astype(float)

    def quantiles(self, horizon: int, probabilities: Array) -> Array | None:
        if not self.estimator.get_tag("capability:pred_int"):
            return None
        steps, drivers = np.arange(1, horizon + 1), self._future_drivers(horizon)
        ascending, positions = np.unique(probabilities, return_inverse=True)
        forecaster = self._fitted_for(horizon)
        table = forecaster.predict_quantiles(steps, X=drivers, alpha=ascending.tolist())
        return table.to_numpy(dtype=float).T[positions]

    @property
    def _needs_horizon(self) -> bool:
        return bool(self.estimator.get_tag("requires-fh-in-fit"))

    def _fitted_for(self, horizon: int) -> Any:
        """A forecaster with a model for each step must know the horizon when it is fitted."""
        if self._needs_horizon and horizon > 1:
            return self.fit(self.model.estimator.build(self.sample.season, self.seed), horizon)
        return self.estimator

    def _periods(self, count: int) -> Any:
        import pandas as pd

        season = self.sample.season
        too_long = season in _SEASONS_OF_A_YEAR and len(self.sample.y) > _MOST_YEARS * season
        if season not in _FREQUENCY_OF_SEASON or too_long:
            return pd.RangeIndex(count)
        return pd.period_range(_FIRST_DAY, periods=count, freq=_FREQUENCY_OF_SEASON[season])

    def _future_drivers(self, horizon: int) -> Any:
        return self._drivers(len(self.sample.y), len(self.sample.y) + horizon)

    def _drivers(self, start: int, stop: int) -> Any:
        import pandas as pd

        if not self.model.uses_drivers:
            return None
        rows = self.sample.drivers_ahead(stop - len(self.sample.y))
        if rows is None:
            return None
        names = [f"driver_{number}" for number in range(1, rows.shape[1] + 1)]
        return pd.DataFrame(rows, self._periods(stop), names).iloc[start:]
