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

Block = str | Table
_MOST_ROWS = 24


class Summary(str):
    """Text that shows itself without quotes, and as HTML in a notebook."""

    _html: str

    @classmethod
    def of(cls, title: str, blocks: Iterable[Block | None]) -> Self:
        shown = [block for block in blocks if block and (isinstance(block, str) or block.rows)]
        summary = cls("\n\n".join([plain(title), *map(_as_text, shown)]))
        summary._html = (
            f"<div><p><b>{html.escaped(title)}</b></p>{''.join(map(_as_html, shown))}</div>"
        )
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def params_table(params: Mapping[str, Any], title: str = "Parameters") -> Table:
    rows = tuple(
        (name, value if isinstance(value, int | float) else str(value))
        for name, value in params.items()
    )
    return Table("params", title, ("parameter", "value"), rows)


def notes(messages: Iterable[str], label: str = "Note") -> list[str]:
    return [f"{label}: {message}" for message in dict.fromkeys(messages)]


def table_of(title: str, frame: pd.DataFrame) -> Table:
    return Table("", title, tuple(frame.columns), tuple(frame.itertuples(index=False, name=None)))


def frame_of(table: Table) -> pd.DataFrame:
    """With the columns and the plain values of the table's CSV file."""
    rows = [[str(cell) if isinstance(cell, str) else cell for cell in row] for row in table.rows]
    return pd.DataFrame(rows, columns=list(map(str, ReportTable.of(table).header)))


def without_blanks(column: pd.Series) -> pd.Series:
    """A column whose empty cells are NaN, so that one of numbers has their type."""
    return pd.Series(
        [math.nan if cell == "" else cell for cell in column], column.index, name=column.name
    )


def _page(table: Table) -> Page:
    page = typeset(table, Style(digits=5, aligned=False), _MOST_ROWS)
    cut = (
        f" (the first {_MOST_ROWS} of {len(table.rows):,} rows)"
        if len(table.rows) > _MOST_ROWS
        else ""
    )
    return dataclasses.replace(page, title=page.title + cut)


def _as_text(block: Block) -> str:
    return plain(block) if isinstance(block, str) else plain_text.in_columns(_page(block))


def _as_html(block: Block) -> str:
    if isinstance(block, str):
        return f"<p>{html.escaped(block)}</p>"
    page = _page(block)
    notes = f"<p>{html.escaped(' '.join(page.notes))}</p>" if page.notes else ""
    return f"<p><b>{html.escaped(page.title)}</b></p>{html.table(page)}{notes}"
