"""Dates on which a daily or weekly series stands out, year after year or month after month.

A season counts positions, so a leap day or a year of 52.18 weeks moves it off its dates. Here a
rule, such as "25 December" or "the last day of the month", picks its periods from the calendar.
Saved models hold a rule as one number:

    15      a day of the month. FIRST and LAST are its first and last period, whatever their dates.
    1225    a date of the year: 100·month + day.
    111043  a weekday of a month: 100,000 + 1,000·month + 10·occurrence + weekday. Occurrence 5 is
            the last, and Monday is 0, so this one is the fourth Thursday of November.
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

Integers = NDArray[np.int64]

FIRST, LAST = 1, 32
_WEEKDAY_RULES = 100_000
_OCCURRENCES = ("first", "second", "third", "fourth", "last")

_WEEK = 7  # days
_WEEKS = 52  # the season of a weekly series
_NEIGHBOURS = 4  # periods on each side, whose median is the usual level
_FEWEST_DAYS = 100  # in which a day of the month has come three times
# Four in five values of a normal variable lie within 1.28 standard deviations of its mean.
_SCALE_QUANTILE, _DEVIATIONS_AT_QUANTILE = 0.8, 1.28

_SHARE_THAT_STANDS_OUT = 0.8  # of a rule's periods, at the least
_LEAST_STANDARD_ERRORS = 6  # by which they must stand out together
_FALSE_DISCOVERY_RATE = 0.05
_ADVANTAGE_OVER_SEASON = 2  # how many times clearer than a fixed week a date must be
_MOST_RULES = 30


class _Family(NamedTuple):
    """All the rules that pick a certain number of periods, so that they fit in one array."""

    rules: list[tuple[int, ...]]  # for each row, the rules that pick exactly those periods
    periods: Integers  # (rows, that number)


class _Finding(NamedTuple):
    """Rules whose periods stand out."""

    log_p: float  # the log of the chance that they would do so by luck
    rules: tuple[int, ...]
    periods: Integers


def find_dates(sample: Sample, explained: NDArray[np.bool_]) -> list[tuple[int, ...]]:
    """The rules whose periods stand out, clearest first.

    Rules that have picked the same periods so far come together in one tuple. The periods that are
    already `explained`, by holidays or events, are passed over.
    """
    assert sample.dates is not None
    families = _families(sample.dates, len(sample.y))
    if not families:
        return []
    scores = np.where(explained, 0, _robust_z_scores(sample))
    findings = _peaks(scores, families) + _peaks(-scores, families)
    if sample.season == _WEEKS:
        findings = [found for found in findings if _beats_the_season(scores, found.periods)]

    taken = explained.copy()
    kept = []
    for found in sorted(findings, key=lambda found: found.log_p):
        is_mostly_new = 2 * taken[found.periods].sum() < len(found.periods)
        if is_mostly_new:
            taken[found.periods] = True
            kept.append(found.rules)
    return kept[:_MOST_RULES]


def share_of_dates(dates: Dates, count: int, rules: Sequence[int]) -> Array:
    """For each of `count` periods, the share of the rules that pick it.

    Where rules that agreed in the past disagree in the future, that share is the period's chance.
    """
    all_rules, periods = _rules_and_periods(dates, count)
    return np.bincount(periods[np.isin(all_rules, rules)], minlength=count) / len(rules)


def name_of(rules: Sequence[int], is_weekly: bool) -> str:
    """The rules in words.

    >>> name_of([111043], is_weekly=False)
    'the fourth Thursday of November'
    >>> name_of([1122, 1126], is_weekly=True)
    'the week of 22 November to 26 November'
    """
    first, last = _name(rules[0]), _name(rules[-1])
    if is_weekly:
        return f"the week of {first}" if first == last else f"the week of {first} to {last}"
    if rules[0] == FIRST:
        return "the first day of the month"
    if rules[0] == LAST:
        return "the last day of the month"
    return first


def weekday_of(days: Days) -> Integers:
    """Each day's weekday, with Monday as 0."""
    return (days + calendar.THURSDAY) % _WEEK  # day 0, 1 January 1970, was a Thursday


def _name(rule: int) -> str:
    if rule < 100:
        return f"day {rule} of the month"
    if rule < _WEEKDAY_RULES:
        month, day = divmod(rule, 100)
        return f"{day} {calendar.month_name[month]}"
    month, rest = divmod(rule - _WEEKDAY_RULES, 1000)
    occurrence, weekday = divmod(rest, 10)
    which = _OCCURRENCES[occurrence - 1]
    return f"the {which} {calendar.day_name[weekday]} of {calendar.month_name[month]}"


