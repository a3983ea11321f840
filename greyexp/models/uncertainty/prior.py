"""What other series say about the uncertainty of this one, before any model's errors are seen."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.models.learned.inputs import FEWEST_POINTS
from greyexp.models.learned.model import forecast_quantiles
from greyexp.models.uncertainty.sizes import ErrorSizes
from greyexp.numerics.arrays import Array, lift_from_zero

_DEGREES = 4  # of the Student's t by which a width becomes a scale
_REFERENCE_TAILS = np.array([0.1, 0.025])  # whose widths give the scale, whatever is asked for
_ROUNDING_NOISE = 1e-9
# A series that has never moved is treated as if one change had been this share of its level.
_UNSEEN_CHANGE = 0.1
# The pretrained quantiles are cut off at zero. Each side of an interval still keeps this share of
# the width that the scale gives it.
_LEAST_SHARE = 0.3
# A scale counts as at least this share of the prior's, so that a lucky model keeps some width.
_LEAST_RATIO = 0.01
_LONGEST_LAG = 48
_POINTS_FOR_TODAYS_LEVEL = 3


class Prior(NamedTuple):
    """The spread that `learned` gives some series. Widths and scales are in error sizes."""

    median: Array  # (series, steps), in the data's unit
    scale: Array  # (series, steps)
    widths: Array  # (series, tails, below and above, steps): from the median to each quantile
    # (series, steps): the log of the series' own changes over that many steps, over `scale`
    log_change_ratio: Array
    # (series,): where `learned` had nothing to go on, so that a random walk is assumed instead
    is_fallback: NDArray[np.bool_]


def student(tails: Array, degrees: float = _DEGREES) -> Array:
    """The upper quantiles of Student's t over its 90% one, so `degrees` sets only the tails."""
    from scipy.special import stdtrit

    return stdtrit(degrees, 1 - tails) / stdtrit(degrees, 0.9)


def log_ratio(scale: Array, prior: Array) -> Array:
    """The log of a scale over the prior's. It is zero where the prior has no scale."""
    ratio = np.divide(scale, prior, out=np.ones(np.broadcast(scale, prior).shape), where=prior > 0)
    return np.log(np.maximum(ratio, _LEAST_RATIO))


def recency(length: int, season: int) -> Array:
    """Weights that fall by a tenth with each point back, and more slowly for a longer season."""
    ages = np.arange(length)[::-1]
    return (1 - 0.1 / np.sqrt(season)) ** ages


def pretrained_prior(
    adjusted: Array, season: int, horizon: int, tails: Array, sizes: ErrorSizes
) -> Prior:
    """The prior of seasonally adjusted series, shaped (series, points).

    `tails` holds the probability beyond each end of each interval: 0.025 for one of 95%.
    """
    all_tails = np.concatenate([_REFERENCE_TAILS, tails])
    median, all_widths = _pretrained_widths(adjusted, season, horizon, all_tails, sizes)
    reference, widths = np.split(all_widths, [len(_REFERENCE_TAILS)], axis=1)
    scale = (reference.mean(axis=2) / student(_REFERENCE_TAILS)[:, None]).mean(axis=1)

    has_spread = scale[:, 0] > _ROUNDING_NOISE  # false for NaN too
    is_fallback = ~has_spread
    standard = student(tails)[:, None, None]
    if is_fallback.any():
        walk = _random_walk_scale(adjusted, sizes) * np.sqrt(np.arange(1, horizon + 1))
        scale[is_fallback] = walk[is_fallback]
        widths[is_fallback] = walk[is_fallback, None, None] * standard

    scale = np.maximum.accumulate(scale, axis=1)
    least_widths = _LEAST_SHARE * scale[:, None, None] * standard
    log_change_ratio = _log_change_ratio(adjusted, season, sizes, scale)
    return Prior(
        median=median,
        scale=scale,
        widths=np.maximum(widths, least_widths),
        log_change_ratio=np.where(is_fallback[:, None], 0, log_change_ratio),
        is_fallback=is_fallback,
    )


