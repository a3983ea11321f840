"""Recognises a *ledger*, whose rows are transactions and not periods, and finds its columns.

`data/totals.py` then adds the amounts up. A ledger may have a million rows. So the usual rules see
only a sample, and then only the columns that they chose are read in full, each distinct cell once.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.data import words
from greyexp.data.calendar import MONTHS_IN, Frequency, Period, Ticks
from greyexp.data.cells import TOP, Line, factorize_rows, take, thinned
from greyexp.data.config import DatasetConfig
from greyexp.data.frequency import align, align_to_timetable
from greyexp.data.layout.arrangement import BY_CHOICE, Usage
from greyexp.data.layout.axis import read_axis
from greyexp.data.layout.body import dated_body, rows_with_values
from greyexp.data.layout.candidates import FULL_EVIDENCE, Layout, find_layouts
from greyexp.data.layout.checks import account_for_numbers
from greyexp.data.layout.down import body_columns, column_titles, describe_columns, periods_down
from greyexp.data.layout.header import read_header
from greyexp.data.layout.roles import Roles, assign_roles, find_named
from greyexp.data.layout.subdivisions import has_heading
from greyexp.data.layout.tables import find_tables
from greyexp.data.numbers import rough_numbers
from greyexp.data.observations import Reading
from greyexp.data.packed import Packed
from greyexp.data.periods import period_in
from greyexp.data.table import Table
from greyexp.data.totals import Ledger, read_totals
from greyexp.errors import GreyexpError

_LONG = 10_000  # rows from which a sample stands for the table
_EXCERPT = 200  # rows at either end, and as many between, in which the layout is looked for
# The sample has the latest periods, until there are enough both of rows and of periods.
_SAMPLE_ROWS = 2000
_SAMPLE_PERIODS = 5
_SAMPLE_GROUPS = 200

_FEWEST_ROWS = 5
_EVEN_STEPS = 0.6  # the share of a series' steps that are within a quarter of the usual one
_MOST_REPEATS = 0.1  # the share of a series' rows that may repeat a period
_SMOOTH = 0.08  # values whose usual step is below this share of their size follow one level

_MINUTES = r":\d\d(?::\d\d(?:[.,]\d+)?)?"
_CLOCK = r"[T, ]*\d\d?:\d\d.*"


class _Columns(NamedTuple):
    """The columns of a ledger, by index."""

    ids: list[int]  # that split the totals into series
    amounts: list[int]
    usage: Usage


def read_long_ledger(sheet: Table, config: DatasetConfig) -> Reading | None:
    """The totals of a long sheet that is plainly a ledger, without trying it as series first."""
    count = len(sheet.rows)
    if count < _LONG:
        return None
    middle = range(_EXCERPT, count - _EXCERPT, count // _EXCERPT)
    excerpt = sheet.taking([*range(_EXCERPT), *middle, *range(count - _EXCERPT, count)]).unpacked
    try:
        layouts = find_layouts(excerpt, config)
        if not _opens_like_ledger(excerpt, layouts[0], config) or len(find_tables(excerpt)) > 1:
            return None
    except GreyexpError:
        return None
    return read_ledger(sheet, layouts, config, is_first_try=True)


def _opens_like_ledger(table: Table, layout: Layout, config: DatasetConfig) -> bool:
    if layout.is_across or not layout.is_dated or layout.evidence < FULL_EVIDENCE:
        return False
    periods = list(filter(None, periods_down(table.between(0, _EXCERPT), layout.time, config)))
    has_dates = any(period.unit == "second" for period in periods)
    return bool(has_dates or config.resample) and not _is_series(periods, are_dates=True)


def read_ledger(
    table: Table, layouts: list[Layout], config: DatasetConfig, is_first_try: bool = False
) -> Reading | None:
    """The totals of a ledger; None if the table is none. `layouts` has the best first.

    A first try, before the table has been read as series, gives up sooner.
    """
    if not _keys_allow_ledger(config):
        return None
    try:
        ledger = _find_ledger(table, _time_columns(table, layouts), config, is_first_try)
    except GreyexpError:
        return None  # the reading as series names the fault
    return read_totals(ledger, config) if ledger else None


def _keys_allow_ledger(config: DatasetConfig) -> bool:
    """Whether the user's keys fit a ledger. Those that mend or cut series say that it is none."""
    if config.frequency or config.drivers:
        return False
    if config.resample and config.aggregate in ("sum", "count"):
        return config.gaps in ("refuse", "zero") and config.duplicates in ("refuse", "sum")
    if config.gaps != "refuse" or config.duplicates != "refuse":
        return False
    is_cut = config.start or config.end or config.select or config.exclude
    return bool(config.resample or not is_cut)


