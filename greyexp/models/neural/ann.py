"""Averaged networks on lagged values."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np

from greyexp.config.settings import Between
from greyexp.models.base.evidence import Cell, Evidence, Table
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.neural import network
from greyexp.numerics.arrays import Array
from greyexp.numerics.decomposition import autocorrelations
from greyexp.optimizers.space import Range, whole_numbers
from greyexp.runtime import progress

FEWEST_EXAMPLES = 5  # for training and validation together
_NETWORKS_PER_TRIAL = 5  # for each size in a search
_MOST_HIDDEN = 50
# Rounding the scaled data gives training the very same input, whatever unit the data came in.
_SCALED_DECIMALS = 10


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
        """The number of hidden units. Each has a weight for each input, a bias and an output."""
        inputs = self.input_scaling.shape[1]
        return (self.weights.shape[1] - 1) // (inputs + 2)

    def each_prediction(self, features: Array) -> Array:
        """A row for each network, with a prediction for each row of `features`."""
        inputs = _inputs(features, self.input_scaling)
        outputs, _ = network.outputs(self.weights, inputs, self.logistic)
        offset, unit = self.target_scaling
        return offset + unit * outputs

    def predict(self, features: Array) -> Array:
        """The networks' mean prediction for each row of `features`."""
        return self.each_prediction(features).mean(axis=0)

    def evidence(self, last_features: Array) -> Evidence:
        """How much the networks differ, in their validation error and their last fitted value."""
        measures = {
            "validation_mse": self.validation_mse,
            "last_fitted": self.each_prediction(last_features)[:, 0],
        }
        values: dict[str, Cell] = {}
        rows = []
        for name, of_each_network in measures.items():
            low, median, high = np.percentile(of_each_network, [10, 50, 90]).tolist()
            values[f"network_{name}_p10"] = low
            values[f"network_{name}_median"] = median
            values[f"network_{name}_p90"] = high
            rows.append((name.replace("_", " "), low, median, high))
        title = f"Spread over the {len(self.weights)} networks"
        header = ("", "10th percentile", "median", "90th")
        return Evidence(values, (Table("networks", title, header, tuple(rows)),))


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
    hidden: Annotated[int | Range, Between(1, _MOST_HIDDEN)] | None = None
    networks: Annotated[int, Between(1, 1000)] = 30
    output: Literal["logistic", "linear"] = "logistic"
    iterations: Annotated[int, Between(1, 100_000)] = 500
    validation: Annotated[float, Between(0.05, 0.5)] = 0.2

    def warmup(self, season: int) -> int:
        """The fewest lags that it may choose."""
        return whole_numbers(self.lags or 1, 1, 1)[0]

    def least_length(self, season: int) -> int:
        return self.warmup(season) + FEWEST_EXAMPLES

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        y = sample.y
        choices = self.lag_choices(y)
        # Every choice is judged on the same points, so all start where the longest does.
        start = choices[-1]
        tables = {lags: lagged(y, lags)[start - lags : -1] for lags in choices}
        lags, hidden = self.best_size(tables, y[start:], tuning)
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
        """The numbers of lags to try on a series."""
        return whole_numbers(self.lags or autoregressive_order(y), 1, len(y) - FEWEST_EXAMPLES)

    def best_size(
        self, features: dict[int, Array], targets: Array, tuning: Tuning
    ) -> tuple[int, int]:
        """The lags and hidden units with the least validation error.

        `features` has a table of inputs for each number of lags.
        """
        sizes = []
        for lags, table in features.items():
            hidden_choices = self.hidden or Range(1, table.shape[1])
            sizes += [(lags, hidden) for hidden in whole_numbers(hidden_choices, 1, _MOST_HIDDEN)]
        if len(sizes) == 1:
            return sizes[0]
        count = min(self.networks, _NETWORKS_PER_TRIAL)
        errors = []
        for lags, hidden in sizes:
            trial = self.train(features[lags], targets, hidden, count, tuning.seed)
            errors.append(trial.validation_mse.mean())
        return sizes[int(np.argmin(errors))]

    def train(
        self, features: Array, targets: Array, hidden: int, count: int, seed: int
    ) -> Ensemble:
        """Train `count` networks of one size. `features` has a row for each target."""
        input_scaling, target_scaling = _scalings(features, targets)
        offset, unit = target_scaling
        inputs = np.round(_inputs(features, input_scaling), _SCALED_DECIMALS)
        scaled_targets = np.round((targets - offset) / unit, _SCALED_DECIMALS)
        cut = len(targets) - max(1, round(self.validation * len(targets)))
        training = network.Examples(inputs[:cut], scaled_targets[:cut])
        validation = network.Examples(inputs[cut:], scaled_targets[cut:])

        logistic = self.output == "logistic"
        all_weights, errors = [], []
        with progress.task("Training networks", count) as task:
            for number in range(count):
                task.done = number
                random = np.random.default_rng([seed, number])
                weights, error = network.train(
                    training, validation, hidden, logistic, self.iterations, random
                )
                all_weights.append(weights)
                errors.append(error)
        validation_mse = np.array(errors) * unit**2
        return Ensemble(
            np.array(all_weights), input_scaling, target_scaling, logistic, validation_mse
        )


