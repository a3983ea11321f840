"""From the coefficients of dX/dt + a·X = f(t) to its path at t = 1, 2, …"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from greyexp.models.grey.algebra import integral, recur, steps
from greyexp.models.grey.terms import RULES, Rule, Term, weighted_sum
from greyexp.numerics.arrays import Array

Solver = Literal["exact", "midpoint", "trapezoid", "recursion", "discrete", "textbook"]


class Solution(NamedTuple):
    """Every path is C·free + forced for some start C. `free` begins at one, and `forced` at zero."""

    free: Array
    forced: Array


def stepwise(factor: Array, inputs: Array) -> Solution:
    """X(k) = factor·X(k − 1) + inputs(k), with the inputs of steps 2, 3, …"""
    return Solution(factor ** steps(len(inputs) + 1), recur(factor, inputs))


def convolution_rule(solver: Solver) -> tuple[Rule, Array]:
    """Where in a step a solver takes f, and for how long each value decays until the step's end."""
    rule = RULES["exact" if solver == "exact" else "trapezoid"]
    return rule, np.full(2, 0.5) if solver == "midpoint" else 1 - rule.nodes


def convolved(
    solver: Solver, a: Array, weights: Sequence[Array | float], terms: Sequence[Term], count: int
) -> Solution:
    """The `exact`, `midpoint` or `trapezoid` solution. Each step adds ∫ exp(−a·(k − t))·f(t) dt."""
    rule, ages = convolution_rule(solver)
    shares = rule.shares[:, None, None] * np.exp(-a * ages[:, None, None])
    if solver == "exact":
        # This keeps a constant exact even where a is too large for the quadrature.
        shares = shares * (integral(-a, np.ones(1)) / shares.sum(axis=0))
    parts = [
        np.einsum("tn...,n...->t...", term.within_steps(rule.nodes, count), shares)
        for term in terms
    ]
    return stepwise(np.exp(-a), weighted_sum(weights, parts))


def recursion(a: Array, lam: Array | float, right_side: Array) -> Solution:
    """The difference equation X(k) − X(k − 1) + a·z(k) = right_side(k), solved for X(k)."""
    divisor = 1 + a * lam
    return stepwise(1 - a / divisor, right_side / divisor)


def textbook(a: Array, right_side: Array) -> Solution:
    """GM(1,N)'s response, which takes the right side at step k as if it had held from the start."""
    t = steps(len(right_side) + 1)
    later = right_side * integral(-a, t[1:])
    return Solution(np.exp(-a * t), np.concatenate([np.zeros_like(later[:1]), later]))
