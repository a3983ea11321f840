"""Levenberg–Marquardt steps for many small problems at once.

A problem is a printed column and a starting point. SciPy's `least_squares` solves one problem at a
time, and would pay for a model's call thousands of times.

Points are shaped (axes, problems), gaps (periods, problems), and the gaps' derivatives, or slopes,
(problems, periods, axes). In `einsum` those letters are a, p, and t for the periods.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from greyexp.auditing.curves import Curves
from greyexp.auditing.printed import Column
from greyexp.numerics.arrays import Array

_NUDGE = 1e-6  # of a number, for the derivatives
_CLOSE_ENOUGH = 1e-4  # a sum of squares far below that of rounding
_FAR = 1e30  # stands for a gap where the model breaks down

_FIRST_DAMPING = 1e-6
_LEAST_DAMPING = 1e-13  # it keeps the equations solvable where two numbers do the same
_MOST_DAMPING = 1e3
_AFTER_SUCCESS = 0.03  # factors for the damping
_AFTER_FAILURE = 30
# The least damping after a failure on one axis. With several axes, slight damping already changes
# a step's direction. With one it can only shorten the step, which takes this much.
_LONE_DAMPING = 2.0


class _Effort(NamedTuple):
    most_steps: int
    least_gain: float  # the share of its squares that a full step must promise, or a problem ends


_THOROUGH = _Effort(most_steps=40, least_gain=0.2)
_BRIEF = _Effort(most_steps=12, least_gain=0.6)


@dataclass(frozen=True, eq=False)
class Targets:
    """Printed columns side by side, shaped (periods, problems)."""

    values: Array
    weights: Array

    @classmethod
    def of(cls, columns: Sequence[Column]) -> "Targets":
        """One problem for each of these columns."""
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
    skip_worst_cell: bool = False,
    held: Sequence[int] = (),
) -> tuple[Array, Array]:
    """The points of least squares near `starts`, and their gaps.

    With `skip_worst_cell`, each problem leaves out the cell that fits worst, which may be a
    misprint. The `held` axes do not move, and neither does a whole number.
    """
    points = starts.copy()
    if any(axis.is_whole for axis in curves.candidate.axes) or len(held) == len(points):
        return points, targets.gaps(curves.at(points))
    effort = _BRIEF if curves.candidate.is_structure and skip_worst_cell else _THOROUGH
    active = np.arange(starts.shape[1])  # the problems that have not ended
    all_gaps, all_slopes = _linearised(curves, targets, points, active)
    damping = np.full(len(active), _FIRST_DAMPING)
    for _ in range(effort.most_steps):
        gaps = all_gaps[:, active]
        slopes = _unblocked(curves, points[:, active], gaps, all_slopes[active])
        slopes[:, :, list(held)] = 0
        counted = _all_but_the_worst(gaps, slopes) if skip_worst_cell else np.ones_like(gaps)
        gaps = gaps * counted
        slopes = slopes * counted.T[:, :, None]
        squares = np.square(gaps).sum(axis=0)

        trial = np.clip(points[:, active] + _step(gaps, slopes, damping[active]), *curves.limits)
        trial_gaps, trial_slopes = _linearised(curves, targets, trial, active)
        better = np.square(trial_gaps * counted).sum(axis=0) < squares
        moved = active[better]
        points[:, moved] = trial[:, better]
        all_gaps[:, moved] = trial_gaps[:, better]
        all_slopes[moved] = trial_slopes[better]
        damping[active] = _next_damping(damping[active], better, len(points))

        can_gain = _squares_after_full_step(gaps, slopes) < (1 - effort.least_gain) * squares
        active = active[can_gain & (damping[active] < _MOST_DAMPING) & (squares > _CLOSE_ENOUGH)]
        if not len(active):
            break
    return points, all_gaps


def _linearised(
    curves: Curves, targets: Targets, points: Array, problems: Any
) -> tuple[Array, Array]:
    """The gaps at `points`, and their slopes by finite differences. It calls the model once."""
    _, high = curves.limits
    nudges = np.where(points + _NUDGE > high, -_NUDGE, _NUDGE)
    nudged = [points + nudges * direction[:, None] for direction in np.eye(len(points))]
    copies = len(points) + 1
    stacked = targets.gaps(curves.at(np.hstack([points, *nudged])), np.tile(problems, copies))
    gaps, *nudged_gaps = np.split(stacked, copies, axis=1)
    slopes = (np.array(nudged_gaps) - gaps) / nudges[:, None]
    return gaps, slopes.T.copy()


def _unblocked(curves: Curves, points: Array, gaps: Array, slopes: Array) -> Array:
    """The slopes, with zeros for a number that presses against its limit."""
    low, high = curves.limits
    gradient = np.einsum("pta,tp->ap", slopes, gaps)
    blocked = ((points <= low) & (gradient > 0)) | ((points >= high) & (gradient < 0))
    return np.where(blocked.T[:, None], 0, slopes)


def _next_damping(damping: Array, succeeded: Any, axes: int) -> Array:
    lowered = np.maximum(damping * _AFTER_SUCCESS, _LEAST_DAMPING)
    raised = damping * _AFTER_FAILURE
    if axes == 1:
        raised = np.maximum(raised, _LONE_DAMPING)
    return np.where(succeeded, lowered, raised)


def _pseudoinverse(slopes: Array, damping: Array) -> Array:
    """For each problem the (axes, periods) matrix that turns gaps into the change behind them."""
    sizes = np.sqrt(np.square(slopes).sum(axis=1, keepdims=True))
    sizes[sizes == 0] = 1
    scaled = (slopes / sizes).mT
    normal = scaled @ scaled.mT + damping[:, None, None] * np.eye(slopes.shape[2])
    return np.linalg.solve(normal, scaled) / sizes.mT


def _step(gaps: Array, slopes: Array, damping: Array) -> Array:
    return -np.einsum("pat,tp->ap", _pseudoinverse(slopes, damping), gaps)


def _squares_after_full_step(gaps: Array, slopes: Array) -> Array:
    """What an undamped step would leave if the curves were linear in the numbers."""
    step = _step(gaps, slopes, np.full(len(slopes), _LEAST_DAMPING))
    return np.square(gaps + np.einsum("pta,ap->tp", slopes, step)).sum(axis=0)


def _all_but_the_worst(gaps: Array, slopes: Array) -> Array:
    """Ones, and a zero for the cell whose removal helps most.

    A misprint in the last forecast pulls the fit towards itself, so its leverage is allowed for.
    """
    inverse = _pseudoinverse(slopes, np.full(len(slopes), _LEAST_DAMPING))
    change = np.einsum("pat,tp->ap", inverse, gaps)
    residuals = gaps - np.einsum("pta,ap->tp", slopes, change)
    leverage = np.einsum("pta,pat->tp", slopes, inverse)
    gain_if_removed = np.square(residuals) / np.maximum(1 - leverage, 1e-9)
    worst = gain_if_removed.argmax(axis=0)
    return (np.arange(len(gaps))[:, None] != worst).astype(float)
