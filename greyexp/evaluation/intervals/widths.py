"""The distances from forecasts to the ends of their intervals, for many fits at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.intervals.refits import NO_REFITS, Refits
from greyexp.models.base.distribution import Spread
from greyexp.models.base.fit import Fit
from greyexp.models.base.sample import Sample
from greyexp.models.learned.model import season_of
from greyexp.models.uncertainty.blend import (
    BORROWED,
    ENOUGH_ERRORS,
    Clues,
    blend,
    for_any_origin,
    gather,
    recent_scale,
    skewed,
)
from greyexp.models.uncertainty.prior import Prior, borrow, log_ratio
from greyexp.models.uncertainty.sizes import ErrorSizes
from greyexp.models.uncertainty.weights import FOR_OTHER_MODELS
from greyexp.models.wrappers.seasonal import Season
from greyexp.numerics.arrays import Array, positions_by
from greyexp.numerics.decomposition import cycle
from greyexp.numerics.seasons import find_seasons, is_multiplicative, seasonal_patterns

# How firmly a model's errors are believed to grow with the step as the prior's do.
_GROWTH_TRUST = 6
_STEEPEST_GROWTH = 0.5
_LONGEST_CLASSICAL_SEASON = 24

_STATED = (
    "The data are too short or too regular to show how much they can change, so the intervals assume "
    "that one change was a tenth of the last value."
)


class Widths(NamedTuple):
    distances: Array | None  # (levels, below and above, steps)
    note: str | None = None
    shared: float = 0.0  # as in `Distribution`


def blended_widths(
    fits: Sequence[Fit],
    paths: Sequence[Array],
    sources: Sequence[Refits | Spread],
    tails: Array,
    bounds: Bounds,
    stepwise: bool,
    logged: Sequence[bool],
) -> list[Widths]:
    """Widths from the prior and each fit's own errors, which come from its refits or its theory."""
    widths = [Widths(None)] * len(fits)
    for group, clues, stated in clues_by_group(fits, paths, sources, tails, bounds):
        weights = FOR_OTHER_MODELS
        if stepwise:
            clues, weights = for_any_origin(clues, weights)
        distances = blend(clues, tails, weights)
        on_logs = [place for place, position in enumerate(group) if logged[position]]
        if on_logs:
            forecasts = bounds.clip(np.array([paths[group[place]] for place in on_logs]))
            distances[on_logs] = _log_symmetric(distances[on_logs], forecasts)
        few = (clues.error_count[:, 0] < ENOUGH_ERRORS).tolist()
        for position, row, is_stated, has_few in zip(group, distances, stated, few, strict=True):
            note = (_STATED if is_stated else BORROWED) if has_few else None
            widths[position] = Widths(row, note)
    return widths


def clues_by_group(
    fits: Sequence[Fit],
    paths: Sequence[Array],
    sources: Sequence[Refits | Spread],
    tails: Array,
    bounds: Bounds,
) -> list[tuple[list[int], Clues, list[bool]]]:
    """For each group of fits that go into one array: their positions, clues, and which priors are stated."""

    def layout(position: int) -> tuple[object, ...]:
        fit, source = fits[position], sources[position]
        origins = source.origins if isinstance(source, Refits) else None
        return (
            len(fit.sample.y),
            fit.sample.season,
            fit.sample.signed,
            len(paths[position]),
            origins,
        )

    groups = []
    for group in positions_by(range(len(fits)), layout):
        forecasts = bounds.clip(np.array([paths[position] for position in group]))
        alike = [fits[position] for position in group]
        clues, prior = _clues(
            alike, forecasts, [sources[position] for position in group], tails, bounds
        )
        groups.append((group, clues, prior.stated.tolist()))
    return groups


def _clues(
    fits: Sequence[Fit],
    forecasts: Array,
    sources: Sequence[Refits | Spread],
    tails: Array,
    bounds: Bounds,
) -> tuple[Clues, Prior]:
    season, horizon = fits[0].sample.season, forecasts.shape[1]
    y, fitted = np.array([fit.sample.y for fit in fits]), np.array([fit.fitted for fit in fits])
    sizes = ErrorSizes.of(y, fitted, season, fits[0].sample.signed)
    refits = [source for source in sources if isinstance(source, Refits)]
    reach = max(horizon, (refits or [NO_REFITS])[0].forecasts.shape[1])
    prior, median, season_share = _seasonal_prior(fits, y, reach, tails, sizes)
    if refits:
        past = bounds.clip(np.array([source.forecasts for source in refits]))
        excess, count = _excess_of_refits(y, refits[0].origins, past, sizes, prior.scale)
    else:
        scale, count = recent_scale(y, fitted, sizes, season)
        theory = np.array([source.scales for source in sources if isinstance(source, Spread)])
        growth = np.divide(theory, theory[:, :1], out=np.ones_like(theory), where=theory[:, :1] > 0)
        excess = log_ratio(scale * growth, prior.scale)
    clues = gather(y, forecasts, sizes, prior, excess, count)
    gap = (bounds.clip(median[:, :horizon]) - forecasts) / clues.sizes
    return clues._replace(gap=gap, season_share=season_share), prior


