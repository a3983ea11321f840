"""A job's folder as an MLflow run.

`begin` opens the run, and `finish` logs the folder to it. Uploading twice gives the same single
run. `parent_run.py` does the same for a sweep, with the steps that are public here.
"""

import json
import math
import re
import shutil
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from greyexp.experiments.job_config import flatten
from greyexp.experiments.result import digest
from greyexp.tracking import address
from greyexp.tracking.files import read_csv, read_json, write_json
from greyexp.tracking.record import RUN_FILE, Record, RunRecord
from greyexp.tracking.store import RequestRefusedError, Store, tag_equals

UID_TAG = "greyexp.uid"  # the record's `uid`
KEY_TAG = "greyexp.key"  # the record's `key`; only the runs of jobs have it
SWEEP_TAG = "greyexp.sweep"  # the uid of a job's sweep
FOLDER_TAG = "greyexp.folder"
PROTOCOL_TAG = "greyexp.protocol"
PARENT_TAG = "mlflow.parentRunId"

# MLflow's limits, in characters.
_LONGEST_VALUE = 6000
_LONGEST_KEY = 250
_LONGEST_RUN_NAME = 250
_LONGEST_DATASET_NAME = 500

_HISTORY_POINTS = 100  # a longer curve is thinned out
_DATASET_COLUMNS = {"series": "string", "period": "string", "value": "double"}
# The starts of the config keys that are not logged as parameters.
_UNLOGGED_KEYS = (
    "tracking.",
    "resume",
    "workers",
    "plots",
    "code_dirs",
    "name",
    "dataset.url",
    "dataset.where_to_get",
)


class MetricPoint(NamedTuple):
    """One value of a metric. A curve has one for each step."""

    key: str
    value: float
    step: int = 0


class _Curve(NamedTuple):
    """A column of a CSV file that is logged as a metric with steps."""

    key: str
    file: str
    value_column: str
    step_column: str


_CURVES = (
    _Curve("convergence", "convergence.csv", "objective", "evaluations"),
    _Curve("backtest.mae_by_step", "errors_by_step.csv", "mae", "step"),
    _Curve("backtest.mae_by_fold", "errors_by_fold.csv", "mae", "fold"),
)


def begin(store: Store, record: RunRecord, folder: Path) -> None:
    """Open a job's run, below its sweep's run if the store has that."""
    tags = {KEY_TAG: record.key}
    if record.sweep:
        tags[SWEEP_TAG] = record.sweep
        if parent_id := _parent_id(store, record.experiment, record.sweep):
            tags[PARENT_TAG] = parent_id
    create_run(store, record, folder, tags)


def create_run(store: Store, record: Record, folder: Path, further_tags: dict[str, str]) -> None:
    """Open the run of a job or a sweep, and note its id in the record."""
    name = record.name[:_LONGEST_RUN_NAME]
    tags = {
        "mlflow.source.name": "greyexp",
        **{f"version.{package}": version for package, version in record.versions.items()},
        **record.tags,
        UID_TAG: record.uid,
        FOLDER_TAG: str(folder),
        **further_tags,
    }
    was_sent = False

    def create_once(experiment_id: str, client: Any) -> Any:
        nonlocal was_sent
        if was_sent:
            # An earlier try may have made the run, though its reply was lost.
            found = client.search_runs([experiment_id], tag_equals(UID_TAG, record.uid))
            if found:
                return found[0]
        was_sent = True
        return client.create_run(experiment_id, record.started, tags, name)

    try:
        run = store.call(partial(create_once, store.experiment_id(record.experiment)))
    except RequestRefusedError:
        # The experiment may have been deleted since its id was looked up.
        store.reset()
        run = store.call(partial(create_once, store.experiment_id(record.experiment)))
    record.run_id = run.info.run_id
    store.newest_run_info = run.info


def find(store: Store, experiment: str, uid: str) -> Any:
    """The run of a job or a sweep, or None. A deleted run is given if there is no other."""
    experiment_id = store.experiment_id(experiment)
    runs = store.runs(experiment_id, tag_equals(UID_TAG, uid), deleted_too=True)
    for run in runs:
        if not is_deleted(run):
            return run
    return runs[0] if runs else None


