"""Arranges a table whose periods run across the top, with a row for each series.

Country  Code  2019  2020  2021
France   FRA    1.5   1.7   2.0
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from greyexp.data import words
from greyexp.data.calendar import Period
from greyexp.data.cells import TOP, Line, count_distinct_rows, one_line, take, thinned
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.layout.arrangement import (
    BY_CHOICE,
    Arrangement,
    Group,
    Part,
    Usage,
    ValueLine,
    Variable,
)
from greyexp.data.layout.axis import read_axis, under_merged_cells
from greyexp.data.layout.body import has_counting_header
from greyexp.data.layout.calendars import calendar_in_rows
from greyexp.data.layout.groups import filled_down
from greyexp.data.layout.repeats import section_starts, section_titles, split_runs
from greyexp.data.layout.roles import Heading, find_named
from greyexp.data.names import SEPARATOR, are_codes, join_labels
from greyexp.data.numbers import is_missing, is_numeric, is_text
from greyexp.data.observations import undated
from greyexp.data.table import Table
from greyexp.errors import GreyexpError
from greyexp.notes import remedy

_NEARLY_ALL = 0.8  # after this share of the columns, a repeated period starts extras, not a typo
_NAMING_REACH = 3  # rows above and below the periods whose headings may name series
_FEWEST_PERIODS = 3  # of a series beside longer ones

_Labels = dict[int, Line]  # for each column that describes the rows of data, its cells in them


class _Rows(NamedTuple):
    """The rows of data, and all that tells them apart."""

    positions: list[int]
    labels: _Labels
    parts: list[Part | None]  # in a calendar, each row's month, quarter or hour

    @property
    def is_calendar(self) -> bool:
        return any(self.parts)


def periods_across(
    table: Table, time: tuple[int, ...], config: DatasetConfig
) -> list[Period | None]:
    """The period of each column, or None, from the rows `time`. Without those, 1, 2, 3, …"""
    start = _below_header(table, time, config)
    periods = _read_periods(table, time, start, config) if time else _count_columns(table, start)
    if not any(periods):
        raise GreyexpError(
            "has neither periods nor numbers across its rows. ",
            remedy("Check {dataset.layout} and {dataset.time}."),
            kind="no_numbers",
        )
    return periods


def _below_header(table: Table, time: tuple[int, ...], config: DatasetConfig) -> int:
    """The position of the first row that may hold data."""
    if time:
        return max(time) + 1
    has_header = table.has_header or (config.header is None and has_counting_header(table))
    return 1 if has_header else 0


def _read_periods(
    table: Table, time: tuple[int, ...], start: int, config: DatasetConfig
) -> list[Period | None]:
    lines = [table.row(position) for position in time]
    periods = read_axis(lines, config)
    # Under a merged period, each column has a heading of its own.
    below = table.row(start) if start < len(table.rows) else lines[0]
    has_heading = np.array([is_text(cell) for cell in below])
    has_numbers = table.columns_with_numbers(slice(start, None))
    periods = under_merged_cells(periods, lines, (has_numbers & has_heading).tolist())
    # A column of flags may repeat the period of its values, as Y2019F does after Y2019.
    for index in range(1, len(periods)):
        if periods[index] != periods[index - 1] or not periods[index] or has_numbers[index]:
            continue
        if any(map(is_text, table.columns[index][start + 1 :])):
            periods[index] = None
    return periods


def _count_columns(table: Table, start: int) -> list[Period | None]:
    """Periods that count the columns, from the first one of values."""
    count = len(table.columns)
    first = next((at for at, cells in enumerate(table.columns) if is_numeric(cells[start:])), count)
    if first == 0 and count > 1 and _are_row_numbers(table.columns[0][start:]):
        first = 1
    before: list[Period | None] = [None] * first
    return [*before, *undated(count - first)]


def _are_row_numbers(column: Line) -> bool:
    cells = [cell for cell in column if not is_text(cell)]
    counted = [str(number) for number in range(len(cells) + 1)]
    return len(cells) > 2 and cells in (counted[:-1], counted[1:])


def arrange_across(
    table: Table,
    time: tuple[int, ...],
    column_periods: list[Period | None],
    config: DatasetConfig,
) -> Arrangement:
    """Where the values are, and what they are called. `periods_across` gives the periods."""
    dated = [index for index, period in enumerate(column_periods) if period]
    periods = list(filter(None, column_periods))
    dated_cells: list[Line] = list(zip(*(table.columns[index] for index in dated), strict=True))
    start = _below_header(table, time, config)
    header_rows = _rows_of_periods(table, dated_cells, time, dated[0])
    body = _body(table, dated_cells, dated, start, header_rows)
    header = _column_names(table, time, body[0])
    labels, column_reasons = _label_columns(table, body, dated, header)
    groups, left_over = _groups(table, time, column_periods, body[0], config)
    column_reasons |= dict.fromkeys(left_over, "too few periods for a series of their own")

    parts: list[Part | None] = [None] * len(body)
    calendar = None if config.value else calendar_in_rows(labels, header, periods)
    if calendar:
        column_of_parts, parts = calendar
        del labels[column_of_parts]
    rows = _Rows(body, labels, parts)
    headings, ids = _row_headings(table, rows, header, header_rows, config)
    values, drivers = _choose_rows(rows, headings, config)

    row_numbers = [table.rows[position] for position in body]
    lines = [
        ValueLine(dated_cells[position], np.full(len(dated), number), part)
        for position, number, part in zip(body, row_numbers, parts, strict=True)
    ]
    unused = set(range(len(body))) - {*values, *drivers}
    reason = BY_CHOICE if config.value else "no part of the calendar"
    column_reasons = {index: why for index, why in column_reasons.items() if index not in ids}
    worded = [index for index, cells in labels.items() if not is_numeric(cells)]
    usage = Usage(
        rows=row_numbers,
        columns={*dated, *ids, *worded} - set(column_reasons),
        headings=header,
        header_rows=[table.rows[position] for position in header_rows or range(start)],
        column_reasons=column_reasons,
        row_reasons={row_numbers[at]: reason for at in unused},
    )
    return Arrangement(
        _variables(lines, headings, values),
        groups,
        periods,
        usage,
        summary=_summary(table, time, header, ids),
        kind=_kind(bool(time), rows.is_calendar),
        drivers=[Variable([lines[at]._replace(part=None)], headings[at].name) for at in drivers],
        is_across=True,
        has_ids=any(words.mentions(header[index], words.ID) for index in ids),
    )


def _summary(table: Table, time: tuple[int, ...], header: list[str], ids: list[int]) -> str:
    summary = f"time: across row {table.rows[time[0]]}" if time else "values across"
    if ids:
        summary += "; id: " + ", ".join(header[index] or f"column {index + 1}" for index in ids)
    return summary


def _kind(is_dated: bool, is_calendar: bool) -> str:
    if is_calendar:
        return "a calendar, whose rows divide the period of each column"
    return f"{'periods' if is_dated else 'undated values'} run across, with a row for each series"


def _rows_of_periods(
    table: Table, dated_cells: list[Line], time: tuple[int, ...], first_dated: int
) -> set[int]:
    """The positions of the rows of periods, and of their repeats further down."""
    headers = {dated_cells[position] for position in time}
    corner_texts = {"", *(cell for position in time for cell in table.row(position)[:first_dated])}
    has_values = table.rows_with_numbers(slice(first_dated, None))
    found = set()
    for position, cells in enumerate(dated_cells):
        if cells not in headers:
            continue
        # A row under data, with a label of its own, has values that happen to equal the years.
        has_own_label = not corner_texts.issuperset(table.row(position)[:first_dated])
        if not (has_own_label and has_values[position] and has_values[position - 1]):
            found.add(position)
    return found


def _body(
    table: Table, dated_cells: list[Line], dated: list[int], start: int, header_rows: set[int]
) -> list[int]:
    """The positions of the rows with values and of empty series, but not of section titles."""
    has_value = table.rows_with_numbers(dated)
    labels = table.columns[: dated[0]]
    candidates = [at for at in range(start, len(table.rows)) if at not in header_rows]
    if not has_value[candidates].any():
        raise GreyexpError(
            "has periods across the top but no numbers below. ",
            remedy("Check the file and {dataset.layout}."),
            kind="no_numbers",
        )

    def is_empty_series(position: int) -> bool:
        cells = dated_cells[position]
        label_count = sum(bool(column[position]) for column in labels)
        if label_count == 0 or any(map(is_text, cells)):
            return False
        # A title has no marks for missing values, and does not fill many columns of labels.
        has_all_labels = len(labels) > 2 and label_count == len(labels)
        return has_all_labels or any(cell and is_missing(cell) for cell in cells)

    return [position for position in candidates if has_value[position] or is_empty_series(position)]


def _column_names(table: Table, time: tuple[int, ...], first_data: int) -> list[str]:
    """Each column's cell in the lowest row of periods, or else in the nearest row around that."""
    main = max(time, default=first_data - 1)
    if main < 0:
        return [""] * len(table.columns)
    below = range(main + 1, min(first_data, main + 3))
    around = [table.row(position) for position in (*time, *below, max(main - 1, 0))]
    # A row with a single cell is a title.
    rows = [table.row(main)] + [row for row in around if sum(map(bool, row)) > 1]
    return [one_line(next(filter(None, cells), "")) for cells in zip(*rows, strict=True)]


