"""Reads the .tsf files of the Monash archive: a header, then a line for each series."""

import functools
import re
from typing import NamedTuple

import numpy as np

from greyexp.data.calendar import DAY, HOUR, Frequency, Period
from greyexp.data.config import DatasetConfig
from greyexp.data.observations import Observations, Reading, quoted, undated
from greyexp.data.periods import period_in
from greyexp.data.table import check_size
from greyexp.data.values import Numbers, read_values
from greyexp.errors import GreyexpError
from greyexp.notes import remedy

_CALENDAR_UNITS = {"yearly": "year", "quarterly": "quarter", "monthly": "month"}
_SECONDS = {"weekly": 7 * DAY, "daily": DAY, "hourly": HOUR, "half_hourly": 1800, "minutely": 60}
_SEASONS = {
    "quarterly": 4,
    "monthly": 12,
    "weekly": 52,
    "daily": 7,
    "hourly": 24,
    "half_hourly": 48,
}


class _Contents(NamedTuple):
    attribute_types: list[str]  # such as string or date
    frequency: str
    records: dict[int, list[str]]  # by row: the attributes, and then all the values as one field


def is_tsf(text: str) -> bool:
    """Whether a text has the header of a .tsf file."""
    head = text[:20_000].lower()
    required = (r"^@attribute\b", r"^@frequency|^@horizon\b", r"^@data\b")
    return all(re.search(line, head, re.MULTILINE) for line in required)


def read_tsf(text: str, config: DatasetConfig, notes: list[str]) -> Reading:
    """The series of a .tsf file, each named by its first attribute that is no date."""
    check_size(1, text.count(","))
    if config.range:
        raise GreyexpError(
            "is a .tsf file, which has no cells. ", remedy("Set {dataset.range=null}.")
        )
    contents = _parse(text)
    lines = [fields[-1].split(",") for fields in contents.records.values()]
    numbers = read_values(lines, config, ",", notes)
    series = [
        _series(contents, row, own) for row, own in zip(contents.records, numbers, strict=True)
    ]
    layout = "Monash .tsf, with a line for each series"
    return Reading(series, "a line for each series", layout=layout)


def _series(contents: _Contents, row: int, numbers: Numbers) -> Observations:
    values, faults = numbers
    attributes = list(zip(contents.attribute_types, contents.records[row], strict=False))
    labels = tuple(field for kind, field in attributes if kind != "date")
    start = next((field for kind, field in attributes if kind == "date"), "")
    if start and contents.frequency:
        periods = _periods(start, contents.frequency, len(values))
    else:
        periods = undated(len(values))
    if not periods:
        raise GreyexpError(f"row {row} starts at {quoted(start)}, which is not a date. Correct it.")
    season = None if start else _SEASONS.get(contents.frequency)
    name = labels[0] if labels and labels[0] else f"row {row}"
    rows = np.full(len(values), row)
    return Observations(name, periods, values[:, None], rows, faults, labels, season)


def _parse(text: str) -> _Contents:
    kinds = []
    frequency = ""
    records = {}
    for row, line in enumerate(map(str.strip, text.splitlines()), start=1):
        if line.startswith("@"):
            parts = line.lower().split()
            keyword, last = parts[0], parts[-1]
            if keyword == "@attribute":
                kinds.append(last)
            elif keyword == "@frequency":
                frequency = last
        elif line and not line.startswith("#"):
            records[row] = line.split(":")
            if len(records[row]) != len(kinds) + 1:
                raise GreyexpError(
                    f"row {row} should have {len(kinds)} attributes and the values, "
                    "parted by colons. Correct it."
                )
    if not records:
        raise GreyexpError("has no series after @data. Download it again.")
    return _Contents(kinds, frequency, records)


@functools.lru_cache(maxsize=64)
def _periods(start: str, frequency: str, count: int) -> tuple[Period, ...]:
    """So many periods from a start such as "2010-01-01 00-00-00"; none if that is no date."""
    date, _, clock = start.partition(" ")
    first = period_in(f"{date} {clock.replace('-', ':')}".strip())
    if first is None or first.unit != "second":
        return ()
    if frequency in _CALENDAR_UNITS:
        unit = _CALENDAR_UNITS[frequency]
        tick = int(Frequency(unit).ticks_at(np.array([first.tick]))[0])
        return tuple(Period(unit, tick + step) for step in range(count))
    seconds = _step_in_seconds(frequency)
    return tuple(Period("second", first.tick + seconds * step) for step in range(count))


def _step_in_seconds(frequency: str) -> int:
    if spelled := re.fullmatch(r"([1-9]\d{0,3})_(second|minute|hour)s?", frequency):
        return int(spelled[1]) * {"second": 1, "minute": 60, "hour": HOUR}[spelled[2]]
    if frequency not in _SECONDS:
        known = ", ".join([*_CALENDAR_UNITS, *_SECONDS, "10_minutes"])
        raise GreyexpError(
            f"has the unknown @frequency {quoted(frequency)}. Change it to one like {known}."
        )
    return _SECONDS[frequency]
