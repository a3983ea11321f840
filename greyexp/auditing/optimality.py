"""Which periods a match's parameters suit best, and what tuning on the training data alone gives."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from greyexp.auditing.curves import Curves, lattice, lattice_size
from greyexp.auditing.printed import PrintedTable
from greyexp.numerics.arrays import Array
from greyexp.optimizers.space import Range

BestFor = Literal["training", "training and test", "unclear"]

# An excess is the share by which an error lies above the least that was found.
_NO_EXCESS = 1e-4  # what rounding the parameters may add
_SMALL_EXCESS = 0.01  # what a search that stopped early may leave
_CLEARLY_NEARER = (
    10  # the training excess must be so many times the other, before the test is named
)
_MOST_LATTICE_POINTS = 50_000
_ZOOMS, _SHRINKING = 10, 0.5
_BUDGET, _SLOW_BUDGET = (4000, 100), (60, 4)  # points over the whole range, and for each zoom


@dataclass(frozen=True)
class Excess:
    """How far a point is from the best for the training data, and from the best with the test counted."""

    training: float
    with_test: float

    @property
    def best_for(self) -> BestFor:
        if self.training <= _NO_EXCESS:
            return "training"
        if self.with_test > self.training:
            return "training" if self.training <= _SMALL_EXCESS else "unclear"
        is_clear = self.training > _CLEARLY_NEARER * max(self.with_test, _NO_EXCESS)
        return "training and test" if is_clear and self.with_test <= _SMALL_EXCESS else "unclear"


def tuned_curve(curves: Curves, point: Array) -> Array:
    """What a job gives that tunes the open numbers on the training data, with the default settings."""
    if curves.candidate.lists_numbers:
        return replace(curves, candidate=replace(curves.candidate, axes=())).as_run([])
    return curves.as_run(search_ranges(curves, point))


def search_ranges(curves: Curves, point: Array) -> list[Range]:
    """The usual ranges, widened where the authors' numbers lie outside."""
    pairs = zip((axis.usual for axis in curves.candidate.axes), point.tolist(), strict=True)
    return [
        Range(min(usual.low, value), max(usual.high, value), usual.step) for usual, value in pairs
    ]


def best_for(curves: Curves, point: Array, tuned: Array) -> BestFor:
    """A wrapper's numbers may have been chosen for its own errors, or for those of the model inside."""
    with np.errstate(all="ignore"):
        own, of_tuning = errors(
            curves.table, np.transpose([curves.at(point[:, None])[:, 0], tuned])
        )[0, 0]
        if abs(own - of_tuning) <= _NO_EXCESS * own:
            return "training"
        base = curves.candidate.base()
        inner = _excess(Curves(base, curves.table), point, None).best_for if base else "unclear"
        return inner if inner != "unclear" else _excess(curves, point, tuned).best_for


def errors(table: PrintedTable, curves: Array) -> Array:
    """The errors that authors minimise, shaped (periods counted, measure, curves).

    The measures are the MAPE and the RMSE. First come the training periods. If there is a test, all
    periods follow, then the mean of the two parts, and the test alone.
    """
    actual, split = table.actual[:, None], len(table.training.y)
    # A zero has no percentage error.
    relative = np.abs(curves - actual) / np.where(actual == 0, np.inf, np.abs(actual))
    squares = np.square(curves - actual)

    def over(periods: slice) -> Array:
        return np.array([relative[periods].mean(axis=0), np.sqrt(squares[periods].mean(axis=0))])

    found = [over(slice(1, split))]
    if table.test_size:
        test = over(slice(split, None))
        found += [over(slice(1, None)), (found[0] + test) / 2, test]
    return np.nan_to_num(np.array(found), nan=np.inf, posinf=np.inf)


def _excess(curves: Curves, point: Array, tuned: Array | None) -> Excess:
    """Against a free search, and against the preset's grid if the point lies on it; the kinder counts."""
    table, ranges = curves.table, search_ranges(curves, point)
    own = errors(table, curves.at(point[:, None]))[:, :, 0]
    least = _least_errors(curves, point, ranges)
    if tuned is not None:
        least = np.minimum(least, errors(table, tuned[:, None])[:, :, 0])
    if curves.is_batched and _is_on_lattice(point, ranges):
        least = np.maximum(least, errors(table, curves.at(lattice(ranges))).min(axis=2))
    excess = np.nan_to_num(np.where(own <= least, 0, own / least - 1), nan=np.inf)
    return Excess(float(excess[0].min()), float(excess[1:].min(initial=np.inf)))


def _is_on_lattice(point: Array, ranges: list[Range]) -> bool:
    steps = np.array(
        [(value - each.low) / (each.step or 1) for value, each in zip(point, ranges, strict=True)]
    )
    return lattice_size(ranges) <= _MOST_LATTICE_POINTS and np.allclose(
        steps, steps.round(), 0, 1e-6
    )


def _least_errors(curves: Curves, point: Array, ranges: list[Range]) -> Array:
    """The least of each error within the ranges: a scan, and then ever smaller boxes around each best."""
    if curves.candidate.axes[0].is_whole:
        return np.asarray(errors(curves.table, curves.at(curves.spread(0))).min(axis=2))
    low, high = np.array([each.extremes() for each in ranges], dtype=float).T[:, :, None]
    scanned, each_zoom = _BUDGET if curves.is_batched else _SLOW_BUDGET
    random = np.random.default_rng(0)
    points = np.hstack([point[:, None], random.uniform(low, high, (len(point), scanned))])
    found = errors(curves.table, curves.at(points))
    reach = 2 * (high - low) / scanned ** (1 / len(point))
    for zoom in range(_ZOOMS):
        centres = np.repeat(points[:, np.unique(found.argmin(axis=2))], each_zoom, axis=1)
        near = np.clip(
            centres + random.uniform(-1, 1, centres.shape) * reach * _SHRINKING**zoom, low, high
        )
        points = np.hstack([points, near])
        found = np.concatenate([found, errors(curves.table, curves.at(near))], axis=2)
    return np.asarray(found.min(axis=2))
