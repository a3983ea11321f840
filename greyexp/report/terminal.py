"""What the user sees on screen."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from greyexp.evaluation.forecasting import SeriesResult
from greyexp.experiments.result import Result, by_kind
from greyexp.models.base.evidence import Cell, Table
from greyexp.numerics.metrics import LEWIS_GRADES, METRICS
from greyexp.report.advice import backtest_size
from greyexp.report.formats.typeset import Style, typeset
from greyexp.report.leaderboard import BASELINES, failures, is_tie
from greyexp.report.text import count, metric_label, plain, scored, show
from greyexp.tracking.stored import StoredRun

_MOST_ROWS = 12
_MOST_PARAMS = 18
_SCREEN_METRICS = ("mape", "smape", "mase", "mae", "rmse")
_HEADINGS = {
    **{baseline: f"{words} on test" for baseline, words in BASELINES.items()},
    "noise": "mean of draws",
    "noise_sd": "their s.d.",
}


def _console() -> Console:
    # A pipe or a log has no width to wrap at.
    return Console(
        markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 200
    )


def say(text: str = "", style: str | None = None) -> None:
    _console().print(Text(plain(text), style or ""), soft_wrap=True)


def warn(text: str) -> None:
    print(f"warning: {plain(text)}", file=sys.stderr)


def print_table(table: Table, digits: int = 5, most: int | None = None) -> None:
    page = typeset(table, Style(digits=digits, aligned=False), most)
    # A shared heading stands once, above the first of its columns.
    above = [f"{group}\n" * (place == 0) for group, span in page.spans for place in range(span)]
    columns = [
        (group + column.title, column.numeric, [cell.marked for cell in column.cells])
        for group, column in zip(above or [""] * len(page.columns), page.columns, strict=True)
    ]
    # On a narrow screen a leaderboard gives up its last metrics; its files keep them.
    while table.name == "leaderboard" and _width(columns) > _console().width:
        spare = [
            position for position, (_, numeric, _) in enumerate(columns) if numeric and position > 2
        ]
        if not spare:
            break
        del columns[spare[-1]]
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for title, numeric, texts in columns:
        # Where room is short, headings and words wrap, but no number does.
        least = max(map(len, texts), default=0) if numeric else None
        grid.add_column(
            Text(title), justify="right" if numeric else "left", overflow="fold", min_width=least
        )
    for row in zip(*(texts for _, _, texts in columns), strict=True):
        grid.add_row(*map(Text, row))
    say()
    say(page.title, "bold")
    _console().print(grid)
    if page.notes:
        say(" ".join(page.notes))
    if most and len(table.rows) > most:
        say(f"… and {len(table.rows) - most:,} more in {table.name}.csv")


def _width(columns: Sequence[tuple[str, bool, list[str]]]) -> int:
    return sum(max(map(len, [title, *texts])) + 2 for title, _, texts in columns) - 2


def print_result(result: Result) -> None:
    if result.series:
        single = None if result.is_panel else result.series[0]
        if result.params() and single:
            _print_params(result)
        if single:
            _print_evidence(single)
        print_table(_errors(result))
        for unit, rows in result.backtest.items():
            if rows:
                columns = (unit, "MAE", "naive MAE", "MASE", "naive MASE")
                errors = Table(
                    f"errors_by_{unit}", f"Errors by {unit}", columns, tuple(map(tuple, rows))
                )
                print_table(errors, most=_MOST_ROWS)
    if result.is_panel and result.forecast:
        print_table(_by_series(result), most=_MOST_ROWS)
    elif result.forecast:
        print_table(
            _forecasts(result.forecast[0], result.job.intervals.levels),
            digits=6,
            most=2 * _MOST_ROWS,
        )
    if shown := next((outcome for outcome in result.forecast if outcome.scenarios), None):
        print_table(_scenarios(shown, result.job.intervals.levels), digits=6, most=2 * _MOST_ROWS)
    if (totals := _totals(result)).rows:
        print_table(totals, digits=6, most=_MOST_ROWS)
    say()
    for warning in result.warnings():
        say(f"Note: {warning}", "yellow")
    for line in by_kind(result.failures)[:_MOST_ROWS]:
        say(f"Failed: {line}", "red")
    if result.fallbacks:
        used = (
            f"{result.fallbacks[0].model} forecast {count(len(result.fallbacks), 'series')} instead"
        )
        say(f"{used}; the errors above leave them out.", "yellow")
    outcomes = against_baselines(result)
    for sentence in [*outcomes, _caution(result)] if outcomes else []:
        say(sentence, "bold")


def print_failures(runs: Sequence[StoredRun]) -> None:
    if table := failures(runs):
        say()
        say("Failures", "bold")
        for name, status, cause in table.rows:
            say(f"{name} ({status}): {cause}", "red")


def short_path(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _print_params(result: Result) -> None:
    params = [f"{key} = {show(value, 6)}" for key, value in result.params().items()]
    more = (
        [f"… and {len(params) - _MOST_PARAMS} more in result.json"]
        if len(params) > _MOST_PARAMS
        else []
    )
    cells = [*params[:_MOST_PARAMS], *more]
    grid = Grid.grid(padding=(0, 3))
    for first in range(0, len(cells), 3):
        grid.add_row(*map(Text, cells[first : first + 3]))
    say()
    say(f"Parameters of {result.job.model_label}{_which_fit(result.series[0])}", "bold")
    _console().print(grid)


def _which_fit(result: SeriesResult) -> str:
    """Where the future comes from a refit, words that say that the tested fit is meant."""
    return ", in the fit that was tested" if result.folds and result.future else ""


def _print_evidence(result: SeriesResult) -> None:
    """The tested fit's account of itself, and what the fit behind the future forecast chose otherwise."""
    evidence = result.evidence
    if evidence.equation:
        say(f"Fitted equation: {evidence.equation.text}")
    for table in evidence.tables:
        if table.on_screen:
            print_table(_with_its_fits(table, result), most=table.most_on_screen)
    # Numbers always move a little in a refit. A change of form, members or order is worth a line.
    changes = [
        f"{key} = {value}"
        for key, value in result.refit_params.items()
        if isinstance(value, str | int) and value != result.params.get(key)
    ]
    if changes and result.future:
        say()
        say(f"The future is forecast by a refit on all the data, which has {'; '.join(changes)}.")


