"""Intervals around forecasts: which source each fit uses, and the limits that they all keep."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.intervals.refits import Refits
from greyexp.evaluation.intervals.widths import Widths, blended_widths
from greyexp.models.base.distribution import Distribution, Spread
from greyexp.models.base.fit import Fit, distributions_of, forecast_all
from greyexp.models.base.gaps import GappedFit
from greyexp.models.uncertainty.sizes import ErrorSizes
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array, positions_by
from greyexp.numerics.batching import unwrap

Method = Literal["auto", "model", "errors"]
Refitter = Callable[[Sequence[Fit]], Sequence[Refits]]

_FEWEST_POINTS = 3
_TOO_SHORT = f"No intervals for a fit on fewer than {_FEWEST_POINTS} points."
_NONE_OF_ITS_OWN = Note(
    "The model has no intervals of its own here. ", remedy("Use {intervals.method=auto}.")
)
_OVERFLOW = "No intervals: they overflow. Shorten the horizon, or choose another model."
_BELOW_AND_ABOVE = np.array([[-1.0], [1.0]])


class Band(NamedTuple):
    """The intervals of one forecast at all their levels. Without any, the note may say why."""

    bounds: Array | None  # (levels, lower and upper, steps)
    note: str | None = None
    shared: float = 0.0  # the share of the variance that is common to all steps


class _Target(NamedTuple):
    """Forecasts that need intervals, and the forecasts for which the widths are computed.

    The two differ where a fit skips periods, and where every forecast is one step ahead.
    """

    shown: Array  # the forecasts that the user sees
    fit: Fit  # the model's own fit, to a series without skipped periods
    path: Array  # its forecasts
    steps: NDArray[np.int64] | None  # how far past that series each shown one lies, if they differ


def regular_fit(fit: Fit) -> Fit:
    """The model's own fit, where `fit` wraps it to skip holidays or excluded periods."""
    return fit.regular if isinstance(fit, GappedFit) else fit


def tails_of(levels: Sequence[float]) -> Array:
    """The probability beyond each end of each level's interval.

    >>> tails_of([80, 95]).tolist()
    [0.1, 0.025]
    """
    return (100 - np.array(levels, dtype=float)) / 200


def own_distributions(
    fits: Sequence[Fit], paths: Sequence[Array], tails: Array
) -> list[Distribution]:
    """Each fit's distribution of its forecasts, with quantiles at the lower and the upper ends."""
    return distributions_of(fits, [len(path) for path in paths], _probabilities(tails))


def own_source(
    distribution: Distribution, path: Array, tails: Array, method: Method
) -> Widths | Spread | None:
    """What `method` uses of a fit's own distribution: final widths, a spread to blend, or none."""
    if method == "model":
        distribution = distribution.around(path, _probabilities(tails))
    elif method == "errors" or not distribution.is_sound:
        return None
    quantiles = distribution.quantiles
    if quantiles is None or not np.isfinite(quantiles).all():
        return distribution.spread
    lower, upper = quantiles[: len(tails)], quantiles[len(tails) :]
    distances = np.stack([path - lower, upper - path], axis=1)
    return Widths(distances, distribution.note, distribution.shared)


def bands(
    fits: Sequence[Fit],
    paths: Sequence[Array],
    levels: Sequence[float],
    method: Method,
    bounds: Bounds,
    refit: Refitter,
    stepwise: bool = False,
    hold_forecast: bool = True,
) -> list[Band]:
    """The intervals around each fit's forecasts.

    Parameters
    ----------
    fits, paths : sequence
        Each fit, and its forecasts of at least one step.
    levels, method
        As in `Intervals`.
    bounds : Bounds
        The range that the intervals stay within.
    refit : callable
        Gives the refits of some fits. It is asked only for those that need them.
    stepwise : bool, default False
        Whether every forecast is one step ahead, from the values before it.
    hold_forecast : bool, default True
        Stretch an interval to hold its forecast, which may be a mean far from the median. With
        False, its ends are the quantiles themselves.
    """
    tails = tails_of(levels)
    with np.errstate(all="ignore"):
        targets = [_target(fit, path, stepwise) for fit, path in zip(fits, paths, strict=True)]
        distributions = own_distributions(
            [target.fit for target in targets], [target.path for target in targets], tails
        )
        widths = _widths(targets, distributions, tails, method, bounds, refit, stepwise)
        for position, target in enumerate(targets):
            distances = widths[position].distances
            if distances is None:
                continue
            if hold_forecast:
                distances = np.maximum(distances, 0)
            if stepwise:
                logged = distributions[position].logged
                distances = _at_every_step(target, distances, method, logged)
            elif target.steps is not None:
                distances = distances[..., target.steps]
            widths[position] = widths[position]._replace(distances=distances)
        return _around_forecasts(targets, widths, bounds)


def _probabilities(tails: Array) -> Array:
    return np.concatenate([tails, 1 - tails])