def _pretrained_widths(
    adjusted: Array, season: int, horizon: int, tails: Array, sizes: ErrorSizes
) -> tuple[Array, Array]:
    """The median and the widths of `learned`. A series too short for it gets widths of zero."""
    count, length = adjusted.shape
    probabilities = np.concatenate([[0.5], tails, 1 - tails])
    if length >= FEWEST_POINTS:
        lifts = np.where(sizes.crosses_zero, lift_from_zero(adjusted), 0)
        lifted = list(_with_todays_changes(adjusted, sizes) + lifts)
        quantiles = forecast_quantiles(lifted, horizon, probabilities, season) - lifts[:, None]
    else:
        quantiles = np.broadcast_to(adjusted[:, -1:, None], (count, len(probabilities), horizon))
    median = quantiles[:, 0]
    distances = np.abs(quantiles[:, 1:] - median[:, None]) / sizes.by_level(median)[:, None]
    return median, distances.reshape(count, 2, len(tails), horizon).swapaxes(1, 2)


def _with_todays_changes(adjusted: Array, sizes: ErrorSizes) -> Array:
    """The series, with the changes that it made at higher levels shrunk to their size at today's.

    `learned` measures by the typical change, which is far too large once 1000 has decayed to 4.
    """
    today = adjusted[:, -_POINTS_FOR_TODAYS_LEVEL:].max(axis=1, keepdims=True)
    # The lowest of the three values around each change, so that a spike is no higher level.
    two_later = np.concatenate([adjusted[:, 2:], adjusted[:, -1:]], axis=1)
    levels = np.minimum(adjusted[:, :-1], np.minimum(adjusted[:, 1:], two_later))
    kept_shares = np.minimum(1, sizes.by_level(today) / sizes.by_level(levels))
    removed = np.diff(adjusted) * (1 - kept_shares)
    # The last value stays, and each earlier one moves by all that was removed after it.
    shrunk = adjusted.copy()
    shrunk[:, :-1] += removed[:, ::-1].cumsum(axis=1)[:, ::-1]
    return np.maximum(shrunk, adjusted.min(axis=1, keepdims=True))


def _log_change_ratio(adjusted: Array, season: int, sizes: ErrorSizes, scale: Array) -> Array:
    """How the scatter of the series' changes over each number of steps compares with `scale`."""
    length, horizon = adjusted.shape[1], scale.shape[1]
    lags = max(1, min(horizon, length // 3, _LONGEST_LAG))
    by_level = sizes.by_level(adjusted)
    weights = np.sqrt(recency(length, season))
    variances = np.empty((len(adjusted), lags))
    for lag in range(1, lags + 1):
        mean_sizes = by_level[:, lag:] / 2 + by_level[:, :-lag] / 2
        changes = (adjusted[:, lag:] - adjusted[:, :-lag]) / mean_sizes
        shares = weights[lag:] / weights[lag:].sum()
        centred = changes - (shares * changes).sum(axis=1, keepdims=True)
        mean_square = (shares * np.square(centred)).sum(axis=1)
        # Changes over `lag` steps overlap, so their mean takes up about that many of them.
        variances[:, lag - 1] = mean_square * (length - lag) / (length - 2 * lag)
    ratios = log_ratio(np.sqrt(variances), scale[:, :lags])
    # The longest lag also stands for the later steps.
    return ratios[:, np.minimum(np.arange(horizon), lags - 1)]


def _random_walk_scale(adjusted: Array, sizes: ErrorSizes) -> Array:
    """The scale of one step, from the series' changes and one imagined change."""
    relative = adjusted / sizes.unit
    squares = np.square(np.diff(relative)).sum(axis=1, keepdims=True)
    squares += np.square(_UNSEEN_CHANGE * relative[:, -1:])
    return np.sqrt(squares / adjusted.shape[1]) * sizes.unit / sizes.by_level(adjusted[:, -1:])
