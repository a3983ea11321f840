"""The distances from forecasts to the ends of their intervals, for many fits at once.

A short series shows too few errors of its own. So models/uncertainty/ blends them with a prior: the
widths that a pretrained model gives for the same series. This file gathers what that blend needs.
Arrays have a row for each series.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.intervals.refits import Refits
from greyexp.models.base.distribution import Spread
from greyexp.models.base.fit import Fit
from greyexp.models.base.sample import Sample
from greyexp.models.learned.model import season_of
from greyexp.models.uncertainty.blend import (
    BORROWED,
    ENOUGH_ERRORS,
    WidthInputs,
    blend,
    for_any_origin,
    recent_scale,
    skewed,
    width_inputs,
)
from greyexp.models.uncertainty.prior import Prior, log_ratio, pretrained_prior
from greyexp.models.uncertainty.sizes import ErrorSizes
from greyexp.models.uncertainty.weights import FOR_OTHER_MODELS
from greyexp.models.wrappers.seasonal import Season
from greyexp.numerics.arrays import Array, positions_by
from greyexp.numerics.decomposition import cycle
from greyexp.numerics.seasons import find_seasons, is_multiplicative, seasonal_patterns

# How firmly a model's errors are believed to grow with the step as the prior's do.
_GROWTH_TRUST = 6
_STEEPEST_GROWTH = 0.5  # the most that they may grow faster or slower, as a power of the step
_LONGEST_CLASSICAL_SEASON = 24
_RMS_OVER_MEAN_SIZE = np.sqrt(np.pi / 2)  # of normal errors
_TINY = 1e-300  # stands in for a divisor of zero

_FALLBACK = (
    "The data are too short or too regular to show how much they can change, so the intervals "
    "assume that one change was a tenth of the last value."
)


class Widths(NamedTuple):
    """How far the ends of a forecast's intervals lie from it. Without any, the note may say why."""

    distances: Array | None  # (levels, below and above, steps)
    note: str | None = None
    shared: float = 0.0  # the share of the variance that is common to all steps


class _SeasonalPrior(NamedTuple):
    prior: Prior  # of the seasonally adjusted series
    median: Array  # the prior's, with the season put back
    season_share: Array  # the length of the season that was taken out, over that of the series


def blended_widths(
    fits: Sequence[Fit],
    paths: Sequence[Array],
    sources: Sequence[Refits | Spread],
    tails: Array,
    bounds: Bounds,
    stepwise: bool,
    logged: Sequence[bool],
) -> list[Widths]:
    """Widths from the prior and each fit's own errors, which come from its refits or its theory.

    `stepwise` says that the widths will also serve at later origins. `logged` says for each fit
    whether it was made on logarithms.
    """
    widths = [Widths(None)] * len(fits)
    for group, inputs, is_fallback in width_inputs_by_group(fits, paths, sources, tails, bounds):
        weights = FOR_OTHER_MODELS
        if stepwise:
            inputs, weights = for_any_origin(inputs, weights)
        distances = blend(inputs, tails, weights)

        logged_rows = [row for row, position in enumerate(group) if logged[position]]
        if logged_rows:
            forecasts = bounds.clip(np.array([paths[group[row]] for row in logged_rows]))
            distances[logged_rows] = _log_symmetric(distances[logged_rows], forecasts)

        has_few_errors = (inputs.error_count[:, 0] < ENOUGH_ERRORS).tolist()
        for row, position in enumerate(group):
            note = None
            if has_few_errors[row]:
                note = _FALLBACK if is_fallback[row] else BORROWED
            widths[position] = Widths(distances[row], note)
    return widths


def width_inputs_by_group(
    fits: Sequence[Fit],
    paths: Sequence[Array],
    sources: Sequence[Refits | Spread],
    tails: Array,
    bounds: Bounds,
) -> list[tuple[list[int], WidthInputs, list[bool]]]:
    """The inputs of the blend, for each group of fits that go into one array.

    A group comes as its fits' positions, their inputs, and for each fit whether its prior is a mere
    assumption, because the pretrained model had nothing to go on.
    """

    def shape_of(position: int) -> tuple[object, ...]:
        sample, source = fits[position].sample, sources[position]
        origins = source.origins if isinstance(source, Refits) else None
        return len(sample.y), sample.season, sample.signed, len(paths[position]), origins

    groups = []
    for group in positions_by(range(len(fits)), shape_of):
        alike = [fits[position] for position in group]
        forecasts = bounds.clip(np.array([paths[position] for position in group]))
        own_sources = [sources[position] for position in group]
        inputs, prior = _width_inputs_of(alike, forecasts, own_sources, tails, bounds)
        groups.append((group, inputs, prior.is_fallback.tolist()))
    return groups


def _width_inputs_of(
    fits: Sequence[Fit],
    forecasts: Array,
    sources: Sequence[Refits | Spread],
    tails: Array,
    bounds: Bounds,
) -> tuple[WidthInputs, Prior]:
    season, horizon = fits[0].sample.season, forecasts.shape[1]
    y = np.array([fit.sample.y for fit in fits])
    fitted = np.array([fit.fitted for fit in fits])
    sizes = ErrorSizes.of(y, fitted, season, fits[0].sample.signed)
    # The sources of one group are all refits, or all spreads.
    refits = [source for source in sources if isinstance(source, Refits)]
    spreads = [source for source in sources if isinstance(source, Spread)]
    steps = max(horizon, refits[0].forecasts.shape[1]) if refits else horizon
    prior, median, season_share = _seasonal_prior(fits, y, steps, tails, sizes)

    if refits:
        past = bounds.clip(np.array([own.forecasts for own in refits]))
        log_error_ratio, count = _log_error_ratio_of_refits(
            y, refits[0].origins, past, sizes, prior.scale
        )
    else:
        scale, count = recent_scale(y, fitted, sizes, season)
        log_error_ratio = log_ratio(scale * _growth_of_spreads(spreads), prior.scale)
    inputs = width_inputs(y, forecasts, sizes, prior, log_error_ratio, count)
    gap = (bounds.clip(median[:, :horizon]) - forecasts) / inputs.sizes
    return inputs._replace(gap=gap, season_share=season_share), prior


