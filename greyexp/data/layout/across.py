"""Arranges a table whose periods run across the top, a row for each series, as the World Bank exports."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from greyexp.data import words
from greyexp.data.calendar import Period
from greyexp.data.cells import TOP, Line, one_line, take
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.layout.accounts import BY_CHOICE, Account
from greyexp.data.layout.arrangement import Arrangement, Group, Strip, Variable
from greyexp.data.layout.axis import read_axis, under_merged_cells
from greyexp.data.layout.body import has_counting_header
from greyexp.data.layout.calendars import Part, find_parts
from greyexp.data.layout.groups import filled_down
from greyexp.data.layout.repeats import interruptions, section_titles, split_runs
from greyexp.data.layout.roles import Heading, find_named
from greyexp.data.layout.subdivisions import unit_named
from greyexp.data.names import SEPARATOR, are_codes
from greyexp.data.numbers import is_missing, is_numeric, is_text
from greyexp.data.observations import undated
from greyexp.data.table import Table
from greyexp.errors import GreyexpError
from greyexp.notes import remedy

_NEARLY_ALL = 0.8  # a first run of periods that is this long is the whole table, with a slip in it

Labels = dict[int, Line]  # the cells of each column that describes the rows of data


def periods_across(
    table: Table, time: tuple[int, ...], config: DatasetConfig
) -> list[Period | None]:
    """The period of each column, or None."""
    start = _first_row(table, time, config)
    if time:
        lines = [table.row(position) for position in time]
        periods = read_axis(lines, config)
        # Under a merged period, each column has a heading of its own.
        below = table.row(start) if start < len(table.rows) else lines[0]
        has_value = table.columns_with_numbers(slice(start, None)) & np.array(
            list(map(is_text, below))
        )
        periods = _without_flags(
            table, start, under_merged_cells(periods, lines, has_value.tolist())
        )
    else:
        count = len(table.columns)
        first = next(
            (at for at, column in enumerate(table.columns) if is_numeric(column[start:])), count
        )
        first += first == 0 and count > 1 and _numbers_rows(table.columns[0], start)
        periods = [*[None] * first, *undated(count - first)]
    if not any(periods):
        raise GreyexpError(
            "has neither periods nor numbers across its rows. ",
            remedy("Check {dataset.layout} and {dataset.time}."),
            kind="no_numbers",
        )
    return periods


def _without_flags(table: Table, start: int, periods: list[Period | None]) -> list[Period | None]:
    """A column of flags may repeat the period of its values, as Y2019F does after Y2019."""
    has_numbers = table.columns_with_numbers(slice(start, None)).tolist()
    kept = periods.copy()
    for index in range(1, len(periods)):
        if periods[index] and periods[index] == kept[index - 1] and not has_numbers[index]:
            kept[index] = (
                None if any(map(is_text, table.columns[index][start + 1 :])) else periods[index]
            )
    return kept


def _first_row(table: Table, time: tuple[int, ...], config: DatasetConfig) -> int:
    if time:
        return max(time) + 1
    return int(table.has_header or (config.header is None and has_counting_header(table)))


def _numbers_rows(column: Line, start: int) -> bool:
    cells = [cell for cell in column[start:] if not is_text(cell)]
    return len(cells) > 2 and any(
        cells == [str(at + first) for at in range(len(cells))] for first in (0, 1)
    )


def arrange_across(
    table: Table,
    time: tuple[int, ...],
    periods: list[Period | None],
    config: DatasetConfig,
    notes: list[str],
) -> Arrangement:
    dated = [index for index, period in enumerate(periods) if period]
    cells: dict[int, Line] = dict(
        enumerate(zip(*(table.columns[index] for index in dated), strict=True))
    )
    repeated = _header_rows(table, cells, time, dated[0])
    body = _body(table, cells, dated, _first_row(table, time, config), repeated)
    header = _header(table, time, body[0])
    labels, column_reasons = _label_columns(table, body, periods, header)
    groups, short = _groups(table, time, periods, body[0], config)
    column_reasons |= dict.fromkeys(short, "too few periods for a series of their own")

    calendar = list(filter(None, periods))
    parts = _parts(labels, header, calendar, config) or [None] * len(body)
    headings, ids = _row_headings(table, body, labels, header, parts, repeated, config)
    rows = [table.rows[position] for position in body]
    strips = [
        Strip(cells[at], np.full(len(dated), row), part)
        for at, row, part in zip(body, rows, parts, strict=True)
    ]
    drivers = find_named("drivers", config.drivers, headings, "row")
    chosen = (
        find_named("value", config.value, headings, "row")
        if listed(config.value)
        else range(len(body))
    )
    chosen = [at for at in chosen if at not in drivers and (parts[at] or not any(parts))]
    if not chosen:
        raise GreyexpError("every row is a driver. ", remedy("Leave one out of {dataset.drivers}."))
    why = BY_CHOICE if config.value else "no part of the calendar"
    row_reasons = {rows[at]: why for at in set(range(len(body))) - {*chosen, *drivers}}

    described = [f"time: across row {table.rows[time[0]]}"] if time else ["values across"]
    described += (
        [f"id: {', '.join(header[index] or f'column {index + 1}' for index in ids)}"] if ids else []
    )
    column_reasons = {at: reason for at, reason in column_reasons.items() if at not in ids}
    header_rows = [table.rows[at] for at in repeated or range(_first_row(table, time, config))]
    read = {*dated, *ids, *(index for index in labels if not is_numeric(labels[index]))} - set(
        column_reasons
    )
    return Arrangement(
        variables=_variables(strips, headings, chosen),
        groups=groups,
        periods=calendar,
        account=Account(rows, read, header, header_rows, column_reasons, row_reasons),
        described="; ".join(described),
        kind=_kind(bool(time), any(parts)),
        drivers=[Variable([strips[at]._replace(part=None)], headings[at].name) for at in drivers],
        is_across=True,
        has_ids=any(words.mentions(header[index], words.ID) for index in ids),
    )


def _header_rows(
    table: Table, cells: dict[int, Line], time: tuple[int, ...], first: int
) -> set[int]:
    """The rows of periods, and their repeats further down. A row with a label of its own is data."""
    headers = {cells[position] for position in time}
    repeats = [position for position, line in cells.items() if line in headers]
    known = {"", *(cell for position in time for cell in table.row(position)[:first])}
    has_values = table.rows_with_numbers(slice(first, None))
    return {
        position
        for position in repeats
        if known.issuperset(table.row(position)[:first])
        or not (has_values[position] and has_values[position - 1])
    }


def _kind(is_dated: bool, is_calendar: bool) -> str:
    if is_calendar:
        return "a calendar, whose rows divide the period of each column"
    return f"{'periods' if is_dated else 'undated values'} run across, with a row for each series"


def _body(
    table: Table, cells: dict[int, Line], dated: list[int], start: int, repeated: set[int]
) -> list[int]:
    """The rows with values, and the empty series among them; not section titles or repeated headers."""
    has_value = table.rows_with_numbers(dated)
    labels = table.columns[: dated[0]]
    candidates = [
        position for position in range(start, len(table.rows)) if position not in repeated
    ]
    if not has_value[candidates].any():
        raise GreyexpError(
            "has periods across the top but no numbers below. ",
            remedy("Check the file and {dataset.layout}."),
            kind="no_numbers",
        )

    def is_empty_series(position: int) -> bool:
        line, named = cells[position], sum(bool(column[position]) for column in labels)
        if any(map(is_text, line)) or not named:
            return False
        return any(cell and is_missing(cell) for cell in line) or (named == len(labels) > 2)

    return [position for position in candidates if has_value[position] or is_empty_series(position)]


def _header(table: Table, time: tuple[int, ...], first: int) -> list[str]:
    """Each column's heading: the cell in the lowest row of periods, or else the nearest one around it."""
    main = max(time, default=first - 1)
    if main < 0:
        return [""] * len(table.columns)
    rows = [
        table.row(at)
        for at in (main, *time, *range(main + 1, min(first, main + 3)), max(main - 1, 0))
    ]
    rows = [row for row in rows if row is rows[0] or sum(map(bool, row)) > 1]
    return [one_line(next(filter(None, cells), "")) for cells in zip(*rows, strict=True)]


