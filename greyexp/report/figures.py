"""The look of every plot, and saving one."""

import io
import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from greyexp.data.series import Series
from greyexp.report import fonts
from greyexp.tracking.files import replacing

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, YELLOW = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#E69F00",
)
INK, GREY = "#222222", "#8C8C8C"
COLOURS = (BLUE, ORANGE, GREEN, PINK, YELLOW, SKY)
DPI = 200
_LAST_DATE = np.datetime64("9000-01-01")


_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.4,
    "lines.markersize": 3.5,
}
# A user's text is never a formula. The salt makes the same figure give the same SVG file.
_FIXED: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "svg.hashsalt": "greyexp",
}


@contextmanager
def styled(more: Mapping[Any, Any] | None = None, font: str | None = None) -> Iterator[None]:
    """Draw in our style and with `more` settings, but keep those that the user has changed in matplotlib."""
    ours, defaults = {**_STYLE, **(more or {})}, matplotlib.rcParamsDefault
    style = {key: value for key, value in ours.items() if matplotlib.rcParams[key] == defaults[key]}
    style.update({"font.family": [font]} if font else {})
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with matplotlib.rc_context({**style, **_FIXED}), warnings.catch_warnings():
            # matplotlib would warn of a missing glyph at each drawing. `fonts.supply` tells once.
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)


def new_figure(height: float = 3.8, width: float = 7.0, layout: Any = "constrained") -> Figure:
    figure = Figure((width, height), DPI, layout=layout)
    FigureCanvasAgg(figure)
    return figure


def saving_dpi() -> float:
    dpi = matplotlib.rcParams["savefig.dpi"]
    return DPI if dpi == "figure" else float(dpi)


def png(figure: Figure) -> bytes:
    canvas: Any = figure.canvas
    fonts.supply(figure)
    canvas.draw()
    image, buffer = Image.fromarray(np.asarray(canvas.buffer_rgba())), io.BytesIO()
    image.convert("RGB").save(buffer, "png", compress_level=2, dpi=(figure.dpi, figure.dpi))
    return buffer.getvalue()


def vector(figure: Figure, ending: str) -> bytes:
    """The figure as "pdf" or "svg", without a date."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": fonts.pdf_type(figure)}):
        figure.savefig(
            buffer, format=ending, metadata={"CreationDate" if ending == "pdf" else "Date": None}
        )
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> str:
    with replacing(path) as scratch:
        scratch.write_bytes(png(figure))
    return path.name


def time_axis(axes: Axes, series: Series, count: int) -> Any:
    """Set the axis up for the series' periods, and give the positions of the first `count`."""
    positions = series.calendar.positions(count)
    if positions.dtype.kind == "M" and positions[-1] < _LAST_DATE:
        locator = dates.AutoDateLocator(minticks=3, maxticks=9)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return dates.date2num(positions)
    whole_numbers(axes)
    # matplotlib's dates end with the year 9999, so beyond it the axis counts years.
    return 1970 + positions.astype(float) / 31_556_952 if positions.dtype.kind == "M" else positions


def whole_numbers(axes: Axes) -> None:
    axes.xaxis.set_major_locator(ticker.MaxNLocator(9, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(ticker.ScalarFormatter())


def legend_below(figure: Figure, *sources: Axes, columns: int = 6) -> None:
    lines = [line for axes in sources for line in axes.get_legend_handles_labels()[0]]
    figure.legend(handles=lines, loc="outside lower center", ncols=columns)
