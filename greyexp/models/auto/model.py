"""The automatic model: find the structure, fit the members that it calls for, and weight them."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from greyexp.errors import GreyexpError, TooShortError
from greyexp.models.auto import median_fit  # noqa: F401  (registers the fit that 0.1.0 saved)
from greyexp.models.auto.fit import AutoFit, kept_to_sign
from greyexp.models.auto.members import Adjusted, Members, adjust, fit_members, fit_steady
from greyexp.models.auto.structure import Structure, find_structure, idle_phases
from greyexp.models.auto.weights import member_weights, past_errors, steadiness
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model, Outcome
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.effects.estimates import estimate
from greyexp.models.effects.fit import fit_with_effects
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each
from greyexp.numerics.decomposition import short_season_note


@dataclass(frozen=True, kw_only=True)
class Auto(Model, kind="auto"):
    """Forecast any series of four points or more, without settings.

    It takes out the effects of any drivers, holidays and dates, as `Effects` does.

    It finds the structure of the series: zeros before a launch, outliers, level shifts, seasons,
    cycles and intermittent demand. It then fits the models that this structure calls for, and takes
    their weighted mean. Where the series is long enough, the weights follow each model's errors
    from past origins. ``fit.summary()`` shows what was found and chosen.

    It has no parameters. It is deterministic, so the optimizer, the metric and the seed change
    nothing.

    References
    ----------
    docs/auto.md describes every step, and docs/evidence.md gives its accuracy.

    Examples
    --------
    >>> from greyexp import Auto
    >>> sales = [20, 31, 42, 25, 22, 33, 44, 27, 24, 350, 46, 29, 26, 37, 48, 31]
    >>> fit = Auto().fit(sales, season=4)
    >>> fit.evidence().marks
    (Mark(position=9, kind='outlier'),)
    >>> fit.forecast(4).round()
    array([28., 39., 50., 33.])
    """

    min_length = 4

    @property
    def uses_season(self) -> bool:
        """It looks for every season that the data may have."""
        return True

    @property
    def uses_drivers(self) -> bool:
        """It takes their effects out first, as `Effects` does."""
        return True

    @property
    def needs_future_drivers(self) -> bool:
        """It forecasts them."""
        return False

    @property
    def uses_calendar(self) -> bool:
        """Holidays and events are effects too."""
        return True

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit to many checked samples at once."""
        # What is left of a series without its effects may be constant, so it is screened again.
        fit_adjusted = functools.partial(self.fit_all, tuning=tuning)
        return fit_with_effects(
            samples, estimate, fit_adjusted, _fit_without_effects, forecaster=self
        )


def _fit_without_effects(samples: Sequence[Sample]) -> Sequence[Outcome]:
    structures = [find_structure(sample) for sample in samples]
    adjusted = [adjust(structure) for structure in structures]
    members = fit_members(structures, adjusted)
    errors = past_errors(structures)
    return each(_combined, samples, structures, adjusted, members, errors)


def _combined(
    sample: Sample,
    structure: Structure,
    adjusted: Adjusted,
    members: Members,
    errors: dict[str, float],
) -> Fit:
    """The fit of one series: its members, and the steady one if it is due, with their weights."""
    parts = {name: fit for name, fit in members.items() if isinstance(fit, Fit)}
    size = float(np.abs(structure.history.y).max())
    weights = member_weights(parts, errors, size, has_cycle=adjusted.cycle_length > 0)
    steady = steadiness(adjusted.sample)
    if steady.weight:
        name = "steady growth" if steady.logged else "steady change"
        parts[name] = fit_steady(adjusted, steady.change, steady.logged)
        weights = np.append(weights * (1 - steady.weight), steady.weight)

    params = {
        "members": "; ".join(parts),
        "seasons": ", ".join(map(str, structure.seasons)) or "none",
    }
    length, season = len(structure.history.y), sample.season
    return AutoFit(
        sample=sample,
        fitted=_fitted(sample, structure, list(parts.values()), weights),
        params=params,
        warnings=(short_season_note(length, season),) if length < 2 * season else (),
        parts=tuple(parts.values()),
        names=tuple(parts),
        weights=weights,
        seasons=structure.seasons,
        multiplicative=structure.multiplicative,
        intermittent=structure.intermittent,
        cycle_length=adjusted.cycle_length,
        marks=structure.marks,
        jumps=structure.jumps,
        start=structure.start,
        idle=idle_phases(structure),
        left_out=_left_out(members),
        past_errors=tuple(errors.values()),
    )


def _left_out(members: Members) -> tuple[tuple[str, str], ...]:
    """The name of each member that could not be fitted, and why."""
    reasons = []
    for name, outcome in members.items():
        if isinstance(outcome, TooShortError):
            reasons.append((name, "too few points"))
        elif isinstance(outcome, GreyexpError):
            reasons.append((name, str(outcome)))
    return tuple(reasons)


def _fitted(sample: Sample, structure: Structure, parts: Sequence[Fit], weights: Array) -> Array:
    """At each point, the weighted mean of the members that predict it."""
    table = np.full((len(parts), len(sample.y)), np.nan)
    for row, part in zip(table, parts, strict=True):
        row[-len(part.fitted) :] = part.fitted  # some fit only the latest points
    known = np.isfinite(table)
    shares = weights + 1e-12  # so that a member without weight stands in where no other predicts
    fitted = shares @ np.where(known, table, 0.0) / (shares @ known)
    if structure.moved is not None:
        # Back from today's level to the level that the series had at the time.
        fitted[-len(structure.moved) :] -= structure.moved
    return kept_to_sign(fitted, sample)
