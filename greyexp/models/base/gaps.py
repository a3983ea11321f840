"""Fitting any model to a series with skipped holidays, clock changes or excluded periods.

The model sees a regular series without unknown values. Its results are then picked out for the
user's points. Take calls on Mon, Tue, Thu, Fri, where Wednesday was a holiday: the model gets five
values, with a stand-in for Wednesday, so every later Monday is still five steps after the last.

A point's "place" is its position in the regular series. Those four days have the places 0, 1, 3, 4.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from greyexp.errors import GreyexpError, PointError, TooShortError
from greyexp.models.base.distribution import Distribution
from greyexp.models.base.evidence import Evidence
from greyexp.models.base.fit import Fit, distributions_of, forecast_all
from greyexp.models.base.model import Model, Outcome
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.numerics.arrays import Array, carried_forward
from greyexp.numerics.batching import each, unwrap
from greyexp.numerics.imputation import impute
from greyexp.numerics.season_tests import is_seasonal_with_gaps

Places = NDArray[np.int64]


def fit_around_gaps(
    model: Model, samples: Sequence[Sample | GreyexpError], tuning: Tuning
) -> list[Outcome]:
    """`model.fit_all`, for samples that may have `slots` or `excluded` points."""
    regular = list(samples)
    gapped: dict[int, tuple[Sample, Places]] = {}
    for position, sample in enumerate(samples):
        if isinstance(sample, Sample) and _may_have_gaps(sample):
            places = _places(sample, model)
            gapped[position] = sample, places
            regular[position] = each(_regular_sample, [sample], [places])[0]
    outcomes = model.fit_all(regular, tuning)
    for position, (sample, places) in gapped.items():
        outcomes[position] = _on_users_points(outcomes[position], sample, places)
    return outcomes


def follow_with_gaps(fit: Fit, later: Array) -> Array:
    """`fit.follow` with unknown values, given as NaN. The fit's prediction stands in for each."""
    values = later.copy()
    for step in np.flatnonzero(np.isnan(values)).tolist():
        values[step] = fit.sample.y[-1]  # any number: a prediction never reads its own point
        values[step] = fit.follow(values[: step + 1])[-1]
    return fit.follow(values)


def _may_have_gaps(sample: Sample) -> bool:
    return sample.slots is not None or sample.excluded is not None


def _excluded(sample: Sample, count: int) -> NDArray[np.bool_]:
    """Which of the first `count` points are excluded."""
    marks = np.empty(0) if sample.excluded is None else sample.excluded[:count]
    return np.pad(marks, (0, count - len(marks))) > 0


def _continued(places: Array | Places, count: int) -> Places:
    """The first `count` places. Past the known calendar, no period is skipped."""
    beyond = places[-1] + np.arange(1, count - len(places) + 1)
    return np.concatenate([places[:count], beyond]).astype(int)


def _at_places(values: Array, places: Places) -> Array:
    """The values at their places, with NaN between. An hour that came twice keeps its first."""
    regular = np.full((places.max() + 1, *values.shape[1:]), np.nan)
    distinct, first = np.unique(places, return_index=True)
    is_inside = distinct >= 0  # points that are excluded at the start lie before the series
    regular[distinct[is_inside]] = values[first[is_inside]]
    return regular


def _places(sample: Sample, model: Model) -> Places:
    """Where each point stands in the regular series, which starts at the first known value.

    The calendar matters only to a model that uses a season, on a series that shows one.
    """
    length = len(sample.y)
    excluded = _excluded(sample, length)
    places = np.arange(length)
    if sample.slots is not None and model.uses_season and not excluded.all():
        slots = (sample.slots - sample.slots[0]).astype(int)
        on_calendar = _at_places(np.where(excluded, np.nan, sample.y), slots[:length])
        if is_seasonal_with_gaps(on_calendar, sample.season):
            places = slots
    first_known = excluded.argmin()
    return places - places[first_known]


def _regular_sample(sample: Sample, places: Places) -> Sample:
    """From the first known value to the last, with stand-ins between them."""
    known = np.flatnonzero(~_excluded(sample, len(sample.y)))
    if not len(known):
        raise TooShortError("dataset.exclude leaves no point to fit on. Exclude fewer periods.")
    y = _at_places(sample.y[known], places[known])
    drivers = None if sample.drivers is None else _regular_drivers(sample.drivers, places)
    # The longer seasons count calendar days, so they do not hold where holidays stay left out.
    other_seasons = sample.other_seasons if _follows_calendar(sample, places) else ()
    dates = sample.dates
    if dates is not None:
        has_skips = bool(np.any(np.diff(places) != 1))
        dates = dates.later(int(known[0]), evenly=has_skips)
    return Sample(
        impute(y, (sample.season, *other_seasons)),
        season=sample.season,
        drivers=drivers,
        offset=sample.offset,
        other_seasons=other_seasons,
        driver_names=sample.driver_names,
        dates=dates,
        signed=sample.signed,
    )


