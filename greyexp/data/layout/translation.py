"""Finds the lines that may name months in another language, and puts them into English."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

from greyexp.data import months, words
from greyexp.data.cells import TOP, Line
from greyexp.data.layout.subdivisions import is_named, is_plain_part
from greyexp.data.numbers import is_text
from greyexp.data.periods import period_in
from greyexp.data.table import Table

_SAMPLE = 1000
_MOST_WORDS = 26  # twelve names, their short forms, and a total or two
_FEWEST_NAMES = 6
_SHORT_NAME = re.compile(r"\S{1,14}(?: \S{1,10})?")
# Chinese, Japanese and Korean number their months.
_WORD = re.compile(r"[^\W\d_\u2e80-\ud7ff][^\d\s]{2}")


def with_english_months(table: Table) -> Table | None:
    """The table with the names of its months in English; None if it has none in another language."""
    head = table.between(0, min(_SAMPLE, len(table.rows)))
    has_values = head.rows_with_numbers().tolist()
    body = [list(itertools.compress(column, has_values)) for column in head.columns[:TOP]]
    has_years = any(cells and period_in(cells[len(cells) // 2]) for cells in body)
    english: dict[str, str] = {}
    for column, cells in zip(table.columns, body, strict=False):
        if not is_named(column, words.ID) and _may_be_months(cells, fewest=2 if has_years else 6):
            english |= _translated(column, cells)
    for position in range(min(TOP, len(head.rows))):
        row = head.row(position)[1:]
        # A row must name every month to divide several years, and a name or two may be short.
        fewest = 10 if has_years and sum(has_values) > 1 else 3
        if head.numbers[:, position].sum() < 2 and _may_be_months(row, fewest):
            english |= _translated(head.row(position), row)
    if not english:
        return None
    return replace(
        table, columns=[list(map(english.get, column, column)) for column in table.columns]
    )


def _is_known(cell: str) -> bool:
    return bool(period_in(cell) or is_plain_part(cell))


def _unknown_words(cells: Line) -> set[str]:
    texts = [cell for cell in set(cells) if len(cell) < 48 and _WORD.search(cell) and is_text(cell)]
    return {
        cell
        for cell in texts
        if not (_is_known(cell) or words.is_only(cell, words.TIME | words.TOTAL))
    }


def _stems(cells: set[str]) -> set[str]:
    return {re.sub(r"[\d\W]", "", cell) for cell in cells}


def _may_be_months(cells: Line, fewest: int) -> bool:
    """A look that spares most tables the loading of Babel. Bare words must be at least `fewest`."""
    unknown = _unknown_words(cells)
    known = {cell for cell in set(cells) if _WORD.search(cell) and _is_known(cell)}
    if not unknown or len(_stems(unknown)) > _MOST_WORDS or len(_stems(known)) >= 12:
        return False
    with_numbers = [cell for cell in unknown if re.search(r"\d\d", cell)]
    return bool(known) or len(unknown) >= fewest or len(with_numbers) > 1


def _look_like_months(cells: set[str]) -> bool:
    """A closer look, before the half second that all languages take. Months have short names, and many."""
    short = {
        cell for cell in cells if _SHORT_NAME.fullmatch(re.sub(r"[\d\s,/_-]+", " ", cell).strip())
    }
    if len(_stems(cells - short)) > 1:
        return False
    with_years = {cell for cell in short if re.search(r"\d\d", cell)}
    return (
        not "".join(short).isascii()
        or len(_stems(with_years)) > 1
        or len(_stems(short)) >= _FEWEST_NAMES
    )


def _translated(line: Line, sample: Line) -> dict[str, str]:
    """The English for the cells of a line, if one language makes periods of most of its sample's words."""
    unknown = _unknown_words(sample)

    def understood(cells: set[str], languages: Sequence[str]) -> dict[str, str]:
        english = months.in_english(cells, languages)
        return {
            cell: text for cell, text in english.items() if _is_known(text) and not _is_known(cell)
        }

    languages: Sequence[str] = months.COMMON_LANGUAGES
    found = understood(set(sample), languages)
    if len(found) < len(unknown) and _look_like_months(unknown):
        languages = months.all_languages()
        found = understood(set(sample), languages)
    known = sum(bool(_WORD.search(cell)) and _is_known(cell) for cell in set(sample))
    months_count, others = len(found) + known, len(unknown) - len(found)
    return understood(set(line), languages) if found and months_count > others + 1 else {}
