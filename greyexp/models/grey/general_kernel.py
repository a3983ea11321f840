"""The objective of `Grey` in one compiled pass. It scores what `Grey.predict` computes.

`_scores` lists the steps, and the functions below it take them in turn. Each works on `Lanes`,
several candidates at once. A scratch table has a row for each point and a lane for each candidate;
`load` and `store` read and write one row. A function that fills a table takes it first.
"""

from collections.abc import Sequence
from typing import NamedTuple, get_args

import numpy as np

from greyexp.models.base.objective import Rows
from greyexp.models.base.rows_kernel import add_loss, gather, weighted
from greyexp.models.grey.accumulation import Accumulation
from greyexp.models.grey.algebra import REDUNDANT_SHARE
from greyexp.models.grey.bernoulli_kernel import bernoulli_root, mean_decay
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
    store,
)
from greyexp.optimizers.contract import Objective

# The numbers of a candidate, with the value of each that a model does not have.
_DEFAULTS = {
    "order": 1.0,
    "lam": 0.0,
    "n": 0.0,
    "forgetting": 1.0,
    "time_power": 0.0,
    "exponential": 0.0,
}
# Compiled code takes positions in place of names: in `_DEFAULTS`, `Accumulation` and `_STARTS`.
_ORDER, _LAM, _N, _FORGETTING, _TIME_POWER, _EXPONENTIAL = range(6)
_FRACTIONAL, _PRIORITY, _CONFORMABLE, _HAUSDORFF, _DAMPED = range(5)
_STARTS = ("first", "corrected", "last")
_FIRST, _CORRECTED, _LAST = range(3)
_AS_TABULATED = -1  # in `_Blocks.exponents`, for a term that is the same for all candidates
_MOST_NODES = len(RULES["exact"].nodes)


class _Blocks(NamedTuple):
    """A model's structure, as plain numbers and arrays."""

    accumulation: int
    initial: int
    is_bernoulli: bool
    is_weighted: bool  # by a forgetting factor
    is_trapezoid: bool  # the sampling
    is_recursion: bool  # the solver
    is_exact: bool  # the solver
    # For each term `_AS_TABULATED`, or the position of the number γ that makes it exp(γ·table).
    exponents: Array
    sampled: Array  # the terms' tables for the regression, shaped (terms, steps, nodes)
    sampled_shares: Array  # the weight of each of those nodes
    convolved: Array  # the same two for the solver
    convolved_shares: Array
    ages: Array  # how long the value at each of the solver's nodes decays


def objective(
    rows: Rows,
    terms: Sequence[Term],
    accumulation: Accumulation,
    sampling: Sampling,
    solver: Solver,
    initial: str,
) -> Objective:
    """The function that scores candidates.

    `terms` are the fixed ones. A time power and an exponential are added where `rows` names them.
    """
    functions = [term.at for term in terms]
    exponents = [_AS_TABULATED] * len(terms)
    if "time_power" in rows.parameters:
        functions.append(np.log)  # t^γ is exp(γ·log t)
        exponents.append(_TIME_POWER)
    if "exponential" in rows.parameters:
        functions.append(lambda t: t)
        exponents.append(_EXPONENTIAL)
    points = rows.values.shape[1]

    def tabulated(nodes: Array) -> Array:
        times = times_within_steps(nodes, points)
        return np.array([function(times)[:, :, 0, 0] for function in functions])

    sampling_rule = RULES[sampling]
    solving_rule, ages = convolution_rule(solver)
    is_lone_constant = len(functions) == len(terms) == 1 and terms[0].is_intercept
    if solver == "exact" and is_lone_constant:
        # One node is then exact.
        sampling_rule = solving_rule = RULES["end"]
        ages = np.zeros(1)
    blocks = _Blocks(
        accumulation=get_args(Accumulation).index(accumulation),
        initial=_STARTS.index(initial),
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
    log_times = np.log(np.arange(1.0, points + 1))
    inputs = (rows.values, rows.weights, rows.spans, rows.squared, slots, fixed, log_times, *blocks)
    return lambda candidates: _scores(candidates, *inputs)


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
    points = values.shape[1]
    columns = len(blocks.exponents) + 1  # the terms, and −z
    numbers = np.ones((len(slots), WIDTH))
    shares = np.empty((_MOST_NODES, WIDTH))
    weights = np.empty((points, WIDTH))
    sums = np.empty((points, WIDTH))
    path = np.empty((points, WIDTH))
    design = np.empty(((columns + 1) * points, WIDTH))
    overlaps = np.empty((columns * (columns + 1), WIDTH))
    norms = np.empty((columns, WIDTH))
    coefficients = np.empty((columns, WIDTH))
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
            _least_squares(coefficients, design, overlaps, norms, length - 1)
            decay = _forced_path(path, stop, coefficients, numbers, shares, blocks)
            _add_start(path, stop, sums, length, decay, load(numbers, _N), blocks)
            _restore(path, stop, blocks.accumulation, order, weights)
            loss = fill(0.0)
            for k in range(1, stop):
                loss += weighted(load(path, k) - x[k], loss_weights[row, k], squared)
            add_loss(scores, problem, first, loss, norms)  # any table will do as its scratch
    return scores


@inlined
def _accumulation_weights(
    weights: Array, kind: int, order: Lanes, log_times: Array, stop: int
) -> None:
    """The fractional kind's weight for each lag, or a rescaling kind's weight for each point."""
    store(weights, 0, fill(1.0))
    if kind == _PRIORITY:
        return
    previous = fill(1.0)
    for k in range(1, stop):
        if kind == _FRACTIONAL:
            weight = load(weights, k - 1) * (k - 1 + order) * (1.0 / k)
        elif kind == _CONFORMABLE:
            rounded_up = if_less(1.0, order, 2.0, 1.0)
            weight = exp((order - rounded_up) * log_times[k])
        elif kind == _HAUSDORFF:
            current = exp(order * log_times[k])
            weight = current - previous
            previous = current
        else:
            weight = load(weights, k - 1) / order
        store(weights, k, weight)


@inlined
def _accumulate(
    sums: Array, x: Array, length: int, kind: int, order: Lanes, weights: Array
) -> None:
    """Accumulate x. Above order 1, the conformable kind sums twice."""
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
    coefficients: Array, design: Array, overlaps: Array, norms: Array, steps: int
) -> None:
    """As `algebra.least_squares`. `design` holds one column after another, and then the target.

    `overlaps` is a matrix too, stored row by row, whose last column is for the target.
    """
    count = len(coefficients)
    for column in range(count):
        store(norms, column, _dot(design, column * steps, column * steps, steps))
    for column in range(count):
        first = column * steps
        norm = _dot(design, first, first, steps)
        # 0·norm is zero for a redundant column, but keeps a NaN.
        inverse = if_less(REDUNDANT_SHARE * load(norms, column), norm, 1.0 / norm, 0.0 * norm)
        for later in range(column + 1, count + 1):
            overlap = _dot(design, first, later * steps, steps) * inverse
            store(overlaps, column * (count + 1) + later, overlap)
            for step in range(steps):
                row = later * steps + step
                store(design, row, load(design, row) - overlap * load(design, first + step))
    for column in range(count - 1, -1, -1):
        value = load(overlaps, column * (count + 1) + count)
        for later in range(column + 1, count):
            value -= load(overlaps, column * (count + 1) + later) * load(coefficients, later)
        store(coefficients, column, value)


