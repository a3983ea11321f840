"""The columns of the regression, as recipes that give their values for any number of periods."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from greyexp.models.base.sample import Dates, Days
from greyexp.models.effects.recurring import share_of_dates, weekday_of
from greyexp.numerics.arrays import Array

DriverShape = Literal["line", "log", "bend"]
Window = Literal["before", "during", "from", "after"]

ANY_HOLIDAY = "holidays"
_PERIODS_OF_A_WEEK = 7 * 24 * 60  # enough to reach every weekday, down to a step of a minute


@dataclass(frozen=True)
class Column:
    """The recipe of one column. Saved models hold these, so the fields are a file format.

    Parameters
    ----------
    effect : str
        The name of the effect that the column belongs to.
    shape : str
        What the column holds, which also decides what `source` and `numbers` mean.

        - "line": the driver at the position `source`.
        - "log": its logarithm, which goes on straight below ``numbers[0]``.
        - "bend": a term of its natural spline. `numbers` holds the term's knot and the last two.
        - "during": the days of the holiday or event named `source`, which last ``numbers[0]``.
        - "before", "from", "after": the ``numbers[0]`` days before it, from its start, or after it.
        - "date": the periods picked by the rules in `numbers`, which recurring.py explains.
        - "phases": ones, for use with `phases`.
    source : int or str
    numbers : tuple of float
    is_delayed : bool, default False
        Whether the column takes the driver's value of the period before.
    phases : tuple of int, default ()
        A season's length, and then the only phases of it in which the column is not zero.
    """

    effect: str
    shape: DriverShape | Window | Literal["date", "phases"]
    source: int | str = 0
    numbers: tuple[float, ...] = ()
    is_delayed: bool = False
    phases: tuple[int, ...] = ()

    @property
    def driver(self) -> int | None:
        """The position of the driver that it is made of. None if it comes from the calendar."""
        return int(self.source) if self.shape in ("line", "log", "bend") else None

    def of_driver(self, x: Array) -> Array:
        """The column's value for each of the driver's values `x`."""
        if self.shape == "log":
            (least,) = self.numbers
            return np.log(np.maximum(x, least)) + np.minimum(x - least, 0) / least
        if self.shape == "bend":
            return _natural_spline(x, *self.numbers)
        return x


def _natural_spline(x: Array, knot: float, second_last: float, last: float) -> Array:
    """One term of a cubic spline that is straight outside its knots."""

    def cube_past(start: float) -> Array:
        return np.maximum((x - start) / (last - knot), 0) ** 3

    share = (last - knot) / (last - second_last)
    return cube_past(knot) - share * cube_past(second_last) + (share - 1) * cube_past(last)


class Periods:
    """The drivers and the calendar of a sample's first `count` periods, which fill the columns."""

    def __init__(self, count: int, drivers: Array | None, dates: Dates | None) -> None:
        self.count = count
        self._drivers = drivers
        self._dates = dates

    def table(self, columns: Sequence[Column]) -> Array:
        """The values of several columns, shaped (periods, columns)."""
        return np.array([self.values(column) for column in columns]).reshape(-1, self.count).T

    def values(self, column: Column) -> Array:
        """The column's value in each period."""
        if column.driver is not None:
            assert self._drivers is not None
            x = self._drivers[: self.count, column.driver]
            if column.is_delayed:
                x = np.concatenate([x[:1], x[:-1]])
            return column.of_driver(x)
        if column.shape == "date":
            assert self._dates is not None
            return share_of_dates(self._dates, self.count, [int(rule) for rule in column.numbers])
        values = np.ones(self.count) if column.shape == "phases" else self._share_of_window(column)
        if not column.phases:
            return values
        season, *phases = column.phases
        return values * np.isin(np.arange(self.count) % season, phases)

    @cached_property
    def spans(self) -> tuple[Days, Days]:
        """The first day of each period, and the day after its last."""
        assert self._dates is not None
        return self._dates.spans(self.count)

    @cached_property
    def holidays(self) -> dict[str, Days]:
        """The days of each holiday. One of the user's events replaces a holiday of its name."""
        found = self._dates.holiday_days(self.count) if self._dates else {}
        return {name: days for name, days in found.items() if name not in self.events}

    @cached_property
    def events(self) -> dict[str, Days]:
        """The days of each of the user's events."""
        return self._dates.event_days() if self._dates else {}

    @cached_property
    def _all_holidays(self) -> Days:
        return np.unique(np.concatenate([np.empty(0, np.int64), *self.holidays.values()]))

    def _share_of_window(self, column: Column) -> Array:
        """How much of the window falls in each period. A period wholly within it gets a one."""
        (length,) = column.numbers
        days = self._days_of_window(column)
        first, stop = self.spans
        days_inside = np.searchsorted(days, stop) - np.searchsorted(days, first)
        return days_inside / np.minimum(length, stop - first)

    def _days_of_window(self, column: Column) -> Days:
        occasions = {ANY_HOLIDAY: self._all_holidays, **self.holidays, **self.events}
        days = occasions.get(str(column.source), np.empty(0, np.int64))
        if column.shape == "during":
            return days
        length = int(column.numbers[0])
        starts, stops = runs_of(days)
        first_days = {"before": starts - length, "from": starts, "after": stops}[column.shape]
        window = np.unique(first_days[:, None] + np.arange(length))
        if length != 1:
            return window
        return self._nearest_open_days(window, is_before=column.shape == "before")

    def _nearest_open_days(self, days: Days, is_before: bool) -> Days:
        """Move days to weekdays that the series has: among working days, Friday precedes Monday."""
        roll: Literal["backward", "forward"] = "backward" if is_before else "forward"
        nearest = np.busday_offset(days.astype("datetime64[D]"), 0, roll, weekmask=self._weekdays)
        # A day that is a holiday itself does not also count as the neighbour of another.
        return np.setdiff1d(nearest.astype(np.int64), self._all_holidays)

    @cached_property
    def _weekdays(self) -> list[bool]:
        """For Monday to Sunday, whether the series has periods on it."""
        assert self._dates is not None
        days, _ = self._dates.spans(_PERIODS_OF_A_WEEK)
        return np.isin(np.arange(7), weekday_of(days)).tolist()


def runs_of(days: Days) -> tuple[Days, Days]:
    """The first day of each unbroken run of days, and the day after its last.

    >>> runs_of(np.array([3, 4, 5, 9]))
    (array([3, 9]), array([ 6, 10]))
    """
    starts = days[~np.isin(days - 1, days)]
    ends = days[~np.isin(days + 1, days)]
    return starts, ends + 1
