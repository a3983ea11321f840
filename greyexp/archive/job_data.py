"""A finished job's data: from their source, or from the job's own files."""

import dataclasses
import hashlib
import json
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from greyexp.archive.studies import Study
from greyexp.data.config import DatasetConfig
from greyexp.data.hierarchy import Hierarchy
from greyexp.data.load import load
from greyexp.data.series import Dataset
from greyexp.errors import GreyexpError
from greyexp.tracking import data_copy
from greyexp.tracking.files import original_text, write_csv
from greyexp.tracking.stored import StoredRun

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


class Found(NamedTuple):
    dataset: Dataset
    instead_of_source: str | None = None  # why the source was not read, if a copy stands in for it


class JobData:
    """Finds the data of a study's jobs. Jobs that share their data share the work, and their copies."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._alike: dict[str, list[StoredRun]] = {}
        for run in study.runs:
            self._alike.setdefault(self.key(run), []).append(run)
        self._latest: tuple[str, Found] | None = None  # one at a time, since a panel may be large

    @staticmethod
    def key(run: StoredRun) -> str:
        """Equal for jobs that read the same data in the same way."""
        # The fingerprint leaves events out, and their file may have changed between two jobs.
        facts = data_copy.files_of(run.folder / data_copy.NAME)[1]
        has_events = facts.is_file() and (run.config.get("dataset") or {}).get("events")
        events = hashlib.sha256(facts.read_bytes()).hexdigest() if has_events else None
        return json.dumps(
            [run.config.get("dataset"), run.result.get("fingerprint"), events], default=str
        )

    def today(self, run: StoredRun) -> Found:
        """What the source holds now. Where it is gone, the run's own copy."""
        if self._latest is None or self._latest[0] != self.key(run):
            self._latest = self.key(run), self._find(run, lambda dataset: True)
        return self._latest[1]

    def as_read(self, run: StoredRun) -> Dataset:
        """The very data that the job saw."""
        if copy := _full_copy(run):
            return copy
        return self._find(run, lambda dataset: _was_read_by(run, dataset)).dataset

    def _find(self, run: StoredRun, accepts_source: Callable[[Dataset], bool]) -> Found:
        tree = self._study.config_of(run)
        source, data_dir = (
            DatasetConfig.parse(tree["dataset"]),
            Path(tree.get("data_dir") or "data"),
        )
        # A publisher revises its series, so the run's own copy comes before a new download.
        if _needs_download(source, data_dir) and (copy := self._own_copy(run, source)):
            return Found(copy, "it would have to be downloaded again.")
        try:
            if source.source == "memory" and not source.path:
                raise GreyexpError("the data were handed over in Python.")
            dataset = load(source, data_dir)
            if not accepts_source(dataset):
                raise GreyexpError(
                    f"{source.path or source.name} has changed since {run.name} ran."
                )
        except GreyexpError as error:
            if copy := self._own_copy(run, source):
                return Found(copy, str(error))
            raise GreyexpError(error, " The run's own files do not hold all of its data.") from None
        return Found(dataset)

    def _own_copy(self, run: StoredRun, source: DatasetConfig) -> Dataset | None:
        copies = (copy for each in self._alike[self.key(run)] for copy in _copies(each, source))
        return next((copy for copy in copies if _was_read_by(run, copy)), None)


def _was_read_by(run: StoredRun, dataset: Dataset) -> bool:
    """Under `reconcile`, a run's fingerprint covers the sums that it added."""
    if dataset.fingerprint != run.result.get("fingerprint") and run.config.get("reconcile"):
        with suppress(GreyexpError):
            dataset = dataclasses.replace(dataset, series=Hierarchy.of(dataset).series)
    return bool(dataset.fingerprint == run.result.get("fingerprint"))


def _needs_download(source: DatasetConfig, data_dir: Path) -> bool:
    kept = (data_dir / f"{name}.csv" for name in (source.name, str(source.series).upper()))
    return source.source == "fred" and not source.path and not any(path.is_file() for path in kept)


def _full_copy(run: StoredRun) -> Dataset | None:
    stem = run.folder / data_copy.NAME
    copy = data_copy.read_data(stem) if data_copy.files_of(stem)[0].is_file() else None
    return copy if copy and _was_read_by(run, copy) else None


def _copies(run: StoredRun, source: DatasetConfig) -> Iterator[Dataset]:
    if copy := _full_copy(run):
        yield copy
    elif not (run.failed or source.drivers or source.events or source.holidays):
        with suppress(GreyexpError):
            yield _from_forecasts(run, source)


def _from_forecasts(run: StoredRun, source: DatasetConfig) -> Dataset:
    """The series in a run's forecast.csv. They are transformed already, but their gaps are open again."""
    lines = run.lines("forecast.csv")
    next(lines, None)
    rows = [
        (name, original_text(period), actual and float(actual))
        for name, period, segment, actual, *_ in lines
        if segment != "future"
    ]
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
