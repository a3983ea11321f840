"""Optuna's samplers."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np

from greyexp.config.settings import Between
from greyexp.errors import ConfigError
from greyexp.numerics.arrays import Array
from greyexp.optimizers.contract import BestSoFar, Objective, Optimizer, Optimum, Picks
from greyexp.optimizers.space import Space

_FEWEST_TRIALS = 30
_SAMPLERS = {
    "tpe": "TPESampler",
    "random": "RandomSampler",
    "qmc": "QMCSampler",
    "cmaes": "CmaEsSampler",
    "nsga2": "NSGAIISampler",
}


@dataclass(frozen=True, kw_only=True)
class Optuna(Optimizer, kind="optuna"):
    """Tunes with one of Optuna's samplers, in one study for each series or window.

    A trial where the model is undefined counts as the worst, so the sampler moves away from it. In
    a search over structure, each key with choices is a categorical parameter.

    Parameters
    ----------
    sampler : {"tpe", "random", "qmc", "cmaes", "nsga2"}, default "tpe"
        The sampler.
    trials : int, default 200
        How many trials a study has.
    options : dict, optional
        Keyword arguments for the sampler's constructor.

    References
    ----------
    Optuna's documentation of ``optuna.samplers``.

    Examples
    --------
    >>> from greyexp import NGBM, Optuna, Tuning
    >>> gdp = [392065, 446105, 485653, 495845, 511293]
    >>> fit = NGBM(lam=0.5).fit(gdp, tuning=Tuning(optimizer=Optuna(sampler="qmc", trials=64), seed=0))
    >>> round(fit.params["n"], 1)
    0.2
    """

    sampler: Literal["tpe", "random", "qmc", "cmaes", "nsga2"] = "tpe"
    trials: Annotated[int, Between(1, 100_000)] = 200
    options: dict[str, Any] | None = None
    samples_choices = True

    def budget(self, space: Space) -> int:
        return self.trials

    def shared_among(self, fits: int) -> Self:
        return dataclasses.replace(
            self, trials=min(self.trials, max(_FEWEST_TRIALS, self.trials // fits))
        )

    def minimize(self, objective: Objective, space: Space, problems: int, seed: int) -> Optimum:
        from optuna.distributions import FloatDistribution

        crashes: list[Exception] = []

        def guarded(candidates: Array) -> Array:
            try:
                return objective(candidates)
            except Exception as error:
                crashes.append(error)
                return np.full((1, 1), np.inf)

        best = BestSoFar(guarded, space, problems)
        axes = {
            str(index): FloatDistribution(axis.low, axis.high) for index, axis in enumerate(space)
        }
        with self._study(seed) as study:
            for _ in range(self.trials):
                trial = study.ask(axes)
                # Samplers ignore a trial that is marked as failed, so infinity is told as a value.
                study.tell(
                    trial, best.score(np.array([[[trial.params[name]]] for name in axes])).item()
                )
        if len(crashes) == self.trials:
            raise crashes[0]
        return best.optimum()

    def choose(self, score: Callable[[int], float], candidates: Sequence[Picks], seed: int) -> None:
        options: dict[str, dict[str, None]] = {}
        for picks in candidates:
            for key, option in picks.items():
                options.setdefault(key, {})[option] = None
        with self._study(seed) as study:
            # Where the trials suffice, none is spent on a structure that was tried before.
            for picks in candidates if len(candidates) <= self.trials else candidates[:1]:
                study.enqueue_trial(dict(picks))
            for _ in range(min(self.trials, len(candidates))):
                trial = study.ask()
                position = _suggested(trial, candidates, options)
                study.tell(trial, math.inf if position is None else score(position))

    @contextmanager
    def _study(self, seed: int) -> Iterator[Any]:
        """A study that prints nothing. Optuna's logging is left as it was found."""
        import optuna

        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
                yield optuna.create_study(sampler=self._sampler(optuna.samplers, seed))
        finally:
            optuna.logging.set_verbosity(verbosity)

    def _sampler(self, samplers: Any, seed: int) -> Any:
        # Without scrambling, the quasi-random sequence would ignore the seed.
        defaults = {"seed": seed, "scramble": True} if self.sampler == "qmc" else {"seed": seed}
        try:
            return getattr(samplers, _SAMPLERS[self.sampler])(
                **{**defaults, **(self.options or {})}
            )
        except (TypeError, ValueError) as error:
            raise ConfigError("optimizer.options", f"Optuna refuses them: {error}") from error


def _suggested(
    trial: Any, candidates: Sequence[Picks], options: dict[str, dict[str, None]]
) -> int | None:
    """The candidate that a trial picks, key by key; None for a combination that the model refuses.

    A key is asked for only if the earlier picks lead to it.
    """
    matching, asked = list(range(len(candidates))), set()
    while matching:
        key = next((key for key in candidates[matching[0]] if key not in asked), None)
        if key is None:
            return matching[0]
        asked.add(key)
        option = trial.suggest_categorical(key, list(options[key]))
        matching = [position for position in matching if candidates[position].get(key) == option]
    return None
