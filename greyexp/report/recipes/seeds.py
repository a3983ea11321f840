"""The table `seeds` and the figure `convergence`: one search under several seeds or optimizers."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from greyexp.models.base.evidence import Cell
from greyexp.numerics.arrays import Array
from greyexp.numerics.metrics import METRICS
from greyexp.report.exhibits import Heading, Plot, ReportTable, Unit, plot, table
from greyexp.report.leaderboard import Board
from greyexp.report.recipes import drawing
from greyexp.report.text import metric_label
from greyexp.report.tidy import Run, grouped, unique
from greyexp.report.view import View
from greyexp.report.words import Words, joined, keyed
from greyexp.tracking.stored import StoredRun, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SUMMARY: dict[str, Unit] = {"best": "data", "mean": "data", "s.d.": "", "worst": "data"}
_MOST_POINTS = 200  # on a line
_LUCK_NOTE = keyed(
    "seeds_note",
    "The best test error is that of a lucky seed, and is no estimate of a future error.",
)
_CONVERGENCE_NOTE = keyed(
    "convergence_note", "A line is the median over the seeds, and its band spans the quartiles."
)


def seeds_table(view: View) -> ReportTable | None:
    """A row for each model and optimizer, which sums up its errors over the seeds."""
    board = view.board
    if not _varies_the_search(board):
        return None
    measures = _measures(board)
    rows = []
    for runs in board.repeats.values():
        row: list[Cell] = [_model_label(runs[0]), _optimizer_label(runs[0]), len(runs)]
        for key in measures:
            row += _summary(board, runs, key)
        rows.append(row)
    columns: list[str | Heading] = ["model", "optimizer", "seeds"]
    for measure in measures.values():
        columns += [Heading(title, unit, measure) for title, unit in _SUMMARY.items()]
    notes = [_LUCK_NOTE] if board.tested and board.has_several_seeds else []
    title = "Errors over the seeds, for each optimizer"
    return table("seeds", title, columns, rows, stubs=2, notes=notes)


def _measures(board: Board) -> dict[str, str]:
    """The scores to sum up, each with its heading."""
    metric = metric_label(board.metric)
    if any(run.is_tuned for run in board.distinct_runs):
        measures = {"objective": _objective_label(board)}
    else:  # an untuned model that draws random numbers, such as a network, has no objective
        measures = {f"train.{board.metric}": joined("training", metric)}
    if board.tested:
        measures[f"test.{board.metric}"] = joined("test", metric)
    return measures


def _summary(board: Board, runs: Sequence[Run], key: str) -> list[float]:
    values = np.array([board.mean(run, key) for run in runs])
    losses = values if key == "objective" else METRICS[board.metric].loss(values)
    # The shift makes the deviation of equal values exactly zero. One seed has none.
    deviation = (values - values[0]).std(ddof=1) if len(values) > 1 else np.nan
    best, worst = values[losses.argmin()], values[losses.argmax()]
    return [float(best), float(values.mean()), float(deviation), float(worst)]


def convergence_plot(view: View) -> Plot | None:
    """A panel for each model, with a line for each search: the runs of one label."""
    board = view.board
    searches = [runs for runs in board.repeats.values() if runs[0].is_tuned]
    if not searches or not _varies_the_search(board):
        return None
    by_model = grouped(searches, lambda runs: runs[0].model)
    panels = [of_model[: drawing.MOST_LINES] for of_model in by_model[: drawing.MOST_PANELS]]
    names = unique(_line_name(runs[0]) for panel in panels for runs in panel)
    rows, columns = drawing.panel_grid(len(panels))

    def draw(figure: "Figure", words: Words) -> None:
        lines: dict[str, Any] = {}
        for position, panel in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, position)
            lines |= _draw_searches(axes, panel, names)
            axes.set(xlabel=words("evaluations"), ylabel=words(_objective_label(board)))
            first_run = panel[0][0]
            axes.set_title(drawing.label(first_run.model, words))
        drawing.legend(figure, list(lines.values()), [drawing.label(name, words) for name in lines])

    notes = [_CONVERGENCE_NOTE]
    shown = sum(map(len, panels))
    if shown < len(searches):
        notes.append(f"Shown: the first {shown} of {len(searches):,} searches.")
    height = (2.7 if rows == 1 else 4.6) + drawing.legend_height(names)
    title = "The best objective found, against the candidates tried"
    return plot("convergence", title, draw, height, notes)


def _draw_searches(axes: "Axes", searches: list[list[Run]], names: list[str]) -> dict[str, Any]:
    """Gives the lines by name. A name's position in `names` decides its style in every panel."""
    lines = {}
    medians: list[float] = []
    for runs in searches:
        evaluations, objectives = histories([run.stored for run in runs])
        if len(evaluations) == 0:
            continue
        # Evenly spaced on the logarithmic axis.
        steps = np.unique(np.geomspace(1, len(evaluations), _MOST_POINTS).round().astype(int)) - 1
        x = evaluations[steps]
        low, median, high = np.percentile(objectives[:, steps], [25, 50, 75], axis=0)
        name = _line_name(runs[0])
        style = drawing.line_style(names.index(name), len(names), len(steps))
        (line,) = axes.plot(x, median, drawstyle="steps-post", **style)
        axes.fill_between(x, low, high, step="post", color=style["color"], alpha=0.15, lw=0)
        lines[name] = line
        medians.extend(median)
    drawing.logarithmic(axes, "x")
    if drawing.spans_widely(medians):
        drawing.logarithmic(axes, "y")
    return lines


def histories(runs: Sequence[StoredRun]) -> tuple[Array, Array]:
    """The numbers of evaluations, and each run's best objective by then, shaped (runs, steps).

    A run that ended early keeps its last value, and one without convergence.csv is left out.
    """
    tables = []
    for run in runs:
        lines = list(run.lines("convergence.csv"))[1:]
        if lines:
            tables.append(np.array([[number(cell) for cell in line] for line in lines]))
    if not tables:
        return np.empty(0), np.empty((0, 0))
    evaluations = max(tables, key=len)[:, 0]
    padded = [np.pad(each[:, 1], (0, len(evaluations) - len(each)), "edge") for each in tables]
    return evaluations, np.array(padded)


def _varies_the_search(board: Board) -> bool:
    """Whether the board has one model under several seeds or optimizers."""
    models = [_model_label(run) for run in board.distinct_runs]
    return len(set(models)) < len(models) or board.has_several_seeds


def _keys_besides_the_optimizer(run: Run) -> list[str]:
    return [key for key in run.swept if not key.startswith("optimizer.")]


def _model_label(run: Run) -> str:
    return run.label_with(_keys_besides_the_optimizer(run))


def _optimizer_label(run: Run) -> str:
    if not run.is_tuned:
        return ""
    keys = [key for key in run.swept if key.startswith("optimizer.") and key != "optimizer.name"]
    return run.own_name or joined(run.optimizer, *map(run.swept_text, keys), joint=", ")


def _line_name(run: Run) -> str:
    settings = map(run.swept_text, _keys_besides_the_optimizer(run))
    return run.own_name or joined(_optimizer_label(run), *settings, joint=", ")


def _objective_label(board: Board) -> str:
    """What tuning minimises, such as "training MAPE %"."""
    name = metric_label(board.requested_metric)
    losses = {"low": name, "high": f"1 − {name}", "zero": f"absolute {name}"}
    data = "validation" if board.leader.keys.get("validation.origins") else "training"
    return joined(data, losses[METRICS[board.requested_metric].best])
