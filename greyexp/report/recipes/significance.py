"""The figures that go with a board's tests: `by_horizon` and `critical_difference`."""

import math
from typing import TYPE_CHECKING

import numpy as np

from greyexp.report.exhibits import Plot, plot
from greyexp.report.recipes import drawing
from greyexp.report.recipes.drawing import INK
from greyexp.report.view import View
from greyexp.report.words import Words, keyed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def by_horizon(view: View) -> Plot | None:
    """From a single origin, `values` and `fit` show the same already."""
    findings = view.findings
    if findings is None or findings.single_origin or not findings.by_horizon:
        return None
    errors = findings.by_horizon

    def draw(figure: "Figure", words: Words) -> None:
        unit = "error relative to naive" if findings.many else "MAE"
        axes = figure.add_subplot(xlabel=words("steps ahead"), ylabel=words(unit))
        lines = [
            axes.plot(
                range(1, len(means) + 1), means, **drawing.look(position, len(errors), len(means))
            )[0]
            for position, means in enumerate(errors.values())
        ]
        axes.locator_params(axis="x", integer=True)
        if drawing.spans_widely(np.concatenate(list(errors.values()))):
            drawing.logarithmic(axes, "y")
        else:
            axes.set_ylim(0, None)
        drawing.legend(figure, lines, [drawing.label(name, words) for name in errors])

    return plot(
        "by_horizon",
        "Absolute error by steps ahead",
        draw,
        2.5 + drawing.legend_height(list(errors)),
    )


def critical_difference(view: View) -> Plot | None:
    """Demšar's diagram: bars join runs whose mean ranks differ by less than the critical difference."""
    if view.findings is None or view.findings.ranking is None:
        return None
    labels, ranking = view.findings.compared, view.findings.ranking
    order = np.argsort(ranking.mean_ranks, kind="stable")
    ranks, gap, count = ranking.mean_ranks[order], ranking.critical_difference, len(labels)
    reach = np.searchsorted(ranks, ranks + gap, side="right") - 1
    cliques = [(i, j) for i, j in enumerate(reach) if j > i and (i == 0 or j > reach[i - 1])]
    top, half = 0.6 * len(cliques) + 1, math.ceil(count / 2)

    def draw(figure: "Figure", words: Words) -> None:
        axes = figure.add_subplot(
            xlim=(1, count), ylim=(top + half - 0.4, 0), yticks=[], xticks=range(1, count + 1)
        )
        axes.spines[["left", "bottom"]].set_visible(False)
        axes.spines["top"].set_visible(True)
        axes.xaxis.tick_top()
        axes.xaxis.set_label_position("top")
        axes.set_xlabel(words("mean rank"))
        for place, (rank, position) in enumerate(zip(ranks, order, strict=True)):
            left = place < half
            level, edge = top + (place if left else count - 1 - place), 1 if left else count
            axes.plot([rank, rank, edge], [0, level, level], color=INK, lw=0.7, clip_on=False)
            text = f" {drawing.label(labels[position], words, 28)} ({rank:.2f}) "
            axes.text(edge, level, text, ha="right" if left else "left", va="center")
        for level, (first, last) in enumerate(cliques, 1):
            axes.plot(
                ranks[[first, last]],
                [0.6 * level] * 2,
                color=INK,
                lw=3,
                solid_capstyle="round",
                clip_on=False,
            )

    note = f"Bars join mean ranks that differ by less than Nemenyi's critical difference at 5%, {gap:.3g}."
    height = 0.7 + 0.2 * (top + half)
    return plot(
        "critical_difference", "Mean ranks", draw, height, keyed("critical_difference_note", note)
    )
