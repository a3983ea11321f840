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
from greyexp.archive.studies import Study
from greyexp.config.registry import INCOMPLETE
from greyexp.data.series import Dataset
from greyexp.errors import GreyexpError
from greyexp.experiments.job_config import JobConfig, flatten
from greyexp.experiments.report_config import ReportConfig
from greyexp.models.learned.networks import shipped_names
from greyexp.report.outline import config_of
from greyexp.report.text import count, listed
from greyexp.report.writing import write_report
from greyexp.tracking import data_copy
from greyexp.tracking.files import replacing, unreadable, write_csv, write_json, write_text
from greyexp.tracking.stored import StoredRun

_SWEEP_TABLES = ("table-*", "pooled.*")  # an experiment file's own; the report has the leaderboards
_PRIVATE_DATASET_KEYS = ("url", "where_to_get")
_FORMULAS = ("equation", "time_response")  # their slashes are no paths


@dataclass
class Contents:
    """What the user is told of an archive."""

    jobs: int = 0
    data_sets: int = 0
    classes: list[str] = field(default_factory=list)
    needing_trust: int = 0
    remarks: list[str] = field(default_factory=list)


def write_archive(study: Study, target: Path) -> Contents:
    """Gather the files in a scratch folder, and zip them. The target appears whole or not at all."""
    if all(run.failed for run in study.runs):
        raise GreyexpError(f"every job of {study.title} failed, so there is nothing to archive.")
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        contents = _Packer(study, root).pack()
        files = {
            path.relative_to(root).as_posix(): path
            for path in sorted(root.rglob("*"))
            if path.is_file()
        }
        sizes = {name: path.stat().st_size for name, path in files.items()}
        layout.check_sizes(sizes, "Nobody could rerun it, so archive the study in parts.")
        with (
            replacing(target) as draft,
            zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive,
        ):
            for name, path in files.items():
                archive.write(path, name)
    return contents


