"""Makes the forecasts of parts add up to those of their sums, at each origin from what was known there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.forecasting import Forecast, SeriesResult, observed
from greyexp.evaluation.intervals.uncertainty import IntervalForecast
from greyexp.notes import kind_of
from greyexp.numerics import mint
from greyexp.numerics.arrays import Array

Banded = TypeVar("Banded", Forecast, IntervalForecast)

# The weights come from the latest errors, since parts grow at different rates: so many, or two
# seasons.
_FEWEST_ERRORS = 24
_MOST_ERRORS = 730


@dataclass(frozen=True, kw_only=True, eq=False)
class Reconciler:
    """All that it takes to reconcile the forecasts from one origin, at any horizon.

    Saved models hold one, so its fields are a file format.

    Parameters
    ----------
    rows : tuple of int
        Which of the forecasts take part. The other fields have an entry for each of these.
    sums : tuple of (int, tuple of int)
        Each sum with its parts, as positions in `rows`.
    errors : ndarray of shape (rows, periods)
        The latest errors of the fitted values, with NaN where there is none.
    lower, upper : ndarray of shape (rows,)
        The range that each forecast stays within.

    Examples
    --------
    >>> errors, zeros = np.array([[1.0, -1.0]] * 3), np.zeros(3)
    >>> sums = ((2, (0, 1)),)
    >>> reconciler = Reconciler(rows=(0, 1, 2), sums=sums, errors=errors, lower=zeros, upper=zeros + 100)
    >>> forecasts = [IntervalForecast(np.array([value]), None) for value in (10.0, 20.0, 36.0)]
    >>> [round(float(forecast.values[0])) for forecast in reconciler.apply(forecasts)]
    [12, 22, 34]
    """

    rows: tuple[int, ...]
    sums: tuple[tuple[int, tuple[int, ...]], ...]
    errors: Array
    lower: Array
    upper: Array

    def apply(self, forecasts: Sequence[Banded]) -> list[Banded]:
        """The forecasts, reconciled. Each interval moves as far as its forecast does."""
        before = np.array([forecasts[row].values for row in self.rows])
        moved = list(forecasts)
        for row, values, lower, upper in zip(
            self.rows, self.move(before), self.lower, self.upper, strict=True
        ):
            ends = forecasts[row].bounds
            if ends is not None:
                shifted = np.clip(ends + (values - forecasts[row].values), lower, upper)
                # An end that was cut off at a limit lay beyond it, and stays there.
                shifted[:, 0][ends[:, 0] <= lower] = lower
                shifted[:, 1][ends[:, 1] >= upper] = upper
                ends = shifted
            moved[row] = forecasts[row]._replace(values=values, bounds=ends)
        return moved

    def move(self, values: Array) -> Array:
        """Reconcile a table with a row for each of `rows`. A column that lacks a value is left as it is."""
        moved, complete = values.copy(), np.isfinite(values).all(axis=0)
        if complete.any():
            sums = [mint.Sum(*each) for each in self.sums]
            moved[:, complete] = mint.reconcile(
                values[:, complete], self.errors, sums, self.lower, self.upper
            )
        return moved


def reconcile(
    results: Sequence[SeriesResult], sums: Sequence[mint.Sum], bounds: Sequence[Bounds]
) -> Reconciler | None:
    """Reconcile every fold, the future, its scenarios and the fitted values, in place and before scoring.

    `sums` holds positions in `results`, whose series must end together and have as many folds each.
    `bounds` has an entry for each result. Where the final fits were kept, gives the reconciler for
    them.
    """
    rows = tuple(sorted({row for each in sums for row in (each.whole, *each.parts)}))
    members, place = [results[row] for row in rows], {row: at for at, row in enumerate(rows)}
    own_sums = tuple((place[whole], tuple(place[part] for part in parts)) for whole, parts in sums)

    def reconciler_at(held_out: int, residuals: Sequence[Array | None]) -> Reconciler:
        known = [observed(each.series)[: len(each.series.values) - held_out] for each in members]
        lower, upper = np.transpose(
            [_range(y, bounds[row]) for y, row in zip(known, rows, strict=True)]
        )
        errors = _latest_errors(known, residuals, members[0].series.season)
        return Reconciler(
            rows=tuple(range(len(rows))), sums=own_sums, errors=errors, lower=lower, upper=upper
        )

    def reconciler_for(forecasts: Sequence[Forecast]) -> Reconciler:
        held_out = len(members[0].series.values) - forecasts[0].split.origin
        return reconciler_at(held_out, [forecast.residuals for forecast in forecasts])

    tested = final = None
    for fold in range(len(members[0].folds)):
        forecasts = [each.folds[fold] for each in members]
        tested = reconciler_for(forecasts)
        for each, forecast in zip(members, tested.apply(forecasts), strict=True):
            each.folds[fold] = forecast
    if futures := [each.future for each in members if each.future]:
        final = reconciler_for(futures)
        for each, forecast in zip(members, final.apply(futures), strict=True):
            each.future = forecast
        _move_scenarios(members, futures, final)
        _move_totals(members, final)
    elif fits := [each.final for each in members if each.final]:
        final = reconciler_at(0, [fit.residuals for fit in fits])
    # With neither a test nor a future, the fitted values are those of the fit on all the data.
    fitted = (
        tested or final or reconciler_at(0, [each.series.values - each.fitted for each in members])
    )
    _move_fitted_values_and_draws(members, fitted)
    for each, lower in zip(members, fitted.lower, strict=True):
        if lower >= 0 and not any(forecast.values.min() < 0 for forecast in each.ahead.values()):
            each.warnings = [note for note in each.warnings if kind_of(note) != "negative_forecast"]
    return replace(final, rows=rows) if final and members[0].final else None


def _move_scenarios(
    members: Sequence[SeriesResult], futures: Sequence[Forecast], final: Reconciler
) -> None:
    """A fallback that takes no drivers enters every scenario with its one forecast."""
    for name in dict.fromkeys(name for each in members for name in each.scenarios):
        forecasts = [
            each.scenarios.get(name, future) for each, future in zip(members, futures, strict=True)
        ]
        for each, forecast in zip(members, final.apply(forecasts), strict=True):
            each.scenarios[name] = forecast


def _move_totals(members: Sequence[SeriesResult], final: Reconciler) -> None:
    for each, lower, upper in zip(members, final.lower, final.upper, strict=True):
        if each.totals and each.future:
            each.totals = each.totals.following(each.future.values, lower, upper)


def _range(known: Array, bounds: Bounds) -> tuple[float, float]:
    """A series that has never been negative stays so, unless the user's bounds say otherwise."""
    natural = -np.inf if (known < 0).any() else 0.0
    return (
        natural if bounds.lower is None else bounds.lower,
        np.inf if bounds.upper is None else bounds.upper,
    )


