"""Decides which columns hold values, ids and drivers, and why the others are left out.

A *measure* is a column of numbers that measure something, unlike row numbers, codes and years.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greyexp.data import words
from greyexp.data.calendar import DAY, Frequency, Period, Ticks
from greyexp.data.cells import Line, thinned
from greyexp.data.config import DatasetConfig, Names, listed
from greyexp.data.layout.arrangement import BY_CHOICE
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

# The words for time, less those that also head values or labels.
_CALENDAR = words.TIME - {"data", "obs", "observation", "t", "start", "end", "ref", "reference"}
_SDMX_HEADINGS = ("obs_value", "time_period", "scalar_id")
_AMOUNT_WITH_TEXT = re.compile(r"[<>~≈]? ?[-+]?\d[\d.,]* ?[^\d]{0,8}")
_CONSTANT = "the same in every period"
_SAMPLE = 200  # cells that show what a column holds
_DATES_SAMPLE = 20

_SECONDS_IN_YEAR = 365.2425 * DAY
# The years by which a decimal date may follow, or precede, the start of its period.
_MOST_LATE = {"year": 1, "half": 0.5, "quarter": 0.25}
_MOST_LATE_IF_SHORTER = 0.1
_MOST_EARLY = 0.02


class Heading(NamedTuple):
    """What a column or a row is called."""

    name: str
    labels: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()


class Roles(NamedTuple):
    """The part that each column plays, by its index."""

    values: list[int]
    ids: dict[int, Line]  # with empty cells filled in
    drivers: list[int]
    groups: list[Ticks]  # the rows of each series
    reasons: dict[int, str]  # why a column is left out


class _Survey(NamedTuple):
    """What the columns hold that no config key names."""

    remarks: list[int]
    others: list[int]  # all but the remarks
    numeric: list[int]  # those of the others that hold numbers
    reasons: dict[int, str]  # for the remarks, and for the numbers that are no measures


def is_off(names: Names) -> bool:
    """Whether a config key says that there is no such column."""
    return listed(names) == ("none",)


def find_named(
    key: str, wanted: Names, headings: Sequence[Heading], kind: str = "column"
) -> list[int]:
    """The lines that the config key `dataset.<key>` names. `kind` is what messages call them.

    A line goes by its name, in any letter case, by its number, or by any other of its headings.
    """
    if is_off(wanted):
        return []
    names = [heading.name for heading in headings]
    found = []
    for name in listed(wanted):
        matches = _by_name_or_number(name, names)
        # A heading over several columns of values stands for all of them.
        may_be_several = key == "value" and not matches
        if not matches:
            matches = Finder(headings).find(name)
        if len(matches) > 1 and not may_be_several:
            numbers = " or ".join(str(index + 1) for index in matches[:4])
            raise GreyexpError(
                f"dataset.{key}: more than one {kind} is called {quoted(name)}. "
                f"Give its number: {numbers}."
            )
        if not matches:
            known = list(filter(None, names))
            advice = suggest(name, known) if known else "There is no header: give a number."
            raise GreyexpError(
                f"dataset.{key}: there is no {kind} {quoted(name)}. {advice}", kind="no_such_line"
            )
        found += matches
    return list(dict.fromkeys(found))


def _by_name_or_number(wanted: str, names: list[str]) -> list[int]:
    if wanted in names:
        return [index for index, name in enumerate(names) if name == wanted]
    folded = words.fold(wanted)
    in_any_case = [index for index, name in enumerate(names) if words.fold(name) == folded]
    return in_any_case or [index for index in range(len(names)) if str(index + 1) == wanted]


def assign_roles(
    columns: list[Line],
    headings: list[Heading],
    time: tuple[int, ...],
    periods: Sequence[Period] | None,
    config: DatasetConfig,
) -> Roles:
    """The role of each column, given its cells in the rows of data. The user's keys come first."""
    names = [heading.name for heading in headings]
    given_values = find_named("value", config.value, headings)
    given_ids = find_named("id", config.id, headings)
    drivers = find_named("drivers", config.drivers, headings)
    free = _free_columns(names, time, given_values, given_ids, drivers)
    survey = _survey(columns, names, free, time, periods)
    measures = [index for index in survey.numeric if index not in survey.reasons]
    if not (given_values or measures):
        measures = _last_resort(columns, names, survey)

    if config.id:
        ids = {index: filled_down(columns[index], periods) for index in given_ids}
    else:
        # The last measure is never taken for an id, so that there is a column of values.
        reserved = [] if given_values else measures[-1:]
        candidates = {
            index: columns[index]
            for index in survey.others
            if index not in reserved and not words.is_only(names[index], _CALENDAR)
        }
        ids = find_ids(candidates, names, set(measures), periods)
    groups = group_rows(list(ids.values()), len(columns[0]))

    if given_values:
        values = given_values
        reasons = dict.fromkeys(survey.numeric + survey.remarks, BY_CHOICE)
    else:
        cells = {index: columns[index] for index in measures if index not in ids}
        reasons = survey.reasons | _beside_the_values(cells, names, groups)
        values = [index for index in cells if index not in reasons or len(cells) == 1]
        settled = {*survey.numeric, *ids, *values}
        rest = [index for index in survey.others if index not in settled]
        for index in rest:
            if amount := _amount_with_text(columns[index]):
                reasons[index] = f"{quoted(amount)} is not a number"
        if len(values) > 1 and not ids:
            # In a wide table, a named column without values is an empty series.
            empty = [at for at in rest if names[at] and all(map(is_missing, columns[at]))]
            values = sorted(values + empty)
    if not values:
        raise GreyexpError(
            "has no column of numbers to forecast. ",
            remedy("Set {dataset.value} to its name or number."),
            kind="no_numbers",
        )
    for index in values:
        reasons.pop(index, None)
    return Roles(values, ids, drivers, groups, reasons)


