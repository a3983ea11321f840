"""Periods that take several lines: a year, then its quarter or month, the day, the hour and the minute."""

import functools
import itertools
import operator
import re
from collections.abc import Callable, Sequence

from greyexp.data import words
from greyexp.data.calendar import DAY, MONTHS_IN, Period
from greyexp.data.cells import TOP, Line, forward_fill
from greyexp.data.config import DatasetConfig
from greyexp.data.layout.period_line import is_bare, settle_parts
from greyexp.data.numbers import is_number
from greyexp.data.periods import day_of, parse_part, part_of_year, period_in

Periods = list[Period | None]
Heads = dict[int, Line]  # the start of each line that may hold a part of the periods

_REPEATING = 0.75  # periods repeat if the different ones are fewer than this share
_MOST, _NEARLY_ALL = 0.6, 0.9  # shares of a line's cells
_PARTS_A_YEAR = 1.4  # the least mean, for a line whose heading does not say that it divides years


def is_named(line: Line, names: frozenset[str] = words.TIME) -> bool:
    return any(words.is_only(cell, names) for cell in line[:TOP] if cell and not cell[0].isdigit())


def unit_named(line: Line) -> str | None:
    return next((unit for unit, names in words.UNITS.items() if is_named(line, names)), None)


def is_plain_part(text: str) -> bool:
    """Q1, III and Jan name parts of a year anywhere; 1, S1 and M2 may well name series."""
    part = None if is_number(text) else parse_part(text)
    if not part or part[1] > {"half": 2, "quarter": 5}.get(part[0], 53):
        return False
    return not re.fullmatch(r"[skmwc]\W?[1-9]\d?|\d+ ?[skmwch]|\d+ t", words.fold(text))


@functools.lru_cache(maxsize=4096)
def time_of_day(text: str) -> Period | None:
    """7, 0700, 07:00 and 07:00-08:00 are that time on the first day of 1970."""
    start = (
        re.sub(r"(?<=:\d\d) ?- ?\d\d?:\d\d$", "", text) if " " in text or text.count("-") else text
    )
    start = f"{start[:-2]}:{start[-2:]}" if start.isdecimal() and len(start) > 2 else start
    return period_in(f"1970-01-01 {start}{':00' if start.isdecimal() else ''}") if start else None


