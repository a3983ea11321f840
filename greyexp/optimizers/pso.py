"""Global-best particle swarm (Kennedy and Eberhart 1995)."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from greyexp.config.settings import Between
from greyexp.optimizers.contract import BestSoFar, Objective, Optimum, Swarm
from greyexp.optimizers.space import Space, bounds, scatter

# A particle that hits a bound turns back at half its speed. Stopped dead, a swarm would stay there.
_BOUNCE = -0.5


@dataclass(frozen=True, kw_only=True)
class PSO(Swarm, kind="pso"):
    """Particle swarm: each particle is pulled towards its own best point and the swarm's.

    The defaults are Clerc and Kennedy's constriction, written as an inertia weight.

    Parameters
    ----------
    population : int, default 30
        How many candidates are scored at each iteration.
    iterations : int, default 500
        How many iterations there are, the random start included.
    inertia : float, default 0.7298
        How much of its velocity a particle keeps.
    cognitive, social : float, default 1.49618
        The strength of the pull towards the particle's best point, and towards the swarm's.

    References
    ----------
    Kennedy and Eberhart (1995); Clerc and Kennedy (2002).

    Examples
    --------
    >>> from greyexp import NGBM, PSO, Tuning
    >>> gdp = [392065, 446105, 485653, 495845, 511293]
    >>> fit = NGBM(lam=0.5).fit(gdp, tuning=Tuning(optimizer=PSO(iterations=100), seed=0))
    >>> round(fit.params["n"], 1)
    0.2
    """

    inertia: Annotated[float, Between(0, 1)] = 0.7298
    cognitive: Annotated[float, Between(0, 4)] = 1.49618
    social: Annotated[float, Between(0, 4)] = 1.49618

    def minimize(self, objective: Objective, space: Space, problems: int, seed: int) -> Optimum:
        random = np.random.default_rng(seed)
        low, high = (bound[:, None, None] for bound in bounds(space))
        position = scatter(space, self.population, problems, random)
        velocity = np.zeros_like(position)
        best = BestSoFar(objective, space, problems)
        personal_best = position
        personal_score = best.score(position)
        for _ in range(1, self.iterations):
            personal_pull, swarm_pull = random.random((2, len(space), 1, self.population))
            velocity = (
                self.inertia * velocity
                + self.cognitive * personal_pull * (personal_best - position)
                + self.social * swarm_pull * (best.point[:, :, None] - position)
            )
            moved = position + velocity
            position = np.clip(moved, low, high)
            velocity = np.where(moved == position, velocity, _BOUNCE * velocity)
            score = best.score(position)
            personal_best = np.where(score < personal_score, position, personal_best)
            personal_score = np.minimum(score, personal_score)
        return best.optimum()
