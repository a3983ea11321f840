"""One step of many salp swarms, compiled: a lone swarm would spend its time in NumPy's call overhead."""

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
    """Move each swarm's food to its best salp yet, then move the salps, all in place."""
    parameters, problems, population = salps.shape
    leaders = leaps.shape[1]
    for problem in range(problems):
        best, winner = convergence[step - 1, problem] if step else np.inf, -1
        for salp in range(population):
            if scores[problem, salp] < best:
                best, winner = scores[problem, salp], salp
        convergence[step, problem] = best
        for axis in range(parameters):
            if winner >= 0:
                food[axis, problem] = salps[axis, problem, winner]
            low, high, target, ahead = box[0, axis], box[1, axis], food[axis, problem], 0.0
            for salp in range(leaders):
                ahead = target + leaps[axis, salp]
                salps[axis, problem, salp] = min(max(ahead, low), high)
            for salp in range(leaders, population):
                ahead = (salps[axis, problem, salp] + ahead) / 2
                salps[axis, problem, salp] = min(max(ahead, low), high)
