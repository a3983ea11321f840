"""Batched arithmetic that the grey models share. Time runs along the first axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from greyexp.numerics.arrays import Array

# A column is redundant if the earlier ones leave no more than this share of its sum of squares.
REDUNDANT_SHARE = 1e-24


def steps(count: int) -> Array:
    """0, 1, 2, … along the time axis."""
    return np.arange(count, dtype=float)[:, None, None]


def background(sums: Array, lam: Array | float) -> Array:
    """The background values z(k) = λ·X(k) + (1 − λ)·X(k − 1), from k = 2 on."""
    return lam * sums[1:] + (1 - lam) * sums[:-1]


def weighted_sum(weights: Sequence[Array | float], parts: Sequence[Array]) -> Array:
    """The sum of weight times part. There must be at least one of each."""
    total = weights[0] * parts[0]
    for weight, part in zip(weights[1:], parts[1:], strict=True):
        total = total + weight * part
    return total


def recur(factor: Array, inputs: Array) -> Array:
    """The path of X(k + 1) = factor·X(k) + inputs(k) that starts at zero."""
    shape = np.broadcast_shapes(factor.shape, inputs.shape[1:])
    path = np.zeros((len(inputs) + 1, *shape))
    for k, value in enumerate(inputs):
        path[k + 1] = factor * path[k] + value
    return path


def integral(rate: Any, t: Array) -> Any:
    """∫₀ᵗ exp(rate·s) ds, which stays exact as the rate goes to zero. The rate may be complex."""
    return np.where(rate == 0, t, np.expm1(rate * t) / rate)


def double_integral(rate: Array, t: Array) -> Array:
    """The integral of `integral`. Near zero the closed form cancels, so a Taylor series is used."""
    x = rate * t
    series = t * t * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720))))
    return np.where(np.abs(x) < 0.01, series, (np.expm1(x) - x) / (rate * rate))


def least_squares(columns: Sequence[Array | float], target: Array) -> list[Array]:
    """One coefficient for each column, for all series and candidates at once.

    The method is modified Gram–Schmidt. A column that the earlier ones explain gets a zero
    coefficient. A number stands for a constant column.
    """
    directions: list[Array] = []  # the columns, each made orthogonal to those before it
    inverse_norms: list[Array] = []  # one over each direction's sum of squares
    overlaps: list[list[Array]] = []  # [i][j] is how much of direction j column i holds
    coefficients: list[Array] = []
    for given in columns:
        column = given + np.zeros((len(target), 1, 1))
        original_norm = _dot(column, column)
        column_overlaps = []
        for direction, inverse_norm in zip(directions, inverse_norms, strict=True):
            overlap = _dot(direction, column) * inverse_norm
            column = column - overlap * direction
            column_overlaps.append(overlap)
        norm = _dot(column, column)
        inverse_norm = np.where(norm <= REDUNDANT_SHARE * original_norm, 0, 1 / norm)
        coefficient = _dot(column, target) * inverse_norm
        target = target - coefficient * column
        directions.append(column)
        inverse_norms.append(inverse_norm)
        overlaps.append(column_overlaps)
        coefficients.append(coefficient)
    # Back substitution turns the coefficients of the directions into those of the columns.
    for later in range(len(columns) - 1, 0, -1):
        for earlier in range(later):
            explained = overlaps[later][earlier] * coefficients[later]
            coefficients[earlier] = coefficients[earlier] - explained
    return coefficients


def _dot(left: Array, right: Array) -> Array:
    return (left * right).sum(axis=0)


def regress(
    columns: Sequence[Array],
    target: Array,
    *,
    forgetting: Array | float,
    ridge: Array | float,
    intercepts: int,
) -> list[Array]:
    """`least_squares` with weights that fade into the past, and with a ridge penalty.

    Each step back in time multiplies a row's weight by `forgetting`. The first `intercepts` columns
    are not penalised.
    """
    if np.count_nonzero(forgetting != 1):
        ages = steps(len(target))[::-1]
        root_weights = forgetting ** (ages / 2)
        columns = [root_weights * column for column in columns]
        target = root_weights * target
    if not np.count_nonzero(ridge):
        return least_squares(columns, target)
    return _ridge_regression(columns[:intercepts], columns[intercepts:], target, ridge)


def _ridge_regression(
    intercepts: Sequence[Array], slopes: Sequence[Array], target: Array, ridge: Array | float
) -> list[Array]:
    """The penalty is one more row for each slope, which asks its coefficient to be zero."""
    unit_vectors = np.eye(len(slopes))[:, :, None, None]
    zeros = np.zeros((len(slopes), 1, 1))
    columns = [_stacked(column, zeros) for column in intercepts]
    for column, unit_vector in zip(slopes, unit_vectors, strict=True):
        # Penalising in units of the centred column makes the ridge free of scale.
        penalty = unit_vector * np.sqrt(ridge) * _centred_length(column, intercepts)
        columns.append(_stacked(column, penalty))
    return least_squares(columns, _stacked(target, zeros))


def _centred_length(column: Array, intercepts: Sequence[Array]) -> Array:
    if intercepts:
        column = column - weighted_sum(least_squares(intercepts, column), intercepts)
    return np.sqrt(np.square(column).sum(axis=0))


def _stacked(upper: Array, lower: Array) -> Array:
    shape = np.broadcast_shapes(upper.shape[1:], lower.shape[1:])
    return np.concatenate([np.broadcast_to(part, (len(part), *shape)) for part in (upper, lower)])
