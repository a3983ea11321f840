"""The plots of one run."""

import functools
import math
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from greyexp.evaluation.forecasting import Forecast, SeriesResult
from greyexp.evaluation.scoring import observed
from greyexp.models.base.evidence import Chart
from greyexp.report import figures, png
from greyexp.report.figures import BLUE, COLOURS, GREEN, GREY, INK, ORANGE, PINK
from greyexp.report.recipes import drawing
from greyexp.report.run_picture import RunPicture
from greyexp.report.text import plain, scored
from greyexp.tracking.files import replacing

_MOST_MARKERS = 60
_LEGEND_COLUMNS = 6
_MOST_SCENARIO_MARKERS = 12
_MOST_BANDS = 4  # more scenarios than this get only their lines
_MOST_FRAMES = 12  # of 4 MB each
_ONE_AT_A_TIME = threading.Lock()  # threads would share the reused axes


def draw_run(picture: RunPicture, folder: Path) -> list[str]:
    """Save the plots that suit a run, and give their names."""
    first = picture.shown[0]
    with _ONE_AT_A_TIME, figures.styled():
        pixels = (
            _pixels(_panel(picture)) if len(picture.shown) > 1 else _single_plot().draw(picture)
        )
        names = [_save(pixels, folder / "forecast.png")]
        if picture.backtested:
            names.append(
                _save(_pixels(_backtest(picture, picture.backtested)), folder / "backtest.png")
            )
        if any(one.scenarios for one in picture.shown):
            names.append(_save(_pixels(_scenarios(picture)), folder / "scenarios.png"))
        for chart in () if picture.is_panel else first.evidence.charts:
            names.append(_save(_pixels(_chart(chart, first)), folder / f"{chart.name}.png"))
    return names


def _pixels(figure: Any) -> Any:
    figure.canvas.draw()
    return np.asarray(figure.canvas.buffer_rgba())


def _save(pixels: Any, path: Path) -> str:
    with replacing(path) as scratch:
        scratch.write_bytes(png.encode(pixels, figures.DPI))
    return path.name


class _SinglePlot:
    """The plot of one series, which the jobs of a grid share.

    Most of a plot's time goes to its frame: the axes, their labels and the legend. So each frame is
    drawn once, and a job adds only its lines and its title.
    """

    def __init__(self) -> None:
        self._figure = figures.new_figure(layout="none")
        self._axes = self._figure.add_axes((0.125, 0.19, 0.85, 0.72))
        self._frames: dict[tuple[Any, ...], Any] = {}

    def draw(self, picture: RunPicture) -> Any:
        """The plot's pixels, which hold until the next one is drawn."""
        axes, shown = self._axes, picture.shown[0]
        for artist in [*axes.lines, *axes.collections]:
            artist.remove()
        axes.relim()
        axes.set_autoscaley_on(True)
        draw_series(axes, shown, picture.levels)
        axes.set_ylim(_rounded_outwards(*axes.get_ylim()))
        axes.set_ylabel(plain(picture.unit or shown.series.name, 48))
        title = axes.set_title(_title(picture), loc="left")
        content = sorted([*axes.collections, *axes.lines, title], key=lambda artist: artist.zorder)
        self._draw_frame(content)
        for artist in content:
            axes.draw_artist(artist)
        canvas: Any = self._figure.canvas
        return np.asarray(canvas.buffer_rgba())

    def _draw_frame(self, content: Sequence[Artist]) -> None:
        axes, canvas = self._axes, cast(Any, self._figure.canvas)
        lines, labels = axes.get_legend_handles_labels()
        legend = tuple(
            (label, cast(Any, line).get_marker()) for line, label in zip(lines, labels, strict=True)
        )
        time_axis = axes.get_xlim(), type(axes.xaxis.get_major_locator())
        key = time_axis, axes.get_ylim(), axes.get_ylabel(), legend
        if key in self._frames:
            canvas.restore_region(self._frames[key])
            return
        # Marks may need a second row, which has room only if the legend starts higher.
        crowded = len(labels) > _LEGEND_COLUMNS
        spacing = {"columnspacing": 1.2, "handlelength": 1.6, "labelspacing": 0.3}
        anchor, columns = ((0.47, -0.115), 4) if crowded else ((0.47, -0.135), _LEGEND_COLUMNS)
        axes.legend(loc="upper center", bbox_to_anchor=anchor, ncols=columns, **spacing)
        for artist in content:
            artist.set_visible(False)
        canvas.draw()
        for artist in content:
            artist.set_visible(True)
        if len(self._frames) >= _MOST_FRAMES:
            del self._frames[next(iter(self._frames))]
        self._frames[key] = canvas.copy_from_bbox(self._figure.bbox)


