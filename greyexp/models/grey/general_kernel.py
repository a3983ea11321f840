"""The general grey model's objective in one compiled pass. `Grey.predict` is the readable form of it.

Each scratch table has a row for each point of the series, and a lane for each candidate.
"""

from collections.abc import Sequence
from typing import NamedTuple, get_args

import numpy as np

from greyexp.models.base.objective import Rows
from greyexp.models.base.rows_kernel import add_loss, gather, weighted
from greyexp.models.grey.accumulation import Accumulation
from greyexp.models.grey.solvers import Solver, convolution_rule
from greyexp.models.grey.terms import RULES, Sampling, Term, times_within_steps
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
    store,
)
from greyexp.optimizers.contract import Objective

_DEFAULTS = {
    "order": 1.0,
    "lam": 0.0,
    "n": 0.0,
    "forgetting": 1.0,
    "time_power": 0.0,
    "exponential": 0.0,
}
_ORDER, _LAM, _N, _FORGETTING, _TIME_POWER, _EXPONENTIAL = range(6)
_FRACTIONAL, _PRIORITY, _CONFORMABLE, _HAUSDORFF, _DAMPED = range(5)
_FIRST, _CORRECTED, _LAST = range(3)
_AS_TABULATED = -1
# t^γ is exp(γ·log t), and the exponential is exp(γ·t).
_TUNABLE_TERMS = (("time_power", _TIME_POWER, np.log), ("exponential", _EXPONENTIAL, np.positive))


class _Blocks(NamedTuple):
    """A model's structure. A term is its table, or exp(parameter · table) where `exponents` names one."""

    accumulation: int
    initial: int
    is_bernoulli: bool
    is_weighted: bool
    is_trapezoid: bool
    is_recursion: bool
    is_exact: bool
    exponents: Array  # (terms,)
    sampled: Array  # (terms, steps, nodes), for the regression
    sampled_shares: Array
    convolved: Array  # (terms, steps, nodes), for the solver
    convolved_shares: Array
    ages: Array


def objective(
    rows: Rows,
    terms: Sequence[Term],
    accumulation: Accumulation,
    sampling: Sampling,
    solver: Solver,
    initial: str,
) -> Objective:
    """`terms` are the fixed ones. A time power and an exponential are added where `rows` names them."""
    shapes, exponents = [term.at for term in terms], [_AS_TABULATED] * len(terms)
    for name, parameter, shape in _TUNABLE_TERMS:
        if name in rows.parameters:
            shapes.append(shape)
            exponents.append(parameter)

    def tabulated(nodes: Array) -> Array:
        times = times_within_steps(nodes, rows.values.shape[1])
        return np.array([shape(times)[:, :, 0, 0] for shape in shapes])

    sampling_rule, (solving_rule, ages) = RULES[sampling], convolution_rule(solver)
    if solver == "exact" and len(shapes) == len(terms) == 1 and terms[0].is_level:
        # One node is exact for a lone constant.
        sampling_rule, solving_rule, ages = RULES["end"], RULES["end"], np.zeros(1)
    blocks = _Blocks(
        accumulation=get_args(Accumulation).index(accumulation),
        initial=("first", "corrected", "last").index(initial),
        is_bernoulli="n" in rows.parameters,
        is_weighted="forgetting" in rows.parameters,
        is_trapezoid=sampling_rule is RULES["trapezoid"],
        is_recursion=solver in ("recursion", "discrete"),
        is_exact=solver == "exact",
        exponents=np.array(exponents),
        sampled=tabulated(sampling_rule.nodes),
        sampled_shares=sampling_rule.shares,
        convolved=tabulated(solving_rule.nodes),
        convolved_shares=solving_rule.shares,
        ages=ages,
    )
    slots, fixed = rows.sources(_DEFAULTS)
    log_times = np.log(np.arange(1.0, rows.values.shape[1] + 1))
    inputs = (rows.values, rows.weights, rows.spans, rows.squared, slots, fixed, log_times, *blocks)
    return lambda candidates: _scores(candidates, *inputs)


@inlined
def _accumulation_weights(
    weights: Array, kind: int, order: Lanes, log_times: Array, stop: int
) -> None:
    """For the fractional kind the weight of each lag; for those that rescale, the weight of each point."""
    store(weights, 0, fill(1.0))
    previous = fill(1.0)
    for k in range(1, 1 if kind == _PRIORITY else stop):
        if kind == _FRACTIONAL:
            weight = load(weights, k - 1) * (k - 1 + order) * (1.0 / k)
        elif kind == _CONFORMABLE:
            weight = exp((order - if_less(1.0, order, 2.0, 1.0)) * log_times[k])
        elif kind == _HAUSDORFF:
            current = exp(order * log_times[k])
            weight, previous = current - previous, current
        else:
            weight = load(weights, k - 1) / order
        store(weights, k, weight)


