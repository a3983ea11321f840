"""A table as the texts that are printed: the user's words, and numbers with aligned decimals."""

import itertools
import math
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from greyexp.models.base.evidence import Cell, Table
from greyexp.report.exhibits import Math, ReportTable, Unit
from greyexp.report.text import LARGEST_WITHOUT_EXPONENT, plain, show
from greyexp.report.words import Translate

_USUAL_DIGITS = 4
_DATA_DIGITS = 5
_FEWEST_DIGITS = 2  # that even a small number keeps
_MOST_EXTRA_DECIMALS = 2  # for the sake of a column's smallest number
_MOST_EXTRA_DIGITS = 7  # a number that needs still more than its column's gets an exponent
_DIGITS_BEFORE_EXPONENT = 3
_USUAL_DECIMALS = {"percent": 2, "ratio": 4}
_SMALLEST_WITHOUT_EXPONENT = 1e-5
_ROUNDING_ERROR = 1e-13  # a smaller number counts as zero

_POWER = re.compile(
    r"""exp\( (?P<of_e> (?: [^()] | \([^()]*\) )* ) \)  # exp(…), with one more level of brackets
      | \^\( (?P<bracketed> [^()]* ) \)
      | \^ (?P<bare> -?[\w.]+ (?:e[+-]\d+)? )""",
    re.VERBOSE,
)
_MINUS = re.compile(r"(?<![a-z]{2})-")  # after two letters it is a hyphen


@dataclass(frozen=True)
class Style:
    """How tables are printed."""

    words: Translate = str
    digits: int | None = None  # significant ones. By default they suit each column's unit.
    # Whether a column's numbers share their decimals. If not, each has `digits` digits.
    aligned: bool = True


class Text(NamedTuple):
    """One cell, as it is printed."""

    text: str
    best: bool = False  # whether it is marked
    is_number: bool = False
    latex: str | None = None  # if it is a formula

    @property
    def marked(self) -> str:
        """The text for a format without bold type."""
        return f"*{self.text}" if self.best else self.text


@dataclass(frozen=True)
class Column:
    """One column, as it is printed."""

    group: str  # its upper heading, or ""
    title: str
    cells: list[Text]
    numeric: bool  # whether it is aligned right
    decimals: int | None = None  # if its numbers share them
    # `widths.panels` sets these, in em.
    width: float = 0.0
    least_width: float = 0.0  # to which its words may be wrapped

    @property
    def heading(self) -> str:
        """Its group and its title, for a format with one row of headings."""
        return f"{self.group} {self.title}".strip()


class Span(NamedTuple):
    """An upper heading, over the columns from `first` up to `stop`."""

    group: str
    first: int
    stop: int

    @property
    def size(self) -> int:
        """The number of its columns."""
        return self.stop - self.first


@dataclass(frozen=True)
class Page:
    """A table that is ready to be printed in any format. `ReportTable` explains its fields."""

    title: str
    columns: list[Column]
    stubs: int = 1
    breaks: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def rows(self) -> list[tuple[Text, ...]]:
        """The cells, row by row."""
        return list(zip(*(column.cells for column in self.columns), strict=True))

    @property
    def spans(self) -> list[Span]:
        """The upper row of headings; nothing if no column has a group."""
        groups = [column.group for column in self.columns]
        if not any(groups):
            return []
        spans = []
        first = 0
        for group, alike in itertools.groupby(groups):
            stop = first + len(list(alike))
            spans.append(Span(group, first, stop))
            first = stop
        return spans


def typeset(table: Table, style: Style, most: int | None = None) -> Page:
    """The table as texts: its first `most` rows, or all."""
    whole = ReportTable.of(table)
    rows = whole.rows[:most]
    by_column = [[row[position] for row in rows] for position in range(len(whole.columns))]
    decimals = _decimals_of_each(by_column, whole.units, style)
    columns = [
        _column(whole, position, cells, decimals[position], style)
        for position, cells in enumerate(by_column)
    ]
    notes = tuple(plain(style.words(note)) for note in whole.notes)
    return Page(plain(style.words(whole.title)), columns, whole.stubs, whole.breaks, notes)


def _column(
    table: ReportTable, position: int, cells: Sequence[Cell], decimals: int | None, style: Style
) -> Column:
    texts = [
        _text(cell, decimals, style, best=(row, position) in table.best)
        for row, cell in enumerate(cells)
    ]
    has_numbers = any(text.is_number for text in texts)
    has_words = any(isinstance(cell, str) and cell != "" for cell in cells)
    # Years are numbers, but among words such as "MAPE %" they only name their rows.
    numeric = has_numbers and not (has_words and position < table.stubs)
    group = plain(style.words(table.groups[position])) if table.groups else ""
    title = plain(style.words(table.columns[position]))
    return Column(group, title, texts, numeric, decimals)


