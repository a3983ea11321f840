"""Intervals around forecasts: which source each fit uses, and the limits that every interval keeps."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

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

_FEWEST_POINTS = 3
_TOO_SHORT = f"No intervals for a fit on fewer than {_FEWEST_POINTS} points."
_NONE_OF_ITS_OWN = Note(
    "The model has no intervals of its own here. ", remedy("Use {intervals.method=auto}.")
)
_OVERFLOW = "No intervals: they overflow. Shorten the horizon, or choose another model."


class Band(NamedTuple):
    bounds: Array | None  # (levels, lower and upper, steps)
    note: str | None = None
    shared: float = 0.0  # as in `Distribution`


class _Target(NamedTuple):
    """Forecasts that need intervals, and the forecasts of a regular series that the widths are made for."""

    shown: Array
    fit: Fit
    path: Array
    steps: (
        NDArray[np.int64] | None
    )  # where the shown ones stand after the regular series, unless in a row


def regular(fit: Fit) -> Fit:
    """The model's own fit, where `fit` skips holidays or excluded periods."""
    return fit.regular if isinstance(fit, GappedFit) else fit


def tails_of(levels: Sequence[float]) -> Array:
    """The probability beyond each end of each level's interval."""
    return (100 - np.array(levels, dtype=float)) / 200


def own_distributions(
    fits: Sequence[Fit], paths: Sequence[Array], tails: Array
) -> list[Distribution]:
    """What each fit says of its forecasts `paths`, at the lower ends and then at the upper ones."""
    return distributions_of(fits, [len(path) for path in paths], np.concatenate([tails, 1 - tails]))


def accepted(
    known: Distribution, path: Array, tails: Array, method: Method
) -> Widths | Spread | None:
    """What the method takes of a fit's word: finished widths, a spread to blend, or nothing."""
    if method == "model":
        known = known.around(path, np.concatenate([tails, 1 - tails]))
    elif method == "errors" or not known.is_sound:
        return None
    if known.quantiles is None or not np.isfinite(known.quantiles).all():
        return known.spread
    lower, upper = known.quantiles[: len(tails)], known.quantiles[len(tails) :]
    return Widths(np.stack([path - lower, upper - path], axis=1), known.note, known.shared)


def bands(
    fits: Sequence[Fit],
    paths: Sequence[Array],
    levels: Sequence[float],
    method: Method,
    bounds: Bounds,
    refit: Callable[[Sequence[Fit]], Sequence[Refits]],
    stepwise: bool = False,
    hold_forecast: bool = True,
) -> list[Band]:
    """The intervals around each fit's forecasts, none of which is empty.

    `refit` is asked only for the fits that need it. With `stepwise`, every forecast is one step
    ahead. An interval is stretched to hold its forecast, which may be a mean far from the median.
    Without `hold_forecast`, its ends are the quantiles themselves.
    """
    tails = tails_of(levels)
    with np.errstate(all="ignore"):
        targets = [_target(fit, path, stepwise) for fit, path in zip(fits, paths, strict=True)]
        known = own_distributions([t.fit for t in targets], [t.path for t in targets], tails)
        widths = _widths(targets, known, tails, method, bounds, refit, stepwise)
        for position, target in enumerate(targets):
            distances = widths[position].distances
            if distances is None:
                continue
            if hold_forecast:
                distances = np.maximum(distances, 0)
            if stepwise:
                distances = _at_every_step(target, distances, method, known[position].logged)
            elif target.steps is not None:
                distances = distances[..., target.steps]
            widths[position] = widths[position]._replace(distances=distances)
        return _around(targets, widths, bounds)


def _target(fit: Fit, path: Array, stepwise: bool) -> _Target:
    if isinstance(fit, GappedFit):
        steps = fit.steps(len(path))
        whole = (
            path[:1] if stepwise else unwrap(forecast_all([fit.regular], int(steps.max()) + 1)[0])
        )
        return _Target(path, fit.regular, whole, steps)
    return (
        _Target(path, fit, path[:1], np.arange(len(path)))
        if stepwise
        else _Target(path, fit, path, None)
    )


