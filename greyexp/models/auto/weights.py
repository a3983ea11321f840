"""How much each member of `auto` counts.

Each starts with a prior weight. That falls with its errors in a short backtest or, where the series
is too short for one, with how implausible its forecast is. It falls again if its latest residuals
are large. Last, a series that follows a line closely gives a share to the steady member.
"""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greyexp.errors import GreyexpError
from greyexp.models.auto.members import (
    Members,
    adjust,
    can_be_logged,
    fit_members,
    with_seasons,
    without_seasons,
)
from greyexp.models.auto.structure import Structure
from greyexp.models.base.fit import Fit, forecast_all
from greyexp.models.base.sample import Sample
from greyexp.models.learned.model import ForecastsOnly, LearnedFit
from greyexp.models.learned.quantile_table import PROBABILITIES
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import nested
from greyexp.numerics.decomposition import centred_time

# The backtest.
_FEWEST_ORIGINS = 3
_MOST_ORIGINS = 4
_FEWEST_STEPS = 4
_USUAL_STEPS = 6
_MOST_STEPS = 24
_SHORTEST_TRAINING = 12

# A member's prior weight is one, except for the member that is best alone on such series.
_PRIOR_WEIGHTS = {"learned": 6.0}
_PRIOR_WEIGHTS_WITH_A_SEASON = {"learned": 3.0}
_PRIOR_WEIGHTS_WITH_A_CYCLE = {"autoregression": 6.0}
_ERROR_POWER = 3  # a member with twice the error of another gets an eighth of its weight
_DECILES_AND_MEDIAN = np.isin(PROBABILITIES, [0.1, 0.5, 0.9])

# A member's latest residuals count against it only beyond this multiple of the best member's.
_TOLERATED_RATIO = 2.0
_RECENT_POINTS = 12
_RECENT_DISCOUNT = 0.7  # for each point back

# Under the first scatter the steady member has all the weight, and from the second on it has none.
_STEADY_SCATTER = 0.15
_UNSTEADY_SCATTER = 0.28
_FEWEST_STEADY_POINTS = 4
_MOST_STEADY_POINTS = 20
_USUAL_STEADY_POINTS = 12  # the scatter counts more with fewer points, and less with more
_LEAST_NET_DIRECTION = 0.7  # rises less falls, or the reverse, as a share of all the changes


def past_errors(structures: Sequence[Structure]) -> list[dict[str, float]]:
    """For each series, its members' mean absolute errors in a backtest, or none if it is too short.

    The seasonal patterns and the members are fitted anew at each origin.
    """
    origins = [_origins(structure) for structure in structures]
    shortened = []
    for structure, own_origins in zip(structures, origins, strict=True):
        histories = [structure.history.window(0, origin) for origin in own_origins]
        shortened.append([dataclasses.replace(structure, history=past) for past in histories])
    refits = nested(_refit, shortened)
    return [
        _mean_errors(structure.history.y, own_origins, own_refits)
        for structure, own_origins, own_refits in zip(structures, origins, refits, strict=True)
    ]


