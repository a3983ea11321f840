"""Writes a study's archive."""

import csv
import dataclasses
import filecmp
import re
import shutil
import tempfile
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from greyexp.archive import layout, vetting
from greyexp.archive.front_page import front_page
from greyexp.archive.job_data import JobData
from greyexp.archive.privacy import Scrubber
from greyexp.archive.studies import FinishedStudy
from greyexp.config.registry import INCOMPLETE
from greyexp.data.series import Dataset
from greyexp.errors import GreyexpError
from greyexp.experiments.job_config import JobConfig, flatten
from greyexp.experiments.report_config import ReportConfig
from greyexp.models.learned.networks import shipped_names
from greyexp.report.outline import config_of
from greyexp.report.text import count, listed
from greyexp.report.writing import write_report
from greyexp.tracking import data_copy, outputs
from greyexp.tracking.files import replacing, unreadable, write_csv, write_json, write_text
from greyexp.tracking.stored import StoredRun

_SWEEP_TABLES = ("table-*", "pooled.*")  # an experiment file's own; the report has the leaderboards
_PRIVATE_DATASET_KEYS = ("url", "where_to_get")
_FORMULAS = ("equation", "time_response")  # their slashes are no paths
_LONGEST_SLUG = 40


@dataclass
class Contents:
    """What the user is told of an archive."""

    jobs: int = 0
    data_sets: int = 0
    classes: list[str] = field(default_factory=list)  # those that the configs import
    needing_trust: int = 0  # the number of jobs that a rerun leaves out without --trust
    remarks: list[str] = field(default_factory=list)


def write_archive(study: FinishedStudy, target: Path) -> Contents:
    """Write a study's zip file. It appears whole or not at all."""
    if all(run.failed for run in study.runs):
        raise GreyexpError(f"every job of {study.title} failed, so there is nothing to archive.")
    with tempfile.TemporaryDirectory() as scratch:
        contents = _Packer(study, Path(scratch)).pack()
        _zip(Path(scratch), target)
    return contents


def _zip(root: Path, target: Path) -> None:
    paths = [path for path in sorted(root.rglob("*")) if path.is_file()]
    files = {path.relative_to(root).as_posix(): path for path in paths}
    sizes = {name: path.stat().st_size for name, path in files.items()}
    layout.check_sizes(sizes, "Nobody could rerun it, so archive the study in parts.")
    with replacing(target) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, path in files.items():
            archive.write(path, name)


