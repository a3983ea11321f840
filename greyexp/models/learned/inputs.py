"""What the networks see of a series: its latest points, as summaries that have no unit.

Trained weights depend on every line here. New inputs need a new FORMAT, and the older formats keep
theirs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.numerics.arrays import Array

Integers = NDArray[np.int64]

FORMAT = (
    2  # of the weights that are trained today. Format 1 lacks the inputs about jumps and cycles.
)
FEWEST_POINTS = 4
MOST_POINTS = 96
_SINGLE_CHANGES = 16  # the latest changes enter one by one, and older ones through averages

_AGES = np.arange(MOST_POINTS)[:, None]
# Each column holds the weights of one average, by the age of a point. The last column is the plain
# mean.
_FADING = np.array([0.5, 0.75, 0.9, 0.97, 1.0]) ** _AGES
_BLOCK_EDGES = np.array([1, 3, 6, 10, 16, 24, 36, 48, 72, MOST_POINTS])
_BLOCKS = ((_BLOCK_EDGES[:-1] <= _AGES) & (_BLOCK_EDGES[1:] > _AGES)).astype(float)
_RECENT, _SLOWLY_FADING, _WHOLE = 2, 3, 4  # columns of _FADING
_FIRST_ENTRIES = np.tri(MOST_POINTS + 1, MOST_POINTS, -1)  # a look-up is faster than a comparison
_LEAST_MOVE = 1e-4  # in typical changes; anything smaller is rounding noise


class Windows(NamedTuple):
    """A row a forecast origin, with the newest point first. A short row repeats its oldest point."""

    values: Array
    lengths: Integers
    seasons: Integers

    @classmethod
    def cut(cls, values: Array, starts: Integers, stops: Integers, seasons: Integers) -> "Windows":
        """The end of each `values[start:stop]`."""
        lengths = np.minimum(stops - starts, MOST_POINTS)
        ages = np.arange(max(lengths.max(), _SINGLE_CHANGES + 1))
        return cls(values[np.maximum(stops[:, None] - 1 - ages, starts[:, None])], lengths, seasons)


class Inputs(NamedTuple):
    """The networks' inputs, and for each row the change in the series that an output of one stands for."""

    features: Array
    units: Array  # negative for a mirrored series, and zero for a constant one


def network_inputs(windows: Windows, file_format: int = FORMAT) -> Inputs:
    """A series with no positive value is mirrored, so that it is treated as its positive twin."""
    highest, lowest = windows.values.max(axis=1), windows.values.min(axis=1)
    sizes = np.where(highest > 0, np.maximum(highest, -lowest), np.where(lowest < 0, lowest, 1.0))
    values, lengths = windows.values / sizes[:, None], windows.lengths

    changes = values[:, :-1] - values[:, 1:]
    change_sizes = _averages(np.abs(changes), lengths - 1)
    typical_change = 0.8 * change_sizes[:, _RECENT] + 0.2 * change_sizes[:, _WHOLE]
    divisor = np.where(typical_change > 0, typical_change, 1.0)[:, None]
    changes, gaps = changes / divisor, (values - values[:, :1]) / divisor

    columns = [
        *_about_changes(changes, lengths - 1),
        np.log(change_sizes / divisor + 0.01),
        *_about_levels(gaps, lengths),
        *_about_growth(values, divisor[:, 0], lengths),
        np.log(lengths),
        FEWEST_POINTS / lengths,
        lengths == MOST_POINTS,
        windows.seasons > 1,
        windows.seasons > 4,
    ]
    if file_format > 1:
        columns += _about_pauses(changes, lengths - 1)
        columns += _about_largest_jump(changes, gaps, lengths - 1)
        columns += _about_cycles(gaps, lengths)
    # Stacking rows and transposing copies much faster than stacking columns.
    features = np.vstack([column.T for column in columns]).T
    return Inputs(features, typical_change * _level_factors(values, lengths) * sizes)


def _level_factors(values: Array, counts: Integers) -> Array:
    """A positive series that has grown or shrunk makes larger or smaller changes than it used to."""
    recent_level = _averages(values * _known(values, counts), counts)[:, _RECENT]
    positive = (values.min(axis=1) >= 0) & (recent_level > 0)
    ratios = np.divide(values[:, 0], recent_level, out=np.ones(len(values)), where=positive)
    return np.clip(ratios, 0.1, 3) ** 0.7


def _averages(rows: Array, counts: Integers, weights: Array = _FADING) -> Array:
    """Weighted means of the first `count` entries of each row. The entries after those must be zero."""
    totals = weights.cumsum(axis=0)
    totals[totals == 0] = 1.0
    return rows @ weights[: rows.shape[1]] / totals.take(counts - 1, axis=0)


def _known(rows: Array, counts: Integers) -> Array:
    """Ones for the first `count` entries of each row, and zeros after them."""
    return _FIRST_ENTRIES[:, : rows.shape[1]].take(counts, axis=0)


