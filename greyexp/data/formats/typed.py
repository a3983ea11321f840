"""Reads files whose cells have types: xlsx, xls, ods and Parquet."""

import contextlib
import datetime
import decimal
import functools
import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import Any

from greyexp.data import words
from greyexp.data.cells import Stored, column_index
from greyexp.data.observations import quoted
from greyexp.data.table import Table, check_bytes, check_size
from greyexp.errors import GreyexpError, suggest

# The tag of an xlsx cell that is not empty, with its column and row: <c r="B7">.
_FILLED_CELL = re.compile(
    rb"<(?:\w+:)?c\s(?:[^<>]*?\s)?r=[\"']([A-Za-z]{1,7})(\d{1,10})[\"'][^<>]*(?<!/)>"
)
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*)?/?>")
_REPEATS = re.compile(rb"number-(?:rows|columns)-repeated=[\"'](\d{1,18})")


def workbook(content: bytes, wanted: str | None) -> tuple[list[str], Callable[[str], Table]]:
    """The names of the wanted sheet, or else of all visible ones, and a function to read one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _library_errors("a workbook"):
        if content.startswith(b"PK"):
            _check_archive(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        found = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted:
        names = [_sheet_named(wanted, [sheet.name for sheet in found])]
    else:
        names = [sheet.name for sheet in found if sheet.visible == SheetVisibleEnum.Visible]
    return names, functools.partial(_sheet, book)


def _sheet(book: Any, name: str) -> Table:
    with _library_errors("a workbook"):
        sheet = book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        check_size(last_row + 1, last_column + 1)
        rows = sheet.to_python(skip_empty_area=False)
    texts = ([cell_text(cell) for cell in row] for row in rows)
    return Table.from_rows(enumerate(texts, start=1))


def parquet(content: bytes) -> Table:
    """The cells of a Parquet file, with the names of its columns as the header."""
    import pyarrow
    import pyarrow.parquet

    with _library_errors("Parquet"):
        if b"pandas.period" in content:
            # Without this import, which registers their type, pandas' periods come as bare numbers.
            import pandas.core.arrays.arrow.extension_types  # noqa: F401
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))
        metadata = file.metadata
        check_size(metadata.num_rows, metadata.num_columns)
        groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
        check_bytes(sum(group.total_byte_size for group in groups), "unpacks to")
        table = file.read(use_threads=False)
        columns = [
            [name, *map(cell_text, _parquet_cells(column))]
            for name, column in zip(table.column_names, table.columns, strict=True)
            if not _is_row_numbers(name, column)
        ]
    # Numbering the header 0 makes a message's row the file's own.
    return Table.from_rows(enumerate(zip(*columns, strict=True)))


def _is_row_numbers(name: str, column: Any) -> bool:
    """Whether a column is an index that pandas saved, and holds row numbers rather than years."""
    if name != "__index_level_0__" or str(column.type) != "int64":
        return False
    return min(column.to_pylist(), default=0) < 1000


def _parquet_cells(column: Any) -> list[Any]:
    import pyarrow

    if getattr(column.type, "extension_name", "") == "pandas.period":
        return [str(period) for period in column.to_pandas()]
    if column.type == pyarrow.float32():
        # By way of its shortest text, so that 1.1 does not become 1.100000023841858.
        column = column.cast(pyarrow.string()).cast(pyarrow.float64())
    return column.to_pylist()


def cell_text(cell: object) -> str:
    """A typed value as a cell. A number is `Stored`, so no decimal convention applies to it."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, int | float | decimal.Decimal) and not isinstance(cell, bool):
        number = str(cell).removesuffix(".0")
        return Stored(number) if math.isfinite(cell) else number
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    return "" if cell is None else str(cell)


def _sheet_named(wanted: str, names: list[str]) -> str:
    """The sheet with this name, in any letter case, or with this number."""
    by_key = {str(number): name for number, name in enumerate(names, start=1)}
    by_key |= {words.fold(name): name for name in names}
    if words.fold(wanted) not in by_key:
        raise GreyexpError(
            f"dataset.sheet: there is no sheet {quoted(wanted)}. {suggest(wanted, names)}"
        )
    return wanted if wanted in names else by_key[words.fold(wanted)]


@contextlib.contextmanager
def _library_errors(kind: str) -> Iterator[None]:
    """Turns the errors of the libraries into one message."""
    try:
        yield
    except (GreyexpError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        cause = " ".join(str(error).split())[:80]
        raise GreyexpError(
            f"cannot be read as {kind} ({cause}). "
            "If it is damaged or has a password, save a plain copy."
        ) from None


def _check_archive(content: bytes) -> None:
    """Refuse a zipped workbook whose sheets are too large, before calamine opens it.

    calamine lays a sheet out in full, so one far cell in a tiny file would exhaust the memory.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), "unpacks to")
        names = [name.lower() for name in archive.namelist()]
        if not any(name.endswith(("workbook.xml", "content.xml")) for name in names):
            raise GreyexpError(
                "is an archive, but not xlsx or ods. Unpack it, or save it as CSV or xlsx."
            )
        for member in archive.infolist():
            # Reading to the stated size also catches, by the checksum, a size that is untrue.
            with archive.open(member) as file:
                xml = file.read(member.file_size + 1)
            if member.filename == "content.xml":
                _check_ods(xml)
            elif member.filename.lower().endswith(".xml"):
                _check_xlsx(xml)


def _check_xlsx(xml: bytes) -> None:
    last_row, columns = 0, {b"A"}
    for cell in _FILLED_CELL.finditer(xml):
        columns.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    last_column = max(column_index(letters.decode().upper()) for letters in columns)
    check_size(last_row, last_column + 1)


def _check_ods(xml: bytes) -> None:
    row = column = width = 0
    for tag in _ODS_TAG.finditer(xml):
        repeats = _REPEATS.search(tag[0])
        count = int(repeats[1]) if repeats else 1
        if tag[1] == b"table":
            row = width = 0
        elif tag[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in tag[0]:
                width = max(width, column)
                check_size(row, width)
