"""Headings that hold a name and a period at once, such as "Population 2019M01" and BIRTHS2019."""

import re
from dataclasses import replace

from greyexp.data.cells import TOP, Line
from greyexp.data.config import DatasetConfig
from greyexp.data.periods import period_in
from greyexp.data.table import Table

_PERIOD = r"(?:1[89]|20)\d\d(?:[ _-]?[MQKH]\d\d?|(?:-\d\d){1,2})?"
_NAME_FIRST = re.compile(rf"(?P<name>.*[^\d\s_.(-])[\s_.(-]*(?P<period>{_PERIOD})\)?", re.DOTALL)
_PERIOD_FIRST = re.compile(rf"(?P<period>{_PERIOD})[\s_.-]*(?P<name>[^\d\s_.-].*)", re.DOTALL)
_FEWEST = 3


def with_periods_set_apart(table: Table, config: DatasetConfig) -> Table | None:
    """The table with such a header as two rows, the periods over the names; None if it has no such header."""
    if config.time or config.value or config.layout == "down":
        return None
    has_values = table.numbers[:, :TOP].sum(axis=0) >= _FEWEST
    if not has_values[1:].any():
        return None
    position = int(has_values[1:].argmax())
    parted = [_parted(cell) for cell in table.row(position)]
    periods = [period for period, name in parted if period != name]
    if len(set(periods)) < _FEWEST or 2 * len(periods) < table.numbers[:, position + 1].sum():
        return None
    columns: list[Line] = [
        [*column[:position], period, name if name != period else "", *column[position + 1 :]]
        for column, (period, name) in zip(table.columns, parted, strict=True)
    ]
    rows, widths = (
        [*each[: position + 1], *each[position:]] for each in (table.rows, table.widths)
    )
    return replace(table, columns=columns, rows=rows, widths=widths)


def _parted(cell: str) -> tuple[str, str]:
    """The period and the name; the cell twice if it is no such heading."""
    match = len(cell) < 200 and (_NAME_FIRST.fullmatch(cell) or _PERIOD_FIRST.fullmatch(cell))
    return (
        (match["period"], match["name"]) if match and period_in(match["period"]) else (cell, cell)
    )
