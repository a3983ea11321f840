"""Croston's method for intermittent demand, and its SBA and TSB forms."""

import itertools
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from greyexp.config.settings import Between
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Domain, Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.numerics.arrays import Array

Form = Literal["classic", "sba", "tsb"]


@dataclass(frozen=True, kw_only=True)
class Croston(Model, kind="croston"):
    """Forecast the demand per period of an item that sells in only some periods.

    The size of a demand and how often one occurs are smoothed apart. The forecast is a flat rate,
    such as 0.4 units a week, and not a prediction of which weeks will have a sale. The values must
    not be negative.

    Parameters
    ----------
    form : {"classic", "sba", "tsb"}, default "classic"
        "classic" divides the smoothed size by the smoothed interval between demands. That ratio is
        too high on average, so "sba" multiplies it by ``1 - beta / 2``. "tsb" multiplies the size
        by the smoothed probability of a demand, so its forecast falls while an item does not sell.
    alpha : float, default 0.1
        The smoothing constant of the sizes, from 0 to 1.
    beta : float, default 0.1
        The smoothing constant of the intervals, or of the probability in the form "tsb".

    References
    ----------
    Croston (1972), Syntetos and Boylan (2021) and Teunter, Syntetos and Babai (2011), as cited by
    statsforecast. The forecasts are those of its ``CrostonClassic``, ``CrostonSBA`` and ``TSB``.

    Examples
    --------
    >>> from greyexp import Croston
    >>> sales = [0, 0, 3, 0, 1, 0, 0, 4, 2, 0]
    >>> Croston().fit(sales).forecast(2).round(2)
    array([1.04, 1.04])
    >>> Croston(form="tsb").fit(sales).forecast(2).round(2)
    array([0.79, 0.79])
    """

    form: Form = "classic"
    alpha: Annotated[float, Between(0, 1)] = 0.1
    beta: Annotated[float, Between(0, 1)] = 0.1

    @property
    def domain(self) -> Domain:
        """Demand is never negative."""
        return "nonnegative"

    def domain_advice(self) -> str:
        """What to do about a negative value. Lifting the series would hide its zeros."""
        return (
            f"{self.name} needs demands that are not negative. "
            "Set returns to zero, or use model=auto."
        )

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        """Fit to one checked sample."""
        rates = _rates(sample.y, self.form, self.alpha, self.beta)
        return CrostonFit(
            sample=sample,
            fitted=np.concatenate([[np.nan], rates[:-1]]),
            params={
                "form": self.form,
                "alpha": self.alpha,
                "beta": self.beta,
                "rate": float(rates[-1]),
            },
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class CrostonFit(Fit, stored="croston"):
    """Its `params` hold the settings and the last rate of demand."""

    def extrapolate(self, horizon: int) -> Array:
        return np.full(horizon, self.params["rate"])

    def follow(self, later: Array) -> Array:
        y = self.sample.extended(later).y
        rates = _rates(y, self.params["form"], self.params["alpha"], self.params["beta"])
        return rates[len(self.sample.y) - 1 : -1]


def _rates(y: Array, form: Form, alpha: float, beta: float) -> Array:
    """The demand per period that is expected after each point: zero until the first demand."""
    occurs = y > 0
    demands_so_far = occurs.cumsum()
    # Sizes and intervals change only with a demand, so each point looks up those of the latest.
    sizes = np.append(0, _smoothed(y[occurs], alpha))[demands_so_far]
    if form == "tsb":
        return sizes * _smoothed(occurs.astype(float), beta)
    gaps = np.diff(np.flatnonzero(occurs), prepend=-1).astype(float)
    intervals = np.append(1, _smoothed(gaps, beta))[demands_so_far]
    rates = sizes / intervals
    return rates * (1 - beta / 2) if form == "sba" else rates


def _smoothed(values: Array, constant: float) -> Array:
    """The exponentially smoothed level after each value, starting at the first."""

    def update(level: float, value: float) -> float:
        return level + constant * (value - level)

    return np.array(list(itertools.accumulate(values.tolist(), update)))
