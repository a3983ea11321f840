"""Estimates the effects in one series, and holds them as plain data."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greyexp.models.base.sample import Sample
from greyexp.models.effects.candidates import Candidate, candidates_of
from greyexp.models.effects.columns import Column, Periods
from greyexp.models.effects.regression import Regression, regress
from greyexp.notes import Note
from greyexp.numerics.arrays import Array
from greyexp.numerics.imputation import impute

_FEWEST_CLOSURES = 2  # periods of zero that it takes to believe in a closure
_FEWEST_CYCLES = 6  # of a season, before a phase that is always zero counts as closed
_BY_CHANCE = 0.001  # zeros that are less likely than this are no coincidence
_STEADY = 0.1  # a driver is steady if its changes vary by less than this share of their mean


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimates:
    """The effects that were found in a series. Saved models hold one, so this is a file format.

    Parameters
    ----------
    multiplies : bool
        Whether the effects multiply the series. If not, they add to it.
    columns : tuple of Column
        The columns that were kept. The next four fields have an entry for each.
    centres : ndarray
        The value at which a column has no effect: a driver's mean, or zero.
    recent : ndarray
        Its recent mean, whose effect the series' level has already taken in.
    coefficients, covariance : ndarray
    closures : tuple of Column
        The columns that mark periods in which the series has always been zero.
    chances : tuple of (str, float)
        The probability that an effect exists, for those that were kept or asked for.
    """

    multiplies: bool
    columns: tuple[Column, ...]
    centres: Array
    recent: Array
    coefficients: Array
    covariance: Array
    closures: tuple[Column, ...]
    chances: tuple[tuple[str, float], ...]

    def effect(self, table: Array) -> Array:
        """The sum of the effects in each row of the columns' values, in logs if they multiply."""
        return (table - self.centres) @ self.coefficients

    def taken_out(self, y: Array, effect: Array) -> Array:
        """The values without the effect."""
        return y / np.exp(effect) if self.multiplies else y - effect

    def put_back(self, adjusted: Array, effect: Array) -> Array:
        """The inverse of `taken_out`."""
        return adjusted * np.exp(effect) if self.multiplies else adjusted + effect

    def closed(self, periods: Periods) -> Array:
        """For each period, the chance that it is closed."""
        return np.minimum(periods.table(self.closures).max(axis=1, initial=0), 1)


class Adjustment(NamedTuple):
    """A sample, taken apart into its effects and the rest."""

    estimates: Estimates
    adjusted: Sample  # without the effects, and without drivers or dates
    notes: list[str]


def estimate(
    sample: Sample, *, form: str = "auto", shrink: bool = True, keep_positive: bool = False
) -> Adjustment | None:
    """Find the effects in a sample, and take them out.

    Parameters
    ----------
    sample : Sample
    form, shrink
        As in `Effects`.
    keep_positive : bool, default False
        Let the effects multiply where subtracting them would take a positive series down to zero.

    Returns
    -------
    Adjustment or None
        None if the user gave no drivers, holidays or events, and no date stands out.
    """
    sample = _without_incomplete_drivers(sample)
    if sample.drivers is None and sample.dates is None:
        return None
    has_occasions = sample.dates is not None and sample.dates.has_occasions
    is_asked_for = sample.drivers is not None or has_occasions
    periods = Periods(len(sample.y), sample.drivers, sample.dates)
    candidates, notes = candidates_of(sample, periods)
    if not (candidates or is_asked_for):
        return None

    # Closed periods say nothing about the other effects, so the regression leaves them out.
    closures = _closures(sample, candidates, periods) if candidates else []
    y = np.where(periods.table(closures).any(axis=1), np.nan, sample.y)
    closure_names = {column.effect for column in closures}
    candidates = [candidate for candidate in candidates if candidate.name not in closure_names]

    regressions = [
        regress(y, sample.seasons, candidates, periods, multiplies, shrink)
        for multiplies in _forms_to_try(form, y)
    ]
    best = max(regressions, key=lambda regression: regression.score)
    table = periods.table(best.columns)
    estimates = _as_estimates(best, table, sample, candidates, closures)

    values = impute(estimates.taken_out(y, estimates.effect(table)), sample.seasons[:1])
    if keep_positive and form == "auto" and values.min() <= 0 < np.nanmin(y):
        return estimate(sample, form="multiplicative", shrink=shrink)
    if not (best.columns or closures or is_asked_for):
        return None
    adjusted = dataclasses.replace(
        sample.with_values(values), drivers=None, driver_names=(), dates=None
    )
    return Adjustment(estimates, adjusted, notes + _notes_on_doubtful_effects(estimates, table))


