"""A table as the texts that are printed: words in the user's language, and numbers with aligned decimals."""

import functools
import itertools
import math
import statistics
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from greyexp.models.base.evidence import Cell, Table
from greyexp.report.exhibits import Math, ReportTable, Unit
from greyexp.report.text import plain, show

_USUAL_DIGITS, _DATA_DIGITS = 4, 5
_DECIMALS = {"percent": 2, "ratio": 4}
_SMALLEST, _LARGEST = 1e-5, 1e12  # numbers beyond these get an exponent
GAP = 1.0  # between two columns. All widths are in em, and err on the wide side.
_WIDEST_STUB, _NARROWEST_TEXT, _LONGEST_WORD = 15.0, 7.0, 11.0
_SHORT_HEADING = 4.2  # stays on one line


@dataclass(frozen=True)
class Style:
    """Without `aligned`, each number has `digits` significant digits, as on the screen."""

    words: Callable[[str], str] = str
    digits: int | None = None
    aligned: bool = True


class Text(NamedTuple):
    """One cell."""

    text: str
    best: bool = False
    is_number: bool = False
    latex: str | None = None  # where it is a formula

    @property
    def width(self) -> float:
        """A minus sign and a power of ten take more room in print than as plain text."""
        signs = 0.3 * self.text.count("-") + 0.8 * self.text.count("e") if self.is_number else 0
        return (width_of(self.text) + signs) * (1.15 if self.best else 1)

    @property
    def marked(self) -> str:
        """For a format without bold type."""
        return f"*{self.text}" if self.best else self.text


@dataclass(frozen=True)
class Column:
    group: str
    title: str
    cells: list[Text]
    numeric: bool
    decimals: int | None = None
    # `Page.panels` sets these: its width, and the least to which its words may be wrapped.
    width: float = 0.0
    least: float = 0.0

    @property
    def heading(self) -> str:
        return f"{self.group} {self.title}".strip()


@dataclass(frozen=True)
class Page:
    """A table that is ready to be set in any format."""

    title: str
    columns: list[Column]
    stubs: int = 1
    breaks: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def rows(self) -> list[tuple[Text, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))

    @property
    def spans(self) -> list[tuple[str, int]]:
        """Each upper heading with the number of its columns; none if the table has one row of headings."""
        groups = [column.group for column in self.columns]
        return (
            [(group, len(list(alike))) for group, alike in itertools.groupby(groups)]
            if any(groups)
            else []
        )

    def panels(self, room: float) -> list["Page"]:
        """The table in as many parts as it takes to fit, each with the stubs and with its columns' widths."""
        stubs = [_measured(column, _WIDEST_STUB) for column in self.columns[: self.stubs]]
        blocks = [_under_heading(block) for block in self._blocks()]
        # Words wrap before a table is split.
        squeezed = _narrowed([*stubs, *itertools.chain(*blocks)], room)
        if _total(squeezed) <= room:
            return [replace(self, columns=squeezed)]
        stubs = _narrowed(stubs, room / 2)
        room -= _total(stubs)
        blocks = [
            part
            for block in blocks
            for part in _packed([[each] for each in _narrowed(block, room)], room)
        ]
        parts = _packed(blocks, room)
        even = _packed(blocks, room, math.ceil(len(blocks) / len(parts)))
        return [
            replace(self, columns=stubs + part)
            for part in (even if len(even) == len(parts) else parts)
        ]

    def _blocks(self) -> list[list[Column]]:
        """The columns after the stubs. Those under one heading stay together."""
        blocks: list[list[Column]] = []
        for column in self.columns[self.stubs :]:
            if not (blocks and column.group and column.group == blocks[-1][0].group):
                blocks.append([])
            blocks[-1].append(_measured(column, math.inf))
        return blocks


def typeset(table: Table, style: Style, most: int | None = None) -> Page:
    """The table's first `most` rows, or all."""
    whole = ReportTable.of(table)
    rows, count = whole.rows[:most], len(whole.columns)
    units: Sequence[Unit] = whole.units or [""] * count
    values = [[row[position] for row in rows] for position in range(count)]
    columns = []
    for position, (cells, unit) in enumerate(zip(values, units, strict=True)):
        alike = (
            [
                cell
                for other, its in zip(values, units, strict=True)
                if its == unit
                for cell in other
            ]
            if unit
            else cells
        )
        decimals = (
            _decimals(alike, unit, style.digits) if style.aligned and unit != "count" else None
        )
        texts = [
            _text(cell, decimals, style)._replace(best=(row, position) in whole.best)
            for row, cell in enumerate(cells)
        ]
        # Years are numbers, but they name their rows as the words beside them do.
        numeric = any(text.is_number for text in texts) and not (
            position < whole.stubs and any(isinstance(cell, str) and cell for cell in cells)
        )
        group = plain(style.words(whole.groups[position])) if whole.groups else ""
        columns.append(
            Column(group, plain(style.words(whole.columns[position])), texts, numeric, decimals)
        )
    notes = tuple(plain(style.words(note)) for note in whole.notes)
    return Page(plain(style.words(whole.title)), columns, whole.stubs, whole.breaks, notes)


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
    if character in "%=−+<>mwMW@&" or unicodedata.east_asian_width(character) in "WF":
        return 1.0
    return 0.8 if character.isupper() else 0.56 if character.isascii() else 0.68


