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
from greyexp.data.periods import common_period

_WORD = re.compile(r"\S+")
_SAMPLE = 300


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
    frequencies = Counter(counts)
    usual = max(frequencies, key=lambda count: (4 * frequencies[count] > len(data), count))
    full = [line for line, count in zip(data, counts, strict=True) if count == usual]
    occupied = [" "] * max(map(len, full))
    for line in full:
        for word in re.finditer(r"[^\W\d]+(?: [^\W\d]+)+|\S+", line):
            occupied[word.start() : word.end()] = "x" * len(word[0])
    spans = [Span(*run.span()) for run in _WORD.finditer("".join(occupied))]
    is_lined_up = all(
        sum(is_number(line[start:stop].strip()) for start, stop in spans) == usual for line in full
    )
    return spans if is_lined_up and len(full) > 1 and len(spans) > 1 else []


def split_aligned(lines: list[str], spans: list[Span]) -> Iterator[tuple[int, Line]]:
    """Each row's number and cells. A heading that takes several rows becomes one, and prose stays whole."""
    heading: Line = ()
    for number, line in enumerate(lines, start=1):
        cells = _cells(line, spans)
        is_heading = len(cells) > 1 and any(cells) and not any(map(is_number, cells))
        if heading and is_heading and not _are_units(cells):
            heading = [
                f"{upper} {lower}".strip() for upper, lower in zip(heading, cells, strict=True)
            ]
            continue
        if heading:
            yield number - 1, heading
        heading = cells if is_heading and not _is_data(line) else ()
        if not heading:
            yield number, cells
    if heading:
        yield len(lines), heading


def _is_data(line: str) -> bool:
    tokens = line.split()
    numbers = sum(is_number(token) or bool(common_period(token)) for token in tokens)
    if numbers > 1 and any(map(is_number, tokens[-2:])) and "  " in line.strip():
        return True
    return numbers > 0 and 2 * (numbers + sum(map(is_missing, tokens))) > len(tokens)


def _are_units(cells: Line) -> bool:
    return all(cell[0] in "([%" or words.is_only(cell, words.MEASURE) for cell in cells if cell)


def _cells(line: str, spans: list[Span]) -> Line:
    found, text = list(_WORD.finditer(line)), line.strip()
    if len(found) == len(spans) and all(is_number(word[0]) for word in found):
        return text.split()
    is_data, is_spaced = _is_data(line), "  " in text
    # With a word for each column, position only matters where a label of two words meets an empty
    # cell.
    if len(found) == len(spans) and (
        not _fits(found, spans) if is_data else is_spaced or _names_time(found[0][0])
    ):
        return text.split()
    if not (is_data or is_spaced):
        return [text]
    cells = _by_position(line, found, spans, is_data)
    if is_data and cells[-1] and not any(map(is_number, cells[-1][1:])):
        del cells[-1][1:]  # a remark after the last value, such as "Provisional"
    # Prose crowds words and numbers into one column.
    crowded = sum(
        len(cell) > (1 if is_data or any(map(is_number, cell)) else 3) for cell in cells[1:]
    )
    is_prose = crowded > is_data or (
        not is_data and any(is_number(word[0]) for word in found[1:]) and not cells[0]
    )
    return [text] if is_prose else [" ".join(cell) for cell in cells]


def _by_position(
    line: str, found: list[re.Match[str]], spans: list[Span], is_data: bool
) -> list[list[str]]:
    """The words that fall in each column."""
    cells: list[list[str]] = [[] for _ in spans]
    for word in found:
        overlaps = [_overlap(word.span(), span) for span in spans]
        touched = [index for index, overlap in enumerate(overlaps) if overlap > 0]
        if is_data and len(touched) > 1 and not any(map(str.isalpha, word[0])):
            # Numbers are set flush right, so cells that ran together part at the right edges.
            edges = [word.start(), *(spans[index].stop for index in touched[:-1]), word.end()]
            for index, start, stop in zip(touched, edges, edges[1:], strict=False):
                cells[index].append(line[start:stop])
        else:
            cells[overlaps.index(max(overlaps))].append(word[0])
    return cells


def _fits(found: list[re.Match[str]], spans: list[Span]) -> bool:
    return all(any(_overlap(word.span(), span) > 0 for span in spans) for word in found)


def _names_time(word: str) -> bool:
    return words.is_only(word, words.TIME | words.COUNTER)


def _overlap(word: tuple[int, int], span: Span) -> int:
    """How many characters they share; if they are apart, minus the distance."""
    return min(word[1], span.stop) - max(word[0], span.start)
