"""A driver whose cells are words becomes a column of zeros and ones for each word but the usual one."""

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
_BLANK = "blank"
_AGAINST = " vs "
_WORDS_NOT_GAPS = ("none", "x")  # among numbers they mean a missing value
_TRUTHS = {"true": ("yes", "y", "on"), "false": ("no", "n", "off")}


def holds_words(cells: Sequence[str]) -> bool:
    """Whether a driver's cells are words. Words among numbers are faults, and so are spoilt numbers."""
    counts = Counter(cell for cell in cells if not _is_gap(cell))
    if not counts or any(map(is_number, counts)):
        return False
    # 10% off and 2for1 recur, and 1.2mm does not.
    with_digits = [cell for cell in counts if any(map(str.isdigit, cell))]
    return 3 * len(with_digits) <= counts.total()


def indicators(name: str, cells: Sequence[str], missing: Sequence[str] = ()) -> dict[str, Array]:
    """The columns by their names, such as "weather=rain vs clear". A missing cell is NaN in all of them."""
    spellings: dict[str, str] = {}
    for cell in dict.fromkeys(cells):
        spellings.setdefault(words.fold(cell), one_line(cell).replace(_AGAINST, " vs. "))
    marks = set(map(words.fold, missing)) - {"none"}
    found = [
        "" if _is_gap(cell) or words.fold(cell) in marks else spellings[words.fold(cell)]
        for cell in cells
    ]
    # Early rows choose the usual word, so that held-out ones have no say in it.
    usual = Counter(found[: len(found) // 2 + 1]).most_common(1)[0][0]
    usual = "" if "" in found and len(set(found)) == 2 else usual
    others = [word for word in dict.fromkeys(found) if word and word != usual] or [usual]
    if len(others) >= _MOST_CATEGORIES:
        raise GreyexpError(
            f"the driver {quoted(name)} has {len(others) + 1:,} different words, and the limit is "
            f"{_MOST_CATEGORIES}. ",
            remedy("Group them, or leave it out of {dataset.drivers}."),
        )
    # A column that names only the special periods is empty in all others. Otherwise an empty cell
    # is a gap.
    column = np.array(found)
    unknown = (column == "") & bool(usual)
    return {
        f"{name}={word}{_AGAINST}{usual or _BLANK}": np.where(unknown, np.nan, column == word)
        for word in others
    }


def columns_of(name: str, driver_names: Sequence[str]) -> dict[int, tuple[str, str]]:
    """The position of each column that a driver of words became, with its word and the usual word."""
    found = {}
    for position, column in enumerate(driver_names):
        if column.casefold().startswith(f"{name.casefold()}=") and _AGAINST in column:
            word, _, usual = column[len(name) + 1 :].rpartition(_AGAINST)
            found[position] = word, usual
    return found


def driver_of(column: str) -> str:
    """The name of the driver that a column is, or was made of."""
    name, equals, _ = column.rpartition(_AGAINST)[0].partition("=")
    return name if equals else column


def as_indicators(given: Sequence[object], columns: dict[int, tuple[str, str]]) -> dict[int, Array]:
    """Further words of such a driver, as the values of its columns. One that the data lack is refused."""
    known = {words.fold(word): word for pair in columns.values() for word in pair}
    found = []
    for value in given:
        text = words.fold(str(value or _BLANK) if not isinstance(value, int) else str(value))
        # YAML reads yes and no as true and false.
        word = next((known[each] for each in (text, *_TRUTHS.get(text, ())) if each in known), None)
        if word is None:
            raise GreyexpError(
                f"{value!r} is none of its words: {few(list(map(quoted, known.values())), 8)}."
            )
        found.append(word)
    return {
        position: (np.array(found) == word).astype(float) for position, (word, _) in columns.items()
    }


def _is_gap(cell: str) -> bool:
    return is_missing(cell) and words.fold(cell) not in _WORDS_NOT_GAPS
