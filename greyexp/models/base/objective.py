"""Builds the function that an optimizer minimises, for one formula and many series at once.

Each series is a "problem", and a set of parameter values is a "candidate". `objective_for` gives a
function from candidates to their losses. It calls the model's compiled scorer on `Rows` if there is
one, and otherwise its `predict` on a `Batch`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn, Protocol

import numpy as np
from numpy.typing import NDArray

from greyexp.config.registry import is_shipped_class
from greyexp.errors import GreyexpError
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Plan, Tuning
from greyexp.numerics.arrays import Array, positions_by
from greyexp.numerics.metrics import Errors, Weighting
from greyexp.optimizers.contract import Objective
from greyexp.optimizers.space import Range

# What `predict` reads: for each parameter, a float or an array shaped (series, candidates).
Params = Mapping[str, Any]

# `predict` is called on blocks of about this many values, so that its arrays stay in the cache.
_BLOCK_VALUES = 40_000
# A block has room for at least this many candidates, which is a whole swarm of the usual size.
_BLOCK_CANDIDATES = 32


@dataclass(frozen=True, eq=False)
class Batch:
    """Series of one length, side by side. The last axis broadcasts over the candidates."""

    y: Array  # (points, series, 1)
    season: int = 1
    drivers: Array | None = None  # (drivers, points + horizon, series, 1)

    @classmethod
    def of(cls, samples: Sequence[Sample], with_drivers: bool, horizon: int = 0) -> "Batch":
        """The samples' values and, if wanted, their drivers up to `horizon` periods ahead."""
        y = np.array([sample.y for sample in samples]).T.copy()[:, :, None]
        if not with_drivers or samples[0].drivers is None:
            return cls(y, samples[0].season)
        drivers = np.array([sample.drivers_ahead(horizon) for sample in samples])
        return cls(y, samples[0].season, drivers.T.copy()[..., None])

    def head(self, length: int, horizon: int) -> "Batch":
        """The first `length` points, with drivers for `horizon` more."""
        drivers = None if self.drivers is None else self.drivers[:, : length + horizon]
        return Batch(self.y[:length], self.season, drivers)


