"""The quantiles of `auto`, which need no refit.

The base quantiles blend the pretrained prior with the fit's residuals and its members'
disagreement. Where the series has other readings, the result is a mixture of them all.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from greyexp.models.auto.members import RestoredFit, with_seasons
from greyexp.models.auto.readings import has_other_readings, moves_in_steps, other_readings
from greyexp.models.base.distribution import Distribution, Spread
from greyexp.models.base.fit import Fit
from greyexp.models.learned.model import forecast_quantiles
from greyexp.models.uncertainty.blend import (
    BORROWED,
    ENOUGH_ERRORS,
    WidthInputs,
    blend,
    recent_scale,
    width_inputs,
)
from greyexp.models.uncertainty.mixture import mixed, score_probabilities, shared_share
from greyexp.models.uncertainty.prior import log_ratio, pretrained_prior
from greyexp.models.uncertainty.sizes import ErrorSizes
from greyexp.models.uncertainty.weights import FOR_AUTO, FOR_AUTO_WITHOUT_SEASON
from greyexp.numerics.arrays import Array, lift_from_zero, positions_by
from greyexp.numerics.batching import in_groups, unwrap

AutoFit: TypeAlias = Any  # its module imports this one, so the class is not named here

_LARGEST_RESIDUAL = 4  # at an outlier or a level shift, in mean sizes of the other residuals
_RECENT_DEMANDS = 100
_CYCLE_DEGREES = 10  # of Student's t, for the values of a cycle around their mean


class Group(NamedTuple):
    """Fits that are alike enough to go into one array."""

    positions: list[int]
    paths: Array  # their forecasts, shaped (fits, steps)
    inputs: WidthInputs


def auto_distributions(
    fits: Sequence[AutoFit], horizon: int, probabilities: Array
) -> list[Distribution]:
    """For each fit, the quantiles of its forecast and of the other readings of its series."""

    def of_alike(alike: Sequence[AutoFit], is_mixture: Sequence[bool]) -> list[Distribution]:
        if is_mixture[0]:
            return _mixtures(alike, horizon, probabilities)
        pairs = _base_quantiles(alike, horizon, probabilities)
        return [Distribution(quantiles) for _, quantiles in pairs]

    is_mixture = [has_other_readings(fit.sample, fit.jumps, fit.start) for fit in fits]
    with np.errstate(all="ignore"):
        made = in_groups(of_alike, fits, is_mixture, key=lambda _, flag: flag)
    return [
        _with_floor_and_note(fit, unwrap(distribution))
        for fit, distribution in zip(fits, made, strict=True)
    ]


def _with_floor_and_note(fit: AutoFit, distribution: Distribution) -> Distribution:
    quantiles = distribution.quantiles
    assert quantiles is not None
    if fit.sample.stays_positive:
        quantiles = np.maximum(quantiles, 0)
    has_few_errors = np.isfinite(fit.fitted).sum() < ENOUGH_ERRORS
    return distribution._replace(quantiles=quantiles, note=BORROWED if has_few_errors else None)


def _mixtures(fits: Sequence[AutoFit], horizon: int, probabilities: Array) -> list[Distribution]:
    grid = score_probabilities()
    bases = _base_quantiles(fits, horizon, grid)
    second_opinions = _unrepaired_quantiles(fits, horizon, grid)
    distributions = []
    for fit, (path, base), second_opinion in zip(fits, bases, second_opinions, strict=True):
        readings = other_readings(fit.sample, fit.jumps, fit.start, path)
        quantiles = mixed(base, readings, probabilities, second_opinion)
        distributions.append(Distribution(quantiles, shared=shared_share(base, readings)))
    return distributions


def _base_quantiles(
    fits: Sequence[AutoFit], horizon: int, probabilities: Array
) -> list[tuple[Array, Array]]:
    """Each fit's forecast, and its quantiles if it has read the jumps rightly."""
    # The probabilities 0.1 and 0.9 share the tail 0.1, once rounding noise is gone.
    each_tail = np.minimum(probabilities, 1 - probabilities).round(14)
    tails, tail_rows = np.unique(each_tail, return_inverse=True)
    made = {}
    for positions, paths, inputs in auto_width_inputs(fits, horizon, tails):
        weights = FOR_AUTO if fits[positions[0]].sample.season > 1 else FOR_AUTO_WITHOUT_SEASON
        distances = blend(inputs, tails, weights)[:, tail_rows]
        for position, path, own in zip(positions, paths, distances, strict=True):
            made[position] = path, _quantiles(fits[position], path, own, probabilities)
    return [made[position] for position in range(len(fits))]


def auto_width_inputs(fits: Sequence[AutoFit], horizon: int, tails: Array) -> list[Group]:
    """The forecasts of the fits and the inputs of their intervals, in groups."""

    def layout(fit: AutoFit) -> tuple[int, int, bool]:
        return len(_adjusted_values(fit)), fit.sample.season, fit.sample.signed

    outcomes = type(fits[0]).forecast_parts(fits, horizon)
    member_paths = [np.array([unwrap(path) for path in paths]) for paths in outcomes]
    groups = []
    for positions in positions_by(fits, layout):
        alike = [fits[position] for position in positions]
        members = [member_paths[position] for position in positions]
        paths = np.array([fit.assemble(rows) for fit, rows in zip(alike, members, strict=True)])
        inputs = _with_members(_from_residuals(alike, paths, tails), alike, members, paths)
        groups.append(Group(positions, paths, inputs))
    return groups


