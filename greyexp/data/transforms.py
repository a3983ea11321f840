"""Resampling, percent changes and logarithms."""

import typing
from dataclasses import replace

import numpy as np

from greyexp.data.calendar import Frequency, Ticks
from greyexp.data.cleaning import Notes, aggregate
from greyexp.data.config import DatasetConfig, Weekday
from greyexp.data.frequency import BY_NAME
from greyexp.data.points import Points
from greyexp.errors import GreyexpError
from greyexp.notes import remedy


def convert(ticks: Ticks, frequency: Frequency, target: Frequency) -> Ticks:
    """The period of the `target` frequency that holds each tick."""
    if target == frequency:
        return ticks
    # Hours go on evenly when the clocks change; days and longer periods follow the local clock.
    return target.ticks_at(ticks if target.clocks else frequency.seconds(ticks))


def target_frequency(frequency: Frequency, config: DatasetConfig) -> Frequency:
    """The frequency after resampling."""
    if not config.resample or BY_NAME[config.resample].name == frequency.name:
        return frequency
    target = BY_NAME[config.resample]
    lengths = [np.ptp(each.seconds(np.array([0, 20 * each.step]))) for each in (frequency, target)]
    if frequency.unit == "index" or lengths[0] > lengths[1]:
        raise GreyexpError(
            f"is {frequency.name}, so it cannot be made {target.name}. ",
            remedy("Remove {dataset.resample}."),
        )
    if target.unit == "day" and frequency.timetable and len(frequency.timetable.open_days) < 7:
        workdays = "".join(str(int(day in frequency.timetable.open_days)) for day in range(7))
        return Frequency("business", workdays=workdays)
    if target.unit == "week":
        return replace(target, week_end=typing.get_args(Weekday).index(config.week_end))
    return replace(target, clocks=frequency.clocks) if target.unit == "second" else target


def resample(
    points: Points, target: Frequency, how: str, notes: Notes, shares: list[int]
) -> Points:
    """The columns `shares` are those of words, which become their share of each period."""
    frequency = points.frequency
    ticks, starts = np.unique(convert(points.ticks, frequency, target), return_index=True)
    # A period counts as observed if any value that goes into it was.
    filled = aggregate(np.where(points.filled, 0.0, 1.0)[:, None], starts, how)[:, 0] == 0
    values = aggregate(points.values, starts, how)
    values[:, shares] = aggregate(points.values[:, shares], starts, "mean")
    resampled = Points(
        target,
        ticks,
        values,
        np.zeros_like(ticks),
        filled=filled,
        excluded=filled & np.logical_or.reduceat(points.excluded, starts),
        open_ended=points.open_ended[np.append(starts[1:], len(points.ticks)) - 1],
    )
    # A month of business days is whole even when it opens or closes with a holiday.
    reach = 3 if frequency.unit == "business" else frequency.step
    neighbours = convert(
        np.array([points.ticks[0] - reach, points.ticks[-1] + reach]), frequency, target
    )
    partial = neighbours == ticks[[0, -1]]
    if partial.any():
        names = " and ".join(dict.fromkeys(target.labels(neighbours[partial])))
        notes["partial"] = (
            f"The data cover only part of {names}{': left out' if how == 'sum' else ''}."
        )
        if how == "sum":
            resampled = resampled[int(partial[0]) : len(ticks) - int(partial[1])]
    if not resampled.known:
        raise GreyexpError(
            f"does not cover one whole {target.name} period. ", remedy("Change {dataset.resample}.")
        )
    return resampled


def percent_change(points: Points) -> Points:
    values = points.values[:, 0]
    if points.known < 2:
        raise GreyexpError("has one value, and dataset.percent_change needs two.")
    if len(zeros := np.flatnonzero(values[: points.known - 1] == 0)):
        raise GreyexpError(
            f"{points.place(zeros[0])} is zero. ", remedy("Set {dataset.percent_change=false}.")
        )
    changed = points[1:].with_values(np.diff(values) / values[:-1] * 100)
    return replace(
        changed,
        filled=points.filled[1:] | points.filled[:-1],
        excluded=points.excluded[1:] | points.excluded[:-1],
    )


def logarithm(points: Points, kind: str) -> Points:
    values = points.values[:, 0]
    if len(faults := np.flatnonzero(values <= 0)):
        where, value = points.place(faults[0]), values[faults[0]]
        raise GreyexpError(
            f"{where} is {value:g}, which has no logarithm. ", remedy("Set {dataset.log=null}.")
        )
    return points.with_values(np.log(values) if kind == "ln" else np.log10(values))
