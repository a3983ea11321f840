"""Leaderboards: runs that saw the same data under the same protocol, ranked on the same series."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from greyexp.experiments.result import by_kind
from greyexp.models.base.evidence import Cell
from greyexp.numerics.arrays import Array
from greyexp.numerics.metrics import METRICS
from greyexp.report.exhibits import ReportTable, table
from greyexp.report.text import count, metric_label, scored, show
from greyexp.report.tidy import Run, by_comparison, tidy, unique
from greyexp.report.training_errors import on_shared_points
from greyexp.report.words import Translate, joined, keyed, printed_as
from greyexp.tracking.stored import StoredRun

# The forecasts that every run scores beside its own: the prefix of their metrics, and their name.
BASELINES = {"naive": "naive", "seasonal_naive": "seasonal naive"}
# Only these metrics can be averaged over series that have different units.
UNIT_FREE = ("mape", "mpe", "smape", "mase", "theil_u", "r2", "squared_correlation", "model_error")
RUN_HEADING = printed_as("run", "model")

_USUAL_METRICS = ("mape", "smape", "mase", "rmse", "coverage_95", "msis_95")
_LEAST_SHARED = 0.9  # the ranked runs share at least this part of the fullest run's series
_TIE = 0.0005  # a smaller relative difference would be shown as 0.0%
_LARGEST_RATIO_AS_PERCENT = 3  # beyond it, "4× the error" reads better than "300% worse"
_MOST_DATASET_NAMES = 3
_MOST_CAUSES = 5  # of failure, for one run
_ID_LENGTH = 6  # characters of a run's id, which tell runs of the same name apart


@dataclass(eq=False)
class Board:
    """A leaderboard.

    Its runs come in several selections. `entrants` are all of them, and each is `ranked` or
    `unranked`. `best_first` sorts the ranked ones, and `distinct_runs` keeps one seed of each.
    """

    entrants: list[Run]

    # Which runs and series it compares

    @cached_property
    def ranked(self) -> list[Run]:
        """The runs that are ranked, in the sweep's order.

        A run that failed on many series is left out, since it would shrink everyone's sample.
        """
        sums = self._sums_of_only_some_runs()
        fullest_first = sorted(self.entrants, key=lambda run: -len(run.series.keys() - sums))
        shared = fullest_first[0].series.keys() - sums
        least = _LEAST_SHARED * len(shared)
        kept = set()
        for run in fullest_first:
            remaining = shared & run.series.keys()
            if len(remaining) >= least:
                shared = remaining
                kept.add(run)
        return [run for run in self.entrants if run in kept]

    def _sums_of_only_some_runs(self) -> set[str]:
        """The series that `reconcile` added. A run without `reconcile` has not failed on them."""
        added = [run.result.get("added_sums", ()) for run in self.entrants]
        return set() if all(added) else set().union(*added)

    @property
    def unranked(self) -> list[Run]:
        """The runs that are shown, but not ranked."""
        ranked = set(self.ranked)
        return [run for run in self.entrants if run not in ranked]

    @cached_property
    def best_first(self) -> list[Run]:
        """The ranked runs, by their loss."""
        return sorted(self.ranked, key=self.loss)

    @property
    def leader(self) -> Run:
        """The best run. Its data and its protocol are those of all the others too."""
        return self.best_first[0]

    @cached_property
    def repeats(self) -> dict[str, list[Run]]:
        """For each label, a run for each seed, lowest first. A later run replaces an earlier."""
        by_seed: dict[str, dict[int, Run]] = {}
        for run in self.ranked:
            by_seed.setdefault(run.label, {})[run.seed] = run
        return {label: [runs[seed] for seed in sorted(runs)] for label, runs in by_seed.items()}

    @property
    def has_several_seeds(self) -> bool:
        """Whether any model was run under more than one seed."""
        return any(len(runs) > 1 for runs in self.repeats.values())

    @cached_property
    def distinct_runs(self) -> list[Run]:
        """One run for each label, in the sweep's order: with the lowest seed, not the luckiest."""
        return [runs[0] for runs in self.repeats.values()]

    @cached_property
    def series(self) -> list[str]:
        """The series that every ranked run forecast. If any were tested, only those."""
        shared = list(self.ranked[0].series)
        for run in self.ranked[1:]:
            shared = [name for name in shared if name in run.series]
        tested = [name for name in shared if self._is_tested(name)]
        return tested or shared

    @property
    def is_panel(self) -> bool:
        """Whether it has several series."""
        return len(self.series) > 1

    # How it compares them

    @cached_property
    def tested(self) -> bool:
        """Whether any values were held out."""
        return any(self._is_tested(name) for name in self.series)

    def _is_tested(self, name: str) -> bool:
        return not math.isnan(self.ranked[0].score("test.mae", name))

    @property
    def segment(self) -> str:
        """The segment whose errors rank the runs."""
        return "test" if self.tested else "train"

    @property
    def scored_segments(self) -> list[str]:
        """The segments that have errors."""
        return ["train", "test"] if self.tested else ["train"]

    @property
    def test_size(self) -> int:
        """How many periods of its first series were held out."""
        return len(self.leader.rows(self.series[0]).segment("test"))

    @cached_property
    def requested_metric(self) -> str:
        """The metric that most runs were given."""
        metrics = Counter(run.result["metric"] for run in self.ranked)
        return str(max(metrics, key=lambda metric: metrics[metric]))

    @cached_property
    def metric(self) -> str:
        """The metric that ranks the runs: the first defined of the requested one, MASE and MAE."""
        for metric in (self.requested_metric, "mase"):
            if all(np.isfinite(self.mean(run, f"{self.segment}.{metric}")) for run in self.ranked):
                return metric
        return "mae"

    def comparable(self, metric: str) -> str:
        """The metric, or MASE in its place where several series could differ in its unit."""
        return "mase" if self.is_panel and metric not in UNIT_FREE else metric

    # Their errors

    def values(self, run: Run, key: str) -> Array:
        """A column of the run's series.csv, such as "test.mape", for the board's series."""
        if key not in run.scores:
            return np.full(len(self.series), np.nan)
        values = run.scores[key][self._positions[run]]
        if key.startswith("train.") and self._training_errors:
            for position, name in enumerate(self.series):
                recomputed = self._training_errors.get((run, name), {})
                if key in recomputed:
                    values[position] = recomputed[key]
        return values

    def mean(self, run: Run, key: str) -> float:
        """The mean of `values`."""
        return float(self.values(run, key).mean()) if self.series else math.nan

    def loss(self, run: Run, segment: str | None = None) -> float:
        """The run's `metric`, turned so that lower is better. `segment` may name a baseline."""
        value = self.mean(run, f"{segment or self.segment}.{self.metric}")
        return float(METRICS[self.metric].loss(np.array(value)))

    @cached_property
    def _positions(self) -> dict[Run, NDArray[np.int_]]:
        """Where the board's series are in each run's scores."""
        return {
            run: np.array([run.series[name] for name in self.series], int) for run in self.ranked
        }

    @cached_property
    def _training_errors(self) -> dict[tuple[Run, str], dict[str, float]]:
        return {} if self.tested else on_shared_points(self.ranked, self.series)

    @cached_property
    def baselines(self) -> dict[str, Run]:
        """For each baseline that all the series have, a run whose files hold its errors."""
        if not self.tested:
            return {}
        holders = {}
        for baseline in BASELINES:
            for run in self.ranked:
                if np.isfinite(self.mean(run, f"{baseline}.mae")):
                    holders[baseline] = run
                    break
        return holders

    def baseline_run(self, baseline: str) -> Run | None:
        """The run whose own model is that baseline, if the user made one."""
        expected = self.mean(self.baselines[baseline], f"{baseline}.mae")
        for run in self.distinct_runs:
            has_its_name = run.result["model"] == baseline
            if has_its_name and math.isclose(self.mean(run, "test.mae"), expected):
                return run
        return None

    # What it prints

    @cached_property
    def labels(self) -> dict[Run, str]:
        """A unique text for each run: its name in files, which is printed as its label."""
        uses = Counter(run.name for run in self.entrants)
        labels = {}
        for run in self.entrants:
            name = run.name
            if uses[name] > 1:
                identity = str(run.result["run_id"] or run.stored.folder.name)
                name += f" ({identity[:_ID_LENGTH]})"
            is_repeated = len(self.repeats.get(run.label, ())) > 1
            seed = joined("seed", str(run.seed)) if is_repeated else ""
            labels[run] = printed_as(name, joined(run.label, seed, joint=", "))
        return labels

    def baseline_label(self, baseline: str) -> str:
        """The label of the baseline's own run, or else one such as "naive (reference)"."""
        run = self.baseline_run(baseline)
        return self.labels[run] if run else joined(BASELINES[baseline], "(reference)")

    @property
    def dataset(self) -> str:
        """The name of its data. Runs may know the same data by several."""
        names = unique(run.result["dataset"] for run in self.ranked)
        return ", ".join(names[:_MOST_DATASET_NAMES])

    @property
    def title(self) -> str:
        """Its data and its protocol."""
        protocol = self.ranked[0].result["protocol"]
        if len(self.series) != 1:
            protocol += f", {len(self.series):,} series"
        return joined(self.dataset, keyed("protocol", protocol), joint=": ")

    def table(self) -> ReportTable:
        """The ranked runs, then the baselines that were not run, and then the unranked runs."""
        metrics = [name for name in unique([self.metric, *_USUAL_METRICS]) if self._has(name)]
        rows = self._ranked_rows(metrics)
        for baseline, holder in self.baselines.items():
            if self.baseline_run(baseline) is None:
                means = [self.mean(holder, f"{baseline}.{name}") for name in metrics]
                blanks = [""] * len(self.baselines)
                rows.append([None, self.baseline_label(baseline), *means, *blanks])
        for run in self.unranked:
            remarks = [""] * len(self.baselines)
            if remarks:
                remarks[0] = f"not ranked: {count(len(run.series), 'series')}"
            missing = [None] * len(metrics)
            rows.append([None, self.labels[run], *missing, *remarks])
        columns = ["rank", RUN_HEADING, *map(metric_label, metrics)]
        columns += [f"against {BASELINES[baseline]}" for baseline in self.baselines]
        title = "Test errors, best first" if self.tested else "Training errors, best first"
        return table("leaderboard", title, columns, rows, stubs=2)

    def _has(self, metric: str) -> bool:
        return any(np.isfinite(self.mean(run, f"{self.segment}.{metric}")) for run in self.ranked)

    def _ranked_rows(self, metrics: Sequence[str]) -> list[list[Cell]]:
        losses = [self.loss(run) for run in self.best_first]
        to_beat = [self.loss(holder, baseline) for baseline, holder in self.baselines.items()]
        rows: list[list[Cell]] = []
        for run, loss, rank in zip(self.best_first, losses, _ranks(losses), strict=True):
            means = [self.mean(run, f"{self.segment}.{name}") for name in metrics]
            against = [_against_baseline(loss, other) for other in to_beat]
            rows.append([rank, self.labels[run], *means, *against])
        return rows

    def notes(self, translate: Translate = str) -> list[str]:
        """What a reader of the table should know: what it leaves out, and if no model is useful."""
        notes = [self._unranked_note(run, translate) for run in self.unranked]
        left_out = _series_count(self.ranked) - len(self.series)
        if left_out:
            notes.append(
                "Left out, so that all runs are compared on the same series: "
                f"{count(left_out, 'series')}."
            )
        if self.metric != self.requested_metric:
            requested, used = METRICS[self.requested_metric].noun, METRICS[self.metric].noun
            notes.append(f"{requested} is undefined here, so runs are ranked by {used}.")
        if not self.tested:
            note = (
                "These are errors of fit, not of forecasts: "
                "they do not show which model forecasts best."
            )
            if self._training_errors:
                note += " They cover the points that every run predicts."
            notes.append(note)
        for baseline, holder in self.baselines.items():
            best, to_beat = self.loss(self.leader), self.loss(holder, baseline)
            if best >= to_beat or is_tie(best, to_beat):
                subject = "ranked model" if self.unranked else "model"
                notes.append(f"No {subject} here beats the {BASELINES[baseline]} forecast.")
        return notes

    def _unranked_note(self, run: Run, translate: Translate) -> str:
        note = (
            f"{translate(self.labels[run])} forecast only {len(run.series):,} "
            f"of the {_series_count(self.entrants):,} series, so it is not ranked."
        )
        alone = Board([run])
        if not alone.tested:
            return note
        error = scored(alone.metric, alone.mean(run, f"test.{alone.metric}"))
        naive = show(alone.mean(run, f"naive.{alone.metric}"), 4)
        return f"{note} On those it has a test {error}, against naive's {naive}."


