"""Plots on pyplot figures, which a notebook shows by itself.

Each figure is made before a style is entered. The first one sets up a notebook's backend, which
leaving the style would undo.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from greyexp.errors import GreyexpError, suggest
from greyexp.evaluation.results import SeriesResult
from greyexp.report import figures, fonts
from greyexp.report.exhibits import Plot
from greyexp.report.recipes.fit import draw_fit
from greyexp.report.run_plots import draw_series
from greyexp.report.text import plain
from greyexp.report.tidy import Run, tidy
from greyexp.report.words import Words
from greyexp.report.writing import WIDTH, Painter
from greyexp.runtime import notices
from greyexp.tracking.stored import StoredRun

_MOST_SERIES = 6
# In characters.
_LONGEST_SERIES_NAME = 40
_LONGEST_MODEL_NAME = 24
_LONGEST_UNIT = 48
_LONGEST_TITLE = 60


def chosen_series(
    wanted: str | Sequence[str] | None, names: Sequence[str], ax: Axes | None
) -> list[str]:
    """The series to draw: those asked for, or the first few."""
    if wanted is None:
        return list(names[: 1 if ax else _MOST_SERIES])
    is_several = isinstance(wanted, list | tuple)
    chosen = [str(name) for name in wanted] if is_several else [str(wanted)]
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
        for axes, result in zip(panels.axes, results, strict=True):
            draw_series(axes, result, levels)
            series = plain(result.series.name, _LONGEST_SERIES_NAME)
            axes.set_title(f"{series}: {plain(result.model, _LONGEST_MODEL_NAME)}")
            axes.set_ylabel(plain(unit, _LONGEST_UNIT))
    return panels.for_user()


def draw_stored(run: StoredRun, names: Sequence[str], ax: Axes | None) -> Any:
    """`draw_runs` for one run of which only the files are left."""
    # Where the fallback made every forecast, the run has no rows of its own model.
    return draw_runs(tidy([run]) or [Run(run, run.name)], names, ax, Words())


def draw_runs(runs: Sequence[Run], names: Sequence[str], ax: Axes | None, words: Words) -> Any:
    """The report's `fit` figure, with a panel for each named series."""
    with _panels(len(names), ax) as panels:
        for axes, name in zip(panels.axes, names, strict=True):
            panels.legend = draw_fit(axes, runs, name, words, ticks=8 if len(names) == 1 else 4)
            axes.set_title(plain(words(name), _LONGEST_TITLE), pad=16)
    return panels.for_user()


def draw_plot(plot: Plot, words: Words, font: str | None) -> Figure:
    """One of the report's figures, as a pyplot figure."""
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=(WIDTH, plot.height), dpi=130, layout="constrained")
    painter = Painter(words, font)
    with painter.styled():
        painter.draw(plot, figure)
    notices.warn_each(painter.remarks(), "run")
    return figure


@dataclass
class _Panels:
    axes: Any  # one for each series
    legend: Sequence[Any] = ()  # its lines and its texts; by default, the labelled lines

    def for_user(self) -> Any:
        return self.axes[0] if len(self.axes) == 1 else self.axes


@contextmanager
def _panels(count: int, ax: Axes | None) -> Iterator[_Panels]:
    """Axes to draw on, which get a legend afterwards. The user's own keep the user's style."""
    if ax is not None:
        panels = _Panels([ax])
        yield panels
        ax.legend(*panels.legend)
        _supply_fonts(ax.get_figure(root=True))
        return
    from matplotlib import pyplot

    columns = min(2, count)
    rows = math.ceil(count / columns)
    inches = (8, 4) if count == 1 else (10, 0.7 + 2.4 * rows)
    figure = pyplot.figure(figsize=inches, layout="constrained")
    with figures.styled():
        grid = [figure.add_subplot(rows, columns, place) for place in range(1, count + 1)]
        panels = _Panels(np.array(grid))
        yield panels
        lines, texts = panels.legend or _fullest_legend(grid)
        legend_columns = min(len(texts), 4 if count == 1 else 6)
        figure.legend(lines, texts, loc="outside lower center", ncols=legend_columns)
        _supply_fonts(figure)


def _fullest_legend(grid: Sequence[Axes]) -> Sequence[Any]:
    legends = [axes.get_legend_handles_labels() for axes in grid]
    return max(legends, key=lambda lines_and_texts: len(lines_and_texts[1]))


def _supply_fonts(figure: Any) -> None:
    if missing := fonts.supply(figure):
        notices.warn(fonts.missing_note(missing))