_single_plot = functools.cache(_SinglePlot)


def _rounded_outwards(low: float, high: float) -> tuple[float, float]:
    """Round limits let forecasts that are alike share a frame."""
    step = 10 ** math.floor(math.log10(high - low)) / 4
    return math.floor(low / step) * step, math.ceil(high / step) * step


def _title(picture: RunPicture) -> str:
    shown, dataset = picture.shown[0], picture.dataset
    subject = dataset if shown.series.name == dataset else f"{dataset}, {shown.series.name}"
    score = shown.metrics.get(f"test.{picture.metric}")
    title = f"{plain(subject, 44)}: {plain(shown.model, 24)}"
    return title if score is None else f"{title} (test {scored(picture.metric, score, 3)})"


def _panel(picture: RunPicture) -> Any:
    shown = picture.shown
    rows = math.ceil(len(shown) / 2)
    figure = figures.new_figure(0.7 + 2.1 * rows, 9.0)
    for position, one in enumerate(shown, 1):
        axes = figure.add_subplot(rows, 2, position)
        draw_series(axes, one, picture.levels)
        axes.set_title(f"{plain(one.series.name, 34)}: {plain(one.model, 16)}")
    scope = (
        f", the first {len(shown)} of {picture.series_count:,} series"
        if len(shown) < picture.series_count
        else ""
    )
    figure.suptitle(plain(picture.dataset, 60) + scope)
    # One entry for each label, whichever of the series has it.
    lines = {
        line.get_label(): line
        for axes in figure.axes
        for line in axes.get_legend_handles_labels()[0]
    }
    figure.legend(handles=list(lines.values()), loc="outside lower center", ncols=_LEGEND_COLUMNS)
    return figure


