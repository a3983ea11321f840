"""Deals with repeated periods, missing ends and gaps. Start at `clean`."""

from dataclasses import replace

import numpy as np

from greyexp.config import limits
from greyexp.data.calendar import Frequency, Ticks
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.frequency import BY_NAME
from greyexp.data.observations import Points, counted, plural, quoted
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy, suggestion
from greyexp.numerics.arrays import Array, carried_forward

_LONGEST_HOLIDAY = 7  # business days; markets close that long for the lunar new year
# A stretch between gaps is worth forecasting if it has two seasons, within these bounds.
_SHORTEST_STRETCH = 5  # four points to fit and one to test
_LONG_ENOUGH_STRETCH = 24

# The same kind of note on many series of a panel is shown once, so notes are kept by kind.
Notes = dict[str, str]


def clean(points: Points, config: DatasetConfig, notes: Notes, in_panel: bool) -> Points:
    """The points without repeats, missing ends or gaps. What was done is added to `notes`.

    Excluded periods stay empty, for `fill_excluded`.
    """
    steps = points.ticks[1:] - points.ticks[:-1]
    if (steps == points.frequency.step).all() and not np.isnan(points.values).any():
        return points
    if (steps == 0).any():
        points = _merge_duplicates(points, config.duplicates, notes)
    points = _trim(points, notes)
    known = points.known
    past = points[:known]
    if in_panel and config.gaps == "refuse":
        past = _last_unbroken_stretch(past, notes)
    past = _close_gaps(past, config, notes)
    return past.followed_by(_future_drivers(points[known - 1 :]))


def fill_excluded(points: Points) -> Points:
    """Draw a straight line over each excluded stretch. Fitting refines it from training data."""
    excluded = points.excluded
    if not excluded.any():
        return points
    values = points.values[:, 0].copy()
    has_value = ~np.isnan(values)
    values[excluded] = np.interp(points.ticks[excluded], points.ticks[has_value], values[has_value])
    return replace(
        points.with_values(values),
        filled=points.filled | excluded,
        interpolated=points.interpolated | excluded,
    )


def without_hindsight(points: Points) -> Points:
    """The points with each interpolated value replaced by the last value before its gap."""
    return points.with_values(carried_forward(points.values[:, 0], ~points.interpolated))


def aggregate(values: Array, starts: Ticks, how: str) -> Array:
    """The first, last, sum or mean of each run of rows, given where the runs start.

    A missing value makes its run's mean and sum missing.
    """
    ends = np.append(starts[1:], len(values))
    if how == "first":
        return values[starts]
    if how == "last":
        return values[ends - 1]
    sums = np.add.reduceat(values, starts)
    if how == "sum":
        return sums
    return sums / (ends - starts)[:, None]


def _merge_duplicates(points: Points, how: str, notes: Notes) -> Points:
    repeats = np.flatnonzero(np.diff(points.ticks) == 0)
    if how == "refuse":
        first = repeats[0]
        raise GreyexpError(
            f"{points.place(first + 1)} repeats the period of row {points.rows[first]}. ",
            remedy("If a column names several series, give it in {dataset.id}. "),
            remedy("{dataset.duplicates=sum}").reworded(
                "Set dataset.duplicates to first, last, mean or sum."
            ),
            _other_readings(points.frequency, "sum"),
            kind="repeat",
        )
    # An empty repeat says nothing about the value of its period.
    is_empty = np.isnan(points.values[:, 0])
    is_empty_repeat = is_empty & np.isin(points.ticks, points.ticks[~is_empty])
    points = points[~is_empty_repeat]
    _, starts = np.unique(points.ticks, return_index=True)
    notes["duplicates"] = f"Took the {how} of the values of repeated periods ({len(repeats)})."
    return replace(points[starts], values=aggregate(points.values, starts, how))