def _free_columns(
    names: list[str], time: tuple[int, ...], values: list[int], ids: list[int], drivers: list[int]
) -> list[int]:
    """The columns that have no role yet. One that has two is refused."""
    taken = [*time, *values, *ids, *drivers]
    for index in {*time, *ids, *drivers}:
        if taken.count(index) > 1:
            raise GreyexpError(
                f"column {quoted(names[index] or str(index + 1))} has two roles. ",
                remedy("Check {dataset.time}, .value, .id and .drivers."),
            )
    return sorted(set(range(len(names))) - set(taken))


def _survey(
    columns: list[Line],
    names: list[str],
    free: list[int],
    time: tuple[int, ...],
    periods: Sequence[Period] | None,
) -> _Survey:
    survey = _Survey(remarks=[], others=[], numeric=[], reasons={})
    for index in free:
        cells, name = columns[index], names[index]
        if _is_remark(cells, name):
            survey.remarks.append(index)
            if any(cells):
                survey.reasons[index] = "flags or remarks"
            continue
        survey.others.append(index)
        # A column that is headed Value holds values, even if few of its cells are numbers.
        if is_numeric(cells) or (words.is_only(name, words.VALUE) and any(map(is_number, cells))):
            survey.numeric.append(index)
            is_leading = index == 0 or index < min(time, default=0)
            if reason := _why_no_measure(cells, name, is_leading, periods):
                survey.reasons[index] = reason
    return survey


def _last_resort(columns: list[Line], names: list[str], survey: _Survey) -> list[int]:
    """The likeliest column of values, if any. If it is no good, reading it names the faulty row."""
    with_digits = [at for at in survey.others if any(cell[:1].isdecimal() for cell in columns[at])]
    candidates = with_digits + survey.numeric
    return [index for index in candidates if not words.is_only(names[index], words.YEAR)][-1:]


def _is_remark(cells: Line, name: str) -> bool:
    """Whether a column holds notes or flags. Numbers under "Treasury notes" are values."""
    if not words.mentions(name, words.REMARK):
        return False
    if words.is_only(name, words.REMARK | words.VALUE) or not is_numeric(cells):
        return True
    return words.mentions(name, words.FLAG) and all(len(cell) < 2 for cell in cells)


def _why_no_measure(
    cells: Line, name: str, is_leading: bool, periods: Sequence[Period] | None
) -> str | None:
    are_whole = "".join(cells).isdecimal()
    if are_whole and "" not in cells and _are_row_numbers(cells, name, is_leading, bool(periods)):
        return "row numbers"
    if _are_calendar_fields(cells, name, are_whole) or _are_decimal_dates(cells, periods):
        return "another way to write the periods"
    if words.mentions(name, words.CODE) and are_whole:
        return "codes"
    if words.mentions(name, words.PLACE) and len(cells) > 2 and len(set(cells)) == 1:
        return _CONSTANT
    return None


