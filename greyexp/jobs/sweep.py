"""What surrounds the jobs of a sweep: its parent run, its report page, and late uploads."""

import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from greyexp.config.overrides import key_of
from greyexp.errors import GreyexpError, one_line
from greyexp.experiments.job_config import JobConfig
from greyexp.experiments.report_config import ReportConfig
from greyexp.jobs.delivery import offline_warning
from greyexp.jobs.job import Warn, prepare_store
from greyexp.report.text import count
from greyexp.tracking import address, parent_run, recovery, upload
from greyexp.tracking.record import Outbox, SweepRecord, now, provenance_tags, try_lock
from greyexp.tracking.store import Store, StoreUnavailableError, open_store
from greyexp.tracking.stored import StoredRun

# The files in a sweep's folder that sum it up.
_SUMMARIES = (
    "table-*",
    "pooled.*",
    "[0-9]*-*.csv",
    "[0-9]*-*.md",
    "leaderboard-*",
    "models.csv",
    "failures.csv",
    "report.html",
    "overlay-*.png",
    "convergence-*.png",
    "objective.png",
)
_UID_LENGTH = 12  # it is part of a file's name
_LONGEST_NAME = 100
_NOT_PART_OF_A_NAME = ("hydra", "tracking", "report", "resume", "workers", "plots", "data_dir")


@dataclass
class TrackedSweep:
    """A sweep that is under way. `open_sweep` makes one."""

    record: SweepRecord
    folder: Path
    outbox: Outbox
    warn: Warn
    draws_plots: bool
    report: ReportConfig

    def __post_init__(self) -> None:
        self._older_summaries = self._summaries()

    @property
    def id(self) -> str:
        """What each job's `Place` takes as its `sweep`."""
        return self.record.uid

    @property
    def store(self) -> Store:
        """The store of the parent run."""
        return open_store(self.record.uri)

    def finish(self, runs: Sequence[StoredRun]) -> None:
        """Sum the jobs up in the sweep's folder, upload those that wait, and end the parent run."""
        self._write_summaries(runs)
        record = self.record
        record.files = self._new_summaries()
        record.status = "FAILED" if all(run.failed for run in runs) else "FINISHED"
        record.reused = [
            run.record.uid for run in runs if run.record and run.record.sweep != self.id
        ]
        record.ended = now()
        record.save(self.folder)
        self._upload(runs)

    def _summaries(self) -> dict[str, int]:
        """The time at which each summary file was last changed."""
        paths = [path for pattern in _SUMMARIES for path in sorted(self.folder.glob(pattern))]
        return {path.name: path.stat().st_mtime_ns for path in paths if path.is_file()}

    def _new_summaries(self) -> list[str]:
        """The files that this sweep wrote. An earlier one in the folder may have left others."""
        older = self._older_summaries
        return [name for name, changed in self._summaries().items() if changed != older.get(name)]

    def _write_summaries(self, runs: Sequence[StoredRun]) -> None:
        from greyexp.report.sweep_page import write_sweep_page

        needs_tables = not self._new_summaries()
        try:
            remarks = write_sweep_page(
                self.record.name, runs, self.folder, self.report, self.draws_plots, needs_tables
            )
        except Exception as error:
            # The jobs' results are worth more than their summary.
            if os.environ.get("GREYEXP_DEBUG"):
                raise
            remarks = [f"the sweep's report page was not written: {one_line(error)}"]
        for remark in remarks:
            self.warn(remark)

    def _upload(self, runs: Sequence[StoredRun]) -> None:
        jobs = []
        for run in runs:
            if run.record and self._waits_for_upload(run):
                jobs.append(recovery.RecordOnDisk(run.folder, run.record))
        for uri in {self.record.uri, *(found.record.uri for found in jobs)}:
            open_store(uri).reset()
        recovery.catch_up(self.outbox, jobs)
        try:
            self._end_parent_run()
        except GreyexpError as error:
            # Jobs that were left on disk have told of the outage already.
            if not jobs:
                self.warn(offline_warning(error))
            return
        if jobs and not any(map(self._waits_for_upload, runs)):
            late = count(len(jobs), "job")
            self.warn(
                f"the tracking store is back and has got the {late} that waited, "
                "so no sync is needed."
            )

    def _waits_for_upload(self, run: StoredRun) -> bool:
        return bool(run.record and self.outbox.entry(run.record.uid))

    def _end_parent_run(self) -> None:
        # The store may have the run although the reply with its id was lost.
        run = upload.find(self.store, self.record.experiment, self.id)
        self.record.run_id = run.info.run_id if run else None
        if not (run and upload.is_deleted(run)):
            parent_run.finish(self.store, self.record, self.folder)
        self.outbox.remove(self.id)


@contextmanager
def open_sweep(
    config: JobConfig, folder: Path, home: Path, warn: Warn, overrides: Sequence[str] = ()
) -> Iterator[TrackedSweep]:
    """Keep a parent run open around a sweep, which ends with `TrackedSweep.finish`.

    `config` is that of any valid job, and `overrides` are those that were typed for the whole
    sweep. A store that is out of reach gives a warning. A deleted experiment stops the sweep before
    its first job.
    """
    outbox = Outbox(home)
    prepare_store(config, home, warn)
    recovery.sync_before_overwriting(folder, outbox)
    record = _new_record(config, home, overrides)
    sweep = TrackedSweep(
        record, folder, outbox, warn, draws_plots=config.plots > 0, report=config.report
    )
    with try_lock(folder, lock_name=record.lock_name):
        record.save(folder)
        outbox.add(record.uid, folder)
        try:
            # If this fails, the jobs say so.
            with suppress(StoreUnavailableError):
                parent_run.begin(sweep.store, record, folder)
            yield sweep
        except BaseException as error:
            if record.run_id and record.ended is None:
                with suppress(GreyexpError):
                    cause = address.scrub(one_line(error)) if isinstance(error, Exception) else None
                    upload.abandon(sweep.store, record.run_id, cause)
                    outbox.remove(record.uid)
            raise


def _new_record(config: JobConfig, home: Path, overrides: Sequence[str]) -> SweepRecord:
    uid = uuid.uuid4().hex[:_UID_LENGTH]
    shown = [
        address.masked(override)
        for override in overrides
        if not key_of(override).startswith(_NOT_PART_OF_A_NAME)
    ]
    name = " ".join(["sweep", *map(_shortened, shown)])
    if len(name) > _LONGEST_NAME:
        name = f"{name[: _LONGEST_NAME - 1]}…"
    return SweepRecord(
        name=name,
        uri=address.resolve(config.tracking.uri, home),
        experiment=config.tracking.experiment,
        uid=uid,
        tags={**provenance_tags(home, uid), **config.tracking.mlflow_tags()},
        overrides=shown,
    )


def _shortened(override: str) -> str:
    """The path of a single data file is cut down to the file's name."""
    key, _, value = override.partition("=")
    if key == "dataset.path" and "," not in value:
        return Path(value.strip("'\"")).name
    return override
