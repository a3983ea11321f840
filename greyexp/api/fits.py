"""The work behind the methods of `Model` and `Fit` that need periods, intervals or plots.

Those methods describe the arguments, and call the functions here through `models/base/bridge.py`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from greyexp.api import display, tables
from greyexp.api.labels import Labels
from greyexp.api.samples import LabelledSample, labelled_sample, samples_in_frame
from greyexp.data.config import DatasetConfig
from greyexp.data.series import Series
from greyexp.errors import ConfigError, GreyexpError, PointError
from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.intervals.calibration import Intervals
from greyexp.evaluation.intervals.uncertainty import IntervalForecast, Uncertainty
from greyexp.evaluation.protocols import NoEvaluation, Split, default_horizon
from greyexp.evaluation.results import Forecast, SeriesResult
from greyexp.evaluation.scoring import score
from greyexp.models.base.evidence import Table
from greyexp.models.base.fit import Fit, checked_horizon, prepare_for_user
from greyexp.models.base.forecast_warnings import forecast_warnings
from greyexp.models.base.gaps import fit_around_gaps
from greyexp.models.base.model import Model, Outcome
from greyexp.models.base.provenance import Provenance, provenance_of
from greyexp.models.base.tuning import Tuning
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each, unwrap
from greyexp.report.progress_display import progress_bars
from greyexp.report.text import USUAL_METRICS, count, metric_label
from greyexp.runtime import notices
from greyexp.runtime.advice import in_python_words


def fit_one(
    model: Model, data: pd.Series | pd.DataFrame, season: int | None, drivers: Any, tuning: Tuning
) -> Fit:
    """`Model.fit`, where the series or its drivers are pandas objects."""
    with in_python_words("fit"):
        (outcome,) = _fit_all(model, [labelled_sample(data, season, drivers)], tuning)
        return unwrap(outcome)


def fit_many(model: Model, data: Any, season: int | None, tuning: Tuning) -> list[Outcome]:
    """`Model.fit_many`, for a DataFrame or for a list with pandas objects in it."""
    if isinstance(data, pd.DataFrame):
        with in_python_words("fit"):
            inputs = samples_in_frame(data, season)
    else:
        inputs = each(lambda series: labelled_sample(series, season, None), data)
    return _fit_all(model, inputs, tuning)


def forecast_frame(fit: Fit, horizon: int, levels: Sequence[float]) -> pd.DataFrame:
    """`Fit.forecast_frame`. Bounds that cannot be given are NaN."""
    prediction, ordered_levels = _predict(fit, horizon, levels)
    bounds = prediction.bounds
    if bounds is None:
        bounds = np.full((len(ordered_levels), 2, horizon), np.nan)
    columns = {"forecast": prediction.values}
    for level, (lower, upper) in zip(ordered_levels, bounds, strict=True):
        columns[f"lo_{level:g}"] = lower
        columns[f"hi_{level:g}"] = upper
    labels = _labels(fit) or Labels(name=None)
    periods = labels.future(len(fit.fitted), horizon)
    return pd.DataFrame(columns, index=periods.rename("period"))


def paths(fit: Fit, horizon: int, count: int, seed: int) -> Array:
    """`Fit.paths`."""
    with progress_bars():
        return _uncertainty(fit, Intervals()).paths(fit, horizon, count, seed)


def summary(fit: Fit) -> display.Summary:
    """`Fit.summary`."""
    result = _as_result(fit, future=None)
    score([result], NoEvaluation(), ())  # fills in `result.metrics`
    evidence = fit.evidence()
    periods = result.series.calendar.labels(len(result.series.values))
    errors = Table(
        "errors",
        "Errors of fit, which are usually smaller than those of forecasts",
        tuple(map(metric_label, USUAL_METRICS)),
        (tuple(result.metrics[f"train.{name}"] for name in USUAL_METRICS),),
    )
    marks = [f"{mark.kind.capitalize()} at {periods[mark.position]}." for mark in evidence.marks]
    blocks = [
        f"Fitted equation: {evidence.equation.text}" if evidence.equation else None,
        display.params_table(fit.params),
        errors,
        *(table for table in evidence.tables if table.on_screen),
        *display.notes([*fit.warnings, *evidence.warnings, *marks]),
    ]
    title = f"{result.model} fitted to {_described(result.series, fit.series_name)}"
    return display.Summary.of(title, blocks)


def plot(fit: Fit, horizon: int | None, levels: Sequence[float], ax: Any) -> Any:
    """`Fit.plot`."""
    from greyexp.api.plots import draw_results

    steps = default_horizon(fit.sample.season) if horizon is None else checked_horizon(horizon)
    prediction, ordered_levels = _predict(fit, steps, levels if steps else ())
    future = None
    if steps:
        length = len(fit.fitted)
        split = Split(0, length, length + steps)
        naive = np.full(steps, fit.sample.y[-1])
        future = Forecast(split, prediction.values, naive, prediction.bounds)
    result = _as_result(fit, future)
    result.marks = result.evidence.marks
    return draw_results([result], ordered_levels, unit="", ax=ax)


def _fit_all(
    model: Model, inputs: Sequence[LabelledSample | GreyexpError], tuning: Tuning
) -> list[Outcome]:
    with progress_bars():
        outcomes = fit_around_gaps(model, each(lambda given: given.sample, inputs), tuning)
    for position, (given, outcome) in enumerate(zip(inputs, outcomes, strict=True)):
        labels = None if isinstance(given, GreyexpError) else given.labels
        prepare_for_user(outcome, Provenance(model, tuning, labels))
        if isinstance(outcome, PointError) and labels and labels.series:
            # Name the period, in place of the point's number.
            outcomes[position] = GreyexpError(outcome.located(labels.series.calendar.place))
    return outcomes


def _labels(fit: Fit) -> Labels | None:
    provenance = provenance_of(fit)
    return provenance.labels if provenance else None


def _predict(
    fit: Fit, horizon: int, levels: Sequence[float]
) -> tuple[IntervalForecast, tuple[float, ...]]:
    """The forecasts with their intervals, and the levels in the order of those."""
    try:
        intervals = Intervals(levels=() if levels is None else tuple(np.ravel(levels).tolist()))
    except ConfigError as error:
        raise GreyexpError(f"{error} Give percentages, such as levels=(80, 95).") from None
    with progress_bars():
        prediction = _uncertainty(fit, intervals).predict(fit, horizon)
    warnings = forecast_warnings(fit.sample, provenance_of(fit), prediction.values)
    notices.warn_each([*warnings, *prediction.notes], "fit")
    return prediction, intervals.levels


def _uncertainty(fit: Fit, intervals: Intervals) -> Uncertainty:
    """What gives a fit's intervals. The fit keeps it, so that the model is refitted only once."""
    known: dict[tuple[float, ...], Uncertainty] = fit._uncertainties
    if intervals.levels not in known:
        provenance = provenance_of(fit)
        if provenance:
            made = intervals.uncertainty(provenance.model, fit, provenance.tuning, Bounds())
        else:
            made = Uncertainty(levels=intervals.levels)  # there is no model to refit
        known[intervals.levels] = made
    return known[intervals.levels]


