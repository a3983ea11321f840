"""Periods that take several lines: a year, then its quarter or month, the day, hour and minute.

`dividing_lines` finds the further lines, and `subdivided` joins them into one period for each
position. A *chain* is the indexes of the lines found so far, the longest periods first.
"""

import functools
import itertools
import re
from collections.abc import Callable, Sequence

from greyexp.data import words
from greyexp.data.calendar import DAY, MONTHS_IN, Period, year_of
from greyexp.data.cells import TOP, Line, forward_fill
from greyexp.data.config import DatasetConfig
from greyexp.data.layout.period_line import is_bare_number, settle_parts
from greyexp.data.numbers import is_number
from greyexp.data.periods import day_of, is_part_name, parse_part, part_of_year, period_in

Periods = list[Period | None]
Heads = dict[int, Line]  # the first cells of each line that may hold a part of the periods
Chain = list[int]

_MOST_DISTINCT = 0.75  # periods repeat if the distinct ones are fewer than this share
_MOSTLY = 0.6  # the share of a line's cells that must be of a kind
_NEARLY_ALWAYS = 0.9  # the share of steps at which unheaded days or hours must rise
_PARTS_A_YEAR = 1.4  # the least mean, for a line whose heading does not say that it divides years
_ROWS_A_MONTH = 20  # from which a table is daily


def has_heading(line: Line, names: frozenset[str] = words.TIME) -> bool:
    """Whether one of a line's first cells is made of these words, by default those for time."""
    return any(words.is_only(cell, names) for cell in line[:TOP] if cell and not cell[0].isdigit())


def unit_in_heading(line: Line) -> str | None:
    """The part of a year that a line's heading names, such as "quarter"."""
    return next((unit for unit, names in words.UNITS.items() if has_heading(line, names)), None)


@functools.lru_cache(maxsize=4096)
def time_of_day(text: str) -> Period | None:
    """A time such as 7, 0700, 07:00 or 07:00-08:00, on the first day of 1970."""
    start = re.sub(r"(?<=:\d\d) ?- ?\d\d?:\d\d$", "", text) if "-" in text else text
    if not start:
        return None
    if start.isdecimal():
        start = f"{start[:-2]}:{start[-2:]}" if len(start) > 2 else f"{start}:00"
    return period_in(f"1970-01-01 {start}")


def on_day(month: Period | None, day: str) -> Period | None:
    """The day of a month that a cell numbers; None if there is no such day."""
    if month is None or month.unit != "month" or not (day.isdecimal() and len(day) <= 2):
        return None
    return day_of(year_of(month), month.tick % 12 + 1, int(day))


def dividing_lines(index: int, heads: Heads, periods: set[Period]) -> tuple[int, ...]:
    """The lines that divide the `periods` of line `index`, each dividing the one before."""
    units = {period.unit for period in periods}
    # One period of another kind among years may be a typo, or a date of release.
    are_years = sum(period.unit != "year" for period in periods) <= 1
    chain = [index]
    if units == {"second"}:
        has_days = True
    elif are_years:
        has_days = _extend(chain, heads, _is_day_of_year)
        if not has_days and _extend_by_part_of_year(chain, heads):
            has_days = _extend(chain, heads, _is_day_of_month)
    elif units == {"month"} and _repeats(chain, heads):
        has_days = _extend(chain, heads, _is_day_of_month)
    else:
        has_days = False
    if has_days and _extend(chain, heads, _is_time_of_day):
        _extend(chain, heads, _is_minute)
    return tuple(chain[1:])


def _extend(chain: Chain, heads: Heads, divides: Callable[[int, Chain, Heads], bool]) -> bool:
    """Add the first other line that passes the test to the chain, and say whether there was one."""
    for other in heads:
        if other not in chain and divides(other, chain, heads):
            chain.append(other)
            return True
    return False


def _extend_by_part_of_year(chain: Chain, heads: Heads) -> bool:
    """Like `_extend`, but a line of months, or else the finest line, is preferred."""
    (index,) = chain
    years_repeat = _repeats(chain, heads)
    candidates = []
    for other, line in heads.items():
        if other == index or not _divides_years(line, years_repeat, is_next=other == index + 1):
            continue
        if _varies_within_years(heads[index], line):
            candidates.append(other)
    if not candidates:
        return False

    def fineness(other: int) -> tuple[bool, int]:
        return unit_in_heading(heads[other]) == "month", len(set(heads[other]))

    chain.append(max(candidates, key=fineness))
    return True


