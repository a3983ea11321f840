"""Exhaustive search."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from greyexp.config import limits
from greyexp.config.settings import Between
from greyexp.numerics.arrays import Array
from greyexp.optimizers.contract import BestSoFar, Objective, Optimizer, Optimum, check_budget
from greyexp.optimizers.space import ROUNDING_SLACK, Range, Space, step_count, step_points

_CANDIDATES_AT_ONCE = 1024
_FEWEST_POINTS = 3  # along a range without a step: its ends and its middle


@dataclass(frozen=True, kw_only=True)
class Grid(Optimizer, kind="grid"):
    """Scores every point of a grid. It uses no random numbers.

    Each range is walked by its `step`. Ranges without one get evenly spaced points.

    Parameters
    ----------
    points : int, default 15000
        About how many points the whole grid has, where some range has no step.

    Examples
    --------
    >>> from greyexp import NGBM, Grid, Tuning
    >>> gdp = [392065, 446105, 485653, 495845, 511293]
    >>> fit = NGBM(lam=0.5).fit(gdp, tuning=Tuning(optimizer=Grid(), seed=0))
    >>> round(fit.params["n"], 1)
    0.2
    """

    points: Annotated[int, Between(2, limits.EVALUATIONS)] = 15_000
    steps_together = True

    def budget(self, space: Space) -> int:
        size = math.prod(self._counts(space))
        remedy = "Widen the ranges' steps, fix a parameter, or use optimizer=salp."
        check_budget(size, "optimizer", remedy)
        return size

    def minimize(self, objective: Objective, space: Space, problems: int, seed: int) -> Optimum:
        size = self.budget(space)
        counts = self._counts(space)
        axes = [_points_along(axis, count) for axis, count in zip(space, counts, strict=True)]
        best = BestSoFar(objective, space, problems)
        for first in range(0, size, _CANDIDATES_AT_ONCE):
            numbers = np.arange(first, min(first + _CANDIDATES_AT_ONCE, size))
            indices = np.unravel_index(numbers, counts)
            points = np.array([axis[index] for axis, index in zip(axes, indices, strict=True)])
            best.score(np.repeat(points[:, None, :], problems, axis=1))
        return best.optimum()

    def _counts(self, space: Space) -> list[int]:
        """The points along each range. Those without a step share what is left of `points`."""
        stepped = [step_count(axis) for axis in space if axis.step]
        unstepped = len(space) - len(stepped)
        if not unstepped:
            return stepped
        left = self.points / math.prod(stepped)
        share = max(_FEWEST_POINTS, int(left ** (1 / unstepped) + ROUNDING_SLACK))
        return [step_count(axis) if axis.step else share for axis in space]


def _points_along(axis: Range, count: int) -> Array:
    return np.linspace(axis.low, axis.high, count) if axis.step is None else step_points(axis)
