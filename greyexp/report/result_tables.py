"""The tables in which the screen shows one job's result. `terminal.py` prints them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from greyexp.evaluation.results import SeriesResult
from greyexp.experiments.result import Result
from greyexp.models.base.evidence import Cell, Table
from greyexp.numerics.arrays import Array
from greyexp.numerics.metrics import LEWIS_GRADES
from greyexp.report.leaderboard import BASELINES
from greyexp.report.text import USUAL_METRICS, count, metric_label, plain
from greyexp.report.tidy import unique

_MOST_TEST_ROWS = 6  # a long test would push the future off the screen
_LONGEST_NAME = 40  # of a series
_INTERVAL_METRICS = ("test.coverage", "test.msis", "test.pinball")
_SEGMENT_HEADINGS = {
    **{baseline: f"{words} on test" for baseline, words in BASELINES.items()},
    "noise": "mean of draws",
    "noise_sd": "their s.d.",
}


def errors(result: Result) -> Table:
    """A row for each metric, and a column for each segment and baseline."""
    metrics = result.metrics()  # under keys such as "test.mape"
    prefixes = unique(key.partition(".")[0] for key in metrics)
    segments = [prefix for prefix in prefixes if prefix not in BASELINES]
    segments += [baseline for baseline in BASELINES if f"{baseline}.mae" in metrics]
    of_intervals = sorted(
        key.removeprefix("test.") for key in metrics if key.startswith(_INTERVAL_METRICS)
    )
    rows: list[list[Cell]] = []
    for name in unique([result.job.metric.name, *USUAL_METRICS, *of_intervals]):
        values = [metrics.get(f"{segment}.{name}", "") for segment in segments]
        rows.append([metric_label(name), *values])
    if result.is_panel:
        subject = f"Mean errors over {count(len(result.series), 'series')}"
    else:
        subject = "Errors"
        grades = [int(metrics.get(f"{segment}.lewis_grade") or 0) for segment in segments]
        rows.append(["Lewis's grade", *(LEWIS_GRADES.get(grade, "") for grade in grades)])
    headings = [_SEGMENT_HEADINGS.get(segment, segment) for segment in segments]
    return _table("result", f"{subject} ({result.protocol()[0]})", ["", *headings], rows)


def backtest_errors(result: Result) -> list[Table]:
    """The errors by step and by fold; no tables unless the job was a backtest."""
    tables = []
    for by, rows in result.backtest.items():
        if rows:
            columns = [by, "MAE", "naive MAE", "MASE", "naive MASE"]
            tables.append(_table(f"errors_by_{by}", f"Errors by {by}", columns, rows))
    return tables


def by_series(result: Result) -> Table:
    """A row for each series of a panel."""
    metric = defined_metric(result) or result.job.metric.name
    rows = []
    for each in result.forecast:
        row: list[Cell] = [plain(each.series.name, _LONGEST_NAME), each.model]
        row += [each.metrics.get(f"{segment}.{metric}") for segment in ("train", "test", "naive")]
        if each.future:
            row += each.future.values[:1].tolist()
        rows.append(row)
    columns = ["series", "model", "train", "test", "naive"]
    if len(rows[0]) > len(columns):
        columns.append("next value")
    return _table("series", f"{metric_label(metric)} by series", columns, rows)


def forecasts(result: SeriesResult, levels: Sequence[float]) -> Table:
    """The end of the test, and the future."""
    known = result.series.values
    has_intervals = any(forecast.bounds is not None for forecast in result.ahead.values())
    rows = []
    for segment, forecast in result.ahead.items():
        periods = result.series.calendar.labels(forecast.split.stop)
        steps = range(len(forecast.values))
        if segment == "test":
            steps = steps[-_MOST_TEST_ROWS:]
        for step in steps:
            point = forecast.split.origin + step
            actual = float(known[point]) if point < len(known) else ""
            row: list[Cell] = [periods[point], segment, actual, float(forecast.values[step])]
            if has_intervals:
                row += _widest_interval(forecast.bounds, step)
            rows.append(row)
    columns = ["period", "segment", "actual", "forecast"]
    if has_intervals:
        columns += _interval_headings(levels)
    title = "Forecasts"
    if result.folds and len(result.folds[-1].values) > _MOST_TEST_ROWS:
        title += " (the end of the test; forecast.csv has all)"
    return _table("forecast", title, columns, rows)


def scenarios(result: SeriesResult, levels: Sequence[float]) -> Table:
    """A row for each scenario and period."""
    split = next(iter(result.scenarios.values())).split
    periods = result.series.calendar.labels(split.stop)[split.origin :]
    has_intervals = all(forecast.bounds is not None for forecast in result.scenarios.values())
    rows = []
    for name, forecast in result.scenarios.items():
        for step, period in enumerate(periods):
            row: list[Cell] = [name, period, float(forecast.values[step])]
            if has_intervals:
                row += _widest_interval(forecast.bounds, step)
            rows.append(row)
    columns = ["scenario", "period", "forecast"]
    if has_intervals:
        columns += _interval_headings(levels)
    return _table("scenarios", f"Scenarios for {result.series.name}", columns, rows)


def totals(result: Result) -> Table:
    """The sums that `totals` asks for; no rows if it asks for none."""
    summed = [(each.series.name, each.totals) for each in result.forecast if each.totals]
    has_intervals = any(sums.bounds is not None for _, sums in summed)
    rows = []
    for name, sums in summed:
        for position, period in enumerate(sums.periods):
            row: list[Cell] = [plain(name, _LONGEST_NAME)] if result.is_panel else []
            row += [period, float(sums.values[position])]
            if has_intervals:
                row += _widest_interval(sums.bounds, position)
            rows.append(row)
    columns = ["series", "period", "forecast"] if result.is_panel else ["period", "forecast"]
    if has_intervals:
        columns += _interval_headings(result.job.intervals.levels)
    title = "Totals"
    if result.job.totals != "horizon":
        title += " (a period that has begun includes its actual values)"
    return _table("totals", title, columns, rows)


def of_the_model(result: SeriesResult) -> list[Table]:
    """The tables in which a fit explains itself. Each says which fit it is of."""
    tables = []
    for table in result.evidence.tables:
        if not table.on_screen:
            continue
        if table.of_final_fit and result.future:
            tables.append(table)
        elif refit := _other_structure_of_refit(table, result):
            tables.append(_side_by_side(table, refit))
        else:
            tables.append(replace(table, title=table.title + which_fit(result)))
    return tables


def which_fit(result: SeriesResult) -> str:
    """The end of a title about the tested fit, where the future comes from another fit."""
    return ", in the fit that was tested" if result.folds and result.future else ""


def defined_metric(result: Result) -> str | None:
    """The first of the job's metric, MASE and MAE that is defined on the test."""
    metrics = result.metrics()
    for name in (result.job.metric.name, "mase", "mae"):
        if metrics.get(f"test.{name}") is not None and metrics.get(f"naive.{name}") is not None:
            return name
    return None


