"""Reads the lines of values of a table, and notes each cell that is not taken at its face value."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from greyexp.data import words
from greyexp.data.calendar import Ticks
from greyexp.data.cells import Line
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.numbers import decimal_mark, is_abbreviated, is_number, parse_number, read_numbers
from greyexp.data.observations import counted, few, quoted
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array

# A line's values, and the reason for each position that could not be read.
Numbers = tuple[Array, dict[int, str]]

# A sentinel is a number that marks a missing value, such as -99.99 or 9999.
_MADE_OF_NINES = frozenset(
    float(f"{'9' * whole}.{'9' * decimals}") for whole in range(1, 11) for decimals in range(7)
)
_POSSIBLE_SENTINELS = [
    *(-each for each in _MADE_OF_NINES),
    *(each for each in _MADE_OF_NINES if each > 99),
]
_SURE_SENTINEL = -99.9  # from here down, a single cell is enough

_LETTERS = re.compile(r"(?![eE][-+]?\d)[^\W\d_⁰¹²³⁴-⁹]+")  # but no exponent
# Credit, debit and crore look like flags, but change the sign or the size.
_NOT_FLAGS = ("cr", "crs", "dr", "db")
# The advice for `dataset.missing` lists this many marks, each cut to this length.
_MOST_MARKS = 8
_LONGEST_MARK = 60


@dataclass
class _ReadLine:
    """A line of cells while it is being read. Each step corrects it in place."""

    cells: Line
    values: Array
    unread: list[int]  # the positions that are neither numbers nor missing


def read_values(
    lines: Sequence[Line], config: DatasetConfig, delimiter: str | None, notes: list[str]
) -> list[Numbers]:
    """The numbers of each line, all with one decimal mark. Each guess is added to `notes`."""
    decimal = decimal_mark(lines, config.decimal, delimiter, notes)
    read = [_ReadLine(cells, *read_numbers(cells, decimal)) for cells in lines]
    missing_marks = listed(config.missing)
    if not config.missing:
        _blank_sentinels([line.values for line in read], notes)
    elif missing_marks != ("none",):
        for line in read:
            _blank_given_marks(line, missing_marks, decimal)
    _halve_bounds(read, decimal, notes)
    _check_letters(read, notes)
    unread = dict.fromkeys(line.cells[at] for line in read for at in line.unread)
    faults = _faults(list(unread), decimal, missing_marks)
    return [(line.values, {at: faults[line.cells[at]] for at in line.unread}) for line in read]


def note_dashes(line: Line, values: Array, groups: Sequence[Ticks], notes: list[str]) -> None:
    """Add a note if a dash stands between the values of a series, as it may mean zero.

    `groups` holds the positions of each series in the line.
    """
    if "-" not in line:
        return
    for group in groups:
        present = np.flatnonzero(~np.isnan(values[group]))
        if len(present) and any(line[at] == "-" for at in group[present[0] : present[-1]].tolist()):
            advice = remedy("If it stands for zero, set {dataset.gaps=zero}.")
            notes.append(Note("Took '-' for a missing value. ", advice, kind="taken_for_missing"))
            return


def _blank_given_marks(line: _ReadLine, marks: tuple[str, ...], decimal: str) -> None:
    """Take the numbers and the words of `dataset.missing` for missing values."""
    amounts = [parse_number(mark, ".") or parse_number(mark, decimal) for mark in marks]
    is_marked = np.isin(line.values, [amount for amount in amounts if amount is not None])
    line.values[is_marked] = np.nan
    texts = {words.fold(mark) for mark in marks}
    line.unread = [
        at for at in line.unread if words.fold(line.cells[at][:_LONGEST_MARK]) not in texts
    ]


def _blank_sentinels(lines: Sequence[Array], notes: list[str]) -> None:
    """Take numbers made of nines for missing values, where they lie far from a line's others."""
    # One look at the whole table spares most tables the look at each line.
    if not np.isin(np.concatenate(lines), _POSSIBLE_SENTINELS).any():
        return
    sentinels = sorted({sentinel for values in lines for sentinel in _sentinels_in(values)})
    if not sentinels:
        return
    count = 0
    for values in lines:
        own = _sentinels_in(values)
        # A sentinel that one line proves also holds for a line that has nothing else.
        if not own and np.isin(values[~np.isnan(values)], sentinels).all():
            own = sentinels
        is_sentinel = np.isin(values, own)
        values[is_sentinel] = np.nan
        count += int(is_sentinel.sum())
    shown = " and ".join(f"{sentinel:.10g}" for sentinel in sentinels)
    message = f"Took {shown} for a missing value ({counted(count, 'cell')}). "
    advice = remedy("{dataset.missing=none} keeps it as a number.")
    notes.append(Note(message, advice, kind="taken_for_missing"))


def _sentinels_in(values: Array) -> list[float]:
    values = values[~np.isnan(values)]
    if not len(values):
        return []
    extremes = {float(values.min()), float(values.max())}
    return [each for each in extremes if abs(each) in _MADE_OF_NINES and _is_sentinel(each, values)]


