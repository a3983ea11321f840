"""The significance tests of one leaderboard. `verdict.py` puts them into tables and sentences.

One family of tests decides whether one run beats another: those of all pairs, with Holm's
adjustment. Every sentence and every reading in a table rests on that decision, so no two of them
can disagree.

A *unit* is what a test counts as one observation: a series of a panel, an origin of a backtest,
or a point of a one-step test. A holdout of one series is one unit, however many points it has.
A *label* is a run's text in `Board.labels`, or a baseline's.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from greyexp.evaluation import comparison
from greyexp.evaluation.comparison import SIGNIFICANCE, Design
from greyexp.numerics.arrays import Array, carried_forward
from greyexp.numerics.metrics import METRICS, Errors
from greyexp.report.leaderboard import Board, is_tie
from greyexp.report.text import count
from greyexp.report.tidy import Rows, Run, unique

MOST_COMPARED = 12  # with more runs, Holm's adjustment would leave the tests no power
_MEAN_LOSSES = ("mae", "mse", "mape", "smape", "mase")

# "open" means that the test cannot tell.
PairResult = Literal["win", "loss", "tie", "open"]


class Outcome(NamedTuple):
    """The test of one run against another."""

    statistic: float
    p: float
    holm_p: float
    result: PairResult


class Forecaster(NamedTuple):
    """Whose forecasts a label stands for: a run's own, or a baseline's that the run stored."""

    run: Run
    baseline: str | None = None


class HeldOut(NamedTuple):
    """One series' held-out values and their forecasts, each shaped (folds, steps)."""

    actual: Array
    forecast: Array


