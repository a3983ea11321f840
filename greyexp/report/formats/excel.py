"""report.xlsx: a sheet for each table, whole and in full precision."""

import functools
import io
import math
from collections.abc import Callable, Iterable
from typing import Any

from greyexp.report.exhibits import MOST_ROWS, ReportTable
from greyexp.report.formats.typeset import Column, Style, typeset
from greyexp.report.formats.widths import width_of
from greyexp.report.text import plain

# Excel's limits.
_LONGEST_NAME = 31
_MOST_COLUMNS = 16_384
_LONGEST_TEXT = 32_767
# Excel measures a column in digits.
_DIGITS_PER_EM = 2.1
_PADDING = 3
_WIDEST = 70


def workbook(tables: Iterable[ReportTable], style: Style) -> bytes:
    """The content of report.xlsx."""
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:

        @functools.cache
        def cell_format(**properties: Any) -> Any:
            return book.add_format(properties)

        for table in tables:
            _fill(book.add_worksheet(_sheet_name(table)), table, style, cell_format)
    return buffer.getvalue()


def _sheet_name(table: ReportTable) -> str:
    """The name of its files. If that is too long, the data set's name in it is cut."""
    if len(table.file) <= _LONGEST_NAME:
        return table.file
    ending = f"-{table.name}"
    return table.stem[: _LONGEST_NAME - len(ending)].rstrip("-") + ending


def _fill(sheet: Any, table: ReportTable, style: Style, cell_format: Callable[..., Any]) -> None:
    """The headings are in the first row, as programs expect, and the title is below the table."""
    page = typeset(table, style, MOST_ROWS)  # the first rows settle the widths and the decimals
    for position, column in enumerate(page.columns[:_MOST_COLUMNS]):
        side = {"align": "right"} if column.numeric else {"align": "left", "indent": 1}
        heading_format = cell_format(bold=True, top=1, bottom=1, **side)
        sheet.write_string(0, position, column.heading, heading_format)
        sheet.set_column(position, position, _width(column))
        # Excel's format for two decimals is "0.00".
        float_format = "General" if column.decimals is None else f"{0:.{column.decimals}f}"
        for number, row in enumerate(table.rows):
            cell = row[position]
            if isinstance(cell, str) and cell:
                # `write_string` keeps a text such as "=1+1" from becoming a formula.
                text = plain(style.words(cell))[:_LONGEST_TEXT]
                sheet.write_string(number + 1, position, text, cell_format(**side))
            elif isinstance(cell, int | float) and math.isfinite(cell):
                number_format = cell_format(
                    num_format=float_format if isinstance(cell, float) else "0",
                    bold=(number, position) in table.best,
                    **side,
                )
                sheet.write_number(number + 1, position, cell, number_format)
    below = len(table.rows) + 2  # after the headings, the rows and an empty row
    for number, text in enumerate([page.title, *page.notes], below):
        sheet.write_string(number, 0, text, cell_format(italic=True))
    sheet.freeze_panes(1, min(table.stubs, len(page.columns) - 1))
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)  # one page wide, and as long as it takes


def _width(column: Column) -> float:
    texts = [column.heading, *(cell.text for cell in column.cells)]
    return min(_WIDEST, _DIGITS_PER_EM * max(map(width_of, texts)) + _PADDING)
