"""Sums of a forecast over years, quarters, months or the whole horizon, with their intervals.

Here a "point" is one value of the series, and a "period" is the year, quarter or month of a sum.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.config import limits
from greyexp.data.calendar import MONTHS_IN, Frequency
from greyexp.data.series import Series
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array

Span = Literal["yearly", "quarterly", "monthly", "horizon"]

# The sample paths behind each interval. With so many, chance moves an end of a 95% interval by
# about 1% of its width.
PATH_COUNT = 2000
_UNITS = {"yearly": "year", "quarterly": "quarter", "monthly": "month"}


class Totals(NamedTuple):
    """The sums over each whole period that the forecast reaches."""

    periods: tuple[str, ...]
    values: Array
    bounds: Array | None  # (levels, lower and upper, periods)
    steps: tuple[slice, ...]  # of the forecast, in each period
    known: Array  # the sum of each period's actual values
    notes: tuple[str, ...] = ()

    def following(self, forecast: Array, lower: float, upper: float) -> "Totals":
        """The totals after the forecast has changed. Each interval moves as far as its total.

        `lower` and `upper` are the range that each step of the forecast stays within.
        """
        values = self.known + np.array([forecast[steps].sum() for steps in self.steps])
        if self.bounds is None:
            return self._replace(values=values)
        counts = np.array([len(forecast[steps]) for steps in self.steps])
        moved = self.bounds + (values - self.values)
        bounds = np.clip(moved, self.known + lower * counts, self.known + upper * counts)
        return self._replace(values=values, bounds=bounds)


class _Period(NamedTuple):
    """The points of one sum, as positions in the series and on into its forecast."""

    label: str
    start: int
    stop: int


def check_span(series: Series, span: Span) -> None:
    """Refuse a span that the series cannot fill, such as monthly totals of quarterly values."""
    if span == "horizon":
        return
    if series.calendar.is_dated:
        length = len(series.values)
        first, second = _period_numbers(series, span, length + 2)[length:]
        if second - first <= 1:
            return
    raise GreyexpError(
        f"totals={span} needs dated values, at least one in each {_UNITS[span]}, and these are "
        f"{series.calendar.frequency}. ",
        remedy("Use {totals=horizon} for the sum of all the forecasts."),
        kind="totals_span",
    )


def whole_horizon(series: Series, span: Span, horizon: int) -> int:
    """The horizon, lengthened to the end of its last period, as far as the limit allows."""
    if span == "horizon":
        return horizon
    last_point = len(series.values) + horizon - 1
    # A period may hold 3 points or 8,760, so look ever further ahead until the next one begins.
    look_ahead = 16
    while True:
        periods = _period_numbers(series, span, last_point + look_ahead)[last_point:]
        if periods[-1] != periods[0] or look_ahead > limits.HORIZON:
            break
        look_ahead *= 8
    points_left = int(np.count_nonzero(periods == periods[0])) - 1
    return min(horizon + points_left, limits.HORIZON)


def sum_up(
    series: Series, span: Span, forecast: Array, paths: Array | None, tails: Array
) -> Totals:
    """The totals of `forecast`. A period that has already begun includes its actual values.

    The intervals come from the sample `paths`, if there are any. `tails` holds the probability
    beyond each end of each interval.
    """
    periods, notes = _whole_periods(series, span, len(forecast))
    if periods and series.filled is not None and series.filled[periods[0].start :].any():
        text = f"The total of {periods[0].label} includes stand-ins for missing or excluded values."
        notes.append(Note(text, kind="total_with_stand_ins"))

    length = len(series.values)
    known = np.array([series.values[period.start :].sum() for period in periods])
    steps = [slice(max(period.start - length, 0), period.stop - length) for period in periods]
    values = known + np.array([forecast[own].sum() for own in steps])

    bounds = None
    if paths is not None and periods:
        sums = known + np.column_stack([paths[:, own].sum(axis=1) for own in steps])
        lower, upper = np.quantile(sums, [tails, 1 - tails], axis=0, method="hazen")
        bounds = np.stack([np.minimum(lower, values), np.maximum(upper, values)], axis=1)
    labels = tuple(period.label for period in periods)
    return Totals(labels, values, bounds, tuple(steps), known, tuple(notes))


def _whole_periods(series: Series, span: Span, horizon: int) -> tuple[list[_Period], list[str]]:
    """The periods that the data and the forecast fill, and a note on each that is left out."""
    length = len(series.values)
    stop = length + horizon
    if span == "horizon":
        labels = series.calendar.labels(stop)
        first, last = labels[length], labels[-1]
        return [_Period(first if first == last else f"{first}..{last}", length, stop)], []

    # One point more than is forecast shows whether the last period goes on.
    numbers = _period_numbers(series, span, stop + 1)
    frequency = Frequency(_UNITS[span])
    periods: list[_Period] = []
    notes: list[str] = []
    for number in np.unique(numbers[length:stop]).tolist():
        points = np.flatnonzero(numbers == number)
        period = _Period(frequency.label(number), int(points[0]), int(points[-1]) + 1)
        if period.start == 0 and _starts_late(series, span):
            text = f"{period.label} has no total, because the series starts after its beginning."
            notes.append(Note(text, kind="total_starts_late"))
        elif period.stop > stop:
            needed = whole_horizon(series, span, horizon)
            notes.append(_unfinished_note(period.label, horizon, needed))
        else:
            periods.append(period)
    return periods, notes


def _unfinished_note(period: str, horizon: int, needed: int) -> str:
    text = f"{period} has no total, because the forecast stops before its end."
    advice = ""
    if horizon < needed < limits.HORIZON:
        text += " "
        advice = f"Use {{horizon={needed}}} to reach it."
    return Note(text, remedy(advice), kind="total_unfinished")


def _starts_late(series: Series, span: Span) -> bool:
    """Whether the point before the first would lie in the same period."""
    first, second = series.calendar.positions(2)
    before_first = first - (second - first)
    earlier, own = _periods_since_1970(np.array([before_first, first]), span)
    return bool(earlier == own)


def _period_numbers(series: Series, span: Span, count: int) -> NDArray[np.int64]:
    """The period that each of the first `count` points lies in."""
    return _periods_since_1970(series.calendar.positions(count), span)


def _periods_since_1970(times: NDArray[np.generic], span: Span) -> NDArray[np.int64]:
    if np.issubdtype(times.dtype, np.datetime64):
        months = times.astype("datetime64[M]").astype(int)
    else:  # a yearly calendar gives plain years
        months = (times.astype(int) - 1970) * 12
    return months // MONTHS_IN[_UNITS[span]]