def _as_result(fit: Fit, future: Forecast | None) -> SeriesResult:
    """The fit as a job would hold it, for the code that scores and draws those."""
    provenance = provenance_of(fit)
    return SeriesResult(
        series=_series(fit),
        model=provenance.model.name if provenance else type(fit).__name__,
        fitted=fit.fitted,
        folds=[],
        future=future,
        params=dict(fit.params),
        refit_params={},
        convergence=fit.convergence,
        evidence=fit.evidence(),
        warnings=[],
        final=None,
    )


def _series(fit: Fit) -> Series:
    """The dated series that was fitted, or else its values with numbered points."""
    labels = _labels(fit)
    if labels and labels.series:
        return labels.series
    name = fit.series_name or "series"
    config = DatasetConfig(source="memory", name=name, season=fit.sample.season)
    (series,) = tables.dataset_of(fit.sample.y, config).series
    return series


def _described(series: Series, name: str | None) -> str:
    """Such as "24 points of sales, monthly, 2023-01 to 2024-12, season 12"."""
    periods = series.calendar.labels(len(series.values))
    text = count(len(periods), "point")
    if name:
        text += f" of {name}"
    if series.calendar.is_dated:
        text += f", {series.calendar.frequency}, {periods[0]} to {periods[-1]}"
    if series.season > 1:
        text += f", season {series.season}"
    return text
