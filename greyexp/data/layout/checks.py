"""Checks a reading by its result: whether it accounts for every number, and whether it looks right.

What is seldom right gets a note, with keys that may read the table better.
"""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from greyexp.data import words
from greyexp.data.calendar import Period, year_of
from greyexp.data.cells import thinned
from greyexp.data.config import DatasetConfig
from greyexp.data.frequency import BY_NAME
from greyexp.data.layout.arrangement import BY_CHOICE, NOT_IN_SERIES, Arrangement, Usage
from greyexp.data.layout.candidates import Layout
from greyexp.data.numbers import is_number
from greyexp.data.observations import Observations, few, plural, quoted
from greyexp.data.periods import YEAR_IN_TEXT, period_in
from greyexp.data.table import Table
from greyexp.notes import Note, remedy, suggestion

# Fewer numbers than this, away from the data, are a date of release or a footnote's mark.
_SMALLEST_BLOCK = 3
_SAMPLE = 200  # series whose names are looked at
_MOST_NOTES = 3  # on periods
_WORD = re.compile(r"[^\W\d]{2}")


def account_for_numbers(table: Table, usage: Usage) -> tuple[float, list[str]]:
    """The share of a table's numbers that are explained, and notes on all that is left out.

    A number is explained if it is read, or left out for a reason.
    """
    rows = np.array(table.rows)
    is_data = np.isin(rows, usage.rows)
    unexplained = table.numbers.copy()
    for column in usage.columns.union(usage.column_reasons):
        unexplained[column, is_data] = False
    unexplained[:, np.isin(rows, [*usage.header_rows, *usage.row_reasons])] = False
    share = 1 - unexplained.sum() / max(int(table.numbers.sum()), 1)

    stray_columns = np.flatnonzero(unexplained[:, is_data].any(axis=1)).tolist()
    stray_rows = rows[_stray_rows(unexplained, is_data)].tolist()
    column_reasons = dict.fromkeys(stray_columns, NOT_IN_SERIES) | usage.column_reasons
    row_reasons = usage.row_reasons | dict.fromkeys(stray_rows, NOT_IN_SERIES)
    messages = _columns_left_out(usage.headings, column_reasons)
    messages += _rows_left_out(table, row_reasons)
    return float(share), [Note(message, kind="left_out") for message in messages]


def _stray_rows(unexplained: NDArray[np.bool_], is_data: NDArray[np.bool_]) -> list[int]:
    """The other rows with unexplained numbers, if they touch the data or make up a block."""
    counts = np.where(is_data, 0, unexplained.sum(axis=0))
    positions = np.flatnonzero(counts)
    if not len(positions):
        return []
    block_starts = np.flatnonzero(np.diff(positions) > 1) + 1
    strays = []
    for block in np.split(positions, block_starts):
        touches_data = is_data[max(block[0] - 1, 0) : block[-1] + 2].any()
        if touches_data or counts[block].sum() >= _SMALLEST_BLOCK:
            strays += block.tolist()
    return strays


def _by_reason(reasons: dict[int, str]) -> dict[str, list[int]]:
    grouped: dict[str, list[int]] = {}
    for line, reason in sorted(reasons.items()):
        if reason != BY_CHOICE:
            grouped.setdefault(reason, []).append(line)
    return grouped


def _columns_left_out(headings: Sequence[str], reasons: dict[int, str]) -> list[str]:
    messages = []
    for reason, columns in _by_reason(reasons).items():
        names = [quoted(headings[at]) if headings[at] else str(at + 1) for at in columns]
        messages.append(f"Left out {plural('column', len(names))} {few(names, 6)}: {reason}.")
    return messages


def _rows_left_out(table: Table, reasons: dict[int, str]) -> list[str]:
    messages = []
    for reason, rows in _by_reason(reasons).items():
        cells = table.row(table.rows.index(rows[0]))
        first_cell = quoted(next(filter(None, cells)))
        more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
        messages.append(f"Left out row {rows[0]} ({first_cell}){more}: {reason}.")
    return messages


