"""What textbooks print for a grey model: `diagnostics`, `checks`, `states` and `transitions`."""

from collections.abc import Sequence

import numpy as np

from greyexp.models.base.evidence import Cell, Table
from greyexp.models.grey.diagnostics import diagnose, period_checks
from greyexp.report.exhibits import MOST_ROWS, Heading, ReportTable, Unit, left_out, table
from greyexp.report.recipes.stored_fits import diagnostics_of, evidence_of, is_grey
from greyexp.report.recipes.values import period_cell
from greyexp.report.tidy import Run
from greyexp.report.view import View
from greyexp.report.words import keyed

_MEASURES = {
    "posterior_variance_ratio": "variance ratio C",
    "small_error_probability": "small-error probability P",
    "accuracy_grade": "grade",
    "absolute_degree": "absolute degree",
}
# The columns of `period_checks` that differ between models.
_CHECKS: dict[str, Unit] = {
    "residual": "error",
    "relative error %": "percent",
    "ratio deviation": "ratio",
}
_DIAGNOSTICS_NOTE = keyed(
    "diagnostics_note",
    "The grades run from 1 (good) to 4. They describe the fit, and not the forecasts.",
)
_CHECKS_NOTE = keyed(
    "checks_note",
    "The level ratio is x(k − 1)/x(k). The ratio deviation is 1 minus the level ratio times the "
    "model's own step ratio, which for GM(1,1) is (1 − 0.5a)/(1 + 0.5a).",
)
_STATES_NOTE = keyed(
    "states_note",
    "A state is a band of what the correction models: the residual, its share of the value, or a "
    "ratio.",
)
_TRANSITIONS_NOTE = keyed(
    "transitions_note",
    "A state that was never left leads to each state as often as that state occurs.",
)


def _grey_runs(view: View) -> list[Run]:
    """A panel gets none of these tables."""
    return [] if view.board.is_panel else [run for run in view.models if is_grey(run)]


def diagnostics_table(view: View) -> ReportTable | None:
    """A row for each grey model, with the level-ratio test and the posterior-variance test."""
    rows = []
    for run in _grey_runs(view):
        training = run.rows(view.series[0]).segment("train")
        actual, fitted = training.numbers("actual"), training.numbers("forecast")
        known = np.isfinite(actual + fitted)
        if known.sum() < 2:
            continue
        # These are computed afresh, since earlier releases graded a corrected model's base.
        measures = diagnose(actual[known], fitted[known], {}).values
        passed = diagnostics_of(run).get("level_ratio_passed", measures["level_ratio_passed"])
        rows.append([run.label, "passes" if passed else "fails", *map(measures.get, _MEASURES)])
    if not rows:
        return None
    columns = ["model", "level-ratio test", *_MEASURES.values()]
    return table("diagnostics", "Grey diagnostics", columns, rows, notes=[_DIAGNOSTICS_NOTE])


def checks_table(view: View) -> ReportTable | None:
    """The file has a row for each model and period. In print the models stand side by side."""
    checks = {run: _checks(run, view.series[0]) for run in _grey_runs(view)}
    if not checks:
        return None
    first = next(iter(checks.values()))
    return table(
        "checks",
        "Checks of the grey models for each training period",
        ["model", *first.columns],
        [[run.label, *row] for run, each in checks.items() for row in each.rows],
        stubs=2,
        notes=[_CHECKS_NOTE],
        printed=_printed_checks(view, checks),
    )


def _checks(run: Run, name: str) -> Table:
    rows = run.rows(name).segment("train")
    periods = [period_cell(period) for period in rows.texts("period")]
    coefficient = diagnostics_of(run).get("development_coefficient")
    return period_checks(periods, rows.numbers("actual"), rows.numbers("forecast"), coefficient)


def _printed_checks(view: View, checks: dict[Run, Table]) -> ReportTable:
    first = next(iter(checks.values()))
    headings = [Heading("period"), Heading("level ratio", "ratio")]
    columns = [_column(first, "period"), _column(first, "level ratio")]
    for run in view.leading():
        if run in checks:
            headings += [Heading(title, unit, run.label) for title, unit in _CHECKS.items()]
            columns += [_column(checks[run], title) for title in _CHECKS]
    rows = list(zip(*columns, strict=True))
    notes = [_CHECKS_NOTE]
    if len(rows) > MOST_ROWS:
        notes.append(left_out(f"the last {MOST_ROWS} periods"))
    notes += view.omissions(len(view.leading()))
    return table("checks", "", headings, rows[-MOST_ROWS:], stubs=2, notes=notes)


def _column(checks: Table, title: str) -> list[Cell]:
    position = checks.columns.index(title)
    return [row[position] for row in checks.rows]


def states_table(view: View) -> ReportTable | None:
    """A row for each state of each model's Markov chain."""
    titles, rows = _of_all_chains(view, "states")
    if not rows:
        return None
    state, *band, visits = titles
    columns: list[str | Heading] = ["model", state, *_ratios(band), visits]
    title = "States of the Markov chain"
    return table("states", title, columns, rows, stubs=2, notes=[_STATES_NOTE])


def transitions_table(view: View) -> ReportTable | None:
    """Each model's chances of going from one state to another."""
    titles, rows = _of_all_chains(view, "transitions")
    if not rows:
        return None
    state, *targets = titles
    columns: list[str | Heading] = ["model", state, *_ratios(targets)]
    title = "Transition matrix of the Markov chain"
    return table("transitions", title, columns, rows, stubs=2, notes=[_TRANSITIONS_NOTE])


def _ratios(titles: Sequence[str]) -> list[Heading]:
    return [Heading(title, "ratio") for title in titles]


def _of_all_chains(view: View, kind: str) -> tuple[Sequence[str], list[list[Cell]]]:
    """The titles and the rows of the fits' tables of one kind. Each row begins with its model."""
    tables = []
    for run in _grey_runs(view):
        if any(key.endswith("states") for key in run.result["params"]):
            evidence = evidence_of(run, view.series[0])
            tables += [(run, each) for each in evidence.tables if each.name == kind]
    # A chain with fewer states has fewer columns.
    titles = max((each.columns for _, each in tables), key=len, default=())
    rows: list[list[Cell]] = []
    for run, each in tables:
        blanks = [""] * (len(titles) - len(each.columns))
        rows += [[run.label, *row, *blanks] for row in each.rows]
    return titles, rows
