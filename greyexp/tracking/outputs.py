"""The files that a job leaves. The sections below go into docs/reference.md.

Files of every job
------------------
A job writes to `outputs/DATE/TIME`, and a job in a grid to `multirun/DATE/TIME/NUMBER`, unless
`hydra.run.dir` or `hydra.sweep.dir` names a folder. Each file appears whole or not at all, and
`result.json` comes after the tables and the plots. In a CSV file, numbers have full precision, an
unknown value is empty, and text that a spreadsheet would take for a formula gets a leading
apostrophe.

result.json
    The status, the parameters, the metrics and the notes.
forecast.csv
    `series,period,segment,actual,forecast`, and then `lo_80,hi_80,lo_95,hi_95` where there are
    intervals. `segment` is `train` for fitted values, `test` for held-out points, or `future` for
    the forecasts of a refit on all the data. A filled or excluded period has no `actual`. After a
    backtest, it holds the last fold.
forecast.png
    The history, the fit, the test and the future, for as many series as `plots` says.
series.csv
    A row for each series: its `status` (`ok`, `failed` or `fallback`), `model`, `error`, `points`,
    `season`, the tuning's `objective`, the metrics, `param.*` and `diagnostic.*`.
config.yaml
    The resolved config, with every default spelt out.
run.json
    The job's identity, store, times and package versions. `sync` and `resume` read it.

Files of some jobs
------------------
A job with one series also gets what its model can show about the fit that was tested, such as
`diagnostics.csv`, `checks.csv`, `equation.tex`, `states.csv`, `transitions.csv`, `candidates.csv`,
`windows.csv`, `structure.csv`, `members.csv`, `identification.png` or `residuals.png`.

convergence.csv
    After tuning: `evaluations,objective`. For a panel or a combination it is the mean, and for a
    rolling model it is the last window's.
backtest.csv
    After a backtest: `series,fold,origin,step,period,actual,forecast,naive`, and then the
    intervals. For seasonal data, a last column holds the `seasonal_naive` forecast.
errors_by_step.csv, errors_by_fold.csv, backtest.png
    After a backtest: the mean MAE and MASE of the model and of the naive forecast, for each step
    ahead and for each fold.
noise.csv
    With `evaluation=noise`: `series,draw`, and then each `test.*` metric on that draw.
totals.csv
    With `totals`: `series,period,forecast`, and then the intervals of each sum.
scenarios.csv, scenarios.png
    With `scenarios`: `series,scenario,period,forecast`, and then the intervals.
effects.csv, parts.png
    For one series with drivers or events: each effect with its interval, and the trend, the seasons
    and the effects over time.
sums.csv
    With `reconcile`: `series,part`, with a row for each part of each sum. The sums that were added
    come last in every table.
data_as_read.csv, data_as_read.json
    The series and their drivers, for a rerun. They are written only if the data are your own and
    `forecast.csv` does not show all of them.
model/
    With `tracking.log_model`: the saved model.

Files of a sweep
----------------
These lie beside the folders of its jobs.

leaderboard-N.csv, .md, .tex
    Each leaderboard.
report.html, N-NAME-KIND.csv
    A short report, and its tables.
overlay-N.png
    The `fit` figure of each of the first four leaderboards.
sweep-ID.json
    The record of the sweep, which `sync` reads.

Keys of result.json
-------------------
The file is strict JSON, so it never holds NaN or infinity. Its format is 1.

format, name, dataset, model, metric
    What was run.
run_id
    The MLflow run. It is null until MLflow has the run.
status
    `ok`, `partial` if some series failed, or `failed`.
params
    The parameters that were fitted and tuned on the training data. For a panel, only those that all
    series share.
refit_params
    The parameters behind the future forecast, if that comes from another fit.
metrics
    Flat keys such as `test.mape`. Percentages are in percent, and an undefined metric is null. For
    a panel each is the mean over the series, and is null if it is for any of them.
diagnostics
    The model's own checks.
equation, time_response
    A grey model's fitted equation and its solution, each as `text` and `latex`, or null.
warnings
    The notes that the screen showed. In a panel, notes of one kind are listed once.
failures
    For each series that failed: `series`, `error`, and `fallback` if one was used.
reconciled, added_sums
    Whether the forecasts were made to add up, and the names of the series that were added.
fingerprint
    A hash of the periods, values, seasons and drivers, whatever form the file had.
evaluation, protocol, comparison
    How the run was tested: the protocol's kind, in words, and as a key. Runs with an equal
    `comparison` may be ranked together.

Segments of the metrics
-----------------------
A metric's key starts with the segment that it scores.

train
    The fitted values.
test
    The forecasts of the held-out points. Only test segments have metrics of the intervals.
test_N
    The first N of those, for each N in `evaluation.horizons`.
noise, noise_sd
    The mean and the standard deviation of the test errors over the draws of `evaluation=noise`.
naive
    The last known value, as a forecast of the same held-out points.
seasonal_naive
    The value one season earlier. It exists where the training data hold a whole season.
"""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from greyexp.data.series import observed
from greyexp.evaluation.results import Forecast, SeriesResult
from greyexp.evaluation.totals import Totals
from greyexp.experiments.result import Result
from greyexp.models.base.evidence import Evidence
from greyexp.models.grey.diagnostics import period_checks
from greyexp.numerics.arrays import Array
from greyexp.tracking.files import write_csv, write_text

