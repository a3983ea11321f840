"""The table `cases`: the models on several series or data sets. A case is a series of a board."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from greyexp.evaluation.comparison import FEWEST_SERIES, friedman, ranks_of
from greyexp.numerics.arrays import Array
from greyexp.numerics.metrics import METRICS
from greyexp.report.exhibits import MOST_ROWS, Heading, ReportTable, left_out, table
from greyexp.report.leaderboard import UNIT_FREE, Board
from greyexp.report.names import assignment
from greyexp.report.text import count, metric_label
from greyexp.report.tidy import distinguishing_keys, unique
from greyexp.report.verdict import on_ranks
from greyexp.report.view import MOST_MODELS, View
from greyexp.report.words import Translate, joined, keyed

_ROUNDING = 1e-9  # errors within this relative difference are equally good
_BEST_NOTE = keyed("best_note", "The best of each row is marked.")
_NO_MEAN_NOTE = keyed(
    "no_mean_note", "The cases may differ in their units, so the errors have no mean."
)


class ErrorGrid:
    """The errors of all the models of several boards, in one metric.

    Its arrays have a column for each of `models`. A model that a board lacks has NaN there.
    """

    def __init__(self, views: Sequence[View]) -> None:
        self.boards = [view.board for view in views]
        self.models = unique(run.label for board in self.boards for run in board.distinct_runs)
        self.metric = _shared_metric(self.boards)
        self._proposed = {view.proposed.label for view in views if view.proposed}

    def of_board(self, board: Board, segment: str) -> Array:
        """A row for each series of one board."""
        errors = np.full((len(self.models), len(board.series)), np.nan)
        for run in board.distinct_runs:
            errors[self.models.index(run.label)] = board.values(run, f"{segment}.{self.metric}")
        return errors.T

    def of_all_cases(self, segment: str) -> Array:
        """A row for each series of each board."""
        return np.concatenate([self.of_board(board, segment) for board in self.boards])

    def losses(self, errors: Array) -> Array:
        """The errors, turned so that lower is better."""
        return METRICS[self.metric].loss(errors)

    def best_cells(self, errors: Array) -> set[tuple[int, int]]:
        """The row and column of each cell that has its row's least loss."""
        losses = np.nan_to_num(self.losses(errors), nan=np.inf)
        least = losses.min(axis=1, keepdims=True)
        is_best = np.isclose(losses, least, rtol=_ROUNDING, atol=0) & np.isfinite(losses)
        return {(row, column) for row, column in np.argwhere(is_best).tolist()}

    def mean_ranks(self, errors: Array) -> tuple[Array, int]:
        """Each model's mean rank over the rows that the ranked models share, and how many they are.

        A model that lacks half of the rows gets no rank.
        """
        known = np.isfinite(errors)
        is_ranked = known.mean(axis=0) > 0.5
        is_shared = known[:, is_ranked].all(axis=1)
        ranks = np.full(len(self.models), np.nan)
        if not (is_ranked.any() and is_shared.any()):
            return ranks, 0
        ranks[is_ranked] = ranks_of(self.losses(errors[is_shared][:, is_ranked])).mean(axis=0)
        return ranks, int(is_shared.sum())

    def leading(self, ranks: Array) -> list[int]:
        """The columns to print, in order: the proposed model's, and those with the best ranks."""

        def priority(column: int) -> tuple[bool, float]:
            rank = np.nan_to_num(ranks[column], nan=np.inf)
            return self.models[column] not in self._proposed, rank

        return sorted(sorted(range(len(ranks)), key=priority)[:MOST_MODELS])


def _shared_metric(boards: Sequence[Board]) -> str:
    """Where one board had to fall back on another metric, all do."""
    used = [board.metric for board in boards]
    for fallback in ("mae", "mase"):
        if fallback in used:
            return fallback
    return used[0]


