"""Cuts a sheet into its tables, by the kinds of its cells alone, before anything is guessed.

Empty rows and columns also occur within a table. So a block is cut off only if it can stand alone:
it has headings or labels of its own, or it lacks the labels that would tie it to its neighbour.
"""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.data import words
from greyexp.data.cells import TOP, Line
from greyexp.data.numbers import is_number, is_text, rough_numbers
from greyexp.data.periods import is_part_name, period_in
from greyexp.data.table import Table

_GLIMPSE = 4  # rows that show whether a column holds periods
# Undated values that lie this many powers of ten apart, a factor of 20, are not one series.
_OTHER_SIZE = 1.3


class _Header(NamedTuple):
    """A row that heads columns of values. Equal ones are the same header, repeated."""

    cells: dict[int, str]  # by column; of a row of periods, only those
    has_periods: bool


def find_tables(sheet: Table, keep_numbering: bool = False) -> list[Table]:
    """The tables of a sheet, from top to bottom and from left to right.

    Columns count from each table's own edge, or with `keep_numbering` from the sheet's.
    """
    if starts := _starts_below(sheet):
        edges = itertools.pairwise([0, *starts, len(sheet.rows)])
        parts = [sheet.between(start, stop) for start, stop in edges]
    elif starts := _starts_beside(sheet):
        edges = itertools.pairwise([0, *starts, len(sheet.columns)])
        parts = [sheet.only_columns(start, stop, keep_numbering) for start, stop in edges]
    else:
        return [sheet]
    return [table for part in parts for table in find_tables(part, keep_numbering)]


def periods_in_row(table: Table, position: int) -> dict[int, str]:
    """The periods by column, if a row of them heads columns of values. Empty for any other row."""
    row = table.row(position)
    years = list(dict.fromkeys(filter(is_number, row)))
    if position + 1 == len(table.rows) or not all(map(period_in, years)):
        return {}
    cells = {index: cell for index, cell in enumerate(row) if cell and period_in(cell)}
    if len(set(cells.values())) < 2:
        return {}
    if period_in(table.columns[min(cells)][position + 1]):
        return {}  # the periods run down
    is_in_order = years in (sorted(years), sorted(years, reverse=True))
    return cells if is_in_order and all("1800" < year < "2101" for year in years) else {}


def _starts_below(table: Table) -> list[int]:
    """The position of each table below the first. A header that is merely repeated starts none."""
    runs = _runs_of_values(table)
    if len(runs) < 2:
        return []
    starts = []
    # The headers and the last rows of the table so far.
    known = _headers(table, range(max(runs[0].start - TOP, 0), runs[0].start), runs[0])
    body = list(runs[0][-_GLIMPSE:])
    for above, below in itertools.pairwise(runs):
        between = [
            at for at in range(above.stop, below.start) if not period_in(table.columns[0][at])
        ]
        headers = _headers(table, between, below)
        has_empty_row = table.rows[below.start] - table.rows[above[-1]] > below.start - above[-1]
        runs_across = any(header.has_periods for header in known)
        is_last = below is runs[-1]
        if any(header not in known for header in headers):
            has_new_periods = any(header.has_periods for header in headers)
            is_next_page = runs_across and (has_empty_row or has_new_periods)
            # Metadata may hold numbers too, but belong to the header that follows them.
            is_dated = runs_across or bool(_period_columns(table, body))
            is_new = is_next_page or (len(body) > 1 and (has_empty_row or is_dated))
        else:
            is_block = has_empty_row and len(body) > 1 and (len(below) > 1 or is_last)
            is_new = is_block and _is_unlike(table, body, below, runs_across, is_last)
        if is_new:
            starts.append(between[0] if between else below.start)
            known, body = [], []
        known += headers
        body = [*body, *below[-_GLIMPSE:]][-_GLIMPSE:]
    return starts


def _runs_of_values(table: Table) -> list[range]:
    """The stretches of rows with numbers, which empty rows, words and rows of years interrupt."""
    has_values = table.rows_with_numbers()
    headers = [run.start for run in _runs(table, has_values) if periods_in_row(table, run.start)]
    if headers:
        # A further page may follow without a gap, under the same corner cell.
        corners = table.columns[0]
        same_corner = [at for at, cell in enumerate(corners) if cell == corners[headers[0]]]
        headers += [at for at in same_corner if periods_in_row(table, at)]
        has_values[headers] = False
    return _runs(table, has_values)


def _runs(table: Table, is_marked: NDArray[np.bool_]) -> list[range]:
    """The stretches of marked rows that have no empty row among them."""
    joins_next = is_marked[:-1] & is_marked[1:] & (np.diff(table.rows) <= 1)
    starts = np.flatnonzero(is_marked & ~np.append(False, joins_next))
    stops = np.flatnonzero(is_marked & ~np.append(joins_next, False)) + 1
    return list(map(range, starts.tolist(), stops.tolist()))


def _headers(table: Table, positions: Sequence[int], below: range) -> list[_Header]:
    """Those of these rows that head the values in the rows `below`."""
    if not positions:
        return []
    first_column = next(index for index, cell in enumerate(table.row(below.start)) if cell)
    numeric = np.flatnonzero(table.columns_with_numbers(slice(below.start, below.stop))).tolist()
    values = [index for index in numeric if index != first_column] or numeric
    headers = []
    for position in positions:
        row = table.row(position)
        if periods := periods_in_row(table, position):
            headers.append(_Header(periods, has_periods=True))
        elif _names_values(row, row[first_column], values):
            headers.append(_Header(dict(enumerate(row)), has_periods=False))
    return headers