def _other_readings(frequency: Frequency, how: str) -> Note:
    """Suggestions for periods that make no series: resample them, or read no periods at all."""
    if frequency.unit in ("second", "day", "business", "timetable"):
        targets = ["daily", "weekly", "monthly"]
    elif how == "sum":
        targets = [name for name, named in BY_NAME.items() if named.unit == frequency.unit]
    else:
        targets = []
    resamplings = [{"dataset.resample": name, "dataset.aggregate": how} for name in targets]
    return suggestion(*resamplings, {"dataset.time": "none"})


def _trim(points: Points, notes: Notes) -> Points:
    """Drop the rows before the first complete one. The empty end is noted; `clean` drops it."""
    complete = np.flatnonzero(~np.isnan(points.values).any(axis=1))
    if not len(complete):
        problem = "no period has a value and every driver." if points.known else "has no values."
        raise GreyexpError(problem, kind="no_values")
    at_the_start = complete[0]
    at_the_end = int(np.isnan(points.values[points.known :]).all(axis=1).sum())
    trimmed = []
    if at_the_start:
        trimmed.append(f"{at_the_start} at the start")
    if at_the_end:
        trimmed.append(f"{at_the_end} at the end")
    if trimmed:
        notes["trimmed"] = f"Trimmed missing values: {' and '.join(trimmed)}."
    return points[at_the_start:]


def _future_drivers(points: Points) -> Points:
    """Each driver's unbroken run of future values. `points` begin at the series' last value."""
    has_drivers = points.values.shape[1] > 1
    if not has_drivers:
        return points[:0]
    future = points[1:]
    drivers = future.values[:, 1:]
    follows_on = np.diff(points.ticks) <= _longest_step(points.frequency)
    is_unbroken = np.logical_and.accumulate(follows_on[:, None] & ~np.isnan(drivers))
    values = np.column_stack([future.values[:, 0], np.where(is_unbroken, drivers, np.nan)])
    longest_run = int(is_unbroken.any(axis=1).sum())
    return replace(future, values=values)[:longest_run]


def _longest_step(frequency: Frequency) -> int:
    """The longest step between two values that is no gap."""
    if not frequency.has_holidays:
        return frequency.step
    if frequency.timetable:
        return 1 + len(frequency.timetable.times)  # closed for a whole week
    return 1 + _LONGEST_HOLIDAY


def _gaps(points: Points, present: Ticks) -> Ticks:
    """Which of the `present` positions are followed by a gap."""
    return np.flatnonzero(np.diff(points.ticks[present]) > _longest_step(points.frequency))


def _is_mostly_gaps(points: Points) -> bool:
    """Whether filling the gaps would invent more values than there are."""
    return points.frequency.span(points.ticks) >= 2 * len(points.present)


def _last_unbroken_stretch(points: Points, notes: Notes) -> Points:
    """The points after the last gap. If they are too few, all the points, to be refused later."""
    present = points.present
    gaps = _gaps(points, present)
    if not len(gaps):
        return points
    left_out = gaps[-1] + 1
    stretch = _trim(points[present[left_out] :], notes={})
    two_seasons = min(2 * points.frequency.season, _LONG_ENOUGH_STRETCH)
    if len(stretch.present) < max(_SHORTEST_STRETCH, two_seasons):
        return points
    start = points.frequency.label(stretch.ticks[0])
    how = "drop" if _is_mostly_gaps(points) else "interpolate"
    notes["stretch"] = Note(
        f"Used the last unbroken stretch of values, from {start} on, "
        f"and left out the {left_out:,} before it. ",
        remedy("{} keeps them.", {"dataset.gaps": how}),
    )
    return stretch


