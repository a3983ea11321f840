"""Forcing terms: the functions of time φ on the right side of dX/dt + a·X = Σ b·φ(t).

The first point of a series is at t = 1, and step k runs from t = k − 1 to t = k.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from greyexp.numerics.arrays import Array

Sampling = Literal["end", "trapezoid", "exact"]

TIME = "@"  # stands for the time in a term's text, until an equation puts in its own letter


class Rule(NamedTuple):
    """A weighted mean over a step. Its nodes run from 0, the step's start, to 1, its end."""

    nodes: Array
    shares: Array


def _gauss_legendre(size: int) -> Rule:
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return Rule((nodes + 1) / 2, weights / 2)


# Eight nodes integrate the smooth terms below to about twelve digits, as long as |a| is under five.
RULES = {
    "end": Rule(np.array([1.0]), np.array([1.0])),
    "trapezoid": Rule(np.array([0.0, 1.0]), np.array([0.5, 0.5])),
    "exact": _gauss_legendre(8),
}


@dataclass(frozen=True)
class Term:
    """One function of time on the right side of the equation."""

    name: str  # of its coefficient
    # From times shaped (steps, nodes, 1, 1) to values that broadcast to them.
    at: Callable[[Array], Array]
    text: str = ""  # for the printed equation, with @ in place of the time
    latex: str = ""
    is_intercept: bool = False  # the constant or a seasonal dummy, which a ridge does not shrink

    def within_steps(self, nodes: Array, count: int) -> Array:
        """Its values in steps 2 to `count`, shaped (steps, nodes, series, candidates)."""
        return self.at(times_within_steps(nodes, count))

    def column(self, sampling: Sampling, lam: Array | float, count: int) -> Array:
        """One value for each of steps 2 to `count`, as a regression needs it."""
        rule = RULES[sampling]
        values = self.within_steps(rule.nodes, count)
        if sampling == "end":
            return values[:, 0]
        if sampling == "trapezoid":
            # The ends are weighted as in the background value.
            return (1 - lam) * values[:, 0] + lam * values[:, 1]
        return np.einsum("tn...,n->t...", values, rule.shares)  # the mean over the nodes

    def only_where(self, wanted: Any) -> "Term":
        """The term for the wanted candidates. The others see zeros, and get a zero coefficient."""
        if np.all(wanted):
            return self
        return replace(self, at=lambda t: self.at(t) * wanted)


def times_within_steps(nodes: Array, count: int) -> Array:
    """The times of a rule's nodes in steps 2 to `count`, shaped (steps, nodes, 1, 1)."""
    return (np.arange(1.0, count)[:, None] + nodes)[:, :, None, None]


def constant(name: str) -> Term:
    """The number one."""
    return Term(name, np.ones_like, is_intercept=True)


def power_of_time(name: str, power: Array | float) -> Term:
    """t to a power."""
    shown = _shown(power)
    if shown == "1":
        text, latex = "@", "@"
    else:
        text, latex = f"@^{shown}", f"@^{{{shown}}}"
    return Term(name, lambda t: t**power, text, latex)


def exponential(name: str, rate: Array | float) -> Term:
    """exp(rate·t)."""
    shown = _shown(rate)
    exponent = {"1": "@", "-1": "-@"}.get(shown, f"{shown} @")
    return Term(name, lambda t: np.exp(rate * t), f"exp({exponent})", f"e^{{{exponent}}}")


def waves(number: int, period: Array | float) -> list[Term]:
    """The sine and the cosine that go round `number` times in a period."""
    frequency = 2 * math.pi * number / period
    text = f"({2 * number} pi @/{_shown(period)})"
    latex = rf"({2 * number}\pi @/{_shown(period)})"
    sine = Term(f"sin{number}", lambda t: np.sin(frequency * t), f"sin{text}", rf"\sin{latex}")
    cosine = Term(f"cos{number}", lambda t: np.cos(frequency * t), f"cos{text}", rf"\cos{latex}")
    return [sine, cosine]


def harmonic(number: int, period: Array | float, sampling: Sampling) -> list[Term]:
    """Those of the `waves` that a regression on whole steps can see."""
    sine, cosine = waves(number, period)
    # Faster waves than one in two steps look like slower ones. At that very speed the sine is zero
    # at the end of every step, and the cosine is zero on average over every step.
    below_limit = 2 * number < period
    at_limit = 2 * number == period
    return [
        sine.only_where(below_limit | (at_limit & (sampling == "exact"))),
        cosine.only_where(below_limit | (at_limit & (sampling == "end"))),
    ]


def seasonal_dummy(phase: int, season: int) -> Term:
    """One during the steps of a phase. The series' first point is in phase 1."""

    def indicator(t: Array) -> Array:
        return ((np.ceil(t) - phase) % season == 0).astype(float)

    text = f"[@ mod {season} = {phase % season}]"
    latex = rf"[@ \bmod {season} = {phase % season}]"
    return Term(f"phase{phase}", indicator, text, latex, is_intercept=True)


def driver(name: str, number: int, values: Array, power: Array | float = 1.0) -> Term:
    """A driver whose `values` are known at t = 1, 2, …, and linear between those times."""
    table = values if np.all(power == 1) else values**power

    def interpolated(t: Array) -> Array:
        # The whole time at or before t. Its value is in the row before, as times count from one.
        before = np.minimum(t[:, :, 0, 0].astype(int), len(table) - 1)
        progress = t - before[:, :, None, None]
        return (1 - progress) * table[before - 1] + progress * table[before]

    text, latex = f"D{number}(@)", f"D_{{{number}}}(@)"
    shown = _shown(power)
    if shown != "1":
        text, latex = f"{text}^{shown}", f"{latex}^{{{shown}}}"
    return Term(name, interpolated, text, latex)


def _shown(value: Array | float) -> str:
    """Equations are printed for one fit, so there is only one number to show."""
    return f"{np.ravel(value)[0]:.6g}"