def _seasonal_prior(
    fits: Sequence[Fit], y: Array, horizon: int, tails: Array, sizes: ErrorSizes
) -> tuple[Prior, Array, Array]:
    """The prior of the adjusted series, its median with the season put back, and that season's share."""
    season = fits[0].sample.season
    if season == 1:
        prior = borrow(y, season, horizon, tails, sizes)
        return prior, prior.median, np.zeros((1, 1))
    patterns = [_seasonal_pattern(fit.sample, horizon) for fit in fits]
    adjusted = np.array([pattern.remove(row) for pattern, row in zip(patterns, y, strict=True)])
    prior = borrow(adjusted, season, horizon, tails, sizes)
    restored = [
        pattern.restore(row, y.shape[1])
        for pattern, row in zip(patterns, prior.median, strict=True)
    ]
    is_adjusted = np.array([[len(pattern.indices) > 1] for pattern in patterns])
    return prior, np.array(restored), is_adjusted * season / y.shape[1]


def _seasonal_pattern(sample: Sample, horizon: int) -> Season:
    """The classical indices, which are quick. Long or several seasons need the methods of `auto`."""
    length = len(sample.y)
    testable = [season for season in sample.seasons if length >= 2 * season]
    if max(testable, default=1) <= _LONGEST_CLASSICAL_SEASON:
        return season_of(sample)
    seasons = find_seasons(np.log(sample.y) if sample.y.min() > 0 else sample.y, testable)
    if not seasons:
        return Season(np.zeros(1))
    multiplicative = is_multiplicative(sample.y, seasons)
    patterns = seasonal_patterns(np.log(sample.y) if multiplicative else sample.y, seasons)
    total = np.sum(
        [np.append(part.past, cycle(part.ahead, 0, horizon)) for part in patterns], axis=0
    )
    return Season(np.exp(total) if multiplicative else total, multiplicative)


def _excess_of_refits(
    y: Array, origins: tuple[int, ...], past: Array, sizes: ErrorSizes, prior_scale: Array
) -> tuple[Array, Array]:
    """The log of the errors over the prior's scale, as a line in the log of the step, and their count."""
    series, _, steps = past.shape
    if not origins:
        return np.zeros_like(prior_scale), np.zeros((series, 1))
    targets = (np.array(origins)[:, None] + np.arange(steps)).ravel()
    flat = past.reshape(series, -1)
    errors = (y[:, np.minimum(targets, y.shape[1] - 1)] - flat) / sizes.at(flat, targets)
    errors = errors.reshape(past.shape)
    counts = np.isfinite(errors).sum(axis=1)
    # One refit that went astray would set a root mean square alone. For normal errors, this equals
    # it.
    scales = np.sqrt(np.pi / 2) * np.nansum(np.abs(errors), axis=1) / np.maximum(counts, 1)
    ratios = log_ratio(scales, prior_scale[:, :steps])

    # Errors h steps ahead from neighbouring origins overlap, so h of them count as one.
    weights = counts / np.arange(1, steps + 1)
    shares = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    log_steps = np.log(np.arange(1, prior_scale.shape[1] + 1))
    centred = log_steps - (shares * log_steps[:steps]).sum(axis=1, keepdims=True)
    seen = centred[:, :steps]
    slope = (weights * seen * ratios).sum(axis=1) / (
        (weights * np.square(seen)).sum(axis=1) + _GROWTH_TRUST
    )
    line = np.clip(slope, -_STEEPEST_GROWTH, _STEEPEST_GROWTH)[:, None] * centred
    mean_ratio = (shares * np.exp(ratios - line[:, :steps])).sum(axis=1, keepdims=True)
    count = counts[:, :1]
    return np.log(np.where(count > 0, mean_ratio, 1)) + line, count


def _log_symmetric(distances: Array, forecasts: Array) -> Array:
    """Intervals of the same width, whose ends are the forecast divided and multiplied by one factor."""
    half_widths = np.broadcast_to(distances.mean(axis=2, keepdims=True), distances.shape)
    return skewed(half_widths, np.where(forecasts > 0, forecasts, np.inf)[:, None, None], 1.0)