def _scenarios(picture: RunPicture) -> Any:
    shown = [one for one in picture.shown if one.scenarios]
    columns = min(2, len(shown))
    rows = math.ceil(len(shown) / columns)
    figure = figures.new_figure(1.5 + 2.3 * rows, 5.0 + 2 * columns)
    for position, one in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, position)
        series, length = one.series, len(one.series.values)
        x = figures.time_axis(axes, series, next(iter(one.scenarios.values())).split.stop)
        first = max(0, length - max(_MOST_MARKERS, 3 * (len(x) - length)))
        axes.plot(x[first:length], observed(series)[first:], color=INK, lw=1, label="actual")
        for number, (name, part) in enumerate(one.scenarios.items()):
            style = drawing.look(number)
            style["markevery"] = slice(1, None, 1 + len(part.values) // _MOST_SCENARIO_MARKERS)
            axes.plot(
                x[length - 1 :], [series.values[-1], *part.values], label=plain(name, 24), **style
            )
            if part.bounds is not None and len(one.scenarios) <= _MOST_BANDS:
                low, high = ([series.values[-1], *end] for end in part.bounds[0])
                axes.fill_between(
                    x[length - 1 :], low, high, color=style["color"], alpha=0.13, lw=0
                )
        bands = f", with {picture.levels[0]:g}% intervals" if axes.collections else ""
        axes.set_title(f"{plain(series.name, 34)}: {plain(one.model, 16)}{bands}")
        axes.set_ylabel(plain(picture.unit, 48))
    figures.legend_below(figure, axes)
    return figure


def draw_series(axes: Axes, result: SeriesResult, levels: Sequence[float]) -> None:
    """Draw the data, the fit, the forecasts with their intervals at `levels`, and what the model marked."""
    series, length = result.series, len(result.series.values)
    x = figures.time_axis(axes, series, result.future.split.stop if result.future else length)
    few = len(x) <= _MOST_MARKERS
    axes.plot(
        x[:length],
        observed(series),
        color=INK,
        lw=1,
        marker="o" if few else "",
        label="actual",
        zorder=3,
    )
    axes.plot(x[: len(result.fitted)], result.fitted, color=BLUE, label="fit")
    for segment, part in result.ahead.items():
        colour, span = (
            ORANGE if segment == "test" else GREEN,
            x[part.split.origin - 1 : part.split.stop],
        )
        start, marker = (
            series.values[part.split.origin - 1],
            "s" if few or len(part.values) == 1 else "",
        )
        style: dict[str, Any] = {
            "color": colour,
            "marker": marker,
            "markevery": slice(1, None),
            "zorder": 4,
        }
        axes.plot(span, [start, *part.values], ls="--", label=f"{segment} forecast", **style)
        _draw_bands(axes, span, start, part, colour)
    if any(part.bounds is not None for part in result.ahead.values()):
        label = f"{' and '.join(f'{level:g}%' for level in levels[-3:])} interval{'s' * (len(levels) > 1)}"
        axes.plot([], [], color=GREY, alpha=0.4, lw=7, solid_capstyle="butt", label=label)
    _draw_marks(axes, x, result)
    axes.autoscale_view()


def _draw_marks(axes: Axes, x: Any, result: SeriesResult) -> None:
    """A ring around each outlier, and an upright line at each level shift and launch."""
    outliers = [mark.position for mark in result.marks if mark.kind == "outlier"]
    if outliers:
        ring = {"marker": "o", "ms": 8, "mfc": "none", "mew": 1.4, "ls": "", "zorder": 5}
        axes.plot(x[outliers], result.series.values[outliers], color=PINK, label="outlier", **ring)  # type: ignore[arg-type]
    for kind, colour, style in (("level shift", PINK, "-."), ("launch", GREY, ":")):
        for number, mark in enumerate(mark for mark in result.marks if mark.kind == kind):
            axes.axvline(
                x[mark.position], color=colour, ls=style, lw=1.1, label=None if number else kind
            )


def _draw_bands(axes: Axes, span: Any, start: float, part: Forecast, colour: str) -> None:
    for lower, upper in [] if part.bounds is None else part.bounds:
        low, high = [start, *lower], [start, *upper]
        axes.fill_between(span, low, high, color=colour, alpha=0.14, lw=0)


def _backtest(picture: RunPicture, shown: SeriesResult) -> Any:
    figure = figures.new_figure(5.4)
    places = figure.subplot_mosaic([["paths", "paths"], ["step", "fold"]])
    axes = places["paths"]
    values = shown.series.values
    x = figures.time_axis(axes, shown.series, len(values))
    first = max(0, shown.folds[0].split.origin - 3 * (len(values) - shown.folds[0].split.origin))
    axes.plot(
        x[first:], observed(shown.series)[first:], color=INK, lw=1, marker=".", label="actual"
    )
    for number, ((_, origin, stop), path, *_) in enumerate(shown.folds):
        label = None if number else plain(shown.model, 24)
        axes.plot(
            x[origin - 1 : stop],
            [values[origin - 1], *path],
            color=ORANGE,
            alpha=0.75,
            lw=1.1,
            label=label,
        )
    axes.set_title(f"Backtest of {plain(shown.model, 24)} on {plain(shown.series.name, 40)}")
    for unit, axis_label in (("step", "steps ahead"), ("fold", "fold, oldest first")):
        table, axes = np.transpose(picture.backtest[unit]), places[unit]
        name, column = ("mean MASE", 3) if picture.is_panel else ("MAE", 1)
        axes.plot(table[0], table[column], color=ORANGE, marker="o")
        axes.plot(table[0], table[column + 1], color=GREY, marker="o", ls=":", label="naive")
        axes.set(xlabel=axis_label, ylabel=name, ylim=(0, None), xlim=(0.5, table[0, -1] + 0.5))
        figures.whole_numbers(axes)
    figures.legend_below(figure, places["paths"], places["step"])
    return figure


def _chart(chart: Chart, result: SeriesResult) -> Any:
    figure = figures.new_figure(2.5 * len(chart.panels))
    for position, panel in enumerate(chart.panels, 1):
        axes = figure.add_subplot(len(chart.panels), 1, position, title=panel.title)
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
        for sign in (-1, 1) if panel.band else ():
            axes.axhline(sign * (panel.band or 0), color=GREY, ls="--", lw=1)
        if len(panel.lines) > 1:
            axes.legend(ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.12))
    return figure
