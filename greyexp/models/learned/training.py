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
_EXAMPLES_PER_STEP = 300
_MOST_EXAMPLES = 3_000_000
_EXAMPLES_TO_STANDARDISE_BY = 20_000
_LEAST_DEVIATION = 0.1  # so that a feature that hardly varies is not blown up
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
    for_examples, *for_networks = np.random.default_rng(seed).spawn(1 + count)
    total = min(steps * _EXAMPLES_PER_STEP, _MOST_EXAMPLES)
    examples = _all_examples(panels, shares, synthetic_share, total, for_examples)
    if not len(examples.features):
        raise GreyexpError(
            "every window that was drawn is constant. Give series that vary, or more steps."
        )
    members = []
    with task("networks", count) as progress:
        for random in for_networks:
            members.append(train_network(examples, steps, random))
            progress.done += 1
    return Networks(members)


def _all_examples(
    panels: Sequence[Sequence[Sample]],
    shares: Sequence[float],
    synthetic_share: float,
    total: int,
    random: Generator,
) -> Examples:
    from_panels = total * (1 - synthetic_share)
    parts = []
    with task("sources", len(panels)) as progress:
        if synthetic_share:
            parts.append(generated_examples(math.ceil(total * synthetic_share), random))
        for panel, share in zip(panels, shares, strict=True):
            count = math.ceil(from_panels * share / sum(shares))
            parts.append(panel_examples(panel, count, random))
            progress.done += 1
    return Examples.joined(parts)


def train_network(examples: Examples, steps: int, random: Generator) -> list[Layer]:
    """One network, after `steps` batches of examples."""
    rows = random.integers(len(examples.features), size=_EXAMPLES_TO_STANDARDISE_BY)
    mean = examples.features[rows].mean(axis=0)
    deviation = np.maximum(examples.features[rows].std(axis=0), _LEAST_DEVIATION)
    layers = _random_layers((len(mean), *_HIDDEN_SIZES, len(PROBABILITIES) * len(STEPS)), random)
    muon, adam = Muon(_hidden_weights(layers)), Adam(_other_parameters(layers))
    for step in range(steps):
        rows = random.integers(len(examples.features), size=_BATCH)
        features = (examples.features[rows] - mean) / deviation
        gradients = pinball_gradients(layers, features, examples.targets[rows])
        # The rate rises during the warm-up, and then falls linearly to zero.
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
    """The gradient of the pinball loss, summed over the known targets and averaged over rows."""
    activations = [features]  # the input of each layer
    for layer in layers[:-1]:
        activations.append(np.maximum(activations[-1] @ layer.weights + layer.bias, 0))
    outputs = activations[-1] @ layers[-1].weights + layers[-1].bias

    rows = len(features)
    too_high = outputs.reshape(rows, len(PROBABILITIES), -1) > targets[:, None, :]
    known = np.isfinite(targets)[:, None, :]
    # Backpropagation: `slope` is the loss's gradient with respect to the layer's outputs.
    slope = ((too_high - _PROBABILITIES) * known).reshape(rows, -1) / rows
    gradients = []
    for depth in reversed(range(len(layers))):
        gradients.append(Layer(activations[depth].T @ slope, slope.sum(axis=0)))
        if depth > 0:
            slope = (slope @ layers[depth].weights.T) * (activations[depth] > 0)
    return gradients[::-1]
