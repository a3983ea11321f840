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

_LARGEST_SHOWN = 10**15  # a larger number of candidates is not spelt out in a message


class Optimum(NamedTuple):
    """The best point of each problem, and how the search got there."""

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
        """Run the search. Tuning calls this. Override it to step many problems together.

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
        best = BestSoFar(objective, space, problems)
        low, high = bounds(space)

        def score(points: ArrayLike) -> Array:
            given = np.asarray(points, dtype=float)
            if given.ndim not in (1, 2) or given.shape[-1] != len(space) or not given.size:
                raise GreyexpError(
                    f"{self.name} scored points shaped {given.shape}. Give a row for each "
                    f"candidate, with a column for each of the {len(space)} parameters."
                )
            inside = np.clip(np.atleast_2d(given), low, high)
            scores = best.score(inside.T[:, None, :])[0]  # there is only one problem
            return scores if given.ndim == 2 else scores[0]

        self.search(score, low.copy(), high.copy(), np.random.default_rng(seed))
        optimum = best.optimum()
        if not len(optimum.evaluations):
            raise GreyexpError(f"{self.name}.search scored no point. It must call score(points).")
        return optimum

    def choose(self, score: Callable[[int], float], candidates: Sequence[Picks], seed: int) -> None:
        """Search among model structures. By default all of them are scored.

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
        """The optimizer to use at each past origin. A slow one divides its budget among them.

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
    """Refuse a search of too many candidates, as an error in `key` that ends with `remedy`."""
    if evaluations > limits.EVALUATIONS:
        size = f"{evaluations:,}" if evaluations < _LARGEST_SHOWN else "over 10¹⁵"
        raise ConfigError(
            key,
            f"a search of {size} candidates passes the limit of {limits.EVALUATIONS:,}. {remedy}",
        )


class BestSoFar:
    """Scores candidates and remembers the best of each problem; the earliest wins a tie."""

    def __init__(self, objective: Objective, space: Space, problems: int) -> None:
        self._objective = objective
        # Shaped (parameters, problems). It is the lowest corner until some score is finite.
        self.point = np.repeat([[float(axis.low)] for axis in space], problems, axis=1)
        self._best = np.full(problems, np.inf)
        self._convergence: list[Array] = []
        self._counts: list[int] = []

    def score(self, candidates: Array) -> Array:
        """The objective's scores. Each call is one step of the convergence curve."""
        scores = self._objective(np.ascontiguousarray(candidates))
        problems = np.arange(len(scores))
        winners = scores.argmin(axis=1)
        lowest = scores[problems, winners]
        self.point = np.where(lowest < self._best, candidates[:, problems, winners], self.point)
        self._best = np.minimum(self._best, lowest)
        self._convergence.append(self._best)
        self._counts.append(scores.shape[1])
        return scores

    def optimum(self) -> Optimum:
        """The result of all the steps so far."""
        evaluations = np.cumsum(self._counts, dtype=float)
        return Optimum(self.point, np.array(self._convergence), evaluations)


@dataclass(frozen=True, kw_only=True)
class Swarm(Optimizer):
    """An optimizer that scores a whole population at each iteration, the first included."""

    population: int = 30
    iterations: int = 500
    least_population: ClassVar[int] = 2
    steps_together = True

    def validate(self) -> None:
        if self.population < self.least_population:
            problem = f"must be at least {self.least_population}, not {self.population}."
            raise ConfigError("population", problem)
        if self.iterations < 1:
            raise ConfigError("iterations", f"must be at least 1, not {self.iterations}.")
        check_budget(self.budget(()), "iterations", "Lower population or iterations.")

    def budget(self, space: Space) -> int:
        return self.population * self.iterations
