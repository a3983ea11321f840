"""Which periods a match's parameters suit best, and what tuning on the training data gives."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from greyexp.auditing.curves import Curves, ends_of, grid, grid_size
from greyexp.auditing.printed import PrintedTable
from greyexp.numerics.arrays import Array
from greyexp.optimizers.space import Range

BestFor = Literal["training", "training and test", "unclear"]

# An excess is the share by which an error lies above the least that was found.
_NO_EXCESS = 1e-4  # what rounding the parameters may add
_SMALL_EXCESS = 0.01  # what a search that stopped early may leave
# The test is only named if the training excess is so many times the excess with the test.
_CLEARLY_NEARER = 10
_MOST_GRID_POINTS = 50_000
_ZOOMS = 10
_SHRINKING = 0.5  # of the searched box, at each zoom


class _Budget(NamedTuple):
    scan: int  # points over the whole ranges
    zoom: int  # points around each best one, at each zoom


_BUDGET = _Budget(scan=4000, zoom=100)
_UNBATCHED_BUDGET = _Budget(scan=60, zoom=4)


@dataclass(frozen=True)
class _Excess:
    """A point's excess error on the training periods, and with the test periods counted too."""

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
    """The curve of a job that tunes the open numbers on the training data, by its defaults."""
    if curves.candidate.has_list_axes:
        preset = replace(curves.candidate, axes=())  # which tunes the list itself
        return Curves(preset, curves.table).as_run([])
    return curves.as_run(_search_ranges(curves, point))


def best_for(curves: Curves, point: Array, tuned: Array) -> BestFor:
    """The periods for which `point` is the best. `tuned` is its `tuned_curve`."""
    with np.errstate(all="ignore"):
        own = curves.at(point[:, None])[:, 0]
        own_mape, tuned_mape = _errors(curves.table, np.transpose([own, tuned]))[0, 0]
        if abs(own_mape - tuned_mape) <= _NO_EXCESS * own_mape:
            return "training"
        # A wrapper's numbers may have been chosen for the errors of the model inside it.
        base = curves.candidate.base()
        if base is not None:
            verdict = _excess(Curves(base, curves.table), point, None).best_for
            if verdict != "unclear":
                return verdict
        return _excess(curves, point, tuned).best_for


def _search_ranges(curves: Curves, point: Array) -> list[Range]:
    """The usual ranges, widened where the authors' numbers lie outside."""
    ranges = []
    for axis, value in zip(curves.candidate.axes, point.tolist(), strict=True):
        usual = axis.usual
        ranges.append(Range(min(usual.low, value), max(usual.high, value), usual.step))
    return ranges


def _errors(table: PrintedTable, curves: Array) -> Array:
    """The errors that authors minimise, shaped (periods counted, measure, curves).

    The measures are the MAPE and the RMSE. First come the training periods. If there is a test, all
    periods follow, then the mean of the two parts, and the test alone.
    """
    actual = table.actual[:, None]
    # A zero has no percentage error.
    relative = np.abs(curves - actual) / np.where(actual == 0, np.inf, np.abs(actual))
    squares = np.square(curves - actual)

    def over(periods: slice) -> Array:
        return np.array([relative[periods].mean(axis=0), np.sqrt(squares[periods].mean(axis=0))])

    training = over(table.scored_training)
    errors = [training]
    if table.test_size:
        test = over(table.test)
        errors += [over(slice(1, None)), (training + test) / 2, test]
    return np.nan_to_num(np.array(errors), nan=np.inf, posinf=np.inf)


def _excess(curves: Curves, point: Array, tuned: Array | None) -> _Excess:
    """The excess by whichever measure is kindest to the point."""
    table = curves.table
    ranges = _search_ranges(curves, point)
    own = _errors(table, curves.at(point[:, None]))[:, :, 0]
    least = _least_errors(curves, point, ranges)
    if tuned is not None:
        least = np.minimum(least, _errors(table, tuned[:, None])[:, :, 0])
    if curves.is_batched and _is_on_grid(point, ranges):
        # The authors may have searched only this grid, so they need do no better than its best.
        least_on_grid = _errors(table, curves.at(grid(ranges))).min(axis=2)
        least = np.maximum(least, least_on_grid)
    excess = np.nan_to_num(np.where(own <= least, 0, own / least - 1), nan=np.inf)
    return _Excess(training=float(excess[0].min()), with_test=float(excess[1:].min(initial=np.inf)))


def _is_on_grid(point: Array, ranges: list[Range]) -> bool:
    """Whether the point lies on the ranges' steps, and those are few enough to try them all."""
    if grid_size(ranges) > _MOST_GRID_POINTS:
        return False
    pairs = zip(point, ranges, strict=True)
    steps = np.array([(value - span.low) / (span.step or 1) for value, span in pairs])
    return np.allclose(steps, steps.round(), rtol=0, atol=1e-6)


def _least_errors(curves: Curves, point: Array, ranges: list[Range]) -> Array:
    """The least of each error in the ranges: a scan, then ever smaller boxes around each best."""
    if curves.candidate.axes[0].is_whole:
        every_value = curves.spread_points(0)
        return np.asarray(_errors(curves.table, curves.at(every_value)).min(axis=2))
    low, high = ends_of(ranges)
    budget = _BUDGET if curves.is_batched else _UNBATCHED_BUDGET
    random = np.random.default_rng(0)
    points = np.hstack([point[:, None], random.uniform(low, high, (len(point), budget.scan))])
    errors = _errors(curves.table, curves.at(points))
    points_per_axis = budget.scan ** (1 / len(point))
    reach = 2 * (high - low) / points_per_axis
    for zoom in range(_ZOOMS):
        best_points = points[:, np.unique(errors.argmin(axis=2))]
        centres = np.repeat(best_points, budget.zoom, axis=1)
        offsets = random.uniform(-1, 1, centres.shape) * reach * _SHRINKING**zoom
        near = np.clip(centres + offsets, low, high)
        points = np.hstack([points, near])
        errors = np.concatenate([errors, _errors(curves.table, curves.at(near))], axis=2)
    return np.asarray(errors.min(axis=2))