FORMAT = 1

Row = Sequence[Any]


class CsvTable(NamedTuple):
    """The content of one CSV file. The rows are made as they are read, so read them only once."""

    header: Sequence[str]
    rows: Iterable[Row]


def bare_summary(
    name: str, dataset: str | None, model: str | None, cause: str | None = None
) -> dict[str, Any]:
    """Every key of result.json, with the values of a job that failed before it had any result."""
    return {
        "format": FORMAT,
        "name": name,
        "status": "failed",
        "dataset": dataset,
        "model": model,
        "params": {},
        "metrics": {},
        "warnings": [],
        "failures": [{"series": dataset, "error": cause}],
        "run_id": None,
        "metric": None,
        "refit_params": {},
        "diagnostics": {},
        "equation": None,
        "time_response": None,
        "fingerprint": None,
        "evaluation": None,
        "protocol": None,
        "comparison": None,
        "reconciled": False,
        "added_sums": [],
    }


def summary(result: Result, name: str) -> dict[str, Any]:
    """The content of result.json, but for the run's id."""
    content = bare_summary(name, result.job.dataset.name, result.job.model_label)
    content.update(
        status=result.status,
        params=result.params(),
        metrics=result.metrics(),
        warnings=result.warnings(),
        failures=_failures(result),
        metric=result.job.metric.name,
        evaluation=result.job.evaluation.kind,
    )
    if result.series and not result.is_panel:
        only = result.series[0]
        content.update(refit_params=only.refit_params, diagnostics=dict(only.evidence.values))
        content.update(equations_of(only.evidence))
    if result.hierarchy:
        content.update(reconciled=result.is_reconciled, added_sums=result.hierarchy.added)
    if result.dataset:
        protocol, comparison = result.protocol()
        content.update(
            fingerprint=result.dataset.fingerprint, protocol=protocol, comparison=comparison
        )
    return content


def _failures(result: Result) -> list[dict[str, Any]]:
    """Each failed series with its error, and with the fallback model if one took over."""
    fallbacks = {outcome.series.name: outcome.model for outcome in result.fallbacks}
    entries = []
    for failure in result.failures:
        entry = failure._asdict()
        if failure.series in fallbacks:
            entry["fallback"] = fallbacks[failure.series]
        entries.append(entry)
    return entries


def equations_of(evidence: Evidence) -> dict[str, dict[str, str] | None]:
    """The entries of result.json for a fit's equation and its time response."""
    equations = {"equation": evidence.equation, "time_response": evidence.time_response}
    return {
        key: dataclasses.asdict(equation) if equation else None
        for key, equation in equations.items()
    }


def tables(result: Result) -> dict[str, CsvTable]:
    """Every CSV file of a result, by its name."""
    outcomes = result.forecast
    if not outcomes:
        return {}
    bounds = interval_columns(result.job.intervals.levels) if _has_intervals(outcomes) else []
    files = {
        "forecast.csv": _forecast_table(outcomes, bounds),
        "series.csv": _series_table(result),
    }
    if result.job.evaluation.has_folds and any(outcome.folds for outcome in outcomes):
        files["backtest.csv"] = _backtest_table(outcomes, bounds)
        for unit, rows in result.backtest.items():
            header = (unit, "mae", "naive_mae", "mase", "naive_mase")
            files[f"errors_by_{unit}.csv"] = CsvTable(header, rows)
    if result.hierarchy and result.hierarchy.sums:
        files["sums.csv"] = CsvTable(("series", "part"), result.hierarchy.pairs())
    if result.job.totals:
        files["totals.csv"] = _totals_table(outcomes, bounds)
    convergence = result.convergence()
    if convergence is not None:
        files["convergence.csv"] = _convergence_table(convergence)
    if any(outcome.scenarios for outcome in outcomes):
        files["scenarios.csv"] = _scenarios_table(outcomes, bounds)
    if with_draws := [outcome for outcome in outcomes if outcome.draw_metrics]:
        files["noise.csv"] = _noise_table(with_draws)
    if not result.is_panel:
        only = outcomes[0]
        for table in only.evidence.tables:
            files[f"{table.name}.csv"] = CsvTable(table.columns, table.rows)
        if "accuracy_grade" in only.evidence.values:
            files["checks.csv"] = _checks_table(only)
    return files


