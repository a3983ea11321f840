"""The NGBM(1,1) objective in one compiled pass. `NGBM.predict` is the readable form of the same sums."""

import numpy as np

from greyexp.models.base.objective import Rows
from greyexp.models.base.rows_kernel import add_loss, gather, weighted
from greyexp.numerics.arrays import Array
from greyexp.numerics.compiled import (
    WIDTH,
    Lanes,
    exp,
    fill,
    if_less,
    inlined,
    kernel,
    load,
    log,
    magnitude,
)
from greyexp.optimizers.contract import Objective


def objective(rows: Rows, exponent: float, corrected: bool) -> Objective:
    with np.errstate(divide="ignore"):
        logs = np.log(rows.values.cumsum(axis=1))
    table = np.stack([rows.values, logs, rows.weights], axis=2)
    slots, fixed = rows.sources({"lam": 0.5, "n": exponent})
    return lambda candidates: _scores(
        candidates, table, rows.spans, slots, fixed, rows.squared, corrected
    )


_VALUE, _LOG_SUM, _WEIGHT = range(3)


@inlined
def _coefficients(table: Array, row: int, length: int, lam: Lanes, n: Lanes) -> tuple[Lanes, Lanes]:
    zz = zw = ww = zx = wx = fill(0.0)
    total = table[row, 0, _VALUE]
    for k in range(1, length):
        x = table[row, k, _VALUE]
        z = total + lam * x
        w = exp(n * log(z))
        zz, zw, ww, zx, wx = zz + z * z, zw + z * w, ww + w * w, zx + z * x, wx + w * x
        total += x
    determinant = zz * ww - zw * zw
    # Collinear columns leave only rounding noise in the determinant.
    inverse = if_less(1e-13 * zz * ww, determinant, 1.0 / determinant, np.nan)
    return (zw * wx - ww * zx) * inverse, (zz * wx - zw * zx) * inverse


@inlined
def _running_sum(u: Lanes, n: Lanes, inverse_power: Lanes) -> Lanes:
    # With n = 0 no root is taken, so a negative sum is no fault.
    return if_less(0.0, magnitude(n), exp(log(u) * inverse_power), u)


@kernel
def _scores(
    candidates: Array,
    table: Array,
    spans: Array,
    slots: Array,
    fixed: Array,
    squared: bool,
    corrected: bool,
) -> Array:
    scores = np.zeros(candidates.shape[1:])
    block = np.zeros((2, WIDTH))
    for row in range(len(spans)):
        problem, length, stop = spans[row, 0], spans[row, 1], spans[row, 2]
        for first in range(0, candidates.shape[2], WIDTH):
            gather(block, candidates, problem, first, slots, fixed)
            lam, n = load(block, 0), load(block, 1)
            a, b = _coefficients(table, row, length, lam, n)
            # u = X^(1−n) follows the recursion u ← decay·u + gain.
            power = 1.0 - n
            c = a * power
            decay = exp(0.0 - c)
            near_zero = 1.0 - c * (
                1 / 2 - c * (1 / 6 - c * (1 / 24 - c * (1 / 120 - c * (1 / 720))))
            )
            gain = b * power * if_less(magnitude(c), 0.02, near_zero, (1.0 - decay) / c)
            u = exp(power * table[row, 0, _LOG_SUM])
            if corrected:
                free, forced, norm = fill(1.0), fill(0.0), fill(1.0)
                for k in range(1, length):
                    free, forced = decay * free, decay * forced + gain
                    u += (exp(power * table[row, k, _LOG_SUM]) - forced) * free
                    norm += free * free
                u /= norm
            inverse_power, loss = 1.0 / power, fill(0.0)
            previous = _running_sum(u, n, inverse_power)
            for k in range(1, stop):
                u = decay * u + gain
                current = _running_sum(u, n, inverse_power)
                loss += weighted(
                    current - previous - table[row, k, _VALUE], table[row, k, _WEIGHT], squared
                )
                previous = current
            add_loss(scores, problem, first, loss, block)
    return scores
