"""The table of runs that `greyexp ui` opens on, kept as one of the experiment's saved views."""

import json
from typing import Any

from greyexp.numerics.metrics import METRICS
from greyexp.tracking.record import now
from greyexp.tracking.store import Store, StoreUnavailableError
from greyexp.tracking.upload import KEY_TAG, PROTOCOL_TAG

_VIEW = "greyexp"
_RUNS_PER_PAGE = 100  # of MLflow's table
_COLUMN_WIDTH = 125  # pixels
_ATTRIBUTE_COLUMNS = ("attributes.`Dataset`", "attributes.`User`", "attributes.`Version`")


def first_page(store: Store, experiment_id: str) -> str:
    """Save the view, and give its address below the server's.

    A store that is read-only, or that has no jobs, gets MLflow's own view.
    """
    page = f"/#/experiments/{experiment_id}/runs?workflowType=machine_learning"
    try:
        runs = store.latest_runs([experiment_id], _RUNS_PER_PAGE + 1)
        jobs = [run for run in runs if KEY_TAG in run.data.tags and run.data.metrics]
        if not jobs:
            return page
        table = _table(jobs, fits_on_a_page=len(runs) <= _RUNS_PER_PAGE)
        view = {"name": "Model and error", "createdAt": now(), "state": json.dumps(table)}
        tag = f"mlflow.sharedViewState.{_VIEW}"
        store.call(lambda client: client.set_experiment_tag(experiment_id, tag, json.dumps(view)))
    except StoreUnavailableError:
        return page
    return f"{page}&viewStateShareKey={_VIEW}"


def _table(jobs: list[Any], fits_on_a_page: bool) -> dict[str, Any]:
    """The table's settings, as MLflow's UI saves them. `jobs` are the newest first."""
    main_error, *other_errors = [f"metrics.`{name}`" for name in _error_metrics(jobs)]
    columns = ["params.`model`", main_error, "params.`evaluation`", *other_errors]
    table: dict[str, Any] = {
        "selectedColumns": [*columns, *_ATTRIBUTE_COLUMNS],
        "columnOrder": columns,
        "columnWidths": dict.fromkeys(columns, _COLUMN_WIDTH),
        # Sorted by time, MLflow would fold a sweep's jobs away, and a view cannot unfold them.
        "orderByKey": main_error,
        "orderByAsc": True,
    }
    newest_dataset = jobs[0].data.params.get("dataset", "")
    if not fits_on_a_page and '"' not in newest_dataset:
        # Older runs with lower errors would push the newest work off the page.
        table["searchFilter"] = f'params.dataset = "{newest_dataset}"'
        jobs = [job for job in jobs if job.data.params.get("dataset", "") == newest_dataset]
    if groups := _groups(jobs):
        table["groupBy"] = {"aggregateFunction": "min", "groupByKeys": groups}
    return table


def _groups(jobs: list[Any]) -> list[dict[str, str]]:
    """Errors compare only on the same data under the same test."""
    groups = []
    if len({job.data.params.get("dataset") for job in jobs}) > 1:
        groups.append({"mode": "param", "groupByData": "dataset"})
    if len({job.data.tags.get(PROTOCOL_TAG) for job in jobs}) > 1:
        groups.append({"mode": "tag", "groupByData": PROTOCOL_TAG})
    return groups


def _error_metrics(jobs: list[Any]) -> list[str]:
    """The newest job's own metric if lower is better, and MASE, which nearly all data allow."""
    logged = {name for job in jobs for name in job.data.metrics}
    segment = "test" if "test.mae" in logged else "train"
    asked = jobs[0].data.params.get("metric")
    first = asked if asked in METRICS and METRICS[asked].best == "low" else "mape"
    wanted = dict.fromkeys([f"{segment}.{first}", f"{segment}.mase"])
    return [name for name in wanted if name in logged] or [f"{segment}.mae"]
