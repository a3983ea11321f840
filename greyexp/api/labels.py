"""A calendar's periods as a pandas index."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from greyexp.api.indexes import period_column
from greyexp.data.series import Series

# The forms of the labels that stand for whole months, and how many months each spans.
_MONTHS_IN_FORM = {r"\d{4}": 12, r"\d{4}H\d": 6, r"\d{4}Q\d": 3, r"\d{4}-\d\d": 1}


@dataclass(frozen=True)
class Labels:
    """What a pandas object told about a series beside its values."""

    name: str | None
    series: Series | None = None  # None where it had no dates
    index: Any = None  # the last of the user's own labels, whose form future periods take

    @classmethod
    def of(
        cls, data: pd.Series | pd.DataFrame, name: str | None, series: Series | None
    ) -> "Labels":
        index = data.index.get_level_values(-1)
        if isinstance(data, pd.DataFrame) and not isinstance(
            index, pd.DatetimeIndex | pd.PeriodIndex
        ):
            column = period_column(data)
            index = index if column is None else column
        if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
            index = index.dropna().unique().sort_values()
        return cls(name, series, index[-12:])

    def future(self, length: int, horizon: int) -> pd.Index:
        """The periods after the first `length`, in the form of the user's own."""
        if self.series is None:
            return self._counted_on(length, horizon)
        labels = self.series.calendar.labels(length + horizon)[length - 1 :]
        return periods_like(labels, self.index)[1:]

    def _counted_on(self, length: int, horizon: int) -> pd.Index:
        numbered = self.index is not None and pd.api.types.is_integer_dtype(self.index)
        steps = set(np.diff(self.index)) if numbered else set()
        last, step = (
            (self.index[-1], min(steps)) if len(steps) == 1 and min(steps) > 0 else (length, 1)
        )
        return pd.RangeIndex(last + step, last + step * (horizon + 1), step)


def periods_like(labels: list[str], model: pd.Index) -> pd.Index:
    """Our labels in the form of the user's own periods, which are in time order."""
    if isinstance(model, pd.PeriodIndex):
        return pd.PeriodIndex(labels, freq=model.freq)
    if isinstance(model, pd.DatetimeIndex):
        return _stamps_like(labels, model[-12:]).as_unit(model.unit)
    return typed_periods(labels)


def typed_periods(labels: Sequence[str]) -> pd.Index:
    """Years and undated points as integers, quarters and months as periods, days and times as timestamps.

    Half-years, times with changing offsets and mixed frequencies have no pandas type, and stay
    text.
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
    stamps = pd.DatetimeIndex(np.array(labels, dtype="M8[s]"))
    try:
        return stamps.as_unit("ns")
    except pd.errors.OutOfBoundsDatetime:
        return stamps


def _stamps_like(labels: list[str], model: pd.DatetimeIndex) -> pd.DatetimeIndex:
    last = model[-1]
    if "T" in labels[0]:
        if re.search(r"[+-]\d\d:\d\d$", labels[0]):
            return pd.to_datetime(labels, utc=True).tz_convert(model.tz)
        stamps = _timestamps(labels)
        if model.tz is None or len(set(np.diff(stamps))) > 1:
            # Opening hours follow the local clock.
            return stamps.tz_localize(model.tz, ambiguous=False, nonexistent="shift_forward")
        # Even steps keep the last clock, even where the zone changes its own.
        return (stamps - last.utcoffset()).tz_localize("UTC").tz_convert(model.tz)
    months = next(
        (count for form, count in _MONTHS_IN_FORM.items() if re.fullmatch(form, labels[0])), None
    )
    days = _timestamps(labels) if months is None else _days_in_periods(labels, months, model)
    time_of_day = last.tz_localize(None) - last.tz_localize(None).normalize()
    return (days + time_of_day).tz_localize(model.tz, ambiguous=False, nonexistent="shift_forward")


def _days_in_periods(labels: list[str], months: int, model: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """For each year, half, quarter or month, the day by which the user names such a period."""
    years = np.array([int(label[:4]) for label in labels])
    parts = np.array([int(label[5:] or 1) for label in labels])
    month_numbers = (years - 1970) * 12 + (parts - 1) * months + (model[-1].month - 1) % months
    first_days = pd.DatetimeIndex(month_numbers.astype("M8[M]").astype("M8[s]"))
    days = model.tz_localize(None).normalize()
    for anchor in (
        pd.offsets.MonthBegin(0),
        pd.offsets.MonthEnd(0),
        pd.offsets.BMonthBegin(0),
        pd.offsets.BMonthEnd(0),
    ):
        if all(map(anchor.is_on_offset, days)):
            return first_days + anchor
    return first_days + pd.to_timedelta(
        np.minimum(days.day.max(), first_days.days_in_month) - 1, "D"
    ).as_unit("s")