def _without_incomplete_drivers(sample: Sample) -> Sample:
    if sample.drivers is None:
        return sample
    rows = sample.drivers[: len(sample.y)]
    if len(rows) == len(sample.y) and np.isfinite(rows).all():
        return sample
    # A rolling window has gone on over its own forecasts, past the drivers' end.
    return dataclasses.replace(sample, drivers=None)


def _forms_to_try(form: str, y: Array) -> list[bool]:
    """For each regression, whether its effects multiply. That needs positive values."""
    can_multiply = np.nanmin(y) > 0
    if form == "additive" or not can_multiply:
        return [False]
    return [True] if form == "multiplicative" else [False, True]


def _as_estimates(
    regression: Regression,
    table: Array,
    sample: Sample,
    candidates: Sequence[Candidate],
    closures: Sequence[Column],
) -> Estimates:
    is_quantity = np.array([_is_quantity(sample, column) for column in regression.columns])
    ages = np.arange(len(table), dtype=float)[::-1]
    recency = max(regression.memory, 0.0) ** ages
    kept = {column.effect for column in regression.columns}
    shown = [each.name for each in candidates if each.is_asked_for or each.name in kept]
    return Estimates(
        multiplies=regression.multiplies,
        columns=tuple(regression.columns),
        centres=table.mean(axis=0) * is_quantity,
        recent=recency @ table / recency.sum(),
        coefficients=regression.coefficients,
        covariance=regression.covariance,
        closures=tuple(closures),
        chances=tuple((name, regression.chances[name]) for name in shown),
    )


def _is_quantity(sample: Sample, column: Column) -> bool:
    """As opposed to an indicator, which is zero in ordinary periods."""
    if column.driver is None or sample.drivers is None:
        return False
    return not np.isin(sample.drivers[: len(sample.y), column.driver], (0, 1)).all()


def _notes_on_doubtful_effects(estimates: Estimates, table: Array) -> list[str]:
    notes: list[str] = []
    kept = {column.effect for column in estimates.columns}
    unclear = ", ".join(f"'{name}'" for name, _ in estimates.chances if name not in kept)
    if unclear:
        text = f"The data show no clear effect of {unclear}, so the forecasts allow for none."
        notes.append(Note(text, kind="no_clear_effect"))
    for column, changes in zip(estimates.columns, np.diff(table, axis=0).T, strict=True):
        if column.shape != "bend" and changes.std() < _STEADY * abs(changes.mean()):
            text = (
                f"'{column.effect}' moves so steadily that its effect cannot be told from a trend. "
                "The series' trend is taken to come from it."
            )
            notes.append(Note(text, kind="steady_driver"))
    return notes


def _closures(sample: Sample, candidates: list[Candidate], periods: Periods) -> list[Column]:
    """The calendar's columns in whose periods the series has always been zero."""
    # A shop that is shut sells nothing, whatever its level. No sum or factor can say that.
    if sample.y.min() != 0:
        return []
    columns = _idle_phases(sample) + [candidate.shapes[0][0] for candidate in candidates]
    closures = []
    is_open = np.ones(len(sample.y), dtype=bool)
    for column in columns:
        if column.driver is not None:
            continue
        marked = (periods.values(column) > 0) & is_open
        if marked.sum() < _FEWEST_CLOSURES or sample.y[marked].any():
            continue
        # Where zeros are common, a few more prove nothing.
        share_of_zeros = np.mean(sample.y[is_open & ~marked] == 0)
        if share_of_zeros ** marked.sum() < _BY_CHANCE:
            closures.append(column)
            is_open &= ~marked
    return closures


def _idle_phases(sample: Sample) -> list[Column]:
    """For each season, a column for the phases that have always been zero, such as Sundays."""
    columns = []
    for season in sample.seasons:
        if len(sample.y) < _FEWEST_CYCLES * season:
            continue
        totals = np.bincount(np.arange(len(sample.y)) % season, weights=sample.y)
        idle = np.flatnonzero(totals == 0).tolist()
        if idle:
            name = f"{len(idle)} of every {season} periods"
            columns.append(Column(name, "phases", phases=(season, *idle)))
    return columns
