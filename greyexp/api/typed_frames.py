"""DataFrames whose types and names leave nothing to guess: typed periods, and columns of numbers."""

import dataclasses
from typing import NamedTuple

import numpy as np
import pandas as pd

from greyexp.api import indexes
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.observations import Observations, Reading
from greyexp.notes import Note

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

    A column that only repeats a part of the dates, such as their year, is a series only with `every_column`.
    """
    roles = _roles(frame, config)
    if roles is None:
        return None
    times = pd.Index(frame[roles.time])
    codes, distinct = times.factorize()
    periods = indexes.periods_of(distinct)
    if None in periods:
        return None
    notes = []
    copies = [name for name in roles.values if _repeats_the_dates(frame[name], times)]
    if not (every_column or config.value) and 0 < len(copies) < len(roles.values):
        roles = roles._replace(values=[name for name in roles.values if name not in copies])
        notes.append(
            Note(f"Left out {', '.join(copies)}, which only repeats the dates.", kind="unused_column")
        )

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
            series.append(Observations(name, own_periods, values, rows + 1, faults, (*labels, column)))
    return Reading(series, notes=tuple(notes), driver_names=tuple(roles.drivers))


def with_every_value_column(frame: pd.DataFrame, config: DatasetConfig) -> DatasetConfig:
    """Name the columns of numbers in a long frame with typed periods, so that the reader keeps all."""
    time = time_column(frame, config)
    labels = [name for name in frame.columns if name != time and not _is_numeric(frame[name])]
    if config.value or time is None or not labels or frame.duplicated([*labels, time]).any():
        return config
    # A code or a latitude is the same in all the rows of a series.
    varies = frame.drop(columns=time).groupby(labels, observed=True, dropna=False).nunique().max() > 1
    return dataclasses.replace(config, value=tuple(varies.index[varies]))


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
    ids, values, drivers = (list(listed(names)) for names in (config.id, config.value, config.drivers))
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
    for position, labels in enumerate(zip(*(indexes.cells(frame[name]) for name in ids), strict=True)):
        groups.setdefault(labels, []).append(position)
    return {labels: np.array(rows) for labels, rows in groups.items()}


def _is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_complex_dtype(column)


def _numbers(column: pd.Series) -> np.ndarray:
    return indexes.as_typed_in(column).to_numpy(dtype=float, na_value=np.nan)


def _repeats_the_dates(column: pd.Series, times: pd.Index) -> bool:
    field = str(column.name).lower()
    own = getattr(times, field, times) if field in _CALENDAR_FIELDS else None
    return own is not None and np.array_equal(_numbers(column), own)