def _widths(
    targets: Sequence[_Target],
    known: Sequence[Distribution],
    tails: Array,
    method: Method,
    bounds: Bounds,
    refit: Callable[[Sequence[Fit]], Sequence[Refits]],
    stepwise: bool,
) -> list[Widths]:
    widths = [Widths(None, _NONE_OF_ITS_OWN if method == "model" else _TOO_SHORT)] * len(targets)
    sources: dict[int, Refits | Spread] = {}
    unaccounted = []
    for position, target in enumerate(targets):
        account = accepted(known[position], target.path, tails, method)
        if isinstance(account, Widths):
            widths[position] = account
        elif account is not None:
            sources[position] = account
        elif method != "model" and len(target.fit.sample.y) >= _FEWEST_POINTS:
            unaccounted.append(position)
    sources.update(
        zip(unaccounted, refit([targets[position].fit for position in unaccounted]), strict=True)
    )
    fits, paths = [targets[i].fit for i in sources], [targets[i].path for i in sources]
    logged = [known[position].logged for position in sources]
    blended = blended_widths(fits, paths, list(sources.values()), tails, bounds, stepwise, logged)
    for position, made in zip(sources, blended, strict=True):
        widths[position] = _with_unseen(made, known[position].unseen, tails)
    return widths


def _with_unseen(widths: Widths, deviations: Array | None, tails: Array) -> Widths:
    """Add an independent normal error."""
    if deviations is None or widths.distances is None:
        return widths
    from scipy.special import ndtri

    return widths._replace(
        distances=np.hypot(widths.distances, ndtri(tails)[:, None, None] * deviations)
    )


def _at_every_step(target: _Target, first: Array, method: Method, logged: bool) -> Array:
    """The first step's widths, carried to each later forecast's level and phase."""
    assert target.steps is not None
    sample, forecasts = target.fit.sample, target.shown
    if logged:
        return first * forecasts / forecasts[0]
    if method == "model":
        return np.repeat(first, len(forecasts), axis=2)
    sizes = ErrorSizes.of(sample.y[None], target.fit.fitted[None], sample.season, sample.signed)
    (expected,) = sizes.at(forecasts[None], len(sample.y) + target.steps)
    # A first interval that was cut off at zero says too little about the room below a larger
    # forecast.
    below, above = first[:, 0], first[:, 1]
    below = np.where(below == forecasts[0], np.maximum(below, above), below)
    return np.stack([below, above], axis=1) * expected / expected[0]


def _around(targets: Sequence[_Target], widths: Sequence[Widths], bounds: Bounds) -> list[Band]:
    """Put the widths around the forecasts, within the user's bounds and above zero where that is natural."""
    made = [Band(None, each.note) for each in widths]
    present = [position for position, each in enumerate(widths) if each.distances is not None]
    for group in positions_by(
        present, lambda i: (len(targets[i].shown), len(targets[i].fit.sample.y))
    ):
        positions = [present[member] for member in group]
        forecasts = bounds.clip(np.array([targets[position].shown for position in positions]))[
            :, None, None
        ]
        distances = np.array([widths[position].distances for position in positions])
        ends = forecasts + distances * np.array([[-1.0], [1.0]])
        if bounds.lower is None:
            lowest = np.array([targets[position].fit.sample.y for position in positions]).min(
                axis=1
            )
            stays_positive = (lowest[:, None, None, None] >= 0) & (forecasts >= 0)
            ends = np.where(stays_positive, np.maximum(ends, 0), ends)
        ends = bounds.clip(ends)
        finite: Any = np.isfinite(ends).all(axis=(1, 2, 3))
        for position, row, is_finite in zip(positions, ends, finite, strict=True):
            _, note, shared = widths[position]
            made[position] = Band(row, note, shared) if is_finite else Band(None, _OVERFLOW)
    return made