def is_deleted(run: Any) -> bool:
    """Whether the user has deleted the run in MLflow."""
    return bool(run.info.lifecycle_stage != "active")


def _parent_id(store: Store, experiment: str, sweep: str) -> str | None:
    """The id of a sweep's run. Each process asks for it once."""
    if (experiment, sweep) not in store.parent_ids and (run := find(store, experiment, sweep)):
        store.parent_ids[experiment, sweep] = run.info.run_id
    return store.parent_ids.get((experiment, sweep))


def finish(
    store: Store, record: RunRecord, folder: Path, config: dict[str, Any] | None = None
) -> None:
    """Log a finished job to its run, which is begun here if it has none.

    The status is set last, so a run that has ended is whole. `config` spares reading config.yaml.
    """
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
        dataset = _dataset_input(config["dataset"], result["fingerprint"], record.data_size)
        store.call(lambda client: client.log_inputs(record.run_id, [dataset]))
    log_files(store, record, folder, [*record.files, RUN_FILE])
    status = "FAILED" if result["status"] == "failed" else "FINISHED"
    store.end_run(record.run_id, status, record.ended)


def log_values(
    store: Store,
    record: Record,
    metrics: Sequence[MetricPoint],
    params: Mapping[str, str],
    tags: Mapping[str, str | None],
) -> None:
    """Send metrics, parameters and the tags that are not empty, in one request."""
    from mlflow.entities import Metric, Param, RunTag

    run_metrics = [Metric(point.key, point.value, record.ended, point.step) for point in metrics]
    run_params = [Param(_valid_key(key), value[:_LONGEST_VALUE]) for key, value in params.items()]
    run_tags = [RunTag(key, value[:_LONGEST_VALUE]) for key, value in tags.items() if value]
    store.call(lambda client: client.log_batch(record.run_id, run_metrics, run_params, run_tags))


def log_files(store: Store, record: Record, folder: Path, names: Sequence[str]) -> None:
    """Send files and folders as the run's artifacts."""
    if target := _local_artifacts(store, record):
        # MLflow would only copy them too, but would first fetch the whole run for each file.
        store.call(lambda client: _copy(folder, names, target))
        return
    for name in names:
        _log_file(store, record, folder, name)


def _local_artifacts(store: Store, record: Record) -> Path | None:
    """The run's folder of artifacts, if it is on this machine and is known without a request."""
    info = store.newest_run_info
    if info is None or info.run_id != record.run_id or not info.artifact_uri.startswith("file:"):
        return None
    return address.local_path(info.artifact_uri)


def _log_file(store: Store, record: Record, folder: Path, name: str) -> None:
    path = folder / name
    if path.is_dir():
        store.call(lambda client: client.log_artifacts(record.run_id, str(path), name))
    elif path.is_file():
        store.call(lambda client: client.log_artifact(record.run_id, str(path)))


def _copy(folder: Path, names: Sequence[str], target: Path) -> None:
    target.mkdir(parents=True, exist_ok=True)
    for name in names:
        if (folder / name).is_dir():
            shutil.copytree(folder / name, target / name, dirs_exist_ok=True)
        elif (folder / name).is_file():
            shutil.copyfile(folder / name, target / name)


def abandon(store: Store, run_id: str, cause: str | None = None) -> None:
    """End a run that has no result: FAILED if there is a cause, else KILLED."""
    if cause:
        store.set_tag(run_id, "error", cause[:_LONGEST_VALUE])
    store.end_run(run_id, "FAILED" if cause else "KILLED")


def truncation_warnings(config: dict[str, Any], fitted: dict[str, Any]) -> list[str]:
    """A warning for each parameter that MLflow cannot hold whole."""
    return [
        f"{key} is too long for MLflow, which gets its first {_LONGEST_VALUE} characters. "
        "The files have all."
        for key, value in parameters(config, fitted).items()
        if len(value) > _LONGEST_VALUE
    ]


