"""Arranges a table whose periods run down: one series, a wide table, a long one, or a calendar."""

import dataclasses
import itertools
import re
from collections.abc import Sequence

import numpy as np

from greyexp.data import words
from greyexp.data.calendar import Period
from greyexp.data.cells import TOP, Line, forward_fill, take
from greyexp.data.config import DatasetConfig
from greyexp.data.layout.arrangement import Arrangement, Usage, ValueLine, Variable
from greyexp.data.layout.axis import read_axis, under_merged_cells
from greyexp.data.layout.body import (
    Body,
    counts_up,
    dated_body,
    has_counting_header,
    rows_with_values,
    undated_body,
)
from greyexp.data.layout.calendars import calendar_in_columns
from greyexp.data.layout.groups import name_groups
from greyexp.data.layout.header import Header, read_header
from greyexp.data.layout.repeats import section_starts, section_titles
from greyexp.data.layout.roles import Heading, Roles, assign_roles, is_off
from greyexp.data.numbers import is_number, is_text
from greyexp.data.observations import few, quoted
from greyexp.data.periods import parse_part
from greyexp.data.table import Table
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy

_UNMERGED = 0.8  # with periods in this share of the rows, none is under a merged cell
_SAMPLE = 200  # cells that show whether a column may hold periods
_COUNTED_YEAR = re.compile(r"[^\W\d]{0,4} ?(?P<year>\d\d?)[-/:. ]+(?P<part>.+)")  # 1-01, Y2 Q3


def periods_down(table: Table, time: tuple[int, ...], config: DatasetConfig) -> list[Period | None]:
    """The period of each row, or None, from the columns `time`. Empty if there are no such."""
    if not time:
        return []
    lines = [table.columns[index] for index in time]
    periods = read_axis(lines, config)
    if table.has_header:
        periods[0] = None
    if sum(map(bool, periods)) > _UNMERGED * len(periods):
        return periods
    # Under a merged period, each row has a label of its own.
    rows = zip(*table.columns[:TOP], strict=True)
    has_label = [any(map(is_text, filter(None, row))) for row in rows]
    return under_merged_cells(periods, lines, (rows_with_values(table, time) & has_label).tolist())


def arrange_down(
    table: Table,
    time: tuple[int, ...],
    row_periods: list[Period | None],
    config: DatasetConfig,
    notes: list[str],
) -> Arrangement:
    """Where the table's values are, and what they are called. `periods_down` gives the periods."""
    periods = None
    if time:
        body = dated_body(table, time, row_periods)
        periods = list(filter(None, row_periods[body.positions[0] : body.positions[-1] + 1]))
    else:
        table = _with_counting_header(table, config, notes)
        body = undated_body(table, notes)
    header = read_header(table, body.positions, time, config)
    columns, headings = body_columns(table, body, header)
    names = [heading.name for heading in headings]
    roles = assign_roles(columns, headings, time, periods, config)
    season = None
    if not time and not is_off(config.time):
        season = _check_for_unread_periods(columns, names, roles, notes)

    read = {*time, *roles.values, *roles.drivers}
    others = {index: cells for index, cells in enumerate(columns) if index not in read}
    groups, naming = name_groups(roles.groups, roles.ids, others, names, is_given=bool(config.id))

    rows = np.array(table.rows)[body.positions]
    titles = column_titles(names)
    variables, unused = calendar_in_columns(
        columns, rows, header, roles.values, periods, config, notes
    )
    values = [index for index in roles.values if index not in unused]
    if variables:
        kind = "a calendar, whose columns divide the period of each row"
        for index in values:
            titles[index] = titles[index].rpartition(" ")[2]  # the Jan of "North Jan"
    else:
        kind = _kind(roles, is_dated=bool(time))
        for index in values:
            line = ValueLine(columns[index], rows)
            variables.append(_variable(line, headings[index], titles[index], roles, bool(naming)))

    reasons = roles.reasons.copy()
    reasons |= dict.fromkeys(unused, "no part of the calendar (dataset.value reads it)")
    reasons |= dict.fromkeys(roles.ids, "codes")  # unless they are part of the names
    in_file = set(range(len(table.columns)))  # unlike a column of section titles
    usage = Usage(
        rows=rows.tolist(),
        columns=in_file & {*time, *values, *roles.drivers, *naming},
        headings=names,
        header_rows=header.row_numbers(table),
        column_reasons={
            at: why for at, why in reasons.items() if at in in_file and at not in naming
        },
        row_reasons=body.reasons,
    )
    return Arrangement(
        variables,
        groups,
        periods,
        usage,
        summary=describe_columns(titles, time=time, id=naming, value=values, drivers=roles.drivers),
        kind=kind,
        drivers=[Variable([ValueLine(columns[at], rows)], titles[at]) for at in roles.drivers],
        season=season,
        has_ids=bool(naming),
    )


