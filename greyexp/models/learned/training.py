"""Fits networks to examples by the pinball loss, in single precision."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from greyexp.errors import GreyexpError
from greyexp.models.base.sample import Sample
from greyexp.models.learned.examples import Examples, generated_examples, panel_examples
from greyexp.models.learned.networks import Layer, Networks
from greyexp.models.learned.optimizers import Adam, Muon
from greyexp.models.learned.quantile_table import PROBABILITIES, STEPS
from greyexp.numerics.arrays import Array
from greyexp.runtime.progress import task

_Floats = NDArray[np.floating]

_HIDDEN_SIZES = (96, 96)  # larger ones slow `auto` down, and forecast real series no better
_BATCH = 768
_EXAMPLES_PER_STEP, _MOST_EXAMPLES = 300, 3_000_000
_LEARNING_RATE = 3e-3
_WARMUP_STEPS = 100
_PROBABILITIES = PROBABILITIES.astype(np.float32)[:, None]


def train_networks(
    panels: Sequence[Sequence[Sample]],
    shares: Sequence[float],
    synthetic_share: float,
    count: int,
    steps: int,
    seed: int,
) -> Networks:
    """`count` networks that differ in their starting weights and in the order of their examples.

    Generated series give `synthetic_share` of the examples, and the panels divide the rest by
    `shares`.
    """
    drawing, *fitting = np.random.default_rng(seed).spawn(1 + count)
    total = min(steps * _EXAMPLES_PER_STEP, _MOST_EXAMPLES)
    amounts = (
        np.ceil(total * (1 - synthetic_share) * np.array(shares) / sum(shares)).astype(int).tolist()
    )
    with task("sources", len(panels)) as progress:
        parts = (
            [generated_examples(math.ceil(total * synthetic_share), drawing)]
            if synthetic_share
            else []
        )
        for panel, amount in zip(panels, amounts, strict=True):
            parts.append(panel_examples(panel, amount, drawing))
            progress.done += 1
    examples = Examples.joined(parts)
    if not len(examples.features):
        raise GreyexpError(
            "every window that was drawn is constant. Give series that vary, or more steps."
        )
    members = []
    with task("networks", count) as progress:
        for random in fitting:
            members.append(train_network(examples, steps, random))
            progress.done += 1
    return Networks(members)


def train_network(examples: Examples, steps: int, random: Generator) -> list[Layer]:
    """One network, after `steps` batches of examples."""
    some = examples.features[random.integers(len(examples.features), size=20_000)]
    mean, deviation = some.mean(axis=0), np.maximum(some.std(axis=0), 0.1)
    layers = _random_layers((len(mean), *_HIDDEN_SIZES, len(PROBABILITIES) * len(STEPS)), random)
    muon, adam = Muon(_hidden_weights(layers)), Adam(_other_parameters(layers))
    for step in range(steps):
        rows = random.integers(len(examples.features), size=_BATCH)
        gradients = pinball_gradients(
            layers, (examples.features[rows] - mean) / deviation, examples.targets[rows]
        )
        rate = _LEARNING_RATE * min((step + 1) / _WARMUP_STEPS, 1 - step / steps)
        muon.step(_hidden_weights(gradients), rate)
        adam.step(_other_parameters(gradients), rate)
    # The first layer takes over the standardisation, so that the weights are all there is to save.
    weights = layers[0].weights / deviation[:, None]
    return [Layer(weights, layers[0].bias - mean @ weights), *layers[1:]]


def _hidden_weights(layers: Sequence[Layer]) -> list[Array]:
    return [layer.weights for layer in layers[:-1]]


def _other_parameters(layers: Sequence[Layer]) -> list[Array]:
    return [layers[-1].weights, *(layer.bias for layer in layers)]


def _random_layers(sizes: Sequence[int], random: Generator) -> list[Layer]:
    layers = []
    for inputs, outputs in itertools.pairwise(sizes):
        weights = random.normal(0, inputs**-0.5, (inputs, outputs))
        layers.append(Layer(weights.astype(np.float32), np.zeros(outputs, dtype=np.float32)))
    # Start near a random walk, with the quantiles in order.
    layers[-1].weights[:] *= 0.1
    layers[-1].bias[:] = np.repeat(np.linspace(-1.5, 1.5, len(PROBABILITIES)), len(STEPS))
    return layers


def pinball_gradients(layers: Sequence[Layer], features: _Floats, targets: _Floats) -> list[Layer]:
    """The gradient of the pinball loss, summed over the known targets and averaged over the rows."""
    signals = [features]
    for layer in layers[:-1]:
        signals.append(np.maximum(signals[-1] @ layer.weights + layer.bias, 0))
    outputs = signals[-1] @ layers[-1].weights + layers[-1].bias

    too_high = outputs.reshape(len(features), len(PROBABILITIES), -1) > targets[:, None, :]
    known = np.isfinite(targets)[:, None, :]
    slope = ((too_high - _PROBABILITIES) * known).reshape(len(features), -1) / len(features)
    gradients = []
    for layer, signal in zip(reversed(layers), reversed(signals), strict=True):
        gradients.append(Layer(signal.T @ slope, slope.sum(axis=0)))
        if signal is not features:
            slope = (slope @ layer.weights.T) * (signal > 0)
    return gradients[::-1]
