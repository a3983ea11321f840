"""What every optimizer must do."""

import numpy as np

from greyexp.numerics.arrays import Array
from greyexp.optimizers.contract import Optimizer
from greyexp.optimizers.space import Range
from greyexp.testing.running import require, run_checks

_SPACE = [Range(0, 1), Range(-1, 1)]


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
    """Lowest at (0.3, −0.4)."""
    x, y = candidates
    return np.where(y > 0.5, np.inf, (x - 0.3) ** 2 + (y + 0.4) ** 2)


def it_finds_the_optimum(optimizer: Optimizer) -> None:
    x, y = optimizer.minimize(_bowl, _SPACE, 1, 0).point[:, 0]
    require(
        np.hypot(x - 0.3, y + 0.4) < 0.25, f"it ended at ({x:.3g}, {y:.3g}), far from (0.3, -0.4)"
    )


def it_reports_what_it_scored(optimizer: Optimizer) -> None:
    seen = []

    def watched(candidates: Array) -> Array:
        seen.append(candidates.reshape(2, -1).copy())
        return _bowl(candidates)

    optimum = optimizer.minimize(watched, _SPACE, 1, 0)
    points, budget = np.concatenate(seen, axis=1), optimizer.budget(_SPACE)
    require(
        (points.min(axis=1) >= [0, -1]).all() and points.max() <= 1,
        "it scored points outside the ranges",
    )
    require(optimum.evaluations[-1] == points.shape[1], "it miscounts its evaluations")
    require(not budget or points.shape[1] <= budget, "it scored more points than its budget")
    best = _bowl(points).min()
    require(
        optimum.convergence[-1, 0] == best == _bowl(optimum.point)[0],
        "its result is not its best point",
    )


def the_seed_repeats_it(optimizer: Optimizer) -> None:
    first, again = (optimizer.minimize(_bowl, _SPACE, 1, 1).point for _ in range(2))
    require(
        np.array_equal(first, again), "one seed gave two results. Draw numbers from `random` alone"
    )


def problems_stay_apart(optimizer: Optimizer) -> None:
    if optimizer.steps_together:
        shifts = np.array([[[0.2], [0.0]], [[0.0], [0.0]]])
        together = optimizer.minimize(lambda candidates: _bowl(candidates - shifts), _SPACE, 2, 0)
        alone = optimizer.minimize(_bowl, _SPACE, 1, 0)
        require(
            np.array_equal(together.point[:, 1], alone.point[:, 0]),
            "one problem changed another's result",
        )
