"""What every optimizer must do. Each check is a function whose name states it."""

import numpy as np

from greyexp.numerics.arrays import Array
from greyexp.optimizers.contract import Optimizer
from greyexp.optimizers.space import Range, bounds
from greyexp.testing.running import require, run_checks

_SPACE = [Range(0, 1), Range(-1, 1)]
_NEAR_ENOUGH = 0.25  # to the bottom of the bowl; loose, so that a small random search passes


def check_optimizer(optimizer: Optimizer) -> list[str]:
    """Run the conformance suite on an optimizer.

    It must come near the bottom of a bowl that is undefined in places, keep within the ranges,
    report the best point that it scored, and repeat itself under one seed.

    Parameters
    ----------
    optimizer : Optimizer
        An instance, with the settings to check.

    Returns
    -------
    list of str
        The names of the checks, all of which passed.

    Raises
    ------
    AssertionError
        If any check fails. The message lists each fault.

    Examples
    --------
    >>> from greyexp import PSO
    >>> from greyexp.testing import check_optimizer
    >>> check_optimizer(PSO(iterations=20))[0]
    'it_finds_the_optimum'
    """
    checks = (
        it_finds_the_optimum,
        it_reports_what_it_scored,
        the_seed_repeats_it,
        problems_stay_apart,
    )
    return run_checks(optimizer.name, checks, optimizer)


def _bowl(candidates: Array) -> Array:
    """Lowest at (0.3, −0.4), and undefined in the top quarter of the space."""
    x, y = candidates
    return np.where(y > 0.5, np.inf, (x - 0.3) ** 2 + (y + 0.4) ** 2)


def it_finds_the_optimum(optimizer: Optimizer) -> None:
    x, y = optimizer.minimize(_bowl, _SPACE, 1, 0).point[:, 0]
    distance = np.hypot(x - 0.3, y + 0.4)
    require(distance < _NEAR_ENOUGH, f"it ended at ({x:.3g}, {y:.3g}), far from (0.3, -0.4)")


def it_reports_what_it_scored(optimizer: Optimizer) -> None:
    seen = []

    def watched(candidates: Array) -> Array:
        seen.append(candidates.reshape(2, -1).copy())
        return _bowl(candidates)

    optimum = optimizer.minimize(watched, _SPACE, 1, 0)
    points = np.concatenate(seen, axis=1)
    budget = optimizer.budget(_SPACE)
    low, high = bounds(_SPACE)
    is_inside = (points.min(axis=1) >= low).all() and (points.max(axis=1) <= high).all()
    require(is_inside, "it scored points outside the ranges")
    require(optimum.evaluations[-1] == points.shape[1], "it miscounts its evaluations")
    require(not budget or points.shape[1] <= budget, "it scored more points than its budget")
    best = _bowl(points).min()
    reported = optimum.convergence[-1, 0]
    require(reported == best == _bowl(optimum.point)[0], "its result is not its best point")


def the_seed_repeats_it(optimizer: Optimizer) -> None:
    first = optimizer.minimize(_bowl, _SPACE, 1, 1).point
    again = optimizer.minimize(_bowl, _SPACE, 1, 1).point
    fault = "one seed gave two results. Draw numbers from `random` alone"
    require(np.array_equal(first, again), fault)


def problems_stay_apart(optimizer: Optimizer) -> None:
    if not optimizer.steps_together:
        return
    # The first problem's bowl is moved along x. The second problem is the usual one.
    shifts = np.array([[[0.2], [0.0]], [[0.0], [0.0]]])
    together = optimizer.minimize(lambda candidates: _bowl(candidates - shifts), _SPACE, 2, 0)
    alone = optimizer.minimize(_bowl, _SPACE, 1, 0)
    is_same = np.array_equal(together.point[:, 1], alone.point[:, 0])
    require(is_same, "one problem changed another's result")