def _text(cell: Cell, decimals: int | None, style: Style, best: bool) -> Text:
    if isinstance(cell, Math):
        return Text(plain(cell), best, latex=cell.latex)
    if isinstance(cell, str):
        return Text(plain(style.words(cell)), best)
    digits = style.digits or _USUAL_DIGITS
    if decimals is None or not isinstance(cell, float) or not math.isfinite(cell):
        return Text(show(cell, digits), best, is_number=cell is not None)
    return Text(_with_decimals(cell, decimals, digits), best, is_number=True)


def _with_decimals(number: float, decimals: int, digits: int) -> str:
    # One exploding forecast must not widen a whole column.
    most_whole_digits = max(digits, _DATA_DIGITS) + _MOST_EXTRA_DIGITS - decimals
    if abs(number) >= min(LARGEST_WITHOUT_EXPONENT, 10.0**most_whole_digits):
        return f"{number:.{min(digits, _DIGITS_BEFORE_EXPONENT) - 1}e}"
    rounded = round(number, decimals) + 0.0  # the sum turns -0.0 into 0.0
    return f"{rounded:.{decimals}f}"


def _decimals_of_each(
    columns: Sequence[Sequence[Cell]], units: Sequence[Unit], style: Style
) -> list[int | None]:
    """Columns of one unit share their decimals, and a column without a unit has its own."""
    if not style.aligned:
        return [None for _ in columns]
    if not units:
        return [_decimals(cells, "", style.digits) for cells in columns]
    pooled: dict[Unit, list[Cell]] = {}
    for cells, unit in zip(columns, units, strict=True):
        pooled.setdefault(unit, []).extend(cells)
    shared = {unit: _decimals(cells, unit, style.digits) for unit, cells in pooled.items() if unit}
    return [
        shared[unit] if unit else _decimals(cells, "", style.digits)
        for cells, unit in zip(columns, units, strict=True)
    ]


def _decimals(cells: Sequence[Cell], unit: Unit, digits: int | None) -> int | None:
    """As many as give the typical number its digits; None if that number needs an exponent."""
    if unit == "count":
        return None
    numbers = [cell for cell in cells if isinstance(cell, float)]
    sizes = [abs(number) for number in numbers if _ROUNDING_ERROR < abs(number) < math.inf]
    typical = statistics.median_low(sizes) if sizes else 1.0
    if not _SMALLEST_WITHOUT_EXPONENT <= typical < LARGEST_WITHOUT_EXPONENT:
        return None
    if digits:
        return _decimals_for(typical, digits)
    if unit in _USUAL_DECIMALS:
        return max(_USUAL_DECIMALS[unit], _decimals_for(typical, _FEWEST_DIGITS))
    if unit == "data":
        return _decimals_for(typical, _DATA_DIGITS)
    decimals = _decimals_for(typical, _USUAL_DIGITS)
    if any(number < 0 for number in numbers):
        return decimals
    # These may be errors. The least is the best, and must not be rounded away.
    for_the_least = _decimals_for(min(sizes, default=1.0), _FEWEST_DIGITS)
    return max(decimals, min(decimals + _MOST_EXTRA_DECIMALS, for_the_least))


def _decimals_for(size: float, digits: int) -> int:
    """The decimals that give a number of this size so many significant digits."""
    return max(0, digits - 1 - math.floor(math.log10(size)))


def formula_pieces(formula: str) -> list[tuple[str, bool]]:
    """A formula's plain text for HTML and Word: each piece, and whether it is an exponent.

    >>> formula_pieces("2 exp(-0.1 k) + k^2")
    [('2 e', False), ('−0.1 k', True), (' + k', False), ('2', True)]
    """
    pieces = []
    start = 0
    for power in _POWER.finditer(formula):
        before = formula[start : power.start()]
        if power["of_e"] is not None:
            before += "e"
        exponent = power["of_e"] or power["bracketed"] or power["bare"] or ""
        pieces += [(before, False), (exponent, True)]
        start = power.end()
    pieces.append((formula[start:], False))
    return [(_with_symbols(text), is_exponent) for text, is_exponent in pieces if text]


def _with_symbols(text: str) -> str:
    return _MINUS.sub("−", text).replace(" pi ", "π").replace("d2X/dt2", "d²X/dt²")
