"""Blends the prior with a model's own errors, into the distances from forecasts to quantiles."""

from typing import NamedTuple

import numpy as np

from greyexp.models.uncertainty.prior import Prior, recency, student
from greyexp.models.uncertainty.sizes import ErrorSizes
from greyexp.numerics.arrays import Array

ENOUGH_ERRORS = 5  # with fewer, the user gets this note:
BORROWED = (
    "The data are too short for this model to measure enough of its own errors, so the intervals "
    "are borrowed, wholly or in part, from what the pretrained model knows of other series."
)
# Real series seldom show in their past all that the prior allows for. Their usual log ratio to it:
_USUAL_LOG_RATIO = -0.5
# Few of the forecasts that the weights were fitted to go further, so the step's effects stop here.
_FARTHEST_STEP = 18
# The score hardly depends on these, so they are assumed and not fitted.
_DEGREES = 8  # of Student's t
_HALF_COUNT = 6  # this many errors get half of their full weight
# The log of the factor by which a scale may pass that of the model's errors: a constant, a term
# over the number of errors, and a term times the season's share.
_MOST_ABOVE_ERRORS = 0.6
_SLACK_FOR_FEW_ERRORS = 3
_SLACK_FOR_FEW_CYCLES = 2
_NORMAL_90 = 1.28  # turns a standard deviation into a scale


class WidthInputs(NamedTuple):
    """All that the widths of some intervals depend on. The arrays broadcast to (series, steps).

    Scales and distances are in units of `sizes`.
    """

    prior_scale: Array
    prior_widths: Array  # (series, tails, below and above, steps)
    steps: Array  # how far ahead each forecast is
    log_change_ratio: Array  # the log of the series' own changes over the prior's scale
    length: Array  # of the series
    season_share: Array  # the length of the season that was taken out, over the series' length
    log_error_ratio: Array  # the log of the model's own error scale over the prior's scale
    error_count: Array  # how many errors that rests on
    gap: Array  # the prior's median minus the forecast
    disagreement: Array  # among the members, for a model that has some
    sizes: Array  # of the errors, as `ErrorSizes` expects them, in the data's unit
    distance_to_zero: Array  # from the forecast; infinite for a series that may cross zero


class Weights(NamedTuple):
    """How much each input counts. tests/benchmarks/intervals.py fits these by the pinball loss."""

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


def width_inputs(
    y: Array,
    forecasts: Array,
    sizes: ErrorSizes,
    prior: Prior,
    log_error_ratio: Array,
    error_count: Array,
) -> WidthInputs:
    """The inputs for forecasts shaped (series, steps).

    The gap, the disagreement and the season's share are zero, for the caller to replace.
    """
    horizon = forecasts.shape[1]
    at_forecasts = sizes.at(forecasts, y.shape[1] + np.arange(horizon))
    stays_positive = ~sizes.crosses_zero & (forecasts >= 0)
    return WidthInputs(
        prior_scale=prior.scale[:, :horizon],
        prior_widths=prior.widths[..., :horizon],
        steps=np.minimum(np.arange(1.0, horizon + 1), _FARTHEST_STEP)[None],
        log_change_ratio=prior.log_change_ratio[:, :horizon],
        length=np.full((1, 1), y.shape[1]),
        season_share=np.zeros((1, 1)),
        log_error_ratio=log_error_ratio[:, :horizon],
        error_count=error_count,
        gap=np.zeros((1, 1)),
        disagreement=np.zeros((1, 1)),
        sizes=at_forecasts,
        distance_to_zero=np.where(stays_positive, sizes.level(forecasts) / at_forecasts, np.inf),
    )


def blend(inputs: WidthInputs, tails: Array, weights: Weights) -> Array:
    """The distances from the forecasts to their quantiles, in the data's unit.

    They are shaped (series, tails, below and above, steps).
    """
    standard = student(tails, _DEGREES)[:, None, None]

    # The shape lies between the prior's own quantiles and those of Student's t.
    from_prior = weights.prior_tails * inputs.prior_widths
    from_student = (1 - weights.prior_tails) * standard * inputs.prior_scale[:, None, None]
    widths = (from_prior + from_student) * np.exp(_log_factor(inputs, weights))[:, None, None]

    widths = np.hypot(widths, standard * _scale_between_forecasts(inputs, weights)[:, None])
    widths = skewed(widths, inputs.distance_to_zero[:, None, None], weights.skew)
    return widths * inputs.sizes[:, None, None]


