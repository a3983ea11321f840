"""Fits and forecasts a batch of series under a protocol.

`forecast_series` lists the steps. Each is batched over all the series, and passes on the error of
one that has failed; numerics/batching.py explains how.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greyexp.data.series import Series, observed
from greyexp.errors import GreyexpError, PointError, TooShortError
from greyexp.evaluation.intervals.bands import Band, tails_of
from greyexp.evaluation.intervals.paths import draw_paths
from greyexp.evaluation.intervals.uncertainty import Uncertainty
from greyexp.evaluation.leak_guard import known_values, training_sample
from greyexp.evaluation.plan import ForecastPlan
from greyexp.evaluation.protocols import Noise, Split

# Older pickles look for Failure, Forecast and SeriesResult in this module.
from greyexp.evaluation.results import (
    Failure,
    FittedSplit,
    Forecast,
    SeriesFits,
    SeriesResult,
    assemble_results,
)
from greyexp.evaluation.scenarios import in_scenario
from greyexp.evaluation.totals import PATH_COUNT, Span, sum_up
from greyexp.models.base.drivers import with_future_drivers
from greyexp.models.base.fit import Fit, forecast_all
from greyexp.models.base.forecast_warnings import sign_warning
from greyexp.models.base.gaps import fit_around_gaps
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.statistical.baselines import SeasonalNaive
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each, in_groups, nested, unwrap


class _Case(NamedTuple):
    """One split of one series, which is to be fitted and forecast."""

    series: Series
    split: Split
    revealed: Array | None  # the held-out values, where the model sees each after predicting it

    @property
    def is_test(self) -> bool:
        return self.split.origin < len(self.series.values)


def forecast_series(
    batch: Sequence[Series], model: Model, label: str, plan: ForecastPlan, tuning: Tuning
) -> list[SeriesResult | Failure]:
    """Test and forecast each series. One that fails gives a Failure, and stops no other.

    The results name the model by `label`. They have no metrics yet: `scoring.score` adds those.
    """
    forecaster = _Forecaster(model, label, plan, tuning)

    # 1. List the splits of each series.
    cases = each(forecaster.cases_of, batch)
    # 2. Fit and forecast all the splits of all the series together.
    usable = [[] if isinstance(own, GreyexpError) else own for own in cases]
    fitted_splits = nested(forecaster.fit_cases, usable)
    # 3. A series fails if any of its splits did.
    fits = each(_fits_of_series, batch, cases, fitted_splits)
    # 4. Make the results of the others, with any draws, totals and scenarios.
    results = in_groups(forecaster.results_of, fits)

    outcomes: list[SeriesResult | Failure] = []
    for series, result in zip(batch, results, strict=True):
        if isinstance(result, GreyexpError):
            outcomes.append(Failure(series.name, _explain(result, series)))
        else:
            outcomes.append(result)
    return outcomes


@dataclass(frozen=True)
class _Forecaster:
    """The steps of `forecast_series` that need the model and the job's settings."""

    model: Model
    label: str
    plan: ForecastPlan
    tuning: Tuning

    def cases_of(self, series: Series) -> list[_Case]:
        self.plan.bounds.check(observed(series))
        cases = []
        for split in self.plan.splits(series):
            revealed = None
            if self.plan.evaluation.reveals_actuals and split.origin < len(series.values):
                revealed = known_values(series, split.origin, split.stop, origin=split.origin)
            cases.append(_Case(series, split, revealed))
        return cases

    def fit_cases(self, cases: Sequence[_Case]) -> list[FittedSplit | GreyexpError]:
        samples = each(lambda case: self._sample(case.series, case.split), cases)
        fits = fit_around_gaps(self.model, samples, self.tuning)
        paths = _forecast_cases(cases, fits)
        stepwise = [case.revealed is not None for case in cases]
        bands = self.plan.intervals.around(
            self.model, fits, paths, self.tuning, self.plan.bounds, stepwise
        )
        seasonal_naive = _seasonal_naive(cases, samples, self.tuning)
        return each(self._fitted_split, cases, fits, paths, bands, seasonal_naive)

    def results_of(self, batch: Sequence[SeriesFits]) -> Sequence[SeriesResult | GreyexpError]:
        plan = self.plan
        results = assemble_results(batch, self.model, self.label, plan)
        finals = [fits.last.fit for fits in batch]
        if isinstance(plan.evaluation, Noise):
            for result in results:
                self._add_draws(result, plan.evaluation)
        if plan.totals:
            self._add_totals(results, finals, plan.totals)
        if not (plan.keep_final_fit or self._has_scenarios):
            return results
        uncertainties = plan.intervals.uncertainties(self.model, finals, self.tuning, plan.bounds)
        return each(self._add_scenarios_and_fit, results, finals, uncertainties)

    @property
    def _has_scenarios(self) -> bool:
        return bool(self.plan.scenarios) and self.model.uses_drivers

    def _sample(self, series: Series, split: Split) -> Sample:
        stepwise = self.plan.evaluation.reveals_actuals
        drivers = self.plan.drivers.rows(series, split, self.model, stepwise, self.tuning)
        sample = training_sample(series, split, drivers)
        sample.signed = self.plan.bounds.allow_negatives
        return sample

    def _fitted_split(
        self, case: _Case, fit: Fit, path: Array, band: Band, seasonal_naive: Array | None
    ) -> FittedSplit:
        values = self.plan.bounds.clip(path)
        naive = fit.sample.y[-1:].repeat(len(path))
        if case.revealed is not None:
            naive = fit.sample.before(case.revealed)
        residuals = fit.residuals if self.plan.keep_residuals else None
        forecast = Forecast(case.split, values, naive, band.bounds, seasonal_naive, residuals)
        warnings = (*fit.warnings, sign_warning(fit.sample, values), band.note)
        return FittedSplit(fit, forecast, warnings)

    def _add_draws(self, result: SeriesResult, noise: Noise) -> None:
        """Repeat the holdout on perturbed training values, with all the draws in one batch."""
        if not result.folds:
            return
        test = result.folds[0]
        steps = len(test.values)
        samples = noise.perturbed(self._sample(result.series, test.split), self.tuning.seed)
        outcomes = forecast_all(fit_around_gaps(self.model, samples, self.tuning), steps)

        unknown = np.full(steps, np.nan)
        paths = [unknown if isinstance(path, GreyexpError) else path for path in outcomes]
        result.draws = self.plan.bounds.clip(np.transpose(paths))

        errors = [outcome for outcome in outcomes if isinstance(outcome, GreyexpError)]
        if errors:
            note = Note(
                f"{len(errors)} of the {noise.draws} draws failed and are left out of the spread. "
                "The first: ",
                _explain(errors[0], result.series),
                kind="failed_draws",
            )
            result.warnings.append(note)

    def _add_totals(
        self, results: Sequence[SeriesResult], finals: Sequence[Fit], span: Span
    ) -> None:
        """Sum each future forecast. The intervals of the sums come from sample paths."""
        futures = {at: result.future for at, result in enumerate(results) if result.future}
        horizons = [len(future.values) for future in futures.values()]
        margins = self._margins([finals[at] for at in futures], horizons)
        tails = tails_of(self.plan.intervals.levels)
        for (at, future), margin in zip(futures.items(), margins, strict=True):
            paths = None
            if margin.bounds is not None:
                paths = draw_paths(finals[at], future.values, margin, PATH_COUNT, self.tuning.seed)
            result = results[at]
            result.totals = sum_up(result.series, span, future.values, paths, tails)
            result.warnings += result.totals.notes

    def _margins(self, fits: Sequence[Fit], horizons: Sequence[int]) -> list[Band]:
        """The quantiles from which each fit's sample paths are drawn."""
        intervals = self.plan.intervals
        if not intervals.levels:
            return [Band(None)] * len(fits)
        # A result holds its forecasts within the bounds, and intervals need them as they were.
        unclipped = [unwrap(path) for path in forecast_all(fits, horizons)]
        return intervals.margins(self.model, fits, unclipped, self.tuning, self.plan.bounds)

    def _add_scenarios_and_fit(
        self, result: SeriesResult, final: Fit, uncertainty: Uncertainty
    ) -> SeriesResult:
        if self._has_scenarios and result.future:
            self._add_scenarios(result, result.future, final, uncertainty)
        if self.plan.keep_final_fit:
            result.final = final
            result.uncertainty = uncertainty
        return result

    def _add_scenarios(
        self, result: SeriesResult, future: Forecast, final: Fit, uncertainty: Uncertainty
    ) -> None:
        """Forecast each scenario with the one fit on all the data."""
        split, horizon = future.split, len(future.values)
        for name, driver_futures in self.plan.scenarios.items():
            series = in_scenario(result.series, name, driver_futures, horizon)
            rows = self.plan.drivers.rows(
                series, split, self.model, stepwise=False, tuning=self.tuning
            )
            assert rows is not None
            fit = with_future_drivers(final, rows[split.origin :])
            forecast = uncertainty.predict(fit, horizon)
            result.scenarios[name] = future._replace(values=forecast.values, bounds=forecast.bounds)

        paths = [forecast.values for forecast in result.scenarios.values()]
        if len(paths) > 1 and not np.ptp(paths, axis=0).any():
            note = Note(
                "All scenarios give the same forecasts, since the fit has no effect of what sets "
                "them apart. ",
                remedy("{model=effects} with {model.shrink=false} keeps every driver."),
                kind="equal_scenarios",
            )
            result.warnings.append(note)


