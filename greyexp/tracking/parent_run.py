"""A sweep as an MLflow run: the parent of its jobs, which holds their report page and its tables.

It has no `greyexp.key` tag, by which reports and `resume` know a job, and none of a job's metrics.
"""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from greyexp.config.overrides import key_of
from greyexp.experiments.tracking_config import LONGEST_TAG
from greyexp.tracking import upload
from greyexp.tracking.record import SweepRecord
from greyexp.tracking.store import RequestRefusedError, Store, tag_equals

_KIND_TAG = "greyexp.kind"
_DESCRIPTION_TAG = "mlflow.note.content"


def is_sweep(run: Any) -> bool:
    """Whether an MLflow run is the parent run of a sweep."""
    return bool(run.data.tags.get(_KIND_TAG) == "sweep")


def begin(store: Store, record: SweepRecord, folder: Path) -> None:
    """Open the sweep's run."""
    upload.create_run(store, record, folder, {_KIND_TAG: "sweep"})
    store.parent_ids[record.experiment, record.uid] = str(record.run_id)


def finish(store: Store, record: SweepRecord, folder: Path) -> None:
    """Put the jobs below the sweep's run, log its files, and end it. It is begun if need be."""
    if record.run_id is None:
        begin(store, record, folder)
    record.save(folder)
    for job in [*_jobs_without_parent(store, record), *_jobs_of_interrupted_sweeps(store, record)]:
        # The user may delete a job at any moment.
        with suppress(RequestRefusedError):
            store.set_tag(job.info.run_id, upload.PARENT_TAG, record.run_id)
    params = {}
    for override in record.overrides:
        params[f"sweep.{key_of(override)}"] = override.partition("=")[2]
    upload.log_values(store, record, [], params, {_DESCRIPTION_TAG: _description(record, folder)})
    upload.log_files(store, record, folder, record.files)
    store.end_run(record.run_id, record.status, record.ended)


def _jobs_without_parent(store: Store, record: SweepRecord) -> list[Any]:
    """Those of the sweep's jobs that were logged while the store lacked its run."""
    experiment_id = store.experiment_id(record.experiment)
    jobs = store.runs(experiment_id, tag_equals(upload.SWEEP_TAG, record.uid))
    return [job for job in jobs if upload.PARENT_TAG not in job.data.tags]


def _jobs_of_interrupted_sweeps(store: Store, record: SweepRecord) -> list[Any]:
    """The reused jobs whose own sweep was cut short. A sweep that finished keeps its jobs."""
    if not record.reused:
        return []
    experiment_id = store.experiment_id(record.experiment)
    jobs = []
    for sweep in store.runs(experiment_id, tag_equals(_KIND_TAG, "sweep")):
        if sweep.info.status in ("KILLED", "FAILED"):
            jobs += store.runs(experiment_id, tag_equals(upload.PARENT_TAG, sweep.info.run_id))
    reused = set(record.reused)
    return [job for job in jobs if job.data.tags.get(upload.UID_TAG) in reused]


def _description(record: SweepRecord, folder: Path) -> str:
    """The user's words and then the tables that fit, so that the run's first page shows who won."""
    parts = []
    if _DESCRIPTION_TAG in record.tags:
        parts.append(record.tags[_DESCRIPTION_TAG])
    for name in record.files:
        path = folder / name
        if name.endswith(".md") and path.is_file():
            table = _with_gaps_between_cells(path.read_text(encoding="utf-8"))
            if len("\n\n".join([*parts, table])) <= LONGEST_TAG:
                parts.append(table)
    return "\n\n".join(parts)


def _with_gaps_between_cells(markdown: str) -> str:
    """MLflow draws cells without a gap, so that numbers would run into each other."""
    return re.sub(r"(?<![-:]) \|", "&emsp;|", markdown)
