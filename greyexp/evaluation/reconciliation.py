"""Makes the forecasts of parts add up to those of their sums.

The arithmetic is minimum trace (MinT), in numerics/mint.py. This file applies it to every forecast
of a panel's results. At each origin, the weights come only from the errors that were known there.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from greyexp.data.series import observed
from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.intervals.uncertainty import IntervalForecast
from greyexp.evaluation.results import Forecast, SeriesResult
from greyexp.notes import kind_of
from greyexp.numerics import mint
from greyexp.numerics.arrays import Array

AnyForecast = TypeVar("AnyForecast", Forecast, IntervalForecast)

# Parts grow at different rates, so only the latest errors set the weights: those of two seasons,
# within these limits.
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
    >>> reconciler = Reconciler(
    ...     rows=(0, 1, 2),
    ...     sums=((2, (0, 1)),),
    ...     errors=np.array([[1.0, -1.0]] * 3),
    ...     lower=np.zeros(3),
    ...     upper=np.full(3, 100.0),
    ... )
    >>> forecasts = [IntervalForecast(np.array([value]), None) for value in (10.0, 20.0, 36.0)]
    >>> [round(float(forecast.values[0])) for forecast in reconciler.apply(forecasts)]
    [12, 22, 34]
    """

    rows: tuple[int, ...]
    sums: tuple[tuple[int, tuple[int, ...]], ...]
    errors: Array
    lower: Array
    upper: Array

    def apply(self, forecasts: Sequence[AnyForecast]) -> list[AnyForecast]:
        """The forecasts, reconciled. Each interval moves as far as its forecast does."""
        table = self.move(np.array([forecasts[row].values for row in self.rows]))
        reconciled = list(forecasts)
        for row, values, lower, upper in zip(self.rows, table, self.lower, self.upper, strict=True):
            before = forecasts[row]
            bounds = before.bounds
            if bounds is not None:
                bounds = _shifted_intervals(bounds, values - before.values, lower, upper)
            reconciled[row] = before._replace(values=values, bounds=bounds)
        return reconciled

    def move(self, values: Array) -> Array:
        """Reconcile a table shaped (rows, steps). A column that lacks a value is left as it is."""
        moved = values.copy()
        complete = np.isfinite(values).all(axis=0)
        if complete.any():
            sums = [mint.Sum(whole, parts) for whole, parts in self.sums]
            moved[:, complete] = mint.reconcile(
                values[:, complete], self.errors, sums, self.lower, self.upper
            )
        return moved


def _shifted_intervals(bounds: Array, shift: Array, lower: float, upper: float) -> Array:
    shifted = np.clip(bounds + shift, lower, upper)
    # An end that was cut off at a limit lay beyond it, and stays there.
    shifted[:, 0][bounds[:, 0] <= lower] = lower
    shifted[:, 1][bounds[:, 1] >= upper] = upper
    return shifted


def reconcile(
    results: Sequence[SeriesResult], sums: Sequence[mint.Sum], bounds: Sequence[Bounds]
) -> Reconciler | None:
    """Reconcile every fold, the future and the fitted values, in place and before scoring.

    Parameters
    ----------
    results : sequence of SeriesResult
        Their series must end together, and have the same number of folds.
    sums : sequence of Sum
        Each sum with its parts, as positions in `results`.
    bounds : sequence of Bounds
        One for each result.

    Returns
    -------
    Reconciler or None
        That of the fits on all the data, where those were kept to be saved.
    """
    rows = tuple(sorted({row for whole, parts in sums for row in (whole, *parts)}))
    place = {row: position for position, row in enumerate(rows)}
    panel = _Panel(
        members=[results[row] for row in rows],
        sums=tuple((place[whole], tuple(place[part] for part in parts)) for whole, parts in sums),
        bounds=[bounds[row] for row in rows],
    )
    of_last_test = panel.reconcile_folds()
    of_final_fits = panel.reconcile_future()
    # The fitted values and the draws belong to the last test, or else to the fits on all the data.
    of_fitted = of_last_test or of_final_fits or panel.reconciler_of_fitted_values()
    panel.reconcile_fitted_values(of_fitted)
    panel.reconcile_draws(of_fitted)
    panel.drop_outdated_warnings(of_fitted)
    if of_final_fits is None or panel.members[0].final is None:
        return None
    return replace(of_final_fits, rows=rows)


