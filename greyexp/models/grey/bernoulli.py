"""x(k) + a·z(k) = b·z(k)ⁿ, and its special cases GM(1,1) and Verhulst."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from greyexp.models.base.objective import Batch, Params, Rows, RowScorer
from greyexp.models.base.sample import Sample
from greyexp.models.grey.algebra import integral, steps
from greyexp.models.grey.closed_form import Form
from greyexp.models.grey.engine import FirstOrder, Specification, bernoulli_root
from greyexp.models.grey.family import Coefficients, Exponent, Share
from greyexp.models.grey.terms import constant
from greyexp.models.grey.validation import check_bernoulli_power
from greyexp.numerics.arrays import Array
from greyexp.optimizers.contract import Objective
from greyexp.optimizers.space import Range

_TERMS = (constant("b"),)


@dataclass(frozen=True, kw_only=True)
class Bernoulli(FirstOrder):
    """The equation dX/dt + a·X = b·Xⁿ. A subclass fixes n as its `exponent`, or has a key `n`."""

    lam: Share = 0.5
    exponent: ClassVar[float] = 0.0

    def _specify(self, batch: Batch, params: Params) -> Specification:
        n = params.get("n", self.exponent)
        return Specification(_TERMS, params["lam"], n, column_order=("a", "b"))

    def _solved(
        self, spec: Specification, coefficients: Coefficients, sums: Array, count: int
    ) -> Array:
        """The closed form. It is faster than the engine's steps, and exact at an equilibrium."""
        # u = X^(1−n) obeys du/dt = rate·u + inflow.
        power = 1 - np.asarray(spec.n)
        rate = -coefficients["a"] * power
        inflow = coefficients["b"] * power
        ramp = integral(rate, steps(count))
        known = 1 if self.initial == "first" else len(sums)  # how many sums decide the start
        free = 1 + rate * ramp[:known]
        forced = inflow * ramp[:known]
        start = self.start(sums[:known] ** power, free, forced)
        return bernoulli_root(start + (inflow + rate * start) * ramp, power)

    def _response_form(self, sample: Sample, params: Mapping[str, float]) -> Form | None:
        power = 1 - params.get("n", self.exponent)
        return Form(rates=(-params["a"] * power,), power=power)

    def row_scorer(self, season: int) -> RowScorer | None:
        """The compiled objective, for the running sum with the first or the corrected start."""
        if self.order != 1 or self.initial == "last":
            return None

        def scorer(rows: Rows) -> Objective:
            from greyexp.models.grey import bernoulli_kernel

            return bernoulli_kernel.objective(rows, self.exponent, self.initial == "corrected")

        return scorer


@dataclass(frozen=True, kw_only=True)
class GM(Bernoulli, kind="gm"):
    """GM(1,1), the basic grey model: exponential growth or decay.

    It fits x(k) + a·z(k) = b by least squares, and forecasts with the solution of dX/dt + a·X = b.
    A negative `a` means growth. It needs four points, none of them negative.

    Parameters
    ----------
    lam : float or Range, default=0.5
        The weight λ of the later point in the background value z(k) = λ·X(k) + (1 − λ)·X(k − 1).
    order : float or Range, default=1
        The order of the accumulation X, from −2 to 3. 1 is the running sum, and 0 takes the series
        as it is.
    initial : {"first", "corrected", "last"}, default="first"
        The solution passes through the first sum, fits all sums by least squares, or passes through
        the last.

    References
    ----------
    Deng (1982), as cited by Taştan (2023).

    Examples
    --------
    >>> from greyexp import GM
    >>> fit = GM().fit([27260, 29547, 32411, 35388])
    >>> round(fit.params["a"], 4)
    -0.09
    >>> fit.forecast(2).round().tolist()
    [38713.0, 42359.0]
    """


@dataclass(frozen=True, kw_only=True)
class Verhulst(Bernoulli, kind="verhulst"):
    """The grey Verhulst model x(k) + a·z(k) = b·z(k)², whose sums follow a logistic curve.

    The series then rises and falls once. With `order=0` the series itself is the logistic curve,
    which levels off at a/b.

    Parameters
    ----------
    lam : float or Range, default=0.5
        The weight λ of the later point in the background value z(k) = λ·X(k) + (1 − λ)·X(k − 1).
    order : float or Range, default=1
        The order of the accumulation X, from −2 to 3. 1 is the running sum, and 0 takes the series
        as it is.
    initial : {"first", "corrected", "last"}, default="first"
        The solution passes through the first sum, fits all sums by least squares, or passes through
        the last.

    References
    ----------
    Javanmard and Faghidian (2015).

    Examples
    --------
    >>> from greyexp import Verhulst
    >>> fit = Verhulst(order=0).fit([12, 23, 40, 60, 77, 88])
    >>> round(fit.params["a"] / fit.params["b"])
    99
    """

    exponent = 2.0


@dataclass(frozen=True, kw_only=True)
class NGBM(Bernoulli, kind="ngbm"):
    """NGBM(1,1), the nonlinear grey Bernoulli model: growth that bends.

    It fits x(k) + a·z(k) = b·z(k)ⁿ by least squares, and forecasts with the solution of
    dX/dt + a·X = b·Xⁿ. By default the power `n` and the weight `lam` are both tuned.

    Parameters
    ----------
    n : float or Range, default=Range(-1, 0.999, 0.001)
        The Bernoulli power, which sets how the curve bends. 0 gives GM(1,1), a plain exponential.
        Between 0 and 1 the growth slows down, and the series may peak. Below 0 it speeds up, often
        after a dip. 2 gives the Verhulst model. It may lie between −10 and 10, but must not be 1.
    lam : float or Range, default=Range(0, 1, 0.05)
        The weight λ of the later point in the background value z(k) = λ·X(k) + (1 − λ)·X(k − 1).
    order : float or Range, default=1
        The order of the accumulation X, from −2 to 3. 1 is the running sum, and 0 takes the series
        as it is.
    initial : {"first", "corrected", "last"}, default="first"
        The solution passes through the first sum, fits all sums by least squares, or passes through
        the last.

    References
    ----------
    Chen et al. (2008), and Lu et al. (2016) for the corrected start, both as cited by Taştan
    (2023).

    Examples
    --------
    >>> from greyexp import NGBM, Range, Tuning
    >>> model = NGBM(lam=0.5, n=Range(-1, 0.99, 0.01))
    >>> y = [53.858, 59.2963, 64.128, 68.5992, 74.006]
    >>> fit = model.fit(y, tuning=Tuning(optimizer="grid"))
    >>> fit.params["n"]
    0.01
    >>> fit.forecast(2).round(2).tolist()
    [79.38, 85.24]
    """

    lam: Share = Range(0, 1, 0.05)
    n: Exponent = Range(-1, 0.999, 0.001)

    def validate(self) -> None:
        """Refuse n = 1."""
        check_bernoulli_power(self.n)
