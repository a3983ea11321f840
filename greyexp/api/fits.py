"""The work behind the methods of `Model` and `Fit` that need periods, intervals or plots."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from greyexp.api import display, indexes, tables
from greyexp.api.labels import Labels
from greyexp.data import categories
from greyexp.data.config import DatasetConfig
from greyexp.data.series import Dataset, Series
from greyexp.errors import ConfigError, GreyexpError, PointError
from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.forecasting import Forecast, SeriesResult
from greyexp.evaluation.intervals.calibration import Intervals
from greyexp.evaluation.intervals.uncertainty import IntervalForecast, Uncertainty
from greyexp.evaluation.leak_guard import training_sample
from greyexp.evaluation.protocols import NoEvaluation, Split, default_horizon
from greyexp.evaluation.scoring import score
from greyexp.models.base.evidence import Table
from greyexp.models.base.fit import (
    Fit,
    Provenance,
    checked_horizon,
    provenance_of,
    remarks_on_forecast,
    remember,
)
from greyexp.models.base.gaps import fit_around_gaps
from greyexp.models.base.model import Model, Outcome, checked_drivers, checked_season
from greyexp.models.base.sample import Sample, as_values
from greyexp.models.base.tuning import Tuning
from greyexp.notes import Note
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each, unwrap
from greyexp.report.progress_display import progress_bars
from greyexp.report.text import count, metric_label
from greyexp.runtime import notices
from greyexp.runtime.advice import in_python_words

Case = tuple[Sample, Labels | None]
_SUMMARY_METRICS = ("mape", "smape", "mase", "mae", "rmse")


def fit_one(
    model: Model, data: pd.Series | pd.DataFrame, season: int | None, drivers: Any, tuning: Tuning
) -> Fit:
    with in_python_words("fit"):
        return unwrap(_fit_cases(model, [_case(data, season, drivers)], tuning)[0])


def fit_many(model: Model, data: Any, season: int | None, tuning: Tuning) -> list[Outcome]:
    if not isinstance(data, pd.DataFrame):
        return _fit_cases(model, each(lambda series: _case(series, season, None), data), tuning)
    with in_python_words("fit"):
        data = indexes.with_plain_index(data)
        dataset = _read(data, season, every_column=True)
    cases: dict[str, Case | GreyexpError] = {
        series.name: _case_of(series, data) for series in dataset.series
    }
    if not dataset.failures:
        return _fit_cases(model, list(cases.values()), tuning)
    cases |= {name: GreyexpError(f"{name}: ", cause) for name, cause in dataset.failures}
    return _fit_cases(model, [cases[name] for name in _in_frame_order(list(cases), data)], tuning)


def forecast_frame(fit: Fit, horizon: int, levels: Sequence[float]) -> pd.DataFrame:
    prediction, ordered_levels = _predict(fit, horizon, levels)
    columns = {"forecast": prediction.values}
    for position, level in enumerate(ordered_levels):
        for side, name in enumerate(("lo", "hi")):
            unknown = np.full(horizon, np.nan)
            columns[f"{name}_{level:g}"] = (
                unknown if prediction.bounds is None else prediction.bounds[position, side]
            )
    periods = (_labels(fit) or Labels(None)).future(len(fit.fitted), horizon)
    return pd.DataFrame(columns, index=periods.rename("period"))


def paths(fit: Fit, horizon: int, count: int, seed: int) -> Array:
    with progress_bars():
        return _uncertainty(fit, Intervals()).paths(fit, horizon, count, seed)


def summary(fit: Fit) -> display.Summary:
    result, evidence = _as_result(fit, None), fit.evidence()
    series, calendar = result.series, result.series.calendar
    score([result], NoEvaluation(), ())
    periods = calendar.labels(len(series.values))
    facts = [
        f"{count(len(periods), 'point')}{f' of {fit.series_name}' if fit.series_name else ''}",
        *([calendar.frequency, f"{periods[0]} to {periods[-1]}"] if calendar.is_dated else []),
        *([f"season {series.season}"] if series.season > 1 else []),
    ]
    errors = Table(
        "errors",
        "Errors of fit, which are usually smaller than those of forecasts",
        tuple(map(metric_label, _SUMMARY_METRICS)),
        (tuple(result.metrics[f"train.{name}"] for name in _SUMMARY_METRICS),),
    )
    marks = [f"{mark.kind.capitalize()} at {periods[mark.position]}." for mark in evidence.marks]
    return display.Summary.of(
        f"{result.model} fitted to {', '.join(facts)}",
        [
            f"Fitted equation: {evidence.equation.text}" if evidence.equation else None,
            display.params_table(fit.params),
            errors,
            *(table for table in evidence.tables if table.on_screen),
            *display.notes([*fit.warnings, *evidence.warnings, *marks]),
        ],
    )


def plot(fit: Fit, horizon: int | None, levels: Sequence[float], ax: Any) -> Any:
    from greyexp.api.plots import draw_results

    length = len(fit.fitted)
    steps = default_horizon(fit.sample.season) if horizon is None else checked_horizon(horizon)
    prediction, ordered_levels = _predict(fit, steps, levels if steps else ())
    naive = np.full(steps, fit.sample.y[-1])
    future = Forecast(Split(0, length, length + steps), prediction.values, naive, prediction.bounds)
    result = _as_result(fit, future if steps else None)
    result.marks = result.evidence.marks
    return draw_results([result], ordered_levels, "", ax)


def _read(
    data: pd.Series | pd.DataFrame, season: int | None, every_column: bool = False, **keys: Any
) -> Dataset:
    length = None if season is None else checked_season(season)
    config = DatasetConfig(source="memory", name=tables.name_of(data), season=length, **keys)
    dataset = tables.dataset_of(data, config, every_column)
    notices.warn_each(dataset.notes, "fit")
    return dataset


def _case(data: Any, season: int | None, drivers: Any) -> Case:
    """One series as a sample, and its labels if it has any."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        return _undated_sample(data, season, drivers), None
    data = indexes.with_plain_index(data)
    if isinstance(data, pd.DataFrame):
        return _dated_case(data, season, drivers)
    if not indexes.has_dated_level(data.index):
        return _undated_sample(data, season, drivers), Labels.of(data, _given_name(data), None)
    try:
        return _dated_case(data, season, drivers)
    except GreyexpError as error:
        if error.kind == "unmatched_drivers" or (
            error.kind == "many_series" and _is_a_panel(data.index)
        ):
            raise
        return _case_without_a_calendar(data, season, drivers, error)


