"""A leaderboard as a report shows it: which of its runs and series get columns and curves."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from greyexp.errors import ConfigError, suggest
from greyexp.experiments.report_config import ReportConfig
from greyexp.numerics.arrays import positions_by
from greyexp.report.findings import Findings
from greyexp.report.leaderboard import Board
from greyexp.report.tidy import Run
from greyexp.report.words import keyed

MOST_MODELS = 12  # that a table prints side by side
MOST_SERIES = 20  # of a panel, that get rows of their own
_SHORT_CURVE = 6  # runs, which may all be shown as models


class Curve(NamedTuple):
    """Runs of one model that differ only in some of its numbers."""

    label: str
    keys: tuple[str, ...]
    runs: list[Run]


@dataclass(eq=False)
class View:
    board: Board
    config: ReportConfig = field(default_factory=ReportConfig)

    @cached_property
    def proposed(self) -> Run | None:
        """Where the name fits several runs, the training error decides between them."""
        wanted = (self.config.proposed or "").casefold()
        called = {
            run.label for run in self.board.members if wanted in map(str.casefold, _names(run))
        }
        return self._best_in_training([run for run in self.board.contenders if run.label in called])

    @cached_property
    def findings(self) -> Findings | None:
        return (
            Findings(self.board, self.proposed) if self.board.series and self.board.tested else None
        )

    @cached_property
    def curves(self) -> list[Curve]:
        runs, found = self.board.contenders, []
        for positions in positions_by(
            runs, lambda run: (run.label_with(_others(run)), tuple(_numbers(run)))
        ):
            alike = [runs[position] for position in positions]
            keys = tuple(
                key for key in _numbers(alike[0]) if len({run.swept[key] for run in alike}) > 1
            )
            if keys:
                label = alike[0].label_with([key for key in alike[0].swept if key not in keys])
                found.append(Curve(label, keys, alike))
        return found

    @cached_property
    def models(self) -> list[Run]:
        """The contenders. Of too many, the run with the least training error stands for its curve."""
        longest = max((len(curve.runs) for curve in self.curves), default=0)
        if len(self.board.contenders) <= MOST_MODELS and longest <= _SHORT_CURVE:
            return self.board.contenders
        on_curves = {run for curve in self.curves for run in curve.runs}
        kept = {self.proposed, *(self._best_in_training(curve.runs) for curve in self.curves)}
        return [run for run in self.board.contenders if run in kept or run not in on_curves]

    def leading(self, most: int = MOST_MODELS) -> list[Run]:
        """The proposed model and the best of the others, in the sweep's order."""
        kept = sorted(
            self.models, key=lambda run: (run is not self.proposed, self.board.loss(run))
        )[:most]
        return [run for run in self.models if run in kept]

    @property
    def series(self) -> list[str]:
        return self.board.series[:MOST_SERIES]

    def omissions(self, models: int, series: int = MOST_SERIES) -> tuple[str, ...]:
        """Notes for a table or a figure that shows so many models and series."""
        notes = []
        if self.board.has_several_seeds:
            notes.append(keyed("seed_note", "Each model is shown with its lowest seed."))
        if len(self.models) < len(self.board.contenders):
            note = "Of the runs that sweep a model's numbers, that with the least training error is shown."
            notes.append(keyed("curve_note", note))
        if models < len(self.models):
            notes.append(f"Shown: the leading {models} of {len(self.models):,} models.")
        if series < len(self.board.series):
            notes.append(f"Shown: the first {series} of {len(self.board.series):,} series.")
        return tuple(notes)

    def _best_in_training(self, runs: Sequence[Run]) -> Run | None:
        return min(runs, key=lambda run: self.board.loss(run, "train"), default=None)


def check_proposed(views: Sequence[View], wanted: str) -> None:
    """Refuse a `report.proposed` that names no ranked run."""
    if not any(view.proposed for view in views):
        names = dict.fromkeys(
            name for view in views for run in view.board.members for name in _names(run)
        )
        raise ConfigError(
            "report.proposed",
            f"no ranked run or model is called '{wanted}'. {suggest(wanted, names)}",
        )


def _names(run: Run) -> tuple[str, ...]:
    return str(run.keys.get("model.name", run.result["model"])), run.model, run.label, run.name


def _numbers(run: Run) -> list[str]:
    """The swept keys that are numbers of the model."""
    return [
        key
        for key, value in run.swept.items()
        if key.startswith("model.") and type(value) in (int, float)
    ]


def _others(run: Run) -> list[str]:
    return [key for key in run.swept if key not in _numbers(run)]
