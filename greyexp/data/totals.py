"""Adds up the rows of a ledger by period. `layout/ledger.py` recognises one.

A ledger has a row for each transaction. Each row goes into one *slot* of a table that has a line
for each group of labels and a column for each period, and the rows of a slot are aggregated.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from greyexp.config import limits
from greyexp.data.calendar import DAY, MONTHS_IN, Frequency, Period, Ticks
from greyexp.data.cells import Line, factorize, factorize_rows, one_line
from greyexp.data.cleaning import aggregate
from greyexp.data.config import DatasetConfig, Resampling
from greyexp.data.names import SEPARATOR
from greyexp.data.numbers import is_missing
from greyexp.data.observations import Observations, Reading, counted
from greyexp.data.transforms import target_frequency
from greyexp.data.values import read_values
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy, suggestion
from greyexp.numerics.arrays import Array

# The periods that are advised for a ledger that spans at least so many days.
_ADVISED: dict[Resampling, int] = {"monthly": 90, "weekly": 50, "daily": 2, "hourly": 0}
# With these, a period without rows is zero. With the others it is missing.
_ADDITIVE = ("sum", "count")
# The share of a period at either end that may pass without rows, and without a note.
_MOST_IDLE = 0.3
_LONGEST_PERIOD = 366  # days


@dataclass(frozen=True)
class Ledger:
    """Transactions, in the file's order."""

    unit: Frequency  # of the ticks: seconds, months, quarters, halves or years
    ticks: Ticks
    rows: Ticks
    labels: list[Line]  # the columns that split the totals
    amounts: list[tuple[str, Line]]  # with their headings; without any, the rows are counted
    delimiter: str | None
    reading: Reading  # which cells these are, without series yet


class _Amounts(NamedTuple):
    """One column of a ledger as numbers."""

    heading: str
    values: Array
    faults: dict[int, str]  # why a row could not be read, by its position


@dataclass(frozen=True)
class _Slots:
    """Where each row of a ledger goes. Slots are numbered line by line."""

    groups: list[tuple[str, ...]]  # the labels of each line
    periods: tuple[Period, ...]  # of the columns
    of_rows: Ticks
    order: Ticks  # that sorts the rows by their slots


def read_totals(ledger: Ledger, config: DatasetConfig) -> Reading:
    """The totals that the keys ask for.

    Without such keys it gives the likeliest totals, which may be shown but carry a refusal.
    """
    if config.resample and (ledger.amounts or config.aggregate == "count"):
        return _totals(ledger, config)
    days = np.ptp(ledger.unit.seconds(ledger.ticks)) / DAY
    advised = next(name for name, least in _ADVISED.items() if days >= least)
    keys: dict[str, Any] = {
        "resample": config.resample or advised,
        "aggregate": "sum" if ledger.amounts else "count",
    }
    refusal = Note(
        f"is a ledger: its {len(ledger.rows):,} rows are transactions, "
        "which need adding up by period. ",
        remedy("{dataset.id} splits the totals by a column."),
        suggestion(config.advice(**keys)),
        kind="ledger",
    )
    return replace(_totals(ledger, replace(config, **keys)), refusal=refusal)


