"""Sample paths: possible futures that agree with the intervals at every step.

How the steps depend on each other is read from how the intervals grow. Transient errors leave the
width as it is, a wandering level makes it grow with the root of the step, and a wandering slope
faster still. The mix of these that explains the widths gives correlated draws, and the draws pick
each step's quantiles (a copula).
"""

from numbers import Integral

import numpy as np

from greyexp.config import limits
from greyexp.errors import GreyexpError
from greyexp.evaluation.intervals.bands import Band, regular_fit, tails_of
from greyexp.models.base.fit import Fit
from greyexp.models.base.gaps import GappedFit
from greyexp.models.uncertainty.sizes import ErrorSizes
from greyexp.models.uncertainty.weights import COMMON_SHARE
from greyexp.numerics.arrays import Array

# The intervals that describe a step's distribution. Quantiles between their ends are interpolated.
LEVELS = (2.0, 20.0, 35.0, 50.0, 60.0, 70.0, 80.0, 85.0, 90.0, 95.0, 98.0, 99.0, 99.9)

_TRANSIENT, _FADING, _LEVEL, _SLOPE = range(4)  # the kinds of error that a path is a mix of
_DECAY = 0.7  # what one step leaves of a fading error
_MOST_AUTOCORRELATION = 0.95
_LEAST_VARIANCE = 1e-6  # of the widest step's, so that a step without width can be divided by
# The steps are joined by Student's t, since a future that is extreme at one step tends to be so at
# others.
_DEGREES = 6
# From this many paths on, they are spread evenly over each step's quantiles, to leave less to luck.
_STRATIFIED_FROM = 100


def check_draws(horizon: int, count: int, seed: int) -> None:
    """Refuse a number of paths or a seed that cannot be used."""
    most = limits.CELLS // max(horizon, 1)
    if not isinstance(count, Integral) or not 1 <= count <= most:
        raise GreyexpError(
            f"count must be a whole number from 1 to {most:,} for a horizon of {horizon}, "
            f"not {count!r}."
        )
    if not isinstance(seed, Integral) or seed < 0:
        raise GreyexpError(f"seed must be a whole number that is not negative, not {seed!r}.")


def draw_paths(
    fit: Fit, forecast: Array, band: Band, count: int, seed: int, common_share: float = COMMON_SHARE
) -> Array:
    """Sample paths shaped (count, steps), from the fit's `band` at LEVELS around `forecast`.

    `common_share` is the part of every step's variance that all steps share, whatever the widths
    show.
    """
    from scipy.special import ndtri

    assert band.bounds is not None
    random = np.random.default_rng(seed)
    draws = _correlated_normals(fit, forecast, band.bounds, count, random)
    shared = 1 - (1 - common_share) * (1 - band.shared)
    draws = np.sqrt(1 - shared) * draws + np.sqrt(shared) * random.standard_normal(count)
    draws /= np.sqrt(random.chisquare(_DEGREES, count) / _DEGREES)

    # Each draw picks a quantile of its step, interpolated on the scale of normal scores.
    quantiles = np.sort(np.concatenate([band.bounds[::-1, 0], band.bounds[:, 1]]), axis=0)
    tails = tails_of(LEVELS)
    scores_of_quantiles = ndtri(np.concatenate([tails[::-1], 1 - tails]))
    steps = [
        np.interp(scores, scores_of_quantiles, own_quantiles)
        for scores, own_quantiles in zip(_normal_scores(draws), quantiles.T, strict=True)
    ]
    return np.column_stack(steps)


def _normal_scores(draws: Array) -> Array:
    """Turn draws of Student's t, shaped (steps, count), into normal ones in the same order."""
    from scipy.special import ndtri, stdtr

    count = draws.shape[1]
    if count < _STRATIFIED_FROM:
        return ndtri(stdtr(_DEGREES, draws))
    evenly_spread = ndtri((np.arange(count) + 0.5) / count)
    scores = np.empty_like(draws)
    np.put_along_axis(scores, draws.argsort(axis=1), evenly_spread, axis=1)
    return scores


