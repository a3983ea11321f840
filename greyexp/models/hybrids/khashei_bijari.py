"""Khashei and Bijari's hybrid: one network sees the linear model's work and the series."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np

from greyexp.config.settings import Between
from greyexp.errors import TooShortError
from greyexp.models.base.evidence import Evidence
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Outcome
from greyexp.models.base.params import prefixed
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.grey.diagnostics import regraded
from greyexp.models.hybrids.residual import Hybrid, first_prediction, left_padded, parts_chart
from greyexp.models.neural.ann import ANN, FEWEST_EXAMPLES, Ensemble, lagged
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each
from greyexp.runtime import progress


@dataclass(frozen=True, kw_only=True)
class KhasheiBijari(Hybrid, kind="khashei_bijari"):
    """A hybrid in which one network sees both the series and the work of a linear model.

    The network's inputs are the linear model's last residuals, its prediction, and the last values
    of the series. So the two parts are not simply added: the network learns how to combine them.

    Parameters
    ----------
    linear : Model, default ARIMA()
        The first model.
    nonlinear : ANN, default ANN()
        The network. Its `lags` count the values of the series among its inputs.
    residual_lags : int, default 2
        How many of the linear model's residuals are inputs.

    References
    ----------
    Khashei and Bijari (2011), as Erturan and Merdivenci (2022) describe it.

    Examples
    --------
    >>> import numpy as np
    >>> from greyexp import ANN, Drift, KhasheiBijari
    >>> y = 50 + np.arange(60) + 10 * np.sin(np.arange(60))
    >>> fit = KhasheiBijari(linear=Drift(), nonlinear=ANN(lags=2, hidden=2, networks=2)).fit(y)
    >>> fit.params["nonlinear.lags"], fit.forecast(2).shape
    (2, (2,))
    """

    nonlinear: ANN = field(default_factory=ANN)
    residual_lags: Annotated[int, Between(1, 100)] = 2

    def warmup(self, season: int) -> int:
        return max(self.linear.warmup(season) + self.residual_lags, self.nonlinear.warmup(season))

    def least_length(self, season: int) -> int:
        return max(self.linear.least_length(season), self.warmup(season) + FEWEST_EXAMPLES)

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        linear_fits = self.linear.fit_all(samples, tuning)
        return each(lambda linear: self._stacked_fit(linear, tuning), linear_fits)

    def _stacked_fit(self, linear: Fit, tuning: Tuning) -> Fit:
        """Train the networks on top of one linear fit."""
        y, ann = linear.sample.y, self.nonlinear
        choices = ann.lag_choices(y)
        # The first point that has all its inputs, whichever number of lags is chosen.
        start = max(first_prediction(linear) + self.residual_lags, choices[-1])
        if len(y) < start + FEWEST_EXAMPLES:
            raise TooShortError(
                f"{self.name} needs at least {start + FEWEST_EXAMPLES} points here "
                f"and got {len(y)}. Give it more data or fewer lags."
            )
        tables = {
            lags: _features(y, linear.fitted, lags, self.residual_lags, len(y) - start)
            for lags in choices
        }
        lags, hidden = ann.best_size(tables, y[start:], tuning)
        ensemble = ann.train(tables[lags], y[start:], hidden, ann.networks, tuning.seed)
        return StackedFit(
            sample=linear.sample,
            fitted=left_padded(ensemble.predict(tables[lags]), len(y)),
            params={
                **prefixed("linear", linear.params),
                "nonlinear.lags": lags,
                "nonlinear.hidden": hidden,
            },
            warnings=linear.warnings,
            convergence=linear.convergence,
            selected_model=dataclasses.replace(
                self,
                linear=linear.selected_model or self.linear,
                nonlinear=dataclasses.replace(ann, lags=lags, hidden=hidden),
            ),
            linear=linear,
            ensemble=ensemble,
            residual_lags=self.residual_lags,
        )


def _features(y: Array, linear: Array, lags: int, residual_lags: int, count: int) -> Array:
    """The inputs for the last `count` points. The last value of y itself is never read."""
    residuals = lagged((y - linear)[:-1], residual_lags)
    return np.column_stack([residuals[-count:], linear[-count:], lagged(y[:-1], lags)[-count:]])


@dataclass(frozen=True, kw_only=True, eq=False)
class StackedFit(Fit, stored="stacked"):
    """A linear fit, and the networks that take its work as inputs."""

    linear: Fit = field(repr=False)
    ensemble: Ensemble = field(repr=False)
    residual_lags: int

    def extrapolate(self, horizon: int) -> Array:
        """Both stages take each forecast for the actual value, as the next step's input."""
        path = np.zeros(horizon)
        with progress.task("Forecasting", horizon) as task:
            for step in range(horizon):
                task.done = step
                # The zero at this step only holds its place: it is never read.
                inputs = self._inputs(path[: step + 1])
                path[step] = self.ensemble.predict(inputs[-1:])[0]
        return path

    def follow(self, later: Array) -> Array:
        return self.ensemble.predict(self._inputs(later))

    def evidence(self) -> Evidence:
        y, linear = self.sample.y, self.linear.fitted
        change = self.fitted - linear
        chart = parts_chart(y, self.fitted, linear, change, "What the network changes")
        last_inputs = _features(y, linear, self.params["nonlinear.lags"], self.residual_lags, 1)
        of_networks = self.ensemble.evidence(last_inputs)
        return regraded(self.linear.evidence(), y, self.fitted) + of_networks + chart

    def _inputs(self, later: Array) -> Array:
        """A row of the networks' inputs for each of the `later` values."""
        y = self.sample.extended(later).y
        linear = np.concatenate([self.linear.fitted, self.linear.follow(later)])
        return _features(y, linear, self.params["nonlinear.lags"], self.residual_lags, len(later))
