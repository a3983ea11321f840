"""The figures `fit` and `errors`."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from greyexp.numerics.arrays import Array
from greyexp.report.exhibits import Plot, plot
from greyexp.report.recipes import drawing
from greyexp.report.recipes.drawing import GREY, INK, label
from greyexp.report.recipes.values import SEGMENTS, percentage_errors
from greyexp.report.text import metric_label, plain
from greyexp.report.tidy import Run
from greyexp.report.view import View
from greyexp.report.words import Words, joined, keyed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS, _MOST_CURVES = 4, 10  # in a figure, and in each of its panels
_FEWEST_PERIODS = 100  # of a long series, a figure shows only the end
_MOST_DOTS = 12  # with more errors than this, a box shows them well enough
_MOST_BOXES = 40


class Path(NamedTuple):
    """A run's values on one series."""

    periods: list[str]
    segments: Any  # an array of their names
    actual: Array
    values: Array


def path_of(run: Run, name: str) -> Path:
    """A backtest has no one fit, and each period has the forecast from the latest origin before it."""
    rows, folds = run.rows(name), run.rows(name, "backtest.csv")
    periods, segments, values = (
        rows.texts("period"),
        np.array(rows.texts("segment"), "U6"),
        rows.numbers("forecast"),
    )
    if folds:
        latest = dict(zip(folds.texts("period"), folds.numbers("forecast").tolist(), strict=True))
        first = periods.index(folds.texts("period")[0])
        values[segments == "train"] = np.nan
        for position in np.flatnonzero(segments != "future")[first:]:
            segments[position], values[position] = "test", latest.get(periods[position], np.nan)
    return Path(periods, segments, rows.numbers("actual"), values)


def draw_fit(
    axes: "Axes", runs: Sequence[Run], name: str, words: Words, ticks: int = 8
) -> tuple[list[Any], list[str]]:
    """The data with each run's fit and forecasts. Gives the lines and the texts of a legend."""
    paths = [path_of(run, name) for run in runs]
    longest = max(paths, key=lambda path: len(path.periods))
    first, stop = _first_shown(longest), len(longest.periods)
    dots: dict[str, Any] = {"marker": "o", "markersize": 2.6} if stop - first <= 60 else {}
    handles = axes.plot(
        range(first, stop),
        longest.actual[first:],
        color=INK,
        lw=1.4,
        zorder=3,
        label="actual",
        **dots,
    )
    for position, (run, path) in enumerate(zip(runs, paths, strict=True)):
        main = "test" if (path.segments == "test").any() else "train"
        for segment in dict.fromkeys(path.segments[first:].tolist()):
            points = first + np.flatnonzero(path.segments[first:] == segment)
            style = drawing.look(position, len(runs), len(points))
            # A line has its run's name, by which a program can find it.
            (line,) = axes.plot(
                points, path.values[points], label=run.name if segment == main else None, **style
            )
            handles += [line] * (segment == main)
    _mark_segments(axes, longest, first, words)
    _keep_the_data_in_view(
        axes, longest.actual[first:], np.concatenate([path.values[first:] for path in paths])
    )
    drawing.period_axis(axes, longest.periods, first, words, ticks)
    axes.set_ylabel(label(keyed("value_axis", runs[0].keys.get("dataset.unit") or name), words))
    return handles, [words("actual"), *(label(run.label, words) for run in runs)]


def _first_shown(path: Path) -> int:
    return max(
        0, len(path.periods) - max(_FEWEST_PERIODS, 2 * int((path.segments != "train").sum()))
    )


def _mark_segments(axes: "Axes", path: Path, first: int, words: Words) -> None:
    """An upright line where a segment begins, and its name above it."""
    segments = list(dict.fromkeys(path.segments[first:].tolist()))
    axes.set_xlim(first - 0.5, len(path.periods) - 0.5)
    for position, segment in enumerate(segments if len(segments) > 1 else ()):
        points = first + np.flatnonzero(path.segments[first:] == segment)
        if position:
            axes.axvline(points[0] - 0.5, color=GREY, lw=0.7, ls=(0, (3, 2)))
        # The name of a short segment leans away from its neighbour's.
        x, side = points.mean(), "center"
        if len(points) < 0.09 * (len(path.periods) - first) and len(segments) > 2:
            x, side = (
                (points[0] - 0.2, "left") if segment == "future" else (points[-1] + 0.2, "right")
            )
        text = words(SEGMENTS.get(segment, segment))
        axes.text(
            x,
            1.01,
            text,
            transform=axes.get_xaxis_transform(),
            ha=side,
            va="bottom",
            color="#555555",
        )


def _view_limits(actual: Array) -> tuple[float, float]:
    low, high = np.nanmin(actual), np.nanmax(actual)
    reach = (high - low) or abs(high) or 1.0
    return low - reach, high + 2 * reach


def _keep_the_data_in_view(axes: "Axes", actual: Array, values: Array) -> None:
    """A forecast that explodes leaves the plot, so that it cannot flatten all the others."""
    floor, ceiling = _view_limits(actual)
    if ((values < floor) | (values > ceiling)).any():
        inside = np.concatenate([actual, values[(values >= floor) & (values <= ceiling)]])
        low, high = np.nanmin(inside), np.nanmax(inside)
        margin = 0.08 * (high - low) or 1.0
        axes.set_ylim(low - margin, high + margin)


