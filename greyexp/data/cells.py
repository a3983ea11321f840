"""Lines of text cells, of which tables are made. A line is a column or a row."""

import re
import sys
from collections.abc import Hashable, Sequence
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from greyexp.data.packed import Packed

Line = Sequence[str]
Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)

# Titles, headers and periods are looked for in this many of the first rows or columns.
TOP = 40

# A corner of a range has a column's letters, a row's number, or both.
_CORNER = r"(?=\w)([A-Z]{0,4})([1-9][0-9]{0,8})?"


class Stored(str):
    """A number that the file stores as a number, so no decimal convention applies to it."""

    __slots__ = ()


def take(cells: Sequence[Item], positions: Sequence[int]) -> Sequence[Item]:
    """The cells at these positions, which must rise."""
    if positions and positions[-1] - positions[0] + 1 == len(positions):
        return cells[positions[0] : positions[-1] + 1]
    if isinstance(cells, Packed):
        return cast(Any, cells).take(positions)
    return [cells[position] for position in positions]


def thinned(items: Sequence[Item], most: int) -> Sequence[Item]:
    """A sample of at most this many items, at even steps from the first."""
    return items[:: len(items) // most + 1]


def factorize(keys: Sequence[Key]) -> tuple[NDArray[np.int64], list[Key]]:
    """A number for each key, and the distinct keys in order of appearance, as in pandas.

    >>> factorize(["b", "a", "b"])
    (array([0, 1, 0]), ['b', 'a'])
    """
    if isinstance(keys, Packed):
        return cast(Any, keys).factorize()
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return np.fromiter(map(numbers.__getitem__, keys), np.int64, len(keys)), list(numbers)


def factorize_rows(lines: Sequence[Line]) -> tuple[NDArray[np.int64], list[Line]]:
    """Like `factorize`, for the rows of these columns. The distinct rows come as columns too."""
    if len(lines) == 1:
        codes, cells = factorize(lines[0])
        return codes, [cells]
    codes, rows = factorize(list(zip(*lines, strict=True)))
    return codes, list(zip(*rows, strict=True))


def count_distinct_rows(*columns: Sequence[Hashable]) -> int:
    """How many different rows these columns have."""
    return len(set(zip(*columns, strict=True)))


def forward_fill(cells: Line) -> Line:
    """The cells, where each empty one takes the text before it, as under a merged cell."""
    filled = []
    last = ""
    for cell in cells:
        last = cell or last
        filled.append(last)
    return filled


def one_line(cell: str) -> str:
    """The cell with spaces for its line breaks."""
    return " ".join(cell.splitlines())


def column_letters(index: int) -> str:
    """A column's name in a spreadsheet: A for 0, and AA for 26."""
    last = chr(ord("A") + index % 26)
    return last if index < 26 else column_letters(index // 26 - 1) + last


def column_index(letters: str) -> int:
    """The index of a spreadsheet's column: 0 for A, and 26 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def parse_range(text: str) -> tuple[range, range] | None:
    """The numbers of the rows and the indexes of the columns in a range; None if it is no range.

    A side that the text leaves out, as B5:F and B:F do, is open.

    >>> parse_range("B5:F30")
    (range(5, 31), range(1, 6))
    """
    match = re.fullmatch(f"{_CORNER}:{_CORNER}", re.sub(r"[$ ]", "", text.upper()))
    if not match:
        return None
    left, top, right, bottom = match.groups()
    rows = range(int(top or 1), int(bottom) + 1 if bottom else sys.maxsize)
    columns = range(column_index(left or "A"), column_index(right) + 1 if right else sys.maxsize)
    return (rows, columns) if rows and columns else None
