"""The columns of the regression, as recipes that give their values for any number of periods."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from greyexp.models.base.sample import Dates, Days
from greyexp.models.effects.recurring import share_of_dates
from greyexp.numerics.arrays import Array

DriverShape = Literal["line", "log", "bend"]
Window = Literal["before", "during", "from", "after"]

ANY_HOLIDAY = "holidays"
_PERIODS_OF_A_WEEK = 7 * 24 * 60  # enough to reach every weekday, down to a step of a minute


@dataclass(frozen=True)
class Column:
    """Saved models hold these, so the fields are a file format."""

    effect: str  # the name of the effect that it is a part of
    shape: DriverShape | Window | Literal["date", "phases"]
    source: int | str = 0  # a driver's position, or the name of a holiday or an event
    # The least value that has a logarithm; the knots of a bend; a window's days; or the rules of a
    # date.
    numbers: tuple[float, ...] = ()
    is_delayed: bool = False  # whether it is made of the driver's value in the period before
    phases: tuple[
        int, ...
    ] = ()  # a season, and then the only phases of it in which the column is not zero

    @property
    def driver(self) -> int | None:
        """The position of the driver that it is made of. None if it comes from the calendar."""
        return int(self.source) if self.shape in ("line", "log", "bend") else None

    def of_driver(self, x: Array) -> Array:
        """Its value for each of the driver's. Below and above its knots, a bend goes on straight."""
        if self.shape == "log":
            (least,) = self.numbers
            return np.log(np.maximum(x, least)) + np.minimum(x - least, 0) / least
        return _natural_spline(x, *self.numbers) if self.shape == "bend" else x


def _natural_spline(x: Array, knot: float, second_last: float, last: float) -> Array:
    """One term of a cubic spline that is straight outside its knots."""

    def past(start: float) -> Array:
        return np.maximum((x - start) / (last - knot), 0) ** 3

    share = (last - knot) / (last - second_last)
    return past(knot) - share * past(second_last) + (share - 1) * past(last)


class Periods:
    """The first `count` periods of a sample: its drivers and its calendar, from which columns are made."""

    def __init__(self, count: int, drivers: Array | None, dates: Dates | None) -> None:
        self.count, self._drivers, self._dates = count, drivers, dates

    def table(self, columns: Sequence[Column]) -> Array:
        """Shaped (periods, columns)."""
        return np.array([self.values(column) for column in columns]).reshape(-1, self.count).T

    def values(self, column: Column) -> Array:
        if column.driver is not None:
            assert self._drivers is not None
            x = self._drivers[: self.count, column.driver]
            return column.of_driver(np.concatenate([x[:1], x[:-1]]) if column.is_delayed else x)
        if column.shape == "date":
            assert self._dates is not None
            return share_of_dates(self._dates, self.count, [int(rule) for rule in column.numbers])
        values = np.ones(self.count) if column.shape == "phases" else self._share_of_window(column)
        if not column.phases:
            return values
        return values * np.isin(np.arange(self.count) % column.phases[0], column.phases[1:])

    @cached_property
    def spans(self) -> tuple[Days, Days]:
        assert self._dates is not None
        return self._dates.spans(self.count)

    @cached_property
    def holidays(self) -> dict[str, Days]:
        """The days of each holiday, but for those that the user's events take the place of."""
        found = self._dates.holiday_days(self.count) if self._dates else {}
        return {name: days for name, days in found.items() if name not in self.events}

    @cached_property
    def events(self) -> dict[str, Days]:
        return self._dates.event_days() if self._dates else {}

    @cached_property
    def _days_off(self) -> Days:
        return np.unique(np.concatenate([np.empty(0, np.int64), *self.holidays.values()]))

    def _share_of_window(self, column: Column) -> Array:
        """How much of the window falls in each period. A period that lies wholly within it gets a one."""
        name, (length,) = str(column.source), column.numbers
        occasions = {ANY_HOLIDAY: self._days_off, **self.holidays, **self.events}
        days = occasions.get(name, np.empty(0, np.int64))
        starts, stops = runs_of(days)
        if column.shape != "during":
            opening = {"before": starts - int(length), "from": starts, "after": stops}[column.shape]
            days = np.unique(opening[:, None] + np.arange(int(length)))
            if length == 1:
                days = self._nearest_open_days(
                    days, "backward" if column.shape == "before" else "forward"
                )
        first, stop = self.spans
        inside = np.searchsorted(days, stop) - np.searchsorted(days, first)
        return inside / np.minimum(length, stop - first)

    def _nearest_open_days(self, days: Days, direction: Literal["backward", "forward"]) -> Days:
        """Among working days, Friday is the eve of Monday. A holiday is no mere neighbour of another."""
        nearest = np.busday_offset(days.astype("M8[D]"), 0, direction, weekmask=self._weekdays)
        return np.setdiff1d(nearest.astype(np.int64), self._days_off)

    @cached_property
    def _weekdays(self) -> list[bool]:
        """For Monday to Sunday, whether the series has periods on it."""
        assert self._dates is not None
        first, _ = self._dates.spans(_PERIODS_OF_A_WEEK)
        return np.isin(np.arange(7), (first + 3) % 7).tolist()


def runs_of(days: Days) -> tuple[Days, Days]:
    """The first day of each unbroken run, and the day after its last."""
    return days[~np.isin(days - 1, days)], days[~np.isin(days + 1, days)] + 1
