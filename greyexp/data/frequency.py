"""Infers the frequency from the spacing of periods."""

import contextlib
import functools
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from greyexp.data.calendar import DAY, MONTHS_IN, Frequency, Period, Ticks, weekday
from greyexp.data.config import DatasetConfig, FrequencyName
from greyexp.data.timetable import find_timetable
from greyexp.errors import GreyexpError
from greyexp.notes import remedy, suggestion

BY_NAME: dict[FrequencyName, Frequency] = {
    "yearly": Frequency("year"),
    "half_yearly": Frequency("half"),
    "quarterly": Frequency("quarter"),
    "monthly": Frequency("month"),
    "weekly": Frequency("week"),
    "business_days": Frequency("business"),
    "daily": Frequency("day"),
    "hourly": Frequency("second", 3600),
}
_FINEST_FIRST = ("second", "month", "quarter", "half", "year", "index")
_LEAST_CLOSED = 0.1  # the share of periods that a timetable leaves out; fewer are gaps


class Alignment(NamedTuple):
    frequency: Frequency
    ticks: Ticks  # in time order
    positions: Ticks  # of each tick among the periods given; totals for longer periods are left out


@functools.lru_cache(maxsize=1024)
def align(periods: tuple[Period, ...], wanted: FrequencyName | None) -> Alignment:
    """Put periods on one frequency: the `wanted` one, or the one that their spacing shows."""
    unit = _main_unit(periods, wanted)
    positions = np.array(
        [position for position, period in enumerate(periods) if period.unit == unit]
    )
    ticks = np.array([periods[position].tick for position in positions], dtype=np.int64)
    frequency = Frequency(unit, _step(ticks) if unit == "index" else 1)
    # Two periods show no regular spacing, so they keep the unit that they are written in.
    if unit != "index" and (wanted or unit == "second" or len(set(ticks)) > 2):
        seconds = Frequency(unit).seconds(ticks)
        frequency = _forced(wanted, seconds) if wanted else _inferred(np.unique(seconds))
        if frequency.unit == "second":
            offsets = np.array([periods[position].offset for position in positions])
            frequency, seconds = _across_clock_changes(
                frequency, seconds, offsets, forced=bool(wanted)
            )
        # A holiday moves a weekly figure by a day or two, either way.
        ticks = frequency.ticks_at(seconds - 3 * DAY if frequency.unit == "week" else seconds)
        if frequency.unit == "second" and not wanted:
            ticks = seconds
    order = np.argsort(ticks, kind="stable")
    return Alignment(frequency, ticks[order], positions[order])


def align_series(periods: tuple[Period, ...], config: DatasetConfig) -> Alignment:
    """As `align`, but on a timetable if the periods keep one. Whoever fills the gaps wants even steps."""
    keeps_gaps = config.gaps == "refuse" or (config.gaps == "drop" and not config.resample)
    return (
        align_to_timetable(periods)
        if keeps_gaps and not config.frequency
        else align(periods, config.frequency)
    )


@functools.lru_cache(maxsize=1024)
def align_to_timetable(periods: tuple[Period, ...]) -> Alignment:
    """Put periods on the timetable that they keep, or else on the frequency that their spacing shows."""
    frequency, ticks, positions = even = align(periods, None)
    span = (ticks[-1] - ticks[0]) // frequency.step + 1
    if frequency.unit not in ("second", "day") or len(ticks) > (1 - _LEAST_CLOSED) * span:
        return even
    seconds = frequency.seconds(ticks)
    if not (timetable := find_timetable(np.unique(seconds))):
        return even
    return Alignment(
        Frequency("timetable", timetable=timetable), timetable.ticks_at(seconds), positions
    )


def _across_clock_changes(
    frequency: Frequency, local: Ticks, offsets: Ticks, forced: bool
) -> tuple[Frequency, Ticks]:
    """Count time by the first clock: by the local one, spring would leave a gap and autumn a duplicate."""
    if not np.ptp(offsets):
        return frequency, local
    order = np.argsort(local - offsets, kind="stable")
    steady = local - offsets + offsets[order[0]]
    step = frequency.step if forced else _step(steady[order])
    if step < frequency.step and np.ptp(np.diff(steady[order])):
        # The readings follow the local clock, such as every third hour of the day.
        return frequency, local
    changes = order[np.flatnonzero(np.diff(offsets[order], prepend=np.inf))]
    clocks = tuple(zip(steady[changes].tolist(), offsets[changes].tolist(), strict=True))
    return Frequency("second", step, clocks=clocks), steady


