"""Joins the prior and a model's own errors into the distances from its forecasts to their quantiles."""

from typing import NamedTuple

import numpy as np

from greyexp.models.uncertainty.prior import Prior, recency, student
from greyexp.models.uncertainty.sizes import ErrorSizes
from greyexp.numerics.arrays import Array

ENOUGH_ERRORS = 5
BORROWED = (
    "The data are too short for this model to measure enough of its own errors, so the intervals are "
    "borrowed, wholly or in part, from what the pretrained model knows of other series."
)
# Real series seldom show in their past all that the prior allows for. Their usual log ratio to it:
_USUAL_RATIO = -0.5
# Few of the forecasts that the weights were fitted to go past this step, so the step's effects stop
# there.
_FARTHEST_STEP = 18
# The score hardly depends on these three, so they are stated and not fitted.
_DEGREES = 8  # of Student's t
_HALF_COUNT = 6  # this many errors get half of their full weight
_MOST_ABOVE_ERRORS = (
    0.6  # the log of the largest factor by which the scale may pass that of many errors
)
_NORMAL_90 = (
    1.28  # turns a standard deviation into a scale, which is the distance to the 90% quantile
)


class Clues(NamedTuple):
    """All that is known about the errors of some forecasts. Arrays broadcast to (series, steps).

    Scales and distances are in units of the error sizes.
    """

    prior_scale: Array
    prior_widths: Array  # (series, tails, below and above, steps)
    steps: Array  # how far ahead each forecast is
    changes: Array  # the log of the series' own changes over the prior's scale
    length: Array  # of the series
    season_share: Array  # the length of the season that was taken out, over the series'
    excess: Array  # the log of the model's own error scale over the prior's
    error_count: Array  # how many errors that rests on
    gap: Array  # the prior's median minus the forecast
    disagreement: Array  # among the members, for a model that has some
    sizes: Array  # in the data's unit
    room: Array  # the distance down to zero, or infinity for a series that may cross it


class Weights(NamedTuple):
    """How much each clue counts. tests/benchmarks/intervals.py fits these by the pinball loss."""

    widening: float  # the log of a factor on every scale
    widening_by_step: float  # times the log of the step
    widening_when_short: float  # divided by the length
    larger_errors: float  # the full weight of errors that are larger than the prior expects
    smaller_errors: float  # and of those that are smaller
    fading: float  # those weights fall as this power of the step
    gap: float  # widens the side that faces the prior's median
    prior_tails: float  # how far the prior's quantiles replace those of Student's t, from 0 to 1
    skew: float  # for a series that stays above zero: 0 adds none, and 1 that of a logarithm
    widening_for_season: float = 0.0  # times the season's share: few cycles are adjusted too well
    disagreement: float = 0.0  # for a model that has members
    changes: float = 0.0  # the weight of the series' own changes, which `auto` has in its residuals


def gather(
    y: Array, forecasts: Array, sizes: ErrorSizes, prior: Prior, excess: Array, count: Array
) -> Clues:
    """The clues for forecasts shaped (series, steps), as yet without a gap or a disagreement."""
    horizon = forecasts.shape[1]
    at_forecasts = sizes.at(forecasts, y.shape[1] + np.arange(horizon))
    stays_positive = ~sizes.crosses_zero & (forecasts >= 0)
    return Clues(
        prior_scale=prior.scale[:, :horizon],
        prior_widths=prior.widths[..., :horizon],
        steps=np.minimum(np.arange(1.0, horizon + 1), _FARTHEST_STEP)[None],
        changes=prior.changes[:, :horizon],
        length=np.full((1, 1), y.shape[1]),
        season_share=np.zeros((1, 1)),
        excess=excess[:, :horizon],
        error_count=count,
        gap=np.zeros((1, 1)),
        disagreement=np.zeros((1, 1)),
        sizes=at_forecasts,
        room=np.where(stays_positive, sizes.level(forecasts) / at_forecasts, np.inf),
    )


