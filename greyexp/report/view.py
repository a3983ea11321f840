"""A leaderboard as a report shows it: which of its runs and series get columns and curves."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from greyexp.errors import ConfigError, suggest
from greyexp.experiments.report_config import ReportConfig
from greyexp.report.findings import Findings
from greyexp.report.leaderboard import Board
from greyexp.report.tidy import Run, grouped, unique
from greyexp.report.words import keyed

MOST_MODELS = 12  # that a table prints side by side
MOST_SERIES = 20  # a table's file covers a panel's first so many series
MOST_PRINTED_SERIES = 3  # and the printed table so many
_SHORT_CURVE = 6  # a curve of up to so many runs may show each as a model of its own

_SEED_NOTE = keyed("seed_note", "Each model is shown with its lowest seed.")
_CURVE_NOTE = keyed(
    "curve_note",
    "Of the runs that sweep a model's numbers, that with the least training error is shown.",
)


class Curve(NamedTuple):
    """Runs of one model that differ only in some numeric keys, as with `model.lam=0.1,0.5,0.9`."""

    label: str  # what the runs share
    keys: tuple[str, ...]  # in which they differ
    runs: list[Run]


@dataclass(eq=False)
class View:
    """What a recipe is given: a board, the user's `report` keys, and what to show of the board."""

    board: Board
    config: ReportConfig = field(default_factory=ReportConfig)

    @cached_property
    def proposed(self) -> Run | None:
        """The run that `report.proposed` names. Of several, that with the least training error."""
        wanted = (self.config.proposed or "").casefold()
        labels = set()
        for run in self.board.ranked:
            if any(name.casefold() == wanted for name in _names(run)):
                labels.add(run.label)
        named = [run for run in self.board.distinct_runs if run.label in labels]
        return self._best_in_training(named)

    @cached_property
    def findings(self) -> Findings | None:
        """The board's significance tests; None if no values were held out."""
        return Findings(self.board, self.proposed) if self.board.tested else None

    @cached_property
    def curves(self) -> list[Curve]:
        """The sweeps over a model's numbers."""
        curves = []
        for runs in grouped(self.board.distinct_runs, _all_but_the_numbers):
            first = runs[0]
            varied = [key for key in _numeric_keys(first) if _varies(key, runs)]
            if varied:
                label = first.label_with(key for key in first.swept if key not in varied)
                curves.append(Curve(label, tuple(varied), runs))
        return curves

    @cached_property
    def models(self) -> list[Run]:
        """The runs that a table's file covers, one for each label.

        If there are too many, each curve keeps only its run with the least training error.
        """
        runs = self.board.distinct_runs
        longest = max((len(curve.runs) for curve in self.curves), default=0)
        if len(runs) <= MOST_MODELS and longest <= _SHORT_CURVE:
            return runs
        on_curves = {run for curve in self.curves for run in curve.runs}
        kept = {self._best_in_training(curve.runs) for curve in self.curves} | {self.proposed}
        return [run for run in runs if run in kept or run not in on_curves]

    def leading(self, most: int = MOST_MODELS) -> list[Run]:
        """The `models` to print: the proposed one and the best others, in the sweep's order."""

        def priority(run: Run) -> tuple[bool, float]:
            return run is not self.proposed, self.board.loss(run)

        kept = sorted(self.models, key=priority)[:most]
        return [run for run in self.models if run in kept]

    @property
    def series(self) -> list[str]:
        """The series that a table's file covers."""
        return self.board.series[:MOST_SERIES]

    @property
    def printed_series(self) -> list[str]:
        """The series that a table prints."""
        return self.board.series[:MOST_PRINTED_SERIES]

    def if_panel(self, cell: str) -> list[str]:
        """The heading or a cell of the column "series", which only a panel's tables have.

        Write `[*view.if_panel("series"), "model"]`, and `[*view.if_panel(name), run.label]`.
        """
        return [cell] if self.board.is_panel else []

    def omissions(self, models: int, series: int = MOST_SERIES) -> list[str]:
        """Notes on what a table or a figure leaves out, if it shows so many models and series."""
        notes = []
        if self.board.has_several_seeds:
            notes.append(_SEED_NOTE)
        if len(self.models) < len(self.board.distinct_runs):
            notes.append(_CURVE_NOTE)
        if models < len(self.models):
            notes.append(f"Shown: the leading {models} of {len(self.models):,} models.")
        if series < len(self.board.series):
            notes.append(f"Shown: the first {series} of {len(self.board.series):,} series.")
        return notes

    def _best_in_training(self, runs: Sequence[Run]) -> Run | None:
        return min(runs, key=lambda run: self.board.loss(run, "train"), default=None)


def check_proposed(views: Sequence[View], wanted: str) -> None:
    """Raise a `ConfigError` if `report.proposed` names no ranked run of any view."""
    if any(view.proposed for view in views):
        return
    runs = [run for view in views for run in view.board.ranked]
    hint = suggest(wanted, unique(name for run in runs for name in _names(run)))
    raise ConfigError("report.proposed", f"no ranked run or model is called '{wanted}'. {hint}")


def _names(run: Run) -> list[str]:
    """All that a user may call the run."""
    preset = str(run.keys.get("model.name", run.result["model"]))
    return [preset, run.model, run.label, run.name]


def _numeric_keys(run: Run) -> list[str]:
    """The model's swept keys that hold a number. A bool is none."""
    return [
        key
        for key, value in run.swept.items()
        if key.startswith("model.") and type(value) in (int, float)
    ]


def _all_but_the_numbers(run: Run) -> tuple[str, tuple[str, ...]]:
    numeric = _numeric_keys(run)
    return run.label_with(key for key in run.swept if key not in numeric), tuple(numeric)


def _varies(key: str, runs: Sequence[Run]) -> bool:
    return len({run.swept[key] for run in runs}) > 1
