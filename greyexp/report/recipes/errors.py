"""The figure `errors`: a box plot of each model's errors."""

from typing import TYPE_CHECKING

import numpy as np

from greyexp.numerics.arrays import Array
from greyexp.report.exhibits import Plot, plot
from greyexp.report.recipes import drawing
from greyexp.report.recipes.values import SEGMENTS, percentage_errors
from greyexp.report.text import metric_label, plain
from greyexp.report.tidy import Run
from greyexp.report.view import View
from greyexp.report.words import Words, joined

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_LABEL = 36


def errors_plot(view: View) -> Plot | None:
    """For one series, a box holds each period's error. For a panel, it holds each series'."""
    board, runs = view.board, view.leading(drawing.MOST_BOXES)
    errors = {}  # for each segment, a box for each run
    if board.is_panel:
        metric = board.comparable(board.metric)
        unit, subject = metric_label(metric), "the series"
        for segment in board.scored_segments:
            errors[segment] = [_known(board.values(run, f"{segment}.{metric}")) for run in runs]
    else:
        name = board.series[0]
        in_percent = 0 not in runs[0].rows(name).numbers("actual")
        unit = "APE %" if in_percent else "absolute error"
        subject = "the periods"
        for segment in board.scored_segments:
            errors[segment] = [_known(_by_period(run, name, segment, in_percent)) for run in runs]
    if not any(len(box) for boxes in errors.values() for box in boxes):
        return None

    def draw(figure: "Figure", words: Words) -> None:
        labels = [drawing.label(run.label, words, _LONGEST_LABEL) for run in runs]
        panels = figure.subplots(1, len(errors), sharey=True, squeeze=False)[0]
        for axes, (segment, boxes) in zip(panels, errors.items(), strict=True):
            drawing.draw_boxes(axes, boxes, labels)
            axes.set_xlabel(plain(words(joined(SEGMENTS[segment], unit))))

    title = f"The spread of each model's errors over {subject}"
    notes = [drawing.BOX_NOTE, *view.omissions(len(runs), len(board.series))]
    return plot("errors", title, draw, height=0.65 + 0.22 * len(runs), notes=notes)


def _by_period(run: Run, name: str, segment: str, in_percent: bool) -> Array:
    rows = run.rows(name).segment(segment)
    if segment == "test" and run.rows(name, "backtest.csv"):
        rows = run.rows(name, "backtest.csv")  # all the folds
    if in_percent:
        errors = percentage_errors(rows)
    else:
        errors = np.abs(rows.numbers("actual") - rows.numbers("forecast"))
    return errors[run.skipped_points :] if segment == "train" else errors


def _known(errors: Array) -> Array:
    return errors[np.isfinite(errors)]
