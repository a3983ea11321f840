"""A job's data set as an input of its MLflow run, which fills the UI's Dataset column."""

import json
from typing import Any

from greyexp.tracking import address

_LONGEST_NAME = 500
_COLUMNS = {"series": "string", "period": "string", "value": "double"}


def dataset_input(config: dict[str, Any], fingerprint: str, size: dict[str, int]) -> Any:
    """From the `dataset` part of a job's config. The digest is the data's fingerprint."""
    from mlflow.entities import Dataset, DatasetInput, InputTag

    source_type, source = _source(config)
    columns = [{"name": name, "type": kind, "required": True} for name, kind in _COLUMNS.items()]
    dataset = Dataset(
        name=config["name"][:_LONGEST_NAME],
        digest=fingerprint,
        source_type=source_type,
        source=json.dumps(source),
        schema=json.dumps({"mlflow_colspec": columns}),
        profile=json.dumps(size) if size else None,
    )
    return DatasetInput(dataset, [InputTag("mlflow.data.context", "training")])


def _source(config: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """In one of the forms that `mlflow.data.get_source` reads."""
    if config["path"]:
        return "local", {"uri": config["path"]}
    if config["source"] == "fred":
        url = address.masked(config["url"])
        return "http", {"url": f"{url}{'&' if '?' in url else '?'}id={config['series']}"}
    return "code", {
        "tags": {"mlflow.source.name": f"greyexp ({config['source']}: {config['name']})"}
    }
