"""Plots on pyplot figures, which a notebook shows by itself."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from greyexp.errors import GreyexpError, suggest
from greyexp.evaluation.forecasting import SeriesResult
from greyexp.report import figures, fonts
from greyexp.report.exhibits import Plot
from greyexp.report.recipes.fit import draw_fit
from greyexp.report.run_plots import draw_series
from greyexp.report.text import plain
from greyexp.report.tidy import Run, tidy
from greyexp.report.words import Words
from greyexp.report.writing import WIDTH, Painter
from greyexp.runtime import notices

_MOST_SERIES = 6


def chosen_series(
    wanted: str | Sequence[str] | None, names: Sequence[str], ax: Axes | None
) -> list[str]:
    """The series to draw: those asked for, or the first few."""
    if wanted is None:
        return list(names[: 1 if ax else _MOST_SERIES])
    chosen = [str(name) for name in (wanted if isinstance(wanted, list | tuple) else [wanted])]
    for name in chosen:
        if name not in names:
            raise GreyexpError(f"no series called '{name}' has a forecast. {suggest(name, names)}")
    if not chosen or (ax and len(chosen) > 1):
        raise GreyexpError("name at least one series, and only one with ax=.")
    return chosen


def draw_results(
    results: Sequence[SeriesResult], levels: Sequence[float], unit: str, ax: Axes | None
) -> Any:
    """Each series with its fit, its forecasts and their intervals."""
    with _panels(len(results), ax) as panels:
        for axes, result in zip(panels, results, strict=True):
            draw_series(axes, result, levels)
            axes.set_title(f"{plain(result.series.name, 40)}: {plain(result.model, 24)}")
            axes.set_ylabel(plain(unit, 48))
    return panels[0] if len(panels) == 1 else panels


def draw_overlay(results: Sequence[Any], names: Sequence[str], ax: Axes | None) -> Any:
    """`draw_runs` for some of `run`'s results."""
    stored = [result._run for result in results]
    # Where the fallback made every forecast, the run has no rows of its own model.
    return draw_runs(tidy(stored) or [Run(run, run.name) for run in stored], names, ax, Words())


def draw_runs(runs: Sequence[Run], names: Sequence[str], ax: Axes | None, words: Words) -> Any:
    """The report's `fit` figure, with a panel for each named series."""
    entries: list[Any] = []
    with _panels(len(names), ax, entries) as panels:
        for axes, name in zip(panels, names, strict=True):
            entries[:] = draw_fit(axes, runs, name, words, ticks=8 if len(names) == 1 else 4)
            axes.set_title(plain(words(name), 60), pad=16)
    return panels[0] if len(panels) == 1 else panels


def draw_plot(plot: Plot, words: Words, font: str | None) -> Figure:
    """One of the report's figures, as a pyplot figure."""
    from matplotlib import pyplot

    # Starting pyplot sets up a notebook's backend, which leaving the style would undo. So it comes
    # first.
    figure, painter = (
        pyplot.figure(figsize=(WIDTH, plot.height), dpi=130, layout="constrained"),
        Painter(words, font),
    )
    with painter.styled():
        painter.draw(plot, figure)
    notices.warn_each(painter.remarks(), "run")
    return figure


@contextmanager
def _panels(count: int, ax: Axes | None, entries: Sequence[Any] = ()) -> Iterator[Any]:
    """Axes to draw on, which get a legend afterwards. The user's own axes keep the user's style.

    `entries` are the legend's lines and texts by then. By default they are the labelled lines.
    """
    if ax is not None:
        yield [ax]
        ax.legend(*entries)
        _supply_fonts(ax.get_figure(root=True))
        return
    from matplotlib import pyplot

    columns = min(2, count)
    rows = math.ceil(count / columns)
    # The first figure sets up a notebook's backend, which leaving the style would undo. So it comes
    # first.
    figure = pyplot.figure(
        figsize=(8, 4) if count == 1 else (10, 0.7 + 2.4 * rows), layout="constrained"
    )
    with figures.styled():
        panels = np.array(
            [figure.add_subplot(rows, columns, place) for place in range(1, count + 1)]
        )
        yield panels
        fullest = entries or max(
            (axes.get_legend_handles_labels() for axes in panels), key=lambda pair: len(pair[1])
        )
        figure.legend(
            *fullest, loc="outside lower center", ncols=min(len(fullest[1]), 4 if count == 1 else 6)
        )
        _supply_fonts(figure)


def _supply_fonts(figure: Any) -> None:
    if missing := fonts.supply(figure):
        notices.warn(fonts.missing_note(missing))
