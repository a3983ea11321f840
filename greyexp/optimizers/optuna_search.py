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

_FEWEST_TRIALS = 30  # for the fit at one past origin, however many origins share the trials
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
    >>> optimizer = Optuna(sampler="qmc", trials=64)
    >>> fit = NGBM(lam=0.5).fit(gdp, tuning=Tuning(optimizer=optimizer, seed=0))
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
        share = max(_FEWEST_TRIALS, self.trials // fits)
        return dataclasses.replace(self, trials=min(self.trials, share))

    def minimize(self, objective: Objective, space: Space, problems: int, seed: int) -> Optimum:
        from optuna.distributions import FloatDistribution

        crashes: list[Exception] = []

        def guarded(candidates: Array) -> Array:
            """A trial that raises is the worst. The error is raised only if all trials do."""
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
                point = np.array([trial.params[name] for name in axes])
                score = best.score(point[:, None, None]).item()
                # Samplers ignore a trial that is marked as failed, so infinity is told as a value.
                study.tell(trial, score)
        if len(crashes) == self.trials:
            raise crashes[0]
        return best.optimum()

    def choose(self, score: Callable[[int], float], candidates: Sequence[Picks], seed: int) -> None:
        options = _options_by_key(candidates)
        # If the trials suffice, each candidate gets one. Otherwise the sampler picks all but one.
        queued = candidates if len(candidates) <= self.trials else candidates[:1]
        with self._study(seed) as study:
            for picks in queued:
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
        arguments: dict[str, Any] = {"seed": seed}
        if self.sampler == "qmc":
            arguments["scramble"] = True  # without it, the sequence would ignore the seed
        arguments.update(self.options or {})
        sampler_class = getattr(samplers, _SAMPLERS[self.sampler])
        try:
            return sampler_class(**arguments)
        except (TypeError, ValueError) as error:
            raise ConfigError("optimizer.options", f"Optuna refuses them: {error}") from error


def _options_by_key(candidates: Sequence[Picks]) -> dict[str, list[str]]:
    """The distinct options of each key, in the order in which they first occur."""
    options: dict[str, list[str]] = {}
    for picks in candidates:
        for key, option in picks.items():
            if option not in options.setdefault(key, []):
                options[key].append(option)
    return options


def _suggested(
    trial: Any, candidates: Sequence[Picks], options: dict[str, list[str]]
) -> int | None:
    """The position of the candidate that a trial picks, key by key; None if there is no such.

    A key is asked for only if the earlier picks lead to it.
    """
    matching = list(range(len(candidates)))
    asked = set()
    while matching:
        open_keys = [key for key in candidates[matching[0]] if key not in asked]
        if not open_keys:
            return matching[0]
        key = open_keys[0]
        asked.add(key)
        option = trial.suggest_categorical(key, options[key])
        matching = [position for position in matching if candidates[position].get(key) == option]
    return None
