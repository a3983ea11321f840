"""A report as data: sections of exhibits, which are tables and figures. `formats/` renders them."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeVar

from greyexp.models.base.evidence import Cell, Table
from greyexp.report.words import Words, joined, keyed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Where an exhibit stands: in its section, in the appendix, or only in a file of its own.
Place = Literal["main", "appendix", "file"]
# What a column's numbers measure. A table's columns of one unit get the same decimals, and a
# column without a unit gets its own. A "count", such as a setting, gets no fixed decimals.
Unit = Literal["", "data", "percent", "error", "ratio", "count"]
MOST_ROWS = 40  # that a table prints


class Math(str):
    """A cell that holds a formula: as plain text, and in `latex` as LaTeX."""

    latex: str

    @classmethod
    def of(cls, text: str, latex: str) -> "Math":
        """The formula with these two spellings."""
        formula = cls(text)
        formula.latex = latex
        return formula


class Heading(NamedTuple):
    """A column of a table, as `table` takes it."""

    title: str
    unit: Unit = ""
    group: str = ""  # an upper heading that it shares with its neighbours, such as a model's name


@dataclass(frozen=True)
class ReportTable(Table):
    """A table of the report. Make one with `table`.

    `columns` and `rows` are what its CSV file and its sheet hold. They are printed too, unless it
    has a `printed` form.
    """

    groups: tuple[str, ...] = ()  # each column's upper heading
    units: tuple[Unit, ...] = ()  # each column's unit
    stubs: int = 1  # how many leading columns name the row. A table that is split repeats them.
    breaks: tuple[int, ...] = ()  # the rows that begin a new block
    best: frozenset[tuple[int, int]] = frozenset()  # the row and column of each cell to mark
    notes: tuple[str, ...] = ()
    printed: "ReportTable | None" = None  # a shorter or a wider form, for reading
    # The outline sets these two.
    place: Place = "main"
    stem: str = ""  # what its files' names begin with

    @classmethod
    def of(cls, table: Table) -> "ReportTable":
        """Any table as one of the report."""
        if isinstance(table, cls):
            return table
        return cls(table.name, table.title, table.columns, table.rows)

    @property
    def file(self) -> str:
        """The name of its files, without their ending."""
        return f"{self.stem}-{self.name}" if self.stem else self.name

    @property
    def header(self) -> tuple[str, ...]:
        """The headings in one row: each column's group, and then its title."""
        if not self.groups:
            return self.columns
        return tuple(
            joined(group, title) for group, title in zip(self.groups, self.columns, strict=True)
        )

    def for_print(self) -> "ReportTable":
        """The form that the report prints: `printed`, or else the first rows."""
        if self.printed:
            return dataclasses.replace(
                self.printed, title=self.title, place=self.place, stem=self.stem
            )
        if len(self.rows) <= MOST_ROWS:
            return self
        note = left_out(f"the first {MOST_ROWS} of {len(self.rows):,} rows")
        return dataclasses.replace(self, rows=self.rows[:MOST_ROWS], notes=(*self.notes, note))

    def for_its_own_file(self) -> "ReportTable":
        """The form for its Markdown and LaTeX files: `printed`, or else all the rows."""
        return self.for_print() if self.printed else self


@dataclass(frozen=True)
class Plot:
    """A figure that is yet to be drawn. Make one with `plot`."""

    name: str
    title: str
    draw: Callable[["Figure", Words], None]
    height: float  # in inches. All figures have the same width.
    notes: tuple[str, ...] = ()
    # The outline sets these two.
    place: Place = "main"
    stem: str = ""  # what its files' names begin with

    @property
    def file(self) -> str:
        """The name of its files, without their ending."""
        return f"{self.stem}-{self.name}"


Exhibit = ReportTable | Plot
Kind = TypeVar("Kind", ReportTable, Plot)


@dataclass
class Section:
    """A heading with its text, tables and figures."""

    title: str
    sentences: list[str] = field(default_factory=list)  # conclusions, which the screen shows too
    exhibits: list[Exhibit] = field(default_factory=list)
    paragraphs: list[str] = field(default_factory=list)  # other text
    anchor: str = ""  # its id on the HTML page

    def placed(self, place: Place) -> list[Exhibit]:
        """The exhibits that stand in this place."""
        return [exhibit for exhibit in self.exhibits if exhibit.place == place]

    @property
    def is_shown(self) -> bool:
        """Whether it has more than files."""
        has_text = bool(self.sentences or self.paragraphs)
        return has_text or any(exhibit.place != "file" for exhibit in self.exhibits)


@dataclass
class Report:
    """All that a report says, in no format yet."""

    title: str
    summary: str
    sections: list[Section]

    @property
    def shown_sections(self) -> list[Section]:
        """The sections that a document prints."""
        return [section for section in self.sections if section.is_shown]

    @property
    def appendix(self) -> list[Exhibit]:
        """What a document prints after all its sections."""
        return [exhibit for section in self.sections for exhibit in section.placed("appendix")]

    def each(self, kind: type[Kind]) -> Iterator[Kind]:
        """All the tables, or all the plots."""
        for section in self.sections:
            for exhibit in section.exhibits:
                if isinstance(exhibit, kind):
                    yield exhibit


def table(
    name: str,
    title: str,
    columns: Sequence[str | Heading],
    rows: Iterable[Sequence[Cell]],
    *,
    stubs: int = 1,
    breaks: Iterable[int] = (),
    best: Iterable[tuple[int, int]] = (),
    notes: Iterable[str] = (),
    printed: ReportTable | None = None,
) -> ReportTable:
    """Make a table of the report.

    `name` ends the names of its files, and `report.labels.NAME_table` replaces its `title`. A
    column is a title, or a `Heading` with a unit or a group. A missing number is None or NaN, and
    a blank cell is "". `ReportTable` explains the other arguments.
    """
    headings = [column if isinstance(column, Heading) else Heading(column) for column in columns]
    groups = tuple(heading.group for heading in headings)
    return ReportTable(
        name,
        keyed(f"{name}_table", title),
        tuple(heading.title for heading in headings),
        tuple(tuple(row) for row in rows),
        groups=groups if any(groups) else (),
        units=tuple(heading.unit for heading in headings),
        stubs=stubs,
        breaks=tuple(breaks),
        best=frozenset(best),
        notes=tuple(notes),
        printed=printed,
    )


def plot(
    name: str,
    title: str,
    draw: Callable[["Figure", Words], None],
    height: float,
    notes: Iterable[str] = (),
) -> Plot:
    """Make a figure of the report.

    `name` ends the names of its files, and `report.labels.NAME_figure` replaces its `title`.
    `draw` fills an empty figure of `height` inches, and passes each text through the `Words`.
    """
    return Plot(name, keyed(f"{name}_figure", title), draw, height, tuple(notes))


def left_out(shown: str) -> str:
    """The note under a table that prints only a part of itself."""
    return f"Shown: {shown}. The CSV file and the workbook have all."
