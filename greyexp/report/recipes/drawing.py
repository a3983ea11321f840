"""What the report's figures share: line styles, legends, axes and box plots."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from greyexp.numerics.arrays import Array
from greyexp.report.formats.widths import width_of
from greyexp.report.text import plain
from greyexp.report.words import Words, keyed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK = "#222222"
GREY = "#777777"
TICKS = 8  # the most on an axis as wide as the figure
SHORT_LABEL = 28  # characters, where space is tight
MOST_BOXES = 40
MOST_PANELS = 4
MOST_LINES = 12  # in a panel
MOST_BANDS = 4  # more scenarios than this get only their lines
PAST_PER_FORECAST = 3  # the earlier periods that are shown for each one that is forecast
BOX_NOTE = keyed(
    "box_note",
    "A box spans the quartiles, its line is the median, and its whiskers reach the extremes.",
)

# Okabe and Ito's colours, which readers with colour blindness can tell apart, and two darker ones.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#6A3D9A", "#8C510A")
_MARKERS = "so^DvPX<>ph*"
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.3, 1, 1.3), (8, 2))
_FEWEST_MARKERS = 3  # on a line
_USUAL_MARKERS = 12  # on a long line
_LONGEST_LABEL = 48
_LEGEND_WIDTH = 420  # points
_LEGEND_HANDLE = 4.5  # em that an entry takes besides its text
_LEGEND_FONT_SIZE = 8  # points, unless the user has set another
_LEGEND_ROW = 0.17  # inches
_WIDE_RANGE = 100  # a ratio of errors that calls for a logarithmic axis
_CHARACTERS_A_TICK = 6  # longer labels allow fewer ticks
_YEARS = range(1000, 3001)
_BOX_COLOUR = "#CFE2F0"
_BOX_HEIGHT = 0.6
_MOST_DOTS = 12  # a box of more values does not show them one by one


def line_style(position: int, count: int = 1, points: int = 1) -> dict[str, Any]:
    """The keywords for `plot` of one of `count` lines, which has so many points.

    Each line has its own marker and dashes, so that it can be told without colour. Lines that
    coincide show their markers at different points.
    """
    colours = _colours()
    step = max(1, min(count, points // _FEWEST_MARKERS), points // _USUAL_MARKERS)
    shift = max(1, step // count)  # of each line's markers against those of the one before
    first_marker = (position * shift) % step
    return {
        "color": colours[position % len(colours)],
        "marker": _MARKERS[position % len(_MARKERS)],
        "markerfacecolor": "none",
        "markeredgewidth": 0.8,
        "markevery": (first_marker, step),
        "linestyle": (0, _DASHES[position % len(_DASHES)]),
    }


def _colours() -> Sequence[Any]:
    """The user's own, if they have set matplotlib's cycle."""
    import matplotlib

    cycle = matplotlib.rcParams["axes.prop_cycle"]
    if cycle != matplotlib.rcParamsDefault["axes.prop_cycle"] and "color" in cycle.keys:
        return cycle.by_key()["color"]
    return _COLOURS


def label(text: str, words: Words, longest: int = _LONGEST_LABEL) -> str:
    """A name for a legend or an axis: in the user's words, and not too long."""
    return plain(words(text), longest)


def legend(figure: "Figure", handles: Sequence[Any], texts: Sequence[str]) -> None:
    """Put a legend below the figure, in as many columns as fit."""
    import matplotlib

    rows = _legend_rows(texts, matplotlib.rcParams["font.size"])
    figure.legend(
        handles,
        texts,
        loc="outside lower center",
        ncols=max(1, math.ceil(len(texts) / rows)),
        handlelength=2.8,
        columnspacing=1.2,
    )


def legend_height(texts: Sequence[str]) -> float:
    """The inches that a `legend` of these texts adds to a figure."""
    shortened = [text[:_LONGEST_LABEL] for text in texts]
    return _LEGEND_ROW * _legend_rows(shortened, _LEGEND_FONT_SIZE)


