"""Names the columns of a table whose periods run down, from the rows above its data."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass

from greyexp.data import words
from greyexp.data.cells import TOP, Line, forward_fill, one_line, take
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.layout.body import gives_range
from greyexp.data.names import are_capitals, are_codes
from greyexp.data.numbers import is_number
from greyexp.data.periods import period_in
from greyexp.data.table import Table
from greyexp.errors import GreyexpError
from greyexp.notes import remedy

_UNIT = re.compile(r"[(\[%].*|.{0,12}= ?100\)?|[$€£]\w{0,3}")
_SHORT = 4  # header rows that may stand over and under the row of names


@dataclass(frozen=True)
class Header:
    """The names of the columns, and all else that the rows above the data say about them."""

    names: list[str]
    position: int | None  # of the row that gives the names
    rows: dict[int, Line]  # the rows above the data that head columns, by position
    aliases: list[tuple[str, ...]]


def read_header(
    table: Table, body: list[int], time: tuple[int, ...], config: DatasetConfig
) -> Header:
    count = len(table.columns)
    used = [
        index for index, column in enumerate(table.columns) if any(map(column.__getitem__, body))
    ]
    data = [index for index in used if index not in time]
    above = (
        {at: table.row(at) for at in range(max(body[0] - TOP, 0), body[0])}
        if config.header != 0
        else {}
    )
    data = [index for index in data if not _holds_flags(table, index, body[0])]
    least = 2 if len(data) > 2 and not time else 1
    rows: dict[int, Line] = {
        at: row
        for at, row in above.items()
        if _filled(row, data) and not gives_range(table, at, body[0])
    }
    if table.has_header and above:
        position: int | None = 0
        rows = {0: table.row(0)} | rows
    else:
        merits = _Merits(table, rows, data, time, config)
        position = max(
            (at for at in rows if _filled(rows[at], data) >= least), key=merits.of, default=None
        )
    if (
        table.delimiter == " "
        and position is not None
        and table.widths[position] != table.widths[body[0]]
    ):
        position = None
    _check_widths(table, body, position)
    if position is None:
        return Header([""] * count, None, {}, [(f"column {index + 1}",) for index in range(count)])
    names = list(map(one_line, rows[position]))
    if position + 1 in rows:
        names = _with_subheadings(names, rows[position + 1], data)
    for other in sorted(rows.keys() - {position}, key=lambda at: (abs(at - position), at))[
        : 2 * _SHORT
    ]:
        names = _told_apart(names, rows[other], used, data, is_next=abs(other - position) == 1)
    for index in time:
        # Beside metadata, the column of periods holds words such as Unit, which are not its name.
        called = [row[index] for row in above.values() if words.is_only(row[index], words.TIME)]
        if not words.mentions(names[index], words.TIME) and (called or not rows[position][index]):
            names[index] = one_line(called[-1]) if called else ""
    said = [row if at == position else _spread_over_data(row, data) for at, row in rows.items()]
    aliases = [
        (*dict.fromkeys(row[index] for row in said if row[index]), f"column {index + 1}")
        for index in range(count)
    ]
    return Header(names, position, rows, aliases)


def _holds_flags(table: Table, index: int, first: int) -> bool:
    """Metadata leave such a column empty, which must not count against their title."""
    headings = table.columns[index][max(first - TOP, 0) : first]
    return not table.numbers[index, first:].any() and any(
        words.mentions(cell, words.FLAG) for cell in headings
    )


def _filled(row: Line, columns: list[int]) -> int:
    return sum(bool(row[index]) for index in columns)


def _spread_over_data(row: Line, data: list[int]) -> Line:
    return [*row[: data[0]], *forward_fill(row[data[0] :])] if data else row


class _Merits:
    """Ranks the rows above the data by how well each would name the columns."""

    def __init__(
        self,
        table: Table,
        rows: dict[int, Line],
        data: list[int],
        time: tuple[int, ...],
        config: DatasetConfig,
    ) -> None:
        self._rows, self._data, self._time = rows, data, time
        keys = (config.value, config.id, config.drivers)
        self._wanted = {words.fold(name) for key in keys for name in listed(key)}
        self._titled = [
            at for at, row in rows.items() if any(_says_title(row[index]) for index in time)
        ]
        # What an empty row or a title sets apart from the data is more likely about the whole
        # table.
        self._nearest = max(rows, default=0)
        while (
            self._nearest - 1 in rows
            and table.rows[self._nearest - 1] == table.rows[self._nearest] - 1
        ):
            self._nearest -= 1

    def of(self, position: int) -> tuple[int, ...]:
        """A row's merits, the weightiest first."""
        row = self._rows[position]
        cells = [row[index] for index in self._data if row[index]]
        # In a block of metadata, the column of periods says what each row is: Title, Unit, Release
        # date.
        keys = [row[index] for index in self._time if row[index]]
        is_coded = are_codes(cells[:TOP]) or are_capitals(cells[:TOP])
        names_time = any(words.is_only(key, words.TIME) for key in keys) and not (
            is_coded and self._titled
        )
        is_units = any(words.is_only(key, words.UNIT) for key in keys)
        units = sum(is_units or _is_unit(cell) for cell in cells[:TOP])
        are_figures = all(is_number(cell) or period_in(cell) for cell in cells[:TOP])
        return (
            len(cells),
            -units,
            names_time,
            not are_figures,
            len(set(cells)),
            position in self._titled,
            position >= self._nearest,
            not is_coded,
            len(self._wanted.intersection(map(words.fold, cells))),
            # Metadata open with the title. Elsewhere the lowest row is the most specific.
            -position if self._is_metadata() and not names_time else position,
        )

    def _is_metadata(self) -> bool:
        keyed = [
            any(row[index] for index in self._time)
            for at, row in self._rows.items()
            if at >= self._nearest
        ]
        return sum(keyed) > 2


