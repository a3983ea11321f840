"""Each model's values, period by period: the tables `values` and `future`."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from greyexp.models.base.evidence import Cell
from greyexp.numerics.arrays import Array
from greyexp.report.exhibits import MOST_ROWS, ReportTable, Unit, left_out, table
from greyexp.report.tidy import Rows, Run
from greyexp.report.view import View
from greyexp.report.words import keyed, printed_as

SEGMENTS = {"train": "training", "test": "test"}  # as files name them, and in print
_SEGMENT_CELLS = {segment: printed_as(segment, word) for segment, word in SEGMENTS.items()}
_MOST_PRINTED_SERIES = 3


def percentage_errors(rows: Rows) -> Array:
    """Absolute ones. NaN where the actual value is zero or unknown, or where there is no prediction."""
    actual = rows.numbers("actual")
    return 100 * np.abs((actual - rows.numbers("forecast")) / np.where(actual == 0, np.nan, actual))


def period_cell(period: str) -> Cell:
    """A year is a number in a spreadsheet."""
    return int(period) if period.isdecimal() and str(int(period)) == period else period


def values(view: View) -> ReportTable:
    whole = _values(view, view.models, view.series, None)
    names, shown = view.series[:_MOST_PRINTED_SERIES], view.leading()
    most = MOST_ROWS // len(names)
    printed = _values(view, shown, names, most)
    notes = [*whole.notes, *view.omissions(len(shown), len(names))]
    if any(len(shown[0].rows(name).segment(*SEGMENTS)) > most for name in names):
        notes.append(
            left_out(f"the last {most} periods, although each MAPE covers its whole segment")
        )
    whole = dataclasses.replace(whole, notes=(*whole.notes, *view.omissions(len(view.models))))
    return dataclasses.replace(whole, printed=dataclasses.replace(printed, notes=tuple(notes)))


def _values(view: View, runs: Sequence[Run], names: Sequence[str], most: int | None) -> ReportTable:
    many = len(view.board.series) > 1
    rows: list[Sequence[Cell]] = []
    breaks = []
    for name in names:
        known = [run.rows(name).segment(*SEGMENTS) for run in runs]
        segments, stub = known[0].texts("segment"), [name] * many
        pairs = [
            column.tolist()
            for each in known
            for column in (each.numbers("forecast"), percentage_errors(each))
        ]
        lines = zip(
            known[0].texts("period"),
            segments,
            known[0].numbers("actual").tolist(),
            *pairs,
            strict=True,
        )
        for position, (period, segment, *numbers) in enumerate(list(lines)[-(most or 0) :]):
            breaks += [len(rows)] * (not position or segment != rows[-1][many + 1])
            rows.append((*stub, period_cell(period), _SEGMENT_CELLS[segment], *numbers))
        breaks.append(len(rows))
        for segment in dict.fromkeys(segments):
            means = [cell for run in runs for cell in ("", _mape(run, name, segment))]
            rows.append((*stub, "MAPE %", _SEGMENT_CELLS[segment], "", *means))
    stubs = [*["series"] * many, "period", "segment", "actual"]
    units: list[Unit] = ["data" if stub == "actual" else "" for stub in stubs]
    notes = [keyed("values_note", _skip_note(runs[0]))]
    if runs[0].result["evaluation"] == "backtest":
        notes.append(keyed("last_fold_note", "This is the last fold of the backtest."))
    return table(
        "values",
        "Actual values, and each model's values and absolute percentage errors",
        [*stubs, *["value", "APE %"] * len(runs)],
        rows,
        groups=(*[""] * len(stubs), *(run.label for run in runs for _ in range(2))),
        units=(*units, *("data", "percent") * len(runs)),
        stubs=len(stubs),
        breaks=tuple(breaks[1:]),
        notes=tuple(notes),
    )


def _mape(run: Run, name: str, segment: str) -> float:
    """A backtest's own test error pools all its folds, so that of the last fold is worked out here."""
    if segment == "train" or run.result["evaluation"] != "backtest":
        return run.score(f"{segment}.mape", name)
    rows = run.rows(name).segment("test")
    return float(percentage_errors(rows)[~np.isnan(rows.numbers("actual"))].mean())


def _skip_note(run: Run) -> str:
    skip = run.keys.get("evaluation.skip", 1)
    skipped = {0: "", 1: "the first period, and "}.get(skip, f"the first {skip} periods, and ")
    return f"The training MAPE leaves out {skipped}any period that a model gives no value for."


def future(view: View) -> ReportTable | None:
    """The file has a row for each model and period, with every interval. Print has a row a period."""
    many = len(view.board.series) > 1
    ahead = {
        (run, name): run.rows(name).segment("future") for name in view.series for run in view.models
    }
    ahead = {key: rows for key, rows in ahead.items() if rows}
    if not ahead:
        return None
    ends = list(dict.fromkeys(end for rows in ahead.values() for end in rows.interval_ends))
    lines = [
        (*[name] * many, run.label, period_cell(period), *numbers)
        for (run, name), rows in ahead.items()
        for period, *numbers in zip(
            rows.texts("period"),
            *(rows.numbers(column).tolist() for column in ("forecast", *ends)),
            strict=True,
        )
    ]
    columns = [*["series"] * many, "model", "period", "forecast", *ends]
    units = (*[""] * (many + 2), *["data"] * (1 + len(ends)))
    title = "Forecasts past the data" + ", with prediction intervals" * bool(ends)
    printed = _side_by_side(view, ahead, max((end[3:] for end in ends), key=float, default=None))
    notes = view.omissions(len(view.models))
    return table(
        "future", title, columns, lines, units=units, stubs=many + 2, printed=printed, notes=notes
    )


def _side_by_side(view: View, ahead: dict[tuple[Run, str], Rows], level: str | None) -> ReportTable:
    many, names = len(view.board.series) > 1, view.series[:_MOST_PRINTED_SERIES]
    runs = [run for run in view.leading() if (run, names[0]) in ahead]
    shown = {
        "forecast": "forecast",
        **({f"lo_{level}": "lower", f"hi_{level}": "upper"} if level else {}),
    }
    cells: dict[tuple[Cell, ...], dict[Run, Sequence[float]]] = {}
    for (run, name), rows in ahead.items():
        numbers = np.transpose([rows.numbers(column) for column in shown]).tolist()
        for period, triple in (
            zip(rows.texts("period"), numbers, strict=True) if name in names else ()
        ):
            cells.setdefault((*[name] * many, period_cell(period)), {})[run] = triple
    blank = [np.nan] * len(shown)
    lines = [
        (*stub, *(cell for run in runs for cell in by_run.get(run, blank)))
        for stub, by_run in cells.items()
    ]
    bounds = f" Lower and upper are the ends of the {level}% prediction interval." if level else ""
    note = keyed(
        "future_note", f"Each model was fitted to all the data for these forecasts.{bounds}"
    )
    return table(
        "future",
        "",
        [*["series"] * many, "period", *list(shown.values()) * len(runs)],
        lines,
        groups=(*[""] * (many + 1), *(run.label for run in runs for _ in shown)),
        units=(*[""] * (many + 1), *["data"] * len(shown) * len(runs)),
        stubs=many + 1,
        notes=(note, *view.omissions(len(view.leading()), len(names))),
    ).for_print()
