"""Splits a text file into a table: its comments, its header, and the fast way for a long one."""

import csv
import io
import itertools
import re

from greyexp.data import words
from greyexp.data.cells import TOP, Line
from greyexp.data.formats.aligned import column_spans, split_aligned
from greyexp.data.formats.delimiters import (
    DELIMITERS,
    NumberedRow,
    detect_delimiter,
    sample_rows,
    split_rows,
)
from greyexp.data.numbers import is_number
from greyexp.data.packed import PADDING, split_packed
from greyexp.data.periods import period_in
from greyexp.data.table import Table, check_size
from greyexp.errors import GreyexpError

_MARKUP = re.compile(r'\s*(?:<[?!a-zA-Z]|\{\s*"|\[\s*[\[{\d])')
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?\n')  # a first line that Excel understands
_LINE = re.compile(r".*\n?")
# Neither #1 nor a spreadsheet's #N/A or #DIV/0! starts a comment.
_OPENING_COMMENT = re.compile(r"\s*(?:#(?!\d|[A-Z/0]+[!?]|N/A)|%(?![\d-])|//)")
# Among the data, a comment must be prose: it has no delimiter, and does not end in a digit.
_LATER_COMMENT = re.compile(r"\n[ \t]*#+(?: +[^\W\d][^\n,;\t|]*[^\s\d,;|])? *(?=\n|\Z)")
_COMMENT_MARK = re.compile(r"^\s*(?:#+|%+|//)")
_HEADING_WORDS = (words.TIME - {"data"}) | words.VALUE | {"t", "x"}

_HEAD = 400  # lines that show how the text is split
_MOST_HEADER_LINES = 3
_LONG = 500_000  # characters from which the fast way is tried
_ARROW_PAYS = 8_000_000  # characters from which Arrow makes up for the time to import it

_Comments = dict[int, str]  # by the index of their line