def _says_title(key: str) -> bool:
    return words.mentions(key, words.TITLE) and words.is_only(key, words.TITLE | {"series"})


def _is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell[:200])) or words.is_only(cell, words.MEASURE)


def _with_subheadings(names: list[str], below: Line, data: list[int]) -> list[str]:
    """A heading that spans several columns goes in front of the name that each has in the row below."""
    completed, spanning = names.copy(), forward_fill(names)
    for index, following in itertools.pairwise(data):
        if spanning[index] and below[index] and below[following] and not names[following]:
            for column in (index, following):
                completed[column] = f"{spanning[column]} {one_line(below[column])}"
    return completed


def _told_apart(
    names: list[str], row: Line, used: list[int], data: list[int], is_next: bool
) -> list[str]:
    """Complete empty and repeated names from another header row, whose cells may span columns."""
    counts, completed = Counter(names[index] for index in data), names.copy()
    groups = dict(
        zip(used, map(one_line, forward_fill([row[index] for index in used])), strict=True)
    )
    pairs = {(names[index], groups[index]) for index in used}
    variety = Counter(name for name, _ in pairs)
    is_sparse = _filled(row, used) < 2
    for index in used:
        if not names[index] and is_next:
            completed[index] = one_line(row[index])
        elif (
            names[index]
            and index in data
            and counts[names[index]] > 1
            and variety[names[index]] > 1
            and not is_sparse
        ):
            completed[index] = f"{groups[index]} {names[index]}".strip()
    return completed


def _check_widths(table: Table, body: list[int], header: int | None) -> None:
    """A delimiter inside an unquoted number, as in 2019,1,234, shifts the cells after it."""
    if table.delimiter not in (",", " "):
        return
    widths = take(table.widths, body)
    expected = min(widths) if header is None else max(table.widths[: body[0]])
    for position in itertools.compress(body, map(expected.__lt__, widths)):
        extra, width = table.columns[expected][position], table.widths[position]
        is_shifted = header is not None or table.delimiter == " " or re.match(r"\d{3}(?!\d)", extra)
        if not (is_shifted and is_number(extra)):
            continue
        if header is not None and set(widths) == {width}:
            raise GreyexpError(
                f"row {table.rows[header]} has {expected} names, but the rows below have {width} fields. ",
                remedy(
                    "Add the missing name, or set {dataset.header=0} to read the columns without names."
                ),
                kind="width",
            )
        raise GreyexpError(
            f"row {table.rows[position]} has {width} fields where {expected} are expected. "
            "Put quotes around cells that hold the delimiter, or correct the row.",
            kind="width",
        )