def _correlated_normals(
    fit: Fit, forecast: Array, bounds: Array, count: int, random: np.random.Generator
) -> Array:
    """Standard normal draws shaped (steps, count), correlated as the intervals' growth implies."""
    horizon = len(forecast)
    variances_by_kind = _variances_by_kind(horizon)
    mix = _mix_of_kinds(variances_by_kind, _relative_variances(fit, forecast, bounds))
    autocorrelation = _autocorrelation(regular_fit(fit).residuals)
    errors_by_kind = _errors_by_kind(horizon, count, autocorrelation, random)
    total = sum(np.sqrt(share) * errors for share, errors in zip(mix, errors_by_kind, strict=True))
    return total / np.sqrt(mix @ variances_by_kind)[:, None]


def _relative_variances(fit: Fit, forecast: Array, bounds: Array) -> Array:
    """Each step's variance over the largest, without what the level and the season explain."""
    own = regular_fit(fit)
    sample = own.sample
    steps = fit.steps(len(forecast)) if isinstance(fit, GappedFit) else np.arange(len(forecast))
    sizes = ErrorSizes.of(sample.y[None], own.fitted[None], sample.season, sample.signed)
    # The longer side, because the other may be cut off at zero or at a bound.
    widths = np.abs(bounds[LEVELS.index(80)] - forecast).max(axis=0)
    widths = widths / sizes.at(forecast[None], len(sample.y) + steps)[0]
    return np.square(widths / (widths.max() or 1.0)) + _LEAST_VARIANCE


def _variances_by_kind(horizon: int) -> Array:
    """The variance at each step of each kind of error, shaped (kinds, steps)."""
    steps = np.arange(1.0, horizon + 1)
    transient = np.ones(horizon)
    fading = (1 - _DECAY ** (2 * steps)) / (1 - _DECAY**2)
    level = steps
    slope = np.square(steps).cumsum()
    return np.array([transient, fading, level, slope])


def _mix_of_kinds(variances_by_kind: Array, variances: Array) -> Array:
    """The weights of the kinds that give these variances with the least relative error."""
    from scipy.optimize import nnls

    kinds, horizon = variances_by_kind.shape
    usable = [_TRANSIENT, _FADING, _LEVEL, _SLOPE]
    if horizon < kinds:  # so few widths cannot tell all the kinds apart
        usable = [_TRANSIENT, _LEVEL, _SLOPE][:horizon]
    mix = np.zeros(kinds)
    mix[usable], _ = nnls((variances_by_kind[usable] / variances).T, np.ones(horizon))
    return mix


def _errors_by_kind(
    horizon: int, count: int, autocorrelation: float, random: np.random.Generator
) -> list[Array]:
    """Draws of each kind of error, each shaped (steps, count)."""
    transient = random.standard_normal((horizon, count))
    fading = random.standard_normal((horizon, count))
    level = random.standard_normal((horizon, count)).cumsum(axis=0)
    slope = random.standard_normal((horizon, count)).cumsum(axis=0).cumsum(axis=0)
    new_share = np.sqrt(1 - autocorrelation**2)
    for step in range(1, horizon):
        transient[step] = autocorrelation * transient[step - 1] + new_share * transient[step]
        fading[step] += _DECAY * fading[step - 1]
    return [transient, fading, level, slope]


def _autocorrelation(residuals: Array) -> float:
    """That of the residuals at lag 1. A model that ignores its last error repeats it."""
    known = residuals[np.isfinite(residuals)]
    if not known.any():
        return 0.0
    known = known / np.abs(known).max()  # so that the products cannot overflow
    return float(np.clip(known[1:] @ known[:-1] / (known @ known), 0, _MOST_AUTOCORRELATION))
