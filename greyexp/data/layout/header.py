"""Names the columns of a table whose periods run down, from the rows above its data.

One row gives the names, and the rows around it complete those that are empty or repeated. Some
exports have a block of *metadata* there: a row each for the title, the unit, the date of release
and so on, which says in the column of periods what it is.
"""

import itertools
import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from greyexp.data import words
from greyexp.data.cells import TOP, Line, forward_fill, one_line, take
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.layout.body import gives_range_of_years
from greyexp.data.names import are_capitals, are_codes
from greyexp.data.numbers import is_number
from greyexp.data.periods import period_in
from greyexp.data.table import Table
from greyexp.errors import GreyexpError
from greyexp.notes import remedy

_UNIT = re.compile(r"[(\[%].*|.{0,12}= ?100\)?|[$€£]\w{0,3}")  # (tonnes), 2015=100, $m
_MOST_FURTHER_ROWS = 8  # that may complete the names

_Rows = dict[int, Line]  # by position


@dataclass(frozen=True)
class Header:
    """The names of the columns, and all else that the rows above the data say about them."""

    names: list[str]
    position: int | None  # of the row that gives the names
    rows: _Rows  # all the rows that head columns
    aliases: list[tuple[str, ...]]

    def row_numbers(self, table: Table) -> list[int]:
        """The file's number for the row of names, if there is such a row."""
        return [] if self.position is None else [table.rows[self.position]]


class _Columns(NamedTuple):
    """The indexes of the columns, by what they hold in the rows of data."""

    time: tuple[int, ...]
    used: list[int]  # anything
    data: list[int]  # anything but periods and flags


class _Merits(NamedTuple):
    """How well a row would name the columns, in the order in which the merits are compared."""

    filled: int
    fewest_units: int
    names_time: bool
    has_words: bool
    distinct: int
    is_title: bool
    touches_data: bool
    is_readable: bool
    wanted_names: int
    place: int


def read_header(
    table: Table, body: list[int], time: tuple[int, ...], config: DatasetConfig
) -> Header:
    """The header above the rows at the positions `body`. `time` holds the columns of periods."""
    first = body[0]
    used = [index for index, cells in enumerate(table.columns) if any(cells[at] for at in body)]
    data = [index for index in used if index not in time and not _holds_flags(table, index, first)]
    columns = _Columns(time, used, data)
    above: _Rows = {}
    if config.header != 0:
        above = {at: table.row(at) for at in range(max(first - TOP, 0), first)}
    rows = {
        at: row
        for at, row in above.items()
        if _count_filled(row, data) and not gives_range_of_years(table, at, first)
    }

    position: int | None
    if table.has_header and above:
        position = 0
        rows = {0: table.row(0), **rows}
    else:
        position = _row_of_names(table, rows, columns, config)
    is_spaced = table.delimiter == " "
    if is_spaced and position is not None and table.widths[position] != table.widths[first]:
        position = None  # names with spaces in them have fallen apart
    _check_widths(table, body, position)

    numbered = [f"column {index + 1}" for index in range(len(table.columns))]
    if position is None:
        return Header([""] * len(numbered), None, {}, [(name,) for name in numbered])
    names = _completed_names(rows, position, columns)
    for index in time:
        is_headed = bool(rows[position][index])
        names[index] = _name_of_time(names[index], index, above, is_headed)
    filled = [row if at == position else _fill_over_data(row, data) for at, row in rows.items()]
    aliases = []
    for index, number in enumerate(numbered):
        texts = dict.fromkeys(row[index] for row in filled if row[index])
        aliases.append((*texts, number))
    return Header(names, position, rows, aliases)


def _holds_flags(table: Table, index: int, first: int) -> bool:
    """Whether this is a column of flags, which even a full row of metadata leaves empty."""
    if table.numbers[index, first:].any():
        return False
    headings = table.columns[index][max(first - TOP, 0) : first]
    return any(words.mentions(cell, words.FLAG) for cell in headings)


def _count_filled(row: Line, columns: list[int]) -> int:
    return sum(bool(row[index]) for index in columns)


def _fill_over_data(row: Line, data: list[int]) -> Line:
    """The row with each heading carried on to the right, from the first column of data."""
    return [*row[: data[0]], *forward_fill(row[data[0] :])] if data else row


