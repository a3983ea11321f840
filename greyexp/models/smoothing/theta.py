"""statsforecast's dynamic optimised Theta (Fiorucci et al. 2016)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model, Outcome
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.wrappers.seasonal import Seasonal
from greyexp.numerics.arrays import Array, unit_scale
from greyexp.numerics.season_tests import is_seasonal_by_acf

# statsforecast stops on an absolute change in the squared error, which is too early on small
# numbers. So it gets each series at this size.
_SIZE = 1e5
_LONGEST_FOR_STATSFORECAST = 2000
_ALPHAS = np.linspace(0.1, 0.99, 12)  # statsforecast's range
_UNSCORED_ERRORS = 2  # like statsforecast, score from the fourth point on
_LARGEST_WEIGHT = 1 - 1e-10  # which keeps theta finite


@dataclass(frozen=True, kw_only=True)
class Theta(Model, kind="theta"):
    """The dynamic optimised Theta method: a smoothed level, plus a share of the long-run slope.

    It has no settings. A season is taken out first if the autocorrelation one season apart is
    significant at 90%. statsforecast estimates the smoothing constant and the share. On more than
    2,000 points its search is slow, so the same squared errors are minimised here, in a time that
    grows only with the length.

    References
    ----------
    Fiorucci, Pellegrini, Louzada, Petropoulos and Koehler (2016), as cited by statsforecast's
    ``DynamicOptimizedTheta``.

    Examples
    --------
    >>> from greyexp import Theta
    >>> Theta().fit([10, 12, 15, 16, 19, 21, 24, 25]).forecast(2).round()
    array([27., 29.])
    """

    min_length = 4

    @property
    def uses_season(self) -> bool:
        """It takes out a significant season."""
        return True

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit to many checked samples."""
        # statsforecast would do this too, but anew on later data, which lets it see ahead.
        return _ThetaSeasonal(base=_PlainTheta(), test=True).estimate_all(samples, tuning)


class _ThetaSeasonal(Seasonal):
    """The published method has a test of its own."""

    def is_significant(self, y: Array, season: int) -> bool:
        return is_seasonal_by_acf(y, season)


@dataclass(frozen=True, kw_only=True)
class _PlainTheta(Model):
    """The method without its seasonal adjustment."""

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        if len(sample.y) > _LONGEST_FOR_STATSFORECAST:
            return _fit_long(sample)
        from statsforecast.models import DynamicOptimizedTheta

        y, scale = unit_scale(sample.y)
        y, scale = y * _SIZE, scale / _SIZE
        found = DynamicOptimizedTheta().fit(y).model_
        fitted = (y - found["residuals"]) * scale
        return ThetaFit(
            sample=sample,
            fitted=np.concatenate([[np.nan], fitted[1:]]),
            params={"alpha": float(found["par"]["alpha"]), "theta": float(found["par"]["theta"])},
            state=found["states"][-1, :4] * scale,
        )


class _Solution(NamedTuple):
    """The best fit for one alpha."""

    errors: Array  # from the second point on
    last_level: float
    weight: float  # of the trend line: 1 - 1/theta


def _fit_long(sample: Sample) -> Fit:
    """Search for alpha alone, since least squares gives the first level and theta for each."""
    from scipy.optimize import minimize_scalar

    y, scale = unit_scale(sample.y)
    means, intercepts, slopes = _expanding_lines(y)

    def squared_error(alpha: float) -> float:
        errors = _solve(y, intercepts, slopes, alpha).errors
        return float(np.square(errors[_UNSCORED_ERRORS:]).sum())

    nearest = int(np.argmin([squared_error(alpha) for alpha in _ALPHAS]))
    around = _ALPHAS[max(nearest - 1, 0) : nearest + 2]
    search = minimize_scalar(squared_error, bounds=(around[0], around[-1]), method="bounded")
    alpha = float(search.x)
    best = _solve(y, intercepts, slopes, alpha)
    return ThetaFit(
        sample=sample,
        fitted=np.concatenate([[np.nan], (y[1:] - best.errors) * scale]),
        params={"alpha": alpha, "theta": float(1 / (1 - best.weight))},
        state=np.array([best.last_level, means[-1], intercepts[-1], slopes[-1]]) * scale,
    )


def _expanding_lines(y: Array) -> tuple[Array, Array, Array]:
    """The mean, and the least-squares intercept and slope, of the points up to each one."""
    count = np.arange(1.0, len(y) + 1)
    means = y.cumsum() / count
    covariances = (count * (y - y[0])).cumsum() / count - (count + 1) / 2 * (means - y[0])
    slopes = 12 * covariances / np.maximum(count**2 - 1, 1)  # time's variance is (n² - 1) / 12
    intercepts = means - slopes * (count + 1) / 2
    return means, intercepts, slopes


def _solve(y: Array, intercepts: Array, slopes: Array, alpha: float) -> _Solution:
    """For a given alpha, the predictions are linear in the first level and in the weight."""
    from scipy.optimize import lsq_linear
    from scipy.signal import lfilter

    decay = (1 - alpha) ** np.arange(1.0, len(y) + 1)
    levels = lfilter([alpha], [1, alpha - 1], y)  # from a first level of zero
    trends = _trend_term(intercepts, slopes, alpha, decay)
    terms = np.column_stack([decay, trends])[:-1]
    targets = y[1:] - levels[:-1]
    bounds = ([-np.inf, 0], [np.inf, _LARGEST_WEIGHT])
    scored = slice(_UNSCORED_ERRORS, None)
    coefficients = lsq_linear(terms[scored], targets[scored], bounds, method="bvls").x
    first_level, weight = coefficients
    return _Solution(targets - terms @ coefficients, levels[-1] + first_level * decay[-1], weight)


def _trend_term(intercept: Any, slope: Any, alpha: float, decay: Any) -> Any:
    """What the trend line adds to a prediction, where `decay` is (1 - alpha) ** t."""
    return intercept * decay + slope * (1 - decay * (1 - alpha)) / alpha


@dataclass(frozen=True, kw_only=True, eq=False)
class ThetaFit(Fit, stored="theta"):
    """`state` holds the level, and the mean, intercept and slope of the series so far."""

    state: Array = field(repr=False)

    def extrapolate(self, horizon: int) -> Array:
        return self._run([None] * horizon)

    def follow(self, later: Array) -> Array:
        return self._run(later.tolist())

    def _run(self, values: Sequence[float | None]) -> Array:
        """One-step predictions; an unknown value is taken to equal its prediction."""
        alpha, weight = self.params["alpha"], 1 - 1 / self.params["theta"]
        level, mean, intercept, slope = self.state.tolist()
        predictions = []
        for t, value in enumerate(values, len(self.sample.y)):
            prediction = level + weight * _trend_term(intercept, slope, alpha, (1 - alpha) ** t)
            predictions.append(prediction)
            y = prediction if value is None else value
            level += alpha * (y - level)
            slope = ((t - 1) * slope + 6 * (y - mean) / (t + 1)) / (t + 2)
            mean += (y - mean) / (t + 1)
            intercept = mean - slope * (t + 2) / 2
        return np.array(predictions)