@dataclass(eq=False)
class Findings:
    """The tests of a board that has held-out values. Each is computed when it is first read."""

    board: Board
    proposed: Run | None = None  # the run that `report.proposed` names

    @cached_property
    def measure(self) -> str:
        """The metric of the tests, which must be a mean of losses: the board's, or its nearest."""
        if self.board.metric in _MEAN_LOSSES:
            return self.board.metric
        return "mse" if self.board.metric in ("rmse", "r2") else "mae"

    @cached_property
    def forecasters(self) -> dict[str, Forecaster]:
        """By label: the runs, best first, and then the baselines that were not run."""
        board = self.board
        forecasters = {board.labels[run]: Forecaster(run) for run in board.best_first}
        for baseline, holder in board.baselines.items():
            forecasters.setdefault(board.baseline_label(baseline), Forecaster(holder, baseline))
        return forecasters

    @cached_property
    def naive_label(self) -> str:
        """The label of the naive forecast, which every tested board has."""
        return self.board.baseline_label("naive")

    @cached_property
    def losses(self) -> dict[str, Array]:
        """For each label, the loss on each unit."""
        losses = {}
        for label, (run, baseline) in self.forecasters.items():
            if self.board.is_panel or self.single_origin:
                losses[label] = self.board.values(run, f"{baseline or 'test'}.{self.measure}")
                continue
            held_out = next(_held_out(run, self.board.series, baseline))
            if held_out is not None:
                losses[label] = self._unit_losses(held_out)
        return losses

    @cached_property
    def compared(self) -> list[str]:
        """The labels that the tests cover: the baselines, the proposed run and the leaders."""
        board = self.board
        wanted = [board.baseline_label(baseline) for baseline in board.baselines]
        if self.proposed:
            wanted.append(board.labels[self.proposed])
        wanted += [board.labels[run] for run in sorted(board.distinct_runs, key=board.loss)]
        kept = unique(wanted)[:MOST_COMPARED]
        return [
            label
            for label, losses in self.losses.items()
            if label in kept and np.isfinite(losses).all()
        ]

    @property
    def folds(self) -> int:
        """From how many origins the first series was forecast. A one-step test counts as one."""
        return self._first_shape[0]

    @property
    def steps(self) -> int:
        """How many periods each of those folds has."""
        return self._first_shape[1]

    @property
    def single_origin(self) -> bool:
        """Whether the test is a holdout of one series."""
        if self.board.is_panel or self.board.leader.stored.stepwise:
            return False
        return self.folds == 1

    @cached_property
    def design(self) -> Design:
        """How many units there are, and how they depend on each other."""
        board = self.board
        overlap = None if board.is_panel else _overlap(board.leader, board.series[0])
        return Design(len(self.losses[self.naive_label]), overlap)

    @property
    def units(self) -> str:
        """The units in words, such as "15 backtest origins"."""
        if self.board.is_panel:
            return count(self.design.units, "series")
        return count(self.design.units, "backtest origin" if self.folds > 1 else "test point")

    @property
    def testable(self) -> bool:
        """Whether there are enough units, and at least two labels to compare."""
        return self.design.enough and len(self.compared) > 1

    @cached_property
    def by_loss(self) -> list[str]:
        """The compared labels, lowest mean loss first."""
        return sorted(self.compared, key=lambda label: self.losses[label].mean())

    @property
    def subject(self) -> str:
        """The label that is set against the others: the proposed run's, or else the leader's."""
        if self.proposed and self.board.labels[self.proposed] in self.compared:
            return self.board.labels[self.proposed]
        return self.by_loss[0]

    @cached_property
    def outcomes(self) -> dict[tuple[str, str], Outcome]:
        """The test of each pair of compared labels, in both orders."""
        if not self.testable:
            return {}
        pairs = list(itertools.combinations(self.compared, 2))
        tests = [
            comparison.diebold_mariano(self.losses[one], self.losses[other], self.design)
            for one, other in pairs
        ]
        adjusted = comparison.holm([test.p for test in tests])
        outcomes = {}
        for (one, other), test, holm_p in zip(pairs, tests, adjusted, strict=True):
            tied = self.are_tied(one, other)
            outcomes[one, other] = _outcome(test.statistic, test.p, holm_p, tied)
            outcomes[other, one] = _outcome(-test.statistic, test.p, holm_p, tied)
        return outcomes

    def are_tied(self, one: str, other: str) -> bool:
        """Whether two mean losses differ by too little to show, even if significantly."""
        smaller, larger = sorted([self.losses[one].mean(), self.losses[other].mean()])
        return is_tie(smaller, larger)

    def rivals(self, label: str, result: PairResult) -> list[str]:
        """The labels against which a label has this result, lowest mean loss first."""
        others = [other for other in self.by_loss if other != label]
        return [other for other in others if self.outcomes[label, other].result == result]

    @cached_property
    def confidence_set(self) -> dict[str, float]:
        """The model confidence set's p-value of each compared label, lowest mean loss first."""
        p_values = comparison.model_confidence_set(self._loss_table, self.design).tolist()
        return {label: p_values[self.compared.index(label)] for label in self.by_loss}

    @cached_property
    def ranking(self) -> comparison.Ranking | None:
        """Friedman's test of the compared labels. Only a panel has one."""
        if not (self.board.is_panel and self.testable):
            return None
        return comparison.friedman(self._loss_table)

    @cached_property
    def by_horizon(self) -> dict[str, list[float]]:
        """Each compared label's mean absolute error at each step; nothing for a single step.

        In a panel, each series' errors are divided by its mean naive error.
        """
        if self.board.leader.stored.stepwise:
            return {}
        errors = {label: self._absolute_errors(label) for label in self.compared}
        naive = errors.get(self.naive_label, [])
        steps = min((error.shape[1] for error in naive), default=0)
        if steps < 2:
            return {}
        scales = [1.0]
        if self.board.is_panel:
            scales = [np.nanmean(error) or np.nan for error in naive]
        means = {}
        for label, by_series in errors.items():
            if by_series:
                pairs = zip(by_series, scales, strict=True)
                scaled = [error[:, :steps] / scale for error, scale in pairs]
                means[label] = np.nanmean(np.concatenate(scaled), axis=0).tolist()
        return means

    @cached_property
    def _first_shape(self) -> tuple[int, ...]:
        held_out = next(_held_out(self.board.leader, self.board.series[:1]))
        assert held_out is not None  # only a baseline's forecasts can be lost
        return held_out.actual.shape

    @cached_property
    def _loss_table(self) -> Array:
        """Shaped (units, compared labels)."""
        return np.column_stack([self.losses[label] for label in self.compared])

    def _absolute_errors(self, label: str) -> list[Array]:
        """For each series, shaped (folds, steps). Empty if the forecasts of any are lost."""
        run, baseline = self.forecasters[label]
        errors = []
        for held_out in _held_out(run, self.board.series, baseline):
            if held_out is None:
                return []
            errors.append(np.abs(held_out.actual - held_out.forecast))
        return errors

    def _unit_losses(self, held_out: HeldOut) -> Array:
        """A loss for each origin of a backtest, or for each point of a one-step test."""
        # A metric averages over the first axis. With a new one, each point keeps its own loss.
        actual, forecast = held_out.actual[None], held_out.forecast[None]
        # These metrics use no previous values, and one series' MASE scale changes no test.
        losses = METRICS[self.measure].compute(Errors(actual, forecast, actual, np.ones(1)))
        known = ~np.isnan(held_out.actual)
        if len(losses) == 1:
            return losses[known]
        folds = zip(losses, known, strict=True)
        return np.array([fold[is_known].mean() for fold, is_known in folds if is_known.any()])