def split(text: str, given: str | None) -> Table:
    """The cells of a text. `given` is a name in `DELIMITERS`, or None to find the delimiter."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_size(text.count("\n"), 1)
    if _MARKUP.match(text):
        raise GreyexpError("is HTML, XML or JSON, not a table. Save it as CSV or xlsx.")
    declared = _DECLARED_DELIMITER.match(text)
    if declared:
        text = "\n" + text[declared.end() :]  # the rows keep their numbers
    text, comments = _without_comments(text)

    if given:
        delimiter = DELIMITERS[given]
    elif declared:
        delimiter = declared[1]
    else:
        delimiter = detect_delimiter(text)
    if delimiter not in ("", " "):
        check_size(1, text.count(delimiter))

    # The last item holds all the rest, which may be long.
    lines = text.split("\n", max(comments, default=0) + _HEAD)
    spans = column_spans([line.expandtabs() for line in lines[:_HEAD]]) if delimiter == " " else []
    for index, line in _commented_header(comments, lines, delimiter, bool(spans)).items():
        lines[index] = line
    if spans:
        lines = "\n".join(lines).expandtabs().split("\n")
        check_size(len(lines), len(spans))
        return _with_row_names(Table.from_rows(split_aligned(lines, spans), delimiter))
    table = _split_long(lines, delimiter)
    if table is None:
        table = Table.from_rows(split_rows("\n".join(lines), delimiter), delimiter)
    return _with_row_names(table)


def _without_comments(text: str) -> tuple[str, _Comments]:
    """The text with its comment lines emptied, and the comments that it opened with."""
    opening = {}
    count = end = 0  # of the lines before the first that is neither a comment nor empty
    for line in _LINE.finditer(text):
        if _OPENING_COMMENT.match(line[0]):
            opening[count] = line[0].rstrip("\n")
        elif line[0].strip():
            break
        count += 1
        end = line.end()
    if opening:
        text = "\n" * count + text[end:]
    if "#" in text:
        text = _LATER_COMMENT.sub("\n", text)
    return text, opening


def _commented_header(
    comments: _Comments, lines: list[str], delimiter: str, is_aligned: bool
) -> _Comments:
    """The last comments, without their marks, if they name the columns and no other row does."""
    unmarked = {
        index: _unmarked(line) for index, line in comments.items() if re.search(r"\w", line)
    }
    first_line = next((line for line in lines if line.strip()), "")
    rows = sample_rows(first_line, delimiter)
    if not unmarked or not rows:
        return {}
    first_row = rows[0]
    if not any(is_number(cell) or period_in(cell) for cell in first_row):
        return {}  # that row is the header
    last = max(unmarked)
    if delimiter == " " and _lists_names(unmarked[last], len(first_row)):
        unmarked[last] = unmarked[last].replace(", ", "  ")

    candidates = [unmarked[last]]
    if first_row[0] in ("0", "1"):
        candidates.append(comments[last])  # a column of row numbers may be headed #
    header = next((line for line in candidates if _names_columns(line, first_row, delimiter)), None)
    if header is None:
        if not (is_aligned and _has_wide_gap(unmarked[last])):
            return {}
    elif not is_aligned or sample_rows(header, delimiter)[0][0] == "#":
        return {last: header}

    # Over aligned columns, the names may take several lines.
    first = last
    while last - first + 1 < _MOST_HEADER_LINES and _has_wide_gap(unmarked.get(first - 1, "")):
        first -= 1
    return {index: unmarked[index] for index in range(first, last + 1)}


def _unmarked(comment: str) -> str:
    """The comment with spaces for its mark, so that its words stay over their columns."""
    return _COMMENT_MARK.sub(lambda mark: " " * len(mark[0]), comment)


def _has_wide_gap(line: str) -> bool:
    return "  " in line.strip()


def _lists_names(line: str, count: int) -> bool:
    """Whether a line is a list of so many words, as in "Year, North, South"."""
    return len(line.split(", ")) == len(line.split()) == count


def _names_columns(line: str, first_row: Line, delimiter: str) -> bool:
    rows = sample_rows(line, delimiter)
    if not rows or len(rows[0]) != len(first_row):
        return False
    may_be_prose = delimiter in ("", " ") and not _has_wide_gap(line) and len(line.split()) > 1
    return not may_be_prose or words.mentions(line, _HEADING_WORDS)


def _split_long(lines: list[str], delimiter: str) -> Table | None:
    """The fast way for a long text; None unless all but its head and tail are rows of one width."""
    *head_lines, rest = lines
    if len(rest) < _LONG or delimiter in ("", " "):
        return None
    middle, *tail_lines = rest.rsplit("\n", TOP)
    try:
        head = _filled_rows(head_lines, delimiter)
        tail = _filled_rows(tail_lines, delimiter)
        _, first_row = next(split_rows(middle[: middle.index("\n")], delimiter))
    except (ValueError, StopIteration):
        return None  # the slow way finds the row at fault
    width = len(first_row)
    count = middle.count("\n") + 1
    check_size(count, width)

    # Arrow keeps empty rows, and does not take a quote after a space for one.
    has_empty_row = f"\n{delimiter * (width - 1)}\n" in middle
    is_quote_open = "".join(head_lines).count('"') % 2 == 1
    has_odd_quotes = '"' in middle and (f'{delimiter} "' in middle or is_quote_open)
    if width < 2 or has_odd_quotes or has_empty_row:
        return None
    text = f"{_padded(head, delimiter, width)}{middle}\n{_padded(tail, delimiter, width)}"
    is_small = len(text) < _ARROW_PAYS and '"' not in text
    split_columns = _plain_columns if is_small else split_packed
    columns = split_columns(text, delimiter, width)

    middle_rows = range(len(lines), len(lines) + count)
    rows = [number for number, _ in head]
    rows += middle_rows
    rows += [middle_rows[-1] + number for number, _ in tail]
    if not columns or len(columns[0]) != len(rows):
        return None
    widths = [len(cells) for _, cells in head] + [width] * count + [len(cells) for _, cells in tail]
    return Table(list(columns), rows, widths, delimiter)


def _filled_rows(lines: list[str], delimiter: str) -> list[NumberedRow]:
    rows = split_rows("\n".join(lines), delimiter)
    return [(number, cells) for number, cells in rows if any(cells)]


def _padded(rows: list[NumberedRow], delimiter: str, width: int) -> str:
    """The rows as text again, each with at least `width` cells."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    for _, cells in rows:
        writer.writerow(list(cells) + [""] * (width - len(cells)))
    return text.getvalue()


def _plain_columns(text: str, delimiter: str, width: int) -> list[Line]:
    """The columns of a text without quotes. Empty unless each row has `width` cells."""
    lines = text.split("\n")[:-1]
    if set(map(str.count, lines, itertools.repeat(delimiter))) != {width - 1}:
        return []
    cells = delimiter.join(lines).split(delimiter)
    if any(space in text for space in PADDING if space not in (delimiter, "\n")):
        cells = [cell.strip(PADDING) for cell in cells]
    return [cells[index::width] for index in range(width)]


def _with_row_names(table: Table) -> Table:
    """The table with its header moved right, if R wrote no heading over the row numbers."""
    count = len(table.rows)
    if count < 3 or table.widths[1] != table.widths[0] + 1:
        return table
    if len(set(table.widths[1:])) > 1 or any(map(is_number, table.row(0))):
        return table
    if list(table.columns[0][1:]) != [str(number) for number in range(1, count)]:
        return table
    header = ["", *table.row(0)[:-1]]
    columns: list[Line] = [
        [name, *column[1:]] for name, column in zip(header, table.columns, strict=True)
    ]
    return Table(columns, table.rows, [len(columns)] * count, table.delimiter)