def _follows_calendar(sample: Sample, places: Places) -> bool:
    """Whether the regular series has a place for every period of the calendar."""
    if sample.slots is None:
        return True
    last = len(sample.y) - 1
    return bool(sample.slots[last] - sample.slots[0] == places[last] - places[0])


def _regular_drivers(drivers: Array, places: Places | Array) -> Array:
    """A period that the series skips has the drivers of the one before."""
    rows = _at_places(np.arange(len(drivers), dtype=float), _continued(places, len(drivers)))
    return drivers[carried_forward(rows, ~np.isnan(rows)).astype(int)]


def _users_position(position: int, sample: Sample, places: Places | Array) -> int:
    """Where a point of the regular series stands in the user's series."""
    ordered = np.maximum.accumulate(places[: len(sample.y)])
    index = int(np.searchsorted(ordered, position - sample.offset))
    return sample.offset + min(index, len(sample.y) - 1)


def _on_users_points(outcome: Outcome, sample: Sample, places: Places) -> Outcome:
    """A fit or an error for the regular series, as one for the user's sample."""
    if isinstance(outcome, PointError):
        return PointError(_users_position(outcome.position, sample, places), outcome.problem)
    if isinstance(outcome, GreyexpError):
        return outcome
    if sample.excluded is None and np.array_equal(places, np.arange(len(places))):
        return outcome
    trained = places[: len(sample.y)]
    # Excluded periods at the end lie past the regular series, so the model forecasts them.
    steps_past_end = max(0, int(trained.max()) + 1 - len(outcome.fitted))
    (ahead,) = forecast_all([outcome], steps_past_end)
    if isinstance(ahead, GreyexpError):
        return ahead
    predictions = np.concatenate([outcome.fitted, ahead])
    return GappedFit(
        sample=sample,
        fitted=np.where(trained >= 0, predictions[np.maximum(trained, 0)], np.nan),
        params=outcome.params,
        warnings=outcome.warnings,
        convergence=outcome.convergence,
        regular=outcome,
        places=places.astype(float),
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class GappedFit(Fit, stored="gapped"):
    """A fit to the regular series, seen at the user's points. Intervals belong to `regular` too."""

    regular: Fit = field(repr=False)
    places: Array = field(repr=False)  # of the user's points in the regular series, later ones too

    def steps(self, horizon: int) -> Places:
        """For each of the user's next points, its position in the forecast of `regular`."""
        length = len(self.sample.y)
        ahead = _continued(self.places, length + horizon)[length:]
        return np.maximum(ahead - len(self.regular.fitted), 0)

    def extrapolate(self, horizon: int) -> Array:
        steps = self.steps(horizon)
        (path,) = forecast_all([self.regular], int(steps.max()) + 1)
        return unwrap(path)[steps]

    def follow(self, later: Array) -> Array:
        steps, length = self.steps(len(later)), len(self.sample.y)
        excluded = _excluded(self.sample, length + len(later))[length:]
        values = _at_places(np.where(excluded, np.nan, later), steps)
        return follow_with_gaps(self.regular, values)[steps]

    def forecast_distribution(self, horizon: int, probabilities: Array) -> Distribution:
        steps = self.steps(horizon)
        (regular,) = distributions_of([self.regular], [int(steps.max()) + 1], probabilities)
        return regular.at_steps(steps)

    def drivers_of_part(self, number: int, rows: Array) -> Array:
        assert self.sample.drivers is not None
        drivers = np.vstack([self.sample.drivers[: len(self.sample.y)], rows])
        return _regular_drivers(drivers, self.places)[len(self.regular.fitted) :]

    def evidence(self) -> Evidence:
        evidence = self.regular.evidence()
        marks = []
        for mark in evidence.marks:
            position = _users_position(mark.position, self.sample, self.places)
            marks.append(dataclasses.replace(mark, position=position))
        # Charts over the regular series would not line up with the user's periods.
        charts = evidence.charts if len(self.regular.fitted) == len(self.fitted) else ()
        return dataclasses.replace(evidence, marks=tuple(marks), charts=charts)
