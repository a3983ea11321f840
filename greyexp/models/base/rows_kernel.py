"""The steps that every compiled objective shares: candidates into lanes, and losses out of them."""

import numpy as np

from greyexp.numerics.arrays import Array
from greyexp.numerics.compiled import WIDTH, Lanes, inlined, magnitude, store


@inlined
def gather(
    block: Array, candidates: Array, problem: int, first: int, slots: Array, fixed: Array
) -> None:
    """Put WIDTH candidates into `block`, a row a parameter. Lanes past the last keep stale values."""
    count = min(WIDTH, candidates.shape[2] - first)
    for parameter in range(len(slots)):
        slot = slots[parameter]
        for lane in range(count):
            block[parameter, lane] = (
                candidates[slot, problem, first + lane] if slot >= 0 else fixed[parameter]
            )


@inlined
def weighted(error: Lanes, weight: float, squared: bool) -> Lanes:
    return weight * (error * error if squared else magnitude(error))


@inlined
def add_loss(scores: Array, problem: int, first: int, loss: Lanes, block: Array) -> None:
    """Add to the candidates' scores, by way of `block`. NaN counts as infinity."""
    store(block, 0, loss)
    for lane in range(min(WIDTH, scores.shape[1] - first)):
        scores[problem, first + lane] += block[0, lane] if block[0, lane] < np.inf else np.inf
