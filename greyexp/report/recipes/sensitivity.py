"""`sensitivity`: the training and test errors as functions of a model's swept numbers."""

import dataclasses
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from greyexp.numerics.arrays import Array, positions_by
from greyexp.numerics.metrics import METRICS
from greyexp.report.exhibits import MOST_ROWS, Plot, ReportTable, left_out, plot, table
from greyexp.report.names import setting, symbol
from greyexp.report.recipes import drawing
from greyexp.report.recipes.values import SEGMENTS
from greyexp.report.text import metric_label
from greyexp.report.tidy import Run
from greyexp.report.view import Curve, View
from greyexp.report.words import Words, joined, keyed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_ROWS_OF_PANELS, _MOST_LINES, _MOST_TICKS = 4, 10, 7
_CHOICE_NOTE = keyed(
    "choice_note",
    "A value that is chosen for its test error has been tuned on the test, so that error flatters it.",
)


def _number(run: Run, key: str) -> float:
    return float(setting(run.swept[key]))


def sensitivity(view: View) -> ReportTable | None:
    if not view.curves:
        return None
    board, segments = view.board, view.board.scored_segments
    symbols = {
        key: symbol(key, curve.runs[0].swept[key]) for curve in view.curves for key in curve.keys
    }
    listed = [
        (curve, run)
        for curve in view.curves
        for run in sorted(curve.runs, key=lambda run: [run.swept[key] for key in curve.keys])
    ]
    stubs = 1 + len(symbols)
    leaders = {
        (min(curve.runs, key=lambda run: board.loss(run, segment)), stubs + position)
        for curve in view.curves
        for position, segment in enumerate(segments)
    }

    def with_only(pairs: Sequence[tuple[Curve, Run]], *more: str) -> ReportTable:
        rows = [
            (
                curve.label,
                *(_number(run, key) if key in curve.keys else "" for key in symbols),
                *(board.mean(run, f"{segment}.{board.metric}") for segment in segments),
            )
            for curve, run in pairs
        ]
        errors = [joined(SEGMENTS[segment], metric_label(board.metric)) for segment in segments]
        marks = keyed("sensitivity_note", "Each model's least errors are marked.")
        return table(
            "sensitivity",
            "Errors for each value of the swept parameters",
            ["model", *symbols.values(), *errors],
            rows,
            units=("", *["count"] * len(symbols), *["error"] * len(errors)),
            stubs=stubs,
            best=frozenset(
                (row, column)
                for row, (_, run) in enumerate(pairs)
                for leader, column in leaders
                if leader is run
            ),
            notes=(marks, *[_CHOICE_NOTE] * board.tested, *more),
        )

    whole = with_only(listed)
    if len(listed) <= MOST_ROWS:
        return whole
    by_training = sorted((run for _, run in listed), key=lambda run: board.loss(run, "train"))
    kept = {*by_training[: MOST_ROWS // 4], *(run for run, _ in leaders)}
    note = left_out(
        f"those of the {len(listed):,} runs that are marked or have the least training errors"
    )
    return dataclasses.replace(
        whole, printed=with_only([pair for pair in listed if pair[1] in kept], note).for_print()
    )


def sensitivity_plot(view: View) -> Plot | None:
    """A row of panels for the curves over each one number, and for each heat map over two."""
    board, lines = view.board, [curve for curve in view.curves if len(curve.keys) == 1]
    rows = [
        [lines[i] for i in group[:_MOST_LINES]]
        for group in positions_by(lines, lambda curve: curve.keys)
    ]
    rows = [*rows, *([curve] for curve in view.curves if len(curve.keys) == 2)][
        :_MOST_ROWS_OF_PANELS
    ]
    if not rows:
        return None

    def draw(figure: "Figure", words: Words) -> None:
        parts: Any = (
            figure.subfigures(len(rows), squeeze=False).ravel() if len(rows) > 1 else [figure]
        )
        for part, curves in zip(parts, rows, strict=True):
            for position, segment in enumerate(board.scored_segments, 1):
                axes = part.add_subplot(1, len(board.scored_segments), position)
                unit = words(joined(SEGMENTS[segment], metric_label(board.metric)))
                errors = [
                    np.array([board.mean(run, f"{segment}.{board.metric}") for run in curve.runs])
                    for curve in curves
                ]
                if len(curves[0].keys) == 2:
                    _heat_map(axes, curves[0], errors[0], board.metric, unit, words)
                else:
                    _curves(axes, curves, errors, board.metric, unit, words)
            if len(curves[0].keys) == 1:
                handles = [line for line in axes.lines if line.get_gid() == "curve"]
                drawing.legend(
                    part, handles, [drawing.label(curve.label, words) for curve in curves]
                )

    drawn = sum(map(len, rows))
    cut = f"Shown: {drawn} of the {len(view.curves)} sweeps. The table has all." * (
        drawn < len(view.curves)
    )
    note = keyed("star_note", "A star marks the least error.")
    return plot(
        "sensitivity",
        "Errors against the swept parameters",
        draw,
        min(8.6, 2.6 * len(rows)),
        note,
        cut,
    )


def _axis_label(curve: Curve, key: str, words: Words) -> str:
    return drawing.label(symbol(key, curve.runs[0].swept[key]), words)


def _star(axes: "Axes", x: Any, y: Any, errors: Array, metric: str) -> None:
    if np.isfinite(errors).any():
        best = np.nanargmin(METRICS[metric].loss(errors))
        axes.plot(
            x[best],
            y[best],
            "*",
            markersize=10,
            color="white",
            mec="black",
            mew=0.8,
            clip_on=False,
            zorder=5,
        )


def _curves(
    axes: "Axes",
    curves: Sequence[Curve],
    errors: Sequence[Array],
    metric: str,
    unit: str,
    words: Words,
) -> None:
    (key,) = curves[0].keys
    for position, (curve, y) in enumerate(zip(curves, errors, strict=True)):
        x = np.array([_number(run, key) for run in curve.runs])
        axes.plot(
            np.sort(x), y[x.argsort()], gid="curve", **drawing.look(position, len(curves), len(x))
        )
        _star(axes, x, y, y, metric)
    axes.set(xlabel=_axis_label(curves[0], key, words), ylabel=unit)
    if isinstance(curves[0].runs[0].swept[key], int):
        axes.locator_params(axis="x", integer=True)
    if drawing.spans_widely(np.concatenate(errors)):
        drawing.logarithmic(axes, "y")
    # Values such as 0.01, 0.1, 1 and 10 crowd together on a linear axis.
    if x.min() > 0 and x.max() > 5 * np.median(x):
        drawing.logarithmic(axes, "x")


def _heat_map(
    axes: "Axes", curve: Curve, errors: Array, metric: str, unit: str, words: Words
) -> None:
    """Each swept value has a cell of the same size, however the values are spaced."""
    from matplotlib import colors, ticker

    (xs, x), (ys, y) = (
        np.unique([_number(run, key) for run in curve.runs], return_inverse=True)
        for key in curve.keys
    )
    grid = np.full((len(ys), len(xs)), np.nan)
    grid[y, x] = errors
    wide = drawing.spans_widely(errors) and np.nanmin(errors) > 0
    mesh = axes.pcolormesh(
        range(len(xs)),
        range(len(ys)),
        grid,
        cmap="viridis_r",
        norm=colors.LogNorm() if wide else None,
        lw=0.2,
        edgecolors="face",
    )
    bar = axes.figure.colorbar(mesh, ax=axes, label=unit, format="{x:g}")
    bar.ax.yaxis.set_minor_formatter(ticker.NullFormatter())
    bar.solids.set_rasterized(False)  # type: ignore[union-attr]
    bar.solids.set_edgecolor("face")  # type: ignore[union-attr]
    _star(axes, x, y, errors, metric)
    for axis, values, key in zip((axes.xaxis, axes.yaxis), (xs, ys), curve.keys, strict=True):
        step = math.ceil(len(values) / _MOST_TICKS)
        axis.set_ticks(range(0, len(values), step), [f"{value:g}" for value in values[::step]])
        axis.set_label_text(_axis_label(curve, key, words))
    axes.grid(False)
    axes.set_title(drawing.label(curve.label, words, 36))
