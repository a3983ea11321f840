"""Cuts a sheet into its tables, by the kinds of its cells alone, before anything is guessed about them.

Empty rows and columns also occur within a table. So a block is cut off only if it can stand alone:
it has headings or labels of its own, or it lacks the labels that would tie it to its neighbour.
"""

import itertools
import re

import numpy as np

from greyexp.data import words
from greyexp.data.cells import TOP, Line, forward_fill
from greyexp.data.layout.subdivisions import is_plain_part
from greyexp.data.numbers import is_number, is_text, rough_numbers
from greyexp.data.periods import period_in
from greyexp.data.table import Table

# 4, (4), 4=2+3, and the Cyrillic letter that heads a column of labels.
_COLUMN_NUMBER = re.compile(r"\(?([0-9]{1,2})\)?(?: ?[=(].*)?|А")
_GLIMPSE = 4  # rows that show whether a column holds periods
_OTHER_SIZE = (
    1.3  # the powers of ten, a factor of 20, between undated values that are not one series
)


def find_tables(sheet: Table, keep_numbering: bool = False) -> list[Table]:
    """The tables from top to bottom and from left to right. Columns count from each table's own edge.

    With `keep_numbering`, they count from the sheet's.
    """
    edges = [0, *_new_tables_below(sheet), len(sheet.rows)]
    parts = [sheet.between(start, stop) for start, stop in itertools.pairwise(edges)]
    if len(parts) == 1:
        edges = [0, *_new_tables_beside(sheet), len(sheet.columns)]
        if len(edges) == 2:
            return [sheet]
        parts = [sheet.only_columns(*pair, keep_numbering) for pair in itertools.pairwise(edges)]
    return [table for part in parts for table in find_tables(part, keep_numbering)]


def without_column_numbers(table: Table) -> Table:
    """Printed tables number their columns in a row under the headings. It is neither names nor values."""
    has_numbers = table.rows_with_numbers()
    openings = np.flatnonzero(has_numbers[1:-1] & ~has_numbers[:-2]) + 1
    candidates = {*openings.tolist(), *range(1, min(TOP, len(table.rows) - 1))}
    numbering = {position for position in candidates if _numbers_columns(table, position)}
    return (
        table.taking([at for at in range(len(table.rows)) if at not in numbering])
        if numbering
        else table
    )


def _numbers_columns(table: Table, position: int) -> bool:
    row, below = table.row(position), table.row(position + 1)
    numbered = [index for index, cell in enumerate(row) if cell]
    matches = [_COLUMN_NUMBER.fullmatch(row[index]) for index in numbered]
    steps = np.diff([int(match[1] or 0) for match in matches if match])
    # A continued table repeats the number of its first column.
    if len(matches) < 3 or not all(matches) or steps[0] < 1 or (steps[1:] != 1).any():
        return False
    keys = [
        index for index in range(numbered[-1]) if is_text(below[index]) or period_in(below[index])
    ]
    is_under_data = table.numbers[:, position - 1].any() and not periods_in_row(table, position - 1)
    if is_under_data or not keys:
        return False
    # Under a heading that spans them, the numbers are what tells the columns apart, as months do.
    above = [forward_fill(table.row(at)) for at in range(max(position - 3, 0), position)]
    are_named = len({tuple(cells[index] for cells in above) for index in numbered}) == len(numbered)
    return keys[0] in numbered or (keys[0] < numbered[0] and are_named)


def periods_in_row(table: Table, position: int) -> dict[int, str]:
    """The cells of a row of periods that heads columns of values, by column. Empty for any other row."""
    row = table.row(position)
    years = list(dict.fromkeys(filter(is_number, row)))
    if position + 1 == len(table.rows) or not all(map(period_in, years)):
        return {}
    cells = {index: cell for index, cell in enumerate(row) if cell and period_in(cell)}
    if len(set(cells.values())) < 2 or period_in(table.columns[min(cells)][position + 1]):
        return {}
    is_in_order = years in (sorted(years), sorted(years, reverse=True))
    return cells if is_in_order and all("1800" < year < "2101" for year in years) else {}