@inlined
def _accumulate(
    sums: Array, x: Array, length: int, kind: int, order: Lanes, weights: Array
) -> None:
    once = twice = fill(0.0)
    for k in range(length):
        if kind == _FRACTIONAL:
            once = fill(0.0)
            for lag in range(k + 1):
                once += load(weights, lag) * x[k - lag]
        elif kind == _PRIORITY:
            once = order * once + x[k]
        else:
            once += load(weights, k) * x[k]
        twice += once
        store(sums, k, if_less(1.0, order, twice, once) if kind == _CONFORMABLE else once)


@inlined
def _restore(path: Array, stop: int, kind: int, order: Lanes, weights: Array) -> None:
    """Undo the accumulation, in place."""
    previous_sum = previous_change = fill(0.0)
    for k in range(stop):
        value = current_sum = load(path, k)
        change = current_sum - previous_sum
        if kind == _FRACTIONAL:
            for lag in range(1, k + 1):
                value -= load(weights, lag) * load(path, k - lag)
        elif kind == _PRIORITY:
            value = current_sum - order * previous_sum
        elif kind == _CONFORMABLE:
            value = if_less(1.0, order, change - previous_change, change) / load(weights, k)
        else:
            value = change / load(weights, k)
        store(path, k, value)
        previous_sum, previous_change = current_sum, change


@inlined
def _step_mean(
    table: Array, term: int, step: int, exponent: int, numbers: Array, shares: Array
) -> Lanes:
    """A term over one step, with a share for each node."""
    total = fill(0.0)
    for node in range(table.shape[2]):
        if exponent == _AS_TABULATED:
            total += load(shares, node) * table[term, step, node]
        else:
            total += load(shares, node) * exp(load(numbers, exponent) * table[term, step, node])
    return total


@inlined
def _dot(design: Array, left: int, right: int, steps: int) -> Lanes:
    total = fill(0.0)
    for step in range(steps):
        total += load(design, left + step) * load(design, right + step)
    return total


@inlined
def _least_squares(
    solution: Array, design: Array, overlaps: Array, sizes: Array, steps: int
) -> None:
    """Modified Gram–Schmidt. `design` holds one column after the other, and the target after them."""
    count = len(solution)
    for column in range(count):
        store(sizes, column, _dot(design, column * steps, column * steps, steps))
    for column in range(count):
        first = column * steps
        norm = _dot(design, first, first, steps)
        inverse = if_less(1e-24 * load(sizes, column), norm, 1.0 / norm, 0.0 * norm)
        for later in range(column + 1, count + 1):
            overlap = _dot(design, first, later * steps, steps) * inverse
            store(overlaps, column * (count + 1) + later, overlap)
            for step in range(steps):
                row = later * steps + step
                store(design, row, load(design, row) - overlap * load(design, first + step))
    for column in range(count - 1, -1, -1):
        value = load(overlaps, column * (count + 1) + count)
        for later in range(column + 1, count):
            value -= load(overlaps, column * (count + 1) + later) * load(solution, later)
        store(solution, column, value)


@inlined
def _fill_design(
    design: Array, sums: Array, steps: int, numbers: Array, shares: Array, blocks: _Blocks
) -> None:
    """The terms, then −z, then the target. The newest step has the weight one."""
    terms, lam = len(blocks.exponents), load(numbers, _LAM)
    root = fading = fill(1.0)
    if blocks.is_weighted:
        fading = exp(0.5 * log(load(numbers, _FORGETTING)))
    for step in range(steps - 1, -1, -1):
        change = load(sums, step + 1) - load(sums, step)
        z = load(sums, step) + lam * change
        factor = root * exp(load(numbers, _N) * log(z)) if blocks.is_bernoulli else root
        for term in range(terms):
            value = _step_mean(blocks.sampled, term, step, blocks.exponents[term], numbers, shares)
            store(design, term * steps + step, factor * value)
        store(design, terms * steps + step, 0.0 - root * z)
        store(design, (terms + 1) * steps + step, root * change)
        root *= fading


@inlined
def _sampling_shares(shares: Array, lam: Lanes, blocks: _Blocks) -> None:
    for node in range(len(blocks.sampled_shares)):
        store(shares, node, fill(blocks.sampled_shares[node]))
    if blocks.is_trapezoid:
        store(shares, 0, 1.0 - lam)
        store(shares, 1, lam)


