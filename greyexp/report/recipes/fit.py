"""The figure `fit`: the data, with each model's fitted values and forecasts."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.numerics.arrays import Array
from greyexp.report.exhibits import Plot, plot
from greyexp.report.recipes import drawing
from greyexp.report.recipes.values import SEGMENTS
from greyexp.report.tidy import Run, unique
from greyexp.report.view import View
from greyexp.report.words import Words, keyed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_CURVES = 10  # in a panel
_FEWEST_PERIODS = 100  # of a longer series, a figure shows only the end
_MOST_DOTS = 60  # more actual values than this are only a line
_SHORT_SEGMENT = 0.09  # of the axis: its name is wider than such a segment
_MARGIN = 0.08  # of the y axis, above and below what is in view

_END_NOTE = keyed("end_note", "Only the end of a long series is shown.")
_CLIPPED_NOTE = keyed("clipped_note", "Values far from the data are cut off.")
_REFIT_NOTE = keyed("refit_note", "The future is forecast by a refit on all the data.")
_BACKTEST_NOTE = keyed(
    "backtest_note", "Each test period shows the forecast from the latest origin before it."
)


class _Trace(NamedTuple):
    """A run's fitted values and forecasts for one series, period by period."""

    periods: list[str]
    segments: NDArray[np.str_]
    actual: Array
    values: Array

    @property
    def first_shown(self) -> int:
        """At least as many training periods are shown as forecast ones."""
        forecast = int((self.segments != "train").sum())
        return max(0, len(self.periods) - max(_FEWEST_PERIODS, 2 * forecast))

    def by_segment(self, first: int) -> dict[str, NDArray[np.intp]]:
        """The positions in each segment, from `first` on."""
        shown = self.segments[first:]
        return {name: first + np.flatnonzero(shown == name) for name in unique(shown.tolist())}


