"""A result's forecasts under the ids and periods of its input, so that the two can be merged."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np
import pandas as pd

from greyexp.api import indexes, tables
from greyexp.api.labels import periods_like, typed_periods
from greyexp.data.calendar import FileCalendar, Ticks
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.series import Dataset, Series


@dataclass(frozen=True)
class InputKeys:
    """The columns of a pandas object that say which series and which period a row belongs to."""

    columns: pd.DataFrame  # empty where the data came from a file or an array
    time: Any
    column_labels: dict[str, Any]  # the frame's own label for each column's name as text
    series: dict[str, Series]
    is_resampled: bool

    @classmethod
    def of(cls, data: Any, config: DatasetConfig, dataset: Dataset) -> Self:
        """A copy of what is needed, since the user may change the data later."""
        series = {each.name: each for each in dataset.series}
        if not isinstance(data, pd.Series | pd.DataFrame):
            return cls(pd.DataFrame(), None, {}, series, False)
        frame = pd.DataFrame(index=data.index) if isinstance(data, pd.Series) else data
        levels = pd.DataFrame()
        for level, name in enumerate(frame.index.names):
            heading = tables.level_name(frame.index, level) if name is None else name
            levels[heading] = frame.index.get_level_values(level)
        has_keys = frame.index.nlevels > 1 or frame.index.name is not None or indexes.is_dated(frame.index)
        columns = frame.select_dtypes(exclude="floating").reset_index(drop=True)
        if has_keys and not (frame.index.name is None and indexes.has_time_column(frame)):
            columns = pd.concat([levels, columns.drop(columns=levels.columns, errors="ignore")], axis=1)
        columns = columns.loc[:, ~columns.columns.duplicated()]
        labels = {tables.column_name(label): label for label in frame.columns}
        return cls(columns, _time(columns, config), labels, series, bool(config.resample))

    def applied_to(self, forecasts: pd.DataFrame) -> pd.DataFrame:
        """The table with the input's own columns in place of `series` and `period`."""
        ids, parts = self._ids(), []
        ids_tell_apart = bool(ids) and len(self.columns[ids].drop_duplicates()) >= len(self.series)
        for name, rows in forecasts.groupby("series", sort=False):
            series = self.series[name]
            own_row = _rows(series).max() - 1
            keys = {column: self.columns[column].iloc[own_row] for column in ids}
            if not ids_tell_apart:
                keys.setdefault("series", self.column_labels.get(name, name))
            keys[self.time or "period"] = self._periods(series, rows["period"].astype(str).tolist())
            rest = rows.drop(columns=["series", "period", *keys], errors="ignore")
            parts.append(pd.concat([pd.DataFrame(keys, rows.index), rest], axis=1))
        keyed = pd.concat(parts)
        return keyed.astype({column: self.columns[column].dtype for column in ids})

    def _ids(self) -> list[Any]:
        """The columns that have one value in all the rows of each series."""
        rows = [_rows(series) for series in self.series.values()]
        if self.time is None or not all(own.any() for own in rows):
            return []
        codes = {name: self.columns[name].factorize()[0] for name in self.columns if name != self.time}
        return [
            name
            for name, column in codes.items()
            if tables.column_name(name) not in self.series
            and all(len(set(column[own[own > 0] - 1])) == 1 for own in rows)
        ]

    def _periods(self, series: Series, labels: list[str]) -> Any:
        rows = _rows(series)
        if self.time is None or self.is_resampled or not rows.any():
            return typed_periods(labels)
        own = pd.Index(self.columns[self.time].iloc[rows[rows > 0] - 1])
        # A row's own value is exact, whatever its form. Only the other periods are modelled on those.
        all_labels = np.array(series.calendar.labels(len(rows)))
        known = dict(zip(all_labels[rows > 0].tolist(), own, strict=True))
        if not series.calendar.is_dated and pd.api.types.is_integer_dtype(own) and len(own) > 1:
            return own[0] + (own[1] - own[0]) * pd.RangeIndex(len(labels))
        model = pd.DatetimeIndex(own) if own.inferred_type == "date" else own
        modelled = (_in_the_form_of(own[-1], period) for period in periods_like(labels, model))
        return pd.Index([known.get(label, period) for label, period in zip(labels, modelled, strict=True)])


def _time(columns: pd.DataFrame, config: DatasetConfig) -> Any:
    """The column of periods, if there is just one."""
    given = [name for name in columns if tables.column_name(name) in listed(config.time)]
    dated = [name for name in columns if indexes.is_dated(pd.Index(columns[name]))]
    named = [name for name in columns if indexes.is_named_for_time(name)]
    typed = [name for name in dated if indexes.period_column(columns[[name]]) is not None]
    candidates: Sequence[Any] = given or typed[:1] or named or dated[:1]
    return candidates[0] if len(candidates) == 1 else None


def _in_the_form_of(example: Any, period: Any) -> Any:
    """A period that the input lacks, in the type of those that it has."""
    if isinstance(example, str):
        return str(period).removesuffix(" 00:00:00")
    if type(example) is datetime.date and isinstance(period, pd.Timestamp):
        return period.date()
    if pd.api.types.is_number(example) and isinstance(period, pd.Period | pd.Timestamp):
        return int(period.strftime("%Y%m%d")[: len(str(int(example)))])
    return period


def _rows(series: Series) -> Ticks:
    """The input's row for each period, counted from 1, and 0 for a period that has none."""
    return cast(FileCalendar, series.calendar).rows
