"""The plots of one run: forecast.png, backtest.png, scenarios.png, and its model's own charts."""

import functools
import math
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from greyexp.data.series import observed
from greyexp.evaluation.results import Forecast, SeriesResult
from greyexp.models.base.evidence import Chart, Panel
from greyexp.report import figures, fonts
from greyexp.report.figures import BLUE, COLOURS, GREEN, GREY, INK, ORANGE, PINK
from greyexp.report.recipes import drawing
from greyexp.report.run_picture import RunPicture
from greyexp.report.text import plain, scored
from greyexp.tracking.files import write_bytes

_MOST_MARKERS = 60  # a longer series is only a line
_LEGEND_COLUMNS = 6
_MOST_NAMED_LEVELS = 3  # of the intervals, in the legend
_FEWEST_PAST = 60  # periods that lead up to the scenarios
_MOST_SCENARIO_MARKERS = 12
_MOST_FRAMES = 12  # of 4 MB each
_ONE_AT_A_TIME = threading.Lock()  # threads would share the reused axes


def draw_run(picture: RunPicture, folder: Path) -> list[str]:
    """Save the plots that suit a run, and give the names of their files."""
    names = []

    def save(name: str, pixels: Any) -> None:
        write_bytes(folder / name, figures.encode_png(pixels, figures.DPI))
        names.append(name)

    with _ONE_AT_A_TIME, figures.styled():
        if len(picture.shown) > 1:
            save("forecast.png", figures.pixels(_several_series(picture)))
        else:
            save("forecast.png", _single_plot().draw(picture))
        if picture.backtested:
            save("backtest.png", figures.pixels(_backtest(picture, picture.backtested)))
        if any(result.scenarios for result in picture.shown):
            save("scenarios.png", figures.pixels(_scenarios(picture)))
        if not picture.is_panel:
            result = picture.shown[0]
            for chart in result.evidence.charts:
                save(f"{chart.name}.png", figures.pixels(_chart(chart, result)))
    return names


def draw_series(axes: Axes, result: SeriesResult, levels: Sequence[float]) -> None:
    """Draw the data, the fit, the forecasts with intervals at `levels`, and the model's marks."""
    series = result.series
    length = len(series.values)
    x = figures.time_axis(axes, series, result.future.split.stop if result.future else length)
    is_short = len(x) <= _MOST_MARKERS
    dot = "o" if is_short else ""
    axes.plot(x[:length], observed(series), color=INK, lw=1, marker=dot, label="actual", zorder=3)
    axes.plot(x[: len(result.fitted)], result.fitted, color=BLUE, label="fit")
    for segment, forecast in result.ahead.items():
        # The line and its bands start from the last value that the fit saw.
        last = forecast.split.origin - 1
        span = x[last : forecast.split.stop]
        colour = ORANGE if segment == "test" else GREEN
        axes.plot(
            span,
            [series.values[last], *forecast.values],
            color=colour,
            ls="--",
            marker="s" if is_short or len(forecast.values) == 1 else "",
            markevery=slice(1, None),
            label=f"{segment} forecast",
            zorder=4,
        )
        _draw_bands(axes, span, series.values[last], forecast, colour)
    if any(forecast.bounds is not None for forecast in result.ahead.values()):
        percents = " and ".join(f"{level:g}%" for level in levels[-_MOST_NAMED_LEVELS:])
        label = f"{percents} intervals" if len(levels) > 1 else f"{percents} interval"
        # An empty line stands for the bands in the legend.
        axes.plot([], [], color=GREY, alpha=0.4, lw=7, solid_capstyle="butt", label=label)
    _draw_marks(axes, x, result)
    axes.autoscale_view()


def _draw_bands(axes: Axes, span: Any, start: float, forecast: Forecast, colour: str) -> None:
    if forecast.bounds is not None:
        for low, high in forecast.bounds:
            axes.fill_between(span, [start, *low], [start, *high], color=colour, alpha=0.14, lw=0)


def _draw_marks(axes: Axes, x: Any, result: SeriesResult) -> None:
    """A ring around each outlier, and an upright line at each level shift and launch."""
    outliers = [mark.position for mark in result.marks if mark.kind == "outlier"]
    if outliers:
        ring: dict[str, Any] = {"marker": "o", "ms": 8, "mfc": "none", "mew": 1.4, "ls": ""}
        values = result.series.values[outliers]
        axes.plot(x[outliers], values, color=PINK, label="outlier", zorder=5, **ring)
    for kind, colour, dashes in (("level shift", PINK, "-."), ("launch", GREY, ":")):
        positions = [mark.position for mark in result.marks if mark.kind == kind]
        for number, position in enumerate(positions):
            label = kind if number == 0 else None
            axes.axvline(x[position], color=colour, ls=dashes, lw=1.1, label=label)


