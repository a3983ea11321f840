"""The smoothing objective in one compiled pass, on the same `step` that fits use."""

from collections.abc import Mapping

import numpy as np

from greyexp.models.base.objective import Rows
from greyexp.models.base.rows_kernel import add_loss, gather, weighted
from greyexp.models.smoothing.recursion import Form, step
from greyexp.numerics.arrays import Array
from greyexp.numerics.compiled import WIDTH, fill, inlined, kernel, load, store
from greyexp.optimizers.contract import Objective

_step = inlined(step)

# The rows of the kernel's block of candidates. The seasonal indices fill the rest of it.
_ALPHA, _BETA, _GAMMA, _PHI, _LEVEL, _TREND, _FIRST_INDEX = range(7)


def objective(rows: Rows, starts: Array, defaults: Mapping[str, float], form: Form) -> Objective:
    """The function that scores candidates on all of `rows`.

    `starts` is shaped (rows, parts of the state, 2): each part's starting value, and how far a
    shift of one moves it. `defaults` names the block's rows, and gives the values of unused ones.
    """
    slots, fixed = rows.sources(defaults)
    table = np.stack([rows.values, rows.weights], axis=2)
    spans, squared = rows.spans, rows.squared
    trend, season = form.multiplies_trend, form.multiplies_season

    def score(candidates: Array) -> Array:
        return _scores(candidates, table, spans, starts, slots, fixed, squared, trend, season)

    return score


@kernel
def _scores(
    candidates: Array,
    table: Array,
    spans: Array,
    starts: Array,
    slots: Array,
    fixed: Array,
    squared: bool,
    multiplies_trend: bool,
    multiplies_season: bool,
) -> Array:
    scores = np.zeros(candidates.shape[1:])
    block = np.zeros((len(slots), WIDTH))
    period = starts.shape[1] - 2
    form = (multiplies_trend, multiplies_season, False)
    for row in range(len(spans)):
        problem, length, stop = spans[row, 0], spans[row, 1], spans[row, 2]
        for first in range(0, candidates.shape[2], WIDTH):
            gather(block, candidates, problem, first, slots, fixed)
            for part in range(period + 2):
                shift = load(block, _LEVEL + part)
                store(block, _LEVEL + part, starts[row, part, 0] + starts[row, part, 1] * shift)
            phi = load(block, _PHI)
            constants = load(block, _ALPHA), load(block, _BETA), load(block, _GAMMA), phi
            level, trend = load(block, _LEVEL), load(block, _TREND)
            loss = fill(0.0)
            due = _FIRST_INDEX  # the row of the next point's seasonal index
            for t in range(period, stop):
                if t == length:
                    # With nothing learnt from further values, the recursion forecasts.
                    constants = fill(0.0), fill(0.0), fill(0.0), phi
                y, weight = table[row, t, 0], table[row, t, 1]
                index = load(block, due)
                prediction, level, trend, index = _step(y, level, trend, index, constants, form)
                store(block, due, index)
                due = due + 1 if due + 1 < len(slots) else _FIRST_INDEX
                loss += weighted(y - prediction, weight, squared)
            add_loss(scores, problem, first, loss, block)
    return scores
