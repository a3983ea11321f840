"""A series as its source gives it: in any order, with gaps, duplicates and faults."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from greyexp.data.calendar import Period, Ticks
from greyexp.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Observations:
    """One series' periods and values, before they are put in order and cleaned."""

    name: str
    periods: tuple[Period, ...]
    values: Array  # a row a period: the value, then the drivers; NaN where missing
    rows: Ticks  # the file's row for each period, or 0
    faults: Mapping[int, str] = field(default_factory=dict)  # why a position could not be read
    labels: tuple[
        str, ...
    ] = ()  # the cells that describe it, any of which `dataset.select` may give
    season: int | None = None
    test_size: int | None = None
    aliases: tuple[str, ...] = ()  # further codes and headings, which select it where no label does
    ids: tuple[
        str, ...
    ] = ()  # the labels that come from id columns; any others name its column of values


@dataclass(frozen=True, eq=False)
class Reading:
    """All the series of a source, and how they were found."""

    series: list[Observations]
    columns: str = ""  # which columns were read, for the summary
    notes: tuple[str, ...] = ()
    driver_names: tuple[str, ...] = ()
    place: str = ""  # the sheet, or the file within an archive, for messages
    layout: str = ""  # how the table is laid out, in words
    settings: Mapping[str, str] = field(
        default_factory=dict
    )  # the `dataset.` keys that pin the choices made
    cells: tuple[str, ...] = ()  # the range of each table that was read, such as A1:C20
    refusal: str = ""  # why the series may be shown, but not used without further keys

    def with_notes(self, *notes: str) -> "Reading":
        """The reading with further notes after its own."""
        return replace(self, notes=(*self.notes, *notes))


def quoted(text: str) -> str:
    """A cell or a name, short and on one line, for a message."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def few(names: Sequence[str], most: int = 4) -> str:
    """The first names, and how many more there are."""
    return ", ".join(names[:most]) + (
        f" and {len(names) - most:,} more" if len(names) > most else ""
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def undated(count: int) -> tuple[Period, ...]:
    return tuple(Period("index", position) for position in range(1, count + 1))
