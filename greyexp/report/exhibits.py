"""A report as data: sections of tables and figures, which each format then sets in its own way."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, TypeVar

from greyexp.models.base.evidence import Cell, Table
from greyexp.report.words import Words, joined, keyed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The page folds the appendix away. What is only a file is on no page.
Place = Literal["main", "appendix", "file"]
# Columns of one unit share their decimals. A "count" is a number that stands as it is, such as a
# setting.
Unit = Literal["", "data", "percent", "error", "ratio", "count"]
MOST_ROWS = 40  # that a table prints


class Math(str):
    """A formula as plain text, which LaTeX prints in its own notation."""

    latex: str

    @classmethod
    def of(cls, text: str, latex: str) -> "Math":
        formula = cls(text)
        formula.latex = latex
        return formula


@dataclass(frozen=True)
class ReportTable(Table):
    """`columns` and `rows` are what the CSV file holds. They are printed too, unless there is a `printed`."""

    groups: tuple[str, ...] = ()  # for each column, a heading that it shares with its neighbours
    units: tuple[Unit, ...] = ()
    stubs: int = 1  # the leading columns that name a row. A table that is too wide repeats them.
    breaks: tuple[int, ...] = ()  # the rows that begin a new block
    best: frozenset[tuple[int, int]] = frozenset()  # the row and column of each cell to mark
    notes: tuple[str, ...] = ()
    printed: "ReportTable | None" = None  # a shorter or a wider form, for reading
    place: Place = "main"
    stem: str = ""  # what its files' names begin with

    @classmethod
    def of(cls, table: Table) -> "ReportTable":
        return (
            table
            if isinstance(table, cls)
            else cls(table.name, table.title, table.columns, table.rows)
        )

    @property
    def file(self) -> str:
        return f"{self.stem}-{self.name}" if self.stem else self.name

    @property
    def header(self) -> tuple[str, ...]:
        """One heading for each column."""
        if not self.groups:
            return self.columns
        return tuple(joined(*pair) for pair in zip(self.groups, self.columns, strict=True))

    def for_its_own_file(self) -> "ReportTable":
        """Like `for_print`, but a table that scripts read as Markdown or LaTeX keeps all its rows."""
        return self.for_print() if self.printed else self

    def for_print(self) -> "ReportTable":
        """The form for reading: `printed`, or the first rows."""
        if self.printed:
            return dataclasses.replace(
                self.printed, title=self.title, place=self.place, stem=self.stem
            )
        if len(self.rows) <= MOST_ROWS:
            return self
        note = left_out(f"the first {MOST_ROWS} of {len(self.rows):,} rows")
        return dataclasses.replace(self, rows=self.rows[:MOST_ROWS], notes=(*self.notes, note))


@dataclass(frozen=True)
class Plot:
    """A figure that is yet to be drawn."""

    name: str  # of its files
    title: str
    draw: Callable[["Figure", Words], None]
    height: float  # in inches. All figures have one width.
    notes: tuple[str, ...] = ()
    place: Place = "main"
    stem: str = ""

    @property
    def file(self) -> str:
        return f"{self.stem}-{self.name}"


Exhibit = ReportTable | Plot
Kind = TypeVar("Kind", ReportTable, Plot)


@dataclass
class Section:
    title: str
    sentences: list[str] = field(default_factory=list)  # what one may conclude
    exhibits: list[Exhibit] = field(default_factory=list)
    paragraphs: list[str] = field(default_factory=list)
    anchor: str = ""

    def placed(self, place: Place) -> list[Exhibit]:
        return [exhibit for exhibit in self.exhibits if exhibit.place == place]

    @property
    def is_shown(self) -> bool:
        return bool(
            self.sentences or self.paragraphs or self.placed("main") or self.placed("appendix")
        )


@dataclass
class Report:
    title: str
    summary: str
    sections: list[Section]

    @property
    def shown_sections(self) -> list[Section]:
        return [section for section in self.sections if section.is_shown]

    @property
    def appendix(self) -> list[Exhibit]:
        """What a document prints after all its sections."""
        return [exhibit for section in self.sections for exhibit in section.placed("appendix")]

    def each(self, kind: type[Kind]) -> Iterator[Kind]:
        """All the tables, or all the plots."""
        for section in self.sections:
            yield from (exhibit for exhibit in section.exhibits if isinstance(exhibit, kind))


def table(
    name: str, title: str, columns: Sequence[str], rows: Sequence[Sequence[Cell]], **more: object
) -> ReportTable:
    """A table whose caption has the key NAME_table."""
    caption = keyed(f"{name}_table", title)
    return ReportTable(name, caption, tuple(columns), tuple(map(tuple, rows)), **more)  # type: ignore[arg-type]


def plot(
    name: str, title: str, draw: Callable[["Figure", Words], None], height: float, *notes: str
) -> Plot:
    """A figure whose caption has the key NAME_figure."""
    return Plot(name, keyed(f"{name}_figure", title), draw, height, tuple(filter(None, notes)))


def left_out(shown: str) -> str:
    """The note under a table that prints only a part of itself."""
    return f"Shown: {shown}. The CSV file and the workbook have all."
