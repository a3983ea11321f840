"""Every metric for every segment of a batch of results.

A segment is a set of points with their forecasts, and gives a metric's key its first part:

    train                   the fitted values
    test                    the held-out points of all the folds
    test_3                  the first three of each fold, for `evaluation.horizons=[3]`
    naive, seasonal_naive   the baselines on the held-out points
    noise, noise_sd         the mean and the deviation over the draws of `evaluation=noise`

For speed, series of one shape are scored together. A segment of theirs is one "table": an array
shaped (rows, points, series), whose rows the constants below name.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from greyexp.data.series import Series, observed
from greyexp.evaluation.protocols import Evaluation, Split
from greyexp.evaluation.results import Forecast, SeriesResult, listed
from greyexp.numerics.arrays import Array, positions_by
from greyexp.numerics.metrics import METRICS, Errors, interval_metrics, lewis_grade, mase_scale

# The rows of a table. From _FIRST_END on, they hold the lower and the upper end of each interval.
_ACTUAL, _FORECAST, _PREVIOUS_ACTUAL, _MASE_SCALE, _FIRST_END = range(5)

_BASELINES = ("naive", "seasonal_naive")  # segments, and the fields of `Forecast` that they score
_NOT_FOR_BASELINES = ("squared_correlation", "model_error")
_ROUNDING = 1e-13  # a relative error up to this counts as none
# A metric that is undefined for the same reason as another is named together with that one.
_SAME_CAUSE = {"theil_u": "mape", "smape": "mape", "squared_correlation": "r2"}


def score(results: Sequence[SeriesResult], evaluation: Evaluation, levels: Sequence[float]) -> None:
    """Fill in each result's metrics, and warn of those that are undefined.

    `levels` are those of the results' intervals, in percent.
    """
    with np.errstate(all="ignore"):
        for group in positions_by(results, _shape_of):
            _score_alike([results[position] for position in group], evaluation, levels)
        for result in results:
            if result.draws is not None:
                _score_draws(result, result.draws, evaluation)


def backtest_errors(
    results: Sequence[SeriesResult], evaluation: Evaluation, unit: str
) -> list[list[float]]:
    """The mean errors of all the results, by the `unit` "step" or "fold".

    Each row holds the number of a step or a fold, the MAE of the model and of naive, and the MASE
    of the model and of naive.
    """
    errors: dict[int, list[Array]] = {}
    with np.errstate(all="ignore"):
        for result in results:
            for fold, by_step in enumerate(_errors_of_folds(result, evaluation), 1):
                for step, row in enumerate(by_step, 1):
                    if not np.isnan(row[0]):
                        errors.setdefault(step if unit == "step" else fold, []).append(row)
    return [[number, *np.mean(errors[number], axis=0).tolist()] for number in sorted(errors)]


def _errors_of_folds(result: SeriesResult, evaluation: Evaluation) -> list[Array]:
    """For each fold a row a step: the model's and naive's absolute errors, and then both scaled."""
    actual = observed(result.series)
    tables = []
    for fold in result.folds:
        start, origin, stop = fold.split
        absolute = np.abs(actual[origin:stop] - [fold.values, fold.naive])
        scaled = absolute / _mase_scales([result.series], start, origin, evaluation)
        tables.append(np.concatenate([absolute, scaled]).T)
    return tables


def _shape_of(result: SeriesResult) -> tuple[object, ...]:
    """Results that agree in this fit into the same tables."""
    folds = [
        (fold.split, fold.bounds is None, fold.seasonal_naive is None) for fold in result.folds
    ]
    return len(result.series.values), result.series.season, len(result.fitted), *folds


def _score_alike(
    results: Sequence[SeriesResult], evaluation: Evaluation, levels: Sequence[float]
) -> None:
    columns = _metric_columns(_Tables(results, evaluation).by_segment(), levels)
    rows = zip(*columns.values(), strict=True)
    for result, row in zip(results, rows, strict=True):
        result.metrics.update(zip(columns, row, strict=True))
        if result.folds:
            result.warnings += _notes_on_unscored(result, evaluation)
        if None in row:
            note = _note_on_undefined(result.metrics)
            if note:
                result.warnings.append(note)


def _metric_columns(tables: Mapping[str, Array], levels: Sequence[float]) -> dict[str, list[Any]]:
    """For each key, such as "test.mape", the value of each series."""
    measured = {segment: _measure(table, segment, levels) for segment, table in tables.items()}
    columns: dict[str, list[Any]] = {}
    grades: dict[str, list[Any]] = {}
    for segment, metrics in measured.items():
        if segment not in _BASELINES:
            metrics["model_error"] = np.maximum(metrics["mape"], measured["train"]["mape"])
            grades[f"{segment}.lewis_grade"] = [
                None if mape is None else lewis_grade(mape) for mape in _plain(metrics["mape"])
            ]
        for name, values in metrics.items():
            columns[f"{segment}.{name}"] = _plain(values)
    return columns | grades


def _score_draws(result: SeriesResult, draws: Array, evaluation: Evaluation) -> None:
    """Score each draw against the true values, and sum the draws up as `noise` and `noise_sd`."""
    test = _Tables([result], evaluation).by_segment()["test"]
    # The draws take the place of the series in the table.
    table = np.repeat(test[:_FIRST_END], draws.shape[1], axis=2)
    table[_FORECAST] = draws
    result.draw_metrics = _measure(table, "noise", levels=())
    del result.draw_metrics["model_error"]  # it needs each draw's training error

    succeeded = ~np.isnan(draws).any(axis=0)
    for name, values in result.draw_metrics.items():
        mean = deviation = None
        if succeeded.sum() > 1:
            kept = values[succeeded]
            mean, deviation = _plain(np.array([kept.mean(), kept.std(ddof=1)]))
        result.metrics[f"noise.{name}"] = mean
        result.metrics[f"noise_sd.{name}"] = deviation


class _Tables:
    """Builds the tables of results that have the same shape."""

    def __init__(self, results: Sequence[SeriesResult], evaluation: Evaluation) -> None:
        self._results = results
        self._evaluation = evaluation
        self._batch = [result.series for result in results]
        self._actual = np.array([observed(series) for series in self._batch]).T
        self._previous = np.full_like(self._actual, np.nan)
        self._previous[1:] = self._actual[:-1]

    def by_segment(self) -> dict[str, Array]:
        tables = {"train": self._train()}
        folds = self._results[0].folds
        if not folds:
            return tables

        # For each fold, its forecast of each series.
        by_fold = list(zip(*(result.folds for result in self._results), strict=True))
        tests = [self._fold(forecasts, "values") for forecasts in by_fold]
        if all(fold.bounds is not None for fold in folds):
            for number, forecasts in enumerate(by_fold):
                tests[number] = np.concatenate([tests[number], _interval_rows(forecasts)])
        tables["test"] = np.concatenate(tests, axis=1)

        for baseline in _BASELINES:
            if all(getattr(fold, baseline) is not None for fold in folds):
                of_baseline = [self._fold(forecasts, baseline) for forecasts in by_fold]
                tables[baseline] = np.concatenate(of_baseline, axis=1)
        for horizon in self._evaluation.horizons:
            if horizon <= len(folds[0].values):
                first_steps = [test[:, :horizon] for test in tests]
                tables[f"test_{horizon}"] = np.concatenate(first_steps, axis=1)
        return tables

    def _train(self) -> Array:
        first = self._results[0]
        start = first.folds[-1].split.start if first.folds else 0
        origin = len(first.fitted)
        points = slice(start + self._evaluation.skip, origin)
        fitted = np.array([result.fitted for result in self._results]).T
        return self._table(Split(start, origin, origin), points, fitted[points])

    def _fold(self, forecasts: Sequence[Forecast], field: str) -> Array:
        split = forecasts[0].split
        values = np.array([getattr(forecast, field) for forecast in forecasts]).T
        return self._table(split, slice(split.origin, split.stop), values)

    def _table(self, split: Split, points: slice, forecasts: Array) -> Array:
        scales = _mase_scales(self._batch, split.start, split.origin, self._evaluation)
        scales = np.broadcast_to(scales, forecasts.shape)
        return np.array([self._actual[points], forecasts, self._previous[points], scales])


def _interval_rows(forecasts: Sequence[Forecast]) -> Array:
    """The ends of the intervals, shaped (ends, steps, series)."""
    bounds = np.array([forecast.bounds for forecast in forecasts])
    return bounds.reshape(len(forecasts), -1, bounds.shape[-1]).transpose(1, 2, 0)


def _mase_scales(batch: Sequence[Series], start: int, origin: int, evaluation: Evaluation) -> Array:
    training = np.array([observed(series)[start:origin] for series in batch])
    return mase_scale(training.T, evaluation.mase_lag or batch[0].season)


def _measure(table: Array, segment: str, levels: Sequence[float]) -> dict[str, Array]:
    """Each metric of each series, over the points that have both an actual value and a forecast."""
    is_scored = ~np.isnan(table[_ACTUAL] + table[_FORECAST]).T  # (series, points)
    measured: dict[str, Array] = {}
    # Series that lack the same points are measured together.
    for group in positions_by(is_scored, np.ndarray.tobytes):
        points = is_scored[group[0]]
        complete = table[:, points][:, :, group]
        if not points.any():  # one unknown point then makes every metric undefined
            complete = np.full((len(table), 1, len(group)), np.nan)
        for name, values in _metrics(complete, segment, levels).items():
            measured.setdefault(name, np.empty(len(is_scored)))[group] = values
    return measured


def _metrics(table: Array, segment: str, levels: Sequence[float]) -> dict[str, Array]:
    actual, forecast = table[_ACTUAL], table[_FORECAST]
    # A forecast that is off by rounding alone must tie with one that is exact.
    is_exact = np.abs(forecast - actual) <= _ROUNDING * np.abs(actual)
    forecast = np.where(is_exact, actual, forecast)
    errors = Errors(actual, forecast, table[_PREVIOUS_ACTUAL], table[_MASE_SCALE])

    left_out = _NOT_FOR_BASELINES if segment in _BASELINES else ()
    values = {
        name: metric.compute(errors) for name, metric in METRICS.items() if name not in left_out
    }
    ends = table[_FIRST_END:]  # empty for a segment without intervals
    for level, lower, upper in zip(levels, ends[0::2], ends[1::2], strict=False):
        for name, value in interval_metrics(errors, lower, upper, level).items():
            values[f"{name}_{level:g}"] = value
    return values


def _plain(values: Array) -> list[Any]:
    """Python's floats, with None for an undefined value."""
    finite = np.isfinite(values)
    if finite.all():
        return values.tolist()
    plain = values.astype(object)
    plain[~finite] = None
    return plain.tolist()


