"""Any model of statsforecast."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from greyexp.models.base.sample import Sample
from greyexp.models.external.base import ExternalModel, Trained
from greyexp.models.external.estimator import Estimator
from greyexp.models.external.importing import comes_from
from greyexp.numerics.arrays import Array


class StatsforecastEstimator(Estimator):
    """An estimator whose class may be named without its module, as in "AutoETS"."""

    home = "statsforecast.models"


@dataclass(frozen=True, kw_only=True)
class StatsforecastModel(ExternalModel, kind="statsforecast"):
    """Any model of statsforecast, fitted to the series as it is.

    Parameters
    ----------
    estimator : statsforecast model, str or mapping
        An object of `statsforecast.models`, the name of its class, or a mapping of that name under
        `_target_` and the class's arguments. A name or a mapping without `season_length` takes the
        series' season. An argument that is a `Range` is tuned on past origins.
    trials : int or None, default 30
        About how many candidates the run's optimizer may try. None leaves it its whole budget.

    Examples
    --------
    >>> from greyexp import StatsforecastModel
    >>> average = {"_target_": "SeasonalWindowAverage", "window_size": 2}
    >>> model = StatsforecastModel(estimator=average)
    >>> model.fit([9, 9, 10, 20, 12, 24], season=2).forecast(2).round(1)
    array([11., 22.])
    """

    estimator: StatsforecastEstimator
    min_length = 4
    takes = "a model of statsforecast"

    @classmethod
    def suits(cls, estimator: type) -> bool:
        """Whether it is one of statsforecast's models."""
        return comes_from(estimator, "statsforecast") and hasattr(estimator, "predict")

    @property
    def uses_drivers(self) -> bool:
        """Whether the model's class says that it takes exogenous data."""
        return bool(getattr(self.estimator.cls, "uses_exog", False))

    def train(self, sample: Sample, seed: int) -> "TrainedStatsforecast":
        """Build the model, and fit it."""
        estimator = self.estimator.build(sample.season, seed)
        estimator.fit(sample.y.copy(), X=sample.drivers_ahead(0) if self.uses_drivers else None)
        return TrainedStatsforecast(self, sample, seed, estimator)


@dataclass(frozen=True, eq=False)
class TrainedStatsforecast(Trained):
    """A fitted model of statsforecast."""

    @property
    def params(self) -> dict[str, Any]:
        """The form that an automatic model chose, where it says so."""
        found = getattr(self.estimator, "model_", None)
        if not isinstance(found, dict):
            return {}
        form = found.get("method") or found.get("modeltype")
        return {"form": form} if isinstance(form, str) else {}

    def fitted(self) -> Array | None:
        try:
            return np.ravel(self.estimator.predict_in_sample()["fitted"])
        except (NotImplementedError, AttributeError, KeyError):
            return None

    def forecast(self, horizon: int) -> Array:
        prediction = self.estimator.predict(horizon, X=self._future_drivers(self.sample, horizon))
        return np.array(prediction["mean"], dtype=float)

    def forecast_after(self, longer: Sample) -> float:
        """`forward` keeps the fitted parameters. A model without it is refitted."""
        return self._forward(longer) if self._can_go_forward else super().forecast_after(longer)

    @cached_property
    def _can_go_forward(self) -> bool:
        if not hasattr(self.estimator, "forward"):
            return False
        # On the training data it must repeat the forecast. AutoCES's in version 2.1.1 does not.
        return bool(np.isclose(self._forward(self.sample), self.forecast(1)[0], rtol=1e-6, atol=0))

    def _forward(self, sample: Sample) -> float:
        drivers = sample.drivers_ahead(0) if self.model.uses_drivers else None
        next_drivers = self._future_drivers(sample, 1)
        prediction = self.estimator.forward(sample.y, 1, X=drivers, X_future=next_drivers)
        return float(prediction["mean"][0])

    def quantiles(self, horizon: int, probabilities: Array) -> Array:
        levels = {_level_of(probability) for probability in probabilities.tolist()}
        drivers = self._future_drivers(self.sample, horizon)
        prediction = self.estimator.predict(horizon, X=drivers, level=sorted(levels - {0}))
        rows = [prediction[_key_of(probability)] for probability in probabilities.tolist()]
        return np.array(rows, dtype=float)

    def _future_drivers(self, sample: Sample, horizon: int) -> Array | None:
        drivers = sample.drivers_ahead(horizon) if self.model.uses_drivers else None
        return None if drivers is None else drivers[-horizon:]


def _level_of(probability: float) -> float:
    """The level of the central interval that ends at this quantile, such as 80 for 0.1."""
    return round(abs(200 * probability - 100), 6)


def _key_of(probability: float) -> str:
    """What statsforecast calls a quantile, such as "lo-80" for 0.1."""
    level = _level_of(probability)
    if level == 0:
        return "mean"
    return f"lo-{level}" if probability < 0.5 else f"hi-{level}"
