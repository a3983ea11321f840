"""Adds up the rows of a ledger by period."""

from dataclasses import dataclass, replace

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
from greyexp.data.values import Numbers, read_values
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy, suggestion

# The periods that are advised for a ledger that spans at least so many days.
_ADVISED: dict[Resampling, int] = {"monthly": 90, "weekly": 50, "daily": 2, "hourly": 0}
_CUT_SHORT = (
    0.3  # the share of a period at either end that may pass without rows, and without a note
)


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


def read_totals(ledger: Ledger, config: DatasetConfig) -> Reading:
    """The totals that the keys ask for. Without keys, the likeliest ones, to be shown and then refused."""
    if config.resample and (ledger.amounts or config.aggregate == "count"):
        return _totals(ledger, config)
    days = np.ptp(ledger.unit.seconds(ledger.ticks)) / DAY
    resample = config.resample or next(name for name, least in _ADVISED.items() if days >= least)
    how = "sum" if ledger.amounts else "count"
    refusal = Note(
        f"is a ledger: its {len(ledger.rows):,} rows are transactions, which need adding up by period. ",
        remedy("{dataset.id} splits the totals by a column."),
        suggestion(config.advice(resample=resample, aggregate=how)),
        kind="ledger",
    )
    totals = _totals(ledger, replace(config, resample=resample, aggregate=how))  # type: ignore[arg-type]
    return replace(totals, refusal=refusal)


def _totals(ledger: Ledger, config: DatasetConfig) -> Reading:
    seconds = ledger.unit.seconds(ledger.ticks)
    is_days = (
        ledger.unit.unit == "second" and not (seconds % DAY).any() and config.resample != "hourly"
    )
    target = target_frequency(Frequency("day") if is_days else ledger.unit, config)
    moments, places = np.unique(seconds, return_inverse=True)
    ticks = target.ticks_at(moments)
    calendar = np.arange(ticks[0], ticks[-1] + 1, target.step)
    groups, columns = factorize_rows(ledger.labels) if ledger.labels else (0, [])
    labels = list(zip(*columns, strict=True)) or [()]
    if len(calendar) > limits.SERIES_LENGTH or len(calendar) * len(labels) > limits.CELLS:
        raise GreyexpError(
            f"would give {len(labels):,} series of {len(calendar):,} periods, past the limit. ",
            remedy("Check its dates, {dataset.resample} and {dataset.id}."),
            kind="limit",
        )
    # Each row goes into one slot of a table with a row for each series and a column for each
    # period.
    slots = groups * len(calendar) + ((ticks - ticks[0]) // target.step)[places]
    order = (
        np.lexsort((seconds, slots))
        if config.aggregate in ("first", "last")
        else np.argsort(slots, kind="stable")
    )
    periods = _periods(target, calendar)
    notes: list[str] = []
    series = []
    for heading, (values, faults) in _read_amounts(ledger, config, notes):
        totals = _by_slot(
            values[order], slots[order], len(labels) * len(calendar), config.aggregate
        )
        rows, faults_by_group = np.zeros(len(totals), dtype=np.int64), dict[int, dict[int, str]]()
        for position, fault in reversed(faults.items()):
            group, period = divmod(int(slots[position]), len(calendar))
            rows[slots[position]] = ledger.rows[position]
            faults_by_group.setdefault(group, {})[period] = fault
        for group, cells in enumerate(labels):
            own = slice(group * len(calendar), (group + 1) * len(calendar))
            parts = (
                *map(one_line, cells),
                *([heading] if len(ledger.amounts) > 1 or not cells else []),
            )
            name = SEPARATOR.join(part or "(no name)" for part in parts)
            own_faults, ids = faults_by_group.get(group, {}), parts[: len(cells)]
            series.append(
                Observations(
                    name, periods, totals[own, None], rows[own], own_faults, parts, ids=ids
                )
            )
    empty = len(calendar) - len(np.unique(ticks))
    if empty and config.aggregate in ("sum", "count"):
        notes.append(
            Note(f"Took {counted(empty, 'period')} without rows for zero.", kind="no_rows")
        )
    if config.aggregate in ("sum", "count") and ledger.unit.unit == "second":
        notes += _on_ends(moments, target, calendar)
    layout = f"a ledger of {len(ledger.rows):,} rows, by its {target.name} {config.aggregate}"
    return replace(ledger.reading.with_notes(*notes), series=series, layout=layout)


def _periods(target: Frequency, ticks: Ticks) -> tuple[Period, ...]:
    if target.unit in MONTHS_IN:
        return tuple(Period(target.unit, tick) for tick in ticks.tolist())
    return tuple(Period("second", second) for second in target.seconds(ticks).tolist())


def _read_amounts(
    ledger: Ledger, config: DatasetConfig, notes: list[str]
) -> list[tuple[str, Numbers]]:
    """The headings with their values. To count the rows, each is a 1."""
    if not ledger.amounts:
        return [("count", (np.ones(len(ledger.rows)), {}))]
    # A refund of 99.99 is no code for a missing value.
    config = replace(config, missing=config.missing or "none")
    amounts = []
    for heading, cells in ledger.amounts:
        codes, distinct = factorize(cells)
        if config.aggregate == "count":
            values, faults = (
                np.array([not is_missing(cell) for cell in distinct], dtype=float),
                dict[int, str](),
            )
        else:
            ((values, faults),) = read_values([distinct], config, ledger.delimiter, notes)
        spoilt = np.flatnonzero(np.isin(codes, list(faults))).tolist()
        amounts.append((heading, (values[codes], {at: faults[codes[at]] for at in spoilt})))
    return amounts


def _by_slot(values: np.ndarray, slots: Ticks, count: int, how: str) -> np.ndarray:
    """One value for each of `count` slots, from values in the order of their slots."""
    is_total, is_present = how in ("sum", "count"), ~np.isnan(values)
    values, slots = values[is_present], slots[is_present]
    totals = np.full(count, 0.0 if is_total else np.nan)
    starts = np.flatnonzero(np.diff(slots, prepend=-1))
    if len(starts):
        totals[slots[starts]] = aggregate(values[:, None], starts, "sum" if is_total else how)[:, 0]
    return totals


def _on_ends(moments: Ticks, target: Frequency, calendar: Ticks) -> list[Note]:
    """A period at either end is whole, unless the rows stop for longer than they ever do in between."""
    if target.unit in ("second", "day") or len(calendar) < 2:
        return []
    days = np.unique(moments // DAY)
    notes = []
    for key, at, step in (("start", 0, -1), ("end", -1, 1)):
        beyond = days[at] + step * np.arange(1, 367)
        idle = int((target.ticks_at(beyond * DAY) == calendar[at]).sum())
        length = np.ptp(target.seconds(calendar[:2])) / DAY
        if idle > 2 * np.diff(days).max() and idle > _CUT_SHORT * length:
            day, period = Frequency("day").label(days[at]), target.label(calendar[at])
            problem = f"The rows {key} on {day}, so {period} may be incomplete. "
            advice = remedy(
                "{} leaves it out.", {f"dataset.{key}": target.label(calendar[at - step])}
            )
            notes.append(Note(problem, advice, kind="cut_short"))
    return notes