def _from_residuals(fits: Sequence[AutoFit], paths: Array, tails: Array) -> WidthInputs:
    season, signed = fits[0].sample.season, fits[0].sample.signed
    adjusted = np.array([_adjusted_values(fit) for fit in fits])
    length = adjusted.shape[1]
    y = np.array([_winsorised(fit)[-length:] for fit in fits])
    fitted = np.array([fit.fitted[-length:] for fit in fits])
    sizes = ErrorSizes.of(y, fitted, season, signed)
    prior = pretrained_prior(adjusted, season, paths.shape[1], tails, sizes)

    # One-step residuals say how large the errors are, and the series' own changes how they grow.
    scale, count = recent_scale(y, fitted, sizes, season)
    at_first_step = log_ratio(scale, prior.scale[:, :1])
    log_error_ratio = at_first_step + prior.log_change_ratio - prior.log_change_ratio[:, :1]
    inputs = width_inputs(y, paths, sizes, prior, log_error_ratio, count)
    season_share = np.array([[min(fit.seasons, default=0) / length] for fit in fits])
    return inputs._replace(season_share=season_share)


def _with_members(
    inputs: WidthInputs, fits: Sequence[AutoFit], members: Sequence[Array], paths: Array
) -> WidthInputs:
    """Add how far the members' forecasts lie from the fit's, and how far that of `learned` does."""
    gap, disagreement = np.zeros(paths.shape), np.zeros(paths.shape)
    for row, (fit, member_paths) in enumerate(zip(fits, members, strict=True)):
        if fit.idle:
            # At a phase that has always been zero the members are overruled, and do not disagree.
            member_paths = np.where(fit.idle_steps(paths.shape[1]), 0.0, member_paths)
        distances = (member_paths - paths[row]) / inputs.sizes[row]
        disagreement[row] = np.sqrt(fit.weights @ np.square(distances))
        if "learned" in fit.names:
            gap[row] = distances[fit.names.index("learned")]
    return inputs._replace(gap=gap, disagreement=disagreement)


def _quantiles(fit: AutoFit, path: Array, distances: Array, probabilities: Array) -> Array:
    """From the blended distances to quantiles, with what the series' structure adds."""
    if fit.intermittent:
        demands = _demand_quantiles(_adjusted_values(fit)[-_RECENT_DEMANDS:], probabilities)
        return np.repeat(demands[:, None], len(path), axis=1)
    if fit.cycle_length:
        # However far ahead, a cycle's forecast errs no more than the series' mean would.
        unit = np.abs(fit.sample.y).max()  # so that no square overflows
        deviation = unit * np.std(fit.sample.y / unit)
        limit = Spread(np.array([deviation]), _CYCLE_DEGREES).offsets(probabilities)
        distances = np.minimum(distances, np.abs(limit)[:, None])
    below, above = distances[:, 0], distances[:, 1]
    return np.where(probabilities[:, None] < 0.5, path - below, path + above)


def _demand_quantiles(demands: Array, probabilities: Array) -> Array:
    """The empirical quantiles of intermittent demand, with an exponential tail past the largest."""
    # The next of n + 1 values is the largest with a chance of 1 in n + 1.
    beyond = np.maximum(-np.log((len(demands) + 1) * (1 - probabilities)), 0)
    mean_size = demands.sum() / max(int(np.count_nonzero(demands)), 1)
    return np.quantile(demands, probabilities, method="weibull") + beyond * mean_size / 2


def _unrepaired_quantiles(
    fits: Sequence[AutoFit], horizon: int, probabilities: Array
) -> list[Array | None]:
    """For each series that moves in steps, the quantiles of `learned` when it sees those steps."""

    def of_alike(alike: Sequence[AutoFit], in_steps: Sequence[bool]) -> Sequence[Array | None]:
        if not in_steps[0]:
            return [None] * len(alike)
        series, lifts = [], []
        for fit in alike:
            y = _adjusted_with_jumps(fit)
            lift = lift_from_zero(y).item() if fit.sample.signed else 0.0
            series.append(y + lift)
            lifts.append(lift)
        tables = forecast_quantiles(series, horizon, probabilities, alike[0].sample.season)
        return [
            with_seasons(_learned(fit), table - lift)
            for fit, table, lift in zip(alike, tables, lifts, strict=True)
        ]

    in_steps = [
        "learned" in fit.names and moves_in_steps(fit.sample, fit.jumps, fit.start) for fit in fits
    ]
    made = in_groups(of_alike, fits, in_steps, key=lambda fit, flag: (fit.sample.season, flag))
    return [unwrap(table) for table in made]


def _learned(fit: AutoFit) -> Fit:
    return fit.parts[fit.names.index("learned")]


def _adjusted_values(fit: AutoFit) -> Array:
    """The latest values as the members saw them: repaired, and without seasons."""
    member = _learned(fit) if "learned" in fit.names else fit.parts[0]
    if not isinstance(member, RestoredFit):
        return member.sample.y
    values = member.parts[0].sample.y
    return np.exp(values) if member.logged else values


def _adjusted_with_jumps(fit: AutoFit) -> Array:
    """The latest values without seasons, but not repaired."""
    adjusted = _adjusted_values(fit)
    given, repaired = fit.sample.y[-len(adjusted) :], _learned(fit).sample.y
    return given * (adjusted / repaired) if fit.multiplicative else given + (adjusted - repaired)


def _winsorised(fit: AutoFit) -> Array:
    """The data, with each marked point drawn towards its prediction so as not to set the scale."""
    y = fit.sample.y
    residuals = y - fit.fitted
    known = np.isfinite(residuals)
    marked = known & np.isin(np.arange(len(y)), [position for position, _ in fit.marks])
    ordinary = residuals[known & ~marked]
    if not marked.any() or not len(ordinary):
        return y
    limit = _LARGEST_RESIDUAL * np.abs(ordinary).mean()
    return np.where(marked, fit.fitted + np.clip(residuals, -limit, limit), y)
