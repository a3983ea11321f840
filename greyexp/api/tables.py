"""Arrays, Series and DataFrames as data sets. Start at `dataset_of`.

There are three ways. Arrays become undated series. A frame whose types and names leave nothing to
guess is read directly, by `_read_typed`. Any other frame is turned into text for the file reader.
"""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from greyexp.api import indexes
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.load import load_reading, load_table
from greyexp.data.names import SEPARATOR
from greyexp.data.observations import Observations, Reading, undated
from greyexp.data.series import Dataset
from greyexp.data.table import Table
from greyexp.errors import GreyexpError

_DEFAULT_NAME = "data"
_INFINITE = "is infinite. Correct or remove it."
# The heading of a dated Series' values. Its own name might be taken for a role, such as "year".
_NO_HEADING = ""
# A long table's series, period and value: our names, and those of statsforecast and Prophet.
_CONVENTIONS = (("series", "period", "value"), ("unique_id", "ds", "y"))
# These keys are about cells of text, so a frame that is given one goes to the file reader.
_KEYS_FOR_TEXT = ("header", "layout", "decimal", "date_order", "missing", "range")
_CALENDAR_FIELDS = ("year", "quarter", "month", "day", "hour", "weekday", "dayofweek", "dayofyear")


def dataset_of(data: Any, config: DatasetConfig, every_column: bool = False) -> Dataset:
    """The series in values from Python.

    With `every_column`, no column of numbers in a dated frame is passed over as bookkeeping.
    """
    if hasattr(data, "to_pandas"):  # Polars, Arrow and xarray
        data = data.to_pandas()
    if isinstance(data, Mapping):
        data = pd.DataFrame({name: pd.Series(values) for name, values in data.items()})
    if not isinstance(data, pd.Series | pd.DataFrame):
        return _from_arrays(data, config)

    if not config.time:
        data = indexes.with_plain_index(data)
    if isinstance(data, pd.DataFrame):
        return _from_frame(data, config, every_column)
    if isinstance(data.index, pd.MultiIndex):
        return _from_frame(data.to_frame(name_of(data)), config, every_column)
    if indexes.is_dated(data.index):
        frame = data.rename_axis(None).to_frame(_NO_HEADING)
        return _from_frame(frame, dataclasses.replace(config, value=(_NO_HEADING,)), every_column)
    return _from_arrays(data, config)


def name_of(data: Any) -> str:
    """What values from Python are called in results and messages."""
    if isinstance(data, pd.Series) and data.name is not None:
        return str(data.name)
    if isinstance(data, pd.DataFrame):
        # `read` leaves the file's name on its frame.
        return str(data.attrs.get("dataset", _DEFAULT_NAME))
    return _DEFAULT_NAME


def flattened(frame: pd.DataFrame, config: DatasetConfig) -> tuple[pd.DataFrame, DatasetConfig]:
    """The frame with its index as leading columns, and with text for their names.

    The config that comes with it names the columns whose roles are known.
    """
    levels = [level for level in indexes.levels_of(frame.index) if not _counts_rows(level)]
    level_names = [_level_name(level) for level in levels]
    names = [column_name(label) for label in frame.columns]
    if indexes.is_dated(frame.index) and not config.time:
        if level_names[0] in names:
            level_names[0] += " (index)"
        config = dataclasses.replace(config, time=level_names[0])
    header = level_names + names
    body = frame.reset_index(drop=True).set_axis(names, axis=1)
    flat = pd.concat([*map(pd.Series, levels), body], axis=1, ignore_index=True)
    return flat.set_axis(header, axis=1), _with_conventional_roles(config, header)


def as_text_table(flat: pd.DataFrame) -> Table:
    """A flattened frame as the cells of a file."""
    columns = [indexes.cells(flat.iloc[:, position]) for position in range(flat.shape[1])]
    rows = [list(flat.columns), *zip(*columns, strict=True)]
    # The number 0 tells the reader that a row is the header, and messages count the rest from 1.
    return Table.from_rows(enumerate(rows))


def column_name(label: Any) -> str:
    """A column's label as text. The names that pandas makes up for empty headings are dropped."""
    if isinstance(label, tuple):
        return SEPARATOR.join(filter(None, map(column_name, label)))
    text = str(indexes.cell(label))
    return "" if re.fullmatch(r"Unnamed: \d+(_level_\d+)?", text) else text


