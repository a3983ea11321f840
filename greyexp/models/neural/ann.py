"""Averaged networks on lagged values."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np

from greyexp.config.settings import Between
from greyexp.models.base.evidence import Evidence, Table
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.neural import network
from greyexp.numerics.arrays import Array
from greyexp.numerics.decomposition import autocorrelations
from greyexp.optimizers.space import Range, whole_numbers
from greyexp.runtime import progress

FEWEST_EXAMPLES = 5
_NETWORKS_A_TRIAL = 5  # for each size in a search


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Networks of one size, with the scaling of their inputs and target."""

    weights: Array  # a row a network
    input_scaling: Array  # rows: centre and half range of each input
    target_scaling: Array  # the value of an output of zero, and of one unit
    logistic: bool
    validation_mse: Array  # of each network, in the target's units

    @property
    def hidden(self) -> int:
        return (self.weights.shape[1] - 1) // (self.input_scaling.shape[1] + 2)

    def each_prediction(self, features: Array) -> Array:
        inputs = _inputs(features, self.input_scaling)
        return (
            self.target_scaling[0]
            + self.target_scaling[1] * network.outputs(self.weights, inputs, self.logistic)[0]
        )

    def predict(self, features: Array) -> Array:
        return self.each_prediction(features).mean(axis=0)

    def evidence(self, last_features: Array) -> Evidence:
        spreads = {
            "validation_mse": self.validation_mse,
            "last_fitted": self.each_prediction(last_features)[:, 0],
        }
        deciles = {
            name: np.percentile(values, [10, 50, 90]).tolist() for name, values in spreads.items()
        }
        title = f"Spread over the {len(self.weights)} networks"
        rows = tuple((name.replace("_", " "), *values) for name, values in deciles.items())
        return Evidence(
            {
                f"network_{name}_{label}": value
                for name, values in deciles.items()
                for label, value in zip(("p10", "median", "p90"), values, strict=True)
            },
            (Table("networks", title, ("", "10th percentile", "median", "90th"), rows),),
        )


