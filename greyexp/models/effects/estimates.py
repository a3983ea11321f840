"""The effects that were found in one series, as plain data."""

from dataclasses import dataclass

import numpy as np

from greyexp.models.base.sample import Sample
from greyexp.models.effects.candidates import Candidate, candidates_of
from greyexp.models.effects.columns import Column, Periods
from greyexp.models.effects.regression import regress
from greyexp.notes import Note
from greyexp.numerics.arrays import Array
from greyexp.numerics.imputation import impute

_FEWEST_CLOSURES = 2
_FORMS = {"auto": (False, True), "additive": (False,), "multiplicative": (True,)}  # whether effects multiply


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimates:
    """Saved models hold one, so its fields are a file format."""

    multiplies: bool
    columns: tuple[Column, ...]
    centres: Array  # the value of each column that has no effect: a driver's mean, or zero
    recent: Array  # their values of late, whose effect the series' level has taken in
    coefficients: Array
    covariance: Array
    closures: tuple[Column, ...]  # those that mark periods in which the series has always been zero
    chances: tuple[tuple[str, float], ...]  # that an effect exists: of those kept, and of those asked for

    def effect(self, table: Array) -> Array:
        """The sum of the effects in each period. Where they multiply, it is a logarithm."""
        return (table - self.centres) @ self.coefficients

    def taken_out(self, y: Array, effect: Array) -> Array:
        return y / np.exp(effect) if self.multiplies else y - effect

    def put_back(self, rest: Array, effect: Array) -> Array:
        return rest * np.exp(effect) if self.multiplies else rest + effect

    def closed(self, periods: Periods) -> Array:
        """For each period, the chance that it is closed."""
        return np.minimum(periods.table(self.closures).max(axis=1, initial=0), 1)


def estimate(
    sample: Sample, *, form: str = "auto", shrink: bool = True, keep_positive: bool = False
) -> tuple[Estimates, Sample, list[str]] | None:
    """The effects, the sample without them, and notes. None if nothing was given and nothing was found."""
    if sample.drivers is None and sample.dates is None:
        return None
    periods = Periods(len(sample.y), sample.drivers, sample.dates)
    candidates, notes = candidates_of(sample, periods)
    is_asked_for = sample.drivers is not None or bool(sample.dates and sample.dates.has_occasions)
    if not (candidates or is_asked_for):
        return None
    closures = _closures(sample.y, candidates, periods)
    y = sample.y
    if closures:
        y = impute(np.where(periods.table(closures).any(axis=1), np.nan, y), sample.seasons[:1])
        candidates = [each for each in candidates if each.name not in {column.effect for column in closures}]
    forms = _FORMS[form] if y.min() > 0 else _FORMS["additive"]
    regressions = [
        regress(y, sample.seasons, candidates, periods, multiplies, shrink) for multiplies in forms
    ]
    found = max(regressions, key=lambda regression: regression.score)
    table = periods.table(found.columns)
    centres = table.mean(axis=0) * np.array([_is_a_quantity(sample, column) for column in found.columns])
    weights = max(found.memory, 0.0) ** np.arange(len(y), dtype=float)[::-1]
    kept = {column.effect for column in found.columns}
    estimates = Estimates(
        multiplies=found.multiplies,
        columns=tuple(found.columns),
        centres=centres,
        recent=weights @ table / weights.sum(),
        coefficients=found.coefficients,
        covariance=found.covariance,
        closures=tuple(closures),
        chances=tuple(
            (each.name, found.chances[each.name])
            for each in candidates
            if each.is_asked_for or each.name in kept
        ),
    )
    rest = estimates.taken_out(y, estimates.effect(table))
    if keep_positive and form == "auto" and rest.min() <= 0 < y.min():
        return estimate(sample, form="multiplicative", shrink=shrink)
    if not (kept or closures or is_asked_for):
        return None
    if unclear := [f"'{name}'" for name, _ in estimates.chances if name not in kept]:
        verdict = f"The data show no clear effect of {', '.join(unclear)}, so the forecasts allow for none."
        notes.append(Note(verdict, kind="no_clear_effect"))
    plain = sample.with_values(rest)
    plain.drivers, plain.driver_names, plain.dates = None, (), None
    return estimates, plain, notes


def _is_a_quantity(sample: Sample, column: Column) -> bool:
    """As opposed to a mark, which is zero in ordinary periods."""
    if column.driver is None or sample.drivers is None:
        return False
    return not np.isin(sample.drivers[: len(sample.y), column.driver], (0, 1)).all()


def _closures(y: Array, candidates: list[Candidate], periods: Periods) -> list[Column]:
    """A shop that is shut sells nothing, whatever its level. No effect that adds or multiplies says that."""
    if y.min() != 0:
        return []
    found = []
    for (column, *_), *_ in (each.shapes for each in candidates):
        marked = periods.values(column) > 0
        if column.driver is None and marked.sum() >= _FEWEST_CLOSURES and not y[marked].any():
            # Where zeros are common, a few more prove nothing.
            is_chance = np.mean(y[~marked] == 0) ** marked.sum() > 0.01
            found += [] if is_chance else [column]
    return found
