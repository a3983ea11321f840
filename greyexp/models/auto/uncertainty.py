"""The quantiles of `auto`: the prior, its own residuals and its members' disagreement, with no refit."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from greyexp.models.auto.members import RestoredFit
from greyexp.models.auto.readings import has_other_readings, moves_in_steps, other_readings
from greyexp.models.base.distribution import Distribution, Spread
from greyexp.models.base.fit import Fit
from greyexp.models.learned.model import forecast_quantiles
from greyexp.models.uncertainty.blend import (
    BORROWED,
    ENOUGH_ERRORS,
    Clues,
    blend,
    gather,
    recent_scale,
)
from greyexp.models.uncertainty.mixture import mixed, score_probabilities, shared_share
from greyexp.models.uncertainty.prior import borrow, log_ratio
from greyexp.models.uncertainty.sizes import ErrorSizes
from greyexp.models.uncertainty.weights import FOR_AUTO, FOR_AUTO_WITHOUT_SEASON
from greyexp.numerics.arrays import Array, lift_from_zero, positions_by
from greyexp.numerics.batching import in_groups, unwrap

AutoFit: TypeAlias = Any  # its module imports this one, so the class is not named here

# The residual at an outlier or a level shift counts as at most this many times the other residuals'
# size.
_LARGEST_RESIDUAL = 4
_RECENT_DEMANDS = 100
_CYCLE_DEGREES = 10


def auto_distributions(
    fits: Sequence[AutoFit], horizon: int, probabilities: Array
) -> list[Distribution]:
    """For each fit, the quantiles of its forecast and of the other readings of its series."""

    def of_alike(alike: Sequence[AutoFit], has_rivals: Sequence[bool]) -> list[Distribution]:
        if not has_rivals[0]:
            pairs = _own_quantiles(alike, horizon, probabilities)
            return [Distribution(quantiles) for _, quantiles in pairs]
        made, scores = [], score_probabilities()
        owns, unrepaired = (
            _own_quantiles(alike, horizon, scores),
            _unrepaired(alike, horizon, scores),
        )
        for fit, (path, own), second_opinion in zip(alike, owns, unrepaired, strict=True):
            readings = other_readings(fit.sample, fit.jumps, fit.start, path)
            quantiles = mixed(own, readings, probabilities, second_opinion)
            made.append(Distribution(quantiles, shared=shared_share(own, readings)))
        return made

    doubted = [has_other_readings(fit.sample, fit.jumps, fit.start) for fit in fits]
    with np.errstate(all="ignore"):
        made = in_groups(of_alike, fits, doubted, key=lambda _, has_rivals: has_rivals)
    return [
        _finished(fit, unwrap(distribution)) for fit, distribution in zip(fits, made, strict=True)
    ]


def _finished(fit: AutoFit, distribution: Distribution) -> Distribution:
    """With the floor at zero, and a note if it rests on few errors."""
    assert distribution.quantiles is not None
    quantiles = (
        np.maximum(distribution.quantiles, 0)
        if fit.sample.stays_positive
        else distribution.quantiles
    )
    has_few_errors = np.isfinite(fit.fitted).sum() < ENOUGH_ERRORS
    return distribution._replace(quantiles=quantiles, note=BORROWED if has_few_errors else None)


def _own_quantiles(
    fits: Sequence[AutoFit], horizon: int, probabilities: Array
) -> list[tuple[Array, Array]]:
    """Each fit's forecast, and its quantiles if the series is as the forecast reads it."""
    tails, rows = np.unique(
        np.minimum(probabilities, 1 - probabilities).round(14), return_inverse=True
    )
    made = {}
    for group, paths, clues in auto_clues(fits, horizon, tails):
        weights = FOR_AUTO if fits[group[0]].sample.season > 1 else FOR_AUTO_WITHOUT_SEASON
        for position, path, distances in zip(
            group, paths, blend(clues, tails, weights), strict=True
        ):
            made[position] = path, _quantiles(fits[position], path, distances[rows], probabilities)
    return [made[position] for position in range(len(fits))]


def _unrepaired(fits: Sequence[AutoFit], horizon: int, probabilities: Array) -> list[Array | None]:
    """The quantiles of `learned` for each series that moves in steps, with those left in."""
    made: list[Array | None] = [None] * len(fits)
    repaired = [
        position
        for position, fit in enumerate(fits)
        if "learned" in fit.names and moves_in_steps(fit.sample, fit.jumps, fit.start)
    ]
    for group in positions_by(repaired, lambda position: fits[position].sample.season):
        alike = [fits[repaired[place]] for place in group]
        members = [fit.parts[fit.names.index("learned")] for fit in alike]
        series = [_with_its_jumps(fit, member) for fit, member in zip(alike, members, strict=True)]
        lifts = [
            lift_from_zero(y) * fit.sample.signed for fit, y in zip(alike, series, strict=True)
        ]
        lifted = [y + lift for y, lift in zip(series, lifts, strict=True)]
        tables = forecast_quantiles(lifted, horizon, probabilities, alike[0].sample.season)
        for place, member, table, lift in zip(group, members, tables, lifts, strict=True):
            has_seasons = isinstance(member, RestoredFit)
            made[repaired[place]] = member.assemble([table - lift]) if has_seasons else table - lift
    return made


