"""What a pandas index says about time: whether it holds periods, and which."""

import datetime
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from greyexp.data import words
from greyexp.data.calendar import Period
from greyexp.data.formats.typed import cell_text
from greyexp.data.periods import parse_period
from greyexp.notes import Note
from greyexp.runtime import notices

Pandas = TypeVar("Pandas", pd.Series, pd.DataFrame)

# Whole numbers are years, months (202401) or days (20240131) only within these years.
_FIRST_YEAR, _LAST_YEAR = 1500, 2200
# Where a series that someone wants to forecast may end, and where most do.
_USUAL_LAST_YEARS, _RECENT_YEARS = range(1950, 2051), range(2020, 2028)
# The steps that jittered times are rounded to, in seconds.
_CLOCK_STEPS = (
    1,
    2,
    5,
    10,
    15,
    20,
    30,
    *(60 * m for m in (1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720)),
)
_PARTS_PER_YEAR = {"quarter": 4, "qtr": 4, "q": 4, "month": 12, "mon": 12, "m": 12}
_MOST_JITTER = 0.2  # of a step


def with_plain_index(data: Pandas) -> Pandas:
    """The data with plain periods where the index has any, and without row numbers that look like years."""
    index = _without_jitter(_with_year_and_part_joined(data.index))
    if _holds_row_numbers(data):
        index = pd.RangeIndex(len(index))
    return data if index is data.index else data.set_axis(index)


def is_dated(index: pd.Index) -> bool:
    """Whether an index holds periods, dates or years, as opposed to row numbers or names."""
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        return True
    if isinstance(index, pd.MultiIndex) or not len(index):
        return False
    if pd.api.types.is_numeric_dtype(index):
        return any(_counts_periods(index, parts) for parts in (0, 1, 2))
    first_cells = cells(index[:50])
    return 2 * sum(parse_period(cell) is not None for cell in first_cells) > len(first_cells)


def has_dated_level(index: pd.Index) -> bool:
    """Whether any level of an index holds periods."""
    return any(is_dated(index.get_level_values(level)) for level in range(index.nlevels))


def is_typed_time(index: pd.Index) -> bool:
    """Whether pandas knows these values for dates or periods, or they are whole years."""
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex) or index.inferred_type == "date":
        return not index.hasnans
    return pd.api.types.is_integer_dtype(index) and _counts_periods(index, 0)


def periods_of(index: pd.Index) -> list[Period | None]:
    """The periods of typed times. None stands for one that has no period of ours."""
    if isinstance(index, pd.PeriodIndex) and isinstance(index.freq, pd.offsets.MonthEnd):
        return [Period("month", tick) for tick in index.asi8.tolist()]
    return [parse_period(text) for text in cells(index)]


def period_column(frame: pd.DataFrame) -> pd.Index | None:
    """The first column that pandas knows to hold dates or periods."""
    for position, kind in enumerate(frame.dtypes):
        if isinstance(kind, pd.PeriodDtype) or pd.api.types.is_datetime64_any_dtype(kind):
            return pd.Index(frame.iloc[:, position])
    return None


def has_time_column(frame: pd.DataFrame) -> bool:
    """Whether a column's name or type says that it holds periods."""
    return any(map(is_named_for_time, frame.columns)) or period_column(frame) is not None


def is_named_for_time(name: Any) -> bool:
    """Whether a column's or an index's name says that it holds periods."""
    return isinstance(name, str) and (name == "ds" or words.is_only(name, words.TIME))


def cells(column: pd.Series | pd.Index) -> list[str]:
    """The values as the text that a file would hold."""
    return [cell(value) for value in as_typed_in(column).tolist()]


def as_typed_in(column: Any) -> Any:
    """Single precision goes by way of its shortest text, so that 1.1 does not become 1.100000023841858."""
    return column.astype(str).astype(float) if column.dtype == np.float32 else column


def cell(value: Any) -> str:
    """One value as the text that a file would hold."""
    if value is pd.NA or value is pd.NaT or (isinstance(value, float) and np.isnan(value)):
        return ""
    if isinstance(value, pd.Period):
        # pandas writes a week as its first and last day.
        return str(value).rpartition("/")[2]
    if isinstance(value, np.generic):
        value = value.item()
    return cell_text(int(value) if isinstance(value, bool) else value)


