"""How parameters are chosen: the optimizer, the metric, and which training points are scored."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

import numpy as np

from greyexp.config import limits
from greyexp.config.settings import Between, Settings
from greyexp.errors import ConfigError, PointError, suggest
from greyexp.models.base.sample import Sample
from greyexp.numerics.arrays import Array
from greyexp.numerics.metrics import METRICS, Errors, Metric, mase_scale
from greyexp.optimizers import Salp
from greyexp.optimizers.contract import Optimizer

# Unless `origins` is set, the model error validates on the last fifth of a series.
_POINTS_PER_VALIDATION_POINT = 5


@dataclass(frozen=True, kw_only=True)
class Tuning(Settings):
    """How the ranges in a model are tuned. Give it to `Model.fit`.

    Tuning sees the training data only. By default it minimises the error of the fit.

    Parameters
    ----------
    optimizer : Optimizer, default Salp()
        Searches the ranges.
    metric : str, default "mape"
        The error to minimise: "mae", "mse", "rmse", "mape", "mpe", "smape", "mase", "theil_u",
        "r2", "squared_correlation" or "model_error".
    seed : int, default 0
        Seeds every random number, so that a fit can be repeated.
    origins : int, default 0
        If above zero, the error of forecasts from that many last training origins is minimised
        instead.
    steps : int, default 1
        How far ahead each of those origins forecasts.
    workers : int, default 1
        How many threads may tune at once. It changes no result.

    Examples
    --------
    >>> from greyexp import NGBM, Grid, Tuning
    >>> gdp = [392065, 446105, 485653, 495845, 511293]
    >>> fit = NGBM(lam=0.5).fit(gdp, tuning=Tuning(optimizer=Grid(), metric="rmse"))
    >>> round(fit.params["n"], 1)
    0.2
    """

    optimizer: Optimizer = field(default_factory=Salp)
    metric: str = "mape"
    seed: Annotated[int, Between(0, 2**32 - 1)] = 0
    origins: Annotated[int, Between(0, 1000)] = 0
    steps: Annotated[int, Between(1, limits.HORIZON)] = 1
    workers: Annotated[int, Between(1, 1024)] = 1

    def validate(self) -> None:
        if self.metric not in METRICS:
            hint = suggest(self.metric, METRICS)
            raise ConfigError("metric", f"no metric is called '{self.metric}'. {hint}")


class Fold(NamedTuple):
    """Fit on the first `length` points; score the points from `first` up to `stop`."""

    length: int
    first: int
    stop: int

    @property
    def is_in_sample(self) -> bool:
        """Whether it scores fitted values, and not forecasts."""
        return self.first < self.length


def rolling_origins(first_origin: int, length: int, steps: int) -> tuple[Fold, ...]:
    """A fold for each origin from the first on, which scores up to `steps` forecasts.

    >>> rolling_origins(8, length=10, steps=2)
    (Fold(length=8, first=8, stop=10), Fold(length=9, first=9, stop=10))
    """
    origins = range(first_origin, length)
    return tuple(Fold(origin, origin, min(origin + steps, length)) for origin in origins)


@dataclass(frozen=True)
class Plan:
    """The points on which candidates for series of one length are scored."""

    metric: Metric
    folds: tuple[Fold, ...]
    season: int
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, tuning: Tuning, length: int, season: int, least: int, warmup: int) -> "Plan":
        """The plan for a model that needs `least` points, and predicts none of the first `warmup`.

        By default it scores the fitted values. With `tuning.origins` it scores forecasts from the
        last origins instead. The metric "model_error" needs both kinds.
        """
        metric = METRICS[tuning.metric]
        in_sample = (Fold(length, warmup, length),)
        needs_both = tuning.metric == "model_error"
        if not tuning.origins and not needs_both:
            return cls(metric, in_sample, season)
        if length <= least:
            warning = (
                f"{length} points leave no room for validation, so tuning used the in-sample error."
            )
            return cls(metric, in_sample, season, (warning,))

        held_back = tuning.origins or max(1, length // _POINTS_PER_VALIDATION_POINT)
        start = max(least, length - held_back)
        if tuning.origins:
            folds = rolling_origins(start, length, tuning.steps)
        else:
            folds = (Fold(start, start, length),)
        if needs_both:
            folds = (Fold(start, warmup, start), *folds)
        return cls(metric, folds, season)

    @property
    def points(self) -> list[int]:
        """The positions of the scored points, fold after fold. One may occur in several folds."""
        return [point for fold in self.folds for point in range(fold.first, fold.stop)]

    def targets(self, y: Array) -> Errors:
        """What `loss` compares predictions with. The actual values fill the forecast's place."""
        points = self.points
        previous = np.concatenate([np.full_like(y[:1], np.nan), y[:-1]])
        scale = mase_scale(y, self.season)
        # Any positive divisor ranks candidates alike, so a zero one need not stop tuning.
        scale = np.where(scale > 0, scale, 1.0)
        in_sample_count = sum(fold.stop - fold.first for fold in self.folds if fold.is_in_sample)
        return Errors(y[points], y[points], previous[points], scale, in_sample_count)

    def loss(self, targets: Errors, predict: Callable[[int, int], tuple[Array, Array]]) -> Array:
        """Score `predict(length, horizon)`, which gives fitted values and forecasts.

        Lower is better, and a loss that is undefined is infinite.
        """
        pieces = []
        for fold in self.folds:
            fitted, future = predict(fold.length, fold.stop - fold.length)
            pieces.append(fitted[fold.first :] if fold.is_in_sample else future)
        forecast = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        errors = Errors(targets.actual, forecast, targets.previous, targets.scale, targets.inside)
        loss = self.metric.loss(self.metric.compute(errors))
        return np.where(np.isfinite(loss), loss, np.inf)

    def check(self, sample: Sample) -> Sample:
        """Refuse a zero that the metric would divide by. Otherwise give the sample back."""
        if not self.metric.divides_by or sample.y.all():
            return sample
        lag = 1 if self.metric.divides_by == "previous" else 0
        for point in sorted(self.points):
            if point >= lag and sample.y[point - lag] == 0:
                raise PointError(
                    sample.offset + point - lag,
                    f"is zero, so {self.metric.noun} is undefined and cannot be tuned on. "
                    "Tune on MASE instead: metric=mase.",
                )
        return sample
