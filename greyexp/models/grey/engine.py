"""How the first-order grey models are estimated, solved and printed.

The equation is dX/dt + a·X = f(t)·Xⁿ, where f is a weighted sum of terms. A model describes its own
case in a `Specification`. `FirstOrder` then takes three steps:

1. Estimate a and the weights, by least squares on X(k) − X(k − 1) + a·z(k) = f(k)·z(k)ⁿ.
2. Solve the equation with those coefficients. A model with a closed form overrides `_solved`.
3. Choose the solution that starts as the model's `initial` says.

Only `Grey(estimator="integral_matching")` takes other steps, which are in `general.py`.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from greyexp.models.base.evidence import Equation
from greyexp.models.base.objective import Batch, Params
from greyexp.models.base.sample import Sample
from greyexp.models.grey import equations, solvers
from greyexp.models.grey.algebra import background, regress, weighted_sum
from greyexp.models.grey.family import Coefficients, GreyModel, Response, required_drivers
from greyexp.models.grey.solvers import Solution, Solver
from greyexp.models.grey.terms import Sampling, Term
from greyexp.numerics.arrays import Array


class Specification(NamedTuple):
    """One case of the equation, and how to treat it. `Grey` explains the keys of the same names.

    A number is a float, or an array shaped (series, candidates).
    """

    terms: Sequence[Term]  # of f, in the order in which they are reported
    lam: Array | float
    n: Array | float = 0.0
    sampling: Sampling = "end"
    solver: Solver = "exact"
    forgetting: Array | float = 1.0
    ridge: Array | float = 0.0
    # The coefficients in the order of the regression's columns; by default the terms and then "a".
    # Of two collinear columns, the later one gets a zero coefficient.
    column_order: Sequence[str] = ()

    @property
    def is_linear(self) -> bool:
        """Whether n is zero for every candidate."""
        return not np.count_nonzero(self.n)


@dataclass(frozen=True, kw_only=True)
class FirstOrder(GreyModel):
    """A grey model with the equation dX/dt + a·X = f(t)·Xⁿ. A subclass writes `_specify`.

    The solution passes through the `first` or the `last` sum, or is `corrected` to fit all sums.
    """

    initial: Literal["first", "corrected", "last"] = "first"

    @abstractmethod
    def _specify(self, batch: Batch, params: Params) -> Specification:
        """The model's equation for these series and parameters."""

    def time_response(self, sums: Array, batch: Batch, params: Params, count: int) -> Response:
        """Estimate the equation from `sums`. Give its first `count` sums and its coefficients."""
        spec = self._specify(batch, params)
        coefficients = _estimate(spec, sums)
        modelled = self._solved(spec, coefficients, sums, count)
        if spec.solver == "discrete":
            # Regressing the increment gave 1 − β₁, which keeps its precision when β₁ is near one.
            a = coefficients.pop("a")
            coefficients = {"beta1": 1 - a, **coefficients}
        return modelled, coefficients

    def _solved(
        self, spec: Specification, coefficients: Coefficients, sums: Array, count: int
    ) -> Array:
        """The first `count` sums of the equation with these coefficients."""
        a = coefficients["a"]
        weights = [coefficients[term.name] for term in spec.terms]
        if spec.is_linear:
            return self.started(sums, _solve_linear(spec, a, weights, count))
        # u = X^(1−n) obeys a linear equation, whose coefficients are these times 1 − n.
        power = 1 - np.asarray(spec.n)
        solution = _solve_linear(spec, a * power, [weight * power for weight in weights], count)
        return bernoulli_root(self.started(sums**power, solution), power)

    def start(self, sums: Array, free: Array, forced: Array) -> Array:
        """The constant C of the solution C·free + forced. `free` begins at 1, and `forced` at 0."""
        if self.initial == "first":
            return sums[0]
        free, forced = free[: len(sums)], forced[: len(sums)]
        if self.initial == "last":
            return (sums[-1] - forced[-1]) / free[-1]
        return (free * (sums - forced)).sum(axis=0) / np.square(free).sum(axis=0)

    def started(self, sums: Array, solution: Solution) -> Array:
        """The one path of `solution` that begins as `initial` says."""
        return self.start(sums, solution.free, solution.forced) * solution.free + solution.forced

    def equation(self, sample: Sample, params: Mapping[str, float]) -> Equation:
        """The equation with the fitted `params` filled in."""
        spec = self._specify_fitted(sample, params)
        if spec.solver == "discrete":
            forcing = equations.summands(spec.terms, params, "k")
            return equations.discrete(params["beta1"], forcing, "k", "k-1")
        if spec.solver == "recursion" and spec.sampling == "end":
            forcing = equations.summands(spec.terms, params, "k")
            return equations.difference(params["a"], params["lam"], forcing)
        forcing = equations.summands(spec.terms, params, "t")
        return equations.differential(params["a"], forcing, float(spec.n))

    def _specify_fitted(self, sample: Sample, params: Mapping[str, float]) -> Specification:
        """The specification of one fit, for printing."""
        if self.uses_drivers:
            required_drivers(self.name, sample)
        # A differential equation shows neither `lam` nor `order`, so a caller may leave them out.
        params = {"lam": 0.5, "order": 1.0, **params}
        return self._specify(Batch.of([sample], self.uses_drivers), params)


def _estimate(spec: Specification, sums: Array) -> Coefficients:
    """`a` and the weight of each term, by name."""
    z = background(sums, spec.lam)
    columns = {term.name: term.column(spec.sampling, spec.lam, len(sums)) for term in spec.terms}
    if not spec.is_linear:
        z_to_the_n = z**spec.n
        columns = {name: column * z_to_the_n for name, column in columns.items()}
    columns["a"] = -z
    names = spec.column_order or list(columns)
    estimates = regress(
        [columns[name] for name in names],
        sums[1:] - sums[:-1],
        forgetting=spec.forgetting,
        ridge=spec.ridge,
        intercepts=sum(term.is_intercept for term in spec.terms),
    )
    by_name = dict(zip(names, estimates, strict=True))
    return {"a": by_name["a"]} | {term.name: by_name[term.name] for term in spec.terms}


def _solve_linear(spec: Specification, a: Array, weights: Sequence[Array], count: int) -> Solution:
    if spec.solver in solvers.CONVOLUTION_SOLVERS:
        return solvers.convolved(spec.solver, a, weights, spec.terms, count)
    columns = [term.column(spec.sampling, spec.lam, count) for term in spec.terms]
    right_side = weighted_sum(weights, columns)
    if spec.solver == "textbook":
        return solvers.textbook(a, right_side)
    return solvers.recursion(a, spec.lam, right_side)


def bernoulli_root(u: Array, power: Array) -> Array:
    """X from u = X^power. Once u turns negative X has passed a pole, whatever a root would give."""
    undefined = ((u < 0) & (power != 1)) | (power == 0)
    return np.where(undefined, np.nan, u ** (1 / power))
