"""The objective of GM(1,1), Verhulst and NGBM(1,1) in one compiled pass.

It scores what `NGBM.predict` computes. `general_kernel` can do so too, but takes 1.6 times as long:
here the sums are the same for all candidates, and the regression has only two columns.
"""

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

_VALUE, _LOG_SUM, _WEIGHT = range(3)  # the last axis of the table of points
_LAM, _N = range(2)  # the rows of a block of candidates
# Below this share of its largest possible value, a determinant is only rounding noise.
_COLLINEAR = 1e-13


def objective(rows: Rows, exponent: float, corrected: bool) -> Objective:
    """The function that scores candidates. `exponent` is n, unless `rows` has that parameter."""
    with np.errstate(divide="ignore"):
        log_sums = np.log(rows.values.cumsum(axis=1))
    table = np.stack([rows.values, log_sums, rows.weights], axis=2)
    slots, fixed = rows.sources({"lam": 0.5, "n": exponent})

    def scores(candidates: Array) -> Array:
        return _scores(candidates, table, rows.spans, slots, fixed, rows.squared, corrected)

    return scores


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
            lam, n = load(block, _LAM), load(block, _N)
            a, b = _coefficients(table, row, length, lam, n)

            # u = X^(1−n) follows the recursion u ← decay·u + gain.
            power = 1.0 - n
            rate = a * power
            decay = exp(0.0 - rate)
            gain = b * power * mean_decay(rate, decay)
            u = exp(power * table[row, 0, _LOG_SUM])
            if corrected:
                # The start that fits all known values of u by least squares.
                free, forced, norm = fill(1.0), fill(0.0), fill(1.0)
                for k in range(1, length):
                    free = decay * free
                    forced = decay * forced + gain
                    u += (exp(power * table[row, k, _LOG_SUM]) - forced) * free
                    norm += free * free
                u /= norm

            inverse_power = 1.0 / power
            loss = fill(0.0)
            previous = bernoulli_root(u, n, inverse_power)
            for k in range(1, stop):
                u = decay * u + gain
                current = bernoulli_root(u, n, inverse_power)
                error = current - previous - table[row, k, _VALUE]
                loss += weighted(error, table[row, k, _WEIGHT], squared)
                previous = current
            add_loss(scores, problem, first, loss, block)
    return scores


@inlined
def _coefficients(table: Array, row: int, length: int, lam: Lanes, n: Lanes) -> tuple[Lanes, Lanes]:
    """a and b of x = −a·z + b·w, where w = zⁿ, from the normal equations."""
    zz = zw = ww = zx = wx = fill(0.0)  # sums of products
    running_sum = table[row, 0, _VALUE]
    for k in range(1, length):
        x = table[row, k, _VALUE]
        z = running_sum + lam * x
        w = exp(n * log(z))
        zz += z * z
        zw += z * w
        ww += w * w
        zx += z * x
        wx += w * x
        running_sum += x
    determinant = zz * ww - zw * zw
    inverse = if_less(_COLLINEAR * zz * ww, determinant, 1.0 / determinant, np.nan)
    a = (zw * wx - ww * zx) * inverse
    b = (zz * wx - zw * zx) * inverse
    return a, b


@inlined
def mean_decay(rate: Lanes, decay: Lanes) -> Lanes:
    """(1 − decay)/rate, for decay = exp(−rate). Near zero it cancels, so a Taylor series serves."""
    tail = 1 / 24 - rate * (1 / 120 - rate * (1 / 720))
    series = 1.0 - rate * (1 / 2 - rate * (1 / 6 - rate * tail))
    return if_less(magnitude(rate), 0.02, series, (1.0 - decay) / rate)


@inlined
def bernoulli_root(u: Lanes, n: Lanes, inverse_power: Lanes) -> Lanes:
    """X from u = X^(1−n). With n = 0 no root is taken, so a negative sum is no fault."""
    return if_less(0.0, magnitude(n), exp(log(u) * inverse_power), u)
