"""Tells the rows of data, a table's *body*, from the titles, headers, totals and notes around."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.data import words
from greyexp.data.calendar import Period
from greyexp.data.cells import TOP, Line
from greyexp.data.layout.arrangement import NOT_IN_SERIES
from greyexp.data.layout.period_line import gap_share
from greyexp.data.numbers import is_missing, is_number, is_numeric, is_text
from greyexp.data.observations import quoted
from greyexp.data.periods import is_part_name, parse_part, period_in
from greyexp.data.table import Table
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy, suggestion

# #DIV/0!, inf, or a decimal number with something beside it.
_MALFORMED_VALUE = re.compile(r"#[A-Z/0]+[!?]|-?[Ii]nf(?:inity)?|[^\d:]{0,8}\d+[.,]\d+\D{0,3}")
# The two ends of Jan-Sep 2022 or 2011 to 2021.
_RANGE = re.compile(r"(?:[12]\d{3}[ 年])?(.+?) ?(?:-|/| to | bis ) ?(.+?)(?:,? [12]\d{3})?")
_NUMBERED = re.compile(r"(?P<before>\D*)(?P<number>\d{1,6})(?P<after>\D*)")
_SUMMARY = "a total or an average, not a single period"
_MOST_TYPOS = 2  # more odd rows of one kind than this are deliberate


class Body(NamedTuple):
    """The rows of data, and the reasons for leaving out others."""

    positions: list[int]
    reasons: dict[int, str]  # by the row's number in the file


class _Undated(NamedTuple):
    """The positions of the rows that have values but no period."""

    others: list[int]
    totals: set[int]
    ancient: set[int]


def rows_with_values(table: Table, time: tuple[int, ...]) -> NDArray[np.bool_]:
    """Whether each row has a number outside the columns of periods."""
    others = [index for index in range(len(table.columns)) if index not in time]
    return table.rows_with_numbers(others)


def dated_body(table: Table, time: tuple[int, ...], periods: Sequence[Period | None]) -> Body:
    """The rows that have a period. A row of data that lacks one is refused, unless it is a total.

    `time` holds the columns of periods, and `periods` the period of each row.
    """
    has_value = rows_with_values(table, time)
    is_dated = np.fromiter(map(bool, periods), bool, len(periods))
    complete = np.flatnonzero(has_value & is_dated)
    if not len(complete):
        raise GreyexpError(_why_no_values(table, time, periods), kind="no_numbers")
    if len(complete) > 2 and gives_range_of_years(table, complete[0], complete[1]):
        # That row, and all above it, are no data.
        has_value[complete[0]] = False
        below = int(complete[0]) + 1
        periods = [None] * below + list(periods[below:])
        complete = complete[1:]
    first = _outermost_period(periods, int(complete[0]), step=-1)
    last = _outermost_period(periods, int(complete[-1]), step=1)

    # Rows with numbers that touch the table from above are data too, but the first may be a header.
    top = first
    while top > 0 and has_value[top - 1] and (top > 1 or _has_malformed_period(table, time, 0)):
        top -= 1
    without_period = [at for at in np.flatnonzero(has_value & ~is_dated).tolist() if at >= top]
    undated = _classify_undated(table, time, without_period)
    _check_undated_rows(table, time, periods, undated.others, first, last)

    positions = (np.flatnonzero(is_dated[first : last + 1]) + first).tolist()
    reasons = {table.rows[at]: _SUMMARY for at in undated.totals if at <= last + 2}
    reasons |= {table.rows[at]: "before the year 1000" for at in undated.ancient}
    return Body(positions, reasons)


def gives_range_of_years(table: Table, position: int, following: int) -> bool:
    """Whether a row holds only the first and the last year of the wide table below it."""
    cells = list(filter(None, table.row(position)))
    if len(cells) != 2 or not all(map(period_in, cells)):
        return False
    return cells[0] in table.row(following) and int(table.numbers[:, following].sum()) > 4


def _outermost_period(periods: Sequence[Period | None], position: int, step: int) -> int:
    """The last row, going up or down from `position`, that has a period of the same unit."""
    edge = periods[position]
    while 0 <= position + step < len(periods):
        beyond = periods[position + step]
        if not (edge and beyond and beyond.unit == edge.unit):
            break
        position += step
    return position


def _classify_undated(table: Table, time: tuple[int, ...], positions: list[int]) -> _Undated:
    # Historical panels reach back to years such as -5000 and 800.
    years = table.columns[time[0]]
    ancient = {at for at in positions if re.fullmatch(r"-\d+|\d{1,3}", years[at])}
    if len(ancient) <= _MOST_TYPOS:
        ancient = set()
    totals = {at for at in positions if at not in ancient and _is_summary(table, time, at)}
    others = [at for at in positions if at not in ancient and at not in totals]
    return _Undated(others, totals, ancient)


def _check_undated_rows(
    table: Table,
    time: tuple[int, ...],
    periods: Sequence[Period | None],
    undated: list[int],
    first: int,
    last: int,
) -> None:
    """Refuse the first row that has a malformed period, or lies among the data without one."""
    header = table.row(max(first - 1, 0))
    inner = [at for at in undated if first < at < last and table.row(at) != header]
    # Rows that recur between unbroken periods, such as rates of change, are no typos.
    if len(inner) > _MOST_TYPOS and gap_share(set(filter(None, periods[first : last + 1]))) == 0:
        inner = []
    for position in undated:
        if position in inner[:1] or _has_malformed_period(table, time, position):
            raise _no_period(table, time, position, is_below_data=position > last)


def _period_text(table: Table, time: tuple[int, ...], position: int) -> str:
    return " ".join(filter(None, (table.columns[index][position] for index in time)))


def _no_period(
    table: Table, time: tuple[int, ...], position: int, is_below_data: bool
) -> GreyexpError:
    text = _period_text(table, time, position)
    problem = f"{quoted(text)} where a period should be" if text else "a value but no period"
    advice = [remedy("If the periods are in another column, name it in {dataset.time}.")]
    if is_below_data:
        advice.append(suggestion({"dataset.range": table.extent((), table.rows[:position])}))
    message = f"row {table.rows[position]} has {problem}. Correct or delete the row. "
    return GreyexpError(message, *advice, kind="no_period")


def _is_summary(table: Table, time: tuple[int, ...], position: int) -> bool:
    """Whether a row is a total, or covers a range of periods such as Jan-Sep or 2011-2021."""
    if any(words.mentions(cell, words.TOTAL) for cell in table.row(position)[:TOP]):
        return True
    match = _RANGE.fullmatch(words.fold(_period_text(table, time, position))[:60])
    if not match:
        return False
    ends = match.groups()
    if all(re.fullmatch(r"[12]\d{3}", end) for end in ends):
        return True
    # 12-13 and 2019-Jxn are single periods with a typo.
    if all(map(str.isdecimal, ends)) or ends[0][2:].isdecimal():
        return False
    return all(parse_part(end) or period_in(end) for end in ends)


def _has_malformed_period(table: Table, time: tuple[int, ...], position: int) -> bool:
    cells = [table.columns[index][position] for index in time]
    return any(is_part_name(cell) or _has_digits_of_a_date(cell) for cell in cells)


def _has_digits_of_a_date(cell: str) -> bool:
    digits = sum(map(str.isdecimal, cell))
    return len(cell) < 26 and digits > 2 and digits >= len(cell) / 4


def _why_no_values(table: Table, time: tuple[int, ...], periods: Sequence[Period | None]) -> Note:
    dated = [position for position, period in enumerate(periods) if period]
    if not dated:
        example = quoted(table.columns[time[0]][len(periods) // 2])
        return Note(
            f"column {time[0] + 1} holds no periods, but {example}. ",
            remedy("Change {dataset.time}, or set it to none."),
        )
    cells = [cell for index, cell in enumerate(table.row(dated[0])) if cell and index not in time]
    example = f": row {table.rows[dated[0]]} has {quoted(cells[-1])}" if cells else ""
    return Note(
        f"has periods but no numbers{example}. ",
        remedy("Check the file, {dataset.delimiter} and {dataset.time}."),
    )


def counts_up(cells: Line) -> bool:
    """Whether three or more cells count up from 0, 1 or 2, as 1, 2, 3 and V1, V2, V3 do."""
    matches = [match for match in map(_NUMBERED.fullmatch, cells) if match]
    if len(cells) < 3 or len(matches) < len(cells):
        return False
    texts = {match["before"] + match["after"] for match in matches}
    numbers = [int(match["number"]) for match in matches]
    steps = {later - earlier for earlier, later in itertools.pairwise(numbers)}
    return len(texts) == 1 and numbers[0] <= 2 and steps == {1}


def has_counting_header(table: Table) -> bool:
    """Whether the first row reads 1, 2, 3, … and so heads the columns, unlike the next numbers."""
    rows = [table.row(at) for at in np.flatnonzero(table.rows_with_numbers())[:2].tolist()]
    if len(rows) < 2 or rows[0] != table.row(0):
        return False
    first, second = (list(filter(is_number, row)) for row in rows)
    return counts_up(first) and first[0] != "2" and not counts_up(second)


def undated_body(table: Table, notes: list[str]) -> Body:
    """The rows from the first number to the last in the fullest column, less a total at the end."""
    top = 1 if table.has_header else 0
    numeric = _numeric_columns(table, top)
    if not numeric:
        raise GreyexpError(
            "holds no numbers. ",
            remedy("Check the file, {dataset.sheet} and {dataset.delimiter}."),
            kind="no_numbers",
        )
    fullest = max(numeric, key=lambda index: len(numeric[index]))
    column = table.columns[fullest]
    first, last = numeric[fullest][0], numeric[fullest][-1]
    if len(numeric) > 1:
        first = _below_metadata(table, first, last)
    while first > top and _is_data_without_value(table, first - 1, column):
        first -= 1
    while last + 1 < len(table.rows) and _is_data_without_value(table, last + 1, column):
        last += 1

    if table.rows[last] - table.rows[first] > last - first:
        message = (
            "Skipped empty rows between the values. Write NA in a row to mark a missing value. "
        )
        advice = remedy("If another table starts there, set {dataset.range}.")
        notes.append(Note(message, advice, kind="empty_rows"))
    below = range(last + 1, len(table.rows))
    reasons = {table.rows[at]: NOT_IN_SERIES for at in below if re.search(r"\d", column[at])}
    if last > first and any(words.is_only(cell, words.TOTAL) for cell in table.row(last)):
        reasons[table.rows[last]] = _SUMMARY
        last -= 1
    return Body(list(range(first, last + 1)), reasons)


def _numeric_columns(table: Table, top: int) -> dict[int, list[int]]:
    """The positions of the numbers from row `top` on, for each column that is mostly numbers."""
    numeric = {}
    for index, column in enumerate(table.columns):
        positions = (np.flatnonzero(table.numbers[index, top:]) + top).tolist()
        if positions and is_numeric(column[positions[0] : positions[-1] + 1]):
            numeric[index] = positions
    return numeric


def _below_metadata(table: Table, first: int, last: int) -> int:
    """The first row of data. Metadata may hold numbers too, but a full header follows them."""
    for position in range(first + 1, min(TOP, last)):
        labels_above = table.columns[0][first:position]
        if all(map(is_text, table.row(position))) and all(map(is_text, labels_above)):
            first = position + 1
    return first


def _is_data_without_value(table: Table, position: int, column: Line) -> bool:
    """Whether a row at the edge is data, although this column has no usable value in it."""
    cells = table.row(position)
    if position > 0 and _MALFORMED_VALUE.fullmatch(column[position]):
        return True
    if position == 0 and all(cell.isalpha() and len(cell) == 1 for cell in cells):
        return False  # x is a header here, not a mark for a withheld value
    is_prose = any(map(is_text, cells)) and not any(map(is_number, cells))
    return is_missing(column[position]) and not is_prose
