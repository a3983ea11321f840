"""The figures that go with a board's tests: `by_horizon` and `critical_difference`."""

import math
from typing import TYPE_CHECKING

import numpy as np

from greyexp.numerics.arrays import Array
from greyexp.report.exhibits import Plot, plot
from greyexp.report.recipes import drawing
from greyexp.report.recipes.drawing import INK
from greyexp.report.view import View
from greyexp.report.words import Words, keyed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BAR_SPACING = 0.6  # in lines of text


def by_horizon_plot(view: View) -> Plot | None:
    """Each model's error by steps ahead. For a single origin, `values` and `fit` show that."""
    findings = view.findings
    if findings is None or findings.single_origin or not findings.by_horizon:
        return None
    errors = findings.by_horizon
    unit = "error relative to naive" if view.board.is_panel else "MAE"

    def draw(figure: "Figure", words: Words) -> None:
        axes = figure.add_subplot(xlabel=words("steps ahead"), ylabel=words(unit))
        lines = []
        for position, means in enumerate(errors.values()):
            style = drawing.line_style(position, len(errors), len(means))
            lines += axes.plot(range(1, len(means) + 1), means, **style)
        axes.locator_params(axis="x", integer=True)
        if drawing.spans_widely(np.concatenate(list(errors.values()))):
            drawing.logarithmic(axes, "y")
        else:
            axes.set_ylim(0, None)
        drawing.legend(figure, lines, [drawing.label(name, words) for name in errors])

    height = 2.5 + drawing.legend_height(list(errors))
    return plot("by_horizon", "Absolute error by steps ahead", draw, height)


def critical_difference_plot(view: View) -> Plot | None:
    """Demšar's diagram: bars join runs whose mean ranks do not differ significantly."""
    if view.findings is None or view.findings.ranking is None:
        return None
    ranking = view.findings.ranking
    order = np.argsort(ranking.mean_ranks, kind="stable")
    ranks = ranking.mean_ranks[order]
    labels = [view.findings.compared[position] for position in order]
    bars = _bars(ranks, ranking.critical_difference)
    # The y axis counts lines downwards: first the bars, and then the names, half on each side.
    first_name = _BAR_SPACING * len(bars) + 1
    count, on_the_left = len(labels), math.ceil(len(labels) / 2)
    depth = first_name + on_the_left

    def draw(figure: "Figure", words: Words) -> None:
        axes = _rank_axes(figure, count, depth)
        axes.set_xlabel(words("mean rank"))
        for place, (rank, label) in enumerate(zip(ranks, labels, strict=True)):
            if place < on_the_left:
                x, y, side = 1, first_name + place, "right"
            else:
                x, y, side = count, first_name + (count - 1 - place), "left"
            axes.plot([rank, rank, x], [0, y, y], color=INK, lw=0.7, clip_on=False)
            name = drawing.label(label, words, drawing.SHORT_LABEL)
            axes.text(x, y, f" {name} ({rank:.2f}) ", ha=side, va="center")
        for number, ends in enumerate(bars, 1):
            y = _BAR_SPACING * number
            axes.plot(ends, [y, y], color=INK, lw=3, solid_capstyle="round", clip_on=False)

    note = keyed(
        "critical_difference_note",
        "Bars join mean ranks that differ by less than Nemenyi's critical difference at 5%, "
        f"{ranking.critical_difference:.3g}.",
    )
    return plot("critical_difference", "Mean ranks", draw, height=0.7 + 0.2 * depth, notes=[note])


def _bars(sorted_ranks: Array, critical_difference: float) -> list[tuple[float, float]]:
    """The ends of each longest stretch of ranks that lie within the critical difference."""
    last_within = np.searchsorted(sorted_ranks, sorted_ranks + critical_difference, "right") - 1
    bars = []
    covered = 0
    for first, last in enumerate(last_within):
        if last > max(first, covered):
            bars.append((sorted_ranks[first], sorted_ranks[last]))
        covered = last
    return bars


def _rank_axes(figure: "Figure", count: int, depth: float) -> "Axes":
    """Only an axis of ranks, along the top."""
    ranks = range(1, count + 1)
    axes = figure.add_subplot(xlim=(1, count), ylim=(depth - 0.4, 0), yticks=[], xticks=ranks)
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    axes.xaxis.tick_top()
    axes.xaxis.set_label_position("top")
    return axes
