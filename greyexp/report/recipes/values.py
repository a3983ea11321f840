"""The table `values`: each model's values and percentage errors, period by period."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from greyexp.models.base.evidence import Cell
from greyexp.numerics.arrays import Array
from greyexp.report.exhibits import MOST_ROWS, Heading, ReportTable, left_out, table
from greyexp.report.tidy import Rows, Run, unique
from greyexp.report.view import View
from greyexp.report.words import keyed, printed_as

SEGMENTS = {"train": "training", "test": "test"}  # as files name them, and in print
_SEGMENT_CELLS = {segment: printed_as(segment, word) for segment, word in SEGMENTS.items()}
_LAST_FOLD_NOTE = keyed("last_fold_note", "This is the last fold of the backtest.")

Block = list[list[Cell]]  # rows that stand together


def values_table(view: View) -> ReportTable:
    """A row for each period, and below them each segment's MAPE."""
    runs, names = view.leading(), view.printed_series
    most_periods = MOST_ROWS // len(names)
    notes = view.omissions(len(runs), len(names))
    if any(len(runs[0].rows(name).segment(*SEGMENTS)) > most_periods for name in names):
        shown = f"the last {most_periods} periods, although each MAPE covers its whole segment"
        notes.append(left_out(shown))
    printed = _table(view, runs, names, notes, most_periods)
    whole = _table(view, view.models, view.series, view.omissions(len(view.models)))
    return dataclasses.replace(whole, printed=printed)


def _table(
    view: View,
    runs: Sequence[Run],
    names: Sequence[str],
    omissions: Sequence[str],
    most_periods: int | None = None,
) -> ReportTable:
    rows: list[list[Cell]] = []
    starts = []
    for name in names:
        for block in [*_periods(runs, name, most_periods), _mapes(runs, name)]:
            starts.append(len(rows))
            rows += [[*view.if_panel(name), *row] for row in block]
    stubs: list[str | Heading] = [*view.if_panel("series"), "period", "segment"]
    stubs.append(Heading("actual", "data"))
    columns = list(stubs)
    for run in runs:
        columns += [Heading("value", "data", run.label), Heading("APE %", "percent", run.label)]
    notes = [_skipped_points_note(runs[0])]
    if runs[0].has_folds:
        notes.append(_LAST_FOLD_NOTE)
    title = "Actual values, and each model's values and absolute percentage errors"
    notes += omissions
    return table("values", title, columns, rows, stubs=len(stubs), breaks=starts[1:], notes=notes)


def _periods(runs: Sequence[Run], name: str, most: int | None) -> list[Block]:
    """The last `most` periods of a series, or all, in a block for each segment."""
    by_run = [run.rows(name).segment(*SEGMENTS) for run in runs]
    columns = [by_run[0].numbers("actual")]
    for rows in by_run:
        columns += [rows.numbers("forecast"), percentage_errors(rows)]
    numbers = np.column_stack(columns).tolist()
    lines = list(zip(by_run[0].texts("period"), by_run[0].texts("segment"), numbers, strict=True))
    if most:
        lines = lines[-most:]
    blocks: dict[str, Block] = {}
    for period, segment, cells in lines:
        row = [period_cell(period), _SEGMENT_CELLS[segment], *cells]
        blocks.setdefault(segment, []).append(row)
    return list(blocks.values())


def _mapes(runs: Sequence[Run], name: str) -> Block:
    block = []
    for segment in unique(runs[0].rows(name).segment(*SEGMENTS).texts("segment")):
        row: list[Cell] = ["MAPE %", _SEGMENT_CELLS[segment], ""]
        for run in runs:
            row += ["", _mape(run, name, segment)]
        block.append(row)
    return block


def _mape(run: Run, name: str, segment: str) -> float:
    if segment == "train" or not run.has_folds:
        return run.score(f"{segment}.mape", name)
    # A backtest's own test error pools all its folds, but this table shows only the last.
    rows = run.rows(name).segment("test")
    is_known = ~np.isnan(rows.numbers("actual"))
    return float(percentage_errors(rows)[is_known].mean())


def _skipped_points_note(run: Run) -> str:
    skipped = "any period that a model gives no value for"
    if run.skipped_points == 1:
        skipped = f"the first period, and {skipped}"
    elif run.skipped_points > 1:
        skipped = f"the first {run.skipped_points} periods, and {skipped}"
    return keyed("values_note", f"The training MAPE leaves out {skipped}.")


def percentage_errors(rows: Rows) -> Array:
    """Absolute ones. NaN where the actual value is zero or unknown, or the model gave no value."""
    actual = rows.numbers("actual")
    divisor = np.where(actual == 0, np.nan, actual)
    return 100 * np.abs((actual - rows.numbers("forecast")) / divisor)


def period_cell(period: str) -> Cell:
    """A period as a table's cell. A year becomes a number, as a spreadsheet expects."""
    is_number = period.isdecimal() and str(int(period)) == period  # but "007" stays text
    return int(period) if is_number else period
