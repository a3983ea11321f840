"""What every optimizer takes and gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from greyexp.config import limits
from greyexp.config.registry import Part
from greyexp.errors import ConfigError, GreyexpError
from greyexp.numerics.arrays import Array
from greyexp.optimizers.space import Space, bounds

# Candidates shaped (parameters, problems, candidates) in; scores shaped (problems, candidates) out.
# A candidate that cannot be scored gets infinity, never NaN.
Objective = Callable[[Array], Array]
# The option that a candidate structure takes for each key that has choices.
Picks = Mapping[str, str]


class Optimum(NamedTuple):
    point: Array  # (parameters, problems)
    convergence: Array  # (steps, problems): the best score after each step
    evaluations: Array  # (steps,): candidates scored for each problem up to each step


@dataclass(frozen=True, kw_only=True)
class Optimizer(Part):
    """The base of all optimizers. To write your own, subclass it and define `search`.

    An optimizer knows only a box of parameter values and a function that scores points in it. So
    one optimizer tunes every model on every metric. Its settings are the fields of the subclass,
    and become the keys of its YAML file.

    Examples
    --------
    >>> from greyexp import NGBM, Optimizer, Tuning
    >>> class RandomSearch(Optimizer):
    ...     draws: int = 500
    ...
    ...     def search(self, score, low, high, random):
    ...         score(random.uniform(low, high, (self.draws, len(low))))
    >>> gdp = [392065, 446105, 485653, 495845, 511293]
    >>> fit = NGBM(lam=0.5).fit(gdp, tuning=Tuning(optimizer=RandomSearch(draws=200)))
    >>> round(fit.params["n"], 1)
    0.2
    """

    group = "optimizer"
    # Whether `minimize` takes many problems at once. They then share their random numbers, so that
    # a series gets the same result alone as in a panel.
    steps_together: ClassVar[bool] = False
    # Whether `choose` lets the scores so far decide which candidate to try next.
    samples_choices: ClassVar[bool] = False

    def search(
        self,
        score: Callable[[ArrayLike], Array],
        low: Array,
        high: Array,
        random: np.random.Generator,
    ) -> None:
        """Look for the lowest score of one problem. The best point that was scored is the result.

        Parameters
        ----------
        score : callable
            Takes points shaped (candidates, parameters) and gives a score for each; one point gives
            one score. Lower is better, and a point where the model is undefined scores infinity.
            Points outside the box are moved onto its edge. One call with many points is far faster
            than many calls.
        low, high : ndarray
            The ends of each parameter's range.
        random : numpy.random.Generator
            Seeded from the run's seed. Take all random numbers from it, so that the run can be
            repeated.
        """
        raise GreyexpError(f"{type(self).__name__} must define search(score, low, high, random).")

    def budget(self, space: Space) -> int:
        """The most candidates that it scores for one problem, for the progress bar.

        Parameters
        ----------
        space : sequence of Range
            The ranges to search.

        Returns
        -------
        int
            Zero if the number is not known beforehand.
        """
        return 0

    def minimize(self, objective: Objective, space: Space, problems: int, seed: int) -> Optimum:
        """Run the search. Tuning calls this; an optimizer that steps many problems together overrides it.

        Parameters
        ----------
        objective : callable
            Takes candidates shaped (parameters, problems, candidates), and gives scores shaped
            (problems, candidates).
        space : sequence of Range
            The range of each parameter.
        problems : int
            How many independent problems there are: one, unless `steps_together` is set.
        seed : int
            Seeds the random numbers.

        Returns
        -------
        Optimum
            The best `point` of each problem, and the `convergence` of its score over the
            `evaluations`.
        """
        best, (low, high) = BestSoFar(objective, space, problems), bounds(space)

        def score(points: ArrayLike) -> Array:
            given = np.asarray(points, dtype=float)
            if given.ndim not in (1, 2) or given.shape[-1] != len(space) or not given.size:
                raise GreyexpError(
                    f"{self.name} scored points shaped {given.shape}. "
                    f"Give a row for each candidate, with a column for each of the {len(space)} parameters."
                )
            scores = best.score(np.clip(np.atleast_2d(given), low, high).T[:, None, :])[0]
            return scores if given.ndim == 2 else scores[0]

        self.search(score, low.copy(), high.copy(), np.random.default_rng(seed))
        optimum = best.optimum()
        if not len(optimum.evaluations):
            raise GreyexpError(f"{self.name}.search scored no point. It must call score(points).")
        return optimum

    def choose(self, score: Callable[[int], float], candidates: Sequence[Picks], seed: int) -> None:
        """Search among model structures. This scores all of them, since they have no order to move along.

        Parameters
        ----------
        score : callable
            Takes a candidate's position and gives its validation error. The lowest one scored wins.
        candidates : sequence of mapping
            For each candidate, the option that it takes for each key.
        seed : int
            Seeds the random numbers.
        """
        for position in range(len(candidates)):
            score(position)

    def shared_among(self, fits: int) -> Self:
        """The optimizer for each of many validation fits. Only a slow one spends less on each.

        Parameters
        ----------
        fits : int
            How many fits there are for one candidate.

        Returns
        -------
        Optimizer
        """
        return self


def check_budget(evaluations: int, key: str, remedy: str) -> None:
    if evaluations > limits.EVALUATIONS:
        size = f"{evaluations:,}" if evaluations < 10**15 else "over 10¹⁵"
        raise ConfigError(
            key,
            f"a search of {size} candidates passes the limit of {limits.EVALUATIONS:,}. {remedy}",
        )


class BestSoFar:
    """Scores candidates and remembers the best of each problem; the earliest wins a tie."""

    def __init__(self, objective: Objective, space: Space, problems: int) -> None:
        self._objective = objective
        self.point = np.repeat([[float(axis.low)] for axis in space], problems, axis=1)
        self._best = np.full(problems, np.inf)
        self._convergence: list[Array] = []
        self._counts: list[int] = []

    def score(self, candidates: Array) -> Array:
        scores = self._objective(np.ascontiguousarray(candidates))
        problems, winners = np.arange(len(scores)), scores.argmin(axis=1)
        improved = scores[problems, winners] < self._best
        self.point = np.where(improved, candidates[:, problems, winners], self.point)
        self._best = np.minimum(self._best, scores[problems, winners])
        self._convergence.append(self._best)
        self._counts.append(scores.shape[1])
        return scores

    def optimum(self) -> Optimum:
        return Optimum(
            self.point, np.array(self._convergence), np.cumsum(self._counts, dtype=float)
        )


@dataclass(frozen=True, kw_only=True)
class Swarm(Optimizer):
    """An optimizer that scores a whole population at each iteration, the first included."""

    population: int = 30
    iterations: int = 500
    least_population: ClassVar[int] = 2
    steps_together = True

    def validate(self) -> None:
        for key, least in (("population", self.least_population), ("iterations", 1)):
            if getattr(self, key) < least:
                raise ConfigError(key, f"must be at least {least}, not {getattr(self, key)}.")
        check_budget(self.budget(()), "iterations", "Lower population or iterations.")

    def budget(self, space: Space) -> int:
        return self.population * self.iterations