@inlined
def _convolution_shares(shares: Array, rate: Lanes, decay: Lanes, blocks: _Blocks) -> Lanes:
    """Gives the factor by which the shares are to be multiplied."""
    total = fill(0.0)
    for node in range(len(blocks.ages)):
        store(shares, node, blocks.convolved_shares[node] * exp(0.0 - rate * blocks.ages[node]))
        total += load(shares, node)
    if not blocks.is_exact:
        return fill(1.0)
    near_zero = 1.0 - rate * (
        1 / 2 - rate * (1 / 6 - rate * (1 / 24 - rate * (1 / 120 - rate * (1 / 720))))
    )
    return if_less(magnitude(rate), 0.02, near_zero, (1.0 - decay) / rate) / total


@inlined
def _forced_path(
    path: Array, stop: int, solution: Array, numbers: Array, shares: Array, blocks: _Blocks
) -> Lanes:
    """The path from zero. Gives the factor by which it decays in a step."""
    terms = len(blocks.exponents)
    a, power = load(solution, terms), 1.0 - load(numbers, _N)
    if blocks.is_recursion:
        gain = 1.0 / (1.0 + a * load(numbers, _LAM))
        decay, table = 1.0 - a * gain, blocks.sampled
    else:
        decay, table = exp(0.0 - a * power), blocks.convolved
        gain = power * _convolution_shares(shares, a * power, decay, blocks)
    store(path, 0, fill(0.0))
    for step in range(stop - 1):
        forcing = fill(0.0)
        for term in range(terms):
            value = _step_mean(table, term, step, blocks.exponents[term], numbers, shares)
            forcing += load(solution, term) * value
        store(path, step + 1, decay * load(path, step) + gain * forcing)
    return decay


@inlined
def _add_start(
    path: Array, stop: int, sums: Array, length: int, decay: Lanes, n: Lanes, blocks: _Blocks
) -> None:
    """Turn the path from zero into the modelled sums."""
    total = norm = fill(0.0)
    free = fill(1.0)
    for k in range(1 if blocks.initial == _FIRST else length):
        if blocks.initial != _LAST or k == length - 1:
            known = exp((1.0 - n) * log(load(sums, k))) if blocks.is_bernoulli else load(sums, k)
            total += free * (known - load(path, k))
            norm += free * free
        free *= decay
    start, inverse_power = total / norm, 1.0 / (1.0 - n)
    for k in range(stop):
        u = start + load(path, k)
        if blocks.is_bernoulli:
            # With n = 0 no root is taken, so a negative sum is no fault.
            u = if_less(0.0, magnitude(n), exp(log(u) * inverse_power), u)
        store(path, k, u)
        start *= decay


@kernel
def _scores(
    candidates: Array,
    values: Array,
    loss_weights: Array,
    spans: Array,
    squared: bool,
    slots: Array,
    fixed: Array,
    log_times: Array,
    *structure: object,
) -> Array:
    # numba takes plain arguments much faster than a named tuple, so the tuple is put together here.
    blocks = _Blocks(*structure)  # type: ignore[arg-type]
    scores = np.zeros(candidates.shape[1:])
    points, columns = values.shape[1], len(blocks.exponents) + 1
    numbers, shares = np.ones((len(slots), WIDTH)), np.empty((8, WIDTH))
    weights, sums, path = (
        np.empty((points, WIDTH)),
        np.empty((points, WIDTH)),
        np.empty((points, WIDTH)),
    )
    design, overlaps = (
        np.empty(((columns + 1) * points, WIDTH)),
        np.empty((columns * (columns + 1), WIDTH)),
    )
    sizes, solution = np.empty((columns, WIDTH)), np.empty((columns, WIDTH))
    for row in range(len(spans)):
        problem, length, stop = spans[row, 0], spans[row, 1], spans[row, 2]
        x = values[row]
        for first in range(0, candidates.shape[2], WIDTH):
            gather(numbers, candidates, problem, first, slots, fixed)
            order = load(numbers, _ORDER)
            _accumulation_weights(weights, blocks.accumulation, order, log_times, stop)
            _accumulate(sums, x, length, blocks.accumulation, order, weights)
            _sampling_shares(shares, load(numbers, _LAM), blocks)
            _fill_design(design, sums, length - 1, numbers, shares, blocks)
            _least_squares(solution, design, overlaps, sizes, length - 1)
            decay = _forced_path(path, stop, solution, numbers, shares, blocks)
            _add_start(path, stop, sums, length, decay, load(numbers, _N), blocks)
            _restore(path, stop, blocks.accumulation, order, weights)
            loss = fill(0.0)
            for k in range(1, stop):
                loss += weighted(load(path, k) - x[k], loss_weights[row, k], squared)
            add_loss(scores, problem, first, loss, sizes)
    return scores
