"""What a pandas index says about time: whether it holds periods, and which.

`with_plain_index` first mends the indexes that would be misread. The functions after it ask
questions of an index, and `cells` gives values as the text that the file reader takes.
"""

import datetime
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from greyexp.data import words
from greyexp.data.calendar import HOUR, Period
from greyexp.data.formats.typed import cell_text
from greyexp.data.periods import parse_period
from greyexp.notes import Note
from greyexp.runtime import notices

Pandas = TypeVar("Pandas", pd.Series, pd.DataFrame)

# Whole numbers are years, months (202401) or days (20240131) only within these years.
_FIRST_YEAR = 1500
_LAST_YEAR = 2200
_USUAL_LAST_YEARS = range(1950, 2051)  # where a series that someone wants to forecast may end
_RECENT_YEARS = range(2020, 2028)  # where most do
_CELLS_SAMPLED = 50  # to tell whether an index of text holds periods
_PARTS_PER_YEAR = {"quarter": 4, "qtr": 4, "q": 4, "month": 12, "mon": 12, "m": 12}

# The steps that jittered times are rounded to, in seconds.
_CLOCK_STEPS = (
    *(1, 2, 5, 10, 15, 20, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 20, 30)),
    *(HOUR * hours for hours in (1, 2, 3, 4, 6, 8, 12)),
)
_MOST_JITTER = 0.2  # of a step


def with_plain_index(data: Pandas) -> Pandas:
    """The data with an index that cannot be misread.

    Levels such as (year, month) become periods, times with jitter are evened out, and row numbers
    that look like years are dropped. A guess is reported in a warning.
    """
    index = _without_jitter(_with_year_and_part_joined(data.index))
    if _holds_row_numbers(data):
        index = pd.RangeIndex(len(index))
    return data if index is data.index else data.set_axis(index)


def is_dated(index: pd.Index) -> bool:
    """Whether an index holds periods, dates or years, as opposed to row numbers or names."""
    if has_time_type(index):
        return True
    if isinstance(index, pd.MultiIndex) or not len(index):
        return False
    if pd.api.types.is_numeric_dtype(index):
        numbers = _as_floats(index)
        return _are_years(numbers) or _are_months(numbers) or _are_days(numbers)
    first_cells = cells(index[:_CELLS_SAMPLED])
    periods = sum(parse_period(cell) is not None for cell in first_cells)
    return 2 * periods > len(first_cells)


def has_dated_level(index: pd.Index) -> bool:
    """Whether any level of an index holds periods."""
    return any(map(is_dated, levels_of(index)))


def levels_of(index: pd.Index) -> list[pd.Index]:
    """The values of each level. A plain index has one."""
    return [index.get_level_values(level) for level in range(index.nlevels)]


def has_time_type(index: pd.Index) -> bool:
    """Whether an index has one of pandas' two types for time."""
    return isinstance(index, pd.PeriodIndex | pd.DatetimeIndex)


def is_typed_time(index: pd.Index) -> bool:
    """Whether pandas knows all these values for dates or periods, or they are whole years."""
    if has_time_type(index) or index.inferred_type == "date":
        return not index.hasnans
    return pd.api.types.is_integer_dtype(index) and _are_years(_as_floats(index))


def periods_of(index: pd.Index) -> list[Period | None]:
    """The periods of typed times. None stands for one that has no period of ours."""
    if isinstance(index, pd.PeriodIndex) and isinstance(index.freq, pd.offsets.MonthEnd):
        # pandas too counts months from 1970.
        return [Period("month", tick) for tick in index.asi8.tolist()]
    return [parse_period(text) for text in cells(index)]


def period_column(frame: pd.DataFrame) -> pd.Index | None:
    """The first column that pandas knows to hold dates or periods."""
    for position, dtype in enumerate(frame.dtypes):
        if isinstance(dtype, pd.PeriodDtype) or pd.api.types.is_datetime64_any_dtype(dtype):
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
    return [cell(value) for value in in_double_precision(column).tolist()]


def cell(value: Any) -> str:
    """One value as the text that a file would hold."""
    if value is pd.NA or value is pd.NaT or (isinstance(value, float) and np.isnan(value)):
        return ""
    if isinstance(value, pd.Period):
        # pandas writes a week as its first and last day, with a slash between them.
        return str(value).split("/")[-1]
    if isinstance(value, np.generic):
        value = value.item()
    return cell_text(int(value) if isinstance(value, bool) else value)


def in_double_precision(column: Any) -> Any:
    """A column of float32 by way of its shortest text, so that 1.1 does not become 1.10000002."""
    return column.astype(str).astype(float) if column.dtype == np.float32 else column


def _as_floats(index: pd.Index) -> np.ndarray:
    return index.to_numpy(dtype=float, na_value=np.nan)


def _are_whole(numbers: np.ndarray) -> bool:
    return bool((numbers == np.round(numbers)).all())


def _are_years(numbers: np.ndarray) -> bool:
    return _are_whole(numbers) and bool(_FIRST_YEAR <= numbers.min() <= numbers.max() <= _LAST_YEAR)


