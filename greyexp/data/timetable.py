"""Periods that come at the same uneven times in every week or month: opening hours, or the 1st and 15th."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]

DAY = 24 * 3600
_WEEK = 7 * DAY
_A_MONDAY = 4 * DAY  # 5 January 1970
_LAST_DAY = 30 * DAY  # as a time in a month, the 31st stands for the last day
_LEAST_REPEATS = 3  # of each time, before it counts as regular
_MOST_MISSING = 0.1  # the share of a timetable's periods that holidays may take
_MOST_IN_A_MONTH = 4  # more days than that are a daily series with gaps


@dataclass(frozen=True)
class Timetable:
    """The times in a cycle at which periods begin. A tick counts such periods since 1970."""

    cycle: Literal["week", "month"]
    times: tuple[int, ...]  # in seconds from the start of the cycle, in order

    @property
    def has_hours(self) -> bool:
        return len({time % DAY for time in self.times}) > 1

    @property
    def open_days(self) -> list[int]:
        """The days of the cycle that have periods. The first is 0."""
        return sorted({time // DAY for time in self.times})

    @property
    def name(self) -> str:
        count = len(self.times)
        if self.has_hours:
            return f"opening hours ({count} periods a week)"
        return f"{'twice' if count == 2 else f'{count} times'} a {self.cycle}"

    @property
    def seasons(self) -> tuple[int, ...]:
        """A year of months; or a week, after a day if all days have the same hours."""
        count = len(self.times)
        if self.cycle == "month":
            return (12 * count,)
        daily = len({time % DAY for time in self.times})
        return (daily, count) if 1 < daily < count == daily * len(self.open_days) else (count,)

    def seconds(self, ticks: Integers) -> Integers:
        """When each period begins."""
        cycles, places = np.divmod(ticks, len(self.times))
        times = np.array(self.times)[places]
        if self.cycle == "week":
            return _A_MONDAY + cycles * _WEEK + times
        return np.minimum(_month_start(cycles) + times, _month_start(cycles + 1) - DAY)

    def ticks_at(self, seconds: Integers) -> Integers:
        """The last period that has begun at each moment."""
        if self.cycle == "week":
            cycles, times = np.divmod(seconds - _A_MONDAY, _WEEK)
        else:
            cycles, times = _months_and_times(seconds, mark_last_day=self.times[-1] == _LAST_DAY)
        return cycles * len(self.times) + np.searchsorted(self.times, times, side="right") - 1


def find_timetable(seconds: Integers) -> Timetable | None:
    """The timetable that these moments keep, if any. They are distinct, and in order."""
    for timetable in _candidates(seconds):
        ticks = timetable.ticks_at(seconds)
        missing = 1 - len(ticks) / (ticks[-1] - ticks[0] + 1)
        if missing <= _MOST_MISSING and np.array_equal(timetable.seconds(ticks), seconds):
            return timetable
    return None


def _candidates(seconds: Integers) -> list[Timetable]:
    in_week = (seconds - _A_MONDAY) % _WEEK
    hours = _recurring(seconds % DAY)
    # A few days show the hours of a day. Only weeks show hours that differ from day to day.
    same_hours = [
        day * DAY + hour for day in _open_days(seconds) for hour in hours if len(hours) > 1
    ]
    found = [Timetable("week", _recurring(in_week)), Timetable("week", tuple(same_hours))]
    for mark_last_day in (False, True):
        days = _recurring(_months_and_times(seconds - seconds % DAY, mark_last_day)[1])
        if len(days) <= _MOST_IN_A_MONTH:
            found.append(Timetable("month", days))
    return [timetable for timetable in found if len(timetable.times) > 1]


def _recurring(times: Integers) -> tuple[int, ...]:
    distinct, counts = np.unique(times, return_counts=True)
    return tuple(distinct[counts >= _LEAST_REPEATS].tolist())


def _open_days(seconds: Integers) -> list[int]:
    """The weekdays with periods. Of those that the data do not reach, Monday to Friday count as open."""
    days = (seconds - _A_MONDAY) // DAY
    seen = set(np.unique(days % 7).tolist())
    reached = {day % 7 for day in range(days[0], min(days[-1], days[0] + 6) + 1)}
    usual = range(7) if seen >= {5, 6} else range(5)
    return sorted(seen | (set(usual) - reached))


def _month_start(months: Integers) -> Integers:
    return months.astype("M8[M]").astype("M8[s]").astype(np.int64)


def _months_and_times(seconds: Integers, mark_last_day: bool) -> tuple[Integers, Integers]:
    months = seconds.astype("M8[s]").astype("M8[M]").astype(np.int64)
    times = seconds - _month_start(months)
    is_last_day = seconds >= _month_start(months + 1) - DAY
    return months, np.where(is_last_day & mark_last_day, _LAST_DAY, times)
