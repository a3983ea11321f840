"""The few facts about a series that show whether it was read right."""

from dataclasses import dataclass

import numpy as np

from greyexp.data.config import DatasetConfig
from greyexp.data.frequency import align_series
from greyexp.data.observations import Observations
from greyexp.data.series import Series
from greyexp.errors import GreyexpError

_LAST = 3


@dataclass(frozen=True)
class Overview:
    """A series as a run would use it, or as the file has it where a run could not."""

    name: str
    first: str = ""
    last: str = ""
    frequency: str = ""
    points: int = 0
    gaps: int = 0  # periods without a value between the file's first and last value
    last_values: tuple[float, ...] = ()


def overview(source: Observations, series: Series | None, config: DatasetConfig) -> Overview:
    """`series` is what became of `source`, or None if it cannot be used."""
    in_file = _in_file(source, config)
    if series is None:
        return in_file
    labels = series.calendar.labels(len(series.values))
    last_values = tuple(series.values[-_LAST:].tolist())
    return Overview(
        series.name,
        labels[0],
        labels[-1],
        series.calendar.frequency,
        len(labels),
        in_file.gaps,
        last_values,
    )


def _in_file(source: Observations, config: DatasetConfig) -> Overview:
    try:
        frequency, ticks, positions = align_series(source.periods, config)
    except GreyexpError:
        return Overview(source.name)
    values = source.values[positions, 0]
    ticks, values = ticks[~np.isnan(values)], values[~np.isnan(values)]
    if not len(ticks):
        return Overview(source.name, frequency=frequency.name)
    first, last = frequency.labels(ticks[[0, -1]])
    gaps = int(ticks[-1] - ticks[0]) // frequency.step + 1 - len(np.unique(ticks))
    return Overview(
        source.name, first, last, frequency.name, len(values), gaps, tuple(values[-_LAST:].tolist())
    )
