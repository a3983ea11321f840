"""The series of a panel that end before the others: a note on them, and `dataset.ends=zero`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from greyexp.data.calendar import Period
from greyexp.data.config import DatasetConfig
from greyexp.data.frequency import align, panel_frequencies
from greyexp.data.observations import Observations, counted, few
from greyexp.data.series import Series
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import positions_by


class _Spacing(NamedTuple):
    """What series must share for their periods to be compared."""

    frequency: str
    unit: str  # that the periods are written in


def last_period(series: Series) -> str:
    """The name of the last period that has a value."""
    return series.calendar.labels(len(series.values))[-1]


def last_moment(series: Series) -> Any:
    """That period as a date or a number, which can be compared with another series'."""
    return series.calendar.positions(len(series.values))[-1]


def with_equal_periods(panel: Sequence[Series]) -> list[list[int]]:
    """The positions of the series that have the same periods.

    A large panel has few such groups, so work on periods is done for one series of each.
    """

    def periods(series: Series) -> tuple[int, int]:
        # `prepare` gives such series the same timeline object. Other calendars stand alone.
        timeline = getattr(series.calendar, "timeline", series)
        return id(timeline), len(series.values)

    return positions_by(panel, periods)


def ending_early(panel: Sequence[Series]) -> tuple[list[Series], Series]:
    """Of series with one frequency, those that end before the latest, and one that ends last."""
    groups = with_equal_periods(panel)
    one_of_each = [panel[group[0]] for group in groups]
    ends = [last_moment(series) for series in one_of_each]
    latest = int(np.argmax(ends))
    early = []
    for group, end in zip(groups, ends, strict=True):
        if end < ends[latest]:
            early += group
    return [panel[position] for position in sorted(early)], one_of_each[latest]


def early_end_words(early: Sequence[Series], latest: Series) -> str:
    """Which series end when, as the start of a sentence."""
    names = few([f"{series.name} ({last_period(series)})" for series in early])
    verb = "ends" if len(early) == 1 else "end"
    return f"{names} {verb} before the others, which reach {last_period(latest)}"


def early_end_notes(panel: Sequence[Series], config: DatasetConfig) -> list[Note]:
    """For each frequency, a note that names the dated series which end early."""
    advice = ""
    # Zeros have no logarithm and no percent change.
    if config.ends == "keep" and not (config.log or config.percent_change):
        advice = remedy(" If nothing happened after that, {dataset.ends=zero} fills in zeros.")
    dated = [series for series in panel if series.calendar.is_dated]
    notes = []
    for group in positions_by(dated, lambda series: series.calendar.frequency):
        early, latest = ending_early([dated[position] for position in group])
        if early:
            problem = f"{early_end_words(early, latest)}. Each series is forecast from its own end."
            notes.append(Note(problem, advice, kind="ends_early"))
    return notes


def filled_to_the_end(
    chosen: list[Observations], panel: Sequence[Observations], config: DatasetConfig
) -> tuple[list[Observations], list[Note]]:
    """The chosen series under `dataset.ends`, and a note on what was filled.

    After its last value, a series gets a zero for each period in which another series of the panel,
    with the same frequency, has a value.
    """
    if config.ends == "keep":
        return chosen, []
    spacings = _spacings(panel, config)
    periods_in_use: dict[_Spacing, set[Period]] = {}
    for source in panel:
        if spacing := spacings.get(source.periods):
            in_use = periods_in_use.setdefault(spacing, set())
            in_use.update(_periods_with_values(source, spacing.unit))

    results = []
    filled_names = []
    for source in chosen:
        spacing = spacings.get(source.periods)
        filled = _with_zeros(source, periods_in_use[spacing], spacing.unit) if spacing else source
        results.append(filled)
        if filled is not source:
            filled_names.append(source.name)
    if not filled_names:
        return results, []
    ends = counted(len(filled_names), "early end")
    text = f"Filled {ends} with zeros (dataset.ends=zero): {few(filled_names)}."
    return results, [Note(text, kind="ends_filled")]


def _spacings(
    panel: Sequence[Observations], config: DatasetConfig
) -> dict[tuple[Period, ...], _Spacing]:
    """The spacing of each dated calendar in the panel."""
    calendars = [source.periods for source in panel]
    borrowed = {} if config.frequency else panel_frequencies(calendars)
    spacings = {}
    for periods in dict.fromkeys(calendars):
        try:
            frequency, _, positions = align(periods, config.frequency or borrowed.get(periods))
        except GreyexpError:
            continue  # such a series fails later, on its own
        if frequency.kind != "undated":
            spacings[periods] = _Spacing(frequency.name, periods[positions[0]].unit)
    return spacings


def _periods_with_values(source: Observations, unit: str) -> list[Period]:
    """A cell that could not be read counts too, so that no zero hides it."""
    with_numbers = np.flatnonzero(~np.isnan(source.values[:, 0])).tolist()
    periods = [source.periods[position] for position in (*with_numbers, *source.faults)]
    return [period for period in periods if period.unit == unit]


def _with_zeros(source: Observations, in_use: set[Period], unit: str) -> Observations:
    """The observations with a zero in each period of `in_use` that follows their last value."""
    last = max(_periods_with_values(source, unit), default=None)
    if last is None:
        return source
    later = {period for period in in_use if period > last}
    if not later:
        return source

    added = tuple(sorted(later - set(source.periods)))
    periods = source.periods + added
    # A period without a row keeps the drivers of the last one with a value.
    last_row = source.values[source.periods.index(last)]
    values = np.vstack([source.values, np.tile(last_row, (len(added), 1))])
    is_later = [period in later for period in periods]
    values[is_later, 0] = 0
    rows = np.pad(source.rows, (0, len(added)))
    return replace(source, periods=periods, values=values, rows=rows)
