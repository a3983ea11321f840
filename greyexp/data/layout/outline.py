"""A pivot table's outline, whose first column holds both labels and periods, one grouping the other."""

import itertools
from dataclasses import replace

import numpy as np

from greyexp.data import words
from greyexp.data.cells import take
from greyexp.data.layout.subdivisions import is_plain_part
from greyexp.data.names import SEPARATOR
from greyexp.data.numbers import decimal_mark, is_text, read_numbers
from greyexp.data.periods import period_in
from greyexp.data.table import Table

_SAMPLE = 400


def with_outline_flattened(table: Table) -> Table | None:
    """The table with its labels in a further column, and without the groups' totals; None for no outline."""
    key = table.first_column
    line, with_values = (
        table.columns[key],
        np.flatnonzero(table.rows_with_numbers(slice(key + 1, None))),
    )
    if not _is_outline(table, key, with_values[:_SAMPLE].tolist()):
        return None
    periods, labels = list(line), [""] * len(line)
    is_by_period = bool(period_in(line[with_values[0]]))
    heads, path, fresh = set(), list[str](), list[str]()
    for position in _without_totals(table, key, with_values.tolist()):
        cell = line[position]
        if bool(period_in(cell)) == is_by_period:
            heads.add(position)
            fresh.append(cell)
            continue
        if fresh:
            # Groups that follow one another are nested, and replace as many of the innermost ones.
            path, fresh = path[: -len(fresh)] + fresh, []
        periods[position], labels[position] = (
            (path[-1], cell) if is_by_period else (cell, SEPARATOR.join(path))
        )
    if with_values[0]:
        labels[with_values[0] - 1] = "group"
    flat = replace(
        table, columns=[*table.columns[:key], periods, *table.columns[key + 1 :], labels]
    )
    return flat.taking([position for position in range(len(line)) if position not in heads])


def _without_totals(table: Table, key: int, positions: list[int]) -> list[int]:
    line = table.columns[key]
    return [at for at in positions if line[at] and not words.mentions(line[at], words.TOTAL)]


def _is_outline(table: Table, key: int, positions: list[int]) -> bool:
    line, body = table.columns[key], _without_totals(table, key, positions)
    runs = [
        list(run) for _, run in itertools.groupby(body, key=lambda at: bool(period_in(line[at])))
    ]
    if len(runs) < 4 or any(
        is_plain_part(line[at]) or not (period_in(line[at]) or is_text(line[at])) for at in body
    ):
        return False
    inner = [line[at] for run in runs[1::2] for at in run]
    if not 1 < len(set(inner)) < len(inner) or len({line[run[-1]] for run in runs[::2]}) < 2:
        return False
    if not period_in(line[body[0]]):
        return True
    # Rows under a period may also be its rates of change. Those do not add up to it.
    column = table.columns[key + 1 + int(table.numbers[key + 1 :, runs[0][-1]].argmax())]
    cells = take(column, [runs[0][-1], *runs[1]])
    total, *parts = read_numbers(cells, decimal_mark([cells], None, ",", []))[0]
    return bool(np.isclose(np.nansum(parts), total, rtol=0.01))
