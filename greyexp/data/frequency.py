"""Infers the frequency from the spacing of periods, and turns them into ticks. Start at `align`."""

import functools
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from greyexp.data.calendar import DAY, HOUR, MONTHS_IN, Frequency, Period, Ticks, weekday
from greyexp.data.config import DatasetConfig, FrequencyName
from greyexp.data.timetable import find_timetable, month_starts, months_at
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
    "hourly": Frequency("second", HOUR),
}
_NAME_OF = {frequency: name for name, frequency in BY_NAME.items()}
_FINEST_FIRST = ("second", "month", "quarter", "half", "year", "index")

_LEAST_TO_SHOW_SPACING = 3  # periods; any two are evenly spaced
_LEAST_CLOSED = 0.1  # the share of periods that a timetable leaves out; fewer are gaps
# Holidays move a weekly figure either way, so a date belongs to the nearest usual weekday.
_HALF_A_WEEK = 3 * DAY
_LEAST_ON_USUAL_WEEKDAY = 0.7  # the share of a weekly series' dates
_MOST_DRIFT_IN_MONTH = 6  # days; "the first Friday" moves by that much
# A working week such as Sunday to Thursday takes a few weeks to tell from gaps.
_LEAST_DAYS_FOR_OTHER_WORKWEEK = 18


class Alignment(NamedTuple):
    """Periods on one frequency. Those of another unit, such as yearly totals, are left out."""

    frequency: Frequency
    ticks: Ticks  # in time order
    positions: Ticks  # of each tick among the periods given


@functools.lru_cache(maxsize=1024)
def align(periods: tuple[Period, ...], wanted: FrequencyName | None) -> Alignment:
    """Put periods on one frequency: the `wanted` one, or the one that their spacing shows."""
    unit = _main_unit(periods, wanted)
    positions = np.array([at for at, period in enumerate(periods) if period.unit == unit])
    kept = [periods[position] for position in positions.tolist()]
    ticks = np.array([period.tick for period in kept], dtype=np.int64)
    if unit == "index":
        frequency = Frequency(unit, _step(ticks))
    elif wanted or unit == "second" or len(set(ticks)) >= _LEAST_TO_SHOW_SPACING:
        frequency, ticks = _by_spacing(kept, Frequency(unit).seconds(ticks), wanted)
    else:
        frequency = Frequency(unit)  # as they are written
    order = np.argsort(ticks, kind="stable")
    return Alignment(frequency, ticks[order], positions[order])


def align_series(periods: tuple[Period, ...], config: DatasetConfig) -> Alignment:
    """As `align`, but on a timetable if the periods keep one and the config allows it."""
    # Whoever fills the gaps wants even steps.
    keeps_gaps = config.gaps == "refuse" or (config.gaps == "drop" and not config.resample)
    if keeps_gaps and not config.frequency:
        return align_to_timetable(periods)
    return align(periods, config.frequency)


@functools.lru_cache(maxsize=1024)
def align_to_timetable(periods: tuple[Period, ...]) -> Alignment:
    """Put periods on the timetable that they keep, or else on the frequency of their spacing."""
    even = align(periods, None)
    frequency, ticks, positions = even
    is_nearly_full = len(ticks) > (1 - _LEAST_CLOSED) * frequency.span(ticks)
    if frequency.unit not in ("second", "day") or is_nearly_full:
        return even
    seconds = frequency.seconds(ticks)
    timetable = find_timetable(np.unique(seconds))
    if timetable is None:
        return even
    on_timetable = Frequency("timetable", timetable=timetable)
    return Alignment(on_timetable, timetable.ticks_at(seconds), positions)


def missing_share(periods: Collection[Period]) -> float:
    """How much of their span the periods leave empty: zero when they are evenly spaced."""
    frequency, ticks, _ = align(tuple(set(periods)), None)
    return 1 - len(np.unique(ticks)) / frequency.span(ticks)


def panel_frequencies(
    calendars: Iterable[tuple[Period, ...]],
) -> dict[tuple[Period, ...], FrequencyName]:
    """The panel's usual frequency, for each calendar too short or too sparse to show its own."""
    # For each unit that periods are written in, how many series have each frequency.
    votes: dict[str, Counter[FrequencyName | None]] = defaultdict(Counter)
    unclear = []
    for periods, count in Counter(calendars).items():
        try:
            frequency = align(periods, None).frequency
        except GreyexpError:
            continue  # such a series fails later, on its own
        is_too_short = len(periods) < _LEAST_TO_SHOW_SPACING
        if is_too_short or frequency.kind == "other":
            unclear.append(periods)
        if not is_too_short:
            votes[periods[0].unit][_NAME_OF.get(frequency)] += count

    usual = {unit: counts.most_common(1)[0][0] for unit, counts in votes.items()}
    borrowed = {}
    for periods in unclear:
        if name := usual.get(periods[0].unit):
            borrowed[periods] = name
    return borrowed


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