def _forecast_cases(
    cases: Sequence[_Case], fits: Sequence[Fit | GreyexpError]
) -> list[Array | GreyexpError]:
    """Each fit's forecasts: from its origin, or step by step where the actuals are revealed."""
    # A step-by-step case is first forecast one step, which shows whether its fit can forecast.
    horizons = [
        case.split.stop - case.split.origin if case.revealed is None else 1 for case in cases
    ]
    paths = forecast_all(fits, horizons)
    for position, (case, fit) in enumerate(zip(cases, fits, strict=True)):
        if case.revealed is not None and not isinstance(paths[position], GreyexpError):
            paths[position] = each(unwrap(fit).one_step, [case.revealed])[0]
    return paths


def _seasonal_naive(
    cases: Sequence[_Case], samples: Sequence[Sample | GreyexpError], tuning: Tuning
) -> list[Array | None]:
    """What `model=seasonal_naive` forecasts for each test, where it can."""
    seasonal = [at for at, case in enumerate(cases) if case.series.season > 1 and case.is_test]
    fits = fit_around_gaps(SeasonalNaive(), [samples[at] for at in seasonal], tuning)
    outcomes = _forecast_cases([cases[at] for at in seasonal], fits)
    paths: list[Array | None] = [None] * len(cases)
    for at, outcome in zip(seasonal, outcomes, strict=True):
        if not isinstance(outcome, GreyexpError):
            paths[at] = outcome
    return paths


