"""The members of `auto`: which ones a structure calls for, and how each is fitted.

Most are fitted to the seasonally adjusted history, and then wrapped in a `RestoredFit` that puts
the seasons back. So every member forecasts in the series' own units.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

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
from greyexp.numerics.batching import each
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
# The most lags of the autoregression, which gets more beside a long season.
_USUAL_LAGS = 12
_MANY_LAGS = 30
_LONG_SEASON = 24
_FEWEST_CYCLES_TO_REPEAT = 3  # of a longer season, for the seasonal autoregression
_TUNING = Tuning()  # no member is tuned by an optimizer

Members = dict[str, Outcome]


class Adjusted(NamedTuple):
    """A history, and the same without some seasons."""

    history: Sample
    sample: Sample  # the adjusted values
    patterns: tuple[Pattern, ...] = ()  # of those seasons; of logarithms if they multiply
    multiplicative: bool = False
    cycle_length: int = 0  # of a cycle in the adjusted series


@dataclass(frozen=True, kw_only=True, eq=False)
class RestoredFit(CompositeFit, stored="restored"):
    """A fit to adjusted values, or to their logarithms, that forecasts the series itself."""

    logged: bool
    cycles: tuple[Array, ...] = field(repr=False)  # each season's pattern over its next cycle
    multiplicative: bool

    def assemble(self, paths: Sequence[Array]) -> Array:
        path = np.exp(paths[0]) if self.logged else paths[0]
        if not self.cycles:
            return path
        return _add_pattern(path, self._pattern(path.shape[-1]), self.multiplicative)

    def follow(self, later: Array) -> Array:
        adjusted = _add_pattern(later, -self._pattern(len(later)), self.multiplicative)
        if self.logged:
            # A later zero has no logarithm, so it counts as half the lowest value that was fitted.
            lowest = self.parts[0].sample.y.min() - np.log(2)
            adjusted = np.log(adjusted, out=np.full(len(later), lowest), where=adjusted > 0)
        return self.assemble([self.parts[0].follow(adjusted)])

    def _pattern(self, horizon: int) -> Array:
        total = np.zeros(horizon)
        for indices in self.cycles:
            total += cycle(indices, 0, horizon)
        return total


def without_seasons(member: Fit) -> Fit:
    """The member's fit to the adjusted series."""
    return member.parts[0] if isinstance(member, RestoredFit) else member


def with_seasons(member: Fit, forecasts: Array) -> Array:
    """Forecasts of the member's adjusted series, in the units of the series itself."""
    return member.assemble([forecasts]) if isinstance(member, RestoredFit) else forecasts


def adjust(structure: Structure) -> Adjusted:
    """Take the seasons out of the history, and look for a cycle in what is left."""
    history, multiplicative = structure.history, structure.multiplicative
    additive = np.log(history.y) if multiplicative else history.y
    patterns = tuple(seasonal_patterns(additive, structure.seasons))
    values = _remove_patterns(history.y, patterns, multiplicative)
    return Adjusted(
        history=history,
        sample=Sample(values, signed=history.signed),
        patterns=patterns,
        multiplicative=multiplicative,
        cycle_length=0 if structure.intermittent else find_cycle(values),
    )


def fit_members(
    structures: Sequence[Structure], adjusted: Sequence[Adjusted], network: type[Learned] = Learned
) -> list[Members]:
    """For each series, its members by name. `network` is the class of the member `learned`."""
    members = [_fit_statistical(*pair) for pair in zip(structures, adjusted, strict=True)]
    # The networks run much faster on many series at once.
    for group in positions_by(structures, lambda structure: structure.history.season):
        positions = [position for position in group if not structures[position].intermittent]
        if positions:
            fits = _fit_learned(network, [adjusted[position] for position in positions])
            for position, fit in zip(positions, fits, strict=True):
                members[position]["learned"] = fit
    return members


def can_be_logged(sample: Sample) -> bool:
    """Whether it stays above zero, as a forecast that is made on logarithms does."""
    return not sample.signed and bool(sample.y.min() > 0)


def fit_steady(adjusted: Adjusted, change: float, logged: bool) -> Fit:
    """The member with the same change at every step, or the same growth rate if `logged`."""

    def random_walk_with_drift(sample: Sample) -> Fit:
        return ARFit(
            sample=sample,
            fitted=np.concatenate([[np.nan], sample.y[:-1] + change]),
            params={"order": 0, "differences": 1, "mean": change},
            coefficients=np.empty(0),
        )

    return _fit_adjusted(random_walk_with_drift, adjusted, logged)


def _fit_learned(network: type[Learned], alike: Sequence[Adjusted]) -> list[Outcome]:
    model = network(adjusted_season=alike[0].history.season)
    samples = [adjusted.sample for adjusted in alike]
    latest = [sample.with_values(sample.y[-MOST_POINTS:]) for sample in samples]
    return each(_restored, model.fit_all(latest, _TUNING), alike)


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
        members["seasonal autoregression"] = _fit_seasonal(adjusted, seasons)
    return members


@functools.cache
def _autoregression(most_lags: int) -> AR:
    return AR(order="average", max_order=most_lags)


def _fit_seasonal(adjusted: Adjusted, seasons: Sequence[int]) -> Fit:
    """The seasonal autoregression repeats one season, and any shorter one that fits into it."""
    history, multiplicative = adjusted.history, adjusted.multiplicative
    # A week holds whole days, so it is repeated in their place if it has enough cycles.
    multiples = [season for season in seasons if season % seasons[0] == 0]
    longest = len(history.y) // _FEWEST_CYCLES_TO_REPEAT
    season = max((season for season in multiples if season <= longest), default=seasons[0])
    # The seasons that it cannot repeat are taken out, such as the year beside the week.
    others = tuple(pattern for pattern in adjusted.patterns if season % len(pattern.ahead) != 0)
    values = _remove_patterns(history.y, others, multiplicative)
    partly_adjusted = Adjusted(history, Sample(values, season), others, multiplicative)
    return _fit_adjusted(fit_seasonal_autoregression, partly_adjusted, logged=multiplicative)


def _fit_adjusted(estimate: Callable[[Sample], Fit], adjusted: Adjusted, logged: bool) -> Fit:
    sample = adjusted.sample
    if logged:
        sample = sample.with_values(np.log(sample.y))
    return _restored(estimate(sample), adjusted, logged)


def _restored(part: Fit, adjusted: Adjusted, logged: bool = False) -> Fit:
    """Wrap a fit to the adjusted values. It may cover only the latest points."""
    if not logged and not adjusted.patterns:
        return part
    length = len(part.fitted)
    fitted = np.exp(part.fitted) if logged else part.fitted
    for pattern in adjusted.patterns:
        fitted = _add_pattern(fitted, pattern.past[-length:], adjusted.multiplicative)
    return RestoredFit(
        sample=Sample(adjusted.history.y[-length:]),
        fitted=fitted,
        parts=(part,),
        logged=bool(logged),
        cycles=tuple(pattern.ahead for pattern in adjusted.patterns),
        multiplicative=adjusted.multiplicative,
    )


def _add_pattern(values: Array, pattern: Array, multiplicative: bool) -> Array:
    return values * np.exp(pattern) if multiplicative else values + pattern


def _remove_patterns(y: Array, patterns: Sequence[Pattern], multiplicative: bool) -> Array:
    for pattern in patterns:
        y = _add_pattern(y, -pattern.past, multiplicative)
    return y
