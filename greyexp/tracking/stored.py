"""Finished runs read back, from their folders or from MLflow."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from greyexp.compat import stored_runs
from greyexp.errors import GreyexpError
from greyexp.tracking import data_copy
from greyexp.tracking.files import YAML_LOADER, original_text, read_json, unreadable
from greyexp.tracking.outputs import FORMAT
from greyexp.tracking.record import RunRecord
from greyexp.tracking.store import Store
from greyexp.tracking.upload import KEY_TAG

_FILES_FOR_REPORTS = (
    "result.json",
    "run.json",
    "series.csv",
    "forecast.csv",
    "backtest.csv",
    "config.yaml",
    "convergence.csv",
    "noise.csv",
    "scenarios.csv",
    "states.csv",
    "transitions.csv",
)
_REQUIRED_FILES = ("series.csv", "forecast.csv")  # of every run that did not fail

RowsBySeries = dict[str, list[dict[str, str]]]


@dataclass(eq=False)
class StoredRun:
    """A job's folder, with the content of its result.json. Other files are read on demand."""

    folder: Path
    result: dict[str, Any]
    _tables: dict[str, RowsBySeries] = field(default_factory=dict)  # the files read so far

    @classmethod
    def open(cls, folder: Path) -> "StoredRun":
        """Read a folder. One without a result counts as a failed job."""
        path = folder / "result.json"
        if not path.is_file():
            record = RunRecord.load(folder)
            name = record.name if record else folder.name
            return cls.lost(folder, name, "the job did not finish.")
        result = read_json(path)
        if not isinstance(result, dict) or result.get("format") != FORMAT:
            raise GreyexpError(f"{path} has a format that this greyexp does not know. Upgrade it.")
        return cls(folder, stored_runs.upgraded_result(result))

    @classmethod
    def lost(cls, folder: Path, name: str, cause: str) -> "StoredRun":
        """A failed run that stands for a job without a result."""
        failure = {"series": None, "error": cause}
        return cls(folder, {"name": name, "status": "failed", "failures": [failure]})

    @property
    def name(self) -> str:
        """The job's name."""
        return str(self.result["name"])

    @property
    def failed(self) -> bool:
        """Whether the job has no forecast at all."""
        return bool(self.result["status"] == "failed")

    @cached_property
    def record(self) -> RunRecord | None:
        """The content of run.json, if the folder has one."""
        return RunRecord.load(self.folder)

    @cached_property
    def series(self) -> dict[str, dict[str, str]]:
        """The row of series.csv for each series that was forecast without a fallback."""
        return {
            name: row for name, (row,) in self.rows("series.csv").items() if row["status"] == "ok"
        }

    @cached_property
    def config(self) -> dict[str, Any]:
        """The content of config.yaml; empty if it cannot be read."""
        with suppress(OSError, ValueError, yaml.YAMLError):
            text = (self.folder / "config.yaml").read_text(encoding="utf-8")
            content = yaml.load(text, YAML_LOADER)
            return content if isinstance(content, dict) else {}
        return {}

    @property
    def overrides(self) -> list[str] | None:
        """The overrides that Hydra noted for the run, or None if they cannot be found."""
        if self.record is None:
            return None
        # MLflow has no copy of them, so the folder that the job wrote is tried too.
        for folder in (self.folder, Path(self.record.folder or self.folder)):
            # A later job may have used that folder again.
            record = RunRecord.load(folder)
            if record and record.uid == self.record.uid:
                with suppress(OSError, yaml.YAMLError):
                    text = (folder / ".hydra/overrides.yaml").read_text(encoding="utf-8")
                    return [str(override) for override in yaml.safe_load(text) or ()]
        return None

    @property
    def stepwise(self) -> bool:
        """Whether each test point was forecast one step ahead, from the actual values before it."""
        return bool(self.result["evaluation"] == "one_step")

    def table_names(self) -> list[str]:
        """Every CSV file of results that the job wrote."""
        if self.failed:
            return []
        names = self.record.files if self.record else [path.name for path in self.folder.glob("*")]
        tables = {Path(name).name for name in names if name.endswith(".csv")}
        return sorted(tables - {f"{data_copy.NAME}.csv"})

    def rows(self, file: str) -> RowsBySeries:
        """A CSV file's rows by series; none if the run has no such file."""
        if file not in self._tables:
            lines = self.lines(file)
            header = next(lines, ())
            by_series: RowsBySeries = {}
            for line in lines:
                row = dict(zip(header, line, strict=False))
                by_series.setdefault(line[0], []).append(row)
            self._tables[file] = by_series
        return self._tables[file]

    def lines(self, file: str) -> Iterator[Sequence[str]]:
        """A CSV file's header and then its rows, one at a time; none if there is no such file."""
        path = self.folder / file
        if self.failed or not (file in _REQUIRED_FILES or path.is_file()):
            return
        try:
            with path.open(newline="", encoding="utf-8") as opened:
                for line in filter(None, csv.reader(opened)):
                    line[0] = original_text(line[0])
                    yield line
        except (OSError, ValueError, csv.Error) as error:
            raise unreadable(path, error) from error


def number(cell: str | None) -> float:
    """The value of a CSV cell; NaN for an empty one."""
    return float(cell) if cell else float("nan")


def from_folder(root: Path) -> list[StoredRun]:
    """The jobs below a folder, in their order. A resumed job's copies count once."""
    folders = {path.parent for name in ("result.json", "run.json") for path in root.rglob(name)}
    runs: dict[str | Path, StoredRun] = {}
    for folder in sorted(folders, key=_in_numeric_order):
        run = StoredRun.open(folder)
        identity = run.record.uid if run.record else run.folder
        runs[identity] = run
    return list(runs.values())


def _in_numeric_order(folder: Path) -> tuple[Path, int, str]:
    """A key for sorting that puts job 9 before job 10."""
    return folder.parent, len(folder.name), folder.name


def from_experiment(
    store: Store,
    experiment_id: str,
    scratch: Path,
    only: tuple[str, ...] | None = _FILES_FOR_REPORTS,
) -> list[StoredRun]:
    """The jobs that greyexp logged, oldest first, downloaded below `scratch`.

    A job that was run several times counts once: its latest finished run, or else its latest.
    `only` names the files to download, and None stands for all.
    """
    chosen: dict[tuple[str, str], Any] = {}
    for run in store.runs(experiment_id):
        key = run.data.tags.get(KEY_TAG)
        if not key:
            continue
        job = key, run.info.run_name
        newer = chosen.get(job)
        if newer is None or (newer.info.status != "FINISHED" and run.info.status == "FINISHED"):
            chosen[job] = run
    return [from_run(store, run, scratch, only) for run in reversed(chosen.values())]


def from_run(store: Store, run: Any, scratch: Path, only: tuple[str, ...] | None) -> StoredRun:
    """An MLflow run, downloaded below `scratch` with `only` the named files, or with all."""
    folder = scratch / run.info.run_id
    status = run.info.status
    if status in ("FINISHED", "FAILED"):
        files = store.download(run.info.run_id, folder, only)
        if "result.json" in files:
            return StoredRun.open(folder)
    cause = "its artifacts are gone" if status == "FINISHED" else f"the run is {status}"
    return StoredRun.lost(folder, run.info.run_name, run.data.tags.get("error", f"{cause}."))
