"""The statistics of one leaderboard. `verdict.py` puts them into tables and sentences.

One family of tests decides whether one run beats another: those of all pairs, with Holm's
adjustment. Every sentence and every reading in a table rests on that decision, so no two of them
can disagree.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from greyexp.evaluation import comparison
from greyexp.evaluation.comparison import SIGNIFICANCE, Design
from greyexp.numerics.arrays import Array
from greyexp.numerics.metrics import METRICS, Errors
from greyexp.report.held_out import held_out, overlap
from greyexp.report.leaderboard import Board, is_tie
from greyexp.report.text import count
from greyexp.report.tidy import Run

MOST_COMPARED = 12
_MEAN_LOSSES = ("mae", "mse", "mape", "smape", "mase")


class Outcome(NamedTuple):
    """The test of one run against another."""

    statistic: float
    p: float
    holm_p: float
    result: Literal["win", "loss", "tie", "open"]


@dataclass(eq=False)
class Findings:
    """The unit of every statistic is a series where there are many, else an origin or a test point."""

    board: Board
    proposed: Run | None = None

    @property
    def many(self) -> bool:
        return len(self.board.series) > 1

    @cached_property
    def measure(self) -> str:
        """The board's metric if it is a mean of losses, which these statistics need; else its nearest."""
        metric = self.board.metric
        return metric if metric in _MEAN_LOSSES else "mse" if metric in ("rmse", "r2") else "mae"

    @cached_property
    def sources(self) -> dict[str, tuple[Run, str | None]]:
        """For each label, best run first: the run that holds its forecasts, and the baseline if it is one."""
        board = self.board
        sources: dict[str, tuple[Run, str | None]] = {
            board.labels[run]: (run, None) for run in board.runs
        }
        for baseline, holder in board.baselines.items():
            sources.setdefault(board.baseline_label(baseline), (holder, baseline))
        return sources

    @cached_property
    def naive_label(self) -> str:
        return self.board.baseline_label("naive")

    @cached_property
    def losses(self) -> dict[str, Array]:
        """For each label, one loss a unit. A single holdout is one unit, however many points it has."""
        losses = {}
        for label, (run, baseline) in self.sources.items():
            if self.many or self.single_origin:
                losses[label] = self.board.values(run, f"{baseline or 'test'}.{self.measure}")
            elif (
                table := next(held_out(run, self.board.series, baseline or "forecast"))
            ) is not None:
                losses[label] = self._unit_losses(table)
        return losses

    @cached_property
    def compared(self) -> list[str]:
        """The proposed run, the baselines and the leaders. More would leave the tests no power."""
        board = self.board
        wanted = [board.baseline_label(baseline) for baseline in board.baselines]
        wanted += [board.labels[self.proposed]] if self.proposed else []
        wanted += [board.labels[run] for run in sorted(board.contenders, key=board.loss)]
        kept = list(dict.fromkeys(wanted))[:MOST_COMPARED]
        return [
            label
            for label, losses in self.losses.items()
            if label in kept and np.isfinite(losses).all()
        ]

    @property
    def single_origin(self) -> bool:
        return not self.many and self.shape[0] == 1 and not self.board.runs[0].stored.stepwise

    @cached_property
    def design(self) -> Design:
        units = len(self.losses[self.naive_label])
        return Design(
            units, None if self.many else overlap(self.board.runs[0], self.board.series[0])
        )

    @property
    def testable(self) -> bool:
        return self.design.enough and len(self.compared) > 1

    @cached_property
    def by_loss(self) -> list[str]:
        """The compared labels, lowest mean loss first."""
        return sorted(self.compared, key=lambda label: self.losses[label].mean())

    @property
    def subject(self) -> str:
        """The label that is set against the others: the proposed run's, or else the leader's."""
        proposed = self.proposed and self.board.labels[self.proposed]
        return proposed if proposed and proposed in self.compared else self.by_loss[0]

    @cached_property
    def outcomes(self) -> dict[tuple[str, str], Outcome]:
        """For each pair of compared labels, in both orders."""
        pairs = list(itertools.combinations(self.compared, 2)) if self.testable else []
        tests = [
            comparison.diebold_mariano(self.losses[a], self.losses[b], self.design)
            for a, b in pairs
        ]
        outcomes = {}
        for (a, b), test, holm_p in zip(
            pairs, tests, comparison.holm([t.p for t in tests]), strict=True
        ):
            tied = self.are_tied(a, b)
            for pair, statistic in (((a, b), test.statistic), ((b, a), -test.statistic)):
                outcome = Outcome(statistic, test.p, holm_p, "tie" if tied else "open")
                if not tied and holm_p < SIGNIFICANCE:
                    outcome = outcome._replace(result="win" if statistic < 0 else "loss")
                outcomes[pair] = outcome
        return outcomes

    def are_tied(self, one: str, other: str) -> bool:
        """Whether their mean losses differ by too little to show, however steadily."""
        return is_tie(*sorted(self.losses[label].mean() for label in (one, other)))

    def rivals(self, label: str, result: str) -> list[str]:
        """Those against which a label has this result, lowest mean loss first."""
        others = (other for other in self.by_loss if other != label)
        return [other for other in others if self.outcomes[label, other].result == result]

    @cached_property
    def confidence_set(self) -> dict[str, float]:
        """The model confidence set's p-value of each compared label, lowest mean loss first."""
        p_values = comparison.model_confidence_set(self._loss_table, self.design).tolist()
        return {label: p_values[self.compared.index(label)] for label in self.by_loss}

    @cached_property
    def ranking(self) -> comparison.Ranking | None:
        return comparison.friedman(self._loss_table) if self.many and self.testable else None

    @cached_property
    def by_horizon(self) -> dict[str, list[float]]:
        """Mean absolute error at each step; for many series, relative to each one's naive error."""
        if self.board.runs[0].stored.stepwise:
            return {}
        errors = {
            label: found for label in self.compared if (found := self._absolute_errors(label))
        }
        steps = min((error.shape[1] for error in errors.get(self.naive_label, [])), default=0)
        if steps < 2:
            return {}
        sizes = [
            (np.nanmean(error) or np.nan) if self.many else 1.0
            for error in errors[self.naive_label]
        ]
        means = {}
        for label, by_series in errors.items():
            scaled = [error[:, :steps] / size for error, size in zip(by_series, sizes, strict=True)]
            means[label] = np.nanmean(np.concatenate(scaled), axis=0).tolist()
        return means

    @property
    def units(self) -> str:
        unit = "series" if self.many else "backtest origin" if self.shape[0] > 1 else "test point"
        return count(self.design.units, unit)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The first series' folds and steps."""
        return np.shape(next(held_out(self.board.runs[0], self.board.series[:1])))[1:]  # type: ignore[arg-type]

    @cached_property
    def _loss_table(self) -> Array:
        return np.column_stack([self.losses[label] for label in self.compared])

    def _absolute_errors(self, label: str) -> list[Array]:
        """For each series, (folds, steps). Empty if the forecasts of any cannot be had."""
        run, baseline = self.sources[label]
        tables = list(held_out(run, self.board.series, baseline or "forecast"))
        errors = [np.abs(table[0] - table[1]) for table in tables if table is not None]
        return errors if len(errors) == len(tables) else []

    def _unit_losses(self, table: Array) -> Array:
        """A loss for each origin of a backtest, or for each point of a one-step test."""
        actual, forecast = table[0][None], table[1][None]
        losses = METRICS[self.measure].compute(Errors(actual, forecast, actual, np.ones(1)))
        known = ~np.isnan(table[0])
        if len(losses) == 1:
            return losses[known]
        return np.array(
            [row[mask].mean() for row, mask in zip(losses, known, strict=True) if mask.any()]
        )
