"""The one form in which a fit says what it knows of its forecast errors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.numerics.arrays import Array

# With fewer points, errors in a model's form and parameters outweigh what its theory counts.
LONG_ENOUGH = 50


class Spread(NamedTuple):
    """Student's t: the scale at each step ahead, and the degrees of freedom."""

    scales: Array
    degrees: float
    sound: bool = True  # whether to prefer it to the errors at past origins

    def offsets(self, probabilities: Array) -> Array:
        """The distances from the forecast to its quantiles, shaped (probabilities, steps)."""
        from scipy.special import stdtrit

        return stdtrit(self.degrees, probabilities)[:, None] * self.scales


class Distribution(NamedTuple):
    """What a fit knows of its next values. It gives quantiles, or a spread, or neither.

    Sound quantiles are the intervals. A sound spread is weighed against what other series did.
    Otherwise the model is refitted at past origins, and its errors there take the place of the
    spread.
    """

    quantiles: Array | None = None  # (probabilities, steps)
    spread: Spread | None = None
    trusted: bool = (
        True  # false for quantiles from a theory that so short a series does not bear out
    )
    logged: bool = False  # whether the forecasts were made on logarithms, so that errors are ratios
    shared: float = (
        0.0  # the part of the variance that is one open question, settled for all steps at once
    )
    note: str | None = None  # for the user, where these quantiles are used
    # The standard deviation, at each step, of an error that refits cannot see: that of forecast
    # drivers.
    unseen: Array | None = None

    @property
    def is_sound(self) -> bool:
        """Whether to prefer it to the errors at past origins."""
        if self.quantiles is not None:
            return self.trusted
        return self.spread is not None and self.spread.sound

    def around(self, path: Array, probabilities: Array) -> "Distribution":
        """The same as quantiles, where a spread was given around the forecasts `path`."""
        if self.quantiles is not None or self.spread is None:
            return self
        quantiles = path + self.spread.offsets(probabilities)
        return self._replace(quantiles=quantiles, spread=None, trusted=self.spread.sound)

    def at_steps(self, steps: NDArray[np.int64]) -> "Distribution":
        """That of some steps only, counted from zero."""
        return self._replace(
            quantiles=None if self.quantiles is None else self.quantiles[:, steps],
            unseen=None if self.unseen is None else self.unseen[steps],
            spread=self.spread and self.spread._replace(scales=self.spread.scales[steps]),
        )