def _fits_of_series(
    series: Series, cases: list[_Case], outcomes: list[FittedSplit | GreyexpError]
) -> SeriesFits:
    """The series' fitted splits, unless one of them failed."""
    # The error of the longest fit is raised, since its remedy is the most useful.
    for case, outcome in zip(reversed(cases), reversed(outcomes), strict=True):
        if isinstance(outcome, TooShortError) and case.is_test:
            raise _too_short_to_test(outcome, series, has_folds=len(cases) > 2)
        if isinstance(outcome, GreyexpError):
            raise outcome
    fitted = [unwrap(outcome) for outcome in outcomes]
    if cases[-1].is_test:
        return SeriesFits(series, tests=fitted, final=None)
    return SeriesFits(series, tests=fitted[:-1], final=fitted[-1])


def _too_short_to_test(error: TooShortError, series: Series, has_folds: bool) -> GreyexpError:
    lower = "lower {test_size} or {evaluation.folds}" if has_folds else "lower {test_size}"
    return GreyexpError(
        error,
        f" The series has {len(series.values)}, but some are held out: ",
        remedy(lower + ", or use {evaluation=none}."),
        kind="too_short_to_test",
    )


def _explain(error: GreyexpError, series: Series) -> str:
    """The error's message, with the file's row in place of a point's position."""
    if isinstance(error, PointError):
        return error.located(series.calendar.place)
    return Note(error)
