"""The table and the figure `splits`: each model's errors for each size of the test."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from greyexp.models.base.evidence import Cell
from greyexp.numerics.arrays import Array
from greyexp.report.exhibits import Heading, Plot, ReportTable, left_out, plot, table
from greyexp.report.recipes import drawing
from greyexp.report.recipes.cases import ErrorGrid
from greyexp.report.recipes.values import SEGMENTS
from greyexp.report.text import metric_label
from greyexp.report.view import View
from greyexp.report.words import Words, joined, keyed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TICKS = 10
_NOTE = keyed(
    "splits_note",
    "The least test error of each row is marked. The tests overlap, so they are no independent "
    "evidence.",
)


class _Splits(NamedTuple):
    grid: ErrorGrid
    sizes: list[int]  # the smallest first
    errors: dict[str, Array]  # each segment's means over the series, shaped (sizes, models)
    shown: list[int]  # the columns of the models to print


def _splits(views: Sequence[View]) -> _Splits | None:
    """None unless there are several boards, each with another test size."""
    views = sorted(views, key=lambda view: view.board.test_size)
    sizes = [view.board.test_size for view in views]
    if len(sizes) < 2 or len(set(sizes)) < len(sizes):
        return None
    grid = ErrorGrid(views)
    grid.metric = grid.boards[0].comparable(grid.metric)
    errors = {
        segment: np.array([grid.of_board(board, segment).mean(axis=0) for board in grid.boards])
        for segment in SEGMENTS
    }
    ranks, _ = grid.mean_ranks(errors["test"])
    return _Splits(grid, sizes, errors, grid.leading(ranks))


def splits_table(views: Sequence[View]) -> ReportTable | None:
    """The file has a row for each test size and model. In print the models stand side by side."""
    splits = _splits(views)
    if splits is None:
        return None
    rows: list[list[Cell]] = []
    for row, size in enumerate(splits.sizes):
        for column, model in enumerate(splits.grid.models):
            errors = [float(splits.errors[segment][row, column]) for segment in SEGMENTS]
            rows.append([size, model, *errors])
    unit = metric_label(splits.grid.metric)
    columns = ["test size", "model", *(joined(word, unit) for word in SEGMENTS.values())]
    title = f"{unit} of each model for each number of periods held out"
    return table("splits", title, columns, rows, stubs=2, printed=_printed(splits))


def _printed(splits: _Splits) -> ReportTable:
    grid, shown = splits.grid, splits.shown
    headings = [Heading("test size")]
    columns: list[Sequence[Cell]] = [splits.sizes]
    test_column = {}  # where each model's test errors are printed
    for model in shown:
        for segment, word in SEGMENTS.items():
            if segment == "test":
                test_column[model] = len(columns)
            headings.append(Heading(word, "error", grid.models[model]))
            columns.append(splits.errors[segment][:, model].tolist())
    best = []
    if len(grid.models) > 1:
        cells = grid.best_cells(splits.errors["test"])
        best = [(row, test_column[model]) for row, model in cells if model in shown]
    notes = [_NOTE]
    if len(shown) < len(grid.models):
        notes.append(left_out(f"{len(shown)} of {len(grid.models):,} models"))
    rows = zip(*columns, strict=True)
    return table("splits", "", headings, rows, best=best, notes=notes).for_print()


def splits_plot(views: Sequence[View]) -> Plot | None:
    """A panel for the training errors and one for the test errors, with a line for each model."""
    splits = _splits(views)
    if splits is None:
        return None
    grid, sizes, shown = splits.grid, splits.sizes, splits.shown
    models = [grid.models[column] for column in shown]

    def draw(figure: "Figure", words: Words) -> None:
        for axes, segment in zip(figure.subplots(1, 2), SEGMENTS, strict=True):
            errors = splits.errors[segment][:, shown]
            lines = []
            for position, of_model in enumerate(errors.T):
                style = drawing.line_style(position, len(shown), len(sizes))
                lines += axes.plot(sizes, of_model, **style)
            axes.set_xlabel(words("test size"))
            axes.set_ylabel(words(joined(SEGMENTS[segment], metric_label(grid.metric))))
            axes.set_xticks(sizes[:: 1 + len(sizes) // _MOST_TICKS])
            if drawing.spans_widely(errors.ravel()):
                drawing.logarithmic(axes, "y")
        drawing.legend(figure, lines, [drawing.label(model, words) for model in models])

    notes = []
    if len(shown) < len(grid.models):
        notes.append(f"Shown: the leading {len(shown)} of {len(grid.models):,} models.")
    title = "Each model's errors against the number of periods held out"
    return plot("splits", title, draw, 2.4 + drawing.legend_height(models), notes)
