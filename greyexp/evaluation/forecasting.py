"""Fits and forecasts a batch of series under a protocol."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from greyexp.data.series import Series
from greyexp.errors import GreyexpError, PointError, TooShortError
from greyexp.evaluation.intervals.bands import Band, tails_of
from greyexp.evaluation.intervals.paths import draw_paths
from greyexp.evaluation.intervals.uncertainty import Uncertainty
from greyexp.evaluation.leak_guard import known_values, leak_warning, training_sample
from greyexp.evaluation.noise import perturbed
from greyexp.evaluation.notes import mark_notes
from greyexp.evaluation.plan import ForecastPlan
from greyexp.evaluation.protocols import Noise, Split
from greyexp.evaluation.scenarios import in_scenario
from greyexp.evaluation.totals import PATHS, Span, Totals, sum_up
from greyexp.models.base.drivers import with_future_drivers
from greyexp.models.base.evidence import Evidence, Mark
from greyexp.models.base.fit import Fit, forecast_all, sign_warning
from greyexp.models.base.formula import FormulaFit
from greyexp.models.base.gaps import fit_around_gaps
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.statistical.baselines import SeasonalNaive
from greyexp.notes import Note, kind_of, remedy
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each, in_groups, nested, unwrap

_ON_EFFECTS = (
    "dropped_driver",
    "no_clear_effect",
    "unseen_event",
    "steady_driver",
)  # kinds of notes


class Forecast(NamedTuple):
    """The forecasts of one split, beside those of the baselines."""

    split: Split
    values: Array
    naive: Array
    bounds: Array | None  # (levels, lower and upper, steps)
    seasonal_naive: Array | None = None  # for held-out points that follow a whole season
    residuals: Array | None = None  # of the fit that made the forecasts, where the plan keeps them


@dataclass(eq=False)
class SeriesResult:
    """`fitted`, `params`, `convergence` and `evidence` are of the last tested fit, or of the only one."""

    series: Series
    model: str
    fitted: Array  # over the training points
    folds: list[Forecast]
    future: Forecast | None
    params: dict[str, Any]
    refit_params: dict[str, Any]
    convergence: Array | None
    evidence: Evidence
    warnings: list[str]
    final: Fit | None  # kept only to be saved
    metrics: dict[str, float | None] = field(default_factory=dict)
    uncertainty: Uncertainty | None = None  # of `final`, and kept with it
    marks: tuple[Mark, ...] = ()  # of both those fits, in time order
    # Under `evaluation=noise`: the test forecasts of each draw, shaped (steps, draws) and NaN where
    # the model failed; and each metric's value on each draw.
    draws: Array | None = None
    draw_metrics: dict[str, Array] = field(default_factory=dict)
    scenarios: dict[str, Forecast] = field(default_factory=dict)  # the future under each
    totals: Totals | None = None  # of `future`
    refit_evidence: Evidence | None = None  # of the fit on all the data, beside a tested one

    @property
    def ahead(self) -> dict[str, Forecast]:
        """The forecasts past the training data, by segment: the last fold's, and the future's."""
        parts = {"test": self.folds[-1] if self.folds else None, "future": self.future}
        return {segment: part for segment, part in parts.items() if part}


class Failure(NamedTuple):
    """A series that could not be forecast, and why."""

    series: str
    error: str


class _Case(NamedTuple):
    series: Series
    split: Split
    revealed: (
        Array | None
    )  # the held-out values, where each is shown to the model after its forecast

    @property
    def is_test(self) -> bool:
        return self.split.origin < len(self.series.values)


class _Attempt(NamedTuple):
    fit: Fit
    forecast: Forecast
    warnings: tuple[str | None, ...]


def observed(series: Series) -> Array:
    """The values, with NaN where a gap was filled or a period excluded."""
    return (
        series.values if series.filled is None else np.where(series.filled, np.nan, series.values)
    )


def forecast_series(
    batch: Sequence[Series], model: Model, label: str, plan: ForecastPlan, tuning: Tuning
) -> list[SeriesResult | Failure]:
    """Test and forecast each series. One that fails gives a Failure, and stops no other."""

    def attempt_all(cases: Sequence[_Case]) -> list[_Attempt | GreyexpError]:
        return _attempt_all(cases, model, plan, tuning)

    def gather_all(series: Sequence[Series], attempts: Sequence[list[_Attempt]]) -> Sequence[Any]:
        return _gather_all(series, attempts, model, label, plan, tuning)

    planned = each(_cases, batch, [plan] * len(batch))
    outcomes = nested(
        attempt_all, [[] if isinstance(cases, GreyexpError) else cases for cases in planned]
    )
    results = in_groups(gather_all, batch, each(_all_succeeded, planned, outcomes))
    return [
        Failure(series.name, _explain(result, series))
        if isinstance(result, GreyexpError)
        else result
        for series, result in zip(batch, results, strict=True)
    ]


def _cases(series: Series, plan: ForecastPlan) -> list[_Case]:
    plan.bounds.check(observed(series))
    cases = []
    for split in plan.splits(series):
        reveals = plan.evaluation.reveals_actuals and split.origin < len(series.values)
        revealed = known_values(series, split.origin, split.stop, split.origin) if reveals else None
        cases.append(_Case(series, split, revealed))
    return cases


def _attempt_all(
    cases: Sequence[_Case], model: Model, plan: ForecastPlan, tuning: Tuning
) -> list[_Attempt | GreyexpError]:
    def sample_of(case: _Case) -> Sample:
        return _sample(case.series, case.split, model, plan, tuning)

    def attempt(
        case: _Case, fit: Fit, path: Array, band: Band, seasonal_naive: Array | None
    ) -> _Attempt:
        y, values = fit.sample.y, plan.bounds.clip(path)
        naive = (
            y[-1:].repeat(len(path)) if case.revealed is None else fit.sample.before(case.revealed)
        )
        residuals = fit.residuals if plan.keep_residuals else None
        forecast = Forecast(case.split, values, naive, band.bounds, seasonal_naive, residuals)
        return _Attempt(fit, forecast, (*fit.warnings, sign_warning(fit.sample, values), band.note))

    samples = each(sample_of, cases)
    fits = fit_around_gaps(model, samples, tuning)
    paths = _forecasts(cases, fits)
    stepwise = [case.revealed is not None for case in cases]
    bands = plan.intervals.around(model, fits, paths, tuning, plan.bounds, stepwise)
    return each(attempt, cases, fits, paths, bands, _seasonal_naive(cases, samples, tuning))


def _sample(
    series: Series, split: Split, model: Model, plan: ForecastPlan, tuning: Tuning
) -> Sample:
    stepwise = plan.evaluation.reveals_actuals
    sample = training_sample(
        series, split, plan.drivers.rows(series, split, model, stepwise, tuning)
    )
    sample.signed = plan.bounds.allow_negatives
    return sample


def _add_draws(
    results: Sequence[SeriesResult], noise: Noise, model: Model, plan: ForecastPlan, tuning: Tuning
) -> None:
    """Repeat each holdout on perturbed training values. A series' draws are fitted and tuned in one batch."""
    for result in results:
        test = result.folds[0]
        samples = perturbed(
            _sample(result.series, test.split, model, plan, tuning), noise, tuning.seed
        )
        paths = forecast_all(fit_around_gaps(model, samples, tuning), len(test.values))
        failed = [path for path in paths if isinstance(path, GreyexpError)]
        unknown = np.full(len(test.values), np.nan)
        made = [unknown if isinstance(path, GreyexpError) else path for path in paths]
        result.draws = plan.bounds.clip(np.transpose(made))
        if failed:
            summary = f"{len(failed)} of the {noise.draws} draws failed and are left out of the spread. The first: "
            result.warnings.append(
                Note(summary, _explain(failed[0], result.series), kind="failed_draws")
            )