def on_day(month: Period | None, day: str) -> Period | None:
    if month is None or month.unit != "month" or not (day.isdecimal() and len(day) <= 2):
        return None
    return day_of(1970 + month.tick // 12, month.tick % 12 + 1, int(day))


def companions(index: int, heads: Heads, periods: set[Period]) -> tuple[int, ...]:
    """The lines that divide the periods of line `index`, each dividing the one before."""
    units = [period.unit for period in periods]
    if set(units) == {"year"} or (
        units.count("year") >= len(units) - 1 and set(units) != {"second"}
    ):
        chain = _extended([index], heads, _is_day_of_year)
        if len(chain) == 1:
            chain = _with_part_of_year(index, heads)
            with_day = _extended(chain, heads, _is_day_of_month) if len(chain) > 1 else chain
            if with_day == chain:
                return tuple(chain[1:])
            chain = with_day
    elif set(units) == {"month"} and _repeats([index], heads):
        chain = _extended([index], heads, _is_day_of_month)
        if len(chain) == 1:
            return ()
    elif set(units) == {"second"}:
        chain = [index]
    else:
        return ()
    with_hour = _extended(chain, heads, _is_time_of_day)
    return tuple((chain if with_hour == chain else _extended(with_hour, heads, _is_minute))[1:])


def _extended(
    chain: list[int], heads: Heads, divides: Callable[[int, list[int], Heads], bool]
) -> list[int]:
    further = (other for other in heads if other not in chain and divides(other, chain, heads))
    return [*chain, *itertools.islice(further, 1)]


def _repeats(chain: list[int], heads: Heads) -> bool:
    """Whether these lines leave many positions with the same period, so that another may divide it."""
    keys = list(zip(*(heads[line] for line in chain), strict=True))
    keys = list(itertools.dropwhile(lambda key: not (period_in(key[0]) or is_bare(key[0])), keys))
    return len(set(keys)) < _REPEATING * len(keys)


def _mostly(line: Line, test: Callable[[str], object]) -> bool:
    """Whether most cells pass, from the first that does."""
    passed = list(itertools.dropwhile(operator.not_, (bool(test(cell)) for cell in line if cell)))
    return sum(passed) > max(_MOST * len(passed), 1, sum(map(is_number, line)) / 2)


def _whole_numbers(line: Line) -> list[int]:
    return [int(cell) for cell in line if cell.isdecimal() and len(cell) < 10]


def _is_unheaded(line: Line) -> bool:
    """Whether no heading says what the line holds, or only a short one such as mm."""
    return all(
        parse_part(cell) or not cell or words.is_only(cell, words.SHORT_PARTS) for cell in line
    )


def _counts_within(other: int, chain: list[int], heads: Heads, least: int, most: int) -> bool:
    """Whether the next line has no heading, but runs up to nearly `most` within each longer period."""
    line = heads[other]
    if other != chain[-1] + 1 or not _is_unheaded(line) or not _repeats(chain, heads):
        return False
    numbers = _whole_numbers(line)
    if not numbers or min(numbers) < least or not 0.5 * most <= max(numbers) <= most:
        return False
    longer = heads[chain[-1]]
    rises = [
        int(line[at]) > int(line[at - 1])
        for at in range(1, len(line))
        if longer[at] == longer[at - 1] and line[at].isdecimal() and line[at - 1].isdecimal()
    ]
    return sum(rises) > _NEARLY_ALL * len(rises)


def _with_part_of_year(index: int, heads: Heads) -> list[int]:
    repeats = _repeats([index], heads)
    parts = [
        other
        for other, head in heads.items()
        if other != index
        and _divides_years(head, repeats, other - index)
        and _varies_within(heads[index], head)
    ]
    if not parts:
        return [index]
    return [
        index,
        max(parts, key=lambda other: (unit_named(heads[other]) == "month", len(set(heads[other])))),
    ]


def _varies_within(years: Line, parts: Line) -> bool:
    """Codes and footnotes such as H2 and 1) look like parts too, but a year does not run through them."""
    pairs = {
        (year, part)
        for year, part in zip(forward_fill(years), parts, strict=True)
        if parse_part(part)
    }
    count = len({year for year, _ in pairs})
    is_short = len(set(filter(period_in, years))) < 3
    return is_named(parts) or is_short or len(pairs) > _PARTS_A_YEAR * count


def _divides_years(line: Line, years_repeat: bool, distance: int) -> bool:
    if not _mostly(line, parse_part) or is_named(line, words.DAY | words.DAY_OF_YEAR | words.HOUR):
        return False
    if _mostly(line, is_plain_part):
        # A column that says I in every row is a code, and a few products may be called I and II.
        variety = len(set(filter(is_plain_part, set(line))))
        return is_named(line) or variety >= (4 if is_named(line, words.ID) else 2)
    if is_named(line, words.ID):
        return False
    if is_named(line) or unit_named(line):
        return years_repeat or not _mostly(line, is_bare)
    return _is_unheaded(line) and years_repeat and distance == 1 and _counts_up(line)


def _counts_up(line: Line) -> bool:
    numbers = [part[1] for part in map(parse_part, line) if part]
    # In a daily table each month lasts for many rows.
    numbers = [number for number, _ in itertools.groupby(numbers)]
    steps = [abs(later - earlier) for earlier, later in itertools.pairwise(numbers)]
    is_whole = 1 in numbers and max(numbers) in (4, 12)
    is_daily_start = len(line) > 20 * len(numbers) > 20 and max(numbers) <= 12
    return (is_whole or is_daily_start) and steps.count(1) >= len(steps) / 2


def _holds_days_of_year(line: Line) -> bool:
    if is_named(line, words.DAY_OF_YEAR) or any(
        words.fold(cell) == "day of year" for cell in line[:TOP]
    ):
        return True
    return is_named(line, words.DAY) and max(_whole_numbers(line), default=0) > 31


def _is_day_of_year(other: int, chain: list[int], heads: Heads) -> bool:
    line = heads[other]
    return _holds_days_of_year(line) and _mostly(line, str.isdecimal) and _repeats(chain, heads)


def _is_day_of_month(other: int, chain: list[int], heads: Heads) -> bool:
    if is_named(heads[other], words.DAY):
        return _mostly(heads[other], str.isdecimal)
    return _counts_within(other, chain, heads, 1, 31)


def _is_time_of_day(other: int, chain: list[int], heads: Heads) -> bool:
    line = heads[other]
    if not _repeats(chain, heads) or not _mostly(line, time_of_day):
        return False
    if is_named(line, words.HOUR | words.CLOCK) or not _mostly(line, is_bare):
        return True
    return len(chain) > 2 and _counts_within(other, chain, heads, 0, 24)


def _is_minute(other: int, chain: list[int], heads: Heads) -> bool:
    line = heads[other]
    names = words.MINUTE | words.SHORT_PARTS if other == chain[-1] + 1 else words.MINUTE
    numbers = _whole_numbers(line)
    is_minutes = _mostly(line, str.isdecimal) and max(numbers) < 60
    return (
        is_minutes and is_named(line, names) and (_repeats(chain, heads) or len(set(numbers)) == 1)
    )


def subdivided(periods: Periods, lines: Sequence[Line], config: DatasetConfig) -> Periods:
    """Divide the periods of the first line by each of the others in turn."""
    main, *further = lines
    units = {period.unit for period in periods if period}
    if not further:
        return _within_years(main, periods, main, config, unit_named(main))
    if units == {"month"} and not _mostly(further[0], is_plain_part) and not unit_named(further[0]):
        periods = list(map(on_day, periods, further.pop(0)))
    elif units != {"second"} and _holds_days_of_year(further[0]):
        periods = list(map(_on_day_of_year, periods, further.pop(0)))
    elif units != {"second"}:
        parts = further.pop(0)
        periods = _within_years(
            main, periods, parts, config, "month" if further else unit_named(parts)
        )
        if further:
            periods = list(map(on_day, periods, further.pop(0)))
    if further:
        clocks = further.pop(0)
        if max(_whole_numbers(clocks), default=0) >= 100:
            clocks = [
                clock.zfill(4) if clock else "" for clock in clocks
            ]  # 30 is half past midnight
        periods = list(map(_at_time, periods, clocks))
    if further:
        periods = list(map(_at_minute, periods, further.pop(0)))
    return periods


def _within_years(
    main: Line, periods: Periods, parts: Line, config: DatasetConfig, unit: str | None
) -> Periods:
    """Join each part to its year, which tables often write only on its first row."""
    year, heading, joined = None, "", {}
    numbers: list[int] = []  # of the parts under the present heading
    for position, (cell, period, text) in enumerate(zip(main, periods, parts, strict=True)):
        part = parse_part(text) if parts is not main or not period else None
        if period and period.unit in MONTHS_IN:
            year = 1970 + period.tick * MONTHS_IN[period.unit] // 12
            if cell != heading or is_number(cell):
                heading, numbers = cell, []
        elif cell and parts is not main:
            year = None
        if part and year:
            numbers.append(part[1])
            period = part_of_year(year + _is_past_new_year(numbers), *part)
        elif text and parts is not main:
            period = None
        if period:
            joined[position] = period
    joined = settle_parts(joined, config, unit)
    return [joined.get(position) for position in range(len(main))]


def _is_past_new_year(months: list[int]) -> bool:
    """Under a heading such as 2019-20, the months may run from April over December to March."""
    if len(months) > 12 or months[-1] >= months[0]:
        return False
    return months == [(months[0] + step - 1) % 12 + 1 for step in range(len(months))]


def _on_day_of_year(year: Period | None, day: str) -> Period | None:
    if year is None or year.unit != "year" or not (day.isdecimal() and len(day) <= 3):
        return None
    first, last = day_of(1970 + year.tick, 1, 1), day_of(1970 + year.tick, 12, 31)
    if first is None or last is None:
        return None
    tick = first.tick + (int(day) - 1) * DAY
    return Period("second", tick) if first.tick <= tick <= last.tick else None


def _at_time(date: Period | None, text: str) -> Period | None:
    clock = time_of_day(text)
    return date and clock and clock._replace(tick=date.tick + clock.tick)


def _at_minute(hour: Period | None, text: str) -> Period | None:
    if hour is None or not (text.isdecimal() and len(text) <= 2 and int(text) < 60):
        return None
    return hour._replace(tick=hour.tick + 60 * int(text))
