"""Reads numbers as people write them: 1,234.5, 1.234,5 €, −12 %, (300), ١٢٣, 123.4 p, 1.25K.

A *plain* number is one like -12.5, which `float` reads. Most cells are plain, so the functions
here try that first, where they can for a whole column at once.
"""

import functools
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.data import words
from greyexp.data.cells import TOP, Line, Stored
from greyexp.data.observations import quoted
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array

_LONGEST_NUMBER = 400  # characters
_SAMPLE = 200  # cells that decide on a column's kind, or on the decimal mark
_CHUNK = 1000  # cells that are taken from a long column at a time
_NEAR = 5  # the factor within which a value is of the same size as its neighbour

_PLAIN = re.compile(r"-?[0-9]{1,40}(?:\.[0-9]+)?")
_PLAIN_COMMA = re.compile(r"-?[0-9]{1,40}(?:,[0-9]+)?")
# Lines that are each plain or empty. A + after a quantifier forbids backtracking, for speed.
_PLAIN_LINES = re.compile(r"(?:(?:-?[0-9]{1,40}+(?:\.[0-9]++)?+(?:e-[0-9][0-9])?+)?+\n)*+")

# The sign of a currency or of a percentage.
_SYMBOL = (
    r"(?:[$¢£¤¥֏؋৳฿₠-₿%‰元円]|[a-z]{1,2}\$|(?:usd|eur|gbp|try|tl|cny|rmb|jpy|chf|kr|zł|rs|руб)\.?)"
)
# Footnote marks, and Eurostat's letters for provisional, estimated and so on. Neither m nor bn is
# a flag: they change the size.
_FLAG = r"(?: ?[*#†‡]+| ?[(\[](?:[a-z]{1,3}|\d)[)\]]| (?!bn)[bcdefinprsuz]{1,4}|[pre])"
_NUMBER = re.compile(
    rf"(?:{_SYMBOL} ?)?(?P<sign>[-+(])? ?(?:{_SYMBOL} ?)?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.]?)(?P<exponent>e[-+]?\d+)?"
    rf"(?: ?{_SYMBOL})?(?P<close>[-)])?(?: ?{_SYMBOL})?{_FLAG}?"
)
_SIGNS = {"": 1, "+": 1, "-": -1, "()": -1}
# How the digits may be grouped, for each decimal mark.
_GROUPINGS = {
    ".": re.compile(
        r"(?:\d*"
        r"|[1-9]\d{0,2}([,' ])\d{3}(?:\1\d{3})*"  # 1,234,567
        r"|[1-9]\d?(?:,\d\d)+,\d{3})"  # 12,34,567, as in India
        r"(?:\.\d*)?"
    ),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}([.' ])\d{3}(?:\1\d{3})*)(?:,\d*)?"),
}
# 1.25M needs its decimals: 3M is more often a term of three months, or a name.
_ABBREVIATED = re.compile(r"([-+$]?[\d.,]*\d[.,]\d\d?|\d{2,3}(?=K))([KMBT])")
_EXPONENTS = {"K": "e3", "M": "e6", "B": "e9", "T": "e12"}
_THREE_DECIMALS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_START_OF_NAME = re.compile(rf"(?!{_SYMBOL})[a-z]", re.IGNORECASE)  # s12, but not USD 12
_DIGIT = re.compile(r"\d")
# Beside `words.MISSING`: a colon with a flag, a flag in brackets, and runs of one sign.
_MISSING = re.compile(r": ?@?[a-z]{1,4}|[(\[](?:[cdsuxz]|na)[)\]]|\*+|\.+|-+")
_ARABIC_MARKS = str.maketrans("٫٬", ".'")
_DECIMAL_MARKS = {"point": ".", "comma": ","}


class _Readings(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma."""

    point: float | None
    comma: float | None


_NO_NUMBER = _Readings(None, None)


def parse_number(text: str, decimal: str) -> float | None:
    """The finite number in a cell, or None. `decimal` is the decimal mark, a point or a comma.

    >>> parse_number("(1.234,5 €)", ",")
    -1234.5
    """
    if decimal == "." and _PLAIN.fullmatch(text):
        return float(text)
    if isinstance(text, Stored):
        return float(text)
    if decimal == "," and _PLAIN_COMMA.fullmatch(text):
        return float(text.replace(",", "."))
    readings = _readings(text)
    return readings.comma if decimal == "," else readings.point


@functools.lru_cache(maxsize=65_536)
def _readings(text: str) -> _Readings:
    if _THREE_DECIMALS.fullmatch(text):
        return _Readings(float(text), float(text.replace(".", "")))
    if abbreviated := _ABBREVIATED.fullmatch(text[:_LONGEST_NUMBER]):
        text = abbreviated[1] + _EXPONENTS[abbreviated[2]]
    if text.isascii() and (":" in text or _START_OF_NAME.match(text) or not _DIGIT.search(text)):
        return _NO_NUMBER
    # A capital B means billions, and must not pass for the flag b.
    if len(text) > _LONGEST_NUMBER or text.endswith("B"):
        return _NO_NUMBER
    match = _NUMBER.fullmatch(words.fold(text).translate(_ARABIC_MARKS).strip("=\"'"))
    if not match:
        return _NO_NUMBER
    return _Readings(_value(match, "."), _value(match, ","))


def _value(number: re.Match[str], decimal: str) -> float | None:
    """The value of a match of `_NUMBER`, if its signs and its groups of digits make sense."""
    sign = _SIGNS.get((number["sign"] or "") + (number["close"] or ""))
    if sign is None or not _GROUPINGS[decimal].fullmatch(number["digits"]):
        return None
    digits = re.sub(rf"[^\d{decimal}]", "", number["digits"]).replace(",", ".")
    value = float(digits + (number["exponent"] or "")) * sign
    return value if math.isfinite(value) else None


def is_number(text: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if not text:
        return False
    if _PLAIN.fullmatch(text) or _PLAIN_COMMA.fullmatch(text):
        return True
    return _readings(text) != _NO_NUMBER


@functools.lru_cache(maxsize=4096)
def is_missing(text: str) -> bool:
    """Whether a cell is empty, or marks a missing value as NA and .. do."""
    folded = words.fold(text)
    return not folded or folded in words.MISSING or bool(_MISSING.fullmatch(folded))


def is_text(text: str) -> bool:
    """Whether a cell is neither a number nor a missing value."""
    return not is_number(text) and not is_missing(text)


def is_abbreviated(text: str) -> bool:
    """Whether a cell is a number like 1.25K."""
    return bool(_ABBREVIATED.fullmatch(text[:_LONGEST_NUMBER]))


def is_numeric(cells: Line) -> bool:
    """Whether at least half of a line's first distinct cells, missing values aside, are numbers."""
    if len(cells) <= _CHUNK and _are_plain(cells):
        return any(cells)
    verdicts: dict[str, bool] = {}
    for start in range(0, len(cells), _CHUNK):
        for cell in dict.fromkeys(cells[start : start + _CHUNK]):
            if len(verdicts) < _SAMPLE and (_PLAIN.fullmatch(cell) or not is_missing(cell)):
                verdicts[cell] = is_number(cell)
        if len(verdicts) == _SAMPLE:
            break
    numbers = sum(verdicts.values())
    return numbers > 0 and 2 * numbers >= len(verdicts)


def _are_plain(cells: Line) -> bool:
    """Whether every cell is plain or empty."""
    text = "\n".join(cells) + "\n"
    return bool(_PLAIN_LINES.fullmatch(text)) and text.count("\n") == len(cells)


def mark_numbers(cells: Line) -> NDArray[np.bool_]:
    """Which cells hold a number."""
    head = min(TOP, len(cells) // 8)  # the header is likely to be in there
    if head:
        rest = cells[head:]
        if _are_plain(rest):
            return np.array([*map(is_number, cells[:head]), *map(bool, rest)], dtype=bool)
    verdicts = {cell: is_number(cell) for cell in set(cells)}
    return np.fromiter(map(verdicts.__getitem__, cells), bool, len(cells))


def read_numbers(cells: Line, decimal: str) -> tuple[Array, list[int]]:
    """The values, NaN where there is none, and the positions that cannot be read."""
    if decimal == "." and _are_plain(cells):
        filled = [cell or "nan" for cell in cells] if "" in cells else cells
        return np.fromiter(map(float, filled), float, len(cells)), []
    values = np.array([parse_number(cell, decimal) for cell in cells], dtype=float)
    without_value = np.flatnonzero(np.isnan(values)).tolist()
    return values, [at for at in without_value if not is_missing(cells[at])]


def rough_numbers(cells: Line) -> Array:
    """The values before the decimal mark is settled, for judging a layout; NaN for no number."""
    values = [parse_number(cell, "," if "," in cell else ".") for cell in cells]
    return np.array(values, dtype=float)


def decimal_mark(
    lines: Sequence[Line], given: str | None, delimiter: str | None, notes: list[str]
) -> str:
    """The decimal mark of a table's values, unless `given` names it as "point" or "comma".

    Cells that can be read with only one of the marks vote for it. If all can be read with both, as
    1.234 and 1,234 can, the mark is inferred and added to `notes`, or the table is refused.
    """
    if given:
        return _DECIMAL_MARKS[given]
    if delimiter == "," and all(map(_are_plain, lines)):
        return "."
    votes = Counter[str]()
    ambiguous = []
    for line, position, readings in _cells_with_marks(lines):
        if readings.point is not None and readings.comma is not None:
            ambiguous.append((line, position))
            continue
        votes["." if readings.comma is None else ","] += 1
        if votes.total() == _SAMPLE:
            break
    if votes or not ambiguous:
        return "," if votes[","] > votes["."] else "."
    return _inferred_mark(ambiguous[:_SAMPLE], delimiter, notes)


def _cells_with_marks(lines: Sequence[Line]) -> Iterator[tuple[Line, int, _Readings]]:
    """The line, the position and the readings of each cell that depends on the decimal mark."""
    for line in lines:
        if "".join(line).isdecimal():
            continue
        for position, cell in enumerate(line):
            if not (cell.isdecimal() or isinstance(cell, Stored)):
                readings = _readings(cell)
                if readings.point != readings.comma:
                    yield line, position, readings


def _inferred_mark(
    ambiguous: list[tuple[Line, int]], delimiter: str | None, notes: list[str]
) -> str:
    line, position = ambiguous[0]
    cell = line[position]
    has_comma = "," in words.fold(cell)
    if delimiter == "," and not has_comma:
        return "."
    mark = _mark_by_neighbours(ambiguous) or _mark_by_delimiter(delimiter, has_comma)
    if mark is None:
        point, comma = _readings(cell)
        raise GreyexpError(
            f"{quoted(cell)} can be {point:g} or {comma:g}, and no other value tells which. ",
            remedy("Set {dataset.decimal=point} or {dataset.decimal=comma}."),
            kind="decimal",
        )
    if has_comma or mark == "," or delimiter == "\t":
        message = f"Read {quoted(cell)} as {parse_number(cell, mark):g}; "
        notes.append(Note(message, remedy("{dataset.decimal} changes that."), kind="decimal"))
    return mark


def _mark_by_neighbours(ambiguous: list[tuple[Line, int]]) -> str | None:
    """The mark that gives cells the size of their neighbours: 1.023 next to 987 is 1023."""
    marks = set()
    for line, position in ambiguous:
        for neighbour in line[max(position - 1, 0) : position + 2]:
            size = parse_number(neighbour, ".")
            if not size or size != parse_number(neighbour, ","):
                continue
            for mark, value in zip(".,", _readings(line[position]), strict=True):
                if value and 1 / _NEAR < abs(value / size) < _NEAR:
                    marks.add(mark)
    return marks.pop() if len(marks) == 1 else None


def _mark_by_delimiter(delimiter: str | None, has_comma: bool) -> str | None:
    """Spreadsheets separate by semicolons where the comma is decimal, and by commas elsewhere."""
    if delimiter == ";":
        return "," if has_comma else None
    return "." if delimiter == "," or not has_comma else None
