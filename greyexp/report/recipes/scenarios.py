"""The table and the figure `scenarios`: each model's forecasts under each future of the drivers."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from greyexp.numerics.arrays import positions_by
from greyexp.report.exhibits import Plot, ReportTable, plot, table
from greyexp.report.recipes import drawing
from greyexp.report.recipes.values import period_cell
from greyexp.report.tidy import Rows, Run
from greyexp.report.view import View
from greyexp.report.words import Words, joined, keyed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FILE = "scenarios.csv"
_MOST_PANELS, _MOST_LINES, _MOST_BANDS = 4, 12, 4
_FEWEST_PAST = 24  # periods that lead up to the forecasts
_NOTE = keyed("scenarios_note", "The intervals take each scenario's drivers as certain.")


def _by_scenario(run: Run, name: str) -> dict[str, Rows]:
    rows = run.rows(name, _FILE)
    groups = positions_by(rows.texts("scenario"), str) if rows else []
    parts = [Rows(rows.header, [rows.lines[position] for position in group]) for group in groups]
    return {part.texts("scenario")[0]: part for part in parts}


def _cases(view: View) -> list[tuple[Run, str]]:
    return [(run, name) for name in view.series for run in view.models if run.rows(name, _FILE)]


def scenarios(view: View) -> ReportTable | None:
    """The file has a row for each model, scenario and period. In print the scenarios stand side by side."""
    cases, many = _cases(view), len(view.board.series) > 1
    if not cases:
        return None
    found = {case: _by_scenario(*case) for case in cases}
    ends = list(
        dict.fromkeys(end for run, name in cases for end in run.rows(name, _FILE).interval_ends)
    )
    lines = [
        (*[name] * many, run.label, scenario, period_cell(period), *numbers)
        for (run, name), by_name in found.items()
        for scenario, rows in by_name.items()
        for period, *numbers in zip(
            rows.texts("period"),
            *(rows.numbers(each).tolist() for each in ("forecast", *ends)),
            strict=True,
        )
    ]
    stubs = [*["series"] * many, "model", "scenario", "period"]
    return table(
        "scenarios",
        "Forecasts under each scenario",
        [*stubs, "forecast", *ends],
        lines,
        units=(*[""] * len(stubs), *["data"] * (1 + len(ends))),
        stubs=len(stubs),
        printed=_side_by_side(found, many, ends[-2:]),
        notes=view.omissions(len(view.models)),
    )


def _side_by_side(
    found: dict[tuple[Run, str], dict[str, Rows]], many: bool, ends: list[str]
) -> ReportTable:
    names = list(dict.fromkeys(scenario for by_name in found.values() for scenario in by_name))
    shown = dict(zip(("forecast", *ends), ("forecast", "lower", "upper"), strict=False))
    lines, breaks = list[Sequence[Any]](), []
    for (run, name), by_name in found.items():
        periods = next(iter(by_name.values())).texts("period")
        columns = [
            by_name[scenario].numbers(column).tolist()
            if scenario in by_name
            else [np.nan] * len(periods)
            for scenario in names
            for column in shown
        ]
        breaks.append(len(lines))
        lines += [
            (*[name] * many, run.label, *row)
            for row in zip(map(period_cell, periods), *columns, strict=True)
        ]
    stubs = [*["series"] * many, "model", "period"]
    bounds = (
        f"Lower and upper are the ends of the {ends[0][3:]}% prediction interval." if ends else ""
    )
    return table(
        "scenarios",
        "",
        [*stubs, *list(shown.values()) * len(names)],
        lines,
        groups=(*[""] * len(stubs), *(scenario for scenario in names for _ in shown)),
        units=(*[""] * len(stubs), *["data"] * len(shown) * len(names)),
        stubs=len(stubs),
        breaks=tuple(breaks[1:]),
        notes=(keyed("scenario_bounds_note", bounds), _NOTE) if ends else (),
    ).for_print()


def scenarios_plot(view: View) -> Plot | None:
    """A panel for each of the first models and series."""
    cases = _cases(view)
    if not cases:
        return None
    shown, many = cases[:_MOST_PANELS], len(view.board.series) > 1
    names = list(dict.fromkeys(scenario for case in shown for scenario in _by_scenario(*case)))[
        :_MOST_LINES
    ]
    columns = min(2, len(shown))

    def draw(figure: "Figure", words: Words) -> None:
        handles: dict[str, Any] = {}
        for position, (run, name) in enumerate(shown, 1):
            axes = figure.add_subplot(math.ceil(len(shown) / columns), columns, position)
            handles |= _draw_panel(axes, run, name, names, words, 8 // columns)
            axes.set_title(drawing.label(joined(run.label, *[name] * many, joint=", "), words))
        drawing.legend(
            figure, list(handles.values()), [drawing.label(name, words) for name in handles]
        )

    ends = shown[0][0].rows(shown[0][1], _FILE).interval_ends
    bands = (
        f"A band is the {ends[0][3:]}% prediction interval."
        if ends and len(names) <= _MOST_BANDS
        else ""
    )
    cut = f"Shown: the first {len(shown)} of {len(cases):,} panels." * (len(shown) < len(cases))
    height = 0.6 + 2.2 * math.ceil(len(shown) / 2) + drawing.legend_height(["actual", *names])
    return plot(
        "scenarios",
        "Forecasts under each scenario",
        draw,
        height,
        bands and keyed("band_note", bands),
        cut,
    )


def _draw_panel(
    axes: "Axes", run: Run, name: str, names: Sequence[str], words: Words, ticks: int
) -> dict[str, Any]:
    past, by_name = run.rows(name).segment("train", "test"), _by_scenario(run, name)
    future = next(iter(by_name.values())).texts("period")
    first = max(0, len(past) - max(_FEWEST_PAST, 3 * len(future)))
    actual, ahead = past.numbers("actual"), range(len(past) - 1, len(past) + len(future))
    handles = {
        "actual": axes.plot(range(first, len(past)), actual[first:], color=drawing.INK, lw=1.4)[0]
    }
    for position, scenario in enumerate(names):
        if rows := by_name.get(scenario):
            style = drawing.look(position, len(names), len(ahead))
            style["markevery"] = slice(1, None, style["markevery"][1])
            (handles[scenario],) = axes.plot(
                ahead, [actual[-1], *rows.numbers("forecast")], **style
            )
            if len(names) <= _MOST_BANDS and (ends := rows.interval_ends[:2]):
                low, high = ([actual[-1], *rows.numbers(end)] for end in ends)
                axes.fill_between(ahead, low, high, color=style["color"], alpha=0.13, lw=0)
    drawing.period_axis(axes, [*past.texts("period"), *future], first, words, ticks)
    axes.set_ylabel(
        drawing.label(keyed("value_axis", run.keys.get("dataset.unit") or name), words, 28)
    )
    return handles
