"""The salp swarm of Mirjalili et al. (2017), with the first half leading (Aljarah et al. 2018)."""

import math
from dataclasses import dataclass

import numpy as np

from greyexp.optimizers.contract import Objective, Optimum, Swarm
from greyexp.optimizers.space import Space, bounds, scatter

_DRAWS_AT_ONCE = 100_000


@dataclass(frozen=True, kw_only=True)
class Salp(Swarm, kind="salp"):
    """The salp swarm, which is the default optimizer.

    The first half of the swarm leads: each leader jumps to a random point around the best one so
    far, and the jumps shrink as the iterations pass. Each follower moves half way to the salp
    before it. The step is compiled, and all series or windows are stepped together.

    Parameters
    ----------
    population : int, default 30
        How many candidates are scored at each iteration.
    iterations : int, default 500
        How many iterations there are, the random start included.

    References
    ----------
    Mirjalili et al. (2017), and Aljarah et al. (2018) for the leading half, as Taştan (2023) cites
    them.

    Examples
    --------
    >>> from greyexp import NGBM, Salp, Tuning
    >>> gdp = [392065, 446105, 485653, 495845, 511293]
    >>> fit = NGBM(lam=0.5).fit(gdp, tuning=Tuning(optimizer=Salp(iterations=100), seed=0))
    >>> round(fit.params["n"], 1)
    0.2
    """

    def minimize(self, objective: Objective, space: Space, problems: int, seed: int) -> Optimum:
        from greyexp.optimizers.salp_kernel import advance

        random = np.random.default_rng(seed)
        low, high = bounds(space)
        box = np.array([low, high])
        salps = scatter(space, self.population, problems, random)
        food = salps[:, :, 0].copy()
        convergence = np.empty((self.iterations, problems))
        leaders = self.population // 2
        block = math.ceil(_DRAWS_AT_ONCE / (leaders * len(space)))
        for first in range(0, self.iterations, block):
            steps = np.arange(first, min(first + block, self.iterations))
            # The move after step i leads into iteration i + 2, counting from one.
            c1 = 2 * np.exp(-np.square(4 * (steps + 2) / self.iterations))
            c2, c3 = np.moveaxis(random.random((len(steps), 2, len(space), leaders)), 1, 0)
            reach = c1[:, None, None] * ((high - low)[:, None] * c2 + low[:, None])
            for step, leaps in enumerate(np.where(c3 < 0.5, -reach, reach), first):
                advance(salps, objective(salps), food, convergence, step, leaps, box)
        return Optimum(food, convergence, self.population * np.arange(1.0, self.iterations + 1))