def _legend_rows(texts: Sequence[str], font_size: float) -> int:
    entry_width = font_size * (max(map(width_of, texts), default=0) + _LEGEND_HANDLE)
    columns = max(1, _LEGEND_WIDTH // entry_width)
    return max(1, math.ceil(len(texts) / columns))


def panel_grid(count: int) -> tuple[int, int]:
    """The rows and the columns for so many panels, which stand two abreast."""
    columns = min(2, count)
    return math.ceil(count / columns), columns


def stacked_parts(figure: "Figure", count: int) -> list[Any]:
    """The figure in parts, one below the other, which can each have a legend."""
    return list(figure.subfigures(count, squeeze=False).ravel()) if count > 1 else [figure]


def spans_widely(errors: Array | Sequence[float]) -> bool:
    """Whether the largest errors would squeeze the typical ones together on a linear axis."""
    known = np.asarray(errors, dtype=float)
    known = known[np.isfinite(known)]
    if len(known) == 0 or known.min() < 0:
        return False
    lower_quartile = np.percentile(known, 25)
    return bool(lower_quartile > 0 and known.max() > _WIDE_RANGE * lower_quartile)


def logarithmic(axes: "Axes", which: str) -> None:
    """Make the "x" or the "y" axis logarithmic."""
    from matplotlib import ticker

    if which == "x":
        axes.set_xscale("log")
    else:
        axes.set_yscale("log")
    # The usual labels are formulas, which our style prints as their source.
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def period_axis(
    axes: "Axes", periods: Sequence[str], first: int, words: Words, ticks: int = TICKS
) -> None:
    """Label an x axis on which the periods stand at 0, 1, 2, …, and which shows from `first` on."""
    from matplotlib import ticker

    # Periods that count up, such as years, get their ticks at round ones: 2010, and not the tenth.
    count_up = all(period.isdecimal() for period in periods)
    count_up = count_up and int(periods[-1]) - int(periods[0]) == len(periods) - 1
    start = int(periods[0]) if count_up else 0
    label_length = max(map(len, periods)) + 1
    most = min(ticks, max(2, _CHARACTERS_A_TICK * ticks // label_length))
    steps = [1, 2, 4, 5, 10] if count_up else [1, 2, 4, 6, 10]  # 6 suits months
    locator = ticker.MaxNLocator(most, integer=True, steps=steps)
    round_numbers = locator.tick_values(start + first, start + len(periods) - 1)
    places = dict.fromkeys(round(number) - start for number in round_numbers)
    shown = [place for place in places if first <= place < len(periods)]
    axes.set_xticks(shown, [plain(periods[place]) for place in shown])
    axes.set_xlabel(words(keyed("period", "year" if start in _YEARS else "period")))


def draw_boxes(axes: "Axes", boxes: Sequence[Array], labels: Sequence[str]) -> None:
    """A horizontal box plot of each array, the first at the top. An empty one keeps its label."""
    filled = {place: box for place, box in enumerate(boxes) if len(box)}
    if filled:
        _draw_filled_boxes(axes, filled)
        axes.use_sticky_edges = False  # or the axis would begin at a box's edge
        values = np.concatenate(boxes)
        if spans_widely(values):
            logarithmic(axes, "x")
            # An error of nearly zero must not stretch the axis.
            least = max(values[values > 0].min(), np.median(values) / 1000)
            axes.set_xlim(least / 1.5, None)
    axes.set_yticks(range(len(boxes)), labels)
    axes.set_ylim(len(boxes) - 0.4, -0.6)
    axes.grid(False, axis="y")
    axes.grid(True, axis="x")


def _draw_filled_boxes(axes: "Axes", boxes: dict[int, Array]) -> None:
    # Three collections draw several times faster than the many artists of matplotlib's box plot.
    y = np.array(list(boxes))
    quartiles = [np.percentile(box, [0, 25, 50, 75, 100]) for box in boxes.values()]
    least, lower, median, upper, most = np.transpose(quartiles)
    axes.hlines(y, least, most, color=INK, lw=0.7)
    axes.barh(
        y, upper - lower, _BOX_HEIGHT, lower, color=_BOX_COLOUR, edgecolor=INK, lw=0.7, zorder=2.5
    )
    axes.vlines(median, y - _BOX_HEIGHT / 2, y + _BOX_HEIGHT / 2, color=INK, lw=1.5, zorder=3)
    dots_x: list[float] = []
    dots_y: list[int] = []
    for place, box in boxes.items():
        if len(box) <= _MOST_DOTS:
            dots_x += box.tolist()
            dots_y += [place] * len(box)
    axes.plot(dots_x, dots_y, "o", color=INK, markersize=1.8, zorder=4)
