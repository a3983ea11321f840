"""Frequencies and calendars. A period is a whole number of units since 1970, called a tick.

Ticks cannot overflow as nanosecond timestamps do, and need no slow import.
"""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.data.timetable import Timetable

Ticks = NDArray[np.int64]
FrequencyKind = Literal["undated", "named", "other"]

HOUR = 3600
DAY = 24 * HOUR
MONTHS_IN = {"year": 12, "half": 6, "quarter": 3, "month": 1}
_A_MONDAY = np.datetime64("1970-01-05")
_NAMED = {
    ("year", 1): ("yearly", 1),
    ("half", 1): ("half-yearly", 2),
    ("quarter", 1): ("quarterly", 4),
    ("month", 1): ("monthly", 12),
    ("week", 1): ("weekly", 52),
    ("day", 1): ("daily", 7),
    ("second", 3600): ("hourly", 24),
}


class Period(NamedTuple):
    """A period as a file gives it. Dates have the unit `second`, and may have an offset from UTC."""

    unit: str
    tick: int
    offset: int = 0


def year_of(period: Period) -> int:
    if period.unit == "second":
        return 1970 + int(np.datetime64(period.tick, "s").astype("M8[Y]").astype(int))
    return 1970 + period.tick * MONTHS_IN.get(period.unit, 0) // 12


def weekday(days: Any) -> Any:
    """Monday is 0."""
    return (days + 3) % 7


