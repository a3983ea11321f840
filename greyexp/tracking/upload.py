"""A job's folder as an MLflow run. Uploading twice gives the same single run."""

import json
import math
import re
import shutil
from collections.abc import Mapping, Sequence
from functools import partial
from operator import methodcaller
from pathlib import Path
from typing import Any

import yaml

from greyexp.experiments.job_config import flatten
from greyexp.experiments.result import digest
from greyexp.tracking import address, inputs
from greyexp.tracking.files import read_csv, read_json, write_json
from greyexp.tracking.outages import RequestRefusedError
from greyexp.tracking.record import NAME, Record, RunRecord
from greyexp.tracking.store import Store

PARENT_TAG = "mlflow.parentRunId"
_LONGEST_VALUE = 6000  # MLflow's limits on a parameter
_LONGEST_KEY = 250
_LONGEST_NAME = 250
_HISTORY_POINTS = 100


def begin(store: Store, record: RunRecord, folder: Path) -> None:
    """Open a job's run, below its sweep's run if the store has that."""
    tags = {"greyexp.key": record.key}
    if record.sweep:
        tags["greyexp.sweep"] = record.sweep
        if parent_id := find_parent(store, record.experiment, record.sweep):
            tags[PARENT_TAG] = parent_id
    create_run(store, record, folder, tags)


def create_run(store: Store, record: Record, folder: Path, further_tags: dict[str, str]) -> None:
    """Open the run of a job or a sweep, and note its id in the record."""
    tags = {
        "mlflow.source.name": "greyexp",
        **{f"version.{package}": version for package, version in record.versions.items()},
        **record.tags,
        "greyexp.uid": record.uid,
        "greyexp.folder": str(folder),
        **further_tags,
    }
    was_sent = False

    def create_once(experiment_id: str, client: Any) -> Any:
        nonlocal was_sent
        # An earlier try may have made the run, though its reply was lost.
        if was_sent and (found := client.search_runs([experiment_id], _with_uid(record.uid))):
            return found[0]
        was_sent = True
        return client.create_run(experiment_id, record.started, tags, record.name[:_LONGEST_NAME])

    try:
        run = store.call(partial(create_once, store.experiment_id(record.experiment)))
    except RequestRefusedError:
        # The experiment may have been deleted since its id was looked up.
        store.try_afresh()
        run = store.call(partial(create_once, store.experiment_id(record.experiment)))
    record.run_id = run.info.run_id
    store.newest_artifacts = record.run_id, run.info.artifact_uri


def find(store: Store, experiment: str, uid: str) -> Any:
    """The run of a job or a sweep, or None. A run that the user deleted is found too."""
    runs = store.runs(store.experiment_id(experiment), _with_uid(uid), deleted_too=True)
    return min(runs, key=is_deleted, default=None)


def is_deleted(run: Any) -> bool:
    """Whether the user has deleted the run in MLflow."""
    return bool(run.info.lifecycle_stage != "active")


def find_parent(store: Store, experiment: str, sweep: str) -> str | None:
    """The id of a sweep's run. Each process asks for it once."""
    if (experiment, sweep) not in store.parent_ids and (run := find(store, experiment, sweep)):
        store.parent_ids[experiment, sweep] = run.info.run_id
    return store.parent_ids.get((experiment, sweep))


def _with_uid(uid: str) -> str:
    return f"tags.`greyexp.uid` = '{uid}'"


def finish(
    store: Store, record: RunRecord, folder: Path, config: dict[str, Any] | None = None
) -> None:
    """Log a finished job to its run, which is begun here if it has none. The status is set last."""
    if record.run_id is None:
        begin(store, record, folder)
    result = read_json(folder / "result.json")
    if result["run_id"] != record.run_id:
        write_json(folder / "result.json", {**result, "run_id": record.run_id})
        record.save(folder)
    config = config or yaml.safe_load((folder / "config.yaml").read_text(encoding="utf-8"))
    params = parameters({**config, "fingerprint": result["fingerprint"]}, result["params"])
    log_values(store, record, _metrics(result, folder), params, _tags(result, record))
    if result["fingerprint"]:
        dataset = inputs.dataset_input(config["dataset"], result["fingerprint"], record.data_size)
        store.call(methodcaller("log_inputs", record.run_id, [dataset]))
    log_files(store, record, folder, [*record.files, NAME])
    status = "FAILED" if result["status"] == "failed" else "FINISHED"
    store.call(methodcaller("set_terminated", record.run_id, status, record.ended))