def _runs_of_values(table: Table) -> list[range]:
    """The stretches of rows with numbers, which empty rows, words and rows of years interrupt."""
    has_values = table.rows_with_numbers()
    follows_gap = np.diff(table.rows, prepend=0) > 1
    openings = np.flatnonzero(has_values & (follows_gap | ~np.append(False, has_values[:-1])))
    headers = [position for position in openings.tolist() if periods_in_row(table, position)]
    if headers:
        # A further page may follow without a gap, under the same corner cell.
        corners = table.columns[0]
        namesakes = [
            position for position, cell in enumerate(corners) if cell == corners[headers[0]]
        ]
        has_values[headers + [at for at in namesakes if periods_in_row(table, at)]] = False
    starts = np.flatnonzero(has_values & (follows_gap | ~np.append(False, has_values[:-1])))
    lasts = np.flatnonzero(has_values & np.append(follows_gap[1:] | ~has_values[1:], True))
    return list(map(range, starts.tolist(), (lasts + 1).tolist()))


def _new_tables_below(table: Table) -> list[int]:
    """Where a table with other headings starts. A header that is merely repeated starts none."""
    runs = _runs_of_values(table)
    if len(runs) < 2:
        return []
    starts = []
    known = _headers(table, range(max(runs[0].start - TOP, 0), runs[0].start), runs[0])
    body = list(runs[0][-_GLIMPSE:])
    for above, below in itertools.pairwise(runs):
        between = [
            at for at in range(above.stop, below.start) if not period_in(table.columns[0][at])
        ]
        headers = _headers(table, between, below)
        is_apart = table.rows[below.start] - table.rows[above[-1]] > below.start - above[-1]
        if any(header not in known for header in headers):
            # Details of the export hold numbers too, and they belong to the header that follows
            # them.
            is_page = _has_periods(known) and (is_apart or _has_periods(headers))
            is_dated = _has_periods(known) or bool(_period_columns(table, body))
            is_new = is_page or (len(body) > 1 and (is_apart or is_dated))
        else:
            is_block = is_apart and len(body) > 1 and (len(below) > 1 or below is runs[-1])
            is_new = is_block and _is_unlike(
                table, body, below, _has_periods(known), below is runs[-1]
            )
        if is_new:
            starts.append(between[0] if between else below.start)
            known, body = [], []
        known += headers
        body = [*body, *below[-_GLIMPSE:]][-_GLIMPSE:]
    return starts


def _headers(
    table: Table, positions: range | list[int], below: range
) -> list[Line | dict[int, str]]:
    """The rows of words, and the periods of the rows of periods, that head the values in the rows below."""
    if not positions:
        return []
    key = next(index for index, cell in enumerate(table.row(below.start)) if cell)
    numeric = np.flatnonzero(table.columns_with_numbers(slice(below.start, below.stop))).tolist()
    values = [index for index in numeric if index != key] or numeric
    headers: list[Line | dict[int, str]] = []
    for position in positions:
        row = table.row(position)
        names = {row[index] for index in values if is_text(row[index])}
        names_most = 2 * len(names) > len(values) and (row[key] or len(names) > 1)
        if periods := periods_in_row(table, position):
            headers.append(periods)
        elif names and (
            words.is_only(row[key], words.TIME) or (names_most and not any(map(period_in, row)))
        ):
            headers.append(row)
    return headers


def _has_periods(headers: list[Line | dict[int, str]]) -> bool:
    return any(isinstance(header, dict) for header in headers)


def _period_columns(table: Table, body: list[int]) -> list[int]:
    counts = [sum(bool(period_in(column[at])) for at in body) for column in table.columns[:TOP]]
    return [index for index, count in enumerate(counts) if count > 1]