def _outcome(statistic: float, p: float, holm_p: float, tied: bool) -> Outcome:
    result: PairResult = "open"
    if tied:
        result = "tie"
    elif holm_p < SIGNIFICANCE:
        result = "win" if statistic < 0 else "loss"
    return Outcome(statistic, p, holm_p, result)


def _held_out(
    run: Run, names: Sequence[str], baseline: str | None = None
) -> Iterator[HeldOut | None]:
    """For each series, the run's forecasts or a baseline's; None where a baseline's are lost."""
    if run.has_folds:
        for rows in run.rows_of_each(names, "backtest.csv"):
            folds = int(rows.texts("fold")[-1])
            actual = rows.numbers("actual").reshape(folds, -1)
            yield HeldOut(actual, rows.numbers(baseline or "forecast").reshape(folds, -1))
        return
    for name, rows in zip(names, run.rows_of_each(names), strict=True):
        test = rows.segment("test")
        if baseline:
            forecast = _rebuilt_baseline(run, name, rows, baseline)
        else:
            forecast = test.numbers("forecast")
        yield None if forecast is None else HeldOut(test.numbers("actual")[None], forecast[None])


def _rebuilt_baseline(run: Run, name: str, rows: Rows, baseline: str) -> Array | None:
    """Only backtest.csv holds the baselines' forecasts. None if these miss the stored error."""
    history = rows.segment("train", "test").numbers("actual")
    test_size = len(rows.segment("test"))
    origin = len(history) - test_size
    lag = 1 if baseline == "naive" else int(run.score("season", name))
    steps = np.arange(test_size)
    if not run.stored.stepwise:
        steps %= lag  # from one origin, the last season repeats
    without_gaps = carried_forward(history, ~np.isnan(history))
    forecasts = without_gaps[origin - lag + steps]
    if baseline == "naive":
        return forecasts
    error = np.nanmean(np.abs(history[-test_size:] - forecasts))
    return forecasts if np.isclose(error, run.score(f"{baseline}.mae", name)) else None


def _overlap(run: Run, name: str) -> int:
    """From how many of a backtest's origins a period is forecast; 1 if it is no backtest."""
    rows = run.rows(name, "backtest.csv")
    if not rows:
        return 1
    folds, periods = rows.texts("fold"), rows.texts("period")
    first_of_last_fold = periods[folds.index(folds[-1])]
    return periods.count(first_of_last_fold)
