"""The result of one job, over all its series."""

import hashlib
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from greyexp.compat.comparison_keys import scoring_changes, without_later_keys
from greyexp.config.registry import describe
from greyexp.data.hierarchy import Hierarchy
from greyexp.data.series import Dataset
from greyexp.evaluation.protocols import Evaluation
from greyexp.evaluation.reconciliation import Reconciler
from greyexp.evaluation.results import Failure, SeriesResult
from greyexp.evaluation.scoring import backtest_errors
from greyexp.experiments.job_config import JobConfig
from greyexp.notes import Note, kind_of
from greyexp.numerics.arrays import Array, positions_by

_BRACKETS_AND_NUMBERS = re.compile(r"\([^)]*\)|-?\d[\d.,]*(e[+-]?\d+)?")


@dataclass(eq=False)
class Result:
    """What a job made of its data set.

    Attributes
    ----------
    job : JobConfig
    dataset : Dataset or None
        None if the job failed before its data were read. Under `reconcile`, it holds the added
        sums too.
    series : list of SeriesResult
        The series that the model forecast. Only these count in the metrics.
    fallbacks : list of SeriesResult
        Those that the fallback forecast instead.
    failures : list of Failure
        Those that could not be read or that the model failed on, with or without a fallback.
    notes : list of str
        Notes on the whole job.
    hierarchy : Hierarchy or None
        Under `reconcile`, which series add up to which.
    reconciler : Reconciler or None
        For the fits on all the data, where those are saved.
    is_reconciled : bool
    """

    job: JobConfig
    dataset: Dataset | None = None
    series: list[SeriesResult] = field(default_factory=list)
    fallbacks: list[SeriesResult] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    hierarchy: Hierarchy | None = None
    reconciler: Reconciler | None = None
    is_reconciled: bool = False

    @property
    def status(self) -> str:
        """One of "ok", "partial" and "failed"."""
        if not self.failures:
            return "ok"
        return "partial" if self.series or self.fallbacks else "failed"

    @property
    def is_panel(self) -> bool:
        """Whether the data set has several series, counting those that could not be read."""
        if self.dataset is None:
            return False
        return len(self.dataset.series) + len(self.dataset.failures) > 1

    @property
    def forecast(self) -> list[SeriesResult]:
        """All series that have a forecast, in the data's order."""
        if not self.fallbacks:
            return list(self.series)
        assert self.dataset is not None
        order = {series.name: position for position, series in enumerate(self.dataset.series)}
        return sorted(self.series + self.fallbacks, key=lambda result: order[result.series.name])

    @cached_property
    def backtest(self) -> dict[str, list[list[float]]]:
        """The mean errors by "step" and by "fold". A protocol without folds gives no rows."""
        evaluation = self.job.evaluation
        tested = self.series if evaluation.has_folds else []
        return {unit: backtest_errors(tested, evaluation, unit) for unit in ("step", "fold")}

    def metrics(self) -> dict[str, float | None]:
        """Each metric's mean over the series that have it. One None makes its mean None."""
        return dict(self._mean_metrics)

    @cached_property
    def _mean_metrics(self) -> dict[str, float | None]:
        values_by_key: dict[str, list[Any]] = {}
        # Series with the same keys are transposed in one go, which is quick on a large panel.
        for group in positions_by(self.series, lambda result: tuple(result.metrics)):
            keys = self.series[group[0]].metrics.keys()
            rows = [self.series[position].metrics.values() for position in group]
            columns = zip(*rows, strict=True)
            for key, column in zip(keys, columns, strict=True):
                values_by_key.setdefault(key, []).extend(column)
        return {key: _mean(values) for key, values in values_by_key.items()}

    def params(self) -> dict[str, Any]:
        """The fitted parameters. For a panel, only those on which all the series agree."""
        if not self.series:
            return {}
        return {
            key: value
            for key, value in self.series[0].params.items()
            if all(result.params.get(key) == value for result in self.series)
        }

    def convergence(self) -> Array | None:
        """The optimizer's progress, as a row of evaluations and a row of best scores.

        For a panel the scores are means, in which a finished search keeps its last score.
        """
        histories = [result.convergence for result in self.series if result.convergence is not None]
        if not histories:
            return None
        longest = max(histories, key=lambda history: history.shape[1])
        evaluations = longest[0]
        total = np.zeros(len(evaluations))
        for _, scores in histories:
            total += scores[np.minimum(np.arange(len(evaluations)), len(scores) - 1)]
        return np.array([evaluations, total / len(histories)])

    def warnings(self) -> list[str]:
        """The notes on the data, the job and the series. A panel's are grouped by their kind."""
        on_data = self.dataset.notes if self.dataset else ()
        named = [
            (result.series.name, warning) for result in self.forecast for warning in result.warnings
        ]
        on_series = by_kind(named) if self.is_panel else [warning for _, warning in named]
        return [*on_data, *self.notes, *on_series]

    def protocol(self) -> tuple[str, str]:
        """How the run was tested in words, and a key shared by the runs that rank together."""
        assert self.dataset is not None
        job, panel = self.job, self.dataset.series
        # Added sums are left out, so that runs with and without them rank on the series they share.
        data = self.hierarchy.given if self.hierarchy else self.dataset
        if job.evaluation.holds_out:
            test_sizes = [job.plan.test_size_of(series) for series in data.series]
        else:
            test_sizes = [0] * len(data.series)
        settings = _settings_that_rank(job.evaluation, is_tested=any(test_sizes))
        has_drivers = any(series.drivers is not None for series in panel)
        drivers_known = job.drivers.known_in_advance and has_drivers
        changes = scoring_changes(any(series.filled is not None for series in panel))

        key = digest([data.fingerprint, settings, test_sizes, drivers_known, *changes])
        return _protocol_in_words(job.evaluation, settings, test_sizes, drivers_known), key


