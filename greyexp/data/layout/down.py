"""Arranges a table whose periods run down: one series, a column for each, a calendar, or a long table."""

import dataclasses
import itertools
import re
import statistics
from collections.abc import Sequence

import numpy as np

from greyexp.data import words
from greyexp.data.calendar import Period, Ticks
from greyexp.data.cells import TOP, Line, forward_fill, take
from greyexp.data.config import DatasetConfig
from greyexp.data.layout import roles
from greyexp.data.layout.accounts import Account
from greyexp.data.layout.arrangement import Arrangement, Strip, Variable
from greyexp.data.layout.axis import read_axis, under_merged_cells
from greyexp.data.layout.body import (
    Body,
    counts_up,
    dated_body,
    has_counting_header,
    rows_with_values,
    undated_body,
)
from greyexp.data.layout.calendars import Part, find_parts
from greyexp.data.layout.groups import name_groups
from greyexp.data.layout.header import Header, read_header
from greyexp.data.layout.repeats import interruptions, section_titles, split_runs
from greyexp.data.layout.subdivisions import unit_named
from greyexp.data.names import SEPARATOR
from greyexp.data.numbers import is_number, is_text
from greyexp.data.observations import few, quoted
from greyexp.data.periods import parse_part
from greyexp.data.table import Table
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy

_UNMERGED = 0.8  # with periods in this share of the rows, none is under a merged cell
_SECTION = "section"  # the heading of the column that the titles between the rows are made into


def periods_down(table: Table, time: tuple[int, ...], config: DatasetConfig) -> list[Period | None]:
    """The period of each row, or None."""
    if not time:
        return []
    lines = [table.columns[index] for index in time]
    periods = read_axis(lines, config)
    if table.has_header:
        periods[0] = None
    if sum(map(bool, periods)) > _UNMERGED * len(periods):
        return periods
    # Under a merged period, each row has a label of its own.
    has_label = [
        any(map(is_text, filter(None, row))) for row in zip(*table.columns[:TOP], strict=True)
    ]
    return under_merged_cells(periods, lines, (rows_with_values(table, time) & has_label).tolist())


def arrange_down(
    table: Table,
    time: tuple[int, ...],
    found: list[Period | None],
    config: DatasetConfig,
    notes: list[str],
) -> Arrangement:
    """`found` holds the period of each row; it is empty for an undated table."""
    if not time and not table.has_header and config.header is None and has_counting_header(table):
        table = dataclasses.replace(table, has_header=True)
        notes.append(
            Note(
                f"Took row {table.rows[0]}, which counts the columns, for the header; ",
                remedy("see {dataset.header}."),
                kind="counting_header",
            )
        )
    body = dated_body(table, time, found) if time else undated_body(table, table.has_header, notes)
    periods = (
        list(filter(None, found[body.positions[0] : body.positions[-1] + 1])) if time else None
    )
    header = read_header(table, body.positions, time, config)
    columns, headings = body_columns(table, body, header)
    names = [heading.name for heading in headings]
    role = roles.assign(columns, headings, time, periods, config)
    season = (
        None if time or roles.is_off(config.time) else _check_undated(columns, names, role, notes)
    )

    read = {*time, *role.values, *role.drivers}
    others = {index: cells for index, cells in enumerate(columns) if index not in read}
    groups, naming = name_groups(role.groups, role.ids, others, names, is_given=bool(config.id))
    rows = np.array(table.rows)[body.positions]
    titles = [name or f"column {index + 1}" for index, name in enumerate(names)]
    variables, unused = _calendar(columns, rows, header, role.values, periods, config, notes)
    kind = "a calendar, whose columns divide the period of each row"
    if not variables:
        kind = _kind(role, is_dated=bool(time))
        variables = [
            _variable(columns[at], rows, headings[at], titles[at], role, bool(naming))
            for at in role.values
        ]
    reasons = role.reasons | dict.fromkeys(
        unused, "no part of the calendar (dataset.value reads it)"
    )
    reasons |= {index: "codes" for index in role.ids if index not in naming}
    width = len(table.columns)
    account = Account(
        rows=rows.tolist(),
        columns={index for index in (*read, *naming) if index < width} - set(unused),
        headings=names,
        header_rows=[] if header.position is None else [table.rows[header.position]],
        column_reasons={at: why for at, why in reasons.items() if at < width and at not in naming},
        row_reasons=body.reasons,
    )
    values = [index for index in role.values if index not in unused]
    if variables[0].strips[0].part:
        titles = [
            titles[at] if at not in values else titles[at].rpartition(" ")[2]
            for at in range(len(titles))
        ]
    summary = described(titles, time=time, id=naming, value=values, drivers=role.drivers)
    drivers = [Variable([Strip(columns[index], rows)], titles[index]) for index in role.drivers]
    return Arrangement(
        variables, groups, periods, account, summary, kind, drivers, season, has_ids=bool(naming)
    )


def described(titles: list[str], **parts: Sequence[int]) -> str:
    """Which columns play which part, for the summary."""
    return "; ".join(
        f"{key}: {few([titles[at] for at in part])}" for key, part in parts.items() if part
    )


def body_columns(
    table: Table, body: Body, header: Header
) -> tuple[list[Line], list[roles.Heading]]:
    """The cells of the rows of data. Titles between those rows become one more column."""
    columns = [take(column, body.positions) for column in table.columns]
    headings = [
        roles.Heading(name, (), aliases)
        for name, aliases in zip(header.names, header.aliases, strict=True)
    ]
    if len(starts := interruptions(body.positions)) > 1:
        titles = section_titles(
            table, body.positions, starts, [header.position or 0] if header.rows else []
        )
        if len(set(titles)) > 1:
            columns.append(forward_fill(titles))
            headings.append(roles.Heading(_SECTION))
    return columns, headings