def parameters(config: dict[str, Any], fitted: dict[str, Any]) -> dict[str, str]:
    """A job's settings and fitted values as MLflow's parameters, which are flat text.

    Examples
    --------
    >>> parameters({"model": {"name": "gm", "lam": 0.5}, "workers": 2}, {"a": -0.1})
    {'model': 'gm', 'model.lam': '0.5', 'fitted.a': '-0.1'}
    """
    values = {}
    for key, value in flatten(config).items():
        if value not in (None, [], "") and not key.startswith(_UNLOGGED_KEYS):
            values[key.removesuffix(".name")] = value
    for key, value in fitted.items():
        values[f"fitted.{key}"] = value
    return {_valid_key(key): _as_text(value) for key, value in values.items()}


def _as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _valid_key(key: str) -> str:
    """A key that MLflow takes. One that had to change gets a digest, so that no two collide."""
    cleaned = re.sub(r"[^\w.\- ]|\.(?=\.)", "_", key)
    if cleaned == key and len(key) <= _LONGEST_KEY:
        return key
    suffix = f"_{digest(key)[:8]}"
    return cleaned[: _LONGEST_KEY - len(suffix)] + suffix


def _metrics(result: dict[str, Any], folder: Path) -> list[MetricPoint]:
    diagnostics = {f"diagnostic.{key}": value for key, value in result["diagnostics"].items()}
    points = []
    for key, value in {**result["metrics"], **diagnostics}.items():
        if isinstance(value, int | float):
            points.append(MetricPoint(_valid_key(key), float(value)))
    for curve in _CURVES:
        if (folder / curve.file).is_file():
            points += _curve_points(curve, folder)
    return points


def _curve_points(curve: _Curve, folder: Path) -> list[MetricPoint]:
    """Evenly spaced points of a curve, and always its last one."""
    rows = [row for row in read_csv(folder / curve.file) if row[curve.value_column]]
    stride = max(1, math.ceil(len(rows) / _HISTORY_POINTS))
    kept = rows[:-1:stride] + rows[-1:]
    return [
        MetricPoint(curve.key, float(row[curve.value_column]), int(row[curve.step_column]))
        for row in kept
    ]


def _tags(result: dict[str, Any], record: RunRecord) -> dict[str, str | None]:
    failures = result["failures"]
    return {
        "greyexp.status": result["status"],
        PROTOCOL_TAG: result["protocol"],
        "greyexp.comparison": result["comparison"],
        "greyexp.seconds": f"{record.seconds:.3f}" if record.seconds else None,
        "greyexp.warnings": "\n".join(result["warnings"]),
        "greyexp.failed_series": str(len(failures)) if result["status"] == "partial" else None,
        "error": failures[0]["error"] if result["status"] == "failed" else None,
    }


def _dataset_input(config: dict[str, Any], fingerprint: str, size: dict[str, int]) -> Any:
    """What fills the UI's Dataset column. `config` is the `dataset` part of the job's config."""
    from mlflow.entities import Dataset, DatasetInput, InputTag

    source_type, source = _dataset_source(config)
    columns = [
        {"name": name, "type": kind, "required": True} for name, kind in _DATASET_COLUMNS.items()
    ]
    dataset = Dataset(
        name=config["name"][:_LONGEST_DATASET_NAME],
        digest=fingerprint,
        source_type=source_type,
        source=json.dumps(source),
        schema=json.dumps({"mlflow_colspec": columns}),
        profile=json.dumps(size) if size else None,
    )
    return DatasetInput(dataset, [InputTag("mlflow.data.context", "training")])


def _dataset_source(config: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The source's type and details, in one of the forms that `mlflow.data.get_source` reads."""
    if config["path"]:
        return "local", {"uri": config["path"]}
    if config["source"] == "fred":
        url = address.masked(config["url"])
        separator = "&" if "?" in url else "?"
        return "http", {"url": f"{url}{separator}id={config['series']}"}
    name = f"greyexp ({config['source']}: {config['name']})"
    return "code", {"tags": {"mlflow.source.name": name}}
