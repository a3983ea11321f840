"""Reads the .tsf files of the Monash forecasting archive: a header, then one line for each series."""

import functools
import re

import numpy as np

from greyexp.data.calendar import DAY, MONTHS_IN, Frequency, Period
from greyexp.data.config import DatasetConfig
from greyexp.data.names import SEPARATOR
from greyexp.data.observations import Observations, Reading, quoted, undated
from greyexp.data.periods import common_period
from greyexp.data.table import check_size
from greyexp.data.values import read_values
from greyexp.errors import GreyexpError
from greyexp.notes import remedy

_CALENDAR_UNITS = {"yearly": "year", "quarterly": "quarter", "monthly": "month"}
_SECONDS = {"weekly": 7 * DAY, "daily": DAY, "hourly": 3600, "half_hourly": 1800, "minutely": 60}
_SEASONS = {
    "quarterly": 4,
    "monthly": 12,
    "weekly": 52,
    "daily": 7,
    "hourly": 24,
    "half_hourly": 48,
}


def is_tsf(text: str) -> bool:
    head = text[:20_000].lower()
    return all(
        re.search(rf"^@{word}\b", head, re.MULTILINE)
        for word in ("attribute", "frequency|^@horizon", "data")
    )


def read_tsf(text: str, config: DatasetConfig, notes: list[str]) -> Reading:
    check_size(1, text.count(","))
    if config.range:
        raise GreyexpError(
            "is a .tsf file, which has no cells. ", remedy("Set {dataset.range=null}.")
        )
    kinds, frequency, records = _parse(text)
    lines = [fields[-1].split(",") for fields in records.values()]
    numbers = read_values(lines, config, ",", notes)
    series = []
    for (row, fields), (values, faults) in zip(records.items(), numbers, strict=True):
        attributes = list(zip(kinds, fields, strict=False))
        labels = tuple(field for kind, field in attributes if kind != "date")
        start = next((field for kind, field in attributes if kind == "date"), "")
        periods = (
            _periods(start, frequency, len(values)) if start and frequency else undated(len(values))
        )
        if not periods:
            raise GreyexpError(
                f"row {row} starts at {quoted(start)}, which is not a date. Correct it."
            )
        season = None if start else _SEASONS.get(frequency)
        name = SEPARATOR.join(labels[:1]) or f"row {row}"
        rows = np.full(len(values), row)
        series.append(Observations(name, periods, values[:, None], rows, faults, labels, season))
    return Reading(
        series, "a line for each series", layout="Monash .tsf, with a line for each series"
    )


def _parse(text: str) -> tuple[list[str], str, dict[int, list[str]]]:
    """The type of each attribute, the frequency, and the fields of each row of data."""
    kinds, frequency, records = [], "", {}
    for row, line in enumerate(map(str.strip, text.splitlines()), start=1):
        if line.startswith("@"):
            keyword, last = line.lower().split()[0], line.lower().split()[-1]
            if keyword == "@attribute":
                kinds.append(last)
            elif keyword == "@frequency":
                frequency = last
        elif line and not line.startswith("#"):
            records[row] = line.split(":")
            if len(records[row]) != len(kinds) + 1:
                raise GreyexpError(
                    f"row {row} should have {len(kinds)} attributes and the values, parted by colons. "
                    "Correct it."
                )
    if not records:
        raise GreyexpError("has no series after @data. Download it again.")
    return kinds, frequency, records


@functools.lru_cache(maxsize=64)
def _periods(start: str, frequency: str, count: int) -> tuple[Period, ...]:
    """Empty if `start` is no date."""
    date, _, clock = start.partition(" ")
    first = common_period(f"{date} {clock.replace('-', ':')}".strip())
    if first is None or first.unit != "second":
        return ()
    unit = _CALENDAR_UNITS.get(frequency)
    if unit in MONTHS_IN:
        tick = int(Frequency(unit).ticks_at(np.array([first.tick]))[0])
        return tuple(Period(unit, tick + step) for step in range(count))
    seconds = _step_in_seconds(frequency)
    return tuple(Period("second", first.tick + seconds * step) for step in range(count))


def _step_in_seconds(frequency: str) -> int:
    if spelled := re.fullmatch(r"([1-9]\d{0,3})_(second|minute|hour)s?", frequency):
        return int(spelled[1]) * {"second": 1, "minute": 60, "hour": 3600}[spelled[2]]
    if frequency not in _SECONDS:
        known = ", ".join([*_CALENDAR_UNITS, *_SECONDS, "10_minutes"])
        raise GreyexpError(
            f"has the unknown @frequency {quoted(frequency)}. Change it to one like {known}."
        )
    return _SECONDS[frequency]
