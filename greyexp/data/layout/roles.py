"""Decides which columns hold values and drivers, which name the series, and why the others are left out."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greyexp.data import words
from greyexp.data.calendar import Frequency, Period, Ticks
from greyexp.data.cells import Line
from greyexp.data.config import DatasetConfig, Names, listed
from greyexp.data.layout.accounts import BY_CHOICE
from greyexp.data.layout.groups import filled_down, find_ids, group_rows, is_constant_within
from greyexp.data.names import Finder
from greyexp.data.numbers import (
    is_missing,
    is_number,
    is_numeric,
    is_text,
    parse_number,
    rough_numbers,
)
from greyexp.data.observations import quoted
from greyexp.data.periods import period_in
from greyexp.errors import GreyexpError, suggest
from greyexp.notes import remedy

_CALENDAR = words.TIME - {"data", "obs", "observation", "t", "start", "end", "ref", "reference"}
_AMOUNT_WITH_TEXT = re.compile(r"[<>~≈]? ?[-+]?\d[\d.,]* ?[^\d]{0,8}")
_CONSTANT = "the same in every period"


class Heading(NamedTuple):
    """What a column or a row is called."""

    name: str
    labels: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()


class Roles(NamedTuple):
    """The part that each column plays."""

    values: list[int]
    ids: dict[int, Line]  # with empty cells filled in
    drivers: list[int]
    groups: list[Ticks]  # the rows of each series
    reasons: dict[int, str]  # why a column is left out


def is_off(names: Names) -> bool:
    """Whether a key says that there is no such column."""
    return listed(names) == ("none",)


def find_named(
    key: str, wanted: Names, headings: Sequence[Heading], kind: str = "column"
) -> list[int]:
    """The positions that a key gives by name, in any letter case, by number, or by another heading."""
    found, names = [], [heading.name for heading in headings]
    for name in () if is_off(wanted) else listed(wanted):
        matches = [index for index, each in enumerate(names) if each == name]
        matches = matches or [
            index for index, each in enumerate(names) if words.fold(each) == words.fold(name)
        ]
        matches = matches or [index for index in range(len(names)) if str(index + 1) == name]
        # A heading over several columns stands for all of them.
        is_shared = key == "value" and not matches
        matches = matches or Finder(headings).find(name)
        if len(matches) > 1 and not is_shared:
            numbers = " or ".join(str(index + 1) for index in matches[:4])
            raise GreyexpError(
                f"dataset.{key}: more than one {kind} is called {quoted(name)}. Give its number: {numbers}."
            )
        if not matches:
            advice = (
                suggest(name, filter(None, names))
                if any(names)
                else "There is no header: give a number."
            )
            raise GreyexpError(
                f"dataset.{key}: there is no {kind} {quoted(name)}. {advice}", kind="no_such_line"
            )
        found += matches
    return list(dict.fromkeys(found))


def assign(
    columns: list[Line],
    headings: list[Heading],
    time: tuple[int, ...],
    periods: Sequence[Period] | None,
    config: DatasetConfig,
) -> Roles:
    names = [heading.name for heading in headings]
    values, given_ids, drivers = (
        find_named(key, getattr(config, key), headings) for key in ("value", "id", "drivers")
    )
    free = _free_columns(names, time, values, given_ids, drivers)
    remarks = [index for index in free if _is_remark(columns[index], names[index])]
    reasons = {index: "flags or remarks" for index in remarks if any(columns[index])}
    free = [index for index in free if index not in remarks]
    numeric = [
        index
        for index in free
        if is_numeric(columns[index]) or _is_spoilt(columns[index], names[index])
    ]
    for index in numeric:
        is_leading = index == 0 or index < min(time, default=0)
        if reason := _bookkeeping(columns[index], names[index], is_leading, periods):
            reasons[index] = reason
    measures = [index for index in numeric if index not in reasons]
    if not (values or measures):
        # The likeliest column then: if it is no good, reading it names the row at fault.
        spoilt = [index for index in free if any(cell[:1].isdecimal() for cell in columns[index])]
        measures = [
            index for index in spoilt + numeric if not words.is_only(names[index], words.YEAR)
        ][-1:]
    if config.id:
        ids = {index: filled_down(columns[index], periods) for index in given_ids}
    else:
        # The last column of numbers is never taken for an id.
        labels = {index: columns[index] for index in free if values or index not in measures[-1:]}
        labels = {
            index: cells
            for index, cells in labels.items()
            if not words.is_only(names[index], _CALENDAR)
        }
        ids = find_ids(labels, names, set(measures), periods)
    groups = group_rows(list(ids.values()), len(columns[0]))
    measures = [index for index in measures if index not in ids]
    if values:
        reasons = dict.fromkeys(numeric + remarks, BY_CHOICE)
    else:
        reasons |= _beside_the_values({index: columns[index] for index in measures}, names, groups)
        values = [index for index in measures if index not in reasons or len(measures) == 1]
        settled = {*numeric, *ids, *values}
        others = [index for index in free if index not in settled]
        reasons |= {index: reason for index in others if (reason := _unreadable(columns[index]))}
        if len(values) > 1 and not ids:
            empty = [
                index for index in others if names[index] and all(map(is_missing, columns[index]))
            ]
            values = sorted(values + empty)
    if not values:
        raise GreyexpError(
            "has no column of numbers to forecast. ",
            remedy("Set {dataset.value} to its name or number."),
            kind="no_numbers",
        )
    chosen = set(values)
    return Roles(
        values, ids, drivers, groups, {at: why for at, why in reasons.items() if at not in chosen}
    )


def _free_columns(
    names: list[str], time: tuple[int, ...], values: list[int], ids: list[int], drivers: list[int]
) -> list[int]:
    taken = [*time, *values, *ids, *drivers]
    if repeated := [index for index in {*time, *ids, *drivers} if taken.count(index) > 1]:
        name = quoted(names[repeated[0]] or str(repeated[0] + 1))
        raise GreyexpError(
            f"column {name} has two roles. ",
            remedy("Check {dataset.time}, .value, .id and .drivers."),
        )
    return sorted(set(range(len(names))) - set(taken))


def _is_spoilt(cells: Line, name: str) -> bool:
    """A column headed Value is one even if few of its cells are numbers."""
    return words.is_only(name, words.VALUE) and any(map(is_number, cells))


def _plain_twin(index: int, measures: dict[int, Line]) -> int:
    """The column that has values such as 61.2 [60.1-62.4] as plain numbers; else this one."""
    shown = measures[index][:200]
    if not any(map(is_text, shown)):
        return index
    leading = rough_numbers([re.split(r"\s*[\[(±]", cell)[0] for cell in shown])
    distances = {}
    for other, cells in measures.items():
        values = rough_numbers(cells[:200])
        if other != index and np.isclose(values, leading, 0.01, 0.05).mean() > 0.5:
            distances[other] = np.nansum(np.abs(values - leading))
    return min(distances, key=distances.__getitem__, default=index)


def _is_remark(cells: Line, name: str) -> bool:
    """Treasury notes are values; notes are not, and nor are flags of 0 and 1."""
    if not words.mentions(name, words.REMARK):
        return False
    if words.is_only(name, words.REMARK | words.VALUE) or not is_numeric(cells):
        return True
    return words.mentions(name, words.FLAG) and all(len(cell) < 2 for cell in cells)


def _bookkeeping(cells: Line, name: str, is_leading: bool, periods: Sequence[Period] | None) -> str:
    """Why a column of numbers is no series, if it is none."""
    is_whole = "".join(cells).isdecimal()
    if (
        is_whole
        and "" not in cells
        and _are_row_numbers(cells, name, is_leading, is_dated=bool(periods))
    ):
        return "row numbers"
    if _are_calendar_fields(cells, name, is_whole) or (
        periods and _are_decimal_dates(cells, periods)
    ):
        return "another way to write the periods"
    if words.mentions(name, words.CODE) and is_whole:
        return "codes"
    if words.mentions(name, words.PLACE) and len(cells) > 2 and len(set(cells)) == 1:
        return _CONSTANT
    return ""


def _are_calendar_fields(cells: Line, name: str, is_whole: bool) -> bool:
    if not words.is_only(name, _CALENDAR | words.DAY_OF_YEAR):
        return False
    # MO is also Missouri.
    is_doubtful = len(name) < 3 and name.isascii() and max(map(len, cells)) > 2
    return (is_whole and not is_doubtful) or all(map(period_in, cells[:20]))


def _are_row_numbers(cells: Line, name: str, is_leading: bool, is_dated: bool) -> bool:
    is_called_so = words.is_only(name, words.COUNTER) or (not name and is_leading)
    if (
        not (is_called_so or (is_leading and is_dated and len(cells) > 4))
        or max(map(len, cells)) > 9
    ):
        return False
    steps = np.diff(np.array(list(map(int, cells))))
    if int(cells[0]) in (0, 1) and (steps == 1).all():
        return True
    # The rows of a filtered data frame keep the numbers that they had.
    is_saved_index = words.fold(name) in ("rownames", "unnamed: 0") or (
        not name and is_dated and 2 * (steps == 1).sum() > len(steps)
    )
    return is_leading and is_saved_index and bool((steps > 0).all())


def _are_decimal_dates(cells: Line, periods: Sequence[Period]) -> bool:
    """Whether the numbers give each period again, as 2020.0417 does January 2020."""
    step = len(cells) // 20 + 1
    for cell, period in zip(cells[::step], periods[::step], strict=True):
        number = parse_number(cell, ".") or parse_number(cell, ",")
        if period.unit == "index" or not number or not 1000 < number < 3000:
            return False
        year = 1970 + Frequency(period.unit).seconds(np.array([period.tick]))[0] / (
            365.2425 * 86_400
        )
        if (
            not -0.02
            < number - year
            < {"year": 1, "half": 0.5, "quarter": 0.25}.get(period.unit, 0.1)
        ):
            return False
    return len(cells) > 3


def _beside_the_values(
    measures: dict[int, Line], names: list[str], groups: list[Ticks]
) -> dict[int, str]:
    """The columns of numbers that only describe the values in another, with the reasons."""
    reasons = {}
    twins = {
        at: _plain_twin(at, measures) for at in measures if words.is_only(names[at], words.VALUE)
    }
    called_value = list(twins.values())
    # Exports in the SDMX form carry further numbers, such as the unit's multiplier, beside the
    # value.
    is_export = any(words.fold(name) in ("obs_value", "time_period", "scalar_id") for name in names)
    is_long = len(groups) > 1
    for index, cells in measures.items():
        if index in called_value:
            continue
        if (
            (is_long or called_value)
            and len(cells) > 2 * len(groups)
            and is_constant_within(cells, groups)
        ):
            reasons[index] = _CONSTANT
        elif len(called_value) == 1 and (is_long or is_export or index in twins):
            reasons[index] = (
                f"the values are in {quoted(names[called_value[0]])} (dataset.value chooses others)"
            )
        elif words.is_only(names[index], words.UNCERTAINTY):
            reasons[index] = "a margin of error (dataset.value reads it)"
    return reasons if len(reasons) < len(measures) else {}


def _unreadable(cells: Line) -> str:
    """The reason for a column of amounts that have more to them than a number, such as 5 kg."""
    texts = [cell for cell in dict.fromkeys(cells[:200]) if not is_missing(cell)]
    amounts = [cell for cell in texts if _AMOUNT_WITH_TEXT.fullmatch(cell) and not period_in(cell)]
    odd = next((cell for cell in amounts if not is_number(cell)), "")
    return f"{quoted(odd)} is not a number" if odd and 2 * len(amounts) > max(len(texts), 2) else ""
