"""The cells of a file or a sheet, as text."""

import bisect
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from greyexp.config import limits
from greyexp.data.cells import Line, column_letters, parse_range, take
from greyexp.data.numbers import mark_numbers
from greyexp.data.packed import Packed
from greyexp.errors import GreyexpError
from greyexp.notes import remedy

_ALL = slice(None)


@dataclass(frozen=True)
class Table:
    """Columns of text cells, all of one length, without the rows that are empty.

    A row has a *position*, which counts the table's rows from 0, and a *number*, which is the
    file's own and appears in messages. A column has an *index*, from 0.
    """

    columns: list[Line]
    rows: list[int]  # the number of the row at each position
    widths: list[int]  # how many fields each row had
    delimiter: str | None = None  # None for typed cells, "" for text of one column
    has_header: bool = False  # whether the first row is known to name the columns
    offset: int = 0  # how many of the sheet's columns lie left of the first

    @classmethod
    def from_rows(
        cls, numbered: Iterable[tuple[int, Line]], delimiter: str | None = None
    ) -> "Table":
        """Build from each row's number and cells. A row numbered 0 is known to be the header."""
        numbers, rows, width = [], [], 0
        for number, cells in numbered:
            if any(cells):
                numbers.append(number)
                rows.append(cells)
                # Checking on the way stops a huge file before it fills the memory.
                if len(cells) > width or number % 1024 == 0:
                    width = max(width, len(cells))
                    check_size(len(rows), width)
        check_size(len(rows), width)
        columns: list[Line] = list(itertools.zip_longest(*rows, fillvalue=""))
        widths = [len(cells) for cells in rows]
        return cls(columns, numbers, widths, delimiter, has_header=numbers[:1] == [0])

    @cached_property
    def numbers(self) -> NDArray[np.bool_]:
        """Which cells hold a number, by column and then by position."""
        return np.array([mark_numbers(column) for column in self.columns], dtype=bool)

    @cached_property
    def unpacked(self) -> "Table":
        """The table with each column as a list, which is quick to look into."""
        if not isinstance(self.columns[0], Packed):
            return self
        return replace(self, columns=list(map(list, self.columns)))

    @property
    def first_column(self) -> int:
        """The index of the first column that is not empty."""
        return next(index for index, column in enumerate(self.columns) if any(column))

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
            raise GreyexpError(
                f"row {row} is empty or past the end. ", remedy("Change {dataset.header}.")
            )
        return replace(self.between(self.rows.index(row), len(self.rows)), has_header=True)

    def between(self, start: int, stop: int) -> "Table":
        """The rows from one position up to another."""
        return self if (start, stop) == (0, len(self.rows)) else self.taking(range(start, stop))

    def taking(self, positions: Sequence[int]) -> "Table":
        """The rows at rising positions."""
        return replace(
            self,
            columns=[take(column, positions) for column in self.columns],
            rows=list(take(self.rows, positions)),
            widths=list(take(self.widths, positions)),
            has_header=self.has_header and 0 in positions[:1],
        )

    def only_columns(self, start: int, stop: int, keep_numbering: bool = False) -> "Table":
        """The columns from `start` up to `stop`, without the rows that they leave empty.

        With `keep_numbering`, empty columns stand in for those on the left, so no index changes.
        """
        columns = self.unpacked.columns[start:stop]
        filled = [position for position, row in enumerate(zip(*columns, strict=True)) if any(row)]
        if keep_numbering:
            empty: Line = ("",) * len(self.rows)
            columns = [empty] * start + columns
            start = 0
        widths = [min(width, stop) - start for width in self.widths]
        narrower = replace(self, columns=columns, widths=widths, offset=self.offset + start)
        return narrower.taking(filled)

    def within(self, cells: str) -> "Table":
        """The table of the cells in a range such as B5:F30. A header that is numbered 0 stays."""
        rows, columns = parse_range(cells) or (range(0), range(0))
        table = self.taking([at for at, row in enumerate(self.rows) if row in rows or row == 0])
        table = table.only_columns(max(columns.start - self.offset, 0), columns.stop - self.offset)
        if not table.rows:
            raise GreyexpError(
                f"has nothing in {cells}; its cells are {self.extent((), self.rows)}. ",
                remedy("Change {dataset.range}."),
                kind="no_such_line",
            )
        return table

    def extent(self, header: Sequence[int], body: Sequence[int]) -> str:
        """The range, such as A2:C8, of the rows with these numbers and the headings right above."""
        first = bisect.bisect_left(self.rows, min([*header, body[0]]))
        stop = bisect.bisect_right(self.rows, body[-1])
        used = [
            index
            for index, column in enumerate(self.columns)
            if any(itertools.islice(column, first, stop))
        ]
        # Text in the first column alone is a title, unless that is the only column and has no
        # heading yet.
        is_lone_column = len(used) == 1 and self.rows[first] == body[0]
        headed = used if is_lone_column else used[1:]
        while first > 0 and self.rows[first - 1] + 1 == self.rows[first]:
            if not any(self.columns[index][first - 1] for index in headed):
                break
            first -= 1
        last_column = min(used[-1], max(self.widths) - 1)
        left = column_letters(used[0] + self.offset)
        right = column_letters(last_column + self.offset)
        return f"{left}{max(self.rows[first], 1)}:{right}{max(body[-1], 1)}"


def check_size(rows: int, columns: int) -> None:
    """Refuse a table that has more rows or cells than the limits allow."""
    if rows > limits.ROWS:
        raise GreyexpError(f"has more rows than the limit of {limits.ROWS:,}. Split the file.")
    if rows * columns > limits.CELLS:
        raise GreyexpError(
            f"spans more cells than the limit of {limits.CELLS:,}. Remove what is not needed."
        )


def check_bytes(size: int, verb: str) -> None:
    """Refuse a file that is too large. `verb` opens the message: "is" or "unpacks to"."""
    if size > limits.FILE_BYTES:
        raise GreyexpError(
            f"{verb} more than the limit of {limits.FILE_BYTES // 2**20} MB. Split the file."
        )