def _totals(ledger: Ledger, config: DatasetConfig) -> Reading:
    seconds = ledger.unit.seconds(ledger.ticks)
    target = _target(ledger, seconds, config)
    # Many rows share a moment, so each distinct one is converted once.
    moments, moment_of_row = np.unique(seconds, return_inverse=True)
    ticks = target.ticks_at(moments)
    calendar = np.arange(ticks[0], ticks[-1] + 1, target.step)
    column_of_row = ((ticks - ticks[0]) // target.step)[moment_of_row]

    group_of_row, groups = _groups(ledger)
    if len(calendar) > limits.SERIES_LENGTH or len(calendar) * len(groups) > limits.CELLS:
        raise GreyexpError(
            f"would give {len(groups):,} series of {len(calendar):,} periods, past the limit. ",
            remedy("Check its dates, {dataset.resample} and {dataset.id}."),
            kind="limit",
        )
    slot_of_row = group_of_row * len(calendar) + column_of_row
    if config.aggregate in ("first", "last"):
        order = np.lexsort((seconds, slot_of_row))  # by time within a slot
    else:
        order = np.argsort(slot_of_row, kind="stable")
    slots = _Slots(groups, _periods(target, calendar), slot_of_row, order)

    notes: list[str] = []
    series = []
    for amounts in _read_amounts(ledger, config, notes):
        series += _series_of(amounts, slots, ledger, config.aggregate)
    if config.aggregate in _ADDITIVE:
        without_rows = len(calendar) - len(np.unique(ticks))
        if without_rows:
            text = f"Took {counted(without_rows, 'period')} without rows for zero."
            notes.append(Note(text, kind="no_rows"))
        if ledger.unit.unit == "second":
            notes += _notes_on_ends(moments, target, calendar)
    layout = f"a ledger of {len(ledger.rows):,} rows, by its {target.name} {config.aggregate}"
    return replace(ledger.reading.with_notes(*notes), series=series, layout=layout)


def _target(ledger: Ledger, seconds: Ticks, config: DatasetConfig) -> Frequency:
    """The frequency of the totals."""
    is_whole_days = ledger.unit.unit == "second" and not (seconds % DAY).any()
    if is_whole_days and config.resample != "hourly":
        return target_frequency(Frequency("day"), config)
    return target_frequency(ledger.unit, config)


def _groups(ledger: Ledger) -> tuple[Ticks, list[tuple[str, ...]]]:
    """The number of each row's group, and the labels of each group."""
    if not ledger.labels:
        return np.zeros(len(ledger.rows), dtype=np.int64), [()]
    group_of_row, columns = factorize_rows(ledger.labels)
    return group_of_row, list(zip(*columns, strict=True))


def _periods(target: Frequency, ticks: Ticks) -> tuple[Period, ...]:
    if target.unit in MONTHS_IN:
        return tuple(Period(target.unit, tick) for tick in ticks.tolist())
    return tuple(Period("second", second) for second in target.seconds(ticks).tolist())


def _read_amounts(ledger: Ledger, config: DatasetConfig, notes: list[str]) -> list[_Amounts]:
    """The columns of amounts. To count the rows, each is a 1."""
    if not ledger.amounts:
        return [_Amounts("count", np.ones(len(ledger.rows)), {})]
    # A refund of 99.99 is no code for a missing value.
    config = replace(config, missing=config.missing or "none")
    columns = []
    for heading, cells in ledger.amounts:
        # Each distinct cell is read once.
        codes, distinct = factorize(cells)
        faults: dict[int, str] = {}
        if config.aggregate == "count":
            values = np.array([not is_missing(cell) for cell in distinct], dtype=float)
        else:
            values, faults = read_values([distinct], config, ledger.delimiter, notes)[0]
        faulty_rows = np.flatnonzero(np.isin(codes, list(faults))).tolist()
        faults_by_row = {row: faults[codes[row]] for row in faulty_rows}
        columns.append(_Amounts(heading, values[codes], faults_by_row))
    return columns


def _series_of(amounts: _Amounts, slots: _Slots, ledger: Ledger, how: str) -> list[Observations]:
    """A series for each group, from one column of amounts."""
    totals = _aggregated(amounts.values, slots, how)
    # A total has no row of its own. A faulty one points to its first faulty row.
    rows = np.zeros(totals.shape, dtype=np.int64)
    faults: dict[int, dict[int, str]] = {}  # by group, and then by period
    for position, fault in reversed(amounts.faults.items()):
        group, period = divmod(int(slots.of_rows[position]), len(slots.periods))
        rows[group, period] = ledger.rows[position]
        faults.setdefault(group, {})[period] = fault

    series = []
    for group, cells in enumerate(slots.groups):
        ids = tuple(map(one_line, cells))
        needs_heading = len(ledger.amounts) > 1 or not ids
        labels = (*ids, amounts.heading) if needs_heading else ids
        observations = Observations(
            name=SEPARATOR.join(label or "(no name)" for label in labels),
            periods=slots.periods,
            values=totals[group, :, None],
            rows=rows[group],
            faults=faults.get(group, {}),
            labels=labels,
            ids=ids,
        )
        series.append(observations)
    return series


def _aggregated(values: Array, slots: _Slots, how: str) -> Array:
    """The table of slots, from a value for each row of the ledger."""
    values = values[slots.order]
    has_value = ~np.isnan(values)
    values = values[has_value]
    slot_of_value = slots.of_rows[slots.order][has_value]

    shape = len(slots.groups), len(slots.periods)
    totals = np.full(shape, 0.0 if how in _ADDITIVE else np.nan)
    if len(values):
        starts = np.flatnonzero(np.diff(slot_of_value, prepend=-1))
        by_slot = aggregate(values[:, None], starts, "sum" if how in _ADDITIVE else how)
        totals.flat[slot_of_value[starts]] = by_slot[:, 0]
    return totals


def _notes_on_ends(moments: Ticks, target: Frequency, calendar: Ticks) -> list[Note]:
    """Notes on a first or last period that is idle for far longer than the ledger ever pauses."""
    if target.unit in ("second", "day") or len(calendar) < 2:
        return []
    days = np.unique(moments // DAY)
    longest_pause = np.diff(days).max()
    days_in_period = np.ptp(target.seconds(calendar[:2])) / DAY
    notes = []
    for key, end, outwards in (("start", 0, -1), ("end", -1, 1)):
        days_beyond = days[end] + outwards * np.arange(1, _LONGEST_PERIOD + 1)
        idle = int((target.ticks_at(days_beyond * DAY) == calendar[end]).sum())
        if idle > 2 * longest_pause and idle > _MOST_IDLE * days_in_period:
            day = Frequency("day").label(days[end])
            period = target.label(calendar[end])
            next_inwards = target.label(calendar[end - outwards])
            problem = f"The rows {key} on {day}, so {period} may be incomplete. "
            advice = remedy("{} leaves it out.", {f"dataset.{key}": next_inwards})
            notes.append(Note(problem, advice, kind="cut_short"))
    return notes