def blend(clues: Clues, tails: Array, weights: Weights) -> Array:
    """The distances to the quantiles in the data's unit, shaped (series, tails, below and above, steps)."""
    standard = student(tails, _DEGREES)[:, None, None]
    prior_scale = clues.prior_scale[:, None, None]

    # The shape: between Student's t and the prior's own quantiles.
    shape = (
        weights.prior_tails * clues.prior_widths
        + (1 - weights.prior_tails) * standard * prior_scale
    )

    widths = shape * np.exp(_log_factor(clues, weights))[:, None, None]

    # Forecasts that differ cannot all be right.
    faces_prior = np.stack([clues.gap < 0, clues.gap > 0], axis=1)
    # A model that has erred less than the prior expects has less reason to heed the prior's median.
    gap = clues.gap * np.exp(np.minimum(clues.excess - _USUAL_RATIO, 0) * (clues.error_count > 0))
    from_gap = gap[:, None] * faces_prior * weights.gap
    doubt = np.hypot(from_gap, weights.disagreement * clues.disagreement[:, None])
    widths = np.hypot(widths, standard * doubt[:, None])

    return skewed(widths, clues.room[:, None, None], weights.skew) * clues.sizes[:, None, None]


def _log_factor(clues: Clues, weights: Weights) -> Array:
    """The prior's scale moves towards the series' own changes, and then towards the model's own errors."""
    moved = weights.changes * (clues.changes - _USUAL_RATIO)

    surprise = clues.excess - _USUAL_RATIO - moved
    trust = clues.error_count / (clues.error_count + _HALF_COUNT) * clues.steps**-weights.fading
    moved = (
        moved
        + trust * np.where(surprise > 0, weights.larger_errors, weights.smaller_errors) * surprise
    )

    by_step = weights.widening_by_step * np.log(clues.steps)
    by_length = (
        weights.widening_when_short / clues.length
        + weights.widening_for_season * clues.season_share
    )
    proposed = moved + weights.widening + by_step + by_length

    # The prior knows nothing of drivers or cycles, so it may not overrule errors that are far
    # smaller. Few errors, or those of few cycles, get some slack.
    slack = 3 / np.maximum(clues.error_count, 1e-9) + 2 * clues.season_share
    return np.minimum(proposed, clues.excess + _MOST_ABOVE_ERRORS + slack)


def for_any_origin(clues: Clues, weights: Weights) -> tuple[Clues, Weights]:
    """Clues for an interval that will also be used at later origins, where the gap to the prior is another.

    The usual gap stands in for this origin's: the part of the model's errors that the scale leaves
    out.
    """
    has_errors = clues.error_count > 0
    expected = np.exp(_log_factor(clues, weights)) / _NORMAL_90
    unexpected = np.sqrt(np.maximum(np.exp(2 * clues.excess) - np.square(expected), 0)) * has_errors
    replaced = clues._replace(
        gap=clues.gap * ~has_errors, disagreement=unexpected * clues.prior_scale
    )
    return replaced, weights._replace(disagreement=_NORMAL_90)


def skewed(widths: Array, room: Array, share: float) -> Array:
    """Move intervals upwards, the more so the nearer they come to zero, which is `room` below the forecast.

    With a `share` of one, equal widths keep their sum and become symmetric on a logarithmic scale.
    """
    shift = widths * np.tanh(
        np.arcsinh(widths / room) / 2
    )  # √(room² + widths²) − room, without overflow
    return widths + share * shift * np.array([[-1.0], [1.0]])


def recent_scale(y: Array, fitted: Array, sizes: ErrorSizes, season: int) -> tuple[Array, Array]:
    """The root mean square of one-step residuals in units of their sizes, and their number, for each series.

    Recent ones count more.
    """
    positions = np.arange(y.shape[1])
    known = np.isfinite(fitted)
    squares = np.where(known, np.square((y - fitted) / sizes.at(fitted, positions)), 0)
    weights = known * recency(y.shape[1], season)
    total = np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    return np.sqrt((weights * squares).sum(axis=1, keepdims=True) / total), known.sum(
        axis=1, keepdims=True
    )