class _Packer:
    """Fills a folder with an archive's files."""

    def __init__(self, study: Study, root: Path) -> None:
        self._study, self._root = study, root
        self._scrub, self._job_data = Scrubber(study), JobData(study)
        self._data: dict[
            str, str
        ] = {}  # the name in the archive, by the key of the jobs that read them
        self._weights: dict[str, str] = {}  # the name in the archive, by the file's path
        self._contents = Contents(len(study.runs))

    def pack(self) -> Contents:
        jobs = [self._add_job(number, run) for number, run in enumerate(self._study.runs)]
        runs = [StoredRun.open(self._root / job["folder"]) for job in jobs]
        title, contents = self._scrub.text(self._study.title), self._contents
        self._note_needs(runs)
        self._add_sweep_tables()
        self._add_report(title, runs)
        versions = _versions(runs)
        layout.write_manifest(
            self._root,
            {"title": title, "versions": versions, "classes": contents.classes, "jobs": jobs},
        )
        page = front_page(title, runs, versions, contents.classes, contents.needing_trust)
        write_text(self._root / "README.md", page)
        contents.data_sets = len(set(self._data.values()))
        return contents

    def _add_job(self, number: int, run: StoredRun) -> dict[str, Any]:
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
        write_json(
            folder / "result.json", {"format": 1, **self._scrub.tree(run.result), **formulas}
        )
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
        """Byte for byte, unless a message or a parameter in it names one of the author's folders."""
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
            scrubbed = (
                [row[0], *map(self._scrub.text, row[1:])] for row in csv.reader(file) if row
            )
            csv.writer(copy, lineterminator="\n").writerows(scrubbed)

    def _public_config(self, run: StoredRun) -> dict[str, Any]:
        known = [
            each.name
            for each in dataclasses.fields(JobConfig)
            if each.name not in layout.LOCAL_KEYS
        ]
        config = {key: value for key, value in run.config.items() if key in known}
        if isinstance(dataset := config.get("dataset"), dict):
            config["dataset"] = {
                key: dataset[key] for key in dataset if key not in _PRIVATE_DATASET_KEYS
            }
        # Scenarios name drivers and their words, which must stay as they are in the data.
        scenarios = {key: config[key] for key in ("scenarios",) if key in config}
        return {**self._scrub.tree(self._with_weights(config, run)), **scenarios}

    def _with_weights(self, config: Any, run: StoredRun, are_weights: bool = False) -> Any:
        """The config with each file of trained weights copied into the archive."""
        if isinstance(config, list):
            return [self._with_weights(item, run, are_weights) for item in config]
        if isinstance(config, dict):
            # Another library's class may have `weights` of its own.
            is_ours = "_target_" not in config
            return {
                key: self._with_weights(item, run, are_weights or (key == "weights" and is_ours))
                for key, item in config.items()
            }
        if (
            not are_weights
            or not isinstance(config, str)
            or config in shipped_names()
            or run.failed
        ):
            return config
        path = Path(self._study.followed(run, config)).expanduser()
        if not path.is_file():
            raise GreyexpError(
                f"{run.name} used the weights {config}, which are not there. Restore them, or give the "
                "command in the folder in which the job was started."
            )
        if str(path) not in self._weights:
            name = f"{layout.WEIGHTS}/{len(self._weights) + 1}-{_slug(path.stem)}.npz"
            self._weights[str(path)] = name
            (self._root / layout.WEIGHTS).mkdir(exist_ok=True)
            shutil.copyfile(path, self._root / name)
        return self._weights[str(path)]

    def _add_data(self, run: StoredRun) -> str:
        key = JobData.key(run)
        if key not in self._data:
            try:
                dataset = self._job_data.as_read(run)
            except GreyexpError as error:
                raise GreyexpError(error, " Restore the source, or run that job again.") from None
            texts = {
                name: self._scrub.tree(getattr(dataset, name)) for name in ("summary", "notes")
            }
            failures = tuple((name, self._scrub.text(cause)) for name, cause in dataset.failures)
            name = (
                f"{layout.DATA}/{len(set(self._data.values())) + 1}-{_slug(run.result['dataset'])}"
            )
            data_copy.write_data(
                dataclasses.replace(dataset, **texts, failures=failures), self._root / name
            )
            self._data[key] = self._earlier_copy(name) or name
            _write_events(dataset, self._root / f"{self._data[key]}.events.csv")
        return self._data[key]

    def _earlier_copy(self, name: str) -> str | None:
        """Configs that differ, such as in their test size, may have read the same. One copy is kept."""
        files = data_copy.files_of(self._root / name)
        for earlier in set(self._data.values()):
            pairs = zip(files, data_copy.files_of(self._root / earlier), strict=True)
            if all(filecmp.cmp(*pair, shallow=False) for pair in pairs):
                for path in files:
                    path.unlink()
                return earlier
        return None

    def _note_needs(self, runs: list[StoredRun]) -> None:
        contents = self._contents
        ran = [run for run in runs if run.result.get("fingerprint")]
        contents.classes = sorted({name for run in ran for name in vetting.classes_in(run.config)})
        contents.needing_trust = sum(
            vetting.first_objection(run.config, self._weights.values()) is not None for run in ran
        )
        objects = [
            run.name for run in ran if any(key.endswith(INCOMPLETE) for key in flatten(run.config))
        ]
        if objects:
            contents.remarks.append(
                f"{listed(objects)} cannot be rerun: a config cannot describe that object from Python."
            )
        if failed := [run.name for run in runs if run.failed]:
            contents.remarks.append(
                f"the archive holds {count(len(failed), 'failed job')}: {listed(failed)}."
            )

    def _add_sweep_tables(self) -> None:
        folder = self._study.folder
        for path in (
            path for pattern in _SWEEP_TABLES for path in (folder.glob(pattern) if folder else ())
        ):
            if path.suffix in (".csv", ".md", ".tex"):
                (self._root / "tables").mkdir(exist_ok=True)
                self._copy_table(path, self._root / "tables" / path.name)

    def _add_report(self, title: str, runs: list[StoredRun]) -> None:
        """It is made from the scrubbed files, so it can hold nothing private."""
        for run, original in zip(runs, self._study.runs, strict=True):
            # Only in memory: the labels of the author's own presets are read from these folders.
            run.config["code_dirs"] = self._study.config_of(original)["code_dirs"]
        page = self._root / "report" / "report.html"
        self._contents.remarks += write_report(
            title, runs, page, ReportConfig.parse(config_of(runs))
        ).remarks


def _write_events(dataset: Dataset, path: Path) -> None:
    """For reading. A rerun takes them from the JSON file, which counts days from 1970."""
    if events := next((each.dates.events for each in dataset.series if each.dates), ()):
        rows = [(name, *(str(np.datetime64(day, "D")) for day in days)) for name, *days in events]
        write_csv(path, ("name", "start", "end"), rows)


def _versions(runs: list[StoredRun]) -> dict[str, list[str]]:
    """Each package's versions. An experiment's jobs may have run under several."""
    found: dict[str, set[str]] = {}
    for package, version in (
        pair for run in runs if run.record for pair in run.record.versions.items()
    ):
        found.setdefault(package, set()).add(version)
    return {package: sorted(versions) for package, versions in found.items()}


def _slug(name: str) -> str:
    """A name that every unzip program writes alike."""
    return re.sub(r"\W+", "-", name, flags=re.ASCII).strip("-")[:40] or "data"
