"""A data set exactly as it was read, in two files that need no reader's guesses.

NAME.csv has the values and the drivers. NAME.json has every other field of the data set, whatever
those are, so a field that is added to `Series` is stored too. It needs a default, for the files
that lack it.
"""

import csv
import dataclasses
import functools
import itertools
import json
import typing
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from greyexp.config import limits
from greyexp.data.calendar import FileCalendar
from greyexp.data.series import Dataset, Series
from greyexp.errors import GreyexpError
from greyexp.experiments.result import Result
from greyexp.tracking.files import write_csv, write_text

FORMAT = 1
NAME = "data_as_read"  # in a job's folder
_IN_THE_CSV = ("values", "drivers")
_SHOWN_BY_FORECASTS = ("name", "values", "calendar", "season", "other_seasons", "dates")
_ONLY_FOR_RECONCILING = ("ids", "measure")
_ARRAY_TYPES = ("bool", "int64", "float64")


def files_of(stem: Path) -> tuple[Path, Path]:
    """The CSV file and the JSON file."""
    return Path(f"{stem}.csv"), Path(f"{stem}.json")


def write_beside_results(dataset: Dataset | None, result: Result, folder: Path) -> list[str]:
    """Keep a job's data where its forecast.csv does not show all of them. Gives the files' names.

    `dataset` is what was read. The result's own may have gained sums.
    """
    source = result.job.dataset
    if dataset is None or (
        source.source in ("bundled", "m3") and not source.path and not source.events
    ):
        return []
    is_complete = len(result.forecast) == len(dataset.series) and not dataset.failures
    if is_complete and not result.job.reconcile and all(map(_is_plain, dataset.series)):
        return []
    return [path.name for path in write_data(dataset, folder / NAME)]


def _is_plain(series: Series) -> bool:
    is_even = isinstance(series.calendar, FileCalendar) and isinstance(
        series.calendar.timeline.ticks, range
    )
    has_occasions = series.dates is not None and series.dates.has_occasions
    others = _changed_fields(series).keys() - {*_SHOWN_BY_FORECASTS, *_ONLY_FOR_RECONCILING}
    return is_even and not has_occasions and not others


def write_data(dataset: Dataset, stem: Path) -> tuple[Path, Path]:
    """Write both files."""
    table, facts = files_of(stem)
    header = ["series", "period", "value", *dataset.series[0].driver_names]
    write_csv(table, header, itertools.chain.from_iterable(map(_rows, dataset.series)))
    sizes = [[len(each.values), _row_count(each)] for each in dataset.series]
    content = {"format": FORMAT, "sizes": sizes, "dataset": _encoded(dataset)}
    write_text(facts, json.dumps(content, allow_nan=False) + "\n")
    return table, facts


def read_data(stem: Path) -> Dataset:
    """The data set in both files. They may be a stranger's: only the data layer's own classes are built."""
    table, facts = files_of(stem)
    try:
        content = json.loads(facts.read_text(encoding="utf-8"))
        if content["format"] != FORMAT:
            raise GreyexpError(
                f"{facts.name} has a format that this greyexp does not know. Upgrade it."
            )
        dataset, sizes = _decoded(content["dataset"]), content["sizes"]
        with table.open(newline="", encoding="utf-8") as file:
            lines = csv.reader(file)
            _check_sizes(dataset, sizes, len(next(lines)), table.name)
            pairs = zip(dataset.series, sizes, strict=True)
            series = tuple(_with_values(each, lines, *size) for each, size in pairs)
            if next(lines, None):
                raise ValueError("it has too many rows")
        whole = Dataset(**{**_changed_fields(dataset), "series": series})
        _ = whole.fingerprint  # fields of the wrong kind fail here, and not in a job
    except GreyexpError:
        raise
    except Exception as error:
        cause = " ".join(str(getattr(error, "strerror", None) or error).split())[:80]
        raise GreyexpError(
            f"{table.name} or {facts.name} is damaged ({cause}).", kind="damaged"
        ) from None
    return whole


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


def _check_sizes(dataset: Dataset, sizes: list[list[int]], width: int, name: str) -> None:
    rows = sum(count for _, count in sizes)
    if not sizes or any(not 0 < points <= count for points, count in sizes):
        raise ValueError("a series has no values")
    lengths = [points for points, _ in sizes]
    lengths += [season for each in dataset.series for season in (each.season, *each.other_seasons)]
    longest = max(rows, *map(_days_spelt_out, dataset.series))
    if longest > limits.ROWS or rows * width > limits.CELLS or max(lengths) > limits.SERIES_LENGTH:
        raise GreyexpError(
            f"{name} passes the limits of {limits.ROWS:,} rows, {limits.CELLS:,} cells and "
            f"{limits.SERIES_LENGTH:,} points in a series.",
            kind="too_large",
        )


def _days_spelt_out(series: Series) -> int:
    """A job lists each day that a calendar skips and each day of an event, so those count as rows."""
    slots = 0 if series.slots is None else int(np.abs(series.slots).max())
    events = series.dates.events if series.dates else ()
    return slots + sum(abs(last - first) for _, first, last in events)


def _with_values(series: Series, lines: Iterator[list[str]], points: int, count: int) -> Series:
    rows = list(itertools.islice(lines, count))
    if [row[1].removeprefix("'") for row in rows] != series.calendar.labels(count):
        raise ValueError("their periods differ")
    numbers = np.array([[cell or "nan" for cell in row[2:]] for row in rows], dtype=float)
    if numbers.shape[1] != 1 + len(series.driver_names):
        raise ValueError("their drivers differ")
    drivers = numbers[:, 1:].copy() if series.driver_names else None
    return dataclasses.replace(series, values=numbers[:points, 0].copy(), drivers=drivers)


def _changed_fields(value: Any) -> dict[str, Any]:
    """A dataclass's fields, without those that have their defaults."""
    pairs = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
    return {
        field.name: item
        for field, item in pairs
        if isinstance(item, np.ndarray) or item != field.default
    }


@functools.cache
def _classes() -> dict[str, type]:
    """The dataclasses and named tuples that the annotations of a data set lead to."""
    found: dict[str, type] = {}
    waiting: list[Any] = [Dataset, FileCalendar]
    while waiting:
        hint = waiting.pop()
        waiting += typing.get_args(hint)
        is_record = isinstance(hint, type) and (
            dataclasses.is_dataclass(hint) or hasattr(hint, "_fields")
        )
        if is_record and hint.__name__ not in found:
            found[hint.__name__] = hint
            waiting += typing.get_type_hints(hint).values()
    return found


def _encoded(value: Any) -> Any:
    """A list stands for a tuple. Any other container is a mapping with one key, which names its type."""
    name = type(value).__name__
    if name in _classes():
        fields = value._asdict() if hasattr(value, "_asdict") else _changed_fields(value)
        left_out = _IN_THE_CSV if isinstance(value, Series) else ()
        return {name: {key: _encoded(item) for key, item in fields.items() if key not in left_out}}
    if isinstance(value, np.ndarray) and value.dtype.name in _ARRAY_TYPES:
        return {value.dtype.name: np.where(np.isfinite(value), value, None).tolist()}  # type: ignore[call-overload]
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
    return _classes()[name](**fields, **({"values": np.empty(0)} if name == "Series" else {}))
