"""The members of `auto`: which ones a structure calls for, and how each is fitted."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from greyexp.errors import GreyexpError
from greyexp.models.auto.seasonal_autoregression import fit_seasonal_autoregression
from greyexp.models.auto.structure import Structure
from greyexp.models.base.composite import CompositeFit
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Outcome
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.learned.model import Learned
from greyexp.models.smoothing.averaged import MOST_POINTS, fit_damped_trend, fit_theta_line
from greyexp.models.statistical.autoregression import AR, ARFit
from greyexp.models.statistical.croston import Croston
from greyexp.models.statistical.mean import Mean
from greyexp.numerics.arrays import Array, positions_by
from greyexp.numerics.decomposition import cycle
from greyexp.numerics.seasons import Pattern, find_cycle, seasonal_patterns

# What each member adds, as the screen shows it.
PURPOSES = {
    "theta": "a level that drifts at half the long-run slope",
    "damped trend": "the recent trend, fading",
    "autoregression": "cycles, and a return to the mean",
    "learned": "how thousands of other series went on",
    "seasonal autoregression": "earlier cycles, with a drift",
    "steady change": "the changes hardly vary",
    "steady growth": "the growth rate hardly varies",
    "croston (sba)": "the size of a demand over the interval between demands",
    "croston (tsb)": "the size of a demand times its probability",
    "mean": "the demand per period so far",
}
_FOR_INTERMITTENT = {
    "croston (sba)": Croston(form="sba"),
    "croston (tsb)": Croston(form="tsb"),
    "mean": Mean(),
}
_LONG_SEASON = 24
_USUAL_LAGS, _MANY_LAGS = 12, 30
_TUNING = Tuning()  # no member is tuned by an optimizer

Members = dict[str, Outcome]


class Adjusted(NamedTuple):
    """A history, and the same without some seasons."""

    history: Sample
    sample: Sample
    patterns: tuple[Pattern, ...] = ()  # of those seasons; of logarithms if they multiply
    multiplicative: bool = False
    cycle_length: int = 0  # of a cycle in the adjusted series


def adjust(structure: Structure) -> Adjusted:
    """Take the seasons out of the history."""
    history, multiplicative = structure.history, structure.multiplicative
    patterns = seasonal_patterns(
        np.log(history.y) if multiplicative else history.y, structure.seasons
    )
    values = _without(history.y, patterns, multiplicative)
    cycle_length = 0 if structure.intermittent else find_cycle(values)
    return Adjusted(
        history,
        Sample(values, signed=history.signed),
        tuple(patterns),
        multiplicative,
        cycle_length,
    )


def _without(y: Array, patterns: Sequence[Pattern], multiplicative: bool) -> Array:
    for pattern in patterns:
        y = _with_pattern(y, -pattern.past, multiplicative)
    return y


def fit_members(
    structures: Sequence[Structure], adjusted: Sequence[Adjusted], network: type[Learned] = Learned
) -> list[Members]:
    """For each series, its members by name. Each forecasts in the series' own units, seasons included."""
    members = [_fit_statistical(*pair) for pair in zip(structures, adjusted, strict=True)]
    # The networks run much faster on many series at once.
    regular = [
        position for position, structure in enumerate(structures) if not structure.intermittent
    ]
    for group in positions_by(regular, lambda position: structures[position].history.season):
        positions = [regular[place] for place in group]
        model = network(adjusted_season=structures[positions[0]].history.season)
        fits = model.fit_all([_latest(adjusted[p].sample) for p in positions], _TUNING)
        for position, fit in zip(positions, fits, strict=True):
            failed = isinstance(fit, GreyexpError)
            members[position]["learned"] = fit if failed else _restored(fit, adjusted[position])  # type: ignore[arg-type]
    return members


def _latest(sample: Sample) -> Sample:
    return sample.with_values(sample.y[-MOST_POINTS:])


def can_be_logged(sample: Sample) -> bool:
    """A forecast of logarithms never reaches zero, so it does not suit a series that may."""
    return not sample.signed and bool(sample.y.min() > 0)