def cases_table(views: Sequence[View]) -> ReportTable | None:
    """A row for each case and a column for each model, and below them the means and mean ranks."""
    grid = ErrorGrid(views)
    names = _case_names(grid.boards)
    if len(names) < 2:
        return None
    segment = grid.boards[0].segment
    errors = grid.of_all_cases(segment)
    ranks, ranked_cases = grid.mean_ranks(errors)
    has_mean, has_rivals = grid.metric in UNIT_FREE, len(grid.models) > 1

    notes = [_BEST_NOTE] if has_rivals else []
    if not has_mean:
        notes.append(_NO_MEAN_NOTE)
    if has_rivals and ranked_cases < len(names):
        shared = count(ranked_cases, "case")
        notes.append(f"The ranks cover the {shared} that the ranked models share.")
    measure = f"{'Test' if segment == 'test' else 'Training'} {metric_label(grid.metric)}"

    def showing(cases: int, columns: list[int], notes: Sequence[str]) -> ReportTable:
        labels, numbers = names[:cases], list(errors[:cases])
        if has_mean:
            labels.append("mean")
            numbers.append(errors.mean(axis=0))
        best = set()
        if has_rivals:
            best = grid.best_cells(np.array(numbers))
            for column in np.flatnonzero(ranks == np.nanmin(ranks)).tolist():
                best.add((len(numbers), column))
            labels.append("mean rank")
            numbers.append(ranks)
        return table(
            "cases",
            f"{measure} of each model in each case",
            ["case", *(Heading(grid.models[column], "error") for column in columns)],
            [[label, *row[columns].tolist()] for label, row in zip(labels, numbers, strict=True)],
            breaks=[cases],
            best=[(row, 1 + columns.index(column)) for row, column in best if column in columns],
            notes=notes,
        )

    whole = showing(len(names), list(range(len(grid.models))), notes)
    cases, columns = len(names), grid.leading(ranks)
    cuts = []
    if cases > MOST_ROWS:
        cases = MOST_ROWS // 2
        cuts.append(f"the first {cases} of {len(names):,} cases, although the last rows cover all")
    if len(columns) < len(grid.models):
        cuts.append(f"{len(columns)} of {len(grid.models):,} models")
    if cuts:
        notes.append(left_out("; ".join(cuts)))
    return dataclasses.replace(whole, printed=showing(cases, columns, notes))


def across_cases(views: Sequence[View], translate: Translate) -> list[str]:
    """What the ranks of the test errors say over several data sets, in a sentence or none."""
    grid = ErrorGrid(views)
    errors = grid.of_all_cases("test")
    ranks, _ = grid.mean_ranks(errors)
    columns = [column for column in grid.leading(ranks) if np.isfinite(errors[:, column]).all()]
    sources = [(board.dataset, name) for board in grid.boards for name in board.series]
    # Cases that share their data are no independent evidence.
    if len(columns) < 2 or len(set(sources)) < len(sources):
        return []
    cases = len(errors)
    if cases < FEWEST_SERIES:
        return [f"{cases} cases are too few for a test of the ranks, which needs {FEWEST_SERIES}."]
    ranking = friedman(grid.losses(errors[:, columns]))
    names = [translate(grid.models[column]) for column in columns]
    return [on_ranks(names, ranking, count(cases, "case"))]


def _case_names(boards: Sequence[Board]) -> list[str]:
    """The data set, the series, and the keys that tell two boards on the same data set apart."""
    names = []
    for board in boards:
        namesakes = [_data_keys(other) for other in boards if other.dataset == board.dataset]
        settings = [
            assignment(key.removeprefix("dataset."), board.leader.keys.get(key))
            for key in distinguishing_keys(namesakes)
        ]
        dataset = board.dataset if len(boards) > 1 else ""
        for name in board.series:
            series = name if board.is_panel or len(boards) == 1 else ""
            names.append(joined(dataset, series, *settings, joint=", "))
    return names


def _data_keys(board: Board) -> dict[str, object]:
    keys = board.leader.keys
    return {key: value for key, value in keys.items() if key.startswith(("dataset.", "test_size"))}
