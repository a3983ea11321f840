"""statsforecast's dynamic optimised Theta (Fiorucci et al. 2016)."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model, Outcome
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.wrappers.seasonal import Seasonal
from greyexp.numerics.arrays import Array, unit_scale
from greyexp.numerics.decomposition import repeats_by_season

# statsforecast stops on an absolute change in the squared error, so on small numbers it stops too
# early.
_SIZE = 1e5
_LONGEST_FOR_STATSFORECAST = 2000
_ALPHAS = np.linspace(0.1, 0.99, 12)  # statsforecast's range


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
        return repeats_by_season(y, season)


@dataclass(frozen=True, kw_only=True)
class _PlainTheta(Model):
    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        if len(sample.y) > _LONGEST_FOR_STATSFORECAST:
            return _fit_long(sample)
        from statsforecast.models import DynamicOptimizedTheta

        y, scale = unit_scale(sample.y)
        y, scale = y * _SIZE, scale / _SIZE
        found = DynamicOptimizedTheta().fit(y).model_
        return ThetaFit(
            sample=sample,
            fitted=np.concatenate([[np.nan], (y - found["residuals"])[1:] * scale]),
            params={"alpha": float(found["par"]["alpha"]), "theta": float(found["par"]["theta"])},
            state=found["states"][-1, :4] * scale,
        )


def _fit_long(sample: Sample) -> Fit:
    """For a given alpha the predictions are linear in the first level and in the weight 1 - 1/theta."""
    from scipy.optimize import lsq_linear, minimize_scalar
    from scipy.signal import lfilter

    y, scale = unit_scale(sample.y)
    count = np.arange(1.0, len(y) + 1)
    # The least-squares line through the points up to each one.
    means = y.cumsum() / count
    moments = (count * (y - y[0])).cumsum() / count - (count + 1) / 2 * (means - y[0])
    slopes = 12 * moments / np.maximum(count**2 - 1, 1)
    intercepts = means - slopes * (count + 1) / 2

    def best_for(alpha: float) -> tuple[Array, float, float]:
        """The errors from the second point on, the last level and the weight."""
        memory = (1 - alpha) ** count
        levels = lfilter([alpha], [1, alpha - 1], y)
        trends = intercepts * memory + slopes * (1 - memory * (1 - alpha)) / alpha
        terms, targets = np.column_stack([memory, trends])[:-1], y[1:] - levels[:-1]
        # Like statsforecast, score from the fourth point on.
        found = lsq_linear(
            terms[2:], targets[2:], ([-np.inf, 0], [np.inf, 1 - 1e-10]), method="bvls"
        ).x
        return targets - terms @ found, levels[-1] + found[0] * memory[-1], found[1]

    def squared_error(alpha: float) -> float:
        return float(np.square(best_for(alpha)[0][2:]).sum())

    near = int(np.argmin([squared_error(alpha) for alpha in _ALPHAS]))
    around = _ALPHAS[max(near - 1, 0) : near + 2]
    alpha = float(
        minimize_scalar(squared_error, bounds=(around[0], around[-1]), method="bounded").x
    )
    errors, level, weight = best_for(alpha)
    return ThetaFit(
        sample=sample,
        fitted=np.concatenate([[np.nan], (y[1:] - errors) * scale]),
        params={"alpha": alpha, "theta": float(1 / (1 - weight))},
        state=np.array([level, means[-1], intercepts[-1], slopes[-1]]) * scale,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class ThetaFit(Fit, stored="theta"):
    state: Array = field(
        repr=False
    )  # the level, and the mean, intercept and slope of the series so far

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
            memory = (1 - alpha) ** t
            predictions.append(
                level + weight * (intercept * memory + slope * (1 - memory * (1 - alpha)) / alpha)
            )
            y = predictions[-1] if value is None else value
            level += alpha * (y - level)
            slope = ((t - 1) * slope + 6 * (y - mean) / (t + 1)) / (t + 2)
            mean += (y - mean) / (t + 1)
            intercept = mean - slope * (t + 2) / 2
        return np.array(predictions)
