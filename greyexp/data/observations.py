"""A series on its way in: `Observations` as its source gives it, then `Points` in time order.

The helpers at the end word the messages about them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from greyexp.data.calendar import Frequency, Period, Ticks, place
from greyexp.numerics.arrays import Array

Mask = NDArray[np.bool_]

_LONGEST_QUOTE = 60  # characters


@dataclass(frozen=True, eq=False)
class Observations:
    """One series as its source gives it: in any order, with gaps, duplicates and faults.

    Attributes
    ----------
    name, periods
        What it is called, and the period of each row.
    values
        A row for each period: the value, then the drivers. NaN where missing.
    rows
        The file's row for each period, or 0.
    faults
        Why a cell could not be read, by the position of its period.
    labels
        The cells that describe the series, any of which `dataset.select` may give.
    season, test_size
        Set where the source itself gives them.
    aliases
        Further codes and headings, which select it where no label does.
    ids
        The labels that come from id columns. Any others name its column of values.
    """

    name: str
    periods: tuple[Period, ...]
    values: Array
    rows: Ticks
    faults: Mapping[int, str] = field(default_factory=dict)
    labels: tuple[str, ...] = ()
    season: int | None = None
    test_size: int | None = None
    aliases: tuple[str, ...] = ()
    ids: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Reading:
    """All the series of a source, and how they were found."""

    series: list[Observations]
    columns: str = ""  # which columns were read, for the summary
    notes: tuple[str, ...] = ()
    driver_names: tuple[str, ...] = ()
    place: str = ""  # the sheet, or the file within an archive, for messages
    layout: str = ""  # how the table is laid out, in words
    settings: Mapping[str, str] = field(default_factory=dict)  # keys that repeat the choices made
    cells: tuple[str, ...] = ()  # the range of each table that was read, such as A1:C20
    refusal: str = ""  # why the series may be shown, but not used without further keys

    def with_notes(self, *notes: str) -> "Reading":
        """The reading with further notes after its own."""
        return replace(self, notes=(*self.notes, *notes))


def undated(count: int) -> tuple[Period, ...]:
    """The periods of points that are merely numbered, from 1."""
    return tuple(Period("index", position) for position in range(1, count + 1))


@dataclass(frozen=True, eq=False)
class Points:
    """A series in time order and on one frequency, while it is cleaned and transformed.

    Every array has a row for each period, and indexing takes the same rows of them all. Rows that
    hold only future values of the drivers come last.
    """

    frequency: Frequency
    ticks: Ticks
    values: Array  # the value, then the drivers
    rows: Ticks  # in the file, or 0
    filled: Mask  # the value is a stand-in, and no observation
    excluded: Mask  # `dataset.exclude` names the period
    interpolated: Mask  # the period ends inside a filled gap, so its value draws on a later period

    @classmethod
    def observed(cls, frequency: Frequency, ticks: Ticks, values: Array, rows: Ticks) -> "Points":
        """Points of which none is a stand-in."""
        none = np.zeros(len(ticks), dtype=bool)
        return cls(frequency, ticks, values, rows, filled=none, excluded=none, interpolated=none)

    def __getitem__(self, keep: slice | Mask | Ticks) -> "Points":
        return Points(self.frequency, *(array[keep] for array in self._arrays))

    def followed_by(self, later: "Points") -> "Points":
        """These points, and then the later ones."""
        pairs = zip(self._arrays, later._arrays, strict=True)
        return Points(self.frequency, *(np.concatenate(pair) for pair in pairs))

    def with_values(self, values: Array) -> "Points":
        """The same periods and drivers with other values."""
        return replace(self, values=np.column_stack([values, self.values[:, 1:]]))

    @property
    def present(self) -> Ticks:
        """The positions that have a value, or need none because they are excluded."""
        return np.flatnonzero(~np.isnan(self.values[:, 0]) | self.excluded)

    @property
    def known(self) -> int:
        """How many periods there are up to the last one that is `present`."""
        present = self.present
        return int(present[-1]) + 1 if len(present) else 0

    def place(self, position: int) -> str:
        """Where a value came from, for messages."""
        return place(self.frequency, self.ticks[position], self.rows[position])

    @property
    def _arrays(self) -> tuple[NDArray, ...]:
        return self.ticks, self.values, self.rows, self.filled, self.excluded, self.interpolated


def quoted(text: str) -> str:
    """A cell or a name, short and on one line, for a message."""
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - 3] + "..."
    return repr(text)


def few(names: Sequence[str], most: int = 4) -> str:
    """The first names, and how many more there are: "a, b and 3 more"."""
    shown = ", ".join(names[:most])
    if len(names) > most:
        return f"{shown} and {len(names) - most:,} more"
    return shown


def counted(count: int, noun: str) -> str:
    """A number with its noun: "1 row" or "1,200 rows"."""
    return f"{count:,} {plural(noun, count)}"


def plural(noun: str, count: int) -> str:
    """The noun as it is written after `count`."""
    return noun if count == 1 else f"{noun}s"
