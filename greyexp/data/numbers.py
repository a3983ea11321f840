"""Reads numbers as people write them: 1,234.5, 1.234,5 €, −12 %, (300), ١٢٣, 123.4 p, 1.25K."""

import functools
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from greyexp.data import words
from greyexp.data.cells import TOP, Line, Stored
from greyexp.data.observations import quoted
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array

_PLAIN = re.compile(r"-?[0-9]{1,40}(?:\.[0-9]+)?")
_PLAIN_COMMA = re.compile(r"-?[0-9]{1,40}(?:,[0-9]+)?")
_ARABIC_MARKS = str.maketrans("٫٬", ".'")
_SIGN = (
    r"(?:[$¢£¤¥֏؋৳฿₠-₿%‰元円]|[a-z]{1,2}\$|(?:usd|eur|gbp|try|tl|cny|rmb|jpy|chf|kr|zł|rs|руб)\.?)"
)
# Eurostat's letters for provisional, estimated and so on. Neither m nor bn is one: they change the
# size.
_FLAG = r"(?: ?[*#†‡]+| ?[(\[](?:[a-z]{1,3}|\d)[)\]]| (?!bn)[bcdefinprsuz]{1,4}|[pre])"
_NUMBER = re.compile(
    rf"(?:{_SIGN} ?)?(?P<sign>[-+(])? ?(?:{_SIGN} ?)?(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.]?)"
    rf"(?P<exponent>e[-+]?\d+)?(?: ?{_SIGN})?(?P<close>[-)])?(?: ?{_SIGN})?{_FLAG}?"
)
_FORMS = {
    decimal: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}([{group}' ])\d{{3}}(?:\1\d{{3}})*{indian})(?:[{decimal}]\d*)?"
    )
    for decimal, group, indian in ((".", ",", r"|[1-9]\d?(?:,\d\d)+,\d{3}"), (",", ".", ""))
}
# Without decimals, 3M is more often a term of three months, or a name.
_ABBREVIATED = re.compile(r"([-+$]?[\d.,]*\d[.,]\d\d?|\d{2,3}(?=K))([KMBT])")
_THREE_DECIMALS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_NAME = re.compile(rf"(?!{_SIGN})[a-z]", re.IGNORECASE)  # how s12 starts, and USD 12 does not
_DIGIT = re.compile(r"\d")
_POWERS = {"K": "e3", "M": "e6", "B": "e9", "T": "e12"}
_PLAIN_LINES = re.compile(r"(?:(?:-?[0-9]{1,40}+(?:\.[0-9]++)?+(?:e-[0-9][0-9])?+)?+\n)*+")
_MARKS = {"point": ".", "comma": ","}


def parse_number(text: str, decimal: str) -> float | None:
    """The finite number in a cell whose decimal mark is `decimal`, "." or ","."""
    if decimal == "." and _PLAIN.fullmatch(text):
        return float(text)
    if isinstance(text, Stored):
        return float(text)
    if decimal == "," and _PLAIN_COMMA.fullmatch(text):
        return float(text.replace(",", "."))
    return _readings(text)[decimal == ","]


@functools.lru_cache(maxsize=65_536)
def _readings(text: str) -> tuple[float | None, float | None]:
    """The number if the decimal mark is a point, and if it is a comma."""
    if _THREE_DECIMALS.fullmatch(text):
        return float(text), float(text.replace(".", ""))
    if abbreviated := _ABBREVIATED.fullmatch(text[:400]):
        text = abbreviated[1] + _POWERS[abbreviated[2]]
    if text.isascii() and (":" in text or _NAME.match(text) or not _DIGIT.search(text)):
        return None, None
    match = len(text) <= 400 and _NUMBER.fullmatch(
        words.fold(text).translate(_ARABIC_MARKS).strip("=\"'")
    )
    signs = (match["sign"] or "") + (match["close"] or "") if match else ""
    if not match or signs not in ("", "+", "-", "()") or text.endswith("B"):  # B is billions
        return None, None

    def read(decimal: str) -> float | None:
        if not _FORMS[decimal].fullmatch(match["digits"]):
            return None
        digits = re.sub(rf"[^\d{decimal}]", "", match["digits"]).replace(",", ".")
        value = float(digits + (match["exponent"] or "")) * (-1 if signs in ("-", "()") else 1)
        return value if math.isfinite(value) else None

    return read("."), read(",")


def is_number(text: str) -> bool:
    return bool(
        text
        and (
            _PLAIN.fullmatch(text)
            or _PLAIN_COMMA.fullmatch(text)
            or _readings(text) != (None, None)
        )
    )


@functools.lru_cache(maxsize=4096)
def is_missing(text: str) -> bool:
    folded = words.fold(text)
    return (
        not folded
        or folded in words.MISSING
        or bool(re.fullmatch(r": ?@?[a-z]{1,4}|[(\[](?:[cdsuxz]|na)[)\]]|\*+|\.+|-+", folded))
    )


def is_text(text: str) -> bool:
    return not is_number(text) and not is_missing(text)


