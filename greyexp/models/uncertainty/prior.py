"""What other series say about the uncertainty of this one, before any model's errors are seen."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.models.learned.inputs import FEWEST_POINTS
from greyexp.models.learned.model import forecast_quantiles
from greyexp.models.uncertainty.sizes import ErrorSizes
from greyexp.numerics.arrays import Array, lift_from_zero

_DEGREES = 4  # of the Student's t by which a width becomes a scale
_REFERENCE_TAILS = np.array([0.1, 0.025])
_ROUNDING_NOISE = 1e-9
# A series that has never moved is treated as if one of its changes had been this share of its
# level.
_UNSEEN_CHANGE = 0.1
# The pretrained quantiles are cut off at zero, which must not leave one side of an interval without
# room.
_LEAST_SHARE = 0.3
# A scale counts as at least this share of the prior's, so that a lucky model keeps some width.
_LEAST_RATIO = 0.01
_LONGEST_LAG = 48


class Prior(NamedTuple):
    """Widths and scales are in units of the error sizes."""

    median: Array  # (series, steps), in the data's unit
    scale: Array  # (series, steps)
    widths: Array  # (series, tails, below and above, steps): from the median to each quantile
    changes: Array  # (series, steps): the log of the series' own changes over that many steps, over `scale`
    stated: NDArray[np.bool_]  # (series,): where the pretrained model had nothing to go on


def student(tails: Array, degrees: float = _DEGREES) -> Array:
    """The upper quantiles of Student's t, over its 90% one, so that the degrees change only the tails."""
    from scipy.special import stdtrit

    return stdtrit(degrees, 1 - tails) / stdtrit(degrees, 0.9)


def borrow(adjusted: Array, season: int, horizon: int, tails: Array, sizes: ErrorSizes) -> Prior:
    """The quantiles of `learned` for seasonally adjusted series, shaped (series, points).

    `tails` holds the probability beyond each end of each interval: 0.025 for one of 95%.
    """
    both = np.concatenate([_REFERENCE_TAILS, tails])
    series, length = adjusted.shape
    if length >= FEWEST_POINTS:
        probabilities = np.concatenate([[0.5], both, 1 - both])
        lifts = np.where(sizes.crosses_zero, lift_from_zero(adjusted), 0)
        lifted = list(_after_decay(adjusted, sizes) + lifts)
        quantiles = forecast_quantiles(lifted, horizon, probabilities, season) - lifts[:, None]
    else:
        quantiles = np.broadcast_to(adjusted[:, -1:, None], (series, 1 + 2 * len(both), horizon))
    median = quantiles[:, 0]
    distances = np.abs(quantiles[:, 1:] - median[:, None]) / sizes.by_level(median)[:, None]
    widths = distances.reshape(series, 2, len(both), horizon).swapaxes(1, 2)
    scale = (widths[:, :2].mean(axis=2) / student(_REFERENCE_TAILS)[:, None]).mean(axis=1)

    stated = ~(scale[:, 0] > _ROUNDING_NOISE)
    if stated.any():
        walk = _random_walk(adjusted, sizes) * np.sqrt(np.arange(1, horizon + 1))
        scale[stated] = walk[stated]
        widths[stated] = walk[stated, None, None] * student(both)[:, None, None]
    scale = np.maximum.accumulate(scale, axis=1)
    least = _LEAST_SHARE * scale[:, None, None] * student(tails)[:, None, None]
    changes = np.where(stated[:, None], 0, _changes(adjusted, season, sizes, scale))
    return Prior(median, scale, np.maximum(widths[:, 2:], least), changes, stated)


def _after_decay(adjusted: Array, sizes: ErrorSizes) -> Array:
    """The series with the changes that it made at clearly higher levels shrunk to their size at today's.

    The pretrained model measures by the typical change, which is far too large once 1000 has
    decayed to 4.
    """
    today = sizes.by_level(adjusted[:, -3:].max(axis=1, keepdims=True))
    # The lowest of the three values around each change, so that a spike is no higher level.
    after = np.minimum(adjusted[:, 1:], np.concatenate([adjusted[:, 2:], adjusted[:, -1:]], axis=1))
    shrinkage = np.minimum(1, today / sizes.by_level(np.minimum(adjusted[:, :-1], after)))
    removed = np.diff(adjusted) * (1 - shrinkage)
    shrunk = adjusted.copy()
    shrunk[:, :-1] += removed[:, ::-1].cumsum(axis=1)[:, ::-1]
    return np.maximum(shrunk, adjusted.min(axis=1, keepdims=True))


def log_ratio(scale: Array, prior: Array) -> Array:
    """The log of a scale over the prior's. It is zero where the prior has no scale."""
    ratio = np.divide(scale, prior, out=np.ones(np.broadcast(scale, prior).shape), where=prior > 0)
    return np.log(np.maximum(ratio, _LEAST_RATIO))


def recency(length: int, season: int) -> Array:
    """Weights that fall by a tenth with each point back, and more slowly for a longer season."""
    return (1 - 0.1 / np.sqrt(season)) ** np.arange(length)[::-1]


def _changes(adjusted: Array, season: int, sizes: ErrorSizes, scale: Array) -> Array:
    """How the scatter of changes compares with the prior. The longest lag also stands for later steps."""
    length, horizon = adjusted.shape[1], scale.shape[1]
    lags = max(1, min(horizon, length // 3, _LONGEST_LAG))
    by_level, weights = sizes.by_level(adjusted), np.sqrt(recency(length, season))
    scatter = np.empty((len(adjusted), lags))
    for lag in range(1, lags + 1):
        changes = (adjusted[:, lag:] - adjusted[:, :-lag]) / (
            by_level[:, lag:] / 2 + by_level[:, :-lag] / 2
        )
        shares = weights[lag:] / weights[lag:].sum()
        centred = changes - (shares * changes).sum(axis=1, keepdims=True)
        # Changes over `lag` steps overlap, so their mean takes up about that many of them.
        scatter[:, lag - 1] = (
            (shares * np.square(centred)).sum(axis=1) * (length - lag) / (length - 2 * lag)
        )
    return log_ratio(np.sqrt(scatter), scale[:, :lags])[:, np.minimum(np.arange(horizon), lags - 1)]


def _random_walk(adjusted: Array, sizes: ErrorSizes) -> Array:
    """The scale of one step, from the series' changes and one imagined change."""
    relative = adjusted / sizes.unit
    squares = np.square(np.diff(relative)).sum(axis=1, keepdims=True)
    squares += np.square(_UNSEEN_CHANGE * relative[:, -1:])
    return np.sqrt(squares / adjusted.shape[1]) * sizes.unit / sizes.by_level(adjusted[:, -1:])