def _target(fit: Fit, path: Array, stepwise: bool) -> _Target:
    if not isinstance(fit, GappedFit):
        if stepwise:
            return _Target(path, fit, path[:1], np.arange(len(path)))
        return _Target(path, fit, path, None)
    steps = fit.steps(len(path))
    if stepwise:
        return _Target(path, fit.regular, path[:1], steps)
    with_skipped_periods = unwrap(forecast_all([fit.regular], int(steps.max()) + 1)[0])
    return _Target(path, fit.regular, with_skipped_periods, steps)


def _widths(
    targets: Sequence[_Target],
    distributions: Sequence[Distribution],
    tails: Array,
    method: Method,
    bounds: Bounds,
    refit: Refitter,
    stepwise: bool,
) -> list[Widths]:
    """Each target's widths, from its own quantiles, from its spread or from refits."""
    without_source = Widths(None, _NONE_OF_ITS_OWN if method == "model" else _TOO_SHORT)
    widths = [without_source] * len(targets)
    to_blend: dict[int, Refits | Spread] = {}
    to_refit = []
    for position, target in enumerate(targets):
        source = own_source(distributions[position], target.path, tails, method)
        if isinstance(source, Widths):
            widths[position] = source
        elif isinstance(source, Spread):
            to_blend[position] = source
        elif method != "model" and len(target.fit.sample.y) >= _FEWEST_POINTS:
            to_refit.append(position)

    refits = refit([targets[position].fit for position in to_refit])
    to_blend.update(zip(to_refit, refits, strict=True))
    blended = blended_widths(
        fits=[targets[position].fit for position in to_blend],
        paths=[targets[position].path for position in to_blend],
        sources=list(to_blend.values()),
        tails=tails,
        bounds=bounds,
        stepwise=stepwise,
        logged=[distributions[position].logged for position in to_blend],
    )
    for position, own in zip(to_blend, blended, strict=True):
        widths[position] = _with_driver_error(own, distributions[position].unseen, tails)
    return widths


def _with_driver_error(widths: Widths, deviations: Array | None, tails: Array) -> Widths:
    """Add the error of forecast drivers, which refits cannot see, as an independent normal one."""
    if deviations is None or widths.distances is None:
        return widths
    from scipy.special import ndtri

    of_drivers = ndtri(tails)[:, None, None] * deviations
    return widths._replace(distances=np.hypot(widths.distances, of_drivers))


def _at_every_step(target: _Target, first: Array, method: Method, logged: bool) -> Array:
    """The first step's widths, scaled to each later forecast's level and phase."""
    assert target.steps is not None
    sample, forecasts = target.fit.sample, target.shown
    if logged:
        return first * forecasts / forecasts[0]
    if method == "model":
        return np.repeat(first, len(forecasts), axis=2)
    sizes = ErrorSizes.of(sample.y[None], target.fit.fitted[None], sample.season, sample.signed)
    expected = sizes.at(forecasts[None], len(sample.y) + target.steps)[0]
    # A lower width that was cut off at zero is too small for a larger forecast.
    below, above = first[:, 0], first[:, 1]
    below = np.where(below == forecasts[0], np.maximum(below, above), below)
    return np.stack([below, above], axis=1) * expected / expected[0]


def _around_forecasts(
    targets: Sequence[_Target], widths: Sequence[Widths], bounds: Bounds
) -> list[Band]:
    """Put the widths around the forecasts, with one array for all the targets of one shape."""

    def shape_of(position: int) -> tuple[int, int]:
        return len(targets[position].shown), len(targets[position].fit.sample.y)

    made = [Band(None, own.note) for own in widths]
    with_widths = [position for position, own in enumerate(widths) if own.distances is not None]
    for group in positions_by(with_widths, shape_of):
        positions = [with_widths[member] for member in group]
        distances = np.array([widths[position].distances for position in positions])
        ends = _ends([targets[position] for position in positions], distances, bounds)
        is_finite = np.isfinite(ends).reshape(len(positions), -1).all(axis=1)
        for row, position in enumerate(positions):
            if is_finite[row]:
                made[position] = Band(ends[row], widths[position].note, widths[position].shared)
            else:
                made[position] = Band(None, _OVERFLOW)
    return made


def _ends(targets: Sequence[_Target], distances: Array, bounds: Bounds) -> Array:
    """The intervals within the bounds, shaped (targets, levels, lower and upper, steps)."""
    forecasts = bounds.clip(np.array([target.shown for target in targets]))[:, None, None]
    ends = forecasts + distances * _BELOW_AND_ABOVE
    if bounds.lower is None:
        # Zero is a floor for a series that has never been below it, unless its forecast is.
        lowest = np.array([target.fit.sample.y for target in targets]).min(axis=1)
        stays_positive = (lowest[:, None, None, None] >= 0) & (forecasts >= 0)
        ends = np.where(stays_positive, np.maximum(ends, 0), ends)
    return bounds.clip(ends)
