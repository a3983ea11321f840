"""Finished runs read back, from their folders or from MLflow."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from greyexp.errors import GreyexpError
from greyexp.tracking.files import original_text, read_csv, read_json
from greyexp.tracking.outputs import FORMAT
from greyexp.tracking.record import RunRecord
from greyexp.tracking.store import Store

_FOR_REPORTS = ("result.json", "run.json", "series.csv", "forecast.csv", "backtest.csv")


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
            return cls.lost(folder, record.name if record else folder.name, "the job did not finish.")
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
        return cls(folder, {"name": name, "status": "failed", "failures": [{"series": None, "error": cause}]})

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
        rows = [] if self.failed else read_csv(self.folder / "series.csv")
        return {original_text(row["series"]): row for row in rows if row["status"] == "ok"}

    @property
    def stepwise(self) -> bool:
        return bool(self.result["evaluation"] == "one_step")

    def rows(self, file: str) -> dict[str, list[dict[str, str]]]:
        """A CSV file's rows by series; none if the run has no such file."""
        if file not in self._tables:
            self._tables[file] = {}
            for row in read_csv(self.folder / file) if (self.folder / file).is_file() else []:
                self._tables[file].setdefault(original_text(row["series"]), []).append(row)
        return self._tables[file]


def number(cell: str | None) -> float:
    """The value of a CSV cell; NaN for an empty one."""
    return float(cell) if cell else float("nan")


def from_folder(root: Path) -> list[StoredRun]:
    """The jobs below a folder, in their order. A resumed job's copies count once."""
    folders = {path.parent for name in ("result.json", "run.json") for path in root.rglob(name)}
    runs = [
        StoredRun.open(folder) for folder in sorted(folders, key=lambda f: (f.parent, len(f.name), f.name))
    ]
    return list({run.record.uid if run.record else run.folder: run for run in runs}.values())


def from_experiment(store: Store, experiment_id: str, scratch: Path) -> list[StoredRun]:
    """The jobs that greyexp logged, oldest first. A job that was run again counts once, at its latest."""
    runs: dict[tuple[str, str], Any] = {}
    for run in store.runs(experiment_id):
        if key := run.data.tags.get("greyexp.key"):
            newer = runs.get((key, run.info.run_name))
            if newer is None or (newer.info.status != "FINISHED" and run.info.status == "FINISHED"):
                runs[key, run.info.run_name] = run
    stored = []
    for run in reversed(runs.values()):
        folder, status = scratch / run.info.run_id, run.info.status
        if status in ("FINISHED", "FAILED") and "result.json" in store.download(
            run.info.run_id, folder, _FOR_REPORTS
        ):
            stored.append(StoredRun.open(folder))
        else:
            cause = "its artifacts are gone" if status == "FINISHED" else f"the run is {status}"
            stored.append(StoredRun.lost(folder, run.info.run_name, run.data.tags.get("error", f"{cause}.")))
    return stored
