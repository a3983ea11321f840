"""Frequencies and calendars. A period is a whole number of units since 1970, called a tick.

In a monthly series, tick 0 is January 1970 and tick 13 is February 1971. Ticks cannot overflow as
nanosecond timestamps do, and need no slow import.

>>> Frequency("month").labels(np.array([0, 13]))
['1970-01', '1971-02']

A `Frequency` turns ticks into seconds and labels. A `Timeline` is a frequency with the ticks of a
series, and a `FileCalendar` adds the row of the file that each came from.
"""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.data.timetable import (
    DAY,
    FIRST_MONDAY,
    HOUR,
    WEEK,
    Ticks,
    Timetable,
    month_starts,
    months_at,
)

FrequencyKind = Literal["undated", "named", "other"]

MONTHS_IN = {"year": 12, "half": 6, "quarter": 3, "month": 1}

_THURSDAY = 3  # the weekday of day 0
_FIRST_MONDAY_DATE = np.datetime64(FIRST_MONDAY, "D")
_WEEKS_IN_A_YEAR = 365.25 / 7
_LEAST_STEPS_IN_AN_HOUR = 4  # for the hour to count as a season
# Filled in with the year, and the number of the part of it.
_LABEL_FORMS = {"year": "{}", "half": "{}H{}", "quarter": "{}Q{}", "month": "{}-{:02}"}


class _Named(NamedTuple):
    name: str
    season: int


# By unit and step.
_NAMED = {
    ("year", 1): _Named("yearly", 1),
    ("half", 1): _Named("half-yearly", 2),
    ("quarter", 1): _Named("quarterly", 4),
    ("month", 1): _Named("monthly", 12),
    ("week", 1): _Named("weekly", 52),
    ("day", 1): _Named("daily", 7),
    ("second", HOUR): _Named("hourly", 24),
}


class Period(NamedTuple):
    """A period as a file gives it. Dates have the unit `second`, and maybe an offset from UTC."""

    unit: str
    tick: int
    offset: int = 0


def year_of(period: Period) -> int:
    """The year in which a period begins."""
    if period.unit == "second":
        return 1970 + int(np.datetime64(period.tick, "s").astype("datetime64[Y]").astype(int))
    return 1970 + period.tick * MONTHS_IN.get(period.unit, 0) // 12


def weekday(days: Any) -> Any:
    """The weekday of days that are counted from 1970. Monday is 0."""
    return (days + _THURSDAY) % 7