@dataclass(frozen=True)
class _Panel:
    """The results that are a sum or a part of one. `sums` holds positions in `members`."""

    members: list[SeriesResult]
    sums: tuple[tuple[int, tuple[int, ...]], ...]
    bounds: list[Bounds]

    def reconcile_folds(self) -> Reconciler | None:
        """Reconcile each fold by its own weights, and give the last one's reconciler."""
        reconciler = None
        for fold in range(len(self.members[0].folds)):
            forecasts = [member.folds[fold] for member in self.members]
            reconciler = self._reconciler_of(forecasts)
            for member, forecast in zip(self.members, reconciler.apply(forecasts), strict=True):
                member.folds[fold] = forecast
        return reconciler

    def reconcile_future(self) -> Reconciler | None:
        """Reconcile the future with its totals and scenarios, and give its reconciler."""
        futures = [member.future for member in self.members if member.future]
        if not futures:
            # Fits that are kept to be saved need a reconciler all the same.
            residuals = [member.final.residuals for member in self.members if member.final]
            return self._reconciler(residuals, held_out=0) if residuals else None

        reconciler = self._reconciler_of(futures)
        moved = zip(self.members, reconciler.apply(futures), strict=True)
        for position, (member, future) in enumerate(moved):
            member.future = future
            if member.totals:
                lower, upper = reconciler.lower[position], reconciler.upper[position]
                member.totals = member.totals.following(future.values, lower, upper)
        self._reconcile_scenarios(futures, reconciler)
        return reconciler

    def reconciler_of_fitted_values(self) -> Reconciler:
        residuals = [member.series.values - member.fitted for member in self.members]
        return self._reconciler(residuals, held_out=0)

    def reconcile_fitted_values(self, reconciler: Reconciler) -> None:
        """Reconcile the periods that all the members have."""
        shared = min(len(member.fitted) for member in self.members)
        fitted = np.array([member.fitted[-shared:] for member in self.members])
        # One outlying value would spoil those of all the other series in its period.
        usable = np.ones(shared, dtype=bool)
        for member, values in zip(self.members, fitted, strict=True):
            actual = member.series.values[: len(member.fitted)]
            usable &= ~_is_outlying(actual[-shared:] - values, actual)
        fitted[:, usable] = reconciler.move(fitted[:, usable])
        for member, values in zip(self.members, fitted, strict=True):
            member.fitted = np.concatenate([member.fitted[:-shared], values])

    def reconcile_draws(self, reconciler: Reconciler) -> None:
        draws = [member.draws for member in self.members if member.draws is not None]
        if not draws:
            return
        table = np.reshape(draws, (len(self.members), -1))
        # A draw on which one series failed cannot be reconciled, so it counts for none.
        table[:, np.isnan(table).any(axis=0)] = np.nan
        for member, values in zip(self.members, reconciler.move(table), strict=True):
            member.draws = values.reshape(draws[0].shape)

    def drop_outdated_warnings(self, reconciler: Reconciler) -> None:
        """Take back the warning of a negative forecast, where reconciling has lifted it."""
        for member, lower in zip(self.members, reconciler.lower, strict=True):
            is_negative = any(forecast.values.min() < 0 for forecast in member.ahead.values())
            if lower >= 0 and not is_negative:
                member.warnings = [
                    note for note in member.warnings if kind_of(note) != "negative_forecast"
                ]

    def _reconcile_scenarios(self, futures: Sequence[Forecast], reconciler: Reconciler) -> None:
        names = dict.fromkeys(name for member in self.members for name in member.scenarios)
        for name in names:
            # A fallback that takes no drivers enters every scenario with its one forecast.
            forecasts = [
                member.scenarios.get(name, future)
                for member, future in zip(self.members, futures, strict=True)
            ]
            for member, forecast in zip(self.members, reconciler.apply(forecasts), strict=True):
                member.scenarios[name] = forecast

    def _reconciler_of(self, forecasts: Sequence[Forecast]) -> Reconciler:
        held_out = len(self.members[0].series.values) - forecasts[0].split.origin
        return self._reconciler([forecast.residuals for forecast in forecasts], held_out)

    def _reconciler(self, residuals: Sequence[Array | None], held_out: int) -> Reconciler:
        """The reconciler for the origin that lies `held_out` points before the end."""
        panel = [member.series for member in self.members]
        known = [observed(series)[: len(series.values) - held_out] for series in panel]
        ranges = [_range(values, bounds) for values, bounds in zip(known, self.bounds, strict=True)]
        lower, upper = np.transpose(ranges)
        return Reconciler(
            rows=tuple(range(len(panel))),
            sums=self.sums,
            errors=_latest_errors(known, residuals, panel[0].season),
            lower=lower,
            upper=upper,
        )


def _range(known: Array, bounds: Bounds) -> tuple[float, float]:
    """A series that has never been negative stays so, unless the user's bounds say otherwise."""
    natural_floor = -np.inf if (known < 0).any() else 0.0
    lower = natural_floor if bounds.lower is None else bounds.lower
    upper = np.inf if bounds.upper is None else bounds.upper
    return lower, upper


def _latest_errors(known: Sequence[Array], residuals: Sequence[Array | None], season: int) -> Array:
    """The errors up to the origin, a row a series. Outlying ones and those of gaps are NaN."""
    count = min(max(_FEWEST_ERRORS, 2 * season), _MOST_ERRORS)
    errors = np.full((len(known), count), np.nan)
    for row, (values, own) in enumerate(zip(known, residuals, strict=True)):
        assert own is not None, "the plan must keep residuals"
        latest = own[-count:]
        left_out = np.isnan(values[-len(latest) :]) | _is_outlying(latest, values)
        errors[row, -len(latest) :] = np.where(left_out, np.nan, latest)
    return errors


def _is_outlying(errors: Array, values: Array) -> NDArray[np.bool_]:
    """Which errors exceed the series' whole range, as a model's may while it starts up."""
    extent = np.nanmax(values) - np.nanmin(values)
    return np.abs(errors) > (np.inf if extent == 0 else extent)