def _other_structure_of_refit(table: Table, result: SeriesResult) -> Table | None:
    """For the table "structure": that of the refit on all the data, if it differs."""
    if table.name == "structure" and result.refit_evidence:
        for refit in result.refit_evidence.tables:
            if refit.name == "structure" and refit.rows != table.rows:
                return refit
    return None


def _side_by_side(tested: Table, refit: Table) -> Table:
    in_test = {row[0]: row[1] for row in tested.rows}
    in_refit = {row[0]: row[1] for row in refit.rows}
    parts = unique([*in_test, *in_refit])
    rows = tuple((part, in_refit.get(part, ""), in_test.get(part, "")) for part in parts)
    columns = (tested.columns[0], "in all the data", "in the fit that was tested")
    return replace(tested, columns=columns, rows=rows)


def _widest_interval(bounds: Array | None, step: int) -> list[float]:
    """`bounds` are shaped (levels, lower and upper, steps)."""
    return [math.nan, math.nan] if bounds is None else bounds[-1, :, step].tolist()


def _interval_headings(levels: Sequence[float]) -> list[str]:
    return [f"{levels[-1]:g}% low", f"{levels[-1]:g}% high"]


def _table(name: str, title: str, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> Table:
    return Table(name, title, tuple(columns), tuple(tuple(row) for row in rows))
