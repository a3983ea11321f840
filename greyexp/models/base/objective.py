"""Turns a formula and many samples into one batched objective, and runs the optimizer on it."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn, Protocol

import numpy as np
from numpy.typing import NDArray

from greyexp.errors import GreyexpError
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Plan, Tuning
from greyexp.numerics.arrays import Array, positions_by
from greyexp.numerics.batching import each
from greyexp.optimizers.contract import Objective
from greyexp.optimizers.space import Range
from greyexp.runtime import progress

Params = Mapping[str, Any]

_BLOCK_VALUES = 40_000  # of one temporary array, so that a block's arrays stay in the cache
_PROBLEMS_AT_ONCE = 512
_PROBLEMS_A_THREAD = 16  # with fewer, threads mostly wait for the interpreter


@dataclass(frozen=True, eq=False)
class Batch:
    """Series of one length, side by side."""

    y: Array  # (points, series, 1)
    season: int = 1
    drivers: Array | None = None  # (drivers, points + horizon, series, 1)

    @classmethod
    def of(cls, samples: Sequence[Sample], with_drivers: bool, horizon: int = 0) -> "Batch":
        y = np.array([sample.y for sample in samples]).T.copy()[:, :, None]
        if not with_drivers or samples[0].drivers is None:
            return cls(y, samples[0].season)
        drivers = np.array([sample.drivers_ahead(horizon) for sample in samples])
        return cls(y, samples[0].season, drivers.T.copy()[..., None])

    def head(self, length: int, horizon: int) -> "Batch":
        drivers = None if self.drivers is None else self.drivers[:, : length + horizon]
        return Batch(self.y[:length], self.season, drivers)


class Rows(NamedTuple):
    """The input of a compiled kernel: one row a fold of a problem, padded to the longest."""

    values: Array  # divided by the mean size of the problem's series
    weights: Array  # of each point's absolute or squared error; zero where it is not scored
    spans: NDArray[np.int64]  # the problem, the length to fit on, and the length to predict
    parameters: Mapping[str, float | Range]
    squared: bool

    def sources(self, defaults: Mapping[str, float]) -> tuple[NDArray[np.int64], Array]:
        """For each of a kernel's parameters: its place among the tuned ones or -1, and its fixed value."""
        tuned = [name for name, value in self.parameters.items() if isinstance(value, Range)]
        slots = [tuned.index(name) if name in tuned else -1 for name in defaults]
        fixed = [
            value if name in tuned else self.parameters.get(name, value)
            for name, value in defaults.items()
        ]
        return np.array(slots, dtype=np.int64), np.array(fixed, dtype=float)


RowScorer = Callable[[Rows], Objective]


class Tunable(Protocol):
    """What tuning asks of a model. `Formula` has all of it, and explains each method."""

    @property
    def name(self) -> str: ...

    @property
    def uses_drivers(self) -> bool: ...

    def least_length(self, season: int) -> int: ...

    def warmup(self, season: int) -> int: ...

    def parameters(self, season: int) -> dict[str, float | Range]: ...

    def predict(self, batch: Batch, params: Params, horizon: int) -> Sequence[Any]: ...

    def row_scorer(self, season: int) -> RowScorer | None: ...


class Choice(NamedTuple):
    params: Mapping[str, float]
    convergence: Array | None = None
    warnings: tuple[str, ...] = ()


