"""The periods that the keys `start`, `end`, `rebase` and `exclude` name."""

from dataclasses import replace

import numpy as np

from greyexp.config import limits
from greyexp.data.calendar import DAY, MONTHS_IN, Frequency, Ticks
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.observations import quoted
from greyexp.data.periods import PADDED_PART, PART, parse_period, part_of_year
from greyexp.data.points import Mask, Points
from greyexp.errors import GreyexpError

_NEVER = 2**62


def in_range(
    frequency: Frequency, ticks: Ticks, config: DatasetConfig, keys: tuple[str, str], lead_in: bool
) -> slice:
    """The ticks from the period that the first key names to the one that the second names."""
    start, end = (getattr(config, key) for key in keys)
    inside = np.flatnonzero(_between(frequency, ticks, config, (keys[0], start), (keys[1], end)))
    if not len(inside):
        given = " and ".join(
            f"dataset.{key}={text}" for key in dict.fromkeys(keys) if (text := getattr(config, key))
        )
        raise _no_period(frequency, ticks, given)
    first, stop = int(inside[0]), int(inside[-1]) + 1
    # A percent change needs the period before the first.
    return slice(
        int(np.searchsorted(ticks, ticks[first - 1])) if lead_in and first else first, stop
    )


def excluded_ticks(
    frequency: Frequency, ticks: Ticks, config: DatasetConfig, in_panel: bool
) -> Ticks:
    """The periods from the first tick to the last that `dataset.exclude` names, with a row or without."""
    few = (ticks[-1] - ticks[0]) // frequency.step <= limits.ROWS
    periods = np.arange(ticks[0], ticks[-1] + 1, frequency.step) if few else ticks
    named = np.zeros(len(periods), dtype=bool)
    for text in listed(config.exclude):
        start, dots, end = (part.strip() for part in text.partition(".."))
        if not (start or end):
            raise GreyexpError(
                "dataset.exclude needs a period, or a range such as 2020-03..2020-06."
            )
        inside = _between(
            frequency, periods, config, ("exclude", start), ("exclude", end if dots else start)
        )
        # The series of a panel need not all cover the range.
        if not (inside.any() or in_panel):
            raise _no_period(frequency, ticks, f"dataset.exclude={text}")
        named |= inside
    return periods[named]


def with_exclusions(points: Points, excluded: Ticks) -> Points:
    """The points with the excluded values taken out. An excluded period that had no row gets one."""
    inside = excluded[(points.ticks[0] <= excluded) & (excluded <= points.ticks[-1])]
    # A business day without a row is a holiday, and stays one.
    absent = inside[:0] if points.frequency.has_holidays else np.setdiff1d(inside, points.ticks)
    empty = np.full((len(absent), points.values.shape[1]), np.nan)
    points = points.followed_by(
        Points.observed(points.frequency, absent, empty, np.zeros_like(absent))
    )
    points = points[np.argsort(points.ticks, kind="stable")]
    hidden = np.isin(points.ticks, inside)
    if np.isnan(points.values[~hidden, 0]).all():
        raise GreyexpError("has no value outside dataset.exclude. Exclude fewer periods.")
    # Empty rows at the end are still to come, whether they are excluded or not.
    hidden[points.known :] = False
    return replace(
        points.with_values(np.where(hidden, np.nan, points.values[:, 0])), excluded=hidden
    )


def _between(
    frequency: Frequency,
    ticks: Ticks,
    config: DatasetConfig,
    start: tuple[str, str],
    end: tuple[str, str],
) -> Mask:
    """Which ticks lie in a range, ends included. Each end is a key and its text, which may be empty."""
    first = _span(*start, config, frequency)[:1] if start[1] else np.array([-_NEVER])
    if start[1] and frequency.unit in MONTHS_IN:
        first = frequency.seconds(frequency.ticks_at(first))
    after = _span(*end, config, frequency)[1] if end[1] else _NEVER
    seconds = frequency.seconds(ticks)
    return (first[0] <= seconds) & (seconds < after)


def _no_period(frequency: Frequency, ticks: Ticks, given: str) -> GreyexpError:
    span = f"{frequency.label(ticks[0])} to {frequency.label(ticks[-1])}"
    return GreyexpError(f"runs from {span}, so it has no period within {given}.")


def _span(key: str, text: str, config: DatasetConfig, frequency: Frequency) -> Ticks:
    """The first second of the period that a key names, and the first second after it."""
    if frequency.unit == "index":
        if not (text.isdecimal() and len(text) < 16):
            raise GreyexpError(
                f"is undated, so dataset.{key} must be a point's number, not {quoted(text)}."
            )
        return np.array([int(text), int(text) + 1])
    period = parse_period(text, config.date_order or "day_first")
    if not config.date_order and period != parse_period(text, "month_first"):
        period = None
    if period and period.unit in (PART, PADDED_PART):
        is_quarter = period.unit == PART and frequency.unit == "quarter"
        period = part_of_year(
            period.tick // 100, "quarter" if is_quarter else "month", period.tick % 100
        )
    if period is None:
        raise GreyexpError(
            f"dataset.{key} must be like 2019, 2019Q1, 2019-01 or 2019-01-31, not {quoted(text)}."
        )
    length = DAY if period.unit == "second" and ":" not in text else 1
    return Frequency(period.unit).seconds(np.array([period.tick, period.tick + length]))
