"""The whale optimization algorithm."""

from dataclasses import dataclass

import numpy as np

from greyexp.optimizers.contract import BestSoFar, Objective, Optimum, Swarm
from greyexp.optimizers.space import Space, bounds, scatter


@dataclass(frozen=True, kw_only=True)
class WOA(Swarm, kind="woa"):
    """The whale optimization algorithm: whales spiral to the best point, or close in on a target.

    Half of the time a whale v moves to best + |best − v|·eˡ·cos(2πl), with l uniform on [−1, 1].
    Otherwise it moves to T − A·|K·T − v|, where T is the best point if |A| < 1 and a random whale
    if not. K is uniform on [0, 2] and A on [−q, q], where q falls from 2 to 0. All series or
    windows are stepped together.

    Parameters
    ----------
    population : int, default 30
        How many candidates are scored at each iteration.
    iterations : int, default 500
        How many iterations there are, the random start included.

    References
    ----------
    Mirjalili and Lewis (2016), Advances in Engineering Software 95, 51–67.

    Examples
    --------
    >>> from greyexp import NGBM, WOA, Tuning
    >>> gdp = [392065, 446105, 485653, 495845, 511293]
    >>> fit = NGBM(lam=0.5).fit(gdp, tuning=Tuning(optimizer=WOA(iterations=100), seed=0))
    >>> round(fit.params["n"], 1)
    0.2
    """

    def minimize(self, objective: Objective, space: Space, problems: int, seed: int) -> Optimum:
        random = np.random.default_rng(seed)
        low, high = (bound[:, None, None] for bound in bounds(space))
        whales = scatter(space, self.population, problems, random)
        best = BestSoFar(objective, space, problems)
        best.score(whales)
        for iteration in range(self.iterations - 1):
            u1, u2, coin, u3, u4 = random.random((5, self.population))
            q = 2 * (1 - iteration / self.iterations)
            a = q * (2 * u1 - 1)
            k = 2 * u2
            turn = 2 * u3 - 1  # the docstring's l
            prey = best.point[:, :, None]
            random_whales = whales[:, :, (u4 * self.population).astype(int)]
            target = np.where(np.abs(a) < 1, prey, random_whales)
            closing_in = target - a * np.abs(k * target - whales)
            spiralling = prey + np.abs(prey - whales) * np.exp(turn) * np.cos(2 * np.pi * turn)
            whales = np.clip(np.where(coin < 0.5, closing_in, spiralling), low, high)
            best.score(whales)
        return best.optimum()
