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
        """Plain data from which `calendar.labels_after` names the periods after `length`."""

    def positions(self, count: int) -> NDArray[Any]:
        """The periods on a plot's axis: datetime64, or numbers for years and undated data."""

    def place(self, position: int) -> str:
        """Where a value came from, for messages: "row 7 (2019Q1)", or "2019Q1" without a row."""


@dataclass(frozen=True, eq=False)
class Series:
    """One series, in time order and without missing values. Its fields are a file format.

    Attributes
    ----------
    name, values, calendar
        What it is called, its values, and their periods.
    season, other_seasons
        The main length at which it may repeat, and any further ones.
    test_size
        Set where the source has a split of its own for each series.
    drivers, driver_names
        One column a driver. Rows past `len(values)` are known future values.
    filled
        Marks the values that stand in for gaps or for excluded periods.
    excluded
        Marks the filled values that `dataset.exclude` named.
    provisional
        An interpolated value draws on a later period. This holds what such a value would have been
        before that period was known, and NaN for all other periods.
    slots
        Each point's place on the calendar, where skipped holidays or clock changes make it uneven.
    rebased_until
        How many points had passed when the base of `dataset.rebase` was known.
    dates
        The days that its periods cover, with their holidays and events.
    ids, measure
        In a long table, its cells in the id columns, and the heading of its column of values.
    """

    name: str
    values: Array
    calendar: Calendar
    season: int = 1
    test_size: int | None = None
    drivers: Array | None = None
    filled: NDArray[np.bool_] | None = None
    driver_names: tuple[str, ...] = ()
    other_seasons: tuple[int, ...] = ()
    excluded: NDArray[np.bool_] | None = None
    provisional: Array | None = None
    slots: NDArray[np.int64] | None = None
    rebased_until: int = 0
    dates: SeriesDates | None = None
    ids: tuple[str, ...] = ()
    measure: str = ""


def observed(series: Series) -> Array:
    """The values, with NaN where a gap was filled or a period excluded."""
    if series.filled is None:
        return series.values
    return np.where(series.filled, np.nan, series.values)


@dataclass(frozen=True, eq=False)
class Dataset:
    """The usable series of a source, and what its user should know about them."""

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
                if array is None:
                    digest.update(b"|")
                else:
                    # Little-endian doubles, so that every machine gives the same bytes.
                    digest.update(np.ascontiguousarray(array, "<f8").tobytes())
            if series.excluded is not None:
                digest.update(series.excluded.tobytes())
        return digest.hexdigest()[:16]
