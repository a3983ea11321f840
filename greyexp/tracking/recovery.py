"""Catching up after an outage or a kill: `greyexp sync`, and finding finished jobs for `resume`."""

import functools
import re
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple

from greyexp.errors import GreyexpError
from greyexp.notes import remedy
from greyexp.tracking import address, parent_run, upload
from greyexp.tracking.files import read_json, unwritable
from greyexp.tracking.outages import StoreUnavailableError
from greyexp.tracking.record import NAME, SWEEP_NAMES, Outbox, RunRecord, SweepRecord, claimed
from greyexp.tracking.store import Store, open_store

State = Literal["uploaded", "already there", "abandoned", "still running", "deleted in MLflow"]
_RUN_ID = re.compile(r"[0-9a-f]{32}")


class Found(NamedTuple):
    """A job or a sweep on disk. The record names the store where that is now."""

    folder: Path
    record: RunRecord | SweepRecord


def records_in(folder: Path) -> list[Found]:
    """The job in a folder, and the sweeps that ran in it."""
    records: list[RunRecord | SweepRecord | None] = [
        RunRecord.load(folder),
        *SweepRecord.all_in(folder),
    ]
    return [Found(folder, record.follow_move(folder)) for record in records if record]


def records_below(roots: Iterable[Path]) -> list[Found]:
    """All jobs and sweeps in some folders. The copies among MLflow's artifacts are passed over."""
    folders = {
        path.parent for root in roots for name in (NAME, SWEEP_NAMES) for path in root.rglob(name)
    }
    return _in_upload_order(
        found for folder in folders if not _holds_artifacts(folder) for found in records_in(folder)
    )


def _holds_artifacts(folder: Path) -> bool:
    return folder.name == "artifacts" and bool(_RUN_ID.fullmatch(folder.parent.name))


def _in_upload_order(found: Iterable[Found]) -> list[Found]:
    """A sweep comes after its jobs, so that its run ends last and gathers them all."""
    return sorted(
        found, key=lambda each: (isinstance(each.record, SweepRecord), each.record.started)
    )


def pending(outbox: Outbox) -> list[Found]:
    """The jobs and sweeps in the outbox. Entries whose folder holds them no longer are dropped."""
    waiting = []
    for uid, noted in outbox.entries().items():
        candidates = (
            found for folder in _places(noted, outbox.home) for found in records_in(folder)
        )
        if found := next((each for each in candidates if each.record.uid == uid), None):
            waiting.append(found)
        else:
            outbox.remove(uid)
    return _in_upload_order(waiting)


def _places(noted: Path, home: Path) -> list[Path]:
    """Where a folder may be now. 0.1.0 noted absolute paths, whose beginning a move changes."""
    if noted.is_relative_to(home):
        return [noted]
    return [*(home.joinpath(*noted.parts[first:]) for first in range(1, len(noted.parts))), noted]


def settle(
    found: Found, outbox: Outbox, uri: str | None = None, experiment: str | None = None
) -> State:
    """Bring a run in line with its folder, in the store that it was meant for or in another."""
    folder, seen = found
    with claimed(folder, lock_name=seen.lock_name) as free:
        # Its process may have gone on since the record was read.
        record = type(seen).read(folder / seen.file_name)
        if not free or record is None or record.uid != seen.uid:
            return "still running"
        record.uri, record.experiment = uri or seen.uri, experiment or record.experiment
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


def catch_up(outbox: Outbox, waiting: Iterable[Found]) -> None:
    """Settle what can be settled. The rest stays in the outbox."""
    for found in waiting:
        with suppress(GreyexpError):
            settle(found, outbox)


def settle_before_reuse(folder: Path, outbox: Outbox) -> None:
    """A folder that is used again first gives up what MLflow still lacks."""
    catch_up(outbox, [found for found in records_in(folder) if outbox.entry(found.record.uid)])


