"""Every metric for every segment of a batch of results. Series of one shape are scored as one array."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from greyexp.data.series import Series
from greyexp.evaluation.forecasting import Forecast, SeriesResult
from greyexp.evaluation.forecasting import observed as observed
from greyexp.evaluation.notes import undefined_note
from greyexp.evaluation.protocols import Evaluation
from greyexp.numerics.arrays import Array, positions_by
from greyexp.numerics.metrics import METRICS, Errors, interval_metrics, lewis_grade, mase_scale

_BASELINES = ("naive", "seasonal_naive")
_ROUNDING = 1e-13


class _Segment(NamedTuple):
    name: str
    # (rows, points, series). The rows: actual, forecast, previous actual, MASE's divisor, and then
    # the lower and the upper end of each level's interval.
    table: Array


def score(results: Sequence[SeriesResult], evaluation: Evaluation, levels: Sequence[float]) -> None:
    """Fill in each result's metrics, and warn of those that are undefined."""
    with np.errstate(all="ignore"):
        for group in positions_by(results, _layout):
            _score_alike([results[position] for position in group], evaluation, levels)
        for result in results:
            if result.draws is not None:
                _score_draws(result, result.draws, evaluation)


def backtest_errors(
    results: Sequence[SeriesResult], evaluation: Evaluation, unit: str
) -> list[list[float]]:
    """For each "step" or "fold": its number, then MAE and MASE, each of the model and of naive."""
    errors: dict[int, list[Array]] = {}
    with np.errstate(all="ignore"):
        for result in results:
            actual = observed(result.series)
            for number, fold in enumerate(result.folds, 1):
                start, origin, stop = fold.split
                absolute = np.abs(actual[origin:stop] - [fold.values, fold.naive])
                scaled = absolute / _mase_scales([result.series], start, origin, evaluation)
                for step, row in enumerate(np.concatenate([absolute, scaled]).T, 1):
                    if not np.isnan(row[0]):
                        errors.setdefault(step if unit == "step" else number, []).append(row)
    return [[key, *np.mean(errors[key], axis=0).tolist()] for key in sorted(errors)]


def _layout(result: SeriesResult) -> tuple[object, ...]:
    folds = [
        (fold.split, fold.bounds is None, fold.seasonal_naive is None) for fold in result.folds
    ]
    return len(result.series.values), result.series.season, len(result.fitted), *folds


def _score_alike(
    results: Sequence[SeriesResult], evaluation: Evaluation, levels: Sequence[float]
) -> None:
    measured = {
        name: _measure(table, name, levels) for name, table in _segments(results, evaluation)
    }
    columns, grades = {}, {}
    for segment, values in measured.items():
        if segment not in _BASELINES:
            values["model_error"] = np.maximum(values["mape"], measured["train"]["mape"])
            grades[f"{segment}.lewis_grade"] = [_grade(mape) for mape in _plain(values["mape"])]
        columns.update({f"{segment}.{name}": _plain(column) for name, column in values.items()})
    columns.update(grades)

    test_size = len(results[0].folds[0].values) if results[0].folds else np.inf
    unscored = [horizon for horizon in evaluation.horizons if horizon > test_size]
    for result, row in zip(results, zip(*columns.values(), strict=True), strict=True):
        result.metrics.update(zip(columns, row, strict=True))
        filled = result.series.filled
        if filled is not None and result.folds and filled[result.folds[0].split.origin :].any():
            result.warnings.append(
                "Filled or excluded periods among the held-out points have no actual value "
                "and are not scored."
            )
        for horizon in unscored:
            result.warnings.append(
                f"evaluation.horizons: {horizon} is past the test size and was not scored."
            )
        if None in row and (note := undefined_note(result.metrics)):
            result.warnings.append(note)


def _score_draws(result: SeriesResult, draws: Array, evaluation: Evaluation) -> None:
    """Each draw is scored against the true values. The segments `noise` and `noise_sd` sum the draws up."""
    test = next(table for name, table in _segments([result], evaluation) if name == "test")
    table = np.repeat(test[:4], draws.shape[1], axis=2)
    table[1] = draws
    result.draw_metrics = _measure(table, "noise", ())
    del result.draw_metrics["model_error"]  # it needs each draw's training error
    made = ~np.isnan(draws).any(axis=0)
    enough = made.sum() > 1
    for name, values in result.draw_metrics.items():
        summary = np.array(
            [values[made].mean(), values[made].std(ddof=1)] if enough else [np.nan, np.nan]
        )
        result.metrics[f"noise.{name}"], result.metrics[f"noise_sd.{name}"] = _plain(summary)