def _add_totals(
    results: Sequence[SeriesResult],
    fits: Sequence[Fit],
    span: Span,
    model: Model,
    plan: ForecastPlan,
    tuning: Tuning,
) -> None:
    """Sum each future forecast, which `fits` made. The intervals come from possible futures."""
    ahead = [
        (result, result.future, fit)
        for result, fit in zip(results, fits, strict=True)
        if result.future
    ]
    margins = [Band(None)] * len(ahead)
    if plan.intervals.levels:
        finals = [fit for _, _, fit in ahead]
        unclipped = forecast_all(finals, [len(future.values) for _, future, _ in ahead])
        margins = plan.intervals.margins(
            model, finals, list(map(unwrap, unclipped)), tuning, plan.bounds
        )
    for (result, future, fit), band in zip(ahead, margins, strict=True):
        paths = (
            None
            if band.bounds is None
            else draw_paths(fit, future.values, band, PATHS, tuning.seed)
        )
        result.totals = sum_up(
            result.series, span, future.values, paths, tails_of(plan.intervals.levels)
        )
        result.warnings += result.totals.notes


def _forecasts(
    cases: Sequence[_Case], fits: Sequence[Fit | GreyexpError]
) -> list[Array | GreyexpError]:
    horizons = [
        case.split.stop - case.split.origin if case.revealed is None else 1 for case in cases
    ]
    paths = forecast_all(fits, horizons)
    for position, (case, fit) in enumerate(zip(cases, fits, strict=True)):
        if case.revealed is not None and not isinstance(paths[position], GreyexpError):
            (paths[position],) = each(unwrap(fit).one_step, [case.revealed])
    return paths


