"""Reads the lines of values of a table, and notes each cell that is not taken at its face value."""

import re
from collections.abc import Sequence

import numpy as np

from greyexp.data import words
from greyexp.data.calendar import Ticks
from greyexp.data.cells import Line
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.numbers import decimal_mark, is_abbreviated, is_number, parse_number, read_numbers
from greyexp.data.observations import counted, few, quoted
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array

Numbers = tuple[Array, dict[int, str]]  # the values, and why each unreadable position is so

_MADE_OF_NINES = frozenset(
    float(f"{'9' * whole}.{'9' * decimals}") for whole in range(1, 11) for decimals in range(7)
)
_LIKELY_CODES = [
    *(-each for each in _MADE_OF_NINES),
    *(each for each in _MADE_OF_NINES if each > 99),
]
_LETTERS = re.compile(r"(?![eE][-+]?\d)[^\W\d_⁰¹²³⁴-⁹]+")
# Credit, debit and crore look like flags, but change the sign or the size.
_NO_FLAGS = ("cr", "crs", "dr", "db")
_MOST_MARKS = 8


def read_values(
    lines: Sequence[Line], config: DatasetConfig, delimiter: str | None, notes: list[str]
) -> list[Numbers]:
    decimal = decimal_mark(lines, config.decimal, delimiter, notes)
    numbers = [read_numbers(line, decimal) for line in lines]
    if not config.missing:
        _blank_codes([values for values, _ in numbers], notes)
    elif listed(config.missing) != ("none",):
        for line, (values, unread) in zip(lines, numbers, strict=True):
            _blank_given(line, values, unread, listed(config.missing), decimal)
    _halve_bounds(lines, numbers, decimal, notes)
    _check_letters(lines, numbers, notes)
    cells = dict.fromkeys(
        line[at] for line, (_, unread) in zip(lines, numbers, strict=True) for at in unread
    )
    given = [mark for mark in listed(config.missing) if mark != "none"]
    # One spoilt number may as well be missing. Several are data, which no advice should drop.
    spoilt = [cell for cell in cells if re.search(r"\d", cell.replace("#DIV/0!", ""))]
    marks = [cell[:60] for cell in cells if len(spoilt) < 2 or not re.search(r"\d", cell)][
        :_MOST_MARKS
    ]
    suffixes = list(dict.fromkeys(filter(None, map(_suffix, cells))))
    faults = {cell: _fault(cell, decimal, given + marks, suffixes) for cell in cells}
    return [
        (values, {at: faults[line[at]] for at in unread})
        for line, (values, unread) in zip(lines, numbers, strict=True)
    ]


def _suffix(cell: str) -> str:
    """The letters beside a number, quoted."""
    letters = _LETTERS.findall(cell)
    return (
        quoted(letters[0])
        if len(letters) == 1 and is_number(cell.replace(letters[0], "").strip(" ."))
        else ""
    )


def _fault(cell: str, decimal: str, marks: list[str], suffixes: list[str]) -> Note:
    """Why a cell is no number. The words and the suffixes of all such cells are given at once."""
    problem = f"holds {quoted(cell)}, which is not a number"
    if parse_number(cell, decimal) is None and is_number(cell):
        name, other = ("point", "comma") if decimal == "." else ("comma", "point")
        advice = remedy(" Or set {}.", {"dataset.decimal": other})
        return Note(f"{problem} with a decimal {name}. Correct it.", advice, kind="no_number")
    if _suffix(cell):
        problem += f": letters such as {few(suffixes)} may change its sign or its size"
        return Note(f"{problem}. Write the plain numbers.", kind="suffix")
    advice = remedy(" If it marks a missing value, set {}.", {"dataset.missing": tuple(marks)})
    return Note(f"{problem}. Correct it.", advice if cell[:60] in marks else "", kind="no_number")


def _check_letters(
    lines: Sequence[Line], numbers: list[tuple[Array, list[int]]], notes: list[str]
) -> None:
    """Letters are never dropped from a number in silence, nor where they set it apart from its neighbours."""
    examples: dict[str, str] = {}
    for line, (values, unread) in zip(lines, numbers, strict=True):
        if not "".join(line).encode(errors="replace").translate(None, b"0123456789.,-"):
            continue  # the quickest way to tell that there are no letters
        letters = {
            at: "".join(_LETTERS.findall(line[at]))
            for at in np.flatnonzero(~np.isnan(values)).tolist()
        }
        is_mixed = len({each.lower() for each in letters.values()}) > 1
        for at, each in letters.items():
            if is_mixed and each.lower() in _NO_FLAGS:
                values[at] = np.nan
                unread.append(at)
            elif each and each not in examples:
                size = f"{values[at]:,.0f}" if is_abbreviated(line[at]) else f"{values[at]:.12g}"
                examples[each] = f"{quoted(line[at])} as {size}"
    if examples:
        notes.append(Note(f"Read {few(list(examples.values()))}, and the like.", kind="letters"))


