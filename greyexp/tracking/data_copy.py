"""A data set exactly as it was read, in two files that can be read back without any guessing.

NAME.csv has the values and the drivers. NAME.json has every other field of the data set by its
name, so a field that is added to `Series` is stored too. Such a field needs a default, for the
files that lack it.
"""

import csv
import dataclasses
import functools
import itertools
import json
import typing
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from greyexp.config import limits
from greyexp.data.calendar import FileCalendar
from greyexp.data.series import Dataset, Series
from greyexp.errors import GreyexpError
from greyexp.experiments.result import Result
from greyexp.tracking.files import cause_of, write_csv, write_text

FORMAT = 1
NAME = "data_as_read"  # in a job's folder
# Fields of `Series`, by where they are kept or needed.
_IN_THE_CSV = ("values", "drivers")
_SHOWN_BY_FORECASTS = ("name", "values", "calendar", "season", "other_seasons", "dates")
_ONLY_FOR_RECONCILING = ("ids", "measure")

_ARRAY_TYPES = ("bool", "int64", "float64")
_LONGEST_CAUSE = 80  # characters


class _Size(NamedTuple):
    points: int
    rows: int  # in the CSV file; more than the points if the drivers are known further ahead


def files_of(stem: Path) -> tuple[Path, Path]:
    """The CSV file and the JSON file that have this path before their suffixes."""
    return Path(f"{stem}.csv"), Path(f"{stem}.json")


def write_beside_results(dataset: Dataset | None, result: Result, folder: Path) -> list[str]:
    """Keep a job's data, unless they can be had from the package or from its forecast.csv.

    `dataset` is what was read; the result's own may have gained sums. Gives the files' names.
    """
    source = result.job.dataset
    is_shipped = source.source in ("bundled", "m3") and not source.path and not source.events
    if dataset is None or is_shipped:
        return []
    has_every_series = len(result.forecast) == len(dataset.series) and not dataset.failures
    has_same_series = has_every_series and not result.job.reconcile
    if has_same_series and all(map(_is_shown_by_forecasts, dataset.series)):
        return []
    return [path.name for path in write_data(dataset, folder / NAME)]


def _is_shown_by_forecasts(series: Series) -> bool:
    """Whether the periods and values in forecast.csv are all that there is to a series."""
    calendar = series.calendar
    is_even = isinstance(calendar, FileCalendar) and isinstance(calendar.timeline.ticks, range)
    has_occasions = series.dates is not None and series.dates.has_occasions
    other_fields = _changed_fields(series).keys() - {*_SHOWN_BY_FORECASTS, *_ONLY_FOR_RECONCILING}
    return is_even and not has_occasions and not other_fields


def write_data(dataset: Dataset, stem: Path) -> tuple[Path, Path]:
    """Write both files, and give their paths."""
    csv_file, json_file = files_of(stem)
    header = ["series", "period", "value", *dataset.series[0].driver_names]
    write_csv(csv_file, header, itertools.chain.from_iterable(map(_rows, dataset.series)))
    sizes = [_Size(len(series.values), _row_count(series)) for series in dataset.series]
    content = {"format": FORMAT, "sizes": sizes, "dataset": _encoded(dataset)}
    write_text(json_file, json.dumps(content, allow_nan=False) + "\n")
    return csv_file, json_file


def read_data(stem: Path) -> Dataset:
    """The data set in both files.

    They may come from a stranger's archive. So their sizes are checked first, and only the data
    layer's own classes are built.
    """
    csv_file, json_file = files_of(stem)
    try:
        return _read(csv_file, json_file)
    except GreyexpError:
        raise
    except Exception as error:
        cause = " ".join(str(cause_of(error)).split())[:_LONGEST_CAUSE]
        raise GreyexpError(
            f"{csv_file.name} or {json_file.name} is damaged ({cause}).", kind="damaged"
        ) from None


def _read(csv_file: Path, json_file: Path) -> Dataset:
    content = json.loads(json_file.read_text(encoding="utf-8"))
    if content["format"] != FORMAT:
        raise GreyexpError(
            f"{json_file.name} has a format that this greyexp does not know. Upgrade it."
        )
    without_values = _decoded(content["dataset"])
    sizes = [_Size(points, rows) for points, rows in content["sizes"]]
    with csv_file.open(newline="", encoding="utf-8") as file:
        lines = csv.reader(file)
        header = next(lines)
        _check_sizes(without_values, sizes, len(header), csv_file.name)
        pairs = zip(without_values.series, sizes, strict=True)
        filled = tuple(_with_values(series, lines, size) for series, size in pairs)
        if next(lines, None):
            raise ValueError("it has too many rows")
    # The class is named here, since a damaged file may have decoded to any other.
    dataset = Dataset(**{**_changed_fields(without_values), "series": filled})
    _ = dataset.fingerprint  # fields of the wrong type fail here, and not in a job
    return dataset


