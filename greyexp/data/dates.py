"""The days that a series' periods cover, with the holidays and events on them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from greyexp.data.calendar import DAY, Frequency, Ticks, Timeline
from greyexp.data.events import DAYS_IN_LIEU, Event, coverage_note, holiday_days
from greyexp.notes import Note

_MONDAY = 0


@dataclass(frozen=True)
class SeriesDates:
    """The calendar that a model sees, as the protocol `Dates` in `models/base` describes it.

    Days are counted from the start of 1970. Saved models hold this class, so its fields are a file
    format.
    """

    frequency: Frequency
    ticks: tuple[int, ...]  # of the first periods; the others follow at even steps
    holidays: str | None = None
    events: tuple[Event, ...] = ()

    @property
    def has_occasions(self) -> bool:
        """Whether the user gave holidays or events."""
        return bool(self.holidays or self.events)

    def later(self, steps: int, evenly: bool = False) -> Self:
        """The calendar from `steps` periods later. With `evenly`, it skips no period after that."""
        ticks = self.ticks[steps:]
        if not ticks:
            timeline = Timeline(self.frequency, self.ticks)
            ticks = (int(timeline.first(steps + 1)[-1]),)
        return replace(self, ticks=ticks[:1] if evenly else ticks)

    def spans(self, count: int) -> tuple[Ticks, Ticks]:
        """The first day of each of the first `count` periods, and the day after its last."""
        frequency = self.frequency
        ticks = Timeline(frequency, self.ticks).first(count)
        first = frequency.seconds(ticks) // DAY
        if frequency.unit == "week":
            days = 7 * frequency.step
            # A week is named by its last day, unless that is a Monday, which begins its week.
            if frequency.week_end != _MONDAY:
                first = first - days + 1
            return first, first + days
        if frequency.has_holidays:
            return first, first + 1
        following = frequency.seconds(ticks + frequency.step) // DAY
        return first, np.maximum(following, first + 1)

    def holiday_days(self, count: int) -> dict[str, Ticks]:
        """The days of each public holiday, in and around the first `count` periods."""
        if not self.holidays:
            return {}
        years = self._years(count)
        # A holiday in January also affects the days before it, in December.
        found = holiday_days(self.holidays, range(years.start - 1, years.stop + 1))
        first, stop = self.spans(1)
        is_longer_than_a_week = stop[0] - first[0] > 7
        if is_longer_than_a_week:
            found.pop(DAYS_IN_LIEU, None)  # they belong to no one holiday
        return {name: np.unique(days) for name, days in found.items()}

    def event_days(self) -> dict[str, Ticks]:
        """The days of each of the user's events."""
        days: dict[str, set[int]] = {}
        for name, first, last in self.events:
            days.setdefault(name, set()).update(range(first, last + 1))
        return {name: np.array(sorted(each)) for name, each in days.items()}

    def coverage_note(self, count: int) -> Note | None:
        """A note if the holidays of some of the first `count` periods are unknown."""
        return coverage_note(self.holidays, self._years(count)) if self.holidays else None

    def _years(self, count: int) -> range:
        first, stop = self.spans(count)
        ends = np.array([first[0], stop[-1] - 1]).astype("datetime64[D]")
        first_year, last_year = 1970 + ends.astype("datetime64[Y]").astype(int)
        return range(int(first_year), int(last_year) + 1)


def dates_of(
    timeline: Timeline, holidays: str | None, events: tuple[Event, ...]
) -> SeriesDates | None:
    """The dates for a model; None where they could tell it nothing that the season does not."""
    frequency, ticks = timeline.frequency, timeline.ticks
    # A year is no whole number of days or weeks, so no season can follow it.
    drifts_against_year = frequency.unit in ("day", "business", "week") and frequency.step == 1
    if frequency.kind == "undated" or not (drifts_against_year or holidays or events):
        return None
    if isinstance(ticks, range):
        ticks = (ticks[0],)
    return SeriesDates(frequency, ticks, holidays, events)
