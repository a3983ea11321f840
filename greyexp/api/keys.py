"""A result's forecasts under the ids and periods of its input, so that the two can be merged.

The reader keeps only the row that each value came from. The id and period columns are found again
from those rows: an id is the same in all the rows of a series.
"""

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
    """The columns of a pandas object that may say which series and period a row belongs to."""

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
        has_bare_index = pd.api.types.is_numeric_dtype(frame.index) and frame.index.name is None
        if has_bare_index and indexes.has_time_column(frame):
            frame = frame.reset_index(drop=True)  # row numbers, even if they look like years
        flat, config = tables.flattened(frame, config)
        flat = flat.loc[:, ~flat.columns.duplicated()]
        candidates = [name for name in flat if _may_be_a_key(flat[name])]
        labels = {tables.column_name(label): label for label in frame.columns}
        return cls(flat[candidates].copy(), labels, config, series, dataset)

    def applied_to(self, forecasts: pd.DataFrame) -> pd.DataFrame:
        """The table with the input's own columns in place of `series` and `period`."""
        ids, times = self._ids_and_times()
        ids_tell_apart = bool(ids) and len(self.columns[ids].drop_duplicates()) >= len(self.series)
        parts = []
        for name, rows in forecasts.groupby("series", sort=False):
            sources = self._sources(name)
            keys = {column: [self._id(column, sources)] * len(rows) for column in ids}
            if not ids_tell_apart:
                keys.setdefault("series", [self.column_labels.get(name, name)] * len(rows))
            shortest = min(sources, key=lambda series: len(series.values))
            keys |= self._periods(shortest, times, rows["period"].astype(str).tolist())
            parts.append(pd.DataFrame(keys, rows.index))
        keyed = pd.concat(parts)

        # A column that got the word Total cannot keep a type of numbers or of categories.
        without_totals = [name for name in ids if keyed[name].isin(self.columns[name]).all()]
        keyed = keyed.astype({name: self.columns[name].dtype for name in without_totals})
        keyed = keyed.join(forecasts.drop(columns=["series", "period"]), rsuffix="_of_forecast")
        return keyed.rename(columns=self.column_labels)

    def _sources(self, name: str) -> list[Series]:
        """The series itself; or its parts, for a sum that `reconcile` added, which has no rows."""
        if name in self.series:
            return [self.series[name]]
        return self._parts_of_added_sums[name]

    @cached_property
    def _parts_of_added_sums(self) -> dict[str, list[Series]]:
        hierarchy = Hierarchy.of(self.dataset)
        panel = hierarchy.series
        return {
            panel[whole].name: [panel[part] for part in parts] for whole, parts in hierarchy.sums
        }

    def _id(self, column: str, sources: list[Series]) -> Any:
        """The value that these series share in an id column, or else Total."""
        one_row_of_each = [_row_numbers(series).max() - 1 for series in sources]
        cells = self.columns[column].iloc[one_row_of_each]
        return cells.iloc[0] if cells.nunique(dropna=False) == 1 else TOTAL

    def _ids_and_times(self) -> tuple[list[str], list[str]]:
        """The names of the id columns, and of the period columns. Both are empty if in doubt."""
        rows_by_series = [_row_positions(series) for series in self.series.values()]
        if self.config.resample or any(len(rows) == 0 for rows in rows_by_series):
            return [], []
        given_times = [name for name in listed(self.config.time) if name in self.columns]
        values = (*listed(self.config.value), *listed(self.config.drivers), *self.series)
        ids = []
        found_times = []
        for name in self.columns:
            if name in given_times or name in values:
                continue
            codes, _ = self.columns[name].factorize()
            if all(np.ptp(codes[rows]) == 0 for rows in rows_by_series):
                ids.append(name)
            elif indexes.is_named_for_time(name) or indexes.is_dated(pd.Index(self.columns[name])):
                found_times.append(name)

        times = given_times or found_times
        if not times:
            return [], []
        # One column that tells a series' rows apart is enough. Year and month need each other.
        for name in times:
            if self.columns[name].iloc[rows_by_series[0]].is_unique:
                return ids, [name]
        return ids, times

    def _periods(self, series: Series, times: list[str], labels: list[str]) -> dict[str, Any]:
        """The period columns for the periods of a series that have these labels."""
        if not times:
            return {"period": typed_periods(labels)}
        row_numbers = _row_numbers(series)
        all_labels = np.array(series.calendar.labels(len(row_numbers)))
        by_label = self.columns[times].iloc[_row_positions(series)]
        by_label.index = all_labels[row_numbers > 0]
        if len(times) == 1:
            (name,) = times
            return {name: _continued(by_label[name], labels, series.calendar.is_dated)}
        # Several columns cannot be continued into the future, so `period` stands beside them.
        known = by_label.reindex(labels)
        columns = {name: known[name].array for name in times}
        return {**columns, "period": typed_periods(labels)}


def _may_be_a_key(column: pd.Series) -> bool:
    if pd.api.types.is_float_dtype(column):
        return bool((column % 1 == 0).all())
    return column.dtype != object or all(map(pd.api.types.is_hashable, column))


def _continued(by_label: pd.Series, labels: list[str], is_dated: bool) -> pd.Index:
    """The input's own value for each label, and one of the same form where it has none."""
    own = pd.Index(by_label)
    if not is_dated and pd.api.types.is_integer_dtype(own) and len(own) > 1:
        step = own[1] - own[0]
        return own[0] + step * pd.RangeIndex(len(labels))
    exact = dict(zip(by_label.index, own, strict=True))
    examples = pd.DatetimeIndex(own) if own.inferred_type == "date" else own
    periods = []
    for label, period in zip(labels, periods_like(labels, examples), strict=True):
        periods.append(exact[label] if label in exact else _in_the_form_of(own[-1], period))
    return pd.Index(periods)


def _in_the_form_of(example: Any, period: Any) -> Any:
    """A period that the input lacks, in the type of those that it has."""
    if isinstance(example, str):
        return str(period).removesuffix(" 00:00:00")
    if type(example) is datetime.date and isinstance(period, pd.Timestamp):
        return period.date()
    if pd.api.types.is_number(example) and isinstance(period, pd.Period | pd.Timestamp):
        digits = len(str(int(example)))  # of 2024, 202401 or 20240131
        return int(period.strftime("%Y%m%d")[:digits])
    return period


def _row_numbers(series: Series) -> Ticks:
    """The input's row for each period, counted from 1, and 0 for a period that has none."""
    return cast(FileCalendar, series.calendar).rows


def _row_positions(series: Series) -> Ticks:
    """The rows that the series has in the input, counted from 0."""
    numbers = _row_numbers(series)
    return numbers[numbers > 0] - 1
