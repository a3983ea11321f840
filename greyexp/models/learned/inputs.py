"""What the networks see of a series: its latest points, as features that have no unit.

Trained weights depend on every number here, and on the order of the features. New features need a
new FORMAT, and the older formats keep theirs.

The arrays have a row for each window, with the newest point first, so a column is an *age*. Values
and changes are measured in the window's *typical change*. Features are brought to a moderate size
by arcsinh, or by a logarithm with a small constant that keeps it finite at zero.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.numerics.arrays import Array, row_products

Integers = NDArray[np.int64]

# That of the weights that are trained today. Format 1 lacks the features of jumps and cycles.
FORMAT = 2
FEWEST_POINTS = 4
MOST_POINTS = 96
_SINGLE_CHANGES = 16  # the latest changes enter one by one, and older ones through averages
_LEAST_MOVE = 1e-4  # in typical changes; anything smaller is rounding noise

# In these two tables, each column holds the weights of one average, by the age of a point.
_AGES = np.arange(MOST_POINTS)[:, None]
_DISCOUNTED = np.array([0.5, 0.75, 0.9, 0.97, 1.0]) ** _AGES
_LATEST, _QUICK, _RECENT, _SLOW, _WHOLE = range(5)  # its columns; the last is the plain mean
_BLOCK_EDGES = np.array([1, 3, 6, 10, 16, 24, 36, 48, 72, MOST_POINTS])
_BLOCKS = ((_BLOCK_EDGES[:-1] <= _AGES) & (_BLOCK_EDGES[1:] > _AGES)).astype(float)
# Row n starts with n ones. Looking a row up is faster than a comparison.
_FIRST_ENTRIES = np.tri(MOST_POINTS + 1, MOST_POINTS, -1)


class Windows(NamedTuple):
    """A row for each forecast origin, newest point first. A short row repeats its oldest point."""

    values: Array
    lengths: Integers
    seasons: Integers

    @classmethod
    def cut(cls, values: Array, starts: Integers, stops: Integers, seasons: Integers) -> "Windows":
        """The end of each `values[start:stop]`."""
        lengths = np.minimum(stops - starts, MOST_POINTS)
        ages = np.arange(max(lengths.max(), _SINGLE_CHANGES + 1))
        positions = np.maximum(stops[:, None] - 1 - ages, starts[:, None])
        return cls(values[positions], lengths, seasons)


class Inputs(NamedTuple):
    """The networks' features, and for each row the unit of the changes that they predict."""

    features: Array
    units: Array  # negative for a mirrored series, and zero for a constant one


def network_inputs(windows: Windows, file_format: int = FORMAT) -> Inputs:
    """The inputs of these windows, for weights of the given format."""
    sizes = _signed_sizes(windows.values)
    values, lengths = windows.values / sizes[:, None], windows.lengths
    change_counts = lengths - 1

    raw_changes = values[:, :-1] - values[:, 1:]
    change_sizes = _averages(np.abs(raw_changes), change_counts)
    typical_change = 0.8 * change_sizes[:, _RECENT] + 0.2 * change_sizes[:, _WHOLE]
    divisor = np.where(typical_change > 0, typical_change, 1.0)[:, None]
    changes = raw_changes / divisor
    levels = (values - values[:, :1]) / divisor  # measured from the last value

    columns = [
        *_change_features(changes, change_counts),
        np.log(change_sizes / divisor + 0.01),
        *_level_features(levels, lengths),
        *_growth_features(values, divisor[:, 0], lengths),
        np.log(lengths),
        FEWEST_POINTS / lengths,
        lengths == MOST_POINTS,
        windows.seasons > 1,
        windows.seasons > 4,
    ]
    if file_format > 1:
        columns += _pause_features(changes, change_counts)
        columns += _jump_features(changes, levels, change_counts)
        columns += _cycle_features(levels, lengths)
    # Stacking rows and transposing copies much faster than stacking columns.
    features = np.vstack([column.T for column in columns]).T
    return Inputs(features, typical_change * _level_factors(values, lengths) * sizes)


def _signed_sizes(values: Array) -> Array:
    """Each row's largest size. It is negative if no value is positive, which mirrors the row."""
    highest, lowest = values.max(axis=1), values.min(axis=1)
    if_none_is_positive = np.where(lowest < 0, lowest, 1.0)
    return np.where(highest > 0, np.maximum(highest, -lowest), if_none_is_positive)


def _level_factors(values: Array, counts: Integers) -> Array:
    """A positive series that has grown or shrunk makes larger or smaller changes than before."""
    recent_level = _averages(values * _known(values, counts), counts)[:, _RECENT]
    positive = (values.min(axis=1) >= 0) & (recent_level > 0)
    ratios = np.divide(values[:, 0], recent_level, out=np.ones(len(values)), where=positive)
    return np.clip(ratios, 0.1, 3) ** 0.7


def _averages(rows: Array, counts: Integers, weights: Array = _DISCOUNTED) -> Array:
    """Weighted means of each row's first `count` entries. The entries after those must be zero."""
    totals = weights.cumsum(axis=0)
    totals[totals == 0] = 1.0
    return rows @ weights[: rows.shape[1]] / totals.take(counts - 1, axis=0)


def _known(rows: Array, counts: Integers) -> Array:
    """Ones for the first `count` entries of each row, and zeros after them."""
    return _FIRST_ENTRIES[:, : rows.shape[1]].take(counts, axis=0)


def _log_variance(centred: Array, counts: Integers) -> Array:
    return np.log(row_products(centred, centred) / counts + 1e-4)


