"""Sorts the rows of a long table into series, and names each series by its labels.

The *ids* are the columns that tell the series apart. A name may come from other columns, as when
the id is a country's code and the next column spells it out.
"""

import itertools
import statistics
from collections.abc import Sequence

import numpy as np

from greyexp.data import words
from greyexp.data.calendar import Period, Ticks
from greyexp.data.cells import (
    Line,
    count_distinct_rows,
    factorize,
    factorize_rows,
    forward_fill,
    one_line,
)
from greyexp.data.layout.arrangement import Group
from greyexp.data.layout.period_line import gap_share
from greyexp.data.layout.repeats import blocks_without_repeats
from greyexp.data.names import SEPARATOR, are_capitals, are_codes
from greyexp.data.numbers import is_numeric

_FULL_GRID = 0.8  # the share of all pairs of period and id that must have a row
_FURTHER_ROWS = 0.1  # the share more rows that a column must tell apart, to be an id
_LONGEST_NAME = 80
_LABEL_ROWS = 4  # rows that one label may take, with its translation
_SAMPLE = 200  # labels that show whether they are codes

# For each column that is constant within every series, its cell for each series.
_Attributes = dict[int, list[str]]


def filled_down(cells: Line, periods: Sequence[Period] | None = None) -> Line:
    """A column of labels with its empty cells filled, if most are empty.

    Tables often name a series only once, on its first row or beside its middle.
    """
    if cells.count("") < len(cells) / 2:
        return cells
    if periods:
        blocks = blocks_without_repeats(periods)
        are_long = statistics.median(block.stop - block.start for block in blocks) > _LABEL_ROWS
        if are_long and all(_has_one_label(cells[block], periods[block]) for block in blocks):
            filled = []
            for block in blocks:
                label = next(filter(None, cells[block]), "")
                filled += [label] * (block.stop - block.start)
            cells = filled
    return forward_fill(cells) if cells[0] else cells


def _has_one_label(cells: Line, periods: Sequence[Period]) -> bool:
    """Whether a block has one label, which may go on in the next rows while the periods do."""
    filled = [position for position, cell in enumerate(cells) if cell]
    if len(filled) < 2:
        return True
    return filled[-1] - filled[0] < _LABEL_ROWS and gap_share(periods[: filled[-1] + 3]) == 0


def find_ids(
    columns: dict[int, Line], names: list[str], measures: set[int], periods: Sequence[Period] | None
) -> dict[int, Line]:
    """The fewest of these columns that tell apart the rows of each period, filled down.

    Columns that are headed like ids are tried first, and the numeric `measures` last.
    """
    row_count = len(next(iter(columns.values()), ()))
    headed_id = {index for index in columns if _is_headed_id(names[index], index in measures)}
    order = sorted(columns, key=lambda index: (index in measures, index not in headed_id, index))
    # Rows have the same key if their periods and their ids so far are the same.
    keys = factorize(periods)[0] if periods else np.arange(row_count)
    distinct = int(keys.max(initial=-1)) + 1
    ids: dict[int, Line] = {}
    for index in order:
        is_first_headed = index in headed_id and not ids
        if distinct == row_count and not is_first_headed:
            continue
        cells = filled_down(columns[index], periods)
        labels = set(cells)
        if not 1 < len(labels) <= row_count / 2:
            continue
        if index in measures and not all(map(str.isdecimal, labels)):
            continue
        new_keys = _number_pairs(keys, factorize(cells)[0])
        new_distinct = int(new_keys.max()) + 1
        gain = new_distinct - distinct
        tells_all_apart = new_distinct == row_count
        if index in measures and index not in headed_id:
            # Whole numbers are ids only where they lay the rows out as a full grid.
            is_id = tells_all_apart and new_distinct >= _FULL_GRID * distinct * len(labels)
        elif is_first_headed:
            is_id = gain >= 2 or _comes_in_blocks(cells)
        else:
            completes_ids = bool(ids) and tells_all_apart and gain > 2
            is_id = gain >= max(2, _FURTHER_ROWS * distinct) or completes_ids
        if is_id:
            ids[index] = cells
            keys, distinct = new_keys, new_distinct
    return dict(sorted(ids.items()))


def _is_headed_id(name: str, is_measure: bool) -> bool:
    # Numbers under "Store" are ids, and numbers under "Store sales" are not.
    return words.is_only(name, words.ID) or (not is_measure and words.mentions(name, words.ID))


def _number_pairs(one: Ticks, other: Ticks) -> Ticks:
    """A number for each distinct pair, counted from 0 without gaps."""
    _, numbers = np.unique(one * (other.max() + 1) + other, return_inverse=True)
    return numbers


def _comes_in_blocks(cells: Line) -> bool:
    changes = sum(one != other for one, other in itertools.pairwise(cells))
    return "" not in cells and changes == len(set(cells)) - 1