def _time_columns(table: Table, layouts: list[Layout]) -> tuple[int, ...]:
    """The column called Date, or else the first with dates, as orders come before deliveries."""

    def holds_dates(layout: Layout) -> bool:
        if layout.is_across or not layout.is_dated:
            return False
        period = period_in(table.columns[layout.time[0]][len(table.rows) // 2])
        return period is not None and period.unit == "second"

    if not holds_dates(layouts[0]):
        return layouts[0].time
    dated = [layout.time for layout in layouts if holds_dates(layout)]
    headed = [time for time in dated if has_heading(table.columns[time[0]])]
    return min(headed or dated)


def _find_ledger(
    table: Table, time: tuple[int, ...], config: DatasetConfig, is_first_try: bool
) -> Ledger | None:
    codes, periods = _periods_of_rows(table, time, config)
    units = {period.unit for period in periods if period}
    if len(units) != 1 or "index" in units or not (config.resample or "second" in units):
        return None
    is_dated = np.array(list(map(bool, periods)))[codes]
    ticks = np.array([period.tick if period else 0 for period in periods])[codes]
    if is_first_try and not config.resample and _is_grid(ticks[is_dated]):
        return None  # most panels are grids, and this spares them the slower checks
    sample = table.taking(_sample_positions(ticks, is_dated, config)).unpacked
    columns = _ledger_columns(sample, time, config)
    if not columns:
        return None

    ids, amounts, usage = columns
    rows = np.fromiter(table.rows, np.int64, len(table.rows))
    body = np.flatnonzero(is_dated & (usage.rows[0] <= rows) & (rows <= usage.rows[-1]))
    is_unbroken = np.ptp(body) < len(body)
    positions = range(body[0], body[-1] + 1) if is_unbroken else body.tolist()
    titles = column_titles(usage.headings)
    _, left_out = account_for_numbers(sample, usage)
    return Ledger(
        Frequency(units.pop()),
        ticks[body],
        rows[body],
        labels=[take(table.columns[index], positions) for index in ids],
        amounts=[(titles[index], take(table.columns[index], positions)) for index in amounts],
        delimiter=table.delimiter,
        reading=Reading(
            series=[],
            columns=describe_columns(titles, time=time, id=ids, value=amounts),
            notes=tuple(left_out),
            cells=(sample.extent(usage.header_rows, usage.rows),),
        ),
    )


def _ledger_columns(sample: Table, time: tuple[int, ...], config: DatasetConfig) -> _Columns | None:
    """The columns of a ledger, from a sample of its rows; None if they are no transactions."""
    row_periods = periods_down(sample, time, config)
    is_dated = np.array(list(map(bool, row_periods)))
    counts_rows = config.aggregate == "count" or not rows_with_values(sample, time)[is_dated].any()
    body = dated_body(_with_ones(sample, is_dated) if counts_rows else sample, time, row_periods)
    header = read_header(sample, body.positions, time, config)
    columns, headings = body_columns(sample, body, header)
    periods = list(filter(None, take(row_periods, body.positions)))

    reasons: dict[int, str] = {}
    if counts_rows:
        ids = find_named("id", config.id, headings)
        amounts = find_named("value", config.value, headings)
        all_rows = np.arange(len(periods))
        if config.aggregate != "count" and not _are_transactions(periods, [all_rows], config):
            return None
    else:
        roles = assign_roles(columns, headings, time, periods, config)
        amounts, reasons = _amounts(roles, columns, header.names, config)
        if not _are_transactions(periods, roles.groups, config):
            return None
        values = [columns[index] for index in roles.values]
        if not config.resample and _follow_a_level(periods, values):
            return None
        is_split = config.id or _are_series_with_zeros(periods, roles.groups, config)
        ids = list(roles.ids) if is_split else []

    in_file = set(range(len(sample.columns)))  # unlike a column of section titles
    if not in_file.issuperset([*ids, *amounts]):
        return None
    read = {*time, *ids, *amounts}
    usage = Usage(
        rows=take(sample.rows, body.positions),
        columns=read,
        headings=header.names,
        header_rows=header.row_numbers(sample),
        column_reasons=dict.fromkeys(in_file - read, BY_CHOICE) | reasons,
        row_reasons=body.reasons,
    )
    return _Columns(ids, amounts, usage)


def _with_ones(table: Table, is_dated: NDArray[np.bool_]) -> Table:
    """The table with a column of ones, so that rows without a number count as data too."""
    first, last = np.flatnonzero(is_dated)[[0, -1]]
    ones = ["1" if first <= position <= last else "" for position in range(len(table.rows))]
    return replace(table, columns=[*table.columns, ones])


def _periods_of_rows(
    table: Table, time: tuple[int, ...], config: DatasetConfig
) -> tuple[Ticks, list[Period | None]]:
    """For each row, the place of its period in a list, and that list."""
    # Without their times of day, the rows of a long table have few distinct periods to read.
    if len(table.rows) >= _LONG and config.aggregate not in ("first", "last"):
        keeps_hours = config.resample == "hourly"
        lines = [_without_clock(table.columns[index], keeps_hours) for index in time]
        lines = [line for line in lines if line[len(line) // 2]] or lines
        codes, distinct = factorize_rows(lines)
        periods = read_axis(distinct, config)
        undated_rows = np.array([period is None for period in periods])[codes].sum()
        # A few are a header or a footer. Many must take their periods from the rows above.
        if undated_rows < 2 * TOP:
            return codes, periods
    return np.arange(len(table.rows)), periods_down(table.unpacked, time, config)


def _without_clock(line: Line, keeps_hours: bool) -> Line:
    if not re.search(_CLOCK, line[len(line) // 2]):
        return line
    pattern, replacement = (_MINUTES, ":00") if keeps_hours else (_CLOCK, "")
    if isinstance(line, Packed):
        return line.replace(pattern, replacement)
    return [re.sub(pattern, replacement, cell, count=1) for cell in line]


def _is_grid(ticks: Ticks) -> bool:
    """Whether each period has the same number of rows."""
    _, counts = np.unique(ticks, return_counts=True)
    return not np.ptp(counts)


def _sample_positions(
    ticks: Ticks, is_dated: NDArray[np.bool_], config: DatasetConfig
) -> Sequence[int]:
    """The rows around the data, and all rows of the latest periods, which show a panel's grid."""
    if len(ticks) < _LONG or config.gaps != "refuse" or config.duplicates != "refuse":
        return range(len(ticks))
    periods, counts = np.unique(ticks[is_dated], return_counts=True)
    for_enough_rows = int(np.searchsorted(np.cumsum(counts[::-1]), _SAMPLE_ROWS)) + 1
    latest = periods[-max(for_enough_rows, _SAMPLE_PERIODS) :]
    is_sampled = ~is_dated | (ticks >= latest[0])
    is_sampled[:TOP] = is_sampled[-TOP:] = True
    first_and_last = np.flatnonzero(is_dated)[[0, -1]]
    is_sampled[first_and_last] = True
    return np.flatnonzero(is_sampled).tolist()


def _are_transactions(periods: list[Period], groups: list[Ticks], config: DatasetConfig) -> bool:
    """Whether most rows belong to no series, even as their labels group them."""
    distinct = tuple(set(periods))
    if len(periods) < _FEWEST_ROWS or len(distinct) < 3:
        return False
    are_dates = align(distinct, None).frequency.unit not in MONTHS_IN
    sample = [take(periods, group.tolist()) for group in thinned(groups, _SAMPLE_GROUPS)]
    in_series = sum(len(group) for group in sample if _is_series(group, are_dates))
    # Sparse panels of months or years are common, so only the user's keys make a ledger of those.
    return 2 * in_series < sum(map(len, sample)) and bool(are_dates or config.resample)


def _is_series(periods: Sequence[Period], are_dates: bool) -> bool:
    """Whether the periods come once each and, if they are dates, mostly at even steps."""
    if len(periods) < 3:
        return False
    frequency, ticks, _ = align_to_timetable(tuple(periods))
    steps = np.diff(ticks)
    if (steps == 0).sum() > max(_MOST_REPEATS * len(periods), 1):
        return False
    if not are_dates or frequency.unit == "business":
        return True
    usual = np.median(steps)
    return bool(np.mean(np.abs(steps - usual) <= usual / 4) >= _EVEN_STEPS)


def _follow_a_level(periods: list[Period], columns: list[Line]) -> bool:
    """Whether values come one at a time and each near the last, as quotes and meter readings do."""
    if len(set(periods)) < (1 - _MOST_REPEATS) * len(periods):
        return False
    for cells in columns:
        values = rough_numbers(cells[:_SAMPLE_ROWS])
        values = values[~np.isnan(values)]
        steps = np.abs(np.diff(values))
        if not steps.any():
            return False
        size = np.percentile(np.abs(values), 75)
        if np.median(steps[steps > 0]) > _SMOOTH * size:
            return False
    return True


def _are_series_with_zeros(
    periods: list[Period], groups: list[Ticks], config: DatasetConfig
) -> bool:
    """Whether `dataset.gaps=zero`, with the rule for repeats, makes a series of each group."""
    if config.gaps != "zero":
        return False
    lengths = [len(set(take(periods, group.tolist()))) for group in groups]
    are_repeats_settled = config.duplicates == "sum" or sum(lengths) == len(periods)
    return are_repeats_settled and bool(np.median(lengths) > 2)


def _amounts(
    roles: Roles, columns: list[Line], names: list[str], config: DatasetConfig
) -> tuple[list[int], dict[int, str]]:
    """The columns whose sums mean something, and why the other numbers are left out."""
    if config.value:
        return roles.values, {}
    reasons = {}
    for index in roles.values:
        is_headed_id = words.last_word(names[index]) in words.IDENTIFIER
        if is_headed_id or (index == 0 and _are_serial_numbers(columns[index])):
            reasons[index] = "numbers that are labels (dataset.value reads them)"
    amounts = [index for index in roles.values if index not in reasons]
    rates = [index for index in amounts if _is_rate(names[index])]
    if len(rates) < len(amounts) and (config.aggregate == "sum" or not config.resample):
        reasons |= dict.fromkeys(rates, "prices, rates or balances (dataset.value adds them up)")
    return [index for index in amounts if index not in reasons], roles.reasons | reasons


def _are_serial_numbers(cells: Line) -> bool:
    if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    steps = np.abs(np.diff([int(cell) for cell in cells]))
    return len(set(cells)) == len(cells) and bool(np.median(steps) == 1)


def _is_rate(name: str) -> bool:
    """Whether a heading is like "Unit price", but not "Total price"."""
    return words.last_word(name) in words.RATE and not words.mentions(name, words.TOTAL)
