"""Arrays, Series and DataFrames as data sets. A frame of unclear layout goes to the file reader."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from greyexp.api import indexes, typed_frames
from greyexp.data.config import DatasetConfig
from greyexp.data.load import load_reading, load_table
from greyexp.data.observations import Observations, Reading, undated
from greyexp.data.series import Dataset
from greyexp.data.table import Table
from greyexp.errors import GreyexpError

_DEFAULT_NAME = "data"
# The names of a long table's series, period and value: ours, and those of statsforecast and
# Prophet.
_CONVENTIONS = (("series", "period", "value"), ("unique_id", "ds", "y"))


def name_of(data: Any) -> str:
    if isinstance(data, pd.Series) and data.name is not None:
        return str(data.name)
    # `read` leaves the file's name on its frame.
    return (
        str(data.attrs.get("dataset", _DEFAULT_NAME))
        if isinstance(data, pd.DataFrame)
        else _DEFAULT_NAME
    )


def dataset_of(data: Any, config: DatasetConfig, every_column: bool = False) -> Dataset:
    """The series in values from Python. With `every_column`, no dated column of numbers is passed over."""
    if hasattr(data, "to_pandas"):  # Polars, Arrow and xarray
        data = data.to_pandas()
    if isinstance(data, Mapping):
        data = pd.DataFrame({name: pd.Series(values) for name, values in data.items()})
    if isinstance(data, pd.Series | pd.DataFrame):
        data = data if config.time else indexes.with_plain_index(data)
    if isinstance(data, pd.DataFrame):
        return _from_frame(data, config, every_column)
    if isinstance(data, pd.Series) and isinstance(data.index, pd.MultiIndex):
        return _from_frame(data.to_frame(name_of(data)), config, every_column)
    if isinstance(data, pd.Series) and indexes.is_dated(data.index):
        # Its names are no column titles to be interpreted. The series takes the data set's name.
        frame = data.rename_axis(None).to_frame("")
        return _from_frame(frame, dataclasses.replace(config, value=("",)), every_column)
    return _from_arrays(data, config)


def _from_arrays(data: Any, config: DatasetConfig) -> Dataset:
    """Undated values: one series, or a row for each."""
    try:
        is_nested = len(data) > 0 and np.ndim(next(iter(data))) == 1
        rows = [_numbers(row) for row in (data if is_nested else [data])]
    except (TypeError, ValueError) as error:
        raise GreyexpError(
            "data must be a path, a data set's name, numbers, a Series or a DataFrame, and this "
            f"{type(data).__name__} is none of them ({error})."
        ) from None
    names = [str(number) for number in range(1, len(rows) + 1)] if is_nested else [config.name]
    series = []
    for name, values in zip(names, rows, strict=True):
        if not len(values):
            raise GreyexpError(f"{name} has no values.")
        faults = {
            int(at): "is infinite. Correct or remove it." for at in np.flatnonzero(np.isinf(values))
        }
        no_rows = np.zeros(len(values), dtype=np.int64)
        series.append(Observations(name, undated(len(values)), values[:, None], no_rows, faults))
    return load_reading(Reading(series), config, config.name)


def _numbers(values: Any) -> Any:
    is_pandas = isinstance(values, pd.Series | pd.Index)
    array = (
        values.to_numpy(dtype=float, na_value=np.nan)
        if is_pandas
        else np.array(values, dtype=float)
    )
    if array.ndim != 1:
        raise ValueError("a series has one dimension")
    return array


def _from_frame(frame: pd.DataFrame, config: DatasetConfig, every_column: bool) -> Dataset:
    if frame.empty:
        raise GreyexpError(f"{config.name} has no values.")
    is_dated_by_index = indexes.is_dated(frame.index) and not config.time
    flat, config = flattened(frame, config)
    if flat.columns.is_unique:
        if reading := typed_frames.read_typed(flat, config, every_column):
            return load_reading(reading, config, config.name)
        if every_column:
            config = typed_frames.with_every_value_column(flat, config)
    if is_dated_by_index:
        config = dataclasses.replace(
            config, layout="down", value="2" if config.value == ("",) else config.value
        )
    columns = [indexes.cells(flat.iloc[:, position]) for position in range(flat.shape[1])]
    # The number 0 tells the reader that this row is the header, and messages count the frame's rows
    # from 1.
    table = Table.from_rows(enumerate([list(flat.columns), *zip(*columns, strict=True)]))
    return load_table(table, config, config.name)


def flattened(frame: pd.DataFrame, config: DatasetConfig) -> tuple[pd.DataFrame, DatasetConfig]:
    """The frame with its index as leading columns and text for names, and the config with known roles."""
    index = frame.index
    levels = [
        level
        for level in map(index.get_level_values, range(index.nlevels))
        if not _counts_rows(level)
    ]
    header = [
        column_name(level.name) or ("period" if indexes.is_dated(level) else "series")
        for level in levels
    ]
    names = [column_name(name) for name in frame.columns]
    if indexes.is_dated(index) and not config.time:
        header[0] += " (index)" * (header[0] in names)
        config = dataclasses.replace(config, time=header[0])
    columns = frame.reset_index(drop=True).set_axis(names, axis=1)
    flat = pd.concat([*map(pd.Series, levels), columns], axis=1, ignore_index=True).set_axis(
        header + names, axis=1
    )
    return flat, _with_known_roles(config, header + names)


def _with_known_roles(config: DatasetConfig, header: list[str]) -> DatasetConfig:
    """Columns that follow a convention need no guessing, even with one series or with further columns."""
    for series, period, value in _CONVENTIONS:
        if period in header and value in header and not config.time:
            ids = config.id or (series if series in header else None)
            return dataclasses.replace(config, id=ids, time=period, value=config.value or value)
    return config


def _counts_rows(level: pd.Index) -> bool:
    return (
        pd.api.types.is_numeric_dtype(level) and level.name is None and not indexes.is_dated(level)
    )


def column_name(label: Any) -> str:
    """A column's label as text."""
    if isinstance(label, tuple):
        return " / ".join(filter(None, map(column_name, label)))
    text = str(indexes.cell(label))
    return "" if re.fullmatch(r"Unnamed: \d+(_level_\d+)?", text) else text
