"""Fitting any model to a series with skipped holidays, clock changes or excluded periods.

The model sees a regular series without unknown values. Its results are then picked out for the
user's points. Take calls on Mon, Tue, Thu, Fri, where Wednesday was a holiday: the model gets five
values, with a stand-in for Wednesday, so every later Monday is still five steps after the last.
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
from greyexp.numerics.imputation import has_season, impute

Places = NDArray[np.int64]


def fit_around_gaps(
    model: Model, samples: Sequence[Sample | GreyexpError], tuning: Tuning
) -> list[Outcome]:
    """`model.fit_all`, for samples that may have `slots` or `excluded` points."""
    gapped = {
        position: sample
        for position, sample in enumerate(samples)
        if isinstance(sample, Sample) and (sample.slots is not None or sample.excluded is not None)
    }
    places = {position: _places(sample, model) for position, sample in gapped.items()}
    regular = list(samples)
    for position, sample in gapped.items():
        (regular[position],) = each(_regular_sample, [sample], [places[position]])
    outcomes = model.fit_all(regular, tuning)
    for position, sample in gapped.items():
        outcomes[position] = _on_users_points(outcomes[position], sample, places[position])
    return outcomes


def follow_with_gaps(fit: Fit, later: Array) -> Array:
    """`fit.follow`, where NaN is unknown. The fit's own prediction stands in, so it learns nothing there."""
    values = later.copy()
    for step in np.flatnonzero(np.isnan(values)).tolist():
        values[step] = fit.sample.y[-1]  # any number: a prediction never reads its own point
        values[step] = fit.follow(values[: step + 1])[-1]
    return fit.follow(values)


def _excluded(sample: Sample, count: int) -> NDArray[np.bool_]:
    """Which of the first `count` points are excluded."""
    marks = np.empty(0) if sample.excluded is None else sample.excluded[:count]
    return np.pad(marks, (0, count - len(marks))) > 0


def _continued(places: Array | Places, count: int) -> Places:
    """The first `count` places. Past the known calendar, no period is skipped."""
    return np.concatenate(
        [places[:count], places[-1] + np.arange(1, count - len(places) + 1)]
    ).astype(int)


def _spread_out(values: Array, places: Places) -> Array:
    """The values at their places, and NaN between them. An hour that came twice keeps its first value."""
    spread = np.full((places.max() + 1, *values.shape[1:]), np.nan)
    distinct, first = np.unique(places, return_index=True)
    spread[distinct[distinct >= 0]] = values[first[distinct >= 0]]
    return spread


def _places(sample: Sample, model: Model) -> Places:
    """Where each point stands in the regular series, which starts at the first known value.

    The calendar matters only to a model that uses a season, on a series that shows one.
    """
    length = len(sample.y)
    excluded = _excluded(sample, length)
    places = np.arange(length)
    if sample.slots is not None and model.uses_season and not excluded.all():
        slots = (sample.slots - sample.slots[0]).astype(int)
        if has_season(
            _spread_out(np.where(excluded, np.nan, sample.y), slots[:length]), sample.season
        ):
            places = slots
    return places - places[excluded.argmin()]


def _regular_sample(sample: Sample, places: Places) -> Sample:
    """From the first known value to the last, with stand-ins between them."""
    known = np.flatnonzero(~_excluded(sample, len(sample.y)))
    if not len(known):
        raise TooShortError("dataset.exclude leaves no point to fit on. Exclude fewer periods.")
    y = _spread_out(sample.y[known], places[known])
    drivers = None if sample.drivers is None else _regular_drivers(sample.drivers, places)
    # The longer seasons count calendar days, so they do not hold where holidays stay left out.
    last = len(sample.y) - 1
    off_calendar = (
        sample.slots is not None
        and sample.slots[last] - sample.slots[0] != places[last] - places[0]
    )
    others = () if off_calendar else sample.other_seasons
    regular = Sample(
        impute(y, (sample.season, *others)), sample.season, drivers, sample.offset, others
    )
    regular.driver_names, regular.signed = sample.driver_names, sample.signed
    regular.dates = sample.dates and sample.dates.later(
        int(known[0]), evenly=bool(np.any(np.diff(places) != 1))
    )
    return regular


def _regular_drivers(drivers: Array, places: Places | Array) -> Array:
    """A period that the series skips has the drivers of the one before."""
    rows = _spread_out(np.arange(len(drivers), dtype=float), _continued(places, len(drivers)))
    return drivers[carried_forward(rows, ~np.isnan(rows)).astype(int)]


def _users_position(position: int, sample: Sample, places: Places | Array) -> int:
    """Where a point of the regular series stands in the user's series."""
    ordered = np.maximum.accumulate(places[: len(sample.y)])
    return sample.offset + min(
        int(np.searchsorted(ordered, position - sample.offset)), len(sample.y) - 1
    )


def _on_users_points(outcome: Outcome, sample: Sample, places: Places) -> Outcome:
    if isinstance(outcome, PointError):
        return PointError(_users_position(outcome.position, sample, places), outcome.problem)
    if isinstance(outcome, GreyexpError):
        return outcome
    if sample.excluded is None and np.array_equal(places, np.arange(len(places))):
        return outcome
    trained = places[: len(sample.y)]
    # Excluded periods at the end lie past the regular series, so the model forecasts them.
    (ahead,) = forecast_all([outcome], max(0, int(trained.max()) + 1 - len(outcome.fitted)))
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
        return unwrap(forecast_all([self.regular], int(steps.max()) + 1)[0])[steps]

    def follow(self, later: Array) -> Array:
        steps, length = self.steps(len(later)), len(self.sample.y)
        excluded = _excluded(self.sample, length + len(later))[length:]
        values = _spread_out(np.where(excluded, np.nan, later), steps)
        return follow_with_gaps(self.regular, values)[steps]

    def forecast_distribution(self, horizon: int, probabilities: Array) -> Distribution:
        steps = self.steps(horizon)
        return distributions_of([self.regular], [int(steps.max()) + 1], probabilities)[0].at_steps(
            steps
        )

    def drivers_of_part(self, number: int, rows: Array) -> Array:
        assert self.sample.drivers is not None
        drivers = np.vstack([self.sample.drivers[: len(self.sample.y)], rows])
        return _regular_drivers(drivers, self.places)[len(self.regular.fitted) :]

    def evidence(self) -> Evidence:
        evidence = self.regular.evidence()
        marks = tuple(
            dataclasses.replace(
                mark, position=_users_position(mark.position, self.sample, self.places)
            )
            for mark in evidence.marks
        )
        # Charts over the regular series would not line up with the user's periods.
        charts = evidence.charts if len(self.regular.fitted) == len(self.fitted) else ()
        return dataclasses.replace(evidence, marks=marks, charts=charts)