def fit(view: View) -> Plot:
    """A panel for each of the first series; or, for one series, for every ten models."""
    names = view.series[:_MOST_PANELS]
    runs = view.leading(_MOST_CURVES * (_MOST_PANELS if len(names) == 1 else 1))
    size = math.ceil(len(runs) / math.ceil(len(runs) / _MOST_CURVES))
    groups = [runs[first : first + size] for first in range(0, len(runs), size)]

    def draw(figure: "Figure", words: Words) -> None:
        columns = min(2, len(names))
        rows = math.ceil(len(names) / columns)
        parts: Any = (
            figure.subfigures(len(groups), squeeze=False).ravel() if len(groups) > 1 else [figure]
        )
        for part, group in zip(parts, groups, strict=True):
            for position, name in enumerate(names, 1):
                axes = part.add_subplot(rows, columns, position)
                entries = draw_fit(axes, group, name, words, 8 // columns)
            drawing.legend(part, *entries)
        for axes, name in zip(figure.axes, names, strict=False) if len(names) > 1 else ():
            axes.set_ylabel(label(name, words, 28))

    panels = (
        2.0 * math.ceil(len(names) / 2) if len(names) > 1 else max(1.8, 3.5 - 0.5 * len(groups))
    )
    height = sum(
        panels + drawing.legend_height(["actual", *(run.label for run in group)])
        for group in groups
    )
    notes = (*view.omissions(len(runs), len(names)), *_fit_notes(runs, names))
    return plot(
        "fit",
        "The actual values, and each model's fitted values and forecasts",
        draw,
        height,
        *notes,
    )


def _fit_notes(runs: Sequence[Run], names: Sequence[str]) -> list[str]:
    notes = {}
    for path in (path_of(run, name) for run in runs for name in names):
        first = _first_shown(path)
        floor, ceiling = _view_limits(path.actual[first:])
        if first:
            notes["end"] = "Only the end of a long series is shown."
        if ((path.values[first:] < floor) | (path.values[first:] > ceiling)).any():
            notes["clipped"] = "Values far from the data are cut off."
        if "future" in path.segments and "test" in path.segments:
            notes["refit"] = "The future is forecast by a refit on all the data."
    if runs[0].result["evaluation"] == "backtest":
        notes["backtest"] = "Each test period shows the forecast from the latest origin before it."
    return [keyed(f"{key}_note", note) for key, note in notes.items()]


def errors(view: View) -> Plot | None:
    """For one series, each period's error. For many, each series' error."""
    board, runs = view.board, view.leading(_MOST_BOXES)
    segments = board.scored_segments
    if len(board.series) > 1:
        metric = board.comparable(board.metric)
        boxes = {
            segment: [board.values(run, f"{segment}.{metric}") for run in runs]
            for segment in segments
        }
        unit, subject = metric_label(metric), "over the series"
    else:
        relative = not (runs[0].rows(board.series[0]).numbers("actual") == 0).any()
        boxes = {
            segment: [_errors(run, board.series[0], segment, relative) for run in runs]
            for segment in segments
        }
        unit, subject = "APE %" if relative else "absolute error", "over the periods"
    boxes = {segment: [box[np.isfinite(box)] for box in each] for segment, each in boxes.items()}
    if not any(len(box) for each in boxes.values() for box in each):
        return None

    def draw(figure: "Figure", words: Words) -> None:
        panels = figure.subplots(1, len(boxes), sharey=True, squeeze=False)[0]
        for axes, (segment, each) in zip(panels, boxes.items(), strict=True):
            draw_boxes(axes, each, [label(run.label, words, 36) for run in runs])
            axes.set_xlabel(plain(words(joined(SEGMENTS[segment], unit))))

    notes = (BOX_NOTE, *view.omissions(len(runs), len(board.series)))
    return plot(
        "errors",
        f"The spread of each model's errors {subject}",
        draw,
        0.65 + 0.22 * len(runs),
        *notes,
    )


def _errors(run: Run, name: str, segment: str, relative: bool) -> Array:
    rows = (segment == "test" and run.rows(name, "backtest.csv")) or run.rows(name).segment(segment)
    found = (
        percentage_errors(rows)
        if relative
        else np.abs(rows.numbers("actual") - rows.numbers("forecast"))
    )
    return found[run.keys.get("evaluation.skip", 1) :] if segment == "train" else found


BOX_NOTE = keyed(
    "box_note",
    "A box spans the quartiles, its line is the median, and its whiskers reach the extremes.",
)


def draw_boxes(axes: "Axes", boxes: Sequence[Array], labels: Sequence[str]) -> None:
    """Level boxes, the first at the top. A few values are also shown one by one."""
    places = [place for place, box in enumerate(boxes) if len(box)]
    if places:
        low, first, median, third, high = np.transpose(
            [np.percentile(boxes[p], [0, 25, 50, 75, 100]) for p in places]
        )
        # Three collections draw several times faster than the many artists of matplotlib's own box plot.
        axes.hlines(places, low, high, color=INK, lw=0.7)
        axes.barh(
            places, third - first, 0.6, first, color="#CFE2F0", edgecolor=INK, lw=0.7, zorder=2.5
        )
        axes.vlines(
            median, np.subtract(places, 0.3), np.add(places, 0.3), color=INK, lw=1.5, zorder=3
        )
        dots = [
            (value, place)
            for place in places
            if len(boxes[place]) <= _MOST_DOTS
            for value in boxes[place]
        ]
        axes.plot(*np.reshape(dots, (-1, 2)).T, "o", color=INK, markersize=1.8, zorder=4)
        axes.use_sticky_edges = False
        if drawing.spans_widely(np.concatenate(boxes)):
            drawing.logarithmic(axes, "x")
            everything = np.concatenate(boxes)
            axes.set_xlim(
                max(everything[everything > 0].min(), np.median(everything) / 1000) / 1.5, None
            )
    axes.set_yticks(range(len(boxes)), labels)
    axes.set_ylim(len(boxes) - 0.4, -0.6)
    axes.grid(False, axis="y")
    axes.grid(True, axis="x")
