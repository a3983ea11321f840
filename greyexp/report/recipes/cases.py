"""The tables that set models against each other on several tests: `cases`, and `splits` with its figure."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from greyexp.evaluation.comparison import FEWEST_SERIES, friedman, ranks_of
from greyexp.models.base.evidence import Cell
from greyexp.numerics.arrays import Array
from greyexp.numerics.metrics import METRICS
from greyexp.report.exhibits import MOST_ROWS, Plot, ReportTable, left_out, plot, table
from greyexp.report.leaderboard import UNIT_FREE, Board
from greyexp.report.names import assignment
from greyexp.report.recipes import drawing
from greyexp.report.recipes.values import SEGMENTS
from greyexp.report.text import count, metric_label
from greyexp.report.tidy import telling_keys
from greyexp.report.verdict import Say, on_ranks
from greyexp.report.view import MOST_MODELS, View
from greyexp.report.words import Words, joined, keyed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BEST_NOTE = keyed("best_note", "The best of each row is marked.")


class _ErrorGrid:
    """One error for each model on each series of some boards. A model that a board lacks has NaN."""

    def __init__(self, views: Sequence[View]) -> None:
        self.boards = [view.board for view in views]
        self.models = list(
            dict.fromkeys(run.label for board in self.boards for run in board.contenders)
        )
        # Where one board had to fall back on another metric, all do.
        used = [board.metric for board in self.boards]
        self.metric = next(metric for metric in ("mae", "mase", used[0]) if metric in used)
        self.proposed = {view.proposed.label for view in views if view.proposed}

    def of(self, board: Board, segment: str) -> Array:
        """Shaped (series, models)."""
        runs = {run.label: run for run in board.contenders}
        unknown = np.full(len(board.series), np.nan)
        key = f"{segment}.{self.metric}"
        return np.transpose(
            [board.values(runs[label], key) if label in runs else unknown for label in self.models]
        )

    def losses(self, errors: Array) -> Array:
        return METRICS[self.metric].loss(errors)

    def best(self, errors: Array, stubs: int = 1) -> frozenset[tuple[int, int]]:
        """The cells that have their row's least loss."""
        losses = np.nan_to_num(self.losses(errors), nan=np.inf)
        least = np.isclose(
            losses, losses.min(axis=1, keepdims=True), rtol=1e-9, atol=0
        ) & np.isfinite(losses)
        return frozenset((row, stubs + column) for row, column in np.argwhere(least).tolist())

    def leading(self, ranks: Array) -> list[int]:
        """The columns to print: the proposed model's and those with the best ranks, in the sweep's order."""
        order = sorted(
            range(len(ranks)),
            key=lambda i: (
                self.models[i] not in self.proposed,
                np.nan_to_num(ranks[i], nan=np.inf),
            ),
        )
        return sorted(order[:MOST_MODELS])

    def mean_ranks(self, errors: Array) -> tuple[Array, int]:
        """Over the rows that all models have, and their number. A model that lacks most rows gets no rank."""
        known = np.isfinite(errors)
        ranked = known.mean(axis=0) > 0.5
        complete = known[:, ranked].all(axis=1)
        ranks = np.full(len(self.models), np.nan)
        if complete.any() and ranked.any():
            ranks[ranked] = ranks_of(self.losses(errors[complete][:, ranked])).mean(axis=0)
        return ranks, int(complete.sum()) if ranked.any() else 0


def cases(views: Sequence[View]) -> ReportTable | None:
    """A case is a series of one of the boards."""
    found = _ErrorGrid(views)
    names = _case_names(found.boards)
    if len(names) < 2:
        return None
    segment = found.boards[0].segment
    errors = np.concatenate([found.of(board, segment) for board in found.boards])
    ranks, ranked = found.mean_ranks(errors)
    summary = {"mean": errors.mean(axis=0)} if found.metric in UNIT_FREE else {}
    notes = [
        keyed("no_mean_note", "The cases may differ in their units, so the errors have no mean.")
    ] * (not summary)
    if len(found.models) > 1:
        summary["mean rank"] = ranks
        notes = [_BEST_NOTE, *notes]
        notes += [f"The ranks cover the {count(ranked, 'case')} that the ranked models share."] * (
            ranked < len(names)
        )

    measure = f"{'Test' if segment == 'test' else 'Training'} {metric_label(found.metric)}"

    def with_only(rows: int, columns: list[int], *more: str) -> ReportTable:
        lines = [*zip(names[:rows], errors[:rows], strict=True), *summary.items()]
        marked = found.best(np.array([row for _, row in lines[: rows + ("mean" in summary)]]))
        marked |= {
            (len(lines) - 1, 1 + int(column))
            for column in np.flatnonzero(ranks == np.nanmin(ranks))
        }
        return table(
            "cases",
            f"{measure} of each model in each case",
            ["case", *(found.models[column] for column in columns)],
            [(name, *row[columns].tolist()) for name, row in lines],
            units=("", *["error"] * len(columns)),
            breaks=(min(rows, len(names)),),
            best=frozenset(
                (row, 1 + columns.index(at - 1))
                for row, at in marked
                if at - 1 in columns and len(found.models) > 1
            ),
            notes=(*notes, *more),
        )

    columns, rows = found.leading(ranks), len(names) if len(names) <= MOST_ROWS else MOST_ROWS // 2
    cuts = [f"the first {rows} of {len(names):,} cases, although the last rows cover all"] * (
        rows < len(names)
    )
    cuts += [f"{len(columns)} of {len(found.models):,} models"] * (len(columns) < len(found.models))
    printed = with_only(rows, columns, *[left_out("; ".join(cuts))] * bool(cuts))
    return dataclasses.replace(
        with_only(len(names), list(range(len(found.models)))), printed=printed
    )


