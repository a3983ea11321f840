"""Exhaustive search."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from greyexp.config import limits
from greyexp.config.settings import Between
from greyexp.numerics.arrays import Array
from greyexp.optimizers.contract import BestSoFar, Objective, Optimizer, Optimum, check_budget
from greyexp.optimizers.space import Range, Space, step_count, step_points

_CANDIDATES_AT_ONCE = 1024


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
        check_budget(
            size, "optimizer", "Widen the ranges' steps, fix a parameter, or use optimizer=salp."
        )
        return size

    def minimize(self, objective: Objective, space: Space, problems: int, seed: int) -> Optimum:
        size, counts = self.budget(space), self._counts(space)
        axes = [_axis(axis, count) for axis, count in zip(space, counts, strict=True)]
        record = BestSoFar(objective, space, problems)
        for first in range(0, size, _CANDIDATES_AT_ONCE):
            cells = np.unravel_index(
                np.arange(first, min(first + _CANDIDATES_AT_ONCE, size)), counts
            )
            points = np.array([axis[cell] for axis, cell in zip(axes, cells, strict=True)])
            record.score(np.repeat(points[:, None, :], problems, axis=1))
        return record.optimum()

    def _counts(self, space: Space) -> list[int]:
        stepped = [step_count(axis) if axis.step else 0 for axis in space]
        left = self.points / math.prod(count for count in stepped if count)
        share = max(3, int(left ** (1 / max(stepped.count(0), 1)) + 1e-9))
        return [count or share for count in stepped]


def _axis(axis: Range, count: int) -> Array:
    return np.linspace(axis.low, axis.high, count) if axis.step is None else step_points(axis)
