"""One step of many salp swarms. In NumPy, a lone swarm's time would go to the calls' overhead."""

import numpy as np

from greyexp.numerics.arrays import Array
from greyexp.numerics.compiled import kernel


@kernel
def advance(
    salps: Array,
    scores: Array,
    food: Array,
    convergence: Array,
    step: int,
    leaps: Array,
    box: Array,
) -> None:
    """Move each swarm's food to its best salp yet, then move the salps, all in place.

    `salps` is shaped (parameters, problems, population), and `leaps` (parameters, leaders). `box`
    has a row of lower bounds and one of upper bounds. The best scores go into `convergence[step]`.
    """
    parameters, problems, population = salps.shape
    leaders = leaps.shape[1]
    for problem in range(problems):
        best = convergence[step - 1, problem] if step else np.inf
        winner = -1  # no salp has beaten the food
        for salp in range(population):
            if scores[problem, salp] < best:
                best, winner = scores[problem, salp], salp
        convergence[step, problem] = best
        for axis in range(parameters):
            if winner >= 0:
                food[axis, problem] = salps[axis, problem, winner]
            low, high = box[0, axis], box[1, axis]
            target = food[axis, problem]
            ahead = 0.0  # where the salp before this one went, without regard to the bounds
            for salp in range(leaders):
                ahead = target + leaps[axis, salp]
                salps[axis, problem, salp] = min(max(ahead, low), high)
            for salp in range(leaders, population):
                ahead = (salps[axis, problem, salp] + ahead) / 2
                salps[axis, problem, salp] = min(max(ahead, low), high)
