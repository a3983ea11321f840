"""Finds the lines that hold a table's periods, and reads them. Together they are its time *axis*.

The lines are columns where the periods run down, and rows of headings where they run across.
"""

import itertools
import re
from collections.abc import Collection, Sequence
from enum import IntEnum
from typing import NamedTuple

from greyexp.data import words
from greyexp.data.calendar import Period, year_of
from greyexp.data.cells import TOP, Line, count_distinct_rows, thinned
from greyexp.data.config import DatasetConfig
from greyexp.data.frequency import align
from greyexp.data.layout.period_line import PeriodsByText, gap_share, read_periods
from greyexp.data.layout.subdivisions import (
    dividing_lines,
    has_heading,
    subdivided,
    unit_in_heading,
)
from greyexp.data.numbers import is_number, is_text
from greyexp.data.periods import is_part_name

_SAMPLE = 400  # cells from the start of a line, and as many from the rest
_GLIMPSE = 30  # cells that show whether a line is worth a closer look
_MOST_GAPS = 0.25  # the share of gaps with which bare numbers still pass for periods
_MERGED = 0.8  # merged cells leave at least this many empty cells for each period
# 12.5, but neither the year 2,019 nor the month 1.2019.
_SMALL_AMOUNT = re.compile(r"(?![12][.,][09][0-9]{2}$)-?[0-9]{1,3}[.,](?![12][0-9]{3}$)[0-9]+")


class Certainty(IntEnum):
    """How sure it is that a line holds the periods."""

    COUNTED = 1  # 1, 2, 3, …, which give an order but no dates
    GUESSED = 2  # bare numbers that are spaced like periods
    CERTAIN = 3  # cells such as 2019-01, or a heading such as Year


class Axis(NamedTuple):
    """Lines that may hold the periods, and how sure that is."""

    certainty: Certainty
    lines: tuple[int, ...]  # the longest periods first: years, months, days, hours, minutes


class _Rank(NamedTuple):
    """The merits of an axis, in the order in which they are compared."""

    certainty: Certainty
    has_several_periods: bool
    has_heading: bool
    distinct_periods: int
    earliness: int


def find_axes(
    lines: Sequence[Line], candidates: Collection[int], config: DatasetConfig
) -> list[Axis]:
    """Each set of lines that may hold the periods, the likeliest first.

    Only the `candidates` can be part of an axis. The other lines may hold its values.
    """
    heads = {index: lines[index][:_SAMPLE] for index in candidates}
    ranks = {}
    for index, head in heads.items():
        cells = _sample(lines[index])
        if _are_small_amounts(cells):
            continue
        found = read_periods(cells, config, strict=False)
        if not _is_mostly_periods(cells, found):
            continue
        chain = (index, *dividing_lines(index, heads, set(found.values())))
        others = (line for other, line in enumerate(lines) if other not in chain)
        has_values = any(is_number(cell) for line in others for cell in _sample(line))
        certainty = _certainty(head, found, chain, has_values)
        if certainty is None:
            continue
        ranks[Axis(certainty, chain)] = _Rank(
            certainty,
            has_several_periods=len(found) > 1,
            has_heading=has_heading(head),
            distinct_periods=count_distinct_rows(*(heads[line] for line in chain)),
            earliness=-index,
        )
    return sorted(ranks, key=lambda axis: ranks[axis], reverse=True)


