"""Drivers whose cells are words, as indicator columns of zeros and ones.

The usual word is the reference level, and each other word gets a column.

>>> indicators("weather", ["clear", "rain", "clear", "snow"])
{'weather=rain vs clear': array([0., 1., 0., 0.]), 'weather=snow vs clear': array([0., 0., 0., 1.])}
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from greyexp.data import words
from greyexp.data.cells import one_line
from greyexp.data.numbers import is_missing, is_number
from greyexp.data.observations import few, quoted
from greyexp.errors import GreyexpError
from greyexp.notes import remedy
from greyexp.numerics.arrays import Array

_MOST_CATEGORIES = 60
_BLANK = "blank"  # the name of the reference level where that is the empty cell
_AGAINST = " vs "
_WORDS_NOT_GAPS = ("none", "x")  # among numbers they mean a missing value
# YAML reads these words as true and false.
_YAML_BOOLEANS = {"true": ("yes", "y", "on"), "false": ("no", "n", "off")}


def holds_words(cells: Sequence[str]) -> bool:
    """Whether a driver's cells are words, and not numbers of which some or all are mistyped."""
    counts = Counter(cell for cell in cells if not _is_gap(cell))
    if not counts or any(map(is_number, counts)):
        return False
    # Words with digits, such as "10% off", recur. Measurements, such as "1.2mm", seldom do.
    distinct_with_digits = [cell for cell in counts if any(map(str.isdigit, cell))]
    return 3 * len(distinct_with_digits) <= counts.total()


def indicators(name: str, cells: Sequence[str], missing: Sequence[str] = ()) -> dict[str, Array]:
    """The indicator columns of the driver `name`, by their names.

    A cell that is empty, or one of `missing`, is NaN in all of them.
    """
    levels = _levels(cells, missing)
    reference = _reference_level(levels)
    others = [word for word in dict.fromkeys(levels) if word and word != reference]
    if not others:
        others = [reference]
    if len(others) >= _MOST_CATEGORIES:
        raise GreyexpError(
            f"the driver {quoted(name)} has {len(others) + 1:,} different words, and the limit is "
            f"{_MOST_CATEGORIES}. ",
            remedy("Group them, or leave it out of {dataset.drivers}."),
        )
    column = np.array(levels)
    # A column that names only the special periods is empty in all others, and has no gaps.
    is_gap = (column == "") if reference else False
    return {
        f"{name}={word}{_AGAINST}{reference or _BLANK}": np.where(is_gap, np.nan, column == word)
        for word in others
    }


def columns_of(name: str, driver_names: Sequence[str]) -> dict[int, tuple[str, str]]:
    """The word and the reference level of each indicator column of a driver, by its position."""
    found = {}
    for position, column in enumerate(driver_names):
        if column.casefold().startswith(f"{name.casefold()}=") and _AGAINST in column:
            word, _, reference = column[len(name) + 1 :].rpartition(_AGAINST)
            found[position] = word, reference
    return found


def driver_of(column: str) -> str:
    """The name of the driver that a column is, or was made of."""
    name_and_word, _, _ = column.rpartition(_AGAINST)
    name, equals, _ = name_and_word.partition("=")
    return name if equals else column


def as_indicators(given: Sequence[object], columns: dict[int, tuple[str, str]]) -> dict[int, Array]:
    """Future words of a driver, as the values of the columns that `columns_of` found.

    A word that the data lack is refused.
    """
    known = {words.fold(word): word for pair in columns.values() for word in pair}
    levels = np.array([_known_word(value, known) for value in given])
    return {position: (levels == word).astype(float) for position, (word, _) in columns.items()}


def _levels(cells: Sequence[str], missing: Sequence[str]) -> list[str]:
    """Each cell in the first spelling that its word has, or "" for a missing one."""
    spellings: dict[str, str] = {}
    for cell in dict.fromkeys(cells):
        spellings.setdefault(words.fold(cell), one_line(cell).replace(_AGAINST, " vs. "))
    # `dataset.missing=none` says that there are no marks.
    missing_marks = set(map(words.fold, missing)) - {"none"}
    levels = []
    for cell in cells:
        is_absent = _is_gap(cell) or words.fold(cell) in missing_marks
        levels.append("" if is_absent else spellings[words.fold(cell)])
    return levels


def _reference_level(levels: list[str]) -> str:
    if "" in levels and len(set(levels)) == 2:
        return ""  # one word marks the special periods
    # The first half chooses, so that held-out rows have no say.
    first_half = levels[: len(levels) // 2 + 1]
    commonest, _ = Counter(first_half).most_common(1)[0]
    return commonest


def _known_word(value: object, known: dict[str, str]) -> str:
    is_blank = not value and not isinstance(value, int)  # 0 and False are words
    text = words.fold(_BLANK if is_blank else str(value))
    for spelling in (text, *_YAML_BOOLEANS.get(text, ())):
        if spelling in known:
            return known[spelling]
    choices = few([quoted(word) for word in known.values()], 8)
    raise GreyexpError(f"{value!r} is none of its words: {choices}.")


def _is_gap(cell: str) -> bool:
    return is_missing(cell) and words.fold(cell) not in _WORDS_NOT_GAPS