def boards(runs: Sequence[StoredRun]) -> list[Board]:
    """A board for each combination of data and protocol among the runs."""
    return [Board(rivals) for rivals in by_comparison(tidy(runs))]


def failures(runs: Sequence[StoredRun]) -> ReportTable | None:
    """A row for each run and kind of failure; None if nothing failed."""
    rows = []
    for run in runs:
        failed = run.result["failures"]
        if run.failed and len(failed) == 1:
            causes = [failed[0]["error"]]
        else:
            causes = by_kind([(failure["series"], failure["error"]) for failure in failed])
        rows += [(run.name, run.result["status"], cause) for cause in causes[:_MOST_CAUSES]]
    if not rows:
        return None
    return ReportTable("failures", "Failures", ("run", "status", "cause"), tuple(rows))


def is_tie(loss: float, other: float) -> bool:
    """Whether a loss differs from another by too small a share of that one to be shown."""
    return bool(abs(loss - other) <= _TIE * other)


def _series_count(runs: Sequence[Run]) -> int:
    """How many series at least one of the runs forecast."""
    return len({name for run in runs for name in run.series})


def _ranks(sorted_losses: Sequence[float]) -> list[int | None]:
    ranks: list[int | None] = []
    rank = 1
    for position, loss in enumerate(sorted_losses, 1):
        # Two ways to compute the same model differ by rounding, and share a rank.
        if not math.isclose(loss, sorted_losses[rank - 1]):
            rank = position
        ranks.append(rank if np.isfinite(loss) else None)
    return ranks


def _against_baseline(loss: float, baseline: float) -> str:
    """Such as "5.0% better". A report prints "5.0% less error", and lets its tests judge."""
    if not np.isfinite(loss + baseline):
        return "–"
    if is_tie(loss, baseline):
        return "equal"
    if baseline == 0:
        return printed_as("loses", "more error")
    if loss > _LARGEST_RATIO_AS_PERCENT * baseline:
        times = f"{loss / baseline:.3g}×"
        return printed_as(f"loses: {times} the error", joined(times, "the error"))
    share = f"{abs(1 - loss / baseline):.1%}"
    if loss < baseline:
        return printed_as(f"{share} better", joined(share, "less error"))
    return printed_as(f"{share} worse: loses", joined(share, "more error"))
