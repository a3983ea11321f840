"""Reads a table in one layout, and weighs the result."""

from dataclasses import dataclass

import numpy as np

from greyexp.data.calendar import Period
from greyexp.data.config import DatasetConfig
from greyexp.data.layout import suspicions, tidying
from greyexp.data.layout.accounts import audit
from greyexp.data.layout.across import arrange_across, periods_across
from greyexp.data.layout.arrangement import gather
from greyexp.data.layout.candidates import Layout
from greyexp.data.layout.down import arrange_down, periods_down
from greyexp.data.layout.period_line import unevenness
from greyexp.data.observations import Observations, Reading
from greyexp.data.table import Table
from greyexp.errors import GreyexpError

_LEAST_PLAUSIBLE = 0.5
# A well-attested layout with a faulty row must still beat a poor layout that reads without
# complaint.
_FAULTY = 0.7
_TWO_PERIODS = 0.7  # the soundness of a series that is too short to show a spacing
_REPEATS_POWER = (
    6  # one repeated period in a hundred is a slip; one in five shows that these are no series
)
_SAMPLE = 30  # series whose periods are looked at


@dataclass(frozen=True)
class Trial:
    """A reading, or the error that ended it, with the two measures that it is judged by."""

    layout: Layout
    explained: float  # the share of the table's numbers
    plausibility: float  # from _LEAST_PLAUSIBLE to 1
    outcome: Reading | GreyexpError

    @property
    def weight(self) -> float:
        """The evidence for the layout, times the share explained, times the plausibility."""
        return self.layout.evidence * self.explained * self.plausibility


def try_layout(table: Table, layout: Layout, config: DatasetConfig) -> Trial:
    periods: list[Period | None] = []
    try:
        periods = (periods_across if layout.is_across else periods_down)(table, layout.time, config)
        reading, explained = _read(table, layout, periods, config)
    except GreyexpError as error:
        if layout.is_dated:
            return Trial(layout, _within_reach(table, periods, layout), _FAULTY, error)
        # The user's keys may name columns, which a reading across then fails to find.
        is_moot = layout.is_across and not config.layout
        return Trial(layout, 0.0 if is_moot else 1.0, 1.0, error)
    return Trial(
        layout,
        explained,
        _plausibility(reading.series, config) if layout.is_dated else 1.0,
        reading,
    )


def _read(
    table: Table, layout: Layout, periods: list[Period | None], config: DatasetConfig
) -> tuple[Reading, float]:
    notes: list[str] = []
    found = (arrange_across if layout.is_across else arrange_down)(
        table, layout.time, periods, config, notes
    )
    series, driver_names = gather(found, config, table.delimiter, notes)
    explained, left_out = audit(table, found.account)
    notes += left_out
    series = tidying.without_idle_periods(tidying.join_spellings(series, notes), config, notes)
    notes += suspicions.about_periods(table, layout, periods) + suspicions.about_names(
        series, found, config
    )
    reading = Reading(
        series,
        found.described,
        tuple(dict.fromkeys(notes)),
        driver_names=driver_names,
        layout=found.kind,
        settings={"layout": layout.direction},
        cells=(table.extent(found.account.header_rows, found.account.rows),),
    )
    return reading, explained


def _within_reach(table: Table, periods: list[Period | None], layout: Layout) -> float:
    """The share of the numbers that have a period: what a layout would explain but for its fault."""
    if not (any(periods) and table.numbers.any()):
        return 1.0
    is_dated = np.array([period is not None for period in periods])
    reached = (
        table.numbers[is_dated, min(layout.time) :]
        if layout.is_across
        else table.numbers[:, is_dated]
    )
    return float(reached.sum() / table.numbers.sum())


def _plausibility(series: list[Observations], config: DatasetConfig) -> float:
    """Series have several periods, evenly spaced, and each of them once."""
    sample = [each.periods for each in series[:: len(series) // _SAMPLE + 1]]
    soundness = {periods: _soundness(periods, config) for periods in set(sample)}
    mean = float(np.mean([soundness[periods] for periods in sample]))
    return _LEAST_PLAUSIBLE + (1 - _LEAST_PLAUSIBLE) * mean


def _soundness(periods: tuple[Period, ...], config: DatasetConfig) -> float:
    distinct = set(periods)
    once = len(distinct) / max(len(periods), 1) if config.duplicates == "refuse" else 1.0
    if len(distinct) < 2:
        return 0.0
    return (
        once**_REPEATS_POWER
        * (1 - unevenness(distinct))
        * (_TWO_PERIODS if len(distinct) == 2 else 1.0)
    )