def fit_plot(view: View) -> Plot:
    """A panel for each of the first series; or, for one series, for every ten models."""
    names = view.series[: drawing.MOST_PANELS]
    is_panel = view.board.is_panel
    runs = view.leading(_MOST_CURVES if is_panel else _MOST_CURVES * drawing.MOST_PANELS)
    groups = _even_groups(runs)
    rows, columns = drawing.panel_grid(len(names))

    def draw(figure: "Figure", words: Words) -> None:
        for part, group in zip(drawing.stacked_parts(figure, len(groups)), groups, strict=True):
            for position, name in enumerate(names, 1):
                axes = part.add_subplot(rows, columns, position)
                handles, texts = draw_fit(axes, group, name, words, drawing.TICKS // columns)
                if is_panel:
                    axes.set_ylabel(drawing.label(name, words, drawing.SHORT_LABEL))
            drawing.legend(part, handles, texts)

    axes_height = 2.0 * rows if is_panel else max(1.8, 3.5 - 0.5 * len(groups))
    legends = [["actual", *(run.label for run in group)] for group in groups]
    height = sum(axes_height + drawing.legend_height(texts) for texts in legends)
    notes = view.omissions(len(runs), len(names)) + _notes(runs, names)
    title = "The actual values, and each model's fitted values and forecasts"
    return plot("fit", title, draw, height, notes)


def _even_groups(runs: Sequence[Run]) -> list[Sequence[Run]]:
    count = math.ceil(len(runs) / _MOST_CURVES)
    size = math.ceil(len(runs) / count)
    return [runs[first : first + size] for first in range(0, len(runs), size)]


def _notes(runs: Sequence[Run], names: Sequence[str]) -> list[str]:
    notes = []
    for trace in [_trace(run, name) for run in runs for name in names]:
        first = trace.first_shown
        if first > 0:
            notes.append(_END_NOTE)
        if _is_far_off(trace.values[first:], trace.actual[first:]).any():
            notes.append(_CLIPPED_NOTE)
        if "future" in trace.segments and "test" in trace.segments:
            notes.append(_REFIT_NOTE)
    if runs[0].has_folds:
        notes.append(_BACKTEST_NOTE)
    return unique(notes)


def draw_fit(
    axes: "Axes", runs: Sequence[Run], name: str, words: Words, ticks: int = drawing.TICKS
) -> tuple[list[Any], list[str]]:
    """Draw one series with each run's fit and forecasts. Gives a legend's lines and texts."""
    traces = [_trace(run, name) for run in runs]
    longest = max(traces, key=lambda trace: len(trace.periods))
    first = longest.first_shown
    x, actual = range(first, len(longest.periods)), longest.actual[first:]
    dots: dict[str, Any] = {"marker": "o", "markersize": 2.6} if len(x) <= _MOST_DOTS else {}
    handles = axes.plot(x, actual, color=drawing.INK, lw=1.4, zorder=3, label="actual", **dots)
    for position, (run, trace) in enumerate(zip(runs, traces, strict=True)):
        in_legend = "test" if "test" in trace.segments else "train"
        for segment, points in trace.by_segment(first).items():
            style = drawing.line_style(position, len(runs), len(points))
            (line,) = axes.plot(points, trace.values[points], **style)
            if segment == in_legend:
                line.set_label(run.name)  # by which a program can find it
                handles.append(line)
    axes.set_xlim(first - 0.5, len(longest.periods) - 0.5)
    _mark_segments(axes, longest.by_segment(first), words)
    _keep_the_data_in_view(axes, actual, np.concatenate([each.values[first:] for each in traces]))
    drawing.period_axis(axes, longest.periods, first, words, ticks)
    unit = runs[0].keys.get("dataset.unit") or name
    axes.set_ylabel(drawing.label(keyed("value_axis", unit), words))
    return handles, [words("actual"), *(drawing.label(run.label, words) for run in runs)]


def _trace(run: Run, name: str) -> _Trace:
    rows = run.rows(name)
    periods = rows.texts("period")
    segments = np.array(rows.texts("segment"))
    values = rows.numbers("forecast")
    folds = run.rows(name, "backtest.csv")
    if folds:
        # A backtest has no one fit. Each period gets the forecast from the latest origin before it.
        latest = dict(zip(folds.texts("period"), folds.numbers("forecast").tolist(), strict=True))
        first_tested = periods.index(folds.texts("period")[0])
        values[segments == "train"] = np.nan
        for position in np.flatnonzero(segments != "future")[first_tested:]:
            segments[position] = "test"
            values[position] = latest.get(periods[position], np.nan)
    return _Trace(periods, segments, rows.numbers("actual"), values)


def _mark_segments(axes: "Axes", segments: dict[str, NDArray[np.intp]], words: Words) -> None:
    """An upright line where a segment begins, and its name above it."""
    if len(segments) < 2:
        return
    periods = sum(map(len, segments.values()))
    above = axes.get_xaxis_transform()
    for position, (segment, points) in enumerate(segments.items()):
        if position > 0:
            axes.axvline(points[0] - 0.5, color=drawing.GREY, lw=0.7, ls=(0, (3, 2)))
        # The name of a short segment leans away from its neighbour's.
        is_crowded = len(segments) > 2 and len(points) < _SHORT_SEGMENT * periods
        if not is_crowded:
            x, side = points.mean(), "center"
        elif segment == "future":
            x, side = points[0] - 0.2, "left"
        else:
            x, side = points[-1] + 0.2, "right"
        text = words(SEGMENTS.get(segment, segment))
        axes.text(x, 1.01, text, transform=above, ha=side, va="bottom", color="#555555")


def _is_far_off(values: Array, actual: Array) -> NDArray[np.bool_]:
    """Which values lie more than the data's range below the data, or twice that above."""
    low, high = np.nanmin(actual), np.nanmax(actual)
    spread = (high - low) or abs(high) or 1.0  # constant data have no range
    return (values < low - spread) | (values > high + 2 * spread)


def _keep_the_data_in_view(axes: "Axes", actual: Array, values: Array) -> None:
    """A forecast that explodes leaves the plot, so that it cannot flatten all the others."""
    far_off = _is_far_off(values, actual)
    if far_off.any():
        in_view = np.concatenate([actual, values[~far_off]])
        low, high = np.nanmin(in_view), np.nanmax(in_view)
        margin = _MARGIN * (high - low) or 1.0
        axes.set_ylim(low - margin, high + margin)
