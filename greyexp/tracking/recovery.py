"""Catching up after an outage or a kill, and finding the finished jobs that `resume` reuses.

`sync` brings one MLflow run in line with its folder, and `greyexp sync` calls it for each job that
waits. `reuse_finished` looks for a job with the same key, in MLflow or else on disk.
"""

import functools
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple

from greyexp.errors import GreyexpError
from greyexp.notes import remedy
from greyexp.tracking import address, parent_run, upload
from greyexp.tracking.files import copy_file_or_folder, read_json, unwritable
from greyexp.tracking.record import RUN_FILE, SWEEP_FILES, Outbox, RunRecord, SweepRecord, try_lock
from greyexp.tracking.store import Store, StoreUnavailableError, is_run_id, open_store, tag_equals

State = Literal["uploaded", "already there", "abandoned", "still running", "deleted in MLflow"]


class RecordOnDisk(NamedTuple):
    """A job or a sweep with its folder. The record's `uri` has followed any move of the project."""

    folder: Path
    record: RunRecord | SweepRecord


def records_in(folder: Path) -> list[RecordOnDisk]:
    """The job in a folder, and the sweeps that ran in it."""
    records: list[RunRecord | SweepRecord] = []
    if job := RunRecord.load(folder):
        records.append(job)
    records += SweepRecord.all_in(folder)
    return [RecordOnDisk(folder, record.follow_move(folder)) for record in records]


def records_below(roots: Iterable[Path]) -> list[RecordOnDisk]:
    """All jobs and sweeps in some folders. The copies among MLflow's artifacts are passed over."""
    folders: set[Path] = set()
    for root in roots:
        for pattern in (RUN_FILE, SWEEP_FILES):
            folders.update(path.parent for path in root.rglob(pattern))
    found = []
    for folder in folders:
        holds_artifacts = folder.name == "artifacts" and is_run_id(folder.parent.name)
        if not holds_artifacts:
            found += records_in(folder)
    return _in_upload_order(found)


def _in_upload_order(found: Iterable[RecordOnDisk]) -> list[RecordOnDisk]:
    """Sweeps come after jobs, so that a sweep's run ends last and gathers all its jobs."""
    by_start = sorted(found, key=lambda each: each.record.started)
    jobs = [each for each in by_start if isinstance(each.record, RunRecord)]
    sweeps = [each for each in by_start if isinstance(each.record, SweepRecord)]
    return jobs + sweeps


def pending(outbox: Outbox) -> list[RecordOnDisk]:
    """The jobs and sweeps in the outbox. Entries whose folder holds them no longer are dropped."""
    waiting = []
    for uid, noted in outbox.entries().items():
        if found := _find_record(uid, noted, outbox.home):
            waiting.append(found)
        else:
            outbox.remove(uid)
    return _in_upload_order(waiting)


def _find_record(uid: str, noted: Path, home: Path) -> RecordOnDisk | None:
    for folder in _possible_folders(noted, home):
        for found in records_in(folder):
            if found.record.uid == uid:
                return found
    return None


def _possible_folders(noted: Path, home: Path) -> list[Path]:
    """Where a folder may be after a move: /old/out/1 may be HOME/old/out/1, HOME/out/1, …"""
    if noted.is_relative_to(home):
        return [noted]
    endings = [noted.parts[first:] for first in range(1, len(noted.parts))]
    return [*(home.joinpath(*ending) for ending in endings), noted]


def sync(
    found: RecordOnDisk, outbox: Outbox, uri: str | None = None, experiment: str | None = None
) -> State:
    """Bring a run in line with its folder, and take it out of the outbox.

    It goes to the store and the experiment that it was meant for, unless others are given.
    """
    folder, seen = found
    with try_lock(folder, lock_name=seen.lock_name) as is_locked_by_us:
        # Its process may have gone on since the record was read.
        record = seen.read(folder / seen.file_name)
        if not is_locked_by_us or record is None or record.uid != seen.uid:
            return "still running"
        record.uri = uri or seen.uri
        record.experiment = experiment or record.experiment
        store = open_store(record.uri)
        if uri is None:
            _must_not_have_vanished(store)
        run = upload.find(store, record.experiment, record.uid)
        state = _update_run(store, record, folder, run)
        outbox.remove(record.uid)
        return state


def _must_not_have_vanished(store: Store) -> None:
    """Otherwise the upload would make a new store in a folder that nobody looks at."""
    path = address.local_path(store.uri)
    if path and not path.parent.is_dir():
        raise GreyexpError(
            f"the folder of the store {path} is not there. ",
            remedy("Name a store with {tracking.uri}."),
        )


def _update_run(store: Store, record: RunRecord | SweepRecord, folder: Path, run: Any) -> State:
    if run and upload.is_deleted(run):
        return "deleted in MLflow"
    if record.ended is None:
        if run and run.info.status == "RUNNING":
            upload.abandon(store, run.info.run_id)
        return "abandoned"
    if run and run.info.status in ("FINISHED", "FAILED"):
        return "already there"
    record.run_id = run.info.run_id if run else None
    if isinstance(record, SweepRecord):
        parent_run.finish(store, record, folder)
    else:
        upload.finish(store, record, folder)
    return "uploaded"