def _row_products(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->i", first, second)


def _autocorrelations(centred: Array, lags: tuple[int, ...]) -> list[Array]:
    # The constant keeps the rounding noise of an exact line from counting as a pattern.
    total = _row_products(centred, centred) + 1e-3
    return [_row_products(centred[:, lag:], centred[:, :-lag]) / total for lag in lags]


def _about_changes(changes: Array, counts: Integers) -> list[Array]:
    """The slope, how steady it is, and how one change follows another."""
    known = _known(changes, counts)
    slopes = _averages(changes, counts)
    centred = (changes - slopes[:, _WHOLE, None]) * known
    bends = np.abs(changes[:, :-1] - changes[:, 1:]) * known[:, 1:]
    directions = np.clip(5 * changes, -1, 1)
    return [
        np.arcsinh(changes[:, :_SINGLE_CHANGES]),
        np.arcsinh(slopes),
        _averages(directions, counts)[:, 1:],
        _averages(np.abs(directions), counts)[:, _RECENT:],
        np.log(_averages(bends, counts - 1)[:, 1:] + 0.01),
        np.log(_row_products(centred, centred) / counts + 1e-4),
        *_autocorrelations(centred, (1, 2, 3, 4)),
    ]


def _about_levels(gaps: Array, counts: Integers) -> list[Array]:
    """Where the series has been, measured from its last value, and whether it tends to go back there."""
    known, rows = _known(gaps, counts), np.arange(len(gaps))
    ordered = np.sort(np.where(known, gaps, np.inf), axis=1)
    quartiles = [ordered[rows, (counts - 1) * quarter // 4] for quarter in range(5)]

    gaps = gaps * known
    means = _averages(gaps, counts)
    centred = (gaps - means[:, _WHOLE, None]) * known
    # The least-squares line, with time running backwards from the last point.
    slope = -(centred @ _AGES[: gaps.shape[1], 0]) / (counts * (counts**2 - 1) / 12)
    line_end = means[:, _WHOLE] + slope * (counts - 1) / 2
    return [
        np.arcsinh(
            np.column_stack([means, _averages(gaps, counts, _BLOCKS), *quartiles, slope, line_end])
        ),
        np.log(_row_products(centred, centred) / counts + 1e-4),
        *_autocorrelations(centred, (1, 2, 5)),
    ]


def _about_growth(values: Array, typical_change: Array, counts: Integers) -> list[Array]:
    """How far zero is, and the rates of growth. They say nothing of a series that crosses zero."""
    one_sign = values.min(axis=1) >= 0
    distance_to_zero = np.arcsinh(np.clip(values[:, 0] / typical_change, -1e3, 1e3))
    sizes = np.abs(values) + 1e-12
    # Changes over the mean of their two ends: close to logarithmic rates, yet defined at zero.
    rates = (
        (sizes[:, :-1] - sizes[:, 1:]) / (sizes[:, :-1] + sizes[:, 1:]) * (2 * one_sign[:, None])
    )
    mean_rates = _averages(rates, counts - 1)
    swings = np.abs(rates - mean_rates[:, _WHOLE, None]) * _known(rates, counts - 1)
    return [
        one_sign,
        distance_to_zero,
        np.arcsinh(20 * mean_rates),
        # The next change if that growth goes on.
        np.arcsinh(
            np.clip(mean_rates[:, 1::3] * (values[:, 0] / typical_change)[:, None], -20, 20)
        ),
        np.log(_averages(swings, counts - 1)[:, _RECENT::2] + 1e-3),
    ]


def _about_pauses(changes: Array, counts: Integers) -> list[Array]:
    """Whether the series moves all the time or in a few steps, and when and how it last moved."""
    sizes = np.abs(changes)
    moved = sizes > _LEAST_MOVE
    pause = moved.argmax(axis=1)
    return [
        _averages(moved.astype(float), counts)[:, ::2],
        np.log1p(pause),
        np.arcsinh(changes[np.arange(len(changes)), pause]),
        # A jump dwarfs the other changes. Roots and a finer scale show how large those are.
        np.log(_averages(np.sqrt(sizes * moved), counts) + 0.03),
        np.arcsinh(30 * changes[:, :3]),
        # Rises that come once a year, in quarterly or monthly data.
        *_autocorrelations(sizes, (4, 12)),
    ]


def _about_largest_jump(changes: Array, gaps: Array, counts: Integers) -> list[Array]:
    """The change that stands out most, and the series before and after it. Newer changes count more."""
    rows, sizes = np.arange(len(changes)), np.abs(changes)
    age = (sizes * _FADING[: sizes.shape[1], _SLOWLY_FADING]).argmax(axis=1)
    size_since = _row_products(sizes, _known(sizes, age))
    size_before = np.maximum(sizes.sum(axis=1) - size_since - sizes[rows, age], 0)
    # The values of the three points before the jump and the two after it.
    around = gaps[rows[:, None], np.clip(age[:, None] + np.arange(-1, 4), 0, counts[:, None])]
    return [
        np.arcsinh(
            np.column_stack([around, changes[rows, age], changes.max(axis=1), changes.min(axis=1)])
        ),
        np.log1p(age),
        age == 0,
        np.log(size_since / np.maximum(age, 1) + 0.003),
        np.log(size_before / np.maximum(counts - age - 1, 1) + 0.003),
    ]


def _about_cycles(gaps: Array, counts: Integers) -> list[Array]:
    """The latest values, and how values that are several points apart go together."""
    known = _known(gaps, counts)
    centred = (gaps - (_row_products(gaps, known) / counts)[:, None]) * known
    return [np.arcsinh(gaps[:, 2:10]), *_autocorrelations(centred, (3, 4, 7, 10))]
