"""Forcing terms: the functions of time φ on the right side of dX/dt + a·X = Σ b·φ(t).

The first point of a series is at t = 1, and step k runs from t = k − 1 to t = k.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from greyexp.numerics.arrays import Array

Sampling = Literal["end", "trapezoid", "exact"]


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
    name: str  # of its coefficient
    at: Callable[
        [Array], Array
    ]  # from times shaped (steps, nodes, 1, 1) to values that broadcast to them
    text: str = ""  # for the printed equation, with @ in place of the time
    latex: str = ""
    is_level: bool = False  # the constant and the seasonal dummies, which a ridge does not shrink

    def within_steps(self, nodes: Array, count: int) -> Array:
        """Its values at the nodes of steps 2 to `count`, shaped (steps, nodes, series, candidates)."""
        return self.at(times_within_steps(nodes, count))

    def column(self, sampling: Sampling, lam: Array | float, count: int) -> Array:
        """One value for each of steps 2 to `count`. The trapezoid weights its ends as the background does."""
        rule = RULES[sampling]
        values = self.within_steps(rule.nodes, count)
        if sampling == "trapezoid":
            return (1 - lam) * values[:, 0] + lam * values[:, 1]
        return np.einsum("tn...,n->t...", values, rule.shares)

    def only_where(self, wanted: Any) -> "Term":
        """The term for the wanted candidates. The others see zeros, and so get a zero coefficient."""

        def masked(t: Array) -> Array:
            return self.at(t) * wanted

        return self if np.all(wanted) else replace(self, at=masked)


def times_within_steps(nodes: Array, count: int) -> Array:
    return (np.arange(1.0, count)[:, None] + nodes)[:, :, None, None]


def constant(name: str) -> Term:
    return Term(name, np.ones_like, is_level=True)


def power_of_time(name: str, power: Array | float) -> Term:
    shown = _shown(power)
    text, latex = ("@", "@") if shown == "1" else (f"@^{shown}", f"@^{{{shown}}}")
    return Term(name, lambda t: t**power, text, latex)


def exponential(name: str, rate: Array | float) -> Term:
    exponent = {"1": "@", "-1": "-@"}.get(_shown(rate), f"{_shown(rate)} @")
    return Term(name, lambda t: np.exp(rate * t), f"exp({exponent})", f"e^{{{exponent}}}")


def waves(number: int, period: Array | float) -> list[Term]:
    """The sine and the cosine that go round `number` times in a period."""
    frequency = 2 * math.pi * number / period
    text, latex = f"({2 * number} pi @/{_shown(period)})", rf"({2 * number}\pi @/{_shown(period)})"
    sine = Term(f"sin{number}", lambda t: np.sin(frequency * t), f"sin{text}", rf"\sin{latex}")
    cosine = Term(f"cos{number}", lambda t: np.cos(frequency * t), f"cos{text}", rf"\cos{latex}")
    return [sine, cosine]


def harmonic(number: int, period: Array | float, sampling: Sampling) -> list[Term]:
    """Those of the `waves` that a regression on whole steps can see."""
    sine, cosine = waves(number, period)
    # Faster waves than one in two steps look like slower ones. At that very speed the sine is zero
    # at the end of every step, and the cosine is zero on average over every step.
    slower, at_limit = 2 * number < period, 2 * number == period
    return [
        sine.only_where(slower | (at_limit & (sampling == "exact"))),
        cosine.only_where(slower | (at_limit & (sampling == "end"))),
    ]


def seasonal_dummy(phase: int, season: int) -> Term:
    """One during the steps of a phase. The series' first point is in phase 1."""

    def indicator(t: Array) -> Array:
        return ((np.ceil(t) - phase) % season == 0).astype(float)

    text, latex = f"[@ mod {season} = {phase % season}]", rf"[@ \bmod {season} = {phase % season}]"
    return Term(f"phase{phase}", indicator, text, latex, is_level=True)


def driver(name: str, number: int, values: Array, power: Array | float = 1.0) -> Term:
    """`values` are known at t = 1, 2, …, and taken to be linear between those times."""
    table = values if np.all(power == 1) else values**power

    def interpolated(t: Array) -> Array:
        before = np.minimum(t[:, :, 0, 0].astype(int), len(table) - 1)
        progress = t - before[:, :, None, None]
        return (1 - progress) * table[before - 1] + progress * table[before]

    text, latex = f"D{number}(@)", f"D_{{{number}}}(@)"
    if _shown(power) != "1":
        text, latex = f"{text}^{_shown(power)}", f"{latex}^{{{_shown(power)}}}"
    return Term(name, interpolated, text, latex)


def weighted_sum(weights: Sequence[Array | float], parts: Sequence[Array]) -> Array:
    total = weights[0] * parts[0]
    for weight, part in zip(weights[1:], parts[1:], strict=True):
        total = total + weight * part
    return total


def named(terms: Sequence[Term], weights: Sequence[Array]) -> dict[str, Array]:
    return {term.name: weight for term, weight in zip(terms, weights, strict=True)}


def _shown(value: Array | float) -> str:
    """Equations are printed for one fit, so there is only one number to show."""
    return f"{np.ravel(value)[0]:.6g}"
