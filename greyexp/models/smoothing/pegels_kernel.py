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
_STATE = 4  # the block's rows: four constants, then the state


def objective(rows: Rows, starts: Array, defaults: Mapping[str, float], form: Form) -> Objective:
    slots, fixed = rows.sources(defaults)
    table, spans, squared = np.stack([rows.values, rows.weights], axis=2), rows.spans, rows.squared
    trend, season = form.multiplies_trend, form.multiplies_season
    return lambda candidates: _scores(
        candidates, table, spans, starts, slots, fixed, squared, trend, season
    )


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
    period, form = starts.shape[1] - 2, (multiplies_trend, multiplies_season, False)
    for row in range(len(spans)):
        problem, length, stop = spans[row, 0], spans[row, 1], spans[row, 2]
        for first in range(0, candidates.shape[2], WIDTH):
            gather(block, candidates, problem, first, slots, fixed)
            for part in range(period + 2):
                store(
                    block,
                    _STATE + part,
                    starts[row, part, 0] + starts[row, part, 1] * load(block, _STATE + part),
                )
            constants = load(block, 0), load(block, 1), load(block, 2), load(block, 3)
            level, trend, loss = load(block, _STATE), load(block, _STATE + 1), fill(0.0)
            due = _STATE + 2
            for t in range(period, stop):
                if t == length:
                    # With nothing learnt from further values, the recursion forecasts.
                    constants = fill(0.0), fill(0.0), fill(0.0), constants[3]
                y = table[row, t, 0]
                prediction, level, trend, index = _step(
                    y, level, trend, load(block, due), constants, form
                )
                store(block, due, index)
                due = due + 1 if due + 1 < len(slots) else _STATE + 2
                loss += weighted(y - prediction, table[row, t, 1], squared)
            add_loss(scores, problem, first, loss, block)
    return scores