def _repeats(chain: Chain, heads: Heads) -> bool:
    """Whether many positions have the same period so far, so that another line may divide it."""
    rows = zip(*(heads[line] for line in chain), strict=True)
    body = list(itertools.dropwhile(lambda row: _is_heading(row[0]), rows))
    return len(set(body)) < _MOST_DISTINCT * len(body)


def _is_heading(cell: str) -> bool:
    return not (period_in(cell) or is_bare_number(cell))


def _mostly(line: Line, test: Callable[[str], object]) -> bool:
    """Whether most cells pass the test, counted from the first that does."""
    verdicts = [bool(test(cell)) for cell in line if cell]
    passed = sum(verdicts)
    if passed < 2:
        return False
    counted = len(verdicts) - verdicts.index(True)
    return passed > _MOSTLY * counted and passed > sum(map(is_number, line)) / 2


def _whole_numbers(line: Line) -> list[int]:
    return [int(cell) for cell in line if cell.isdecimal() and len(cell) < 10]


def _is_unheaded(line: Line) -> bool:
    """Whether no heading says what the line holds, or only a short one such as mm."""
    return all(parse_part(cell) or words.is_only(cell, words.SHORT_PARTS) for cell in line if cell)


def _counts_within(other: int, chain: Chain, heads: Heads, lowest: int, highest: int) -> bool:
    """Whether this is the next line, without a heading, and counts up within each longer period."""
    line = heads[other]
    if other != chain[-1] + 1 or not _is_unheaded(line) or not _repeats(chain, heads):
        return False
    numbers = _whole_numbers(line)
    if not numbers or min(numbers) < lowest or not highest / 2 <= max(numbers) <= highest:
        return False
    longer = heads[chain[-1]]
    rises = []
    for at in range(1, len(line)):
        if longer[at] == longer[at - 1] and line[at].isdecimal() and line[at - 1].isdecimal():
            rises.append(int(line[at]) > int(line[at - 1]))
    return sum(rises) > _NEARLY_ALWAYS * len(rises)


def _divides_years(line: Line, years_repeat: bool, is_next: bool) -> bool:
    """Whether a line holds halves, quarters, months or weeks."""
    if not _mostly(line, parse_part):
        return False
    if has_heading(line, words.DAY | words.DAY_OF_YEAR | words.HOUR):
        return False
    if _mostly(line, is_part_name):
        # A column that says I in every row is a code, and a few products may be called I and II.
        distinct = sum(map(is_part_name, set(line)))
        return has_heading(line) or distinct >= (4 if has_heading(line, words.ID) else 2)
    if has_heading(line, words.ID):
        return False
    if has_heading(line) or unit_in_heading(line):
        return years_repeat or not _mostly(line, is_bare_number)
    return _is_unheaded(line) and years_repeat and is_next and _counts_through_year(line)


def _counts_through_year(line: Line) -> bool:
    parts = [part.number for part in map(parse_part, line) if part]
    # In a daily table each month lasts for many rows.
    numbers = [number for number, _ in itertools.groupby(parts)]
    steps = [abs(later - earlier) for earlier, later in itertools.pairwise(numbers)]
    is_whole_year = 1 in numbers and max(numbers) in (4, 12)
    is_daily = len(numbers) > 1 and len(line) > _ROWS_A_MONTH * len(numbers) and max(numbers) <= 12
    return (is_whole_year or is_daily) and steps.count(1) >= len(steps) / 2


def _varies_within_years(years: Line, parts: Line) -> bool:
    """Whether a year has several parts. Codes and footnotes such as H2 and 1) do not vary so."""
    if has_heading(parts) or len(set(filter(period_in, years))) < 3:
        return True
    rows = zip(forward_fill(years), parts, strict=True)
    pairs = {(year, part) for year, part in rows if parse_part(part)}
    return len(pairs) > _PARTS_A_YEAR * len({year for year, _ in pairs})


def _holds_days_of_year(line: Line) -> bool:
    if has_heading(line, words.DAY_OF_YEAR) or "day of year" in map(words.fold, line[:TOP]):
        return True
    return has_heading(line, words.DAY) and max(_whole_numbers(line), default=0) > 31


def _is_day_of_year(other: int, chain: Chain, heads: Heads) -> bool:
    line = heads[other]
    return _holds_days_of_year(line) and _mostly(line, str.isdecimal) and _repeats(chain, heads)


def _is_day_of_month(other: int, chain: Chain, heads: Heads) -> bool:
    if has_heading(heads[other], words.DAY):
        return _mostly(heads[other], str.isdecimal)
    return _counts_within(other, chain, heads, lowest=1, highest=31)


