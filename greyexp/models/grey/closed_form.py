"""The time response of a fitted grey equation, where it has a closed form.

The equations are linear in u = X^(1−n), so u is a weighted sum of the equation's own modes and of
functions like its forcing terms. The weights are solved from the very path that the model forecasts
with. So one calculation serves every solver and every start, and a formula that misses that path is
never printed.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greyexp.models.base.evidence import Equation
from greyexp.models.grey.equations import DIGITS, number, sum_of, summand
from greyexp.models.grey.terms import Term, constant, power_of_time
from greyexp.numerics.arrays import Array

_TOLERANCE = 1e-8  # of the path's size
_MOST_DIGITS = 12  # a formula that needs more is not worth printing


class Form(NamedTuple):
    """What a time response is made of."""

    # Of the modes exp(rate·(k − 1)). A complex rate stands for its conjugate too.
    rates: tuple[complex, ...] = ()
    factor: float | None = None  # of a difference equation's mode factor^(k − 1)
    degree: int = 0  # of the polynomial in k
    terms: tuple[Term, ...] = ()  # further functions of k
    power: float = 1.0  # 1 − n
    unknown: str = "X"


def closed_form(form: Form, path: Array) -> Equation | None:
    """The formula for `path`, the modelled sums at k = 1, 2, …; None if `form` cannot give them."""
    k = np.arange(1.0, len(path) + 1)
    with np.errstate(all="ignore"):
        u = path**form.power
        design = np.column_stack([term.at(k) for term in _basis(form, DIGITS)])
    if not (np.isfinite(u).all() and np.isfinite(design).all() and u.any()):
        return None

    # With the path and every column scaled to one, a weight is that column's share of the path.
    path_size = np.abs(u).max()
    column_sizes = np.abs(design).max(axis=0)
    # A wave that vanishes at every whole k must not be scaled up from its rounding errors.
    column_sizes = np.where(column_sizes < _TOLERANCE, np.inf, column_sizes)
    scaled_design, scaled_path = design / column_sizes, u / path_size
    shares = np.linalg.lstsq(scaled_design, scaled_path, rcond=None)[0]
    if np.abs(scaled_design @ shares - scaled_path).max() > _TOLERANCE:
        return None

    # Large terms that nearly cancel need more digits.
    digits = DIGITS + max(0, round(math.log10(np.abs(shares).max())))
    if digits > _MOST_DIGITS:
        return None
    weights = np.where(np.abs(shares) < _TOLERANCE, 0.0, shares * path_size / column_sizes)
    return _written(form, weights.tolist(), digits)


def _basis(form: Form, digits: int) -> list[Term]:
    """The functions of k that the response is a weighted sum of."""
    modes = []
    for rate in form.rates:
        modes += _exponential_modes(rate, digits)
    if form.factor is not None:
        modes.append(_geometric_mode(form.factor, digits))
    powers = [power_of_time("", power) for power in range(form.degree, 0, -1)]
    return [*modes, *form.terms, *powers, constant("")]


def _geometric_mode(factor: float, digits: int) -> Term:
    base = number(factor, digits)
    return Term("", lambda k: factor ** (k - 1), f"({base.text})^(@-1)", f"({base.latex})^{{@-1}}")


def _exponential_modes(rate: complex, digits: int) -> list[Term]:
    """One exponential for a real rate, or a cosine and a sine under it for a complex one."""
    growth = number(rate.real, digits)
    text = f"exp({growth.text} (@-1))"
    latex = rf"e^{{{growth.latex}\,(@-1)}}"
    if not rate.imag:
        return [Term("", lambda k: np.exp(rate.real * (k - 1)), text, latex)]

    def cosine(k: Array) -> Array:
        return np.exp(rate * (k - 1)).real

    def sine(k: Array) -> Array:
        return np.exp(rate * (k - 1)).imag

    frequency = number(rate.imag, digits)
    angle = Equation(f"({frequency.text} (@-1))", rf"({frequency.latex}\,(@-1))")
    return [
        Term("", cosine, f"{text} cos{angle.text}", rf"{latex}\cos{angle.latex}"),
        Term("", sine, f"{text} sin{angle.text}", rf"{latex}\sin{angle.latex}"),
    ]


def _written(form: Form, weights: Sequence[float], digits: int) -> Equation:
    weighted_terms = zip(weights, _basis(form, digits), strict=True)
    right = sum_of([summand(weight, term, "k") for weight, term in weighted_terms], digits)
    if form.power != 1:
        root = number(1 / form.power, digits)
        right = Equation(f"[{right.text}]^{root.text}", f"[{right.latex}]^{{{root.latex}}}")
    return Equation(f"{form.unknown}(k) = {right.text}", rf"\hat {form.unknown}(k) = {right.latex}")