def _names_values(row: Line, corner: str, values: list[int]) -> bool:
    names = {row[index] for index in values if is_text(row[index])}
    if not names:
        return False
    if words.is_only(corner, words.TIME):
        return True
    is_title = not corner and len(names) == 1
    return 2 * len(names) > len(values) and not is_title and not any(map(period_in, row))


def _period_columns(table: Table, body: list[int]) -> list[int]:
    counts = [sum(bool(period_in(column[at])) for at in body) for column in table.columns[:TOP]]
    return [index for index, count in enumerate(counts) if count > 1]


def _is_unlike(
    table: Table, body: list[int], below: range, runs_across: bool, is_last: bool
) -> bool:
    """Whether rows without a header lack the labels, the periods or the size of those above."""
    upper = [table.row(position) for position in body]
    lower = [table.row(position) for position in below[:TOP]]
    columns = range(len(table.columns))
    labels = [index for index in columns if any(is_text(row[index]) for row in upper)]
    leading = [index for index in labels if not table.numbers[: index + 1, body].any()]
    upper_has_labels = any(all(row[index] for row in upper) for index in leading)
    lower_has_labels = any(row[index] for row in lower for index in leading)
    if upper_has_labels and not lower_has_labels:
        return True
    if runs_across or len(lower) < 2:
        return False
    if dated := _period_columns(table, body):
        cells = [row[index] for row in lower for index in dated]
        return is_last and all(map(_is_word_and_no_period, cells))
    # A label that recurs names a series of a long table, and those may well differ in size.
    is_long = any(len({row[index] for row in upper}) < len(upper) for index in labels)
    return not is_long and abs(_magnitude(upper) - _magnitude(lower)) > _OTHER_SIZE


def _is_word_and_no_period(cell: str) -> bool:
    return is_text(cell) and not period_in(cell) and not is_part_name(cell)


def _magnitude(rows: list[list[str]]) -> float:
    """The median power of ten of the numbers in these rows."""
    sizes = np.abs(rough_numbers([cell for row in rows for cell in row]))
    return float(np.median(np.log10(sizes[sizes > 0]))) if (sizes > 0).any() else np.nan


def _starts_beside(table: Table) -> list[int]:
    """The first column of each table right of the first."""
    has_numbers = table.columns_with_numbers()
    if has_numbers.sum() < 2:
        return []
    header = max(int(table.rows_with_numbers().argmax()) - 1, 0)
    filled = [
        index
        for index, column in enumerate(table.columns)
        if any(itertools.islice(column, header, None))
    ]
    starts = [filled[0]]
    for before, index in itertools.pairwise(filled):
        if not (has_numbers[starts[-1] + 1 : index].any() and has_numbers[index:].any()):
            continue
        follows_empty_column = index > before + 1
        if follows_empty_column or _repeats_time_heading(table, index, filled[0]):
            left = table.only_columns(starts[-1], index)
            if _stands_alone(table, index, left):
                starts.append(index)
    return starts[1:]


def _repeats_time_heading(table: Table, index: int, first_column: int) -> bool:
    """Whether a column has the first one's heading for time, which pandas saves as Date.1."""
    for position, heading in enumerate(table.columns[first_column][:TOP]):
        if words.is_only(heading, words.TIME):
            return re.sub(r"[._ ]?\d+$", "", table.columns[index][position]) == heading
    return False


def _stands_alone(table: Table, index: int, left: Table) -> bool:
    """Whether the cells from this column on have rows of their own, and not those of `left`."""
    column = table.columns[index]
    left_rows = np.searchsorted(table.rows, left.rows)
    left_body = left_rows[left.rows_with_numbers(slice(1, None))]
    first = int(left_body[0])
    if any(other[first:] == column[first:] for other in table.columns[:index]):
        return False  # the column only repeats the periods or the labels

    filled = [position for position, cell in enumerate(column) if cell]
    has_values = table.rows_with_numbers(slice(index + 1, None))
    keys = [column[position] for position in filled if has_values[position]]
    if _opens_with_periods(keys[1:]) or _opens_with_periods(keys):
        return True
    labels_most_rows = 2 * len(keys) >= has_values[filled[0] : filled[-1] + 1].sum()
    if keys and labels_most_rows and all(map(is_text, keys[:TOP])):
        # Labels in just the rows of a long table describe those rows.
        is_aligned = np.array_equal(np.flatnonzero(has_values), left_body)
        is_short_list = len(keys) < TOP and len(set(keys)) == len(keys)
        return not is_aligned or is_short_list
    starts_lower = filled[0] > first + 1 and is_text(column[filled[0]])
    ends_lower = int(table.numbers[index, left_rows[-1] + 1 :].sum()) > 1
    return starts_lower or ends_lower


def _opens_with_periods(cells: Line) -> bool:
    """Whether the first cells are written periods, or years at even steps."""
    opening = list(dict.fromkeys(cells[:TOP]))[:_GLIMPSE]
    periods = list(filter(None, map(period_in, opening)))
    if len(periods) < max(len(opening), 2):
        return False
    steps = {later.tick - earlier.tick for earlier, later in itertools.pairwise(periods)}
    is_even = steps in ({1}, {-1}) or (steps in ({5}, {10}) and len(periods) > 2)
    return is_even or not any(map(is_number, opening))