def missing_share(periods: Collection[Period]) -> float:
    """How much of their span the periods leave empty: zero when they are evenly spaced."""
    frequency, ticks, _ = align(tuple(set(periods)), None)
    return 1 - len(np.unique(ticks)) / ((ticks[-1] - ticks[0]) // frequency.step + 1)


def panel_frequencies(
    calendars: Iterable[tuple[Period, ...]],
) -> dict[tuple[Period, ...], FrequencyName]:
    """The panel's usual frequency, for each calendar that is too short or too sparse to show its own."""
    names = {frequency: name for name, frequency in BY_NAME.items()}
    usual, unclear = defaultdict[str, Counter[FrequencyName | None]](Counter), []
    for periods, count in Counter(calendars).items():
        with contextlib.suppress(GreyexpError):  # such a series fails later, on its own
            frequency = align(periods, None).frequency
            if len(periods) < 3 or frequency.kind == "other":
                unclear.append(periods)
            if len(periods) >= 3:
                usual[periods[0].unit][names.get(frequency)] += count
    commonest = {unit: counts.most_common(1)[0][0] for unit, counts in usual.items()}
    return {periods: name for periods in unclear if (name := commonest.get(periods[0].unit))}


def _main_unit(periods: tuple[Period, ...], wanted: FrequencyName | None) -> str:
    """Statistics offices list years beside their quarters; the finest periods are the series."""
    counts = Counter(period.unit for period in periods)
    if wanted and BY_NAME[wanted].unit in counts:
        return BY_NAME[wanted].unit
    finest = min(counts, key=_FINEST_FIRST.index)
    if counts[finest] < max(counts.values()):
        kinds = " and ".join("dates" if unit == "second" else f"{unit} periods" for unit in counts)
        raise GreyexpError(
            f"the periods mix {kinds}.",
            remedy(" Choose one, such as {dataset.frequency=yearly}."),
            suggestion({"dataset.time": "none"}),
            kind="mixed_periods",
        )
    return finest


def _step(ticks: Ticks) -> int:
    return int(np.gcd.reduce(np.diff(ticks))) or 1


def _usual_weekday(days: Ticks) -> int:
    return int(np.bincount(weekday(days)).argmax())


def _forced(name: FrequencyName, seconds: Ticks) -> Frequency:
    return (
        Frequency("week", week_end=_usual_weekday(seconds // DAY))
        if name == "weekly"
        else BY_NAME[name]
    )


def _inferred(seconds: Ticks) -> Frequency:
    days = seconds // DAY
    if len(days) > 1 and np.diff(days).min() == 0:
        return Frequency("second", _step(seconds))
    if len(days) == 1:
        return Frequency("day")
    return (
        _by_months(days) or _by_weeks(days) or _by_workdays(days) or Frequency("day", _step(days))
    )


def _by_months(days: Ticks) -> Frequency | None:
    """Dates about the same day of each month: its first, its last, its last business day."""
    month = Frequency("month")
    months = month.ticks_at(days * DAY)
    spread = min(np.ptp(days - month.seconds(months + shift) // DAY) for shift in (0, 1))
    if np.diff(months).min() == 0 or spread > 6 or (spread > 0 and set(np.diff(days)) == {28}):
        return None
    step = _step(months)
    unit = next(
        unit for unit, size in MONTHS_IN.items() if step == size or step % 12 == 0 or size == 1
    )
    return Frequency(unit, step // MONTHS_IN[unit])


def _by_weeks(days: Ticks) -> Frequency | None:
    week_end = _usual_weekday(days)
    weeks = Frequency("week", week_end=week_end).ticks_at((days - 3) * DAY)
    if np.diff(weeks).min() == 0 or np.mean(weekday(days) == week_end) < 0.7:
        return None
    return Frequency("week", _step(weeks), week_end)


def _by_workdays(days: Ticks) -> Frequency | None:
    seen = np.bincount(weekday(days), minlength=7) > 0
    span = days[-1] - days[0] + 1
    if seen.all() or _step(days) > 1 or span == len(days):
        return None
    # Other working weeks, such as Sunday to Thursday, take a few weeks to tell from gaps.
    if not seen[5:].any():
        frequency = Frequency("business")
    elif seen.sum() >= 5 and span >= 18:
        frequency = Frequency("business", workdays="".join(str(int(day)) for day in seen))
    else:
        return None
    return frequency if np.median(np.diff(frequency.ticks_at(days * DAY))) == 1 else None
