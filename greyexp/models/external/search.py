"""Tunes a model that is fitted anew for every candidate: a short search on past origins."""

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

Values = Mapping[str, float]  # for each argument that is tuned
# Fits the model with some values to a sample, and forecasts so many steps.
Forecaster = Callable[[Values, Sample, int], Array]

_USUAL_ORIGINS = 5
_LOG_SCALE_RATIO = 100  # a positive range this wide is searched on a log scale


class Found(NamedTuple):
    """The best values, and the optimizer's progress towards them."""

    values: Values
    convergence: Array | None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Axis:
    """An argument's range, and how a coordinate of the optimizer becomes a value of it."""

    limits: Range
    whole: bool  # whether the argument takes only whole numbers

    @property
    def logarithmic(self) -> bool:
        """Whether the coordinate is the value's logarithm."""
        low, high = self.limits.low, self.limits.high
        return self.limits.step is None and low > 0 and high >= _LOG_SCALE_RATIO * low

    @property
    def searched(self) -> Range:
        """The range of the coordinate."""
        if self.logarithmic:
            return Range(math.log(self.limits.low), math.log(self.limits.high))
        return Range(self.limits.low, self.limits.high, self.limits.step)

    @property
    def middle(self) -> float:
        """The value in the middle of the searched range."""
        return self.value((self.searched.low + self.searched.high) / 2)

    def value(self, coordinate: float) -> float:
        """The allowed value that is nearest to a coordinate."""
        low, high, step = self.limits.low, self.limits.high, self.limits.step
        value = math.exp(coordinate) if self.logarithmic else float(coordinate)
        if step:
            # The small addend and the rounding undo float errors, as in 0.3 / 0.1 and 3 * 0.1.
            most_steps = math.floor((high - low) / step + 1e-9)
            steps = min(round((value - low) / step), most_steps)
            value = round(low + step * steps, 12)
        value = min(max(value, low), high)
        return round(value) if self.whole else value


class _Losses:
    """The loss of any values on the past origins. Values that come up again are not refitted."""

    def __init__(self, forecast: Forecaster, sample: Sample, plan: Plan) -> None:
        self.errors: list[GreyexpError] = []  # of the values that could not be fitted
        self._forecast = forecast
        self._sample = sample
        self._plan = plan
        self._targets = plan.targets(plan.check(sample).y)
        self._known: dict[tuple[float, ...], float] = {}

    def of(self, values: Values) -> float:
        key = tuple(values.values())
        if key not in self._known:
            self._known[key] = self._measure(values)
        return self._known[key]

    def _measure(self, values: Values) -> float:
        def predict(origin: int, horizon: int) -> tuple[Array, Array]:
            no_fitted_values = np.empty(0)
            return no_fitted_values, self._forecast(values, self._sample.window(0, origin), horizon)

        try:
            return float(self._plan.loss(self._targets, predict))
        except GreyexpError as error:
            self.errors.append(error)
            return math.inf


def search(
    name: str,
    ranges: Mapping[str, Range],
    forecast: Forecaster,
    sample: Sample,
    least_length: int,
    tuning: Tuning,
    trials: int | None,
) -> Found:
    """The values within `ranges` whose forecasts from the last training origins were best.

    `name` is the model's, for messages, and `least_length` the fewest points that it can be fitted
    to. The run's optimizer tries about `trials` candidates, or with None as many as it likes.
    """
    axes = {key: Axis(ranges[key], _is_whole(key, ranges, forecast, sample)) for key in ranges}
    length = len(sample.y)
    if length <= least_length:
        warning = (
            f"{length} points leave no origin to tune {name} on, "
            "so it took the middle of each range."
        )
        return Found({key: axis.middle for key, axis in axes.items()}, None, (warning,))

    plan = Plan.of(_on_past_origins(tuning, length), length, sample.season, least_length, warmup=1)
    losses = _Losses(forecast, sample, plan)
    space = [axis.searched for axis in axes.values()]
    optimizer = tuning.optimizer if trials is None else _limited(tuning.optimizer, trials)

    def values_at(point: Array) -> Values:
        return {key: axis.value(x) for (key, axis), x in zip(axes.items(), point, strict=True)}

    # Optimizers solve many problems at once. Here there is one, so that axis has only the index 0.
    with progress.task(f"Tuning {name}", optimizer.budget(space)) as task:

        def objective(candidates: Array) -> Array:
            scores = []
            for point in candidates[:, 0].T:
                scores.append(losses.of(values_at(point)))
                task.done += 1
            return np.array([scores])

        optimum = optimizer.minimize(objective, space, 1, tuning.seed)

    best_so_far = optimum.convergence[:, 0]
    if not np.isfinite(best_so_far[-1]):
        undefined = f"its {plan.metric.noun} is undefined. Choose another metric."
        cause = losses.errors[0] if losses.errors else undefined
        raise GreyexpError(f"no candidate could be scored while tuning {name}: ", cause)
    return Found(values_at(optimum.point[:, 0]), np.array([optimum.evaluations, best_so_far]))


def _on_past_origins(tuning: Tuning, length: int) -> Tuning:
    """The tuning with past origins, since a flexible regressor can repeat its training data."""
    origins = tuning.origins or min(_USUAL_ORIGINS, max(1, length // 4))
    metric = "mape" if tuning.metric == "model_error" else tuning.metric
    return dataclasses.replace(tuning, origins=origins, metric=metric)


def _limited(optimizer: Optimizer, trials: int) -> Optimizer:
    """The same optimizer, cut to about this many candidates."""
    if isinstance(optimizer, Swarm) and optimizer.budget(()) > trials:
        population = min(optimizer.population, max(optimizer.least_population, math.isqrt(trials)))
        iterations = max(1, trials // population)
        return dataclasses.replace(optimizer, population=population, iterations=iterations)
    if isinstance(optimizer, Optuna):
        return dataclasses.replace(optimizer, trials=min(optimizer.trials, trials))
    if isinstance(optimizer, Grid):
        return dataclasses.replace(optimizer, points=min(optimizer.points, trials))
    return optimizer


def _is_whole(key: str, ranges: Mapping[str, Range], forecast: Forecaster, sample: Sample) -> bool:
    """Whether an argument takes whole numbers: its step says so, or a fraction is refused."""
    limits = ranges[key]
    if limits.step is not None:
        return limits.low.is_integer() and limits.step.is_integer()
    if not (limits.low.is_integer() and limits.high.is_integer()):
        return False
    values = {name: _safe_value(other) for name, other in ranges.items()}
    values[key] = min(limits.low + 0.5, limits.high)
    try:
        forecast(values, sample, 1)
    except GreyexpError:
        return True
    return False


def _safe_value(limits: Range) -> float:
    """A value within the range that a library is likely to accept."""
    # Many arguments must be positive, and some that take whole numbers refuse 2.0.
    value = min(1.0, limits.high) if limits.low == 0 else limits.low
    return int(value) if value.is_integer() else value
