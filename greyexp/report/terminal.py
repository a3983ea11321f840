"""Prints to the screen: a line, any table, and a job's whole result."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from greyexp.evaluation.results import SeriesResult
from greyexp.experiments.result import Result, by_kind
from greyexp.models.base.evidence import Table
from greyexp.numerics.metrics import METRICS
from greyexp.report import result_tables
from greyexp.report.advice import backtest_size
from greyexp.report.formats.typeset import Page, Style, typeset
from greyexp.report.leaderboard import BASELINES, failures, is_tie
from greyexp.report.text import count, plain, scored, show
from greyexp.tracking.stored import StoredRun

_MOST_ROWS = 12
_MOST_FORECAST_ROWS = 24
_MOST_PARAMS = 18
_PARAMS_A_ROW = 3
_VALUE_DIGITS = 6  # of forecasts and parameters
_ERROR_DIGITS = 4  # of an error in a sentence
_PIPE_WIDTH = 200  # a pipe or a log has no width of its own
_COLUMN_GAP = 2
_ESSENTIAL_COLUMNS = 3  # of a leaderboard: the rank, the run, and the metric that ranks


def say(text: str = "", style: str | None = None) -> None:
    """Print one line. `style` is one of rich's, such as "bold" or "yellow"."""
    _console().print(Text(plain(text), style or ""), soft_wrap=True)


def warn(text: str) -> None:
    """Print a warning on stderr."""
    print(f"warning: {plain(text)}", file=sys.stderr)


def short_path(path: Path) -> str:
    """A path for the screen: relative, if it is inside the working directory."""
    here = Path.cwd()
    return str(path.relative_to(here) if path.is_relative_to(here) else path)


def _console() -> Console:
    width = None if sys.stdout.isatty() else _PIPE_WIDTH
    return Console(markup=False, highlight=False, emoji=False, width=width)


class _ScreenColumn(NamedTuple):
    title: str
    numeric: bool
    texts: list[str]


def print_table(table: Table, digits: int = 5, most: int | None = None) -> None:
    """Print a table with so many significant digits: its first `most` rows, or all."""
    page = typeset(table, Style(digits=digits, aligned=False), most)
    columns = _screen_columns(page)
    if table.name == "leaderboard":
        _drop_metrics_to_fit(columns, _console().width)
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for column in columns:
        title = Text(column.title)
        if column.numeric:
            # On a narrow screen, headings and words wrap, but no number does.
            longest = max(map(len, column.texts), default=0)
            grid.add_column(title, justify="right", overflow="fold", min_width=longest)
        else:
            grid.add_column(title, justify="left", overflow="fold")
    for row in zip(*(column.texts for column in columns), strict=True):
        grid.add_row(*map(Text, row))
    say()
    say(page.title, "bold")
    _console().print(grid)
    if page.notes:
        say(" ".join(page.notes))
    if most and len(table.rows) > most:
        say(f"… and {len(table.rows) - most:,} more in {table.name}.csv")


def _screen_columns(page: Page) -> list[_ScreenColumn]:
    # An upper heading stands once, above the first of its columns.
    above = {span.first: f"{span.group}\n" for span in page.spans}
    columns = []
    for position, column in enumerate(page.columns):
        title = above.get(position, "") + column.title
        columns.append(_ScreenColumn(title, column.numeric, [cell.marked for cell in column.cells]))
    return columns


def _drop_metrics_to_fit(columns: list[_ScreenColumn], width: int) -> None:
    """On a narrow screen a leaderboard gives up its last metrics. Its files keep them."""
    for position in reversed(range(_ESSENTIAL_COLUMNS, len(columns))):
        if columns[position].numeric and _width(columns) > width:
            del columns[position]


def _width(columns: Sequence[_ScreenColumn]) -> int:
    widths = [max(map(len, [column.title, *column.texts])) for column in columns]
    return sum(widths) + _COLUMN_GAP * (len(columns) - 1)


def print_failures(runs: Sequence[StoredRun]) -> None:
    """Print what failed in a sweep, if anything did."""
    table = failures(runs)
    if table:
        say()
        say("Failures", "bold")
        for name, status, cause in table.rows:
            say(f"{name} ({status}): {cause}", "red")


def print_result(result: Result) -> None:
    """Print a job's fit, its errors, its forecasts, its notes, and how it did against naive."""
    if result.series:
        if not result.is_panel:
            _print_params(result)
            _print_evidence(result.series[0])
        print_table(result_tables.errors(result))
        for table in result_tables.backtest_errors(result):
            print_table(table, most=_MOST_ROWS)
    if result.forecast:
        _print_forecasts(result)
    say()
    _print_notes(result)
    outcomes = against_baselines(result)
    for sentence in outcomes:
        say(sentence, "bold")
    if outcomes:
        say(_caution(result), "bold")