class _SinglePlot:
    """The plot of one series, which the jobs of a grid share.

    Most of a plot's time goes to its frame: the axes, their labels and the legend. So each frame is
    drawn once, and a job adds only its lines and its title.
    """

    def __init__(self) -> None:
        self._figure = figures.new_figure(layout="none")
        self._canvas: Any = self._figure.canvas
        self._axes = self._figure.add_axes((0.125, 0.19, 0.85, 0.72))
        self._font_family = self._axes.yaxis.label.get_fontfamily()
        self._frames: dict[tuple[Any, ...], Any] = {}  # their pixels, the oldest first

    def draw(self, picture: RunPicture) -> Any:
        """The plot's pixels, which hold until the next one is drawn."""
        axes, result = self._axes, picture.shown[0]
        for artist in [*axes.lines, *axes.collections]:
            artist.remove()
        axes.relim()
        axes.set_autoscaley_on(True)
        draw_series(axes, result, picture.levels)
        axes.set_ylim(_rounded_outwards(*axes.get_ylim()))
        ylabel = axes.set_ylabel(plain(picture.unit or result.series.name, 48))
        title = axes.set_title(_title(picture), loc="left")
        for text in (ylabel, title):  # only these hold the user's words
            text.set_fontfamily(self._font_family)  # without those added for an earlier job
            fonts.supply(text)
        content = sorted([*axes.collections, *axes.lines, title], key=lambda artist: artist.zorder)
        key = self._frame_key()
        if key in self._frames:
            self._canvas.restore_region(self._frames[key])
        else:
            if len(self._frames) >= _MOST_FRAMES:
                oldest = next(iter(self._frames))
                del self._frames[oldest]
            self._frames[key] = self._draw_frame(content)
        for artist in content:
            axes.draw_artist(artist)
        return np.asarray(self._canvas.buffer_rgba())

    def _frame_key(self) -> tuple[Any, ...]:
        """All that the frame depends on."""
        axes: Any = self._axes
        lines, labels = axes.get_legend_handles_labels()
        markers = [line.get_marker() for line in lines]
        x_axis = axes.get_xlim(), type(axes.xaxis.get_major_locator())
        y_axis = axes.get_ylim(), axes.get_ylabel()
        return x_axis, y_axis, tuple(labels), tuple(markers)

    def _draw_frame(self, content: Sequence[Artist]) -> Any:
        """Draw all but the content, and give a copy of the pixels."""
        _, labels = self._axes.get_legend_handles_labels()
        # A legend of two rows fits only if it starts higher.
        two_rows = len(labels) > _LEGEND_COLUMNS
        self._axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.47, -0.115 if two_rows else -0.135),
            ncols=4 if two_rows else _LEGEND_COLUMNS,
            columnspacing=1.2,
            handlelength=1.6,
            labelspacing=0.3,
        )
        for artist in content:
            artist.set_visible(False)
        self._canvas.draw()
        for artist in content:
            artist.set_visible(True)
        return self._canvas.copy_from_bbox(self._figure.bbox)


@functools.cache
def _single_plot() -> _SinglePlot:
    return _SinglePlot()


def _rounded_outwards(low: float, high: float) -> tuple[float, float]:
    """Round limits let forecasts that are alike share a frame."""
    step = 10 ** math.floor(math.log10(high - low)) / 4
    return math.floor(low / step) * step, math.ceil(high / step) * step


def _title(picture: RunPicture) -> str:
    result = picture.shown[0]
    subject = picture.dataset
    if result.series.name != picture.dataset:
        subject += f", {result.series.name}"
    title = f"{plain(subject, 44)}: {plain(result.model, 24)}"
    score = result.metrics.get(f"test.{picture.metric}")
    return title if score is None else f"{title} (test {scored(picture.metric, score, 3)})"


def _short_title(result: SeriesResult) -> str:
    return f"{plain(result.series.name, 34)}: {plain(result.model, 16)}"


def _several_series(picture: RunPicture) -> Figure:
    rows = math.ceil(len(picture.shown) / 2)
    figure = figures.new_figure(height=0.7 + 2.1 * rows, width=9.0)
    legend: dict[str, Artist] = {}  # a line for each label, from whichever series has it
    for position, result in enumerate(picture.shown, 1):
        axes = figure.add_subplot(rows, 2, position)
        draw_series(axes, result, picture.levels)
        axes.set_title(_short_title(result))
        lines, labels = axes.get_legend_handles_labels()
        legend.update(zip(labels, lines, strict=True))
    title = plain(picture.dataset, 60)
    if len(picture.shown) < picture.series_count:
        title += f", the first {len(picture.shown)} of {picture.series_count:,} series"
    figure.suptitle(title)
    figure.legend(handles=list(legend.values()), loc="outside lower center", ncols=_LEGEND_COLUMNS)
    return figure


