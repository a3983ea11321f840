"""The few facts about a series that show whether it was read right, for `greyexp inspect`."""

from dataclasses import dataclass

import numpy as np

from greyexp.data.config import DatasetConfig
from greyexp.data.frequency import align_series
from greyexp.data.observations import Observations
from greyexp.data.series import Series
from greyexp.errors import GreyexpError

_VALUES_SHOWN = 3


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
    """The facts about `source`. `series` is what became of it, or None if it cannot be used."""
    in_file = _as_in_file(source, config)
    if series is None:
        return in_file
    labels = series.calendar.labels(len(series.values))
    return Overview(
        name=series.name,
        first=labels[0],
        last=labels[-1],
        frequency=series.calendar.frequency,
        points=len(labels),
        gaps=in_file.gaps,
        last_values=tuple(series.values[-_VALUES_SHOWN:].tolist()),
    )


def _as_in_file(source: Observations, config: DatasetConfig) -> Overview:
    try:
        frequency, ticks, positions = align_series(source.periods, config)
    except GreyexpError:
        return Overview(source.name)
    values = source.values[positions, 0]
    has_value = ~np.isnan(values)
    ticks, values = ticks[has_value], values[has_value]
    if not len(ticks):
        return Overview(source.name, frequency=frequency.name)
    return Overview(
        name=source.name,
        first=frequency.label(ticks[0]),
        last=frequency.label(ticks[-1]),
        frequency=frequency.name,
        points=len(values),
        gaps=frequency.span(ticks) - len(np.unique(ticks)),
        last_values=tuple(values[-_VALUES_SHOWN:].tolist()),
    )
