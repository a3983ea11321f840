"""Sorts the rows of a long table into series, and names each series by its labels."""

import itertools
import statistics
from collections.abc import Sequence

import numpy as np

from greyexp.data import words
from greyexp.data.calendar import Period, Ticks
from greyexp.data.cells import Line, factorize, factorize_rows, forward_fill, one_line
from greyexp.data.layout.arrangement import Group
from greyexp.data.layout.period_line import unevenness
from greyexp.data.layout.repeats import restarts
from greyexp.data.names import SEPARATOR, are_capitals, are_codes
from greyexp.data.numbers import is_numeric

_FULL_GRID = 0.8  # the share of all pairs of period and id that must have a row
_FURTHER_ROWS = 0.1  # the share more rows that a column must tell apart, to be an id
_LONGEST_NAME = 80
_LABEL_ROWS = 4  # rows that one label may take, with its translation


def _combined(one: Ticks, other: Ticks) -> Ticks:
    """A number for each pair, counted from 0 without gaps."""
    return np.unique(one * (other.max() + 1) + other, return_inverse=True)[1]


def filled_down(cells: Line, periods: Sequence[Period] | None = None) -> Line:
    """Tables often name a series only once, on its first row or beside its middle."""
    if cells.count("") < len(cells) / 2:
        return cells
    if periods:
        edges = list(itertools.pairwise([*restarts(periods), len(cells)]))
        blocks = [cells[start:stop] for start, stop in edges]
        is_long = statistics.median(map(len, blocks)) > _LABEL_ROWS
        if is_long and all(
            _has_one_label(cells[start:stop], periods[start:stop]) for start, stop in edges
        ):
            cells = [
                text for block in blocks for text in [next(filter(None, block), "")] * len(block)
            ]
    return forward_fill(cells) if cells[0] else cells


def _has_one_label(block: Line, periods: Sequence[Period]) -> bool:
    """What follows a label while the periods go on unbroken is its translation, or its second line."""
    filled = [position for position, cell in enumerate(block) if cell]
    if len(filled) < 2:
        return True
    return filled[-1] - filled[0] < _LABEL_ROWS and unevenness(periods[: filled[-1] + 3]) == 0


def find_ids(
    columns: dict[int, Line], names: list[str], measures: set[int], periods: Sequence[Period] | None
) -> dict[int, Line]:
    """The fewest columns that tell apart the rows which share a period, with their empty cells filled."""
    count = len(next(iter(columns.values()), ()))
    called_id = {
        index
        for index in columns
        if words.mentions(names[index], words.ID) and index not in measures
    }
    called_id |= {index for index in columns if words.is_only(names[index], words.ID)}
    keys = factorize(periods)[0] if periods else np.arange(count)
    distinct = int(keys.max(initial=-1)) + 1
    ids: dict[int, Line] = {}
    for index in sorted(
        columns, key=lambda index: (index in measures, index not in called_id, index)
    ):
        if distinct == count and (ids or index not in called_id):
            continue
        cells = filled_down(columns[index], periods)
        kinds = set(cells)
        if not 1 < len(kinds) <= count / 2 or (
            index in measures and not all(map(str.isdecimal, kinds))
        ):
            continue
        joined = _combined(keys, factorize(cells)[0])
        now = int(joined.max()) + 1
        if index in measures and index not in called_id:
            # Whole numbers are ids only where they lay the rows out as a full grid.
            helps = now == count and now >= _FULL_GRID * distinct * len(kinds)
        elif index in called_id and not ids:
            helps = now - distinct >= 2 or _comes_in_blocks(cells)
        else:
            helps = now - distinct >= max(2, _FURTHER_ROWS * distinct) or (
                now == count > distinct + 2 and bool(ids)
            )
        if helps:
            ids[index] = cells
            keys, distinct = joined, now
    return dict(sorted(ids.items()))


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
    return all(len({cells[position] for position in group.tolist()}) == 1 for group in groups)


def name_groups(
    groups: list[Ticks],
    ids: dict[int, Line],
    others: dict[int, Line],
    names: list[str],
    is_given: bool,
) -> tuple[list[Group], list[int]]:
    """The groups with their names, and the columns that these come from.

    Codes give way to the labels that go with them, unless the user chose the ids.
    """
    firsts = [int(group[0]) for group in groups]
    steady = {
        index: cells
        for index, cells in others.items()
        if index not in ids and is_constant_within(cells, groups)
    }
    facts = {
        index: [one_line(cells[at]) for at in firsts] for index, cells in (steady | ids).items()
    }
    naming = list(ids) if is_given else _naming_columns(list(ids), facts, names)
    if not ids:
        naming = [index for index in steady if names[index] in ("series", "unique_id")][:1]
    # What was written only on some rows, such as a translation, can select the series too.
    sparse = [cells for index, cells in others.items() if index in ids and cells is not ids[index]]
    named = []
    for at, positions in enumerate(groups):
        aliases = [cells[at] for index, cells in facts.items() if index not in ids]
        aliases += [
            cells[position]
            for cells in sparse
            for position in positions.tolist()
            if cells[position]
        ]
        name = SEPARATOR.join([facts[index][at] for index in naming])
        named.append(
            Group(positions, name, tuple([facts[index][at] for index in ids]), tuple(aliases))
        )
    return named, naming


def _naming_columns(ids: list[int], facts: dict[int, list[str]], names: list[str]) -> list[int]:
    worded = [index for index, cells in facts.items() if _are_labels(cells, names[index])]
    naming = list(dict.fromkeys(_label_for(index, worded, facts, names) for index in ids))
    # Two codes may share a label. A unit then tells them apart, or else the code does.
    for index in (*worded, *ids):
        if _variety([*naming, index], facts) > _variety(naming, facts):
            naming.append(index)
    for index in [
        index for index in naming if are_codes(facts[index][:200]) or are_capitals(facts[index])
    ]:
        rest = [other for other in naming if other != index]
        if _variety(rest, facts) == _variety(naming, facts):
            naming = rest
    return naming


def _variety(columns: list[int], facts: dict[int, list[str]]) -> int:
    return len(set(zip(*(facts[index] for index in columns), strict=True)))


def _are_labels(cells: Line, heading: str) -> bool:
    if "" in cells or words.mentions(heading, words.CODE | words.REMARK) or len(set(cells)) < 2:
        return False
    return (
        max(map(len, cells)) <= _LONGEST_NAME
        and not are_codes(cells[:200])
        and not is_numeric(cells)
    )


def _label_for(index: int, worded: list[int], facts: dict[int, list[str]], names: list[str]) -> int:
    """The column that spells out the codes of this one, or this one."""
    if names[index] == "unique_id" or not worded:
        return index
    is_code = are_codes(facts[index][:200]) or words.mentions(names[index], words.CODE)
    if not (is_code or are_capitals(facts[index])):
        return index
    codes = len(set(facts[index]))
    ranked = []
    for other in set(worded) - {index}:
        labels = len(set(facts[other]))
        is_namesake = bool(words.shared(names[index], names[other]) - words.CODE)
        is_title = words.mentions(names[other], words.TITLE)
        is_next = (
            is_code and abs(other - index) == 1 and not words.mentions(names[other], words.UNIT)
        )
        follows_code = _variety([index, other], facts) == codes
        if follows_code and (is_namesake or (labels == codes and (is_title or is_next))):
            ranked.append((is_namesake, is_title, -abs(other - index), other))
    return max(ranked)[-1] if ranked else index
