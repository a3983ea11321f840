"""Gives series their final form: joined, without idle periods, and distinctly named."""

import dataclasses
import functools
import itertools
import unicodedata
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from greyexp.data.calendar import Frequency, Period
from greyexp.data.config import DatasetConfig
from greyexp.data.frequency import BY_NAME, align
from greyexp.data.layout.arrangement import join_series
from greyexp.data.layout.period_line import gap_share
from greyexp.data.layout.repeats import distinguishing_titles
from greyexp.data.names import join_labels
from greyexp.data.observations import Observations, quoted
from greyexp.errors import GreyexpError
from greyexp.notes import Note
from greyexp.numerics.arrays import positions_by

_FEWEST_VALUES = 4  # that show a frequency of their own
_FEW_GAPS = 0.15  # the share of that frequency's periods that may be missing


def join_blocks(blocks: list[list[Observations]], titles: list[list[str]]) -> list[Observations]:
    """The series of several tables, given with the titles above each.

    A name that recurs with other periods is one series. If the periods recur too, each name gets
    its table's title.
    """
    series = [each for block in blocks for each in block]
    groups = positions_by(series, key=lambda each: each.name)
    same_name = [[series[at] for at in group] for group in groups]
    if all(map(_share_no_period, same_name)):
        return [join_series(parts) for parts in same_name]
    titled = []
    for block, title in zip(blocks, distinguishing_titles(titles), strict=True):
        for each in block:
            name = join_labels([title, each.name])
            titled.append(dataclasses.replace(each, name=name, aliases=(*each.aliases, title)))
    return titled


def _share_no_period(series: list[Observations]) -> bool:
    periods = [set(each.periods) for each in series]
    return len(set().union(*periods)) == sum(map(len, periods))


def join_spellings(series: list[Observations], notes: list[str]) -> list[Observations]:
    """The series, joined where their names differ only in letter case, spaces or a last dot.

    Those that share a period stay apart. The longest series gives the name.
    """
    keys = [_without_spelling(each.name) for each in series]
    if len(set(keys)) == len({each.name for each in series}):
        return series
    tidy, remarks = [], []
    for group in positions_by(keys, key=str):
        alike = [series[at] for at in group]
        longest_first = sorted(alike, key=lambda each: -len(each.periods))
        spellings = [quoted(name) for name in dict.fromkeys(each.name for each in longest_first)]
        shown = " and ".join(spellings[:3])
        if len(spellings) == 1:
            tidy += alike
        elif _share_no_period(alike):
            tidy.append(join_series(longest_first))
            remarks.append(f"Took {shown} for one series")
        else:
            tidy += alike
            remarks.append(f"Kept {shown} apart, as their periods overlap")
    more = f" There are {len(remarks) - 1:,} more such names." if len(remarks) > 1 else ""
    notes.append(Note(f"{remarks[0]}.{more}", kind="spellings"))
    return tidy


def _without_spelling(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".*")


def without_idle_periods(
    series: list[Observations], config: DatasetConfig, notes: list[str]
) -> list[Observations]:
    """The series without empty periods that are no gaps: weekends, or months between quarters."""
    if config.gaps != "refuse" and not config.frequency:
        return series  # the user asked for them to be filled
    if not np.isnan(np.concatenate([each.values[:, 0] for each in series])).any():
        return series
    result, changes = [], []
    for each in series:
        is_filled = np.asarray(~np.isnan(each.values).all(axis=1))
        is_filled[list(each.faults)] = True
        # As bytes, the marks can be a key of the cache.
        coarser = None if is_filled.all() else _coarser_frequency(each.periods, is_filled.tobytes())
        if coarser and (not config.frequency or BY_NAME[config.frequency].unit == coarser.unit):
            changes.append((each.name, coarser.name))
            result.append(_only_periods(each, is_filled))
        else:
            result.append(each)
    if changes:
        name, frequency = changes[0]
        lead = f"{name}: " if len(series) > 1 else ""
        message = f"Left out the rows without a value, as the others are {frequency}."
        more = f" Likewise for {len(changes) - 1:,} more series." if len(changes) > 1 else ""
        notes.append(Note(lead, message, more, kind="idle_periods"))
    return result


def _only_periods(series: Observations, is_kept: NDArray[np.bool_]) -> Observations:
    new_positions = np.cumsum(is_kept) - 1
    return dataclasses.replace(
        series,
        periods=tuple(itertools.compress(series.periods, is_kept)),
        values=series.values[is_kept],
        rows=series.rows[is_kept],
        faults={int(new_positions[at]): fault for at, fault in series.faults.items()},
    )


@functools.lru_cache(maxsize=256)
def _coarser_frequency(periods: tuple[Period, ...], is_filled: bytes) -> Frequency | None:
    """The frequency of the filled periods, if it is a common one and not that of all periods."""
    has_inner_gap = 0 in is_filled.strip(b"\0")
    if sum(is_filled) < _FEWEST_VALUES or not has_inner_gap or periods[0].unit in ("year", "index"):
        return None
    filled = tuple(itertools.compress(periods, is_filled))
    try:
        of_all = align(periods, None).frequency
        of_filled = align(filled, None).frequency
    except GreyexpError:
        return None
    is_coarser = of_filled.unit != of_all.unit and of_filled.kind != "other"
    return of_filled if is_coarser and gap_share(filled) < _FEW_GAPS else None


def distinctly_named(series: list[Observations]) -> list[Observations]:
    """The series, where the second that is called Total becomes "Total (2)"."""
    taken = {each.name for each in series}
    if len(series) == 1 or (len(taken) == len(series) and "" not in taken):
        return series
    counts = Counter[str]()
    named = []
    for each in series:
        name = each.name or "(no name)"
        counts[name] += 1
        if counts[name] > 1:
            while f"{name} ({counts[name]})" in taken:
                counts[name] += 1
            name = f"{name} ({counts[name]})"
        named.append(each if name == each.name else dataclasses.replace(each, name=name))
    return named
