"""Reads one period from text: 2019, 2019Q1, Q1 2019, 2019-III, Jan 2019, 2019年1月, 31/01/2019, …

`period_in` tries the fixed `SPELLINGS`, then dates with or without a time of day, and then a year
beside the name of one of its parts, whose words are in `words.py`. What a single cell leaves open,
such as the order of day and month, is settled for a whole column in `layout/period_line.py`.
"""

import datetime
import functools
import re
from typing import NamedTuple

from greyexp.data import months, words
from greyexp.data.calendar import DAY, HOUR, MONTHS_IN, Period
from greyexp.data.numbers import is_number

# 2019:1 may be a half, a quarter, a month or a week. Until its column tells which, it has one of
# these units. A padded number, as in 2019:01, suggests a month.
PART = "part"
PADDED_PART = "padded part"
NUMBERED_PARTS = (PART, PADDED_PART)
PARTS_PER_YEAR = {"month": 12, "quarter": 4, "half": 2}

# Two-digit years stand for the hundred years from this one, unless their column shows others.
FIRST_YEAR = 1950
YEAR_IN_TEXT = re.compile(r"(?<![\d.,])(?:19|20)\d\d(?!\d)")

_YEAR = r"(?P<year>[12]\d{3})"

# Each fixed spelling: an example, and a pattern for the whole cell as `words.fold` gives it, which
# is in lower case. A pattern names the group `year`, and may add `half`, `quarter`, `week` or
# `month`, or both `month` and `day`. Each group holds digits. The first match decides.
SPELLINGS = {
    "FY 2019": re.compile(rf"(?:fy|cy|yr|[xy])? ?{_YEAR}(?: ?年度?|-a1?|jj00|\.0+|\.)?"),
    "2019.1/4": re.compile(rf"{_YEAR}[. ]+(?P<quarter>[1-4])/4"),
    # Statistics Netherlands
    "2019MM01": re.compile(rf"{_YEAR}mm(?P<month>\d\d)"),
    "2019KW01": re.compile(rf"{_YEAR}kw(?P<quarter>\d\d)"),
}

# Longer texts are no periods, and no parts of a year.
_LONGEST_PERIOD = 48
_LONGEST_PART = 32

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_KOREAN_TO_CHINESE = str.maketrans("년월일", "年月日")
# Most cells of a table are such numbers, and this spares them the slower patterns.
_AMOUNT = re.compile(
    r"-[0-9.]+|[0-9]{1,3}|[0-9]{5,}(?:\.[0-9]+)?|[0-9]{1,3}\.(?![12][0-9]{3}$)[0-9]+"
)
_FOOTNOTE_MARKS = re.compile(
    r"(?: ?\*+"  # 2019*
    r"| ?\((?:[a-hj-uwyz]{1,4}\.?|\d|\*+)\)"  # 2019 (p), but no Roman numeral
    r"| ?\[\w+\]"  # 2019 [YR2019]
    r"|(?<=\d) ?[pref]"  # 2019p
    r"| \d[)/])+$"  # 2019 1)
)
_CLOCK = re.compile(
    r"(?:t|,? )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<am_pm>[ap]m)?"
    r" ?(?:z|utc|gmt|(?P<sign>[+-])(?P<offset_hours>\d\d):?(?P<offset_minutes>\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_NUMERIC_DATE = re.compile(r"(\d{1,4}) ?[-/.年 ] ?(\d\d?) ?[-/.月 ] ?(\d{1,4}) ?[日.]?")
_SPAN_OF_DATES = re.compile(
    r"(?P<start>(?:\d+[-/.]){2}\d+(?: [\d:]+)?) (?:-|to) (?:(?:\d+[-/.]){2}\d+ ?)?[\d:]*"
)
_SPAN_OF_YEARS = re.compile(rf"{_YEAR} ?[-/] ?(?P<end>\d{{4}})")
_YEAR_FIRST = re.compile(rf"{_YEAR}(?!\d)[-/:.,_ 年]*(?P<part>.+)")
_YEAR_LAST = re.compile(r"(?P<part>.+?)[-/:.,_' ]*(?<!\d)(?P<year>[12]\d{3}|\d\d)")
_DECIMAL_NUMBER = re.compile(r"\d{4}[.,]\d+|\d+,\d{4}|[1-9]\.\d{4}|[-+].*")
# What dates have beside their parts: the "st" of 1st, the "de" of enero de 2019, …
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er|e|o)\b|\b(?:de|of|nam)\b|\bd'|第")
_TOKEN = re.compile(r"\d+|[一二三四五六七八九十]+|[^\W\d_]+")
_LIKE_A_SERIES_NAME = re.compile(r"[skmwc]\W?[1-9]\d?|\d+ ?[skmwch]|\d+ t")

