"""`read`: a file's series as a DataFrame."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from greyexp.api import sources
from greyexp.api.labels import typed_periods
from greyexp.data.series import Series
from greyexp.errors import GreyexpError
from greyexp.experiments.result import by_kind
from greyexp.jobs.composing import job_from_keys
from greyexp.notes import Note
from greyexp.runtime import notices
from greyexp.runtime.advice import in_python_words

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
    folders = {key: str(dataset_keys.pop(key)) for key in ("data_dir",) if key in dataset_keys}
    with in_python_words("read"):
        keys = {
            "dataset": sources.dataset_keys(path, dataset_keys, None),
            "model": "naive",
            **folders,
        }
        job = job_from_keys(keys, home=Path.cwd())
        dataset = sources.loaded(path, job.dataset, job.data_dir)
    notes = [*dataset.notes, *(Note("Left out ", line) for line in by_kind(dataset.failures))]
    notices.warn_each(notes, "read")
    parts = [_columns(series) for series in dataset.series]
    frame = pd.DataFrame(
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    )
    frame["period"] = typed_periods(frame["period"].tolist())
    frame.attrs.update(dataset=job.dataset.name, summary=dataset.summary)
    return frame


def _columns(series: Series) -> dict[str, Any]:
    """Drivers may be known further than the series, whose value is then NaN. So is an excluded one."""
    count = len(series.values if series.drivers is None else series.drivers)
    values = (
        series.values
        if series.excluded is None
        else np.where(series.excluded, np.nan, series.values)
    )
    columns = {
        "series": np.full(count, series.name, dtype=object),
        "period": np.array(series.calendar.labels(count), dtype=object),
        "value": np.concatenate([values, np.full(count - len(values), np.nan)]),
    }
    if clashing := [name for name in series.driver_names if name in _COLUMNS]:
        raise GreyexpError(f"a driver cannot be called '{clashing[0]}' here. Rename that column.")
    drivers = () if series.drivers is None else series.drivers.T
    return columns | dict(zip(series.driver_names, drivers, strict=True))