def _settings_that_rank(evaluation: Evaluation, is_tested: bool) -> dict[str, Any]:
    """The protocol's settings that change the score by which runs are ranked."""
    settings = without_later_keys(describe(evaluation))
    del settings["name"], settings["horizons"]
    if is_tested:
        del settings["skip"]  # it changes only the training errors
    return settings


def _protocol_in_words(
    evaluation: Evaluation, settings: dict[str, Any], test_sizes: Sequence[int], drivers_known: bool
) -> str:
    """Such as "backtest, test size 2, folds 5, step 1, window expanding"."""
    if not any(test_sizes):
        return "in sample, nothing held out"
    least, most = min(test_sizes), max(test_sizes)
    words = [
        evaluation.kind or evaluation.name,
        f"test size {least}" if least == most else f"test size {least} to {most}",
    ]
    words += [f"{key} {settings[key]}" for key in evaluation.shown_keys() if settings.get(key)]
    if drivers_known:
        words.append("drivers known")
    return ", ".join(words)


def _mean(values: list[Any]) -> float | None:
    if len(values) == 1:
        return values[0]
    # None becomes NaN. Dividing first keeps a sum of huge errors finite.
    mean = float((np.array(values, dtype=float) / len(values)).sum())
    return None if np.isnan(mean) else mean


def digest(value: Any) -> str:
    """A short hash of plain data, which is the same in every process and release."""
    text = json.dumps(value, sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def by_kind(messages: Iterable[tuple[str, str]]) -> list[str]:
    """One line for each kind of message, from pairs of a series' name and a message.

    >>> by_kind([("north", "3 points are missing."), ("south", "12 points are missing.")])
    ['2 series, such as north: 3 points are missing.']
    """
    examples_by_kind: dict[str, dict[str, str]] = {}
    for name, message in messages:
        # Text from a file or from a user's model has no kind, so it is grouped by its wording.
        kind = kind_of(message) or _BRACKETS_AND_NUMBERS.sub("#", message)
        examples = examples_by_kind.setdefault(kind, {})
        examples.setdefault(name, message)

    lines: list[str] = []
    for examples in examples_by_kind.values():
        name, message = next(iter(examples.items()))
        count = f"{len(examples)} series, such as " if len(examples) > 1 else ""
        lines.append(Note(count, f"{name}: ", message))
    return lines
