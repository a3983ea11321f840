"""Splits text into cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from greyexp.data import words
from greyexp.data.cells import TOP, Line
from greyexp.data.formats.aligned import column_spans, split_aligned
from greyexp.data.numbers import is_missing, is_number
from greyexp.data.observations import quoted
from greyexp.data.packed import PADDING, split_packed
from greyexp.data.periods import common_period, parse_part
from greyexp.data.table import Table, check_size
from greyexp.errors import GreyexpError
from greyexp.notes import remedy

_DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": ""}
# Neither #1 nor a spreadsheet's #N/A or #DIV/0! starts a comment.
_OPENING_COMMENT = re.compile(r"\s*(?:#(?!\d|[A-Z/0]+[!?]|N/A)|%(?![\d-])|//)")
_LATER_COMMENT = re.compile(r"\n[ \t]*#+(?: +[^\W\d][^\n,;\t|]*[^\s\d,;|])? *(?=\n|\Z)")
_LINE = re.compile(r".*\n?")
_HEAD = 400  # lines that show how the text is split
_LONG, _ARROW_PAYS = 500_000, 8_000_000  # characters
_COMMENT_MARK = re.compile(r"^\s*(?:#+|%+|//)")
_HEADING_WORDS = words.TIME - {"data"} | words.VALUE | {"t", "x"}


def split(text: str, given: str | None) -> Table:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_size(text.count("\n"), 1)
    if re.match(r'\s*(?:<[?!a-zA-Z]|\{\s*"|\[\s*[\[{\d])', text):
        raise GreyexpError("is HTML, XML or JSON, not a table. Save it as CSV or xlsx.")
    if declared := re.match(r'"?sep=(.)"?\n', text):
        text = text[declared.end() - 1 :]
    text, comments = _without_comments(text)
    delimiter = _DELIMITERS[given] if given else declared[1] if declared else _detect(text)
    check_size(1, text.count(delimiter) if delimiter.strip(" ") else 0)
    # The last item holds all the rest, which may be long.
    lines = text.split("\n", max(comments, default=0) + _HEAD)
    spans = column_spans([line.expandtabs() for line in lines[:_HEAD]]) if delimiter == " " else []
    for index, line in _header_in(comments, lines, delimiter, bool(spans)).items():
        lines[index] = line
    if spans:
        lines = "\n".join(lines).expandtabs().split("\n")
        check_size(len(lines), len(spans))
        table = Table.from_rows(split_aligned(lines, spans), delimiter)
    else:
        table = _split_long(lines, delimiter) or Table.from_rows(
            _rows("\n".join(lines), delimiter), delimiter
        )
    return _with_row_names(table)


def _without_comments(text: str) -> tuple[str, dict[int, str]]:
    """The text with its comment lines emptied, and the opening ones by their index."""
    opening, index, start = {}, 0, 0
    for line in _LINE.finditer(text):
        if _OPENING_COMMENT.match(line[0]):
            opening[index] = line[0].rstrip("\n")
        elif line[0].strip():
            break
        index, start = index + 1, line.end()
    text = "\n" * index + text[start:] if opening else text
    return _LATER_COMMENT.sub("\n", text) if "#" in text else text, opening


def _header_in(
    comments: dict[int, str], lines: list[str], delimiter: str, is_aligned: bool
) -> dict[int, str]:
    """The last comments, without their marks, if they name the columns and no other row does."""
    rows = _sample("\n".join(itertools.islice(filter(str.strip, lines), 1)), delimiter)
    worded = [index for index, line in comments.items() if re.search(r"\w", line)]
    if (
        not worded
        or not rows
        or not any(is_number(cell) or common_period(cell) for cell in rows[0])
    ):
        return {}
    unmarked = {
        index: _COMMENT_MARK.sub(lambda mark: " " * len(mark[0]), comments[index])
        for index in worded
    }
    if delimiter == " ":
        unmarked = {
            index: line.replace(", ", "  ")
            if index == worded[-1] and _is_list(line, rows[0])
            else line
            for index, line in unmarked.items()
        }
    last = worded[-1]
    # A column of row numbers may be headed #.
    for line in (unmarked[last], comments[last])[: 1 + (rows[0][0] in ("0", "1"))]:
        cells = next(iter(_sample(line, delimiter)), ())
        is_prose = delimiter in " " and "  " not in line.strip() and len(line.split()) > 1
        if min(len(cells), 100) == len(rows[0]) and (
            not is_prose or words.mentions(line, _HEADING_WORDS)
        ):
            if not is_aligned or cells[0] == "#":
                return {last: line}
            break
    else:
        if not is_aligned or "  " not in unmarked[last].strip():
            return {}
    header = {last: unmarked[last]}
    while "  " in unmarked.get(min(header) - 1, "").strip() and len(header) < 3:
        header[min(header) - 1] = unmarked[min(header) - 1]
    return header


def _is_list(line: str, row: Line) -> bool:
    return len(line.split(", ")) == len(line.split()) == len(row)


def _split_long(lines: list[str], delimiter: str) -> Table | None:
    """The fast way for a long table whose lines are rows of equal width, but for titles and totals."""
    if len(lines[-1]) < _LONG or delimiter in " ":
        return None
    middle, *ending = lines[-1].rsplit("\n", TOP)
    first, count = len(lines), middle.count("\n") + 1
    try:
        head = [row for row in _rows("\n".join(lines[:-1]), delimiter) if any(row[1])]
        tail = [row for row in _rows("\n".join(ending), delimiter) if any(row[1])]
        width = len(next(_rows(middle[: middle.index("\n")], delimiter))[1])
    except (ValueError, StopIteration):
        return None  # the slow way finds the row at fault
    check_size(count, width)
    # Arrow keeps empty rows, and does not take a quote after a space for one.
    has_odd_quotes = '"' in middle and (
        f'{delimiter} "' in middle or "".join(lines[:-1]).count('"') % 2
    )
    if width < 2 or has_odd_quotes or f"\n{delimiter * (width - 1)}\n" in middle:
        return None
    text = f"{_padded(head, delimiter, width)}{middle}\n{_padded(tail, delimiter, width)}"
    is_small = len(text) < _ARROW_PAYS and '"' not in text
    columns = (
        _plain_columns(text, delimiter, width) if is_small else split_packed(text, delimiter, width)
    )
    rows = [number for number, _ in head] + list(range(first, first + count))
    rows += [first + count - 1 + number for number, _ in tail]
    widths = [len(cells) for _, cells in head] + [width] * count + [len(cells) for _, cells in tail]
    return (
        Table(list(columns), rows, widths, delimiter)
        if columns and len(columns[0]) == len(rows)
        else None
    )


def _plain_columns(text: str, delimiter: str, width: int) -> list[Line]:
    """The columns of a text without quotes. Empty unless each row has `width` cells."""
    lines = text.split("\n")[:-1]
    if set(map(str.count, lines, itertools.repeat(delimiter))) != {width - 1}:
        return []
    cells = delimiter.join(lines).split(delimiter)
    if any(space in text for space in PADDING if space not in (delimiter, "\n")):
        cells = list(map(str.strip, cells, itertools.repeat(PADDING)))
    return [cells[index::width] for index in range(width)]


def _padded(rows: list[tuple[int, Line]], delimiter: str, width: int) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(
        [*cells, *[""] * (width - len(cells))] for _, cells in rows
    )
    return text.getvalue()


def _with_row_names(table: Table) -> Table:
    """R writes no heading over the row numbers, which leaves the header one name short."""
    count = len(table.rows)
    if (
        count < 3
        or table.widths[1] == table.widths[0]
        or set(table.widths[1:]) != {table.widths[0] + 1}
        or any(map(is_number, table.row(0)))
    ):
        return table
    if list(table.columns[0][1:]) != [str(number) for number in range(1, count)]:
        return table
    header = ["", *table.row(0)[:-1]]
    columns: list[Line] = [
        [name, *column[1:]] for name, column in zip(header, table.columns, strict=True)
    ]
    return Table(columns, table.rows, [len(columns)] * count, table.delimiter)


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, Line]]:
    if delimiter == " ":
        text = text.replace("\t", " ")
    lines = (line.strip(" \n") + "\n" if delimiter == " " else line for line in io.StringIO(text))
    number = 1
    try:
        reader = csv.reader(lines, delimiter=delimiter or "\0", skipinitialspace=True)
        for cells in reader:
            # An open quote would swallow the rows below it without a trace.
            if reader.line_num > number and _swallows_rows(cells, delimiter):
                raise csv.Error("a quote is not closed")
            yield number, tuple([cell.strip(PADDING) for cell in cells])
            number = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise GreyexpError(
            f"row {number} cannot be split: {error}. ",
            remedy("Correct it, or set {dataset.delimiter}."),
            kind="delimiter",
        ) from None


def _swallows_rows(cells: Line, delimiter: str) -> bool:
    inner = [line.split(delimiter or "\0") for cell in cells for line in cell.split("\n")[1:]]
    is_open = cells[-1].endswith("\n")
    return sum(len(row) >= len(cells) and any(map(is_number, row)) for row in inner) > (
        0 if is_open else 1
    )


def _sample(text: str, delimiter: str) -> list[Line]:
    rows = []
    try:
        for _, cells in _rows(text, delimiter):
            rows.append(cells[:100])
    except GreyexpError:
        pass  # a wrong delimiter can make quotes look open; the right one reports it later
    return [row for row in rows if any(row)]


def _is_data(cell: str) -> bool:
    return is_number(cell) or is_missing(cell) or bool(common_period(cell) or parse_part(cell))


def _detect(text: str) -> str:
    """The delimiter that sets numbers apart. Commas and spaces come last, as they occur inside cells."""
    head = "".join(line[:4000] + "\n" for line in text.split("\n", 150)[:150])
    samples = {each: _sample(head, each) for each in _DELIMITERS.values() if each in head}
    split_rows = {
        each: [row for row in rows if len(row) > 1 and any(map(is_number, row))]
        for each, rows in samples.items()
    }
    most = max(map(len, split_rows.values()), default=0)
    whole = [row[0] for row in samples[""] if is_number(row[0])]
    if not most or len(whole) > 2 * most:
        return "" if whole else next((each for each in samples if each != " "), "")
    delimiter = next(
        each for each, rows in split_rows.items() if 2 * len(rows) > most or len(rows) == most
    )
    if delimiter == "," and " " in samples:
        clean = {each: sum(all(map(_is_data, row)) for row in split_rows[each]) for each in ", "}
        delimiter = " " if clean[" "] > clean[","] else ","
    if delimiter in ", " and len(whole) >= len(split_rows[delimiter]):
        return delimiter if _are_two_columns(samples[""], split_rows[delimiter], delimiter) else ""
    return delimiter


def _are_two_columns(lines: list[Line], rows: list[Line], delimiter: str) -> bool:
    """Each row, such as 12,5 or 1 234, is one number as well as two."""
    numbers = [line[0] for line in lines if is_number(line[0])]
    header = "".join(
        line[0] for line in [*itertools.takewhile(lambda line: not is_number(line[0]), lines)][-1:]
    )
    if _names_time(header) or (delimiter == "," and "," in header.replace(", ", "")):
        return True
    if len(numbers) > len(rows) + 1 or not all(
        is_number(cell) or not cell for row in rows for cell in row
    ):
        return False
    firsts = [int(row[0]) for row in rows if row[0].isdecimal() and len(row[0]) < 12] or [-1]
    is_count = {later - earlier for earlier, later in itertools.pairwise(firsts)} in ({1}, {-1})
    if min(firsts) >= 1900 and max(firsts) <= 2100 and (is_count or not header):
        return True
    if header and delimiter == ",":
        return False
    if is_count and min(firsts) in (0, 1) and len(rows) > 2:
        return True
    if delimiter == " " or len(numbers) > len(rows):
        return False
    raise GreyexpError(
        f"{quoted(numbers[0])} can be one number or two columns. ",
        remedy("Set {dataset.delimiter=none} or {dataset.delimiter=comma}."),
        kind="delimiter",
    )


def _names_time(header: str) -> bool:
    first, *others = re.split("[, ]+", header)
    return bool(others) and words.is_only(first, words.TIME)
