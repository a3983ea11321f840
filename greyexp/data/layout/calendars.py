"""Tables laid out as a calendar: years one way and months the other, or dates one way and hours the other."""

import itertools
import re
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from greyexp.data.calendar import Period
from greyexp.data.cells import Line
from greyexp.data.layout.subdivisions import is_plain_part, on_day, time_of_day
from greyexp.data.periods import parse_part, part_of_year

_PER_YEAR = {"month": 12, "quarter": 4, "half": 2}
_MOST_PARTS = 300  # a day has 288 steps of five minutes
_NUMBERED = re.compile(r"(?:[a-z]{1,5}[ _]?)?(\d\d?)", re.IGNORECASE)


class Part(NamedTuple):
    """Where a line of values lies within each period of the table."""

    unit: str  # month, quarter, half, day or second
    number: int
    years_later: int = 0

    def within(self, period: Period) -> Period | None:
        """This part of a period; None for a day that the month lacks."""
        if self.unit == "second":
            return period._replace(tick=period.tick + self.number)
        if self.unit == "day":
            return on_day(period, str(self.number))
        return part_of_year(1970 + period.tick + self.years_later, self.unit, self.number)


def find_parts(
    headings: Line, periods: Collection[Period], unit: str | None = None
) -> dict[str, Part]:
    """The headings that divide each period in full, if there are such. `unit` is what they count."""
    texts = [text for text in dict.fromkeys(headings) if text]
    if len(texts) > _MOST_PARTS:
        return {}
    units = {period.unit for period in periods}
    if units == {"year"}:
        return _parts_of_year(texts, len(set(periods)) == 1, unit)
    if units == {"month"}:
        days = _numbered(texts)
        return (
            {text: Part("day", day) for text, day in days.items()} if _is_run(days, 1, 31) else {}
        )
    if units == {"second"} and len({period.tick % 86_400 for period in periods}) == 1:
        return _times_of_day(texts)
    return {}


def _numbered(texts: list[str]) -> dict[str, int]:
    """Headings such as 7, H7 and Day 7."""
    return {text: int(match[1]) for text in texts if (match := _NUMBERED.fullmatch(text))}


def _is_run(numbers: dict[str, int], first: int, last: int) -> bool:
    return sorted(numbers.values()) == list(range(first, last + 1))


def _parts_of_year(texts: list[str], is_one_year: bool, said: str | None) -> dict[str, Part]:
    named = {
        text: Part(*part) for text in texts if is_plain_part(text) and (part := parse_part(text))
    }
    counted = {text: int(text) for text in texts if text.isdecimal() and len(text) < 3}
    for unit, count in _PER_YEAR.items():
        parts = {text: part for text, part in named.items() if part.unit == unit}
        if _is_run(counted, 1, count) and unit in ("month", said):
            parts = {text: Part(unit, number) for text, number in counted.items()}
        # Roman numerals have no unit of their own: there are four of them, or twelve.
        roman = {
            text: Part(unit, part.number)
            for text, part in named.items()
            if part.unit not in _PER_YEAR
        }
        for found in (parts, roman if count > 2 else {}):
            numbers = {part.number for part in found.values()}
            if numbers == set(range(1, count + 1)) or (
                is_one_year and found is parts and len(numbers) > 1
            ):
                return _across_new_year(found, count)
    return {}


def _across_new_year(parts: dict[str, Part], count: int) -> dict[str, Part]:
    """In a year that runs from July to June, January and the months after it fall in the next one."""
    order = list(dict.fromkeys(part.number for part in parts.values()))
    if order != [(order[0] - 1 + step) % count + 1 for step in range(count)] or count == 2:
        return parts
    return {
        text: part._replace(years_later=int(part.number < order[0])) for text, part in parts.items()
    }


def _times_of_day(texts: list[str]) -> dict[str, Part]:
    hours = _numbered(texts)
    is_hours = all(re.match(r"\d|h", text, re.IGNORECASE) for text in hours)
    if is_hours and (_is_run(hours, 0, 23) or _is_run(hours, 1, 24)):
        first = min(hours.values())
        return {text: Part("second", 3600 * (hour - first)) for text, hour in hours.items()}
    clocks = {text: clock.tick for text in texts if ":" in text and (clock := time_of_day(text))}
    ticks = sorted(clocks.values())
    steps = Counter(later - earlier for earlier, later in itertools.pairwise(ticks))
    if len(steps) != 1 or len(ticks) * next(iter(steps)) != 86_400:
        return {}
    return {text: Part("second", tick) for text, tick in clocks.items()}
