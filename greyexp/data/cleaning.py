"""Deals with duplicate periods, missing ends and gaps."""

from dataclasses import replace

import numpy as np

from greyexp.config import limits
from greyexp.data.calendar import Frequency, Ticks
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.frequency import BY_NAME
from greyexp.data.observations import counted, quoted
from greyexp.data.points import Points
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy, suggestion
from greyexp.numerics.arrays import Array, carried_forward

LONGEST_HOLIDAY = 7  # business days; markets close that long for the lunar new year
_SHORTEST_STRETCH = 5  # four points to fit and one to test

# The same kind of note on many series of a panel is shown once, so notes are kept by kind.
Notes = dict[str, str]


def clean(points: Points, config: DatasetConfig, notes: Notes, in_panel: bool) -> Points:
    """Points without duplicates, missing ends or gaps. Excluded ones stay empty, for `fill_excluded`."""
    steps = points.ticks[1:] - points.ticks[:-1]
    if (steps == points.frequency.step).all() and not np.isnan(points.values).any():
        return points
    if not steps.all():
        points = _merge_duplicates(points, config.duplicates, notes)
    points = _trim(points, notes)
    known = points.known
    past = points[:known]
    if in_panel and config.gaps == "refuse":
        past = _last_unbroken_stretch(past, notes)
    return _close_gaps(past, config, notes).followed_by(_future_drivers(points[known - 1 :]))


def fill_excluded(points: Points) -> Points:
    """Draw a straight line over each excluded stretch. Fitting refines it, from training data alone."""
    if not points.excluded.any():
        return points
    values, hidden = points.values[:, 0].copy(), points.excluded
    present = ~np.isnan(values)
    values[hidden] = np.interp(points.ticks[hidden], points.ticks[present], values[present])
    return replace(
        points.with_values(values),
        filled=points.filled | hidden,
        open_ended=points.open_ended | hidden,
    )


def without_hindsight(points: Points) -> Points:
    """The points with each interpolated value replaced by the last value before its gap."""
    return points.with_values(carried_forward(points.values[:, 0], ~points.open_ended))


def aggregate(values: Array, starts: Ticks, how: str) -> Array:
    """One row for each run of rows. A missing value makes its run's mean and sum missing."""
    ends = np.append(starts[1:], len(values))
    if how in ("first", "last"):
        return values[starts if how == "first" else ends - 1]
    sums = np.add.reduceat(values, starts)
    return sums if how == "sum" else sums / (ends - starts)[:, None]


def _merge_duplicates(points: Points, how: str, notes: Notes) -> Points:
    repeats = np.flatnonzero(np.diff(points.ticks) == 0)
    if how == "refuse":
        raise GreyexpError(
            f"{points.place(repeats[0] + 1)} repeats the period of row {points.rows[repeats[0]]}. ",
            remedy("If a column names several series, give it in {dataset.id}. "),
            remedy("{dataset.duplicates=sum}").reworded(
                "Set dataset.duplicates to first, last, mean or sum."
            ),
            _other_readings(points.frequency, "sum"),
            kind="repeat",
        )
    # An empty repeat says nothing about the value of its period.
    empty = np.isnan(points.values[:, 0])
    points = points[~(empty & np.isin(points.ticks, points.ticks[~empty]))]
    starts = np.unique(points.ticks, return_index=True)[1]
    notes["duplicates"] = f"Took the {how} of the values of repeated periods ({len(repeats)})."
    return replace(points[starts], values=aggregate(points.values, starts, how))


def _other_readings(frequency: Frequency, how: str) -> Note:
    """For periods that make no series: their sums or means over longer ones, or no periods at all."""
    names = [name for name, each in BY_NAME.items() if each.unit == frequency.unit and how == "sum"]
    if frequency.unit in ("second", "day", "business", "timetable"):
        names = ["daily", "weekly", "monthly"]
    longer = [{"dataset.resample": name, "dataset.aggregate": how} for name in names]
    return suggestion(*longer, {"dataset.time": "none"})


def _trim(points: Points, notes: Notes) -> Points:
    complete = np.flatnonzero(~np.isnan(points.values).any(axis=1))
    if not len(complete):
        raise GreyexpError(
            "no period has a value and every driver." if points.known else "has no values.",
            kind="no_values",
        )
    empty_tail = int(np.isnan(points.values[points.known :]).all(axis=1).sum())
    ends = [
        f"{count} at the {end}"
        for count, end in ((complete[0], "start"), (empty_tail, "end"))
        if count
    ]
    if ends:
        notes["trimmed"] = f"Trimmed missing values: {' and '.join(ends)}."
    return points[complete[0] :]


def _future_drivers(points: Points) -> Points:
    """Each driver's unbroken run of values after the first row, which is the last one with a value."""
    if points.values.shape[1] == 1:
        return points[:0]
    future, follows = points[1:], np.diff(points.ticks) <= _reach(points.frequency)
    usable = np.logical_and.accumulate(follows[:, None] & ~np.isnan(future.values[:, 1:]))
    values = np.column_stack([future.values[:, 0], np.where(usable, future.values[:, 1:], np.nan)])
    return replace(future, values=values)[: int(usable.any(axis=1).sum())]


def _reach(frequency: Frequency) -> int:
    """The longest step between two values that is no gap."""
    if not frequency.has_holidays:
        return frequency.step
    # A timetable may be closed for a whole week.
    return 1 + (len(frequency.timetable.times) if frequency.timetable else LONGEST_HOLIDAY)


