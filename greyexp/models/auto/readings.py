"""What else the unusual points of a series could mean, and how likely that is.

`auto` forecasts from one reading of each jump. The others stay in its intervals: the jump may be
undone, an outlier may come back with the season, and a series that has jumped may jump again.
"""

from collections.abc import Sequence

import numpy as np

from greyexp.models.auto.breaks import Jump
from greyexp.models.base.sample import Sample
from greyexp.models.uncertainty.mixture import Reading
from greyexp.numerics.arrays import Array

# The constants here are stated beliefs, checked on simulated shapes and on the development sets.
_LEVEL_POWER = 0.5  # a jump grows with the level, but less than in proportion
_KNOWN_SCATTER = 0.1  # of a move to a level that the series has had, over the size of that move
_NEW_SCATTER = 0.6  # the same for a jump that is yet to come
_UNSETTLED = 0.8  # the chance that a last jump proves to be all or nothing
_YOUNG = 2.5  # a level that has held for this many points is as likely to be passing as lasting
_ONE_OFF = 0.6  # this much of a jump without its like is put down to a cause that will not return
_OTHER_WAY = 0.1  # imagined shifts in each direction, beside those that were seen
_PHASE_TRUST = 4  # a phase has the series' usual rate of shifts until it has about this many cycles
_RECURS = (
    0.4  # the chance that what happened a season ago happens again, if no other cycle is known
)
_EACH_MISS = 0.25  # the factor on that chance for each cycle in which it did not happen


def has_other_readings(sample: Sample, jumps: Sequence[Jump], start: int) -> bool:
    """Whether `other_readings` may give any."""
    return bool(jumps) or _has_one_cycle(sample, start) or _is_a_staircase(sample.y[start:])


def moves_in_steps(sample: Sample, jumps: Sequence[Jump], start: int) -> bool:
    """Whether the points from `start` on hold a level shift, or are a staircase."""
    has_shift = any(jump.kind == "level shift" and jump.position > start for jump in jumps)
    return has_shift or _is_a_staircase(sample.y[start:])


def other_readings(sample: Sample, jumps: Sequence[Jump], start: int, path: Array) -> list[Reading]:
    """The readings that compete with the forecast `path`, which rests on the points from `start` on."""
    moves = _Moves(sample, start, path)
    shifts = [jump for jump in jumps if jump.kind == "level shift"]
    outliers = [jump for jump in jumps if jump.kind == "outlier"]
    readings = [
        reading for jump in jumps if jump.kind == "open" for reading in moves.all_or_nothing(jump)
    ]
    if shifts:
        readings.append(moves.undone(shifts))
    if _is_a_staircase(sample.y[start:]):
        readings += moves.more_stairs(jumps)
    elif shifts:
        readings += moves.more_shifts(shifts, _evidence(shifts))
    if outliers:
        readings += moves.more_outliers(outliers)
    return readings + moves.with_the_season(outliers)


def _has_one_cycle(sample: Sample, start: int) -> bool:
    return 1 < sample.season <= len(sample.y) - start < 2 * sample.season


def _is_a_staircase(y: Array) -> bool:
    """Whether it mostly stands still. Standing at zero is another thing: no demand, or night."""
    return bool(np.count_nonzero((y[1:] == y[:-1]) & (y[1:] != 0)) >= len(y) / 2)


def _evidence(jumps: Sequence[Jump]) -> Array:
    """How much each jump says of the future: more if others, at other times, were of its order or larger."""
    sizes = np.array([abs(jump.after - jump.before) for jump in jumps])
    occasions = np.flatnonzero(np.diff([jump.position for jump in jumps], prepend=-2) > 1)
    largest = np.sort(np.maximum.reduceat(sizes, occasions))
    return 1 - _ONE_OFF / (len(largest) - np.searchsorted(largest, sizes / 2))


