"""The one recursion behind Pegels' nine cells and ETS, and the fit that it gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from greyexp.models.base.fit import Fit
from greyexp.numerics.arrays import Array, along_first_axis
from greyexp.numerics.decomposition import cycle

# alpha, beta, gamma and phi. It is a plain tuple because kernels and saved fits hold it too.
Constants = tuple[Any, Any, Any, Any]


class Form(NamedTuple):
    """Which parts multiply.

    No trend is an additive trend of zero, and no season is an additive season of one zero index.
    """

    multiplies_trend: bool
    multiplies_season: bool
    # ETS updates an index against the level that was expected, and Pegels against the new level.
    season_from_prior: bool = False


def step(
    y: Any, level: Any, trend: Any, index: Any, constants: Constants, form: tuple[bool, bool, bool]
) -> tuple[Any, Any, Any, Any]:
    """The prediction of `y`, and then the level, the trend and the seasonal index after it.

    The numbers may be floats, arrays, or the `Lanes` of a compiled kernel.
    """
    alpha, beta, gamma, phi = constants
    multiplies_trend, multiplies_season, season_from_prior = form
    damped = trend**phi if multiplies_trend else phi * trend
    expected = level * damped if multiplies_trend else level + damped
    prediction = expected * index if multiplies_season else expected + index

    # Each part moves from what was expected towards what `y` shows.
    seen_level = y / index if multiplies_season else y - index
    new_level = expected + alpha * (seen_level - expected)
    seen_trend = new_level / level if multiplies_trend else new_level - level
    new_trend = damped + beta * (seen_trend - damped)
    base = expected if season_from_prior else new_level
    seen_index = y / base if multiplies_season else y - base
    new_index = index + gamma * (seen_index - index)
    return prediction, new_level, new_trend, new_index


def smooth(y: Array, state: Sequence[Any], constants: Constants, form: Form) -> tuple[Array, Array]:
    """The one-step predictions of `y`, and the state after its last point.

    A state is the level, the trend, and then the seasonal indices in the order that they are due.
    """
    # Constants that are arrays, of many candidates, give the state their shape.
    level, trend, *indices = np.broadcast_arrays(*state, *constants)[: len(state)]
    predictions = np.empty((len(y), *level.shape))
    for t, value in enumerate(y):
        index = indices.pop(0)
        predictions[t], level, trend, index = step(value, level, trend, index, constants, form)
        indices.append(index)
    return predictions, np.array([level, trend, *indices])


def project(state: Array, phi: Any, form: Form, horizon: int) -> Array:
    """The forecasts from a state, with the steps along the first axis."""
    level, trend = state[0], state[1]
    steps = along_first_axis(np.arange(1.0, horizon + 1), state.ndim)
    damped_steps = np.cumsum(phi**steps, axis=0)
    path = level * trend**damped_steps if form.multiplies_trend else level + damped_steps * trend
    indices = cycle(state[2:], 0, horizon)
    return path * indices if form.multiplies_season else path + indices


@dataclass(frozen=True, kw_only=True, eq=False)
class SmoothingFit(Fit, stored="smoothing"):
    """The state after the last point, as `smooth` gives it, and all that carries it on."""

    state: Array = field(repr=False)
    constants: tuple[float, float, float, float] = field(repr=False)  # alpha, beta, gamma, phi
    form: tuple[bool, bool, bool] = field(repr=False)  # a `Form`, or a plain tuple once saved

    def extrapolate(self, horizon: int) -> Array:
        *_, phi = self.constants
        return project(self.state, phi, Form(*self.form), horizon)

    def follow(self, later: Array) -> Array:
        predictions, _ = smooth(later, list(self.state), self.constants, Form(*self.form))
        return predictions