def _autocorrelations(centred: Array, lags: tuple[int, ...]) -> list[Array]:
    # The constant keeps the rounding noise of an exact line from counting as a pattern.
    total = row_products(centred, centred) + 1e-3
    return [row_products(centred[:, lag:], centred[:, :-lag]) / total for lag in lags]


def _change_features(changes: Array, counts: Integers) -> list[Array]:
    """The slope, how steady it is, and how one change follows another."""
    known = _known(changes, counts)
    slopes = _averages(changes, counts)
    centred = (changes - slopes[:, _WHOLE, None]) * known
    bends = np.abs(changes[:, :-1] - changes[:, 1:]) * known[:, 1:]
    directions = np.clip(5 * changes, -1, 1)  # the sign, but for the smallest changes
    return [
        np.arcsinh(changes[:, :_SINGLE_CHANGES]),
        np.arcsinh(slopes),
        _averages(directions, counts)[:, _QUICK:],
        _averages(np.abs(directions), counts)[:, _RECENT:],
        np.log(_averages(bends, counts - 1)[:, _QUICK:] + 0.01),
        _log_variance(centred, counts),
        *_autocorrelations(centred, (1, 2, 3, 4)),
    ]


def _level_features(levels: Array, counts: Integers) -> list[Array]:
    """Where the series has been, and whether it tends to go back there."""
    known = _known(levels, counts)
    rows = np.arange(len(levels))
    ordered = np.sort(np.where(known, levels, np.inf), axis=1)
    quartiles = [ordered[rows, (counts - 1) * quarter // 4] for quarter in range(5)]

    levels = levels * known
    means = _averages(levels, counts)
    block_means = _averages(levels, counts, _BLOCKS)
    centred = (levels - means[:, _WHOLE, None]) * known
    # The least-squares line. Ages run against time, hence the minus.
    squared_ages = counts * (counts**2 - 1) / 12  # around their mean
    slope = -(centred @ _AGES[: levels.shape[1], 0]) / squared_ages
    line_end = means[:, _WHOLE] + slope * (counts - 1) / 2
    return [
        np.arcsinh(np.column_stack([means, block_means, *quartiles, slope, line_end])),
        _log_variance(centred, counts),
        *_autocorrelations(centred, (1, 2, 5)),
    ]


def _growth_features(values: Array, typical_change: Array, counts: Integers) -> list[Array]:
    """How far zero is, and the rates of growth. A series that crosses zero has no rates."""
    one_sign = values.min(axis=1) >= 0
    distance_to_zero = values[:, 0] / typical_change
    sizes = np.abs(values) + 1e-12
    # Changes over the mean of their two ends: close to logarithmic rates, yet defined at zero.
    rates = (sizes[:, :-1] - sizes[:, 1:]) / (sizes[:, :-1] + sizes[:, 1:])
    rates *= np.where(one_sign, 2.0, 0.0)[:, None]
    mean_rates = _averages(rates, counts - 1)
    swings = np.abs(rates - mean_rates[:, _WHOLE, None]) * _known(rates, counts - 1)
    next_changes = mean_rates[:, [_QUICK, _WHOLE]] * distance_to_zero[:, None]  # at those rates
    return [
        one_sign,
        np.arcsinh(np.clip(distance_to_zero, -1e3, 1e3)),
        np.arcsinh(20 * mean_rates),
        np.arcsinh(np.clip(next_changes, -20, 20)),
        np.log(_averages(swings, counts - 1)[:, [_RECENT, _WHOLE]] + 1e-3),
    ]


def _pause_features(changes: Array, counts: Integers) -> list[Array]:
    """Whether the series moves all the time or in a few steps, and when and how it last moved."""
    sizes = np.abs(changes)
    moved = sizes > _LEAST_MOVE
    last_move = moved.argmax(axis=1)  # its age
    return [
        _averages(moved.astype(float), counts)[:, [_LATEST, _RECENT, _WHOLE]],
        np.log1p(last_move),
        np.arcsinh(changes[np.arange(len(changes)), last_move]),
        # A jump dwarfs the other changes. Roots and a finer scale show how large those are.
        np.log(_averages(np.sqrt(sizes * moved), counts) + 0.03),
        np.arcsinh(30 * changes[:, :3]),
        # Rises that come once a year, in quarterly or monthly data.
        *_autocorrelations(sizes, (4, 12)),
    ]


def _jump_features(changes: Array, levels: Array, counts: Integers) -> list[Array]:
    """The change that stands out most, and the series around it. Newer changes count more."""
    rows, sizes = np.arange(len(changes)), np.abs(changes)
    age = (sizes * _DISCOUNTED[: sizes.shape[1], _SLOW]).argmax(axis=1)
    size_since = row_products(sizes, _known(sizes, age))
    size_before = np.maximum(sizes.sum(axis=1) - size_since - sizes[rows, age], 0)
    # The two points after the jump, and the three before it.
    ages_around = np.clip(age[:, None] + np.arange(-1, 4), 0, counts[:, None])
    around = levels[rows[:, None], ages_around]
    extremes = [changes[rows, age], changes.max(axis=1), changes.min(axis=1)]
    return [
        np.arcsinh(np.column_stack([around, *extremes])),
        np.log1p(age),
        age == 0,
        np.log(size_since / np.maximum(age, 1) + 0.003),
        np.log(size_before / np.maximum(counts - age - 1, 1) + 0.003),
    ]


def _cycle_features(levels: Array, counts: Integers) -> list[Array]:
    """The latest values, and how values that are several points apart go together."""
    known = _known(levels, counts)
    means = row_products(levels, known) / counts
    centred = (levels - means[:, None]) * known
    return [np.arcsinh(levels[:, 2:10]), *_autocorrelations(centred, (3, 4, 7, 10))]