def _close_gaps(points: Points, config: DatasetConfig, notes: Notes) -> Points:
    """Drop, refuse or fill the missing periods, as `dataset.gaps` says."""
    span = points.frequency.span(points.ticks)
    with_value = points[points.present]
    lacks_a_driver = np.isnan(with_value.values[:, 1:]).any(axis=1)
    complete = with_value[np.flatnonzero(~lacks_a_driver)]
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
        # What is missing was not refused, so it is holidays.
        if config.source != "bundled":
            skipped = counted(missing, "period" if points.frequency.timetable else "business day")
            notes["gaps"] = f"Skipped {skipped} without a value: taken for holidays."
        return complete
    if span > limits.SERIES_LENGTH:
        raise GreyexpError(
            f"filling the gaps gives {span:,} periods, "
            f"past the limit of {limits.SERIES_LENGTH:,}. ",
            remedy("Set {dataset.gaps=drop}."),
        )
    periods = plural("period", missing)
    notes["gaps"] = f"Filled {missing} missing {periods} (dataset.gaps={config.gaps})."
    return _fill(points, span, config.gaps)


def _refuse_gaps(points: Points, driver_names: tuple[str, ...]) -> None:
    """Raise an error for the first gap in the values, or else in the drivers."""
    frequency = points.frequency
    present = points.present
    advice = Note(_remedy_for_gaps(points), _other_readings(frequency, "mean"))

    gaps = _gaps(points, present)
    if len(gaps):
        before = present[gaps[0]]
        after = points.place(before + 1)
        expected = points.ticks[before] + frequency.step
        if points.ticks[before + 1] == expected:
            raise GreyexpError(f"{after} has no value. ", advice, kind="no_value")
        problem = (
            f"{frequency.label(expected)} is missing between {points.place(before)} and {after}; "
            f"the frequency is {frequency.name}. "
        )
        raise GreyexpError(problem, advice, kind="gap")

    holes = np.argwhere(np.isnan(points.values[present, 1:]))
    if len(holes):
        position, driver = holes[0]
        where = points.place(present[position])
        problem = f"{where} has no value for the driver {quoted(driver_names[driver])}. "
        raise GreyexpError(problem, advice, kind="no_value")


def _remedy_for_gaps(points: Points) -> Note:
    if points.frequency.timetable:
        # The other choices would fill every day between the periods.
        return remedy("{dataset.gaps=drop} skips it, and keeps the season in step.")
    if _is_mostly_gaps(points):
        return Note(
            remedy("Most periods have no value; {dataset.gaps=drop} joins those that have."),
            " That key can also take the others for zero.",
        )
    return remedy("{dataset.gaps=interpolate}").reworded(
        "Set dataset.gaps to interpolate, previous, zero or drop."
    )


def _fill(points: Points, span: int, how: str) -> Points:
    """Spread the points over `span` even periods, and fill the holes."""
    slots = (points.ticks - points.ticks[0]) // points.frequency.step
    values = np.full((span, points.values.shape[1]), np.nan)
    values[slots] = points.values
    rows = np.zeros(span, dtype=np.int64)
    rows[slots] = points.rows
    excluded = np.zeros(span, dtype=bool)
    excluded[slots] = points.excluded

    # With `zero`, the user says that nothing happened, so the zeros count as observations.
    filled = np.isnan(values[:, 0]) & (how != "zero")
    _fill_column(values[:, 0], how)
    for driver in values.T[1:]:
        # Drivers carry no mark of being filled, so they must not borrow from later values.
        _fill_column(driver, "zero" if how == "zero" else "previous")
    values[excluded, 0] = np.nan
    return Points(
        frequency=points.frequency,
        ticks=points.ticks[0] + points.frequency.step * np.arange(span),
        values=values,
        rows=rows,
        filled=filled,
        excluded=excluded,
        interpolated=filled & (how == "interpolate"),
    )


def _fill_column(column: Array, how: str) -> None:
    """Replace the NaNs in place."""
    holes = np.flatnonzero(np.isnan(column))
    present = np.flatnonzero(~np.isnan(column))
    if how == "zero":
        column[holes] = 0
    elif how == "interpolate":
        column[holes] = np.interp(holes, present, column[present])
    else:
        previous = present[np.searchsorted(present, holes) - 1]
        column[holes] = column[previous]
