"""Grey models with driver series."""

from collections.abc import Sequence
from dataclasses import dataclass

from greyexp.models.base.objective import Batch, Params
from greyexp.models.grey.engine import FirstOrder, Specification
from greyexp.models.grey.family import Share
from greyexp.models.grey.terms import Term, constant, driver
from greyexp.numerics.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Driven(FirstOrder):
    """A grey model that always has drivers. Their coefficients are `b1`, `b2`, …"""

    lam: Share = 0.5

    @property
    def uses_drivers(self) -> bool:
        """The equation has a term for each driver."""
        return True


@dataclass(frozen=True, kw_only=True)
class GM1N(Driven, kind="gm1n"):
    """GM(1,N), the textbook model with drivers: x(k) + a·z(k) = Σ bᵢ·Dᵢ(k).

    Each Dᵢ is an accumulated driver. The response takes the right side at each step as if it had
    always held, so it often misses the early points. Use it to reproduce papers.
    `Grey(drivers=True, solver="discrete")` has no such fault.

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
    >>> driver = [7.04, 7.645, 8.075, 8.53, 8.774]
    >>> fit = GM1N().fit([2.874, 3.278, 3.307, 3.39, 3.679], drivers=driver)
    >>> round(fit.params["a"], 4), round(fit.params["b1"], 4)
    (2.2273, 0.9067)
    """

    def _specify(self, batch: Batch, params: Params) -> Specification:
        terms = _driver_terms(self.driver_sums(batch, params))
        names = [term.name for term in terms]
        return Specification(terms, params["lam"], solver="textbook", column_order=["a", *names])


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
    >>> driver = [514, 495, 444, 401, 352, 293, 269]
    >>> fit = GMC1N().fit([897, 897, 890, 876, 848, 814], drivers=driver)
    >>> fit.forecast(1).round(3).tolist()
    [771.882]
    """

    min_length = 5

    def _specify(self, batch: Batch, params: Params) -> Specification:
        terms = _driver_terms(self.driver_sums(batch, params))
        names = [term.name for term in terms]
        return Specification(
            [*terms, constant("u")],
            params["lam"],
            sampling="trapezoid",
            solver="midpoint",
            column_order=["u", "a", *names],
        )


def _driver_terms(drivers: Sequence[Array]) -> list[Term]:
    return [driver(f"b{number}", number, values) for number, values in enumerate(drivers, 1)]