_UNIT_BY_MONTHS = {1: "month", 3: "quarter", 6: "half"}
# Some offices give a year's total as its quarter 5. No year has more parts than 53 weeks.
_HIGHEST_NUMBER = {"half": 2, "quarter": 5}
_MOST_WEEKS = 53


class YearPart(NamedTuple):
    """A part of a year, without the year. The unit is one of `words.UNITS` or `NUMBERED_PARTS`."""

    unit: str
    number: int


def parse_period(text: str, date_order: str = "day_first") -> Period | None:
    """The period in a text that stands alone, whose month may be in any common language.

    >>> parse_period("février 1971")
    Period(unit='month', tick=13, offset=0)
    """
    period = period_in(text, date_order)
    if period or len(text) > _LONGEST_PERIOD:
        return period
    has_year_and_word = re.search(r"\d\d", text) and re.search(r"[^\W\d]{3}", text)
    if not has_year_and_word:
        return None
    english = months.in_english([text], months.COMMON_LANGUAGES)[text]
    return period_in(english, date_order)


@functools.lru_cache(maxsize=65_536)
def period_in(
    text: str, date_order: str = "day_first", first_year: int = FIRST_YEAR
) -> Period | None:
    """The period in a cell whose month is a number or in English; None if there is none.

    A two-digit year is one of the hundred from `first_year`.
    """
    if len(text) > _LONGEST_PERIOD or _AMOUNT.fullmatch(text):
        return None
    text = _FOOTNOTE_MARKS.sub("", words.fold(text.translate(_KOREAN_TO_CHINESE)))
    for pattern in SPELLINGS.values():
        if match := pattern.fullmatch(text):
            return _spelled_period(match, first_year)
    if span := _SPAN_OF_DATES.fullmatch(text):
        # A week or an hour that is given by both its ends goes by its start.
        return period_in(span["start"], date_order, first_year)
    if clock := _CLOCK.search(text):
        date = _date(text[: clock.start()], date_order, first_year)
        return _at_clock(date, clock) if date else None
    return _date(text, date_order, first_year) or _year_and_part(text, first_year)


@functools.lru_cache(maxsize=4096)
def parse_part(text: str) -> YearPart | None:
    """The part of a year in a text such as Q1, III, 2nd quarter, Jan, M01, Jan-Mar or 7."""
    if len(text) > _LONGEST_PART:
        return None
    text = _FOOTNOTE_MARKS.sub("", words.fold(text))
    tokens = _tokens(text)
    if tokens and all(token in words.MONTHS for token in tokens):
        return _part_of_months(words.MONTHS[tokens[0]], words.MONTHS[tokens[-1]])
    numerals = [token for token in tokens if token.isdecimal() or token in words.ORDINALS]
    if len(numerals) != 1:
        return None
    (numeral,) = numerals
    number = words.ORDINALS.get(numeral) or int(numeral)
    # The Turkish "dönem" means a period of any length.
    unit_words = set(tokens) - {numeral, "donem"}
    if not unit_words:
        # A sign, as in 10% or $5, makes it an amount.
        if number >= 100 or not re.fullmatch(r"[\w.() ]+", text):
            return None
        return YearPart(PADDED_PART if numeral.startswith("0") else PART, number)
    for unit, names in words.UNITS.items():
        if unit_words <= names:
            return YearPart(unit, number)
    return None


def is_part_name(text: str) -> bool:
    """Whether a text surely names a part of a year: Q1, III and Jan do, but not 1, S1 or M2."""
    part = None if is_number(text) else parse_part(text)
    if not part or part.number > _HIGHEST_NUMBER.get(part.unit, _MOST_WEEKS):
        return False
    return not _LIKE_A_SERIES_NAME.fullmatch(words.fold(text))


def whole_year(year: int) -> Period:
    """The period of a calendar year."""
    return Period("year", year - 1970)


def part_of_year(year: int, unit: str, number: int) -> Period | None:
    """A year's half, quarter, month or ISO week, counted from 1; None if it has no such part."""
    if unit in NUMBERED_PARTS:
        return numbered_part(year, unit, number)
    if unit == "week":
        try:
            return _start_of(datetime.date.fromisocalendar(year, number, 1))
        except ValueError:
            return None
    per_year = 12 // MONTHS_IN[unit]
    if not 1 <= number <= per_year:
        return None
    return Period(unit, (year - 1970) * per_year + number - 1)


