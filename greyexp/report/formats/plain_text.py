"""A table as Markdown, and as text in columns."""

import re
from collections.abc import Iterable

from greyexp.report.formats.typeset import Page, Text


def markdown(page: Page) -> str:
    """The table as Markdown, with its title above it and its notes below."""
    lines = [f"**{escaped(page.title)}**", ""]
    lines.append(_markdown_row(escaped(column.heading) for column in page.columns))
    lines.append(_markdown_row("---:" if column.numeric else "---" for column in page.columns))
    lines += [_markdown_row(map(_markdown_cell, row)) for row in page.rows]
    if page.notes:
        lines += ["", escaped(" ".join(page.notes))]
    return "\n".join(lines) + "\n"


def _markdown_row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _markdown_cell(cell: Text) -> str:
    text = escaped(cell.text)
    return f"**{text}**" if cell.best else text


def escaped(text: str) -> str:
    """Markdown that prints just this text."""
    marked = re.sub(r"([\\`*_\[\]|#~$!])", r"\\\1", text)
    return marked.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def in_columns(page: Page) -> str:
    """The table as plain text, padded with spaces."""
    columns = []
    for column in page.columns:
        texts = [column.heading, *(cell.marked for cell in column.cells)]
        width = max(map(len, texts))
        pad = str.rjust if column.numeric else str.ljust
        columns.append([pad(text, width) for text in texts])
    lines = ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    return "\n".join([page.title, *lines, *page.notes])