def _notes_on_unscored(result: SeriesResult, evaluation: Evaluation) -> list[str]:
    first_test, filled = result.folds[0], result.series.filled
    notes = []
    if filled is not None and filled[first_test.split.origin :].any():
        notes.append(
            "Filled or excluded periods among the held-out points have no actual value "
            "and are not scored."
        )
    for horizon in evaluation.horizons:
        if horizon > len(first_test.values):
            notes.append(
                f"evaluation.horizons: {horizon} is past the test size and was not scored."
            )
    return notes


def _note_on_undefined(metrics: Mapping[str, float | None]) -> str | None:
    """One note that says which metrics are None, and why."""
    undefined: list[str] = []
    empty_segments = []
    for key, value in metrics.items():
        segment, name = key.split(".", 1)
        if value is not None or name == "model_error":
            continue
        if metrics[f"{segment}.mae"] is None:
            empty_segments.append(segment)
        elif name in METRICS and name not in undefined:
            undefined.append(name)
    if undefined == ["squared_correlation"] and not empty_segments:
        return None  # every flat forecast has no correlation, which is not worth a note

    nouns_by_cause: dict[str, list[str]] = {}
    for name in undefined:
        leader = _SAME_CAUSE[name] if _SAME_CAUSE.get(name) in undefined else name
        nouns_by_cause.setdefault(METRICS[leader].undefined, []).append(METRICS[name].noun)
    parts = [f"{listed(nouns)}, because {cause}" for cause, nouns in nouns_by_cause.items()]
    if empty_segments:
        parts.append(f"all {empty_segments[0]} errors, because no point has a prediction to score")
    if not parts:
        parts.append("some errors, because they overflow")
    return f"Undefined, and so null: {'; '.join(parts)}."
