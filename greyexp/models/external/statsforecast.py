"""Any model of statsforecast."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from greyexp.models.base.sample import Sample
from greyexp.models.external.base import ExternalModel, Trained
from greyexp.models.external.estimator import Estimator, comes_from
from greyexp.numerics.arrays import Array


class StatsforecastEstimator(Estimator):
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
    >>> model = StatsforecastModel(estimator={"_target_": "SeasonalWindowAverage", "window_size": 2})
    >>> model.fit([9, 9, 10, 20, 12, 24], season=2).forecast(2).round(1)
    array([11., 22.])
    """

    estimator: StatsforecastEstimator
    min_length = 4
    takes = "a model of statsforecast"

    @classmethod
    def suits(cls, estimator: type) -> bool:
        return comes_from(estimator, "statsforecast") and hasattr(estimator, "predict")

    @property
    def uses_drivers(self) -> bool:
        return bool(getattr(self.estimator.cls, "uses_exog", False))

    def train(self, sample: Sample, seed: int) -> "TrainedStatsforecast":
        estimator = self.estimator.build(sample.season, seed)
        estimator.fit(sample.y.copy(), X=sample.drivers_ahead(0) if self.uses_drivers else None)
        return TrainedStatsforecast(self, sample, seed, estimator)


@dataclass(frozen=True, eq=False)
class TrainedStatsforecast(Trained):
    @property
    def params(self) -> dict[str, Any]:
        """The form that an automatic model chose, where it says so."""
        found = getattr(self.estimator, "model_", None)
        form = found.get("method") or found.get("modeltype") if isinstance(found, dict) else None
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
        """On the training data, `forward` must repeat the forecast. That of AutoCES is far off in 2.1.1."""
        if not hasattr(self.estimator, "forward"):
            return False
        return bool(np.isclose(self._forward(self.sample), self.forecast(1)[0], rtol=1e-6, atol=0))

    def _forward(self, sample: Sample) -> float:
        drivers = sample.drivers_ahead(0) if self.model.uses_drivers else None
        prediction = self.estimator.forward(
            sample.y, 1, X=drivers, X_future=self._future_drivers(sample, 1)
        )
        return float(prediction["mean"][0])

    def quantiles(self, horizon: int, probabilities: Array) -> Array:
        # statsforecast speaks of central intervals: the quantile at 0.1 is its "lo-80".
        levels = [round(abs(200 * probability - 100), 6) for probability in probabilities.tolist()]
        drivers = self._future_drivers(self.sample, horizon)
        prediction = self.estimator.predict(horizon, X=drivers, level=sorted(set(levels) - {0}))
        keys = [
            f"{'lo' if probability < 0.5 else 'hi'}-{level}" if level else "mean"
            for probability, level in zip(probabilities, levels, strict=True)
        ]
        return np.array([prediction[key] for key in keys], dtype=float)

    def _future_drivers(self, sample: Sample, horizon: int) -> Array | None:
        drivers = sample.drivers_ahead(horizon) if self.model.uses_drivers else None
        return None if drivers is None else drivers[-horizon:]
