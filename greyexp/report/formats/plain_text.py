"""A table as Markdown, and as text in columns."""

import re
from collections.abc import Iterable

from greyexp.report.formats.typeset import Page, Text


def markdown(page: Page) -> str:
    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |\n"

    def cell(text: Text) -> str:
        return f"**{escaped(text.text)}**" if text.best else escaped(text.text)

    header = line(escaped(column.heading) for column in page.columns)
    rule = line("---:" if column.numeric else "---" for column in page.columns)
    rows = "".join(line(map(cell, row)) for row in page.rows)
    notes = f"\n{escaped(' '.join(page.notes))}\n" if page.notes else ""
    return f"**{escaped(page.title)}**\n\n{header}{rule}{rows}{notes}"


def in_columns(page: Page) -> str:
    columns = []
    for column in page.columns:
        texts = [column.heading, *(cell.marked for cell in column.cells)]
        align, width = str.rjust if column.numeric else str.ljust, max(map(len, texts))
        columns.append([align(text, width) for text in texts])
    return "\n".join(
        [page.title, *("  ".join(row).rstrip() for row in zip(*columns, strict=True)), *page.notes]
    )


def escaped(text: str) -> str:
    marked = re.sub(r"([\\`*_\[\]|#~$!])", r"\\\1", text)
    return marked.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