def _undated_sample(values: Any, season: int | None, drivers: Any) -> Sample:
    return _with_drivers(Sample(as_values(values), checked_season(season)), drivers)


def _with_drivers(sample: Sample, drivers: Any) -> Sample:
    """The drivers' rows are taken in their order. In a pandas object, words are categories."""
    if isinstance(drivers, pd.Series | pd.DataFrame):
        columns: dict[str, Any] = {}
        for name, (_, column) in zip(
            _driver_names(drivers), pd.DataFrame(drivers).items(), strict=True
        ):
            cells = [] if pd.api.types.is_numeric_dtype(column) else indexes.cells(column)
            columns |= (
                categories.indicators(name, cells)
                if categories.holds_words(cells)
                else {name: column}
            )
        drivers, sample.driver_names = np.column_stack(list(columns.values())), tuple(columns)
    sample.drivers = None if drivers is None else checked_drivers(drivers, len(sample.y))
    return sample


def _driver_names(drivers: pd.Series | pd.DataFrame) -> list[str]:
    """Their own names where those are words that tell them apart, and else their numbers."""
    names = list(pd.DataFrame(drivers).columns)
    are_words = all(isinstance(name, str) for name in names)
    if are_words and len(set(names)) == len(names):
        return names
    return [f"driver {number}" for number in range(1, len(names) + 1)]


def _is_a_panel(index: pd.Index) -> bool:
    """(id, date) and (date, id) hold several series. (year, week) is one, whose periods we cannot tell."""
    first, last = index.get_level_values(0), index.get_level_values(-1)
    is_stacked = isinstance(
        first, pd.DatetimeIndex | pd.PeriodIndex
    ) and not pd.api.types.is_numeric_dtype(last)
    return is_stacked or indexes.is_dated(last) or not first.is_monotonic_increasing


def _case_without_a_calendar(
    series: pd.Series, season: int | None, drivers: Any, error: GreyexpError
) -> Case:
    """Numbers whose periods follow no calendar are fitted one after the other, as those of an array are."""
    if not np.isfinite(
        pd.to_numeric(series, errors="coerce").to_numpy(float, na_value=np.nan)
    ).all():
        raise error
    is_sortable = isinstance(
        series.index, pd.DatetimeIndex | pd.PeriodIndex
    ) or indexes.is_named_for_time(series.index.name)
    if (
        drivers is None
        and is_sortable
        and series.index.is_unique
        and not isinstance(series.index[0], str)
    ):
        series = series.sort_index()
    sample = _undated_sample(series, season, drivers)
    lead = "The values were fitted one after the other, without their periods, so the index gave no season. "
    notices.warn(Note(lead, error, kind="no_calendar"), "fit")
    return sample, Labels(_given_name(series))


