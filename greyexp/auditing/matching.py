"""Finds, for each column, the simplest candidate that gives its printed values."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from greyexp.auditing import candidates
from greyexp.auditing.curves import Curves
from greyexp.auditing.descent import Targets, descend
from greyexp.auditing.printed import Column, PrintedTable
from greyexp.errors import GreyexpError
from greyexp.numerics.arrays import Array
from greyexp.runtime import progress

# The largest gaps, in units of the last printed digit.
_ROUNDED = 0.5 + 1e-6  # what rounding leaves
_TOLERANCE = 1.0  # what cutting digits off leaves, and a match may have
# So many cells must agree beyond one for each open number, or anything could be made to fit.
_SPARE_CELLS = 3
_LEAST_CELLS = 2  # for a candidate without open numbers that gives every cell
_MOST_DECIMALS = 12  # of a number that is reported
_SHORTENING_COST = 1.01  # dropping decimals may widen the largest gap by this factor


class _Search(NamedTuple):
    points: int  # how many are scored
    descents: int  # from how many of the best a descent starts


# By the count of open numbers.
_SEARCH = {1: _Search(400, 4), 2: _Search(1500, 8), 3: _Search(4000, 24)}
_STRUCTURE_SEARCH = {1: _Search(60, 2), 2: _Search(300, 3)}  # brief, as there are so many
_UNBATCHED_SEARCH = {1: _Search(24, 1), 2: _Search(80, 2)}  # for wrappers: each point is a fit


@dataclass(frozen=True, eq=False)
class Trial:
    """A candidate at one point, held against one column."""

    curves: Curves
    column: Column
    point: Array
    gaps: Array  # in units of the last printed digit

    @property
    def missed_cells(self) -> list[int]:
        """The positions of the cells that the curve does not give."""
        return np.flatnonzero(np.abs(self.gaps) > _TOLERANCE).tolist()

    @property
    def misprint(self) -> int | None:
        """The position of the one cell that a match does not give."""
        missed = self.missed_cells
        return missed[0] if len(missed) == 1 else None

    @property
    def is_match(self) -> bool:
        """Whether it gives all cells but at most one, and enough of them to mean something."""
        missed, numbers = len(self.missed_cells), len(self.point)
        if missed > 1:
            return False
        needed = _SPARE_CELLS + numbers if numbers or missed else _LEAST_CELLS
        return self.column.cells - missed >= needed

    @property
    def is_whole_match(self) -> bool:
        """Whether it is a match without a misprint."""
        return self.is_match and self.misprint is None

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """Lower is better: whole matches, then those with a misprint, and each by its distance."""
        squares = np.sort(np.square(self.gaps))
        if not self.is_whole_match:
            squares = squares[:-1]  # the worst cell may be a misprint
        # Each open number must halve the distance, or the most flexible model would always win.
        distance = np.sqrt(squares.sum()) * 2 ** len(self.point)
        # Rounding lets the earlier of two candidates win where they are the same model.
        return not self.is_match, not self.is_whole_match, float(f"{distance:.3g}")


def best_trials(table: PrintedTable) -> list[Trial | None]:
    """For each column its match, or else the nearest candidate. None if no model takes the data."""
    best: dict[Column, Trial] = {}
    with np.errstate(all="ignore"):
        _try_in_turn(candidates.named(), table, table.columns, best)
        matched = {column for column, trial in best.items() if trial.is_match}
        unmatched = [column for column in table.columns if column not in matched]
        if unmatched:
            _try_in_turn(candidates.structures(), table, unmatched, best)
        tidied = {
            column: _with_usual_weight(_with_short_numbers(trial)) for column, trial in best.items()
        }
    return [tidied.get(column) for column in table.columns]


def _try_in_turn(
    ordered: Sequence[candidates.Candidate],
    table: PrintedTable,
    columns: list[Column],
    best: dict[Column, Trial],
) -> None:
    """Update `best`. Equally simple candidates compete, and a whole match then settles a column."""
    with progress.task("Models", len(ordered)) as task:
        for _, equally_simple in itertools.groupby(ordered, lambda each: each.complexity):
            for candidate in equally_simple:
                for trial in _trials(Curves(candidate, table), columns):
                    if trial.column not in best or _is_better(trial, best[trial.column]):
                        best[trial.column] = trial
                task.done += 1
            settled = {column for column, trial in best.items() if trial.is_whole_match}
            columns = [column for column in columns if column not in settled]
            if not columns:
                return


def _is_better(trial: Trial, best: Trial) -> bool:
    """A match yields to a more complex candidate only if that one does without its misprint."""
    is_more_complex = trial.curves.candidate.complexity > best.curves.candidate.complexity
    if best.is_match and is_more_complex:
        return trial.is_whole_match and not best.is_whole_match
    return trial.rank < best.rank


def _trials(curves: Curves, columns: list[Column]) -> list[Trial]:
    """One candidate's best points for each column, from which the caller chooses."""
    if not curves.takes_data:
        return []
    if not curves.candidate.axes:
        gaps = Targets.of(columns).gaps(curves.at(np.empty((0, 1))))
        return [
            Trial(curves, column, np.empty(0), its_gaps)
            for column, its_gaps in zip(columns, gaps.T, strict=True)
        ]
    starts, problems = _starts(curves, columns)
    points, gaps = descend(curves, Targets.of(problems), starts, skip_worst_cell=True)
    trials = [
        Trial(curves, column, point, its_gaps)
        for column, point, its_gaps in zip(problems, points.T, gaps.T, strict=True)
    ]
    return trials + [_refitted_to_every_cell(trial) for trial in trials if trial.is_match]


