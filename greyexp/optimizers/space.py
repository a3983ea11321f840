"""The ranges of the parameters to tune, and points within them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from greyexp.config.settings import Settings
from greyexp.errors import ConfigError
from greyexp.numerics.arrays import Array

# Added before rounding down, so that 2.9999999999999996 steps count as three.
ROUNDING_SLACK = 1e-9
_MOST_STEPS = 1e18  # keeps the count finite for a tiny step, so that it can be refused


@dataclass(frozen=True)
class Range(Settings):
    """A parameter to tune. Give it in place of a number; in YAML it is ``{low: 0, high: 1}``.

    Parameters
    ----------
    low, high : float
        The ends of the range, both included.
    step : float, optional
        The distance between the points of a `Grid`, and between whole-number sizes such as windows.
        Other optimizers ignore it.

    Examples
    --------
    >>> from greyexp import NGBM, Range
    >>> gdp = [392065, 446105, 485653, 495845, 511293]
    >>> round(NGBM(lam=0.5, n=Range(-0.5, 0.5)).fit(gdp).params["n"], 1)
    0.2
    """

    low: float
    high: float
    step: float | None = None

    def validate(self) -> None:
        if self.low > self.high:
            raise ConfigError("low", f"{self.low:g} lies above high, {self.high:g}. Swap them.")
        if self.step is not None and self.step <= 0:
            raise ConfigError("step", f"must be above zero, not {self.step:g}.")

    def edge_at(self, value: float) -> str | None:
        """Tell whether a tuned value lies on an edge of the range.

        Parameters
        ----------
        value : float
            The value that tuning chose.

        Returns
        -------
        "lower", "upper" or None
            The end that the value reaches, to a thousandth of the width or as the last point of a
            grid.
        """
        width = self.high - self.low
        if not width:
            return None
        margin = width / 1000
        if value <= self.low + margin:
            return "lower"
        last_point = self.high
        if self.step:
            last_point = self.low + self.step * math.floor(width / self.step + ROUNDING_SLACK)
        if value >= self.high - margin or math.isclose(value, last_point):
            return "upper"
        return None

    def extremes(self) -> tuple[float, ...]:
        return self.low, self.high

    @classmethod
    def expected(cls) -> str:
        return "a range such as {low: 0, high: 1}"


# The range of each parameter that is tuned.
Space = Sequence[Range]


def step_count(axis: Range) -> int:
    """How many points a range's steps reach. Without a step, they are one apart."""
    steps = (axis.high - axis.low) / (axis.step or 1)
    return int(min(steps, _MOST_STEPS) + ROUNDING_SLACK) + 1


def step_points(axis: Range) -> Array:
    """The points that a range's steps reach."""
    points = axis.low + (axis.step or 1) * np.arange(step_count(axis), dtype=float)
    return points.round(12)  # so that they hit 0 and 0.1 exactly


def bounds(space: Space) -> tuple[Array, Array]:
    """The lower ends of the ranges, and their upper ends."""
    return np.array([axis.low for axis in space]), np.array([axis.high for axis in space])


def scatter(space: Space, count: int, problems: int, random: np.random.Generator) -> Array:
    """Uniform starting points, shaped (parameters, problems, count), the same for each problem."""
    low, high = bounds(space)
    points = random.uniform(low, high, (count, len(space))).T
    return np.repeat(points[:, None, :], problems, axis=1)


def whole_numbers(choice: int | Range, least: int, most: int) -> range:
    """The sizes to try for a whole-number setting, cut to what the data allows."""
    if isinstance(choice, int):
        return range(choice, choice + 1)
    low = max(math.ceil(choice.low), least)
    high = min(math.floor(choice.high), most)
    step = max(1, round(choice.step or 1))
    return range(low, max(low, high) + 1, step)