def _origins(structure: Structure) -> range:
    """The backtest's origins, latest first. Each is forecast up to the next, at most a cycle on."""
    length = len(structure.history.y)
    seasons = structure.seasons or (1,)
    shortest = max(2 * seasons[-1], length // 2, _SHORTEST_TRAINING)
    steps_available = (length - shortest) // _FEWEST_ORIGINS
    steps = min(max(_USUAL_STEPS, seasons[0]), _MOST_STEPS, steps_available)
    if steps < _FEWEST_STEPS or structure.intermittent:
        return range(0)
    return range(length - steps, shortest - 1, -steps)[:_MOST_ORIGINS]


def _refit(structures: Sequence[Structure]) -> list[Members]:
    return fit_members(structures, [adjust(structure) for structure in structures], ForecastsOnly)


def _mean_errors(y: Array, origins: range, refits: Sequence[Members]) -> dict[str, float]:
    if not refits:
        return {}
    steps = abs(origins.step)
    totals = dict.fromkeys(refits[0], 0.0)
    for origin, members in zip(origins, refits, strict=True):
        paths = forecast_all(list(members.values()), steps)
        for name, path in zip(members, paths, strict=True):
            if isinstance(path, GreyexpError):
                totals[name] = np.inf
            else:
                totals[name] += np.abs(y[origin : origin + steps] - path).mean()
    return {name: float(total / len(origins)) for name, total in totals.items()}


def member_weights(
    members: dict[str, Fit], errors: dict[str, float], size: float, has_cycle: bool
) -> Array:
    """The weights of the members, which add up to one.

    `errors` are those of `past_errors`, and `size` is the largest absolute value of the series.
    """
    if has_cycle:
        prior = _PRIOR_WEIGHTS_WITH_A_CYCLE
    elif "seasonal autoregression" in members:
        prior = _PRIOR_WEIGHTS_WITH_A_SEASON
    else:
        prior = _PRIOR_WEIGHTS
    weights = np.array([prior.get(name, 1.0) for name in members])

    rounding = 1e-9 * (size or 1.0)  # errors as small as this count alike
    if errors:
        past = np.array([errors[name] for name in members]) + rounding
        weights *= (past.min() / past) ** _ERROR_POWER
    elif "learned" in members and not has_cycle:
        weights *= _plausibility(members) ** _ERROR_POWER

    # A member that has lost touch with the series, as a trend does on a plateau, shows it at once.
    recent = _recent_errors(list(members.values())) + rounding
    weights *= np.minimum(_TOLERATED_RATIO * recent.min() / recent, 1) ** _ERROR_POWER
    return weights / weights.sum()


def _plausibility(members: dict[str, Fit]) -> Array:
    """One for a member that stays within the 80% interval of `learned`, and less further out."""
    learned = members["learned"]
    network = without_seasons(learned)
    if not isinstance(network, LearnedFit):
        return np.ones(len(members))
    quantiles = with_seasons(learned, network.table[_DECILES_AND_MEDIAN, :_USUAL_STEPS])
    low, median, high = quantiles[:, -1]

    def last_forecast(member: Fit) -> float:
        if member is learned:
            return median
        return with_seasons(member, without_seasons(member).extrapolate(_USUAL_STEPS))[-1]

    gaps = np.array([last_forecast(member) for member in members.values()]) - median
    allowed = np.where(gaps > 0, high - median, median - low)
    return np.fmin(allowed / np.abs(gaps), 1)


def _recent_errors(fits: Sequence[Fit]) -> Array:
    """Each fit's mean absolute residual at the last points, of which the latest count most."""
    count = min(_RECENT_POINTS, *(len(fit.fitted) for fit in fits))
    residuals = np.abs([fit.sample.y[-count:] - fit.fitted[-count:] for fit in fits])
    known = np.isfinite(residuals).all(axis=0)
    ages = np.arange(count)[::-1]
    shares = (_RECENT_DISCOUNT**ages)[known]
    return residuals[:, known] @ shares / (shares.sum() or 1.0)


class Steadiness(NamedTuple):
    """The steady member: its weight, and the change that it makes at every step."""

    weight: float
    change: float
    logged: bool  # whether that is a change in the logarithm, which is a rate of growth


def steadiness(sample: Sample) -> Steadiness:
    """How closely the recent values, or their logarithms, follow a straight line."""
    recent = sample.y[-_MOST_STEADY_POINTS:]
    directions = np.sign(recent[1:] - recent[:-1])
    goes_both_ways = abs(directions.sum()) < _LEAST_NET_DIRECTION * len(directions)
    if len(recent) < _FEWEST_STEADY_POINTS or goes_both_ways:
        return Steadiness(weight=0.0, change=0.0, logged=False)
    lines = [_line(recent, logged=False)]
    if can_be_logged(sample):
        lines.append(_line(np.log(recent), logged=True))
    closest = min(lines)
    weight = (_UNSTEADY_SCATTER - closest.scatter) / (_UNSTEADY_SCATTER - _STEADY_SCATTER)
    return Steadiness(min(max(weight, 0.0), 1.0), closest.slope, closest.logged)


class _Line(NamedTuple):
    scatter: float  # of the points around it, in units of its slope; lines are ordered by this
    slope: float
    logged: bool


def _line(x: Array, logged: bool) -> _Line:
    """The least-squares line. Its scatter counts more if the series is short, or bends."""
    time = centred_time(len(x))
    slope = float(time @ x / (time @ time))
    if not slope:
        return _Line(np.inf, slope, logged)
    residuals = (x - x.mean()) / slope - time
    squares = float(residuals @ residuals) + 1e-20
    deviation = (squares / (len(x) - 2)) ** 0.5
    # A bend shows as autocorrelation in the residuals.
    autocorrelation = max(float(residuals[1:] @ residuals[:-1]) / squares, 0.0)
    scatter = deviation * (1 + autocorrelation) / (1 - autocorrelation)
    return _Line(scatter * _USUAL_STEADY_POINTS / len(x), slope, logged)
