"""The summary of `experiment=optimizers`: the same problems under several optimizers and seeds."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib import colors

from greyexp.evaluation import comparison
from greyexp.models.base.evidence import Cell, Table
from greyexp.models.base.formula import Formula
from greyexp.models.base.model import Model
from greyexp.models.base.objective import objective_for
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.numerics.arrays import Array
from greyexp.optimizers import Range
from greyexp.report import figures
from greyexp.report.names import symbol
from greyexp.report.recipes.seeds import histories
from greyexp.report.text import metric_label, plain
from greyexp.tracking.files import write_bytes
from greyexp.tracking.stored import StoredRun, number

_COLOURS = (*figures.COLOURS, figures.GREY, figures.INK)
_MOST_SERIES = 6  # whose objectives are drawn
_LEAST_EXCESS = 1e-4  # percent. A logarithmic axis cannot show zero.
_MOST_MARKERS = 15
_GRID_POINTS = 201  # along each parameter of a drawn objective
_LARGEST_RATIO = 10  # to the optimum, that has a colour of its own
_EXCESS_NOTE = (
    "Excess is how far the objective ends above the best that any run found for that series."
)


def compare_optimizers(
    title: str,
    groups: Mapping[str, Sequence[StoredRun]],
    everything: Sequence[StoredRun],
    folder: Path,
    position: int,
) -> tuple[Table, list[str]]:
    """A table with a row for each optimizer, and its notes. Plots are written into `folder`.

    `groups` has each optimizer's runs, which differ in their seeds. `everything` is all the runs
    of the study, and `position` is the number of this table in it, from 1.
    """
    done = [run for run in everything if not run.failed]
    series = [name for name in done[0].series if all(name in run.series for run in done)]
    metric = done[0].result["metric"]
    best = _values(done, series, "objective").min(axis=0)
    objectives = {name: _values(runs, series, "objective") for name, runs in groups.items()}
    errors = {name: _values(runs, series, f"test.{metric}") for name, runs in groups.items()}
    rows: list[tuple[Cell, ...]] = []
    for name, runs in groups.items():
        excess = 100 * (objectives[name] / best - 1)
        seconds = np.median([run.record.seconds or np.nan for run in runs if run.record])
        summary = [
            np.median(excess),
            np.percentile(excess, 90),
            errors[name].mean(),
            errors[name].mean(axis=1).std().round(10),  # so that equal errors give just 0
            1000 * seconds / len(series),
        ]
        rows.append((name, len(runs), *map(float, summary)))
    columns = (
        "optimizer",
        "seeds",
        "excess % median",
        "90th percentile",
        f"test {metric_label(metric)}",
        "its s.d. over seeds",
        "ms a series",
    )
    notes = [_EXCESS_NOTE]
    if len(groups) > 1 and len(series) > 1:
        notes += [_friedman_note("objective", objectives), _friedman_note("test error", errors)]
    with figures.styled(), np.errstate(all="ignore"):
        _draw_convergence(title, groups, float(best.mean()), folder / f"convergence-{position}.png")
        if position == 1:
            _draw_objectives(done, series[:_MOST_SERIES], folder / "objective.png")
    return Table("optimizers", title, columns, tuple(rows)), notes


def _values(runs: Sequence[StoredRun], series: Sequence[str], column: str) -> Array:
    """A column of series.csv, shaped (runs, series)."""
    return np.array([[number(run.series[name].get(column)) for name in series] for run in runs])


def _friedman_note(subject: str, by_optimizer: Mapping[str, Array]) -> str:
    # Seeds on one series are not independent evidence, so each series counts once.
    means = np.column_stack([values.mean(axis=0) for values in by_optimizer.values()])
    p = comparison.friedman(means).test.p
    verb = "depends" if p < comparison.SIGNIFICANCE else "does not detectably depend"
    test = f"Friedman over {len(means)} series, p = {p:.2g}"
    return f"The {subject} {verb} on the optimizer ({test})."


def _draw_convergence(
    title: str, groups: Mapping[str, Sequence[StoredRun]], best: float, path: Path
) -> None:
    figure = figures.new_figure(height=4.2)
    axes = figure.add_subplot(
        xscale="log", yscale="log", xlabel="evaluations", ylabel="% above the best objective"
    )
    axes.set_title(f"{plain(title)}: median and quartiles over seeds")
    for (name, runs), colour in zip(groups.items(), _COLOURS, strict=False):
        evaluations, objectives = histories(runs)
        excess = np.maximum(100 * (objectives / best - 1), _LEAST_EXCESS)
        low, median, high = np.percentile(excess, [25, 50, 75], axis=0)
        marker = "o" if len(evaluations) <= _MOST_MARKERS else ""
        axes.plot(evaluations, median, color=colour, label=plain(name), marker=marker)
        axes.fill_between(evaluations, low, high, color=colour, alpha=0.12, lw=0)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_major_formatter("{x:g}")
    figures.legend_below(figure, axes, columns=4)
    write_bytes(path, figures.png(figure))


def _draw_objectives(runs: Sequence[StoredRun], series: Sequence[str], path: Path) -> None:
    """For a model with two tuned parameters: each series' objective, and the best point found."""
    config = runs[0].config
    model = Model.parse(config["model"])
    if not isinstance(model, Formula):
        return
    ranges = {key: each for key, each in model.parameters(1).items() if isinstance(each, Range)}
    if len(ranges) != 2:
        return
    tuning = Tuning(metric=config["metric"]["name"], **config["validation"])
    x_key, y_key = ranges
    points = [np.linspace(each.low, each.high, _GRID_POINTS) for each in ranges.values()]
    mesh = np.array(np.meshgrid(*points))
    candidates = mesh.reshape(2, 1, -1)  # (parameters, series, candidates)

    columns = 2 if len(series) == 4 else min(3, len(series))
    rows = math.ceil(len(series) / columns)
    if len(series) == 1:
        figure = figures.new_figure(height=4.2, width=5.6)
    else:
        figure = figures.new_figure(height=2.9 * rows, width=3.0 * columns)
    for place, name in enumerate(series, 1):
        objective = objective_for(model, [Sample(_training_values(runs[0], name))], tuning)
        scores = objective(candidates).reshape(_GRID_POINTS, _GRID_POINTS)
        best = min((run.series[name] for run in runs), key=lambda row: number(row["objective"]))
        ratios = np.minimum(scores / number(best["objective"]), _LARGEST_RATIO)
        axes = figure.add_subplot(
            rows, columns, place, title=plain(name, 30), xlabel=symbol(x_key), ylabel=symbol(y_key)
        )
        axes.grid(False)
        norm = colors.LogNorm(1, _LARGEST_RATIO)
        image = axes.pcolormesh(*mesh, ratios, norm=norm, cmap="viridis_r")
        x, y = number(best[f"param.{x_key}"]), number(best[f"param.{y_key}"])
        axes.plot(x, y, "*", ms=12, color="red", mec="white", clip_on=False)
    label = "objective, as a multiple of its optimum (★)"
    bar = figure.colorbar(image, ax=figure.axes, label=label, extend="max")
    bar.set_ticks([1, 2, 3, 5, 10], labels=["1", "2", "3", "5", "10"])
    bar.minorticks_off()
    write_bytes(path, figures.png(figure))


def _training_values(run: StoredRun, name: str) -> Array:
    rows = run.rows("forecast.csv")[name]
    return np.array([number(row["actual"]) for row in rows if row["segment"] == "train"])
