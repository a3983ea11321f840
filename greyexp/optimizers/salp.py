"""The salp swarm of Mirjalili et al. (2017), with the first half leading (Aljarah et al. 2018)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from greyexp.numerics.arrays import Array
from greyexp.optimizers.contract import Objective, Optimum, Swarm
from greyexp.optimizers.space import Space, bounds, scatter

_DRAWS_AT_ONCE = 100_000  # random numbers are drawn for many steps together, which is faster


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
        box = np.array(bounds(space))
        salps = scatter(space, self.population, problems, random)
        food = salps[:, :, 0].copy()  # the paper's word for the best point so far
        convergence = np.empty((self.iterations, problems))
        leaders = self.population // 2
        steps_at_once = math.ceil(_DRAWS_AT_ONCE / (leaders * len(space)))
        for first in range(0, self.iterations, steps_at_once):
            steps = np.arange(first, min(first + steps_at_once, self.iterations))
            for step, leaps in enumerate(self._leaps(steps, leaders, box, random), first):
                advance(salps, objective(salps), food, convergence, step, leaps, box)
        evaluations = self.population * np.arange(1.0, self.iterations + 1)
        return Optimum(food, convergence, evaluations)

    def _leaps(
        self, steps: NDArray[np.int64], leaders: int, box: Array, random: np.random.Generator
    ) -> Array:
        """How far from the food each leader lands, shaped (steps, parameters, leaders).

        c1, c2 and c3 are the paper's: the shrinking scale, the size and the direction of a leap.
        """
        low, high = box
        # The move after step i leads into iteration i + 2, counting from one.
        c1 = 2 * np.exp(-np.square(4 * (steps + 2) / self.iterations))
        c2, c3 = np.moveaxis(random.random((len(steps), 2, len(low), leaders)), 1, 0)
        reach = c1[:, None, None] * ((high - low)[:, None] * c2 + low[:, None])
        return np.where(c3 < 0.5, -reach, reach)
