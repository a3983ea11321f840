"""report.xlsx: a sheet for each table, whole and in full precision."""

import io
import math
from collections.abc import Iterable
from typing import Any

from greyexp.report.exhibits import MOST_ROWS, ReportTable
from greyexp.report.formats.typeset import Style, typeset, width_of
from greyexp.report.text import plain

_LONGEST_NAME, _MOST_COLUMNS, _LONGEST_TEXT = 31, 16_384, 32_767  # Excel's limits
_WIDEST = 70  # characters of a column


def workbook(tables: Iterable[ReportTable], style: Style) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        formats: dict[tuple[Any, ...], Any] = {}

        def format_of(**properties: Any) -> Any:
            key = tuple(properties.items())
            if key not in formats:
                formats[key] = book.add_format(properties)
            return formats[key]

        for table in tables:
            _fill(book.add_worksheet(_sheet_name(table)), table, style, format_of)
    return buffer.getvalue()


def _sheet_name(table: ReportTable) -> str:
    """The file's name. The board's number and the kind are enough to tell sheets apart."""
    if len(table.file) <= _LONGEST_NAME:
        return table.file
    return f"{table.stem[: _LONGEST_NAME - 1 - len(table.name)].rstrip('-')}-{table.name}"


def _fill(sheet: Any, table: ReportTable, style: Style, format_of: Any) -> None:
    """The headings are in the first row, as programs expect. Text is written as text, never as a formula."""
    page = typeset(table, style, MOST_ROWS)
    for position, column in enumerate(page.columns[:_MOST_COLUMNS]):
        side = {"align": "right"} if column.numeric else {"align": "left", "indent": 1}
        sheet.write_string(
            0, position, column.heading, format_of(bold=True, top=1, bottom=1, **side)
        )
        widest = max(map(width_of, [column.heading, *(cell.text for cell in column.cells)]))
        sheet.set_column(position, position, min(_WIDEST, 2.1 * widest + 3))
        decimals = "General" if column.decimals is None else f"{0:.{column.decimals}f}"
        for number, row in enumerate(table.rows):
            cell, bold = row[position], (number, position) in table.best
            if isinstance(cell, str) and cell:
                sheet.write_string(
                    number + 1,
                    position,
                    plain(style.words(cell))[:_LONGEST_TEXT],
                    format_of(**side),
                )
            elif isinstance(cell, int | float) and math.isfinite(cell):
                shown = decimals if isinstance(cell, float) else "0"
                sheet.write_number(
                    number + 1, position, cell, format_of(num_format=shown, bold=bold, **side)
                )
    for number, text in enumerate([page.title, *page.notes], len(table.rows) + 2):
        sheet.write_string(number, 0, text, format_of(italic=True))
    sheet.freeze_panes(1, min(table.stubs, len(page.columns) - 1))
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
