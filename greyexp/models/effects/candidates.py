"""What may have an effect on a series, and the shapes that each effect may take.

An occasion is a holiday or one of the user's events.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.models.base.drivers import usable_drivers
from greyexp.models.base.sample import Days, Sample
from greyexp.models.effects import recurring
from greyexp.models.effects.columns import ANY_HOLIDAY, Column, Periods, Window, runs_of
from greyexp.notes import Note
from greyexp.numerics.arrays import Array

Shape = tuple[Column, ...]  # one form that an effect may take

_FEWEST_FOR_A_BEND = 20  # points
_KNOTS = (5, 35, 65, 95)  # percentiles of a driver
_WEEK = 7  # days
_HOURS = 24
# The days around a moving feast that it may act on. A month of fasting comes before Eid al-Fitr.
_RUN_UP_DAYS = 10
_FASTING_DAYS = 30
_FEAST_DAYS = 10
# The prior odds of an effect on a date that the series itself suggests, and of one just before or
# after an event.
_ODDS_OF_A_DATE = 0.1
_ODDS_AROUND_AN_EVENT = 0.2


class Candidate(NamedTuple):
    """A possible effect. The regression gives it one of its shapes, or leaves it out."""

    name: str
    shapes: list[Shape]
    odds: float  # that it exists, before the data are seen
    is_asked_for: bool = True  # the user named it, so a note says so if it is left out


def candidates_of(sample: Sample, periods: Periods) -> tuple[list[Candidate], list[str]]:
    """The candidates, and notes on the drivers and events that cannot be used."""
    candidates, notes = _of_drivers(sample)
    if sample.dates is None:
        return candidates, notes

    on_occasion = np.zeros(len(sample.y), dtype=bool)
    occasions = _of_occasions(periods) if sample.dates.has_occasions else []
    for candidate in occasions:
        # A column that is the same in all the training periods shows nothing.
        shapes = [shape for shape in candidate.shapes if np.ptp(periods.values(shape[0])) > 0]
        if not shapes:
            if candidate.is_asked_for:
                notes.append(_note_on_unseen_event(candidate.name))
            continue
        column = shapes[0][0]
        if column.shape == "during":
            shapes += _by_time_of_day(column, sample.season, periods)
            on_occasion |= periods.values(column) > 0
        candidates.append(candidate._replace(shapes=shapes))
    return candidates + _of_dates(sample, periods, on_occasion), notes


def _note_on_unseen_event(name: str) -> Note:
    return Note(
        f"The effect of '{name}' is unknown: the training data need periods with that event, "
        "and periods without it.",
        kind="unseen_event",
    )


def _of_drivers(sample: Sample) -> tuple[list[Candidate], list[str]]:
    if sample.drivers is None:
        return [], []
    usable, notes = usable_drivers(sample)
    candidates = []
    for position in usable:
        name = sample.driver_name(position)
        shapes = _driver_shapes(name, position, sample.drivers[: len(sample.y), position])
        # The more drivers there are, the likelier it is that one of them fits by chance.
        candidates.append(Candidate(name, shapes, odds=1 / len(usable)))
    return candidates, list(notes)


def _driver_shapes(name: str, position: int, x: Array) -> list[Shape]:
    """A straight line or a logarithm, each with or without a delayed effect; or a spline."""
    distinct = len(np.unique(x))
    line = Column(name, "line", position)
    simple = [line]
    if distinct > 2 and x.min() > 0:
        simple.append(Column(name, "log", position, numbers=(float(x.min()) / 2,)))
    shapes: list[Shape] = [(column,) for column in simple]
    # An advertisement still sells in the next period, and a promotion takes sales from it.
    shapes += [(column, replace(column, is_delayed=True)) for column in simple]

    knots = np.percentile(x, _KNOTS).tolist()
    has_enough_values = len(x) >= _FEWEST_FOR_A_BEND and distinct > 2 * len(knots)
    if has_enough_values and len(set(knots)) == len(knots):
        *earlier, second_last, last = knots
        bends = [Column(name, "bend", position, (knot, second_last, last)) for knot in earlier]
        shapes.append((line, *bends))
    return shapes


def _of_dates(sample: Sample, periods: Periods, on_occasion: NDArray[np.bool_]) -> list[Candidate]:
    candidates = []
    for rules in recurring.find_dates(sample, explained=on_occasion):
        first, stop = periods.spans
        name = recurring.name_of(rules, is_weekly=stop[0] - first[0] > 1)
        shape = (Column(name, "date", numbers=rules),)
        candidates.append(Candidate(name, [shape], _ODDS_OF_A_DATE, is_asked_for=False))
    return candidates


def _of_occasions(periods: Periods) -> list[Candidate]:
    """Each holiday and event, and the time before and after it."""
    first, stop = periods.spans
    period_days = int(np.median(stop - first))
    holidays = periods.holidays
    if period_days > _WEEK:
        # A month holds the same fixed holidays every year, so those are part of its season.
        holidays = {name: days for name, days in holidays.items() if _moves(days)}

    candidates = []
    if holidays and period_days <= _WEEK:
        # What all holidays share can be told long before each has come often.
        candidates += _around(ANY_HOLIDAY, 1, period_days, odds=1.0, is_moving_feast=False)
    for name, days in periods.events.items():
        length = _usual_length(days)
        is_moving_feast = length <= _WEEK and _moves(days)
        during, *others = _around(name, length, period_days, _ODDS_AROUND_AN_EVENT, is_moving_feast)
        candidates += [during._replace(odds=1.0, is_asked_for=True), *others]
    for name, days in holidays.items():
        odds = 1 / len(holidays)
        candidates += _around(name, _usual_length(days), period_days, odds, _moves(days))
    return candidates


def _around(
    name: str, length: float, period_days: int, odds: float, is_moving_feast: bool
) -> list[Candidate]:
    """The effect during an occasion of `length` days, and then any before it and after it."""
    # Each window is one shape, with its number of days.
    during: list[tuple[Window, float]] = [("during", length)]
    before: list[tuple[Window, float]] = []
    after: list[tuple[Window, float]] = []
    if period_days <= _WEEK:
        before.append(("before", period_days))
        after.append(("after", period_days))
    if is_moving_feast:
        before += [("before", _RUN_UP_DAYS), ("before", _FASTING_DAYS)]
        if period_days <= _WEEK:
            after.append(("after", _FEAST_DAYS))
        else:
            during.append(("from", _FEAST_DAYS))

    candidates = []
    for effect, windows in ((name, during), (f"before {name}", before), (f"after {name}", after)):
        shapes: list[Shape] = [(Column(effect, window, name, (days,)),) for window, days in windows]
        if shapes:
            candidates.append(Candidate(effect, shapes, odds, is_asked_for=False))
    return candidates


def _by_time_of_day(column: Column, season: int, periods: Periods) -> list[Shape]:
    """Where the season is a day, a shape with an effect for each hour."""
    # A holiday empties an office by day, and changes nothing at night.
    days, _ = periods.spans
    if season < 2 or len(days) <= season or (days[season:] - days[:-season]).min() != 1:
        return []
    hours = np.array_split(np.arange(season), min(season, _HOURS))
    return [tuple(replace(column, phases=(season, *hour.tolist())) for hour in hours)]


def _usual_length(days: Days) -> float:
    starts, stops = runs_of(days)
    return float(np.median(stops - starts))


def _moves(days: Days) -> bool:
    """Whether an occasion begins over a week earlier in some years than in others."""
    starts, _ = runs_of(days)
    dates = starts.astype("datetime64[D]")
    since_new_year = (dates - dates.astype("datetime64[Y]")).astype(int)
    # Counted from midyear, an occasion around the new year does not seem to jump by a year.
    since_midyear = (since_new_year + 183) % 365
    return bool(min(np.ptp(since_new_year), np.ptp(since_midyear)) > _WEEK)
