"""The days that a series' periods cover, with the holidays and events on them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from greyexp.data.calendar import DAY, Frequency, Ticks, Timeline
from greyexp.data.events import Event
from greyexp.data.public_holidays import DAYS_IN_LIEU, coverage_note, holiday_days
from greyexp.notes import Note

_MONDAY = 0


@dataclass(frozen=True)
class SeriesDates:
    """The `Dates` of a sample. Saved models hold one, so its fields are a file format."""

    frequency: Frequency
    ticks: tuple[int, ...]  # of the first periods; the others follow at even steps
    holidays: str | None = None
    events: tuple[Event, ...] = ()

    @property
    def has_occasions(self) -> bool:
        return bool(self.holidays or self.events)

    def later(self, steps: int, evenly: bool = False) -> Self:
        ticks = self.ticks[steps:] or (
            int(Timeline(self.frequency, self.ticks).first(steps + 1)[-1]),
        )
        return replace(self, ticks=ticks[:1] if evenly else ticks)

    def spans(self, count: int) -> tuple[Ticks, Ticks]:
        frequency = self.frequency
        ticks = Timeline(frequency, self.ticks).first(count)
        first = frequency.seconds(ticks) // DAY
        if frequency.unit == "week":
            # A week goes by its last day, unless that is a Monday: those name the week that they
            # begin.
            days = 7 * frequency.step
            first = first if frequency.week_end == _MONDAY else first - days + 1
            return first, first + days
        if frequency.has_holidays:
            return first, first + 1
        return first, np.maximum(frequency.seconds(ticks + frequency.step) // DAY, first + 1)

    def holiday_days(self, count: int) -> dict[str, Ticks]:
        if not self.holidays:
            return {}
        years = self._years(count)
        # A feast in January begins to act in December.
        found = holiday_days(self.holidays, range(years.start - 1, years.stop + 1))
        first, stop = self.spans(1)
        if stop[0] - first[0] > 7:
            found.pop(DAYS_IN_LIEU, None)  # they follow no feast
        return {name: np.unique(days) for name, days in found.items()}

    def event_days(self) -> dict[str, Ticks]:
        days: dict[str, set[int]] = {}
        for name, first, last in self.events:
            days.setdefault(name, set()).update(range(first, last + 1))
        return {name: np.array(sorted(each)) for name, each in days.items()}

    def coverage_note(self, count: int) -> Note | None:
        """Says so if the holidays of some of the first `count` periods are unknown."""
        return coverage_note(self.holidays, self._years(count)) if self.holidays else None

    def _years(self, count: int) -> range:
        first, stop = self.spans(count)
        ends = 1970 + np.array([first[0], stop[-1] - 1]).astype("M8[D]").astype("M8[Y]").astype(int)
        return range(int(ends[0]), int(ends[1]) + 1)


def dates_of(
    timeline: Timeline, holidays: str | None, events: tuple[Event, ...]
) -> SeriesDates | None:
    """None where the dates could tell a model nothing that the season does not."""
    frequency, ticks = timeline.frequency, timeline.ticks
    drifts = frequency.unit in ("day", "business", "week") and frequency.step == 1
    if frequency.kind == "undated" or not (drifts or holidays or events):
        return None
    return SeriesDates(
        frequency, (ticks[0],) if isinstance(ticks, range) else ticks, holidays, events
    )