def _label_columns(
    table: Table, body: list[int], periods: Sequence[Period | None], header: list[str]
) -> tuple[Labels, dict[int, str]]:
    """The columns that describe the rows, and why those with numbers are not read as values."""
    dated = [index for index, period in enumerate(periods) if period]
    others = [index for index, period in enumerate(periods) if not period]
    labels: Labels = {}
    reasons = {}
    for index in others:
        cells = take(table.columns[index], body)
        if is_numeric(cells):
            reasons[index] = "under no period"
        is_label = index < dated[0] or (
            header[index] and index > dated[-1] and index not in reasons
        )
        if is_label and any(cells):
            labels[index] = list(map(one_line, filled_down(cells) if len(others) > 1 else cells))
    # More such columns than periods cast doubt on the layout, so they stay unexplained.
    return labels, reasons if len(reasons) <= max(len(dated), 2) else {}


def _groups(
    table: Table,
    time: tuple[int, ...],
    periods: Sequence[Period | None],
    first: int,
    config: DatasetConfig,
) -> tuple[list[Group], list[int]]:
    """Where periods repeat, the headings over them tell series apart. Also gives the columns left over."""
    keys: dict[int, Hashable] = {index: period for index, period in enumerate(periods) if period}
    whole = [Group(np.arange(len(keys)))]
    if len(set(keys.values())) == len(keys) or config.duplicates != "refuse":
        return whole, []
    around = [
        at for at in range(max(min(time) - 3, 0), min(first, max(time) + 4)) if at not in time
    ]
    runs = split_runs(keys, [table.row(at) for at in around])
    spans = {tuple(keys[index] for index in run.positions) for run in runs}
    if (
        len({run.headings for run in runs}) == 1
        and len(spans) > 1
        and len(runs[0].positions) < _NEARLY_ALL * len(keys)
    ):
        return whole, []  # a slip in a heading, which is refused as a repeated period
    least = min(3, max(len(run.positions) for run in runs))
    kept = [run for run in runs if len(run.positions) >= least]
    places = {index: place for place, index in enumerate(keys)}
    groups = []
    for run in kept:
        labels = tuple(filter(None, run.headings))
        name = SEPARATOR.join(labels) if len(kept) > 1 else ""
        groups.append(Group(np.array([places[index] for index in run.positions]), name, labels))
    return groups, [index for run in runs if len(run.positions) < least for index in run.positions]


