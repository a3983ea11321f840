"""A calendar's periods as a pandas index, in the type and the form of the user's own.

The data layer names periods by text, such as "2024-03". A user whose index holds the last day of
each month gets that period back as the timestamp 2024-03-31.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from greyexp.api.indexes import has_time_type, period_column
from greyexp.data.series import Series

_EXAMPLES_KEPT = 12  # of the user's last periods; so many show their form
# The forms of the labels that stand for whole months, and how many months each spans.
_MONTHS_IN_FORM = {r"\d{4}": 12, r"\d{4}H\d": 6, r"\d{4}Q\d": 3, r"\d{4}-\d\d": 1}
_ENDS_IN_OFFSET = re.compile(r"[+-]\d\d:\d\d$")
# The days by which a month may be named. With 0, a date moves only as far as the next such day.
_DAYS_OF_MONTH = (
    pd.offsets.MonthBegin(0),
    pd.offsets.MonthEnd(0),
    pd.offsets.BMonthBegin(0),
    pd.offsets.BMonthEnd(0),
)


@dataclass(frozen=True)
class Labels:
    """What a pandas object told about a series beside its values. A fit keeps it."""

    name: str | None
    series: Series | None = None  # None where it had no dates
    index: Any = None  # the last of the user's own labels, whose form future periods take

    @classmethod
    def of(
        cls, data: pd.Series | pd.DataFrame, name: str | None, series: Series | None
    ) -> "Labels":
        """The labels of `series`, which was read from `data`."""
        index = data.index.get_level_values(-1)
        if isinstance(data, pd.DataFrame) and not has_time_type(index):
            column = period_column(data)
            if column is not None:
                index = column
        if has_time_type(index):
            index = index.dropna().unique().sort_values()
        return cls(name, series, index[-_EXAMPLES_KEPT:])

    def future(self, length: int, horizon: int) -> pd.Index:
        """The `horizon` periods after the first `length`, in the form of the user's own."""
        if self.series is None:
            return self._counted_on(length, horizon)
        # The last known period comes along, so that there is one to show the type.
        labels = self.series.calendar.labels(length + horizon)[length - 1 :]
        return periods_like(labels, self.index)[1:]

    def _counted_on(self, length: int, horizon: int) -> pd.Index:
        """An index of integers that rise evenly is continued. Other points count from 1."""
        last, step = length, 1
        if self.index is not None and pd.api.types.is_integer_dtype(self.index):
            steps = set(np.diff(self.index))
            if len(steps) == 1 and min(steps) > 0:
                last, step = self.index[-1], min(steps)
        return pd.RangeIndex(last + step, last + step * (horizon + 1), step)


def periods_like(labels: list[str], examples: pd.Index) -> pd.Index:
    """Our labels in the form of the user's own periods, the `examples`, which are in time order."""
    if isinstance(examples, pd.PeriodIndex):
        return pd.PeriodIndex(labels, freq=examples.freq)
    if not isinstance(examples, pd.DatetimeIndex):
        return typed_periods(labels)
    examples = examples[-_EXAMPLES_KEPT:]
    has_times = "T" in labels[0]
    stamps = _times_like(labels, examples) if has_times else _dates_like(labels, examples)
    return stamps.as_unit(examples.unit)


def typed_periods(labels: Sequence[str]) -> pd.Index:
    """Our labels in the pandas type that suits them.

    Years and undated points are integers, quarters and months are periods, and days and times are
    timestamps. Half-years, times with changing offsets and mixed frequencies stay text.
    """
    codes, distinct = pd.factorize(np.array(labels, dtype=object))

    def all_like(form: str) -> bool:
        return all(re.fullmatch(form, label) for label in distinct)

    if all_like(r"-?\d+"):
        typed = pd.Index(distinct.astype(np.int64))
    elif all_like(r"\d{4}Q\d"):
        typed = pd.PeriodIndex(distinct, freq="Q")
    elif all_like(r"\d{4}-\d\d"):
        typed = pd.PeriodIndex(distinct, freq="M")
    elif all_like(r"\d{4}-\d\d-\d\d(T[\d:]+)?"):
        typed = _timestamps(distinct)
    else:
        typed = pd.Index(distinct)
    return typed[codes]


def _timestamps(labels: Sequence[str]) -> pd.DatetimeIndex:
    """In nanoseconds, as is usual in pandas, unless those cannot reach the dates."""
    stamps = pd.DatetimeIndex(np.array(labels, dtype="datetime64[s]"))
    try:
        return stamps.as_unit("ns")
    except pd.errors.OutOfBoundsDatetime:
        return stamps


def _times_like(labels: list[str], examples: pd.DatetimeIndex) -> pd.DatetimeIndex:
    if _ENDS_IN_OFFSET.search(labels[0]):
        return pd.to_datetime(labels, utc=True).tz_convert(examples.tz)
    stamps = _timestamps(labels)
    is_uneven = len(set(np.diff(stamps))) > 1  # as opening hours are
    if examples.tz is None or is_uneven:
        return _by_local_clock(stamps, examples)
    # Even steps keep the last clock, even where the zone changes its own.
    in_utc = (stamps - examples[-1].utcoffset()).tz_localize("UTC")
    return in_utc.tz_convert(examples.tz)


def _dates_like(labels: list[str], examples: pd.DatetimeIndex) -> pd.DatetimeIndex:
    months = _months_in(labels[0])
    days = _timestamps(labels) if months is None else _days_in_periods(labels, months, examples)
    last = examples[-1].tz_localize(None)
    time_of_day = last - last.normalize()
    return _by_local_clock(days + time_of_day, examples)


def _by_local_clock(stamps: pd.DatetimeIndex, examples: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return stamps.tz_localize(examples.tz, ambiguous=False, nonexistent="shift_forward")


def _months_in(label: str) -> int | None:
    for form, months in _MONTHS_IN_FORM.items():
        if re.fullmatch(form, label):
            return months
    return None


def _days_in_periods(
    labels: list[str], months_in_period: int, examples: pd.DatetimeIndex
) -> pd.DatetimeIndex:
    """For each year, half, quarter or month, the day by which the user names such a period."""
    years = np.array([int(label[:4]) for label in labels])
    parts = np.array([int(label[5:] or 1) for label in labels])
    month_within_period = (examples[-1].month - 1) % months_in_period
    months = (years - 1970) * 12 + (parts - 1) * months_in_period + month_within_period
    first_days = pd.DatetimeIndex(months.astype("datetime64[M]").astype("datetime64[s]"))

    example_days = examples.tz_localize(None).normalize()
    for day_of_month in _DAYS_OF_MONTH:
        if all(map(day_of_month.is_on_offset, example_days)):
            return first_days + day_of_month
    # Otherwise the same day of each month, or the last of a month that is too short for it.
    days = np.minimum(example_days.day.max(), first_days.days_in_month)
    return first_days + pd.to_timedelta(days - 1, "D").as_unit("s")
