"""First-order grey equations with a time term, continuous and discrete."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from greyexp.models.base.evidence import Equation
from greyexp.models.base.objective import Batch, Params
from greyexp.models.base.sample import Sample
from greyexp.models.grey.algebra import double_integral, integral, steps
from greyexp.models.grey.closed_form import Form
from greyexp.models.grey.engine import FirstOrder, Specification
from greyexp.models.grey.equations import discrete, summands
from greyexp.models.grey.family import Coefficients, Share
from greyexp.models.grey.solvers import Solution
from greyexp.models.grey.terms import Term, constant, power_of_time
from greyexp.numerics.arrays import Array

_SLOPE = power_of_time("b", 1)
_INTERCEPT = constant("c")


@dataclass(frozen=True, kw_only=True)
class NGM(FirstOrder, kind="ngm"):
    """NGM(1,1,k), the grey model x(k) + a·z(k) = b·k: an approach to the level b/a.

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
    >>> from greyexp import NGM
    >>> NGM().fit([20, 32, 39, 44, 46, 48]).forecast(2).round(1).tolist()
    [48.0, 48.9]
    """

    lam: Share = 0.5

    def _specify(self, batch: Batch, params: Params) -> Specification:
        return Specification([_SLOPE], params["lam"], column_order=("a", "b"))

    def _solved(
        self, spec: Specification, coefficients: Coefficients, sums: Array, count: int
    ) -> Array:
        """A closed form is exact for any a, where the engine's quadrature needs a small one."""
        return self.solve(sums, coefficients["a"], coefficients["b"], 0.0, count)

    def solve(self, sums: Array, a: Array, b: Array, c: Array | float, count: int) -> Array:
        """The first `count` sums of dX/dt + a·X = b·t + c, from t = 1, in closed form."""
        elapsed = steps(count)  # t − 1
        forced = (b + c) * integral(-a, elapsed) + b * double_integral(-a, elapsed)
        return self.started(sums, Solution(np.exp(-a * elapsed), forced))

    def _response_form(self, sample: Sample, params: Mapping[str, float]) -> Form | None:
        return Form(rates=(-params["a"],), degree=1)


@dataclass(frozen=True, kw_only=True)
class NGMKC(NGM, kind="ngm_kc"):
    """NGM(1,1,k,c), the grey model x(k) + a·z(k) = b·k + c.

    The series is then an exponential plus a constant, or a line.

    Parameters
    ----------
    response : {"centred", "plain"}, default="centred"
        The fitted equation holds half a step before k, and the "centred" response allows for that.
        The "plain" one, which papers print, puts b and c into the differential equation as they
        are. It misses even a straight line.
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
    Chen and Yu (2014), as implemented by the R package Greymodels.

    Examples
    --------
    >>> from greyexp import NGMKC
    >>> NGMKC().fit([5, 7, 9, 11, 13]).forecast(2).round(6).tolist()
    [15.0, 17.0]
    """

    response: Literal["centred", "plain"] = "centred"
    min_length = 5

    def _specify(self, batch: Batch, params: Params) -> Specification:
        return Specification([_SLOPE, _INTERCEPT], params["lam"], column_order=("c", "b", "a"))

    def _solved(
        self, spec: Specification, coefficients: Coefficients, sums: Array, count: int
    ) -> Array:
        a, b, c = coefficients["a"], coefficients["b"], coefficients["c"]
        return self.solve(sums, a, b, c + b * self._time_shift, count)

    def equation(self, sample: Sample, params: Mapping[str, float]) -> Equation:
        """The equation that is solved, with the fitted `params` filled in."""
        shifted_constant = params["c"] + params["b"] * self._time_shift
        return super().equation(sample, {**params, "c": shifted_constant})

    @property
    def _time_shift(self) -> float:
        return 0.5 if self.response == "centred" else 0.0


@dataclass(frozen=True, kw_only=True)
class DGM(FirstOrder, kind="dgm"):
    """DGM(1,1), the discrete grey model X(k + 1) = β₁·X(k) + β₂.

    It is close to GM(1,1), but it forecasts with the very equation that it fits. So it is exact on
    a geometric series.

    Parameters
    ----------
    order : float or Range, default=1
        The order of the accumulation X, from −2 to 3. 1 is the running sum, and 0 takes the series
        as it is.
    initial : {"first", "corrected", "last"}, default="first"
        The solution passes through the first sum, fits all sums by least squares, or passes through
        the last.

    References
    ----------
    Xie and Liu (2009), as applied by Duan, Lei and Shao (2018), doi:10.1155/2018/3869619.

    Examples
    --------
    >>> from greyexp import DGM
    >>> DGM().fit([3, 6, 12, 24]).forecast(2).round(6).tolist()
    [48.0, 96.0]
    """

    def inputs(self, count: int) -> list[Array]:
        """The columns that β₂, β₃, … multiply, for `count` steps."""
        return [np.ones((count, 1, 1))]

    def _specify(self, batch: Batch, params: Params) -> Specification:
        columns = self.inputs(len(batch.y) - 1)
        terms = [self._input_term(position) for position in range(len(columns))]
        return Specification(terms, lam=0.0, solver="discrete")

    def _input_term(self, position: int) -> Term:
        """One of the `inputs` as a term. An input may be a number, for a constant column."""

        def at(times: Array) -> Array:
            count = len(times)
            column = self.inputs(count)[position] * np.ones((count, 1, 1))
            return column[:, None]  # one node in each step

        return Term(f"beta{position + 2}", at)

    def equation(self, sample: Sample, params: Mapping[str, float]) -> Equation:
        """The equation with the fitted `params` filled in, from k to k + 1 as papers print it."""
        return discrete(params["beta1"], summands([constant("beta2")], params, "k"), "k+1", "k")

    def _response_form(self, sample: Sample, params: Mapping[str, float]) -> Form | None:
        return Form(factor=params["beta1"], degree=len(self.inputs(1)) - 1)


@dataclass(frozen=True, kw_only=True)
class NDGM(DGM, kind="ndgm"):
    """NDGM, the non-homogeneous discrete grey model X(k + 1) = β₁·X(k) + β₂·k + β₃.

    It is exact on a geometric series plus a constant, and on a straight line.

    Parameters
    ----------
    order : float or Range, default=1
        The order of the accumulation X, from −2 to 3. 1 is the running sum, and 0 takes the series
        as it is.
    initial : {"first", "corrected", "last"}, default="first"
        The solution passes through the first sum, fits all sums by least squares, or passes through
        the last.

    References
    ----------
    Xie et al. (2013), as applied by Duan, Lei and Shao (2018), doi:10.1155/2018/3869619.

    Examples
    --------
    >>> from greyexp import NDGM
    >>> NDGM().fit([11, 12, 14, 18, 26]).forecast(2).round(6).tolist()
    [42.0, 74.0]
    """

    min_length = 5

    def inputs(self, count: int) -> list[Array]:
        """The columns that β₂ and β₃ multiply, for `count` steps."""
        return [steps(count) + 1, *super().inputs(count)]

    def equation(self, sample: Sample, params: Mapping[str, float]) -> Equation:
        """The equation with the fitted `params` filled in."""
        line = [power_of_time("beta2", 1), constant("beta3")]
        return discrete(params["beta1"], summands(line, params, "k"), "k+1", "k")
