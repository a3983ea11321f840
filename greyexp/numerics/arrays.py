"""The array type that models, optimizers and metrics share, and small helpers for it."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
T = TypeVar("T")

_FAR_FROM_ZERO = 20  # ranges of a series


def positions_by(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[int]]:
    """The positions of the items that share a key, in order of first appearance.

    >>> positions_by(["ab", "c", "de"], len)
    [[0, 2], [1]]
    """
    groups: dict[Hashable, list[int]] = {}
    for position, item in enumerate(items):
        groups.setdefault(key(item), []).append(position)
    return list(groups.values())


def carried_forward(values: Array, known: NDArray[np.bool_] | np.bool_) -> Array:
    """`values` with each row that is not `known` replaced by the last one that is.

    Rows before the first known one are replaced by the first row.
    """
    last_known = np.maximum.accumulate(np.where(known, np.arange(len(values)), 0))
    return values[last_known]


def along_first_axis(values: Array, dimensions: int) -> Array:
    """A 1-D array shaped (length, 1, …), to broadcast over an array of so many dimensions."""
    return values.reshape((-1,) + (1,) * (dimensions - 1))


def row_products(first: Array, second: Array) -> Array:
    """The dot product of each row of one table with the same row of another."""
    return np.einsum("ij,ij->i", first, second)


def padded(table: Array, count: int) -> Array:
    """A copy of the table's first `count` rows, with NaN in those that it lacks."""
    rows = np.full((count, table.shape[1]), np.nan)
    rows[: len(table)] = table[:count]
    return rows


def unit_scale(y: Array) -> tuple[Array, float]:
    """`y` with a mean size of one, and the divisor.

    Rounding gives an iterative fit the very same input whatever unit the data came in.
    """
    scale = float(np.abs(y).mean()) or 1.0
    return np.round(y / scale, 12), scale


def lift_from_zero(y: Array) -> Array:
    """What to add to a series so that zero is too far away to matter.

    This is for a series that may cross zero and has not yet: one that has gets nothing. Series lie
    along the last axis.
    """
    lifts = _FAR_FROM_ZERO * np.ptp(y, axis=-1, keepdims=True)
    return np.where(y.min(axis=-1, keepdims=True) >= 0, lifts, 0.0)
