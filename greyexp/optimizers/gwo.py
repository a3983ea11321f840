"""The grey wolf optimizer."""

from dataclasses import dataclass

import numpy as np

from greyexp.optimizers.contract import BestSoFar, Objective, Optimum, Swarm
from greyexp.optimizers.space import Space, bounds, scatter

_LEADERS = 3  # the paper's alpha, beta and delta wolves


@dataclass(frozen=True, kw_only=True)
class GWO(Swarm, kind="gwo"):
    """The grey wolf optimizer: each wolf moves towards the three best points so far.

    For a leader L and a wolf v, it draws the point L − A·|K·L − v|, and the wolf moves to the mean
    of its three points. K is uniform on [0, 2] and A on [−q, q], where q falls from 2 to 0 over the
    iterations. All series or windows are stepped together.

    Parameters
    ----------
    population : int, default 30
        How many candidates are scored at each iteration.
    iterations : int, default 500
        How many iterations there are, the random start included.

    References
    ----------
    Mirjalili, Mirjalili and Lewis (2014), Advances in Engineering Software,
    doi:10.1016/j.advengsoft.2013.12.007.

    Examples
    --------
    >>> from greyexp import NGBM, GWO, Tuning
    >>> gdp = [392065, 446105, 485653, 495845, 511293]
    >>> fit = NGBM(lam=0.5).fit(gdp, tuning=Tuning(optimizer=GWO(iterations=100), seed=0))
    >>> round(fit.params["n"], 1)
    0.2
    """

    least_population = _LEADERS

    def minimize(self, objective: Objective, space: Space, problems: int, seed: int) -> Optimum:
        random = np.random.default_rng(seed)
        low, high = (bound[:, None, None] for bound in bounds(space))
        wolves = scatter(space, self.population, problems, random)
        best = BestSoFar(objective, space, problems)
        scores = best.score(wolves)
        leaders = np.empty((len(space), problems, 0))
        leader_scores = np.empty((problems, 0))
        for iteration in range(self.iterations - 1):
            # The new leaders are the best of the old ones and the wolves.
            pool = np.concatenate([leaders, wolves], axis=2)
            pool_scores = np.concatenate([leader_scores, scores], axis=1)
            top = np.argsort(pool_scores, axis=1, kind="stable")[:, :_LEADERS]
            leaders = np.take_along_axis(pool, top[None], axis=2)
            leader_scores = np.take_along_axis(pool_scores, top, axis=1)

            q = 2 * (1 - iteration / self.iterations)
            u1, u2 = random.random((2, _LEADERS, len(space), 1, self.population))
            # The first axis now runs over the leaders, and the last over the wolves.
            targets = np.moveaxis(leaders, 2, 0)[..., None]
            a = q * (2 * u1 - 1)
            k = 2 * u2
            moves = targets - a * np.abs(k * targets - wolves)
            wolves = np.clip(moves.mean(axis=0), low, high)
            scores = best.score(wolves)
        return best.optimum()