@dataclass(frozen=True)
class Frequency:
    """How the periods of a series are spaced. Its fields are a file format."""

    # One of year, half, quarter, month, week, business (days), day, second and timetable; or
    # index, for points that are merely numbered.
    unit: str
    step: int = 1  # units from one period to the next
    week_end: int = 4  # the weekday that names a week
    workdays: str = "1111100"  # Monday first
    # Where the clocks change within a series: the tick from which each offset from UTC holds, and
    # that offset. Ticks then follow the first clock, so that they stay evenly spaced.
    clocks: tuple[tuple[int, int], ...] = ()
    timetable: Timetable | None = None

    @property
    def kind(self) -> FrequencyKind:
        """Whether the periods are mere numbers, have a named frequency, or have another spacing."""
        if self.unit == "index":
            return "undated"
        is_named = self.unit in ("business", "timetable") or (self.unit, self.step) in _NAMED
        return "named" if is_named else "other"

    @property
    def has_holidays(self) -> bool:
        """Whether these are periods of work, so that a few missing ones are no fault."""
        if self.timetable and self.timetable.cycle == "week":
            return True
        return self.unit == "business"

    @property
    def name(self) -> str:
        """Words for people, such as "quarterly" or "every 15 min"."""
        if self.timetable:
            return self.timetable.name
        if self.unit == "index":
            return "undated"
        if self.unit == "business":
            return "business days"
        if named := _NAMED.get((self.unit, self.step)):
            return named.name
        if self.unit == "second" and self.step % HOUR == 0:
            return f"every {self.step // HOUR} hours"
        if self.unit == "second" and self.step % 60 == 0:
            return f"every {self.step // 60} min"
        return f"every {self.step} {self.unit}s"

    @property
    def season(self) -> int:
        """The usual length of a season, or 1 for none."""
        if self.timetable:
            return self.timetable.seasons[0]
        if self.unit == "business":
            return self.workdays.count("1")
        named = _NAMED.get((self.unit, self.step))
        return named.season if named else 1

    def seasons(self, length: int) -> tuple[int, ...]:
        """The lengths at which a series of `length` such periods may repeat, the main one first."""
        if self.timetable:
            return self.timetable.seasons
        if self.unit in ("day", "business") and self.step == 1:
            return self.season, round(_WEEKS_IN_A_YEAR * self.season)
        if self.unit != "second":
            return (self.season,)

        # Steps that do not divide a day meet the same time of day again after a few days.
        hour, day, week = (span // math.gcd(span, self.step) for span in (HOUR, DAY, WEEK))
        if length > day or self.step == HOUR:
            return (day, week) if week > day else (day,)
        # A series of under a day can repeat only by the hour.
        if HOUR % self.step == 0 and _LEAST_STEPS_IN_AN_HOUR <= hour < length:
            return (hour,)
        return (1,)

    def offsets(self, ticks: Ticks) -> Ticks:
        """The offset from UTC at each tick, given `clocks`. The last one holds for the future."""
        starts, offsets = np.array(self.clocks).T
        in_force = np.searchsorted(starts, ticks, side="right") - 1
        return offsets[np.maximum(in_force, 0)]

    def seconds(self, ticks: Ticks) -> Ticks:
        """When each period starts, by the local clock; for a week, the day that names it."""
        if self.timetable:
            return self.timetable.seconds(ticks)
        if self.clocks:
            _, first_offset = self.clocks[0]
            return ticks + self.offsets(ticks) - first_offset
        if self.unit in MONTHS_IN:
            return month_starts(ticks * MONTHS_IN[self.unit])
        if self.unit == "business":
            days = np.busday_offset(
                _FIRST_MONDAY_DATE, ticks, roll="forward", weekmask=self.workdays
            )
            return days.astype(np.int64) * DAY
        if self.unit == "week":
            return (ticks * 7 + self._end_of_week_zero) * DAY
        if self.unit == "day":
            return ticks * DAY
        return ticks

    def ticks_at(self, seconds: Ticks) -> Ticks:
        """The period that holds each moment."""
        if self.timetable:
            return self.timetable.ticks_at(seconds)
        if self.unit in MONTHS_IN:
            return months_at(seconds) // MONTHS_IN[self.unit]
        days = seconds // DAY
        if self.unit == "business":
            return self._business_ticks(days)
        if self.unit == "week":
            start_of_week_zero = self._end_of_week_zero - 6
            return (days - start_of_week_zero) // 7
        if self.unit == "day":
            return days
        return seconds - seconds % self.step

    def labels(self, ticks: Ticks) -> list[str]:
        """The name of each period, such as 2019Q1 or 2019-01-31."""
        if self.unit == "index":
            return [str(tick) for tick in ticks.tolist()]
        if self.unit in MONTHS_IN:
            form = _LABEL_FORMS[self.unit]
            per_year = 12 // MONTHS_IN[self.unit]
            return [
                form.format(1970 + tick // per_year, tick % per_year + 1) for tick in ticks.tolist()
            ]
        moments = self.seconds(ticks).astype("datetime64[s]")
        if self.clocks:
            # An hour comes twice in autumn, and only its offset tells the two apart.
            times = np.datetime_as_string(moments, "s" if self.step % 60 else "m").tolist()
            offsets = map(_offset_label, self.offsets(ticks).tolist())
            return [time + offset for time, offset in zip(times, offsets, strict=True)]
        has_hours = self.unit == "second" or (self.timetable and self.timetable.has_hours)
        return np.datetime_as_string(moments, "s" if has_hours else "D").tolist()

    def label(self, tick: int) -> str:
        """The name of one period."""
        return self.labels(np.array([tick]))[0]

    def span(self, ticks: Ticks) -> int:
        """How many periods there are from the first tick to the last, with any missing ones."""
        return int(ticks[-1] - ticks[0]) // self.step + 1

    @property
    def _end_of_week_zero(self) -> int:
        return self.week_end - _THURSDAY

    def _business_ticks(self, days: Ticks) -> Ticks:
        # NumPy treats the ends of a backward count differently, so count from an earlier Monday.
        weeks = (int(days.min()) - FIRST_MONDAY) // 7
        monday = _FIRST_MONDAY_DATE + np.timedelta64(7, "D") * weeks
        counts = np.busday_count(monday, days.astype("datetime64[D]"), weekmask=self.workdays)
        return counts + weeks * self.season


def _offset_label(offset: int) -> str:
    sign = "-" if offset < 0 else "+"
    hours, minutes = divmod(abs(offset) // 60, 60)
    return f"{sign}{hours:02}:{minutes:02}"


@dataclass(frozen=True)
class Timeline:
    """The periods of a series. Equal timelines share their labels."""

    frequency: Frequency
    ticks: range | tuple[int, ...]

    def first(self, count: int) -> Ticks:
        """The first `count` ticks. Past the end, they go on at even steps."""
        steps_ahead = np.arange(1, count - len(self.ticks) + 1)
        future = self.ticks[-1] + self.frequency.step * steps_ahead
        return np.concatenate([np.array(self.ticks[:count], dtype=np.int64), future])


@functools.lru_cache(maxsize=512)
def _labels(timeline: Timeline, count: int) -> tuple[str, ...]:
    return tuple(timeline.frequency.labels(timeline.first(count)))


@dataclass(frozen=True, eq=False)
class FileCalendar:
    """The calendar of a loaded series. `series.Calendar` describes its methods."""

    timeline: Timeline
    rows: Ticks  # the file's row for each period, or 0

    @property
    def frequency(self) -> str:
        return self.timeline.frequency.name

    @property
    def is_dated(self) -> bool:
        return self.timeline.frequency.kind != "undated"

    def labels(self, count: int) -> list[str]:
        return list(_labels(self.timeline, count))

    def ending(self, length: int) -> dict[str, Any]:
        # Saved models hold this, so its keys are a file format.
        ending = dataclasses.asdict(self.timeline.frequency)
        ending["clocks"] = [list(clock) for clock in ending["clocks"]]
        timetable = ending.pop("timetable")
        if timetable:
            ending["timetable"] = [timetable["cycle"], list(timetable["times"])]
        ending["tick"] = int(self.timeline.first(length)[-1])
        return ending

    def positions(self, count: int) -> NDArray[Any]:
        frequency = self.timeline.frequency
        ticks = self.timeline.first(count)
        if frequency.unit == "index":
            return ticks
        if frequency.unit == "year":
            return ticks + 1970
        return frequency.seconds(ticks).astype("datetime64[s]")

    def place(self, position: int) -> str:
        row = self.rows[position] if position < len(self.rows) else 0
        tick = self.timeline.first(position + 1)[-1]
        return place(self.timeline.frequency, tick, row)


def labels_after(ending: dict[str, Any], count: int) -> list[str]:
    """The names of the `count` periods that follow a calendar's `ending`."""
    if "timetable" in ending:
        cycle, times = ending["timetable"]
        frequency = Frequency("timetable", timetable=Timetable(cycle, tuple(times)))
    else:
        frequency = Frequency(
            unit=ending["unit"],
            step=ending["step"],
            week_end=ending["week_end"],
            workdays=ending["workdays"],
            clocks=tuple((start, offset) for start, offset in ending["clocks"]),
        )
    return frequency.labels(ending["tick"] + frequency.step * np.arange(1, count + 1))


def place(frequency: Frequency, tick: int, row: int) -> str:
    """Where a value came from, for messages: "row 7 (2019Q1)", or "2019Q1" if `row` is 0."""
    label = frequency.label(tick)
    if frequency.unit == "index":
        label = f"point {label}"
    return f"row {row} ({label})" if row else label