def _counts_periods(index: pd.Index, parts: int) -> bool:
    """Whether the numbers are years followed by so many pairs of digits, for the month and the day."""
    numbers = index.to_numpy(dtype=float, na_value=np.nan)
    years = numbers // 100**parts
    if (
        not (numbers == np.round(numbers)).all()
        or years.min() < _FIRST_YEAR
        or years.max() > _LAST_YEAR
    ):
        return False
    return not parts or bool(np.isin(numbers // 100 ** (parts - 1) % 100, range(1, 13)).all())


def _holds_row_numbers(data: pd.Series | pd.DataFrame) -> bool:
    """A part of a long table keeps that table's row numbers, and some of those look like years."""
    index = data.index
    if not (pd.api.types.is_numeric_dtype(index) and is_dated(index)) or is_named_for_time(
        index.name
    ):
        return False
    if isinstance(data, pd.DataFrame) and index.name is None and has_time_column(data):
        return True
    is_named = isinstance(index.name, str) and not words.is_only(index.name, words.COUNTER)
    if (
        is_named
        or index.is_monotonic_increasing
        or not index.is_unique
        or not _counts_periods(index, 0)
    ):
        return False  # row numbers are out of the question, or both readings give the same order
    # A Series that was taken from a table has its column's name.
    looks_like_a_column = isinstance(data, pd.Series) and data.name is not None
    are_rows = int(index.max()) not in (_RECENT_YEARS if looks_like_a_column else _USUAL_LAST_YEARS)
    taken = (
        'row numbers, and the values keep their order. If they are periods, use .rename_axis("period").'
        if are_rows
        else "periods, and the values were sorted. If they are row numbers, use .reset_index(drop=True)."
    )
    span = f"{index.min():.0f} to {index.max():.0f}"
    notices.warn(
        Note(
            f"The index ({span}) may hold periods or row numbers. They were taken for {taken}",
            kind="unclear_index",
        )
    )
    return are_rows


def _with_year_and_part_joined(index: pd.Index) -> pd.Index:
    """(year, quarter) and (year, month), as `groupby` leaves them, become one level of periods."""
    if index.nlevels < 2:
        return index
    *others, years, parts = map(index.get_level_values, range(index.nlevels))
    numbers = pd.to_numeric(parts.astype(str).str.lstrip("Qq"), errors="coerce")
    named_parts = _PARTS_PER_YEAR.get(str(parts.name).lower())
    is_part = named_parts or parts.name is None or parts.name == years.name
    if not (
        is_part
        and pd.api.types.is_integer_dtype(years)
        and is_typed_time(years)
        and numbers.isin(range(1, 13)).all()
    ):
        return index
    # A year has as many parts as the highest number, since one year at least is seen to its end.
    per_year = named_parts or (numbers.max() if years.nunique() > 1 else None)
    if per_year not in (4, 12) or numbers.max() > per_year:
        return index
    ticks = (
        (years.to_numpy(dtype=np.int64) - 1970) * int(per_year)
        + numbers.to_numpy(dtype=np.int64)
        - 1
    )
    periods = pd.PeriodIndex.from_ordinals(ticks, freq="Q" if per_year == 4 else "M", name="period")
    return pd.MultiIndex.from_arrays([*others, periods]) if others else periods


def _without_jitter(index: pd.Index) -> pd.Index:
    """Readings that come a little early or late get the times that they were meant for."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 3 or index.hasnans:
        return index
    seconds = (index - index.min()).total_seconds().to_numpy()
    gaps = np.diff(np.sort(seconds))
    step = min(_CLOCK_STEPS, key=lambda each: abs(each - np.median(gaps)))
    keeps_to_the_clock = not np.ptp(np.diff(index.tz_localize(None).sort_values().asi8))
    if (
        keeps_to_the_clock
        or not np.ptp(gaps)
        or np.abs(gaps - step).max() > 2 * _MOST_JITTER * step
    ):
        return index
    steps = np.argsort(np.argsort(seconds)) * step
    lateness = np.median(seconds - steps)
    if np.abs(seconds - steps - lateness).max() > _MOST_JITTER * step:
        return index
    first = index.min() + datetime.timedelta(seconds=lateness)
    # Readings at five past the hour stay there, and those around the full hour go to it.
    jitter = np.abs(seconds - steps - lateness).max()
    unit = next(each for each in _CLOCK_STEPS if each >= 2 * jitter and step % each == 0)
    local = first.tz_localize(None)
    first += local.round(f"{unit}s") - local
    spacing = datetime.timedelta(seconds=step)
    notices.warn(
        Note(f"The times were evened out to steps of {spacing}, from {first} on.", kind="jitter")
    )
    return pd.DatetimeIndex(first + pd.to_timedelta(steps, "s"), name=index.name).as_unit(
        index.unit
    )