class Rows(NamedTuple):
    """The input of a compiled scorer: a row for each fold of each problem, padded with zeros."""

    values: Array  # the series, divided by the mean of its absolute values
    weights: Array  # of each point's absolute or squared error; zero where it is not scored
    spans: NDArray[np.int64]  # the problem, the length to fit on, and the length to predict
    parameters: Mapping[str, float | Range]
    squared: bool  # whether the errors are squared

    def sources(self, defaults: Mapping[str, float]) -> tuple[NDArray[np.int64], Array]:
        """Where a kernel finds each of the parameters that `defaults` names.

        The first array has the parameter's position among the tuned ones, or -1 if it is fixed. The
        second has the fixed value, which is the default if the model has no such parameter.
        """
        tuned = [name for name, value in self.parameters.items() if isinstance(value, Range)]
        slots = [tuned.index(name) if name in tuned else -1 for name in defaults]
        fixed = [
            default if name in tuned else self.parameters.get(name, default)
            for name, default in defaults.items()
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


def fill_ranges(parameters: Mapping[str, float | Range], tuned: Iterable[Any]) -> dict[str, Any]:
    """The parameters, with each range replaced by the next of the `tuned` values.

    >>> fill_ranges({"lam": 0.5, "n": Range(-1, 1)}, [0.2])
    {'lam': 0.5, 'n': 0.2}
    """
    values = iter(tuned)
    return {
        name: next(values) if isinstance(value, Range) else value
        for name, value in parameters.items()
    }


def plan_for(model: Tunable, length: int, season: int, tuning: Tuning) -> Plan:
    """The points on which this model is scored, for series of one length."""
    return Plan.of(tuning, length, season, model.least_length(season), model.warmup(season))


class _Group(NamedTuple):
    """The problems whose series have one length, and so one plan."""

    positions: list[int]
    length: int
    plan: Plan


def objective_for(model: Tunable, samples: Sequence[Sample], tuning: Tuning) -> Objective:
    """The objective with a problem for each sample. The samples share their season."""
    season = samples[0].season
    groups = []
    for positions in positions_by(samples, lambda sample: len(sample.y)):
        length = len(samples[positions[0]].y)
        groups.append(_Group(positions, length, plan_for(model, length, season, tuning)))

    # A compiled scorer can only add up weighted errors, and not every metric is such a sum.
    weighting = groups[0].plan.metric.weighting
    if weighting is None or not _scorer_matches_predict(type(model)):
        return _array_objective(model, samples, groups)
    scorer = model.row_scorer(season)
    if scorer is None:
        return _array_objective(model, samples, groups)
    objective = scorer(_rows(model.parameters(season), samples, groups, weighting))
    if weighting.root:
        return lambda candidates: np.sqrt(objective(candidates))
    return objective


def _scorer_matches_predict(cls: type) -> bool:
    """Whether the class still predicts as the ancestor that wrote its `row_scorer` does."""
    for ancestor in cls.__mro__:
        if "row_scorer" in vars(ancestor):
            return True
        if _may_change_prediction(ancestor):
            return False
    return False


def _may_change_prediction(cls: type) -> bool:
    """In a shipped class only some methods do. In a user's class, any method or property may."""
    methods = {
        name
        for name, value in vars(cls).items()
        if hasattr(value, "__get__") and not name.startswith("__")
    }
    if is_shipped_class(cls):
        return bool(methods & {"predict", "time_response", "_specify", "_solved"})
    return bool(methods - {"validate"})


class _Block(NamedTuple):
    """Some problems of one group, which one call of `predict` takes."""

    positions: NDArray[np.int64]
    batch: Batch
    plan: Plan
    targets: Errors


def _array_objective(model: Tunable, samples: Sequence[Sample], groups: list[_Group]) -> Objective:
    """The objective that calls `predict`, on one block of problems and candidates at a time."""
    parameters = model.parameters(samples[0].season)
    blocks = [block for group in groups for block in _blocks(model, samples, group)]

    def loss(block: _Block, candidates: Array) -> Array:
        params = as_params(fill_ranges(parameters, candidates))
        shape = candidates.shape[1:]

        def predict(length: int, horizon: int) -> tuple[Array, Array]:
            fitted, future = model.predict(block.batch.head(length, horizon), params, horizon)[:2]
            fitted = np.broadcast_to(fitted, (length, *shape))
            future = np.broadcast_to(future, (horizon, *shape))
            return fitted, future

        return block.plan.loss(block.targets, predict)

    def objective(candidates: Array) -> Array:
        scores: Array = np.empty(candidates.shape[1:])
        for block in blocks:
            width = max(_BLOCK_CANDIDATES, _BLOCK_VALUES // block.batch.y.size)
            for first in range(0, scores.shape[1], width):
                some = slice(first, first + width)
                scores[block.positions, some] = loss(block, candidates[:, block.positions, some])
        return scores

    return objective


def _blocks(model: Tunable, samples: Sequence[Sample], group: _Group) -> list[_Block]:
    size = max(1, _BLOCK_VALUES // (_BLOCK_CANDIDATES * group.length))
    blocks = []
    for first in range(0, len(group.positions), size):
        positions = group.positions[first : first + size]
        batch = Batch.of([samples[position] for position in positions], model.uses_drivers)
        blocks.append(_Block(np.array(positions), batch, group.plan, group.plan.targets(batch.y)))
    return blocks


def _rows(
    parameters: Mapping[str, float | Range],
    samples: Sequence[Sample],
    groups: list[_Group],
    weighting: Weighting,
) -> Rows:
    longest = max(group.length for group in groups)
    values, weights = [], []
    spans: list[tuple[int, int, int]] = []
    for positions, length, plan in groups:
        y = np.array([samples[position].y for position in positions]).T
        scale = np.abs(y).mean(axis=0)
        scaled = np.zeros((len(positions), longest))
        scaled[:, :length] = (y / scale).T
        point_weights = _point_weights(plan.targets(y), scale, weighting)
        used = 0  # the rows of `point_weights` that belong to earlier folds
        for fold in plan.folds:
            count = fold.stop - fold.first
            fold_weights = np.zeros_like(scaled)
            fold_weights[:, fold.first : fold.stop] = point_weights[used : used + count].T
            used += count
            values.append(scaled)
            weights.append(fold_weights)
            spans.extend((position, fold.length, fold.stop) for position in positions)
    return Rows(
        values=np.concatenate(values),
        weights=np.concatenate(weights),
        spans=np.array(spans, np.int64),
        parameters=parameters,
        squared=weighting.squared,
    )


def _point_weights(targets: Errors, scale: Array, weighting: Weighting) -> Array:
    """Weights, shaped (scored points, series), that turn scaled errors into the metric's mean."""
    unit = scale**2 if weighting.squared else scale
    weights = weighting.weights(targets) * unit / len(targets.actual)
    return np.broadcast_to(weights, targets.actual.shape)