def catch_up(outbox: Outbox, waiting: Iterable[RecordOnDisk]) -> None:
    """Upload what can be uploaded. The rest stays in the outbox."""
    for found in waiting:
        with suppress(GreyexpError):
            sync(found, outbox)


def sync_before_overwriting(folder: Path, outbox: Outbox) -> None:
    """Upload what still waits in a folder that is about to be used again."""
    catch_up(outbox, [found for found in records_in(folder) if outbox.entry(found.record.uid)])


def reuse_finished(wanted: RunRecord, folder: Path, home: Path) -> bool:
    """Copy the files of a finished job with the same key into `folder`. False if there is none."""
    store = open_store(wanted.uri)
    try:
        for run in _runs_with_key(store, wanted, home):
            if run.info.status == "FINISHED" and _reuse_run(store, run, folder, wanted):
                return True
    except StoreUnavailableError:
        for source in _job_folders_by_key(home, folder.parent).get(wanted.key, ()):
            if _reuse_folder(source, folder, wanted):
                return True
    return False


def _reuse_run(store: Store, run: Any, folder: Path, wanted: RunRecord) -> bool:
    """Take the files from the job's own folder if they are still there, or else from MLflow."""
    uid = run.data.tags[upload.UID_TAG]
    if _reuse_folder(Path(run.data.tags[upload.FOLDER_TAG]), folder, wanted, uid):
        return True
    with tempfile.TemporaryDirectory() as scratch:
        store.download(run.info.run_id, Path(scratch))
        return _reuse_folder(Path(scratch), folder, wanted, uid)


def _runs_with_key(store: Store, wanted: RunRecord, home: Path) -> list[Any]:
    """A run left RUNNING by a dead process is completed from its folder, or else marked KILLED."""
    experiment_id = store.experiment_id(wanted.experiment, home)
    has_key = tag_equals(upload.KEY_TAG, wanted.key)
    runs = store.runs(experiment_id, has_key)
    unfinished = [run for run in runs if run.info.status == "RUNNING"]
    if not unfinished:
        return runs
    for run in unfinished:
        if found := _job_of(run, home):
            sync(found, Outbox(home), wanted.uri)
        else:
            upload.abandon(store, run.info.run_id)
    return store.runs(experiment_id, has_key)


def _job_of(run: Any, home: Path) -> RecordOnDisk | None:
    for folder in _possible_folders(Path(run.data.tags[upload.FOLDER_TAG]), home):
        record = RunRecord.load(folder)
        if record and record.uid == run.data.tags[upload.UID_TAG]:
            return RecordOnDisk(folder, record)
    return None


@functools.cache
def _job_folders_by_key(home: Path, parent: Path) -> dict[str, list[Path]]:
    """The jobs in the outbox, in the usual output folders, and near the new job's `parent`."""
    folders = [found.folder for found in pending(Outbox(home))]
    for root in ("outputs", "multirun"):
        folders += [path.parent for path in sorted((home / root).rglob(RUN_FILE))]
    for pattern in ("*", "../*/*"):
        folders += [path.parent for path in parent.glob(f"{pattern}/{RUN_FILE}")]
    by_key: dict[str, list[Path]] = {}
    for folder in folders:
        if record := RunRecord.load(folder):
            by_key.setdefault(record.key, []).append(folder)
    return by_key


def _reusable_record(folder: Path, wanted: RunRecord, uid: str | None) -> RunRecord | None:
    """The record in a folder, if its job succeeded, has all its files, and is the wanted one."""
    record = RunRecord.load(folder)
    if record is None or record.ended is None:
        return None
    if record.key != wanted.key or record.experiment != wanted.experiment:
        return None
    if uid is not None and record.uid != uid:
        return None
    # Without a uid from the store, the job must at least have been meant for that store.
    if uid is None and record.follow_move(folder).uri != wanted.uri:
        return None
    for name in record.files:
        is_bare_name = Path(name).name == name
        if not (is_bare_name and (folder / name).exists()):
            return None
    if read_json(folder / "result.json")["status"] == "failed":
        return None
    return record


def _reuse_folder(source: Path, folder: Path, wanted: RunRecord, uid: str | None = None) -> bool:
    record = _reusable_record(source, wanted, uid)
    if record is None:
        return False
    if source.resolve() == folder.resolve():
        return True
    clear(folder)
    try:
        # Copied aside and then moved, so that no file is ever seen half written.
        with tempfile.TemporaryDirectory(prefix=".", dir=folder) as scratch:
            for name in record.files:
                draft = Path(scratch) / name
                copy_file_or_folder(source / name, draft)
                draft.replace(folder / name)
    except OSError as error:
        raise unwritable(folder, error) from error
    record.uri = wanted.uri
    record.save(folder)
    return True


def clear(folder: Path) -> None:
    """Remove what an earlier job left here, so that no stale file passes for a new one."""
    record = RunRecord.load(folder)
    if record is None:
        return
    for name in ["result.json", *record.files, RUN_FILE]:
        path = folder / Path(name).name
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
