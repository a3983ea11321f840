"""Runs ranked against those that saw the same data under the same protocol, on the same series."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from greyexp.experiments.result import by_kind
from greyexp.models.base.evidence import Cell
from greyexp.numerics.arrays import Array
from greyexp.numerics.metrics import METRICS
from greyexp.report.exhibits import ReportTable
from greyexp.report.text import count, metric_label, scored, show
from greyexp.report.tidy import Run, by_comparison, tidy
from greyexp.report.training_errors import on_shared_points
from greyexp.report.words import joined, keyed, printed_as
from greyexp.tracking.stored import StoredRun

# The forecasts that every run scores beside its own: the prefix of their metrics, and their name.
BASELINES = {"naive": "naive", "seasonal_naive": "seasonal naive"}
_USUAL_COLUMNS = ("mape", "smape", "mase", "rmse", "coverage_95", "msis_95")
# Only these can be averaged over series that have different units.
UNIT_FREE = ("mape", "mpe", "smape", "mase", "theil_u", "r2", "squared_correlation", "model_error")
RUN = printed_as("run", "model")  # the heading of a column of runs
_LEAST_SHARED = 0.9  # of the fullest run's series
_TIE = 0.0005  # a smaller relative difference would be shown as 0.0%


@dataclass(eq=False)
class Board:
    entrants: list[Run]

    @cached_property
    def members(self) -> list[Run]:
        """The runs that are ranked. One that failed on many series would shrink everyone's sample."""
        # A run does not lack the sums that `reconcile` added to another, unless all of them have
        # those.
        added = {name for run in self.entrants for name in run.result.get("added_sums", ())}
        if all(run.result.get("added_sums") for run in self.entrants):
            added = set()
        fullest_first = sorted(self.entrants, key=lambda run: -len(run.series.keys() - added))
        shared, ranked = fullest_first[0].series.keys() - added, set()
        least = _LEAST_SHARED * len(shared)
        for run in fullest_first:
            if len(remaining := shared & run.series.keys()) >= least:
                shared = remaining
                ranked.add(run)
        return [run for run in self.entrants if run in ranked]

    @property
    def apart(self) -> list[Run]:
        """The runs that are shown, but not ranked."""
        ranked = set(self.members)
        return [run for run in self.entrants if run not in ranked]

    @cached_property
    def series(self) -> list[str]:
        """Those that every ranked run forecast; and tested, if any was."""
        shared = [
            name
            for name in self.members[0].series
            if all(name in run.series for run in self.members)
        ]
        return [name for name in shared if self._is_tested(name)] or shared

    @cached_property
    def tested(self) -> bool:
        return any(map(self._is_tested, self.series))

    def _is_tested(self, name: str) -> bool:
        return not math.isnan(self.members[0].score("test.mae", name))

    @property
    def segment(self) -> str:
        return "test" if self.tested else "train"

    @cached_property
    def asked(self) -> str:
        return str(Counter(run.result["metric"] for run in self.members).most_common(1)[0][0])

    @cached_property
    def metric(self) -> str:
        """The runs' own metric. Where that is undefined it is MASE, or failing that MAE."""
        for metric in (self.asked, "mase"):
            if all(np.isfinite(self.mean(run, f"{self.segment}.{metric}")) for run in self.members):
                return metric
        return "mae"

    @cached_property
    def baselines(self) -> dict[str, Run]:
        """For each baseline that all the series have, a run that holds its errors."""
        holders = {}
        for baseline in BASELINES if self.tested else ():
            for run in self.members:
                if np.isfinite(self.mean(run, f"{baseline}.mae")):
                    holders[baseline] = run
                    break
        return holders

    def run_of(self, baseline: str) -> Run | None:
        """The run that is that very baseline, if there is one."""
        expected = self.mean(self.baselines[baseline], f"{baseline}.mae")
        named = (run for run in self.contenders if run.result["model"] == baseline)
        return next(
            (run for run in named if math.isclose(self.mean(run, "test.mae"), expected)), None
        )

    def baseline_label(self, baseline: str) -> str:
        run = self.run_of(baseline)
        return self.labels[run] if run else joined(BASELINES[baseline], "(reference)")

    @cached_property
    def runs(self) -> list[Run]:
        """Best first."""
        return sorted(self.members, key=self.loss)

    @cached_property
    def repeats(self) -> dict[str, list[Run]]:
        """For each label, a run for each seed, the lowest first. A later run replaces an earlier."""
        by_seed: dict[str, dict[int, Run]] = {}
        for run in self.members:
            by_seed.setdefault(run.label, {})[run.seed] = run
        return {label: [runs[seed] for seed in sorted(runs)] for label, runs in by_seed.items()}

    @property
    def has_several_seeds(self) -> bool:
        """Whether any model was run under more than one seed."""
        return any(len(runs) > 1 for runs in self.repeats.values())

    @cached_property
    def contenders(self) -> list[Run]:
        """One run for each label, in the sweep's order. Its seed is the lowest, and not the luckiest."""
        return [runs[0] for runs in self.repeats.values()]

    @cached_property
    def labels(self) -> dict[Run, str]:
        """Each run's own name, which is printed as its model's name in the literature."""
        names, labels = Counter(run.name for run in self.entrants), {}
        for run in self.entrants:
            name = run.name
            if names[name] > 1:
                name += f" ({str(run.result['run_id'] or run.stored.folder.name)[:6]})"
            seed = joined("seed", str(run.seed)) if len(self.repeats.get(run.label, ())) > 1 else ""
            labels[run] = printed_as(name, joined(run.label, seed, joint=", "))
        return labels

    @property
    def scored_segments(self) -> list[str]:
        return ["train", "test"] if self.tested else ["train"]

    @property
    def test_size(self) -> int:
        """That of its first series."""
        return len(self.runs[0].rows(self.series[0]).segment("test"))

    def comparable(self, metric: str) -> str:
        """The metric, or MASE in its place where several series could differ in its unit."""
        return "mase" if len(self.series) > 1 and metric not in UNIT_FREE else metric

    @property
    def dataset(self) -> str:
        return ", ".join(list(dict.fromkeys(run.result["dataset"] for run in self.members))[:3])

    @property
    def title(self) -> str:
        protocol = self.members[0].result["protocol"]
        size = f", {len(self.series):,} series" if len(self.series) != 1 else ""
        return joined(self.dataset, keyed("protocol", protocol + size), joint=": ")

    def values(self, run: Run, key: str) -> Array:
        """A column of series.csv, for the board's series."""
        if key not in run.scores:
            return np.full(len(self.series), np.nan)
        values = run.scores[key][self._positions[run]]
        if key.startswith("train.") and self._training_errors:
            for position, name in enumerate(self.series):
                values[position] = self._training_errors.get((run, name), {}).get(
                    key, values[position]
                )
        return values

    @cached_property
    def _positions(self) -> dict[Run, Any]:
        return {
            run: np.array([run.series[name] for name in self.series], int) for run in self.members
        }

    @cached_property
    def _training_errors(self) -> dict[tuple[Run, str], dict[str, float]]:
        return {} if self.tested else on_shared_points(self.members, self.series)

    def mean(self, run: Run, key: str) -> float:
        return float(self.values(run, key).mean()) if self.series else float("nan")

    def loss(self, run: Run, segment: str | None = None) -> float:
        value = self.mean(run, f"{segment or self.segment}.{self.metric}")
        return float(METRICS[self.metric].loss(np.array(value)))

    def table(self) -> ReportTable:
        metrics = [
            name
            for name in dict.fromkeys([self.metric, *_USUAL_COLUMNS])
            if any(np.isfinite(self.mean(run, f"{self.segment}.{name}")) for run in self.runs)
        ]
        losses = [self.loss(run) for run in self.runs]
        to_beat = [self.loss(holder, baseline) for baseline, holder in self.baselines.items()]
        rows: list[tuple[Cell, ...]] = []
        place = 1
        for position, (run, loss) in enumerate(zip(self.runs, losses, strict=True), 1):
            # Two ways to compute the same model differ by rounding, and share a rank.
            place = place if math.isclose(loss, losses[place - 1]) else position
            rank = place if np.isfinite(loss) else None
            means = (self.mean(run, f"{self.segment}.{name}") for name in metrics)
            rows.append(
                (rank, self.labels[run], *means, *(versus(loss, other) for other in to_beat))
            )
        blank = [""] * len(to_beat)
        for baseline, holder in self.baselines.items():
            if self.run_of(baseline) is None:
                means = (self.mean(holder, f"{baseline}.{name}") for name in metrics)
                rows.append((None, self.baseline_label(baseline), *means, *blank))
        for run in self.apart:
            remarks = [f"not ranked: {count(len(run.series), 'series')}", *blank][: len(blank)]
            rows.append((None, self.labels[run], *[None] * len(metrics), *remarks))
        against = (f"against {BASELINES[baseline]}" for baseline in self.baselines)
        columns = ("rank", RUN, *map(metric_label, metrics), *against)
        title = keyed(
            "leaderboard_table", f"{'Test' if self.tested else 'Training'} errors, best first"
        )
        return ReportTable("leaderboard", title, columns, tuple(rows), stubs=2)

    def notes(self, say: Callable[[str], str] = str) -> list[str]:
        """`say` gives the words for a run."""
        notes = [self._apart_note(run, say) for run in self.apart]
        if left_out := len({name for run in self.members for name in run.series}) - len(
            self.series
        ):
            notes.append(
                f"Left out, so that all runs are compared on the same series: {count(left_out, 'series')}."
            )
        if self.metric != self.asked:
            asked, used = METRICS[self.asked].noun, METRICS[self.metric].noun
            notes.append(f"{asked} is undefined here, so runs are ranked by {used}.")
        if not self.tested:
            shared = " They cover the points that every run predicts." * bool(self._training_errors)
            notes.append(
                "These are errors of fit, not of forecasts: they do not show which model forecasts best."
                + shared
            )
        for baseline, holder in self.baselines.items():
            best, to_beat = self.loss(self.runs[0]), self.loss(holder, baseline)
            if best >= to_beat or is_tie(best, to_beat):
                ranked = "ranked " * bool(self.apart)
                notes.append(f"No {ranked}model here beats the {BASELINES[baseline]} forecast.")
        return notes

    def _apart_note(self, run: Run, say: Callable[[str], str]) -> str:
        everything = len({name for entrant in self.entrants for name in entrant.series})
        note = (
            f"{say(self.labels[run])} forecast only {len(run.series):,} of the {everything:,} series, "
            "so it is not ranked."
        )
        alone = Board([run])
        if not alone.tested:
            return note
        error, naive = (
            alone.mean(run, f"{segment}.{alone.metric}") for segment in ("test", "naive")
        )
        return f"{note} On those it has a test {scored(alone.metric, error)}, against naive's {show(naive, 4)}."