def _parts(
    labels: Labels, header: list[str], periods: list[Period], config: DatasetConfig
) -> list[Part | None]:
    """Each row's month, quarter or hour, if the table is a calendar. That column then names no series."""
    for index, cells in labels.items():
        parts = find_parts(cells, periods, unit_named([header[index]]))
        is_counter = (
            all(map(str.isdecimal, parts)) and len(labels) > 1 and not unit_named([header[index]])
        )
        if (
            2 * sum(cell in parts for cell in cells) > len(cells)
            and not is_counter
            and not config.value
        ):
            del labels[index]
            return [parts.get(cell) for cell in cells]
    return []


def _row_headings(
    table: Table,
    body: list[int],
    labels: Labels,
    header: list[str],
    parts: list[Part | None],
    repeated: set[int],
    config: DatasetConfig,
) -> tuple[list[Heading], list[int]]:
    """What each row is called, and the columns that the names come from."""
    given = find_named("id", config.id, [Heading(name) for name in header])
    columns = {index: take(table.columns[index], body) for index in given} | labels
    worded = {index: cells for index, cells in labels.items() if not is_numeric(cells)}
    # Row numbers tell any rows apart, so they come last, after titles and the rows above.
    for usable in (worded, labels):
        sections: Line = [""] * len(body)
        if len(set(zip(parts, *(columns[index] for index in given or usable), strict=True))) < len(
            body
        ):
            sections = _sections(table, body, repeated)
        ids = given or _naming_columns(usable, header, list(zip(sections, parts, strict=True)))
        names = [
            SEPARATOR.join(filter(None, (columns[index][at] for index in ids)))
            for at in range(len(body))
        ]
        names = names if any(parts) else _under_parents(names, sections)
        if len(set(zip(sections, names, parts, strict=True))) == len(body) and (
            worded or any(parts)
        ):
            break
    headings = []
    for at, (section, name) in enumerate(zip(sections, names, strict=True)):
        row = f"row {table.rows[body[at]]}"
        unnamed = row if len(body) > 1 and not any(parts) else ""
        cells = tuple(column[at] for column in labels.values())
        headings.append(
            Heading(SEPARATOR.join(filter(None, (section, name))) or unnamed, cells, (section, row))
        )
    return headings, ids