def _is_unlike(table: Table, body: list[int], below: range, is_across: bool, is_last: bool) -> bool:
    """Whether rows without a header lack the labels or the periods of those above, or are of another size."""
    above, rows = list(map(table.row, body)), list(map(table.row, below[:TOP]))
    labels = [
        index for index in range(len(table.columns)) if any(is_text(row[index]) for row in above)
    ]
    leading = [index for index in labels if not table.numbers[: index + 1, body].any()]
    has_labels = any(all(row[index] for row in above) for index in leading)
    if has_labels and not any(row[index] for row in rows for index in leading):
        return True
    if is_across or len(rows) < 2:
        return False
    if dated := _period_columns(table, body):
        keys = [row[index] for row in rows for index in dated]
        are_words = all(map(is_text, keys)) and not any(
            period_in(key) or is_plain_part(key) for key in keys
        )
        return is_last and are_words
    # A label that recurs names a series of a long table, and those may well differ in size.
    is_long = any(len({row[index] for row in above}) < len(above) for index in labels)
    return not is_long and abs(_magnitude(above) - _magnitude(rows)) > _OTHER_SIZE


def _magnitude(rows: list[list[str]]) -> float:
    """The usual number of digits before the decimal mark, as a logarithm."""
    sizes = np.abs(rough_numbers([cell for row in rows for cell in row]))
    return float(np.median(np.log10(sizes[sizes > 0]))) if (sizes > 0).any() else np.nan


def _new_tables_beside(table: Table) -> list[int]:
    """Where a table starts, after an empty column or under the same heading as the first one's periods."""
    has_numbers = table.columns_with_numbers()
    if has_numbers.sum() < 2:
        return []
    top = max(int(table.rows_with_numbers().argmax()) - 1, 0)
    filled = [
        index
        for index, column in enumerate(table.columns)
        if any(itertools.islice(column, top, None))
    ]
    key = table.columns[filled[0]]
    heading = next((cell for cell in key[:TOP] if words.is_only(cell, words.TIME)), "")
    starts = [filled[0]]
    for before, index in itertools.pairwise(filled):
        if not (has_numbers[starts[-1] + 1 : index].any() and has_numbers[index:].any()):
            continue
        column = table.columns[index]
        # pandas saves a repeated heading as Date.1.
        is_namesake = heading and re.sub(r"[._ ]?\d+$", "", column[key.index(heading)]) == heading
        if is_namesake or index > before + 1:
            left = table.only_columns(starts[-1], index, keep_numbering=False)
            if _stands_alone(table, index, left):
                starts.append(index)
    return starts[1:]


def _stands_alone(table: Table, index: int, left: Table) -> bool:
    """Whether the cells from this column on have rows of their own, and not those of the table `left`."""
    column = table.columns[index]
    filled = [position for position, cell in enumerate(column) if cell]
    beside = np.searchsorted(table.rows, left.rows)
    values_beside = beside[left.rows_with_numbers(slice(1, None))]
    has_values = table.rows_with_numbers(slice(index + 1, None))
    keys = [column[position] for position in filled if has_values[position]]
    first = int(values_beside[0])
    if any(other[first:] == column[first:] for other in table.columns[:index]):
        return False
    if _opens_with_periods(keys[1:]) or _opens_with_periods(keys):
        return True
    labels_most = 2 * len(keys) >= has_values[filled[0] : filled[-1] + 1].sum()
    if keys and labels_most and all(map(is_text, keys[:TOP])):
        # Labels in just the rows of a long table describe those rows.
        is_aligned = np.array_equal(np.flatnonzero(has_values), values_beside)
        return not is_aligned or len(set(keys)) == len(keys) < TOP
    starts_lower = filled[0] > first + 1 and is_text(column[filled[0]])
    return starts_lower or int(table.numbers[index, beside[-1] + 1 :].sum()) > 1


def _opens_with_periods(cells: Line) -> bool:
    """Whether the first cells are written periods, or years at even steps."""
    opening = list(dict.fromkeys(cells[:TOP]))[:_GLIMPSE]
    periods = list(filter(None, map(period_in, opening)))
    if len(periods) < max(len(opening), 2):
        return False
    steps = {later.tick - earlier.tick for earlier, later in itertools.pairwise(periods)}
    is_even = steps in ({1}, {-1}) or (steps in ({5}, {10}) and len(periods) > 2)
    return is_even or not any(map(is_number, opening))
