"""Where a table's values are and what they are called, and how that becomes series.

`down.py` and `across.py` each describe a table as an `Arrangement`, so the direction plays no part
from here on. In a table with the columns Region, Year, Sales and Staff, the *variables* are Sales
and Staff, and the rows of each region are a *group*. There is a series for each variable and group.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from greyexp.data import categories
from greyexp.data.calendar import Period, Ticks, year_of
from greyexp.data.cells import Line
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.layout.subdivisions import on_day
from greyexp.data.names import join_labels
from greyexp.data.observations import Observations, undated
from greyexp.data.periods import part_of_year
from greyexp.data.values import Numbers, note_dashes, read_values
from greyexp.notes import Note
from greyexp.numerics.arrays import Array

# Reasons for leaving out a row or a column.
BY_CHOICE = ""  # the user's keys leave it out, which needs no note
NOT_IN_SERIES = "not part of the series"


class Part(NamedTuple):
    """In a calendar, where a line of values lies within each period of the table."""

    unit: str  # half, quarter, month, day or second
    number: int
    years_later: int = 0  # 1 for the months after New Year in a fiscal year

    def within(self, period: Period) -> Period | None:
        """This part of a period; None for a day that the month lacks."""
        if self.unit == "second":
            return period._replace(tick=period.tick + self.number)
        if self.unit == "day":
            return on_day(period, str(self.number))
        return part_of_year(year_of(period) + self.years_later, self.unit, self.number)


class ValueLine(NamedTuple):
    """A column or a row of values, with one cell for each period of the table."""

    cells: Line
    rows: Ticks  # the file's row for each cell
    part: Part | None = None


class Variable(NamedTuple):
    """What one line of values holds. In a calendar it takes several, such as one for each month."""

    lines: list[ValueLine]
    name: str
    labels: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()


class Group(NamedTuple):
    """The positions in each line of values that belong together, as those of one country do."""

    positions: Ticks
    name: str = ""
    labels: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Usage:
    """What a reading uses, and why it skips the rest. Rows go by number, and columns by index."""

    rows: Sequence[int]  # the rows of data
    columns: set[int]  # those read as periods, names, values or drivers
    headings: Sequence[str]  # of every column, for notes
    header_rows: Sequence[int] = ()
    column_reasons: dict[int, str] = field(default_factory=dict)
    row_reasons: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Arrangement:
    """A table's variables and groups, whose cells are still text."""

    variables: list[Variable]
    groups: list[Group]
    periods: Sequence[Period] | None  # for each cell of a line of values; None if undated
    usage: Usage
    summary: str  # which lines were read, in words
    kind: str  # the layout, in words
    drivers: list[Variable] = field(default_factory=list)
    season: int | None = None
    is_across: bool = False
    has_ids: bool = False  # whether columns of labels name the series, and not headings


class _Piece(NamedTuple):
    """Some of a series' periods, with what `Observations` holds for each."""

    periods: tuple[Period, ...]
    values: Array
    rows: Ticks
    faults: Mapping[int, str]


def build_series(
    arrangement: Arrangement, config: DatasetConfig, delimiter: str | None, notes: list[str]
) -> tuple[list[Observations], tuple[str, ...]]:
    """The series of an arrangement, and the names of their drivers' columns."""
    lines = [line for variable in arrangement.variables for line in variable.lines]
    numbers, drivers, driver_names = _read_numbers(
        lines, arrangement.drivers, config, delimiter, notes
    )
    if config.gaps == "refuse":
        positions = [group.positions for group in arrangement.groups]
        for line, (values, _) in zip(lines, numbers, strict=True):
            note_dashes(line.cells, values, positions, notes)

    periods_of_groups = _periods_of_groups(arrangement)
    remaining = iter(numbers)
    series = []
    for variable in arrangement.variables:
        read = [(line, _with_drivers(next(remaining), drivers)) for line in variable.lines]
        for group, periods in zip(arrangement.groups, periods_of_groups, strict=True):
            pieces = [_piece(line, own, group.positions, periods) for line, own in read]
            series.append(_series(_concatenated(pieces), variable, group, arrangement))
    if any(line.part and line.part.years_later for line in lines):
        message = (
            "The table's years do not begin in January. Took each for the year in which it begins."
        )
        notes.append(Note(message, kind="fiscal_years"))
    return series, tuple(driver_names)


