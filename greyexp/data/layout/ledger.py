"""Recognises a ledger, whose rows are transactions and not periods, and finds its dates and amounts.

A ledger may have a million rows. So the usual rules see only a sample, and then only the columns
that they chose are read in full, each different cell once.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from greyexp.data import words
from greyexp.data.calendar import MONTHS_IN, Frequency, Period, Ticks
from greyexp.data.cells import TOP, Line, factorize_rows, take
from greyexp.data.config import DatasetConfig
from greyexp.data.frequency import align, align_to_timetable
from greyexp.data.layout import roles
from greyexp.data.layout.accounts import BY_CHOICE, Account, audit
from greyexp.data.layout.axis import read_axis
from greyexp.data.layout.body import dated_body, rows_with_values
from greyexp.data.layout.candidates import WRITTEN, Layout, find_layouts
from greyexp.data.layout.down import body_columns, described, periods_down
from greyexp.data.layout.header import read_header
from greyexp.data.layout.subdivisions import is_named
from greyexp.data.layout.tables import find_tables
from greyexp.data.numbers import rough_numbers
from greyexp.data.observations import Reading
from greyexp.data.packed import Packed
from greyexp.data.periods import period_in
from greyexp.data.table import Table
from greyexp.data.totals import Ledger, read_totals
from greyexp.errors import GreyexpError

_LONG = 10_000  # rows from which a sample stands for the table
_SAMPLE_ROWS, _SAMPLE_PERIODS, _SAMPLE_GROUPS = 2000, 5, 200
_OPENING = 200  # rows at either end, and as many between, in which the layout is looked for
_FEWEST_ROWS = 5
_EVEN_STEPS = 0.6  # the share of a series' steps that are within a quarter of the usual one
_SLIPS = 0.1  # the share of a series' rows that may repeat a period
_SMOOTH = (
    0.08  # the step, as a share of the values' size, below which they are readings of one level
)
_MINUTES = r":\d\d(?::\d\d(?:[.,]\d+)?)?"
_CLOCK = r"[T, ]*\d\d?:\d\d.*"


def read_long_ledger(sheet: Table, config: DatasetConfig) -> Reading | None:
    """Like `read_ledger`, for a long sheet of which nothing is known yet."""
    if len(sheet.rows) < _LONG:
        return None
    count = len(sheet.rows)
    spread = range(_OPENING, count - _OPENING, count // _OPENING)
    outline = sheet.taking([*range(_OPENING), *spread, *range(count - _OPENING, count)]).unpacked
    try:
        layout, *others = find_layouts(outline, config)
        if layout.is_across or not layout.is_dated or layout.evidence < WRITTEN:
            return None
        opening = list(
            filter(None, periods_down(outline.between(0, _OPENING), layout.time, config))
        )
        has_dates = any(period.unit == "second" for period in opening)
        if not (has_dates or config.resample) or _is_series(opening, are_dates=True):
            return None
        if len(find_tables(outline)) > 1:
            return None
    except GreyexpError:
        return None
    return read_ledger(sheet, [layout, *others], config, is_screening=True)


def read_ledger(
    table: Table, layouts: list[Layout], config: DatasetConfig, is_screening: bool = False
) -> Reading | None:
    """The totals of a ledger, dated as in one of the layouts, the best first; None if the table is no ledger.

    A screening, before the table has been tried as series, gives up sooner.
    """
    if not _allows_ledger(config):
        return None
    try:
        ledger = _find(table, _dating(table, layouts), config, is_screening)
    except GreyexpError:
        return None  # the reading as series names the fault
    return read_totals(ledger, config) if ledger else None


def _allows_ledger(config: DatasetConfig) -> bool:
    """Keys that mend or cut series say that the rows are series."""
    if config.frequency or config.drivers:
        return False
    if config.resample and config.aggregate in ("sum", "count"):
        return config.gaps in ("refuse", "zero") and config.duplicates in ("refuse", "sum")
    is_cut = config.start or config.end or config.select or config.exclude
    return config.gaps == config.duplicates == "refuse" and bool(config.resample or not is_cut)


def _dating(table: Table, layouts: list[Layout]) -> tuple[int, ...]:
    """Of several columns of dates, the one called Date, or else the first: orders come before deliveries."""

    def holds_dates(layout: Layout) -> bool:
        if layout.is_across or not layout.is_dated:
            return False
        period = period_in(table.columns[layout.time[0]][len(table.rows) // 2])
        return bool(period and period.unit == "second")

    dated = [layout.time for layout in layouts if holds_dates(layout) and holds_dates(layouts[0])]
    return min(
        dated or [layouts[0].time], key=lambda time: (not is_named(table.columns[time[0]]), time)
    )


def _find(
    table: Table, time: tuple[int, ...], config: DatasetConfig, is_screening: bool
) -> Ledger | None:
    codes, distinct = _periods_of_rows(table, time, config)
    units = {period.unit for period in distinct if period}
    if len(units) != 1 or "index" in units or not (config.resample or "second" in units):
        return None
    is_dated = np.array(list(map(bool, distinct)))[codes]
    ticks = np.array([period.tick if period else 0 for period in distinct])[codes]
    if is_screening and not config.resample and _is_grid(ticks[is_dated]):
        return None
    sample = table.taking(_sampled(ticks, is_dated, config)).unpacked
    if not (found := _columns_of(sample, time, config)):
        return None
    account, ids, values = found
    rows = np.fromiter(table.rows, np.int64, len(table.rows))
    body = np.flatnonzero(is_dated & (account.rows[0] <= rows) & (rows <= account.rows[-1]))
    is_unbroken = np.ptp(body) < len(body)
    positions = range(body[0], body[-1] + 1) if is_unbroken else body.tolist()
    titles = [name or f"column {index + 1}" for index, name in enumerate(account.headings)]
    return Ledger(
        Frequency(units.pop()),
        ticks[body],
        rows[body],
        labels=[take(table.columns[index], positions) for index in ids],
        amounts=[(titles[index], take(table.columns[index], positions)) for index in values],
        delimiter=table.delimiter,
        reading=Reading(
            series=[],
            columns=described(titles, time=time, id=ids, value=values),
            notes=tuple(audit(sample, account)[1]),
            cells=(sample.extent(account.header_rows, account.rows),),
        ),
    )


def _columns_of(
    sample: Table, time: tuple[int, ...], config: DatasetConfig
) -> tuple[Account, list[int], list[int]] | None:
    """The rows of data, the columns that split the totals, and those of amounts; None for no ledger."""
    found = periods_down(sample, time, config)
    is_dated = np.array(list(map(bool, found)))
    is_count = config.aggregate == "count" or not rows_with_values(sample, time)[is_dated].any()
    body = dated_body(_with_ones(sample, is_dated) if is_count else sample, time, found)
    header = read_header(sample, body.positions, time, config)
    columns, headings = body_columns(sample, body, header)
    periods = list(filter(None, take(found, body.positions)))
    reasons: dict[int, str] = {}
    if is_count:
        ids = roles.find_named("id", config.id, headings)
        values = roles.find_named("value", config.value, headings)
        is_ledger = config.aggregate == "count" or _are_transactions(
            periods, [np.arange(len(periods))], config
        )
    else:
        role = roles.assign(columns, headings, time, periods, config)
        values, reasons = _amounts(role, columns, header.names, config)
        is_ledger = _are_transactions(periods, role.groups, config)
        if not config.resample and _are_readings(
            periods, [columns[index] for index in role.values]
        ):
            is_ledger = False
        is_split = config.id or (
            config.gaps == "zero" and _are_filled_series(periods, role.groups, config)
        )
        ids = list(role.ids) if is_split else []
    # Titles between the rows make a column that the file does not have.
    if not is_ledger or max([*ids, *values, 0]) >= len(sample.columns):
        return None
    read = {*time, *ids, *values}
    reasons = dict.fromkeys(set(range(len(sample.columns))) - read, BY_CHOICE) | reasons
    header_rows = [] if header.position is None else [sample.rows[header.position]]
    return (
        Account(
            take(sample.rows, body.positions),
            read,
            header.names,
            header_rows,
            reasons,
            body.reasons,
        ),
        ids,
        values,
    )


def _with_ones(table: Table, is_dated: np.ndarray) -> Table:
    """Rows count even if they hold no number. So each gets one, from the first with a date to the last."""
    first, last = np.flatnonzero(is_dated)[[0, -1]]
    ones = ["1" if first <= position <= last else "" for position in range(len(table.rows))]
    return replace(table, columns=[*table.columns, ones])


def _periods_of_rows(
    table: Table, time: tuple[int, ...], config: DatasetConfig
) -> tuple[Ticks, list[Period | None]]:
    """For each row, the place of its period in a list. In a long table, the times of day are cut off."""
    if len(table.rows) >= _LONG and config.aggregate not in ("first", "last"):
        lines = [_coarser(table.columns[index], config.resample == "hourly") for index in time]
        lines = [line for line in lines if line[len(line) // 2]] or lines
        codes, distinct = factorize_rows(lines)
        periods = read_axis(distinct, config)
        # Otherwise the rows may take their periods from those above them.
        if np.array([period is None for period in periods])[codes].sum() < 2 * TOP:
            return codes, periods
    return np.arange(len(table.rows)), periods_down(table.unpacked, time, config)


def _coarser(line: Line, keeps_hours: bool) -> Line:
    pattern, replacement = (_MINUTES, ":00") if keeps_hours else (_CLOCK, "")
    if not re.search(_CLOCK, line[len(line) // 2]):
        return line
    if isinstance(line, Packed):
        return line.replace(pattern, replacement)
    return [re.sub(pattern, replacement, cell, count=1) for cell in line]


def _is_grid(ticks: Ticks) -> bool:
    """Whether each period has as many rows, as in most panels. This spares them the look at a sample."""
    return not np.ptp(np.unique(ticks, return_counts=True)[1])


def _sampled(ticks: Ticks, is_dated: np.ndarray, config: DatasetConfig) -> Sequence[int]:
    """The rows around the data, and all those of the latest periods, in which a panel shows its grid."""
    if len(ticks) < _LONG or config.gaps != "refuse" or config.duplicates != "refuse":
        return range(len(ticks))
    periods, counts = np.unique(ticks[is_dated], return_counts=True)
    taken = max(int(np.searchsorted(np.cumsum(counts[::-1]), _SAMPLE_ROWS)) + 1, _SAMPLE_PERIODS)
    is_sampled = ~is_dated | (ticks >= periods[-taken:][0])
    is_sampled[:TOP] = is_sampled[-TOP:] = True
    is_sampled[np.flatnonzero(is_dated)[[0, -1]]] = True
    return np.flatnonzero(is_sampled).tolist()


def _are_transactions(periods: list[Period], groups: list[Ticks], config: DatasetConfig) -> bool:
    """Whether most rows belong to no series, however their labels sort them."""
    distinct = tuple(set(periods))
    if len(periods) < _FEWEST_ROWS or len(distinct) < 3:
        return False
    are_dates = align(distinct, None).frequency.unit not in MONTHS_IN
    groups = groups[:: len(groups) // _SAMPLE_GROUPS + 1]
    in_series = sum(
        len(group) for group in groups if _is_series(take(periods, group.tolist()), are_dates)
    )
    # Sparse panels of months or years are common, so only the user's keys make a ledger of those.
    return 2 * in_series < sum(map(len, groups)) and bool(are_dates or config.resample)


def _is_series(periods: Sequence[Period], are_dates: bool) -> bool:
    """Whether the periods come once each and, if they are dates, mostly at even steps."""
    if len(periods) < 3:
        return False
    frequency, ticks, _ = align_to_timetable(tuple(periods))
    steps = np.diff(ticks)
    if (steps == 0).sum() > max(_SLIPS * len(periods), 1):
        return False
    if not are_dates or frequency.unit == "business":
        return True
    usual = np.median(steps)
    return bool(np.mean(np.abs(steps - usual) <= usual / 4) >= _EVEN_STEPS)


def _are_readings(periods: list[Period], columns: list[Line]) -> bool:
    """Quotes, rates and meter readings come at odd times too, but one at a time, and each near the last."""
    if len(set(periods)) < (1 - _SLIPS) * len(periods):
        return False
    for cells in columns:
        values = rough_numbers(cells[:_SAMPLE_ROWS])
        values = values[~np.isnan(values)]
        steps = np.abs(np.diff(values))
        if not steps.any() or np.median(steps[steps > 0]) > _SMOOTH * np.percentile(
            np.abs(values), 75
        ):
            return False
    return True


def _are_filled_series(periods: list[Period], groups: list[Ticks], config: DatasetConfig) -> bool:
    """Whether the user's keys for gaps and repeats make series of what the labels sort."""
    counts = [len(set(take(periods, group.tolist()))) for group in groups]
    is_settled = config.duplicates == "sum" or sum(counts) == len(periods)
    return is_settled and bool(np.median(counts) > 2)


def _amounts(
    role: roles.Roles, columns: list[Line], names: list[str], config: DatasetConfig
) -> tuple[list[int], dict[int, str]]:
    """The columns whose sums mean something, and why the other numbers are left out."""
    if config.value:
        return role.values, {}
    reasons = {}
    for index in role.values:
        cells, last_word = columns[index], words.last_word(names[index])
        numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 19]
        counts_up = len(numbers) == len(cells) > 2 and np.median(np.abs(np.diff(numbers))) == 1
        if last_word in words.IDENTIFIER or (
            counts_up and len(set(cells)) == len(cells) and index == 0
        ):
            reasons[index] = "numbers that are labels (dataset.value reads them)"
    amounts = [index for index in role.values if index not in reasons]
    rates = [index for index in amounts if words.last_word(names[index]) in words.RATE]
    rates = [index for index in rates if not words.mentions(names[index], words.TOTAL)]
    if len(rates) < len(amounts) and (config.aggregate == "sum" or not config.resample):
        reasons |= dict.fromkeys(rates, "prices, rates or balances (dataset.value adds them up)")
    return [index for index in amounts if index not in reasons], role.reasons | reasons