def _label_columns(
    table: Table, body: list[int], dated: list[int], header: list[str]
) -> tuple[_Labels, dict[int, str]]:
    """The columns that describe the rows, and why those with numbers are not read as values."""
    others = sorted(set(range(len(table.columns))) - set(dated))
    labels: _Labels = {}
    reasons = {}
    for index in others:
        cells = take(table.columns[index], body)
        if is_numeric(cells):
            reasons[index] = "under no period"
        is_trailing_label = index > dated[-1] and header[index] and index not in reasons
        if (index < dated[0] or is_trailing_label) and any(cells):
            if len(others) > 1:
                cells = filled_down(cells)
            labels[index] = [one_line(cell) for cell in cells]
    # More such columns than periods cast doubt on the layout, so they stay unexplained.
    if len(reasons) > max(len(dated), 2):
        return labels, {}
    return labels, reasons


def _groups(
    table: Table,
    time: tuple[int, ...],
    column_periods: Sequence[Period | None],
    first_data: int,
    config: DatasetConfig,
) -> tuple[list[Group], list[int]]:
    """The groups of columns, which are several if periods repeat, and the columns left over."""
    period_of = {index: period for index, period in enumerate(column_periods) if period}
    one_group = [Group(np.arange(len(period_of)))]
    if len(set(period_of.values())) == len(period_of) or config.duplicates != "refuse":
        return one_group, []
    top = max(min(time) - _NAMING_REACH, 0)
    stop = min(first_data, max(time) + _NAMING_REACH + 1)
    runs = split_runs(period_of, [table.row(at) for at in range(top, stop) if at not in time])

    have_same_headings = len({run.headings for run in runs}) == 1
    have_same_periods = len({tuple(period_of[at] for at in run.columns) for run in runs}) == 1
    is_first_short = len(runs[0].columns) < _NEARLY_ALL * len(period_of)
    if have_same_headings and not have_same_periods and is_first_short:
        return one_group, []  # a typo in a heading, which is refused as a repeated period

    fewest = min(_FEWEST_PERIODS, max(len(run.columns) for run in runs))
    kept = [run for run in runs if len(run.columns) >= fewest]
    left_over = [index for run in runs if len(run.columns) < fewest for index in run.columns]
    place_of = {index: place for place, index in enumerate(period_of)}
    groups = []
    for run in kept:
        places = np.array([place_of[index] for index in run.columns])
        name = join_labels(run.labels) if len(kept) > 1 else ""
        groups.append(Group(places, name, run.labels))
    return groups, left_over


