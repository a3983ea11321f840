"""Dates on which a daily or weekly series stands out, year after year or month after month.

A season counts positions, so a leap day or a year of 52.18 weeks moves it off its dates. Here a
rule, such as "25 December" or "the last day of the month", picks its periods from the calendar. A
rule is a number:

    1225    a date of the year, as month and day
    15      a day of the month; FIRST and LAST are its first and last period, whatever their dates
    111043  a weekday of a month, as 1, the month, 0, which one (5 is the last) and the weekday (Monday is 0)
"""

import calendar
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from greyexp.models.base.sample import Dates, Days, Sample
from greyexp.numerics.arrays import Array

FIRST, LAST = 1, 32
_WEEKDAY_RULES = 100_000
_NEIGHBOURS = 4  # periods on each side, whose median is the usual level
_FEWEST_DAYS = 100  # in which a day of the month has come three times
_USUALLY = 0.8  # the share of its periods in which a rule must stand out
_FALSE_SHARE = 0.05  # of the rules that are found, as Benjamini and Hochberg count it
_CLEAR = 6  # standard errors
_MOST_RULES = 30
_WEEKS = 52
_BETTER = 2  # times as clear in its weakest year


class _Family(NamedTuple):
    """The rules that pick equally many periods. Those that pick the very same ones count as one."""

    rules: list[tuple[int, ...]]
    periods: NDArray[np.int64]  # a row for each


def find_dates(sample: Sample, explained: NDArray[np.bool_]) -> list[tuple[int, ...]]:
    """The rules that stand out, clearest first. Periods that are `explained` by holidays are passed over.

    Each comes with the rules that the past cannot tell from it.
    """
    assert sample.dates is not None
    families = _families(sample.dates, len(sample.y))
    if not families:
        return []
    surprises = np.where(explained, 0, _surprises(sample))
    found = [each for sign in (1, -1) for each in _standing_out(sign * surprises, families)]
    if sample.season == _WEEKS:
        found = [each for each in found if _beats_the_season(surprises, each[2])]
    taken, kept = explained.copy(), []
    for _, rules, periods in sorted(found, key=lambda each: each[0]):
        if 2 * taken[periods].sum() < len(periods):
            taken[periods] = True
            kept.append(rules)
    return kept[:_MOST_RULES]


def _beats_the_season(surprises: Array, periods: NDArray[np.int64]) -> bool:
    """Some calendars do count 52 weeks a year. So a date must not be a worse guide than the position."""
    signed = surprises * np.sign(surprises[periods].sum())
    if len(periods) > len(surprises) // _WEEKS + 1 or not np.ptp(periods % _WEEKS):
        return True  # it is monthly, or the past cannot tell the two apart
    by_position = max(signed[phase::_WEEKS].min() for phase in set((periods % _WEEKS).tolist()))
    return bool(signed[periods].min() > _BETTER * by_position)