def body_columns(table: Table, body: Body, header: Header) -> tuple[list[Line], list[Heading]]:
    """The columns of the rows of data, with headings. Titles between the rows become a column."""
    columns = [take(column, body.positions) for column in table.columns]
    headings = [
        Heading(name, aliases=aliases)
        for name, aliases in zip(header.names, header.aliases, strict=True)
    ]
    starts = section_starts(body.positions)
    if len(starts) > 1:
        header_rows = [] if header.position is None else [header.position]
        titles = section_titles(table, body.positions, starts, header_rows)
        if len(set(titles)) > 1:
            columns.append(forward_fill(titles))
            headings.append(Heading("section"))
    return columns, headings


def column_titles(names: Sequence[str]) -> list[str]:
    """What the user is shown for each column: its name, or else its number."""
    return [name or f"column {index + 1}" for index, name in enumerate(names)]


def describe_columns(titles: list[str], **roles: Sequence[int]) -> str:
    """Which columns have which role, as in "time: Year; value: Sales"."""
    parts = []
    for role, columns in roles.items():
        if columns:
            parts.append(f"{role}: {few([titles[index] for index in columns])}")
    return "; ".join(parts)


def _with_counting_header(table: Table, config: DatasetConfig, notes: list[str]) -> Table:
    """The table with a first row of 1, 2, 3, … as its header, unless the header is known."""
    if table.has_header or config.header is not None or not has_counting_header(table):
        return table
    message = f"Took row {table.rows[0]}, which counts the columns, for the header; "
    notes.append(Note(message, remedy("see {dataset.header}."), kind="counting_header"))
    return dataclasses.replace(table, has_header=True)


def _kind(roles: Roles, is_dated: bool) -> str:
    order = "periods run down" if is_dated else "undated values run down"
    if roles.ids:
        return f"long: {order}, and labels tell the series apart"
    if len(roles.values) > 1:
        return f"wide: {order}, with a column for each series"
    return f"{order} one column"


def _variable(
    line: ValueLine, heading: Heading, title: str, roles: Roles, groups_have_names: bool
) -> Variable:
    if len(roles.values) > 1:
        return Variable([line], title, (title,), heading.aliases)
    # A lone column of values leaves the naming to the groups, or else to its heading.
    name = "" if groups_have_names else heading.name
    labels = () if roles.ids and not name else (heading.name,)
    return Variable([line], name, labels, heading.aliases)


def _check_for_unread_periods(
    columns: list[Line], names: list[str], roles: Roles, notes: list[str]
) -> int | None:
    """Note or refuse a column of an undated table that seems to hold periods all the same.

    Such periods may hide gaps, or run newest first. If they count years, their season is returned.
    """
    used = {*roles.values, *roles.ids, *roles.drivers}
    for index, (cells, name) in enumerate(zip(columns, names, strict=True)):
        if index in used:
            continue
        sample = cells[:_SAMPLE]
        with_digits = [cell for cell in sample if re.search(r"\d", cell)]
        if 2 * len(with_digits) < len(sample) or counts_up(cells):
            continue
        example = with_digits[0]
        where = f"{quoted(example)} in column {quoted(name) if name else index + 1}"
        if season := _season_of_counted_years(cells):
            taken = f"Took the rows in order, with a season of {season}."
            notes.append(Note(f"{where} has no calendar year. {taken}", kind="counted_years"))
            return season

        problem = f"{where} is not a known period. "
        is_headed_time = words.is_only(name, words.TIME)
        if is_headed_time and not is_number(example):
            advice = remedy("Correct it, or set {dataset.time=none} to take the rows in order.")
            raise GreyexpError(problem, advice, kind="no_period")
        if is_headed_time or (index == 0 and not is_number(example)):
            message = f"Took the rows in the file's order: {problem}"
            advice = remedy(
                "Write it like 2019-01, or set {dataset.time=none} if the order is right."
            )
            notes.append(Note(message, advice, kind="no_period"))
    return None


def _season_of_counted_years(cells: Line) -> int | None:
    """12 for 1-01, 1-02, …, 1-12, 2-01, and 4 for such quarters, if none is missing."""
    periods = []
    for cell in cells:
        match = _COUNTED_YEAR.fullmatch(cell)
        part = parse_part(match["part"]) if match else None
        if not match or not part:
            return None
        periods.append((int(match["year"]), part.number))
    season = max(number for _, number in periods)
    counts = [year * season + number for year, number in periods]
    is_unbroken = all(later == earlier + 1 for earlier, later in itertools.pairwise(counts))
    return season if season in (4, 12) and len(periods) > season and is_unbroken else None
