"""`experiment=optimizers`: the same problems under several optimizers and seeds."""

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
from greyexp.tracking.stored import StoredRun, number

_COLOURS = (*figures.COLOURS, figures.GREY, figures.INK)
_MOST_SERIES = 6


def compare_optimizers(
    title: str,
    groups: Mapping[str, Sequence[StoredRun]],
    everything: Sequence[StoredRun],
    folder: Path,
    position: int,
) -> tuple[Table, list[str]]:
    """A table and its conclusions for groups of runs that differ in their seeds; plots go into `folder`."""
    done = [run for run in everything if not run.failed]
    series = [name for name in done[0].series if all(name in run.series for run in done)]
    metric = done[0].result["metric"]
    best = _values(done, series, "objective").min(axis=0)
    objectives = {name: _values(runs, series, "objective") for name, runs in groups.items()}
    tests = {name: _values(runs, series, f"test.{metric}") for name, runs in groups.items()}
    rows: list[tuple[Cell, ...]] = []
    for name, runs in groups.items():
        excess = 100 * (objectives[name] / best - 1)
        seconds = np.median([run.record.seconds or np.nan for run in runs if run.record])
        summary = (
            np.median(excess),
            np.percentile(excess, 90),
            tests[name].mean(),
            tests[name].mean(axis=1).std().round(10),
        )
        rows.append((name, len(runs), *map(float, summary), float(1000 * seconds / len(series))))
    label = metric_label(metric)
    columns = (
        "optimizer",
        "seeds",
        "excess % median",
        "90th percentile",
        f"test {label}",
        "its s.d. over seeds",
        "ms a series",
    )
    notes = [
        "Excess is how far the objective ends above the best that any run found for that series."
    ]
    if len(groups) > 1 and len(series) > 1:
        for subject, values in (("objective", objectives), ("test error", tests)):
            # Seeds on one series are not independent evidence, so each series counts once.
            p = comparison.friedman(
                np.column_stack([by_seed.mean(axis=0) for by_seed in values.values()])
            ).test.p
            verdict = "depends" if p < 0.05 else "does not detectably depend"
            notes.append(
                f"The {subject} {verdict} on the optimizer (Friedman over {len(series)} series, p = {p:.2g})."
            )
    with figures.styled(), np.errstate(all="ignore"):
        _convergence(title, groups, float(best.mean()), folder / f"convergence-{position}.png")
        if position == 1:
            _landscape(done, series[:_MOST_SERIES], folder / "objective.png")
    return Table("optimizers", title, columns, tuple(rows)), notes


def _values(runs: Sequence[StoredRun], series: Sequence[str], column: str) -> Array:
    return np.array([[number(run.series[name].get(column)) for name in series] for run in runs])


def _convergence(
    title: str, groups: Mapping[str, Sequence[StoredRun]], best: float, path: Path
) -> None:
    figure = figures.new_figure(4.2)
    axes = figure.add_subplot(
        xscale="log", yscale="log", xlabel="evaluations", ylabel="% above the best objective"
    )
    axes.set_title(f"{plain(title)}: median and quartiles over seeds")
    for (name, runs), colour in zip(groups.items(), _COLOURS, strict=False):
        x, objectives = histories(runs)
        low, middle, high = np.percentile(
            np.maximum(100 * (objectives / best - 1), 1e-4), [25, 50, 75], axis=0
        )
        axes.plot(x, middle, color=colour, label=plain(name), marker="o" if len(x) < 16 else "")
        axes.fill_between(x, low, high, color=colour, alpha=0.12, lw=0)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_major_formatter("{x:g}")
    figures.legend_below(figure, axes, columns=4)
    figures.save(figure, path)


def _landscape(runs: Sequence[StoredRun], series: Sequence[str], path: Path) -> None:
    """The objective over the model's two tuned parameters, with the best point found."""
    config = runs[0].config
    model, tuning = (
        Model.parse(config["model"]),
        Tuning(metric=config["metric"]["name"], **config["validation"]),
    )
    parameters = model.parameters(1) if isinstance(model, Formula) else {}
    space = {
        name: np.linspace(axis.low, axis.high, 201)
        for name, axis in parameters.items()
        if isinstance(axis, Range)
    }
    if len(space) != 2 or not isinstance(model, Formula):
        return
    mesh, labels = np.array(np.meshgrid(*space.values())), list(map(symbol, space))
    columns = min(3, len(series)) if len(series) != 4 else 2
    rows = math.ceil(len(series) / columns)
    figure = (
        figures.new_figure(4.2, 5.6)
        if len(series) == 1
        else figures.new_figure(2.9 * rows, 3.0 * columns)
    )
    for place, name in enumerate(series, 1):
        y = np.array(
            [
                number(row["actual"])
                for row in runs[0].rows("forecast.csv")[name]
                if row["segment"] == "train"
            ]
        )
        scores = objective_for(model, [Sample(y)], tuning)(mesh.reshape(2, 1, -1)).reshape(
            mesh.shape[1:]
        )
        best = min((run.series[name] for run in runs), key=lambda row: number(row["objective"]))
        axes = figure.add_subplot(
            rows, columns, place, title=plain(name, 30), xlabel=labels[0], ylabel=labels[1]
        )
        axes.grid(False)
        ratio = np.minimum(scores / number(best["objective"]), 10)
        image = axes.pcolormesh(*mesh, ratio, norm=colors.LogNorm(1, 10), cmap="viridis_r")
        axes.plot(
            *(number(best[f"param.{key}"]) for key in space),
            "*",
            ms=12,
            color="red",
            mec="white",
            clip_on=False,
        )
    bar = figure.colorbar(
        image, ax=figure.axes, label="objective, as a multiple of its optimum (★)", extend="max"
    )
    bar.set_ticks([1, 2, 3, 5, 10], labels=["1", "2", "3", "5", "10"])
    bar.minorticks_off()
    figures.save(figure, path)