def _with_its_jumps(fit: AutoFit, member: Fit) -> Array:
    """The latest values as they were given, but without the seasons that `member` had taken out."""
    adjusted = _adjusted(fit)
    given, repaired = fit.sample.y[-len(adjusted) :], member.sample.y
    return given * (adjusted / repaired) if fit.multiplicative else given + (adjusted - repaired)


def auto_clues(
    fits: Sequence[AutoFit], horizon: int, tails: Array
) -> list[tuple[list[int], Array, Clues]]:
    """For each group of fits that go into one array: their positions, their forecasts and the clues."""
    member_paths = type(fits[0]).forecast_parts(fits, horizon)
    groups = []
    for group in positions_by(
        fits, lambda fit: (len(_adjusted(fit)), fit.sample.season, fit.sample.signed)
    ):
        alike = [fits[position] for position in group]
        members = [np.array(list(map(unwrap, member_paths[position]))) for position in group]
        groups.append((group, *_clues(alike, members, tails)))
    return groups


def _clues(fits: Sequence[AutoFit], members: Sequence[Array], tails: Array) -> tuple[Array, Clues]:
    adjusted, season = np.array([_adjusted(fit) for fit in fits]), fits[0].sample.season
    length = adjusted.shape[1]
    y = np.array([_tamed(fit)[-length:] for fit in fits])
    fitted = np.array([fit.fitted[-length:] for fit in fits])
    paths = np.array([fit.assemble(list(rows)) for fit, rows in zip(fits, members, strict=True)])
    sizes = ErrorSizes.of(y, fitted, season, fits[0].sample.signed)
    prior = borrow(adjusted, season, paths.shape[1], tails, sizes)

    # One-step residuals say how large the errors are, and the series' own changes how they grow.
    scale, count = recent_scale(y, fitted, sizes, season)
    excess = log_ratio(scale, prior.scale[:, :1]) + prior.changes - prior.changes[:, :1]
    clues = gather(y, paths, sizes, prior, excess, count)

    gap, disagreement = np.zeros((2, *paths.shape))
    for row, (fit, member_paths) in enumerate(zip(fits, members, strict=True)):
        if fit.idle:
            # In a phase that has always been zero, the members are overruled, so they do not
            # disagree.
            member_paths = member_paths * (fit.assemble(list(np.ones_like(member_paths))) > 0)
        distances = (member_paths - paths[row]) / clues.sizes[row]
        disagreement[row] = np.sqrt(fit.weights @ np.square(distances))
        if "learned" in fit.names:
            gap[row] = distances[fit.names.index("learned")]
    season_share = np.array([[min(fit.seasons, default=0) / length] for fit in fits])
    return paths, clues._replace(gap=gap, disagreement=disagreement, season_share=season_share)


def _quantiles(fit: AutoFit, path: Array, distances: Array, probabilities: Array) -> Array:
    """From the blended distances to quantiles, with what the series' structure adds."""
    if fit.intermittent:
        demands = _demand_quantiles(_adjusted(fit)[-_RECENT_DEMANDS:], probabilities)
        return np.repeat(demands[:, None], len(path), axis=1)
    if fit.cycle_length:
        # However far ahead, a cycle's forecast errs no more than the series' mean would.
        unit = np.abs(fit.sample.y).max()
        deviation = unit * np.std(fit.sample.y / unit)
        limit = Spread(np.array([deviation]), _CYCLE_DEGREES).offsets(probabilities)
        distances = np.minimum(distances, np.abs(limit)[:, None])
    return np.where(probabilities[:, None] < 0.5, path - distances[:, 0], path + distances[:, 1])


def _demand_quantiles(demands: Array, probabilities: Array) -> Array:
    """Intermittent demand is as it has been. Beyond the largest one seen, its tail is exponential."""
    # The next of n + 1 values is the largest with a chance of 1 in n + 1.
    beyond = np.maximum(-np.log((len(demands) + 1) * (1 - probabilities)), 0)
    usual = demands.sum() / max(int(np.count_nonzero(demands)), 1)
    return np.quantile(demands, probabilities, method="weibull") + beyond * usual / 2


def _adjusted(fit: AutoFit) -> Array:
    """The latest values as the members saw them: from the launch on, repaired, and without seasons."""
    member = fit.parts[fit.names.index("learned") if "learned" in fit.names else 0]
    if not isinstance(member, RestoredFit):
        return member.sample.y
    values = member.parts[0].sample.y
    return np.exp(values) if member.logged else values


def _tamed(fit: AutoFit) -> Array:
    """The data, with each marked point drawn in towards its prediction, so that it does not set the scale."""
    y, residuals = fit.sample.y, fit.sample.y - fit.fitted
    marked = np.isin(np.arange(len(y)), [position for position, _ in fit.marks]) & np.isfinite(
        residuals
    )
    ordinary = residuals[np.isfinite(residuals) & ~marked]
    if not marked.any() or not len(ordinary):
        return y
    limit = _LARGEST_RESIDUAL * np.abs(ordinary).mean()
    return np.where(marked, fit.fitted + np.clip(residuals, -limit, limit), y)
