"""Stand-ins for the unknown values inside a series, which keep its seasons."""

from collections.abc import Sequence

import numpy as np

from greyexp.numerics.arrays import Array
from greyexp.numerics.decomposition import cycle, seasonal_indices

_SIGNIFICANCE = 0.01
_ROUNDS = 20


def has_season(y: Array, season: int) -> bool:
    """Whether the changes between known neighbours differ by phase: a one-way ANOVA that skips NaN."""
    from scipy.special import fdtrc

    if not 1 < season <= len(y) // 2:
        return False
    changes = np.diff(y) / (np.nanmax(np.abs(y)) or 1.0)
    known = np.flatnonzero(~np.isnan(changes))
    changes, phases = changes[known], known % season
    counts = np.bincount(phases, minlength=season)
    groups = np.count_nonzero(counts)
    if not 1 < groups < len(changes):
        return False
    expected = (np.bincount(phases, changes, season) / np.maximum(counts, 1))[phases]
    between = np.square(expected - changes.mean()).sum() / (groups - 1)
    within = np.square(changes - expected).sum() / (len(changes) - groups)
    # The changes of an exact line differ by rounding noise alone.
    return bool(
        fdtrc(groups - 1, len(changes) - groups, between / max(within, 1e-20)) < _SIGNIFICANCE
    )


def impute(y: Array, seasons: Sequence[int]) -> Array:
    """`y` with each NaN replaced: a straight line through the adjusted series, with the seasons put back.

    The seasonal pattern and the stand-ins depend on each other, so they are estimated in turn.
    """
    unknown = np.isnan(y)
    if not unknown.any():
        return y
    present = [season for season in seasons if has_season(y, season)]
    if not present:
        return _interpolated(y)
    multiplies = np.nanmin(y) > 0
    values = np.log(y) if multiplies else y
    whole = _interpolated(values)
    for _ in range(_ROUNDS):
        pattern = np.zeros(len(y))
        for season in present:
            pattern += cycle(seasonal_indices(whole - pattern, season, False), 0, len(y))
        whole = _interpolated(values - pattern) + pattern
    stand_ins = np.exp(whole) if multiplies else whole
    return np.where(unknown, np.maximum(stand_ins, 0) if np.nanmin(y) >= 0 else stand_ins, y)


def _interpolated(y: Array) -> Array:
    known = np.flatnonzero(~np.isnan(y))
    return np.interp(np.arange(len(y)), known, y[known])