def _row_headings(
    table: Table, rows: _Rows, header: list[str], header_rows: set[int], config: DatasetConfig
) -> tuple[list[Heading], list[int]]:
    """What each row of data is called, and the columns that the names come from."""
    body, labels, parts = rows
    given = find_named("id", config.id, [Heading(name) for name in header])
    columns = {index: take(table.columns[index], body) for index in given} | labels
    worded = {index: cells for index, cells in labels.items() if not is_numeric(cells)}
    # Row numbers tell any rows apart, so numeric columns are used only if all else fails.
    for usable in (worded, labels):
        sections: Line = [""] * len(body)
        if count_distinct_rows(parts, *(columns[index] for index in given or usable)) < len(body):
            sections = _sections(table, body, header_rows)
        ids = given or _naming_columns(usable, header, sections, parts)
        names = [join_labels(columns[index][at] for index in ids) for at in range(len(body))]
        if not rows.is_calendar:
            names = _under_parents(names, sections)
        are_distinct = count_distinct_rows(sections, names, parts) == len(body)
        if are_distinct and (worded or rows.is_calendar):
            break

    needs_names = len(body) > 1 and not rows.is_calendar
    headings = []
    for at, position in enumerate(body):
        number = f"row {table.rows[position]}"
        name = join_labels([sections[at], names[at]])
        if needs_names and not name:
            name = number
        cells = tuple(column[at] for column in labels.values())
        headings.append(Heading(name, labels=cells, aliases=(sections[at], number)))
    return headings, ids


