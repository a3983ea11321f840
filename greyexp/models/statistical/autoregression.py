"""Autoregression by Burg's method, which is fast and always gives a stable model."""

import math
from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np

from greyexp.config.settings import Between
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.numerics.arrays import Array

Order = int | Literal["best", "average"]

_FEWEST_POINTS = 4
_USUAL_LAGS = 12
_MOST_LAGS = 60
_KPSS_CRITICAL = 0.463  # at 5%, for stationarity around a level


@dataclass(frozen=True, kw_only=True)
class AR(Model, kind="ar"):
    """Predict each value from a weighted sum of the values before it.

    An autoregression follows cycles, and returns to the mean of a series that has one. A series
    that wanders or trends is modelled through its changes, with a drift if the mean change exceeds
    its standard error.

    Parameters
    ----------
    order : int, "best" or "average", default "best"
        How many earlier values are used. "best" takes the order with the lowest AICc. "average"
        blends all orders by their Akaike weights, which `Auto` does.
    max_order : int, optional
        The highest order to try. By default it is 12, or a little more than the season, up to 60.
        It is never more than a quarter of the series.
    differences : {0, 1}, optional
        With 1, the changes are modelled. By default a KPSS test at 5% decides.

    References
    ----------
    Burg's method, as in ``statsmodels.regression.linear_model.burg``. The KPSS test of Kwiatkowski,
    Phillips, Schmidt and Shin (1992), as cited by ``statsmodels.tsa.stattools.kpss``.

    Examples
    --------
    >>> import numpy as np
    >>> from greyexp import AR
    >>> wave = 10 + np.sin(2 * np.pi * np.arange(100) / 10)
    >>> AR(order=2).fit(wave).forecast(4).round(1)
    array([10. , 10.6, 10.9, 11. ])
    """

    order: Annotated[int, Between(0, 1000)] | Literal["best", "average"] = "best"
    max_order: Annotated[int, Between(1, 1000)] | None = None
    differences: Annotated[int, Between(0, 1)] | None = None

    @property
    def uses_season(self) -> bool:
        """The lags reach back a season, so the periods must be evenly spaced."""
        return True

    def least_length(self, season: int) -> int:
        """Four points, and two more than twice a fixed order."""
        if isinstance(self.order, int):
            return max(_FEWEST_POINTS, 2 * self.order + 2)
        return _FEWEST_POINTS

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        """Fit to one checked sample."""
        y = sample.y
        differenced = not is_stationary(y) if self.differences is None else bool(self.differences)
        x = y[1:] - y[:-1] if differenced else y
        mean = float(x.sum() / len(x))
        deviations = x - mean
        # A drift that is within its standard error is dropped.
        if differenced and (mean * len(x)) ** 2 <= deviations @ deviations:
            mean, deviations = 0.0, x
        most = self.max_order or min(max(_USUAL_LAGS, sample.season + 2), _MOST_LAGS)
        coefficients = burg(deviations, self.order, min(most, len(x) // 4))
        predicted = mean + predict_each(deviations, coefficients)
        from_second_point = y[:-1] + predicted if differenced else predicted[1:]
        params = {"order": len(coefficients), "differences": int(differenced), "mean": mean}
        for lag, value in enumerate(coefficients.tolist(), 1):
            params[f"ar_{lag}"] = value
        return ARFit(
            sample=sample,
            fitted=np.concatenate([[np.nan], from_second_point]),
            params=params,
            coefficients=coefficients,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class ARFit(Fit, stored="ar"):
    """An autoregression of the values, or of their changes, around the mean in `params`."""

    coefficients: Array = field(repr=False)  # of the lags 1, 2, …

    def extrapolate(self, horizon: int) -> Array:
        y = self.sample.y
        recent = self._deviations(y[-len(self.coefficients) - 1 :])
        path = self.params["mean"] + predict_ahead(recent, self.coefficients, horizon)
        return y[-1] + path.cumsum() if self.params["differences"] else path

    def follow(self, later: Array) -> Array:
        deviations = self._deviations(self.sample.extended(later).y)
        predicted = self.params["mean"] + predict_each(deviations, self.coefficients)[-len(later) :]
        return self.sample.before(later) + predicted if self.params["differences"] else predicted

    def _deviations(self, y: Array) -> Array:
        modelled = y[1:] - y[:-1] if self.params["differences"] else y
        return modelled - self.params["mean"]


def burg(x: Array, order: Order, most: int) -> Array:
    """The coefficients of an autoregression without a mean, at the lags 1, 2, …

    `order` is as in `AR`. Unless it is a number, `most` is the highest order to choose from.
    """
    if isinstance(order, int):
        reflections, _ = partial_autocorrelations(x, order)
        return _durbin_levinson(reflections)

    reflections, variances = partial_autocorrelations(x, most)
    # The mean and the variance count as two more parameters.
    criteria = [_aicc(variance, len(x), lags + 2) for lags, variance in enumerate(variances)]
    lowest = min(criteria)
    if order == "best":
        return _durbin_levinson(reflections[: criteria.index(lowest)])

    # Each is shrunk by the Akaike weight of the orders that include it, so the model stays stable.
    weights = [math.exp((lowest - criterion) / 2) for criterion in criteria]
    total = sum(weights)
    shrunk = [value * sum(weights[lag:]) / total for lag, value in enumerate(reflections, 1)]
    return _durbin_levinson(shrunk)


def _durbin_levinson(reflections: list[float]) -> Array:
    """The coefficients of the autoregression that has these partial autocorrelations."""
    coefficients: list[float] = []
    for reflection in reflections:
        pairs = zip(coefficients, reversed(coefficients), strict=True)
        coefficients = [near - reflection * far for near, far in pairs]
        coefficients.append(reflection)
    return np.array(coefficients)


def partial_autocorrelations(x: Array, lags: int) -> tuple[list[float], list[float]]:
    """Burg's estimates of them, which are also called reflection coefficients.

    The first list holds those at the lags 1, 2, … The second holds the share of the variance that
    is left by the orders 0, 1, …
    """
    forward = backward = x / (np.abs(x).max() or 1.0)  # the errors of predicting either way
    reflections, variances = [], [1.0]
    for _ in range(lags):
        forward, backward = forward[1:], backward[:-1]
        energy = float(forward @ forward + backward @ backward)
        # What an exact model leaves is rounding noise, which further lags must not fit.
        reflection = 2 * float(forward @ backward) / energy if energy > 1e-18 else 0.0
        forward, backward = forward - reflection * backward, backward - reflection * forward
        reflections.append(reflection)
        variances.append(max(variances[-1] * (1 - reflection**2), 1e-20))
    return reflections, variances


def _aicc(variance: float, length: int, parameters: int) -> float:
    penalty = 2 * parameters * length / max(length - parameters - 1, 0.5)
    return length * math.log(variance) + penalty


def predict_each(x: Array, coefficients: Array) -> Array:
    """A prediction of every value from those before it. Values before the first count as zero."""
    return np.convolve(x, np.concatenate([[0.0], coefficients]))[: len(x)]


def predict_ahead(x: Array, coefficients: Array, horizon: int) -> Array:
    """The next values, each predicted from the known and predicted ones before it."""
    order, oldest_first = len(coefficients), coefficients[::-1]
    path = np.concatenate([x[len(x) - order :], np.zeros(horizon)])
    for step in range(horizon):
        path[order + step] = oldest_first @ path[step : order + step]
    return path[order:]


def is_stationary(y: Array) -> bool:
    """Whether a KPSS test accepts that the series keeps returning to one level."""
    deviations = y - y.sum() / len(y)
    deviations /= np.abs(deviations).max() or 1.0
    # The long-run variance, times the length, by Newey and West's weights on a few lags.
    lags = int(3 * len(y) ** 0.5 / 13)
    long_run = deviations @ deviations
    for lag in range(1, lags + 1):
        long_run += 2 * (1 - lag / (lags + 1)) * (deviations[lag:] @ deviations[:-lag])
    sums = deviations.cumsum()
    return bool(sums @ sums <= _KPSS_CRITICAL * len(y) * long_run)
