"""The files that a job leaves. docs/outputs.md describes their formats."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np

from greyexp.evaluation.forecasting import Forecast, SeriesResult
from greyexp.evaluation.scoring import observed
from greyexp.evaluation.totals import Totals
from greyexp.experiments.result import Result
from greyexp.models.base.evidence import Evidence
from greyexp.models.grey.diagnostics import period_checks
from greyexp.tracking.files import write_csv, write_text

FORMAT = 1

Table = tuple[Sequence[str], Iterable[Sequence[Any]]]  # a header, and rows that can be read once


def bare_summary(
    name: str, dataset: str | None, model: str | None, cause: str | None = None
) -> dict[str, Any]:
    """Every key of result.json, as a job that got nowhere leaves them."""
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
    replaced = {rescued.series.name: {"fallback": rescued.model} for rescued in result.fallbacks}
    content = bare_summary(name, result.job.dataset.name, result.job.model_label)
    content.update(
        status=result.status,
        params=result.params(),
        metrics=result.metrics(),
        warnings=result.warnings(),
        failures=[
            {**failure._asdict(), **replaced.get(failure.series, {})} for failure in result.failures
        ],
        metric=result.job.metric.name,
        evaluation=result.job.evaluation.kind,
    )
    if result.series and not result.is_panel:
        evidence = result.series[0].evidence
        content.update(
            refit_params=result.series[0].refit_params, diagnostics=dict(evidence.values)
        )
        content.update(equations_of(evidence))
    if result.hierarchy:
        content.update(reconciled=result.is_reconciled, added_sums=result.hierarchy.added)
    if result.dataset:
        protocol, comparison = result.protocol()
        content.update(
            fingerprint=result.dataset.fingerprint, protocol=protocol, comparison=comparison
        )
    return content


def equations_of(evidence: Evidence) -> dict[str, dict[str, str] | None]:
    """The entries of result.json for a fit's equation and its time response."""
    equations = {"equation": evidence.equation, "time_response": evidence.time_response}
    return {
        key: dataclasses.asdict(equation) if equation else None
        for key, equation in equations.items()
    }


def tables(result: Result) -> dict[str, Table]:
    """Every CSV file of a result, by its name."""
    results = result.forecast
    if not results:
        return {}
    forecasts = (part for outcome in results for part in [*outcome.folds, outcome.future] if part)
    levels = (
        result.job.intervals.levels if any(part.bounds is not None for part in forecasts) else ()
    )
    ends = [f"{side}_{level:g}" for level in levels for side in ("lo", "hi")]
    files: dict[str, Table] = {
        "forecast.csv": (
            ["series", "period", "segment", "actual", "forecast", *ends],
            chain.from_iterable(_forecast_rows(outcome, len(ends)) for outcome in results),
        ),
        "series.csv": _series_table(result, results),
    }
    if result.job.evaluation.kind == "backtest" and any(outcome.folds for outcome in results):
        files["backtest.csv"] = _backtest_table(results, ends)
        for unit, rows in result.backtest.items():
            files[f"errors_by_{unit}.csv"] = (unit, "mae", "naive_mae", "mase", "naive_mase"), rows
    if result.hierarchy and result.hierarchy.sums:
        files["sums.csv"] = ("series", "part"), result.hierarchy.pairs()
    if result.job.totals:
        rows_of_all = (_total_rows(outcome, len(ends)) for outcome in results)
        files["totals.csv"] = (
            ["series", "period", "forecast", *ends],
            chain.from_iterable(rows_of_all),
        )
    if (convergence := result.convergence()) is not None:
        files["convergence.csv"] = (
            ("evaluations", "objective"),
            zip(convergence[0].astype(int).tolist(), convergence[1].tolist(), strict=True),
        )
    if any(outcome.scenarios for outcome in results):
        rows_of_all = (_scenario_rows(outcome, len(ends)) for outcome in results)
        header = ["series", "scenario", "period", "forecast", *ends]
        files["scenarios.csv"] = header, chain.from_iterable(rows_of_all)
    if drawn := [outcome for outcome in results if outcome.draw_metrics]:
        header = ["series", "draw", *(f"test.{name}" for name in drawn[0].draw_metrics)]
        files["noise.csv"] = header, chain.from_iterable(map(_draw_rows, drawn))
    if not result.is_panel:
        files.update(
            {
                f"{table.name}.csv": (table.columns, table.rows)
                for table in results[0].evidence.tables
            }
        )
        if "accuracy_grade" in results[0].evidence.values:
            files["checks.csv"] = _checks_table(results[0])
    return files


