"""Finds, for each column, the simplest candidate that gives its printed values."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from greyexp.auditing import candidates
from greyexp.auditing.curves import Curves
from greyexp.auditing.descent import Targets, descend
from greyexp.auditing.printed import Column, PrintedTable
from greyexp.numerics.arrays import Array
from greyexp.runtime import progress

# In units of the last printed digit. Rounding leaves half a unit, and cutting digits off leaves
# one.
_ROUNDED, _TOLERANCE = 0.5 + 1e-6, 1.0
_SPARE_CELLS = (
    3  # that must agree beyond one for each number found, or anything could be made to fit
)
_MOST_DIGITS = 12
# By the count of numbers to find: how many points are scored, and from how many of the best a
# descent starts.
_SEARCH = {1: (400, 4), 2: (1500, 8), 3: (4000, 24)}
_BRIEF_SEARCH = {1: (60, 2), 2: (300, 3)}  # for the many structures of the general model
_SLOW_SEARCH = {1: (24, 1), 2: (80, 2)}  # for wrappers, which are fitted one point at a time


@dataclass(frozen=True, eq=False)
class Trial:
    """A candidate at one point, held against one column."""

    curves: Curves
    column: Column
    point: Array
    gaps: Array  # in units of the last printed digit

    @property
    def misprint(self) -> int | None:
        """The position of the one cell that a match does not give."""
        off = np.flatnonzero(np.abs(self.gaps) > _TOLERANCE)
        return int(off[0]) if len(off) == 1 else None

    @property
    def is_match(self) -> bool:
        off = int((np.abs(self.gaps) > _TOLERANCE).sum())
        least = _SPARE_CELLS + len(self.point) if len(self.point) or off else 2
        return off <= 1 and self.column.cells - off >= least

    @property
    def is_whole_match(self) -> bool:
        return self.is_match and self.misprint is None

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """Lower is better. Each number found must halve the distance, or the most pliable model would win."""
        squares = np.sort(np.square(self.gaps))
        distance = np.sqrt(squares[: None if self.is_whole_match else -1].sum()) * 2 ** len(
            self.point
        )
        # Rounding lets the earlier of two candidates win where they are the same model.
        return not self.is_match, not self.is_whole_match, float(f"{distance:.3g}")


def best_trials(table: PrintedTable) -> list[Trial | None]:
    """For each column its match, or else the nearest candidate. None if no model takes the data."""
    best: dict[Column, Trial] = {}
    with np.errstate(all="ignore"):
        _try_in_turn(candidates.named(), table, table.columns, best)
        unmatched = [each for each in table.columns if each not in best or not best[each].is_match]
        if unmatched:
            _try_in_turn(candidates.structures(), table, unmatched, best)
        trials = [best.get(column) for column in table.columns]
        return [trial and _with_usual_weight(_with_short_numbers(trial)) for trial in trials]


def _try_in_turn(
    ordered: Sequence[candidates.Candidate],
    table: PrintedTable,
    columns: list[Column],
    best: dict[Column, Trial],
) -> None:
    """A column is settled by the first match of all its cells. Equally simple candidates compete."""
    with progress.task("Models", len(ordered)) as task:
        for _, alike in itertools.groupby(ordered, candidates.complexity):
            for candidate in alike:
                curves = Curves(candidate, table)
                for trial in _trials(curves, columns) if curves.suits else ():
                    if trial.column not in best or _displaces(trial, best[trial.column]):
                        best[trial.column] = trial
                task.done += 1
            columns = [
                each for each in columns if each not in best or not best[each].is_whole_match
            ]
            if not columns:
                return


def _displaces(trial: Trial, best: Trial) -> bool:
    is_as_simple = candidates.complexity(trial.curves.candidate) <= candidates.complexity(
        best.curves.candidate
    )
    if best.is_match and not is_as_simple:
        return trial.is_whole_match and not best.is_whole_match
    return trial.rank < best.rank


def _trials(curves: Curves, columns: list[Column]) -> list[Trial]:
    """The best point for each column, or several that the caller chooses from."""
    if not curves.candidate.axes:
        gaps = Targets.of(columns).gaps(curves.at(np.empty((0, 1))))
        return [
            Trial(curves, column, np.empty(0), gaps[:, at]) for at, column in enumerate(columns)
        ]
    starts, owners = _starts(curves, columns)
    points, gaps = descend(curves, Targets.of(owners), starts, forgiving=True)
    trials = [Trial(curves, owner, points[:, at], gaps[:, at]) for at, owner in enumerate(owners)]
    return [*trials, *(_with_every_cell(trial) for trial in trials if trial.is_match)]


def _starts(curves: Curves, columns: list[Column]) -> tuple[Array, list[Column]]:
    """The points from which to descend, and the column that each is for."""
    candidate = curves.candidate
    if candidate.lists_numbers:
        tuned = _tuned_exponents(curves)
        shared = np.hstack([tuned, np.zeros_like(tuned), np.full_like(tuned, np.median(tuned))])
        return np.tile(shared, len(columns)), [column for column in columns for _ in shared.T]
    sizes = (
        _SLOW_SEARCH
        if not curves.is_batched
        else _BRIEF_SEARCH
        if candidate.is_structure
        else _SEARCH
    )
    count, kept = sizes[len(candidate.axes)]
    points = curves.spread(count)
    found, starts = curves.at(points), []
    for column in columns:
        squares = np.square(Targets.of([column]).gaps(found))
        # The worst cell may be a misprint.
        best_first = points[:, np.sort(squares, axis=0)[:-1].sum(axis=0).argsort()]
        starts.append(_apart(best_first, curves, kept))
    owners = [
        column for column, own in zip(columns, starts, strict=True) for _ in range(own.shape[1])
    ]
    return np.hstack(starts), owners


def _apart(points: Array, curves: Curves, count: int) -> Array:
    """The first points that are no neighbours. Those would all descend into one valley."""
    widths = np.array([[axis.usual.high - axis.usual.low] for axis in curves.candidate.axes])
    reach, chosen = 2 * widths / points.shape[1] ** (1 / len(points)), list[Array]()
    while len(chosen) < count and points.size:
        chosen.append(points[:, :1])
        points = points[:, (np.abs(points - chosen[-1]) > reach).any(axis=0)]
    return np.hstack(chosen)


def _tuned_exponents(curves: Curves) -> Array:
    """An average of several models has too many numbers to scan, so descents start near where tuning ends."""
    preset = replace(curves.candidate, axes=()).model([])
    (fit,) = preset.fit_all([curves.table.training], curves.tuning)
    tuned = [value for key, value in getattr(fit, "params", {}).items() if key.endswith(".n")]
    return np.array(tuned or [0.0] * len(curves.candidate.axes))[:, None]


def _with_every_cell(trial: Trial) -> Trial:
    points, gaps = descend(trial.curves, Targets.of([trial.column]), trial.point[:, None])
    return replace(trial, point=points[:, 0], gaps=gaps[:, 0])


def _with_short_numbers(trial: Trial) -> Trial:
    """The same curve from numbers with as few decimals as will do, which the authors' usually have."""
    if not len(trial.point):
        return trial
    trial = trial if trial.is_match else _with_every_cell(trial)
    targets = Targets.of([trial.column] * (_MOST_DIGITS + 1))
    if trial.is_match and trial.misprint is not None:
        targets.weights[trial.misprint] = 0
    worst = np.abs(trial.gaps[targets.weights[:, 0] > 0]).max()
    allowed = max(_ROUNDED, min(1.01 * worst, _TOLERANCE)) if trial.is_match else 1.01 * worst
    point, axes = trial.point, list(range(len(trial.point)))
    # One number can make up for the rounding of another, where descents are cheap enough for that.
    for last in axes if trial.curves.is_batched else axes[-1:]:
        held = axes[: last + 1]
        starts = np.repeat(point[:, None], _MOST_DIGITS + 1, axis=1)
        for digits in range(_MOST_DIGITS + 1):
            starts[held, digits] = [round(value, digits) + 0.0 for value in point[held].tolist()]
        points, gaps = descend(
            trial.curves, targets, np.clip(starts, *trial.curves.limits), held=held
        )
        fitting = np.flatnonzero(np.abs(gaps).max(axis=0) <= allowed)
        point = points[:, fitting[0]] if len(fitting) else point
    gaps = Targets.of([trial.column]).gaps(trial.curves.at(point[:, None]))
    return replace(trial, point=point, gaps=gaps[:, 0])


def _with_usual_weight(trial: Trial) -> Trial:
    """A background weight of one half was not tuned: it is the one that nearly every paper takes."""
    candidate = trial.curves.candidate
    for at, axis in enumerate(candidate.axes):
        if axis.key.endswith("lam") and trial.point[at] == candidates.USUAL_LAM:
            curves = replace(trial.curves, candidate=candidate.without(axis, candidates.USUAL_LAM))
            return replace(trial, curves=curves, point=np.delete(trial.point, at))
    return trial
