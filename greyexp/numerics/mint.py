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
    >>> moved = reconcile(forecasts, errors, [Sum(2, (0, 1))], -unbounded, unbounded)
    >>> moved.round(6).ravel().tolist()
    [12.0, 22.0, 34.0]
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    wholes = [each.whole for each in sums]
    summing = summing_matrix(sums, len(forecasts))
    # `constraints @ forecasts` is how far each sum is from its parts.
    constraints = sparse.eye_array(len(forecasts), format="csr")[wholes] - summing
    diagonal, factors = _covariance(errors, wholes, summing)

    # The gaps' covariance is sparse plus low rank too, so Woodbury's identity solves for it.
    sparse_part = splu((constraints @ sparse.diags_array(diagonal) @ constraints.T).tocsc())
    gap_factors = constraints @ factors
    solved_gaps = sparse_part.solve(constraints @ forecasts)
    solved_factors = sparse_part.solve(gap_factors)
    capacitance = np.eye(factors.shape[1]) + gap_factors.T @ solved_factors
    along_factors = np.linalg.solve(capacitance, gap_factors.T @ solved_gaps)
    multipliers = solved_gaps - solved_factors @ along_factors  # Lagrange's, one for each sum

    moved = forecasts - diagonal[:, None] * (constraints.T @ multipliers) - factors @ along_factors
    return _within_bounds(moved, sums, summing, lower[:, None], upper[:, None])


def _covariance(errors: Array, wholes: list[int], summing: Any) -> tuple[Array, Array]:
    """The diagonal d and the factors F of the covariance diag(d) + F Fᵀ, in a unit of their own."""
    known = np.isfinite(errors)
    counts = known.sum(axis=1)
    errors = np.where(known, errors, 0)
    errors = errors / (np.abs(errors).max(initial=0) or 1)
    means = errors.sum(axis=1) / np.maximum(counts, 1)
    errors = np.where(known, errors - means[:, None], 0)
    if counts.min() < 2 or np.abs(errors).max() < _FLOAT_NOISE:
        # Nothing tells the series apart, but that a sum gathers the errors of its parts.
        variances = np.ones(len(errors))
        variances[wholes] = summing.sum(axis=1)
        return variances, np.zeros((len(errors), 1))

    errors = errors[:, known.any(axis=0)]
    squares = np.square(errors).sum(axis=1)
    standardised = errors / np.sqrt(np.where(squares > 0, squares, 1))[:, None]
    variances = np.maximum(squares / counts, _LEAST_VARIANCE)
    variances[wholes] = np.maximum(variances[wholes], _LEAST_SHARE_OF_PARTS * (summing @ variances))
    shrinkage = _shrinkage(standardised)
    return shrinkage * variances, np.sqrt((1 - shrinkage) * variances)[:, None] * standardised


def _shrinkage(standardised: Array) -> float:
    """The share of the correlations that is noise: their summed variances over their squares.

    Each row has length 1, so the correlations are the products of rows. Sums over all pairs of
    series are taken as sums over pairs of periods, less what each series contributes with itself.
    """
    periods = standardised.shape[1]
    squares = np.square(standardised)
    of_all_pairs = np.square(standardised.T @ standardised).sum()
    squared_correlations = of_all_pairs - np.square(squares.sum(axis=1)).sum()
    if periods < _FEWEST_PERIODS or squared_correlations <= 0:
        return 1.0
    squared_products = np.square(squares.sum(axis=0)).sum() - np.square(squares).sum()
    noise = (periods * squared_products - squared_correlations) / (periods - 1)
    return float(np.clip(noise / squared_correlations, _LEAST_SHRINKAGE, 1))


def _within_bounds(
    values: Array, sums: Sequence[Sum], summing: Any, lower: Array, upper: Array
) -> Array:
    """Put each part within its bounds, and add them up again."""
    wholes = [each.whole for each in sums]
    values = np.clip(values, lower, upper)
    for _ in range(_ROUNDS_OF_SHARING):
        added = summing @ values
        values[wholes] = np.clip(added, lower[wholes], upper[wholes])
        out_of_bounds = ~np.isclose(added, values[wholes], rtol=1e-13, atol=0).all(axis=1)
        if not out_of_bounds.any():
            break
        for position in np.flatnonzero(out_of_bounds).tolist():
            _share_excess(values, sums[position], lower, upper)
    return values


def _share_excess(values: Array, total: Sum, lower: Array, upper: Array) -> None:
    """Move a sum's parts in place until it is within bounds, each by its share of the slack."""
    parts = list(total.parts)
    current = values[parts]
    added = current.sum(axis=0)
    excess = added - np.clip(added, lower[total.whole], upper[total.whole])
    slack = np.where(excess > 0, current - lower[parts], upper[parts] - current)
    # Where some parts have no bound on that side, they take it all, in equal shares.
    unbounded = np.isinf(slack)
    slack = np.where(unbounded.any(axis=0), unbounded, slack)
    shares = slack / np.where(slack.any(axis=0), slack.sum(axis=0), 1)
    values[parts] = np.clip(current - excess * shares, lower[parts], upper[parts])