def _are_row_numbers(cells: Line, name: str, is_leading: bool, is_dated: bool) -> bool:
    is_headed_counter = words.is_only(name, words.COUNTER) or (not name and is_leading)
    is_beside_periods = is_leading and is_dated and len(cells) > 4
    if not (is_headed_counter or is_beside_periods) or max(map(len, cells)) > 9:
        return False
    steps = np.diff(np.array(list(map(int, cells))))
    if int(cells[0]) in (0, 1) and (steps == 1).all():
        return True
    # The rows of a filtered data frame keep the numbers that they had.
    if not (is_leading and (steps > 0).all()):
        return False
    if name:
        return words.fold(name) in ("rownames", "unnamed: 0")
    return is_dated and 2 * int((steps == 1).sum()) > len(steps)


def _are_calendar_fields(cells: Line, name: str, are_whole: bool) -> bool:
    if not words.is_only(name, _CALENDAR | words.DAY_OF_YEAR):
        return False
    # MO is also Missouri, and no month has three digits.
    may_be_place = len(name) < 3 and name.isascii() and max(map(len, cells)) > 2
    return (are_whole and not may_be_place) or all(map(period_in, cells[:_DATES_SAMPLE]))


def _are_decimal_dates(cells: Line, periods: Sequence[Period] | None) -> bool:
    """Whether the numbers give each period again, as 2020.0417 does January 2020."""
    if not periods or len(cells) <= 3:
        return False
    sample = zip(thinned(cells, _DATES_SAMPLE), thinned(periods, _DATES_SAMPLE), strict=True)
    for cell, period in sample:
        number = parse_number(cell, ".") or parse_number(cell, ",")
        if period.unit == "index" or not number or not 1000 < number < 3000:
            return False
        seconds = Frequency(period.unit).seconds(np.array([period.tick]))[0]
        start = 1970 + seconds / _SECONDS_IN_YEAR
        if not -_MOST_EARLY < number - start < _MOST_LATE.get(period.unit, _MOST_LATE_IF_SHORTER):
            return False
    return True


def _beside_the_values(
    measures: dict[int, Line], names: list[str], groups: list[Ticks]
) -> dict[int, str]:
    """The measures that only describe the values in another, with the reasons."""
    headed_value = [index for index in measures if words.is_only(names[index], words.VALUE)]
    main = [_plain_copy(index, measures) for index in headed_value]
    # Exports in the SDMX form carry further numbers, such as the unit's multiplier.
    is_sdmx = any(words.fold(name) in _SDMX_HEADINGS for name in names)
    is_long = len(groups) > 1
    reasons = {}
    for index, cells in measures.items():
        if index in main:
            continue
        may_describe_series = (is_long or main) and len(cells) > 2 * len(groups)
        if may_describe_series and is_constant_within(cells, groups):
            reasons[index] = _CONSTANT
        elif len(main) == 1 and (is_long or is_sdmx or index in headed_value):
            name = quoted(names[main[0]])
            reasons[index] = f"the values are in {name} (dataset.value chooses others)"
        elif words.is_only(names[index], words.UNCERTAINTY):
            reasons[index] = "a margin of error (dataset.value reads it)"
    return reasons if len(reasons) < len(measures) else {}


def _plain_copy(index: int, measures: dict[int, Line]) -> int:
    """The column that repeats values such as 61.2 [60.1-62.4] as plain numbers, or else `index`."""
    cells = measures[index][:_SAMPLE]
    if not any(map(is_text, cells)):
        return index
    estimates = rough_numbers([re.split(r"\s*[\[(±]", cell)[0] for cell in cells])
    distances = {}
    for other, other_cells in measures.items():
        values = rough_numbers(other_cells[:_SAMPLE])
        if other != index and np.isclose(values, estimates, rtol=0.01, atol=0.05).mean() > 0.5:
            distances[other] = np.nansum(np.abs(values - estimates))
    return min(distances, key=lambda other: distances[other], default=index)


def _amount_with_text(cells: Line) -> str | None:
    """An example, if a column is mostly amounts that are more than a number, such as 5 kg."""
    texts = [cell for cell in dict.fromkeys(cells[:_SAMPLE]) if not is_missing(cell)]
    amounts = [cell for cell in texts if _AMOUNT_WITH_TEXT.fullmatch(cell) and not period_in(cell)]
    if 2 * len(amounts) <= max(len(texts), 2):
        return None
    return next((cell for cell in amounts if not is_number(cell)), None)
