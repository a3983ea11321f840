"""SciPy's differential evolution."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from greyexp.config.settings import Between
from greyexp.optimizers.contract import BestSoFar, Objective, Optimum, Swarm
from greyexp.optimizers.space import Space, scatter


@dataclass(frozen=True, kw_only=True)
class DifferentialEvolution(Swarm, kind="scipy"):
    """SciPy's differential evolution. It takes one series or window at a time.

    Parameters
    ----------
    population : int, default 30
        How many candidates are scored at each iteration.
    iterations : int, default 500
        How many iterations there are, the random start included.
    tolerance : float, default 1e-8
        The search stops early once the population's scores differ by less than this share of their
        mean.

    References
    ----------
    The documentation of ``scipy.optimize.differential_evolution``.

    Examples
    --------
    >>> from greyexp import NGBM, DifferentialEvolution, Tuning
    >>> gdp = [392065, 446105, 485653, 495845, 511293]
    >>> fit = NGBM(lam=0.5).fit(gdp, tuning=Tuning(optimizer=DifferentialEvolution(), seed=0))
    >>> round(fit.params["n"], 1)
    0.2
    """

    tolerance: Annotated[float, Between(0)] = 1e-8
    steps_together = False
    least_population = 5  # SciPy refuses fewer

    def minimize(self, objective: Objective, space: Space, problems: int, seed: int) -> Optimum:
        from scipy.optimize import differential_evolution

        random = np.random.default_rng(seed)
        best = BestSoFar(objective, space, problems)
        start = scatter(space, self.population, 1, random)[:, 0].T  # a row for each candidate
        differential_evolution(
            lambda points: best.score(points[:, None, :])[0],
            [(axis.low, axis.high) for axis in space],
            init=start,
            maxiter=self.iterations - 1,
            tol=self.tolerance,
            rng=random,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        return best.optimum()