@inlined
def _fill_design(
    design: Array, sums: Array, steps: int, numbers: Array, shares: Array, blocks: _Blocks
) -> None:
    """The terms, then −z, then the target. The newest step has the weight one."""
    terms = len(blocks.exponents)
    lam = load(numbers, _LAM)
    root = fading = fill(1.0)  # the square roots of a step's weight, and of the forgetting factor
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
    """The weight of each node in the regression's columns."""
    for node in range(len(blocks.sampled_shares)):
        store(shares, node, fill(blocks.sampled_shares[node]))
    if blocks.is_trapezoid:
        store(shares, 0, 1.0 - lam)
        store(shares, 1, lam)


@inlined
def _convolution_shares(shares: Array, rate: Lanes, decay: Lanes, blocks: _Blocks) -> Lanes:
    """The weight of each node in the solver. Returns a factor that they all still need."""
    total = fill(0.0)
    for node in range(len(blocks.ages)):
        store(shares, node, blocks.convolved_shares[node] * exp(0.0 - rate * blocks.ages[node]))
        total += load(shares, node)
    if not blocks.is_exact:
        return fill(1.0)
    return mean_decay(rate, decay) / total


@inlined
def _forced_path(
    path: Array, stop: int, coefficients: Array, numbers: Array, shares: Array, blocks: _Blocks
) -> Lanes:
    """The solution that begins at zero. Returns the factor by which it decays in a step."""
    terms = len(blocks.exponents)
    a = load(coefficients, terms)
    power = 1.0 - load(numbers, _N)
    if blocks.is_recursion:
        gain = 1.0 / (1.0 + a * load(numbers, _LAM))
        decay = 1.0 - a * gain
        table = blocks.sampled
    else:
        decay = exp(0.0 - a * power)
        table = blocks.convolved
        gain = power * _convolution_shares(shares, a * power, decay, blocks)
    store(path, 0, fill(0.0))
    for step in range(stop - 1):
        forcing = fill(0.0)
        for term in range(terms):
            value = _step_mean(table, term, step, blocks.exponents[term], numbers, shares)
            forcing += load(coefficients, term) * value
        store(path, step + 1, decay * load(path, step) + gain * forcing)
    return decay


@inlined
def _add_start(
    path: Array, stop: int, sums: Array, length: int, decay: Lanes, n: Lanes, blocks: _Blocks
) -> None:
    """Turn the solution that begins at zero into the modelled sums.

    The start is a least-squares fit to the first sum, to the last, or to all of them.
    """
    total = norm = fill(0.0)
    free = fill(1.0)
    for k in range(1 if blocks.initial == _FIRST else length):
        if blocks.initial != _LAST or k == length - 1:
            known = exp((1.0 - n) * log(load(sums, k))) if blocks.is_bernoulli else load(sums, k)
            total += free * (known - load(path, k))
            norm += free * free
        free *= decay
    start = total / norm
    inverse_power = 1.0 / (1.0 - n)
    for k in range(stop):
        u = start + load(path, k)
        if blocks.is_bernoulli:
            u = bernoulli_root(u, n, inverse_power)
        store(path, k, u)
        start *= decay
