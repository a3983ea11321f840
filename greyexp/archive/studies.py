"""The user's own jobs, found by a sweep's folder, a run's id or an experiment's name."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from greyexp.archive import layout
from greyexp.errors import GreyexpError
from greyexp.tracking import address, upload
from greyexp.tracking.moves import Move
from greyexp.tracking.parent_run import KIND_TAG
from greyexp.tracking.record import SweepRecord
from greyexp.tracking.store import Store
from greyexp.tracking.stored import StoredRun, fetched, from_experiment, from_folder


@dataclass(frozen=True)
class Study:
    """Finished jobs, with what is known of where they lie now."""

    title: str
    runs: list[StoredRun]
    folder: Path | None = None  # where the sweep's own files are
    store_uri: str | None = None  # set where the jobs were fetched from MLflow

    def followed(self, run: StoredRun, path: str) -> str:
        """Where a file of a job is now. If the project has moved, its files have probably moved with it."""
        if self.store_uri:
            then = address.local_path(run.config.get("tracking", {}).get("uri") or "")
            now = address.local_path(self.store_uri)
            move = then and now and Move.of(then.parent, now.parent)
        else:
            written_in = run.record and run.record.written_in(run.folder)
            move = Move.of(written_in, run.folder.absolute()) if written_in else None
        return str(move.follow(Path(path))) if move else path

    def config_of(self, run: StoredRun) -> dict[str, Any]:
        """A job's config, with its paths as they are today."""
        tree = {**run.config, "dataset": dict(run.config.get("dataset") or {})}
        for keys, name in (
            (tree, "data_dir"),
            (tree["dataset"], "path"),
            (tree["dataset"], "events"),
        ):
            if keys.get(name) and isinstance(keys[name], str):
                keys[name] = self.followed(run, keys[name])
        tree["code_dirs"] = [self.followed(run, folder) for folder in tree.get("code_dirs") or ()]
        return tree


def is_run_id(text: str) -> bool:
    """Whether it has the form of MLflow's ids."""
    return bool(re.fullmatch("[0-9a-f]{32}", text))


def is_sweep(run: Any) -> bool:
    """Whether an MLflow run is the parent of a sweep."""
    return bool(run.data.tags.get(KIND_TAG) == "sweep")


def in_folder(folder: Path) -> Study:
    """The jobs below a folder. Those of an archive are not the user's own, and are refused."""
    if unpacked := layout.unpacked_around(folder):
        raise GreyexpError(
            f"{unpacked} is an unpacked archive. Give that folder itself to `greyexp rerun`, or choose a "
            "sweep's folder that is apart from it."
        )
    if not (runs := from_folder(folder)):
        raise GreyexpError(
            f"{folder} holds no results. Give a sweep's folder, as printed at its end."
        )
    return Study(folder.resolve().name, runs, folder)


def of_experiment(store: Store, name: str | None, scratch: Path) -> Study:
    """An experiment's jobs, as a report counts them. Without a name it is the one used last."""
    experiment = store.experiment(name)
    if not (runs := from_experiment(store, experiment.experiment_id, scratch, only=None)):
        raise GreyexpError(f"the experiment '{experiment.name}' has no greyexp runs. Name another.")
    return Study(experiment.name, runs, store_uri=store.uri)


def of_run(store: Store, run: Any, scratch: Path) -> Study:
    """One job, or all the jobs of a sweep's parent run."""
    if not is_sweep(run):
        return Study(
            run.info.run_name, [fetched(store, run, scratch, only=None)], store_uri=store.uri
        )
    if not (jobs := _jobs_of(store, run)):
        raise GreyexpError(
            f"the sweep {run.info.run_id} has no jobs in this store. Give the sweep's folder."
        )
    store.download(run.info.run_id, scratch / "sweep")
    runs = [fetched(store, job, scratch, only=None) for job in jobs]
    return Study(run.info.run_name, runs, scratch / "sweep", store.uri)


def _jobs_of(store: Store, parent: Any) -> list[Any]:
    """Those below it, those that it sent to other experiments, and those that it took over by `resume`."""
    uid = parent.data.tags["greyexp.uid"]
    jobs = store.runs_anywhere(f"tags.`{upload.PARENT_TAG}` = '{parent.info.run_id}'")
    jobs += store.runs_anywhere(f"tags.`greyexp.sweep` = '{uid}'")
    records = SweepRecord.all_in(Path(parent.data.tags["greyexp.folder"]))
    if reused := {job for record in records if record.uid == uid for job in record.reused}:
        jobs += [
            job for job in store.runs_anywhere("") if job.data.tags.get("greyexp.uid") in reused
        ]
    distinct = {job.info.run_id: job for job in jobs if "greyexp.key" in job.data.tags}
    return sorted(distinct.values(), key=lambda job: job.info.start_time)