def numbered_part(year: int, unit: str, number: int) -> Period:
    """A period whose unit is one of `NUMBERED_PARTS`. The tick of 2019:1 is 201901."""
    return Period(unit, year * 100 + number)


def year_and_number(period: Period) -> tuple[int, int]:
    """The year and the number of a `numbered_part`."""
    return divmod(period.tick, 100)


def day_of(year: int, month: int, day: int) -> Period | None:
    """The period of a date; None if there is no such day, or it lies before the year 1000."""
    try:
        return _start_of(datetime.date(year, month, day)) if year >= 1000 else None
    except ValueError:
        return None


def _start_of(date: datetime.date) -> Period:
    return Period("second", (date.toordinal() - _EPOCH) * DAY)


def _tokens(text: str) -> list[str]:
    return _TOKEN.findall(_FILLER.sub(" ", text))


def _full_year(digits: str, first_year: int) -> int:
    if len(digits) != 2:
        return int(digits)
    return first_year + (int(digits) - first_year) % 100


def _spelled_period(match: re.Match[str], first_year: int) -> Period | None:
    """The period in a match of one of the `SPELLINGS`."""
    groups = match.groupdict()
    year = _full_year(groups["year"], first_year)
    if groups.get("day"):
        return day_of(year, int(groups["month"]), int(groups["day"]))
    for unit in words.UNITS:
        if groups.get(unit):
            return part_of_year(year, unit, int(groups[unit]))
    return whole_year(year)


def _part_of_months(first: int, last: int) -> YearPart | None:
    """The month, quarter or half that runs from one month to another, as Jan-Mar does."""
    length = last - first + 1
    if length not in _UNIT_BY_MONTHS or last % length != 0:
        return None
    return YearPart(_UNIT_BY_MONTHS[length], last // length)


def _date(text: str, order: str, first_year: int) -> Period | None:
    """A date of three numbers, or of two numbers and the name of a month."""
    text = _WEEKDAY.sub("", text)
    if numeric := _NUMERIC_DATE.fullmatch(text):
        if len(numeric[1]) == 4 or order == "year_first":
            year, month, day = numeric.groups()
        elif order == "day_first":
            day, month, year = numeric.groups()
        else:
            month, day, year = numeric.groups()
        return day_of(_full_year(year, first_year), int(month), int(day))
    tokens = _tokens(text)
    numerals = [token for token in tokens if token.isdecimal() and len(token) <= 4]
    named_months = [words.MONTHS[token] for token in tokens if token in words.MONTHS]
    if len(tokens) != 3 or len(numerals) != 2 or len(named_months) != 1:
        return None
    if len(numerals[0]) == 4:
        year, day = numerals
    else:
        day, year = numerals
    return day_of(_full_year(year, first_year), named_months[0], int(day))


def _at_clock(date: Period, clock: re.Match[str]) -> Period | None:
    hour, minute, second = int(clock["hour"]), int(clock["minute"]), int(clock["second"] or 0)
    if hour > 24 or minute > 59 or second > 59:
        return None
    if clock["am_pm"]:
        hour = hour % 12 + (12 if clock["am_pm"] == "pm" else 0)
    offset = int(clock["offset_hours"] or 0) * HOUR + int(clock["offset_minutes"] or 0) * 60
    if clock["sign"] == "-":
        offset = -offset
    return Period("second", date.tick + hour * HOUR + minute * 60 + second, offset)


def _year_and_part(text: str, first_year: int) -> Period | None:
    """A year before or after one of its parts, or a fiscal year such as 2019-2020."""
    if span := _SPAN_OF_YEARS.fullmatch(text):
        year = int(span["year"])
        return whole_year(year) if int(span["end"]) == year + 1 else None
    match = _YEAR_FIRST.fullmatch(text) or _YEAR_LAST.fullmatch(text)
    if not match:
        return None
    part = parse_part(match["part"])
    if not part:
        return None
    # 12-19 and 2019.5 are more often something else.
    if part.unit in NUMBERED_PARTS and (len(match["year"]) == 2 or _DECIMAL_NUMBER.fullmatch(text)):
        return None
    return part_of_year(_full_year(match["year"], first_year), part.unit, part.number)
