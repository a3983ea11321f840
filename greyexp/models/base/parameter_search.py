"""Finds the best parameters of one formula for many series.

The series are dealt into shares. One run of the optimizer solves all the problems of a share
together, and several shares may run in threads.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from greyexp.errors import GreyexpError
from greyexp.models.base.objective import Tunable, fill_ranges, objective_for, plan_for
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Plan, Tuning
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each
from greyexp.optimizers.contract import Optimum
from greyexp.optimizers.space import Range, Space
from greyexp.runtime import progress

_LARGEST_SHARE = 512  # bounds the arrays of one run of the optimizer
_FEWEST_PROBLEMS_PER_THREAD = 16  # with fewer, threads mostly wait for the interpreter


class Tuned(NamedTuple):
    """The result for one series. `convergence` and `warnings` go into its fit."""

    params: Mapping[str, float]  # the fixed ones too
    convergence: Array | None = None
    warnings: tuple[str, ...] = ()


def tune_all(
    model: Tunable, samples: Sequence[Sample], tuning: Tuning
) -> list[Tuned | GreyexpError]:
    """The best parameters for each sample, or its error. The samples share their season."""
    season = samples[0].season
    parameters = model.parameters(season)
    space = [value for value in parameters.values() if isinstance(value, Range)]
    if not space:
        return [Tuned(fill_ranges(parameters, ()))] * len(samples)

    lengths = {len(sample.y) for sample in samples}
    plans = {length: plan_for(model, length, season, tuning) for length in lengths}
    # Each sample that passes the check is replaced by its result below.
    outcomes: list[Any] = each(lambda sample: plans[len(sample.y)].check(sample), samples)
    ready = [position for position, outcome in enumerate(outcomes) if isinstance(outcome, Sample)]

    def solve(share: list[int]) -> None:
        optimum = _minimize(model, [samples[position] for position in share], space, tuning, task)
        points = optimum.point.T.tolist()
        for position, point, best_scores in zip(share, points, optimum.convergence.T, strict=True):
            plan = plans[len(samples[position].y)]
            if math.isfinite(best_scores[-1]):
                params = fill_ranges(parameters, point)
                convergence = np.array([optimum.evaluations, best_scores])
                warnings = plan.warnings + _edge_warnings(parameters, params)
                outcomes[position] = Tuned(params, convergence, warnings)
            else:
                outcomes[position] = _no_finite_candidate(model, plan)

    shares, threads = _deal(ready, tuning)
    evaluations = tuning.optimizer.budget(space) * len(ready)
    with progress.task(f"Tuning {model.name}", evaluations) as task:
        _for_each_share(solve, shares, threads)
    return outcomes


def _deal(problems: list[int], tuning: Tuning) -> tuple[list[list[int]], int]:
    """The shares, and the number of threads to solve them in."""
    if not tuning.optimizer.steps_together:
        return [[problem] for problem in problems], 1
    threads = max(1, min(tuning.workers, len(problems) // _FEWEST_PROBLEMS_PER_THREAD))
    count = threads * math.ceil(len(problems) / _LARGEST_SHARE / threads)
    # Dealing them out in turn gives every thread a like mix of long and short series.
    return [problems[first::count] for first in range(count)], threads


def _for_each_share(
    solve: Callable[[list[int]], None], shares: list[list[int]], threads: int
) -> None:
    if threads == 1:
        for share in shares:
            solve(share)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        list(pool.map(solve, shares))
    finally:
        # After Ctrl-C or an error, a `with` block would still solve the shares that wait.
        pool.shutdown(cancel_futures=True)


def _minimize(
    model: Tunable, samples: Sequence[Sample], space: Space, tuning: Tuning, task: progress.Task
) -> Optimum:
    """One run of the optimizer, which advances `task` by each candidate that it scores."""
    with np.errstate(all="ignore"):
        objective = objective_for(model, samples, tuning)

        def counted(candidates: Array) -> Array:
            scores = objective(candidates)
            task.done += scores.size
            return scores

        return tuning.optimizer.minimize(counted, space, len(samples), tuning.seed)


def _no_finite_candidate(model: Tunable, plan: Plan) -> GreyexpError:
    return GreyexpError(
        f"no candidate for {model.name} has a finite {plan.metric.noun}: either the model "
        f"overflows, or {plan.metric.undefined}. Change the ranges or the metric."
    )


def _edge_warnings(
    parameters: Mapping[str, float | Range], chosen: Mapping[str, float]
) -> tuple[str, ...]:
    """A warning if a value lies on the edge of its range: the range then set it, not the data."""
    edges = []
    for name, axis in parameters.items():
        # The shifts of a smoothing model's starting states have ranges that the user cannot set.
        if not isinstance(axis, Range) or name.endswith("_shift"):
            continue
        value = chosen[name]
        if end := axis.edge_at(value):
            edges.append(f"{name} = {value:.4g} is the {end} end of {axis.low:g} to {axis.high:g}")
    if not edges:
        return ()
    return (
        f"Tuning ended on the edge of a range ({'; '.join(edges)}). "
        "A better value may lie beyond it: widen the range, if the model allows.",
    )
