"""Least squares for a grey equation, with weights that fade into the past and with a ridge."""

from collections.abc import Sequence

import numpy as np

from greyexp.models.grey.algebra import least_squares, steps
from greyexp.models.grey.terms import weighted_sum
from greyexp.numerics.arrays import Array


def regress(
    levels: Sequence[Array],
    slopes: Sequence[Array],
    target: Array,
    forgetting: Array | float,
    ridge: Array | float,
) -> list[Array]:
    """The coefficients of the `levels`, then those of the `slopes`. The ridge shrinks only the slopes."""
    if np.any(forgetting != 1):
        roots = forgetting ** (steps(len(target))[::-1] / 2)
        levels, slopes = (
            [roots * column for column in levels],
            [roots * column for column in slopes],
        )
        target = roots * target
    if not np.any(ridge):
        return least_squares([*levels, *slopes], target)
    # A penalty is one more row for each slope, which asks its coefficient to be zero.
    extra_rows = np.eye(len(slopes))[:, :, None, None]
    no_penalty = np.zeros((len(slopes), 1, 1))
    columns = [_stacked(column, no_penalty) for column in levels]
    for column, row in zip(slopes, extra_rows, strict=True):
        columns.append(_stacked(column, row * np.sqrt(ridge) * _spread(column, levels)))
    return least_squares(columns, _stacked(target, no_penalty))


def _spread(column: Array, levels: Sequence[Array]) -> Array:
    """A column's length once it is centred. Penalising in this unit makes the ridge free of scale."""
    if levels:
        column = column - weighted_sum(least_squares(levels, column), levels)
    return np.sqrt(np.square(column).sum(axis=0))


def _stacked(upper: Array, lower: Array) -> Array:
    shape = np.broadcast_shapes(upper.shape[1:], lower.shape[1:])
    return np.concatenate([np.broadcast_to(part, (len(part), *shape)) for part in (upper, lower)])
