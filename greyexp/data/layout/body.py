"""Tells the rows of data from the titles, headers, totals and notes around them."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.data import words
from greyexp.data.calendar import Period
from greyexp.data.cells import TOP, Line
from greyexp.data.layout.period_line import unevenness
from greyexp.data.layout.subdivisions import is_plain_part
from greyexp.data.numbers import is_missing, is_number, is_numeric, is_text
from greyexp.data.observations import quoted
from greyexp.data.periods import parse_part, period_in
from greyexp.data.table import Table
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy, suggestion

_SPOILT_VALUE = re.compile(r"#[A-Z/0]+[!?]|-?[Ii]nf(?:inity)?|[^\d:]{0,8}\d+[.,]\d+\D{0,3}")
_RANGE = re.compile(r"(?:[12]\d{3}[ 年])?(.+?) ?(?:-|/| to | bis ) ?(.+?)(?:,? [12]\d{3})?")
_SUMMARY = "a total or an average, not a single period"
_UNREAD = "not part of the series"


class Body(NamedTuple):
    """The positions of the rows of data, and why other rows, by the file's numbers, are left out."""

    positions: list[int]
    reasons: dict[int, str]


def rows_with_values(table: Table, time: tuple[int, ...]) -> NDArray[np.bool_]:
    return table.rows_with_numbers(
        [index for index in range(len(table.columns)) if index not in time]
    )


def dated_body(table: Table, time: tuple[int, ...], periods: Sequence[Period | None]) -> Body:
    has_value, is_dated = (
        rows_with_values(table, time),
        np.fromiter(map(bool, periods), bool, len(periods)),
    )
    sound = np.flatnonzero(has_value & is_dated)
    if not len(sound):
        raise GreyexpError(_no_values(table, time, periods), kind="no_numbers")
    if len(sound) > 2 and gives_range(table, sound[0], sound[1]):
        has_value[sound[0]] = False
        periods, sound = [None] * (sound[0] + 1) + list(periods[sound[0] + 1 :]), sound[1:]
    first, last = (
        _with_empty_periods(periods, int(sound[0]), -1),
        _with_empty_periods(periods, int(sound[-1]), 1),
    )
    # Rows with numbers that touch the table from above are data too, unless they are its first row.
    top = first
    while top > 0 and has_value[top - 1] and (top > 1 or _is_spoilt_period(table, time, 0)):
        top -= 1
    strays = [at for at in np.flatnonzero(has_value & ~is_dated).tolist() if at >= top]
    ancient = _before_year_1000(table.columns[time[0]], strays)
    strays = [at for at in strays if at not in ancient]
    totals = {at for at in strays if _is_summary(table, time, at)}
    header = table.row(max(first - 1, 0))
    inner = [
        at for at in strays if first < at < last and at not in totals and table.row(at) != header
    ]
    # Rows that come again and again between unbroken periods, such as rates of change, are no
    # slips.
    are_extras = (
        len(inner) > 2
        and unevenness({period for period in periods[first : last + 1] if period}) == 0
    )
    for position in strays:
        is_slip = position not in totals and _is_spoilt_period(table, time, position)
        if is_slip or (inner and position == inner[0] and not are_extras):
            _refuse_row(table, time, position, is_below=position > last)
    body = (np.flatnonzero(is_dated[first : last + 1]) + first).tolist()
    reasons = {table.rows[at]: _SUMMARY for at in totals if top <= at <= last + 2}
    return Body(body, reasons | {table.rows[at]: "before the year 1000" for at in ancient})


def _before_year_1000(cells: Line, strays: list[int]) -> set[int]:
    """Historical panels reach back to years such as -5000 and 800. One or two such cells are slips."""
    found = {at for at in strays if re.fullmatch(r"-\d+|\d{1,3}", cells[at])}
    return found if len(found) > 2 else set()


def gives_range(table: Table, position: int, following: int) -> bool:
    """Whether a row holds only the first and the last year of the wide table below it."""
    cells = list(filter(None, table.row(position)))
    is_repeated = cells[0] in table.row(following) and table.numbers[:, following].sum() > 4
    return len(cells) == 2 and all(map(period_in, cells)) and bool(is_repeated)


def _with_empty_periods(periods: Sequence[Period | None], position: int, step: int) -> int:
    """From the outermost period with a value to the last empty one of its kind beyond it."""
    edge = periods[position]
    while 0 <= position + step < len(periods):
        beyond = periods[position + step]
        if not (edge and beyond and beyond.unit == edge.unit):
            break
        position += step
    return position


def _label(table: Table, time: tuple[int, ...], position: int) -> str:
    return " ".join(filter(None, (table.columns[index][position] for index in time)))


def _refuse_row(table: Table, time: tuple[int, ...], position: int, is_below: bool) -> None:
    label = _label(table, time, position)
    problem = (
        f"has {quoted(label)} where a period should be" if label else "has a value but no period"
    )
    above = (
        suggestion({"dataset.range": table.extent((), table.rows[:position])}) if is_below else ""
    )
    raise GreyexpError(
        f"row {table.rows[position]} {problem}. Correct or delete the row. ",
        remedy("If the periods are in another column, name it in {dataset.time}."),
        above,
        kind="no_period",
    )


