"""GM(2,1): X″ + a₁·X′ + a₂·X = b."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from greyexp.models.base.evidence import Equation
from greyexp.models.base.objective import Batch, Params
from greyexp.models.base.sample import Sample
from greyexp.models.grey.algebra import background, integral, least_squares, steps
from greyexp.models.grey.closed_form import Form
from greyexp.models.grey.equations import second_order
from greyexp.models.grey.family import GreyModel, Response, Share
from greyexp.numerics.arrays import Array

# Close or small roots make the usual formulas lose their digits, so `solutions` takes others below
# these bounds. The first two are compared with a root, or half gap, times the series' length.
_LEAST_HALF_GAP = 0.5  # between real roots that keep a mode each
_LEAST_SLOW_ROOT = 1  # for the constant solution 1/a₂
_LEAST_FAST_ROOT = 1e-8  # below this, both roots count as zero


@dataclass(frozen=True, kw_only=True)
class GM21(GreyModel, kind="gm21"):
    """GM(2,1), the second-order grey model X″ + a₁·X′ + a₂·X = b, for waves and saturation.

    It fits x(k) − x(k − 1) + a₁·x(k) + a₂·z(k) = b by least squares. Its forecasts diverge easily.

    Parameters
    ----------
    lam : float or Range, default=0.5
        The weight λ of the later point in the background value z(k) = λ·X(k) + (1 − λ)·X(k − 1).
    order : float or Range, default=1
        The order of the accumulation X, from −2 to 3. 1 is the running sum, and 0 takes the series
        as it is.
    initial : {"ends", "first", "corrected"}, default="ends"
        The solution passes through the first and the last sum, passes through the first two, or
        fits all sums by least squares.

    References
    ----------
    The textbook form, by the method of Si Shoukui's companion programs.

    Examples
    --------
    >>> from greyexp import GM21
    >>> GM21().fit([41, 49, 61, 78, 96, 104]).fitted.round(1).tolist()
    [41.0, 51.0, 63.1, 77.2, 92.2, 104.5]
    """

    lam: Share = 0.5
    initial: Literal["ends", "first", "corrected"] = "ends"
    min_length = 5

    def time_response(self, sums: Array, batch: Batch, params: Params, count: int) -> Response:
        """Estimate the equation from `sums`. Give its first `count` sums and its coefficients."""
        x = np.diff(sums, axis=0, prepend=0)
        z = background(sums, params["lam"])
        b, a2, a1 = least_squares([1.0, -z, -x[1:]], np.diff(x, axis=0))
        first, second, forced = solutions(a1, a2, len(sums), count)
        points = self._matched_points(len(sums))
        c1, c2 = least_squares([first[points], second[points]], sums[points] - b * forced[points])
        return c1 * first + c2 * second + b * forced, {"a1": a1, "a2": a2, "b": b}

    def _matched_points(self, length: int) -> list[int]:
        """The positions of the sums to which the solution's two constants are fitted."""
        if self.initial == "ends":
            return [0, length - 1]
        if self.initial == "first":
            return [0, 1]
        return list(range(length))

    def equation(self, sample: Sample, params: Mapping[str, float]) -> Equation:
        """The equation with the fitted `params` filled in."""
        return second_order(params["a1"], params["a2"], params["b"])

    def _response_form(self, sample: Sample, params: Mapping[str, float]) -> Form | None:
        roots = np.roots([1, params["a1"], params["a2"]]).astype(complex).tolist()
        return Form(rates=tuple(root for root in roots if root.imag >= 0))


class Solutions(NamedTuple):
    """All solutions of the equation: c₁·first + c₂·second + b·forced."""

    first: Array
    second: Array
    forced: Array


def solutions(a1: Array, a2: Array, length: int, count: int) -> Solutions:
    """The solutions at `count` points, in forms that stay accurate over the first `length`."""
    t = steps(count)
    # The characteristic roots are mean ± half_gap.
    mean = -a1 / 2
    half_gap = np.sqrt((mean * mean - a2).astype(complex))
    upper, lower = mean + half_gap, mean - half_gap

    # Distinct real roots keep a mode each. Close, repeated or complex ones give cosh(δt) and
    # sinh(δt)/δ, where δ is the half gap.
    apart = half_gap.real * length > _LEAST_HALF_GAP
    # A growing mode is scaled to one at the last training point.
    origin = np.where(apart & (upper.real > 0), length - 1, 0)
    upper_mode = np.exp(upper * (t - origin))
    lower_mode = np.exp(lower * t)
    first = np.where(apart, lower_mode, (upper_mode + lower_mode) / 2)
    second = np.where(apart, upper_mode, upper_mode * integral(-2 * half_gap, t))

    fast = np.where(mean > 0, upper, lower)  # the root of the larger size
    slow = np.where(mean > 0, lower, upper)
    near_zero = np.where(np.abs(fast) > _LEAST_FAST_ROOT, -integral(slow, t) / fast, t * t / 2)
    forced = np.where(np.abs(slow) * length > _LEAST_SLOW_ROOT, 1 / a2, near_zero)
    return Solutions(first.real, second.real, forced.real)
