"""`read`, and the `data` argument that it shares with `run` and `compare`.

That argument is a path, a data set's name, or values in memory. `dataset_section` turns it into
config keys, and `loaded` gives its series once the config has been checked.
"""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from greyexp.api import tables
from greyexp.api.labels import typed_periods
from greyexp.data.config import DatasetConfig
from greyexp.data.load import load
from greyexp.data.series import Dataset, Series
from greyexp.errors import ConfigError, GreyexpError, suggest
from greyexp.experiments.result import by_kind
from greyexp.jobs.composing import job_from_keys
from greyexp.jobs.presets import presets
from greyexp.notes import Note
from greyexp.runtime import notices
from greyexp.runtime.advice import in_python_words

Folder = str | Path

_COLUMNS = ("series", "period", "value")


def read(path: Any, **dataset_keys: Any) -> pd.DataFrame:
    """Read a file's series, as the command line does.

    Parameters
    ----------
    path : path, str, Series or DataFrame
        A CSV, spreadsheet or Parquet file, or the name of a data set. A pandas object is put
        through the same rules, which sorts it and can fill its gaps.
    **dataset_keys
        The keys of the config's `dataset`, such as `value="sales"`, `sheet=2` or
        `gaps="interpolate"`, and `data_dir`.

    Returns
    -------
    DataFrame
        A row for each series and period, oldest first, with the columns `series`, `period` and
        `value`, and one for each driver. Years and undated points are integers, quarters and months
        are pandas periods, and days and times are timestamps. `attrs["summary"]` says what was
        read.

    Warns
    -----
    GreyexpWarning
        For each of the reader's notes, and for the series of a panel that cannot be used.

    Examples
    --------
    >>> import greyexp as gx
    >>> gx.read("taiwan_gdp", start=2013)
           series  period     value
    0  taiwan_gdp    2013  511293.0
    1  taiwan_gdp    2014  529587.0
    """
    keys: dict[str, Any] = {"model": "naive"}  # a job's config needs one, though it is not run
    if "data_dir" in dataset_keys:
        keys["data_dir"] = str(dataset_keys.pop("data_dir"))
    with in_python_words("read"):
        section = dataset_section(path, dataset_keys, config_dir=None)
        job = job_from_keys({"dataset": section, **keys}, home=Path.cwd())
        dataset = loaded(path, job.dataset, job.data_dir)
    left_out = [Note("Left out ", line) for line in by_kind(dataset.failures)]
    notices.warn_each([*dataset.notes, *left_out], "read")

    parts = [_columns(series) for series in dataset.series]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    frame = pd.DataFrame(columns)
    frame["period"] = typed_periods(frame["period"].tolist())
    frame.attrs.update(dataset=job.dataset.name, summary=dataset.summary)
    return frame


def dataset_section(data: Any, keys: Any, config_dir: Folder | None) -> dict[str, Any]:
    """The config's `dataset` for this data, with the user's further keys."""
    if not isinstance(keys, Mapping):
        problem = 'must be a mapping, such as {"value": "sales"}. Give the data as data=.'
        raise ConfigError("dataset", problem)
    if not isinstance(data, str | os.PathLike):
        return {"kind": "file", "source": "memory", "name": tables.name_of(data), **keys}
    if not isinstance(data, str) or _is_a_path(data):
        return {"kind": "file", "path": os.fspath(data), **keys}
    names = presets(config_dir).names("dataset")
    if data not in names:
        raise GreyexpError(f"'{data}' is neither a file nor a data set. {suggest(data, names)}")
    return {"kind": data, **keys}


def loaded(data: Any, config: DatasetConfig, data_dir: str) -> Dataset:
    """The series that the config names, or else those in `data`."""
    if config.source != "memory" or config.path:
        return load(config, Path(data_dir))
    if data is None:
        raise GreyexpError(
            "this config's data came from Python, not from a file. Give them again as data=."
        )
    return tables.dataset_of(data, config)


def _is_a_path(text: str) -> bool:
    has_dot_or_slash = re.search(r"[./\\]", text) is not None
    # Path.is_file raises on a name that is too long.
    return has_dot_or_slash or os.path.isfile(text)  # noqa: PTH113


def _columns(series: Series) -> dict[str, Any]:
    """A series' rows. The value is NaN where it is excluded, or where only drivers are known."""
    for name in series.driver_names:
        if name in _COLUMNS:
            raise GreyexpError(f"a driver cannot be called '{name}' here. Rename that column.")
    values = series.values
    if series.excluded is not None:
        values = np.where(series.excluded, np.nan, values)
    count = len(values if series.drivers is None else series.drivers)
    columns = {
        "series": np.full(count, series.name, dtype=object),
        "period": np.array(series.calendar.labels(count), dtype=object),
        "value": np.concatenate([values, np.full(count - len(values), np.nan)]),
    }
    if series.drivers is not None:
        columns.update(zip(series.driver_names, series.drivers.T, strict=True))
    return columns
