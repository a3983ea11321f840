"""Erturan and Merdivenci's optimised hybrid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from greyexp.errors import GreyexpError
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model, Outcome
from greyexp.models.base.tuning import Tuning
from greyexp.models.hybrids.residual import Hybrid, first_prediction
from greyexp.numerics.batching import each


@dataclass(frozen=True, kw_only=True)
class OptAA(Hybrid, kind="optaa"):
    """A hybrid that first finds how much of the linear fit to keep.

    The weight α in [0, 1] is the least-squares weight of the linear fit against a nonlinear fit of
    the whole series. The forecast is α times the linear one, plus the nonlinear model's forecast of
    what that leaves. With α = 1 it is `Zhang`'s hybrid.

    Parameters
    ----------
    linear : Model, default ARIMA()
        The first model.
    nonlinear : Model, default ANN()
        Models what α times the linear fit leaves.
    rival : Model, optional
        Makes the nonlinear fit that α is measured against. By default it is `nonlinear`.

    References
    ----------
    Erturan and Merdivenci (2022), whose results `experiment=erturan2022` reproduces.

    Examples
    --------
    >>> import numpy as np
    >>> from greyexp import ANN, Drift, OptAA
    >>> y = 50 + np.arange(60) + 10 * np.sin(np.arange(60))
    >>> fit = OptAA(linear=Drift(), nonlinear=ANN(lags=2, hidden=2, networks=2)).fit(y)
    >>> 0 <= fit.params["alpha"] <= 1
    True
    """

    rival: Model | None = None
    share_name = "alpha"

    @property
    def inner(self) -> tuple[Model, ...]:
        return self.linear, self.rival or self.nonlinear

    def shares(self, firsts: Sequence[Outcome], tuning: Tuning) -> Sequence[float | GreyexpError]:
        samples = each(lambda fit: fit.sample, firsts)
        rivals = (self.rival or self.nonlinear).fit_all(samples, tuning)
        return each(_best_share, firsts, rivals)


def _best_share(linear: Fit, rival: Fit) -> float:
    """The α in [0, 1] that minimises Σ(y − α·linear − (1 − α)·rival)²."""
    start = max(first_prediction(linear), first_prediction(rival))
    disagreement = (linear.fitted - rival.fitted)[start:]
    if not disagreement.any():
        return 1.0
    rival_errors = (linear.sample.y - rival.fitted)[start:]
    alpha = disagreement @ rival_errors / (disagreement @ disagreement)
    return float(np.clip(alpha, 0, 1))
