"""The user's own finished jobs, from a sweep's folder, an MLflow run or an experiment."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from greyexp.archive import layout
from greyexp.errors import GreyexpError
from greyexp.tracking import address, parent_run, upload
from greyexp.tracking.moves import Move
from greyexp.tracking.record import SweepRecord
from greyexp.tracking.store import Store, tag_equals
from greyexp.tracking.stored import StoredRun, from_experiment, from_folder, from_run


@dataclass(frozen=True)
class FinishedStudy:
    """Finished jobs, with what is known of where they lie now."""

    title: str
    runs: list[StoredRun]
    folder: Path | None = None  # where the sweep's own files are
    store_uri: str | None = None  # set where the jobs were fetched from MLflow

    def path_today(self, run: StoredRun, path: str) -> str:
        """Where a file of a job is now. If the project has moved, its files probably came along."""
        move = self._move_of(run)
        return str(move.follow(Path(path))) if move else path

    def config_of(self, run: StoredRun) -> dict[str, Any]:
        """A job's config, with its paths as they are today."""
        tree = dict(run.config)
        tree["dataset"] = dict(tree.get("dataset") or {})
        self._update_path(run, tree, "data_dir")
        self._update_path(run, tree["dataset"], "path")
        self._update_path(run, tree["dataset"], "events")
        tree["code_dirs"] = [self.path_today(run, folder) for folder in tree.get("code_dirs") or ()]
        return tree

    def _update_path(self, run: StoredRun, part: dict[str, Any], key: str) -> None:
        if part.get(key) and isinstance(part[key], str):
            part[key] = self.path_today(run, part[key])

    def _move_of(self, run: StoredRun) -> Move | None:
        """How the project has moved, going by its store or else by the job's own folder."""
        if self.store_uri:
            then = address.local_path(run.config.get("tracking", {}).get("uri") or "")
            now = address.local_path(self.store_uri)
            return Move.of(then.parent, now.parent) if then and now else None
        if run.record:
            return Move.of(run.record.written_in(run.folder), run.folder.absolute())
        return None


def in_folder(folder: Path) -> FinishedStudy:
    """The jobs below a folder. Those of an archive are not the user's own, and are refused."""
    if unpacked := layout.unpacked_around(folder):
        raise GreyexpError(
            f"{unpacked} is an unpacked archive. Give that folder itself to `greyexp rerun`, "
            "or choose a sweep's folder that is apart from it."
        )
    runs = from_folder(folder)
    if not runs:
        raise GreyexpError(
            f"{folder} holds no results. Give a sweep's folder, as printed at its end."
        )
    return FinishedStudy(folder.resolve().name, runs, folder)


def of_experiment(store: Store, name: str | None, scratch: Path) -> FinishedStudy:
    """An experiment's jobs, as a report counts them. Without a name it is the one used last."""
    experiment = store.experiment(name)
    runs = from_experiment(store, experiment.experiment_id, scratch, only=None)
    if not runs:
        raise GreyexpError(f"the experiment '{experiment.name}' has no greyexp runs. Name another.")
    return FinishedStudy(experiment.name, runs, store_uri=store.uri)


def of_run(store: Store, run: Any, scratch: Path) -> FinishedStudy:
    """One job, or all the jobs of a sweep's parent run."""
    if not parent_run.is_sweep(run):
        job = from_run(store, run, scratch, only=None)
        return FinishedStudy(run.info.run_name, [job], store_uri=store.uri)
    jobs = _jobs_of(store, run)
    if not jobs:
        raise GreyexpError(
            f"the sweep {run.info.run_id} has no jobs in this store. Give the sweep's folder."
        )
    store.download(run.info.run_id, scratch / "sweep")
    runs = [from_run(store, job, scratch, only=None) for job in jobs]
    return FinishedStudy(run.info.run_name, runs, scratch / "sweep", store.uri)


def _jobs_of(store: Store, parent: Any) -> list[Any]:
    """The runs below a sweep's, those that it sent to other experiments, and those it reused."""
    uid = parent.data.tags[upload.UID_TAG]
    jobs = store.runs_anywhere(tag_equals(upload.PARENT_TAG, parent.info.run_id))
    jobs += store.runs_anywhere(tag_equals(upload.SWEEP_TAG, uid))
    reused: set[str] = set()
    for record in SweepRecord.all_in(Path(parent.data.tags[upload.FOLDER_TAG])):
        if record.uid == uid:
            reused.update(record.reused)
    if reused:
        all_runs = store.runs_anywhere("")
        jobs += [run for run in all_runs if run.data.tags.get(upload.UID_TAG) in reused]
    distinct = {job.info.run_id: job for job in jobs if upload.KEY_TAG in job.data.tags}
    return sorted(distinct.values(), key=lambda job: job.info.start_time)
