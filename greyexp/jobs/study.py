"""An experiment file's list of runs, and the tables that set their results beside a paper's."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from greyexp.config import catalogue
from greyexp.config.settings import Settings
from greyexp.errors import ConfigError, suggest
from greyexp.models.base.evidence import Cell, Table
from greyexp.tracking.stored import StoredRun, number


@dataclass(frozen=True, kw_only=True)
class StudyRun(Settings):
    """One named run of a study, or one grid if its overrides have several values."""

    name: str
    set: str = ""  # overrides, as on the command line
    paper: tuple[float | str | None, ...] = ()  # the printed value for each column


@dataclass(frozen=True, kw_only=True)
class StudyTable(Settings):
    """A column is a metric's key, `param.NAME`, `test.N` or `future.N` for a forecast, or `seconds`."""

    title: str
    runs: tuple[StudyRun, ...]
    columns: tuple[str, ...] = ()
    set: str = ""
    note: str = ""
    digits: int = 5

    def validate(self) -> None:
        """Refuse paper values that do not match the columns."""
        for run in self.runs:
            if run.paper and len(run.paper) != len(self.columns):
                raise ConfigError(
                    "runs",
                    f"{run.name} needs a paper value for each of the {len(self.columns)} columns.",
                )

    def filled(self, results: Sequence[tuple[str | None, StoredRun]]) -> Table | None:
        """The table with these results, each under its run's name; None if there is nothing to show."""
        compared = any(run.paper for run in self.runs)
        rows: list[tuple[Cell, ...]] = []
        for run in self.runs:
            for stored in (stored for name, stored in results if name == run.name):
                ours = (_value(stored, column) for column in self.columns)
                rows.append((stored.name, *(["ours"] if compared else []), *ours))
            if run.paper and any(name == run.name for name, _ in results):
                rows.append(("", "paper", *run.paper))
        columns = (
            "run",
            *([""] if compared else []),
            *(column.removeprefix("param.") for column in self.columns),
        )
        return Table("study", self.title, columns, tuple(rows)) if rows and self.columns else None


@dataclass(frozen=True, kw_only=True)
class Study(Settings):
    """The runs of an experiment file, in tables.

    `summary` adds a table across runs: each model's mean over all series, or the optimizers
    compared. `skip_unsuited` leaves out runs whose model needs what the data lack, such as a
    season.
    """

    tables: tuple[StudyTable, ...]
    summary: Literal["pooled", "optimizers"] | None = None
    skip_unsuited: bool = False

    @property
    def follows_a_paper(self) -> bool:
        """Whether any run has a paper's values to be set beside."""
        return any(run.paper for table in self.tables for run in table.runs)

    def overrides(self, wanted: Sequence[str]) -> dict[str, list[str]]:
        """Each run's overrides; only those of the `wanted` names if there are any."""
        runs = {
            run.name: shlex.split(f"{table.set} {run.set}")
            for table in self.tables
            for run in table.runs
        }
        # A run that has a preset's name also goes by that model's name in the literature.
        presets = (
            catalogue.choices("model", [catalogue.SHIPPED]) if set(wanted) - runs.keys() else {}
        )
        aliases = {
            catalogue.facts(presets[name]).get("label"): name for name in runs if name in presets
        }
        wanted = [name if name in runs else aliases.get(name, name) for name in wanted]
        for name in wanted:
            if name not in runs:
                raise ConfigError(
                    "name", f"this experiment has no run '{name}'. {suggest(name, runs)}"
                )
        return {name: runs[name] for name in wanted or runs}

    def pooled(self, runs: Sequence[StoredRun]) -> Table | None:
        """Means over all series, for the models that ran on every data set."""
        done = [run for run in runs if not run.failed]
        datasets = {run.result["dataset"] for run in done}
        columns, rows = self.tables[0].columns, []
        for model in (
            dict.fromkeys(run.result["model"] for run in done) if len(datasets) > 1 else ()
        ):
            runs_of_model = [run for run in done if run.result["model"] == model]
            if {run.result["dataset"] for run in runs_of_model} == datasets:
                series = sum(len(run.series) for run in runs_of_model)
                rows.append(
                    (model, series, *(_pooled_value(runs_of_model, column) for column in columns))
                )
        return (
            Table("pooled", "All data sets together", ("model", "series", *columns), tuple(rows))
            if rows
            else None
        )


def _pooled_value(runs: Sequence[StoredRun], column: str) -> float:
    values = np.array([_value(run, column) for run in runs], dtype=float)
    if column == "seconds":
        return float(values.sum())
    return float(np.average(values, weights=[len(run.series) for run in runs]))


def _value(run: StoredRun, column: str) -> Any:
    if run.failed:
        return None
    if column == "seconds":
        return run.record and run.record.seconds and float(f"{run.record.seconds:.3g}")
    segment, _, name = column.partition(".")
    if segment == "param":
        return run.result["params"].get(name)
    if not name.isdigit():
        return run.result["metrics"].get(column)
    rows = [
        row for row in next(iter(run.rows("forecast.csv").values())) if row["segment"] == segment
    ]
    return number(rows[int(name) - 1]["forecast"]) if int(name) <= len(rows) else None