def is_tie(loss: float, other: float) -> bool:
    return bool(abs(loss - other) <= _TIE * other)


def versus(loss: float, baseline: float) -> str:
    """A loss against a baseline's, in a few words. In print they leave winning to the tests."""
    if not np.isfinite(loss + baseline):
        return "–"
    if is_tie(loss, baseline):
        return "equal"
    if not baseline:
        return printed_as("loses", "more error")
    if loss > 3 * baseline:
        times = f"{loss / baseline:.3g}×"
        return printed_as(f"loses: {times} the error", joined(times, "the error"))
    share = f"{abs(1 - loss / baseline):.1%}"
    if loss < baseline:
        return printed_as(f"{share} better", joined(share, "less error"))
    return printed_as(f"{share} worse: loses", joined(share, "more error"))


def boards(runs: Sequence[StoredRun]) -> list[Board]:
    return [Board(rivals) for rivals in by_comparison(tidy(runs))]


def failures(runs: Sequence[StoredRun]) -> ReportTable | None:
    rows = []
    for run in runs:
        causes = [(failure["series"], failure["error"]) for failure in run.result["failures"]]
        lines = [causes[0][1]] if run.failed and len(causes) == 1 else by_kind(causes)
        rows += [(run.name, run.result["status"], line) for line in lines[:5]]
    return (
        ReportTable("failures", "Failures", ("run", "status", "cause"), tuple(rows))
        if rows
        else None
    )
