"""The cells of a file or a sheet, as text."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from greyexp.config import limits
from greyexp.data.cells import Line
from greyexp.data.numbers import mark_numbers
from greyexp.errors import GreyexpError
from greyexp.notes import remedy

_ALL = slice(None)


@dataclass(frozen=True)
class Table:
    """Columns of text cells, all of one length. A position counts the rows that are not empty, from 0."""

    columns: list[Line]
    rows: list[int]  # the file's number for each row; empty rows are left out
    widths: list[int]  # how many fields each row had
    delimiter: str | None = None  # None for typed cells, "" for text of one column
    has_header: bool = False  # whether the first row is known to name the columns, as in a data frame

    @classmethod
    def from_rows(cls, numbered: Iterable[tuple[int, Line]], delimiter: str | None = None) -> "Table":
        """Build from each row's number and cells. A row numbered 0 is known to be the header."""
        numbers, rows, width = [], [], 0
        for number, cells in numbered:
            if any(cells):
                numbers.append(number)
                rows.append(cells)
                if len(cells) > width or number % 1024 == 0:
                    width = max(width, len(cells))
                    check_size(len(rows), width)
        check_size(len(rows), width)
        columns: list[Line] = list(itertools.zip_longest(*rows, fillvalue=""))
        return cls(columns, numbers, list(map(len, rows)), delimiter, has_header=numbers[:1] == [0])

    @cached_property
    def numbers(self) -> NDArray[np.bool_]:
        """Which cells hold a number, by column and then by position."""
        return np.array([mark_numbers(column) for column in self.columns], dtype=bool)

    def rows_with_numbers(self, columns: slice | list[int] = _ALL) -> NDArray[np.bool_]:
        """Whether each row has a number in these columns."""
        return np.asarray(self.numbers[columns].any(axis=0))

    def columns_with_numbers(self, positions: slice | list[int] = _ALL) -> NDArray[np.bool_]:
        """Whether each column has a number at these positions."""
        return np.asarray(self.numbers[:, positions].any(axis=1))

    def row(self, position: int) -> list[str]:
        """The cells of the row at a position."""
        return [column[position] for column in self.columns]

    def starting_at(self, row: int) -> "Table":
        """The table whose header is the file's row of this number."""
        if row not in self.rows:
            raise GreyexpError(f"row {row} is empty or past the end. ", remedy("Change {dataset.header}."))
        return replace(self.between(self.rows.index(row), len(self.rows)), has_header=True)

    def between(self, start: int, stop: int) -> "Table":
        """The rows from one position up to another."""
        return Table(
            [column[start:stop] for column in self.columns],
            self.rows[start:stop],
            self.widths[start:stop],
            self.delimiter,
            self.has_header and start == 0,
        )

    def only_columns(self, start: int, stop: int) -> "Table":
        """The table with all other columns emptied, so that these keep their numbers."""
        empty = ("",) * len(self.rows)
        columns = [column if start <= index < stop else empty for index, column in enumerate(self.columns)]
        return replace(self, columns=columns)


def check_size(rows: int, columns: int) -> None:
    if rows > limits.ROWS:
        raise GreyexpError(f"has more rows than the limit of {limits.ROWS:,}. Split the file.")
    if rows * columns > limits.CELLS:
        raise GreyexpError(f"spans more cells than the limit of {limits.CELLS:,}. Remove what is not needed.")


def check_bytes(size: int, verb: str) -> None:
    if size > limits.FILE_BYTES:
        raise GreyexpError(f"{verb} more than the limit of {limits.FILE_BYTES // 2**20} MB. Split the file.")
