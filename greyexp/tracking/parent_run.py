"""A sweep as an MLflow run: the parent of its jobs, which holds their report page and its tables.

It has no `greyexp.key` tag, by which reports and `resume` know a job, and none of a job's metrics.
"""

import re
from contextlib import suppress
from operator import methodcaller
from pathlib import Path
from typing import Any

from greyexp.experiments.tracking_config import LONGEST_TAG
from greyexp.tracking import upload
from greyexp.tracking.outages import RequestRefusedError
from greyexp.tracking.record import SweepRecord
from greyexp.tracking.store import Store

KIND_TAG = "greyexp.kind"
_DESCRIPTION = "mlflow.note.content"


def begin(store: Store, record: SweepRecord, folder: Path) -> None:
    """Open the sweep's run."""
    upload.create_run(store, record, folder, {KIND_TAG: "sweep"})
    store.parent_ids[record.experiment, record.uid] = str(record.run_id)


def finish(store: Store, record: SweepRecord, folder: Path) -> None:
    """Gather the jobs, and log the sweep's files. The run is begun here if need be, and ended last."""
    if record.run_id is None:
        begin(store, record, folder)
    record.save(folder)
    for job in [*_jobs_without_parent(store, record), *_jobs_of_interrupted_sweeps(store, record)]:
        # The user may delete a job at any moment.
        with suppress(RequestRefusedError):
            store.call(methodcaller("set_tag", job.info.run_id, upload.PARENT_TAG, record.run_id))
    pairs = (override.partition("=") for override in record.overrides)
    params = {f"sweep.{key.lstrip('+~')}": value for key, _, value in pairs}
    upload.log_values(store, record, [], params, {_DESCRIPTION: _description(record, folder)})
    upload.log_files(store, record, folder, record.files)
    store.call(methodcaller("set_terminated", record.run_id, record.status, record.ended))


def _jobs_without_parent(store: Store, record: SweepRecord) -> list[Any]:
    """Those of the sweep's jobs that were logged while the store lacked its run."""
    jobs = store.runs(
        store.experiment_id(record.experiment), f"tags.`greyexp.sweep` = '{record.uid}'"
    )
    return [job for job in jobs if upload.PARENT_TAG not in job.data.tags]


def _jobs_of_interrupted_sweeps(store: Store, record: SweepRecord) -> list[Any]:
    """A sweep that was cut short hands its jobs on to the one that resumes it. A whole one keeps them."""
    if not record.reused:
        return []
    experiment_id, reused = store.experiment_id(record.experiment), set(record.reused)
    sweeps = store.runs(experiment_id, f"tags.`{KIND_TAG}` = 'sweep'")
    interrupted = [run.info.run_id for run in sweeps if run.info.status in ("KILLED", "FAILED")]
    jobs = []
    for run_id in interrupted:
        jobs += store.runs(experiment_id, f"tags.`{upload.PARENT_TAG}` = '{run_id}'")
    return [job for job in jobs if job.data.tags.get("greyexp.uid") in reused]


def _description(record: SweepRecord, folder: Path) -> str:
    """The user's words and then the tables that fit, so that the run's first page shows who won."""
    parts = [record.tags[_DESCRIPTION]] if _DESCRIPTION in record.tags else []
    for name in record.files:
        if name.endswith(".md") and (folder / name).is_file():
            # MLflow draws cells without a gap, so that numbers would run into each other.
            table = re.sub(r"(?<![-:]) \|", "&emsp;|", (folder / name).read_text(encoding="utf-8"))
            if len("\n\n".join([*parts, table])) <= LONGEST_TAG:
                parts.append(table)
    return "\n\n".join(parts)