def _is_time_of_day(other: int, chain: Chain, heads: Heads) -> bool:
    line = heads[other]
    if not _repeats(chain, heads) or not _mostly(line, time_of_day):
        return False
    if has_heading(line, words.HOUR | words.CLOCK) or not _mostly(line, is_bare_number):
        return True
    return len(chain) > 2 and _counts_within(other, chain, heads, lowest=0, highest=24)


def _is_minute(other: int, chain: Chain, heads: Heads) -> bool:
    line = heads[other]
    follows_hours = other == chain[-1] + 1
    names = (words.MINUTE | words.SHORT_PARTS) if follows_hours else words.MINUTE
    numbers = _whole_numbers(line)
    if not (_mostly(line, str.isdecimal) and max(numbers) < 60 and has_heading(line, names)):
        return False
    return _repeats(chain, heads) or len(set(numbers)) == 1


def subdivided(periods: Periods, lines: Sequence[Line], config: DatasetConfig) -> Periods:
    """The `periods` of the first line, divided by each of the other lines in turn.

    A single line holds both years and their parts, as in 2019, Q1, Q2, Q3, Q4, 2020, Q1, …
    """
    main, *further = lines
    if not further:
        return _within_years(main, periods, main, config, unit_in_heading(main))

    # First down to the day, which takes one or two lines unless the first holds dates.
    units = {period.unit for period in periods if period}
    if units != {"second"}:
        line = further.pop(0)
        if units == {"month"} and not _mostly(line, is_part_name) and not unit_in_heading(line):
            periods = list(map(on_day, periods, line))
        elif _holds_days_of_year(line):
            periods = list(map(_on_day_of_year, periods, line))
        elif further:
            months = _within_years(main, periods, line, config, "month")
            periods = list(map(on_day, months, further.pop(0)))
        else:
            periods = _within_years(main, periods, line, config, unit_in_heading(line))

    if further:
        clocks = further.pop(0)
        if max(_whole_numbers(clocks), default=0) >= 100:
            # Beside 1330, a plain 30 is half past midnight.
            clocks = [clock.zfill(4) if clock else "" for clock in clocks]
        periods = list(map(_at_time, periods, clocks))
    if further:
        periods = list(map(_at_minute, periods, further.pop(0)))
    return periods


def _within_years(
    main: Line, periods: Periods, parts: Line, config: DatasetConfig, unit: str | None
) -> Periods:
    """Join each part to its year, which tables often write only on its first row."""
    has_own_line = parts is not main
    year = None
    year_cell = ""
    numbers: list[int] = []  # of the parts since that cell
    joined = {}
    for position, (cell, period, part_cell) in enumerate(zip(main, periods, parts, strict=True)):
        part = parse_part(part_cell) if has_own_line or not period else None
        if period and period.unit in MONTHS_IN:
            year = year_of(period)
            if cell != year_cell or is_number(cell):
                year_cell, numbers = cell, []
        elif cell and has_own_line:
            year = None
        if part and year:
            numbers.append(part.number)
            own_year = year + 1 if _is_past_new_year(numbers) else year
            period = part_of_year(own_year, part.unit, part.number)
        elif part_cell and has_own_line:
            period = None
        if period:
            joined[position] = period
    joined = settle_parts(joined, config, unit)
    return [joined.get(position) for position in range(len(main))]


def _is_past_new_year(months: list[int]) -> bool:
    """Whether the months have run over December, as they do under a heading such as 2019-20."""
    if len(months) > 12 or months[-1] >= months[0]:
        return False
    return months == [(months[0] + step - 1) % 12 + 1 for step in range(len(months))]


def _on_day_of_year(year: Period | None, day: str) -> Period | None:
    if year is None or year.unit != "year" or not (day.isdecimal() and len(day) <= 3):
        return None
    first, last = day_of(year_of(year), 1, 1), day_of(year_of(year), 12, 31)
    if first is None or last is None:
        return None
    tick = first.tick + (int(day) - 1) * DAY
    return Period("second", tick) if first.tick <= tick <= last.tick else None


def _at_time(date: Period | None, text: str) -> Period | None:
    clock = time_of_day(text)
    if date is None or clock is None:
        return None
    return clock._replace(tick=date.tick + clock.tick)


def _at_minute(hour: Period | None, text: str) -> Period | None:
    if hour is None or not (text.isdecimal() and len(text) <= 2 and int(text) < 60):
        return None
    return hour._replace(tick=hour.tick + 60 * int(text))
