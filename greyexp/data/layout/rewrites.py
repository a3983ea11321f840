"""Rewrites unusual tables into usual ones, so that the other modules need not know of them.

- `without_column_numbers` drops a row that only numbers the columns.
- `with_periods_set_apart` splits headings such as "Population 2019".
- `with_outline_flattened` makes a long table of a pivot table's outline.
- `with_english_months` translates the names of months.
"""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from greyexp.data import months, words
from greyexp.data.cells import TOP, Line, forward_fill, take
from greyexp.data.config import DatasetConfig
from greyexp.data.layout.subdivisions import has_heading
from greyexp.data.layout.tables import periods_in_row
from greyexp.data.names import SEPARATOR
from greyexp.data.numbers import decimal_mark, is_text, read_numbers
from greyexp.data.periods import is_part_name, period_in
from greyexp.data.table import Table

# 4, (4), 4=2+3, and the Cyrillic letter that heads a column of labels.
_COLUMN_NUMBER = re.compile(r"\(?([0-9]{1,2})\)?(?: ?[=(].*)?|А")

_PERIOD = r"(?:1[89]|20)\d\d(?:[ _-]?[MQKH]\d\d?|(?:-\d\d){1,2})?"
_NAME_FIRST = re.compile(rf"(?P<name>.*[^\d\s_.(-])[\s_.(-]*(?P<period>{_PERIOD})\)?", re.DOTALL)
_PERIOD_FIRST = re.compile(rf"(?P<period>{_PERIOD})[\s_.-]*(?P<name>[^\d\s_.-].*)", re.DOTALL)
_FEWEST_PERIODS = 3  # that the headings must hold

_OUTLINE_SAMPLE = 400  # rows

_MONTHS_SAMPLE = 1000  # rows
_MOST_NAMES = 26  # twelve names, their short forms, and a total or two
_FEWEST_NAMES = 6  # that suggest months where nothing else does
_SHORT_NAME = re.compile(r"\S{1,14}(?: \S{1,10})?")
# Three letters, but none of Chinese, Japanese or Korean, which number their months.
_WORD = re.compile(r"[^\W\d_\u2e80-\ud7ff][^\d\s]{2}")


def without_column_numbers(table: Table) -> Table:
    """The table without the rows in which printed tables number their columns under the header."""
    has_numbers = table.rows_with_numbers()
    after_words = np.flatnonzero(has_numbers[1:-1] & ~has_numbers[:-2]) + 1
    near_top = range(1, min(TOP, len(table.rows) - 1))
    candidates = {*after_words.tolist(), *near_top}
    numbering = {position for position in candidates if _is_numbering(table, position)}
    if not numbering:
        return table
    return table.taking([at for at in range(len(table.rows)) if at not in numbering])


def _is_numbering(table: Table, position: int) -> bool:
    row = table.row(position)
    numbered = [index for index, cell in enumerate(row) if cell]
    if not _are_column_numbers(take(row, numbered)):
        return False
    # The first column of labels or periods.
    below = table.row(position + 1)[: numbered[-1]]
    key = next((at for at, cell in enumerate(below) if is_text(cell) or period_in(cell)), None)
    is_under_data = table.numbers[:, position - 1].any() and not periods_in_row(table, position - 1)
    if is_under_data or key is None:
        return False
    if key in numbered:
        return True
    # Under a heading that spans them, the numbers are what tells the columns apart, as months do.
    above = [forward_fill(table.row(at)) for at in range(max(position - 3, 0), position)]
    headings = {tuple(cells[index] for cells in above) for index in numbered}
    return key < numbered[0] and len(headings) == len(numbered)


def _are_column_numbers(cells: Line) -> bool:
    matches = [_COLUMN_NUMBER.fullmatch(cell) for cell in cells]
    if len(cells) < 3 or not all(matches):
        return False
    first_step, *steps = np.diff([int(match[1] or 0) for match in matches if match]).tolist()
    # A continued table repeats the number of its first column, and then jumps.
    return first_step >= 1 and set(steps) == {1}