def _robust_z_scores(sample: Sample) -> Array:
    """How far each value is from its neighbours and its weekday, in robust standard deviations."""
    x = np.log(sample.y) if sample.y.min() > 0 else sample.y
    residuals = x - _running_median(x)
    if 1 < sample.season <= _WEEK:
        whole_weeks = len(x) // sample.season
        by_week = residuals[: whole_weeks * sample.season].reshape(whole_weeks, sample.season)
        weekday_medians = np.sort(by_week, axis=0)[whole_weeks // 2]
        x = x - np.resize(weekday_medians, len(x))
        residuals = x - _running_median(x)
    sizes, rank = np.abs(residuals), int(_SCALE_QUANTILE * len(x))
    deviation = np.partition(sizes, rank)[rank] / _DEVIATIONS_AT_QUANTILE
    if deviation == 0:  # nearly all the values equal their neighbours
        deviation = sizes.mean() or 1.0
    return residuals / deviation


def _running_median(x: Array) -> Array:
    mirrored = np.concatenate([x[_NEIGHBOURS:0:-1], x, x[-2 : -_NEIGHBOURS - 2 : -1]])
    windows = sliding_window_view(mirrored, 2 * _NEIGHBOURS + 1)
    return np.sort(windows, axis=1)[:, _NEIGHBOURS]


def _peaks(scores: Array, families: Sequence[_Family]) -> list[_Finding]:
    """The rules whose periods have high scores too often for chance."""
    ordered = np.sort(scores)
    findings = []
    for family in families:
        count = family.periods.shape[1]
        needed = math.ceil(_SHARE_THAT_STANDS_OUT * count)
        # For each rule, the score that `needed` of its periods reach.
        reached = np.sort(scores[family.periods], axis=1)[:, count - needed]
        for row in np.flatnonzero(reached * math.sqrt(count) > _LEAST_STANDARD_ERRORS).tolist():
            # The chance comes from the series' own ranks, so a spiky one needs more proof.
            share_as_high = 1 - np.searchsorted(ordered, reached[row]) / len(ordered)
            log_p = math.log(math.comb(count, needed)) + needed * math.log(share_as_high)
            findings.append(_Finding(log_p, family.rules[row], family.periods[row]))
    return _benjamini_hochberg(findings, tests=sum(len(family.rules) for family in families))


def _benjamini_hochberg(findings: list[_Finding], tests: int) -> list[_Finding]:
    """The clearest findings, as many as keep the false discovery rate."""
    ranked = sorted(findings, key=lambda found: found.log_p)
    accepted = 0
    for rank, found in enumerate(ranked, 1):
        if found.log_p < math.log(_FALSE_DISCOVERY_RATE * rank / tests):
            accepted = rank
    return ranked[:accepted]


def _beats_the_season(scores: Array, periods: Integers) -> bool:
    """Whether a date explains its weeks better than a fixed place in a year of 52 weeks does."""
    phases = set((periods % _WEEKS).tolist())
    is_monthly = len(periods) > len(scores) // _WEEKS + 1
    if is_monthly or len(phases) == 1:  # with one phase, the past cannot tell the two apart
        return True
    # Some calendars do count 52 weeks a year. Each explanation is judged by its weakest year.
    upward = scores * np.sign(scores[periods].sum())
    by_season = max(upward[phase::_WEEKS].min() for phase in phases)
    return bool(upward[periods].min() > _ADVANTAGE_OVER_SEASON * by_season)


@functools.lru_cache(maxsize=64)
def _families(dates: Dates, count: int) -> list[_Family]:
    """The rules that pick two periods or more. A short or unsuitable calendar has none."""
    first, stop = dates.spans(count)
    is_daily_or_weekly = stop[0] - first[0] <= _WEEK and (np.diff(first) > 0).all()
    is_long_enough = count > 4 * _NEIGHBOURS and stop[-1] - first[0] >= _FEWEST_DAYS
    if not (is_daily_or_weekly and is_long_enough):
        return []

    rules, periods = _rules_and_periods(dates, count)
    order = np.argsort(rules, kind="stable")
    distinct, starts = np.unique(rules[order], return_index=True)
    periods_of_each = np.split(periods[order], starts[1:])
    rules_by_periods: dict[tuple[int, ...], list[int]] = {}
    for rule, picked in zip(distinct.tolist(), periods_of_each, strict=True):
        if len(picked) > 1:
            rules_by_periods.setdefault(tuple(picked.tolist()), []).append(rule)

    families = []
    for size in {len(picked) for picked in rules_by_periods}:
        rows = [picked for picked in rules_by_periods if len(picked) == size]
        families.append(_Family([tuple(rules_by_periods[row]) for row in rows], np.array(rows)))
    return families


@functools.lru_cache(maxsize=64)
def _rules_and_periods(dates: Dates, count: int) -> tuple[Integers, Integers]:
    """Every pair of a rule and a period that it picks, as two arrays."""
    # One period more shows whether the last one ends its month.
    first, stop = dates.spans(count + 1)
    period_days = int(stop[0] - first[0])
    days = (first[:count, None] + np.arange(period_days)).ravel()
    periods = np.repeat(np.arange(count), period_days)
    months = _months_since_1970(days)
    month = months % 12 + 1
    day = days - months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + 1
    date_rules = 100 * month + day
    if period_days > 1:
        return np.concatenate([date_rules, day]), np.tile(periods, 2)

    # Among working days, the first of the month need not be its 1st.
    ends_month = np.diff(_months_since_1970(first)) > 0
    starts_month = np.append(day[0] == 1, ends_month[:-1])
    day_rules = np.where(ends_month, LAST, np.where(starts_month, FIRST, day))

    weekday_rules = _WEEKDAY_RULES + 1000 * month + weekday_of(days)
    occurrence = (day - 1) // _WEEK + 1
    last = len(_OCCURRENCES)
    is_numbered = occurrence < last
    is_last = _months_since_1970(days + _WEEK) > months
    numbered_rules = (weekday_rules + 10 * occurrence)[is_numbered]
    last_rules = (weekday_rules + 10 * last)[is_last]
    return (
        np.concatenate([date_rules, day_rules, numbered_rules, last_rules]),
        np.concatenate([periods, periods, periods[is_numbered], periods[is_last]]),
    )


def _months_since_1970(days: Days) -> Integers:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
