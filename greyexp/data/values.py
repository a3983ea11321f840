"""Reads the lines of values of a table, and notes each cell that is not taken at its face value."""

from collections.abc import Sequence

import numpy as np

from greyexp.data import words
from greyexp.data.calendar import Ticks
from greyexp.data.cells import Line
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.numbers import decimal_mark, is_abbreviated, parse_number, read_numbers
from greyexp.data.observations import counted, quoted
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array

Numbers = tuple[Array, dict[int, str]]  # the values, and why each unreadable position is so


_MADE_OF_NINES = frozenset(
    float(f"{'9' * whole}.{'9' * decimals}") for whole in range(1, 11) for decimals in range(7)
)
_LIKELY_CODES = [*(-each for each in _MADE_OF_NINES), *(each for each in _MADE_OF_NINES if each > 99)]


def read_values(
    lines: Sequence[Line], config: DatasetConfig, delimiter: str | None, notes: list[str]
) -> list[Numbers]:
    decimal = decimal_mark(lines, config.decimal, delimiter, notes)
    numbers = [read_numbers(line, decimal) for line in lines]
    if not config.missing:
        _blank_codes([values for values, _ in numbers], notes)
    elif listed(config.missing) != ("none",):
        for line, each in zip(lines, numbers, strict=True):
            _blank_given(line, each, listed(config.missing), decimal)
    _halve_bounds(lines, numbers, decimal, notes)
    lettered = (cell for line in lines for cell in line[:20] if cell[-1:].isalpha())
    cell = next(filter(is_abbreviated, lettered), None)
    if cell and (value := parse_number(cell, decimal)) is not None:
        notes.append(f"Read {quoted(cell)} as {value:,.0f}, and the like.")
    return numbers


def _blank_given(line: Line, numbers: Numbers, marks: tuple[str, ...], decimal: str) -> None:
    values, faults = numbers
    amounts = [parse_number(mark, ".") or parse_number(mark, decimal) for mark in marks]
    values[np.isin(values, [amount for amount in amounts if amount is not None])] = np.nan
    texts = set(map(words.fold, marks))
    for position in [position for position in faults if words.fold(line[position][:60]) in texts]:
        del faults[position]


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


def _halve_bounds(lines: Sequence[Line], numbers: list[Numbers], decimal: str, notes: list[str]) -> None:
    """A cell such as <1, under the smallest value that is reported, lies between zero and that bound."""
    example = ""
    for line, (values, faults) in zip(lines, numbers, strict=True):
        smallest = np.min(values[values > 0], initial=np.inf) if faults else 0
        for position in [position for position in faults if line[position].startswith("<")]:
            bound = parse_number(line[position][1:].strip(), decimal)
            if bound and 0 < bound <= smallest:
                values[position] = bound / 2
                del faults[position]
                example = example or f"{quoted(line[position])} as {bound / 2:g}"
    if example:
        notes.append(f"Read {example}, half of the bound.")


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