def with_periods_set_apart(table: Table, config: DatasetConfig) -> Table | None:
    """The table with headings such as BIRTHS2019 as two rows, the periods over the names.

    None if it has no such header, or the user's keys say how to read it.
    """
    if config.time or config.value or config.layout == "down":
        return None
    has_values = table.numbers[:, :TOP].sum(axis=0) >= _FEWEST_PERIODS
    if not has_values[1:].any():
        return None
    header = int(has_values[1:].argmax())  # the row above the first with values
    pairs = [_split_heading(cell) for cell in table.row(header)]
    periods = [period for period, name in pairs if name]
    if len(set(periods)) < _FEWEST_PERIODS or 2 * len(periods) < table.numbers[:, header + 1].sum():
        return None
    columns: list[Line] = [
        [*column[:header], *pair, *column[header + 1 :]]
        for column, pair in zip(table.columns, pairs, strict=True)
    ]
    # Both rows keep the header's number and width.
    rows = table.rows[: header + 1] + table.rows[header:]
    widths = table.widths[: header + 1] + table.widths[header:]
    return replace(table, columns=columns, rows=rows, widths=widths)


def _split_heading(cell: str) -> tuple[str, str]:
    """The period and the name. Any other heading stays whole, over an empty cell."""
    if len(cell) < 200:
        match = _NAME_FIRST.fullmatch(cell) or _PERIOD_FIRST.fullmatch(cell)
        if match and period_in(match["period"]):
            return match["period"], match["name"]
    return cell, ""


def with_outline_flattened(table: Table) -> Table | None:
    """A pivot table's outline as a long table; None if the table is no outline.

    The first column of an outline holds both labels and periods, and one kind groups the other.
    The labels move to a new last column, and the groups' own rows, which hold totals, are dropped.
    """
    key = table.first_column
    line = table.columns[key]
    with_values = np.flatnonzero(table.rows_with_numbers(slice(key + 1, None))).tolist()
    if not _is_outline(table, key, _without_totals(line, with_values[:_OUTLINE_SAMPLE])):
        return None
    periods, labels = list(line), [""] * len(line)
    is_grouped_by_period = bool(period_in(line[with_values[0]]))
    group_rows = set()
    groups: list[str] = []  # that the present row is in, the outermost first
    opened: list[str] = []  # the groups since the last row of data
    for position in _without_totals(line, with_values):
        cell = line[position]
        if bool(period_in(cell)) == is_grouped_by_period:
            group_rows.add(position)
            opened.append(cell)
            continue
        if opened:
            # Groups that follow one another are nested, and replace as many of the innermost ones.
            groups = groups[: -len(opened)] + opened
            opened = []
        if is_grouped_by_period:
            periods[position], labels[position] = groups[-1], cell
        else:
            labels[position] = SEPARATOR.join(groups)
    if with_values[0] > 0:
        labels[with_values[0] - 1] = "group"  # the new column's heading
    columns = [*table.columns[:key], periods, *table.columns[key + 1 :], labels]
    flat = replace(table, columns=columns)
    return flat.taking([position for position in range(len(line)) if position not in group_rows])


def _without_totals(line: Line, positions: list[int]) -> list[int]:
    return [at for at in positions if line[at] and not words.mentions(line[at], words.TOTAL)]


def _is_outline(table: Table, key: int, body: list[int]) -> bool:
    """Whether periods and labels take turns in column `key`, and the inner ones recur."""
    line = table.columns[key]
    turns = itertools.groupby(body, key=lambda position: bool(period_in(line[position])))
    runs = [list(run) for _, run in turns]
    if len(runs) < 4:
        return False
    cells = take(line, body)
    if any(map(is_part_name, cells)) or not all(period_in(each) or is_text(each) for each in cells):
        return False
    groups = {line[run[-1]] for run in runs[0::2]}
    members = [line[position] for run in runs[1::2] for position in run]
    if len(groups) < 2 or not 1 < len(set(members)) < len(members):
        return False
    if not period_in(cells[0]):
        return True
    # Rows under a period may also be its rates of change. Those do not add up to it.
    group_row = runs[0][-1]
    first_values = key + 1 + int(table.numbers[key + 1 :, group_row].argmax())
    amounts = take(table.columns[first_values], [group_row, *runs[1]])
    values, _ = read_numbers(amounts, decimal_mark([amounts], None, ",", notes=[]))
    return bool(np.isclose(np.nansum(values[1:]), values[0], rtol=0.01))