def _fit_statistical(structure: Structure, adjusted: Adjusted) -> Members:
    history, seasons = structure.history, structure.seasons
    if structure.intermittent:
        return {name: model.estimate(history, _TUNING) for name, model in _FOR_INTERMITTENT.items()}
    most_lags = _MANY_LAGS if seasons and seasons[0] >= _LONG_SEASON else _USUAL_LAGS
    autoregression = _autoregression(max(most_lags, adjusted.cycle_length + 2))
    members: Members = {
        "theta": _fit_adjusted(fit_theta_line, adjusted, logged=can_be_logged(adjusted.sample)),
        "damped trend": _fit_adjusted(fit_damped_trend, adjusted, logged=False),
        "autoregression": _restored(autoregression.estimate(adjusted.sample, _TUNING), adjusted),
    }
    if seasons:
        season = _season_to_repeat(seasons, len(history.y))
        # It gets the seasons that it cannot repeat taken out, such as the year beside the week.
        others = tuple(pattern for pattern in adjusted.patterns if season % len(pattern.ahead))
        values = _without(history.y, others, structure.multiplicative)
        with_seasons = Adjusted(history, Sample(values, season), others, structure.multiplicative)
        members["seasonal autoregression"] = _fit_adjusted(
            fit_seasonal_autoregression, with_seasons, logged=structure.multiplicative
        )
    return members


@functools.cache
def _autoregression(most_lags: int) -> AR:
    return AR(order="average", max_order=most_lags)


def _season_to_repeat(seasons: Sequence[int], length: int) -> int:
    """The longest season that holds the shorter ones and has three cycles: a week holds whole days."""
    holding = [season for season in seasons if season % seasons[0] == 0 and length >= 3 * season]
    return max(holding, default=seasons[0])


def fit_steady(adjusted: Adjusted, change: float, logged: bool) -> Fit:
    """The same change at every step, or the same growth rate if `logged`."""

    def fit(sample: Sample) -> Fit:
        return ARFit(
            sample=sample,
            fitted=np.concatenate([[np.nan], sample.y[:-1] + change]),
            params={"order": 0, "differences": 1, "mean": change},
            coefficients=np.empty(0),
        )

    return _fit_adjusted(fit, adjusted, logged)


def _fit_adjusted(fit: Callable[[Sample], Fit], adjusted: Adjusted, logged: bool) -> Fit:
    sample = adjusted.sample
    return _restored(
        fit(sample.with_values(np.log(sample.y)) if logged else sample), adjusted, logged
    )


def _restored(part: Fit, adjusted: Adjusted, logged: bool = False) -> Fit:
    if not logged and not adjusted.patterns:
        return part
    length, fitted = len(part.fitted), np.exp(part.fitted) if logged else part.fitted
    for pattern in adjusted.patterns:
        fitted = _with_pattern(fitted, pattern.past[-length:], adjusted.multiplicative)
    return RestoredFit(
        sample=Sample(adjusted.history.y[-length:]),
        fitted=fitted,
        parts=(part,),
        logged=bool(logged),
        cycles=tuple(pattern.ahead for pattern in adjusted.patterns),
        multiplicative=adjusted.multiplicative,
    )


def _with_pattern(values: Array, pattern: Array, multiplicative: bool) -> Array:
    return values * np.exp(pattern) if multiplicative else values + pattern


def shortened(structure: Structure, length: int) -> Structure:
    """The same structure with only the first points of its history, for a forecast from a past origin."""
    return dataclasses.replace(structure, history=structure.history.window(0, length))


@dataclass(frozen=True, kw_only=True, eq=False)
class RestoredFit(CompositeFit, stored="restored"):
    """A fit to adjusted values, or to their logarithms, that forecasts the series itself."""

    logged: bool
    cycles: tuple[Array, ...] = field(repr=False)  # each season's pattern over its next cycle
    multiplicative: bool

    def assemble(self, paths: Sequence[Array]) -> Array:
        path = np.exp(paths[0]) if self.logged else paths[0]
        return (
            _with_pattern(path, self._pattern(path.shape[-1]), self.multiplicative)
            if self.cycles
            else path
        )

    def follow(self, later: Array) -> Array:
        adjusted = _with_pattern(later, -self._pattern(len(later)), self.multiplicative)
        if self.logged:
            # A later zero has no logarithm, so it counts as half the lowest value that was fitted.
            lowest = self.parts[0].sample.y.min() - np.log(2)
            adjusted = np.log(adjusted, out=np.full(len(later), lowest), where=adjusted > 0)
        return self.assemble([self.parts[0].follow(adjusted)])

    def _pattern(self, horizon: int) -> Array:
        return sum((cycle(indices, 0, horizon) for indices in self.cycles), np.zeros(horizon))