def _sections(table: Table, body: list[int], header_rows: set[int]) -> Line:
    """Each row's title. Where the header is repeated, only that starts a section."""
    starts = section_starts(body)
    after_header = [at for at in starts[1:] if header_rows & set(range(body[at - 1], body[at]))]
    if after_header:
        starts = [0, *after_header]
    titles = section_titles(table, body, starts, header_rows)
    return titles if len(set(titles)) > 1 else [""] * len(body)


def _under_parents(names: list[str], sections: Line) -> list[str]:
    """The names, with a repeated one after the unique one above it: "Exports / Goods"."""
    counts = Counter(zip(sections, names, strict=True))
    full = []
    parent = ""
    for section, name in zip(sections, names, strict=True):
        if counts[section, name] == 1:
            parent = name
        elif parent and name:
            name = parent + SEPARATOR + name
        full.append(name)
    return full if count_distinct_rows(sections, full) == len(full) else names


def _naming_columns(
    columns: _Labels, header: list[str], sections: Line, parts: list[Part | None]
) -> list[int]:
    """The first column that tells all rows apart, or else the fewest that do so together."""
    row_count = len(sections)

    def count_names(chosen: list[int]) -> int:
        return count_distinct_rows(sections, parts, *(columns[index] for index in chosen))

    def drawbacks(index: int) -> tuple[bool, bool, bool]:
        """Why a column would make poor names, the gravest reason first."""
        cells, heading = columns[index], header[index]
        is_no_label = is_numeric(cells) or words.mentions(heading, words.REMARK)
        return is_no_label, words.mentions(heading, words.CODE), are_codes(thinned(cells, TOP))

    if any(parts) and row_count > 1 and count_names([]) == row_count:
        return []  # the rows are the months of one series for each section
    order = sorted(columns, key=drawbacks)
    worded = [index for index in order if not any(drawbacks(index))]
    for index in worded or order:
        if count_names([index]) == row_count:
            return [index]
    # Codes and row numbers name the series only where the words cannot.
    candidates = worded if worded and count_names(worded) == row_count else order
    ids: list[int] = []
    for index in candidates:
        if count_names([*ids, index]) > count_names(ids):
            ids.append(index)
    return ids or order[:1]


def _choose_rows(
    rows: _Rows, headings: list[Heading], config: DatasetConfig
) -> tuple[list[int], list[int]]:
    """The places, among the rows of data, of the values and of the drivers."""
    drivers = find_named("drivers", config.drivers, headings, "row")
    if listed(config.value):
        values = find_named("value", config.value, headings, "row")
    else:
        values = list(range(len(headings)))
    values = [at for at in values if at not in drivers]
    if rows.is_calendar:
        values = [at for at in values if rows.parts[at]]
    if not values:
        raise GreyexpError("every row is a driver. ", remedy("Leave one out of {dataset.drivers}."))
    return values, drivers


def _variables(
    lines: list[ValueLine], headings: list[Heading], values: list[int]
) -> list[Variable]:
    """A variable for each row. In a calendar, the rows of a name share one until a month recurs."""
    variables: dict[Hashable, Variable] = {}
    seen = Counter[Hashable]()
    for at in values:
        heading, line = headings[at], lines[at]
        seen[heading.name, line.part] += 1
        key = (heading.name, seen[heading.name, line.part])
        if key not in variables:
            variables[key] = Variable([], heading.name, heading.labels, heading.aliases)
        variables[key].lines.append(line)
    return list(variables.values())
