"""Splits text whose columns are lined up with spaces.

Position tells where a word belongs when a row has too few or too many: a cell may be empty, two
cells may have run together, and a name may hold a space or go on in the row below.
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from greyexp.data import words
from greyexp.data.cells import Line
from greyexp.data.numbers import is_missing, is_number
from greyexp.data.periods import period_in

_WORD = re.compile(r"\S+")
_WORD_OR_PHRASE = re.compile(r"[^\W\d]+(?: [^\W\d]+)+|\S+")  # New Zealand is one
_SAMPLE = 300  # lines in which the columns are looked for
_MOST_WORDS_IN_HEADING = 3


class Span(NamedTuple):
    """The characters that a column of data takes up."""

    start: int
    stop: int


def column_spans(lines: list[str]) -> list[Span]:
    """Where the columns are, or nothing if the rows of data do not line up."""
    data = [line for line in lines[:_SAMPLE] if _is_data(line)]
    if len(data) < 3 or any('"' in line for line in data) or not any("  " in line for line in data):
        return []
    # Counting numbers rather than words lets labels of several words in.
    counts = [sum(map(is_number, line.split())) for line in data]
    # A full row has the highest count that over a quarter of the rows have, or else the highest.
    common = [count for count, rows in Counter(counts).items() if 4 * rows > len(data)]
    full_count = max(common or counts)
    full_rows = [line for line, count in zip(data, counts, strict=True) if count == full_count]
    spans = _occupied(full_rows)
    if len(full_rows) < 2 or len(spans) < 2:
        return []
    for line in full_rows:
        if sum(is_number(line[start:stop].strip()) for start, stop in spans) != full_count:
            return []
    return spans


def _occupied(lines: list[str]) -> list[Span]:
    """The stretches in which any of the lines has text."""
    overlay = [" "] * max(map(len, lines))
    for line in lines:
        for word in _WORD_OR_PHRASE.finditer(line):
            overlay[word.start() : word.end()] = "x" * len(word[0])
    return [Span(*run.span()) for run in _WORD.finditer("".join(overlay))]


def split_aligned(lines: list[str], spans: list[Span]) -> Iterator[tuple[int, Line]]:
    """Each row's number and cells. Headings in several rows are joined, and prose stays whole."""
    heading: Line = ()  # held back, as the next row may continue it
    for number, line in enumerate(lines, start=1):
        cells = _cells(line, spans)
        is_heading = len(cells) > 1 and any(cells) and not any(map(is_number, cells))
        if heading and is_heading and not _are_units(cells):
            pairs = zip(heading, cells, strict=True)
            heading = [f"{upper} {lower}".strip() for upper, lower in pairs]
            continue
        if heading:
            yield number - 1, heading
        if is_heading and not _is_data(line):
            heading = cells
        else:
            heading = ()
            yield number, cells
    if heading:
        yield len(lines), heading


def _is_data(line: str) -> bool:
    """Whether a line ends in numbers that are set apart, or is mostly numbers and periods."""
    tokens = line.split()
    figures = sum(is_number(token) or bool(period_in(token)) for token in tokens)
    if figures > 1 and any(map(is_number, tokens[-2:])) and "  " in line.strip():
        return True
    return figures > 0 and 2 * (figures + sum(map(is_missing, tokens))) > len(tokens)


def _are_units(cells: Line) -> bool:
    return all(cell[0] in "([%" or words.is_only(cell, words.MEASURE) for cell in cells if cell)


def _cells(line: str, spans: list[Span]) -> Line:
    """A cell for each column, or one cell for a line of prose."""
    tokens = line.split()
    if len(tokens) == len(spans) and all(map(is_number, tokens)):
        return tokens
    if _is_data(line):
        return _data_cells(line, spans)
    return _heading_cells(line, spans)


def _data_cells(line: str, spans: list[Span]) -> Line:
    tokens = line.split()
    # With a word for each column, position matters only where a label of two words meets an empty
    # cell. Every word then lies in some column.
    if len(tokens) == len(spans) and not _are_within_columns(line, spans):
        return tokens
    cells = _words_by_column(line, spans, is_data=True)
    if not any(map(is_number, cells[-1][1:])):
        del cells[-1][1:]  # a remark after the last value, such as "Provisional"
    # Prose crowds words and numbers into the columns.
    if sum(len(cell) > 1 for cell in cells[1:]) > 1:
        return [line.strip()]
    return [" ".join(cell) for cell in cells]


def _heading_cells(line: str, spans: list[Span]) -> Line:
    text, tokens = line.strip(), line.split()
    has_wide_gap = "  " in text
    if len(tokens) == len(spans) and (has_wide_gap or _names_time(tokens[0])):
        return tokens
    if not has_wide_gap:
        return [text]
    cells = _words_by_column(line, spans, is_data=False)
    is_indented_prose = not cells[0] and any(map(is_number, tokens[1:]))
    if is_indented_prose or any(map(_is_too_long_for_heading, cells[1:])):
        return [text]
    return [" ".join(cell) for cell in cells]


def _is_too_long_for_heading(cell: list[str]) -> bool:
    return len(cell) > (1 if any(map(is_number, cell)) else _MOST_WORDS_IN_HEADING)


def _words_by_column(line: str, spans: list[Span], is_data: bool) -> list[list[str]]:
    cells: list[list[str]] = [[] for _ in spans]
    for word in _WORD.finditer(line):
        overlaps = [_overlap(word, span) for span in spans]
        touched = [index for index, overlap in enumerate(overlaps) if overlap > 0]
        if is_data and len(touched) > 1 and not any(map(str.isalpha, word[0])):
            # Numbers are set flush right, so cells that ran together part at the right edges.
            edges = [word.start(), *(spans[index].stop for index in touched[:-1]), word.end()]
            for index, start, stop in zip(touched, edges, edges[1:], strict=False):
                cells[index].append(line[start:stop])
        else:
            cells[overlaps.index(max(overlaps))].append(word[0])
    return cells


def _are_within_columns(line: str, spans: list[Span]) -> bool:
    return all(any(_overlap(word, span) > 0 for span in spans) for word in _WORD.finditer(line))


def _names_time(word: str) -> bool:
    return words.is_only(word, words.TIME | words.COUNTER)


def _overlap(word: re.Match[str], span: Span) -> int:
    """How many characters they share; if they are apart, minus the distance."""
    return min(word.end(), span.stop) - max(word.start(), span.start)
