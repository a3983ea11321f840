"""Zeros before a launch, changes between selling and hardly selling, outliers and level shifts."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from greyexp.numerics.arrays import Array

_FEWEST_POINTS = 6
_BY_CHANCE = 0.001
_FEWEST_AFTER_LAUNCH = 3
_FEWEST_IN_A_REGIME = 4
# Demand is intermittent from a mean interval of 1.32 periods on, which is about a quarter of zeros.
_INTERMITTENT_ZEROS = 0.25
# A jump is this many times the size that four fifths of the changes stay under: five standard
# deviations.
_JUMP, _USUAL = 4.0, 0.8
_LONGEST_OUTLIER = 6  # points in a row
_LONG_SEASON = 48  # from this length on, a yearly event may fall a step or two from its last place
_MANY_CYCLES = 6
_MOST_SHIFTS = 5
_SIDE = 6  # points on each side of a step that show whether it lasts
_NEIGHBOURS = (
    12  # changes on each side of a jump, which show how restless the series was at that time
)


class Jump(NamedTuple):
    """A value far from the expected one. A jump at the last point is open: it may be either other kind."""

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


def launch_position(y: Array) -> int:
    """Where the history starts: after leading zeros, unless the series has such runs of zeros later too."""
    if y[0] != 0 or y.min() < 0:
        return 0
    active = np.flatnonzero(y)
    start = int(active[0])
    remaining = len(y) - start
    longest_later_run = int(np.diff(active, append=len(y)).max()) - 1
    zero_share = (remaining - len(active) + 0.5) / (remaining + 1)
    by_chance = start < 2 or start <= 1.5 * longest_later_run or zero_share**start > 0.01
    return 0 if by_chance or remaining < _FEWEST_AFTER_LAUNCH else start


def is_sparse(y: Array) -> bool:
    """Many zeros, in more than one run: a series that has only ended is not intermittent."""
    if y.min() != 0:
        return False
    zeros = y == 0
    last_run = int(np.argmin(zeros[::-1]))
    earlier_share = zeros[: len(y) - last_run].mean()
    if earlier_share < _INTERMITTENT_ZEROS and earlier_share**last_run < _BY_CHANCE:
        return False  # a few empty periods before the end do not make it so
    runs = np.count_nonzero(zeros[1:] & ~zeros[:-1]) + zeros[0]
    return bool(zeros.mean() >= _INTERMITTENT_ZEROS and runs > 1)


def regime_change(y: Array) -> Jump | None:
    """Where slow demand took off, or steady demand became slow. Then the one says nothing of the other.

    The split that best parts the ranks is tried. Nine tenths of one side must pass nine tenths of
    the other.
    """
    if y.min() != 0 or len(y) < 2 * _FEWEST_IN_A_REGIME:
        return None
    ordered, lengths = np.sort(y), np.arange(1, len(y))
    ranks = np.searchsorted(ordered, y, side="left") + np.searchsorted(ordered, y, side="right")
    # Ranks alone would part a zero from a one as readily as a one from a hundred, so sizes count
    # too.
    scores = ranks / ranks.std() + np.sqrt(y) / np.sqrt(y).std()
    parting = np.abs(np.cumsum(scores - scores.mean())[:-1]) / np.sqrt(lengths * lengths[::-1])
    split = int(parting.argmax()) + 1
    earlier, later = y[:split], y[split:]
    slow, brisk = sorted([earlier, later], key=np.mean)
    if min(len(slow), len(brisk)) < _FEWEST_IN_A_REGIME or not np.ptp(later):
        return None
    if (slow == 0).mean() < _INTERMITTENT_ZEROS or np.quantile(brisk, 0.1) <= np.quantile(
        slow, 0.9
    ):
        return None
    return Jump(
        split, "level shift", float(earlier[-2 * _SIDE :].mean()), float(later[:_SIDE].mean())
    )


def repair(y: Array, seasons: Sequence[int]) -> Repair:
    """Find the jumps. One that is soon undone leads to outliers, and one that lasts is a level shift."""
    if len(y) < _FEWEST_POINTS:
        return Repair(y)
    seasons = [season for season in seasons if len(y) >= 2 * season]
    surprises, jumps = _jumps(y, seasons)
    on_logs = bool(jumps and y.min() > 0)
    x = np.log(y) if on_logs else y
    if on_logs:
        # Growth makes late changes large, and values near zero make ratios large. A jump is large
        # both ways.
        surprises, jumps_in_ratio = _jumps(x, seasons)
        jumps = sorted(set(jumps) & set(jumps_in_ratio))
    if not jumps or len(jumps) > 4 + len(y) // 25:  # frequent jumps are the series' way of moving
        return Repair(y)

    corrections, moved = np.zeros(len(y)), np.zeros(len(y))
    usual = _quantile(np.abs(surprises), _USUAL)
    outliers: list[int] = []
    shifts: list[int] = []
    settled, share = -1, 0.0
    for change in jumps:  # the change from this point to the next
        if change <= settled:
            continue
        if run := _outlier_run(surprises, change, settled, usual):
            # The way out and the way back need not cancel, so what is left is spread over the run.
            path = np.cumsum(surprises[run.start - 1 : run.stop])
            corrections[run.start : run.stop] = (
                path[-1] * np.arange(1, len(path)) / len(path) - path[:-1]
            )
            outliers += run
            settled = run.stop - 1
        elif _has_only_moved(surprises[change:]):
            corrections[change + 1 :] = -np.cumsum(surprises[change:])
            outliers += range(change + 1, len(y))
            break
        elif change == 0:
            corrections[0] = surprises[0]
            outliers.append(0)
        elif change == len(surprises) - 1:
            # Nothing tells yet whether the last value will last, so the level goes part of the way
            # to it.
            share = _lasting_share(np.clip(surprises[:-1], -2 * usual, 2 * usual))
            moved[:-1] += share * surprises[change]
            corrections[-1] = (share - 1) * surprises[change]
            outliers.append(change + 1)
        elif _lasts(x, surprises, change, seasons):
            shifts.append(change + 1)
    if len(shifts) > _MOST_SHIFTS:  # a price jumps all the time, so only the very largest count
        sizes = np.abs(surprises[np.array(shifts) - 1])
        shifts = np.array(shifts)[sizes > 2 * np.sort(sizes)[-_MOST_SHIFTS]].tolist()
    for position in shifts:
        moved[:position] += surprises[position - 1]

    def plus(values: Array, changes: Array) -> Array:
        return values * np.exp(changes) if on_logs else values + changes

    expected = plus(y, corrections)
    if share:
        expected[-1:] = plus(y[-1:], -surprises[-1:])
    expected[shifts] = plus(y[shifts], -surprises[np.array(shifts, dtype=int) - 1])
    found = [Jump(at, "outlier", float(expected[at]), float(y[at])) for at in outliers]
    if share:
        found[-1] = found[-1]._replace(kind="open", believed=share)
    found += [Jump(at, "level shift", float(expected[at]), float(y[at])) for at in shifts]
    values = plus(y, corrections + moved)
    return Repair(values, tuple(sorted(found)), values - plus(values, -moved))


def _has_only_moved(surprises: Array) -> bool:
    """Whether the last few points gained what they lost, as when a yearly peak comes a month early."""
    away = np.cumsum(surprises[:_LONGEST_OUTLIER])
    return 1 < len(surprises) <= 3 and abs(away.sum()) < 0.3 * np.abs(away).max()


def _jumps(x: Array, seasons: Sequence[int]) -> tuple[Array, list[int]]:
    """How far each change is from what was expected of it, and the changes that this makes jumps."""
    changes = x[1:] - x[:-1]
    active = (x[1:] != 0) | (x[:-1] != 0)  # nights and closed months say nothing about the noise
    plain = changes - _quantile(changes, 0.5)
    surprises, sizes = plain, np.abs(plain)
    usual = _quantile(sizes[active], _USUAL)
    for season in seasons:
        seasonal = plain - _same_phase_median(plain, season)
        seasonal_usual = _quantile(np.abs(seasonal[active]), _USUAL)
        # A change that other cycles share is no jump. With few cycles, one outlier makes the calm
        # changes at its phase look odd too, so a jump must also be large in itself.
        alone_is_enough = len(x) >= 4 * season and seasonal_usual <= usual and surprises is plain
        sizes = np.abs(seasonal) if alone_is_enough else np.minimum(sizes, np.abs(seasonal))
        if seasonal_usual <= usual:
            surprises, usual = seasonal, seasonal_usual
    # Few changes give an unsure scale. The other two limits keep rounding noise from jumping.
    margin = 1 + 3 / len(changes) if len(changes) > 6 else 4
    limit = max(_JUMP * margin * usual, 1e-6 * np.abs(changes).max(), 1e-9 * np.abs(x).max())
    # A smaller change counts if it is a clear step. A long series has more such steps by chance.
    lower_limit = limit * (0.6 if len(x) <= 300 else 0.85)
    return surprises, [
        change
        for change in np.flatnonzero(sizes > lower_limit).tolist()
        if (
            sizes[change] > limit
            and _stands_alone(surprises, plain, change, sizes[change], seasons)
        )
        or _is_clear_step(surprises, change)
    ]


def _is_clear_step(surprises: Array, change: int) -> bool:
    """Whether the gap between the points on the two sides is wider than their two ranges together."""
    if not _SIDE - 1 <= change <= len(surprises) - _SIDE:
        return False
    path = np.cumsum(np.append(0.0, surprises[change - _SIDE + 1 : change + _SIDE]))
    before, after = path[:_SIDE], path[_SIDE:]
    gap = max(after.min() - before.max(), before.min() - after.max())
    return bool(gap > np.ptp(before) + np.ptp(after))


def _lasting_share(surprises: Array) -> float:
    """How much of a last jump to believe: little if changes are usually undone, more if they stay."""
    scaled = surprises / (np.abs(surprises).max() or 1.0)
    autocorrelation = scaled[1:] @ scaled[:-1] / (scaled @ scaled or 1.0)
    return float(np.clip(0.6 + autocorrelation, 0.1, 0.6))


def _stands_alone(
    surprises: Array, plain: Array, change: int, size: float, seasons: Sequence[int]
) -> bool:
    """Whether a large change is also large for its time and its phase, and does not recur."""
    groups = [surprises[max(0, change - _NEIGHBOURS) : change + _NEIGHBOURS + 1]]
    for season in seasons:
        if (
            len(surprises) >= _MANY_CYCLES * season
        ):  # some phases are always restless, as noon is for solar power
            groups.append(surprises[change % season :: season])
        for other in (change - season, change + season) if season >= _LONG_SEASON else ():
            about_then = plain[max(0, other - 2) : max(0, other + 3)] * np.sign(plain[change])
            if (about_then > 0.6 * abs(plain[change])).any():
                return False
    return all(size > _JUMP * _quantile(np.abs(group), 0.7) for group in groups)


def _quantile(values: Array, share: float) -> float:
    """Never one of the two largest values, which one outlier makes. It costs a tenth of NumPy's."""
    position = min(int(share * (len(values) - 1)), len(values) - 3)
    return float(np.sort(values)[position]) if position >= 0 else np.inf


