"""Tuning a model that must be fitted anew for every candidate: a short search, scored on past origins."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greyexp.errors import GreyexpError
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Plan, Tuning
from greyexp.numerics.arrays import Array
from greyexp.optimizers import Grid, Optuna
from greyexp.optimizers.contract import Optimizer, Swarm
from greyexp.optimizers.space import Range
from greyexp.runtime import progress

Values = Mapping[str, float]
Forecaster = Callable[
    [Values, Sample, int], Array
]  # fits with these values, and forecasts so many steps

_USUAL_ORIGINS = 5
_LOG_SCALE_RATIO = 100  # a positive range this wide is searched on a log scale


class Found(NamedTuple):
    values: Values
    convergence: Array | None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Axis:
    """An argument's range, and how a coordinate of the optimizer becomes a value of it."""

    limits: Range
    whole: bool

    @property
    def logarithmic(self) -> bool:
        low, high = self.limits.low, self.limits.high
        return self.limits.step is None and low > 0 and high >= _LOG_SCALE_RATIO * low

    @property
    def searched(self) -> Range:
        if self.logarithmic:
            return Range(math.log(self.limits.low), math.log(self.limits.high))
        return Range(self.limits.low, self.limits.high, self.limits.step)

    @property
    def middle(self) -> float:
        return self.value((self.searched.low + self.searched.high) / 2)

    def value(self, coordinate: float) -> float:
        low, high, step = self.limits.low, self.limits.high, self.limits.step
        value = math.exp(coordinate) if self.logarithmic else float(coordinate)
        if step:
            last_step = math.floor((high - low) / step + 1e-9)
            value = round(low + step * min(round((value - low) / step), last_step), 12)
        value = min(max(value, low), high)
        return round(value) if self.whole else value


def search(
    name: str,
    ranges: Mapping[str, Range],
    forecast: Forecaster,
    sample: Sample,
    least_length: int,
    tuning: Tuning,
    trials: int | None,
) -> Found:
    """The values whose forecasts from the last training origins were best."""
    axes = {
        key: Axis(limits, _is_whole(key, ranges, forecast, sample))
        for key, limits in ranges.items()
    }
    length = len(sample.y)
    if length <= least_length:
        warning = f"{length} points leave no origin to tune {name} on, so it took the middle of each range."
        return Found({key: axis.middle for key, axis in axes.items()}, None, (warning,))
    plan = Plan.of(_on_past_origins(tuning, length), length, sample.season, least_length, warmup=1)
    targets = plan.targets(plan.check(sample).y)
    space = [axis.searched for axis in axes.values()]
    optimizer = tuning.optimizer if trials is None else _within(tuning.optimizer, trials)
    losses: dict[tuple[float, ...], float] = {}
    failures: list[GreyexpError] = []

    def values_at(point: Array) -> Values:
        return {key: axis.value(x) for (key, axis), x in zip(axes.items(), point, strict=True)}

    def loss(values: Values) -> float:
        def predict(origin: int, horizon: int) -> tuple[Array, Array]:
            return np.empty(0), forecast(values, sample.window(0, origin), horizon)

        try:
            return float(plan.loss(targets, predict))
        except GreyexpError as error:
            failures.append(error)
            return math.inf

    def objective(candidates: Array) -> Array:
        scores = []
        for point in candidates[:, 0].T:
            values = values_at(point)
            key = tuple(values.values())
            if key not in losses:
                losses[key] = loss(values)
            scores.append(losses[key])
            task.done += 1
        return np.array([scores])

    with progress.task(f"Tuning {name}", optimizer.budget(space)) as task:
        optimum = optimizer.minimize(objective, space, 1, tuning.seed)
    if not np.isfinite(optimum.convergence[-1, 0]):
        cause = (
            failures[0]
            if failures
            else f"its {plan.metric.noun} is undefined. Choose another metric."
        )
        raise GreyexpError(f"no candidate could be scored while tuning {name}: ", cause)
    return Found(
        values_at(optimum.point[:, 0]), np.array([optimum.evaluations, optimum.convergence[:, 0]])
    )


def _on_past_origins(tuning: Tuning, length: int) -> Tuning:
    """Never on the fit itself: a flexible regressor can repeat its training data."""
    origins = tuning.origins or min(_USUAL_ORIGINS, max(1, length // 4))
    metric = "mape" if tuning.metric == "model_error" else tuning.metric
    return dataclasses.replace(tuning, origins=origins, metric=metric)


def _within(optimizer: Optimizer, trials: int) -> Optimizer:
    """The same optimizer, cut to about this many candidates."""
    if isinstance(optimizer, Swarm) and optimizer.budget(()) > trials:
        population = min(optimizer.population, max(optimizer.least_population, math.isqrt(trials)))
        return dataclasses.replace(
            optimizer, population=population, iterations=max(1, trials // population)
        )
    if isinstance(optimizer, Optuna):
        return dataclasses.replace(optimizer, trials=min(optimizer.trials, trials))
    if isinstance(optimizer, Grid):
        return dataclasses.replace(optimizer, points=min(optimizer.points, trials))
    return optimizer


def _is_whole(key: str, ranges: Mapping[str, Range], forecast: Forecaster, sample: Sample) -> bool:
    """Whether an argument takes whole numbers: its steps say so, or the library refuses a fraction."""
    limits = ranges[key]
    if limits.step is not None:
        return limits.low.is_integer() and limits.step.is_integer()
    if not _has_whole_ends(limits):
        return False
    # Some libraries' whole-number arguments refuse 2.0 too, so each of the others is tried as an
    # int.
    others = {name: _inside(other) for name, other in ranges.items()}
    try:
        forecast({**others, key: min(limits.low + 0.5, limits.high)}, sample, 1)
    except GreyexpError:
        return True
    return False


def _has_whole_ends(limits: Range) -> bool:
    return limits.low.is_integer() and limits.high.is_integer()


def _inside(limits: Range) -> float:
    """A value to try an argument with. Zero is avoided, since many arguments must be positive."""
    value = limits.low or min(1.0, limits.high)
    return int(value) if value.is_integer() else value
