"""What may have an effect on a series, and the shapes that each effect may take."""

import dataclasses
from typing import NamedTuple

import numpy as np

from greyexp.models.base.drivers import usable_drivers
from greyexp.models.base.sample import Days, Sample
from greyexp.models.effects import recurring
from greyexp.models.effects.columns import ANY_HOLIDAY, Column, Periods, Window, runs_of
from greyexp.notes import Note
from greyexp.numerics.arrays import Array

_FEWEST_FOR_A_BEND = 20  # points
_KNOTS = (5, 35, 65, 95)  # percentiles of a driver
_WEEK, _HOURS = 7, 24
# The days before and from a moving feast that it may act on. A month of fasting comes before Eid
# al-Fitr.
_RUN_UP, _FAST, _FEAST = 10, 30, 10


class Candidate(NamedTuple):
    """An effect, which has one of the shapes or none."""

    name: str
    shapes: list[tuple[Column, ...]]
    odds: float  # that it exists, before the data are seen
    is_asked_for: bool = True  # the user named it, so its absence is worth a word


def candidates_of(sample: Sample, periods: Periods) -> tuple[list[Candidate], list[str]]:
    """The candidates, and notes on the drivers and events that cannot be used."""
    found, notes = _of_drivers(sample)
    if sample.dates is None:
        return found, notes
    explained = np.zeros(len(sample.y), dtype=bool)
    for candidate in _of_occasions(periods) if sample.dates.has_occasions else ():
        shapes = [shape for shape in candidate.shapes if np.ptp(periods.values(shape[0])) > 0]
        if shapes and shapes[0][0].shape == "during":
            shapes += _by_time_of_day(shapes[0][0], sample.season, periods)
        if shapes:
            found.append(candidate._replace(shapes=shapes))
            explained |= (periods.values(shapes[0][0]) > 0) & (shapes[0][0].shape == "during")
        elif candidate.is_asked_for:
            problem = (
                f"The effect of '{candidate.name}' is unknown: the training data need periods "
            )
            notes.append(
                Note(problem, "with that event, and periods without it.", kind="unseen_event")
            )
    for rules in recurring.find_dates(sample, explained):
        first, stop = periods.spans
        name = recurring.name_of(rules, is_weekly=stop[0] - first[0] > 1)
        found.append(
            Candidate(name, [(Column(name, "date", numbers=rules),)], 0.1, is_asked_for=False)
        )
    return found, notes


def _of_drivers(sample: Sample) -> tuple[list[Candidate], list[str]]:
    """The more drivers there are, the likelier it is that one fits by chance, so the less each is trusted."""
    if sample.drivers is None:
        return [], []
    usable, notes = usable_drivers(sample)
    found = []
    for position in usable:
        name = sample.driver_name(position)
        shapes = _driver_shapes(name, position, sample.drivers[: len(sample.y), position])
        found.append(Candidate(name, shapes, 1 / len(usable)))
    return found, list(notes)


def _driver_shapes(name: str, position: int, x: Array) -> list[tuple[Column, ...]]:
    line = Column(name, "line", position)
    shapes: list[tuple[Column, ...]] = [(line,)]
    distinct = len(np.unique(x))
    if distinct > 2 and x.min() > 0:
        shapes.append((Column(name, "log", position, (float(x.min()) / 2,)),))
    # An advertisement still sells in the next period, and a promotion takes sales from it.
    shapes += [(column, dataclasses.replace(column, is_delayed=True)) for (column,) in shapes]
    knots = np.percentile(x, _KNOTS).tolist()
    if len(x) >= _FEWEST_FOR_A_BEND and distinct > 2 * len(knots) and len(set(knots)) == len(knots):
        shapes.append(
            (line, *(Column(name, "bend", position, (knot, *knots[-2:])) for knot in knots[:-2]))
        )
    return shapes


def _of_occasions(periods: Periods) -> list[Candidate]:
    """Each holiday and event, and the time before and after it."""
    first, stop = periods.spans
    period = int(np.median(stop - first))
    # A month holds the same fixed holidays every year, so those are part of its season.
    holidays = {
        name: days for name, days in periods.holidays.items() if period <= _WEEK or _moves(days)
    }
    found = []
    if holidays and period <= _WEEK:
        # What all holidays share can be told long before each has come often.
        found += _around(ANY_HOLIDAY, 1, False, period, 1.0)
    for name, days in periods.events.items():
        starts, stops = runs_of(days)
        length = float(np.median(stops - starts))
        during, *others = _around(name, length, length <= _WEEK and _moves(days), period, 0.2)
        found += [during._replace(odds=1.0, is_asked_for=True), *others]
    for name, days in holidays.items():
        starts, stops = runs_of(days)
        found += _around(
            name, float(np.median(stops - starts)), _moves(days), period, 1 / len(holidays)
        )
    return found


def _by_time_of_day(column: Column, season: int, periods: Periods) -> list[tuple[Column, ...]]:
    """A holiday empties an office by day, and changes nothing at night. So each hour may have its effect."""
    first, _ = periods.spans
    if season < 2 or len(first) <= season or (first[season:] - first[:-season]).min() != 1:
        return []  # the season is no day
    hours = np.array_split(np.arange(season), min(season, _HOURS))
    return [tuple(dataclasses.replace(column, phases=(season, *hour.tolist())) for hour in hours)]


def _around(name: str, length: float, is_feast: bool, period: int, odds: float) -> list[Candidate]:
    """The effects during, before and after an occasion of `length` days, in periods of `period` days."""
    windows: dict[str, list[tuple[Window, float]]] = {
        "": [("during", length)],
        "before ": [],
        "after ": [],
    }
    if period <= _WEEK:
        windows["before "].append(("before", period))
        windows["after "].append(("after", period))
    if is_feast:
        windows["before "] += [("before", _RUN_UP), ("before", _FAST)]
        windows["after " if period <= _WEEK else ""].append(
            ("after" if period <= _WEEK else "from", _FEAST)
        )
    return [
        Candidate(
            side + name,
            [(Column(side + name, shape, name, (days,)),) for shape, days in shapes],
            odds,
            False,
        )
        for side, shapes in windows.items()
        if shapes
    ]


def _moves(days: Days) -> bool:
    """Whether an occasion begins over a week earlier in some years than in others."""
    starts = runs_of(days)[0].astype("M8[D]")
    in_year = (starts - starts.astype("M8[Y]")).astype(int)
    # The second measure is for occasions around the new year.
    return bool(min(np.ptp(in_year), np.ptp((in_year + 183) % 365)) > _WEEK)
