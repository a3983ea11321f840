"""A network with one tanh layer, trained by Levenberg–Marquardt with early stopping."""

from typing import NamedTuple

import numpy as np

from greyexp.numerics.arrays import Array

_PATIENCE = 6  # iterations without a better validation error
_FIRST_WEIGHTS = 0.5  # they are drawn from ± this
# Levenberg–Marquardt's damping falls by this factor after a step that helps, and rises otherwise.
_DAMPING_FACTOR = 10
_LEAST_DAMPING = 1e-12
_MOST_DAMPING = 1e10


class Examples(NamedTuple):
    """Scaled inputs, and the output that is wanted for each row of them."""

    inputs: Array  # (examples, features + 1); the last column is ones
    targets: Array


def outputs(weights: Array, inputs: Array, logistic: bool) -> tuple[Array, Array]:
    """The outputs and the hidden activations. A stack of weight vectors gives a stack of each.

    A weight vector holds the hidden layer's matrix, the output weights, and the output bias.
    """
    width = inputs.shape[-1]
    hidden = (weights.shape[-1] - 1) // (width + 1)
    layer_size = width * hidden
    hidden_weights = weights[..., :layer_size].reshape(*weights.shape[:-1], width, hidden)
    output_weights = weights[..., layer_size:-1, None]
    bias = weights[..., -1:]
    activations = np.tanh(inputs @ hidden_weights)
    output = (activations @ output_weights)[..., 0] + bias
    if logistic:
        output = 0.5 + 0.5 * np.tanh(output / 2)  # 1/(1 + exp(−x)), without overflow
    return output, activations


def jacobian(weights: Array, inputs: Array, logistic: bool) -> tuple[Array, Array]:
    """The outputs, and their derivatives by each weight."""
    output, activations = outputs(weights, inputs, logistic)
    hidden = activations.shape[1]
    output_weights = weights[-1 - hidden : -1]
    by_bias = (output * (1 - output) if logistic else np.ones_like(output))[:, None]
    by_hidden_sums = by_bias * (1 - activations * activations) * output_weights
    by_hidden_weights = (inputs[:, :, None] * by_hidden_sums[:, None, :]).reshape(len(inputs), -1)
    return output, np.hstack([by_hidden_weights, by_bias * activations, by_bias])


def train(
    training: Examples,
    validation: Examples,
    hidden: int,
    logistic: bool,
    iterations: int,
    random: np.random.Generator,
) -> tuple[Array, float]:
    """The weights with the lowest validation MSE, and that MSE."""

    def error(weights: Array, examples: Examples) -> float:
        residuals = examples.targets - outputs(weights, examples.inputs, logistic)[0]
        return float(residuals @ residuals) / len(residuals)

    size = (training.inputs.shape[1] + 1) * hidden + 1
    weights = random.uniform(-_FIRST_WEIGHTS, _FIRST_WEIGHTS, size)
    identity = np.eye(size)
    damping = 1.0
    training_error = error(weights, training)
    best_weights, best_error = weights, np.inf
    since_best = 0
    for _ in range(iterations):
        output, derivatives = jacobian(weights, training.inputs, logistic)
        curvature = derivatives.T @ derivatives
        gradient = derivatives.T @ (training.targets - output)
        # More damping gives a shorter step. Raise it until a step lowers the training error.
        while damping < _MOST_DAMPING:
            trial = weights + np.linalg.solve(curvature + damping * identity, gradient)
            trial_error = error(trial, training)
            if trial_error < training_error:
                weights, training_error = trial, trial_error
                damping = max(damping / _DAMPING_FACTOR, _LEAST_DAMPING)
                break
            damping *= _DAMPING_FACTOR

        since_best += 1
        validation_error = error(weights, validation)
        if validation_error < best_error:
            best_weights, best_error = weights, validation_error
            since_best = 0
        if since_best >= _PATIENCE:
            break
    return best_weights, best_error
