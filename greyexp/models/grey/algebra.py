"""Batched arithmetic that the grey equations share. Time runs along the first axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from greyexp.numerics.arrays import Array


def accumulate(x: Array, order: Array | float) -> Array:
    """Accumulation of any real order (Wu et al. 2013): 1 is the running sum, and −r undoes r."""
    if np.all(order == 1):
        return x.cumsum(axis=0)
    if np.all(order == -1):
        return np.diff(x, axis=0, prepend=0)
    total = x + np.zeros_like(order)
    weight: Array | float = 1.0
    for lag in range(1, len(x)):
        weight = weight * (lag - 1 + order) / lag
        total[lag:] += weight * x[:-lag]
    return total


def background(sums: Array, lam: Array | float) -> Array:
    return lam * sums[1:] + (1 - lam) * sums[:-1]


def steps(count: int) -> Array:
    """0, 1, 2, … along the time axis."""
    return np.arange(count, dtype=float)[:, None, None]


def least_squares(columns: Sequence[Array | float], target: Array) -> list[Array]:
    """By modified Gram–Schmidt. A column that the earlier ones explain gets a zero coefficient."""
    basis: list[tuple[Array, Array]] = []
    overlaps: list[list[Array]] = []
    coefficients: list[Array] = []
    for given in columns:
        column = given + np.zeros((len(target), 1, 1))
        size = _dot(column, column)
        overlaps.append([])
        for direction, inverse_norm in basis:
            overlaps[-1].append(_dot(direction, column) * inverse_norm)
            column = column - overlaps[-1][-1] * direction
        norm = _dot(column, column)
        basis.append((column, np.where(norm <= 1e-24 * size, 0, 1 / norm)))
        coefficients.append(_dot(column, target) * basis[-1][1])
        target = target - coefficients[-1] * column
    for later in range(len(columns) - 1, 0, -1):
        for earlier in range(later):
            coefficients[earlier] = (
                coefficients[earlier] - overlaps[later][earlier] * coefficients[later]
            )
    return coefficients


def _dot(left: Array, right: Array) -> Array:
    return (left * right).sum(axis=0)


def integral(rate: Any, t: Array) -> Any:
    """∫₀ᵗ exp(rate·s) ds, exact as the rate goes to zero."""
    return np.where(rate == 0, t, np.expm1(rate * t) / rate)


def double_integral(rate: Array, t: Array) -> Array:
    """The integral of `integral`, by its series where the closed form would cancel."""
    x = rate * t
    series = t * t * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720))))
    return np.where(np.abs(x) < 0.01, series, (np.expm1(x) - x) / (rate * rate))


def recur(factor: Array, inputs: Array) -> Array:
    """The path from zero of X(k+1) = factor·X(k) + inputs(k)."""
    path = np.zeros((len(inputs) + 1, *np.broadcast_shapes(factor.shape, inputs.shape[1:])))
    for k, value in enumerate(inputs):
        path[k + 1] = factor * path[k] + value
    return path
