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
from greyexp.models.grey.equations import Summand, number, sum_of
from greyexp.models.grey.terms import Term, constant, power_of_time
from greyexp.numerics.arrays import Array

_TOLERANCE = 1e-8  # of the path's size
_USUAL_DIGITS, _MOST_DIGITS = 6, 12


class Form(NamedTuple):
    """What a time response is made of."""

    rates: tuple[
        complex, ...
    ] = ()  # of the modes exp(rate·(k − 1)); a complex one stands for its pair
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
        design = np.column_stack([term.at(k) for term in _basis(form, _USUAL_DIGITS)])
    if not (np.isfinite(u).all() and np.isfinite(design).all() and u.any()):
        return None
    sizes, size = np.abs(design).max(axis=0), np.abs(u).max()
    # A wave that vanishes at every whole k must not be scaled up from its rounding errors.
    sizes = np.where(sizes < _TOLERANCE, np.inf, sizes)
    shares = np.linalg.lstsq(design / sizes, u / size, rcond=None)[0]
    if np.abs(design / sizes @ shares - u / size).max() > _TOLERANCE:
        return None
    # Large terms that nearly cancel need more digits.
    digits = _USUAL_DIGITS + max(0, round(math.log10(np.abs(shares).max())))
    if digits > _MOST_DIGITS:
        return None
    weights = np.where(np.abs(shares) < _TOLERANCE, 0.0, shares * size / sizes)
    return _written(form, _basis(form, digits), weights.tolist(), digits)


def _basis(form: Form, digits: int) -> list[Term]:
    modes = [mode for rate in form.rates for mode in _modes(rate, digits)]
    if (factor := form.factor) is not None:
        shown = number(factor, digits)
        modes.append(
            Term(
                "", lambda k: factor ** (k - 1), f"({shown.text})^(@-1)", f"({shown.latex})^{{@-1}}"
            )
        )
    powers = [power_of_time("", power) for power in range(form.degree, 0, -1)]
    return [*modes, *form.terms, *powers, constant("")]


def _modes(rate: complex, digits: int) -> list[Term]:
    growth, turn = number(rate.real, digits), number(rate.imag, digits)
    text, latex = f"exp({growth.text} (@-1))", rf"e^{{{growth.latex}\,(@-1)}}"
    if not rate.imag:
        return [Term("", lambda k: np.exp(rate.real * (k - 1)), text, latex)]
    angle = Equation(f"({turn.text} (@-1))", rf"({turn.latex}\,(@-1))")
    return [
        Term(
            "",
            lambda k: np.exp(rate * (k - 1)).real,
            f"{text} cos{angle.text}",
            rf"{latex}\cos{angle.latex}",
        ),
        Term(
            "",
            lambda k: np.exp(rate * (k - 1)).imag,
            f"{text} sin{angle.text}",
            rf"{latex}\sin{angle.latex}",
        ),
    ]


def _written(form: Form, basis: Sequence[Term], weights: Sequence[float], digits: int) -> Equation:
    parts = [
        Summand(weight, term.text.replace("@", "k"), term.latex.replace("@", "k"))
        for term, weight in zip(basis, weights, strict=True)
    ]
    right = sum_of(parts, digits)
    if form.power != 1:
        root = number(1 / form.power, digits)
        right = Equation(f"[{right.text}]^{root.text}", f"[{right.latex}]^{{{root.latex}}}")
    return Equation(f"{form.unknown}(k) = {right.text}", rf"\hat {form.unknown}(k) = {right.latex}")
