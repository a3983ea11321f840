"""Any scikit-learn regressor on a series' lagged values or changes."""

from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from greyexp.config.settings import Between
from greyexp.errors import TooShortError
from greyexp.models.base.sample import Sample
from greyexp.models.external.base import ExternalModel, Trained
from greyexp.models.external.estimator import comes_from
from greyexp.models.external.search import Values
from greyexp.notes import remedy
from greyexp.numerics.arrays import Array
from greyexp.optimizers.space import Range

_FEWEST_EXAMPLES = 3
_USUAL_LAGS = 3


@dataclass(frozen=True, kw_only=True)
class Regressor(ExternalModel, kind="regressor"):
    """Any scikit-learn regressor that predicts a series from its own past.

    The regressor learns the next change from the last `lags` changes, or the next value from the
    last values, and from the drivers of the same period if there are any. Each of these is
    standardised with the mean and the standard deviation of the training data. Later steps are
    forecast from the earlier forecasts.

    Parameters
    ----------
    estimator : regressor, str or mapping
        An object with `fit(X, y)` and `predict(X)`, the dotted name of its class, or a mapping of
        that name under `_target_` and the class's arguments. An argument that is a `Range` is tuned
        on past origins. A `random_state` that is left out takes the run's seed.
    lags : int, Range or None, default None
        How many past points the regressor sees. None takes one season or three points, whichever is
        more, but at most a third of the series.
    difference : bool, default True
        Whether to learn changes instead of values. Trees and kernels cannot predict a value outside
        their training range, so they need this to follow a trend.
    trials : int or None, default 30
        About how many candidates the run's optimizer may try. None leaves it its whole budget.

    Examples
    --------
    >>> from sklearn.linear_model import LinearRegression
    >>> from greyexp import Regressor
    >>> squares = [1, 4, 9, 16, 25, 36, 49]
    >>> Regressor(estimator=LinearRegression(), lags=1).fit(squares).forecast(2).round(1)
    array([64., 81.])
    """

    lags: Annotated[int | Range, Between(1, 1000)] | None = None
    difference: bool = True
    takes = "a regressor with fit(X, y) and predict(X)"

    @classmethod
    def suits(cls, estimator: type) -> bool:
        forecasts_itself = comes_from(estimator, "statsforecast") or comes_from(estimator, "sktime")
        classifies = any(ancestor.__name__ == "ClassifierMixin" for ancestor in estimator.__mro__)
        return (
            hasattr(estimator, "fit")
            and hasattr(estimator, "predict")
            and not (forecasts_itself or classifies)
        )

    @property
    def uses_drivers(self) -> bool:
        return True

    def warmup(self, season: int) -> int:
        fewest_lags = self.lags.low if isinstance(self.lags, Range) else self.lags or 1
        return round(fewest_lags) + self.difference

    def least_length(self, season: int) -> int:
        return self.warmup(season) + _FEWEST_EXAMPLES

    def sized_for(self, sample: Sample) -> Self:
        if self.lags is not None:
            return self
        return self.changed(lags=max(1, min(max(_USUAL_LAGS, sample.season), len(sample.y) // 3)))

    def ranges(self) -> dict[str, Range]:
        if not isinstance(self.lags, Range):
            return super().ranges()
        lags = Range(
            round(self.lags.low), round(self.lags.high), max(1, round(self.lags.step or 1))
        )
        return {"lags": lags, **super().ranges()}

    def with_values(self, values: Values) -> Self:
        return super().with_values(values).changed(lags=values.get("lags", self.lags))

    def train(self, sample: Sample, seed: int) -> "TrainedRegressor":
        lags, length = self.warmup(sample.season) - self.difference, len(sample.y)
        if length < self.least_length(sample.season):
            raise TooShortError(
                f"{self.name} has no room for {lags} lags in {length} points. ",
                remedy("Lower {model.lags}."),
            )
        columns = _columns(sample, length, self.difference)
        scaling = Scaling.of(columns)
        scaled = scaling.applied(columns)
        estimator = self.estimator.build(sample.season, seed)
        estimator.fit(_features(scaled, lags), scaled[lags:, 0])
        return TrainedRegressor(self, sample, seed, estimator, lags, scaling)


class Scaling(NamedTuple):
    """The mean and the standard deviation of each column of the training data."""

    centre: Array
    size: Array

    @classmethod
    def of(cls, columns: Array) -> "Scaling":
        spread, magnitude = columns.std(axis=0), np.abs(columns).max(axis=0)
        # The changes of a straight line differ by rounding alone, which must not be blown up.
        size = np.where(spread > 1e-9 * magnitude, spread, magnitude)
        return cls(columns.mean(axis=0), np.where(size > 0, size, 1.0))

    def applied(self, columns: Array) -> Array:
        # Rounding gives the regressor the very same input whatever unit the data came in.
        return np.round((columns - self.centre) / self.size, 9)

    def undone(self, target: Array) -> Array:
        return self.centre[0] + self.size[0] * target


def _columns(sample: Sample, length: int, difference: bool) -> Array:
    """The series beside its drivers, for `length` periods. The series is NaN past its end."""
    table = np.concatenate([sample.y, np.full(length - len(sample.y), np.nan)])[:, None]
    drivers = sample.drivers_ahead(length - len(sample.y))
    if drivers is not None:
        table = np.column_stack([table, drivers])
    return np.diff(table, axis=0) if difference else table


def _features(scaled: Array, lags: int) -> Array:
    """A row for each period after the first `lags`: the series before it, and its drivers."""
    return np.column_stack([sliding_window_view(scaled[:-1, 0], lags), scaled[lags:, 1:]])


@dataclass(frozen=True, eq=False)
class TrainedRegressor(Trained):
    lags: int
    scaling: Scaling

    @property
    def params(self) -> dict[str, Any]:
        return {"lags": self.lags}

    def fitted(self) -> Array:
        y, first = self.sample.y, self.lags + self.model.difference
        scaled = self.scaling.applied(_columns(self.sample, len(y), self.model.difference))
        predictions = self.scaling.undone(self._predict(scaled))
        if self.model.difference:
            predictions = predictions + y[first - 1 : -1]
        return np.concatenate([np.full(first, np.nan), predictions])

    def forecast(self, horizon: int) -> Array:
        return self._forecast_from(self.sample, horizon)

    def forecast_after(self, longer: Sample) -> float:
        return float(self._forecast_from(longer, 1)[0])

    def _forecast_from(self, sample: Sample, horizon: int) -> Array:
        scaled = self.scaling.applied(
            _columns(sample, len(sample.y) + horizon, self.model.difference)
        )
        for row in range(len(scaled) - horizon, len(scaled)):
            scaled[row, 0] = self._predict(scaled[row - self.lags : row + 1])[0]
            if not np.isfinite(scaled[row, 0]):
                break
        path = self.scaling.undone(scaled[-horizon:, 0])
        return sample.y[-1] + np.cumsum(path) if self.model.difference else path

    def _predict(self, scaled: Array) -> Array:
        return np.ravel(self.estimator.predict(_features(scaled, self.lags)))
