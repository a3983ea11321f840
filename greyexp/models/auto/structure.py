"""What `auto` finds in a series before any member sees it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from greyexp.models.auto.breaks import Jump, Repair, repair
from greyexp.models.base.sample import Sample
from greyexp.numerics.arrays import Array
from greyexp.numerics.seasons import find_seasons, is_multiplicative

_FEWEST_LEADING_ZEROS = 2
_FEWEST_AFTER_LAUNCH = 3
_LEADING_RUN_FACTOR = 1.5  # the zeros before a launch outlast any later run by more than this
# A run of zeros is put down to chance unless it is less likely than this.
_CHANCE_OF_LEADING_ZEROS = 0.01
_CHANCE_OF_TRAILING_ZEROS = 0.001
# Demand is intermittent from a mean interval of 1.32 periods on, which is about a quarter of zeros.
_INTERMITTENT_ZEROS = 0.25
_FEWEST_IN_A_REGIME = 4
# The points whose means stand for the levels on the two sides of a change of regime.
_POINTS_BEFORE = 12
_POINTS_AFTER = 6
_FEWEST_IDLE_CYCLES = 3

MarkKind = Literal["outlier", "level shift", "launch"]


@dataclass(frozen=True, eq=False)
class Structure:
    """The repaired history of a series, and what was found in it."""

    history: Sample  # from `start` on, without outliers, and with its past at today's level
    start: int  # after a launch, or after a change between selling and hardly selling
    seasons: tuple[int, ...]
    multiplicative: bool
    intermittent: bool
    marks: tuple[tuple[int, MarkKind], ...]  # with positions in the sample that was given
    jumps: tuple[Jump, ...]  # likewise
    moved: Array | None  # what the level shifts added to each point of the history


def find_structure(sample: Sample) -> Structure:
    """Find where the history starts, then its jumps, and last its seasons, which jumps distort."""
    launch = launch_position(sample.y)
    start = launch
    jumps = []
    change = regime_change(sample.y[launch:])
    if change is not None and not _seasons_of(sample.y[launch:], sample):
        start = launch + change.position
        jumps.append(change._replace(position=start))

    history = sample.window(start) if start else sample
    intermittent = is_sparse(history.y) and not _seasons_of(history.y, sample)
    repaired = Repair(history.y) if intermittent else repair(history.y, sample.seasons)
    jumps += [jump._replace(position=start + jump.position) for jump in repaired.jumps]
    seasons = () if intermittent else _seasons_of(repaired.values, sample)

    marks: list[tuple[int, MarkKind]] = [(launch, "launch")] if launch else []
    marks += [(jump.position, "outlier" if jump.kind == "open" else jump.kind) for jump in jumps]
    return Structure(
        history=history.with_values(repaired.values),
        start=start,
        seasons=seasons,
        multiplicative=bool(seasons) and is_multiplicative(repaired.values, seasons),
        intermittent=intermittent,
        marks=tuple(sorted(marks)),
        jumps=tuple(jumps),
        moved=repaired.moved,
    )


def launch_position(y: Array) -> int:
    """The position after the leading zeros, or 0 if the series has such runs of zeros later too."""
    if y[0] != 0 or y.min() < 0:
        return 0
    active = np.flatnonzero(y)
    leading_zeros = int(active[0])
    remaining = len(y) - leading_zeros
    if leading_zeros < _FEWEST_LEADING_ZEROS or remaining < _FEWEST_AFTER_LAUNCH:
        return 0
    longest_later_run = int(np.diff(active, append=len(y)).max()) - 1
    if leading_zeros <= _LEADING_RUN_FACTOR * longest_later_run:
        return 0
    # Half an imagined zero keeps this chance above nothing.
    chance_of_zero = (remaining - len(active) + 0.5) / (remaining + 1)
    return 0 if chance_of_zero**leading_zeros > _CHANCE_OF_LEADING_ZEROS else leading_zeros


def is_sparse(y: Array) -> bool:
    """Whether it has many zeros, in several runs. A series that has only ended is not sparse."""
    if y.min() != 0:
        return False
    zeros = y == 0
    trailing_zeros = int(np.argmin(zeros[::-1]))
    earlier_share = zeros[: len(y) - trailing_zeros].mean()
    has_ended = earlier_share**trailing_zeros < _CHANCE_OF_TRAILING_ZEROS
    if has_ended and earlier_share < _INTERMITTENT_ZEROS:
        return False
    runs = np.count_nonzero(zeros[1:] & ~zeros[:-1]) + int(zeros[0])
    return bool(zeros.mean() >= _INTERMITTENT_ZEROS and runs > 1)


def regime_change(y: Array) -> Jump | None:
    """Where intermittent demand took off, or steady demand became intermittent.

    The one regime then says nothing of the other. Only the likeliest split is tried, and nine
    tenths of its one side must lie above nine tenths of the other.
    """
    if y.min() != 0 or len(y) < 2 * _FEWEST_IN_A_REGIME:
        return None
    split = _likeliest_split(y)
    earlier, later = y[:split], y[split:]
    if min(len(earlier), len(later)) < _FEWEST_IN_A_REGIME or not np.ptp(later):
        return None
    slow, brisk = sorted([earlier, later], key=np.mean)
    if (slow == 0).mean() < _INTERMITTENT_ZEROS:
        return None
    if np.quantile(brisk, 0.1) <= np.quantile(slow, 0.9):
        return None
    before, after = earlier[-_POINTS_BEFORE:].mean(), later[:_POINTS_AFTER].mean()
    return Jump(split, "level shift", float(before), float(after))


def _likeliest_split(y: Array) -> int:
    """The change point at which the standardised CUSUM of the values' scores is largest."""
    ordered = np.sort(y)
    ranks = np.searchsorted(ordered, y, side="left") + np.searchsorted(ordered, y, side="right")
    # Ranks alone would part 0 from 1 as readily as 1 from 100, so sizes count too.
    scores = ranks / ranks.std() + np.sqrt(y) / np.sqrt(y).std()
    lengths = np.arange(1, len(y))
    cusum = np.abs(np.cumsum(scores - scores.mean())[:-1]) / np.sqrt(lengths * lengths[::-1])
    return int(cusum.argmax()) + 1


def _seasons_of(y: Array, sample: Sample) -> tuple[int, ...]:
    candidates = [season for season in sample.seasons if len(y) >= 2 * season]
    if not candidates:
        return ()
    return find_seasons(np.log(y) if y.min() > 0 else y, candidates)


def idle_phases(structure: Structure) -> tuple[tuple[int, ...], ...]:
    """For each season: its length, then the steps of the next cycle that have always been zero.

    A shop that is closed on Sundays, with data up to a Friday, gives ((7, 1),).
    """
    y = structure.history.y
    if y.min() != 0:
        return ()
    found = []
    for season in structure.seasons:
        count = len(y) // season
        cycles = y[-count * season :].reshape(count, season)
        steps = np.flatnonzero(~cycles.any(axis=0))
        if count >= _FEWEST_IDLE_CYCLES and len(steps):
            found.append((season, *steps.tolist()))
    return tuple(found)