def _latest_errors(known: Sequence[Array], residuals: Sequence[Array | None], season: int) -> Array:
    """A table of the errors up to the origin, without those of stand-ins and wild ones."""
    count = min(max(_FEWEST_ERRORS, 2 * season), _MOST_ERRORS)
    errors = np.full((len(known), count), np.nan)
    for row, (values, own) in enumerate(zip(known, residuals, strict=True)):
        assert own is not None, "the plan must keep residuals"
        own = own[-count:]
        left_out = np.isnan(values[-len(own) :]) | _is_wild(own, values)
        errors[row, -len(own) :] = np.where(left_out, np.nan, own)
    return errors


def _is_wild(errors: Array, known: Array) -> NDArray[np.bool_]:
    """Errors larger than the series' whole range. A model may make such while it starts up."""
    return np.abs(errors) > (np.nanmax(known) - np.nanmin(known) or np.inf)


def _move_fitted_values_and_draws(members: Sequence[SeriesResult], reconciler: Reconciler) -> None:
    """Both belong to the last tested fit, so they move by its weights."""
    shared = min(len(each.fitted) for each in members)
    fitted = np.array([each.fitted[-shared:] for each in members])
    actual = [each.series.values[: len(each.fitted)] for each in members]
    # A wild value would spoil those of all the other series.
    tame = ~np.any(
        [_is_wild(y[-shared:] - row, y) for y, row in zip(actual, fitted, strict=True)], axis=0
    )
    fitted[:, tame] = reconciler.move(fitted[:, tame])
    for each, values in zip(members, fitted, strict=True):
        each.fitted = np.concatenate([each.fitted[:-shared], values])
    if draws := [each.draws for each in members if each.draws is not None]:
        table = np.reshape(draws, (len(members), -1))
        # A draw on which one series failed cannot be reconciled, so it counts for none.
        table[:, np.isnan(table).any(axis=0)] = np.nan
        for each, values in zip(members, reconciler.move(table), strict=True):
            each.draws = values.reshape(draws[0].shape)
