"""DataFrames whose types and names leave nothing to guess: typed periods, and columns of numbers."""

import dataclasses
from typing import NamedTuple

import numpy as np
import pandas as pd

from greyexp.api import indexes
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.observations import Observations, Reading

# These keys are about cells of text, so a frame that is given one goes to the file reader.
_KEYS_FOR_TEXT = ("header", "layout", "decimal", "date_order", "missing", "range")
_CALENDAR_FIELDS = ("year", "quarter", "month", "day", "hour", "weekday", "dayofweek", "dayofyear")


class _Roles(NamedTuple):
    time: str
    ids: list[str]
    values: list[str]
    drivers: list[str]


def read_typed(frame: pd.DataFrame, config: DatasetConfig, every_column: bool) -> Reading | None:
    """The frame's observations, or None if its layout has to be guessed. Its columns have distinct names.

    A frame with a column that may be mere bookkeeping is left to the file reader too, unless
    `every_column`.
    """
    roles = _roles(frame, config)
    if roles is None:
        return None
    times = pd.Index(frame[roles.time])
    codes, distinct = times.factorize()
    periods = indexes.periods_of(distinct)
    if None in periods:
        return None
    if not (every_column or config.value) and any(
        _is_bookkeeping(frame[name], times) for name in roles.values
    ):
        return None

    numbers = {name: _numbers(frame[name]) for name in (*roles.values, *roles.drivers)}
    series = []
    for labels, rows in _groups(frame, roles.ids).items():
        own_periods = tuple(filter(None, map(periods.__getitem__, codes[rows].tolist())))
        for column in roles.values:
            values = np.column_stack([numbers[name][rows] for name in (column, *roles.drivers)])
            infinite = np.flatnonzero(np.isinf(values).any(axis=1)).tolist()
            faults = dict.fromkeys(infinite, "is infinite. Correct or remove it.")
            values[np.isinf(values)] = np.nan
            name = " / ".join(labels if labels and len(roles.values) == 1 else (*labels, column))
            described = (*labels, column)
            series.append(
                Observations(name, own_periods, values, rows + 1, faults, described, ids=labels)
            )
    return Reading(series, driver_names=tuple(roles.drivers))


def with_every_value_column(frame: pd.DataFrame, config: DatasetConfig) -> DatasetConfig:
    """Name the columns of numbers in a dated frame, so that the file reader keeps them all."""
    given = [name for name in listed(config.time) if name in frame.columns]
    time = given[0] if len(given) == 1 else time_column(frame, config)
    numeric = [name for name in frame.columns if name != time and _is_numeric(frame[name])]
    labels = [name for name in frame.columns if name != time and name not in numeric]
    if config.value or time is None or frame.duplicated([*labels, time]).any():
        return config
    if labels:
        # In a long table, a code or a latitude is the same in all the rows of a series.
        counts = frame.groupby(labels, observed=True, dropna=False)[numeric].nunique().max()
        times = pd.Index(frame[time])
        numeric = [
            name
            for name in numeric
            if counts[name] > 1 and not _repeats_the_dates(frame[name], times)
        ]
    return dataclasses.replace(config, value=tuple(numeric))


def time_column(frame: pd.DataFrame, config: DatasetConfig) -> str | None:
    """The one column of typed periods, if there is no doubt about it."""
    candidates = list(listed(config.time))
    if not candidates:
        dated = [name for name in frame.columns if indexes.period_column(frame[[name]]) is not None]
        candidates = dated or [name for name in frame.columns if indexes.is_named_for_time(name)]
    if len(candidates) != 1 or candidates[0] not in frame.columns:
        return None
    return candidates[0] if indexes.is_typed_time(pd.Index(frame[candidates[0]])) else None


def _roles(frame: pd.DataFrame, config: DatasetConfig) -> _Roles | None:
    time = time_column(frame, config)
    ids, values, drivers = (
        list(listed(names)) for names in (config.id, config.value, config.drivers)
    )
    named = [time, *ids, *values, *drivers]
    if any(getattr(config, key, None) not in (None, ()) for key in _KEYS_FOR_TEXT):
        return None
    if time is None or len(set(named)) < len(named) or not set(named) <= set(frame.columns):
        return None
    others = [name for name in frame.columns if name not in named]
    if ids and (not values or frame[ids].isna().any(axis=None)):
        return None
    # Without ids, text or a repeated period may be the sign of a long table.
    if (
        not ids
        and others
        and not (frame[time].is_unique and all(_is_numeric(frame[name]) for name in others))
    ):
        return None
    values = values or others
    is_numbers = values and all(_is_numeric(frame[name]) for name in (*values, *drivers))
    return _Roles(time, ids, values, drivers) if is_numbers else None


def _groups(frame: pd.DataFrame, ids: list[str]) -> dict[tuple[str, ...], np.ndarray]:
    """The positions of each series' rows, by its labels, in the order of their first rows."""
    if not ids:
        return {(): np.arange(len(frame))}
    groups: dict[tuple[str, ...], list[int]] = {}
    for position, labels in enumerate(
        zip(*(indexes.cells(frame[name]) for name in ids), strict=True)
    ):
        groups.setdefault(labels, []).append(position)
    return {labels: np.array(rows) for labels, rows in groups.items()}


def _is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_complex_dtype(column)


def _numbers(column: pd.Series) -> np.ndarray:
    return indexes.as_typed_in(column).to_numpy(dtype=float, na_value=np.nan)


def _is_bookkeeping(column: pd.Series, times: pd.Index) -> bool:
    """Whether a column is empty, never changes, counts the rows, or repeats a part of the dates."""
    numbers = _numbers(column)
    counts_rows = set(np.diff(np.sort(numbers))) <= {0, 1} and len(set(numbers)) in (
        1,
        len(numbers),
    )
    return bool(np.isnan(numbers).all() or counts_rows or _repeats_the_dates(column, times))


def _repeats_the_dates(column: pd.Series, times: pd.Index) -> bool:
    field = str(column.name).lower()
    own = getattr(times, field, times) if field in _CALENDAR_FIELDS else None
    return own is not None and np.array_equal(_numbers(column), own)