def _sample(line: Line) -> Line:
    """The start and some of the rest, as a table that is sorted by time starts with one period."""
    return [*line[:_SAMPLE], *line[_SAMPLE :: len(line) // _SAMPLE + 1]]


def _are_small_amounts(cells: Line) -> bool:
    """A quick look that rules out lines of amounts such as 12.5, which most lines are."""
    glimpse = [cell for cell in thinned(cells, _GLIMPSE) if cell]
    return 2 * sum(bool(_SMALL_AMOUNT.fullmatch(cell)) for cell in glimpse) > len(glimpse)


def _is_mostly_periods(cells: Line, found: PeriodsByText) -> bool:
    """Whether periods make up most of a line, rather than a few values that look like them."""
    positions = [position for position, cell in enumerate(cells) if cell in found]
    if not positions:
        return False
    other_numbers = sum(cell not in found and is_number(cell) for cell in cells)
    if len(positions) < 2 * other_numbers:
        return False
    between = [cell for cell in cells[positions[0] : positions[-1] + 1] if cell]
    return 2 * sum(cell in found or is_part_name(cell) for cell in between) >= len(between)


def _certainty(
    head: Line, found: PeriodsByText, chain: tuple[int, ...], has_values: bool
) -> Certainty | None:
    """How sure it is that the first line of the chain holds the periods; None if it does not."""
    periods = [found[cell] for cell in head if cell in found]
    if not periods:
        return None
    is_first = chain[0] == 0
    headings = [cell for cell in head[:TOP] if is_text(cell)]
    is_named = has_heading(head)
    if periods[0].unit == "second" and not is_named:
        # Under Order Date, serial numbers are dates however they are spaced.
        is_named = any(words.last_word(cell) in words.DATE for cell in headings)
    if periods[0].unit == "index":
        is_count = has_values and _counts_periods(head, periods, is_named, is_first)
        return Certainty.COUNTED if is_count else None

    # If a tenth of the cells cannot be amounts, the line holds none.
    texts = {*found, *filter(is_part_name, head)}
    if 10 * sum(not is_number(cell) for cell in texts) >= len(texts):
        return Certainty.CERTAIN if is_named or len(texts) > 1 else None

    # The cells are bare numbers, which may be the values.
    if not has_values:
        return None
    if len(chain) > 1:
        return Certainty.CERTAIN
    # Under several headings, a word such as t or month may be the unit of values.
    may_be_unit = not is_first and len(headings) > 1 and not has_heading(head, words.YEAR)
    if is_named and (not may_be_unit or _are_spaced_like_periods(periods, is_first=True)):
        return Certainty.CERTAIN
    return Certainty.GUESSED if _are_spaced_like_periods(periods, is_first) else None


def _counts_periods(head: Line, periods: list[Period], is_named: bool, is_first: bool) -> bool:
    """Whether whole numbers count the periods, as 1, 2, 3 do under t, No. or no heading."""
    if is_named:
        return _run_one_way(periods)
    is_counter = has_heading(head, words.COUNTER) or not any(map(is_text, head[:TOP]))
    if not (is_first and is_counter and {"1", "2"} <= set(head)):
        return False
    return len(set(periods)) > 2 and _run_one_way(periods) and gap_share(periods) == 0


def _run_one_way(periods: list[Period]) -> bool:
    """Whether the periods mostly rise or mostly fall, as they do even in a table of many series."""
    steps = [later.tick - earlier.tick for earlier, later in itertools.pairwise(periods)]
    falls = sum(step < 0 for step in steps)
    rises = sum(step > 0 for step in steps)
    return min(falls, rises) <= len(steps) / 3


def _are_spaced_like_periods(periods: list[Period], is_first: bool) -> bool:
    """Whether bare numbers are periods rather than values. The first line needs less proof."""
    distinct = set(periods)
    if len(distinct) < (2 if is_first else 3):
        return False
    gaps = gap_share(distinct)
    if gaps == 1:
        return False
    years = [year_of(period) for period in periods if period.unit == "year"]
    is_sorted = years in (sorted(set(years)), sorted(set(years), reverse=True))
    if is_first and years and is_sorted and min(years) >= 1900 and max(years) <= 2100:
        return True
    if gaps > _MOST_GAPS or align(tuple(distinct), None).frequency.kind == "other":
        return False
    return _run_one_way(periods) or (is_first and len(distinct) == len(periods))


def read_axis(lines: Sequence[Line], config: DatasetConfig) -> list[Period | None]:
    """The period at each position of an axis's lines, or None."""
    main = lines[0]
    found = read_periods(main, config, unit_in_heading(main))
    periods = list(map(found.get, main))
    if len(lines) > 1 or any(map(is_part_name, set(main) - found.keys())):
        return subdivided(periods, lines, config)
    return periods


def under_merged_cells(
    periods: list[Period | None], lines: Sequence[Line], has_value: Sequence[bool]
) -> list[Period | None]:
    """The periods, carried on over empty cells if the table writes each only at its first value."""
    filled = periods.copy()
    inherited = 0
    for position in range(1, len(periods)):
        if periods[position] or not has_value[position] or any(line[position] for line in lines):
            continue
        filled[position] = filled[position - 1]
        if filled[position]:
            inherited += 1
    is_regular = inherited > 1 and inherited >= _MERGED * sum(map(bool, periods))
    return filled if is_regular else periods
