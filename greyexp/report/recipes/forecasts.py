"""Forecasts past the data: the table `future`, and the table and the figure `scenarios`.

Each table's file has a row for each forecast, with all its intervals. In print the models or the
scenarios stand side by side, with the widest interval.
"""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from greyexp.models.base.evidence import Cell
from greyexp.report.exhibits import Heading, Plot, ReportTable, plot, table
from greyexp.report.recipes import drawing
from greyexp.report.recipes.values import period_cell
from greyexp.report.tidy import Rows, Run, unique
from greyexp.report.view import View
from greyexp.report.words import Words, joined, keyed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FEWEST_PAST = 24  # periods that lead up to the forecasts
_SCENARIOS_TITLE = "Forecasts under each scenario"
_CERTAIN_NOTE = keyed("scenarios_note", "The intervals take each scenario's drivers as certain.")


def future_table(view: View) -> ReportTable | None:
    """Each model's forecasts past the data."""
    futures = {}
    for name in view.series:
        for run in view.models:
            future = run.rows(name).segment("future")
            if future:
                futures[run, name] = future
    if not futures:
        return None
    ends = _interval_ends(futures.values())
    rows: list[list[Cell]] = []
    for (run, name), future in futures.items():
        for period, numbers in _by_period(future, ["forecast", *ends]):
            rows.append([*view.if_panel(name), run.label, period, *numbers])
    stubs = [*view.if_panel("series"), "model", "period"]
    title = "Forecasts past the data"
    if ends:
        title += ", with prediction intervals"
    widest = max(map(_level_of, ends), key=float, default=None)
    return table(
        "future",
        title,
        [*stubs, *_headings(["forecast", *ends])],
        rows,
        stubs=len(stubs),
        notes=view.omissions(len(view.models)),
        printed=_printed_future(view, futures, widest),
    )


def _printed_future(
    view: View, futures: dict[tuple[Run, str], Rows], level: str | None
) -> ReportTable:
    names, shown = view.printed_series, _printed_columns(level)
    runs = [run for run in view.leading() if (run, names[0]) in futures]
    # Runs may differ in their horizons, so a period may lack some of them.
    cells: dict[tuple[str, Cell], dict[Run, list[float]]] = {}
    for (run, name), future in futures.items():
        if name in names:
            for period, numbers in _by_period(future, list(shown)):
                cells.setdefault((name, period), {})[run] = numbers
    rows = []
    for (name, period), by_run in cells.items():
        row: list[Cell] = [*view.if_panel(name), period]
        for run in runs:
            row += by_run.get(run, [math.nan] * len(shown))
        rows.append(row)
    stubs = [*view.if_panel("series"), "period"]
    columns: list[str | Heading] = list(stubs)
    for run in runs:
        columns += _headings(shown.values(), run.label)
    note = "Each model was fitted to all the data for these forecasts."
    if level:
        note += f" {_interval_note(level)}"
    notes = [keyed("future_note", note), *view.omissions(len(view.leading()), len(names))]
    return table("future", "", columns, rows, stubs=len(stubs), notes=notes).for_print()


class _Scenarios(NamedTuple):
    """One run's forecasts of one series, under each scenario."""

    run: Run
    series: str
    by_name: dict[str, Rows]

    @property
    def any_rows(self) -> Rows:
        """All scenarios have the same periods and the same columns."""
        return next(iter(self.by_name.values()))


def _scenarios(view: View) -> list[_Scenarios]:
    found = []
    for name in view.series:
        for run in view.models:
            rows = run.rows(name, "scenarios.csv")
            if rows:
                found.append(_Scenarios(run, name, rows.split_by("scenario")))
    return found


def _scenario_names(found: Sequence[_Scenarios]) -> list[str]:
    return unique(name for each in found for name in each.by_name)


def scenarios_table(view: View) -> ReportTable | None:
    """Each model's forecasts under each future of the drivers."""
    found = _scenarios(view)
    if not found:
        return None
    ends = _interval_ends(each.any_rows for each in found)
    rows: list[list[Cell]] = []
    for run, name, by_name in found:
        for scenario, forecasts in by_name.items():
            for period, numbers in _by_period(forecasts, ["forecast", *ends]):
                rows.append([*view.if_panel(name), run.label, scenario, period, *numbers])
    stubs = [*view.if_panel("series"), "model", "scenario", "period"]
    return table(
        "scenarios",
        _SCENARIOS_TITLE,
        [*stubs, *_headings(["forecast", *ends])],
        rows,
        stubs=len(stubs),
        notes=view.omissions(len(view.models)),
        printed=_printed_scenarios(view, found, _level_of(ends[-1]) if ends else None),
    )