def write_tables(result: Result, folder: Path) -> list[str]:
    """Write every CSV file of a result and any equation, and give the files' names."""
    names = []
    for name, table in tables(result).items():
        write_csv(folder / name, table.header, table.rows)
        names.append(name)
    if result.forecast and not result.is_panel:
        equation = result.forecast[0].evidence.equation
        if equation is not None:
            write_text(folder / "equation.tex", f"\\[\n{equation.latex}\n\\]\n")
            names.append("equation.tex")
    return names


def interval_columns(levels: Sequence[float]) -> list[str]:
    """The names of the columns that hold the intervals' bounds.

    Examples
    --------
    >>> interval_columns([80, 97.5])
    ['lo_80', 'hi_80', 'lo_97.5', 'hi_97.5']
    """
    return [f"{side}_{level:g}" for level in levels for side in ("lo", "hi")]


def _has_intervals(outcomes: Sequence[SeriesResult]) -> bool:
    for outcome in outcomes:
        for forecast in [*outcome.folds, outcome.future]:
            if forecast and forecast.bounds is not None:
                return True
    return False


def _bound_values(forecast: Forecast | Totals, bound_count: int) -> list[list[Any]]:
    """A column for each bound of each interval; empty ones if the forecast has no intervals."""
    if forecast.bounds is None:
        return [[None] * len(forecast.values)] * bound_count
    return list(forecast.bounds.reshape(bound_count, -1).tolist())


def _forecast_table(outcomes: Sequence[SeriesResult], bounds: Sequence[str]) -> CsvTable:
    header = ["series", "period", "segment", "actual", "forecast", *bounds]
    rows = chain.from_iterable(_forecast_rows(outcome, len(bounds)) for outcome in outcomes)
    return CsvTable(header, rows)


def _forecast_rows(outcome: SeriesResult, bound_count: int) -> Iterator[Row]:
    """The fitted values, and then the forecasts of each segment."""
    series = outcome.series
    horizon = len(outcome.future.values) if outcome.future else 0
    name = repeat(series.name)
    periods = series.calendar.labels(len(series.values) + horizon)
    actual = observed(series).tolist() + [None] * horizon

    # Rows are zipped from columns, for speed. Each zip ends with its shortest column, the values.
    no_bounds = [repeat(None)] * bound_count
    fitted = outcome.fitted.tolist()
    segments = [zip(name, periods, repeat("train"), actual, fitted, *no_bounds, strict=False)]
    for segment, forecast in outcome.ahead.items():
        origin = forecast.split.origin
        columns = [periods[origin:], repeat(segment), actual[origin:], forecast.values.tolist()]
        segments.append(zip(name, *columns, *_bound_values(forecast, bound_count), strict=False))
    return chain.from_iterable(segments)


def _scenarios_table(outcomes: Sequence[SeriesResult], bounds: Sequence[str]) -> CsvTable:
    header = ["series", "scenario", "period", "forecast", *bounds]
    rows = chain.from_iterable(_scenario_rows(outcome, len(bounds)) for outcome in outcomes)
    return CsvTable(header, rows)


def _scenario_rows(outcome: SeriesResult, bound_count: int) -> Iterator[Row]:
    series = outcome.series
    for scenario, forecast in outcome.scenarios.items():
        periods = series.calendar.labels(forecast.split.stop)[forecast.split.origin :]
        columns = [periods, forecast.values.tolist(), *_bound_values(forecast, bound_count)]
        for cells in zip(*columns, strict=True):
            yield series.name, scenario, *cells


