"""The table and the figure `sensitivity`: the errors as functions of a model's swept numbers."""

import dataclasses
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from greyexp.models.base.evidence import Cell
from greyexp.numerics.arrays import Array
from greyexp.numerics.metrics import METRICS
from greyexp.report.exhibits import MOST_ROWS, Heading, Plot, ReportTable, left_out, plot, table
from greyexp.report.leaderboard import Board
from greyexp.report.names import setting, symbol
from greyexp.report.recipes import drawing
from greyexp.report.recipes.values import SEGMENTS
from greyexp.report.text import metric_label
from greyexp.report.tidy import Run, grouped
from greyexp.report.view import Curve, View
from greyexp.report.words import Words, joined, keyed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BEST_OF_A_LONG_TABLE = 10  # runs with the least training errors, which it prints
_MOST_ROWS_OF_PANELS = 4
_MOST_LINES = 10
_MOST_TICKS = 7  # of a heat map
_TALLEST = 8.6  # inches, which fit on a page
_SKEWED = 5  # values whose largest is so many times their median get a logarithmic axis
_STAR: dict[str, Any] = {"markersize": 10, "color": "white", "mec": "black", "mew": 0.8}
_MARKS_NOTE = keyed("sensitivity_note", "Each model's least errors are marked.")
_STAR_NOTE = keyed("star_note", "A star marks the least error.")
_CHOICE_NOTE = keyed(
    "choice_note",
    "A value that is chosen for its test error has been tuned on the test, so that error "
    "flatters it.",
)


def sensitivity_table(view: View) -> ReportTable | None:
    """A row for each run of each curve. A long table prints only its best runs."""
    if not view.curves:
        return None
    runs = [run for curve in view.curves for run in _in_order(curve)]
    whole = _table(view, runs)
    if len(runs) <= MOST_ROWS:
        return whole
    by_training = sorted(runs, key=lambda run: view.board.loss(run, "train"))
    kept = set(by_training[:_BEST_OF_A_LONG_TABLE])
    for segment in view.board.scored_segments:
        kept |= _best_of_each_curve(view, segment)
    shown = f"those of the {len(runs):,} runs that are marked or have the least training errors"
    printed = _table(view, [run for run in runs if run in kept], [left_out(shown)])
    return dataclasses.replace(whole, printed=printed.for_print())


def _table(view: View, runs: Sequence[Run], omissions: Sequence[str] = ()) -> ReportTable:
    board = view.board
    curve_of = {run: curve for curve in view.curves for run in curve.runs}
    symbols = {key: _symbol(curve, key) for curve in view.curves for key in curve.keys}
    rows: list[list[Cell]] = []
    for run in runs:
        curve = curve_of[run]
        numbers: list[Cell] = [_number(run, key) if key in curve.keys else "" for key in symbols]
        errors = [_error(board, run, segment) for segment in board.scored_segments]
        rows.append([curve.label, *numbers, *errors])
    stubs = [Heading("model"), *(Heading(title, "count") for title in symbols.values())]
    columns = list(stubs)
    best = []
    for segment in board.scored_segments:
        best += [(runs.index(run), len(columns)) for run in _best_of_each_curve(view, segment)]
        columns.append(Heading(_error_label(board, segment), "error"))
    notes = [_MARKS_NOTE, _CHOICE_NOTE] if board.tested else [_MARKS_NOTE]
    notes += omissions
    title = "Errors for each value of the swept parameters"
    return table("sensitivity", title, columns, rows, stubs=len(stubs), best=best, notes=notes)


def _in_order(curve: Curve) -> list[Run]:
    return sorted(curve.runs, key=lambda run: [run.swept[key] for key in curve.keys])


def _best_of_each_curve(view: View, segment: str) -> set[Run]:
    return {min(curve.runs, key=lambda run: view.board.loss(run, segment)) for curve in view.curves}


def sensitivity_plot(view: View) -> Plot | None:
    """Curves over one number share a row of panels. One over two numbers is a row of heat maps."""
    over_one = [curve for curve in view.curves if len(curve.keys) == 1]
    rows = [alike[:_MOST_LINES] for alike in grouped(over_one, lambda curve: curve.keys)]
    rows += [[curve] for curve in view.curves if len(curve.keys) == 2]
    rows = rows[:_MOST_ROWS_OF_PANELS]
    if not rows:
        return None

    def draw(figure: "Figure", words: Words) -> None:
        for part, curves in zip(drawing.stacked_parts(figure, len(rows)), rows, strict=True):
            _draw_row(part, view.board, curves, words)

    notes = [_STAR_NOTE]
    drawn = sum(map(len, rows))
    if drawn < len(view.curves):
        notes.append(f"Shown: {drawn} of the {len(view.curves)} sweeps. The table has all.")
    height = min(_TALLEST, 2.6 * len(rows))
    return plot("sensitivity", "Errors against the swept parameters", draw, height, notes)