def _row_count(series: Series) -> int:
    """Drivers may be known further than the series."""
    return len(series.values if series.drivers is None else series.drivers)


def _rows(series: Series) -> Iterator[Sequence[Any]]:
    count = _row_count(series)
    drivers = [] if series.drivers is None else series.drivers.T.tolist()
    columns = [
        [series.name] * count,
        series.calendar.labels(count),
        series.values.tolist(),
        *drivers,
    ]
    return itertools.zip_longest(*columns)


def _check_sizes(dataset: Dataset, sizes: list[_Size], width: int, name: str) -> None:
    rows = sum(size.rows for size in sizes)
    if not sizes or not all(0 < size.points <= size.rows for size in sizes):
        raise ValueError("a series has no values")
    lengths = [size.points for size in sizes]
    for series in dataset.series:
        lengths += [series.season, *series.other_seasons]
    longest = max(rows, *map(_days_listed, dataset.series))
    if longest > limits.ROWS or rows * width > limits.CELLS or max(lengths) > limits.SERIES_LENGTH:
        raise GreyexpError(
            f"{name} passes the limits of {limits.ROWS:,} rows, {limits.CELLS:,} cells and "
            f"{limits.SERIES_LENGTH:,} points in a series.",
            kind="too_large",
        )


def _days_listed(series: Series) -> int:
    """A job lists a calendar's skipped days and each day of an event, so they count as rows."""
    slots = 0 if series.slots is None else int(np.abs(series.slots).max())
    events = series.dates.events if series.dates else ()
    return slots + sum(abs(last - first) for _, first, last in events)


def _with_values(series: Series, lines: Iterator[list[str]], size: _Size) -> Series:
    """The series, filled from the next lines of the CSV file."""
    rows = list(itertools.islice(lines, size.rows))
    periods = [row[1].removeprefix("'") for row in rows]
    if periods != series.calendar.labels(size.rows):
        raise ValueError("their periods differ")
    numbers = np.array([[cell or "nan" for cell in row[2:]] for row in rows], dtype=float)
    if numbers.shape[1] != 1 + len(series.driver_names):
        raise ValueError("their drivers differ")
    values = numbers[: size.points, 0].copy()
    drivers = numbers[:, 1:].copy() if series.driver_names else None
    return dataclasses.replace(series, values=values, drivers=drivers)


def _changed_fields(instance: Any) -> dict[str, Any]:
    """A dataclass's fields, without those that have their defaults."""
    changed = {}
    for field in dataclasses.fields(instance):
        value = getattr(instance, field.name)
        if isinstance(value, np.ndarray) or value != field.default:
            changed[field.name] = value
    return changed


@functools.cache
def _storable_classes() -> dict[str, type]:
    """The dataclasses and named tuples that a data set can hold, going by its type annotations."""
    found: dict[str, type] = {}
    waiting: list[Any] = [Dataset, FileCalendar]
    while waiting:
        hint = waiting.pop()
        waiting += typing.get_args(hint)
        if not isinstance(hint, type) or hint.__name__ in found:
            continue
        is_named_tuple = hasattr(hint, "_fields")
        if dataclasses.is_dataclass(hint) or is_named_tuple:
            found[hint.__name__] = hint
            waiting += typing.get_type_hints(hint).values()
    return found


def _encoded(value: Any) -> Any:
    """A tuple becomes a list, and any other container a mapping whose one key names its type."""
    name = type(value).__name__
    if name in _storable_classes():
        fields = value._asdict() if hasattr(value, "_asdict") else _changed_fields(value)
        left_out = _IN_THE_CSV if isinstance(value, Series) else ()
        return {name: {key: _encoded(item) for key, item in fields.items() if key not in left_out}}
    if isinstance(value, np.ndarray) and value.dtype.name in _ARRAY_TYPES:
        cells = np.where(np.isfinite(value), value, np.array(None))
        return {value.dtype.name: cells.tolist()}
    if isinstance(value, range):
        return {"range": [value.start, value.stop, value.step]}
    if isinstance(value, dict):
        return {"dict": _encoded(list(value.items()))}
    if isinstance(value, tuple | list):
        return [_encoded(item) for item in value]
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, np.integer | np.bool_):
        return value.item()
    raise TypeError(f"a data set's {name} cannot be stored")


def _decoded(content: Any) -> Any:
    if isinstance(content, list):
        return tuple(map(_decoded, content))
    if not isinstance(content, dict):
        return content
    ((name, inner),) = content.items()
    if name in _ARRAY_TYPES:
        return np.array(inner, dtype=name)
    if name == "range":
        if len(range(*inner)) > limits.ROWS:
            raise ValueError("a calendar is too long")
        return range(*inner)
    if name == "dict":
        return dict(_decoded(inner))
    fields = {key: _decoded(item) for key, item in inner.items()}
    if name == "Series":
        return Series(**fields, values=np.empty(0))  # the CSV file has them
    return _storable_classes()[name](**fields)
