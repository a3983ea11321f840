"""Results as text and as HTML for a notebook, from the same paragraphs and tables."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any, Self

import pandas as pd

from greyexp.models.base.evidence import Table
from greyexp.report.exhibits import ReportTable
from greyexp.report.formats import html, plain_text
from greyexp.report.formats.typeset import Page, Style, typeset
from greyexp.report.text import plain

Block = str | Table  # a paragraph, or a table

_MOST_ROWS = 24
_DIGITS = 5


class Summary(str):
    """Text that shows itself without quotes, and as HTML in a notebook."""

    _html: str

    @classmethod
    def of(cls, title: str, blocks: Iterable[Block | None]) -> Self:
        """The title and then the blocks. Those that are None or empty are left out."""
        shown = [block for block in blocks if block and (isinstance(block, str) or block.rows)]
        summary = cls("\n\n".join([plain(title), *map(_as_text, shown)]))
        body = "".join(map(_as_html, shown))
        summary._html = f"<div><p><b>{html.escaped(title)}</b></p>{body}</div>"
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def params_table(params: Mapping[str, Any], title: str = "Parameters") -> Table:
    """A row for each parameter. Values that are no numbers become text."""
    rows = tuple(
        (name, value if isinstance(value, int | float) else str(value))
        for name, value in params.items()
    )
    return Table("params", title, ("parameter", "value"), rows)


def notes(messages: Iterable[str], label: str = "Note") -> list[str]:
    """A labelled paragraph for each distinct message."""
    return [f"{label}: {message}" for message in dict.fromkeys(messages)]


def table_of(title: str, frame: pd.DataFrame) -> Table:
    """A DataFrame as a table to show, without its index."""
    rows = tuple(frame.itertuples(index=False, name=None))
    return Table("", title, tuple(frame.columns), rows)


def frame_of(table: Table) -> pd.DataFrame:
    """A table as a DataFrame, with the columns and the plain values of its CSV file."""
    # A cell may be of a subclass of str, which pandas would keep.
    rows = [[str(cell) if isinstance(cell, str) else cell for cell in row] for row in table.rows]
    return pd.DataFrame(rows, columns=list(map(str, ReportTable.of(table).header)))


def without_blanks(column: pd.Series) -> pd.Series:
    """A column whose empty cells are NaN, so that one of numbers has their type."""
    cells = [math.nan if cell == "" else cell for cell in column]
    return pd.Series(cells, index=column.index, name=column.name)


def _page(table: Table) -> Page:
    page = typeset(table, Style(digits=_DIGITS, aligned=False), _MOST_ROWS)
    if len(table.rows) <= _MOST_ROWS:
        return page
    title = f"{page.title} (the first {_MOST_ROWS} of {len(table.rows):,} rows)"
    return dataclasses.replace(page, title=title)


def _as_text(block: Block) -> str:
    return plain(block) if isinstance(block, str) else plain_text.in_columns(_page(block))


def _as_html(block: Block) -> str:
    if isinstance(block, str):
        return f"<p>{html.escaped(block)}</p>"
    page = _page(block)
    notes = f"<p>{html.escaped(' '.join(page.notes))}</p>" if page.notes else ""
    return f"<p><b>{html.escaped(page.title)}</b></p>{html.table(page)}{notes}"
