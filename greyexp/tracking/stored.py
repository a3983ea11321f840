"""Finished runs read back, from their folders or from MLflow."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from greyexp.errors import GreyexpError
from greyexp.tracking import data_copy
from greyexp.tracking.files import original_text, read_json, unreadable
from greyexp.tracking.outputs import FORMAT
from greyexp.tracking.record import RunRecord
from greyexp.tracking.store import Store

_FOR_REPORTS = (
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
_NEEDED = ("series.csv", "forecast.csv")  # every run that did not fail has these


@dataclass(eq=False)
class StoredRun:
    """A job's folder, with the content of its result.json."""

    folder: Path
    result: dict[str, Any]
    _tables: dict[str, dict[str, list[dict[str, str]]]] = field(default_factory=dict)

    @classmethod
    def open(cls, folder: Path) -> "StoredRun":
        """Read a folder. One without a result counts as a failed job."""
        if not (folder / "result.json").is_file():
            record = RunRecord.load(folder)
            return cls.lost(
                folder, record.name if record else folder.name, "the job did not finish."
            )
        result = read_json(folder / "result.json")
        if not isinstance(result, dict) or result.get("format") != FORMAT:
            raise GreyexpError(
                f"{folder / 'result.json'} has a format that this greyexp does not know. Upgrade it."
            )
        if "evaluation" not in result:
            # Releases before 0.3.0 gave the evaluation's kind only as the first word of its description.
            result["evaluation"] = (result.get("protocol") or "").partition(",")[0]
        return cls(folder, result)

    @classmethod
    def lost(cls, folder: Path, name: str, cause: str) -> "StoredRun":
        """A failed run that stands for a job without a result."""
        return cls(
            folder,
            {"name": name, "status": "failed", "failures": [{"series": None, "error": cause}]},
        )

    @property
    def name(self) -> str:
        return str(self.result["name"])

    @property
    def failed(self) -> bool:
        return bool(self.result["status"] == "failed")

    @cached_property
    def record(self) -> RunRecord | None:
        return RunRecord.load(self.folder)

    @cached_property
    def series(self) -> dict[str, dict[str, str]]:
        """The rows of series.csv that this run's own model forecast."""
        return {
            name: row for name, (row,) in self.rows("series.csv").items() if row["status"] == "ok"
        }

    @cached_property
    def config(self) -> dict[str, Any]:
        """The content of config.yaml; nothing if it is out of reach."""
        with suppress(OSError, ValueError, yaml.YAMLError):
            text = (self.folder / "config.yaml").read_text(encoding="utf-8")
            content = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
            return content if isinstance(content, dict) else {}
        return {}

    @property
    def overrides(self) -> list[str] | None:
        """Those that Hydra noted for the run, or None if they are out of reach."""
        if self.record is None:
            return None
        # MLflow has no copy of them, so the folder that the job wrote is tried too.
        for folder in (self.folder, Path(self.record.folder or self.folder)):
            # A later job may have used that folder again.
            record = RunRecord.load(folder)
            if record and record.uid == self.record.uid:
                with suppress(OSError, yaml.YAMLError):
                    listed = yaml.safe_load(
                        (folder / ".hydra/overrides.yaml").read_text(encoding="utf-8")
                    )
                    return [str(override) for override in listed or ()]
        return None

    @property
    def stepwise(self) -> bool:
        return bool(self.result["evaluation"] == "one_step")

    def table_names(self) -> list[str]:
        """Every CSV file of results that the job wrote."""
        names = self.record.files if self.record else [path.name for path in self.folder.glob("*")]
        tables = {Path(name).name for name in names if name.endswith(".csv")}
        return [] if self.failed else sorted(tables - {f"{data_copy.NAME}.csv"})

    def rows(self, file: str) -> dict[str, list[dict[str, str]]]:
        """A CSV file's rows by series; none if the run has no such file."""
        if file not in self._tables:
            lines, by_series = self.lines(file), dict[str, list[dict[str, str]]]()
            header = next(lines, ())
            for line in lines:
                by_series.setdefault(line[0], []).append(dict(zip(header, line, strict=False)))
            self._tables[file] = by_series
        return self._tables[file]

    def lines(self, file: str) -> Iterator[Sequence[str]]:
        """A CSV file's header and then its rows, one at a time; none if the run has no such file."""
        path = self.folder / file
        if self.failed or not (file in _NEEDED or path.is_file()):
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
    runs = [
        StoredRun.open(folder)
        for folder in sorted(folders, key=lambda f: (f.parent, len(f.name), f.name))
    ]
    return list({run.record.uid if run.record else run.folder: run for run in runs}.values())


def from_experiment(
    store: Store, experiment_id: str, scratch: Path, only: tuple[str, ...] | None = _FOR_REPORTS
) -> list[StoredRun]:
    """The jobs that greyexp logged, oldest first. A job that was run again counts once, at its latest."""
    runs: dict[tuple[str, str], Any] = {}
    for run in store.runs(experiment_id):
        if key := run.data.tags.get("greyexp.key"):
            newer = runs.get((key, run.info.run_name))
            if newer is None or (newer.info.status != "FINISHED" and run.info.status == "FINISHED"):
                runs[key, run.info.run_name] = run
    return [fetched(store, run, scratch, only) for run in reversed(runs.values())]


def fetched(store: Store, run: Any, scratch: Path, only: tuple[str, ...] | None) -> StoredRun:
    """An MLflow run with the named files, or with all."""
    folder, status = scratch / run.info.run_id, run.info.status
    if status in ("FINISHED", "FAILED") and "result.json" in store.download(
        run.info.run_id, folder, only
    ):
        return StoredRun.open(folder)
    cause = "its artifacts are gone" if status == "FINISHED" else f"the run is {status}"
    return StoredRun.lost(folder, run.info.run_name, run.data.tags.get("error", f"{cause}."))