def group_rows(ids: list[Line], count: int) -> list[Ticks]:
    """The positions of the rows that share their ids, in order of first appearance."""
    if not ids:
        return [np.arange(count)]
    codes, _ = factorize_rows(ids)
    order = np.argsort(codes, kind="stable")
    edges = [0, *np.cumsum(np.bincount(codes)).tolist()]
    return [order[start:stop] for start, stop in itertools.pairwise(edges)]


def is_constant_within(cells: Line, groups: list[Ticks]) -> bool:
    """Whether the rows of each group all have the same cell."""
    return all(len({cells[position] for position in group.tolist()}) == 1 for group in groups)


def name_groups(
    groups: list[Ticks],
    ids: dict[int, Line],
    others: dict[int, Line],
    names: list[str],
    is_given: bool,
) -> tuple[list[Group], list[int]]:
    """The groups with their names, and the columns that these come from.

    `others` are all columns but the periods, values and drivers, as the file has them. Codes give
    way to the labels that go with them, unless the ids are given by the user.
    """
    constant = {
        index: cells
        for index, cells in others.items()
        if index not in ids and is_constant_within(cells, groups)
    }
    first_rows = [int(group[0]) for group in groups]
    attributes = {
        index: [one_line(cells[at]) for at in first_rows]
        for index, cells in (constant | ids).items()
    }
    if not ids:
        # A lone series has a name only in the long form of forecasting libraries.
        naming = [index for index in constant if names[index] in ("series", "unique_id")][:1]
    elif is_given:
        naming = list(ids)
    else:
        naming = _naming_columns(list(ids), attributes, names)

    # What was written only on some rows, such as a translation, can select the series too.
    unfilled = [
        cells for index, cells in others.items() if index in ids and cells is not ids[index]
    ]
    named = []
    for at, positions in enumerate(groups):
        name = SEPARATOR.join([attributes[index][at] for index in naming])
        labels = tuple([attributes[index][at] for index in ids])
        aliases = [attributes[index][at] for index in constant]
        for cells in unfilled:
            aliases += [cells[position] for position in positions.tolist() if cells[position]]
        named.append(Group(positions, name, labels, tuple(aliases)))
    return named, naming


def _naming_columns(ids: list[int], attributes: _Attributes, names: list[str]) -> list[int]:
    """The columns that give each series a name of its own, in words where they can."""
    worded = [index for index, cells in attributes.items() if _are_words(cells, names[index])]
    naming = list(dict.fromkeys(_spelt_out(index, worded, attributes, names) for index in ids))
    # Two codes may share a label. A unit then tells them apart, or else the code does.
    for index in (*worded, *ids):
        if _count_names([*naming, index], attributes) > _count_names(naming, attributes):
            naming.append(index)
    # Codes that are no longer needed are dropped.
    for index in naming.copy():
        if are_codes(attributes[index][:_SAMPLE]) or are_capitals(attributes[index]):
            rest = [other for other in naming if other != index]
            if _count_names(rest, attributes) == _count_names(naming, attributes):
                naming = rest
    return naming


def _count_names(columns: list[int], attributes: _Attributes) -> int:
    return count_distinct_rows(*(attributes[index] for index in columns))


def _are_words(cells: Line, heading: str) -> bool:
    """Whether a column has a readable label for each series."""
    if "" in cells or words.mentions(heading, words.CODE | words.REMARK) or len(set(cells)) < 2:
        return False
    if max(map(len, cells)) > _LONGEST_NAME:
        return False
    return not are_codes(cells[:_SAMPLE]) and not is_numeric(cells)


def _spelt_out(index: int, worded: list[int], attributes: _Attributes, names: list[str]) -> int:
    """The column that spells out the codes of column `index`, or else that column itself."""
    if names[index] == "unique_id" or not worded:
        return index
    is_code = are_codes(attributes[index][:_SAMPLE]) or words.mentions(names[index], words.CODE)
    if not (is_code or are_capitals(attributes[index])):
        return index
    code_count = len(set(attributes[index]))
    merits = {}
    for other in worded:
        if other == index or _count_names([index, other], attributes) != code_count:
            continue  # each code must have one label
        shares_word = bool(words.shared(names[index], names[other]) - words.CODE)  # Area Code, Area
        is_title = words.mentions(names[other], words.TITLE)
        distance = abs(other - index)
        is_next = is_code and distance == 1 and not words.mentions(names[other], words.UNIT)
        is_one_to_one = len(set(attributes[other])) == code_count
        if shares_word or (is_one_to_one and (is_title or is_next)):
            merits[other] = (shares_word, is_title, -distance, other)
    return max(merits, key=lambda other: merits[other], default=index)