def tune_all(
    model: Tunable, samples: Sequence[Sample], tuning: Tuning
) -> list[Choice | GreyexpError]:
    """The best parameters for each of some samples that share their season."""
    parameters = model.parameters(samples[0].season)
    space = [value for value in parameters.values() if isinstance(value, Range)]
    if not space:
        return [Choice(parameters)] * len(samples)  # type: ignore[arg-type]
    plans = {
        length: plan_for(model, length, samples[0].season, tuning)
        for length in {len(s.y) for s in samples}
    }
    outcomes: list[Any] = each(lambda sample: plans[len(sample.y)].check(sample), samples)
    ready = [position for position, outcome in enumerate(outcomes) if isinstance(outcome, Sample)]
    optimizer = tuning.optimizer
    threads = (
        max(1, min(tuning.workers, len(ready) // _PROBLEMS_A_THREAD))
        if optimizer.steps_together
        else 1
    )
    most = _PROBLEMS_AT_ONCE if optimizer.steps_together else 1
    count = threads * math.ceil(len(ready) / most / threads)

    def solve(positions: list[int]) -> None:
        def counted(candidates: Array) -> Array:
            scores = objective(candidates)
            task.done += scores.size
            return scores

        with np.errstate(all="ignore"):
            objective = objective_for(model, [samples[position] for position in positions], tuning)
            optimum = optimizer.minimize(counted, space, len(positions), tuning.seed)
        for position, point, convergence in zip(
            positions, optimum.point.T.tolist(), optimum.convergence.T, strict=True
        ):
            plan = plans[len(samples[position].y)]
            if math.isfinite(convergence[-1]):
                chosen = _filled(parameters, point)
                outcomes[position] = Choice(
                    chosen,
                    np.array([optimum.evaluations, convergence]),
                    plan.warnings + _edge_warnings(parameters, chosen),
                )
            else:
                outcomes[position] = GreyexpError(
                    f"no candidate for {model.name} has a finite {plan.metric.noun}: "
                    "either the "
                    f"model overflows, or {plan.metric.undefined}. Change the ranges or the metric."
                )

    # Dealing the problems out in turn gives every thread a like share of long and short ones.
    shares = [ready[first::count] for first in range(count)]
    with progress.task(f"Tuning {model.name}", optimizer.budget(space) * len(ready)) as task:
        if threads == 1:
            for share in shares:
                solve(share)
        else:
            pool = ThreadPoolExecutor(threads)
            try:
                list(pool.map(solve, shares))
            finally:
                pool.shutdown(cancel_futures=True)
    return outcomes


def plan_for(model: Tunable, length: int, season: int, tuning: Tuning) -> Plan:
    return Plan.of(tuning, length, season, model.least_length(season), model.warmup(season))


def objective_for(model: Tunable, samples: Sequence[Sample], tuning: Tuning) -> Objective:
    season = samples[0].season
    groups = [
        (positions, plan_for(model, len(samples[positions[0]].y), season, tuning))
        for positions in positions_by(samples, lambda sample: len(sample.y))
    ]
    weighting = groups[0][1].metric.weighting
    scorer = (
        model.row_scorer(season) if weighting and _keeps_compiled_formula(type(model)) else None
    )
    if scorer is None or weighting is None:
        return _array_objective(model, samples, groups)
    objective = scorer(_rows(model.parameters(season), samples, groups))
    return (lambda candidates: np.sqrt(objective(candidates))) if weighting.root else objective


def _keeps_compiled_formula(cls: type) -> bool:
    """Whether the class still predicts as the ancestor that wrote its compiled scorer does.

    Any method of a user's subclass may change the prediction, so then it is tuned on `predict`
    itself.
    """
    for ancestor in cls.__mro__:
        if "row_scorer" in vars(ancestor):
            return True
        methods = {
            name
            for name, value in vars(ancestor).items()
            if hasattr(value, "__get__") and not name.startswith("__") and name != "validate"
        }
        if methods & {"predict", "time_response"} or (
            methods and not ancestor.__module__.startswith("greyexp.")
        ):
            return False
    return False


def _edge_warnings(
    parameters: Mapping[str, float | Range], chosen: Mapping[str, float]
) -> tuple[str, ...]:
    """A value on the edge of its range was set by the range, and not by the data."""
    edges = []
    for name, axis in parameters.items():
        # A starting state's shifts have ranges that the user cannot set.
        if (
            isinstance(axis, Range)
            and not name.endswith("_shift")
            and (end := axis.edge_at(chosen[name]))
        ):
            edges.append(
                f"{name} = {chosen[name]:.4g} is the {end} end of {axis.low:g} to {axis.high:g}"
            )
    if not edges:
        return ()
    return (
        f"Tuning ended on the edge of a range ({'; '.join(edges)}). "
        "A better value may lie beyond it: widen the range, if the model allows.",
    )


class _Parameters(dict[str, Any]):
    """The values that `predict` reads. A name that is no parameter gets an explanation."""

    def __missing__(self, name: str) -> NoReturn:
        raise GreyexpError(
            f"predict reads params[{name!r}], but the model has no such parameter. "
            f"Declare it in the class, with its type: `{name}: float | Range = Range(0, 1)`."
        )


def as_params(values: Mapping[str, Any]) -> Params:
    """The mapping that a formula's `predict` is given."""
    return _Parameters(values)


def _filled(parameters: Mapping[str, float | Range], tuned: Any) -> dict[str, Any]:
    values = iter(tuned)
    return {
        name: next(values) if isinstance(value, Range) else value
        for name, value in parameters.items()
    }


def _array_objective(
    model: Tunable, samples: Sequence[Sample], groups: list[tuple[list[int], Plan]]
) -> Objective:
    parameters = model.parameters(samples[0].season)
    blocks = []
    for positions, plan in groups:
        size = max(1, _BLOCK_VALUES // (32 * len(samples[positions[0]].y)))
        for first in range(0, len(positions), size):
            members = positions[first : first + size]
            batch = Batch.of([samples[position] for position in members], model.uses_drivers)
            blocks.append((np.array(members), batch, plan, plan.targets(batch.y)))

    def loss(batch: Batch, plan: Plan, targets: Any, candidates: Array) -> Array:
        params = as_params(_filled(parameters, candidates))

        def predict(length: int, horizon: int) -> tuple[Array, Array]:
            fitted, future = model.predict(batch.head(length, horizon), params, horizon)[:2]
            shape = candidates.shape[1:]
            return np.broadcast_to(fitted, (length, *shape)), np.broadcast_to(
                future, (horizon, *shape)
            )

        return plan.loss(targets, predict)

    def objective(candidates: Array) -> Array:
        scores: Array = np.empty(candidates.shape[1:])
        for members, batch, plan, targets in blocks:
            width = max(32, _BLOCK_VALUES // batch.y.size)
            for first in range(0, scores.shape[1], width):
                part = slice(first, first + width)
                scores[members, part] = loss(batch, plan, targets, candidates[:, members, part])
        return scores

    return objective


def _rows(
    parameters: Mapping[str, float | Range],
    samples: Sequence[Sample],
    groups: list[tuple[list[int], Plan]],
) -> Rows:
    longest = max(len(sample.y) for sample in samples)
    values, weights = [], []
    spans: list[tuple[int, int, int]] = []
    weighting = groups[0][1].metric.weighting
    assert weighting is not None
    for positions, plan in groups:
        y = np.array([samples[position].y for position in positions]).T
        size, targets = np.abs(y).mean(axis=0), plan.targets(y)
        unit = size**2 if weighting.squared else size
        shares = np.broadcast_to(
            weighting.weights(targets) * unit / len(targets.actual), targets.actual.shape
        )
        scaled = np.zeros((len(positions), longest))
        scaled[:, : len(y)] = (y / size).T
        used = 0
        for length, first, stop in plan.folds:
            fold_weights = np.zeros_like(scaled)
            fold_weights[:, first:stop] = shares[used : used + stop - first].T
            used += stop - first
            values.append(scaled)
            weights.append(fold_weights)
            spans.extend((position, length, stop) for position in positions)
    return Rows(
        np.concatenate(values),
        np.concatenate(weights),
        np.array(spans, np.int64),
        parameters,
        weighting.squared,
    )