def _print_params(result: Result) -> None:
    params = result.params()
    if not params:
        return
    cells = [f"{key} = {show(value, _VALUE_DIGITS)}" for key, value in params.items()]
    if len(params) > _MOST_PARAMS:
        cells = [*cells[:_MOST_PARAMS], f"… and {len(params) - _MOST_PARAMS} more in result.json"]
    grid = Grid.grid(padding=(0, 3))
    for first in range(0, len(cells), _PARAMS_A_ROW):
        grid.add_row(*map(Text, cells[first : first + _PARAMS_A_ROW]))
    which_fit = result_tables.which_fit(result.series[0])
    say()
    say(f"Parameters of {result.job.model_label}{which_fit}", "bold")
    _console().print(grid)


def _print_evidence(result: SeriesResult) -> None:
    """The tested fit's account of itself, and what the refit on all the data chose otherwise."""
    if result.evidence.equation:
        say(f"Fitted equation: {result.evidence.equation.text}")
    for table in result_tables.of_the_model(result):
        print_table(table, most=table.most_on_screen)
    # Numbers always move a little in a refit. A change of form, members or order is worth a line.
    changes = [
        f"{key} = {value}"
        for key, value in result.refit_params.items()
        if isinstance(value, str | int) and value != result.params.get(key)
    ]
    if changes and result.future:
        say()
        say(f"The future is forecast by a refit on all the data, which has {'; '.join(changes)}.")


def _print_forecasts(result: Result) -> None:
    levels = result.job.intervals.levels
    if result.is_panel:
        print_table(result_tables.by_series(result), most=_MOST_ROWS)
    else:
        forecasts = result_tables.forecasts(result.forecast[0], levels)
        print_table(forecasts, _VALUE_DIGITS, _MOST_FORECAST_ROWS)
    with_scenarios = [each for each in result.forecast if each.scenarios]
    if with_scenarios:
        scenarios = result_tables.scenarios(with_scenarios[0], levels)
        print_table(scenarios, _VALUE_DIGITS, _MOST_FORECAST_ROWS)
    totals = result_tables.totals(result)
    if totals.rows:
        print_table(totals, _VALUE_DIGITS, _MOST_ROWS)


def _print_notes(result: Result) -> None:
    for warning in result.warnings():
        say(f"Note: {warning}", "yellow")
    for line in by_kind(result.failures)[:_MOST_ROWS]:
        say(f"Failed: {line}", "red")
    if result.fallbacks:
        model, series = result.fallbacks[0].model, count(len(result.fallbacks), "series")
        say(f"{model} forecast {series} instead; the errors above leave them out.", "yellow")


def against_baselines(result: Result) -> list[str]:
    """A sentence on the test against each baseline. It is no verdict of a significance test."""
    metric = result_tables.defined_metric(result)
    if metric is None:
        return []
    metrics, model = result.metrics(), result.job.model_label
    sentences = []
    for baseline, words in BASELINES.items():
        error, other = metrics.get(f"test.{metric}"), metrics.get(f"{baseline}.{metric}")
        if error is None or other is None or model == baseline:
            continue
        sentences.append(
            f"{model} {_outcome(metric, error, other)} the {words} forecast: "
            f"test {scored(metric, error, _ERROR_DIGITS)}, against {show(other, _ERROR_DIGITS)}."
        )
    return sentences


def _outcome(metric: str, error: float, other: float) -> str:
    loss, other_loss = METRICS[metric].loss(np.array([error, other])).tolist()
    if is_tie(loss, other_loss) or show(error, _ERROR_DIGITS) == show(other, _ERROR_DIGITS):
        return "ties with"
    return "beats" if loss < other_loss else "LOSES to"


def _caution(result: Result) -> str:
    """That a win over a baseline may be chance, and how to find out."""
    first = result.series[0]
    if result.is_panel or len(first.folds) > 1 or result.job.evaluation.reveals_actuals:
        return "`greyexp report` tests whether that is more than chance."
    steps = len(first.folds[0].values)
    caution = f"With {count(steps, 'test point')} from one origin, that may be chance."
    size = backtest_size(len(first.series.values), first.series.season, steps)
    if size:
        caution += f" To find out, add {size.overrides} and then run `greyexp report`."
    return caution