def notes_on_periods(table: Table, layout: Layout, periods: Sequence[Period | None]) -> list[Note]:
    """Notes on periods that are unlike the others, and on later ones that were not read."""
    if not layout.is_dated:
        return []
    line = table.row(layout.time[0]) if layout.is_across else table.columns[layout.time[0]]
    has_values = table.columns_with_numbers() if layout.is_across else table.rows_with_numbers()
    period_by_cell = dict(itertools.compress(zip(line, periods, strict=True), has_values.tolist()))
    distinct = set(filter(None, period_by_cell.values())) or set(filter(None, periods))
    units = Counter(period.unit for period in distinct)
    latest = [max(period for period in distinct if period.unit == unit) for unit in units]
    last_year = max(map(year_of, latest))

    notes = []
    for cell, period in period_by_cell.items():
        if not period:
            if _names_year_after(cell, last_year):
                message = (
                    f"The latest period may be left out: {quoted(cell)} was not read as one. "
                    "If it is one, write it as the others are."
                )
                notes.append(Note(message, kind="latest_left_out"))
        elif len(layout.time) > 1:
            continue  # the cell holds only a part of its period
        elif period.unit != "year" and 2 * units[period.unit] < units["year"]:
            notes.append(Note(f"Took {quoted(cell)} for a part of a year.", kind="odd_period"))
        elif _WORD.search(cell) and YEAR_IN_TEXT.search(cell) and not period_in(cell):
            message = f"Took {quoted(cell)} for the period that it names."
            notes.append(Note(message, kind="worded_period"))
    return notes[:_MOST_NOTES]


def _names_year_after(cell: str, last_year: int) -> bool:
    year = None if is_number(cell) else YEAR_IN_TEXT.search(cell)
    return year is not None and int(year[0]) > last_year


def notes_on_lengths(series: list[Observations], config: DatasetConfig) -> list[Note]:
    """A note if most series have a point or two, as when transactions are taken for series."""
    short = sum(len(each.periods) < 3 for each in series)
    if len(series) < 3 or 2 * short <= len(series):
        return []
    message = (
        f"Most of the {len(series):,} series have only a point or two, so the table may be misread."
    )
    timelines = {each.periods for each in series if each.periods}
    if len(timelines) <= 2:
        return [Note(message, kind="short_series")]
    # Totals keep the table's own frequency, and dates are added up by month.
    units = {periods[0].unit for periods in timelines} - {"second"}
    resample = next((name for name, each in BY_NAME.items() if units == {each.unit}), "monthly")
    totals = suggestion(config.advice(resample=resample, aggregate="sum", id="none"))
    return [Note(message, totals, kind="short_series")]


def notes_on_names(
    series: list[Observations], arrangement: Arrangement, config: DatasetConfig
) -> list[Note]:
    """Notes on names of series that look like values, periods or months."""
    if config.id or config.value or len(series) < 2:
        return []
    sample = thinned(series, _SAMPLE)
    names = [each.name for each in sample]
    units = {period.unit for each in sample for period in each.periods[:1]}
    numbers = [quoted(name) for name in names if is_number(name)]
    with_years = [name for name in names if YEAR_IN_TEXT.search(name)]

    notes = []
    if not arrangement.has_ids and 2 * len(numbers) >= len(names):
        message = f"Series are named by bare numbers ({few(numbers, 3)}). "
        advice = remedy("If those are no names, set {dataset.header} or {dataset.range}.")
        notes.append(Note(message, advice, kind="numbers_as_names"))
    elif units == {"index"} and not arrangement.is_across and 2 * len(with_years) > len(names):
        message = f"Names such as {quoted(names[-1])} hold a year, but are no known periods."
        advice = suggestion(config.advice(layout="across", time="none"))
        notes.append(Note(message, advice, kind="periods_as_names"))

    labels = _twelve_labels(series, arrangement) if units == {"year"} else []
    if labels:
        message = (
            f"The twelve labels {few(labels, 3)} recur within each year, and were taken for "
            "series. If they are months, number them from 1 to 12."
        )
        in_order = suggestion(config.advice(time="none", id="none", season=12))
        notes.append(Note(message, in_order if arrangement.has_ids else "", kind="dozen_labels"))
    return notes


def _twelve_labels(series: list[Observations], arrangement: Arrangement) -> list[str]:
    """The labels of a column, or the headings, quoted, if they are twelve apart from a total."""
    rows = series[0].rows
    # A series that has all its years in one block of rows is no month.
    is_one_block = not arrangement.is_across and len(rows) > 1 and abs(rows[1] - rows[0]) <= 1
    if arrangement.has_ids and is_one_block:
        return []
    for level in range(min(len(each.labels) for each in series)):
        labels = dict.fromkeys(each.labels[level] for each in series)
        if len(labels) > 13:
            continue
        parts = [label for label in labels if not words.mentions(label, words.TOTAL)]
        # Two or three capitals are the code of a state or a currency.
        if len(parts) == 12 and not re.fullmatch(r"[A-Z]{2,3}", parts[0]):
            return [quoted(label) for label in parts]
    return []
