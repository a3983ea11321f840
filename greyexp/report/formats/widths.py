"""How wide a table is, and how it is made to fit a page.

Widths are in em, the size of the type. They are estimates for a font such as Times, and err on the
wide side. A table that is too wide first wraps its words. If that is not enough it is split into
*panels*, which stand one below the other and each repeat the stubs, the columns that name a row.
"""

import functools
import itertools
import math
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace

from greyexp.report.formats.typeset import Column, Page, Text

GAP = 1.0  # between two columns
_WIDEST_STUB = 15.0
_NARROWEST_TEXT = 7.0  # a column of words is wrapped no further
_LONGEST_WORD = 11.0  # a longer word is broken
_SHORT_HEADING = 4.2  # stays on one line
_WRAPPING_STEP = 0.5
# What print adds to a number's plain text: a true minus sign, "× 10" for e, and bold type.
_EXTRA_FOR_MINUS = 0.3
_EXTRA_FOR_EXPONENT = 0.8
_BOLD_FACTOR = 1.15


@functools.lru_cache(maxsize=8192)
def width_of(text: str) -> float:
    """About how many em a text takes."""
    return sum(map(_character_width, text))


def _character_width(character: str) -> float:
    if character in "0123456789":
        return 0.51
    if character in " .,:;'il":
        return 0.31
    if character in "()[]|jtfr":
        return 0.39
    if character in "%=−+<>mwMW@&" or unicodedata.east_asian_width(character) in ("W", "F"):
        return 1.0
    if character.isupper():
        return 0.8
    return 0.56 if character.isascii() else 0.68


def cell_width(cell: Text) -> float:
    """About how many em a cell takes on one line."""
    width = width_of(cell.text)
    if cell.is_number:
        minuses, exponents = cell.text.count("-"), cell.text.count("e")
        width += _EXTRA_FOR_MINUS * minuses + _EXTRA_FOR_EXPONENT * exponents
    return width * _BOLD_FACTOR if cell.best else width


def font_scale(font: str | None) -> float:
    """By what factor an installed font is wider than these estimates. It is at least 1."""
    if not font:
        return 1.0
    from greyexp.report import fonts  # imports matplotlib

    return max(1.0, fonts.named(font).digit_width / width_of("0"))


def total_width(columns: Sequence[Column]) -> float:
    """The width of some columns of a panel, each with its gap."""
    return sum(column.width + GAP for column in columns)


def panels(page: Page, page_width: float) -> list[Page]:
    """The table in as many panels as it takes to fit, with the width of each column set."""
    stubs = [_measured(column, _WIDEST_STUB) for column in page.columns[: page.stubs]]
    blocks = _blocks(page.columns[page.stubs :])
    in_one = _wrapped([*stubs, *itertools.chain(*blocks)], page_width)
    if total_width(in_one) <= page_width:
        return [replace(page, columns=in_one)]

    stubs = _wrapped(stubs, page_width / 2)
    available = page_width - total_width(stubs)
    fitting = []
    for block in blocks:  # one that is too wide by itself is split
        single_columns = [[column] for column in _wrapped(block, available)]
        fitting += _packed(single_columns, available)
    parts = _packed(fitting, available)
    # Panels of equal size look better, unless that takes more of them.
    even_parts = _packed(fitting, available, most_blocks=math.ceil(len(fitting) / len(parts)))
    if len(even_parts) == len(parts):
        parts = even_parts
    return [replace(page, columns=stubs + part) for part in parts]


def _blocks(columns: Sequence[Column]) -> list[list[Column]]:
    """Measured columns in blocks that stay together: those under one upper heading."""
    blocks: list[list[Column]] = []
    previous_group = ""
    for column in columns:
        if not column.group or column.group != previous_group:
            blocks.append([])
        blocks[-1].append(_measured(column, math.inf))
        previous_group = column.group
    return [_widened_for_group(block) for block in blocks]


def _measured(column: Column, widest_text: float) -> Column:
    """A heading may wrap between its words, and a number never wraps."""
    heading = width_of(column.title)
    if heading > _SHORT_HEADING:
        heading = _longest_word([column.title])
    cells = max(map(cell_width, column.cells), default=0.0)
    if column.numeric:
        width = max(heading, cells)
        return replace(column, width=width, least_width=width)
    width = max(heading, min(cells, widest_text))
    wrapped = max(heading, _NARROWEST_TEXT, _longest_word(cell.text for cell in column.cells))
    return replace(column, width=width, least_width=min(width, wrapped))


def _longest_word(texts: Iterable[str]) -> float:
    widths = [width_of(word) for text in texts for word in text.split(" ")]
    return min(_LONGEST_WORD, max(widths, default=0.0))


def _widened_for_group(block: list[Column]) -> list[Column]:
    """Widen the columns until the longest word of their upper heading fits."""
    shortfall = _longest_word([block[0].group]) + GAP - total_width(block)
    extra = max(0.0, shortfall) / len(block)
    return [
        replace(column, width=column.width + extra, least_width=column.least_width + extra)
        for column in block
    ]


def _wrapped(columns: list[Column], available: float) -> list[Column]:
    """Narrow the widest columns of words until all fit, or are as narrow as can be read."""
    limit = min(available, max((column.width for column in columns), default=0.0))
    while total_width(columns) > available and limit > 0:
        limit -= _WRAPPING_STEP
        columns = [
            replace(column, width=max(column.least_width, min(column.width, limit)))
            for column in columns
        ]
    return columns


def _packed(
    blocks: list[list[Column]], available: float, most_blocks: float = math.inf
) -> list[list[Column]]:
    """Fill one panel after the other with whole blocks, and give the columns of each."""
    parts: list[list[Column]] = [[]]
    in_last = 0
    for block in blocks:
        is_full = in_last >= most_blocks or total_width(parts[-1] + block) > available
        if in_last > 0 and is_full:
            parts.append([])
            in_last = 0
        parts[-1] += block
        in_last += 1
    return parts
