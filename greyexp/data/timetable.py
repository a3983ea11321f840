"""Periods that come at the same uneven times in every week or month.

Opening hours are such a timetable, and so is pay on the 1st and the 15th. `calendar.py` builds on
this file, and passes on its units of time to the rest of the package.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Ticks = NDArray[np.int64]

# In seconds.
HOUR = 3600
DAY = 24 * HOUR
WEEK = 7 * DAY

FIRST_MONDAY = 4  # in days from 1 January 1970, which was a Thursday

_LAST_DAY = 30 * DAY  # as a time in a month, the 31st stands for the last day
_LEAST_REPEATS = 3  # of each time, before it counts as regular
_MOST_MISSING = 0.1  # the share of a timetable's periods that holidays may take
_MOST_IN_A_MONTH = 4  # more days than that are a daily series with gaps
_WEEKEND = {5, 6}


@dataclass(frozen=True)
class Timetable:
    """The times in a cycle at which periods begin. A tick counts such periods since 1970."""

    cycle: Literal["week", "month"]
    times: tuple[int, ...]  # in seconds from the start of the cycle, in order

    @property
    def has_hours(self) -> bool:
        """Whether the periods begin at more than one time of day."""
        return self._times_of_day > 1

    @property
    def open_days(self) -> list[int]:
        """The days of the cycle that have periods. The first is 0."""
        return sorted({time // DAY for time in self.times})

    @property
    def name(self) -> str:
        """Words for people, such as "twice a month"."""
        count = len(self.times)
        if self.has_hours:
            return f"opening hours ({count} periods a week)"
        how_often = "twice" if count == 2 else f"{count} times"
        return f"{how_often} a {self.cycle}"

    @property
    def seasons(self) -> tuple[int, ...]:
        """The periods in a year, or in a week; and first in a day, if all days are alike."""
        per_cycle = len(self.times)
        if self.cycle == "month":
            return (12 * per_cycle,)
        per_day = self._times_of_day
        days_are_alike = per_cycle == per_day * len(self.open_days)
        if days_are_alike and 1 < per_day < per_cycle:
            return (per_day, per_cycle)
        return (per_cycle,)

    def seconds(self, ticks: Ticks) -> Ticks:
        """When each period begins."""
        cycles, places = np.divmod(ticks, len(self.times))
        times = np.array(self.times)[places]
        if self.cycle == "week":
            return FIRST_MONDAY * DAY + cycles * WEEK + times
        last_days = month_starts(cycles + 1) - DAY
        return np.minimum(month_starts(cycles) + times, last_days)

    def ticks_at(self, seconds: Ticks) -> Ticks:
        """The last period that has begun at each moment."""
        if self.cycle == "week":
            cycles, times = np.divmod(_since_monday(seconds), WEEK)
        else:
            cycles, times = _months_and_times(seconds, mark_last_day=self.times[-1] == _LAST_DAY)
        places = np.searchsorted(self.times, times, side="right") - 1
        return cycles * len(self.times) + places

    @property
    def _times_of_day(self) -> int:
        return len({time % DAY for time in self.times})


def month_starts(months: Ticks) -> Ticks:
    """The first second of each month. Both are counted from 1970."""
    return months.astype("datetime64[M]").astype("datetime64[s]").astype(np.int64)


def months_at(seconds: Ticks) -> Ticks:
    """The month that holds each second. Both are counted from 1970."""
    return seconds.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)


def find_timetable(seconds: Ticks) -> Timetable | None:
    """The timetable that these moments keep, if any. They are distinct, and in order."""
    for timetable in _candidates(seconds):
        ticks = timetable.ticks_at(seconds)
        missing = 1 - len(ticks) / (ticks[-1] - ticks[0] + 1)
        if missing <= _MOST_MISSING and np.array_equal(timetable.seconds(ticks), seconds):
            return timetable
    return None


def _candidates(seconds: Ticks) -> list[Timetable]:
    # Only weeks of data show hours that differ from day to day. A few days show those of a day.
    found = [Timetable("week", _recurring(_since_monday(seconds) % WEEK))]
    hours = _recurring(seconds % DAY)
    if len(hours) > 1:
        same_every_day = [day * DAY + hour for day in _open_days(seconds) for hour in hours]
        found.append(Timetable("week", tuple(same_every_day)))

    midnights = seconds - seconds % DAY
    for mark_last_day in (False, True):
        _, times_in_month = _months_and_times(midnights, mark_last_day)
        days = _recurring(times_in_month)
        if len(days) <= _MOST_IN_A_MONTH:
            found.append(Timetable("month", days))
    return [timetable for timetable in found if len(timetable.times) > 1]


def _recurring(times: Ticks) -> tuple[int, ...]:
    distinct, counts = np.unique(times, return_counts=True)
    return tuple(distinct[counts >= _LEAST_REPEATS].tolist())


def _open_days(seconds: Ticks) -> list[int]:
    """The weekdays with periods, and a guess for those that under a week of data do not reach."""
    days = _since_monday(seconds) // DAY
    seen = set(np.unique(days % 7).tolist())
    first_week = range(days[0], min(days[-1], days[0] + 6) + 1)
    reached = {day % 7 for day in first_week}
    usual = range(7) if seen >= _WEEKEND else range(5)
    return sorted(seen | (set(usual) - reached))


def _since_monday(seconds: Ticks) -> Ticks:
    return seconds - FIRST_MONDAY * DAY


def _months_and_times(seconds: Ticks, mark_last_day: bool) -> tuple[Ticks, Ticks]:
    """Each moment's month, and its time within that month."""
    months = months_at(seconds)
    times = seconds - month_starts(months)
    if mark_last_day:
        is_last_day = seconds >= month_starts(months + 1) - DAY
        times = np.where(is_last_day, _LAST_DAY, times)
    return months, times
