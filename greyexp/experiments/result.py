"""The result of one job, over all its series."""

import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from greyexp.config.registry import describe
from greyexp.data.hierarchy import Hierarchy
from greyexp.data.series import Dataset
from greyexp.evaluation.forecasting import Failure, SeriesResult
from greyexp.evaluation.protocols import Backtest
from greyexp.evaluation.reconciliation import Reconciler
from greyexp.evaluation.scoring import backtest_errors
from greyexp.experiments.job_config import JobConfig
from greyexp.notes import Note, kind_of
from greyexp.numerics.arrays import Array, positions_by

# Text from a file or from a user's model has no kind. It is grouped without its numbers and
# brackets.
_PARTICULARS = re.compile(r"\([^)]*\)|-?\d[\d.,]*(e[+-]?\d+)?")


@dataclass(eq=False)
class Result:
    """`series` holds those that the model forecast; `fallbacks` those that the fallback did instead."""

    job: JobConfig
    dataset: Dataset | None = None
    series: list[SeriesResult] = field(default_factory=list)
    fallbacks: list[SeriesResult] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    hierarchy: Hierarchy | None = None  # under `reconcile`; `dataset` then holds the added sums too
    reconciler: Reconciler | None = None  # for the fits on all the data, where those are saved
    is_reconciled: bool = False

    @property
    def status(self) -> str:
        return (
            "ok" if not self.failures else "partial" if self.series or self.fallbacks else "failed"
        )

    @property
    def is_panel(self) -> bool:
        return (
            self.dataset is not None and len(self.dataset.series) + len(self.dataset.failures) > 1
        )

    @property
    def forecast(self) -> list[SeriesResult]:
        """All series that have a forecast, in the data's order."""
        if not self.fallbacks:
            return list(self.series)
        order = {
            series.name: position
            for position, series in enumerate(self.dataset.series if self.dataset else ())
        }
        return sorted(self.series + self.fallbacks, key=lambda result: order[result.series.name])

    @cached_property
    def backtest(self) -> dict[str, list[list[float]]]:
        """The mean errors by "step" and by "fold"; no rows unless the model has been through a backtest."""
        tested = self.series if self.job.evaluation.kind == "backtest" else []
        return {
            unit: backtest_errors(tested, self.job.evaluation, unit) for unit in ("step", "fold")
        }

    def metrics(self) -> dict[str, float | None]:
        """Means over the series that have the segment. One undefined value makes its mean undefined."""
        return dict(self._mean_metrics)

    @cached_property
    def _mean_metrics(self) -> dict[str, float | None]:
        columns: dict[str, list[Any]] = {}
        for group in positions_by(self.series, lambda result: tuple(result.metrics)):
            rows = [self.series[position].metrics for position in group]
            for key, values in zip(
                rows[0], zip(*(row.values() for row in rows), strict=True), strict=True
            ):
                columns.setdefault(key, []).extend(values)
        return {key: _mean(values) for key, values in columns.items()}

    def params(self) -> dict[str, Any]:
        """For a panel, those that all series share; series.csv has the rest."""
        first = self.series[0].params if self.series else {}
        return {
            key: value
            for key, value in first.items()
            if all(r.params.get(key) == value for r in self.series)
        }

    def convergence(self) -> Array | None:
        """The optimizer's progress; for a panel the mean, with finished searches held at their end."""
        histories = [result.convergence for result in self.series if result.convergence is not None]
        if not histories:
            return None
        steps = max(histories, key=lambda convergence: convergence.shape[1])[0]
        held = (
            convergence[1, np.minimum(np.arange(len(steps)), convergence.shape[1] - 1)]
            for convergence in histories
        )
        return np.array([steps, sum(held) / len(histories)])

    def warnings(self) -> list[str]:
        notes = [*(self.dataset.notes if self.dataset else ()), *self.notes]
        raised = [
            (result.series.name, warning) for result in self.forecast for warning in result.warnings
        ]
        return notes + (by_kind(raised) if self.is_panel else [warning for _, warning in raised])

    def protocol(self) -> tuple[str, str]:
        """How the run was tested in words, and a key shared by the runs that may be ranked together."""
        assert self.dataset is not None
        job, evaluation = self.job, describe(self.job.evaluation)
        tested = job.evaluation.kind != "none"
        # Added sums are left out, so that runs with and without them are ranked on the series they
        # share.
        data = self.hierarchy.given if self.hierarchy else self.dataset
        sizes = [job.plan.test_size_of(series) if tested else 0 for series in data.series]
        for incidental in ("name", "horizons", *(["skip"] if any(sizes) else [])):
            evaluation.pop(incidental, None)
        # At its default the key changes nothing, so runs from before it existed still share a
        # board.
        if evaluation.get("min_train") == Backtest.min_train:
            del evaluation["min_train"]
        foresight = job.drivers.known_in_advance and any(
            s.drivers is not None for s in self.dataset.series
        )
        # Before 0.3.0, stand-ins counted in MASE's divisor. Such runs must not be ranked with
        # today's.
        scoring = (
            ["observed pairs"] if any(s.filled is not None for s in self.dataset.series) else []
        )
        key = digest([data.fingerprint, evaluation, sizes, foresight, *scoring])
        if not any(sizes):
            return "in sample, nothing held out", key
        size = str(sizes[0]) if len(set(sizes)) == 1 else f"{min(sizes)} to {max(sizes)}"
        details = [
            f"{name} {evaluation[name]}"
            for name in ("folds", "step", "window", "min_train", "draws", "size", "mase_lag")
            if evaluation.get(name)
        ]
        words = [
            job.evaluation.kind or job.evaluation.name,
            f"test size {size}",
            *details,
            *(["drivers known"] if foresight else []),
        ]
        return ", ".join(words), key


def _mean(values: list[Any]) -> float | None:
    if len(values) == 1:
        return values[0]
    # None becomes NaN. Dividing first keeps a sum of huge errors finite.
    mean = float((np.array(values, dtype=float) / len(values)).sum())
    return None if np.isnan(mean) else mean


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=repr).encode()).hexdigest()[:16]


def by_kind(messages: Iterable[tuple[str, str]]) -> list[str]:
    """One line for each kind of message about named series, with a count and the first example."""
    kinds: dict[str, dict[str, str]] = {}
    for name, message in messages:
        kinds.setdefault(kind_of(message) or _PARTICULARS.sub("#", message), {}).setdefault(
            name, message
        )
    lines: list[str] = []
    for examples in kinds.values():
        name, message = next(iter(examples.items()))
        lines.append(
            Note(
                f"{len(examples)} series, such as " if len(examples) > 1 else "",
                f"{name}: ",
                message,
            )
        )
    return lines