def log_values(
    store: Store,
    record: Record,
    metrics: Sequence[tuple[str, float, int]],
    params: Mapping[str, str],
    tags: Mapping[str, str | None],
) -> None:
    """Send metrics (name, value, step), parameters and the tags that are not empty in one request."""
    from mlflow.entities import Metric, Param, RunTag

    batch = (
        [Metric(key, value, record.ended, step) for key, value, step in metrics],
        [Param(_key(key), value[:_LONGEST_VALUE]) for key, value in params.items()],
        [RunTag(key, value[:_LONGEST_VALUE]) for key, value in tags.items() if value],
    )
    store.call(methodcaller("log_batch", record.run_id, *batch))


def log_files(store: Store, record: Record, folder: Path, names: Sequence[str]) -> None:
    """Send files and folders as the run's artifacts."""
    run_id, uri = store.newest_artifacts
    if run_id == record.run_id and uri.startswith("file:") and (target := address.local_path(uri)):
        store.call(lambda client: _copy(folder, names, target))
        return
    for name in names:
        if (folder / name).is_dir():
            store.call(methodcaller("log_artifacts", record.run_id, str(folder / name), name))
        elif (folder / name).is_file():
            store.call(methodcaller("log_artifact", record.run_id, str(folder / name)))


def _copy(folder: Path, names: Sequence[str], target: Path) -> None:
    """What MLflow does for a folder on this machine, after it has fetched the whole run to find it."""
    target.mkdir(parents=True, exist_ok=True)
    for name in names:
        if (folder / name).is_dir():
            shutil.copytree(folder / name, target / name, dirs_exist_ok=True)
        elif (folder / name).is_file():
            shutil.copyfile(folder / name, target / name)


def abandon(store: Store, run_id: str, cause: str | None = None) -> None:
    """End a run that has no result: FAILED if there is a cause, else KILLED."""
    if cause:
        store.call(methodcaller("set_tag", run_id, "error", cause[:_LONGEST_VALUE]))
    store.call(methodcaller("set_terminated", run_id, "FAILED" if cause else "KILLED"))


def cut_parameters(config: dict[str, Any], fitted: dict[str, Any]) -> list[str]:
    """A warning for each parameter that MLflow cannot hold whole."""
    return [
        f"{key} is too long for MLflow, which gets its first {_LONGEST_VALUE} characters. The files have all."
        for key, value in parameters(config, fitted).items()
        if len(value) > _LONGEST_VALUE
    ]


def parameters(config: dict[str, Any], fitted: dict[str, Any]) -> dict[str, str]:
    """Flat, searchable text: each group's choice under the group's name, its settings, and fitted values."""
    incidental = (
        "tracking.",
        "resume",
        "workers",
        "plots",
        "code_dirs",
        "name",
        "dataset.url",
        "dataset.where_to_get",
    )
    settings = {
        key.removesuffix(".name"): value
        for key, value in flatten(config).items()
        if value not in (None, [], "") and not key.startswith(incidental)
    }
    everything = {**settings, **{f"fitted.{key}": value for key, value in fitted.items()}}
    return {
        _key(key): value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        for key, value in everything.items()
    }


def _key(key: str) -> str:
    """A valid MLflow key. One that had to change gets a digest, so that no two collide."""
    plain = re.sub(r"[^\w.\- ]|\.(?=\.)", "_", key)
    return (
        key
        if plain == key and len(key) <= _LONGEST_KEY
        else f"{plain[: _LONGEST_KEY - 9]}_{digest(key)[:8]}"
    )


def _metrics(result: dict[str, Any], folder: Path) -> list[tuple[str, float, int]]:
    values = {
        **result["metrics"],
        **{f"diagnostic.{key}": value for key, value in result["diagnostics"].items()},
    }
    metrics = [
        (_key(key), float(value), 0)
        for key, value in values.items()
        if isinstance(value, int | float)
    ]
    for file, column, step, key in (
        ("convergence.csv", "objective", "evaluations", "convergence"),
        ("errors_by_step.csv", "mae", "step", "backtest.mae_by_step"),
        ("errors_by_fold.csv", "mae", "fold", "backtest.mae_by_fold"),
    ):
        if (folder / file).is_file():
            rows = [row for row in read_csv(folder / file) if row[column]]
            kept = rows[:-1][:: math.ceil(len(rows) / _HISTORY_POINTS) or 1] + rows[-1:]
            metrics += [(key, float(row[column]), int(row[step])) for row in kept]
    return metrics


def _tags(result: dict[str, Any], record: RunRecord) -> dict[str, str | None]:
    failures = result["failures"]
    return {
        "greyexp.status": result["status"],
        "greyexp.protocol": result["protocol"],
        "greyexp.comparison": result["comparison"],
        "greyexp.seconds": f"{record.seconds:.3f}" if record.seconds else None,
        "greyexp.warnings": "\n".join(result["warnings"]),
        "greyexp.failed_series": str(len(failures)) if result["status"] == "partial" else None,
        "error": failures[0]["error"] if result["status"] == "failed" else None,
    }
