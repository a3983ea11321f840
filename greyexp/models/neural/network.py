"""A network with one tanh layer, trained by Levenberg–Marquardt with early stopping."""

from typing import NamedTuple

import numpy as np

from greyexp.numerics.arrays import Array

_PATIENCE = 6  # iterations without a better validation error
_DAMPING = (1e-12, 1e10)


class Examples(NamedTuple):
    inputs: Array  # (examples, features + 1); the last column is ones
    targets: Array


def outputs(weights: Array, inputs: Array, logistic: bool) -> tuple[Array, Array]:
    """The outputs and the hidden activations. A stack of weight vectors gives a stack of each.

    A weight vector holds the hidden layer's matrix, the output weights, and the output bias.
    """
    width = inputs.shape[-1]
    hidden = (weights.shape[-1] - 1) // (width + 1)
    active = np.tanh(
        inputs @ weights[..., : width * hidden].reshape(*weights.shape[:-1], width, hidden)
    )
    total = (active @ weights[..., width * hidden : -1, None])[..., 0] + weights[..., -1:]
    return (0.5 + 0.5 * np.tanh(total / 2) if logistic else total), active


def jacobian(weights: Array, inputs: Array, logistic: bool) -> tuple[Array, Array]:
    """The outputs, and their derivatives by each weight."""
    output, active = outputs(weights, inputs, logistic)
    slope = (output * (1 - output) if logistic else np.ones_like(output))[:, None]
    hidden_slopes = slope * (1 - active * active) * weights[-1 - active.shape[1] : -1]
    first_layer = (inputs[:, :, None] * hidden_slopes[:, None, :]).reshape(len(inputs), -1)
    return output, np.hstack([first_layer, slope * active, slope])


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

    weights = random.uniform(-0.5, 0.5, (training.inputs.shape[1] + 1) * hidden + 1)
    identity, damping, current = np.eye(len(weights)), 1.0, error(weights, training)
    best, lowest, waited = weights, np.inf, 0
    for _ in range(iterations):
        output, derivatives = jacobian(weights, training.inputs, logistic)
        curvature, gradient = (
            derivatives.T @ derivatives,
            derivatives.T @ (training.targets - output),
        )
        while damping < _DAMPING[1]:
            trial = weights + np.linalg.solve(curvature + damping * identity, gradient)
            if (trial_error := error(trial, training)) < current:
                weights, current, damping = trial, trial_error, max(damping / 10, _DAMPING[0])
                break
            damping *= 10
        waited += 1
        if (score := error(weights, validation)) < lowest:
            best, lowest, waited = weights, score, 0
        if waited >= _PATIENCE:
            break
    return best, lowest
