"""What the figures share: a look for each model that survives greyscale printing, and their legend."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from greyexp.numerics.arrays import Array
from greyexp.report.formats.typeset import width_of
from greyexp.report.text import plain
from greyexp.report.words import Words, keyed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK, GREY = "#222222", "#777777"
# Okabe and Ito's colours, which readers with colour blindness can tell apart, and two darker ones.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#6A3D9A", "#8C510A")
_MARKERS = "so^DvPX<>ph*"
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.3, 1, 1.3), (8, 2))
_LEGEND_ROOM = 420  # points
_LONGEST_LABEL = 48
_WIDE_RANGE = 100  # a ratio of errors that calls for a logarithmic axis


def look(position: int, count: int = 1, points: int = 1) -> dict[str, Any]:
    """The style of one of `count` lines. Lines that coincide show their markers at different points."""
    import matplotlib

    cycle = matplotlib.rcParams["axes.prop_cycle"]
    is_users = cycle != matplotlib.rcParamsDefault["axes.prop_cycle"] and "color" in cycle.keys
    colours = cycle.by_key()["color"] if is_users else _COLOURS
    step = max(1, min(count, points // 3), points // 12)
    return {
        "color": colours[position % len(colours)],
        "marker": _MARKERS[position % len(_MARKERS)],
        "markerfacecolor": "none",
        "markeredgewidth": 0.8,
        "markevery": (position * max(1, step // count) % step, step),
        "linestyle": (0, _DASHES[position % len(_DASHES)]),
    }


def label(text: str, words: Words, longest: int = _LONGEST_LABEL) -> str:
    return plain(words(text), longest)


def legend(figure: "Figure", handles: Sequence[Any], texts: Sequence[str]) -> None:
    """Below the figure, in as many columns as fit."""
    import matplotlib

    columns = math.ceil(len(texts) / _legend_rows(texts, matplotlib.rcParams["font.size"])) or 1
    figure.legend(
        handles,
        texts,
        loc="outside lower center",
        ncols=columns,
        handlelength=2.8,
        columnspacing=1.2,
    )


def legend_height(texts: Sequence[str]) -> float:
    """In inches."""
    return 0.17 * _legend_rows([text[:_LONGEST_LABEL] for text in texts], 8)


def _legend_rows(texts: Sequence[str], points: float) -> int:
    entry = points * (max(map(width_of, texts), default=0) + 4.5)
    return max(1, math.ceil(len(texts) / max(1, _LEGEND_ROOM // entry)))


def spans_widely(errors: Array | Sequence[float]) -> bool:
    """Whether the largest errors would squeeze the typical ones together on a linear axis."""
    known = np.asarray(errors, dtype=float)
    known = known[np.isfinite(known)]
    return bool(
        len(known) and known.min() >= 0 and known.max() > _WIDE_RANGE * np.percentile(known, 25) > 0
    )


def logarithmic(axes: "Axes", which: str) -> None:
    """With plain numbers at the ticks, since text is never set as a formula here."""
    from matplotlib import ticker

    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def period_axis(
    axes: "Axes", periods: Sequence[str], first: int, words: Words, ticks: int = 8
) -> None:
    """Label an axis on which the periods stand at 0, 1, 2, …, and which begins with the `first`."""
    from matplotlib import ticker

    counted = (
        all(period.isdecimal() for period in periods)
        and int(periods[-1]) - int(periods[0]) == len(periods) - 1
    )
    start = int(periods[0]) if counted else 0
    most = min(ticks, max(2, int(6 * ticks / (max(map(len, periods)) + 1))))
    round_ones = ticker.MaxNLocator(
        most, integer=True, steps=[1, 2, 4, 5, 10] if counted else [1, 2, 4, 6, 10]
    )
    places = [
        round(tick) - start
        for tick in round_ones.tick_values(start + first, start + len(periods) - 1)
    ]
    shown = [place for place in dict.fromkeys(places) if first <= place < len(periods)]
    axes.set_xticks(shown, [plain(periods[place]) for place in shown])
    axes.set_xlabel(
        words(keyed("period", "year" if counted and 1000 <= start <= 3000 else "period"))
    )
