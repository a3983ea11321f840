"""The one form in which a fit says what it knows of its forecast errors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.numerics.arrays import Array

# With fewer points, errors in a model's form and parameters outweigh what its theory counts.
LONG_ENOUGH = 50


class Spread(NamedTuple):
    """Forecast errors that follow Student's t: a scale for each step, and degrees of freedom."""

    scales: Array
    degrees: float
    sound: bool = True  # whether to prefer it to the errors at past origins

    def offsets(self, probabilities: Array) -> Array:
        """The distances from the forecast to its quantiles, shaped (probabilities, steps)."""
        from scipy.special import stdtrit

        return stdtrit(self.degrees, probabilities)[:, None] * self.scales


class Distribution(NamedTuple):
    """What a fit knows of its next values: quantiles, a spread, or neither.

    If it `is_sound`, its quantiles become the intervals, and its spread is weighed against the
    errors on other series. Otherwise the model is refitted at past origins, and the intervals come
    from its errors there.

    Attributes
    ----------
    quantiles : ndarray, optional
        Shaped (probabilities, steps).
    spread : Spread, optional
        The errors as the model's theory gives them.
    trusted : bool
        False for quantiles from a theory, on a series that is too short to rely on it.
    logged : bool
        Whether the forecasts were made on logarithms, so that errors are ratios.
    shared : float
        The share of the variance that comes from one doubt which affects all steps alike, such as
        whether a recent jump will last.
    note : str, optional
        What to tell the user where these quantiles are used.
    unseen : ndarray, optional
        The standard deviation, at each step, of the error that comes from forecasting the drivers.
        Refits at past origins do not show it.
    """

    quantiles: Array | None = None
    spread: Spread | None = None
    trusted: bool = True
    logged: bool = False
    shared: float = 0.0
    note: str | None = None
    unseen: Array | None = None

    @property
    def is_sound(self) -> bool:
        """Whether to prefer it to the errors at past origins."""
        if self.quantiles is not None:
            return self.trusted
        return self.spread is not None and self.spread.sound

    def around(self, path: Array, probabilities: Array) -> "Distribution":
        """The distribution with its spread turned into quantiles around the forecasts `path`."""
        if self.quantiles is not None or self.spread is None:
            return self
        quantiles = path + self.spread.offsets(probabilities)
        return self._replace(quantiles=quantiles, spread=None, trusted=self.spread.sound)

    def at_steps(self, steps: NDArray[np.int64]) -> "Distribution":
        """The distribution of some steps only, which are counted from zero."""
        quantiles = None if self.quantiles is None else self.quantiles[:, steps]
        unseen = None if self.unseen is None else self.unseen[steps]
        spread = self.spread
        if spread is not None:
            spread = spread._replace(scales=spread.scales[steps])
        return self._replace(quantiles=quantiles, unseen=unseen, spread=spread)
