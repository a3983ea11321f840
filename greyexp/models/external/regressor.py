"""Any scikit-learn regressor on a series' lagged values or changes."""

from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from greyexp.config.settings import Between
from greyexp.errors import TooShortError
from greyexp.models.base.sample import Sample
from greyexp.models.external.base import ExternalModel, Trained
from greyexp.models.external.importing import comes_from
from greyexp.models.external.search import Values
from greyexp.notes import remedy
from greyexp.numerics.arrays import Array
from greyexp.optimizers.space import Range

_FEWEST_EXAMPLES = 3
_USUAL_LAGS = 3
_ROUNDING = 1e-9  # a deviation below this share of the values is rounding noise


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
        """Whether it has `fit` and `predict`, and is neither a forecaster nor a classifier."""
        if comes_from(estimator, "statsforecast") or comes_from(estimator, "sktime"):
            return False
        # By name, so that scikit-learn need not be imported.
        if any(ancestor.__name__ == "ClassifierMixin" for ancestor in estimator.__mro__):
            return False
        return hasattr(estimator, "fit") and hasattr(estimator, "predict")

    @property
    def uses_drivers(self) -> bool:
        """True: each driver is one more feature."""
        return True

    def warmup(self, season: int) -> int:
        """The fewest lags that it may take, and the point that differencing loses."""
        return self._fewest_lags + 1 if self.difference else self._fewest_lags

    def least_length(self, season: int) -> int:
        """The warm-up, and three examples to learn from."""
        return self.warmup(season) + _FEWEST_EXAMPLES

    def sized_for(self, sample: Sample) -> Self:
        """This model with the default number of lags for the sample, if it was given none."""
        if self.lags is not None:
            return self
        lags = min(max(_USUAL_LAGS, sample.season), len(sample.y) // 3)
        return self.changed(lags=max(1, lags))

    def ranges(self) -> dict[str, Range]:
        """The estimator's ranges, after `lags` if that is one."""
        if not isinstance(self.lags, Range):
            return super().ranges()
        step = max(1, round(self.lags.step or 1))
        lags = Range(round(self.lags.low), round(self.lags.high), step)
        return {"lags": lags, **super().ranges()}

    def with_values(self, values: Values) -> Self:
        """This model with each of its `ranges` fixed at a value."""
        return super().with_values(values).changed(lags=values.get("lags", self.lags))

    def train(self, sample: Sample, seed: int) -> "TrainedRegressor":
        """Fit the regressor to the standardised lags and drivers."""
        lags, length = self._fewest_lags, len(sample.y)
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

    @property
    def _fewest_lags(self) -> int:
        """By the time of `train`, `lags` is one number, and this is it."""
        if self.lags is None:
            return 1
        return round(self.lags.low if isinstance(self.lags, Range) else self.lags)


class Scaling(NamedTuple):
    """The mean and the standard deviation of each column of the training data."""

    centre: Array
    size: Array

    @classmethod
    def of(cls, columns: Array) -> "Scaling":
        """The scaling of a table. A constant column is divided by its size instead."""
        spread, magnitude = columns.std(axis=0), np.abs(columns).max(axis=0)
        # The changes of a straight line differ by rounding alone, which must not be blown up.
        size = np.where(spread > _ROUNDING * magnitude, spread, magnitude)
        return cls(columns.mean(axis=0), np.where(size > 0, size, 1.0))

    def applied(self, columns: Array) -> Array:
        """The standardised columns."""
        # Rounding gives the regressor the very same input whatever unit the data came in.
        return np.round((columns - self.centre) / self.size, 9)

    def undone(self, target: Array) -> Array:
        """Standardised values of the first column, which is the series, in their own unit."""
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
    """A fitted regressor, which forecasts recursively."""

    lags: int
    scaling: Scaling

    @property
    def params(self) -> dict[str, Any]:
        return {"lags": self.lags}

    def fitted(self) -> Array:
        y, difference = self.sample.y, self.model.difference
        first = self.lags + 1 if difference else self.lags  # the first point that is predicted
        scaled = self.scaling.applied(_columns(self.sample, len(y), difference))
        predictions = self.scaling.undone(self._predict(scaled))
        if difference:
            predictions = predictions + y[first - 1 : -1]
        return np.concatenate([np.full(first, np.nan), predictions])

    def forecast(self, horizon: int) -> Array:
        return self._forecast_from(self.sample, horizon)

    def forecast_after(self, longer: Sample) -> float:
        return float(self._forecast_from(longer, 1)[0])

    def _forecast_from(self, sample: Sample, horizon: int) -> Array:
        columns = _columns(sample, len(sample.y) + horizon, self.model.difference)
        scaled = self.scaling.applied(columns)
        # Each forecast is written into the table, where it is a lag of the next one.
        for row in range(len(scaled) - horizon, len(scaled)):
            scaled[row, 0] = self._predict(scaled[row - self.lags : row + 1])[0]
            if not np.isfinite(scaled[row, 0]):
                break
        path = self.scaling.undone(scaled[-horizon:, 0])
        return sample.y[-1] + np.cumsum(path) if self.model.difference else path

    def _predict(self, scaled: Array) -> Array:
        return np.ravel(self.estimator.predict(_features(scaled, self.lags)))