def _is_sentinel(extreme: float, values: Array) -> bool:
    others = values[values != extreme]
    if len(others) < 2:
        return extreme <= _SURE_SENTINEL
    nines = f"{extreme:.10g}".count("9")
    is_repeated = len(values) - len(others) > 1
    if extreme > 0:
        # 99.99 and 999 are common prices, so a positive sentinel takes more proof.
        least_ratio = 5 if is_repeated else 20
        return nines >= 4 and extreme > least_ratio * np.abs(others).max()
    lowest = others.min()
    is_far = lowest >= 0 or (extreme < 2 * lowest and lowest - extreme > np.ptp(others) / 2)
    return bool(is_far) and (extreme <= _SURE_SENTINEL or (nines >= 2 and is_repeated))


def _halve_bounds(lines: list[_ReadLine], decimal: str, notes: list[str]) -> None:
    """Read a cell such as <1 as half of its bound, if no reported value is smaller than that."""
    examples = []
    for line in lines:
        if not line.unread:
            continue
        smallest = np.min(line.values[line.values > 0], initial=np.inf)
        for position in line.unread:
            cell = line.cells[position]
            bound = parse_number(cell[1:].strip(), decimal) if cell.startswith("<") else None
            if bound and 0 < bound <= smallest:
                line.values[position] = bound / 2
                examples.append((cell, bound / 2))
        line.unread = [position for position in line.unread if np.isnan(line.values[position])]
    if examples:
        cell, value = examples[0]
        notes.append(Note(f"Read {quoted(cell)} as {value:g}, half of the bound.", kind="bound"))


def _check_letters(lines: list[_ReadLine], notes: list[str]) -> None:
    """Note the letters that were dropped from numbers. A cell such as 12 CR becomes a fault."""
    examples: dict[str, str] = {}
    for line in lines:
        if _has_only_digits_and_marks(line.cells):
            continue
        with_value = np.flatnonzero(~np.isnan(line.values)).tolist()
        letters_at = {at: "".join(_LETTERS.findall(line.cells[at])) for at in with_value}
        # If every number has the same letters, they are its unit.
        is_mixed = len({letters.lower() for letters in letters_at.values()}) > 1
        for at, letters in letters_at.items():
            if is_mixed and letters.lower() in _NOT_FLAGS:
                line.values[at] = np.nan
                line.unread.append(at)
            elif letters and letters not in examples:
                cell, value = line.cells[at], line.values[at]
                shown = f"{value:,.0f}" if is_abbreviated(cell) else f"{value:.12g}"
                examples[letters] = f"{quoted(cell)} as {shown}"
    if examples:
        notes.append(Note(f"Read {few(list(examples.values()))}, and the like.", kind="letters"))


def _has_only_digits_and_marks(cells: Line) -> bool:
    # Deleting bytes is much quicker than a search for letters.
    return not "".join(cells).encode(errors="replace").translate(None, b"0123456789.,-")


def _faults(cells: list[str], decimal: str, given_marks: tuple[str, ...]) -> dict[str, Note]:
    """Why each cell is no number. Each message lists the words or the suffixes of all of them."""
    # One malformed number may as well be missing. Several are data, which no advice should drop.
    malformed = sum(_has_digit(cell.replace("#DIV/0!", "")) for cell in cells)
    may_be_missing = [cell for cell in cells if malformed < 2 or not _has_digit(cell)]
    marks = [mark for mark in given_marks if mark != "none"]
    marks += [cell[:_LONGEST_MARK] for cell in may_be_missing[:_MOST_MARKS]]
    suffixes = [suffix for suffix in dict.fromkeys(map(_suffix, cells)) if suffix]
    return {cell: _fault(cell, decimal, marks, suffixes) for cell in cells}


def _has_digit(cell: str) -> bool:
    return bool(re.search(r"\d", cell))


def _suffix(cell: str) -> str:
    """The letters beside a number, quoted; empty for any other cell."""
    letters = _LETTERS.findall(cell)
    if len(letters) == 1 and is_number(cell.replace(letters[0], "").strip(" .")):
        return quoted(letters[0])
    return ""


def _fault(cell: str, decimal: str, marks: list[str], suffixes: list[str]) -> Note:
    problem = f"holds {quoted(cell)}, which is not a number"
    if parse_number(cell, decimal) is None and is_number(cell):
        name, other = ("point", "comma") if decimal == "." else ("comma", "point")
        advice = remedy(" Or set {}.", {"dataset.decimal": other})
        return Note(f"{problem} with a decimal {name}. Correct it.", advice, kind="no_number")
    if _suffix(cell):
        problem += f": letters such as {few(suffixes)} may change its sign or its size"
        return Note(f"{problem}. Write the plain numbers.", kind="suffix")
    if cell[:_LONGEST_MARK] not in marks:
        return Note(f"{problem}. Correct it.", kind="no_number")
    advice = remedy(" If it marks a missing value, set {}.", {"dataset.missing": tuple(marks)})
    return Note(f"{problem}. Correct it.", advice, kind="no_number")
