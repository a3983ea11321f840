"""Estimates of the missing values inside a series, which keep its seasons."""

from collections.abc import Sequence

import numpy as np

from greyexp.numerics.arrays import Array
from greyexp.numerics.decomposition import cycle, seasonal_indices
from greyexp.numerics.season_tests import is_seasonal_with_gaps

_ROUNDS = 20


def impute(y: Array, seasons: Sequence[int]) -> Array:
    """`y` with each NaN replaced by linear interpolation of the seasonally adjusted series.

    Only those of `seasons` that are significant are used. Their pattern and the missing values
    depend on each other, so the two are estimated in turn.
    """
    missing = np.isnan(y)
    if not missing.any():
        return y
    significant = [season for season in seasons if is_seasonal_with_gaps(y, season)]
    if not significant:
        return _interpolated(y)

    lowest = np.nanmin(y)
    if lowest > 0:
        estimates = np.exp(_interpolated_with_seasons(np.log(y), significant))
    else:
        estimates = _interpolated_with_seasons(y, significant)
    if lowest >= 0:
        estimates = np.maximum(estimates, 0)
    return np.where(missing, estimates, y)


def _interpolated_with_seasons(y: Array, seasons: Sequence[int]) -> Array:
    filled = _interpolated(y)
    for _ in range(_ROUNDS):
        pattern = np.zeros(len(y))
        for season in seasons:
            indices = seasonal_indices(filled - pattern, season, multiplicative=False)
            pattern += cycle(indices, 0, len(y))
        filled = _interpolated(y - pattern) + pattern
    return filled


def _interpolated(y: Array) -> Array:
    known = np.flatnonzero(~np.isnan(y))
    return np.interp(np.arange(len(y)), known, y[known])