def _are_months(numbers: np.ndarray) -> bool:
    """Such as 202401."""
    years, months = np.divmod(numbers, 100)
    return _are_years(years) and bool(np.isin(months, range(1, 13)).all())


def _are_days(numbers: np.ndarray) -> bool:
    """Such as 20240131."""
    return _are_whole(numbers) and _are_months(numbers // 100)


def _holds_row_numbers(data: pd.Series | pd.DataFrame) -> bool:
    """A part of a long table keeps that table's row numbers, and some of those look like years."""
    index = data.index
    looks_like_periods = pd.api.types.is_numeric_dtype(index) and is_dated(index)
    if not looks_like_periods or is_named_for_time(index.name):
        return False
    if isinstance(data, pd.DataFrame) and index.name is None and has_time_column(data):
        return True
    is_named = isinstance(index.name, str) and not words.is_only(index.name, words.COUNTER)
    if is_named or not index.is_unique or not _are_years(_as_floats(index)):
        return False
    if index.is_monotonic_increasing:
        return False  # both readings give the same order

    # A Series that was taken from a table has its column's name.
    looks_like_a_column = isinstance(data, pd.Series) and data.name is not None
    likely_last_years = _RECENT_YEARS if looks_like_a_column else _USUAL_LAST_YEARS
    are_rows = int(index.max()) not in likely_last_years
    _warn_of_unclear_index(index, are_rows)
    return are_rows


def _warn_of_unclear_index(index: pd.Index, taken_for_rows: bool) -> None:
    text = f"The index ({index.min():.0f} to {index.max():.0f}) may hold periods or row numbers. "
    if taken_for_rows:
        text += (
            "They were taken for row numbers, and the values keep their order. "
            'If they are periods, use .rename_axis("period").'
        )
    else:
        text += (
            "They were taken for periods, and the values were sorted. "
            "If they are row numbers, use .reset_index(drop=True)."
        )
    notices.warn(Note(text, kind="unclear_index"))


def _with_year_and_part_joined(index: pd.Index) -> pd.Index:
    """(year, quarter) and (year, month), as `groupby` leaves them, become one level of periods."""
    if index.nlevels < 2:
        return index
    *others, years, parts = levels_of(index)
    numbers = pd.to_numeric(parts.astype(str).str.lstrip("Qq"), errors="coerce")
    per_year = _PARTS_PER_YEAR.get(str(parts.name).lower())
    # Grouping by `date.dt.year` and `date.dt.month` gives both levels the same name.
    if not (per_year or parts.name is None or parts.name == years.name):
        return index
    are_years = pd.api.types.is_integer_dtype(years) and is_typed_time(years)
    if not (are_years and numbers.isin(range(1, 13)).all()):
        return index
    if per_year is None and years.nunique() > 1:
        per_year = int(numbers.max())  # one year at least is seen to its end
    if per_year not in (4, 12) or numbers.max() > per_year:
        return index

    years_since_1970 = years.to_numpy(dtype=np.int64) - 1970
    ticks = years_since_1970 * per_year + numbers.to_numpy(dtype=np.int64) - 1
    periods = pd.PeriodIndex.from_ordinals(ticks, freq="Q" if per_year == 4 else "M", name="period")
    return pd.MultiIndex.from_arrays([*others, periods]) if others else periods


def _without_jitter(index: pd.Index) -> pd.Index:
    """Readings that come a little early or late get the times that they were meant for."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 3 or index.hasnans:
        return index
    seconds = (index - index.min()).total_seconds().to_numpy()
    gaps = np.diff(np.sort(seconds))
    local_gaps = np.diff(index.tz_localize(None).sort_values().asi8)
    if np.ptp(gaps) == 0 or np.ptp(local_gaps) == 0:
        return index  # they are even already
    usual_gap = np.median(gaps)
    step = min(_CLOCK_STEPS, key=lambda candidate: abs(candidate - usual_gap))
    if np.abs(gaps - step).max() > 2 * _MOST_JITTER * step:
        return index

    ranks = np.argsort(np.argsort(seconds))
    even_seconds = ranks * step
    lateness = np.median(seconds - even_seconds)
    jitter = np.abs(seconds - even_seconds - lateness).max()
    if jitter > _MOST_JITTER * step:
        return index

    first = _rounded(index.min() + datetime.timedelta(seconds=lateness), jitter, step)
    spacing = datetime.timedelta(seconds=step)
    text = f"The times were evened out to steps of {spacing}, from {first} on."
    notices.warn(Note(text, kind="jitter"))
    times = first + pd.to_timedelta(even_seconds, "s")
    return pd.DatetimeIndex(times, name=index.name).as_unit(index.unit)


def _rounded(time: pd.Timestamp, jitter: float, step: int) -> pd.Timestamp:
    """The time, rounded only by as much as the jitter: 9:59:58 is 10:00, but 10:05 stays."""
    unit = next(unit for unit in _CLOCK_STEPS if unit >= 2 * jitter and step % unit == 0)
    local = time.tz_localize(None)
    return time + (local.round(f"{unit}s") - local)