def _by_spacing(
    periods: list[Period], seconds: Ticks, wanted: FrequencyName | None
) -> tuple[Frequency, Ticks]:
    """The frequency and the ticks of dated periods, which begin at `seconds`."""
    if wanted == "weekly":
        frequency = Frequency("week", week_end=_usual_weekday(seconds // DAY))
    elif wanted:
        frequency = BY_NAME[wanted]
    else:
        frequency = _inferred(np.unique(seconds))

    if frequency.unit == "week":
        return frequency, frequency.ticks_at(seconds - _HALF_A_WEEK)
    if frequency.unit == "second":
        offsets = np.array([period.offset for period in periods])
        frequency, seconds = _across_clock_changes(frequency, seconds, offsets, forced=bool(wanted))
        if not wanted:
            return frequency, seconds  # readings at five past the hour stay there
    return frequency, frequency.ticks_at(seconds)


def _across_clock_changes(
    frequency: Frequency, local: Ticks, offsets: Ticks, forced: bool
) -> tuple[Frequency, Ticks]:
    """Count time by the first clock. The local one has a gap in spring and a repeat in autumn."""
    if _all_equal(offsets):
        return frequency, local
    utc = local - offsets
    order = np.argsort(utc, kind="stable")
    by_first_clock = utc + offsets[order[0]]
    in_order = by_first_clock[order]
    step = frequency.step if forced else _step(in_order)
    if step < frequency.step and not _all_equal(np.diff(in_order)):
        # The readings follow the local clock, such as every third hour of the day.
        return frequency, local
    # The first reading counts as a change.
    changes = order[np.flatnonzero(np.diff(offsets[order], prepend=np.inf))]
    clocks = tuple(zip(by_first_clock[changes].tolist(), offsets[changes].tolist(), strict=True))
    return Frequency("second", step, clocks=clocks), by_first_clock


def _inferred(seconds: Ticks) -> Frequency:
    """The longest unit that fits these moments, which are distinct and in order."""
    days = seconds // DAY
    if len(days) == 1:
        return Frequency("day")
    if _has_repeats(days):
        return Frequency("second", _step(seconds))
    for recognise in (_by_months, _by_weeks, _by_workdays):
        if frequency := recognise(days):
            return frequency
    return Frequency("day", _step(days))


def _by_months(days: Ticks) -> Frequency | None:
    """Dates about the same day of each month: its first, its last, its last business day."""
    months = months_at(days * DAY)
    from_the_start = days - month_starts(months) // DAY
    from_the_end = days - month_starts(months + 1) // DAY
    drift = min(np.ptp(from_the_start), np.ptp(from_the_end))
    is_every_four_weeks = drift > 0 and set(np.diff(days)) == {28}
    if _has_repeats(months) or drift > _MOST_DRIFT_IN_MONTH or is_every_four_weeks:
        return None
    step = _step(months)
    if step % 12 == 0:
        return Frequency("year", step // 12)
    for unit in ("half", "quarter"):
        if step == MONTHS_IN[unit]:
            return Frequency(unit)
    return Frequency("month", step)


def _by_weeks(days: Ticks) -> Frequency | None:
    week_end = _usual_weekday(days)
    weeks = Frequency("week", week_end=week_end).ticks_at(days * DAY - _HALF_A_WEEK)
    if _has_repeats(weeks) or np.mean(weekday(days) == week_end) < _LEAST_ON_USUAL_WEEKDAY:
        return None
    return Frequency("week", _step(weeks), week_end)


def _by_workdays(days: Ticks) -> Frequency | None:
    is_worked = np.bincount(weekday(days), minlength=7) > 0  # for each weekday
    span = days[-1] - days[0] + 1
    if is_worked.all() or _step(days) > 1 or span == len(days):
        return None
    works_at_weekends = is_worked[5:].any()
    if not works_at_weekends:
        frequency = Frequency("business")
    elif is_worked.sum() >= 5 and span >= _LEAST_DAYS_FOR_OTHER_WORKWEEK:
        workdays = "".join("1" if worked else "0" for worked in is_worked)
        frequency = Frequency("business", workdays=workdays)
    else:
        return None
    usual_step = np.median(np.diff(frequency.ticks_at(days * DAY)))
    return frequency if usual_step == 1 else None


def _step(ticks: Ticks) -> int:
    """The longest step on which all the ticks lie."""
    return int(np.gcd.reduce(np.diff(ticks))) or 1


def _usual_weekday(days: Ticks) -> int:
    return int(np.bincount(weekday(days)).argmax())


def _has_repeats(ordered: Ticks) -> bool:
    return bool(np.diff(ordered).min() == 0)


def _all_equal(numbers: Ticks) -> bool:
    return bool(np.ptp(numbers) == 0)
