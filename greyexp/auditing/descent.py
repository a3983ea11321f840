"""Levenberg–Marquardt steps for many small problems at once, each a column and a starting point.

SciPy's `least_squares` solves one problem at a time, and would pay for a model's call thousands of
times.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from greyexp.auditing.curves import Curves
from greyexp.auditing.printed import Column
from greyexp.numerics.arrays import Array

_NUDGE = 1e-6  # of a number, for the derivatives
# The most steps, and the share of its squares that a full step must promise to remove, or a problem
# ends.
_THOROUGH, _BRIEF = (40, 0.2), (12, 0.6)
_FIRST_DAMPING, _MOST_DAMPING = 1e-6, 1e3
_LEAST_DAMPING = 1e-13  # it keeps the equations solvable where two numbers do the same
_CLOSE_ENOUGH = 1e-4  # a sum of squares far below that of rounding
_FAR = 1e30  # stands for a gap where the model breaks down


@dataclass(frozen=True, eq=False)
class Targets:
    """Printed columns side by side, shaped (periods, problems)."""

    values: Array
    weights: Array

    @classmethod
    def of(cls, columns: Sequence[Column]) -> "Targets":
        values = np.transpose([np.nan_to_num(column.values) for column in columns])
        return cls(values, np.transpose([column.weights for column in columns]))

    def gaps(self, curves: Array, problems: Any = slice(None)) -> Array:
        """How far the curves are from the cells, in units of the last printed digit."""
        weights = self.weights[:, problems]
        gaps = np.where(weights > 0, (curves - self.values[:, problems]) * weights, 0)
        return np.where(np.abs(gaps) < _FAR, gaps, _FAR)


def descend(
    curves: Curves,
    targets: Targets,
    starts: Array,
    *,
    forgiving: bool = False,
    held: Sequence[int] = (),
) -> tuple[Array, Array]:
    """The points of least squares near `starts`, and their gaps.

    If `forgiving`, each problem leaves out the one cell that fits worst. The `held` axes do not
    move.
    """
    points, active = starts.copy(), np.arange(starts.shape[1])
    if any(axis.is_whole for axis in curves.candidate.axes) or len(held) == len(points):
        return points, targets.gaps(curves.at(points))
    gaps, slopes = _linearised(curves, targets, points, active)
    damping = np.full(len(active), _FIRST_DAMPING)
    most_steps, least_gain = _BRIEF if curves.candidate.is_structure and forgiving else _THOROUGH
    for _ in range(most_steps):
        here, steep = (
            gaps[:, active],
            _movable(curves, points[:, active], gaps[:, active], slopes[active]),
        )
        steep[:, :, list(held)] = 0
        kept = _all_but_the_worst(here, steep) if forgiving else np.ones_like(here)
        here, steep = here * kept, steep * kept.T[:, :, None]
        squares = np.square(here).sum(axis=0)
        full_step = _step(here, steep, np.full(len(active), _LEAST_DAMPING))
        left = np.square(here + np.einsum("pta,ap->tp", steep, full_step)).sum(axis=0)
        trial = np.clip(points[:, active] + _step(here, steep, damping[active]), *curves.limits)
        trial_gaps, trial_slopes = _linearised(curves, targets, trial, active)
        better = np.square(trial_gaps * kept).sum(axis=0) < squares
        moved = active[better]
        points[:, moved], gaps[:, moved] = trial[:, better], trial_gaps[:, better]
        slopes[moved] = trial_slopes[better]
        # Slight damping turns a step into a valley. A lone number has none, and needs a shorter
        # step.
        raised = np.maximum(damping[active] * 30, 2.0 if len(points) == 1 else 0.0)
        damping[active] = np.where(
            better, np.maximum(damping[active] * 0.03, _LEAST_DAMPING), raised
        )
        has_hope = (left < (1 - least_gain) * squares) & (damping[active] < _MOST_DAMPING)
        active = active[has_hope & (squares > _CLOSE_ENOUGH)]
        if not len(active):
            break
    return points, gaps


def _linearised(
    curves: Curves, targets: Targets, points: Array, problems: Any
) -> tuple[Array, Array]:
    """The gaps, and their derivatives shaped (problems, periods, axes)."""
    nudges = np.where(points + _NUDGE > curves.limits[1], -_NUDGE, _NUDGE)
    nudged = [points + nudges * direction[:, None] for direction in np.eye(len(points))]
    found = targets.gaps(
        curves.at(np.hstack([points, *nudged])), np.tile(problems, len(points) + 1)
    )
    gaps, *others = np.split(found, len(points) + 1, axis=1)
    slopes = (np.array(others) - gaps) / nudges[:, None]
    return gaps, slopes.T.copy()


def _movable(curves: Curves, points: Array, gaps: Array, slopes: Array) -> Array:
    """The derivatives, with zeros for a number that presses against its limit."""
    low, high = curves.limits
    uphill = np.einsum("pta,tp->ap", slopes, gaps)
    blocked = ((points <= low) & (uphill > 0)) | ((points >= high) & (uphill < 0))
    return np.where(blocked.T[:, None], 0, slopes)


def _solver(slopes: Array, damping: Array) -> Array:
    """The matrices, shaped (problems, axes, periods), that turn gaps into the change that explains them."""
    sizes = np.sqrt(np.square(slopes).sum(axis=1, keepdims=True))
    sizes[sizes == 0] = 1
    scaled = (slopes / sizes).mT
    normal = scaled @ scaled.mT + damping[:, None, None] * np.eye(slopes.shape[2])
    return np.linalg.solve(normal, scaled) / sizes.mT


def _step(gaps: Array, slopes: Array, damping: Array) -> Array:
    return -np.einsum("pat,tp->ap", _solver(slopes, damping), gaps)


def _all_but_the_worst(gaps: Array, slopes: Array) -> Array:
    """Ones, and a zero for the cell whose removal helps most.

    A misprint in the last forecast pulls the fit towards itself, so its leverage is allowed for.
    """
    solver = _solver(slopes, np.full(len(slopes), _LEAST_DAMPING))
    left = gaps - np.einsum("pta,ap->tp", slopes, np.einsum("pat,tp->ap", solver, gaps))
    leverage = np.einsum("pta,pat->tp", slopes, solver)
    worst = (np.square(left) / np.maximum(1 - leverage, 1e-9)).argmax(axis=0)
    return (np.arange(len(gaps))[:, None] != worst).astype(float)
