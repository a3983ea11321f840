"""Finds outliers and level shifts, and takes them out.

The work is done on the changes of the series: change i leads from point i to point i + 1. A
change's *surprise* is its distance from the median change, or from that at its phase of a season.
`_find_jumps` picks the changes whose surprise is far too large, `_classify` says what kind of jump
each is, and `repair` corrects the series.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from greyexp.numerics.arrays import Array

_FEWEST_POINTS = 6
_MANY_CYCLES = 6
_SIDE = 6  # points on each side of a step that show whether it lasts

# What counts as a jump.
_USUAL_QUANTILE = 0.8  # the usual surprise is the size that this share of them stay under
_JUMP_FACTOR = 4.0  # times the usual surprise, which makes five standard deviations
_NEIGHBOURS = 12  # changes on each side, which show how restless the series was at that time
_LOCAL_QUANTILE = 0.7  # as _USUAL_QUANTILE, among those neighbours or at one phase
_CYCLES_FOR_A_SURE_PATTERN = 4
# A clear step needs only this share of a jump's size. A long series has more steps by chance.
_STEP_SHARE = 0.6
_STEP_SHARE_IF_LONG = 0.85
_LONG_SERIES = 300
# In a season this long, a yearly event may come a few steps from its last place. It has recurred
# if a change there had at least this share of its size.
_LONG_SEASON = 48
_EVENT_DRIFT = 2
_RECURRING_SHARE = 0.6

# What kind of jump it is.
_LONGEST_OUTLIER = 6  # points in a row
_LONGEST_LOOK_BACK = 3  # for the start of an outlier whose end is the jump
_UNDONE_SHARE = 0.3  # a jump is undone once less than this share of it is left
_RECOVERED_SHARE = 0.15  # and a slow recovery is over at this share
_LASTING_SHARE = 0.7  # a level shift keeps more than this share
_LONGEST_DISPLACEMENT = 3  # changes, at the end of the series
_MOST_SHIFTS = 5
# The share of a jump at the last point that the forecast takes to last.
_LEAST_BELIEVED = 0.1
_MOST_BELIEVED = 0.6


class Jump(NamedTuple):
    """A value far from the expected one. One at the last point is open: it may be either kind."""

    position: int
    kind: Literal["outlier", "level shift", "open"]
    before: float  # what was expected
    after: float  # what came
    believed: float = 0.0  # the share of an open jump that the forecast takes to last


class Repair(NamedTuple):
    """A series without its outliers, and with its past moved to the present level."""

    values: Array
    jumps: tuple[Jump, ...] = ()
    moved: Array | None = None  # what was added to each point for the shifts after it


def repair(y: Array, seasons: Sequence[int]) -> Repair:
    """Take out the jumps: outliers, which are soon undone, and level shifts, which last.

    >>> y = np.array([10.0, 11, 10, 12, 11, 90, 11, 10, 12, 11, 10, 11])
    >>> repaired = repair(y, seasons=())
    >>> [(jump.position, jump.kind) for jump in repaired.jumps], round(repaired.values[5])
    ([(5, 'outlier')], 11)
    """
    if len(y) < _FEWEST_POINTS:
        return Repair(y)
    seasons = [season for season in seasons if len(y) >= 2 * season]
    surprises, jumps = _find_jumps(y, seasons)
    on_logs = bool(jumps and y.min() > 0)
    x = np.log(y) if on_logs else y
    if on_logs:
        # Growth makes late changes large, and values near zero make ratios large. A jump is large
        # both ways.
        surprises, jumps_in_logs = _find_jumps(x, seasons)
        jumps = sorted(set(jumps) & set(jumps_in_logs))
    most_jumps = 4 + len(y) // 25  # any more are simply the series' way of moving
    if not jumps or len(jumps) > most_jumps:
        return Repair(y)
    return _repaired(y, surprises, _classify(x, surprises, jumps, seasons), on_logs)


def _find_jumps(x: Array, seasons: Sequence[int]) -> tuple[Array, list[int]]:
    """The surprise of every change, and the positions of the changes that are jumps."""
    changes = x[1:] - x[:-1]
    active = (x[1:] != 0) | (x[:-1] != 0)  # nights and closed months say nothing about the noise
    centred = changes - _quantile(changes, 0.5)
    surprises, sizes = centred, np.abs(centred)
    usual = _quantile(sizes[active], _USUAL_QUANTILE)
    has_used_a_season = False
    for season in seasons:
        seasonal = centred - _same_phase_median(centred, season)
        seasonal_usual = _quantile(np.abs(seasonal[active]), _USUAL_QUANTILE)
        season_helps = seasonal_usual <= usual
        # A change that other cycles share is no jump. With few cycles, one outlier makes the calm
        # changes at its phase look odd too, so a jump must also be large in itself.
        is_sure = len(x) >= _CYCLES_FOR_A_SURE_PATTERN * season
        if season_helps and is_sure and not has_used_a_season:
            sizes = np.abs(seasonal)
        else:
            sizes = np.minimum(sizes, np.abs(seasonal))
        if season_helps:
            surprises, usual = seasonal, seasonal_usual
            has_used_a_season = True

    limit = _jump_limit(x, changes, usual)
    step_limit = limit * (_STEP_SHARE if len(x) <= _LONG_SERIES else _STEP_SHARE_IF_LONG)
    jumps = []
    for change in np.flatnonzero(sizes > step_limit).tolist():
        is_exceptional = (
            sizes[change] > limit
            and not _recurs(centred, change, seasons)
            and _is_large_locally(surprises, change, sizes[change], seasons)
        )
        if is_exceptional or _is_clear_step(surprises, change):
            jumps.append(change)
    return surprises, jumps


def _jump_limit(x: Array, changes: Array, usual: float) -> float:
    margin = 1 + 3 / len(changes) if len(changes) > 6 else 4  # few changes give an unsure scale
    rounding_in_changes = 1e-6 * np.abs(changes).max()
    rounding_in_values = 1e-9 * np.abs(x).max()
    return max(_JUMP_FACTOR * margin * usual, rounding_in_changes, rounding_in_values)


def _recurs(changes: Array, change: int, seasons: Sequence[int]) -> bool:
    """Whether a like change came about one long season earlier or later."""
    for season in seasons:
        if season < _LONG_SEASON:
            continue
        for other in (change - season, change + season):
            nearby = changes[max(0, other - _EVENT_DRIFT) : max(0, other + _EVENT_DRIFT + 1)]
            same_way = nearby * np.sign(changes[change])
            if (same_way > _RECURRING_SHARE * abs(changes[change])).any():
                return True
    return False


def _is_large_locally(surprises: Array, change: int, size: float, seasons: Sequence[int]) -> bool:
    """Whether a change is large beside its neighbours, and beside the others at its phase."""
    groups = [surprises[max(0, change - _NEIGHBOURS) : change + _NEIGHBOURS + 1]]
    for season in seasons:
        # Some phases are always restless, as noon is for solar power.
        if len(surprises) >= _MANY_CYCLES * season:
            groups.append(surprises[change % season :: season])
    return all(size > _JUMP_FACTOR * _quantile(np.abs(group), _LOCAL_QUANTILE) for group in groups)


def _is_clear_step(surprises: Array, change: int) -> bool:
    """Whether the gap between the points on its two sides is wider than both their ranges."""
    if not _SIDE - 1 <= change <= len(surprises) - _SIDE:
        return False
    path = np.cumsum(np.append(0.0, surprises[change - _SIDE + 1 : change + _SIDE]))
    before, after = path[:_SIDE], path[_SIDE:]
    gap = max(after.min() - before.max(), before.min() - after.max())
    return bool(gap > np.ptp(before) + np.ptp(after))


def _quantile(values: Array, share: float) -> float:
    """A quantile that is never one of the two largest values, which one outlier makes."""
    # Sorting takes a tenth of the time of np.quantile.
    position = min(int(share * (len(values) - 1)), len(values) - 3)
    return float(np.sort(values)[position]) if position >= 0 else np.inf


def _same_phase_median(changes: Array, season: int) -> Array:
    """For each change, the median of those at its phase in up to three cycles on each side."""
    padded = np.pad(changes, 3 * season, constant_values=np.nan)
    seven_cycles = sliding_window_view(padded, 6 * season + 1)[:, ::season]
    others = np.sort(seven_cycles[:, [0, 1, 2, 4, 5, 6]], axis=1)  # NaN sorts last
    counts = np.isfinite(others).sum(axis=1)
    rows = np.arange(len(changes))
    low, high = others[rows, (counts - 1) // 2], others[rows, counts // 2]
    # Of two middle values the nearer is taken, so that one outlier does not make others look odd.
    return np.where(counts > 0, np.clip(changes, low, high), changes)


@dataclass
class _Classified:
    """The positions of the points that jumped, by kind."""

    corrections: Array  # what to add to each point to take out its outlier
    outliers: list[int] = field(default_factory=list)
    shifts: list[int] = field(default_factory=list)
    believed: float = 0.0  # as in `Jump`; above zero if the last point is an open jump


def _classify(x: Array, surprises: Array, jumps: list[int], seasons: Sequence[int]) -> _Classified:
    found = _Classified(corrections=np.zeros(len(x)))
    usual = _quantile(np.abs(surprises), _USUAL_QUANTILE)
    last_explained = -1  # the change that ended the latest run of outliers
    for change in jumps:
        if change <= last_explained:
            continue
        run = _outlier_run(surprises, change, last_explained, usual)
        if run:
            # The way out and the way back need not cancel, so what is left is spread over the run.
            path = np.cumsum(surprises[run.start - 1 : run.stop])
            straight_line = path[-1] * np.arange(1, len(path)) / len(path)
            found.corrections[run.start : run.stop] = straight_line - path[:-1]
            found.outliers.extend(run)
            last_explained = run.stop - 1
        elif _is_displaced_peak(surprises[change:]):
            found.corrections[change + 1 :] = -np.cumsum(surprises[change:])
            found.outliers.extend(range(change + 1, len(x)))
            break
        elif change == 0:
            found.corrections[0] = surprises[0]
            found.outliers.append(0)
        elif change == len(surprises) - 1:
            # Nothing tells yet whether the last value will last, so a part of its jump is kept.
            found.believed = _believed_share(np.clip(surprises[:-1], -2 * usual, 2 * usual))
            found.corrections[-1] = (found.believed - 1) * surprises[change]
        elif _lasts(x, surprises, change, seasons):
            found.shifts.append(change + 1)

    if len(found.shifts) > _MOST_SHIFTS:
        # A price jumps all the time, so only the very largest count.
        shifts = np.array(found.shifts)
        sizes = np.abs(surprises[shifts - 1])
        found.shifts = shifts[sizes > 2 * np.sort(sizes)[-_MOST_SHIFTS]].tolist()
    return found


def _outlier_run(surprises: Array, change: int, last_explained: int, usual: float) -> range:
    """The points between a jump and the changes, just after it or just before, that undo it."""
    longest = min(_LONGEST_OUTLIER, len(surprises) // 4)
    for length in range(1, longest + 1):
        # The jump may be the way out, or the way back.
        firsts = [change, change - length] if length <= _LONGEST_LOOK_BACK else [change]
        for first in firsts:
            if first <= last_explained:
                continue
            distances = np.abs(np.cumsum(surprises[first : first + longest + 1]))
            if len(distances) <= length:
                continue
            if distances[length] < _UNDONE_SHARE * distances[:length].max():
                return range(first + 1, first + 1 + _with_recovery(distances, length, usual))
    return range(0)


def _with_recovery(distances: Array, length: int, usual: float) -> int:
    """The length of a run, with the later points that are still far off and closing in."""
    far = max(2 * usual, _RECOVERED_SHARE * distances[:length].max())
    while length + 1 < len(distances):
        if distances[length] <= max(far, distances[length + 1] + usual):
            break
        length += 1
    return length


def _is_displaced_peak(last_surprises: Array) -> bool:
    """Whether the last points gained what they lost, as when a yearly peak comes a month early."""
    if not 1 < len(last_surprises) <= _LONGEST_DISPLACEMENT:
        return False
    distances = np.cumsum(last_surprises)
    return abs(distances.sum()) < _UNDONE_SHARE * np.abs(distances).max()


def _believed_share(surprises: Array) -> float:
    """How much of a last jump to believe: little if changes are usually undone, else more."""
    scaled = surprises / (np.abs(surprises).max() or 1.0)
    autocorrelation = scaled[1:] @ scaled[:-1] / (scaled @ scaled or 1.0)
    return float(np.clip(_MOST_BELIEVED + autocorrelation, _LEAST_BELIEVED, _MOST_BELIEVED))


def _lasts(x: Array, surprises: Array, change: int, seasons: Sequence[int]) -> bool:
    """Whether the points after a jump stay about that far from those before it."""
    after = np.cumsum(surprises[change : change + _SIDE])
    before = np.cumsum(surprises[max(0, change - _SIDE + 1) : change][::-1])
    gaps = [np.median(after) + np.median(np.append(before, 0.0))]
    # With many cycles, what passes within one is no shift: a storm, or a holiday in hourly data.
    if seasons and len(x) >= _MANY_CYCLES * seasons[0]:
        season = seasons[0]
        over_a_cycle = x[season:] - x[:-season]
        across_the_jump = over_a_cycle[max(0, change + 1 - season) : change + 1]
        gaps.append(np.median(across_the_jump) - np.median(over_a_cycle))
    return all(gap / surprises[change] > _LASTING_SHARE for gap in gaps)


def _repaired(y: Array, surprises: Array, found: _Classified, on_logs: bool) -> Repair:
    """Apply the corrections, which like the surprises are those of logarithms if `on_logs`."""

    def plus(values: Array, changes: Array) -> Array:
        return values * np.exp(changes) if on_logs else values + changes

    moved = np.zeros(len(y))
    if found.believed:
        moved[:-1] += found.believed * surprises[-1]
    for at in found.shifts:
        moved[:at] += surprises[at - 1]

    expected = plus(y, found.corrections)
    shifts = np.array(found.shifts, dtype=int)
    expected[shifts] = plus(y[shifts], -surprises[shifts - 1])
    jumps = [Jump(at, "outlier", float(expected[at]), float(y[at])) for at in found.outliers]
    jumps += [Jump(at, "level shift", float(expected[at]), float(y[at])) for at in found.shifts]
    if found.believed:
        before = plus(y[-1:], -surprises[-1:]).item()
        jumps.append(Jump(len(y) - 1, "open", before, float(y[-1]), found.believed))

    values = plus(y, found.corrections + moved)
    return Repair(values, tuple(sorted(jumps)), moved=values - plus(values, -moved))
