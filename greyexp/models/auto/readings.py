"""What else the unusual points of a series could mean, and how likely that is.

`auto` forecasts from one reading of each jump. The others stay in its intervals: the jump may be
undone, an outlier may come back with the season, and a series that has jumped may jump again.
docs/intervals.md has a table of them all.
"""

from collections.abc import Sequence

import numpy as np

from greyexp.models.auto.breaks import Jump
from greyexp.models.base.sample import Sample
from greyexp.models.uncertainty.mixture import Reading
from greyexp.numerics.arrays import Array

# These constants are assumed, not fitted. They were checked on simulated and development series.
_LEVEL_POWER = 0.5  # a jump grows with the level, but less than in proportion
_LEVEL_RATIO_LIMITS = (0.1, 3)  # of the forecast to the level at which the jump was made
_KNOWN_SCATTER = 0.1  # of a move to a level that the series has had, over the size of that move
_NEW_SCATTER = 0.6  # the same for a jump that is yet to come
_ALL_OR_NOTHING = 0.8  # the chance that a last jump lasts whole or not at all
_AGE_OF_EVEN_ODDS = 2.5  # a level that has held for so many points is as likely to pass as to last
_ONE_OFF = 0.6  # this much of a jump without its like is put down to a cause that will not return
_IMAGINED_SHIFTS = 0.1  # in each direction, beside those that were seen
_PHASE_PRIOR_CYCLES = 4  # a phase has the usual rate of shifts until it has about so many cycles
# The chance that what happened a season ago happens again, if no other cycle is known, and the
# factor on that chance for each cycle in which it did not happen.
_RECURS = 0.4
_EACH_MISS = 0.25


def has_other_readings(sample: Sample, jumps: Sequence[Jump], start: int) -> bool:
    """Whether `other_readings` may give any."""
    return bool(jumps) or _has_one_cycle(sample, start) or _is_a_staircase(sample.y[start:])


def moves_in_steps(sample: Sample, jumps: Sequence[Jump], start: int) -> bool:
    """Whether the points from `start` on hold a level shift, or are a staircase."""
    has_shift = any(jump.kind == "level shift" and jump.position > start for jump in jumps)
    return has_shift or _is_a_staircase(sample.y[start:])


def other_readings(sample: Sample, jumps: Sequence[Jump], start: int, path: Array) -> list[Reading]:
    """The readings that compete with the forecast `path`, made from the points from `start` on."""
    shifts = [jump for jump in jumps if jump.kind == "level shift"]
    outliers = [jump for jump in jumps if jump.kind == "outlier"]
    alternatives = _Alternatives(sample, start, path)
    readings = []
    for jump in jumps:
        if jump.kind == "open":
            readings += alternatives.all_or_nothing(jump)
    if shifts:
        readings.append(alternatives.shift_undone(shifts))
    if _is_a_staircase(sample.y[start:]):
        readings += alternatives.more_stairs(outliers)
    elif shifts:
        readings += alternatives.more_shifts(shifts, _recurrence_weights(shifts))
    if outliers:
        readings += alternatives.more_outliers(outliers)
    return readings + alternatives.back_with_the_season(outliers)