def _seasonal_naive(
    cases: Sequence[_Case], samples: Sequence[Sample | GreyexpError], tuning: Tuning
) -> list[Array | None]:
    """What `model=seasonal_naive` forecasts for each test, where it can."""
    tests = [
        position for position, case in enumerate(cases) if case.series.season > 1 and case.is_test
    ]
    fits = fit_around_gaps(SeasonalNaive(), [samples[position] for position in tests], tuning)
    paths: list[Array | None] = [None] * len(cases)
    for position, path in zip(tests, _forecasts([cases[i] for i in tests], fits), strict=True):
        paths[position] = None if isinstance(path, GreyexpError) else path
    return paths


def _all_succeeded(cases: list[_Case], outcomes: list[_Attempt | GreyexpError]) -> list[_Attempt]:
    """Raise the error of the longest fit that failed, since its remedy is the most useful."""
    for case, outcome in zip(reversed(cases), reversed(outcomes), strict=True):
        if isinstance(outcome, TooShortError) and case.is_test:
            lower = (
                "lower {test_size} or {evaluation.folds}" if len(cases) > 2 else "lower {test_size}"
            )
            raise GreyexpError(
                outcome,
                f" The series has {len(case.series.values)}, but some are held out: ",
                remedy(lower + ", or use {evaluation=none}."),
                kind="too_short_to_test",
            )
        unwrap(outcome)
    return [unwrap(outcome) for outcome in outcomes]


def _gather_all(
    batch: Sequence[Series],
    attempts: Sequence[list[_Attempt]],
    model: Model,
    label: str,
    plan: ForecastPlan,
    tuning: Tuning,
) -> Sequence[SeriesResult | GreyexpError]:
    described = [
        _described_fits(series, made) for series, made in zip(batch, attempts, strict=True)
    ]
    if len(batch) > 1:
        # A panel shows only the marks of its fits on all the data, and a formula marks nothing.
        described = [fits[:1] if isinstance(fits[-1], FormulaFit) else fits for fits in described]
        shown = nested(_evidence_all, described)
    else:
        shown = [[fit.evidence() for fit in fits] for fits in described]
    results = [
        _result(series, made, evidence, model, label, plan)
        for series, made, evidence in zip(batch, attempts, shown, strict=True)
    ]
    if isinstance(plan.evaluation, Noise):
        _add_draws(
            [result for result in results if result.folds], plan.evaluation, model, plan, tuning
        )
    if plan.totals:
        _add_totals(results, [made[-1].fit for made in attempts], plan.totals, model, plan, tuning)
    has_scenarios = bool(plan.scenarios) and model.uses_drivers
    if not (plan.keep_final_fit or has_scenarios):
        return results
    finals = [made[-1].fit for made in attempts]
    uncertainties = plan.intervals.uncertainties(model, finals, tuning, plan.bounds)

    def completed(result: SeriesResult, final: Fit, uncertainty: Uncertainty) -> SeriesResult:
        if has_scenarios and result.future:
            _add_scenarios(result, result.future, final, uncertainty, model, plan, tuning)
        if plan.keep_final_fit:
            result.final, result.uncertainty = final, uncertainty
        return result

    return each(completed, results, finals, uncertainties)