class _Moves:
    """Turns the jumps of a series into moves away from one forecast."""

    def __init__(self, sample: Sample, start: int, path: Array) -> None:
        self.sample, self.start, self.path = sample, start, path
        self.length, self.steps = len(sample.y), np.arange(1, len(path) + 1)
        self.is_positive = bool(sample.y[start:].min() > 0)

    def all_or_nothing(self, jump: Jump) -> list[Reading]:
        """The forecast believes a share of the last jump. It will probably last whole, or not at all."""
        lasts = jump.believed
        if self.is_positive:
            level = jump.before * (jump.after / jump.before) ** lasts
        else:
            level = jump.before + lasts * (jump.after - jump.before)
        return [
            _known(_UNSETTLED * chance, self._carried(level, end), lasting=True)
            for chance, end in ((lasts, jump.after), (1 - lasts, jump.before))
        ]

    def undone(self, shifts: Sequence[Jump]) -> Reading:
        """The latest level may be a passing one: less so as it ages, and if earlier shifts have lasted."""
        latest, earlier = shifts[-1], len(shifts) - 1
        # A fall or a rise that took several points in a row is one move.
        while earlier and _continues(shifts[earlier - 1], shifts[earlier]):
            earlier -= 1
        age = self.length - latest.position
        is_passing = 1 / (1 + (age / _YOUNG) ** 2) / (1 + earlier) ** 2
        has_passed = self.steps / (age + self.steps)
        offsets = self._carried(latest.after, shifts[earlier].before)
        return _known(is_passing * has_passed, offsets, lasting=True)

    def more_shifts(self, shifts: Sequence[Jump], weights: Array) -> list[Reading]:
        """Shifts come at the rate, at the phases and in the sizes that they have had, and they add up."""
        season = self.sample.season
        phases = np.array([shift.position % season for shift in shifts])
        # Any one shift falls on some phase. Only those that share theirs say that the phase
        # matters.
        tied = weights * (np.bincount(phases)[phases] > 1)
        at_phase = np.bincount(phases, tied, season) + _PHASE_TRUST * tied.sum() / self.length
        rates = (
            at_phase / (self.length / season + _PHASE_TRUST) + (weights - tied).sum() / self.length
        )
        ahead = rates[(self.length + self.steps - 1) % season]
        readings = []
        for share, size in self._by_direction(shifts, weights, _OTHER_WAY):
            # Shifts come in spells, so their count is geometric. After one, `more` are due at other
            # steps.
            expected = share * ahead.cumsum()
            more = expected - share * np.maximum.accumulate(ahead)
            scatter = np.abs(size) * np.sqrt((1 + more) * (more + _NEW_SCATTER**2))
            readings.append(Reading(expected / (1 + expected), (1 + more) * size, scatter))
        return readings

    def more_stairs(self, jumps: Sequence[Jump]) -> list[Reading]:
        """In a staircase every change is a shift, however many there are, and between them nothing moves."""
        y = self.sample.y
        passing = {
            jump.position + later for jump in jumps if jump.kind == "outlier" for later in (0, 1)
        }
        changes = (self.start + 1 + np.flatnonzero(np.diff(y[self.start :]))).tolist()
        stairs = [Jump(at, "level shift", y[at - 1], y[at]) for at in changes if at not in passing]
        if not stairs:
            return []
        # The forecast may have moved on by itself, and the stairs start from the last value.
        back, readings = y[-1] - self.path, self.more_shifts(stairs, np.ones(len(stairs)))
        stays = np.maximum(1 - sum(reading.chances for reading in readings), 0) / 2
        moved = [reading._replace(offsets=reading.offsets + back) for reading in readings]
        return [*moved, Reading(stays, back, np.zeros_like(back))]

    def more_outliers(self, outliers: Sequence[Jump]) -> list[Reading]:
        """Outliers come at the rate and in the sizes that they have had, and they pass."""
        # A lone outlier is more often a mere error than a lone shift is, so it is discounted twice.
        weights = np.square(_evidence(outliers))
        chances = np.full(len(self.path), weights.sum() / self.length)
        return [
            Reading(share * chances, size, _NEW_SCATTER * np.abs(size))
            for share, size in self._by_direction(outliers, weights, imagined=0)
        ]

    def with_the_season(self, outliers: Sequence[Jump]) -> list[Reading]:
        """What was odd in the last cycle may be part of a season that too few cycles have shown."""
        season, y = self.sample.season, self.sample.y
        first, phases = self.length - season, (self.steps - 1) % season
        if season == 1 or first < self.start:
            return []
        offsets = np.zeros(len(self.path))
        if _has_one_cycle(self.sample, self.start):
            # No season was tested, so any point's distance from its neighbours may belong to one.
            reach = max(season // 2, 2)
            for phase in np.unique(phases).tolist():
                around = y[max(first + phase - reach, self.start) : first + phase + reach + 1]
                offsets[phases == phase] = y[first + phase] - np.median(around)
        for outlier in outliers:
            if (here := phases == outlier.position - first).any():
                offsets[here] = self._carried(outlier.before, outlier.after)[here]
        misses = (first + phases - self.start) // season
        chances = _RECURS * _EACH_MISS**misses * (offsets != 0)
        return [_known(chances, offsets, lasting=False)] if chances.any() else []

    def _carried(self, origin: float, target: float) -> Array:
        """The move from `origin` to `target`, as large as it would be at the level of each forecast."""
        if not self.is_positive or self.sample.signed or origin <= 0:
            return np.full(len(self.path), target - origin)
        return (target - origin) * np.clip(self.path / origin, 0.1, 3) ** _LEVEL_POWER

    def _by_direction(
        self, jumps: Sequence[Jump], weights: Array, imagined: float
    ) -> list[tuple[float, Array]]:
        """For rises and for falls: their share of the jumps, and their mean size at each step."""
        totals, sums = np.zeros(2), np.zeros((2, len(self.path)))
        for jump, weight in zip(jumps, weights, strict=True):
            side = int(jump.after < jump.before)
            totals[side] += weight
            sums[side] += weight * np.abs(self._carried(jump.before, jump.after))
        shares = (totals + imagined) / (totals.sum() + 2 * imagined)
        sizes = [
            sums[side] / totals[side] if totals[side] else sums.sum(0) / totals.sum()
            for side in (0, 1)
        ]
        return [
            (share, sign * size)
            for share, sign, size in zip(shares, (1, -1), sizes, strict=True)
            if share
        ]


def _known(chance: float | Array, offsets: Array, lasting: bool) -> Reading:
    """A move to a level that the series has had."""
    return Reading(
        np.broadcast_to(chance, offsets.shape), offsets, _KNOWN_SCATTER * np.abs(offsets), lasting
    )


def _continues(first: Jump, second: Jump) -> bool:
    same_way = (first.after > first.before) == (second.after > second.before)
    return same_way and second.position == first.position + 1