def _row_of_names(
    table: Table, rows: _Rows, columns: _Columns, config: DatasetConfig
) -> int | None:
    """The position of the row that names the columns best, if any can."""
    keys = (config.value, config.id, config.drivers)
    wanted = {words.fold(name) for key in keys for name in listed(key)}
    # What each row says of itself, in the columns of periods.
    captions = {
        at: [row[index] for index in columns.time if row[index]] for at, row in rows.items()
    }
    titles = [at for at in rows if any(map(_says_title, captions[at]))]
    # What an empty row or a title sets apart from the data is more likely about the whole table.
    nearest = max(rows, default=0)
    while nearest - 1 in rows and table.rows[nearest - 1] == table.rows[nearest] - 1:
        nearest -= 1
    is_metadata = sum(bool(captions[at]) for at in rows if at >= nearest) > 2

    def merits(position: int) -> _Merits:
        cells = [rows[position][index] for index in columns.data if rows[position][index]]
        sample = cells[:TOP]
        is_coded = are_codes(sample) or are_capitals(sample)
        names_time = any(words.is_only(each, words.TIME) for each in captions[position])
        if is_coded and titles:
            names_time = False  # a row of titles is better than codes beside "Time Period"
        says_unit = any(words.is_only(each, words.UNIT) for each in captions[position])
        units = len(sample) if says_unit else sum(map(_is_unit, sample))
        return _Merits(
            filled=len(cells),
            fewest_units=-units,
            names_time=names_time,
            has_words=not all(is_number(cell) or period_in(cell) for cell in sample),
            distinct=len(set(cells)),
            is_title=position in titles,
            touches_data=position >= nearest,
            is_readable=not is_coded,
            wanted_names=len(wanted.intersection(map(words.fold, cells))),
            # Metadata open with the title. Elsewhere the lowest row is the most specific.
            place=-position if is_metadata and not names_time else position,
        )

    # Over several undated columns, a lone cell is a title.
    fewest_cells = 2 if len(columns.data) > 2 and not columns.time else 1
    candidates = [at for at in rows if _count_filled(rows[at], columns.data) >= fewest_cells]
    return max(candidates, key=merits, default=None)


def _says_title(caption: str) -> bool:
    return words.mentions(caption, words.TITLE) and words.is_only(caption, words.TITLE | {"series"})


def _is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell[:200])) or words.is_only(cell, words.MEASURE)


def _completed_names(rows: _Rows, position: int, columns: _Columns) -> list[str]:
    """The names in the row at `position`, completed from the other rows, the nearest first."""
    names = [one_line(cell) for cell in rows[position]]
    if position + 1 in rows:
        names = _with_subheadings(names, rows[position + 1], columns.data)
    others = sorted(rows.keys() - {position}, key=lambda at: (abs(at - position), at))
    for other in others[:_MOST_FURTHER_ROWS]:
        names = _told_apart(names, rows[other], columns, is_next=abs(other - position) == 1)
    return names


def _with_subheadings(names: list[str], below: Line, data: list[int]) -> list[str]:
    """The names, where one that spans several columns is followed by each one's own, below it."""
    completed = names.copy()
    spanning = forward_fill(names)
    for index, following in itertools.pairwise(data):
        if spanning[index] and below[index] and below[following] and not names[following]:
            for column in (index, following):
                completed[column] = f"{spanning[column]} {one_line(below[column])}"
    return completed


def _told_apart(names: list[str], row: Line, columns: _Columns, is_next: bool) -> list[str]:
    """The names, with empty and repeated ones completed from a row whose cells may span columns."""
    used = columns.used
    spanning = forward_fill(take(row, used))
    prefixes = dict(zip(used, map(one_line, spanning), strict=True))
    uses = Counter(names[index] for index in columns.data)
    distinct_prefixes = Counter(name for name, _ in {(names[at], prefixes[at]) for at in used})
    is_title = _count_filled(row, used) < 2

    completed = names.copy()
    for index in used:
        name = names[index]
        prefix_helps = uses[name] > 1 and distinct_prefixes[name] > 1 and not is_title
        if not name and is_next:
            completed[index] = one_line(row[index])
        elif name and prefix_helps and index in columns.data:
            completed[index] = f"{prefixes[index]} {name}".strip()
    return completed


def _name_of_time(name: str, index: int, above: _Rows, is_headed: bool) -> str:
    """The name of a column of periods, whose cell in the row of names may be a word like Title."""
    if words.mentions(name, words.TIME):
        return name
    for row in reversed(above.values()):
        if words.is_only(row[index], words.TIME):
            return one_line(row[index])
    return name if is_headed else ""


def _check_widths(table: Table, body: list[int], header: int | None) -> None:
    """Refuse rows whose cells a delimiter in a number has shifted, as in 2019,1,234."""
    if table.delimiter not in (",", " "):
        return
    widths = take(table.widths, body)
    expected = min(widths) if header is None else max(table.widths[: body[0]])
    for position, width in zip(body, widths, strict=True):
        if width <= expected:
            continue
        extra = table.columns[expected][position]
        # Without a header, rows may differ in length, and only a group of three digits is suspect.
        is_suspect = header is not None or table.delimiter == " " or re.match(r"\d{3}(?!\d)", extra)
        if not (is_suspect and is_number(extra)):
            continue
        if header is not None and set(widths) == {width}:
            raise GreyexpError(
                f"row {table.rows[header]} has {expected} names, but the rows below have {width} "
                "fields. ",
                remedy(
                    "Add the missing name, or set {dataset.header=0} to read the columns without "
                    "names."
                ),
                kind="width",
            )
        raise GreyexpError(
            f"row {table.rows[position]} has {width} fields where {expected} are expected. "
            "Put quotes around cells that hold the delimiter, or correct the row.",
            kind="width",
        )