def _accounted_for(points: Points) -> Ticks:
    """The positions that have a value, or need none because they are excluded."""
    return np.flatnonzero(~np.isnan(points.values[:, 0]) | points.excluded)


def _is_mostly_gaps(points: Points) -> bool:
    """Whether filling the gaps would invent more values than there are."""
    span = int(points.ticks[-1] - points.ticks[0]) // points.frequency.step + 1
    return span >= 2 * len(_accounted_for(points))


def _last_unbroken_stretch(points: Points, notes: Notes) -> Points:
    """The points after the last gap; or all of them, to be refused, if those are too few to forecast."""
    present = _accounted_for(points)
    breaks = np.flatnonzero(np.diff(points.ticks[present]) > _reach(points.frequency))
    if not len(breaks):
        return points
    stretch = _trim(points[present[breaks[-1] + 1] :], {})
    if len(_accounted_for(stretch)) < max(_SHORTEST_STRETCH, min(2 * points.frequency.season, 24)):
        return points
    notes["stretch"] = Note(
        f"Used the last unbroken stretch of values, from {points.frequency.label(stretch.ticks[0])} "
        f"on, and left out the {breaks[-1] + 1:,} before it. ",
        remedy(
            "{} keeps them.", {"dataset.gaps": "drop" if _is_mostly_gaps(points) else "interpolate"}
        ),
    )
    return stretch


def _close_gaps(points: Points, config: DatasetConfig, notes: Notes) -> Points:
    step = points.frequency.step
    span = int(points.ticks[-1] - points.ticks[0]) // step + 1
    present = points[_accounted_for(points)]
    complete = present[np.flatnonzero(~np.isnan(present.values[:, 1:]).any(axis=1))]
    missing = span - len(complete.ticks)
    if not missing:
        return points
    if config.gaps == "drop":
        notes["gaps"] = (
            f"Left out the missing periods ({missing}), so the values are not evenly spaced."
        )
        return complete
    if config.gaps == "refuse":
        _refuse_gaps(points, listed(config.drivers))
        if config.source != "bundled":
            skipped = counted(missing, "period" if points.frequency.timetable else "business day")
            notes["gaps"] = f"Skipped {skipped} without a value: taken for holidays."
        return complete
    if span > limits.SERIES_LENGTH:
        raise GreyexpError(
            f"filling the gaps gives {span:,} periods, past the limit of {limits.SERIES_LENGTH:,}. ",
            remedy("Set {dataset.gaps=drop}."),
        )
    notes["gaps"] = (
        f"Filled {missing} missing period{'s' * (missing > 1)} (dataset.gaps={config.gaps})."
    )
    return _fill(points, span, config.gaps)


def _refuse_gaps(points: Points, drivers: tuple[str, ...]) -> None:
    frequency, present = points.frequency, _accounted_for(points)
    advice = remedy("{dataset.gaps=interpolate}").reworded(
        "Set dataset.gaps to interpolate, previous, zero or drop."
    )
    if _is_mostly_gaps(points):
        advice = remedy("Most periods have no value; {dataset.gaps=drop} joins those that have.")
        advice = Note(advice, " That key can also take the others for zero.")
    if frequency.timetable:
        # The other keys would fill every day between the periods.
        advice = remedy("{dataset.gaps=drop} skips it, and keeps the season in step.")
    advice = Note(advice, _other_readings(frequency, "mean"))
    if len(breaks := np.flatnonzero(np.diff(points.ticks[present]) > _reach(frequency))):
        before = present[breaks[0]]
        if points.ticks[before + 1] == points.ticks[before] + frequency.step:
            raise GreyexpError(
                f"{points.place(before + 1)} has no value. ", advice, kind="no_value"
            )
        absent = frequency.label(points.ticks[before] + frequency.step)
        between = f"between {points.place(before)} and {points.place(before + 1)}"
        raise GreyexpError(
            f"{absent} is missing {between}; the frequency is {frequency.name}. ",
            advice,
            kind="gap",
        )
    if len(holes := np.argwhere(np.isnan(points.values[present, 1:]))):
        position, driver = holes[0]
        where = points.place(present[position])
        raise GreyexpError(
            f"{where} has no value for the driver {quoted(drivers[driver])}. ",
            advice,
            kind="no_value",
        )


def _fill(points: Points, span: int, how: str) -> Points:
    slots = (points.ticks - points.ticks[0]) // points.frequency.step
    values, rows = np.full((span, points.values.shape[1]), np.nan), np.zeros(span, dtype=np.int64)
    excluded = np.zeros(span, dtype=bool)
    values[slots], rows[slots], excluded[slots] = points.values, points.rows, points.excluded
    # With `zero`, the user says that nothing happened in those periods, so the zeros are
    # observations.
    filled = np.isnan(values[:, 0]) & (how != "zero")
    for index, column in enumerate(values.T):
        holes, present = np.flatnonzero(np.isnan(column)), np.flatnonzero(~np.isnan(column))
        if how == "zero":
            column[holes] = 0
        elif how == "interpolate" and index == 0:
            column[holes] = np.interp(holes, present, column[present])
        else:
            # Drivers carry no mark of being filled, so they must not borrow from later values.
            column[holes] = column[present[np.searchsorted(present, holes) - 1]]
    values[excluded, 0] = np.nan
    ticks = points.ticks[0] + points.frequency.step * np.arange(span)
    return Points(
        points.frequency, ticks, values, rows, filled, excluded, filled & (how == "interpolate")
    )
