"""A result's forecasts under the ids and periods of its input, so that the two can be merged."""

import datetime
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
import pandas as pd

from greyexp.api import indexes, tables
from greyexp.api.labels import periods_like, typed_periods
from greyexp.data.calendar import FileCalendar, Ticks
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.hierarchy import TOTAL, Hierarchy
from greyexp.data.series import Dataset, Series


@dataclass(frozen=True)
class InputKeys:
    """The columns of a pandas object that may say which series and which period a row belongs to."""

    columns: pd.DataFrame  # empty where the data came from a file or an array
    column_labels: dict[str, Any]  # the frame's own label for each column's name as text
    config: DatasetConfig
    series: dict[str, Series]
    dataset: Dataset

    @classmethod
    def of(cls, data: Any, config: DatasetConfig, dataset: Dataset) -> Self:
        """A copy of what is needed, since the user may change the data later."""
        series = {each.name: each for each in dataset.series}
        if not isinstance(data, pd.Series | pd.DataFrame):
            return cls(pd.DataFrame(), {}, config, series, dataset)
        frame = pd.DataFrame(index=data.index) if isinstance(data, pd.Series) else data
        if pd.api.types.is_numeric_dtype(frame.index) and frame.index.name is None:
            frame = frame.reset_index(drop=True) if indexes.has_time_column(frame) else frame
        flat, config = tables.flattened(frame, config)
        labels = {tables.column_name(label): label for label in frame.columns}
        flat = flat.loc[:, ~flat.columns.duplicated()]
        return cls(
            flat[[name for name in flat if _may_be_a_key(flat[name])]].copy(),
            labels,
            config,
            series,
            dataset,
        )

    def applied_to(self, forecasts: pd.DataFrame) -> pd.DataFrame:
        """The table with the input's own columns in place of `series` and `period`."""
        ids, times = self._ids_and_times()
        ids_tell_apart = bool(ids) and len(self.columns[ids].drop_duplicates()) >= len(self.series)
        parts = []
        for name, rows in forecasts.groupby("series", sort=False):
            sources = (
                [self.series[name]] if name in self.series else self._parts_of_added_sums[name]
            )
            series = min(sources, key=lambda each: len(each.values))
            keys = {column: [self._id(column, sources)] * len(rows) for column in ids}
            if not ids_tell_apart:
                keys.setdefault("series", [self.column_labels.get(name, name)] * len(rows))
            keys |= self._periods(series, times, rows["period"].astype(str).tolist())
            parts.append(pd.DataFrame(keys, rows.index))
        keyed = pd.concat(parts)
        # A column of numbers or of categories has no room for the word Total.
        plain = [column for column in ids if keyed[column].isin(self.columns[column]).all()]
        keyed = keyed.astype({column: self.columns[column].dtype for column in plain})
        keyed = keyed.join(forecasts.drop(columns=["series", "period"]), rsuffix="_of_forecast")
        return keyed.rename(columns=self.column_labels)

    @cached_property
    def _parts_of_added_sums(self) -> dict[str, list[Series]]:
        """The sums that `reconcile` adds have no rows in the input, so they take their keys from these."""
        hierarchy = Hierarchy.of(self.dataset)
        series = hierarchy.series
        return {
            series[whole].name: [series[part] for part in parts] for whole, parts in hierarchy.sums
        }

    def _id(self, column: str, sources: list[Series]) -> Any:
        """The value that these series share in an id column, or else Total."""
        cells = self.columns[column].iloc[[_rows(series).max() - 1 for series in sources]]
        return cells.iloc[0] if cells.nunique(dropna=False) == 1 else TOTAL

    def _ids_and_times(self) -> tuple[list[str], list[str]]:
        """The columns that have one value in all the rows of each series, and those that hold its periods."""
        own_rows = [rows[rows > 0] - 1 for rows in map(_rows, self.series.values())]
        if self.config.resample or not all(map(len, own_rows)):
            return [], []
        given = [name for name in listed(self.config.time) if name in self.columns]
        values = (*listed(self.config.value), *listed(self.config.drivers), *self.series)
        ids, times = [], []
        for name in (name for name in self.columns if name not in (*given, *values)):
            codes = self.columns[name].factorize()[0]
            if all(np.ptp(codes[rows]) == 0 for rows in own_rows):
                ids.append(name)
            elif indexes.is_named_for_time(name) or indexes.is_dated(pd.Index(self.columns[name])):
                times.append(name)
        times = given or times
        # A column that tells a series' rows apart is enough. Otherwise it takes several, as year
        # and month.
        whole = [name for name in times if self.columns[name].iloc[own_rows[0]].is_unique]
        return (ids, whole[:1] or times) if times else ([], [])

    def _periods(self, series: Series, times: list[str], labels: list[str]) -> dict[str, Any]:
        if not times:
            return {"period": typed_periods(labels)}
        rows = _rows(series)
        own = self.columns[times].iloc[rows[rows > 0] - 1]
        own.index = np.array(series.calendar.labels(len(rows)))[rows > 0]
        if len(times) > 1:
            known = own.reindex(labels)
            return {**{name: known[name].array for name in times}, "period": typed_periods(labels)}
        periods = pd.Index(own[times[0]])
        if (
            not series.calendar.is_dated
            and pd.api.types.is_integer_dtype(periods)
            and len(periods) > 1
        ):
            return {times[0]: periods[0] + (periods[1] - periods[0]) * pd.RangeIndex(len(labels))}
        # A row's own value is exact, whatever its form. Only the other periods are modelled on
        # those.
        exact = dict(zip(own.index, periods, strict=True))
        model = pd.DatetimeIndex(periods) if periods.inferred_type == "date" else periods
        modelled = (_in_the_form_of(periods[-1], period) for period in periods_like(labels, model))
        return {times[0]: pd.Index(list(map(exact.get, labels, modelled)))}


def _may_be_a_key(column: pd.Series) -> bool:
    if pd.api.types.is_float_dtype(column):
        return bool((column % 1 == 0).all())
    return column.dtype != object or all(map(pd.api.types.is_hashable, column))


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
