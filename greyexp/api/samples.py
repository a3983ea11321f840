"""The argument of `Model.fit` as a `Sample`, with the labels that a pandas object gave it.

Dated data go through the data layer, which sorts and checks them and infers their season. Other
values are taken in their order. Start at `labelled_sample`.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from greyexp.api import indexes, tables
from greyexp.api.labels import Labels
from greyexp.data import categories
from greyexp.data.config import DatasetConfig
from greyexp.data.names import SEPARATOR
from greyexp.data.series import Dataset, Series
from greyexp.errors import GreyexpError
from greyexp.evaluation.leak_guard import training_sample
from greyexp.evaluation.protocols import Split
from greyexp.models.base.model import checked_drivers, checked_season
from greyexp.models.base.sample import Sample, as_values
from greyexp.notes import Note
from greyexp.runtime import notices


class LabelledSample(NamedTuple):
    """One series, ready to be fitted."""

    sample: Sample
    labels: Labels | None  # None for an array


def labelled_sample(data: Any, season: int | None, drivers: Any) -> LabelledSample:
    """The one series in an array, a Series or a DataFrame."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        return LabelledSample(_undated_sample(data, season, drivers), None)
    data = indexes.with_plain_index(data)
    if isinstance(data, pd.DataFrame):
        return _dated(data, season, drivers)
    if not indexes.has_dated_level(data.index):
        sample = _undated_sample(data, season, drivers)
        return LabelledSample(sample, Labels.of(data, _given_name(data), None))
    try:
        return _dated(data, season, drivers)
    except GreyexpError as error:
        is_panel = error.kind == "many_series" and _is_a_panel(data.index)
        if is_panel or error.kind == "unmatched_drivers":
            raise
        return _without_a_calendar(data, season, drivers, error)


def samples_in_frame(
    frame: pd.DataFrame, season: int | None
) -> list[LabelledSample | GreyexpError]:
    """Every series of a wide or a long frame. An error stands for one that cannot be used."""
    frame = indexes.with_plain_index(frame)
    dataset = _read(frame, season, every_column=True)
    by_name: dict[str, LabelledSample | GreyexpError] = {
        series.name: _from_series(series, frame) for series in dataset.series
    }
    if not dataset.failures:
        return list(by_name.values())
    for name, cause in dataset.failures:
        by_name[name] = GreyexpError(f"{name}: ", cause)
    return [by_name[name] for name in _in_frame_order(list(by_name), frame)]


def _dated(data: pd.Series | pd.DataFrame, season: int | None, drivers: Any) -> LabelledSample:
    if isinstance(data, pd.Series) and _share_a_calendar(data, drivers):
        return _with_dated_drivers(data, season, drivers)
    dataset = _read(data, season)
    found = len(dataset.series) + len(dataset.failures)
    if found > 1:
        raise GreyexpError(
            f"fit takes one series, and this {type(data).__name__} holds {found:,}. "
            "Pick one, or use model.fit_many(data) or greyexp.run(data, model).",
            kind="many_series",
        )
    labelled = _from_series(dataset.series[0], data)
    if drivers is None:
        return labelled
    if not _is_unchanged(data, labelled.sample):
        raise GreyexpError(
            "the drivers' rows cannot be matched with the series, which was sorted or trimmed "
            "by its periods. Give a Series, and drivers with the same kind of index.",
            kind="unmatched_drivers",
        )
    _set_drivers(labelled.sample, drivers)
    return labelled


def _with_dated_drivers(
    series: pd.Series, season: int | None, drivers: pd.Series | pd.DataFrame
) -> LabelledSample:
    """The drivers' rows are matched with the series by their periods."""
    # Names of our own keep a driver called `year` or `month` from being taken for the periods.
    own_names = _driver_names(drivers)
    numbered = _numbered_drivers(len(own_names))
    joined = pd.concat([series, drivers], axis=1).set_axis(["value", *numbered], axis=1)
    dataset = _read(joined, season, value="value", drivers=tuple(numbered))
    labelled = _from_series(dataset.series[0], series)

    own_name_of = dict(zip(numbered, own_names, strict=True))
    restored = []
    for column in labelled.sample.driver_names:
        name, equals, word = column.partition("=")  # such as "driver 1=rain vs clear"
        restored.append(own_name_of[name] + equals + word)
    labelled.sample.driver_names = tuple(restored)
    return labelled


def _without_a_calendar(
    series: pd.Series, season: int | None, drivers: Any, error: GreyexpError
) -> LabelledSample:
    """Numbers whose periods follow no calendar are taken in turn, as those of an array are."""
    numbers = pd.to_numeric(series, errors="coerce").to_numpy(float, na_value=np.nan)
    if not np.isfinite(numbers).all():
        raise error
    # Sorting would part the values from their drivers.
    if drivers is None and _sorts_by_time(series.index):
        series = series.sort_index()
    sample = _undated_sample(series, season, drivers)
    lead = (
        "The values were fitted one after the other, without their periods, "
        "so the index gave no season. "
    )
    notices.warn(Note(lead, error, kind="no_calendar"), "fit")
    return LabelledSample(sample, Labels(_given_name(series)))