def _text(cell: Cell, decimals: int | None, style: Style) -> Text:
    if isinstance(cell, Math):
        return Text(plain(cell), latex=cell.latex)
    if isinstance(cell, str):
        return Text(plain(style.words(cell)))
    digits = style.digits or _USUAL_DIGITS
    if decimals is None or not isinstance(cell, float) or not math.isfinite(cell):
        return Text(show(cell, digits), is_number=cell is not None)
    # One exploding forecast must not widen a whole column.
    if abs(cell) >= min(_LARGEST, 10.0 ** (max(digits, _DATA_DIGITS) + 7 - decimals)):
        return Text(f"{cell:.{min(digits, 3) - 1}e}", is_number=True)
    return Text(f"{round(cell, decimals) + 0.0:.{decimals}f}", is_number=True)


def _decimals(cells: Sequence[Cell], unit: Unit, digits: int | None) -> int | None:
    """As many as give the column's typical number its digits. None if that number needs an exponent."""
    sizes = [
        abs(cell)
        for cell in cells
        if isinstance(cell, float) and math.isfinite(cell) and abs(cell) > 1e-13
    ]
    typical = statistics.median_low(sizes) if sizes else 1.0
    if not _SMALLEST <= typical < _LARGEST:
        return None

    def needed(size: float, significant: int) -> int:
        return max(0, significant - 1 - math.floor(math.log10(size)))

    if digits:
        return needed(typical, digits)
    if unit in _DECIMALS:
        return max(_DECIMALS[unit], needed(typical, 2))
    decimals = needed(typical, _DATA_DIGITS if unit == "data" else _USUAL_DIGITS)
    if unit == "data" or any(isinstance(cell, float) and cell < 0 for cell in cells):
        return decimals
    # The least error is the best, and must not be rounded away.
    return max(decimals, min(decimals + 2, needed(min(sizes, default=1.0), 2)))


def _measured(column: Column, widest: float) -> Column:
    """A heading may wrap between its words, and a number never wraps."""
    cells = max((cell.width for cell in column.cells), default=0.0)
    heading = width_of(column.title)
    heading = heading if heading <= _SHORT_HEADING else _longest_word([column.title])
    width = max(heading, cells if column.numeric else min(cells, widest))
    unbroken = max(heading, _NARROWEST_TEXT, _longest_word(cell.text for cell in column.cells))
    return replace(column, width=width, least=width if column.numeric else min(width, unbroken))


def _longest_word(texts: Iterable[str]) -> float:
    """A word that is longer than any usual one is broken."""
    return min(
        _LONGEST_WORD,
        max((width_of(word) for text in texts for word in text.split(" ")), default=0.0),
    )


def _under_heading(block: list[Column]) -> list[Column]:
    """Widen the columns until the longest word of their shared heading fits."""
    extra = max(0.0, _longest_word([block[0].group]) + GAP - _total(block)) / len(block)
    return [
        replace(column, width=column.width + extra, least=column.least + extra) for column in block
    ]


def _narrowed(columns: list[Column], room: float) -> list[Column]:
    """Wrap the widest columns of words until all fit, or until they are as narrow as can be read."""
    limit = min(room, max((column.width for column in columns), default=0.0))
    while _total(columns) > room and limit > 0:
        limit -= 0.5
        columns = [replace(each, width=max(each.least, min(each.width, limit))) for each in columns]
    return columns


def _packed(blocks: list[list[Column]], room: float, most: float = math.inf) -> list[list[Column]]:
    parts: list[list[Column]] = [[]]
    count = 0
    for block in blocks:
        if count and (count >= most or _total(parts[-1] + block) > room):
            parts.append([])
            count = 0
        parts[-1] += block
        count += 1
    return parts


def _total(columns: Sequence[Column]) -> float:
    return sum(column.width + GAP for column in columns)
