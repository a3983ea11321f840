"""Grey models with driver series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from greyexp.models.base.evidence import Equation
from greyexp.models.base.objective import Batch, Params
from greyexp.models.base.sample import Sample
from greyexp.models.grey.algebra import background, least_squares
from greyexp.models.grey.equations import differential, summands
from greyexp.models.grey.family import FirstOrder, Response, Share, required_drivers
from greyexp.models.grey.solvers import convolved, textbook
from greyexp.models.grey.terms import Term, constant, driver, named, weighted_sum
from greyexp.numerics.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Driven(FirstOrder):
    lam: Share = 0.5

    @property
    def uses_drivers(self) -> bool:
        """The equation has a term for each driver."""
        return True


@dataclass(frozen=True, kw_only=True)
class GM1N(Driven, kind="gm1n"):
    """GM(1,N), the textbook model with drivers: x(k) + a·z(k) = Σ bᵢ·Dᵢ(k), with the accumulated drivers D.

    Its response takes the right side at each step as if it had always held, so it often misses the
    early points. Use it to reproduce papers. `Grey(drivers=True, solver="discrete")` has no such
    fault.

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
    The textbook form, as implemented by PyGM and by the R package mathmodels.

    Examples
    --------
    >>> from greyexp import GM1N
    >>> fit = GM1N().fit([2.874, 3.278, 3.307, 3.39, 3.679], drivers=[7.04, 7.645, 8.075, 8.53, 8.774])
    >>> round(fit.params["a"], 4), round(fit.params["b1"], 4)
    (2.2273, 0.9067)
    """

    def time_response(self, sums: Array, batch: Batch, params: Params, count: int) -> Response:
        """Estimate the equation from `sums`, and give its first `count` sums and its coefficients."""
        drivers = self.driver_sums(batch, params)
        columns = [-background(sums, params["lam"]), *(values[1 : len(sums)] for values in drivers)]
        a, *weights = least_squares(columns, np.diff(sums, axis=0))
        solution = textbook(a, weighted_sum(weights, drivers)[1:])
        return self.started(sums, solution), {"a": a, **named(_driver_terms(drivers), weights)}

    def equation(self, sample: Sample, params: Mapping[str, float]) -> Equation:
        """The equation with the fitted `params` filled in."""
        forcing = _driver_terms(list(required_drivers(self.name, sample).T))
        return differential(params["a"], summands(forcing, params, "t"))


@dataclass(frozen=True, kw_only=True)
class GMC1N(Driven, kind="gmc1n"):
    """GMC(1,n), the convolution model with drivers: x(k) + a·z(k) = Σ bᵢ·zᵢ(k) + u.

    Each zᵢ is the background value of an accumulated driver, with the same λ as z. The convolution
    is taken by the midpoint rule, which is biased where a is large. `Grey` offers other solvers.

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
    Tien (2005). Ding and Li (2020) and the R package Greymodels call this form GMC_G(1,n).

    Examples
    --------
    The driver has one row more than the series, for the step to forecast.

    >>> from greyexp import GMC1N
    >>> fit = GMC1N().fit([897, 897, 890, 876, 848, 814], drivers=[514, 495, 444, 401, 352, 293, 269])
    >>> fit.forecast(1).round(3).tolist()
    [771.882]
    """

    min_length = 5

    def time_response(self, sums: Array, batch: Batch, params: Params, count: int) -> Response:
        """Estimate the equation from `sums`, and give its first `count` sums and its coefficients."""
        forcing = _driver_terms(self.driver_sums(batch, params))
        columns = [term.column("trapezoid", params["lam"], len(sums)) for term in forcing]
        z = background(sums, params["lam"])
        u, a, *weights = least_squares([1.0, -z, *columns], np.diff(sums, axis=0))
        solution = convolved("midpoint", a, [*weights, u], [*forcing, constant("u")], count)
        return self.started(sums, solution), {"a": a, **named(forcing, weights), "u": u}

    def equation(self, sample: Sample, params: Mapping[str, float]) -> Equation:
        """The equation with the fitted `params` filled in."""
        forcing = _driver_terms(list(required_drivers(self.name, sample).T))
        return differential(params["a"], summands([*forcing, constant("u")], params, "t"))


def _driver_terms(drivers: Sequence[Array]) -> list[Term]:
    return [driver(f"b{number}", number, values) for number, values in enumerate(drivers, 1)]
