"""What textbooks print for a grey model: `diagnostics`, `checks`, `states` and `transitions`."""

import dataclasses

import numpy as np

from greyexp.models.base.evidence import Cell
from greyexp.models.grey.diagnostics import diagnose, period_checks
from greyexp.report.exhibits import MOST_ROWS, ReportTable, Unit, left_out, table
from greyexp.report.recipes.stored_fits import evidence_of, is_grey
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


def _grey_runs(view: View) -> list[Run]:
    return list(filter(is_grey, view.models)) if len(view.board.series) == 1 else []


def diagnostics(view: View) -> ReportTable | None:
    """From each run's own fitted values, since earlier releases graded a corrected model's base."""
    rows = []
    for run in _grey_runs(view):
        training = run.rows(view.series[0]).segment("train")
        actual, fitted = training.numbers("actual"), training.numbers("forecast")
        known = np.isfinite(actual + fitted)
        if known.sum() > 1:
            found = diagnose(actual[known], fitted[known], {}).values
            passed = (run.result.get("diagnostics") or {}).get(
                "level_ratio_passed", found["level_ratio_passed"]
            )
            rows.append((run.label, "passes" if passed else "fails", *map(found.get, _MEASURES)))
    note = keyed(
        "diagnostics_note",
        "The grades run from 1 (good) to 4. They describe the fit, and not the forecasts.",
    )
    columns = ("model", "level-ratio test", *_MEASURES.values())
    return table("diagnostics", "Grey diagnostics", columns, rows, notes=(note,)) if rows else None


def checks(view: View) -> ReportTable | None:
    """The file has a row for each model and period. In print the models stand side by side."""
    found = {}
    for run in _grey_runs(view):
        rows = run.rows(view.series[0]).segment("train")
        a = (run.result.get("diagnostics") or {}).get("development_coefficient")
        periods = list(map(period_cell, rows.texts("period")))
        found[run] = period_checks(periods, rows.numbers("actual"), rows.numbers("forecast"), a)
    if not found:
        return None
    first, shown = next(iter(found.values())), [run for run in view.leading() if run in found]
    lines = [
        (period, ratio, *(cell for run in shown for cell in found[run].rows[number][4:]))
        for number, (period, _, _, ratio, *_) in enumerate(first.rows)
    ]
    note = keyed(
        "checks_note",
        "The level ratio is x(k − 1)/x(k). The ratio deviation is 1 minus the level ratio times the "
        "model's own step ratio, which for GM(1,1) is (1 − 0.5a)/(1 + 0.5a).",
    )
    cut = [left_out(f"the last {MOST_ROWS} periods")] * (len(lines) > MOST_ROWS)
    printed = table(
        "checks",
        "",
        ["period", "level ratio", *first.columns[4:] * len(shown)],
        lines[-MOST_ROWS:],
        groups=("", "", *(run.label for run in shown for _ in range(3))),
        units=("", "ratio", *("error", "percent", "ratio") * len(shown)),
        stubs=2,
        notes=(note, *cut, *view.omissions(len(view.leading()))),
    )
    whole = [(run.label, *row) for run, each in found.items() for row in each.rows]
    title = "Checks of the grey models for each training period"
    return table(
        "checks", title, ["model", *first.columns], whole, stubs=2, printed=printed, notes=(note,)
    )


def states(view: View) -> ReportTable | None:
    note = "A state is a band of what the correction models: the residual, its share of the value, or a ratio."
    found = _of_the_chains(view, "states", "States of the Markov chain", note)
    return found and dataclasses.replace(found, units=("", "", "ratio", "ratio", "ratio", ""))


def transitions(view: View) -> ReportTable | None:
    note = "A state that was never left leads to each state as often as that state occurs."
    found = _of_the_chains(view, "transitions", "Transition matrix of the Markov chain", note)
    chances: Unit = "ratio"
    return found and dataclasses.replace(
        found, units=("", "", *[chances] * (len(found.columns) - 2))
    )


def _of_the_chains(view: View, kind: str, title: str, note: str) -> ReportTable | None:
    chains = [
        run
        for run in _grey_runs(view)
        if any(key.endswith("states") for key in run.result["params"])
    ]
    tables = [
        (run, each)
        for run in chains
        for each in evidence_of(run, view.series[0]).tables
        if each.name == kind
    ]
    if not tables:
        return None
    columns = max((each.columns for _, each in tables), key=len)
    rows: list[tuple[Cell, ...]] = [
        (run.label, *row, *[""] * (len(columns) - len(row)))
        for run, each in tables
        for row in each.rows
    ]
    return table(
        kind, title, ["model", *columns], rows, stubs=2, notes=(keyed(f"{kind}_note", note),)
    )
