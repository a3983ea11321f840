"""Accounts for every number of a table: it is read, or left out for a reason, or unexplained."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from greyexp.data.observations import few, quoted
from greyexp.data.table import Table
from greyexp.notes import Note

BY_CHOICE = ""  # the reason for what the user's keys leave out, which needs no note
_NO_REASON = "not part of the series"
_BLOCK = (
    3  # fewer numbers than this, away from the data, are a date of release or a footnote's mark
)


@dataclass(frozen=True)
class Account:
    """What a reading makes of a table. Rows are given by the file's numbers, and columns by their index."""

    rows: Sequence[int]  # the rows of data
    columns: set[int]  # those read as periods, names, values or drivers
    headings: Sequence[str]  # of every column, for notes
    header_rows: Sequence[int] = ()
    column_reasons: dict[int, str] = field(default_factory=dict)
    row_reasons: dict[int, str] = field(default_factory=dict)


def audit(table: Table, account: Account) -> tuple[float, list[str]]:
    """The share of the table's numbers that are explained, and notes on all that is left out."""
    rows = np.array(table.rows)
    is_data = np.isin(rows, account.rows)
    unexplained = table.numbers.copy()
    for column in account.columns.union(account.column_reasons):
        unexplained[column, is_data] = False
    unexplained[:, np.isin(rows, [*account.header_rows, *account.row_reasons])] = False
    forgotten = np.flatnonzero(unexplained[:, is_data].any(axis=1)).tolist()
    strays = rows[_stray_rows(unexplained, is_data)].tolist()
    notes = _on_columns(
        account.headings, dict.fromkeys(forgotten, _NO_REASON) | account.column_reasons
    )
    notes += _on_rows(table, account.row_reasons | dict.fromkeys(strays, _NO_REASON))
    share = 1 - unexplained.sum() / max(int(table.numbers.sum()), 1)
    return float(share), [Note(note, kind="left_out") for note in notes]


def _by_reason(reasons: dict[int, str]) -> dict[str, list[int]]:
    grouped: dict[str, list[int]] = {}
    for line, reason in sorted(reasons.items()):
        if reason != BY_CHOICE:
            grouped.setdefault(reason, []).append(line)
    return grouped


def _on_columns(headings: Sequence[str], reasons: dict[int, str]) -> list[str]:
    notes = []
    for reason, columns in _by_reason(reasons).items():
        names = [quoted(headings[at]) if headings[at] else str(at + 1) for at in columns]
        notes.append(f"Left out column{'s' * (len(names) > 1)} {few(names, 6)}: {reason}.")
    return notes


def _stray_rows(unexplained: NDArray[np.bool_], is_data: NDArray[np.bool_]) -> list[int]:
    """The other rows with numbers, if they touch the data or make up a block."""
    counts = np.where(is_data, 0, unexplained.sum(axis=0))
    positions = np.flatnonzero(counts)
    strays = []
    for block in (
        np.split(positions, np.flatnonzero(np.diff(positions) > 1) + 1) if len(positions) else ()
    ):
        if counts[block].sum() >= _BLOCK or is_data[max(block[0] - 1, 0) : block[-1] + 2].any():
            strays += block.tolist()
    return strays


def _on_rows(table: Table, reasons: dict[int, str]) -> list[str]:
    notes = []
    for reason, rows in _by_reason(reasons).items():
        start = quoted(next(filter(None, table.row(table.rows.index(rows[0])))))
        more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
        notes.append(f"Left out row {rows[0]} ({start}){more}: {reason}.")
    return notes