@dataclass(frozen=True, kw_only=True)
class ANN(Model, kind="ann"):
    """The mean of several small neural networks that predict a value from the values before it.

    Each network has one tanh layer, and is trained on squared error by Levenberg–Marquardt with
    early stopping, whatever the run's metric and optimizer. The run's seed makes it repeatable. It
    suits nonlinear cycles in a long series, and cannot follow a trend far out of the range of the
    training data.

    Parameters
    ----------
    lags : int or Range, optional
        How many earlier values are inputs. By default, the best autoregressive order by AIC.
    hidden : int or Range, optional
        How many hidden units there are. By default, every size from one to the number of inputs is
        tried. A range of either key is searched in full, by the validation error.
    networks : int, default 30
        How many networks are averaged.
    output : {"logistic", "linear"}, default "logistic"
        The activation of the output unit.
    iterations : int, default 500
        The most training steps for one network.
    validation : float, default 0.2
        The last share of the training data, which stops the training and compares the sizes.

    References
    ----------
    Erturan and Merdivenci (2022), whose results `experiment=erturan2022` reproduces.

    Examples
    --------
    >>> import numpy as np
    >>> from greyexp import ANN
    >>> wave = 50 + 10 * np.sin(np.arange(60))
    >>> forecast = ANN(lags=2, hidden=2, networks=3).fit(wave).forecast(1)
    >>> bool(abs(forecast[0] - (50 + 10 * np.sin(60))) < 1)
    True
    """

    lags: Annotated[int | Range, Between(1, 100)] | None = None
    hidden: Annotated[int | Range, Between(1, 50)] | None = None
    networks: Annotated[int, Between(1, 1000)] = 30
    output: Literal["logistic", "linear"] = "logistic"
    iterations: Annotated[int, Between(1, 100_000)] = 500
    validation: Annotated[float, Between(0.05, 0.5)] = 0.2

    def warmup(self, season: int) -> int:
        return whole_numbers(self.lags or 1, 1, 1)[0]

    def least_length(self, season: int) -> int:
        return self.warmup(season) + FEWEST_EXAMPLES

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        y, choices = sample.y, self.lag_choices(sample.y)
        # Every choice is judged on the same points, so all start where the longest does.
        lags, hidden = self.best_size(
            {p: lagged(y, p)[choices[-1] - p : -1] for p in choices}, y[choices[-1] :], tuning
        )
        features = lagged(y, lags)[:-1]
        ensemble = self.train(features, y[lags:], hidden, self.networks, tuning.seed)
        return NeuralFit(
            sample=sample,
            fitted=np.concatenate([np.full(lags, np.nan), ensemble.predict(features)]),
            params={"lags": lags, "hidden": hidden},
            selected_model=dataclasses.replace(self, lags=lags, hidden=hidden),
            ensemble=ensemble,
        )

    def lag_choices(self, y: Array) -> range:
        """The numbers of lags to try on a series. The hybrids use this and the next two methods too."""
        return whole_numbers(self.lags or autoregressive_order(y), 1, len(y) - FEWEST_EXAMPLES)

    def best_size(
        self, features: dict[int, Array], targets: Array, tuning: Tuning
    ) -> tuple[int, int]:
        """The key of the best feature table, and the best hidden size."""
        sizes = [
            (key, hidden)
            for key, table in features.items()
            for hidden in whole_numbers(self.hidden or Range(1, table.shape[1]), 1, 50)
        ]
        if len(sizes) == 1:
            return sizes[0]
        count = min(self.networks, _NETWORKS_A_TRIAL)
        trials = [
            self.train(features[key], targets, hidden, count, tuning.seed) for key, hidden in sizes
        ]
        return sizes[int(np.argmin([trial.validation_mse.mean() for trial in trials]))]

    def train(
        self, features: Array, targets: Array, hidden: int, count: int, seed: int
    ) -> Ensemble:
        """Train `count` networks of one size on a table with a row of features for each target."""
        low, high = features.min(axis=0), features.max(axis=0)
        span = float(targets.max() - targets.min()) or 1.0
        # Targets go to 0.1–0.9, which leaves a logistic output some room beyond the training range.
        target_scaling = np.array([targets.min() - span / 8, span / 0.8])
        input_scaling = np.array([(low + high) / 2, np.where(high > low, (high - low) / 2, span)])
        # Rounding gives training the very same input whatever unit the data came in.
        inputs = np.round(_inputs(features, input_scaling), 10)
        scaled = np.round((targets - target_scaling[0]) / target_scaling[1], 10)
        cut = len(targets) - max(1, round(self.validation * len(targets)))
        sets = (
            network.Examples(inputs[:cut], scaled[:cut]),
            network.Examples(inputs[cut:], scaled[cut:]),
        )
        logistic, trained = self.output == "logistic", []
        with progress.task("Training networks", count) as task:
            for task.done in range(count):
                random = np.random.default_rng([seed, task.done])
                trained.append(network.train(*sets, hidden, logistic, self.iterations, random))
        weights, errors = map(np.array, zip(*trained, strict=True))
        return Ensemble(
            weights, input_scaling, target_scaling, logistic, errors * target_scaling[1] ** 2
        )


def _inputs(features: Array, scaling: Array) -> Array:
    return np.column_stack([(features - scaling[0]) / scaling[1], np.ones(len(features))])


def lagged(y: Array, lags: int) -> Array:
    """A row for each point that has `lags` values before it, and a last row for the next point."""
    return np.lib.stride_tricks.sliding_window_view(y, lags)


def autoregressive_order(y: Array) -> int:
    """The order of at least one with the lowest AIC, from Yule–Walker fits by Durbin's recursion."""
    most = max(1, min(int(10 * math.log10(len(y))), len(y) // 4))
    r = autocorrelations(y, most)
    phi, variance, criteria = np.empty(0), 1.0, []
    for order in range(most):
        partial = (r[order] - phi @ r[:order][::-1]) / variance
        phi, variance = np.append(phi - partial * phi[::-1], partial), variance * (1 - partial**2)
        criteria.append(len(y) * math.log(variance) + 2 * order)
    return 1 + int(np.argmin(criteria))


@dataclass(frozen=True, kw_only=True, eq=False)
class NeuralFit(Fit, stored="neural"):
    ensemble: Ensemble = field(repr=False)

    def extrapolate(self, horizon: int) -> Array:
        lags = self.params["lags"]
        path = np.concatenate([self.sample.y[-lags:], np.empty(horizon)])
        for step in range(horizon):
            path[lags + step] = self.ensemble.predict(path[None, step : step + lags])[0]
        return path[lags:]

    def follow(self, later: Array) -> Array:
        return self.ensemble.predict(
            lagged(self.sample.extended(later[:-1]).y, self.params["lags"])[-len(later) :]
        )

    def evidence(self) -> Evidence:
        return self.ensemble.evidence(self.sample.y[None, -self.params["lags"] - 1 : -1])