def _scenarios(picture: RunPicture) -> Figure:
    shown = [result for result in picture.shown if result.scenarios]
    columns = min(2, len(shown))
    rows = math.ceil(len(shown) / columns)
    figure = figures.new_figure(height=1.5 + 2.3 * rows, width=5.0 + 2 * columns)
    for position, result in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, position)
        _draw_scenarios(axes, result)
        title = _short_title(result)
        if axes.collections:  # the bands
            title += f", with {picture.levels[0]:g}% intervals"
        axes.set_title(title)
        axes.set_ylabel(plain(picture.unit, 48))
    figures.legend_below(figure, axes)
    return figure


def _draw_scenarios(axes: Axes, result: SeriesResult) -> None:
    series = result.series
    length = len(series.values)
    stop = next(iter(result.scenarios.values())).split.stop
    x = figures.time_axis(axes, series, stop)
    first = max(0, length - max(_FEWEST_PAST, drawing.PAST_PER_FORECAST * (stop - length)))
    axes.plot(x[first:length], observed(series)[first:], color=INK, lw=1, label="actual")
    span, start = x[length - 1 :], series.values[-1]
    for number, (name, forecast) in enumerate(result.scenarios.items()):
        style = drawing.line_style(number)
        style["markevery"] = slice(1, None, 1 + len(forecast.values) // _MOST_SCENARIO_MARKERS)
        axes.plot(span, [start, *forecast.values], label=plain(name, 24), **style)
        if forecast.bounds is not None and len(result.scenarios) <= drawing.MOST_BANDS:
            low, high = forecast.bounds[0]
            colour = style["color"]
            axes.fill_between(span, [start, *low], [start, *high], color=colour, alpha=0.13, lw=0)


def _backtest(picture: RunPicture, result: SeriesResult) -> Figure:
    figure = figures.new_figure(height=5.4)
    panels = figure.subplot_mosaic([["folds", "folds"], ["by step", "by fold"]])
    _draw_folds(panels["folds"], result)
    _draw_errors(panels["by step"], picture, "step", "steps ahead")
    _draw_errors(panels["by fold"], picture, "fold", "fold, oldest first")
    figures.legend_below(figure, panels["folds"], panels["by step"])
    return figure


def _draw_folds(axes: Axes, result: SeriesResult) -> None:
    series, model = result.series, plain(result.model, 24)
    length = len(series.values)
    x = figures.time_axis(axes, series, length)
    first_origin = result.folds[0].split.origin
    first = max(0, first_origin - drawing.PAST_PER_FORECAST * (length - first_origin))
    axes.plot(x[first:], observed(series)[first:], color=INK, lw=1, marker=".", label="actual")
    for number, fold in enumerate(result.folds):
        last = fold.split.origin - 1
        values = [series.values[last], *fold.values]
        label = model if number == 0 else None
        axes.plot(x[last : fold.split.stop], values, color=ORANGE, alpha=0.75, lw=1.1, label=label)
    axes.set_title(f"Backtest of {model} on {plain(series.name, 40)}")


def _draw_errors(axes: Axes, picture: RunPicture, by: str, xlabel: str) -> None:
    x, mae, naive_mae, mase, naive_mase = np.transpose(picture.backtest[by])
    if picture.is_panel:
        ylabel, errors, naive = "mean MASE", mase, naive_mase
    else:
        ylabel, errors, naive = "MAE", mae, naive_mae
    axes.plot(x, errors, color=ORANGE, marker="o")
    axes.plot(x, naive, color=GREY, marker="o", ls=":", label="naive")
    axes.set(xlabel=xlabel, ylabel=ylabel, ylim=(0, None), xlim=(0.5, x[-1] + 0.5))
    figures.whole_numbers(axes)


def _chart(chart: Chart, result: SeriesResult) -> Figure:
    figure = figures.new_figure(height=2.5 * len(chart.panels))
    for position, panel in enumerate(chart.panels, 1):
        axes = figure.add_subplot(len(chart.panels), 1, position, title=panel.title)
        _draw_chart_panel(axes, panel, result)
    return figure


def _draw_chart_panel(axes: Axes, panel: Panel, result: SeriesResult) -> None:
    colours = (INK, *COLOURS) if len(panel.lines) > 1 else COLOURS
    for (label, values), colour in zip(panel.lines.items(), colours, strict=False):
        if panel.axis == "lag":
            axes.bar(np.arange(1, len(values) + 1), values, 0.4, color=colour)
            axes.set_xlabel("lag")
            figures.whole_numbers(axes)
        else:
            # A wrapped model may have seen only the end of the training data.
            x = figures.time_axis(axes, result.series, len(result.fitted))
            axes.plot(x[-len(values) :], values, color=colour, lw=1, label=label)
            axes.set_xlim(x[0], x[-1])
    if panel.band:
        for limit in (-panel.band, panel.band):
            axes.axhline(limit, color=GREY, ls="--", lw=1)
    if len(panel.lines) > 1:
        axes.legend(ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.12))
