"""The periods that the keys `start`, `end`, `rebase` and `exclude` name."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from greyexp.config import limits
from greyexp.data.calendar import DAY, MONTHS_IN, Frequency, Ticks
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.observations import Mask, Points, quoted
from greyexp.data.periods import NUMBERED_PARTS, PART, parse_period, part_of_year, year_and_number
from greyexp.errors import GreyexpError

_FOREVER = 2**62  # seconds from 1970 to an open end


class _End(NamedTuple):
    """One end of a range: the config key, for messages, and its text, which is empty if open."""

    key: str
    text: str


def in_range(
    frequency: Frequency, ticks: Ticks, config: DatasetConfig, keys: tuple[str, str], lead_in: bool
) -> slice:
    """The ticks from the period that the first key names to the one that the second names.

    With `lead_in`, the period before the first is included, as a percent change needs it.
    """
    start, end = (_End(key, getattr(config, key)) for key in keys)
    inside = np.flatnonzero(_between(frequency, ticks, config, start, end))
    if not len(inside):
        given = [f"dataset.{key}={text}" for key, text in dict.fromkeys([start, end]) if text]
        raise _no_period(frequency, ticks, " and ".join(given))
    first, stop = int(inside[0]), int(inside[-1]) + 1
    if lead_in and first > 0:
        first = int(np.searchsorted(ticks, ticks[first - 1]))
    return slice(first, stop)


def excluded_ticks(
    frequency: Frequency, ticks: Ticks, config: DatasetConfig, in_panel: bool
) -> Ticks:
    """The periods within the series that `dataset.exclude` names, whether they have rows or not."""
    fits_in_memory = (ticks[-1] - ticks[0]) // frequency.step <= limits.ROWS
    periods = np.arange(ticks[0], ticks[-1] + 1, frequency.step) if fits_in_memory else ticks
    is_excluded = np.zeros(len(periods), dtype=bool)
    for text in listed(config.exclude):
        first, dots, last = (part.strip() for part in text.partition(".."))
        if not (first or last):
            raise GreyexpError(
                "dataset.exclude needs a period, or a range such as 2020-03..2020-06."
            )
        start = _End("exclude", first)
        end = _End("exclude", last) if dots else start
        inside = _between(frequency, periods, config, start, end)
        # The series of a panel need not all cover the range.
        if not (inside.any() or in_panel):
            raise _no_period(frequency, ticks, f"dataset.exclude={text}")
        is_excluded |= inside
    return periods[is_excluded]


def with_exclusions(points: Points, excluded: Ticks) -> Points:
    """The points with the excluded values taken out. An excluded period without a row gets one."""
    inside = excluded[(points.ticks[0] <= excluded) & (excluded <= points.ticks[-1])]
    # A business day without a row is a holiday, and stays one.
    absent = inside[:0] if points.frequency.has_holidays else np.setdiff1d(inside, points.ticks)
    no_values = np.full((len(absent), points.values.shape[1]), np.nan)
    added = Points.observed(points.frequency, absent, no_values, np.zeros_like(absent))
    points = points.followed_by(added)
    points = points[np.argsort(points.ticks, kind="stable")]
    hidden = np.isin(points.ticks, inside)
    if np.isnan(points.values[~hidden, 0]).all():
        raise GreyexpError("has no value outside dataset.exclude. Exclude fewer periods.")
    # Empty rows at the end are still to come, whether they are excluded or not.
    hidden[points.known :] = False
    values = np.where(hidden, np.nan, points.values[:, 0])
    return replace(points.with_values(values), excluded=hidden)


def _between(
    frequency: Frequency, ticks: Ticks, config: DatasetConfig, start: _End, end: _End
) -> Mask:
    """Which ticks lie in a range, ends included."""
    first, stop = -_FOREVER, _FOREVER
    if start.text:
        first = _span(start, config, frequency)[0]
        if frequency.unit in MONTHS_IN:
            # A start in the middle of a month or a year takes in the whole of it.
            first = frequency.seconds(frequency.ticks_at(np.array([first])))[0]
    if end.text:
        stop = _span(end, config, frequency)[1]
    seconds = frequency.seconds(ticks)
    return (first <= seconds) & (seconds < stop)


def _no_period(frequency: Frequency, ticks: Ticks, given: str) -> GreyexpError:
    span = f"{frequency.label(ticks[0])} to {frequency.label(ticks[-1])}"
    return GreyexpError(f"runs from {span}, so it has no period within {given}.")


def _span(end: _End, config: DatasetConfig, frequency: Frequency) -> Ticks:
    """The first second of the period that a key names, and the first second after it."""
    key, text = end
    if frequency.unit == "index":
        if not (text.isdecimal() and len(text) < 16):
            raise GreyexpError(
                f"is undated, so dataset.{key} must be a point's number, not {quoted(text)}."
            )
        return np.array([int(text), int(text) + 1])
    period = parse_period(text, config.date_order or "day_first")
    if not config.date_order and period != parse_period(text, "month_first"):
        period = None  # as 01/02/2019, which can be read in two ways
    if period and period.unit in NUMBERED_PARTS:
        year, number = year_and_number(period)
        is_quarter = period.unit == PART and frequency.unit == "quarter"
        period = part_of_year(year, "quarter" if is_quarter else "month", number)
    if period is None:
        raise GreyexpError(
            f"dataset.{key} must be like 2019, 2019Q1, 2019-01 or 2019-01-31, not {quoted(text)}."
        )
    is_whole_day = period.unit == "second" and ":" not in text
    length = DAY if is_whole_day else 1
    return Frequency(period.unit).seconds(np.array([period.tick, period.tick + length]))
