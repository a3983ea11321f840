"""The `data` argument: a path, a data set's name, or values in memory."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from greyexp.api import tables
from greyexp.data.config import DatasetConfig
from greyexp.data.load import load
from greyexp.data.series import Dataset
from greyexp.errors import ConfigError, GreyexpError, suggest
from greyexp.jobs.presets import presets

Folder = str | Path


def dataset_keys(data: Any, keys: Any, config_dir: Folder | None) -> dict[str, Any]:
    """The config's `dataset` for this data, with the user's further keys."""
    if not isinstance(keys, Mapping):
        raise ConfigError(
            "dataset", 'must be a mapping, such as {"value": "sales"}. Give the data as data=.'
        )
    if not isinstance(data, str | os.PathLike):
        return {"kind": "file", "source": "memory", "name": tables.name_of(data), **keys}
    text = os.fspath(data)
    if isinstance(data, str) and not os.path.isfile(text) and not re.search(r"[./\\]", text):  # noqa: PTH113
        names = presets(config_dir).names("dataset")
        if text not in names:
            raise GreyexpError(f"'{text}' is neither a file nor a data set. {suggest(text, names)}")
        return {"kind": text, **keys}
    return {"kind": "file", "path": text, **keys}


def loaded(data: Any, config: DatasetConfig, data_dir: str) -> Dataset:
    if config.source != "memory" or config.path:
        return load(config, Path(data_dir))
    if data is None:
        raise GreyexpError(
            "this config's data came from Python, not from a file. Give them again as data=."
        )
    return tables.dataset_of(data, config)