def is_numeric(cells: Line) -> bool:
    """Whether at least half of the first 200 different things in a column are numbers."""
    if len(cells) <= 1000 and _are_plain(cells):
        return any(cells)
    verdicts: dict[str, bool] = {}
    for start in range(0, len(cells), 1000):
        for cell in dict.fromkeys(cells[start : start + 1000]):
            if len(verdicts) < 200 and (_PLAIN.fullmatch(cell) or not is_missing(cell)):
                verdicts[cell] = is_number(cell)
        if len(verdicts) == 200:
            break
    return any(verdicts.values()) and 2 * sum(verdicts.values()) >= len(verdicts)


def is_abbreviated(text: str) -> bool:
    return bool(_ABBREVIATED.fullmatch(text[:400]))


def _are_plain(cells: Line) -> bool:
    """Whether every cell is empty or written like -12.5, which one pattern can tell for a whole column."""
    text = "\n".join(cells) + "\n"
    return bool(_PLAIN_LINES.fullmatch(text)) and text.count("\n") == len(cells)


def mark_numbers(cells: Line) -> NDArray[np.bool_]:
    """Which cells hold a number."""
    head = min(TOP, len(cells) // 8)  # the header is likely to be in there
    if head and _are_plain(rest := cells[head:]):
        return np.array([*map(is_number, cells[:head]), *map(bool, rest)], dtype=bool)
    verdicts = {cell: is_number(cell) for cell in set(cells)}
    return np.fromiter(map(verdicts.__getitem__, cells), bool, len(cells))


def read_numbers(cells: Line, decimal: str) -> tuple[Array, list[int]]:
    """The values, NaN where there is none, and the positions that cannot be read."""
    if decimal == "." and _are_plain(cells):
        filled = [cell or "nan" for cell in cells] if "" in cells else cells
        return np.fromiter(map(float, filled), float, len(cells)), []
    values = np.array([parse_number(cell, decimal) for cell in cells], dtype=float)
    return values, [
        at for at in np.flatnonzero(np.isnan(values)).tolist() if not is_missing(cells[at])
    ]


def rough_numbers(cells: Line) -> Array:
    """The values before the decimal mark is settled, for judging a layout. NaN where there is none."""
    return np.array(
        [parse_number(cell, "," if "," in cell else ".") for cell in cells], dtype=float
    )


def decimal_mark(
    lines: Sequence[Line], given: str | None, delimiter: str | None, notes: list[str]
) -> str:
    """The mark that the values show. Only 1.234 and 1,234 can be read both ways."""
    if given:
        return _MARKS[given]
    if delimiter == "," and all(map(_are_plain, lines)):
        return "."
    votes, unsure = Counter[str](), []
    for line, position, point, comma in _marked(lines):
        if point is not None and comma is not None:
            unsure.append((line, position))
        else:
            votes["." if comma is None else ","] += 1
            if votes.total() == 200:
                break
    if votes or not unsure:
        return "," if votes[","] > votes["."] else "."
    cell = unsure[0][0][unsure[0][1]]
    has_comma = "," in words.fold(cell)
    if delimiter == "," and not has_comma:
        return "."
    mark = _by_neighbours(unsure[:200]) or _by_delimiter(delimiter, has_comma)
    if mark is None:
        point, comma = _readings(cell)
        raise GreyexpError(
            f"{quoted(cell)} can be {point:g} or {comma:g}, and no other value tells which. ",
            remedy("Set {dataset.decimal=point} or {dataset.decimal=comma}."),
            kind="decimal",
        )
    if has_comma or mark == "," or delimiter == "\t":
        notes.append(
            Note(
                f"Read {quoted(cell)} as {parse_number(cell, mark):g}; ",
                remedy("{dataset.decimal} changes that."),
                kind="decimal",
            )
        )
    return mark


def _marked(lines: Sequence[Line]) -> Iterator[tuple[Line, int, float | None, float | None]]:
    """The cells whose value depends on the decimal mark."""
    for line in lines:
        if "".join(line).isdecimal():
            continue
        for position, cell in enumerate(line):
            if not (cell.isdecimal() or isinstance(cell, Stored)):
                point, comma = _readings(cell)
                if point != comma:
                    yield line, position, point, comma


def _by_neighbours(unsure: list[tuple[Line, int]]) -> str | None:
    """The two readings differ a thousandfold, so 1.023 next to 987 is 1023."""
    marks = set()
    for line, position in unsure:
        for cell in line[max(position - 1, 0) : position + 2]:
            size = parse_number(cell, ".")
            if size and size == parse_number(cell, ","):
                readings = zip(".,", _readings(line[position]), strict=True)
                marks |= {mark for mark, value in readings if value and 0.2 < abs(value / size) < 5}
    return marks.pop() if len(marks) == 1 else None


def _by_delimiter(delimiter: str | None, has_comma: bool) -> str | None:
    """Spreadsheets separate by semicolons where the comma is decimal, and by commas where it is not."""
    if delimiter == ";":
        return "," if has_comma else None
    return "." if delimiter == "," or not has_comma else None