def _dated_case(data: pd.Series | pd.DataFrame, season: int | None, drivers: Any) -> Case:
    is_series = isinstance(data, pd.Series)
    if is_series and _share_a_calendar(data, drivers):
        joined = pd.concat([data, drivers], axis=1)
        # Names of our own keep a driver called `year` or `month` from being taken for the periods.
        plain = [f"driver {number}" for number in range(1, joined.shape[1])]
        dataset = _read(
            joined.set_axis(["value", *plain], axis=1), season, value="value", drivers=tuple(plain)
        )
        sample, labels = _case_of(dataset.series[0], data)
        own = dict(zip(plain, _driver_names(drivers), strict=True))
        parts = [name.partition("=") for name in sample.driver_names]
        sample.driver_names = tuple(own[name] + equals + word for name, equals, word in parts)
        return sample, labels
    dataset = _read(data, season)
    if (found := len(dataset.series) + len(dataset.failures)) > 1:
        raise GreyexpError(
            f"fit takes one series, and this {type(data).__name__} holds {found:,}. "
            "Pick one, or use model.fit_many(data) or greyexp.run(data, model).",
            kind="many_series",
        )
    sample, labels = _case_of(dataset.series[0], data)
    if drivers is not None:
        if not (
            is_series and np.array_equal(sample.y, data.to_numpy(dtype=float, na_value=np.nan))
        ):
            raise GreyexpError(
                "the drivers' rows cannot be matched with the series, which was sorted or trimmed by its "
                "periods. Give a Series, and drivers with the same kind of index.",
                kind="unmatched_drivers",
            )
        _with_drivers(sample, drivers)
    return sample, labels


def _share_a_calendar(series: pd.Series, drivers: Any) -> bool:
    is_labelled = isinstance(drivers, pd.Series | pd.DataFrame) and indexes.is_dated(drivers.index)
    if not is_labelled or not (series.index.is_unique and drivers.index.is_unique):
        return False
    return bool(
        series.index.dtype == drivers.index.dtype and series.index.isin(drivers.index).any()
    )


def _given_name(series: pd.Series) -> str | None:
    return None if series.name is None else str(series.name)


def _case_of(series: Series, data: pd.Series | pd.DataFrame) -> Case:
    length = len(series.values)
    name = _given_name(data) if isinstance(data, pd.Series) else series.name
    return training_sample(series, Split(0, length, length), series.drivers), Labels.of(
        data, name, series
    )


def _in_frame_order(names: list[str], frame: pd.DataFrame) -> list[str]:
    """The names in the order in which the frame first mentions them."""
    cells = [
        *frame.columns,
        *frame.index.to_frame().to_numpy().ravel("F"),
        *frame.to_numpy().ravel("F"),
    ]
    places = {text: place for place, text in enumerate(dict.fromkeys(map(str, cells)))}
    return sorted(
        names, key=lambda name: [places.get(label, len(places)) for label in name.split(" / ")]
    )


def _fit_cases(model: Model, cases: Sequence[Case | GreyexpError], tuning: Tuning) -> list[Outcome]:
    with progress_bars():
        outcomes = fit_around_gaps(model, each(lambda case: case[0], cases), tuning)
    for position, (case, outcome) in enumerate(zip(cases, outcomes, strict=True)):
        labels = None if isinstance(case, GreyexpError) else case[1]
        remember(outcome, Provenance(model, tuning, labels))
        if isinstance(outcome, PointError) and labels and labels.series:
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
    notices.warn_each([*remarks_on_forecast(fit, prediction.values), *prediction.notes], "fit")
    return prediction, intervals.levels


def _uncertainty(fit: Fit, intervals: Intervals) -> Uncertainty:
    """The fit keeps it, so that the model is refitted once."""
    known: dict[tuple[float, ...], Uncertainty] = vars(fit).setdefault("_uncertainties", {})
    if intervals.levels not in known:
        provenance = provenance_of(fit)
        known[intervals.levels] = (
            intervals.uncertainty(provenance.model, fit, provenance.tuning, Bounds())
            if provenance
            else Uncertainty(levels=intervals.levels)
        )
    return known[intervals.levels]


def _as_result(fit: Fit, future: Forecast | None) -> SeriesResult:
    """The fit as a job would hold it, for the code that scores and draws those."""
    labels, provenance = _labels(fit), provenance_of(fit)
    if labels and labels.series:
        series = labels.series
    else:
        config = DatasetConfig(
            source="memory", name=fit.series_name or "series", season=fit.sample.season
        )
        (series,) = tables.dataset_of(fit.sample.y, config).series
    return SeriesResult(
        series=series,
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