def _counts_rows(level: pd.Index) -> bool:
    is_bare_numbers = pd.api.types.is_numeric_dtype(level) and level.name is None
    return is_bare_numbers and not indexes.is_dated(level)


def _level_name(level: pd.Index) -> str:
    return column_name(level.name) or ("period" if indexes.is_dated(level) else "series")


def _with_conventional_roles(config: DatasetConfig, header: list[str]) -> DatasetConfig:
    """Columns that follow a convention need no guessing, whatever else the frame holds."""
    for series, period, value in _CONVENTIONS:
        if period in header and value in header and not config.time:
            ids = config.id or (series if series in header else None)
            return dataclasses.replace(config, id=ids, time=period, value=config.value or value)
    return config


def _from_arrays(data: Any, config: DatasetConfig) -> Dataset:
    """Undated values: one series, or a row for each."""
    try:
        is_nested = len(data) > 0 and np.ndim(next(iter(data))) == 1
        if is_nested:
            by_name = {str(number): _vector(row) for number, row in enumerate(data, start=1)}
        else:
            by_name = {config.name: _vector(data)}
    except (TypeError, ValueError) as error:
        raise GreyexpError(
            "data must be a path, a data set's name, numbers, a Series or a DataFrame, and this "
            f"{type(data).__name__} is none of them ({error})."
        ) from None
    series = []
    for name, values in by_name.items():
        if not len(values):
            raise GreyexpError(f"{name} has no values.")
        faults = dict.fromkeys(np.flatnonzero(np.isinf(values)).tolist(), _INFINITE)
        no_rows = np.zeros(len(values), dtype=np.int64)
        series.append(Observations(name, undated(len(values)), values[:, None], no_rows, faults))
    return load_reading(Reading(series), config, config.name)


def _vector(values: Any) -> np.ndarray:
    if isinstance(values, pd.Series | pd.Index):
        array = values.to_numpy(dtype=float, na_value=np.nan)
    else:
        array = np.array(values, dtype=float)
    if array.ndim != 1:
        raise ValueError("a series has one dimension")
    return array


def _from_frame(frame: pd.DataFrame, config: DatasetConfig, every_column: bool) -> Dataset:
    if frame.empty:
        raise GreyexpError(f"{config.name} has no values.")
    is_dated_by_index = indexes.is_dated(frame.index) and not config.time
    flat, config = flattened(frame, config)
    if flat.columns.is_unique:
        reading = _read_typed(flat, config, every_column)
        if reading is not None:
            return load_reading(reading, config, config.name)
        if every_column:
            config = _with_every_value_column(flat, config)
    if is_dated_by_index:
        # The file reader finds a column without a heading by its number.
        value = "2" if config.value == (_NO_HEADING,) else config.value
        config = dataclasses.replace(config, layout="down", value=value)
    return load_table(as_text_table(flat), config, config.name)


class _Roles(NamedTuple):
    """The names of a frame's columns, by what they hold."""

    time: str
    ids: list[str]
    values: list[str]
    drivers: list[str]


def _read_typed(frame: pd.DataFrame, config: DatasetConfig, every_column: bool) -> Reading | None:
    """The observations in a frame with distinct names, or None if it needs the file reader."""
    roles = _roles(frame, config)
    if roles is None:
        return None
    times = pd.Index(frame[roles.time])
    codes, distinct_times = times.factorize()
    parsed = indexes.periods_of(distinct_times)
    periods = [period for period in parsed if period is not None]
    if len(periods) < len(parsed):
        return None
    values_are_guessed = not (every_column or config.value)
    if values_are_guessed and any(_is_bookkeeping(frame[name], times) for name in roles.values):
        return None

    numbers = {name: _numbers(frame[name]) for name in (*roles.values, *roles.drivers)}
    series = []
    for ids, rows in _groups(frame, roles.ids).items():
        own_periods = tuple([periods[code] for code in codes[rows].tolist()])
        for heading in roles.values:
            values = np.column_stack([numbers[name][rows] for name in (heading, *roles.drivers)])
            is_infinite = np.isinf(values)
            values[is_infinite] = np.nan
            labels = (*ids, heading)
            needs_heading = len(roles.values) > 1 or not ids
            observations = Observations(
                name=SEPARATOR.join(labels if needs_heading else ids),
                periods=own_periods,
                values=values,
                rows=rows + 1,
                faults=dict.fromkeys(np.flatnonzero(is_infinite.any(axis=1)).tolist(), _INFINITE),
                labels=labels,
                ids=ids,
            )
            series.append(observations)
    return Reading(series, driver_names=tuple(roles.drivers))