def _is_summary(table: Table, time: tuple[int, ...], position: int) -> bool:
    """Whether a row is a total, or covers a range of periods such as Jan-Sep or 2011-2021."""
    if any(words.mentions(cell, words.TOTAL) for cell in table.row(position)[:TOP]):
        return True
    ends = _RANGE.fullmatch(words.fold(_label(table, time, position))[:60])
    if not ends:
        return False
    if all(re.fullmatch(r"[12]\d{3}", end) for end in ends.groups()):
        return True
    is_written = not all(end.isdecimal() for end in ends.groups())
    return (
        is_written
        and all(parse_part(end) or period_in(end) for end in ends.groups())
        and not ends[1][2:].isdecimal()
    )


def _is_spoilt_period(table: Table, time: tuple[int, ...], position: int) -> bool:
    cells = [table.columns[index][position] for index in time]
    return any(is_plain_part(cell) or _is_mostly_digits(cell) for cell in cells)


def _is_mostly_digits(cell: str) -> bool:
    digits = sum(map(str.isdecimal, cell))
    return len(cell) < 26 and digits > 2 and 4 * digits >= len(cell)


def _no_values(table: Table, time: tuple[int, ...], periods: Sequence[Period | None]) -> str:
    dated = [position for position, period in enumerate(periods) if period]
    if not dated:
        example = quoted(table.columns[time[0]][len(periods) // 2])
        return Note(
            f"column {time[0] + 1} holds no periods, but {example}. ",
            remedy("Change {dataset.time}, or set it to none."),
        )
    cells = [cell for index, cell in enumerate(table.row(dated[0])) if cell and index not in time]
    seen = f": row {table.rows[dated[0]]} has {quoted(cells[-1])}" if cells else ""
    return Note(
        f"has periods but no numbers{seen}. ",
        remedy("Check the file, {dataset.delimiter} and {dataset.time}."),
    )


def counts_up(cells: Line) -> bool:
    """Whether headings number their columns, as 1, 2, 3 and V1, V2, V3 do."""
    matches = [re.fullmatch(r"(\D*)(\d{1,6})(\D*)", cell) for cell in cells]
    found = [(match[1] + match[3], int(match[2])) for match in matches if match]
    if len(found) < max(len(cells), 3) or found[0][1] > 2:
        return False
    return all(later == (word, number + 1) for (word, number), later in itertools.pairwise(found))


def has_counting_header(table: Table) -> bool:
    """Whether the first row with numbers reads 1, 2, 3, … and so heads the columns, unlike the row below."""
    rows = [table.row(at) for at in np.flatnonzero(table.rows_with_numbers())[:3].tolist()]
    numbers = [list(filter(is_number, row)) for row in rows]
    is_first = bool(rows) and rows[0] == table.row(0)
    return (
        is_first
        and len(rows) > 1
        and counts_up(numbers[0])
        and numbers[0][0] != "2"
        and not counts_up(numbers[1])
    )


def undated_body(table: Table, has_header: bool, notes: list[str]) -> Body:
    """The rows from the first number to the last, less totals."""
    count, numeric = len(table.rows), []
    for column, marks in zip(table.columns, table.numbers, strict=True):
        numbers = (np.flatnonzero(marks[has_header:]) + has_header).tolist()
        if numbers and is_numeric(column[numbers[0] : numbers[-1] + 1]):
            numeric.append((numbers, column))
    if not numeric:
        raise GreyexpError(
            "holds no numbers. ",
            remedy("Check the file, {dataset.sheet} and {dataset.delimiter}."),
            kind="no_numbers",
        )
    numbers, column = max(numeric, key=lambda pair: len(pair[0]))
    first, last = numbers[0], numbers[-1]
    # Details of the export may hold a number, but a header of words in every column follows them.
    for position in range(first + 1, min(TOP, last)):
        above = (table.columns[0][at] for at in range(first, position))
        if len(numeric) > 1 and all(map(is_text, [*table.row(position), *above])):
            first = position + 1
    while first > has_header and _continues(table, first - 1, column):
        first -= 1
    while last + 1 < count and _continues(table, last + 1, column):
        last += 1
    totals = (
        [last]
        if any(words.is_only(cell, words.TOTAL) for cell in table.row(last)) and last > first
        else []
    )
    reasons = {
        table.rows[at]: _UNREAD for at in range(last + 1, count) if re.search(r"\d", column[at])
    }
    reasons |= {table.rows[at]: _SUMMARY for at in totals}
    if table.rows[last] - table.rows[first] > last - first:
        skipped = (
            "Skipped empty rows between the values. Write NA in a row to mark a missing value. "
        )
        advice = remedy("If another table starts there, set {dataset.range}.")
        notes.append(Note(skipped, advice, kind="empty_rows"))
    return Body(list(range(first, last + 1 - len(totals))), reasons)


def _continues(table: Table, position: int, column: Sequence[str]) -> bool:
    """Whether a row at the edge is one of data that lacks a sound value in the fullest column."""
    cells = table.row(position)
    if position and _SPOILT_VALUE.fullmatch(column[position]):
        return True
    if position == 0 and all(cell.isalpha() and len(cell) == 1 for cell in cells):
        return False  # x is a header here, not a mark for a withheld value
    return is_missing(column[position]) and (
        not any(map(is_text, cells)) or any(map(is_number, cells))
    )
