"""Splits text into rows at a delimiter, and finds the delimiter of a text that does not name it.

The delimiter "" means that the text has one column, and " " stands for any run of spaces and tabs.
"""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from greyexp.data import words
from greyexp.data.cells import Line
from greyexp.data.numbers import is_missing, is_number
from greyexp.data.observations import quoted
from greyexp.data.packed import PADDING
from greyexp.data.periods import parse_part, period_in
from greyexp.errors import GreyexpError
from greyexp.notes import remedy

# In order of preference. Commas and spaces come late, as they also occur inside cells.
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": ""}

# How much of a text is looked at.
_SAMPLE_LINES = 150
_SAMPLE_CHARACTERS = 4000  # of each line
_SAMPLE_CELLS = 100  # of each row

_ABSENT = "\0"  # a delimiter that no decoded text holds

NumberedRow = tuple[int, Line]


class _Split(NamedTuple):
    """The start of a text, as one delimiter splits it."""

    rows: list[Line]
    data: list[Line]  # the rows that have several cells, with a number among them


def split_rows(text: str, delimiter: str) -> Iterator[NumberedRow]:
    """The number and the cells of each row. A quoted cell may take several lines."""
    lines: Iterable[str]
    if delimiter == " ":
        lines = (line.strip(" \n") + "\n" for line in io.StringIO(text.replace("\t", " ")))
    else:
        lines = io.StringIO(text)
    number = 1
    try:
        reader = csv.reader(lines, delimiter=delimiter or _ABSENT, skipinitialspace=True)
        for cells in reader:
            # An open quote would swallow the rows below it without a trace.
            if reader.line_num > number and _swallows_rows(cells, delimiter):
                raise csv.Error("a quote is not closed")
            yield number, tuple([cell.strip(PADDING) for cell in cells])
            number = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise GreyexpError(
            f"row {number} cannot be split: {error}. ",
            remedy("Correct it, or set {dataset.delimiter}."),
            kind="delimiter",
        ) from None


def _swallows_rows(cells: Line, delimiter: str) -> bool:
    """Whether the further lines within these cells look like rows of data."""
    inner = [line.split(delimiter or _ABSENT) for cell in cells for line in cell.split("\n")[1:]]
    like_data = sum(len(row) >= len(cells) and any(map(is_number, row)) for row in inner)
    is_never_closed = cells[-1].endswith("\n")
    return like_data > (0 if is_never_closed else 1)


def sample_rows(text: str, delimiter: str) -> list[Line]:
    """The first cells of each row that is not empty, as far as the text can be split."""
    rows = []
    try:
        for _, cells in split_rows(text, delimiter):
            rows.append(cells[:_SAMPLE_CELLS])
    except GreyexpError:
        pass  # a wrong delimiter can make quotes look open; the right one reports it later
    return [row for row in rows if any(row)]


def detect_delimiter(text: str) -> str:
    """The first of the `DELIMITERS` that sets numbers apart in many rows."""
    lines = text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    head = "".join(line[:_SAMPLE_CHARACTERS] + "\n" for line in lines)
    splits = {each: _try_delimiter(head, each) for each in DELIMITERS.values() if each in head}
    whole_lines = [row[0] for row in splits[""].rows]
    lone_numbers = sum(map(is_number, whole_lines))
    most = max(len(split.data) for split in splits.values())
    if lone_numbers > 2 * most:
        return ""
    if not most:
        return next(each for each in splits if each != " ")
    delimiter = next(each for each, split in splits.items() if 2 * len(split.data) > most)
    if delimiter == "," and " " in splits and _clean_rows(splits[" "]) > _clean_rows(splits[","]):
        delimiter = " "
    data = splits[delimiter].data
    is_ambiguous = delimiter in (",", " ") and lone_numbers >= len(data)
    if is_ambiguous and not _are_two_columns(whole_lines, data, delimiter):
        return ""
    return delimiter


def _try_delimiter(head: str, delimiter: str) -> _Split:
    rows = sample_rows(head, delimiter)
    return _Split(rows, [row for row in rows if len(row) > 1 and any(map(is_number, row))])


def _clean_rows(split: _Split) -> int:
    """How many rows hold nothing but numbers, missing values and periods."""
    return sum(all(map(_is_data, row)) for row in split.data)


def _is_data(cell: str) -> bool:
    return is_number(cell) or is_missing(cell) or bool(period_in(cell) or parse_part(cell))


def _are_two_columns(lines: list[str], rows: list[Line], delimiter: str) -> bool:
    """Whether lines such as 12,5 or 1 234, which are numbers as they stand, hold two columns."""
    numbers = [line for line in lines if is_number(line)]
    first_number = lines.index(numbers[0])
    header = lines[first_number - 1] if first_number else ""
    if _starts_with_time(header) or (delimiter == "," and "," in header.replace(", ", "")):
        return True
    splits_into_numbers = all(is_number(cell) or not cell for row in rows for cell in row)
    if len(numbers) > len(rows) + 1 or not splits_into_numbers:
        return False

    # The first column would hold years or row numbers.
    firsts = [int(row[0]) for row in rows if row[0].isdecimal() and len(row[0]) < 12]
    steps = {later - earlier for earlier, later in itertools.pairwise(firsts)}
    is_count = steps in ({1}, {-1})
    are_years = bool(firsts) and min(firsts) >= 1900 and max(firsts) <= 2100
    if are_years and (is_count or not header):
        return True
    if header and delimiter == ",":
        return False
    if is_count and min(firsts) in (0, 1) and len(rows) > 2:
        return True
    if delimiter == " " or len(numbers) > len(rows):
        return False
    raise GreyexpError(
        f"{quoted(numbers[0])} can be one number or two columns. ",
        remedy("Set {dataset.delimiter=none} or {dataset.delimiter=comma}."),
        kind="delimiter",
    )


def _starts_with_time(header: str) -> bool:
    first, *others = re.split("[, ]+", header)
    return bool(others) and words.is_only(first, words.TIME)
