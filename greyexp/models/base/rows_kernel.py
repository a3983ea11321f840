"""The steps that every compiled objective shares.

A kernel scores WIDTH candidates at once, one in each lane of a SIMD number: see
`numerics/compiled.py`. It calls `gather` to fetch their parameters, sums the `weighted` errors over
one of its `Rows` (see `objective.py`), and calls `add_loss` to hand in the sums.
"""

import numpy as np

from greyexp.numerics.arrays import Array
from greyexp.numerics.compiled import WIDTH, Lanes, inlined, magnitude, store


@inlined
def gather(
    block: Array, candidates: Array, problem: int, first: int, slots: Array, fixed: Array
) -> None:
    """Put the WIDTH candidates from `first` on into `block`, with a row for each parameter.

    `slots` and `fixed` come from `Rows.sources`. Lanes past the last candidate keep stale values.
    """
    count = min(WIDTH, candidates.shape[2] - first)
    for parameter in range(len(slots)):
        slot = slots[parameter]
        for lane in range(count):
            block[parameter, lane] = (
                candidates[slot, problem, first + lane] if slot >= 0 else fixed[parameter]
            )


@inlined
def weighted(error: Lanes, weight: float, squared: bool) -> Lanes:
    """One point's term of the loss: its squared or absolute error, times its weight."""
    return weight * (error * error if squared else magnitude(error))


@inlined
def add_loss(scores: Array, problem: int, first: int, loss: Lanes, block: Array) -> None:
    """Add `loss` to the candidates' scores, with NaN as infinity. `block` is scratch space."""
    store(block, 0, loss)
    for lane in range(min(WIDTH, scores.shape[1] - first)):
        scores[problem, first + lane] += block[0, lane] if block[0, lane] < np.inf else np.inf
