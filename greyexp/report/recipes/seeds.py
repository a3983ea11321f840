"""The table `seeds` and the figure `convergence`: the same search under several seeds or optimizers."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from greyexp.models.base.evidence import Cell
from greyexp.numerics.arrays import Array, positions_by
from greyexp.numerics.metrics import METRICS
from greyexp.report.exhibits import Plot, ReportTable, plot, table
from greyexp.report.leaderboard import Board
from greyexp.report.recipes import drawing
from greyexp.report.text import metric_label
from greyexp.report.tidy import Run
from greyexp.report.view import View
from greyexp.report.words import Words, joined, keyed
from greyexp.tracking.stored import StoredRun, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUMMARY = ("best", "mean", "s.d.", "worst")
_MOST_PANELS, _MOST_LINES, _MOST_STEPS = 4, 12, 200


def varies_the_search(board: Board) -> bool:
    """Whether the board has one model under several seeds or optimizers."""
    models = [_model(run) for run in board.contenders]
    return len(set(models)) < len(models) or board.has_several_seeds


def _model(run: Run) -> str:
    return run.label_with([key for key in run.swept if not key.startswith("optimizer.")])


def _optimizer(run: Run) -> str:
    if not run.is_tuned:
        return ""
    settings = [
        key for key in run.swept if key.startswith("optimizer.") and key != "optimizer.name"
    ]
    return run.own_name or joined(run.optimizer, *map(run.spelt, settings), joint=", ")


def _objective_label(board: Board) -> str:
    """What tuning minimises, in its own unit."""
    name, metric = metric_label(board.asked), METRICS[board.asked]
    loss = {"low": name, "high": f"1 − {name}", "zero": f"absolute {name}"}[metric.best]
    return joined(
        "validation" if board.runs[0].keys.get("validation.origins") else "training", loss
    )


def seeds(view: View) -> ReportTable | None:
    board = view.board
    if not varies_the_search(board):
        return None
    # An untuned model that draws random numbers, such as a network, has a training error but no
    # objective.
    tuned = any(run.is_tuned for run in board.contenders)
    columns = (
        {"objective": _objective_label(board)}
        if tuned
        else {f"train.{board.metric}": joined("training", metric_label(board.metric))}
    )
    if board.tested:
        columns[f"test.{board.metric}"] = joined("test", metric_label(board.metric))
    rows: list[tuple[Cell, ...]] = []
    for runs in board.repeats.values():
        summaries = [
            _summary(np.array([board.mean(run, key) for run in runs]), key, board)
            for key in columns
        ]
        rows.append(
            (
                _model(runs[0]),
                _optimizer(runs[0]),
                len(runs),
                *(cell for each in summaries for cell in each),
            )
        )
    note = keyed(
        "seeds_note",
        "The best test error is that of a lucky seed, and is no estimate of a future error.",
    )
    return table(
        "seeds",
        "Errors over the seeds, for each optimizer",
        ["model", "optimizer", "seeds", *_SUMMARY * len(columns)],
        rows,
        groups=("", "", "", *(label for label in columns.values() for _ in _SUMMARY)),
        units=("", "", "", *("data", "data", "", "data") * len(columns)),
        stubs=2,
        notes=(note,) * (board.tested and board.has_several_seeds),
    )


def _summary(values: Array, key: str, board: Board) -> list[float]:
    """The standard deviation is the sample's, so one seed has none."""
    losses = values if key == "objective" else METRICS[board.metric].loss(values)
    spread = float((values - values[0]).std(ddof=1)) if len(values) > 1 else np.nan
    return [
        float(values[losses.argmin()]),
        float(values.mean()),
        spread,
        float(values[losses.argmax()]),
    ]


def histories(runs: Sequence[StoredRun]) -> tuple[Array, Array]:
    """The numbers of evaluations, and each run's objective by then. One that has ended stays at its end."""
    tables = [
        np.array([list(map(number, line)) for line in list(run.lines("convergence.csv"))[1:]])
        for run in runs
    ]
    tables = [each for each in tables if len(each)]
    if not tables:
        return np.empty(0), np.empty((0, 0))
    evaluations = max(tables, key=len)[:, 0]
    steps = np.arange(len(evaluations))
    return evaluations, np.array([each[np.minimum(steps, len(each) - 1), 1] for each in tables])


def convergence(view: View) -> Plot | None:
    board = view.board
    tuned = [runs for runs in board.repeats.values() if runs[0].is_tuned]
    if not tuned or not varies_the_search(board):
        return None
    groups = positions_by(tuned, lambda runs: runs[0].model)
    panels = [
        [tuned[position] for position in group[:_MOST_LINES]] for group in groups[:_MOST_PANELS]
    ]
    names = list(dict.fromkeys(_line_name(runs[0]) for panel in panels for runs in panel))

    def draw(figure: "Figure", words: Words) -> None:
        handles, columns = {}, min(2, len(panels))
        for place, panel in enumerate(panels, 1):
            axes = figure.add_subplot(math.ceil(len(panels) / columns), columns, place)
            ends = []
            for runs in panel:
                x, objectives = histories([run.stored for run in runs])
                if not len(x):
                    continue
                # Evenly spaced on the logarithmic axis.
                steps = np.unique(np.geomspace(1, len(x), _MOST_STEPS).round().astype(int)) - 1
                low, middle, high = np.percentile(objectives[:, steps], [25, 50, 75], axis=0)
                name = _line_name(runs[0])
                style = drawing.look(names.index(name), len(names), len(steps))
                (handles[name],) = axes.plot(x[steps], middle, drawstyle="steps-post", **style)
                axes.fill_between(
                    x[steps], low, high, step="post", color=style["color"], alpha=0.15, lw=0
                )
                ends += [*middle]
            drawing.logarithmic(axes, "x")
            if drawing.spans_widely(ends):
                drawing.logarithmic(axes, "y")
            axes.set(xlabel=words("evaluations"), ylabel=words(_objective_label(board)))
            axes.set_title(drawing.label(panel[0][0].model, words))
        drawing.legend(
            figure, list(handles.values()), [drawing.label(name, words) for name in handles]
        )

    shown = sum(map(len, panels))
    cut = f"Shown: the first {shown} of {len(tuned):,} searches." * (shown < len(tuned))
    note = keyed(
        "convergence_note", "A line is the median over the seeds, and its band spans the quartiles."
    )
    height = (2.7 if len(panels) <= 2 else 4.6) + drawing.legend_height(names)
    return plot(
        "convergence",
        "The best objective found, against the candidates tried",
        draw,
        height,
        note,
        cut,
    )


def _line_name(run: Run) -> str:
    others = [key for key in run.swept if not key.startswith("optimizer.")]
    return run.own_name or joined(_optimizer(run), *map(run.spelt, others), joint=", ")
