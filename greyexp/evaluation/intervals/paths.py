"""Possible futures: each step keeps the margins of its intervals, and the steps depend on each other.

The dependence is read from how the intervals grow. Errors that pass leave the width as it is, a
wandering level makes it grow with the root of the step, and a wandering slope faster still. The mix
of these that explains the widths gives correlated draws, and the draws pick each step's quantiles
(a copula).
"""

from numbers import Integral

import numpy as np

from greyexp.config import limits
from greyexp.errors import GreyexpError
from greyexp.evaluation.intervals.bands import Band, regular, tails_of
from greyexp.models.base.fit import Fit
from greyexp.models.base.gaps import GappedFit
from greyexp.models.uncertainty.sizes import ErrorSizes
from greyexp.models.uncertainty.weights import COMMON_SHARE
from greyexp.numerics.arrays import Array

# The intervals that describe a step's margin. Quantiles between their ends are interpolated.
LEVELS = (2.0, 20.0, 35.0, 50.0, 60.0, 70.0, 80.0, 85.0, 90.0, 95.0, 98.0, 99.0, 99.9)
_FADING = 0.7  # what a step leaves of an error that fades
_MOST_AUTOCORRELATION = 0.95
# Of the Student's t that joins the steps: a future that is wild at one step tends to be so at
# others.
_DEGREES = 6
_EVEN_FROM = (
    100  # this many paths are spread evenly over each step's quantiles, which leaves less to chance
)


def check_draws(horizon: int, count: int, seed: int) -> None:
    """Refuse a number of paths or a seed that cannot be used."""
    most = limits.CELLS // max(horizon, 1)
    if not isinstance(count, Integral) or not 1 <= count <= most:
        raise GreyexpError(
            f"count must be a whole number from 1 to {most:,} for a horizon of {horizon}, not {count!r}."
        )
    if not isinstance(seed, Integral) or seed < 0:
        raise GreyexpError(f"seed must be a whole number that is not negative, not {seed!r}.")


def draw_paths(
    fit: Fit, forecast: Array, band: Band, count: int, seed: int, common_share: float = COMMON_SHARE
) -> Array:
    """Futures shaped (count, steps), from the fit's `band` at LEVELS around `forecast`.

    `common_share` is the part of every step's variance that all steps share, whatever the widths
    show.
    """
    from scipy.special import ndtri, stdtr

    assert band.bounds is not None
    quantiles = np.sort(np.concatenate([band.bounds[::-1, 0], band.bounds[:, 1]]), axis=0)
    tails = tails_of(LEVELS)
    known_scores = ndtri(np.concatenate([tails[::-1], 1 - tails]))

    random = np.random.default_rng(seed)
    draws = _correlated_normals(fit, forecast, band.bounds, count, random)
    shared = 1 - (1 - common_share) * (1 - band.shared)
    draws = np.sqrt(1 - shared) * draws + np.sqrt(shared) * random.standard_normal(count)
    draws /= np.sqrt(random.chisquare(_DEGREES, count) / _DEGREES)
    if count < _EVEN_FROM:
        scores = ndtri(stdtr(_DEGREES, draws))
    else:
        scores = np.empty_like(draws)
        np.put_along_axis(
            scores, draws.argsort(axis=1), ndtri((np.arange(count) + 0.5) / count), axis=1
        )
    steps = [
        np.interp(row, known_scores, ends) for row, ends in zip(scores, quantiles.T, strict=True)
    ]
    return np.column_stack(steps)


def _correlated_normals(
    fit: Fit, forecast: Array, bounds: Array, count: int, random: np.random.Generator
) -> Array:
    """Standard normal draws shaped (steps, count), correlated as the growth of the intervals implies."""
    from scipy.optimize import nnls

    own = regular(fit)
    positions = fit.steps(len(forecast)) if isinstance(fit, GappedFit) else np.arange(len(forecast))
    sizes = ErrorSizes.of(
        own.sample.y[None], own.fitted[None], own.sample.season, own.sample.signed
    )
    # The longer side, because the other may be cut off at zero or at a bound.
    widths = np.abs(bounds[LEVELS.index(80)] - forecast).max(axis=0)
    widths = widths / sizes.at(forecast[None], len(own.sample.y) + positions)[0]
    variances = np.square(widths / (widths.max() or 1.0)) + 1e-6

    # The variance by step of an error that passes, one that fades, a wandering level and a
    # wandering slope.
    steps = np.arange(1.0, len(forecast) + 1)
    faded = (1 - _FADING ** (2 * steps)) / (1 - _FADING**2)
    kinds = np.array([steps**0, faded, steps, np.square(steps).cumsum()])
    # Under four steps, the widths cannot tell all four apart.
    usable = [0, 1, 2, 3] if len(steps) >= len(kinds) else [0, 2, 3][: len(steps)]
    mix = np.zeros(len(kinds))
    mix[usable] = nnls((kinds[usable] / variances).T, np.ones(len(steps)))[0]

    passing, fading, level, slope = (random.standard_normal((len(steps), count)) for _ in kinds)
    memory = _autocorrelation(own.residuals)
    for step in range(1, len(steps)):
        passing[step] = memory * passing[step - 1] + np.sqrt(1 - memory**2) * passing[step]
        fading[step] += _FADING * fading[step - 1]
    errors = passing, fading, level.cumsum(axis=0), slope.cumsum(axis=0).cumsum(axis=0)
    total = sum(np.sqrt(share) * kind for share, kind in zip(mix, errors, strict=True))
    return total / np.sqrt(mix @ kinds)[:, None]


def _autocorrelation(residuals: Array) -> float:
    """How much of one residual is found in the next. A model that ignores its last error repeats it."""
    known = residuals[np.isfinite(residuals)]
    if not known.any():
        return 0.0
    known = known / np.abs(known).max()
    return float(np.clip(known[1:] @ known[:-1] / (known @ known), 0, _MOST_AUTOCORRELATION))