def with_english_months(table: Table) -> Table | None:
    """The table with its months in English; None if it has none in another language."""
    head = table.between(0, min(_MONTHS_SAMPLE, len(table.rows)))
    has_values = head.rows_with_numbers().tolist()
    body = [list(itertools.compress(column, has_values)) for column in head.columns[:TOP]]
    has_years = any(cells and period_in(cells[len(cells) // 2]) for cells in body)
    # Beside years, a column needs few names. A row must then name nearly every month.
    fewest_in_column = 2 if has_years else _FEWEST_NAMES
    fewest_in_row = 10 if has_years and sum(has_values) > 1 else 3

    english: dict[str, str] = {}
    for column, cells in zip(table.columns, body, strict=False):
        if not has_heading(column, words.ID) and _may_be_months(cells, fewest_in_column):
            english |= _translations(column, cells)
    for position in range(min(TOP, len(head.rows))):
        row = head.row(position)
        if head.numbers[:, position].sum() < 2 and _may_be_months(row[1:], fewest_in_row):
            english |= _translations(row, row[1:])
    if not english:
        return None
    columns: list[Line] = [[english.get(cell, cell) for cell in line] for line in table.columns]
    return replace(table, columns=columns)


def _is_understood(cell: str) -> bool:
    return bool(period_in(cell) or is_part_name(cell))


def _understood_words(cells: Line) -> set[str]:
    return {cell for cell in set(cells) if _WORD.search(cell) and _is_understood(cell)}


def _unknown_words(cells: Line) -> set[str]:
    """The short cells with words that are neither periods nor headings for time or totals."""
    texts = {cell for cell in set(cells) if len(cell) < 48 and _WORD.search(cell) and is_text(cell)}
    unknown = {cell for cell in texts if not _is_understood(cell)}
    return {cell for cell in unknown if not words.is_only(cell, words.TIME | words.TOTAL)}


def _count_names(cells: set[str]) -> int:
    """How many of the cells differ in their letters: "mai 2019" and "mai 2020" are one name."""
    return len({re.sub(r"[\d\W]", "", cell) for cell in cells})


def _those_with_years(cells: set[str]) -> set[str]:
    return {cell for cell in cells if re.search(r"\d\d", cell)}


def _may_be_months(cells: Line, fewest: int) -> bool:
    """A look that spares most tables the loading of Babel. Bare words must be at least `fewest`."""
    unknown, understood = _unknown_words(cells), _understood_words(cells)
    if not unknown or _count_names(unknown) > _MOST_NAMES or _count_names(understood) >= 12:
        return False
    return bool(understood) or len(unknown) >= fewest or len(_those_with_years(unknown)) > 1


def _look_like_months(cells: set[str]) -> bool:
    """A closer look, before the slow search of all languages. Months have many short names."""
    short = {cell for cell in cells if _is_short_name(cell)}
    if _count_names(cells - short) > 1:
        return False
    if not "".join(short).isascii():
        return True
    return _count_names(_those_with_years(short)) > 1 or _count_names(short) >= _FEWEST_NAMES


def _is_short_name(cell: str) -> bool:
    return bool(_SHORT_NAME.fullmatch(re.sub(r"[\d\s,/_-]+", " ", cell).strip()))


def _translations(line: Line, sample: Line) -> dict[str, str]:
    """The English for a line's cells, if one language makes periods of most of a sample's words."""
    unknown = _unknown_words(sample)
    languages: Sequence[str] = months.COMMON_LANGUAGES
    found = _newly_understood(sample, languages)
    if len(found) < len(unknown) and _look_like_months(unknown):
        languages = months.all_languages()
        found = _newly_understood(sample, languages)
    with_months = len(found) + len(_understood_words(sample))
    without_months = len(unknown) - len(found)
    if not found or with_months <= without_months + 1:
        return {}
    return _newly_understood(line, languages)


def _newly_understood(cells: Line, languages: Sequence[str]) -> dict[str, str]:
    english = months.in_english(set(cells), languages)
    return {
        cell: text
        for cell, text in english.items()
        if _is_understood(text) and not _is_understood(cell)
    }