def _plain(values: Array) -> list[Any]:
    """Floats, with None for an undefined value."""
    finite = np.isfinite(values)
    return list((values if finite.all() else np.where(finite, values, None)).tolist())  # type: ignore[call-overload]


def _grade(mape: float | None) -> int | None:
    return None if mape is None else lewis_grade(mape)


def _mase_scales(batch: Sequence[Series], start: int, origin: int, evaluation: Evaluation) -> Array:
    known = np.array([observed(series)[start:origin] for series in batch])
    return mase_scale(known.T, evaluation.mase_lag or batch[0].season)


def _segments(results: Sequence[SeriesResult], evaluation: Evaluation) -> Iterator[_Segment]:
    batch, first = [result.series for result in results], results[0]
    actual = np.array([observed(series) for series in batch]).T
    previous = np.full_like(actual, np.nan)
    previous[1:] = actual[:-1]

    def table(start: int, origin: int, points: slice, forecasts: Array) -> Array:
        scales = np.broadcast_to(_mase_scales(batch, start, origin, evaluation), forecasts.shape)
        return np.array([actual[points], forecasts, previous[points], scales])

    def test_table(folds: Sequence[Forecast], field: str) -> Array:
        start, origin, stop = folds[0].split
        return table(
            start, origin, slice(origin, stop), np.array([getattr(fold, field) for fold in folds]).T
        )

    start, origin = first.folds[-1].split.start if first.folds else 0, len(first.fitted)
    points = slice(start + evaluation.skip, origin)
    fitted = np.array([result.fitted for result in results]).T
    yield _Segment("train", table(start, origin, points, fitted[points]))
    if not first.folds:
        return

    by_fold = list(zip(*(result.folds for result in results), strict=True))
    tests = [test_table(folds, "values") for folds in by_fold]
    if all(fold.bounds is not None for fold in first.folds):
        tests = [
            np.concatenate([test, _ends(folds)]) for test, folds in zip(tests, by_fold, strict=True)
        ]
    yield _Segment("test", np.concatenate(tests, axis=1))
    for baseline in _BASELINES:
        if all(getattr(fold, baseline) is not None for fold in first.folds):
            yield _Segment(
                baseline, np.concatenate([test_table(folds, baseline) for folds in by_fold], axis=1)
            )
    for horizon in evaluation.horizons:
        if horizon <= tests[0].shape[1]:
            yield _Segment(
                f"test_{horizon}", np.concatenate([test[:, :horizon] for test in tests], axis=1)
            )


def _ends(folds: Sequence[Forecast]) -> Array:
    """The rows of a segment's table that hold the intervals."""
    bounds = np.array([fold.bounds for fold in folds])
    return bounds.reshape(len(folds), -1, bounds.shape[-1]).transpose(1, 2, 0)


def _measure(table: Array, segment: str, levels: Sequence[float]) -> dict[str, Array]:
    """Each metric of each series, over the points that have both an actual value and a forecast."""
    scored = ~np.isnan(table[0] + table[1]).T
    measured: dict[str, Array] = {}
    for group in positions_by(scored, np.ndarray.tobytes):
        points = table[:, scored[group[0]]][:, :, group]
        if not points.shape[1]:
            points = np.full((len(table), 1, len(group)), np.nan)
        for name, values in _metrics(points, segment, levels).items():
            measured.setdefault(name, np.empty(len(scored)))[group] = values
    return measured


def _metrics(table: Array, segment: str, levels: Sequence[float]) -> dict[str, Array]:
    actual, forecast = table[:2]
    # A forecast that only rounding keeps from the actual value is exact, and so ties with one that
    # is.
    forecast = np.where(np.abs(forecast - actual) <= _ROUNDING * np.abs(actual), actual, forecast)
    errors = Errors(actual, forecast, *table[2:4])
    left_out = ("squared_correlation", "model_error") if segment in _BASELINES else ()
    values = {
        name: metric.compute(errors) for name, metric in METRICS.items() if name not in left_out
    }
    for level, lower, upper in zip(levels, table[4::2], table[5::2], strict=False):
        for name, value in interval_metrics(errors, lower, upper, level).items():
            values[f"{name}_{level:g}"] = value
    return values
