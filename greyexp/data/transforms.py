"""Resampling, rebasing, percent changes and logarithms, in that order. Start at `transformed`."""

import typing
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from greyexp.data.calendar import Frequency, Ticks
from greyexp.data.cleaning import Notes, aggregate
from greyexp.data.config import DatasetConfig, Weekday
from greyexp.data.frequency import BY_NAME
from greyexp.data.observations import Points
from greyexp.errors import GreyexpError
from greyexp.notes import remedy

_PERIODS_COMPARED = 20  # enough to even out weekends, and months of unequal length
# A month of business days is whole even when it opens or closes with a holiday or two.
_BUSINESS_DAYS_BEYOND = 3


def transformed(
    points: Points,
    base: Points | None,
    config: DatasetConfig,
    notes: Notes,
    indicator_columns: Sequence[int],
) -> Points:
    """The points after the transforms that the config asks for.

    The mean of `base` becomes 100. `indicator_columns` are as for `resampled`.
    """
    points = resampled(points, config, notes, indicator_columns)
    if base is not None:
        points = points.with_values(points.values[:, 0] / np.nanmean(base.values[:, 0]) * 100)
    if config.percent_change:
        points = _percent_change(points)
    if config.log:
        points = _logarithm(points, config.log)
    return points


def resampled(
    points: Points, config: DatasetConfig, notes: Notes, indicator_columns: Sequence[int] = ()
) -> Points:
    """The points on the frequency of `dataset.resample`.

    The `indicator_columns` were made of words, and become each word's share of the period.
    """
    if not config.resample:
        return points
    target = target_frequency(points.frequency, config)
    if target == points.frequency:
        return points
    how = config.aggregate
    if how == "count":
        # An observation counts 1, and a stand-in 0.
        points = points.with_values(np.where(np.isnan(points.values[:, 0]), np.nan, ~points.filled))
        how = "sum"

    result = _aggregated(points, target, how, list(indicator_columns))
    result = _with_partial_ends_settled(result, points, how, notes)
    if not result.known:
        problem = f"does not cover one whole {target.name} period. "
        raise GreyexpError(problem, remedy("Change {dataset.resample}."))
    return result


def target_frequency(frequency: Frequency, config: DatasetConfig) -> Frequency:
    """The frequency after resampling. One that is finer than the data's is refused."""
    if not config.resample or BY_NAME[config.resample].name == frequency.name:
        return frequency
    target = BY_NAME[config.resample]
    if frequency.unit == "index" or _duration(frequency) > _duration(target):
        raise GreyexpError(
            f"is {frequency.name}, so it cannot be made {target.name}. ",
            remedy("Remove {dataset.resample}."),
        )
    if target.unit == "day" and frequency.timetable and len(frequency.timetable.open_days) < 7:
        open_days = frequency.timetable.open_days
        workdays = "".join("1" if day in open_days else "0" for day in range(7))
        return Frequency("business", workdays=workdays)
    if target.unit == "week":
        weekday_names = typing.get_args(Weekday)
        return replace(target, week_end=weekday_names.index(config.week_end))
    if target.unit == "second":
        return replace(target, clocks=frequency.clocks)
    return target


def convert(ticks: Ticks, frequency: Frequency, target: Frequency) -> Ticks:
    """The period of the `target` frequency that holds each tick."""
    if target == frequency:
        return ticks
    # Hours go on evenly when the clocks change; days and longer periods follow the local clock.
    return target.ticks_at(ticks if target.clocks else frequency.seconds(ticks))


def _duration(frequency: Frequency) -> int:
    """The seconds in a fixed number of periods, by which frequencies are compared."""
    start, end = frequency.seconds(np.array([0, _PERIODS_COMPARED * frequency.step]))
    return end - start


def _aggregated(
    points: Points, target: Frequency, how: str, indicator_columns: list[int]
) -> Points:
    ticks, starts = np.unique(convert(points.ticks, points.frequency, target), return_index=True)
    lasts = np.append(starts[1:], len(points.ticks)) - 1
    values = aggregate(points.values, starts, how)
    values[:, indicator_columns] = aggregate(points.values[:, indicator_columns], starts, "mean")
    # A period counts as observed if any value that goes into it was.
    observed = np.where(points.filled, 0.0, 1.0)
    filled = aggregate(observed[:, None], starts, how)[:, 0] == 0
    return Points(
        frequency=target,
        ticks=ticks,
        values=values,
        rows=np.zeros_like(ticks),
        filled=filled,
        excluded=filled & np.logical_or.reduceat(points.excluded, starts),
        interpolated=points.interpolated[lasts],
    )


def _with_partial_ends_settled(result: Points, original: Points, how: str, notes: Notes) -> Points:
    """Note a first or last period that the data cover only in part. A sum leaves it out."""
    frequency, target = original.frequency, result.frequency
    step = _BUSINESS_DAYS_BEYOND if frequency.unit == "business" else frequency.step
    just_outside = np.array([original.ticks[0] - step, original.ticks[-1] + step])
    ends = result.ticks[[0, -1]]
    is_partial = convert(just_outside, frequency, target) == ends
    if not is_partial.any():
        return result

    names = " and ".join(dict.fromkeys(target.labels(ends[is_partial])))
    if how != "sum":
        notes["partial"] = f"The data cover only part of {names}."
        return result
    notes["partial"] = f"The data cover only part of {names}: left out."
    first_is_partial, last_is_partial = is_partial
    start = 1 if first_is_partial else 0
    stop = -1 if last_is_partial else None
    return result[start:stop]


def _percent_change(points: Points) -> Points:
    values = points.values[:, 0]
    if points.known < 2:
        raise GreyexpError("has one value, and dataset.percent_change needs two.")
    zeros = np.flatnonzero(values[: points.known - 1] == 0)
    if len(zeros):
        problem = f"{points.place(zeros[0])} is zero. "
        raise GreyexpError(problem, remedy("Set {dataset.percent_change=false}."))
    changes = points[1:].with_values(np.diff(values) / values[:-1] * 100)
    # A change is a stand-in if either of its two values is.
    return replace(
        changes,
        filled=points.filled[1:] | points.filled[:-1],
        excluded=points.excluded[1:] | points.excluded[:-1],
    )


def _logarithm(points: Points, kind: str) -> Points:
    values = points.values[:, 0]
    not_positive = np.flatnonzero(values <= 0)
    if len(not_positive):
        first = not_positive[0]
        problem = f"{points.place(first)} is {values[first]:g}, which has no logarithm. "
        raise GreyexpError(problem, remedy("Set {dataset.log=null}."))
    return points.with_values(np.log(values) if kind == "ln" else np.log10(values))