def _starts(curves: Curves, columns: list[Column]) -> tuple[Array, list[Column]]:
    """The points from which to descend, and the column that each is for."""
    if curves.candidate.has_list_axes:
        starts = [_starts_for_exponents(curves)] * len(columns)
    else:
        starts = _starts_from_scan(curves, columns)
    problems = []
    for column, its_starts in zip(columns, starts, strict=True):
        problems += [column] * its_starts.shape[1]
    return np.hstack(starts), problems


def _starts_from_scan(curves: Curves, columns: list[Column]) -> list[Array]:
    """For each column, the best few of many evenly spread points."""
    if not curves.is_batched:
        searches = _UNBATCHED_SEARCH
    elif curves.candidate.is_structure:
        searches = _STRUCTURE_SEARCH
    else:
        searches = _SEARCH
    search = searches[len(curves.candidate.axes)]
    points = curves.spread_points(search.points)
    scanned = curves.at(points)
    starts = []
    for column in columns:
        squares = np.square(Targets.of([column]).gaps(scanned))
        distances = np.sort(squares, axis=0)[:-1].sum(axis=0)  # the worst cell may be a misprint
        starts.append(_first_apart(points[:, distances.argsort()], curves, search.descents))
    return starts


def _first_apart(points: Array, curves: Curves, count: int) -> Array:
    """The first `count` points that are no neighbours. Those would all descend into one valley."""
    widths = np.array([[axis.usual.high - axis.usual.low] for axis in curves.candidate.axes])
    points_per_axis = points.shape[1] ** (1 / len(points))
    neighbourhood = 2 * widths / points_per_axis
    chosen: list[Array] = []
    while len(chosen) < count and points.size:
        first = points[:, :1]
        chosen.append(first)
        points = points[:, (np.abs(points - first) > neighbourhood).any(axis=0)]
    return np.hstack(chosen)


def _starts_for_exponents(curves: Curves) -> Array:
    """WANGBM has too many numbers to scan. Start at the tuned ones, at zero and at their median."""
    preset = replace(curves.candidate, axes=()).model([])
    (fit,) = preset.fit_all([curves.table.training], curves.tuning)
    params = {} if isinstance(fit, GreyexpError) else fit.params
    exponents = [value for key, value in params.items() if key.endswith(".n")]
    tuned = np.array(exponents or [0.0] * len(curves.candidate.axes))[:, None]
    return np.hstack([tuned, np.zeros_like(tuned), np.full_like(tuned, np.median(tuned))])


def _refitted_to_every_cell(trial: Trial) -> Trial:
    points, gaps = descend(trial.curves, Targets.of([trial.column]), trial.point[:, None])
    return replace(trial, point=points[:, 0], gaps=gaps[:, 0])


def _with_short_numbers(trial: Trial) -> Trial:
    """The same curve from numbers with as few decimals as will do, as the authors' usually have."""
    if not len(trial.point):
        return trial
    if not trial.is_match:
        trial = _refitted_to_every_cell(trial)
    curves, point = trial.curves, trial.point
    targets = Targets.of([trial.column] * (_MOST_DECIMALS + 1))  # a problem for each rounding
    if trial.is_match and trial.misprint is not None:
        targets.weights[trial.misprint] = 0
    is_compared = targets.weights[:, 0] > 0
    allowed_gap = _SHORTENING_COST * np.abs(trial.gaps[is_compared]).max()
    if trial.is_match:
        allowed_gap = max(_ROUNDED, min(allowed_gap, _TOLERANCE))

    # Where descents are cheap, the numbers are rounded one more at a time, so that the others can
    # make up for it.
    held_counts = range(1, len(point) + 1) if curves.is_batched else [len(point)]
    for count in held_counts:
        starts = np.clip(_roundings(point, count), *curves.limits)
        points, gaps = descend(curves, targets, starts, held=range(count))
        fitting = np.flatnonzero(np.abs(gaps).max(axis=0) <= allowed_gap)
        if len(fitting):
            point = points[:, fitting[0]]
    gaps = Targets.of([trial.column]).gaps(curves.at(point[:, None]))
    return replace(trial, point=point, gaps=gaps[:, 0])


def _roundings(point: Array, count: int) -> Array:
    """Copies of `point` whose first `count` numbers are rounded to 0, 1, 2, … decimals."""
    copies = np.repeat(point[:, None], _MOST_DECIMALS + 1, axis=1)
    numbers = point[:count].tolist()
    for decimals in range(_MOST_DECIMALS + 1):
        # Adding zero turns −0.0 into 0.0.
        copies[:count, decimals] = [round(number, decimals) + 0.0 for number in numbers]
    return copies


def _with_usual_weight(trial: Trial) -> Trial:
    """A background weight of one half counts as fixed, since nearly every paper takes it."""
    candidate = trial.curves.candidate
    for position, axis in enumerate(candidate.axes):
        if axis.key.endswith("lam") and trial.point[position] == candidates.USUAL_LAM:
            fixed = candidate.with_fixed(axis, candidates.USUAL_LAM)
            curves = replace(trial.curves, candidate=fixed)
            return replace(trial, curves=curves, point=np.delete(trial.point, position))
    return trial