def _draw_row(figure: "Figure", board: Board, curves: Sequence[Curve], words: Words) -> None:
    """A panel for each segment."""
    segments = board.scored_segments
    lines = []
    for position, segment in enumerate(segments, 1):
        axes = figure.add_subplot(1, len(segments), position)
        if len(curves[0].keys) == 2:
            _draw_heat_map(axes, board, segment, curves[0], words)
        else:
            lines = _draw_curves(axes, board, segment, curves, words)
    if lines:
        drawing.legend(figure, lines, [drawing.label(curve.label, words) for curve in curves])


def _draw_curves(
    axes: "Axes", board: Board, segment: str, curves: Sequence[Curve], words: Words
) -> list[Any]:
    """Gives the lines, for a legend."""
    (key,) = curves[0].keys
    errors = [_errors(board, curve, segment) for curve in curves]
    lines = []
    for position, (curve, y) in enumerate(zip(curves, errors, strict=True)):
        x = _numbers(curve, key)
        order = x.argsort()
        style = drawing.line_style(position, len(curves), len(x))
        lines += axes.plot(x[order], y[order], gid="curve", **style)
        _draw_star(axes, x, y, y, board.metric)
    axes.set_xlabel(drawing.label(_symbol(curves[0], key), words))
    axes.set_ylabel(words(_error_label(board, segment)))
    if isinstance(curves[0].runs[0].swept[key], int):
        axes.locator_params(axis="x", integer=True)
    if drawing.spans_widely(np.concatenate(errors)):
        drawing.logarithmic(axes, "y")
    # Values such as 0.01, 0.1, 1 and 10 crowd together on a linear axis.
    numbers = _numbers(curves[-1], key)
    if numbers.min() > 0 and numbers.max() > _SKEWED * np.median(numbers):
        drawing.logarithmic(axes, "x")
    return lines


def _draw_heat_map(axes: "Axes", board: Board, segment: str, curve: Curve, words: Words) -> None:
    """Each swept value has a cell of the same size, however the values are spaced."""
    from matplotlib import colors, ticker

    x_key, y_key = curve.keys
    x_values, columns = np.unique(_numbers(curve, x_key), return_inverse=True)
    y_values, rows = np.unique(_numbers(curve, y_key), return_inverse=True)
    errors = _errors(board, curve, segment)
    grid = np.full((len(y_values), len(x_values)), np.nan)
    grid[rows, columns] = errors
    is_logarithmic = drawing.spans_widely(errors) and np.nanmin(errors) > 0
    mesh = axes.pcolormesh(
        range(len(x_values)),
        range(len(y_values)),
        grid,
        cmap="viridis_r",
        norm=colors.LogNorm() if is_logarithmic else None,
        lw=0.2,
        edgecolors="face",
    )
    unit = words(_error_label(board, segment))
    bar: Any = axes.figure.colorbar(mesh, ax=axes, label=unit, format="{x:g}")
    bar.ax.yaxis.set_minor_formatter(ticker.NullFormatter())
    # The PDF file holds no bitmap, and edges in the cells' colours hide the seams between them.
    bar.solids.set_rasterized(False)
    bar.solids.set_edgecolor("face")
    _draw_star(axes, columns, rows, errors, board.metric)
    for axis, values, key in ((axes.xaxis, x_values, x_key), (axes.yaxis, y_values, y_key)):
        step = math.ceil(len(values) / _MOST_TICKS)
        axis.set_ticks(range(0, len(values), step), [f"{value:g}" for value in values[::step]])
        axis.set_label_text(drawing.label(_symbol(curve, key), words))
    axes.grid(False)
    axes.set_title(drawing.label(curve.label, words, 36))


def _draw_star(axes: "Axes", x: Any, y: Any, errors: Array, metric: str) -> None:
    """At the point with the best error."""
    if np.isfinite(errors).any():
        best = np.nanargmin(METRICS[metric].loss(errors))
        axes.plot(x[best], y[best], "*", clip_on=False, zorder=5, **_STAR)


def _symbol(curve: Curve, key: str) -> str:
    return symbol(key, curve.runs[0].swept[key])


def _number(run: Run, key: str) -> float:
    """A swept value, rounded as its label shows it."""
    return float(setting(run.swept[key]))


def _numbers(curve: Curve, key: str) -> Array:
    return np.array([_number(run, key) for run in curve.runs])


def _error(board: Board, run: Run, segment: str) -> float:
    return board.mean(run, f"{segment}.{board.metric}")


def _errors(board: Board, curve: Curve, segment: str) -> Array:
    return np.array([_error(board, run, segment) for run in curve.runs])


def _error_label(board: Board, segment: str) -> str:
    return joined(SEGMENTS[segment], metric_label(board.metric))