def _with_its_fits(table: Table, result: SeriesResult) -> Table:
    """A tested fit's table, which says so. Findings stand beside the refit's, if that found others."""
    if table.of_final_fit and result.future:
        return table
    later = result.refit_evidence.tables if result.refit_evidence else ()
    refit = next((other for other in later if other.name == table.name == "structure"), table)
    if refit.rows == table.rows:
        return replace(table, title=table.title + _which_fit(result))
    tested, final = ({row[0]: row[1] for row in each.rows} for each in (table, refit))
    rows = tuple((part, final.get(part, ""), tested.get(part, "")) for part in {**tested, **final})
    return replace(
        table,
        columns=(table.columns[0], "in all the data", "in the fit that was tested"),
        rows=rows,
    )


def _errors(result: Result) -> Table:
    metrics = result.metrics()
    segments = [
        s for s in dict.fromkeys(key.split(".")[0] for key in metrics) if s not in BASELINES
    ]
    segments += [baseline for baseline in BASELINES if f"{baseline}.mae" in metrics]
    intervals = [
        key.split(".", 1)[1]
        for key in metrics
        if key.startswith(("test.coverage", "test.msis", "test.pinball"))
    ]
    rows: list[tuple[Cell, ...]] = [
        (metric_label(name), *(metrics.get(f"{segment}.{name}", "") for segment in segments))
        for name in dict.fromkeys([result.job.metric.name, *_SCREEN_METRICS, *sorted(intervals)])
    ]
    if not result.is_panel:
        grades = (
            LEWIS_GRADES.get(int(metrics.get(f"{segment}.lewis_grade") or 0), "")
            for segment in segments
        )
        rows.append(("Lewis's grade", *grades))
    scope = (
        f"Mean errors over {count(len(result.series), 'series')}" if result.is_panel else "Errors"
    )
    columns = (
        "",
        *(_HEADINGS.get(segment, segment) for segment in segments),
    )
    return Table("result", f"{scope} ({result.protocol()[0]})", columns, tuple(rows))


