"""Labelled series: what the data layer hands to an experiment."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from greyexp.data.dates import SeriesDates
from greyexp.numerics.arrays import Array


class Calendar(Protocol):
    """The periods of a series, continued past its end."""

    @property
    def frequency(self) -> str:
        """A word for people: yearly, quarterly, business days, undated, …"""

    @property
    def is_dated(self) -> bool:
        """False where the points are merely numbered."""

    def labels(self, count: int) -> list[str]:
        """The names of the first `count` periods, which may reach into the future."""

    def ending(self, length: int) -> dict[str, Any]:
        """Plain data from which `calendar.labels_after` names the periods past the first `length`."""

    def positions(self, count: int) -> NDArray[Any]:
        """The same periods on a plot's axis: datetime64 values, or numbers for years and undated data."""

    def place(self, position: int) -> str:
        """Where a value came from, for messages: "row 7 (2019Q1)", or "2019Q1" where there is no row."""


@dataclass(frozen=True, eq=False)
class Series:
    name: str
    values: Array
    calendar: Calendar
    season: int = 1
    test_size: int | None = None  # set where the source has a split of its own for each series
    drivers: Array | None = (
        None  # one column a driver; rows past len(values) are known future values
    )
    filled: NDArray[np.bool_] | None = (
        None  # marks values that stand in for gaps or for excluded periods
    )
    driver_names: tuple[str, ...] = ()
    other_seasons: tuple[int, ...] = ()  # further lengths that the series may repeat at
    excluded: NDArray[np.bool_] | None = (
        None  # marks the filled values that `dataset.exclude` named
    )
    # For a period that ends inside an interpolated gap, its value before the gap closed; else NaN.
    provisional: Array | None = None
    # Each point's place on the calendar, where skipped holidays or clock changes make that uneven.
    slots: NDArray[np.int64] | None = None
    rebased_until: int = 0  # how many points had passed when the base of `dataset.rebase` was known
    dates: SeriesDates | None = None
    ids: tuple[str, ...] = ()  # its cells in the id columns
    measure: str = ""  # beside those, the heading of its column of values


@dataclass(frozen=True, eq=False)
class Dataset:
    series: tuple[Series, ...]
    summary: str  # one line on what was read: columns, range, frequency, number of series
    unit: str = ""  # the label of a plot's value axis
    notes: tuple[str, ...] = ()
    failures: tuple[tuple[str, str], ...] = ()  # name and cause of each unusable series of a panel

    @cached_property
    def fingerprint(self) -> str:
        """Equal for equal periods, values and seasons, whatever form the file had."""
        digest = hashlib.sha256()
        for series in self.series:
            name = series.name if len(self.series) > 1 else ""
            labels = series.calendar.labels(len(series.values))
            digest.update(repr((name, labels, series.season, series.test_size)).encode())
            for array in (series.values, series.drivers, series.filled):
                digest.update(
                    b"|" if array is None else np.ascontiguousarray(array, "<f8").tobytes()
                )
            if series.excluded is not None:
                digest.update(series.excluded.tobytes())
        return digest.hexdigest()[:16]
