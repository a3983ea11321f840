"""Lines of text cells, of which tables are made."""

import re
import sys
from collections.abc import Hashable, Sequence
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from greyexp.data.packed import Packed

Line = Sequence[str]  # a column or a row
Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)

TOP = 40  # rows or columns in which titles, headers and periods are looked for


class Stored(str):
    """A number that the file stores as a number, so no decimal convention applies to it."""

    __slots__ = ()


def take(cells: Sequence[Item], positions: Sequence[int]) -> Sequence[Item]:
    """The cells at rising positions."""
    if positions and positions[-1] - positions[0] + 1 == len(positions):
        return cells[positions[0] : positions[-1] + 1]
    if isinstance(cells, Packed):
        return cast(Any, cells).take(positions)
    return [cells[position] for position in positions]


def factorize(keys: Sequence[Key]) -> tuple[NDArray[np.int64], list[Key]]:
    """The place of each key among the different ones, and those in order of first appearance."""
    if isinstance(keys, Packed):
        return cast(Any, keys).factorize()
    places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    return np.fromiter(map(places.__getitem__, keys), np.int64, len(keys)), list(places)


def factorize_rows(lines: Sequence[Line]) -> tuple[NDArray[np.int64], list[Line]]:
    """The place of each row of these columns among the different rows, and the columns of those."""
    if len(lines) == 1:
        codes, cells = factorize(lines[0])
        return codes, [cells]
    codes, rows = factorize(list(zip(*lines, strict=True)))
    return codes, list(zip(*rows, strict=True))


def spread(cells: Line) -> Line:
    """Each empty cell takes the text before it, as under a merged cell."""
    last = ""
    return [last := cell or last for cell in cells]


def one_line(cell: str) -> str:
    return " ".join(cell.splitlines())


def column_letters(index: int) -> str:
    """A column's name in a spreadsheet: A for 0, and AA for 26."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def column_index(letters: str) -> int:
    return (
        sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))
        - 1
    )


def parse_range(text: str) -> tuple[range, range] | None:
    """The numbers of the rows and the indexes of the columns in B5:F30. What it does not bound is open."""
    corner = r"([A-Z]{0,4})([1-9][0-9]{0,8})?"
    match = re.fullmatch(f"(?=\\w){corner}:(?=\\w){corner}", re.sub(r"[$ ]", "", text.upper()))
    if not match:
        return None
    left, top, right, bottom = match.groups()
    rows = range(int(top or 1), int(bottom) + 1 if bottom else sys.maxsize)
    columns = range(column_index(left or "A"), column_index(right) + 1 if right else sys.maxsize)
    return (rows, columns) if rows and columns else None
