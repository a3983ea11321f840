"""The table and the figure `noise`: the test errors when the training values are perturbed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from greyexp.models.base.evidence import Cell
from greyexp.numerics.arrays import Array
from greyexp.report.exhibits import Heading, Plot, ReportTable, plot, table
from greyexp.report.leaderboard import Board
from greyexp.report.recipes import drawing
from greyexp.report.text import metric_label
from greyexp.report.tidy import Run, grouped
from greyexp.report.view import View
from greyexp.report.words import Words, joined, keyed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STATISTICS = ("mean", "s.d.", "5%", "median", "95%")
_NOTE = keyed(
    "noise_note",
    "All models had the same draws, and are scored against the true test values. The draws are no "
    "independent series, so they give no verdict.",
)


class _Spread(NamedTuple):
    """One run's test errors over the draws of noise."""

    run: Run
    noise_percent: float
    test_size: int
    without_noise: float
    errors: Array  # of the draws that did not fail


def noise_table(views: Sequence[View]) -> ReportTable | None:
    """A row for each model and each amount of noise."""
    spreads = _spreads(views)
    if not spreads:
        return None
    with_sizes = _test_size_varies(spreads)
    rows = []
    for spread in spreads:
        row: list[Cell] = [spread.run.label, spread.noise_percent]
        if with_sizes:
            row.append(spread.test_size)
        row += [len(spread.errors), spread.without_noise, *_statistics(spread.errors)]
        rows.append(row)
    stubs = [Heading("model"), Heading("noise %", "count")]
    if with_sizes:
        stubs.append(Heading("test size", "count"))
    columns = [*stubs, Heading("draws", "count")]
    columns += [Heading(title, "error") for title in ("without noise", *_STATISTICS)]
    title = f"Test {metric_label(_metric(views))} when the training values are perturbed"
    first = views[0]
    notes = [_NOTE, *first.omissions(len(first.models), len(first.board.series))]
    return table("noise", title, columns, rows, stubs=len(stubs), notes=notes)


def _statistics(errors: Array) -> list[float]:
    if len(errors) < 2:
        return [np.nan for _ in _STATISTICS]
    percentiles = np.percentile(errors, [5, 50, 95]).tolist()
    return [float(errors.mean()), float(errors.std(ddof=1)), *percentiles]


def noise_plot(views: Sequence[View]) -> Plot | None:
    """A box for each row of the table, with those of one model together."""
    spreads = _spreads(views)
    if not spreads:
        return None
    by_model = grouped(spreads, lambda spread: spread.run.label)
    shown = [spread for of_model in by_model for spread in of_model][: drawing.MOST_BOXES]

    def name(spread: _Spread) -> str:
        parts = [spread.run.label]
        if len(views) > 1:
            parts.append(joined("noise", f"{spread.noise_percent:g}%"))
        if _test_size_varies(spreads):
            parts.append(joined("test size", f"{spread.test_size:g}"))
        return joined(*parts, joint=", ")

    def draw(figure: "Figure", words: Words) -> None:
        axes = figure.add_subplot(xlabel=words(joined("test", metric_label(_metric(views)))))
        labels = [drawing.label(name(spread), words) for spread in shown]
        drawing.draw_boxes(axes, [spread.errors for spread in shown], labels)
        x, y = [spread.without_noise for spread in shown], range(len(shown))
        diamonds = axes.plot(x, y, "D", color="white", mec="black", mew=0.8, zorder=5)
        drawing.legend(figure, diamonds, [words("without noise")])

    notes = [drawing.BOX_NOTE]
    if len(shown) < len(spreads):
        notes.append(f"Shown: the first {len(shown)} of {len(spreads):,} runs.")
    title = "The spread of each model's test error over the draws of noise"
    return plot("noise", title, draw, height=0.9 + 0.24 * len(shown), notes=notes)


def _metric(views: Sequence[View]) -> str:
    board = views[0].board
    return board.comparable("mape" if board.metric == "model_error" else board.metric)


def _spreads(views: Sequence[View]) -> list[_Spread]:
    spreads = []
    for view in views:
        board = view.board
        if not board.tested or board.leader.evaluation != "noise":
            continue
        key = f"test.{_metric(views)}"
        percent = round(100 * board.leader.keys.get("evaluation.size", np.nan), 10)
        for run in view.models:
            errors = _errors_by_draw(board, run, key)
            spreads.append(_Spread(run, percent, board.test_size, board.mean(run, key), errors))
    return spreads


def _errors_by_draw(board: Board, run: Run, key: str) -> Array:
    """Each draw's mean over the series, if it failed on none."""
    by_series = [rows.numbers(key) for rows in run.rows_of_each(board.series, "noise.csv") if rows]
    if not by_series:
        return np.empty(0)
    errors = np.mean(by_series, axis=0)
    return errors[np.isfinite(errors)]


def _test_size_varies(spreads: Sequence[_Spread]) -> bool:
    return len({spread.test_size for spread in spreads}) > 1