def _log_factor(inputs: WidthInputs, weights: Weights) -> Array:
    """The log of the factor on the prior's scale."""
    # The scale moves towards the series' own changes, and then towards the model's own errors.
    by_changes = weights.changes * (inputs.log_change_ratio - _USUAL_LOG_RATIO)
    unexplained = inputs.log_error_ratio - _USUAL_LOG_RATIO - by_changes
    trust = inputs.error_count / (inputs.error_count + _HALF_COUNT) * inputs.steps**-weights.fading
    full_weight = np.where(unexplained > 0, weights.larger_errors, weights.smaller_errors)
    by_errors = trust * full_weight * unexplained

    by_step = weights.widening_by_step * np.log(inputs.steps)
    by_season = weights.widening_for_season * inputs.season_share
    by_length = weights.widening_when_short / inputs.length + by_season
    proposed = by_changes + by_errors + weights.widening + by_step + by_length

    # The prior knows nothing of drivers or cycles, so it may not overrule far smaller errors.
    for_few_errors = _SLACK_FOR_FEW_ERRORS / np.maximum(inputs.error_count, 1e-9)
    slack = for_few_errors + _SLACK_FOR_FEW_CYCLES * inputs.season_share
    return np.minimum(proposed, inputs.log_error_ratio + _MOST_ABOVE_ERRORS + slack)


def _scale_between_forecasts(inputs: WidthInputs, weights: Weights) -> Array:
    """Forecasts that differ cannot all be right. Shaped (series, below and above, steps)."""
    # A model that has erred less than the prior expects has less reason to heed the prior's median.
    log_discount = np.minimum(inputs.log_error_ratio - _USUAL_LOG_RATIO, 0)
    gap = inputs.gap * np.exp(np.where(inputs.error_count > 0, log_discount, 0))
    faces_prior = np.stack([inputs.gap < 0, inputs.gap > 0], axis=1)
    from_gap = gap[:, None] * faces_prior * weights.gap
    return np.hypot(from_gap, weights.disagreement * inputs.disagreement[:, None])


def for_any_origin(inputs: WidthInputs, weights: Weights) -> tuple[WidthInputs, Weights]:
    """The inputs and weights of an interval that will be used at later origins too.

    The gap to the prior's median is another at each origin, so the usual gap stands in for it:
    the part of the model's errors that the scale leaves out. It enters as a disagreement, which
    widens both sides.
    """
    has_errors = inputs.error_count > 0
    expected = np.exp(_log_factor(inputs, weights)) / _NORMAL_90
    unexplained_variance = np.exp(2 * inputs.log_error_ratio) - np.square(expected)
    usual_gap = np.sqrt(np.maximum(unexplained_variance, 0)) * inputs.prior_scale
    replaced = inputs._replace(
        gap=np.where(has_errors, 0.0, inputs.gap),
        disagreement=np.where(has_errors, usual_gap, 0.0),
    )
    return replaced, weights._replace(disagreement=_NORMAL_90)


def skewed(widths: Array, distance_to_zero: Array, share: float) -> Array:
    """Move intervals upwards, the more so the nearer they come to zero.

    `widths` is shaped (…, below and above, steps). With a `share` of one, equal widths keep their
    sum and become symmetric on a logarithmic scale.
    """
    # This is √(distance² + widths²) − distance, without overflow.
    shift = widths * np.tanh(np.arcsinh(widths / distance_to_zero) / 2)
    below_and_above = np.array([[-1.0], [1.0]])
    return widths + share * shift * below_and_above


def recent_scale(y: Array, fitted: Array, sizes: ErrorSizes, season: int) -> tuple[Array, Array]:
    """For each series, the root mean square of its one-step residuals, and their number.

    The residuals are in units of `sizes`, and recent ones count more.
    """
    known = np.isfinite(fitted)
    residuals = (y - fitted) / sizes.at(fitted, np.arange(y.shape[1]))
    squares = np.where(known, np.square(residuals), 0)
    weights = np.where(known, recency(y.shape[1], season), 0)
    total = np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    mean_square = (weights * squares).sum(axis=1, keepdims=True) / total
    return np.sqrt(mean_square), known.sum(axis=1, keepdims=True)
