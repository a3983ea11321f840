"""An experiment file's list of runs, and the tables that set their results beside a paper's."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from greyexp.config import catalogue
from greyexp.config.settings import Settings
from greyexp.errors import ConfigError, suggest
from greyexp.models.base.evidence import Cell, Table
from greyexp.tracking.stored import StoredRun, number


class StudyResult(NamedTuple):
    """A finished job of a sweep, with the name of the study's run that it came from, if any."""

    study_run: str | None
    stored: StoredRun


@dataclass(frozen=True, kw_only=True)
class StudyRun(Settings):
    """One named run of a study, or one grid if its overrides have several values."""

    name: str
    set: str = ""  # overrides, as on the command line
    paper: tuple[float | str | None, ...] = ()  # the printed value for each column


@dataclass(frozen=True, kw_only=True)
class StudyTable(Settings):
    """Some runs of a study, and the columns in which their results are shown.

    A column is a metric's key, `param.NAME`, `test.N` or `future.N` for the Nth forecast, or
    `seconds`.
    """

    title: str
    runs: tuple[StudyRun, ...]
    columns: tuple[str, ...] = ()
    set: str = ""  # overrides for all of its runs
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

    def filled(self, results: Sequence[StudyResult]) -> Table | None:
        """The table with these results, each above the paper's. None if it would be empty."""
        # Beside a paper's values, a second column says whose each row is.
        has_paper = any(run.paper for run in self.runs)
        whose_header = [""] if has_paper else []
        ours = ["ours"] if has_paper else []
        rows: list[tuple[Cell, ...]] = []
        for run in self.runs:
            jobs = [result.stored for result in results if result.study_run == run.name]
            for job in jobs:
                values = [_value(job, column) for column in self.columns]
                rows.append((job.name, *ours, *values))
            if run.paper and jobs:
                rows.append(("", "paper", *run.paper))
        if not rows or not self.columns:
            return None
        headers = [column.removeprefix("param.") for column in self.columns]
        return Table("study", self.title, ("run", *whose_header, *headers), tuple(rows))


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

    def overrides(self, wanted: Sequence[str] = ()) -> dict[str, list[str]]:
        """Each run's overrides; only those of the `wanted` names if there are any."""
        runs = {}
        for table in self.tables:
            for run in table.runs:
                runs[run.name] = shlex.split(f"{table.set} {run.set}")
        if not wanted:
            return runs
        names = [name if name in runs else _run_called(name, list(runs)) for name in wanted]
        return {name: runs[name] for name in names}

    def pooled(self, runs: Sequence[StoredRun]) -> Table | None:
        """Means over all series, for the models that ran on every one of several data sets."""
        done = [run for run in runs if not run.failed]
        datasets = {run.result["dataset"] for run in done}
        if len(datasets) < 2:
            return None
        columns = self.tables[0].columns
        rows = []
        for model in dict.fromkeys(run.result["model"] for run in done):
            its_runs = [run for run in done if run.result["model"] == model]
            if {run.result["dataset"] for run in its_runs} == datasets:
                series_count = sum(len(run.series) for run in its_runs)
                values = [_pooled_value(its_runs, column) for column in columns]
                rows.append((model, series_count, *values))
        if not rows:
            return None
        return Table("pooled", "All data sets together", ("model", "series", *columns), tuple(rows))


def _run_called(label: str, run_names: Sequence[str]) -> str:
    """A run that has a preset's name, such as gm, also goes by that model's label, GM(1,1)."""
    presets = catalogue.choices("model", [catalogue.SHIPPED])
    by_label = {
        catalogue.facts(presets[name]).get("label"): name for name in run_names if name in presets
    }
    if label not in by_label:
        advice = suggest(label, run_names)
        raise ConfigError("name", f"this experiment has no run '{label}'. {advice}")
    return by_label[label]


def _pooled_value(runs: Sequence[StoredRun], column: str) -> float:
    values = np.array([_value(run, column) for run in runs], dtype=float)
    if column == "seconds":
        return float(values.sum())
    return float(np.average(values, weights=[len(run.series) for run in runs]))


def _value(run: StoredRun, column: str) -> Any:
    """A run's cell in one of a `StudyTable`'s columns."""
    if run.failed:
        return None
    if column == "seconds":
        seconds = run.record.seconds if run.record else None
        return None if seconds is None else float(f"{seconds:.3g}")
    prefix, _, name = column.partition(".")
    if prefix == "param":
        return run.result["params"].get(name)
    if name.isdigit():
        return _forecast(run, segment=prefix, step=int(name))
    return run.result["metrics"].get(column)


def _forecast(run: StoredRun, segment: str, step: int) -> float | None:
    first_series = next(iter(run.rows("forecast.csv").values()))
    rows = [row for row in first_series if row["segment"] == segment]
    return number(rows[step - 1]["forecast"]) if step <= len(rows) else None
