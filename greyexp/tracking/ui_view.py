"""The table of runs that `greyexp ui` opens on, kept as one of the experiment's saved views."""

import json
from operator import methodcaller
from typing import Any

from greyexp.numerics.metrics import METRICS
from greyexp.tracking.outages import StoreUnavailableError
from greyexp.tracking.record import now
from greyexp.tracking.store import Store

_VIEW = "greyexp"
_PROTOCOL = "greyexp.protocol"
_RUNS_PER_PAGE = 100  # of MLflow's table
_COLUMN_WIDTH = 125


def first_page(store: Store, experiment_id: str) -> str:
    """Save the view, and give its address below the server's. A read-only store gets MLflow's own view."""
    page = f"/#/experiments/{experiment_id}/runs?workflowType=machine_learning"
    try:
        runs = store.call(
            methodcaller("search_runs", [experiment_id], max_results=_RUNS_PER_PAGE + 1)
        )
        jobs = [run for run in runs if "greyexp.key" in run.data.tags and run.data.metrics]
        if not jobs:
            return page
        table = _table(jobs, fits_on_a_page=len(runs) <= _RUNS_PER_PAGE)
        view = {"name": "Model and error", "createdAt": now(), "state": json.dumps(table)}
        tag = f"mlflow.sharedViewState.{_VIEW}"
        store.call(methodcaller("set_experiment_tag", experiment_id, tag, json.dumps(view)))
    except StoreUnavailableError:
        return page
    return f"{page}&viewStateShareKey={_VIEW}"


def _table(jobs: list[Any], fits_on_a_page: bool) -> dict[str, Any]:
    """Best first. Sorted by time, MLflow would fold a sweep's jobs away, and a view cannot unfold them."""
    errors = [f"metrics.`{name}`" for name in _errors(jobs)]
    first = ["params.`model`", errors[0], "params.`evaluation`", *errors[1:]]
    table: dict[str, Any] = {
        "selectedColumns": [
            *first,
            "attributes.`Dataset`",
            "attributes.`User`",
            "attributes.`Version`",
        ],
        "columnOrder": first,
        "columnWidths": dict.fromkeys(first, _COLUMN_WIDTH),
        "orderByKey": errors[0],
        "orderByAsc": True,
    }
    datasets = [job.data.params.get("dataset", "") for job in jobs]
    if not fits_on_a_page and '"' not in datasets[0]:
        # Older runs with lower errors would push the newest work off the page.
        table["searchFilter"] = f'params.dataset = "{datasets[0]}"'
        jobs = [job for job, dataset in zip(jobs, datasets, strict=True) if dataset == datasets[0]]
    # Errors compare only on the same data under the same test.
    groups = []
    if len({job.data.params.get("dataset") for job in jobs}) > 1:
        groups.append({"mode": "param", "groupByData": "dataset"})
    if len({job.data.tags.get(_PROTOCOL) for job in jobs}) > 1:
        groups.append({"mode": "tag", "groupByData": _PROTOCOL})
    if groups:
        table["groupBy"] = {"aggregateFunction": "min", "groupByKeys": groups}
    return table


def _errors(jobs: list[Any]) -> list[str]:
    """The newest job's own metric if lower is better, and MASE, which is defined for nearly all data."""
    logged = {name for job in jobs for name in job.data.metrics}
    segment = "test" if "test.mae" in logged else "train"
    asked = jobs[0].data.params.get("metric")
    first = asked if asked in METRICS and METRICS[asked].best == "low" else "mape"
    wanted = dict.fromkeys([f"{segment}.{first}", f"{segment}.mase"])
    return [name for name in wanted if name in logged] or [f"{segment}.mae"]