def write_tables(result: Result, folder: Path) -> list[str]:
    """Write every CSV file of a result and any equation, and give the files' names."""
    files = tables(result)
    for name, (header, rows) in files.items():
        write_csv(folder / name, header, rows)
    equation = result.forecast[0].evidence.equation if files and not result.is_panel else None
    if equation is None:
        return list(files)
    write_text(folder / "equation.tex", f"\\[\n{equation.latex}\n\\]\n")
    return [*files, "equation.tex"]


def _ends(forecast: Forecast | Totals, count: int) -> list[list[Any]]:
    """A column for each end of each interval."""
    if forecast.bounds is None:
        return [[None] * len(forecast.values)] * count
    return list(forecast.bounds.reshape(count, -1).tolist())


def _forecast_rows(result: SeriesResult, ends: int) -> Iterator[Sequence[Any]]:
    series, name = result.series, repeat(result.series.name)
    ahead = len(result.future.values) if result.future else 0
    labels = series.calendar.labels(len(series.values) + ahead)
    actual = observed(series).tolist() + [None] * ahead
    blank = [repeat(None)] * ends
    parts = [
        zip(name, labels, repeat("train"), actual, result.fitted.tolist(), *blank, strict=False)
    ]
    for segment, forecast in result.ahead.items():
        first = forecast.split.origin
        columns = [labels[first:], repeat(segment), actual[first:], forecast.values.tolist()]
        parts.append(zip(name, *columns, *_ends(forecast, ends), strict=False))
    return chain.from_iterable(parts)


def _scenario_rows(result: SeriesResult, ends: int) -> Iterator[Sequence[Any]]:
    for name, forecast in result.scenarios.items():
        labels = result.series.calendar.labels(forecast.split.stop)[forecast.split.origin :]
        for cells in zip(labels, forecast.values.tolist(), *_ends(forecast, ends), strict=True):
            yield result.series.name, name, *cells


def _total_rows(result: SeriesResult, ends: int) -> Iterator[Sequence[Any]]:
    if totals := result.totals:
        columns = totals.periods, totals.values.tolist(), *_ends(totals, ends)
        yield from zip(repeat(result.series.name), *columns, strict=False)


def _draw_rows(result: SeriesResult) -> Iterator[Sequence[Any]]:
    for number, values in enumerate(np.transpose(list(result.draw_metrics.values())).tolist(), 1):
        yield result.series.name, number, *values


def _checks_table(result: SeriesResult) -> Table:
    length, a = len(result.fitted), result.evidence.values.get("development_coefficient")
    periods, actual = result.series.calendar.labels(length), observed(result.series)[:length]
    checks = period_checks(periods, actual, result.fitted, a if isinstance(a, float) else None)
    return checks.columns, checks.rows


def _backtest_table(results: Sequence[SeriesResult], ends: Sequence[str]) -> Table:
    seasonal = any(fold.seasonal_naive is not None for result in results for fold in result.folds)
    header = ["series", "fold", "origin", "step", "period", "actual", "forecast", "naive", *ends]
    rows = chain.from_iterable(_backtest_rows(result, len(ends), seasonal) for result in results)
    return [*header, "seasonal_naive"] if seasonal else header, rows


def _backtest_rows(result: SeriesResult, ends: int, seasonal: bool) -> Iterator[Sequence[Any]]:
    series = result.series
    labels, actual = series.calendar.labels(len(series.values)), observed(series).tolist()
    for number, fold in enumerate(result.folds, 1):
        last = fold.split.origin - 1
        columns = [fold.values.tolist(), fold.naive.tolist(), *_ends(fold, ends)]
        if seasonal:
            known = fold.seasonal_naive
            columns.append([None] * len(fold.values) if known is None else known.tolist())
        for step, values in enumerate(zip(*columns, strict=True), 1):
            yield (
                series.name,
                number,
                labels[last],
                step,
                labels[last + step],
                actual[last + step],
                *values,
            )


def _series_table(result: Result, forecast: Sequence[SeriesResult]) -> Table:
    causes = dict(result.failures)
    rows: dict[str, dict[str, Any]] = {}
    for outcome in forecast:
        name = outcome.series.name
        rows[name] = {
            "status": "fallback" if name in causes else "ok",
            "model": outcome.model,
            "points": len(outcome.series.values),
            "season": outcome.series.season,
            "objective": None if outcome.convergence is None else float(outcome.convergence[1, -1]),
            **outcome.metrics,
            **{f"param.{key}": value for key, value in outcome.params.items()},
            **{f"diagnostic.{key}": value for key, value in outcome.evidence.values.items()},
        }
    for name, cause in causes.items():
        rows.setdefault(name, {"status": "failed", "model": result.job.model_label})["error"] = (
            cause
        )
    columns = list(dict.fromkeys(chain(["status", "model", "error"], *rows.values())))
    return ["series", *columns], [[name, *map(row.get, columns)] for name, row in rows.items()]