def _add_scenarios(
    result: SeriesResult,
    future: Forecast,
    final: Fit,
    uncertainty: Uncertainty,
    model: Model,
    plan: ForecastPlan,
    tuning: Tuning,
) -> None:
    """Forecast each scenario with the one fit on all the data."""
    split, horizon = future.split, len(future.values)
    for name, futures in plan.scenarios.items():
        series = in_scenario(result.series, name, futures, horizon)
        rows = plan.drivers.rows(series, split, model, False, tuning)
        assert rows is not None
        made = uncertainty.predict(with_future_drivers(final, rows[split.origin :]), horizon)
        result.scenarios[name] = future._replace(values=made.values, bounds=made.bounds)
    if (
        len(result.scenarios) > 1
        and not np.ptp([each.values for each in result.scenarios.values()], axis=0).any()
    ):
        lead = "All scenarios give the same forecasts, since the fit has no effect of what sets them apart. "
        advice = remedy("{model=effects} with {model.shrink=false} keeps every driver.")
        result.warnings.append(Note(lead, advice, kind="equal_scenarios"))


def _described_fits(series: Series, attempts: list[_Attempt]) -> list[Fit]:
    """The last tested fit and then the fit on all the data, where each exists."""
    ends_with_final = attempts[-1].forecast.split.origin == len(series.values)
    return [attempt.fit for attempt in attempts[-2 if ends_with_final else -1 :]]


def _evidence_all(fits: Sequence[Fit]) -> list[Evidence]:
    def describe(alike: Sequence[Fit]) -> list[Evidence]:
        return type(alike[0]).evidence_all(alike)

    return [unwrap(evidence) for evidence in in_groups(describe, fits, key=type)]


def _result(
    series: Series,
    attempts: list[_Attempt],
    evidence: list[Evidence],
    model: Model,
    label: str,
    plan: ForecastPlan,
) -> SeriesResult:
    tested = [attempt for attempt in attempts if attempt.forecast.split.origin < len(series.values)]
    main = (tested or attempts)[-1]
    final = attempts[-1] if len(attempts) > len(tested) else None
    splits = [attempt.forecast.split for attempt in tested]
    # Where both fits mark a point, the one that saw more data knows better what it is.
    marked = {mark.position: mark for shown in evidence for mark in shown.marks}
    marks = tuple(marked[position] for position in sorted(marked))
    horizon = len(final.forecast.values) if final else 0
    warnings = [
        plan.evaluation.remark(splits),
        leak_warning(series, splits),
        *plan.drivers.remarks(
            series, model, bool(tested), plan.evaluation.reveals_actuals, horizon
        ),
        plan.remark_on_scenarios(model),
        *(_of_its_fit(warning, final) for attempt in attempts for warning in attempt.warnings),
        *evidence[0].warnings,
        *mark_notes(series, marks),
    ]
    fitted, start = plan.bounds.clip(main.fit.fitted), main.forecast.split.start
    return SeriesResult(
        series=series,
        model=label,
        fitted=np.concatenate([np.full(start, np.nan), fitted]) if start else fitted,
        folds=[attempt.forecast for attempt in tested],
        future=final.forecast if final and len(final.forecast.values) else None,
        params=dict(main.fit.params),
        refit_params=dict(final.fit.params) if final and tested else {},
        convergence=main.fit.convergence,
        evidence=_with_final_tables(evidence[0], evidence[-1]),
        warnings=list(dict.fromkeys(filter(None, warnings))),
        final=None,
        marks=marks,
        refit_evidence=evidence[1] if len(evidence) > 1 else None,
    )


def _of_its_fit(warning: str | None, final: _Attempt | None) -> str | None:
    """A driver that the test had to do without may well count in the future's forecast."""
    if not (warning and final) or kind_of(warning) not in _ON_EFFECTS or warning in final.warnings:
        return warning
    return Note("In the test: ", warning)


def _with_final_tables(tested: Evidence, final: Evidence) -> Evidence:
    tables = [table for table in tested.tables if not table.of_final_fit]
    tables += [table for table in final.tables if table.of_final_fit]
    return tested if tables == list(tested.tables) else replace(tested, tables=tuple(tables))


def _explain(error: GreyexpError, series: Series) -> str:
    return error.located(series.calendar.place) if isinstance(error, PointError) else Note(error)
