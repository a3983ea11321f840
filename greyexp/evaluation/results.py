"""The result of one series, and how it is put together from the fits of its splits."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from greyexp.data.series import Series
from greyexp.evaluation.intervals.uncertainty import Uncertainty
from greyexp.evaluation.leak_guard import leak_warning
from greyexp.evaluation.plan import ForecastPlan
from greyexp.evaluation.protocols import Split
from greyexp.evaluation.totals import Totals
from greyexp.models.base.evidence import Evidence, Mark
from greyexp.models.base.fit import Fit
from greyexp.models.base.formula import FormulaFit
from greyexp.models.base.model import Model
from greyexp.notes import Note, kind_of, remedy
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import in_groups, nested, unwrap

# The kinds of notes that may hold for a test's fit, but not for the fit on all the data.
_NOTES_ON_EFFECTS = ("dropped_driver", "no_clear_effect", "unseen_event", "steady_driver")

_MOST_PERIODS_NAMED = 5  # in one note on unusual points
_RECENT_POINTS = 3  # a level shift that is no older than this may still be a run of outliers

# The note for each kind of unusual point. Its periods go in the braces.
_MARK_NOTES = {
    "outlier": Note(
        "The model found outliers ({}) and gave them little weight. ",
        remedy("To leave out a period that you know to be unusual, use {dataset.exclude}."),
    ),
    "last_point": Note(
        "The last value ({}) is far from the earlier ones. It is too early to tell an outlier "
        "from a lasting change, so the forecast is very uncertain. ",
        remedy("If it will not recur, leave it out with {dataset.exclude}."),
    ),
    "level_shift": "The series moved to a new level ({}), and the forecast goes on from there.",
    "recent_shift": Note(
        "The series has just moved to a new level ({}), and the forecast goes on from there. "
        "It is too early to tell whether that will last, so the forecast is very uncertain. ",
        remedy("If it will not, leave those periods out with {dataset.exclude}."),
    ),
    "launch": "The series starts late ({}), so the model left out the zeros before that.",
}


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
    """All that a job found for one series.

    The main fit is that of the last test, or without a test the fit on all the data.

    Attributes
    ----------
    series : Series
    model : str
        The model's label.
    fitted, params, convergence, evidence
        Those of the main fit. `fitted` has a value for each point before that fit's origin.
    folds : list of Forecast
        One for each test, oldest first.
    future : Forecast or None
        The forecast past the end of the data.
    refit_params, refit_evidence
        Those of the fit on all the data, where the main fit is another.
    warnings : list of str
    final, uncertainty
        The fit on all the data, and what its intervals need. They are kept only to be saved.
    metrics : dict
        By keys such as "test.mape". `scoring.score` fills it in.
    marks : tuple of Mark
        The unusual points that the main fit or the final one found, in time order.
    draws : ndarray of shape (steps, draws), or None
        Under `evaluation=noise`, the test forecasts of each draw, with NaN where the model failed.
    draw_metrics : dict
        Each metric's value on each of those draws.
    scenarios : dict
        The future under each scenario, by its name.
    totals : Totals or None
        The sums of `future`.
    """

    series: Series
    model: str
    fitted: Array
    folds: list[Forecast]
    future: Forecast | None
    params: dict[str, Any]
    refit_params: dict[str, Any]
    convergence: Array | None
    evidence: Evidence
    warnings: list[str]
    final: Fit | None
    metrics: dict[str, float | None] = field(default_factory=dict)
    uncertainty: Uncertainty | None = None
    marks: tuple[Mark, ...] = ()
    draws: Array | None = None
    draw_metrics: dict[str, Array] = field(default_factory=dict)
    scenarios: dict[str, Forecast] = field(default_factory=dict)
    totals: Totals | None = None
    refit_evidence: Evidence | None = None

    @property
    def ahead(self) -> dict[str, Forecast]:
        """The last fold's forecasts under "test", and the future's under "future", if any."""
        forecasts = {}
        if self.folds:
            forecasts["test"] = self.folds[-1]
        if self.future:
            forecasts["future"] = self.future
        return forecasts


class Failure(NamedTuple):
    """A series that could not be forecast, and why."""

    series: str
    error: str


class FittedSplit(NamedTuple):
    """What came of one split of a series."""

    fit: Fit
    forecast: Forecast
    warnings: tuple[str | None, ...]


class SeriesFits(NamedTuple):
    """The fitted splits of one series: its tests, and the fit on all the data if there is one."""

    series: Series
    tests: list[FittedSplit]
    final: FittedSplit | None

    @property
    def main(self) -> FittedSplit:
        """The split that the result describes: the last test, or else the final fit."""
        return self.tests[-1] if self.tests else self.last

    @property
    def last(self) -> FittedSplit:
        """The split that saw the most data."""
        return self.final or self.tests[-1]


def listed(words: Sequence[str]) -> str:
    """The words in the form "a, b and c"."""
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} and {words[-1]}"


def assemble_results(
    batch: Sequence[SeriesFits], model: Model, label: str, plan: ForecastPlan
) -> list[SeriesResult]:
    """A result for each series, as yet without metrics, draws, totals and scenarios."""
    return [
        _result(fits, evidence, model, label, plan)
        for fits, evidence in zip(batch, _evidence_of(batch), strict=True)
    ]


def _evidence_of(batch: Sequence[SeriesFits]) -> list[list[Evidence]]:
    """For each series, the evidence of its main fit, and then of its final fit if that differs."""
    is_panel = len(batch) > 1
    described = []
    for fits in batch:
        own = [fits.main.fit]
        # Of a final fit, a panel shows only the marks, and a formula marks nothing.
        if fits.tests and fits.final and not (is_panel and isinstance(fits.final.fit, FormulaFit)):
            own.append(fits.final.fit)
        described.append(own)
    if is_panel:
        return nested(_batched_evidence, described)
    return [[fit.evidence() for fit in own] for own in described]


def _batched_evidence(fits: Sequence[Fit]) -> list[Evidence]:
    def of_one_class(alike: Sequence[Fit]) -> list[Evidence]:
        return type(alike[0]).evidence_all(alike)

    return [unwrap(evidence) for evidence in in_groups(of_one_class, fits, key=type)]


def _result(
    fits: SeriesFits, evidence: list[Evidence], model: Model, label: str, plan: ForecastPlan
) -> SeriesResult:
    series, main, final = fits.series, fits.main, fits.final
    marks = _merged_marks(evidence)
    warnings = [
        *_notes_on_settings(fits, model, plan),
        *_warnings_of_fits(fits),
        *evidence[0].warnings,
        *_notes_on_marks(series, marks),
    ]
    fitted = plan.bounds.clip(main.fit.fitted)
    if main.forecast.split.start:
        before_window = np.full(main.forecast.split.start, np.nan)
        fitted = np.concatenate([before_window, fitted])
    return SeriesResult(
        series=series,
        model=label,
        fitted=fitted,
        folds=[test.forecast for test in fits.tests],
        future=final.forecast if final and len(final.forecast.values) else None,
        params=dict(main.fit.params),
        refit_params=dict(final.fit.params) if final and fits.tests else {},
        convergence=main.fit.convergence,
        evidence=_with_final_tables(evidence[0], evidence[-1]),
        warnings=list(dict.fromkeys(warning for warning in warnings if warning)),
        final=None,
        marks=marks,
        refit_evidence=evidence[1] if len(evidence) > 1 else None,
    )


def _with_final_tables(main: Evidence, final: Evidence) -> Evidence:
    """The main fit's evidence, but with the final fit's version of the tables that ask for it."""
    tables = [table for table in main.tables if not table.of_final_fit]
    tables += [table for table in final.tables if table.of_final_fit]
    if tables == list(main.tables):
        return main
    return replace(main, tables=tuple(tables))


def _notes_on_settings(fits: SeriesFits, model: Model, plan: ForecastPlan) -> list[str | None]:
    splits = [test.forecast.split for test in fits.tests]
    on_drivers = plan.drivers.remarks(
        fits.series,
        model,
        tested=bool(fits.tests),
        stepwise=plan.evaluation.reveals_actuals,
        horizon=len(fits.final.forecast.values) if fits.final else 0,
    )
    return [
        plan.evaluation.remark(splits),
        leak_warning(fits.series, splits),
        *on_drivers,
        plan.remark_on_scenarios(model),
    ]


def _warnings_of_fits(fits: SeriesFits) -> list[str | None]:
    """All the splits' warnings. One on an effect that only a test raised is marked as such."""
    warnings = [warning for test in fits.tests for warning in test.warnings]
    if fits.final is None:
        return warnings
    for position, warning in enumerate(warnings):
        # A driver that the test had to do without may well count in the future's forecast.
        if kind_of(warning) in _NOTES_ON_EFFECTS and warning not in fits.final.warnings:
            warnings[position] = Note("In the test: ", warning)
    return [*warnings, *fits.final.warnings]


