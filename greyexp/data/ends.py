"""The series of a panel that end before the others: a note on them, and `dataset.ends` to fill them."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from greyexp.data.calendar import Period
from greyexp.data.config import DatasetConfig
from greyexp.data.frequency import align, panel_frequencies
from greyexp.data.observations import Observations, counted, few
from greyexp.data.series import Series
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import positions_by

_Kind = tuple[str, str]  # the name of a frequency, and the unit that its periods are written in


def last_period(series: Series) -> str:
    """The name of the last period that has a value."""
    return series.calendar.labels(len(series.values))[-1]


def with_equal_periods(panel: Sequence[Series]) -> list[list[int]]:
    """The positions of the series that share a timeline. A large panel has few, so one of each will do."""
    return positions_by(
        panel, lambda each: (id(getattr(each.calendar, "timeline", each)), len(each.values))
    )


def ending_early(panel: Sequence[Series]) -> tuple[list[Series], Series]:
    """Of series with one frequency, those that end before the latest, and one that ends last."""
    groups = with_equal_periods(panel)
    firsts = [panel[group[0]] for group in groups]
    ends = [each.calendar.positions(len(each.values))[-1] for each in firsts]
    latest = int(np.argmax(ends))
    early = [
        at for group, end in zip(groups, ends, strict=True) if end < ends[latest] for at in group
    ]
    return [panel[at] for at in sorted(early)], firsts[latest]


def early_end_words(early: Sequence[Series], latest: Series) -> str:
    """Which series end when, as the start of a sentence."""
    names = few([f"{each.name} ({last_period(each)})" for each in early])
    verb = "ends" if len(early) == 1 else "end"
    return f"{names} {verb} before the others, which reach {last_period(latest)}"


def early_end_notes(panel: Sequence[Series], config: DatasetConfig) -> list[Note]:
    """For each frequency, a note that names the dated series which end early."""
    dated, notes = [each for each in panel if each.calendar.is_dated], []
    for group in positions_by(dated, lambda each: each.calendar.frequency):
        early, latest = ending_early([dated[at] for at in group])
        if early:
            problem = f"{early_end_words(early, latest)}. Each series is forecast from its own end."
            # Zeros have no logarithm and no percent change.
            can_fill = config.ends == "keep" and not (config.log or config.percent_change)
            advice = remedy(" If nothing happened after that, {dataset.ends=zero} fills in zeros.")
            notes.append(Note(problem, advice if can_fill else "", kind="ends_early"))
    return notes


def filled_to_the_end(
    chosen: list[Observations], panel: Sequence[Observations], config: DatasetConfig
) -> tuple[list[Observations], list[Note]]:
    """The chosen series under `dataset.ends`, and a note on what was filled.

    After its last value, a series gets a zero for each period in which another of its frequency has
    a value.
    """
    if config.ends == "keep":
        return chosen, []
    kinds = _kinds(panel, config)
    in_use: dict[_Kind, set[Period]] = {}
    for source in panel:
        if kind := kinds.get(source.periods):
            in_use.setdefault(kind, set()).update(_periods_with_values(source, unit=kind[1]))
    filled = [
        _with_zeros(source, in_use[kind], unit=kind[1])
        if (kind := kinds.get(source.periods))
        else source
        for source in chosen
    ]
    names = [
        after.name for before, after in zip(chosen, filled, strict=True) if after is not before
    ]
    told = (
        f"Filled {counted(len(names), 'early end')} with zeros (dataset.ends=zero): {few(names)}."
    )
    return filled, [Note(told, kind="ends_filled")] if names else []


def _kinds(panel: Sequence[Observations], config: DatasetConfig) -> dict[tuple[Period, ...], _Kind]:
    """The kind of each dated calendar in the panel."""
    calendars = [source.periods for source in panel]
    borrowed = {} if config.frequency else panel_frequencies(calendars)
    kinds = {}
    for periods in dict.fromkeys(calendars):
        with contextlib.suppress(GreyexpError):  # such a series fails later, on its own
            frequency, _, positions = align(periods, config.frequency or borrowed.get(periods))
            if frequency.kind != "undated":
                kinds[periods] = frequency.name, periods[positions[0]].unit
    return kinds


def _periods_with_values(source: Observations, unit: str) -> list[Period]:
    """A cell that could not be read counts too, so that no zero hides it."""
    present = [*np.flatnonzero(~np.isnan(source.values[:, 0])).tolist(), *source.faults]
    return [source.periods[at] for at in present if source.periods[at].unit == unit]


def _with_zeros(source: Observations, in_use: set[Period], unit: str) -> Observations:
    last = max(_periods_with_values(source, unit), default=None)
    later = {period for period in in_use if last and period > last}
    if last is None or not later:
        return source
    absent = tuple(sorted(later - set(source.periods)))
    periods = source.periods + absent
    # A period without a row keeps the drivers of the last one with a value.
    values = np.vstack([source.values, source.values[[source.periods.index(last)] * len(absent)]])
    values[[period in later for period in periods], 0] = 0
    return replace(
        source, periods=periods, values=values, rows=np.pad(source.rows, (0, len(absent)))
    )