class _Alternatives:
    """Turns the jumps of a series into readings, which are moves away from one forecast."""

    def __init__(self, sample: Sample, start: int, path: Array) -> None:
        self.sample = sample
        self.start = start
        self.path = path
        self.length = len(sample.y)
        self.steps = np.arange(1, len(path) + 1)
        self.is_positive = bool(sample.y[start:].min() > 0)

    def all_or_nothing(self, jump: Jump) -> list[Reading]:
        """The forecast keeps a share of an open jump, which may well last whole or not at all."""
        share = jump.believed
        if self.is_positive:
            level = jump.before * (jump.after / jump.before) ** share
        else:
            level = jump.before + share * (jump.after - jump.before)
        up_to_all, back_to_nothing = self._move(level, jump.after), self._move(level, jump.before)
        return [
            _to_known_level(_ALL_OR_NOTHING * share, up_to_all, lasting=True),
            _to_known_level(_ALL_OR_NOTHING * (1 - share), back_to_nothing, lasting=True),
        ]

    def shift_undone(self, shifts: Sequence[Jump]) -> Reading:
        """The latest level may pass. That is less likely as it ages, and if earlier ones lasted."""
        latest = shifts[-1]
        # A fall or a rise that took several points in a row is one move, which began at this one.
        first = len(shifts) - 1
        while first > 0 and _continues(shifts[first - 1], shifts[first]):
            first -= 1
        earlier_shifts = first
        age = self.length - latest.position
        is_passing = 1 / (1 + (age / _AGE_OF_EVEN_ODDS) ** 2) / (1 + earlier_shifts) ** 2
        has_passed = self.steps / (age + self.steps)  # by each step, if it is passing
        offsets = self._move(latest.after, shifts[first].before)
        return _to_known_level(is_passing * has_passed, offsets, lasting=True)

    def more_shifts(self, shifts: Sequence[Jump], weights: Array) -> list[Reading]:
        """Shifts come at the rate, the phases and the sizes that they have had, and they add up."""
        rates = self._shift_rates(shifts, weights)
        readings = []
        for share, size in self._by_direction(shifts, weights, _IMAGINED_SHIFTS):
            # Shifts come in spells, so their count by each step is geometric, with this mean.
            expected = share * rates.cumsum()
            # Given that one has come, so many more are due at other steps.
            more = expected - share * np.maximum.accumulate(rates)
            reading = Reading(
                chances=expected / (1 + expected),
                offsets=(1 + more) * size,
                scatter=np.abs(size) * np.sqrt((1 + more) * (more + _NEW_SCATTER**2)),
            )
            readings.append(reading)
        return readings

    def more_stairs(self, outliers: Sequence[Jump]) -> list[Reading]:
        """In a staircase every change is a shift, and between them nothing moves."""
        y = self.sample.y
        into_outliers = {outlier.position for outlier in outliers}
        passing = into_outliers | {position + 1 for position in into_outliers}
        changed = (self.start + 1 + np.flatnonzero(np.diff(y[self.start :]))).tolist()
        stairs = [Jump(at, "level shift", y[at - 1], y[at]) for at in changed if at not in passing]
        if not stairs:
            return []
        readings = self.more_shifts(stairs, np.ones(len(stairs)))
        # The chance of no shift is shared evenly between standing still and the forecast itself.
        stands_still = np.maximum(1 - sum(reading.chances for reading in readings), 0) / 2
        # The forecast may have moved on by itself, and the stairs start from the last value.
        to_last_value = y[-1] - self.path
        moved = [reading._replace(offsets=reading.offsets + to_last_value) for reading in readings]
        return [*moved, Reading(stands_still, to_last_value, np.zeros_like(to_last_value))]

    def more_outliers(self, outliers: Sequence[Jump]) -> list[Reading]:
        """Outliers come at the rate and in the sizes that they have had, and they pass."""
        # A lone outlier is more often a mere error than a lone shift is, so it is discounted twice.
        weights = np.square(_recurrence_weights(outliers))
        chances = np.full(len(self.path), weights.sum() / self.length)
        return [
            Reading(share * chances, size, _NEW_SCATTER * np.abs(size))
            for share, size in self._by_direction(outliers, weights, imagined=0)
        ]

    def back_with_the_season(self, outliers: Sequence[Jump]) -> list[Reading]:
        """What was odd in the last cycle may be part of a season that too few cycles have shown."""
        season, y = self.sample.season, self.sample.y
        last_cycle_start = self.length - season
        if season == 1 or last_cycle_start < self.start:
            return []
        # For each step, the point of the last cycle that has its phase.
        same_phase = last_cycle_start + (self.steps - 1) % season
        offsets = np.zeros(len(self.path))
        if _has_one_cycle(self.sample, self.start):
            # No season was tested, so any point's distance from its neighbours may belong to one.
            reach = max(season // 2, 2)
            for position in np.unique(same_phase).tolist():
                around = y[max(position - reach, self.start) : position + reach + 1]
                offsets[same_phase == position] = y[position] - np.median(around)
        for outlier in outliers:
            due = same_phase == outlier.position
            if due.any():
                offsets[due] = self._move(outlier.before, outlier.after)[due]
        earlier_cycles = (same_phase - self.start) // season
        chances = np.where(offsets != 0, _RECURS * _EACH_MISS**earlier_cycles, 0.0)
        return [_to_known_level(chances, offsets, lasting=False)] if chances.any() else []

    def _shift_rates(self, shifts: Sequence[Jump], weights: Array) -> Array:
        """The expected number of shifts at each step ahead."""
        season = self.sample.season
        phases = np.array([shift.position % season for shift in shifts])
        # Any one shift falls on some phase. Only those that share theirs show that it matters.
        shares_its_phase = np.bincount(phases)[phases] > 1
        seasonal = np.where(shares_its_phase, weights, 0.0)
        imagined = _PHASE_PRIOR_CYCLES * seasonal.sum() / self.length
        counts = np.bincount(phases, weights=seasonal, minlength=season) + imagined
        by_phase = counts / (self.length / season + _PHASE_PRIOR_CYCLES)
        at_any_phase = (weights - seasonal).sum() / self.length
        return (by_phase + at_any_phase)[(self.length + self.steps - 1) % season]

    def _move(self, origin: float, target: float) -> Array:
        """The move from `origin` to `target`, as large as it would be at each forecast's level."""
        if not self.is_positive or self.sample.signed or origin <= 0:
            return np.full(len(self.path), target - origin)
        ratios = np.clip(self.path / origin, *_LEVEL_RATIO_LIMITS)
        return (target - origin) * ratios**_LEVEL_POWER

    def _by_direction(
        self, jumps: Sequence[Jump], weights: Array, imagined: float
    ) -> list[tuple[float, Array]]:
        """For rises and for falls: their share of the jumps, and their mean move at each step."""
        rises, falls = 0, 1
        totals = np.zeros(2)
        sums = np.zeros((2, len(self.path)))
        for jump, weight in zip(jumps, weights, strict=True):
            side = falls if jump.after < jump.before else rises
            totals[side] += weight
            sums[side] += weight * np.abs(self._move(jump.before, jump.after))

        directions = []
        for side, sign in ((rises, 1), (falls, -1)):
            share = (totals[side] + imagined) / (totals.sum() + 2 * imagined)
            # A direction that was never seen gets the size of the other.
            size = sums[side] / totals[side] if totals[side] else sums.sum(axis=0) / totals.sum()
            if share:
                directions.append((share, sign * size))
        return directions


def _has_one_cycle(sample: Sample, start: int) -> bool:
    return 1 < sample.season <= len(sample.y) - start < 2 * sample.season


def _is_a_staircase(y: Array) -> bool:
    """Whether it mostly stands still. Standing at zero is another thing: no demand, or night."""
    stands_still = (y[1:] == y[:-1]) & (y[1:] != 0)
    return bool(np.count_nonzero(stands_still) >= len(y) / 2)


def _recurrence_weights(jumps: Sequence[Jump]) -> Array:
    """How much each jump says of the future: more if others were at least half its size."""
    sizes = np.array([abs(jump.after - jump.before) for jump in jumps])
    # Jumps at neighbouring points are one event, which has the size of the largest.
    event_starts = np.flatnonzero(np.diff([jump.position for jump in jumps], prepend=-2) > 1)
    event_sizes = np.sort(np.maximum.reduceat(sizes, event_starts))
    like_events = len(event_sizes) - np.searchsorted(event_sizes, sizes / 2)
    return 1 - _ONE_OFF / like_events


def _to_known_level(chance: float | Array, offsets: Array, lasting: bool) -> Reading:
    """A move to a level that the series has had."""
    chances = np.broadcast_to(chance, offsets.shape)
    return Reading(chances, offsets, _KNOWN_SCATTER * np.abs(offsets), lasting)


def _continues(first: Jump, second: Jump) -> bool:
    same_way = (first.after > first.before) == (second.after > second.before)
    return same_way and second.position == first.position + 1