def _sections(table: Table, body: list[int], repeated: set[int]) -> Line:
    """Each row's title. Where the header is repeated, only that starts a section."""
    starts = interruptions(body)
    after_header = [
        at for at in starts[1:] if not repeated.isdisjoint(range(body[at - 1], body[at]))
    ]
    titles = section_titles(table, body, [0, *after_header] if after_header else starts, repeated)
    return titles if len(set(titles)) > 1 else [""] * len(body)


def _under_parents(names: list[str], sections: Line) -> list[str]:
    """Rows such as Goods and Services recur under Exports and Imports. Each takes the name above it."""
    counts = Counter(zip(sections, names, strict=True))
    full, parent = [], ""
    for section, name in zip(sections, names, strict=True):
        is_unique = counts[section, name] == 1
        parent = name if is_unique else parent
        full.append(name if is_unique or not (parent and name) else parent + SEPARATOR + name)
    return full if len(set(zip(sections, full, strict=True))) == len(full) else names


def _naming_columns(
    columns: Labels, header: list[str], context: Sequence[tuple[str, Part | None]]
) -> list[int]:
    """The first column that tells all rows apart, else the fewest that do so together. Labels beat codes."""

    def variety(chosen: Sequence[int]) -> int:
        return len(set(zip(context, *(columns[index] for index in chosen), strict=True)))

    def drawbacks(index: int) -> tuple[bool, ...]:
        cells, heading = columns[index], header[index]
        is_aside = is_numeric(cells) or words.mentions(heading, words.REMARK)
        return (
            is_aside,
            words.mentions(heading, words.CODE),
            are_codes(cells[:: len(cells) // TOP + 1]),
        )

    if variety(()) == len(context) > 1 and any(part for _, part in context):
        return []
    order = sorted(columns, key=drawbacks)
    worded = [index for index in order if not any(drawbacks(index))]
    # Codes and row numbers name the series only where the labels cannot.
    candidates = worded if worded and variety(worded) == len(context) else order
    for index in candidates:
        if variety([index]) == len(context) and (index in worded or not worded):
            return [index]
    ids: list[int] = []
    for index in candidates:
        if variety([*ids, index]) > variety(ids):
            ids.append(index)
    return ids or order[:1]


def _variables(strips: list[Strip], headings: list[Heading], chosen: list[int]) -> list[Variable]:
    """A variable for each row; in a calendar, one for the rows of a name, until their months repeat."""
    variables: dict[Hashable, Variable] = {}
    seen = Counter[Hashable]()
    for at in chosen:
        heading, part = headings[at], strips[at].part
        seen[heading.name, part] += 1
        key = (heading.name, seen[heading.name, part])
        variables.setdefault(key, Variable([], *heading)).strips.append(strips[at])
    return list(variables.values())
