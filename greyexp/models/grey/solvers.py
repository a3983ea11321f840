"""From the coefficients of dX/dt + a·X = f(t) to its solutions at t = 1, 2, …"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from greyexp.models.grey.algebra import integral, recur, steps, weighted_sum
from greyexp.models.grey.terms import RULES, Rule, Term
from greyexp.numerics.arrays import Array

Solver = Literal["exact", "midpoint", "trapezoid", "recursion", "discrete", "textbook"]

# These integrate the differential equation. The others know f only at whole steps.
CONVOLUTION_SOLVERS = ("exact", "midpoint", "trapezoid")


class Solution(NamedTuple):
    """All solutions of a linear equation: C·free + forced, for any starting value C."""

    free: Array  # solves the equation without its right side, and begins at one
    forced: Array  # solves the whole equation, and begins at zero


def convolved(
    solver: Solver, a: Array, weights: Sequence[Array | float], terms: Sequence[Term], count: int
) -> Solution:
    """The "exact", "midpoint" or "trapezoid" solution, where f is the weighted sum of `terms`.

    Step k lets X decay by exp(−a), and adds the convolution ∫ exp(−a·(k − t))·f(t) dt.
    """
    rule, ages = convolution_rule(solver)
    shares = rule.shares[:, None, None] * np.exp(-a * ages[:, None, None])
    if solver == "exact":
        # This keeps a constant exact even where a is too large for the quadrature.
        shares = shares * (integral(-a, np.ones(1)) / shares.sum(axis=0))
    convolutions = []
    for term in terms:
        values = term.within_steps(rule.nodes, count)
        convolutions.append(np.einsum("tn...,n...->t...", values, shares))  # sums over the nodes
    return _stepwise(np.exp(-a), weighted_sum(weights, convolutions))


def convolution_rule(solver: Solver) -> tuple[Rule, Array]:
    """Where in a step a solver takes f, and how long each of those values then decays."""
    rule = RULES["exact" if solver == "exact" else "trapezoid"]
    if solver == "midpoint":
        return rule, np.full(2, 0.5)  # the mean of both ends, as if it acted in mid-step
    return rule, 1 - rule.nodes


def recursion(a: Array, lam: Array | float, right_side: Array) -> Solution:
    """The difference equation X(k) − X(k − 1) + a·z(k) = right_side(k), solved for X(k)."""
    divisor = 1 + a * lam
    return _stepwise(1 - a / divisor, right_side / divisor)


def textbook(a: Array, right_side: Array) -> Solution:
    """GM(1,N)'s response, which takes the right side at step k as if it had held from the start."""
    t = steps(len(right_side) + 1)
    later = right_side * integral(-a, t[1:])
    return Solution(np.exp(-a * t), np.concatenate([np.zeros_like(later[:1]), later]))


def _stepwise(factor: Array, inputs: Array) -> Solution:
    """X(k) = factor·X(k − 1) + inputs(k), with the inputs of steps 2, 3, …"""
    return Solution(factor ** steps(len(inputs) + 1), recur(factor, inputs))