def adopt_finished(wanted: RunRecord, folder: Path, home: Path) -> bool:
    """Copy the files of a finished job with the same key into `folder`, if there is such a job."""
    store = open_store(wanted.uri)
    try:
        for run in _runs_with_key(store, wanted, home):
            if run.info.status == "FINISHED":
                uid = run.data.tags["greyexp.uid"]
                if _adopt(Path(run.data.tags["greyexp.folder"]), folder, wanted, uid):
                    return True
                with tempfile.TemporaryDirectory() as scratch:
                    store.download(run.info.run_id, Path(scratch))
                    if _adopt(Path(scratch), folder, wanted, uid):
                        return True
        return False
    except StoreUnavailableError:
        return any(
            _adopt(source, folder, wanted)
            for source in _on_disk(home, folder.parent).get(wanted.key, ())
        )


def _runs_with_key(store: Store, wanted: RunRecord, home: Path) -> list[Any]:
    """A run left RUNNING by a dead process is completed from its folder, or else marked KILLED."""
    search = functools.partial(
        store.runs,
        store.experiment_id(wanted.experiment, home),
        f"tags.`greyexp.key` = '{wanted.key}'",
    )
    runs = search()
    unfinished = [run for run in runs if run.info.status == "RUNNING"]
    for run in unfinished:
        if found := _job_of(run, home):
            settle(found, Outbox(home), wanted.uri)
        else:
            upload.abandon(store, run.info.run_id)
    return search() if unfinished else runs


def _job_of(run: Any, home: Path) -> Found | None:
    for folder in _places(Path(run.data.tags["greyexp.folder"]), home):
        record = RunRecord.load(folder)
        if record and record.uid == run.data.tags["greyexp.uid"]:
            return Found(folder, record)
    return None


@functools.cache
def _on_disk(home: Path, neighbourhood: Path) -> dict[str, list[Path]]:
    """Without the store, the usual output folders tell which jobs have finished."""
    siblings = [
        path.parent
        for pattern in ("*", "../*/*")
        for path in neighbourhood.glob(f"{pattern}/{NAME}")
    ]
    waiting = [found.folder for found in pending(Outbox(home))]
    usual = [
        path.parent
        for root in ("outputs", "multirun")
        for path in sorted((home / root).rglob(NAME))
    ]
    by_key: dict[str, list[Path]] = {}
    for folder in [*waiting, *usual, *siblings]:
        if record := RunRecord.load(folder):
            by_key.setdefault(record.key, []).append(folder)
    return by_key


def _finished(folder: Path, wanted: RunRecord, uid: str | None) -> RunRecord | None:
    """Without a `uid` that the store vouches for, the job must at least have been meant for that store."""
    record = RunRecord.load(folder)
    if record is None or record.ended is None or uid not in (None, record.uid):
        return None
    if (record.key, record.experiment) != (wanted.key, wanted.experiment):
        return None
    if uid is None and record.follow_move(folder).uri != wanted.uri:
        return None
    whole = all(Path(name).name == name and (folder / name).exists() for name in record.files)
    return record if whole and read_json(folder / "result.json")["status"] != "failed" else None


def _adopt(source: Path, folder: Path, wanted: RunRecord, uid: str | None = None) -> bool:
    record = _finished(source, wanted, uid)
    if record and source.resolve() != folder.resolve():
        clear(folder)
        try:
            with tempfile.TemporaryDirectory(prefix=".", dir=folder) as scratch:
                for name in record.files:
                    copy = shutil.copytree if (source / name).is_dir() else shutil.copyfile
                    Path(copy(source / name, Path(scratch) / name)).replace(folder / name)
        except OSError as error:
            raise unwritable(folder, error) from error
        record.uri = wanted.uri
        record.save(folder)
    return record is not None


def clear(folder: Path) -> None:
    """Remove what an earlier job left here, so that no stale file passes for a new one."""
    record = RunRecord.load(folder)
    for name in ["result.json", *record.files, NAME] if record else []:
        path = folder / Path(name).name
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
