"""Complex exponential smoothing. statsforecast estimates it, and the fit carries its state on."""

import dataclasses
import math
import warnings
from collections import deque
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from greyexp.models.base.distribution import LONG_ENOUGH, Distribution, Spread
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.numerics.arrays import Array, unit_scale
from greyexp.numerics.decomposition import short_season_note

Seasonality = Literal["auto", "none", "simple", "partial", "full"]
_LETTERS: dict[Seasonality, str] = {
    "auto": "Z",
    "none": "N",
    "simple": "S",
    "partial": "P",
    "full": "F",
}
_NAMES = {letter: name for name, letter in _LETTERS.items()}
# With fewer points than these, the AICc is not defined.
_FEWEST_POINTS = 5
_FEWEST_WITH_A_SEASON = 7


@dataclass(frozen=True, kw_only=True)
class CES(Model, kind="ces"):
    """Complex exponential smoothing.

    One complex smoothing constant, ``alpha_0 + i alpha_1``, takes the place of a level and a trend.
    The forecast grows exponentially where ``alpha_1`` is above one and decays where it is below, so
    there is no type of trend to choose.

    Parameters
    ----------
    seasonality : {"auto", "none", "simple", "partial", "full"}, default "auto"
        "simple" smooths each period of the season apart. "partial" adds an additive season, and
        "full" a season with a complex constant of its own. "auto" takes the form with the lowest
        AICc, and leaves out a season of which there are fewer than two cycles.

    References
    ----------
    Svetunkov and Kourentzes (2015), "Complex Exponential Smoothing", as cited by statsforecast,
    whose ``AutoCES`` estimates the model.

    Examples
    --------
    >>> from greyexp import CES
    >>> fit = CES().fit([112, 118, 121, 129, 133, 141, 146, 155, 160, 170])
    >>> fit.forecast(3).round()
    array([174., 182., 187.])
    """

    seasonality: Seasonality = "auto"

    @property
    def needs_season(self) -> bool:
        """Whether a seasonal form was asked for."""
        return self.seasonality not in ("auto", "none")

    @property
    def uses_season(self) -> bool:
        """Whether a season can change the forecast."""
        return self.seasonality != "none"

    def least_length(self, season: int) -> int:
        """The fewest points for which the AICc is defined, and two cycles for a seasonal form."""
        return max(_FEWEST_WITH_A_SEASON, 2 * season) if self.needs_season else _FEWEST_POINTS

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        """Fit to one checked sample."""
        from statsforecast.ces import auto_ces

        length = len(sample.y)
        season = sample.season if self.uses_season else 1
        too_short = length < max(_FEWEST_WITH_A_SEASON, 2 * season)
        y, scale = unit_scale(sample.y)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = auto_ces(y, 1 if too_short else season, _LETTERS[self.seasonality])
        seasonality = _NAMES[found["seasontype"]]
        constants = {
            name: float(value) for name, value in found["par"].items() if np.isfinite(value)
        }
        return CesFit(
            sample=sample,
            fitted=found["fitted"] * scale,
            params={"seasonality": seasonality, **constants},
            warnings=(short_season_note(length, season),) if length < 2 * season else (),
            selected_model=dataclasses.replace(self, seasonality=seasonality),
            states=found["states"][length : length + found["m"]] * scale,
            deviation=float(np.sqrt(found["sigma2"])) * scale,
        )


class _Component:
    """The level or the season, with the two parts of its smoothing constant.

    A state is a value and its complex correction. The state that is due next comes first.
    """

    def __init__(self, states: Array, real: float, imaginary: float) -> None:
        self.states = deque(states.tolist())
        self.real, self.imaginary = real, imaginary

    def prediction(self) -> float:
        return self.states[0][0]

    def advance(self, error: float) -> None:
        real, imaginary = self.real, self.imaginary
        value, correction = self.states.popleft()
        new_value = value - (1 - imaginary) * correction + (real - imaginary) * error
        new_correction = value + (1 - real) * correction + (real + imaginary) * error
        self.states.append((new_value, new_correction))


class _AdditiveSeason(_Component):
    """The season of the form "partial", whose states have no correction."""

    def advance(self, error: float) -> None:
        value = self.states.popleft()[0]
        self.states.append((value + self.real * error,))


@dataclass(frozen=True, kw_only=True, eq=False)
class CesFit(Fit, stored="ces"):
    """`states` has a row for each period of the last season: the level's, then the season's."""

    states: Array = field(repr=False)
    deviation: float  # the standard deviation of the one-step errors

    def extrapolate(self, horizon: int) -> Array:
        return self._predictions(self.states, np.full(horizon, np.nan))

    def follow(self, later: Array) -> Array:
        return self._predictions(self.states, later)

    def forecast_distribution(self, horizon: int, probabilities: Array) -> Distribution:
        """The model is linear, so the variance sums the squared effects of one error over time."""
        shock = np.append(1.0, np.full(horizon - 1, np.nan))
        effects = np.append(1.0, self._predictions(np.zeros_like(self.states), shock)[1:])
        scales = self.deviation * np.sqrt(np.square(effects).cumsum())
        spread = Spread(scales, degrees=np.inf, sound=len(self.sample.y) >= LONG_ENOUGH)
        return Distribution(spread=spread)

    def _predictions(self, states: Array, values: Array) -> Array:
        """One-step predictions. A value that is NaN is taken to equal its prediction."""
        components = self._components(states)
        predictions = []
        for value in values.tolist():
            prediction = sum(component.prediction() for component in components)
            predictions.append(prediction)
            error = 0.0 if math.isnan(value) else value - prediction
            for component in components:
                component.advance(error)
        return np.array(predictions)

    def _components(self, states: Array) -> list[_Component]:
        params, seasonality = self.params, self.params["seasonality"]
        levels = states[:, :2] if seasonality == "simple" else states[-1:, :2]
        components = [_Component(levels, params["alpha_0"], params["alpha_1"])]
        if seasonality == "partial":
            components.append(_AdditiveSeason(states[:, 2:], params["beta_0"], 0.0))
        if seasonality == "full":
            components.append(_Component(states[:, 2:], params["beta_0"], params["beta_1"]))
        return components