def _printed_scenarios(view: View, found: Sequence[_Scenarios], level: str | None) -> ReportTable:
    scenarios, shown = _scenario_names(found), _printed_columns(level)
    rows: list[list[Cell]] = []
    starts = []
    for each in found:
        periods = each.any_rows.texts("period")
        numbers = []
        for scenario in scenarios:
            if scenario in each.by_name:
                numbers += [each.by_name[scenario].numbers(column) for column in shown]
            else:
                numbers += [np.full(len(periods), np.nan) for _ in shown]
        starts.append(len(rows))
        for period, cells in zip(periods, np.column_stack(numbers).tolist(), strict=True):
            rows.append([*view.if_panel(each.series), each.run.label, period_cell(period), *cells])
    stubs = [*view.if_panel("series"), "model", "period"]
    columns: list[str | Heading] = list(stubs)
    for scenario in scenarios:
        columns += _headings(shown.values(), scenario)
    notes = [keyed("scenario_bounds_note", _interval_note(level)), _CERTAIN_NOTE] if level else []
    whole = table("scenarios", "", columns, rows, stubs=len(stubs), breaks=starts[1:], notes=notes)
    return whole.for_print()


def scenarios_plot(view: View) -> Plot | None:
    """A panel for each of the first models and series."""
    found = _scenarios(view)
    if not found:
        return None
    shown = found[: drawing.MOST_PANELS]
    scenarios = _scenario_names(shown)[: drawing.MOST_LINES]
    rows, columns = drawing.panel_grid(len(shown))

    def draw(figure: "Figure", words: Words) -> None:
        lines: dict[str, Any] = {}
        for position, each in enumerate(shown, 1):
            axes = figure.add_subplot(rows, columns, position)
            lines |= _draw_panel(axes, each, scenarios, words, drawing.TICKS // columns)
            title = joined(each.run.label, *view.if_panel(each.series), joint=", ")
            axes.set_title(drawing.label(title, words))
        drawing.legend(figure, list(lines.values()), [drawing.label(name, words) for name in lines])

    notes = []
    ends = shown[0].any_rows.interval_ends
    if ends and len(scenarios) <= drawing.MOST_BANDS:
        level = _level_of(ends[0])
        notes.append(keyed("band_note", f"A band is the {level}% prediction interval."))
    if len(shown) < len(found):
        notes.append(f"Shown: the first {len(shown)} of {len(found):,} panels.")
    height = 0.6 + 2.2 * rows + drawing.legend_height(["actual", *scenarios])
    return plot("scenarios", _SCENARIOS_TITLE, draw, height, notes)


def _draw_panel(
    axes: "Axes", found: _Scenarios, scenarios: Sequence[str], words: Words, ticks: int
) -> dict[str, Any]:
    """Gives the lines for a legend, by name."""
    past = found.run.rows(found.series).segment("train", "test")
    future = found.any_rows.texts("period")
    first = max(0, len(past) - max(_FEWEST_PAST, drawing.PAST_PER_FORECAST * len(future)))
    actual = past.numbers("actual")
    (line,) = axes.plot(range(first, len(past)), actual[first:], color=drawing.INK, lw=1.4)
    lines = {"actual": line}
    # Each line starts from the last actual value, which gets no marker.
    x, start = range(len(past) - 1, len(past) + len(future)), actual[-1]
    for position, scenario in enumerate(scenarios):
        if scenario not in found.by_name:
            continue
        rows = found.by_name[scenario]
        style = drawing.line_style(position, len(scenarios), len(x))
        _, step = style["markevery"]
        style["markevery"] = slice(1, None, step)
        (line,) = axes.plot(x, [start, *rows.numbers("forecast")], **style)
        lines[scenario] = line
        if rows.interval_ends and len(scenarios) <= drawing.MOST_BANDS:
            low, high = ([start, *rows.numbers(end)] for end in rows.interval_ends[:2])
            axes.fill_between(x, low, high, color=style["color"], alpha=0.13, lw=0)
    drawing.period_axis(axes, [*past.texts("period"), *future], first, words, ticks)
    unit = found.run.keys.get("dataset.unit") or found.series
    axes.set_ylabel(drawing.label(keyed("value_axis", unit), words, drawing.SHORT_LABEL))
    return lines


def _by_period(rows: Rows, columns: Sequence[str]) -> list[tuple[Cell, list[float]]]:
    """Each row's period, with its numbers in these columns."""
    numbers = np.column_stack([rows.numbers(column) for column in columns]).tolist()
    return list(zip(map(period_cell, rows.texts("period")), numbers, strict=True))


def _interval_ends(all_rows: Iterable[Rows]) -> list[str]:
    return unique(end for rows in all_rows for end in rows.interval_ends)


def _level_of(end: str) -> str:
    """The 95 of lo_95."""
    return end.partition("_")[2]


def _printed_columns(level: str | None) -> dict[str, str]:
    """The columns of a file that are printed, each with its heading."""
    if level is None:
        return {"forecast": "forecast"}
    return {"forecast": "forecast", f"lo_{level}": "lower", f"hi_{level}": "upper"}


def _headings(titles: Iterable[str], group: str = "") -> list[Heading]:
    return [Heading(title, "data", group) for title in titles]


def _interval_note(level: str) -> str:
    return f"Lower and upper are the ends of the {level}% prediction interval."
