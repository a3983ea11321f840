"""A finished job's data: from their source, or from the job's own files."""

import dataclasses
import hashlib
import json
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from greyexp.archive.studies import FinishedStudy
from greyexp.data.config import DatasetConfig
from greyexp.data.hierarchy import Hierarchy
from greyexp.data.load import load
from greyexp.data.series import Dataset
from greyexp.errors import GreyexpError
from greyexp.tracking import data_copy
from greyexp.tracking.files import original_text, write_csv
from greyexp.tracking.stored import StoredRun

# The keys of `dataset` that still apply when the series are read back from forecast.csv.
_KEYS_KEPT_FOR_A_COPY = (
    "name",
    "gaps",
    "exclude",
    "season",
    "week_end",
    "test_size",
    "horizon",
    "unit",
)


class FoundData(NamedTuple):
    """A job's data. If a copy stands in for their source, `source_problem` says why."""

    dataset: Dataset
    source_problem: str | None = None


class JobData:
    """Finds the data of a study's jobs. Jobs with the same data can use each other's copies."""

    def __init__(self, study: FinishedStudy) -> None:
        self._study = study
        self._runs_by_key: dict[str, list[StoredRun]] = {}
        for run in study.runs:
            self._runs_by_key.setdefault(self.key(run), []).append(run)
        self._latest: dict[str, FoundData] = {}  # only one entry, since a panel may be large

    @staticmethod
    def key(run: StoredRun) -> str:
        """A text that is equal for jobs that read the same data in the same way."""
        settings = run.config.get("dataset")
        # The fingerprint leaves events out, and their file may have changed between two jobs.
        _, json_file = data_copy.files_of(run.folder / data_copy.NAME)
        events_digest = None
        if json_file.is_file() and settings and settings.get("events"):
            events_digest = hashlib.sha256(json_file.read_bytes()).hexdigest()
        return json.dumps([settings, run.result.get("fingerprint"), events_digest], default=str)

    def today(self, run: StoredRun) -> FoundData:
        """What the source holds now. Where it is gone, the run's own copy."""
        key = self.key(run)
        if key not in self._latest:
            self._latest = {key: self._find(run, must_be_unchanged=False)}
        return self._latest[key]

    def as_read(self, run: StoredRun) -> Dataset:
        """The very data that the job saw."""
        if copy := _full_copy(run):
            return copy
        return self._find(run, must_be_unchanged=True).dataset

    def _find(self, run: StoredRun, must_be_unchanged: bool) -> FoundData:
        tree = self._study.config_of(run)
        source = DatasetConfig.parse(tree["dataset"])
        data_dir = Path(tree.get("data_dir") or "data")
        # A publisher revises its series, so the run's own copy comes before a new download.
        if _needs_download(source, data_dir) and (copy := self._own_copy(run, source)):
            return FoundData(copy, "it would have to be downloaded again.")
        try:
            if source.source == "memory" and not source.path:
                raise GreyexpError("the data were handed over in Python.")
            dataset = load(source, data_dir)
            if must_be_unchanged and not _was_read_by(run, dataset):
                name = source.path or source.name
                raise GreyexpError(f"{name} has changed since {run.name} ran.")
        except GreyexpError as error:
            if copy := self._own_copy(run, source):
                return FoundData(copy, str(error))
            raise GreyexpError(error, " The run's own files do not hold all of its data.") from None
        return FoundData(dataset)

    def _own_copy(self, run: StoredRun, source: DatasetConfig) -> Dataset | None:
        for alike in self._runs_by_key[self.key(run)]:
            copy = _full_copy(alike) or _rebuilt_copy(alike, source)
            if copy and _was_read_by(run, copy):
                return copy
        return None


def _was_read_by(run: StoredRun, dataset: Dataset) -> bool:
    fingerprint = run.result.get("fingerprint")
    # Under `reconcile`, a run's fingerprint covers the sums that it added.
    if dataset.fingerprint != fingerprint and run.config.get("reconcile"):
        with suppress(GreyexpError):
            dataset = dataclasses.replace(dataset, series=Hierarchy.of(dataset).series)
    return bool(dataset.fingerprint == fingerprint)


def _needs_download(source: DatasetConfig, data_dir: Path) -> bool:
    if source.source != "fred" or source.path:
        return False
    names = (source.name, str(source.series).upper())
    return not any((data_dir / f"{name}.csv").is_file() for name in names)


def _full_copy(run: StoredRun) -> Dataset | None:
    """The copy that a job keeps when forecast.csv does not show all of its data."""
    stem = run.folder / data_copy.NAME
    csv_file, _ = data_copy.files_of(stem)
    if not csv_file.is_file():
        return None
    copy = data_copy.read_data(stem)
    return copy if _was_read_by(run, copy) else None


def _rebuilt_copy(run: StoredRun, source: DatasetConfig) -> Dataset | None:
    """The data as far as forecast.csv shows them; None if it cannot show them all."""
    if run.failed or source.drivers or source.events or source.holidays:
        return None
    with suppress(GreyexpError):
        return _from_forecasts(run, source)
    return None


def _from_forecasts(run: StoredRun, source: DatasetConfig) -> Dataset:
    """The values in forecast.csv are transformed already, but their gaps are open again."""
    lines = run.lines("forecast.csv")
    next(lines, None)  # the header
    rows = []
    for name, period, segment, actual, *_ in lines:
        if segment != "future":
            rows.append((name, original_text(period), float(actual) if actual else ""))
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "forecast.csv"
        write_csv(path, ("series", "period", "value"), rows)
        copy = DatasetConfig(
            path=str(path),
            id="series",
            time="period",
            value="value",
            decimal="point",
            frequency=source.resample or source.frequency,
            **{key: getattr(source, key) for key in _KEYS_KEPT_FOR_A_COPY},
        )
        dataset = load(copy, path.parent)
        # A source such as a .tsf file states a season that its periods do not show.
        seasons = {int(row["season"]) for row in run.series.values()}
        if len(seasons) == 1 and seasons != {series.season for series in dataset.series}:
            return load(dataclasses.replace(copy, season=seasons.pop()), path.parent)
        return dataset
