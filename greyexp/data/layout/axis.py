"""Finds the lines that hold the periods, and reads them. A line is a column, or a row of headings."""

import itertools
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from greyexp.data import words
from greyexp.data.calendar import Period
from greyexp.data.cells import TOP, Line
from greyexp.data.config import DatasetConfig
from greyexp.data.frequency import align
from greyexp.data.layout.period_line import Found, read_periods, unevenness
from greyexp.data.layout.subdivisions import (
    companions,
    is_named,
    is_plain_part,
    subdivided,
    unit_named,
)
from greyexp.data.numbers import is_number, is_text

COUNTED, GUESSED, CERTAIN = 1, 2, 3
_SAMPLE = 400
_MOST_GAPS = (
    0.25  # the share of their span that plain numbers may leave empty, and still pass for periods
)
_MERGED = (
    0.8  # the share of the periods that must be followed by an empty cell, to be taken for merged
)
_SMALL_AMOUNT = re.compile(r"(?![12][.,][09][0-9]{2}$)-?[0-9]{1,3}[.,](?![12][0-9]{3}$)[0-9]+")


class Axis(NamedTuple):
    """Lines that may hold the periods, and how sure that is."""

    certainty: int
    lines: tuple[int, ...]  # the longest periods first: years, months, days, hours, minutes


def find_axes(
    lines: Sequence[Line], candidates: Collection[int], config: DatasetConfig
) -> list[Axis]:
    """Each set of lines that may hold the periods, the likeliest first."""
    heads = {index: lines[index][:_SAMPLE] for index in candidates}
    ranked = []
    for index, head in heads.items():
        cells = _sample(lines[index])
        if not _may_hold_periods(cells):
            continue
        found = read_periods(cells, config, strict=False)
        if not _fills(cells, found):
            continue
        axis = (index, *companions(index, heads, set(found.values())))
        others = (line for other, line in enumerate(lines) if other not in axis)
        has_values = any(is_number(cell) for line in others for cell in _sample(line))
        if certainty := _certainty(head, found, axis, has_values):
            variety = len(set(zip(*(heads[line] for line in axis), strict=True)))
            ranked.append((certainty, len(found) > 1, is_named(head), variety, -index, axis))
    return [Axis(rank[0], rank[-1]) for rank in sorted(ranked, reverse=True)]


def _may_hold_periods(cells: Line) -> bool:
    """A quick look that rules out lines of amounts such as 12.5, which most lines are."""
    glimpse = [cell for cell in cells[:: len(cells) // 30 + 1] if cell]
    return 2 * sum(bool(_SMALL_AMOUNT.fullmatch(cell)) for cell in glimpse) <= len(glimpse)


def _sample(line: Line) -> Line:
    """The start and a spread of the rest: a table sorted by time may begin with one period only."""
    return [*line[:_SAMPLE], *line[_SAMPLE :: len(line) // _SAMPLE + 1]]


def _fills(cells: Line, found: Found) -> bool:
    """Whether periods make up most of a line, rather than a few values that look like them."""
    positions = [position for position, cell in enumerate(cells) if cell in found]
    if not positions or len(positions) < 2 * sum(
        cell not in found and is_number(cell) for cell in cells
    ):
        return False
    between = [cell for cell in cells[positions[0] : positions[-1] + 1] if cell]
    return 2 * sum(cell in found or is_plain_part(cell) for cell in between) >= len(between)


def _certainty(head: Line, found: Found, axis: tuple[int, ...], has_values: bool) -> int:
    """How sure it is that a line holds the periods; 0 if it does not."""
    named, periods = is_named(head), [found[cell] for cell in head if cell in found]
    if not periods:
        return 0
    if periods[0].unit == "second":
        # Under Order Date, serial numbers are dates however they are spaced.
        named = named or any(
            words.last_word(cell) in words.DATE for cell in head[:TOP] if is_text(cell)
        )
    if periods[0].unit == "index":
        return COUNTED if has_values and _is_count(head, periods, named, axis[0] == 0) else 0
    written = {*found, *filter(is_plain_part, head)}
    if 10 * sum(not is_number(cell) for cell in written) >= len(written):
        return CERTAIN if named or len(written) > 1 else 0
    if not has_values:
        return 0
    # Under several headings, a word such as t or month may be the unit of values, and not their
    # name.
    is_in_metadata = (
        axis[0] > 0 and sum(map(is_text, head[:TOP])) > 1 and not is_named(head, words.YEAR)
    )
    if len(axis) > 1 or (
        named and (not is_in_metadata or _looks_like_time(periods, is_first=True))
    ):
        return CERTAIN
    return GUESSED if _looks_like_time(periods, axis[0] == 0) else 0


def _is_count(head: Line, periods: list[Period], named: bool, is_first: bool) -> bool:
    """Whether whole numbers count the periods, as 1, 2, 3 do under t, No. or no heading."""
    if named:
        return _rises(periods)
    is_counter = is_first and (is_named(head, words.COUNTER) or not any(map(is_text, head[:TOP])))
    return (
        is_counter
        and {"1", "2"} <= set(head)
        and len(set(periods)) > 2
        and _rises(periods)
        and not unevenness(periods)
    )


def _rises(periods: list[Period]) -> bool:
    """Whether the periods mostly run one way, as they do even in a table of many series."""
    steps = [later.tick - earlier.tick for earlier, later in itertools.pairwise(periods)]
    return min(sum(step < 0 for step in steps), sum(step > 0 for step in steps)) <= len(steps) / 3


def _looks_like_time(periods: list[Period], is_first: bool) -> bool:
    """Whether plain numbers under no telling heading are periods rather than values."""
    distinct = set(periods)
    if len(distinct) < (2 if is_first else 3) or unevenness(distinct) == 1:
        return False
    years = [period.tick + 1970 for period in periods if period.unit == "year"]
    is_sorted = years in (sorted(set(years)), sorted(set(years), reverse=True))
    if is_first and years and is_sorted and min(years) >= 1900 and max(years) <= 2100:
        return True
    if unevenness(distinct) > _MOST_GAPS or align(tuple(distinct), None).frequency.kind == "other":
        return False
    return _rises(periods) or (is_first and len(distinct) == len(periods))


def read_axis(lines: Sequence[Line], config: DatasetConfig) -> list[Period | None]:
    """The period at each position of an axis's lines, or None."""
    main = lines[0]
    found = read_periods(main, config, unit_named(main))
    periods = list(map(found.get, main))
    if len(lines) == 1 and not any(is_plain_part(cell) for cell in set(main) - found.keys()):
        return periods
    return subdivided(periods, lines, config)


def under_merged_cells(
    periods: list[Period | None], lines: Sequence[Line], has_value: Sequence[bool]
) -> list[Period | None]:
    """Tables with several values for each period often write the period only at the first."""
    spread, inherited = periods.copy(), 0
    for position in range(1, len(periods)):
        if (
            not periods[position]
            and has_value[position]
            and not any(line[position] for line in lines)
        ):
            spread[position] = spread[position - 1]
            inherited += bool(spread[position])
    is_regular = inherited > 1 and inherited >= _MERGED * sum(map(bool, periods))
    return spread if is_regular else periods
