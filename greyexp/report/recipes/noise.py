"""`noise`: the spread of each model's test error when its training values are perturbed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from greyexp.models.base.evidence import Cell
from greyexp.numerics.arrays import Array
from greyexp.report.exhibits import Plot, ReportTable, plot, table
from greyexp.report.leaderboard import Board
from greyexp.report.recipes import drawing
from greyexp.report.recipes.fit import BOX_NOTE, draw_boxes
from greyexp.report.text import metric_label
from greyexp.report.tidy import Run
from greyexp.report.view import View
from greyexp.report.words import Words, joined, keyed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BOXES = 40
_NOTE = keyed(
    "noise_note",
    "All models had the same draws, and are scored against the true test values. The draws are no "
    "independent series, so they give no verdict.",
)


class _Spread(NamedTuple):
    run: Run
    conditions: dict[str, float]
    without_noise: float
    errors: Array  # of the draws that did not fail


def _metric(views: Sequence[View]) -> str:
    board = views[0].board
    return board.comparable("mape" if board.metric == "model_error" else board.metric)


def _spreads(views: Sequence[View]) -> list[_Spread]:
    drawn = [
        view
        for view in views
        if view.board.tested and view.board.runs[0].result["evaluation"] == "noise"
    ]
    if not drawn:
        return []
    key, conditions = f"test.{_metric(views)}", [_conditions(view.board) for view in drawn]
    varied = [
        name
        for name in conditions[0]
        if name == "noise %" or len({each[name] for each in conditions}) > 1
    ]
    spreads = []
    for view, own in zip(drawn, conditions, strict=True):
        for run in view.models:
            errors = np.mean(
                [rows.numbers(key) for rows in run.each(view.board.series, "noise.csv") if rows],
                axis=0,
            )
            known = np.atleast_1d(errors)[np.isfinite(np.atleast_1d(errors))]
            spreads.append(
                _Spread(run, {name: own[name] for name in varied}, view.board.mean(run, key), known)
            )
    return spreads


def _conditions(board: Board) -> dict[str, float]:
    size = round(100 * board.runs[0].keys.get("evaluation.size", np.nan), 10)
    return {"noise %": size, "test size": board.test_size}


def noise(views: Sequence[View]) -> ReportTable | None:
    spreads = _spreads(views)
    if not spreads:
        return None
    rows: list[tuple[Cell, ...]] = []
    for run, conditions, without_noise, errors in spreads:
        known = errors if len(errors) > 1 else np.full(2, np.nan)
        summary = [known.mean(), known.std(ddof=1), *np.percentile(known, [5, 50, 95])]
        rows.append(
            (run.label, *conditions.values(), len(errors), without_noise, *map(float, summary))
        )
    stubs = ["model", *spreads[0].conditions]
    columns = [*stubs, "draws", "without noise", "mean", "s.d.", "5%", "median", "95%"]
    title = f"Test {metric_label(_metric(views))} when the training values are perturbed"
    units = ("", *["count"] * len(stubs), *["error"] * 6)
    notes = (_NOTE, *views[0].omissions(len(views[0].models), len(views[0].board.series)))
    return table("noise", title, columns, rows, units=units, stubs=len(stubs), notes=notes)


def noise_plot(views: Sequence[View]) -> Plot | None:
    everything = _spreads(views)
    models = list(dict.fromkeys(spread.run.label for spread in everything))
    spreads = sorted(everything, key=lambda spread: models.index(spread.run.label))[:_MOST_BOXES]
    if not spreads:
        return None

    def name(spread: _Spread) -> str:
        conditions = [
            joined(key.removesuffix(" %"), f"{value:g}{'%' * key.endswith('%')}")
            for key, value in spread.conditions.items()
        ]
        return joined(spread.run.label, *conditions * (len(views) > 1), joint=", ")

    def draw(figure: "Figure", words: Words) -> None:
        axes = figure.add_subplot(xlabel=words(joined("test", metric_label(_metric(views)))))
        draw_boxes(
            axes,
            [spread.errors for spread in spreads],
            [drawing.label(name(each), words) for each in spreads],
        )
        clean = [spread.without_noise for spread in spreads]
        marks = axes.plot(
            clean, range(len(spreads)), "D", color="white", mec="black", mew=0.8, zorder=5
        )
        drawing.legend(figure, marks, [words("without noise")])

    cut = f"Shown: the first {len(spreads)} of {len(everything):,} runs." * (
        len(spreads) < len(everything)
    )
    title = "The spread of each model's test error over the draws of noise"
    return plot("noise", title, draw, 0.9 + 0.24 * len(spreads), BOX_NOTE, cut)