def _surprises(sample: Sample) -> Array:
    """How far each value is from its neighbours and its weekday, in robust standard deviations."""
    x = np.log(sample.y) if sample.y.min() > 0 else sample.y
    rest = x - _running_median(x)
    if 1 < sample.season <= 7:
        weeks = rest[: len(x) // sample.season * sample.season].reshape(-1, sample.season)
        x = x - np.resize(np.sort(weeks, axis=0)[len(weeks) // 2], len(x))
        rest = x - _running_median(x)
    # The deviation of a normal variable is its 80th percentile in size, divided by 1.28.
    usual = np.partition(np.abs(rest), int(0.8 * len(x)))[int(0.8 * len(x))] / 1.28
    return rest / (usual or np.abs(rest).mean() or 1.0)


def _running_median(x: Array) -> Array:
    mirrored = np.concatenate([x[_NEIGHBOURS:0:-1], x, x[-2 : -_NEIGHBOURS - 2 : -1]])
    return np.sort(sliding_window_view(mirrored, 2 * _NEIGHBOURS + 1), axis=1)[:, _NEIGHBOURS]


def _standing_out(
    surprises: Array, families: Sequence[_Family]
) -> list[tuple[float, tuple[int, ...], NDArray[np.int64]]]:
    """The rules whose periods are high too often for chance, each after the log of that chance.

    The chance comes from the series' own ranks, so one that is full of spikes needs more proof.
    """
    ordered, found = np.sort(surprises), []
    for family in families:
        count = family.periods.shape[1]
        needed = math.ceil(_USUALLY * count)
        least = np.sort(surprises[family.periods], axis=1)[:, count - needed]
        for row in np.flatnonzero(least * math.sqrt(count) > _CLEAR).tolist():
            as_high = 1 - np.searchsorted(ordered, least[row]) / len(ordered)
            chance = math.log(math.comb(count, needed)) + needed * math.log(as_high)
            found.append((chance, family.rules[row], family.periods[row]))
    found.sort(key=lambda each: each[0])
    tried = sum(len(family.rules) for family in families)
    passing = [
        rank
        for rank, each in enumerate(found, 1)
        if each[0] < math.log(_FALSE_SHARE * rank / tried)
    ]
    return found[: max(passing, default=0)]


@functools.lru_cache(maxsize=64)
def _families(dates: Dates, count: int) -> list[_Family]:
    first, stop = dates.spans(count)
    is_daily_or_weekly = stop[0] - first[0] <= 7 and (np.diff(first) > 0).all()
    if not is_daily_or_weekly or count <= 4 * _NEIGHBOURS or stop[-1] - first[0] < _FEWEST_DAYS:
        return []
    rules, periods = _rules_and_periods(dates, count)
    order = np.argsort(rules, kind="stable")
    distinct, starts = np.unique(rules[order], return_index=True)
    alike: dict[tuple[int, ...], list[int]] = {}
    for rule, picked in zip(distinct.tolist(), np.split(periods[order], starts[1:]), strict=True):
        if len(picked) > 1:
            alike.setdefault(tuple(picked.tolist()), []).append(rule)
    families = []
    for size in set(map(len, alike)):
        picks = [picked for picked in alike if len(picked) == size]
        families.append(_Family([tuple(alike[picked]) for picked in picks], np.array(picks)))
    return families


@functools.lru_cache(maxsize=64)
def _rules_and_periods(dates: Dates, count: int) -> tuple[Days, Days]:
    """Pairs of a rule and a period that it picks."""
    first, stop = dates.spans(count + 1)
    width = int(stop[0] - first[0])
    days = (first[:count, None] + np.arange(width)).ravel()
    periods = np.repeat(np.arange(count), width)
    months, day = _month_and_day(days)
    date = 100 * (months % 12 + 1) + day
    if width > 1:
        return np.concatenate([date, day]), np.tile(periods, 2)
    # Among working days, the first of the month need not be its 1st.
    new_month = np.diff(_month_and_day(first)[0]) > 0
    in_month = np.where(
        new_month, LAST, np.where(np.append(day[0] == 1, new_month[:-1]), FIRST, day)
    )
    is_last_such = _month_and_day(days + 7)[0] > months
    weekday = _WEEKDAY_RULES + 1000 * (months % 12 + 1) + (days + 3) % 7
    nth = weekday + 10 * ((day - 1) // 7 + 1)
    rules = [date, in_month, nth[day <= 28], weekday[is_last_such] + 50]
    return np.concatenate(rules), np.concatenate(
        [periods, periods, periods[day <= 28], periods[is_last_such]]
    )


def _month_and_day(days: Days) -> tuple[Days, Days]:
    """Months since January 1970, and days of the month."""
    months = days.astype("M8[D]").astype("M8[M]")
    return months.astype(np.int64), days - months.astype("M8[D]").astype(np.int64) + 1


def share_of_dates(dates: Dates, count: int, rules: Sequence[int]) -> Array:
    """For each period, the share of the rules that pick it. Where they part, it is that period's chance."""
    all_rules, periods = _rules_and_periods(dates, count)
    return np.bincount(periods[np.isin(all_rules, rules)], minlength=count) / len(rules)


def name_of(rules: Sequence[int], is_weekly: bool) -> str:
    """Such as "25 December", or "the week of 22 November to 26 November"."""
    if is_weekly:
        return "the week of " + " to ".join(dict.fromkeys(map(_name, (rules[0], rules[-1]))))
    return {FIRST: "the first day of the month", LAST: "the last day of the month"}.get(
        rules[0], _name(rules[0])
    )


def _name(rule: int) -> str:
    if rule < 100:
        return f"day {rule} of the month"
    if rule < _WEEKDAY_RULES:
        return f"{rule % 100} {calendar.month_name[rule // 100]}"
    which = ("first", "second", "third", "fourth", "last")[rule // 10 % 10 - 1]
    return (
        f"the {which} {calendar.day_name[rule % 10]} of {calendar.month_name[rule // 1000 % 100]}"
    )