def join_series(parts: Sequence[Observations]) -> Observations:
    """One series with the periods of all these, under the first one's name."""
    pieces = [_Piece(each.periods, each.values, each.rows, each.faults) for each in parts]
    return Observations(
        parts[0].name,
        *_concatenated(pieces),
        labels=tuple(dict.fromkeys(label for each in parts for label in each.labels)),
        aliases=tuple(dict.fromkeys(alias for each in parts for alias in each.aliases)),
        season=parts[0].season,
        ids=parts[0].ids,
    )


class _ReadNumbers(NamedTuple):
    values: list[Numbers]  # for each line of values
    drivers: list[Numbers]  # a driver of words has a column of 0 and 1 for each word
    driver_names: list[str]


def _read_numbers(
    lines: list[ValueLine],
    drivers: list[Variable],
    config: DatasetConfig,
    delimiter: str | None,
    notes: list[str],
) -> _ReadNumbers:
    """Read the values and the drivers in one go, so that they share one decimal mark."""
    driver_cells = [driver.lines[0].cells for driver in drivers]
    numeric = [at for at, cells in enumerate(driver_cells) if not categories.holds_words(cells)]
    all_cells = [driver_cells[at] for at in numeric] + [line.cells for line in lines]
    numbers = read_values(all_cells, config, delimiter, notes)
    read = _ReadNumbers(values=numbers[len(numeric) :], drivers=[], driver_names=[])
    for at, (driver, cells) in enumerate(zip(drivers, driver_cells, strict=True)):
        if at in numeric:
            read.drivers.append(numbers[numeric.index(at)])
            read.driver_names.append(driver.name)
            continue
        indicators = categories.indicators(driver.name, list(cells), listed(config.missing))
        read.drivers.extend((column, {}) for column in indicators.values())
        read.driver_names.extend(indicators)
    return read


def _periods_of_groups(arrangement: Arrangement) -> list[tuple[Period, ...]]:
    """Each group's periods. Equal ones are one object, which makes later comparisons quick."""
    shared: dict[tuple[Period, ...], tuple[Period, ...]] = {}
    result = []
    for group in arrangement.groups:
        if arrangement.periods is None:
            periods = undated(len(group.positions))
        else:
            periods = tuple([arrangement.periods[at] for at in group.positions.tolist()])
        result.append(shared.setdefault(periods, periods))
    return result


def _with_drivers(numbers: Numbers, drivers: list[Numbers]) -> Numbers:
    """The values and then the drivers, as columns. A value's own fault goes before a driver's."""
    faults: dict[int, str] = {}
    for _, line_faults in (*drivers, numbers):
        faults |= line_faults
    return np.column_stack([values for values, _ in (numbers, *drivers)]), faults


def _piece(
    line: ValueLine, numbers: Numbers, positions: Ticks, periods: tuple[Period, ...]
) -> _Piece:
    """What one line of values holds at a group's positions."""
    if line.part:
        divided = [line.part.within(period) for period in periods]
        positions = positions[[period is not None for period in divided]]
        periods = tuple(filter(None, divided))
    values, faults = numbers
    if faults:
        places = enumerate(positions.tolist())
        faults = {place: faults[position] for place, position in places if position in faults}
    return _Piece(periods, values[positions], line.rows[positions], faults)


def _concatenated(pieces: list[_Piece]) -> _Piece:
    if len(pieces) == 1:
        return pieces[0]
    periods: list[Period] = []
    faults: dict[int, str] = {}
    for piece in pieces:
        faults |= {len(periods) + position: fault for position, fault in piece.faults.items()}
        periods += piece.periods
    values = np.concatenate([piece.values for piece in pieces])
    rows = np.concatenate([piece.rows for piece in pieces])
    return _Piece(tuple(periods), values, rows, faults)


def _series(
    piece: _Piece, variable: Variable, group: Group, arrangement: Arrangement
) -> Observations:
    # What the rows are called comes first in a name, and then what the columns are called.
    of_rows, of_columns = (variable, group) if arrangement.is_across else (group, variable)
    return Observations(
        join_labels([of_rows.name, of_columns.name]),
        *piece,
        labels=of_rows.labels + of_columns.labels,
        aliases=of_rows.aliases + of_columns.aliases,
        season=arrangement.season,
        ids=of_rows.labels,
    )
