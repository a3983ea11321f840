"""Sums of a forecast over years, quarters, months or the whole horizon, with their intervals."""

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

PATHS = 2000  # behind each interval; chance then moves an end of a 95% interval by about 1% of its width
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
        """The totals of a forecast that was moved, within a range. Each interval moves as its total does."""
        values = self.known + np.array([forecast[steps].sum() for steps in self.steps])
        if self.bounds is None:
            return self._replace(values=values)
        counts = np.array([len(forecast[steps]) for steps in self.steps])
        moved = self.bounds + (values - self.values)
        bounds = np.clip(moved, self.known + lower * counts, self.known + upper * counts)
        return self._replace(values=values, bounds=bounds)


class _Part(NamedTuple):
    """The points of one sum, as positions in the series and its forecast."""

    period: str
    start: int
    stop: int


def check_span(series: Series, span: Span) -> None:
    """Refuse to sum over periods that the series' own do not make up."""
    if span == "horizon":
        return
    length, calendar = len(series.values), series.calendar
    if not calendar.is_dated or np.diff(_periods(series, span, length + 2)[length:]).max() > 1:
        raise GreyexpError(
            f"totals={span} needs dated values, at least one in each {_UNITS[span]}, and these are "
            f"{calendar.frequency}. ",
            remedy("Use {totals=horizon} for the sum of all the forecasts."),
            kind="totals_span",
        )


def whole_horizon(series: Series, span: Span, horizon: int) -> int:
    """The horizon, lengthened to the end of the period in which it ends, as far as the limit allows."""
    if span == "horizon":
        return horizon
    last, reach = len(series.values) + horizon - 1, 16
    while True:
        periods = _periods(series, span, last + reach)[last:]
        if periods[-1] != periods[0] or reach > limits.HORIZON:
            return min(horizon + int(np.count_nonzero(periods == periods[0])) - 1, limits.HORIZON)
        reach *= 8


def sum_up(
    series: Series, span: Span, forecast: Array, paths: Array | None, tails: Array
) -> Totals:
    """The totals of `forecast`, and intervals from `paths`. A period that has begun includes its actuals."""
    parts, notes = _parts(series, span, len(forecast))
    length = len(series.values)
    known = np.array([series.values[part.start :].sum() for part in parts])
    if parts and series.filled is not None and series.filled[parts[0].start :].any():
        stand_ins = (
            f"The total of {parts[0].period} includes stand-ins for missing or excluded values."
        )
        notes.append(Note(stand_ins, kind="total_with_stand_ins"))
    ahead = [slice(max(part.start - length, 0), part.stop - length) for part in parts]
    values, bounds = known + np.array([forecast[steps].sum() for steps in ahead]), None
    if paths is not None and parts:
        sums = known + np.column_stack([paths[:, steps].sum(axis=1) for steps in ahead])
        lower, upper = np.quantile(sums, [tails, 1 - tails], axis=0, method="hazen")
        bounds = np.stack([np.minimum(lower, values), np.maximum(upper, values)], axis=1)
    return Totals(
        tuple(part.period for part in parts), values, bounds, tuple(ahead), known, tuple(notes)
    )


def _parts(series: Series, span: Span, horizon: int) -> tuple[list[_Part], list[str]]:
    """The whole periods, and a note on each that is left out."""
    length = len(series.values)
    stop = length + horizon
    if span == "horizon":
        labels = series.calendar.labels(stop)
        return [_Part("..".join(dict.fromkeys([labels[length], labels[-1]])), length, stop)], []
    periods, naming = _periods(series, span, stop + 1), Frequency(_UNITS[span])
    parts: list[_Part] = []
    notes: list[str] = []
    for period in np.unique(periods[length:stop]).tolist():
        inside = np.flatnonzero(periods == period)
        part = _Part(naming.label(period), int(inside[0]), int(inside[-1]) + 1)
        if part.start == 0 and _starts_late(series, span):
            late = f"{part.period} has no total, because the series starts after its beginning."
            notes.append(Note(late, kind="total_starts_late"))
        elif part.stop > stop:
            notes.append(
                _unfinished_note(part.period, horizon, whole_horizon(series, span, horizon))
            )
        else:
            parts.append(part)
    return parts, notes


def _unfinished_note(period: str, horizon: int, needed: int) -> str:
    advice = f"Use {{horizon={needed}}} to reach it." if horizon < needed < limits.HORIZON else ""
    lead = f"{period} has no total, because the forecast stops before its end."
    return Note(lead + " " * bool(advice), remedy(advice), kind="total_unfinished")


def _periods(series: Series, span: Span, count: int) -> NDArray[np.int64]:
    """The period that each of the first `count` points lies in, counted from 1970."""
    return _months(series.calendar.positions(count)) // MONTHS_IN[_UNITS[span]]


def _months(positions: NDArray[np.generic]) -> NDArray[np.int64]:
    is_years = positions.dtype.kind != "M"
    return (
        (positions.astype(int) - 1970) * 12 if is_years else positions.astype("M8[M]").astype(int)
    )


def _starts_late(series: Series, span: Span) -> bool:
    """Whether the point before the first would lie in the same period."""
    first, second = series.calendar.positions(2)
    before, start = _months(np.array([first - (second - first), first])) // MONTHS_IN[_UNITS[span]]
    return bool(before == start)