class _Packer:
    """Fills a folder with an archive's files."""

    def __init__(self, study: FinishedStudy, root: Path) -> None:
        self._study = study
        self._root = root
        self._scrub = Scrubber(study)
        self._job_data = JobData(study)
        self._data_names: dict[str, str] = {}  # the name in the archive, by `JobData.key`
        self._weights_names: dict[str, str] = {}  # the name in the archive, by the file's path
        self._contents = Contents(jobs=len(study.runs))

    def pack(self) -> Contents:
        jobs = [self._add_job(number, run) for number, run in enumerate(self._study.runs)]
        # From here on only the scrubbed copies are read.
        runs = [StoredRun.open(self._root / job["folder"]) for job in jobs]
        title = self._scrub.text(self._study.title)
        self._describe_contents(runs)
        self._add_sweep_tables()
        self._add_report(title, runs)

        contents = self._contents
        versions = _versions(runs)
        manifest = {"title": title, "versions": versions, "classes": contents.classes, "jobs": jobs}
        layout.write_manifest(self._root, manifest)
        page = front_page(title, runs, versions, contents.classes, contents.needing_trust)
        write_text(self._root / "README.md", page)
        return contents

    def _add_job(self, number: int, run: StoredRun) -> dict[str, Any]:
        """Copy a job's files, and give its entry in the manifest."""
        name = f"{layout.JOBS}/{number}"
        folder = self._root / name
        folder.mkdir(parents=True)
        if not run.config and not run.failed:
            raise GreyexpError(
                f"the config.yaml of {run.name} cannot be read. Restore it, or run that job again."
            )
        for table in run.table_names():
            self._copy_table(run.folder / table, folder / table)
        formulas = {key: run.result[key] for key in _FORMULAS if key in run.result}
        result = {"format": outputs.FORMAT, **self._scrub.tree(run.result), **formulas}
        write_json(folder / "result.json", result)
        if run.config:
            text = yaml.safe_dump(self._public_config(run), sort_keys=False, allow_unicode=True)
            write_text(folder / "config.yaml", text)
        files = sorted(path.name for path in folder.iterdir())
        if run.record:
            record = dataclasses.replace(
                run.record, uri="", experiment="", tags={}, folder=None, files=files
            )
            write_json(folder / "run.json", self._scrub.tree(dataclasses.asdict(record)))
        data = self._add_data(run) if run.result.get("fingerprint") else None
        return {"folder": name, "data": data, "files": files}

    def _copy_table(self, source: Path, target: Path) -> None:
        """Copy it byte for byte, unless it names one of the author's folders."""
        try:
            with source.open(newline="", encoding="utf-8") as file:
                is_private = any(map(self._scrub.finds_folder, file))
        except (OSError, ValueError) as error:
            raise unreadable(source, error) from None
        if not is_private:
            shutil.copyfile(source, target)
            return
        with (
            source.open(newline="", encoding="utf-8") as file,
            target.open("w", newline="", encoding="utf-8") as copy,
        ):
            writer = csv.writer(copy, lineterminator="\n")
            for row in csv.reader(file):
                if row:
                    series, *cells = row
                    writer.writerow([series, *map(self._scrub.text, cells)])

    def _public_config(self, run: StoredRun) -> dict[str, Any]:
        job_keys = {each.name for each in dataclasses.fields(JobConfig)}
        public_keys = job_keys - set(layout.LOCAL_KEYS)
        config = {key: value for key, value in run.config.items() if key in public_keys}
        dataset = config.get("dataset")
        if isinstance(dataset, dict):
            config["dataset"] = {
                key: value for key, value in dataset.items() if key not in _PRIVATE_DATASET_KEYS
            }
        if not run.failed:
            config = self._with_weights(config, run)
        public: dict[str, Any] = self._scrub.tree(config)
        if "scenarios" in run.config:
            # Scenarios name drivers and their values, which must stay as they are in the data.
            public["scenarios"] = run.config["scenarios"]
        return public

    def _with_weights(self, value: Any, run: StoredRun, is_below_weights: bool = False) -> Any:
        """A part of a config, with each file of trained weights copied into the archive."""
        if isinstance(value, list):
            return [self._with_weights(item, run, is_below_weights) for item in value]
        if isinstance(value, dict):
            # Another library's class may have `weights` of its own.
            is_ours = "_target_" not in value
            changed = {}
            for key, item in value.items():
                holds_weights = is_below_weights or (is_ours and key == "weights")
                changed[key] = self._with_weights(item, run, holds_weights)
            return changed
        if is_below_weights and isinstance(value, str) and value not in shipped_names():
            return self._add_weights(value, run)
        return value

    def _add_weights(self, written_path: str, run: StoredRun) -> str:
        """Copy a file of weights once, and give its name in the archive."""
        path = Path(self._study.path_today(run, written_path)).expanduser()
        if not path.is_file():
            raise GreyexpError(
                f"{run.name} used the weights {written_path}, which are not there. Restore them, "
                "or give the command in the folder in which the job was started."
            )
        if str(path) not in self._weights_names:
            name = f"{layout.WEIGHTS}/{len(self._weights_names) + 1}-{_slug(path.stem)}.npz"
            self._weights_names[str(path)] = name
            (self._root / layout.WEIGHTS).mkdir(exist_ok=True)
            shutil.copyfile(path, self._root / name)
        return self._weights_names[str(path)]

    def _add_data(self, run: StoredRun) -> str:
        """Write a job's data once, and give their name in the archive."""
        key = JobData.key(run)
        if key in self._data_names:
            return self._data_names[key]
        try:
            dataset = self._job_data.as_read(run)
        except GreyexpError as error:
            raise GreyexpError(error, " Restore the source, or run that job again.") from None
        number = len(set(self._data_names.values())) + 1
        name = f"{layout.DATA}/{number}-{_slug(run.result['dataset'])}"
        files = data_copy.write_data(self._scrubbed(dataset), self._root / name)
        # Configs that differ, such as in their test size, may have read the same data.
        if earlier := self._data_equal_to(files):
            name = earlier
            for path in files:
                path.unlink()
        self._data_names[key] = name
        _write_events(dataset, self._root / f"{name}.events.csv")
        return name

    def _scrubbed(self, dataset: Dataset) -> Dataset:
        return dataclasses.replace(
            dataset,
            summary=self._scrub.tree(dataset.summary),
            notes=self._scrub.tree(dataset.notes),
            failures=tuple((name, self._scrub.text(cause)) for name, cause in dataset.failures),
        )

    def _data_equal_to(self, files: tuple[Path, Path]) -> str | None:
        for name in set(self._data_names.values()):
            pairs = zip(files, data_copy.files_of(self._root / name), strict=True)
            if all(filecmp.cmp(new, old, shallow=False) for new, old in pairs):
                return name
        return None

    def _describe_contents(self, runs: list[StoredRun]) -> None:
        contents = self._contents
        contents.data_sets = len(set(self._data_names.values()))
        classes: set[str] = set()
        not_repeatable = []
        for run in runs:
            if not run.result.get("fingerprint"):
                continue  # it had no data, so it is never rerun
            classes.update(vetting.classes_in(run.config))
            if vetting.first_objection(run.config, self._weights_names.values()) is not None:
                contents.needing_trust += 1
            if any(key.endswith(INCOMPLETE) for key in flatten(run.config)):
                not_repeatable.append(run.name)
        contents.classes = sorted(classes)
        if not_repeatable:
            contents.remarks.append(
                f"{listed(not_repeatable)} cannot be rerun: "
                "a config cannot describe that object from Python."
            )
        if failed := [run.name for run in runs if run.failed]:
            contents.remarks.append(
                f"the archive holds {count(len(failed), 'failed job')}: {listed(failed)}."
            )

    def _add_sweep_tables(self) -> None:
        if self._study.folder is None:
            return
        for pattern in _SWEEP_TABLES:
            for path in self._study.folder.glob(pattern):
                if path.suffix in (".csv", ".md", ".tex"):
                    (self._root / "tables").mkdir(exist_ok=True)
                    self._copy_table(path, self._root / "tables" / path.name)

    def _add_report(self, title: str, runs: list[StoredRun]) -> None:
        """It is made from the scrubbed files, so it can hold nothing private."""
        for run, original in zip(runs, self._study.runs, strict=True):
            # Only in memory: the labels of the author's own presets are read from these folders.
            run.config["code_dirs"] = self._study.config_of(original)["code_dirs"]
        page = self._root / "report" / "report.html"
        written = write_report(title, runs, page, ReportConfig.parse(config_of(runs)))
        self._contents.remarks += written.remarks


def _write_events(dataset: Dataset, path: Path) -> None:
    """For people to read. A rerun takes the events from the JSON file, as days since 1970."""
    events = next((series.dates.events for series in dataset.series if series.dates), ())
    if events:
        rows = [(name, _iso_date(first), _iso_date(last)) for name, first, last in events]
        write_csv(path, ("name", "start", "end"), rows)


def _iso_date(day: int) -> str:
    return str(np.datetime64(day, "D"))


def _versions(runs: list[StoredRun]) -> dict[str, list[str]]:
    """Each package's versions. An experiment's jobs may have run under several."""
    found: dict[str, set[str]] = {}
    for run in runs:
        if run.record:
            for package, version in run.record.versions.items():
                found.setdefault(package, set()).add(version)
    return {package: sorted(versions) for package, versions in found.items()}


def _slug(name: str) -> str:
    """A name that every unzip program writes alike."""
    return re.sub(r"\W+", "-", name, flags=re.ASCII).strip("-")[:_LONGEST_SLUG] or "data"