def across_cases(views: Sequence[View], say: Say) -> list[str]:
    """What the ranks say over several data sets. Cases that share their data are no independent evidence."""
    found = _ErrorGrid(views)
    errors = np.concatenate([found.of(board, "test") for board in found.boards])
    columns = [
        column
        for column in found.leading(found.mean_ranks(errors)[0])
        if np.isfinite(errors[:, column]).all()
    ]
    sources = [(board.dataset, name) for board in found.boards for name in board.series]
    if len(columns) < 2 or len(set(sources)) < len(sources):
        return []
    if len(errors) < FEWEST_SERIES:
        return [
            f"{len(errors)} cases are too few for a test of the ranks, which needs {FEWEST_SERIES}."
        ]
    ranking = friedman(found.losses(errors[:, columns]))
    return [
        on_ranks(
            [say(found.models[column]) for column in columns], ranking, count(len(errors), "case")
        )
    ]


def _case_names(boards: Sequence[Board]) -> list[str]:
    """The data set, the series, and the keys that tell two boards on the same data set apart."""
    names = []
    for board in boards:
        namesakes = [other.runs[0].keys for other in boards if other.dataset == board.dataset]
        settings = [
            {k: v for k, v in keys.items() if k.startswith(("dataset.", "test_size"))}
            for keys in namesakes
        ]
        keys = [
            assignment(key.removeprefix("dataset."), board.runs[0].keys.get(key))
            for key in telling_keys(settings)
        ]
        for name in board.series:
            own = [name] if len(boards) == 1 else [board.dataset, *[name] * (len(board.series) > 1)]
            names.append(joined(*own, *keys, joint=", "))
    return names


def _by_size(views: Sequence[View]) -> tuple[_ErrorGrid, list[int], dict[str, Array]]:
    """Each segment's mean errors, shaped (test sizes, models). There are no sizes unless they all differ."""
    found = _ErrorGrid(sorted(views, key=lambda view: view.board.test_size))
    sizes = [board.test_size for board in found.boards]
    found.metric = found.boards[0].comparable(found.metric)
    means = {
        segment: np.array([found.of(board, segment).mean(axis=0) for board in found.boards])
        for segment in SEGMENTS
    }
    return found, sizes if 1 < len(set(sizes)) == len(sizes) else [], means


def splits(views: Sequence[View]) -> ReportTable | None:
    found, sizes, means = _by_size(views)
    if not sizes:
        return None
    unit, ranks = metric_label(found.metric), found.mean_ranks(means["test"])[0]
    rows: list[tuple[Cell, ...]] = [
        (size, model, *(float(means[segment][row, column]) for segment in SEGMENTS))
        for row, size in enumerate(sizes)
        for column, model in enumerate(found.models)
    ]
    columns = found.leading(ranks)
    # Each model has its training error and then its test error.
    both = np.stack([means[segment][:, columns] for segment in SEGMENTS], axis=2).reshape(
        len(sizes), -1
    )
    best = {
        (row, 2 * columns.index(at) + 2)
        for row, at in found.best(means["test"], 0)
        if at in columns
    }
    note = keyed(
        "splits_note",
        "The least test error of each row is marked. The tests overlap, so they are no independent evidence.",
    )
    cut = [left_out(f"{len(columns)} of {len(found.models):,} models")] * (
        len(columns) < len(found.models)
    )
    printed = table(
        "splits",
        "",
        ["test size", *list(SEGMENTS.values()) * len(columns)],
        [(size, *row) for size, row in zip(sizes, both.tolist(), strict=True)],
        groups=("", *(found.models[column] for column in columns for _ in SEGMENTS)),
        units=("", *["error"] * 2 * len(columns)),
        best=frozenset(best if len(found.models) > 1 else ()),
        notes=(note, *cut),
    )
    header = ["test size", "model", *(joined(segment, unit) for segment in SEGMENTS.values())]
    title = f"{unit} of each model for each number of periods held out"
    return table("splits", title, header, rows, stubs=2, printed=printed.for_print())


def splits_plot(views: Sequence[View]) -> Plot | None:
    found, sizes, means = _by_size(views)
    if not sizes:
        return None
    columns = found.leading(found.mean_ranks(means["test"])[0])
    models = [found.models[column] for column in columns]

    def draw(figure: "Figure", words: Words) -> None:
        for axes, (segment, errors) in zip(figure.subplots(1, 2), means.items(), strict=True):
            lines = [
                axes.plot(
                    sizes, errors[:, column], **drawing.look(position, len(columns), len(sizes))
                )[0]
                for position, column in enumerate(columns)
            ]
            axes.set(
                xlabel=words("test size"),
                ylabel=words(joined(SEGMENTS[segment], metric_label(found.metric))),
            )
            axes.set_xticks(sizes[:: 1 + len(sizes) // 10])
            if drawing.spans_widely(errors[:, columns].ravel()):
                drawing.logarithmic(axes, "y")
        drawing.legend(figure, lines, [drawing.label(model, words) for model in models])

    cut = f"Shown: the leading {len(columns)} of {len(found.models):,} models." * (
        len(columns) < len(found.models)
    )
    title = "Each model's errors against the number of periods held out"
    return plot("splits", title, draw, 2.4 + drawing.legend_height(models), cut)
