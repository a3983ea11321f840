"""Puts the series of a table in their final form: joined, without empty periods, and distinctly named."""

import dataclasses
import functools
import unicodedata
from collections import Counter

import numpy as np

from greyexp.data.calendar import Frequency, Period
from greyexp.data.config import DatasetConfig
from greyexp.data.frequency import BY_NAME, align
from greyexp.data.layout.arrangement import joined
from greyexp.data.layout.period_line import unevenness
from greyexp.data.layout.repeats import telling_titles
from greyexp.data.names import SEPARATOR
from greyexp.data.observations import Observations, quoted
from greyexp.errors import GreyexpError
from greyexp.notes import Note
from greyexp.numerics.arrays import positions_by

_FEWEST_VALUES = 4  # that show a frequency of their own
_FEW_GAPS = 0.15  # the share of that frequency's periods that may be missing


def join_blocks(blocks: list[list[Observations]], titles: list[list[str]]) -> list[Observations]:
    """A name that recurs with other periods is one series. If the periods recur too, titles are added."""
    series = [each for block in blocks for each in block]
    namesakes = [
        [series[at] for at in group] for group in positions_by(series, key=lambda each: each.name)
    ]
    if all(map(_are_disjoint, namesakes)):
        return [joined(pieces) for pieces in namesakes]
    return [
        dataclasses.replace(
            each,
            name=SEPARATOR.join(filter(None, (title, each.name))),
            aliases=(*each.aliases, title),
        )
        for block, title in zip(blocks, telling_titles(titles), strict=True)
        for each in block
    ]


def _are_disjoint(pieces: list[Observations]) -> bool:
    calendars = [set(piece.periods) for piece in pieces]
    return len(set().union(*calendars)) == sum(map(len, calendars))


def join_spellings(series: list[Observations], notes: list[str]) -> list[Observations]:
    """Names that differ only in letter case, spaces or a last dot are one series, if they share no period."""
    keys = [_spelling(each.name) for each in series]
    if len(set(keys)) == len({each.name for each in series}):
        return series
    tidy, remarks = [], []
    for group in positions_by(keys, key=str):
        pieces = sorted((series[at] for at in group), key=lambda each: -len(each.periods))
        spellings = [quoted(name) for name in dict.fromkeys(each.name for each in pieces)]
        if len(spellings) > 1 and _are_disjoint(pieces):
            tidy.append(joined(pieces))
            remarks.append(f"Took {' and '.join(spellings[:3])} for one series")
        else:
            tidy += [series[at] for at in group]
            if len(spellings) > 1:
                remarks.append(
                    f"Kept {' and '.join(spellings[:3])} apart, as their periods overlap"
                )
    more = f" There are {len(remarks) - 1:,} more such names." if remarks[1:] else ""
    notes.append(Note(f"{remarks[0]}.{more}", kind="spellings"))
    return tidy


def _spelling(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".*")


def without_idle_periods(
    series: list[Observations], config: DatasetConfig, notes: list[str]
) -> list[Observations]:
    """Leave out empty periods that are no gaps: weekends, or the months between quarterly values."""
    if config.gaps != "refuse" and not config.frequency:
        return series  # the user asked for them to be filled
    if not np.isnan(np.concatenate([each.values[:, 0] for each in series])).any():
        return series
    thinned, changes = [], []
    for each in series:
        kept = np.asarray(~np.isnan(each.values).all(axis=1))
        kept[list(each.faults)] = True
        frequency = None if kept.all() else _coarser_frequency(each.periods, kept.tobytes())
        if frequency and (not config.frequency or BY_NAME[config.frequency].unit == frequency.unit):
            changes.append((each.name, frequency.name))
            places = np.cumsum(kept) - 1
            each = dataclasses.replace(
                each,
                periods=tuple(
                    period for period, keep in zip(each.periods, kept, strict=True) if keep
                ),
                values=each.values[kept],
                rows=each.rows[kept],
                faults={int(places[position]): fault for position, fault in each.faults.items()},
            )
        thinned.append(each)
    if changes:
        name, frequency_name = changes[0]
        lead = f"{name}: " if len(series) > 1 else ""
        more = f" Likewise for {len(changes) - 1:,} more series." if changes[1:] else ""
        told = f"Left out the rows without a value, as the others are {frequency_name}."
        notes.append(Note(lead, told, more, kind="idle_periods"))
    return thinned


@functools.lru_cache(maxsize=256)
def _coarser_frequency(periods: tuple[Period, ...], has_value: bytes) -> Frequency | None:
    """The frequency of the periods that have a value, if it is a common one and not that of all periods."""
    first, last = has_value.find(1), has_value.rfind(1)
    if (
        has_value.count(1) < _FEWEST_VALUES
        or 0 not in has_value[first:last]
        or periods[0].unit in ("year", "index")
    ):
        return None
    valued = tuple(period for period, keep in zip(periods, has_value, strict=True) if keep)
    try:
        whole, frequency = align(periods, None).frequency, align(valued, None).frequency
    except GreyexpError:
        return None
    is_coarser = frequency.unit != whole.unit and frequency.kind != "other"
    return frequency if is_coarser and unevenness(valued) < _FEW_GAPS else None


def distinctly_named(series: list[Observations]) -> list[Observations]:
    taken, repeats = {each.name for each in series}, Counter[str]()
    if len(taken) == len(series) and "" not in taken:
        return series
    for position, each in enumerate(series):
        base = name = each.name or ("(no name)" if len(series) > 1 else "")
        repeats[base] += 1
        while repeats[base] > 1 and (name := f"{base} ({repeats[base]})") in taken:
            repeats[base] += 1
        if name != each.name:
            series[position] = dataclasses.replace(each, name=name)
    return series