def _forecasts(result: SeriesResult, levels: Sequence[float]) -> Table:
    values, rows = result.series.values, []
    banded = any(part.bounds is not None for part in result.ahead.values())
    for segment, part in result.ahead.items():
        labels = result.series.calendar.labels(part.split.stop)
        # A long test would push the future off the screen.
        first = max(0, len(part.values) - _MOST_ROWS // 2) if segment == "test" else 0
        for step, value in enumerate(part.values.tolist()[first:], first):
            point = part.split.origin + step
            widest = [np.nan, np.nan] if part.bounds is None else part.bounds[-1, :, step].tolist()
            actual = float(values[point]) if point < len(values) else ""
            rows.append((labels[point], segment, actual, value, *(widest if banded else ())))
    bounds = _bound_headings(levels) if banded else ()
    cut = result.folds and len(result.folds[-1].values) > _MOST_ROWS // 2
    title = "Forecasts" + (" (the end of the test; forecast.csv has all)" if cut else "")
    return Table(
        "forecast", title, ("period", "segment", "actual", "forecast", *bounds), tuple(rows)
    )


def _scenarios(result: SeriesResult, levels: Sequence[float]) -> Table:
    parts = result.scenarios
    split = next(iter(parts.values())).split
    labels = result.series.calendar.labels(split.stop)[split.origin :]
    banded = all(part.bounds is not None for part in parts.values())
    rows: list[tuple[Cell, ...]] = []
    for name, part in parts.items():
        widest = part.bounds[-1].tolist() if banded and part.bounds is not None else ()
        rows += [
            (name, *cells) for cells in zip(labels, part.values.tolist(), *widest, strict=True)
        ]
    bounds = _bound_headings(levels) if banded else ()
    title = f"Scenarios for {result.series.name}"
    return Table("scenarios", title, ("scenario", "period", "forecast", *bounds), tuple(rows))


def _totals(result: Result) -> Table:
    summed = [(each.series.name, each.totals) for each in result.forecast if each.totals]
    banded = any(totals.bounds is not None for _, totals in summed)
    rows = []
    for name, totals in summed:
        for place, (period, value) in enumerate(
            zip(totals.periods, totals.values.tolist(), strict=True)
        ):
            widest = (
                [np.nan, np.nan] if totals.bounds is None else totals.bounds[-1, :, place].tolist()
            )
            rows.append((*[plain(name, 40)] * result.is_panel, period, value, *widest * banded))
    bounds = _bound_headings(result.job.intervals.levels) if banded else ()
    columns = (*["series"] * result.is_panel, "period", "forecast", *bounds)
    begun = (
        ""
        if result.job.totals == "horizon"
        else " (a period that has begun includes its actual values)"
    )
    return Table("totals", f"Totals{begun}", columns, tuple(rows))


def _bound_headings(levels: Sequence[float]) -> tuple[str, str]:
    return f"{levels[-1]:g}% low", f"{levels[-1]:g}% high"


def _by_series(result: Result) -> Table:
    name = _defined_metric(result) or result.job.metric.name
    rows = tuple(
        (
            plain(forecast.series.name, 40),
            forecast.model,
            *(forecast.metrics.get(f"{segment}.{name}") for segment in ("train", "test", "naive")),
            *(forecast.future.values[:1].tolist() if forecast.future else ()),
        )
        for forecast in result.forecast
    )
    columns = ("series", "model", "train", "test", "naive", "next value")[: len(rows[0])]
    return Table("series", f"{metric_label(name)} by series", columns, rows)


def _defined_metric(result: Result) -> str | None:
    """The run's metric; or MASE, or else MAE, where the test leaves that undefined."""
    metrics = result.metrics()
    for name in (result.job.metric.name, "mase", "mae"):
        if metrics.get(f"test.{name}") is not None and metrics.get(f"naive.{name}") is not None:
            return name
    return None


def against_baselines(result: Result) -> list[str]:
    """How the test went against each baseline. It describes this one test, and is no statistical verdict."""
    metrics, model, name = result.metrics(), result.job.model_label, _defined_metric(result)
    sentences = []
    for baseline, words in BASELINES.items():
        error, other = metrics.get(f"test.{name}"), metrics.get(f"{baseline}.{name}")
        if name is None or error is None or other is None or model == baseline:
            continue
        loss, other_loss = METRICS[name].loss(np.array([error, other])).tolist()
        tied = is_tie(loss, other_loss) or show(error, 4) == show(other, 4)
        outcome = "ties with" if tied else "beats" if loss < other_loss else "LOSES to"
        sentences.append(
            f"{model} {outcome} the {words} forecast: test {scored(name, error)}, against {show(other, 4)}."
        )
    return sentences


def _caution(result: Result) -> str:
    """What those outcomes are worth, and the command that tells."""
    first = result.series[0]
    if result.is_panel or len(first.folds) > 1 or result.job.evaluation.reveals_actuals:
        return "`greyexp report` tests whether that is more than chance."
    size = backtest_size(len(first.series.values), first.series.season, len(first.folds[0].values))
    keys = (
        size
        and f" To find out, add evaluation=backtest evaluation.folds={size[0]} test_size={size[1]}"
    )
    advice = f"{keys} and then run `greyexp report`." if keys else ""
    points = count(len(first.folds[0].values), "test point")
    return f"With {points} from one origin, that may be chance.{advice}"
