"""What an audit finds about each column, as numbers."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from greyexp.auditing import optimality
from greyexp.auditing.matching import Trial, best_trials
from greyexp.auditing.printed import Column, PrintedTable
from greyexp.models.base.tuning import Tuning
from greyexp.models.statistical.baselines import Drift, Naive
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import unwrap


class Mapes(NamedTuple):
    """In percent. NaN where there is no such value, or where an actual value is zero."""

    train: float = np.nan
    test: float = np.nan


class Misprint(NamedTuple):
    period: str
    printed: float
    modelled: float  # rounded as the column is
    mapes: Mapes  # with the model's value in that cell


@dataclass(frozen=True)
class Finding:
    """One column. Without a match, `overrides` is empty and the difference is that of `nearest`."""

    column: str
    mapes: Mapes
    overrides: str = ""
    nearest: str = ""
    largest_difference: float = np.nan  # a misprint aside
    has_too_few_cells: bool = False  # the nearest gives them all, but that proves nothing
    misprint: Misprint | None = None
    tuned_keys: tuple[str, ...] = ()
    tuned: Mapes = Mapes()  # noqa: RUF009 (a tuple)
    best_for: str = ""


@dataclass(frozen=True)
class Findings:
    """The whole audit of a table."""

    table: PrintedTable
    columns: list[Finding]
    baselines: dict[str, Mapes]


def audit_table(table: PrintedTable) -> Findings:
    """Match each column, and score it."""
    trials = best_trials(table)
    with np.errstate(all="ignore"):
        columns = [_finding(table, *pair) for pair in zip(table.columns, trials, strict=True)]
    baselines = {}
    for model in (Naive(), Drift()):
        fit = unwrap(model.fit_all([table.training], Tuning())[0])
        baselines[model.name] = mapes(
            table, np.concatenate([fit.fitted, fit.extrapolate(table.test_size)])
        )
    return Findings(table, columns, baselines)


def mapes(table: PrintedTable, values: Array) -> Mapes:
    """Over the cells that have a value. As in a job, the first period is not scored."""

    def over(periods: slice) -> float:
        known = ~np.isnan(values[periods])
        actual, modelled = table.actual[periods][known], values[periods][known]
        return (
            float(100 * np.abs(modelled / actual - 1).mean())
            if len(actual) and actual.all()
            else np.nan
        )

    split = len(table.training.y)
    return Mapes(over(slice(1, split)), over(slice(split, None)))


def _finding(table: PrintedTable, column: Column, trial: Trial | None) -> Finding:
    finding = Finding(column.name, mapes(table, column.values))
    if trial is None:
        return finding
    curves, candidate = trial.curves, trial.curves.candidate
    # What is reported comes from the overrides themselves, and not from the search's shortcut.
    curve = curves.as_run(trial.point)
    gaps = np.where(column.weights > 0, np.nan_to_num(curve - column.values, nan=np.inf), 0)
    trial, overrides = (
        replace(trial, gaps=gaps * column.weights),
        candidate.overrides(trial.point.tolist()),
    )
    if not trial.is_match:
        if not np.abs(gaps).max() < np.finfo(float).max:
            return finding
        few = bool((np.abs(gaps) <= column.units).all())
        return replace(
            finding,
            nearest=overrides,
            largest_difference=float(np.abs(gaps).max()),
            has_too_few_cells=few,
        )
    if trial.misprint is not None:
        finding = replace(finding, misprint=_misprint(table, column, trial.misprint, curve))
        gaps[trial.misprint] = 0
    finding = replace(finding, overrides=overrides, largest_difference=float(np.abs(gaps).max()))
    if not candidate.axes:
        return replace(
            finding, tuned=mapes(table, curve), best_for="training" * candidate.tunes_itself
        )
    tuned = optimality.tuned_curve(curves, trial.point)
    return replace(
        finding,
        tuned_keys=tuple(
            key for key in candidate.keys(trial.point.tolist()) if key not in candidate.changes
        ),
        tuned=mapes(table, tuned),
        best_for=optimality.best_for(curves, trial.point, tuned),
    )


def _misprint(table: PrintedTable, column: Column, at: int, curve: Array) -> Misprint:
    mended = column.values.copy()
    mended[at] = np.round(curve[at], -int(np.floor(np.log10(column.units[at]) + 1e-9)))
    return Misprint(
        table.periods[at], float(column.values[at]), float(mended[at]), mapes(table, mended)
    )