def _blank_given(
    line: Line, values: Array, unread: list[int], marks: tuple[str, ...], decimal: str
) -> None:
    amounts = [parse_number(mark, ".") or parse_number(mark, decimal) for mark in marks]
    values[np.isin(values, [amount for amount in amounts if amount is not None])] = np.nan
    texts = set(map(words.fold, marks))
    unread[:] = [position for position in unread if words.fold(line[position][:60]) not in texts]


def _blank_codes(lines: Sequence[Array], notes: list[str]) -> None:
    """Numbers such as -99.99 and 9999 that lie far from a line's other values mark missing ones."""
    everything = np.concatenate(lines)
    # One look at the whole table spares most tables the look at each line.
    if not np.isin(everything, _LIKELY_CODES).any():
        return
    codes = {code for values in lines for code in _codes_in(values)}
    count = 0
    for values in lines if codes else ():
        # A code that one line proves also holds for a line that has nothing else.
        is_code = np.isin(values, list(_codes_in(values) or _only(codes, values)))
        values[is_code] = np.nan
        count += int(is_code.sum())
    if count:
        shown = " and ".join(f"{code:.10g}" for code in sorted(codes))
        notes.append(
            Note(
                f"Took {shown} for a missing value ({counted(count, 'cell')}). ",
                remedy("{dataset.missing=none} keeps it as a number."),
                kind="taken_for_missing",
            )
        )


def _only(codes: set[float], values: Array) -> set[float]:
    return codes if np.isin(values[~np.isnan(values)], list(codes)).all() else set()


def _codes_in(values: Array) -> list[float]:
    values = values[~np.isnan(values)]
    if not len(values):
        return []
    extremes = {float(values.min()), float(values.max())}
    suspects = [extreme for extreme in extremes if abs(extreme) in _MADE_OF_NINES]
    return [code for code in suspects if _is_code(code, values)]


def _is_code(code: float, values: Array) -> bool:
    others = values[values != code]
    nines, is_repeated = f"{code:.10g}".count("9"), len(values) - len(others) > 1
    if len(others) < 2:
        return code <= -99.9
    if code > 0:
        # 99.99 and 999 are common prices, so a positive code takes more proof.
        return nines >= 4 and code > (5 if is_repeated else 20) * np.abs(others).max()
    lowest = others.min()
    is_far = lowest >= 0 or (code < 2 * lowest and lowest - code > np.ptp(others) / 2)
    return bool(is_far) and (code <= -99.9 or (nines >= 2 and is_repeated))


def _halve_bounds(
    lines: Sequence[Line], numbers: list[tuple[Array, list[int]]], decimal: str, notes: list[str]
) -> None:
    """A cell such as <1, under the smallest value that is reported, lies between zero and that bound."""
    example = ""
    for line, (values, faults) in zip(lines, numbers, strict=True):
        smallest = np.min(values[values > 0], initial=np.inf) if faults else 0
        for position in [position for position in faults if line[position].startswith("<")]:
            bound = parse_number(line[position][1:].strip(), decimal)
            if bound and 0 < bound <= smallest:
                values[position] = bound / 2
                example = example or f"{quoted(line[position])} as {bound / 2:g}"
        faults[:] = [position for position in faults if np.isnan(values[position])]
    if example:
        notes.append(Note(f"Read {example}, half of the bound.", kind="bound"))


def note_dashes(line: Line, values: Array, groups: Sequence[Ticks], notes: list[str]) -> None:
    """Some offices write a dash for zero and others for no figure. Between values, that matters."""
    if "-" not in line:
        return
    for group in groups:
        present = np.flatnonzero(~np.isnan(values[group]))
        if len(present) and any(line[at] == "-" for at in group[present[0] : present[-1]].tolist()):
            notes.append(
                Note(
                    "Took '-' for a missing value. ",
                    remedy("If it stands for zero, set {dataset.gaps=zero}."),
                    kind="taken_for_missing",
                )
            )
            return