def _same_phase_median(changes: Array, season: int) -> Array:
    """For each change, the median of those at its phase in up to three cycles on each side."""
    padded = np.pad(changes, 3 * season, constant_values=np.nan)
    others = np.sort(
        sliding_window_view(padded, 6 * season + 1)[:, ::season][:, [0, 1, 2, 4, 5, 6]], axis=1
    )
    counts, rows = np.isfinite(others).sum(axis=1), np.arange(len(changes))
    low, high = others[rows, (counts - 1) // 2], others[rows, counts // 2]
    # Of two middle values the nearer is taken, so that one outlier does not make others look odd.
    return np.where(counts > 0, np.clip(changes, low, high), changes)


def _outlier_run(surprises: Array, change: int, settled: int, usual: float) -> range:
    """The points between a jump and the changes, just after it or just before, that undo it."""
    longest = min(_LONGEST_OUTLIER, len(surprises) // 4)
    for length in range(1, longest + 1):
        for first in (change, change - length) if length <= 3 else (change,):
            away = np.abs(np.cumsum(surprises[max(first, 0) : first + longest + 1]))
            if first > settled and len(away) > length and away[length] < 0.3 * away[:length].max():
                last = length  # a slow recovery belongs to the run while it is far off and still closing
                far = max(2 * usual, 0.15 * away[:length].max())
                while last + 1 < len(away) and away[last] > max(far, away[last + 1] + usual):
                    last += 1
                return range(first + 1, first + last + 1)
    return range(0)


def _lasts(x: Array, surprises: Array, change: int, seasons: Sequence[int]) -> bool:
    """Whether the points after a jump stay about that far from those before, and from a cycle before."""
    after = np.cumsum(surprises[change : change + _SIDE])
    before = np.cumsum(surprises[max(0, change - _SIDE + 1) : change][::-1])
    gaps = [np.median(after) + np.median(np.append(before, 0.0))]
    # With many cycles, what passes within one is no shift: a storm, or a holiday in hourly data.
    if seasons and len(x) >= _MANY_CYCLES * (season := seasons[0]):
        over_a_cycle = x[season:] - x[:-season]
        across_the_jump = over_a_cycle[max(0, change + 1 - season) : change + 1]
        gaps.append(np.median(across_the_jump) - np.median(over_a_cycle))
    return all(gap / surprises[change] > 0.7 for gap in gaps)
