"""How much each member of `auto` counts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greyexp.errors import GreyexpError
from greyexp.models.auto.members import (
    Members,
    RestoredFit,
    adjust,
    can_be_logged,
    fit_members,
    shortened,
)
from greyexp.models.auto.structure import Structure
from greyexp.models.base.fit import Fit, forecast_all
from greyexp.models.base.sample import Sample
from greyexp.models.learned.model import ForecastsOnly, LearnedFit
from greyexp.models.learned.quantile_table import PROBABILITIES
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import nested

_MOST_ORIGINS, _FEWEST_ORIGINS = 4, 3
_FEWEST_STEPS, _USUAL_STEPS, _MOST_STEPS = 4, 6, 24
_SHORTEST_TRAINING = 12
# Before any errors are known, a member counts once, but for the one that is best alone on such
# series.
_FAVOURED = {"learned": 6.0}
_FAVOURED_WITH_A_SEASON = {"learned": 3.0}
_FAVOURED_WITH_A_CYCLE = {"autoregression": 6.0}
# A member with twice the error of another gets an eighth of its weight.
_ERROR_POWER = 3
# A member's latest one-step errors count against it only beyond this multiple of the best member's.
_TOLERATED = 2.0
_RECENT_POINTS, _RECENT_FADING = 12, 0.7
_DECILES_AND_MEDIAN = np.isin(PROBABILITIES, [0.1, 0.5, 0.9])
# Under the first scatter the steady member has all the weight, and from the second on it has none.
_STEADY, _UNSTEADY = 0.15, 0.28
_STEADY_POINTS = 20


def past_errors(structures: Sequence[Structure]) -> list[dict[str, float]]:
    """Each member's mean absolute error from past origins, where the series is long enough to tell.

    The seasonal patterns and the members are fitted anew at each origin.
    """
    origins = [_origins(structure) for structure in structures]
    earlier = [
        [shortened(structure, origin) for origin in starts]
        for structure, starts in zip(structures, origins, strict=True)
    ]
    refits = nested(_fit_from_scratch, earlier)
    return [_mean_errors(*case) for case in zip(structures, origins, refits, strict=True)]


def _fit_from_scratch(structures: Sequence[Structure]) -> list[Members]:
    return fit_members(structures, [adjust(structure) for structure in structures], ForecastsOnly)


def _origins(structure: Structure) -> range:
    """The latest first. Each is forecast up to the next: a cycle ahead, or less in a short series."""
    length, seasons = len(structure.history.y), structure.seasons or (1,)
    shortest = max(2 * seasons[-1], length // 2, _SHORTEST_TRAINING)
    room = (length - shortest) // _FEWEST_ORIGINS
    steps = min(max(_USUAL_STEPS, seasons[0]), _MOST_STEPS, room)
    if steps < _FEWEST_STEPS or structure.intermittent:
        return range(0)
    return range(length - steps, shortest - 1, -steps)[:_MOST_ORIGINS]


def _mean_errors(
    structure: Structure, origins: range, refits: Sequence[Members]
) -> dict[str, float]:
    y, steps, totals = (
        structure.history.y,
        -origins.step,
        dict.fromkeys(refits[0] if refits else (), 0.0),
    )
    for origin, members in zip(origins, refits, strict=True):
        for name, path in zip(members, forecast_all(list(members.values()), steps), strict=True):
            if isinstance(path, GreyexpError):
                totals[name] = np.inf
            else:
                totals[name] += np.abs(y[origin : origin + steps] - path).mean()
    return {name: float(total / len(origins)) for name, total in totals.items()}


def member_weights(
    members: dict[str, Fit], errors: dict[str, float], size: float, has_cycle: bool
) -> Array:
    """Fixed weights, which fall with the past errors if there are any. `size` is that of the values."""
    favoured = _FAVOURED_WITH_A_SEASON if "seasonal autoregression" in members else _FAVOURED
    favoured = _FAVOURED_WITH_A_CYCLE if has_cycle else favoured
    weights = np.array([favoured.get(name, 1.0) for name in members])
    rounding = 1e-9 * (size or 1.0)  # errors as small as this count alike
    if errors:
        sizes = np.array([errors[name] for name in members]) + rounding
        weights *= (sizes.min() / sizes) ** _ERROR_POWER
    elif "learned" in members and not has_cycle:
        weights *= _plausibility(members) ** _ERROR_POWER
    # A member that has lost touch with the series, as a trend has after a plateau, shows it at
    # once.
    recent = _recent_errors(list(members.values())) + rounding
    weights *= np.minimum(_TOLERATED * recent.min() / recent, 1) ** _ERROR_POWER
    return weights / weights.sum()


def _plausibility(members: dict[str, Fit]) -> Array:
    """One for a forecast inside the 80% interval of `learned`, some steps on, and less the further out."""
    learned = members["learned"]
    network = _adjusted_fit(learned)
    if not isinstance(network, LearnedFit):
        return np.ones(len(members))
    low, middle, high = _restored(learned, network.table[_DECILES_AND_MEDIAN, :_USUAL_STEPS])[:, -1]
    ends = [
        middle
        if fit is learned
        else _restored(fit, _adjusted_fit(fit).extrapolate(_USUAL_STEPS))[-1]
        for fit in members.values()
    ]
    gaps = np.array(ends) - middle
    return np.fmin(np.where(gaps > 0, high - middle, middle - low) / np.abs(gaps), 1)


def _adjusted_fit(member: Fit) -> Fit:
    return member.parts[0] if isinstance(member, RestoredFit) else member


def _restored(member: Fit, adjusted: Array) -> Array:
    return member.assemble([adjusted]) if isinstance(member, RestoredFit) else adjusted


def _recent_errors(fits: Sequence[Fit]) -> Array:
    """Each fit's mean absolute residual at the last points, of which the latest count most."""
    count = min(_RECENT_POINTS, *(len(fit.fitted) for fit in fits))
    residuals = np.abs([fit.sample.y[-count:] - fit.fitted[-count:] for fit in fits])
    known = np.isfinite(residuals).all(axis=0)
    shares = (_RECENT_FADING ** np.arange(count)[::-1])[known]
    return residuals[:, known] @ shares / (shares.sum() or 1.0)


class Steadiness(NamedTuple):
    weight: float
    change: float
    logged: bool


def steadiness(sample: Sample) -> Steadiness:
    """How closely the recent values, or their logarithms, follow a straight line."""
    recent = sample.y[-_STEADY_POINTS:]
    directions = np.sign(recent[1:] - recent[:-1])
    if len(recent) < 4 or abs(directions.sum()) < 0.7 * len(directions):
        return Steadiness(0.0, 0.0, False)
    options = [(*_scatter_and_slope(recent), False)]
    if can_be_logged(sample):
        options.append((*_scatter_and_slope(np.log(recent)), True))
    scatter, slope, logged = min(options)
    return Steadiness(
        min(max((_UNSTEADY - scatter) / (_UNSTEADY - _STEADY), 0.0), 1.0), slope, logged
    )


def _scatter_and_slope(x: Array) -> tuple[float, float]:
    """The scatter around a line, in steps of that line. It counts more if the series is short or bends."""
    time = np.arange(len(x)) - (len(x) - 1) / 2
    slope = float(time @ x / (time @ time))
    if not slope:
        return np.inf, slope
    rest = (x - x.mean()) / slope - time
    squares = float(rest @ rest) + 1e-20
    bending = max(float(rest[1:] @ rest[:-1]) / squares, 0.0)
    return (squares / (len(x) - 2)) ** 0.5 * (1 + bending) / (1 - bending) * 12 / len(x), slope