def _seasonal_prior(
    fits: Sequence[Fit], y: Array, horizon: int, tails: Array, sizes: ErrorSizes
) -> _SeasonalPrior:
    season, length = fits[0].sample.season, y.shape[1]
    if season == 1:
        prior = pretrained_prior(y, season, horizon, tails, sizes)
        return _SeasonalPrior(prior, prior.median, np.zeros((1, 1)))
    patterns = [_seasonal_pattern(fit.sample, horizon) for fit in fits]
    adjusted = np.array([pattern.remove(row) for pattern, row in zip(patterns, y, strict=True)])
    prior = pretrained_prior(adjusted, season, horizon, tails, sizes)
    medians = [
        pattern.restore(row, length) for pattern, row in zip(patterns, prior.median, strict=True)
    ]
    has_season = np.array([[pattern.is_present] for pattern in patterns])
    return _SeasonalPrior(prior, np.array(medians), np.where(has_season, season / length, 0.0))


def _seasonal_pattern(sample: Sample, horizon: int) -> Season:
    """The classical indices, which are quick. Long or several seasons need `auto`'s methods."""
    y = sample.y
    testable = [season for season in sample.seasons if len(y) >= 2 * season]
    if max(testable, default=1) <= _LONGEST_CLASSICAL_SEASON:
        return season_of(sample)
    seasons = find_seasons(np.log(y) if y.min() > 0 else y, testable)
    if not seasons:
        return Season.absent()
    multiplicative = is_multiplicative(y, seasons)
    patterns = seasonal_patterns(np.log(y) if multiplicative else y, seasons)
    # The patterns change over time, so the indices cover the whole series and its forecast.
    extended = [np.append(pattern.past, cycle(pattern.ahead, 0, horizon)) for pattern in patterns]
    total = np.sum(extended, axis=0)
    return Season(np.exp(total) if multiplicative else total, multiplicative)


def _growth_of_spreads(spreads: Sequence[Spread]) -> Array:
    """Each step's scale over the first step's. It is one where the first is zero."""
    scales = np.array([spread.scales for spread in spreads])
    first = scales[:, :1]
    return np.divide(scales, first, out=np.ones_like(scales), where=first > 0)


def _log_error_ratio_of_refits(
    y: Array, origins: tuple[int, ...], past: Array, sizes: ErrorSizes, prior_scale: Array
) -> tuple[Array, Array]:
    """The refits' log error ratio at every step, and their number of one-step errors."""
    if not origins:
        return np.zeros_like(prior_scale), np.zeros((len(y), 1))
    errors = _scaled_errors(y, origins, past, sizes)
    counts = np.isfinite(errors).sum(axis=1)  # (series, steps)
    # The mean size stands in for the root mean square, which one bad refit would set alone.
    scales = _RMS_OVER_MEAN_SIZE * np.nansum(np.abs(errors), axis=1) / np.maximum(counts, 1)
    ratios = log_ratio(scales, prior_scale[:, : past.shape[2]])
    return _line_in_log_steps(ratios, counts, prior_scale.shape[1]), counts[:, :1]


def _scaled_errors(y: Array, origins: tuple[int, ...], past: Array, sizes: ErrorSizes) -> Array:
    """The errors of the forecasts `past` over their expected sizes: (series, origins, steps)."""
    series, _, steps = past.shape
    positions = (np.array(origins)[:, None] + np.arange(steps)).ravel()
    forecasts = past.reshape(series, -1)
    # Past the end the forecasts are NaN, so any actual value will do.
    actual = y[:, np.minimum(positions, y.shape[1] - 1)]
    return ((actual - forecasts) / sizes.at(forecasts, positions)).reshape(past.shape)


def _line_in_log_steps(ratios: Array, counts: Array, horizon: int) -> Array:
    """Smooth the log `ratios` by a ridge regression on the log of the step, up to `horizon`."""
    steps = ratios.shape[1]
    # Errors h steps ahead from neighbouring origins overlap, so h of them count as one.
    weights = counts / np.arange(1, steps + 1)
    shares = weights / np.maximum(weights.sum(axis=1, keepdims=True), _TINY)
    log_steps = np.log(np.arange(1, horizon + 1))
    centred = log_steps - (shares * log_steps[:steps]).sum(axis=1, keepdims=True)

    seen = centred[:, :steps]
    covariance = (weights * seen * ratios).sum(axis=1)
    variance = (weights * np.square(seen)).sum(axis=1)
    slope = np.clip(covariance / (variance + _GROWTH_TRUST), -_STEEPEST_GROWTH, _STEEPEST_GROWTH)
    line = slope[:, None] * centred

    mean_ratio = (shares * np.exp(ratios - line[:, :steps])).sum(axis=1, keepdims=True)
    intercept = np.log(np.where(counts[:, :1] > 0, mean_ratio, 1))
    return intercept + line


def _log_symmetric(distances: Array, forecasts: Array) -> Array:
    """Intervals of the same width, whose ends are the forecast over and times one factor."""
    half_widths = np.broadcast_to(distances.mean(axis=2, keepdims=True), distances.shape)
    distance_to_zero = np.where(forecasts > 0, forecasts, np.inf)[:, None, None]
    return skewed(half_widths, distance_to_zero, 1.0)