@dataclass(frozen=True)
class Frequency:
    unit: str  # index, year, half, quarter, month, week, business, day, second or timetable
    step: int = 1
    week_end: int = 4  # the weekday that names a week
    workdays: str = "1111100"
    # Where the clocks change within a series: the tick from which each offset from UTC holds, and
    # that offset. Ticks then follow the first clock, so that they stay evenly spaced.
    clocks: tuple[tuple[int, int], ...] = ()
    timetable: Timetable | None = None

    @property
    def kind(self) -> FrequencyKind:
        """Whether the periods are mere numbers, follow a frequency with a name, or have another spacing."""
        if self.unit == "index":
            return "undated"
        is_named = self.unit in ("business", "timetable") or (self.unit, self.step) in _NAMED
        return "named" if is_named else "other"

    @property
    def has_holidays(self) -> bool:
        """Whether these are periods of work, of which a few may be missing for no fault of the data."""
        return self.unit == "business" or bool(self.timetable and self.timetable.cycle == "week")

    @property
    def name(self) -> str:
        if self.timetable:
            return self.timetable.name
        if self.unit in ("index", "business"):
            return "undated" if self.unit == "index" else "business days"
        if self.unit == "second" and self.step % 60 == 0 and self.step != 3600:
            hours, minutes = divmod(self.step // 60, 60)
            return f"every {self.step // 60} min" if minutes else f"every {hours} hours"
        return _NAMED.get((self.unit, self.step), (f"every {self.step} {self.unit}s", 1))[0]

    @property
    def season(self) -> int:
        if self.timetable:
            return self.timetable.seasons[0]
        if self.unit == "business":
            return self.workdays.count("1")
        return _NAMED.get((self.unit, self.step), ("", 1))[1]

    def seasons(self, length: int) -> tuple[int, ...]:
        """The lengths at which a series of `length` such periods may repeat, the main one first."""
        if self.timetable:
            return self.timetable.seasons
        if self.unit in ("day", "business") and self.step == 1:
            return self.season, round(365.25 / 7 * self.season)
        if self.unit != "second":
            return (self.season,)
        # Steps that do not divide a day meet the same time of day again after a few days.
        hour, day, week = (span // math.gcd(span, self.step) for span in (HOUR, DAY, 7 * DAY))
        if length > day or self.step == HOUR:
            return (day, week) if week > day else (day,)
        return (hour,) if HOUR % self.step == 0 and length > hour >= 4 else (1,)

    def offsets(self, ticks: Ticks) -> Ticks:
        """The offset from UTC at each tick, where the clocks change. The last one holds for the future."""
        starts, offsets = np.array(self.clocks).T
        return offsets[np.maximum(np.searchsorted(starts, ticks, side="right") - 1, 0)]

    def seconds(self, ticks: Ticks) -> Ticks:
        """When each period starts, by the local clock; for a week, the day that names it."""
        if self.timetable:
            return self.timetable.seconds(ticks)
        if self.clocks:
            return ticks + self.offsets(ticks) - self.clocks[0][1]
        if self.unit in MONTHS_IN:
            return (ticks * MONTHS_IN[self.unit]).astype("M8[M]").astype("M8[s]").astype(np.int64)
        if self.unit == "business":
            days = np.busday_offset(_A_MONDAY, ticks, roll="forward", weekmask=self.workdays)
            return days.astype(np.int64) * DAY
        if self.unit == "week":
            return (ticks * 7 + self.week_end - 3) * DAY
        return ticks * DAY if self.unit == "day" else ticks

    def ticks_at(self, seconds: Ticks) -> Ticks:
        """The period that holds each moment."""
        if self.timetable:
            return self.timetable.ticks_at(seconds)
        if self.unit in MONTHS_IN:
            return seconds.astype("M8[s]").astype("M8[M]").astype(np.int64) // MONTHS_IN[self.unit]
        days = seconds // DAY
        if self.unit == "business":
            # Counting from before the first day keeps the count forwards, which is half-open.
            weeks = (int(days.min()) - 4) // 7
            counts = np.busday_count(
                _A_MONDAY + np.timedelta64(7, "D") * weeks,
                days.astype("M8[D]"),
                weekmask=self.workdays,
            )
            return counts + weeks * self.season
        if self.unit == "week":
            return (days + 9 - self.week_end) // 7
        return days if self.unit == "day" else seconds - seconds % self.step

    def labels(self, ticks: Ticks) -> list[str]:
        if self.unit == "index":
            return [str(tick) for tick in ticks.tolist()]
        if self.unit in MONTHS_IN:
            form = {"year": "{}", "half": "{}H{}", "quarter": "{}Q{}", "month": "{}-{:02}"}[
                self.unit
            ]
            per_year = 12 // MONTHS_IN[self.unit]
            return [
                form.format(1970 + tick // per_year, tick % per_year + 1) for tick in ticks.tolist()
            ]
        moments = self.seconds(ticks).astype("M8[s]")
        if self.clocks:
            # An hour comes twice in autumn, and only its offset tells the two apart.
            times = np.datetime_as_string(moments, "s" if self.step % 60 else "m").tolist()
            offsets = self.offsets(ticks).tolist()
            return [
                time + _offset_label(offset) for time, offset in zip(times, offsets, strict=True)
            ]
        has_hours = self.unit == "second" or (self.timetable and self.timetable.has_hours)
        return np.datetime_as_string(moments, "s" if has_hours else "D").tolist()

    def label(self, tick: int) -> str:
        return self.labels(np.array([tick]))[0]


def _offset_label(offset: int) -> str:
    hours, minutes = divmod(abs(offset) // 60, 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"


@dataclass(frozen=True)
class Timeline:
    """The periods of a series. Equal timelines share their labels."""

    frequency: Frequency
    ticks: range | tuple[int, ...]

    def first(self, count: int) -> Ticks:
        future = self.ticks[-1] + self.frequency.step * np.arange(1, count - len(self.ticks) + 1)
        return np.concatenate([np.array(self.ticks[:count], dtype=np.int64), future])


@functools.lru_cache(maxsize=512)
def _labels(timeline: Timeline, count: int) -> tuple[str, ...]:
    return tuple(timeline.frequency.labels(timeline.first(count)))


@dataclass(frozen=True, eq=False)
class FileCalendar:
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
        """What `labels_after` needs to go on past the first `length` periods. Saved models hold it."""
        frequency = dataclasses.asdict(self.timeline.frequency)
        frequency["clocks"] = [list(clock) for clock in frequency["clocks"]]
        if timetable := frequency.pop("timetable"):
            frequency["timetable"] = [timetable["cycle"], list(timetable["times"])]
        return {**frequency, "tick": int(self.timeline.first(length)[-1])}

    def positions(self, count: int) -> NDArray[Any]:
        frequency, ticks = self.timeline.frequency, self.timeline.first(count)
        if frequency.unit in ("index", "year"):
            return ticks + (1970 if frequency.unit == "year" else 0)
        return frequency.seconds(ticks).astype("M8[s]")

    def place(self, position: int) -> str:
        row = self.rows[position] if position < len(self.rows) else 0
        return place(self.timeline.frequency, self.timeline.first(position + 1)[-1], row)


def labels_after(ending: dict[str, Any], count: int) -> list[str]:
    """The names of the `count` periods that follow a calendar's `ending`."""
    clocks = tuple((start, offset) for start, offset in ending["clocks"])
    frequency = Frequency(
        ending["unit"], ending["step"], ending["week_end"], ending["workdays"], clocks
    )
    if "timetable" in ending:
        cycle, times = ending["timetable"]
        frequency = Frequency("timetable", timetable=Timetable(cycle, tuple(times)))
    return frequency.labels(ending["tick"] + frequency.step * np.arange(1, count + 1))


def place(frequency: Frequency, tick: int, row: int) -> str:
    label = f"{'point ' if frequency.unit == 'index' else ''}{frequency.label(tick)}"
    return f"row {row} ({label})" if row else label