def _scalings(features: Array, targets: Array) -> tuple[Array, Array]:
    """The `input_scaling` and the `target_scaling` of an ensemble."""
    span = float(targets.max() - targets.min()) or 1.0
    # Targets go to 0.1–0.9, so that a logistic output can reach a little past the training range.
    target_scaling = np.array([targets.min() - span / 8, span / 0.8])
    # Inputs go to ±1. A constant input has no range of its own, and takes the targets'.
    low, high = features.min(axis=0), features.max(axis=0)
    half_ranges = np.where(high > low, (high - low) / 2, span)
    return np.array([(low + high) / 2, half_ranges]), target_scaling


def _inputs(features: Array, scaling: Array) -> Array:
    """The scaled features, and a column of ones for the biases."""
    centres, half_ranges = scaling
    return np.column_stack([(features - centres) / half_ranges, np.ones(len(features))])


def lagged(y: Array, lags: int) -> Array:
    """A row for each point that has `lags` values before it, and a last row for the next point."""
    return np.lib.stride_tricks.sliding_window_view(y, lags)


def autoregressive_order(y: Array) -> int:
    """The order, from one up, whose Yule–Walker fit has the lowest AIC."""
    # The bound of R's `ar`, but at most a quarter of the series.
    highest = max(1, min(int(10 * math.log10(len(y))), len(y) // 4))
    r = autocorrelations(y, highest)  # from lag one on
    phi = np.empty(0)
    variance = 1.0
    criteria = []
    for order in range(highest):  # Durbin's recursion
        partial = (r[order] - phi @ r[:order][::-1]) / variance
        phi = np.append(phi - partial * phi[::-1], partial)
        variance *= 1 - partial**2
        criteria.append(len(y) * math.log(variance) + 2 * order)
    return 1 + int(np.argmin(criteria))


@dataclass(frozen=True, kw_only=True, eq=False)
class NeuralFit(Fit, stored="neural"):
    """Trained networks. Each forecast becomes an input for the next step."""

    ensemble: Ensemble = field(repr=False)

    def extrapolate(self, horizon: int) -> Array:
        lags = self.params["lags"]
        path = np.concatenate([self.sample.y[-lags:], np.empty(horizon)])
        for step in range(horizon):
            path[lags + step] = self.ensemble.predict(path[None, step : step + lags])[0]
        return path[lags:]

    def follow(self, later: Array) -> Array:
        known = self.sample.extended(later[:-1]).y
        return self.ensemble.predict(lagged(known, self.params["lags"])[-len(later) :])

    def evidence(self) -> Evidence:
        last_features = lagged(self.sample.y[:-1], self.params["lags"])[-1:]
        return self.ensemble.evidence(last_features)