def _totals_table(outcomes: Sequence[SeriesResult], bounds: Sequence[str]) -> CsvTable:
    header = ["series", "period", "forecast", *bounds]
    rows = chain.from_iterable(_total_rows(outcome, len(bounds)) for outcome in outcomes)
    return CsvTable(header, rows)


def _total_rows(outcome: SeriesResult, bound_count: int) -> Iterator[Row]:
    if totals := outcome.totals:
        columns = [totals.periods, totals.values.tolist(), *_bound_values(totals, bound_count)]
        yield from zip(repeat(outcome.series.name), *columns, strict=False)


def _convergence_table(convergence: Array) -> CsvTable:
    evaluations = convergence[0].astype(int).tolist()
    objectives = convergence[1].tolist()
    return CsvTable(("evaluations", "objective"), zip(evaluations, objectives, strict=True))


def _noise_table(outcomes: Sequence[SeriesResult]) -> CsvTable:
    metrics = [f"test.{name}" for name in outcomes[0].draw_metrics]
    return CsvTable(["series", "draw", *metrics], chain.from_iterable(map(_noise_rows, outcomes)))


def _noise_rows(outcome: SeriesResult) -> Iterator[Row]:
    by_draw = np.transpose(list(outcome.draw_metrics.values())).tolist()
    for draw, scores in enumerate(by_draw, 1):
        yield outcome.series.name, draw, *scores


def _checks_table(outcome: SeriesResult) -> CsvTable:
    """The classical checks of a grey model, period by period."""
    length = len(outcome.fitted)
    periods = outcome.series.calendar.labels(length)
    actual = observed(outcome.series)[:length]
    coefficient = outcome.evidence.values.get("development_coefficient")
    if not isinstance(coefficient, float):
        coefficient = None
    checks = period_checks(periods, actual, outcome.fitted, coefficient)
    return CsvTable(checks.columns, checks.rows)


def _backtest_table(outcomes: Sequence[SeriesResult], bounds: Sequence[str]) -> CsvTable:
    folds = chain.from_iterable(outcome.folds for outcome in outcomes)
    is_seasonal = any(fold.seasonal_naive is not None for fold in folds)
    header = ["series", "fold", "origin", "step", "period", "actual", "forecast", "naive", *bounds]
    if is_seasonal:
        header.append("seasonal_naive")
    by_series = (_backtest_rows(outcome, len(bounds), is_seasonal) for outcome in outcomes)
    return CsvTable(header, chain.from_iterable(by_series))


def _backtest_rows(outcome: SeriesResult, bound_count: int, is_seasonal: bool) -> Iterator[Row]:
    series = outcome.series
    periods = series.calendar.labels(len(series.values))
    actual = observed(series).tolist()
    for number, fold in enumerate(outcome.folds, 1):
        last_known = fold.split.origin - 1
        origin = periods[last_known]
        columns = [fold.values.tolist(), fold.naive.tolist(), *_bound_values(fold, bound_count)]
        if fold.seasonal_naive is not None:
            columns.append(fold.seasonal_naive.tolist())
        elif is_seasonal:
            columns.append([None] * len(fold.values))
        for step, values in enumerate(zip(*columns, strict=True), 1):
            position = last_known + step
            yield series.name, number, origin, step, periods[position], actual[position], *values


def _series_table(result: Result) -> CsvTable:
    """A row for each series, failed ones included, with every column that any of them has."""
    errors = dict(result.failures)
    rows: dict[str, dict[str, Any]] = {}
    for outcome in result.forecast:
        name = outcome.series.name
        rows[name] = _series_row(outcome, status="fallback" if name in errors else "ok")
    for name, error in errors.items():
        if name not in rows:
            rows[name] = {"status": "failed", "model": result.job.model_label}
        rows[name]["error"] = error
    columns = list(dict.fromkeys(chain(["status", "model", "error"], *rows.values())))
    cells = [[name, *map(row.get, columns)] for name, row in rows.items()]
    return CsvTable(["series", *columns], cells)


def _series_row(outcome: SeriesResult, status: str) -> dict[str, Any]:
    final_objective = None if outcome.convergence is None else float(outcome.convergence[1, -1])
    return {
        "status": status,
        "model": outcome.model,
        "points": len(outcome.series.values),
        "season": outcome.series.season,
        "objective": final_objective,
        **outcome.metrics,
        **{f"param.{key}": value for key, value in outcome.params.items()},
        **{f"diagnostic.{key}": value for key, value in outcome.evidence.values.items()},
    }
