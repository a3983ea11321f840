"""The two rules by which training changes the networks' parameters, in place."""

from collections.abc import Sequence

import numpy as np

from greyexp.numerics.arrays import Array

_WEIGHT_DECAY = 0.3  # strong, because the real series are few and much alike
_MOMENTUM = 0.9
_SQUARES_MOMENTUM = 0.99
_MUON_MOMENTUM = 0.95
_ADAM_STEP_SIZE = 0.2  # the usual root mean square of Adam's steps, which Muon's are scaled to
# An odd polynomial that, applied a few times, takes any number between 0 and 1 close to 1.
_LINEAR, _CUBIC, _QUINTIC = 3.4445, -4.775, 2.0315
_ITERATIONS = 4  # one fewer than is usual, for speed


class Adam:
    """Adam (Kingma and Ba 2015). Weights decay apart from their gradients; biases do not decay."""

    def __init__(self, parameters: Sequence[Array]) -> None:
        self.parameters = parameters
        self.means = [np.zeros_like(array) for array in parameters]
        self.squares = [np.zeros_like(array) for array in parameters]
        self.count = 0

    def step(self, gradients: Sequence[Array], rate: float) -> None:
        """Move each parameter against its gradient, at this learning rate."""
        self.count += 1
        correction = (1 - _SQUARES_MOMENTUM**self.count) ** 0.5 / (1 - _MOMENTUM**self.count)
        states = zip(self.parameters, gradients, self.means, self.squares, strict=True)
        for parameter, gradient, mean, square in states:
            # The tiny terms keep an idle unit's averages from becoming slow subnormal numbers.
            mean += (1 - _MOMENTUM) * (gradient - mean + 1e-20)
            square += (1 - _SQUARES_MOMENTUM) * (gradient * gradient - square + 1e-16)
            if parameter.ndim == 2:
                parameter *= 1 - rate * _WEIGHT_DECAY
            parameter -= rate * correction * mean / np.sqrt(square)


class Muon:
    """Keller Jordan's Muon, for the hidden layers' weights. The constants are Keras's defaults.

    A step is about as long in each of its directions, so rare shapes are learned sooner than with
    Adam.
    """

    def __init__(self, matrices: Sequence[Array]) -> None:
        self.matrices = matrices
        self.momenta = [np.zeros_like(matrix) for matrix in matrices]

    def step(self, gradients: Sequence[Array], rate: float) -> None:
        """Move each matrix against its gradient, at this learning rate."""
        for matrix, gradient, momentum in zip(self.matrices, gradients, self.momenta, strict=True):
            momentum *= _MUON_MOMENTUM
            momentum += gradient + 1e-12  # the tiny term avoids subnormal numbers, as in Adam
            direction = nearly_orthogonal(gradient + _MUON_MOMENTUM * momentum)
            matrix *= 1 - rate * _WEIGHT_DECAY
            matrix -= rate * _ADAM_STEP_SIZE * max(matrix.shape) ** 0.5 * direction


def nearly_orthogonal(matrix: Array) -> Array:
    """The matrix with its singular values brought near one, by Newton–Schulz steps."""
    matrix = matrix / (np.linalg.norm(matrix) + 1e-12)
    for _ in range(_ITERATIONS):
        gram = matrix.T @ matrix
        matrix = _LINEAR * matrix + matrix @ (_CUBIC * gram + _QUINTIC * (gram @ gram))
    return matrix
