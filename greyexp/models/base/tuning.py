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
            raise ConfigError(
                "metric", f"no metric is called '{self.metric}'. {suggest(self.metric, METRICS)}"
            )


class Fold(NamedTuple):
    """Fit on the first `length` points; score the points from `first` up to `stop`."""

    length: int
    first: int
    stop: int


@dataclass(frozen=True)
class Plan:
    """The points on which candidates for series of one length are scored."""

    metric: Metric
    folds: tuple[Fold, ...]
    season: int
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, tuning: Tuning, length: int, season: int, least: int, warmup: int) -> "Plan":
        """`least` points are needed for a fit, and the first `warmup` get no prediction."""
        metric, in_sample = METRICS[tuning.metric], (Fold(length, warmup, length),)
        if not tuning.origins and tuning.metric != "model_error":
            return cls(metric, in_sample, season)
        if length <= least:
            warning = (
                f"{length} points leave no room for validation, so tuning used the in-sample error."
            )
            return cls(metric, in_sample, season, (warning,))
        start = max(least, length - (tuning.origins or max(1, length // 5)))
        folds = [
            Fold(origin, origin, min(origin + tuning.steps, length))
            for origin in range(start, length)
        ]
        if tuning.metric == "model_error":
            folds = [
                Fold(start, warmup, start),
                *(folds if tuning.origins else [Fold(start, start, length)]),
            ]
        return cls(metric, tuple(folds), season)

    @property
    def points(self) -> list[int]:
        return [point for fold in self.folds for point in range(fold.first, fold.stop)]

    def targets(self, y: Array) -> Errors:
        """What forecasts are compared with; the forecast itself is still to be filled in."""
        points = self.points
        previous = np.concatenate([np.full_like(y[:1], np.nan), y[:-1]])
        scale = mase_scale(y, self.season)
        inside = sum(fold.stop - fold.first for fold in self.folds if fold.first < fold.length)
        # Any positive divisor ranks candidates alike, so a zero one need not stop tuning.
        return Errors(
            y[points], y[points], previous[points], np.where(scale > 0, scale, 1.0), inside
        )

    def loss(self, targets: Errors, predict: Callable[[int, int], tuple[Array, Array]]) -> Array:
        """Score `predict(length, horizon)`, which gives fitted values and forecasts."""
        pieces = []
        for length, first, stop in self.folds:
            fitted, future = predict(length, stop - length)
            pieces.append(fitted[first:] if first < length else future)
        forecast = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        errors = Errors(targets.actual, forecast, targets.previous, targets.scale, targets.inside)
        loss = self.metric.loss(self.metric.compute(errors))
        return np.where(np.isfinite(loss), loss, np.inf)

    def check(self, sample: Sample) -> Sample:
        """Refuse a zero that the metric would divide by."""
        if self.metric.divides_by and not sample.y.all():
            back = int(self.metric.divides_by == "previous")
            for point in sorted(self.points):
                if point >= back and sample.y[point - back] == 0:
                    raise PointError(
                        sample.offset + point - back,
                        f"is zero, so {self.metric.noun} is undefined and cannot be tuned on. "
                        "Tune on MASE instead: metric=mase.",
                    )
        return sample
