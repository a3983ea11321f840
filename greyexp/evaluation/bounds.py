"""The range that a series cannot leave, such as 0 to 100 for a share."""

from dataclasses import dataclass

import numpy as np

from greyexp.config.settings import Settings
from greyexp.errors import ConfigError, PointError
from greyexp.numerics.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Bounds(Settings):
    """The range that forecasts, fitted values and intervals stay within.

    Parameters
    ----------
    lower, upper : float or None, default None
        The ends of the range, which belong to it. None leaves that side open.

    Examples
    --------
    >>> Bounds(lower=0, upper=100).clip(np.array([-3.0, 50.0, 107.0])).tolist()
    [0.0, 50.0, 100.0]
    """

    lower: float | None = None
    upper: float | None = None

    def validate(self) -> None:
        """Refuse a range that is empty."""
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            problem = f"must be below the upper bound, {self.upper:g}, not {self.lower:g}."
            raise ConfigError("lower", problem)

    @property
    def allow_negatives(self) -> bool:
        """Whether the bounds say that a series may go below zero, even if it never has."""
        return self.lower is not None and self.lower < 0

    def clip(self, values: Array) -> Array:
        """Move each value that lies outside the range to the nearer end. NaN stays NaN."""
        if self.lower is None and self.upper is None:
            return values
        return np.clip(values, self.lower, self.upper)

    def check(self, values: Array) -> None:
        """Refuse the first value that lies outside the range. NaN passes."""
        if self.lower is None and self.upper is None:
            return
        outside = np.flatnonzero(np.abs(values - self.clip(values)) > 0)
        if not len(outside):
            return
        position = int(outside[0])
        value = values[position]
        if self.lower is not None and value < self.lower:
            broken = f"below bounds.lower={self.lower:.12g}"
        else:
            broken = f"above bounds.upper={self.upper:.12g}"
        problem = f"is {value:.12g}, {broken}. Correct the value, or widen the bound."
        raise PointError(position, problem)
