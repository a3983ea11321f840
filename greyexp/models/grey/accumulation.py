"""The ways to accumulate a series, and to undo each. Time runs along the first axis.

Every kind gives the running sum at order 1. At another order r:

- "fractional" sums with binomial weights, as if the running sum were taken r times.
- "priority" is X(k) = r·X(k − 1) + x(k), so that new information counts most.
- "conformable", "hausdorff" and "damped" rescale each point and then take the running sum. Above
  order 1, "conformable" takes it twice.
"""

from typing import Literal

import numpy as np

from greyexp.models.grey.algebra import recur, steps
from greyexp.numerics.arrays import Array

Accumulation = Literal["fractional", "priority", "conformable", "hausdorff", "damped"]

# The fractional kind takes any order. The others need one above zero, and at most this.
HIGHEST_ORDER = {"priority": 1.0, "conformable": 2.0, "hausdorff": 3.0, "damped": 1.0}


def to_sums(kind: Accumulation, x: Array, order: Array | float) -> Array:
    """The accumulation X of the series x."""
    if kind == "fractional":
        return accumulate(x, order)
    if kind == "priority":
        return recur(np.asarray(order), x)[1:]
    sums = (_point_weights(kind, order, len(x)) * x).cumsum(axis=0)
    if kind == "conformable" and np.any(order > 1):
        return np.where(order > 1, sums.cumsum(axis=0), sums)
    return sums


def from_sums(kind: Accumulation, sums: Array, order: Array | float) -> Array:
    """The series whose accumulation is `sums`."""
    if kind == "fractional":
        return accumulate(sums, -order)
    if kind == "priority":
        return np.concatenate([sums[:1], sums[1:] - order * sums[:-1]])
    weighted = accumulate(sums, -1)
    if kind == "conformable" and np.any(order > 1):
        weighted = np.where(order > 1, accumulate(weighted, -1), weighted)
    return weighted / _point_weights(kind, order, len(sums))


def accumulate(x: Array, order: Array | float) -> Array:
    """Fractional accumulation (Wu et al. 2013). Order 1 is the running sum, and −r undoes r."""
    if np.all(order == 1):
        return x.cumsum(axis=0)
    if np.all(order == -1):
        return np.diff(x, axis=0, prepend=0)
    total = x + np.zeros_like(order)  # a copy of x for each candidate
    weight: Array | float = 1.0
    for lag in range(1, len(x)):
        weight = weight * (lag - 1 + order) / lag
        total[lag:] += weight * x[:-lag]
    return total


def _point_weights(kind: Accumulation, order: Array | float, count: int) -> Array:
    """The factor of each point, for the three kinds that rescale."""
    i = steps(count) + 1
    if kind == "conformable":
        return i ** (order - np.ceil(order))
    if kind == "hausdorff":
        return np.diff(i**order, axis=0, prepend=0)
    return order ** (1 - i)