def _read(
    data: pd.Series | pd.DataFrame, season: int | None, every_column: bool = False, **keys: Any
) -> Dataset:
    length = None if season is None else checked_season(season)
    config = DatasetConfig(source="memory", name=tables.name_of(data), season=length, **keys)
    dataset = tables.dataset_of(data, config, every_column)
    notices.warn_each(dataset.notes, "fit")
    return dataset


def _from_series(series: Series, data: pd.Series | pd.DataFrame) -> LabelledSample:
    """`series` is what the data layer made of `data`, or of a part of it."""
    length = len(series.values)
    sample = training_sample(series, Split(0, length, length), series.drivers)
    name = _given_name(data) if isinstance(data, pd.Series) else series.name
    return LabelledSample(sample, Labels.of(data, name, series))


def _undated_sample(values: Any, season: int | None, drivers: Any) -> Sample:
    sample = Sample(as_values(values), checked_season(season))
    if drivers is not None:
        _set_drivers(sample, drivers)
    return sample


def _set_drivers(sample: Sample, drivers: Any) -> None:
    """The drivers' rows are taken in their order."""
    if isinstance(drivers, pd.Series | pd.DataFrame):
        columns = _driver_columns(drivers)
        drivers = np.column_stack(list(columns.values()))
        sample.driver_names = tuple(columns)
    sample.drivers = checked_drivers(drivers, len(sample.y))


def _driver_columns(drivers: pd.Series | pd.DataFrame) -> dict[str, Any]:
    """The columns by their names. One of words becomes indicator columns."""
    frame = pd.DataFrame(drivers)
    columns: dict[str, Any] = {}
    for position, name in enumerate(_driver_names(frame)):
        column = frame.iloc[:, position]
        cells = [] if pd.api.types.is_numeric_dtype(column) else indexes.cells(column)
        if categories.holds_words(cells):
            columns.update(categories.indicators(name, cells))
        else:
            columns[name] = column
    return columns


def _driver_names(drivers: pd.Series | pd.DataFrame) -> list[str]:
    """Their own names where those are words that tell them apart, and else their numbers."""
    names = list(pd.DataFrame(drivers).columns)
    are_words = all(isinstance(name, str) for name in names)
    if are_words and len(set(names)) == len(names):
        return names
    return _numbered_drivers(len(names))


def _numbered_drivers(count: int) -> list[str]:
    return [f"driver {number}" for number in range(1, count + 1)]


def _given_name(series: pd.Series) -> str | None:
    return None if series.name is None else str(series.name)


def _share_a_calendar(series: pd.Series, drivers: Any) -> bool:
    if not (isinstance(drivers, pd.Series | pd.DataFrame) and indexes.is_dated(drivers.index)):
        return False
    if not (series.index.is_unique and drivers.index.is_unique):
        return False
    if series.index.dtype != drivers.index.dtype:
        return False
    return bool(series.index.isin(drivers.index).any())


def _is_unchanged(data: pd.Series | pd.DataFrame, sample: Sample) -> bool:
    """Whether the sample is a Series' own values, in their order."""
    if not isinstance(data, pd.Series):
        return False
    return np.array_equal(sample.y, data.to_numpy(dtype=float, na_value=np.nan))


def _is_a_panel(index: pd.Index) -> bool:
    """(id, date) and (date, id) hold several series. (year, week) is one, with unknown periods."""
    first = index.get_level_values(0)
    last = index.get_level_values(-1)
    is_date_then_id = indexes.has_time_type(first) and not pd.api.types.is_numeric_dtype(last)
    return is_date_then_id or indexes.is_dated(last) or not first.is_monotonic_increasing


def _sorts_by_time(index: pd.Index) -> bool:
    holds_times = indexes.has_time_type(index) or indexes.is_named_for_time(index.name)
    return holds_times and index.is_unique and not isinstance(index[0], str)


def _in_frame_order(names: list[str], frame: pd.DataFrame) -> list[str]:
    """The names in the order in which the frame first mentions them, column by column."""
    index_cells = frame.index.to_frame().to_numpy().ravel(order="F")
    body_cells = frame.to_numpy().ravel(order="F")
    texts = dict.fromkeys(map(str, [*frame.columns, *index_cells, *body_cells]))
    places = {text: place for place, text in enumerate(texts)}

    def places_of_labels(name: str) -> list[int]:
        return [places.get(label, len(places)) for label in name.split(SEPARATOR)]

    return sorted(names, key=places_of_labels)
