"""The one recursion behind Pegels' nine cells and ETS, and the fit that it gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from greyexp.models.base.fit import Fit
from greyexp.numerics.arrays import Array
from greyexp.numerics.decomposition import cycle


class Form(NamedTuple):
    """No trend is an additive trend of zero, and no season an additive season of one zero index."""

    multiplies_trend: bool
    multiplies_season: bool
    season_from_prior: bool = (
        False  # ETS updates an index against the expected level, Pegels the new one
    )


def step(
    y: Any,
    level: Any,
    trend: Any,
    index: Any,
    constants: tuple[Any, Any, Any, Any],
    form: tuple[bool, bool, bool],
) -> tuple[Any, Any, Any, Any]:
    """The prediction of y, and the level, trend and index after it. Floats, arrays and lanes all pass."""
    alpha, beta, gamma, phi = constants
    multiplies_trend, multiplies_season, season_from_prior = form
    damped = trend**phi if multiplies_trend else phi * trend
    expected = level * damped if multiplies_trend else level + damped
    prediction = expected * index if multiplies_season else expected + index
    new_level = expected + alpha * ((y / index if multiplies_season else y - index) - expected)
    growth = new_level / level if multiplies_trend else new_level - level
    base = expected if season_from_prior else new_level
    new_index = index + gamma * ((y / base if multiplies_season else y - base) - index)
    return prediction, new_level, damped + beta * (growth - damped), new_index


def smooth(
    y: Array, state: Sequence[Any], constants: tuple[Any, Any, Any, Any], form: Form
) -> tuple[Array, Array]:
    """One-step predictions of y and the last state. A state is level, trend, then the indices due next."""
    level, trend, *indices = np.broadcast_arrays(*state, *constants)[: len(state)]
    predictions = np.empty((len(y), *level.shape))
    for t, value in enumerate(y):
        predictions[t], level, trend, index = step(
            value, level, trend, indices.pop(0), constants, form
        )
        indices.append(index)
    return predictions, np.array([level, trend, *indices])


def project(state: Array, phi: Any, form: Form, horizon: int) -> Array:
    reach = np.cumsum(
        phi ** np.arange(1.0, horizon + 1).reshape(-1, *[1] * (state.ndim - 1)), axis=0
    )
    path = state[0] * state[1] ** reach if form.multiplies_trend else state[0] + reach * state[1]
    indices = cycle(state[2:], 0, horizon)
    return path * indices if form.multiplies_season else path + indices


@dataclass(frozen=True, kw_only=True, eq=False)
class SmoothingFit(Fit, stored="smoothing"):
    state: Array = field(repr=False)
    constants: tuple[float, float, float, float] = field(repr=False)  # alpha, beta, gamma, phi
    form: tuple[bool, bool, bool] = field(repr=False)

    def extrapolate(self, horizon: int) -> Array:
        return project(self.state, self.constants[3], Form(*self.form), horizon)

    def follow(self, later: Array) -> Array:
        return smooth(later, list(self.state), self.constants, Form(*self.form))[0]