def _merged_marks(evidence: Sequence[Evidence]) -> tuple[Mark, ...]:
    # Where both fits mark a point, the later one wins, since it saw more data.
    by_position = {mark.position: mark for of_fit in evidence for mark in of_fit.marks}
    return tuple(by_position[position] for position in sorted(by_position))


def _notes_on_marks(series: Series, marks: Sequence[Mark]) -> list[str]:
    """One note for each kind of unusual point, which names the latest of its periods."""
    if not marks:
        return []
    labels = series.calendar.labels(len(series.values))
    prefix = "" if series.calendar.is_dated else "point "
    periods_by_kind: dict[str, list[str]] = {}
    for mark in marks:
        kind = _kind_of_note(mark, len(labels))
        periods_by_kind.setdefault(kind, []).append(prefix + labels[mark.position])

    notes: list[str] = []
    for kind, periods in periods_by_kind.items():
        named = periods[-_MOST_PERIODS_NAMED:]
        if len(periods) > _MOST_PERIODS_NAMED:
            named.append(f"{len(periods) - _MOST_PERIODS_NAMED} earlier")
        template = Note(_MARK_NOTES[kind], kind=kind)
        notes.append(template.reworded(template.format(listed(named))))
    return notes


def _kind_of_note(mark: Mark, length: int) -> str:
    if mark.kind == "launch":
        return "launch"
    age = length - mark.position
    if age == 1:
        return "last_point"
    if mark.kind == "level shift":
        return "recent_shift" if age <= _RECENT_POINTS else "level_shift"
    return mark.kind
