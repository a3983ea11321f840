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
    """The one cell of a column that its match does not give."""

    period: str
    printed: float
    modelled: float  # rounded as the column is
    mapes: Mapes  # with the model's value in that cell


_NO_MAPES = Mapes()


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
    tuned_keys: tuple[str, ...] = ()  # the numbers that the search found
    tuned: Mapes = _NO_MAPES  # with those numbers tuned on the training periods alone
    best_for: str = ""  # an `optimality.BestFor`, or empty where nothing was chosen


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
        pairs = zip(table.columns, trials, strict=True)
        columns = [_finding(table, column, trial) for column, trial in pairs]
    baselines = {}
    for model in (Naive(), Drift()):
        fit = unwrap(model.fit_all([table.training], Tuning())[0])
        curve = np.concatenate([fit.fitted, fit.extrapolate(table.test_size)])
        baselines[model.name] = _mapes(table, curve)
    return Findings(table, columns, baselines)


def _mapes(table: PrintedTable, values: Array) -> Mapes:
    """Over the cells that have a value."""

    def over(periods: slice) -> float:
        known = ~np.isnan(values[periods])
        actual, modelled = table.actual[periods][known], values[periods][known]
        if not len(actual) or not actual.all():
            return np.nan
        return float(100 * np.abs(modelled / actual - 1).mean())

    return Mapes(over(table.scored_training), over(table.test))


def _finding(table: PrintedTable, column: Column, trial: Trial | None) -> Finding:
    finding = Finding(column.name, _mapes(table, column.values))
    if trial is None:
        return finding
    # What is reported comes from the overrides themselves, and not from the search's shortcut.
    overrides = trial.curves.candidate.overrides(trial.point.tolist())
    curve = trial.curves.as_run(trial.point)
    differences = np.abs(np.nan_to_num(curve - column.values, nan=np.inf))
    differences = np.where(column.weights > 0, differences, 0)
    trial = replace(trial, gaps=differences * column.weights)

    if not trial.is_match:
        breaks_down = differences.max() >= np.finfo(float).max
        if breaks_down:
            return finding
        return replace(
            finding,
            nearest=overrides,
            largest_difference=float(differences.max()),
            has_too_few_cells=bool((differences <= column.units).all()),
        )
    if trial.misprint is not None:
        finding = replace(finding, misprint=_misprint(table, column, trial.misprint, curve))
        differences[trial.misprint] = 0
    finding = replace(finding, overrides=overrides, largest_difference=float(differences.max()))
    return _with_tuning(finding, trial, curve)


def _with_tuning(finding: Finding, match: Trial, curve: Array) -> Finding:
    """Add how the match compares with tuning on the training periods alone."""
    curves, point = match.curves, match.point
    candidate = curves.candidate
    if not candidate.axes:
        best_for = "training" if candidate.tunes_itself else ""
        return replace(finding, tuned=_mapes(curves.table, curve), best_for=best_for)
    tuned = optimality.tuned_curve(curves, point)
    open_keys = [key for key in candidate.keys(point.tolist()) if key not in candidate.changes]
    return replace(
        finding,
        tuned_keys=tuple(open_keys),
        tuned=_mapes(curves.table, tuned),
        best_for=optimality.best_for(curves, point, tuned),
    )


def _misprint(table: PrintedTable, column: Column, position: int, curve: Array) -> Misprint:
    # The small addend keeps a power of ten from falling just below its own exponent.
    decimals = -int(np.floor(np.log10(column.units[position]) + 1e-9))
    mended = column.values.copy()
    mended[position] = np.round(curve[position], decimals)
    return Misprint(
        period=table.periods[position],
        printed=float(column.values[position]),
        modelled=float(mended[position]),
        mapes=_mapes(table, mended),
    )
