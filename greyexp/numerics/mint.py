"""Minimum trace (MinT) reconciliation, with the shrinkage estimate of the errors' covariance.

The method is that of Wickramasuriya, Athanasopoulos and Hyndman (2019), and the intensity of the
shrinkage that of Schäfer and Strimmer (2005), both as cited by the package hierarchicalforecast.
The covariance is kept as a diagonal plus a matrix with one column for each past period, so nothing
has the size series × series.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from greyexp.numerics.arrays import Array

_FEWEST_PERIODS = 4  # to estimate correlations from
_FLOAT_NOISE = 1e-12  # errors that differ by less, as a share of their size, are equal
# These keep the equations solvable where a model fits a series, or all of them, without error.
_LEAST_SHRINKAGE = 1e-6
_LEAST_VARIANCE = 1e-20  # as a share of the largest
_LEAST_SHARE_OF_PARTS = 1e-8  # a sum's variance, as a share of its parts' together
_ROUNDS_OF_SHARING = 100  # sums that overlap may push each other out of bounds again


class Sum(NamedTuple):
    """A series that is the sum of others, by their positions. No part is a sum itself."""

    whole: int
    parts: tuple[int, ...]


def summing_matrix(sums: Sequence[Sum], count: int) -> Any:
    """A sparse matrix with a row for each sum, and a 1 in the column of each of its parts."""
    from scipy import sparse

    rows = np.repeat(np.arange(len(sums)), [len(each.parts) for each in sums])
    columns = np.concatenate([each.parts for each in sums])
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(sums), count))


def reconcile(
    forecasts: Array, errors: Array, sums: Sequence[Sum], lower: Array, upper: Array
) -> Array:
    """The forecasts, moved so that they add up. A series with larger errors moves further.

    Parameters
    ----------
    forecasts : ndarray of shape (series, steps)
    errors : ndarray of shape (series, periods)
        The errors of each series' fitted values, with NaN where there is none. Time and memory grow
        with the square of the number of periods.
    sums : sequence of Sum
    lower, upper : ndarray of shape (series,)
        The range that each series stays within. An open side is infinite.

    Examples
    --------
    With errors of one size, a total and its two parts each close a third of the gap.

    >>> errors, unbounded = np.array([[1.0, -1.0]] * 3), np.full(3, np.inf)
    >>> forecasts = np.array([[10.0], [20.0], [36.0]])
    >>> reconcile(forecasts, errors, [Sum(2, (0, 1))], -unbounded, unbounded).round(6).ravel().tolist()
    [12.0, 22.0, 34.0]
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    wholes, summing = [each.whole for each in sums], summing_matrix(sums, len(forecasts))
    # `constraints @ forecasts` is how far each sum is from its parts.
    constraints = sparse.eye_array(len(forecasts), format="csr")[wholes] - summing
    diagonal, factors = _covariance(errors, wholes, summing)

    # The gaps' covariance is sparse plus low rank too, so Woodbury's identity solves for it.
    sparse_part = splu((constraints @ sparse.diags_array(diagonal) @ constraints.T).tocsc())
    gap_factors = constraints @ factors
    solved_gaps, solved_factors = (
        sparse_part.solve(constraints @ forecasts),
        sparse_part.solve(gap_factors),
    )
    core = np.eye(factors.shape[1]) + gap_factors.T @ solved_factors
    common = np.linalg.solve(core, gap_factors.T @ solved_gaps)
    pulls = constraints.T @ (solved_gaps - solved_factors @ common)
    moved = forecasts - diagonal[:, None] * pulls - factors @ common
    return _within_bounds(moved, sums, summing, lower[:, None], upper[:, None])


def _covariance(errors: Array, wholes: list[int], summing: Any) -> tuple[Array, Array]:
    """The diagonal d and the factors F of the covariance diag(d) + F Fᵀ, in a unit of their own."""
    known = np.isfinite(errors)
    errors, counts = np.where(known, errors, 0), known.sum(axis=1)
    errors = errors / (np.abs(errors).max(initial=0) or 1)
    errors = np.where(known, errors - (errors.sum(axis=1) / np.maximum(counts, 1))[:, None], 0)
    if counts.min() < 2 or np.abs(errors).max() < _FLOAT_NOISE:
        # Nothing tells the series apart, but that a sum gathers the errors of its parts.
        variances = np.ones(len(errors))
        variances[wholes] = summing.sum(axis=1)
        return variances, np.zeros((len(errors), 1))
    errors = errors[:, known.any(axis=0)]
    squares = np.square(errors).sum(axis=1)
    directions = errors / np.sqrt(np.where(squares > 0, squares, 1))[:, None]
    variances = np.maximum(squares / counts, _LEAST_VARIANCE)
    variances[wholes] = np.maximum(variances[wholes], _LEAST_SHARE_OF_PARTS * (summing @ variances))
    shrinkage = _shrinkage(directions)
    return shrinkage * variances, np.sqrt((1 - shrinkage) * variances)[:, None] * directions


def _shrinkage(directions: Array) -> float:
    """The share of the correlations that is noise: their summed variances over their summed squares.

    Each row has length 1, so the correlations are the products of rows. Sums over all pairs of
    series are taken as sums over pairs of periods, less what each series contributes with itself.
    """
    periods, squares = directions.shape[1], np.square(directions)
    correlations = np.square(directions.T @ directions).sum() - np.square(squares.sum(axis=1)).sum()
    if periods < _FEWEST_PERIODS or correlations <= 0:
        return 1.0
    products = np.square(squares.sum(axis=0)).sum() - np.square(squares).sum()
    noise = (periods * products - correlations) / (periods - 1)
    return float(np.clip(noise / correlations, _LEAST_SHRINKAGE, 1))


def _within_bounds(
    values: Array, sums: Sequence[Sum], summing: Any, lower: Array, upper: Array
) -> Array:
    """Put each part within its bounds and add them up again. A sum's excess is shared among its parts."""
    wholes = [each.whole for each in sums]
    values = np.clip(values, lower, upper)
    for _ in range(_ROUNDS_OF_SHARING):
        added = summing @ values
        values[wholes] = np.clip(added, lower[wholes], upper[wholes])
        broken = ~np.isclose(added, values[wholes], rtol=1e-13, atol=0).all(axis=1)
        if not broken.any():
            break
        for position in np.flatnonzero(broken).tolist():
            whole, parts = sums[position].whole, list(sums[position].parts)
            own = values[parts]
            excess = own.sum(axis=0) - np.clip(own.sum(axis=0), lower[whole], upper[whole])
            room = np.where(excess > 0, own - lower[parts], upper[parts] - own)
            # Where some parts have no bound on that side, they take it all, in equal shares.
            room = np.where(np.isinf(room).any(axis=0), np.isinf(room), room)
            shares = room / np.where(room.any(axis=0), room.sum(axis=0), 1)
            values[parts] = np.clip(own - excess * shares, lower[parts], upper[parts])
    return values
