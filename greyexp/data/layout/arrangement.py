"""Where a table's values are and what they are called, and how that becomes series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import repeat
from typing import NamedTuple

import numpy as np

from greyexp.data import categories
from greyexp.data.calendar import Period, Ticks
from greyexp.data.cells import Line
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.layout.accounts import Account
from greyexp.data.layout.calendars import Part
from greyexp.data.names import SEPARATOR
from greyexp.data.observations import Observations, undated
from greyexp.data.values import Numbers, note_dashes, read_values
from greyexp.notes import Note
from greyexp.numerics.arrays import Array

Calendar = tuple[Period, ...]


class Strip(NamedTuple):
    """A line of values, with one cell for each period of the table."""

    cells: Line
    rows: Ticks  # the file's row for each cell
    part: Part | None = None  # in a calendar, the month or hour that the line holds


class Variable(NamedTuple):
    """What a column holds, or a row where the periods run across. In a calendar it takes several."""

    strips: list[Strip]
    name: str
    labels: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()


class Group(NamedTuple):
    """The cells of each strip that belong together, as the rows of one country do in a long table."""

    positions: Ticks
    name: str = ""
    labels: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Arrangement:
    """A table has one series for each variable and group."""

    variables: list[Variable]
    groups: list[Group]
    periods: Sequence[Period] | None
    account: Account
    described: str  # which lines were read, for the summary
    kind: str  # the layout, in words
    drivers: list[Variable] = field(default_factory=list)
    season: int | None = None
    is_across: bool = False
    has_ids: bool = False  # whether columns of labels name the series, and not headings


class _Piece(NamedTuple):
    periods: Calendar
    values: Array
    rows: Ticks
    faults: Mapping[int, str]


def gather(
    found: Arrangement, config: DatasetConfig, delimiter: str | None, notes: list[str]
) -> tuple[list[Observations], tuple[str, ...]]:
    """Read the numbers, and deal them out to the series. Gives the names of the drivers' columns too."""
    worded = [categories.holds_words(driver.strips[0].cells) for driver in found.drivers]
    numeric = [
        driver for driver, has_words in zip(found.drivers, worded, strict=True) if not has_words
    ]
    strips = [strip for variable in (*numeric, *found.variables) for strip in variable.strips]
    numbers = iter(read_values([strip.cells for strip in strips], config, delimiter, notes))
    drivers: list[Numbers] = []
    driver_names: list[str] = []
    for driver, has_words in zip(found.drivers, worded, strict=True):
        cells = driver.strips[0].cells
        columns = (
            categories.indicators(driver.name, list(cells), listed(config.missing))
            if has_words
            else {}
        )
        drivers += [(column, {}) for column in columns.values()] or [next(numbers)]
        driver_names += list(columns) or [driver.name]
    calendars = _calendars(found)
    positions = [group.positions for group in found.groups]
    series = []
    for variable in found.variables:
        tables = [_beside(next(numbers), drivers) for _ in variable.strips]
        for strip, (values, _) in (
            zip(variable.strips, tables, strict=True) if config.gaps == "refuse" else ()
        ):
            note_dashes(strip.cells, values[:, 0], positions, notes)
        for group, calendar in zip(found.groups, calendars, strict=True):
            pieces = map(_piece, variable.strips, tables, repeat(group.positions), repeat(calendar))
            periods, values, rows, faults = _strung_together(list(pieces))
            first, second = (variable, group) if found.is_across else (group, variable)
            series.append(
                Observations(
                    SEPARATOR.join(filter(None, (first.name, second.name))),
                    periods,
                    values,
                    rows,
                    faults,
                    labels=first.labels + second.labels,
                    aliases=first.aliases + second.aliases,
                    season=found.season,
                    ids=first.labels,
                )
            )
    if any(strip.part and strip.part.years_later for strip in strips):
        told = (
            "The table's years do not begin in January. Took each for the year in which it begins."
        )
        notes.append(Note(told, kind="fiscal_years"))
    return series, tuple(driver_names)


def joined(pieces: Sequence[Observations]) -> Observations:
    """One series of all the pieces' periods, under the first one's name."""
    return Observations(
        pieces[0].name,
        *_strung_together(
            [_Piece(each.periods, each.values, each.rows, each.faults) for each in pieces]
        ),
        labels=tuple(dict.fromkeys(label for piece in pieces for label in piece.labels)),
        aliases=tuple(dict.fromkeys(alias for piece in pieces for alias in piece.aliases)),
        season=pieces[0].season,
        ids=pieces[0].ids,
    )


def _strung_together(pieces: list[_Piece]) -> _Piece:
    if len(pieces) == 1:
        return pieces[0]
    periods: list[Period] = []
    faults: dict[int, str] = {}
    for piece in pieces:
        faults |= {len(periods) + position: fault for position, fault in piece.faults.items()}
        periods += piece.periods
    values = np.concatenate([piece.values for piece in pieces])
    return _Piece(tuple(periods), values, np.concatenate([piece.rows for piece in pieces]), faults)


def _calendars(found: Arrangement) -> list[Calendar]:
    """Each group's periods. Equal ones are one object, which makes later comparisons quick."""
    shared: dict[Calendar, Calendar] = {}
    calendars = []
    for group in found.groups:
        if found.periods is None:
            calendar = undated(len(group.positions))
        else:
            calendar = tuple(map(found.periods.__getitem__, group.positions.tolist()))
        calendars.append(shared.setdefault(calendar, calendar))
    return calendars


def _beside(numbers: Numbers, drivers: list[Numbers]) -> Numbers:
    """The values and then the drivers, as columns."""
    faults = {
        position: fault for _, each in (*drivers, numbers) for position, fault in each.items()
    }
    return np.column_stack([values for values, _ in (numbers, *drivers)]), faults


def _piece(strip: Strip, table: Numbers, positions: Ticks, calendar: Calendar) -> _Piece:
    if strip.part:
        divided = [strip.part.within(period) for period in calendar]
        positions = positions[[period is not None for period in divided]]
        calendar = tuple(filter(None, divided))
    values, faults = table
    if faults:
        faults = {
            at: faults[position]
            for at, position in enumerate(positions.tolist())
            if position in faults
        }
    return _Piece(calendar, values[positions], strip.rows[positions], faults)