def _kind(role: roles.Roles, is_dated: bool) -> str:
    order = "periods run down" if is_dated else "undated values run down"
    if role.ids:
        return f"long: {order}, and labels tell the series apart"
    return (
        f"wide: {order}, with a column for each series"
        if len(role.values) > 1
        else f"{order} one column"
    )


def _variable(
    cells: Line, rows: Ticks, heading: roles.Heading, title: str, role: roles.Roles, is_named: bool
) -> Variable:
    """A lone column of values leaves the naming to the ids, or else to its heading, if it has one."""
    name = title if len(role.values) > 1 else "" if is_named else heading.name
    labels = () if role.ids and not name else (name or heading.name,)
    return Variable([Strip(cells, rows)], name, labels, heading.aliases)


def _calendar(
    columns: list[Line],
    rows: Ticks,
    header: Header,
    values: list[int],
    periods: Sequence[Period] | None,
    config: DatasetConfig,
    notes: list[str],
) -> tuple[list[Variable], list[int]]:
    """The variables, if the columns are months, quarters, days or hours; and the columns that are not."""
    if not periods or len(values) < 2:
        return [], []
    distinct = set(periods)
    said = unit_named(
        [line for row in header.rows.values() for cell in row for line in cell.splitlines()[:1]]
    )
    rows_above = header.rows
    if not rows_above and not config.value and _are_twelve_months(columns, values, distinct):
        notes.append(
            Note(
                "Took the twelve columns without a header for months. ",
                remedy("{dataset.value} reads single columns."),
                kind="unheaded_months",
            )
        )
        months = {index: str(month) for month, index in enumerate(values, start=1)}
        rows_above = {0: [months.get(index, "") for index in range(len(columns))]}
    for position, row in reversed(rows_above.items()):
        headings = forward_fill(row)
        chosen = [headings[index] for index in values] if config.value else row
        parts = find_parts(chosen, distinct, said)
        placed: dict[int, Part] = {
            at: parts[headings[at]] for at in values if headings[at] in parts
        }
        if 2 * len(placed) < min(len(values), len(parts)) or not placed:
            continue
        others = [
            other for at, other in header.rows.items() if at != position and abs(at - position) < 8
        ]
        runs = split_runs(dict(placed), others)
        runs = [
            run
            for run in runs
            if 2 * len(run.positions) >= max(len(each.positions) for each in runs)
        ]
        variables = []
        for run in runs:
            strips = [Strip(columns[index], rows, placed[index]) for index in run.positions]
            labels = tuple(filter(None, run.headings))
            aliases = tuple(
                alias for alias in header.aliases[run.positions[0]] if alias not in parts
            )
            variables.append(
                Variable(strips, SEPARATOR.join(labels) if len(runs) > 1 else "", labels, aliases)
            )
        kept = {index for run in runs for index in run.positions}
        return variables, [index for index in values if index not in kept]
    return [], []


def _are_twelve_months(columns: list[Line], values: list[int], periods: set[Period]) -> bool:
    """Twelve columns beside years, written alike, as climate indices are published."""
    if len(values) != 12 or any(period.unit != "year" for period in periods):
        return False
    widths = [statistics.median(map(len, columns[index])) for index in values]
    return max(widths) - min(widths) <= 1


def _check_undated(
    columns: list[Line], names: list[str], role: roles.Roles, notes: list[str]
) -> int | None:
    """Periods that could not be read may hide gaps, or run newest first. Gives their season, if any."""
    for index, (cells, name) in enumerate(zip(columns, names, strict=True)):
        dated = [cell for cell in cells[:200] if re.search(r"\d", cell)]
        if index in (*role.values, *role.ids, *role.drivers) or 2 * len(dated) < len(cells[:200]):
            continue
        if counts_up(cells):
            continue
        where = f"{quoted(dated[0])} in column {quoted(name) if name else index + 1}"
        if season := _season_of_counted_years(cells):
            taken = f"Took the rows in order, with a season of {season}."
            notes.append(Note(f"{where} has no calendar year. {taken}", kind="counted_years"))
            return season
        problem = f"{where} is not a known period"
        if words.is_only(name, words.TIME) and not is_number(dated[0]):
            raise GreyexpError(
                f"{problem}. ",
                remedy("Correct it, or set {dataset.time=none} to take the rows in order."),
                kind="no_period",
            )
        if words.is_only(name, words.TIME) or (index == 0 and not is_number(dated[0])):
            advice = remedy(
                "Write it like 2019-01, or set {dataset.time=none} if the order is right."
            )
            notes.append(
                Note(f"Took the rows in the file's order: {problem}. ", advice, kind="no_period")
            )
    return None


def _season_of_counted_years(cells: Line) -> int | None:
    """12 for 1-01, 1-02, …, 1-12, 2-01, and 4 for such quarters, if none is missing."""
    steps = []
    for cell in cells:
        match = re.fullmatch(r"[^\W\d]{0,4} ?(\d\d?)[-/:. ]+(.+)", cell)
        if not match or not (part := parse_part(match[2])):
            return None
        steps.append((int(match[1]), part[1]))
    season = max(part for _, part in steps)
    counts = [year * season + part for year, part in steps]
    is_unbroken = all(later == earlier + 1 for earlier, later in itertools.pairwise(counts))
    return season if season in (4, 12) and len(steps) > season and is_unbroken else None
