"""The style of every plot, its time axis, and its image files."""

import io
import logging
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from greyexp.data.series import Series
from greyexp.report import fonts

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
BLUE = "#0072B2"
ORANGE = "#D55E00"
GREEN = "#009E73"
PINK = "#CC79A7"
YELLOW = "#E69F00"
SKY = "#56B4E9"
COLOURS = (BLUE, ORANGE, GREEN, PINK, YELLOW, SKY)
INK = "#222222"
GREY = "#8C8C8C"
DPI = 200
# matplotlib's dates end with the year 9999, and an axis reaches a little beyond its data.
_LAST_DATE = np.datetime64("9000-01-01")
_EPOCH_YEAR = 1970
_SECONDS_A_YEAR = 31_556_952
_MOST_TICKS = 9
_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PNG_COLOUR_TYPES = {3: 2, 4: 6}  # by the number of channels: RGB and RGBA
_METRES_PER_INCH = 0.0254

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
    """Draw in our style, with `more` settings. Any that the user has changed are kept."""
    ours = {**_STYLE, **(more or {})}
    defaults = matplotlib.rcParamsDefault
    style = {key: value for key, value in ours.items() if matplotlib.rcParams[key] == defaults[key]}
    if font:
        style["font.family"] = [font]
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
    """A figure of so many inches that pyplot knows nothing of, so that it needs no closing."""
    figure = Figure((width, height), DPI, layout=layout)
    FigureCanvasAgg(figure)
    return figure


def saving_dpi() -> float:
    """The resolution that matplotlib's settings ask of a saved image."""
    dpi = matplotlib.rcParams["savefig.dpi"]
    return DPI if dpi == "figure" else float(dpi)


def pixels(figure: Figure) -> NDArray[np.uint8]:
    """Draw the figure with fonts for every script. The image is shaped (rows, columns, RGBA)."""
    fonts.supply(figure)
    canvas: Any = figure.canvas
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())


def png(figure: Figure) -> bytes:
    """The figure as a PNG file for print, without transparency."""
    opaque = Image.fromarray(pixels(figure)).convert("RGB")
    return encode_png(np.asarray(opaque), figure.dpi)


def encode_png(image: NDArray[np.uint8], dpi: float) -> bytes:
    """A PNG file of an image shaped (rows, columns, RGB or RGBA).

    Pillow's writer tries several filters on every row, which takes nearly three times as long and
    makes a plot hardly smaller.
    """
    height, width, channels = image.shape
    # Eight bits a channel, the usual compression and filters, and no interlacing.
    header = struct.pack(">IIBBBBB", width, height, 8, _PNG_COLOUR_TYPES[channels], 0, 0, 0)
    per_metre = round(dpi / _METRES_PER_INCH)
    # Each row opens with the number of its filter, and 0 is none.
    rows = np.zeros((height, 1 + channels * width), dtype=np.uint8)
    rows[:, 1:] = image.reshape(height, -1)
    chunks = [
        _png_chunk(b"IHDR", header),
        _png_chunk(b"pHYs", struct.pack(">IIB", per_metre, per_metre, 1)),
        _png_chunk(b"IDAT", zlib.compress(rows.data, level=1)),
        _png_chunk(b"IEND", b""),
    ]
    return _PNG_SIGNATURE + b"".join(chunks)


def _png_chunk(kind: bytes, content: bytes) -> bytes:
    length = struct.pack(">I", len(content))
    checksum = struct.pack(">I", zlib.crc32(kind + content))
    return length + kind + content + checksum


def vector(figure: Figure, ending: str) -> bytes:
    """The figure as "pdf" or "svg", without a date, so that it is the same file each time."""
    no_date = {"CreationDate": None} if ending == "pdf" else {"Date": None}
    buffer = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": fonts.pdf_type(figure)}):
        figure.savefig(buffer, format=ending, metadata=no_date)
    return buffer.getvalue()


def time_axis(axes: Axes, series: Series, count: int) -> Any:
    """Set the axis up for the series' periods, and give the positions of the first `count`."""
    positions = series.calendar.positions(count)
    are_dates = np.issubdtype(positions.dtype, np.datetime64)
    if are_dates and positions[-1] < _LAST_DATE:
        locator = dates.AutoDateLocator(minticks=3, maxticks=_MOST_TICKS)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return dates.date2num(positions)
    whole_numbers(axes)
    if are_dates:  # too late for matplotlib, so the axis counts years
        return _EPOCH_YEAR + positions.astype(float) / _SECONDS_A_YEAR
    return positions


def whole_numbers(axes: Axes) -> None:
    """Put the x axis' ticks at round whole numbers."""
    axes.xaxis.set_major_locator(ticker.MaxNLocator(_MOST_TICKS, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(ticker.ScalarFormatter())


def legend_below(figure: Figure, *sources: Axes, columns: int = 6) -> None:
    """Give the figure one legend, of the labelled lines of some of its axes."""
    lines = [line for axes in sources for line in axes.get_legend_handles_labels()[0]]
    figure.legend(handles=lines, loc="outside lower center", ncols=columns)
