"""The effects that were found in one series, as plain data."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from greyexp.models.base.sample import Sample
from greyexp.models.effects.candidates import Candidate, candidates_of
from greyexp.models.effects.columns import Column, Periods
from greyexp.models.effects.regression import regress
from greyexp.notes import Note
from greyexp.numerics.arrays import Array
from greyexp.numerics.imputation import impute

_FEWEST_CLOSURES, _FEWEST_CYCLES = 2, 6
_BY_CHANCE = 0.001
_STEADY = 0.1  # the spread of a driver's changes, as a share of their mean
_FORMS = {
    "auto": (False, True),
    "additive": (False,),
    "multiplicative": (True,),
}  # whether effects multiply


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
    chances: tuple[
        tuple[str, float], ...
    ]  # that an effect exists: of those kept, and of those asked for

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
    if sample.drivers is not None and np.isfinite(sample.drivers[: len(sample.y)]).all(
        1
    ).sum() < len(sample.y):
        # A rolling window has gone on over its own forecasts, past the drivers' end.
        sample = dataclasses.replace(sample, drivers=None)
    if sample.drivers is None and sample.dates is None:
        return None
    periods = Periods(len(sample.y), sample.drivers, sample.dates)
    candidates, notes = candidates_of(sample, periods)
    is_asked_for = sample.drivers is not None or bool(sample.dates and sample.dates.has_occasions)
    if not (candidates or is_asked_for):
        return None
    closures = _closures(sample, candidates, periods) if candidates else []
    y = np.where(periods.table(closures).any(axis=1), np.nan, sample.y)
    candidates = [
        each for each in candidates if each.name not in {column.effect for column in closures}
    ]
    forms = _FORMS[form] if np.nanmin(y) > 0 else _FORMS["additive"]
    regressions = [
        regress(y, sample.seasons, candidates, periods, multiplies, shrink) for multiplies in forms
    ]
    found = max(regressions, key=lambda regression: regression.score)
    table = periods.table(found.columns)
    centres = table.mean(axis=0) * np.array(
        [_is_a_quantity(sample, column) for column in found.columns]
    )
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
    rest = impute(estimates.taken_out(y, estimates.effect(table)), sample.seasons[:1])
    if keep_positive and form == "auto" and rest.min() <= 0 < np.nanmin(y):
        return estimate(sample, form="multiplicative", shrink=shrink)
    if not (kept or closures or is_asked_for):
        return None
    notes += _on_doubtful_effects(estimates, table)
    plain = sample.with_values(rest)
    plain.drivers, plain.driver_names, plain.dates = None, (), None
    return estimates, plain, notes


def _is_a_quantity(sample: Sample, column: Column) -> bool:
    """As opposed to a mark, which is zero in ordinary periods."""
    if column.driver is None or sample.drivers is None:
        return False
    return not np.isin(sample.drivers[: len(sample.y), column.driver], (0, 1)).all()


def _on_doubtful_effects(estimates: Estimates, table: Array) -> list[str]:
    notes: list[str] = []
    kept = {column.effect for column in estimates.columns}
    if unclear := [f"'{name}'" for name, _ in estimates.chances if name not in kept]:
        verdict = f"The data show no clear effect of {', '.join(unclear)}, so the forecasts allow for none."
        notes.append(Note(verdict, kind="no_clear_effect"))
    for column, changes in zip(estimates.columns, np.diff(table, axis=0).T, strict=True):
        if column.shape != "bend" and changes.std() < _STEADY * abs(changes.mean()):
            doubt = (
                f"'{column.effect}' moves so steadily that its effect cannot be told from a trend."
            )
            notes.append(
                Note(doubt, " The series' trend is taken to come from it.", kind="steady_driver")
            )
    return notes


def _closures(sample: Sample, candidates: list[Candidate], periods: Periods) -> list[Column]:
    """A shop that is shut sells nothing, whatever its level. No effect that adds or multiplies says that."""
    if sample.y.min() != 0:
        return []
    found, is_open = [], np.ones(len(sample.y), dtype=bool)
    for column in [*_idle_phases(sample), *(each.shapes[0][0] for each in candidates)]:
        marked = (periods.values(column) > 0) & is_open
        if column.driver is not None or marked.sum() < _FEWEST_CLOSURES or sample.y[marked].any():
            continue
        # Where zeros are common, a few more prove nothing.
        if np.mean(sample.y[is_open & ~marked] == 0) ** marked.sum() < _BY_CHANCE:
            found.append(column)
            is_open &= ~marked
    return found


def _idle_phases(sample: Sample) -> list[Column]:
    """For each season, the phases in which the series has always been zero, such as Sundays or nights."""
    columns = []
    for season in (season for season in sample.seasons if len(sample.y) >= _FEWEST_CYCLES * season):
        idle = np.flatnonzero(
            np.bincount(np.arange(len(sample.y)) % season, sample.y) == 0
        ).tolist()
        name = f"{len(idle)} of every {season} periods"
        columns += [Column(name, "phases", phases=(season, *idle))] if idle else []
    return columns