def _roles(frame: pd.DataFrame, config: DatasetConfig) -> _Roles | None:
    """The role of each column, or None if there is any doubt."""
    time = _time_column(frame, config)
    if time is None or any(getattr(config, key) not in (None, ()) for key in _KEYS_FOR_TEXT):
        return None
    ids = list(listed(config.id))
    values = list(listed(config.value))
    drivers = list(listed(config.drivers))
    named = [time, *ids, *values, *drivers]
    if len(set(named)) < len(named) or not set(named) <= set(frame.columns):
        return None

    others = [name for name in frame.columns if name not in named]
    if ids and (not values or frame[ids].isna().any(axis=None)):
        return None
    # Without ids, text or a repeated period may be the sign of a long table.
    if others and not ids and not (frame[time].is_unique and _all_numeric(frame, others)):
        return None
    values = values or others
    if not values or not _all_numeric(frame, values + drivers):
        return None
    return _Roles(time, ids, values, drivers)


def _time_column(frame: pd.DataFrame, config: DatasetConfig) -> str | None:
    """The one column of typed periods, if there is no doubt about it."""
    candidates = list(listed(config.time))
    if not candidates:
        typed = [name for name in frame.columns if indexes.period_column(frame[[name]]) is not None]
        candidates = typed or [name for name in frame.columns if indexes.is_named_for_time(name)]
    if len(candidates) != 1 or candidates[0] not in frame.columns:
        return None
    (name,) = candidates
    return name if indexes.is_typed_time(pd.Index(frame[name])) else None


def _groups(frame: pd.DataFrame, ids: list[str]) -> dict[tuple[str, ...], np.ndarray]:
    """The positions of each series' rows, by its ids, in the order of their first rows."""
    if not ids:
        return {(): np.arange(len(frame))}
    columns = [indexes.cells(frame[name]) for name in ids]
    groups: dict[tuple[str, ...], list[int]] = {}
    for position, labels in enumerate(zip(*columns, strict=True)):
        groups.setdefault(labels, []).append(position)
    return {labels: np.array(rows) for labels, rows in groups.items()}


def _with_every_value_column(frame: pd.DataFrame, config: DatasetConfig) -> DatasetConfig:
    """Name the columns of numbers in a dated frame, so that the file reader keeps them all."""
    given = [name for name in listed(config.time) if name in frame.columns]
    time = given[0] if len(given) == 1 else _time_column(frame, config)
    if config.value or time is None:
        return config
    numeric = [name for name in frame.columns if name != time and _is_numeric(frame[name])]
    labels = [name for name in frame.columns if name != time and name not in numeric]
    if frame.duplicated([*labels, time]).any():
        return config
    if labels:
        # In a long table, a code or a latitude is the same in all the rows of a series.
        by_series = frame.groupby(labels, observed=True, dropna=False)
        most_distinct = by_series[numeric].nunique().max()
        varying = [name for name in numeric if most_distinct[name] > 1]
        times = pd.Index(frame[time])
        numeric = [name for name in varying if not _repeats_the_dates(frame[name], times)]
    return dataclasses.replace(config, value=tuple(numeric))


def _is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_complex_dtype(column)


def _all_numeric(frame: pd.DataFrame, names: list[str]) -> bool:
    return all(_is_numeric(frame[name]) for name in names)


def _numbers(column: pd.Series) -> np.ndarray:
    return indexes.in_double_precision(column).to_numpy(dtype=float, na_value=np.nan)


def _is_bookkeeping(column: pd.Series, times: pd.Index) -> bool:
    """Whether a column is empty, never changes, counts the rows, or repeats a part of the dates."""
    numbers = _numbers(column)
    steps = np.diff(np.sort(numbers))
    is_constant = (steps == 0).all()
    counts_rows = (steps == 1).all()
    is_empty = np.isnan(numbers).all()
    return bool(is_empty or is_constant or counts_rows or _repeats_the_dates(column, times))


def _repeats_the_dates(column: pd.Series, times: pd.Index) -> bool:
    """Whether a column such as `month` holds just that part of the times."""
    field = str(column.name).lower()
    if field not in _CALENDAR_FIELDS:
        return False
    part_of_times = getattr(times, field, times)  # whole years have no such attribute
    return np.array_equal(_numbers(column), part_of_times)
