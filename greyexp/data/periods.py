"""Reads one period from text: 2019, 2019Q1, Q1 2019, 2019-III, Jan 2019, 2019年1月, 31/01/2019, …"""

import datetime
import functools
import re

from greyexp.data import months, words
from greyexp.data.calendar import DAY, MONTHS_IN, Period

# A year's numbered part (2019:1) may be a quarter, a month or a week: only its column can tell.
PART, PADDED_PART = "part", "padded part"

FIRST_YEAR = 1950  # of the hundred that two digits stand for, unless their column shows others
YEAR_IN_TEXT = re.compile(r"(?<![\d.,])(?:19|20)\d\d(?!\d)")

_KOREAN = str.maketrans("년월일", "年月日")
_EPOCH = datetime.date(1970, 1, 1).toordinal()
# Most cells of a table are such numbers, and this spares them the slower patterns.
_AMOUNT = re.compile(
    r"-[0-9.]+|[0-9]{1,3}|[0-9]{5,}(?:\.[0-9]+)?|[0-9]{1,3}\.(?![12][0-9]{3}$)[0-9]+"
)
_NOTE = re.compile(
    r"(?: ?\*+| ?\((?:[a-hj-uwyz]{1,4}\.?|\d|\*+)\)| ?\[\w+\]|(?<=\d) ?[pref]| \d[)/])+$"
)
_CLOCK = re.compile(
    r"(?:t|,? )(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(?:z|utc|gmt|([+-])(\d\d):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_YEAR = re.compile(r"(?:fy|cy|yr|[xy])? ?([12]\d{3})(?: ?年度?|-a1?|jj00|\.0+|\.)?")
_DATE = re.compile(r"(\d{1,4}) ?([-/.年 ]) ?(\d\d?) ?[-/.月 ] ?(\d{1,4}) ?[日.]?")
_QUARTER_OF_FOUR = re.compile(r"([12]\d{3})[. ]+([1-4])/4")
# A week or an hour given by both its ends goes by its start.
_SPAN_OF_DATES = re.compile(
    r"((?:\d+[-/.]){2}\d+(?: [\d:]+)?) (?:-|to) (?:(?:\d+[-/.]){2}\d+ ?)?[\d:]*"
)
_YEAR_FIRST = re.compile(r"([12]\d{3})(?!\d)[-/:.,_ 年]*(.+)")
_YEAR_LAST = re.compile(r"(.+?)[-/:.,_' ]*(?<!\d)([12]\d{3}|\d\d)")
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er|e|o)\b|\b(?:de|of|nam)\b|\bd'|第")
_TOKEN = re.compile(r"\d+|[一二三四五六七八九十]+|[^\W\d_]+")


def parse_period(text: str, date_order: str = "day_first") -> Period | None:
    """The period in a text that stands alone, whose month may be in any common language."""
    period = common_period(text, date_order)
    if (
        period
        or len(text) > 48
        or not (re.search(r"\d\d", text) and re.search(r"[^\W\d]{3}", text))
    ):
        return period
    return common_period(months.in_english([text], months.COMMON_LANGUAGES)[text], date_order)


@functools.lru_cache(maxsize=65_536)
def common_period(
    text: str, date_order: str = "day_first", first_year: int = FIRST_YEAR
) -> Period | None:
    """The period in a cell whose month is a number or in English. Two-digit years start at `first_year`."""
    if len(text) > 48 or _AMOUNT.fullmatch(text):
        return None
    text = _NOTE.sub("", words.fold(text.translate(_KOREAN)))
    if year := _YEAR.fullmatch(text):
        return Period("year", int(year[1]) - 1970)
    if quarter := _QUARTER_OF_FOUR.fullmatch(text):
        return part_of_year(int(quarter[1]), "quarter", int(quarter[2]))
    if span := _SPAN_OF_DATES.fullmatch(text):
        return common_period(span[1], date_order, first_year)
    if clock := _CLOCK.search(text):
        return _at(_date(text[: clock.start()], date_order, first_year), clock)
    return _date(text, date_order, first_year) or _year_and_part(text, first_year)


@functools.lru_cache(maxsize=4096)
def parse_part(text: str) -> tuple[str, int] | None:
    """The unit and number of a part of a year: Q1, III, 2nd quarter, Jan, M01, Jan-Mar, 7."""
    if len(text) > 32:
        return None
    text = _NOTE.sub("", words.fold(text))
    tokens = _TOKEN.findall(_FILLER.sub(" ", text))
    if tokens and all(token in words.MONTHS for token in tokens):
        first, last = words.MONTHS[tokens[0]], words.MONTHS[tokens[-1]]
        unit = {0: "month", 2: "quarter", 5: "half"}.get(last - first)
        return (unit, last // MONTHS_IN[unit]) if unit and last % MONTHS_IN[unit] == 0 else None
    numerals = [token for token in tokens if token.isdecimal() or token in words.ORDINALS]
    others = set(tokens) - set(numerals) - {"donem"}
    if len(numerals) != 1:
        return None
    number = words.ORDINALS.get(numerals[0]) or int(numerals[0])
    if not others:
        # A sign, as in 10% or $5, makes it an amount.
        is_bare = number < 100 and re.fullmatch(r"[\w.() ]+", text)
        return (PADDED_PART if numerals[0].startswith("0") else PART, number) if is_bare else None
    return next(((unit, number) for unit, names in words.UNITS.items() if others <= names), None)


def part_of_year(year: int, unit: str, number: int) -> Period | None:
    if unit in (PART, PADDED_PART):
        return Period(unit, year * 100 + number)
    if unit == "week":
        try:
            return moment(datetime.date.fromisocalendar(year, number, 1))
        except ValueError:
            return None
    per_year = 12 // MONTHS_IN[unit]
    return Period(unit, (year - 1970) * per_year + number - 1) if 1 <= number <= per_year else None


def moment(date: datetime.date) -> Period:
    return Period("second", (date.toordinal() - _EPOCH) * DAY)


def day_of(year: int, month: int, day: int) -> Period | None:
    try:
        return moment(datetime.date(year, month, day)) if year >= 1000 else None
    except ValueError:
        return None


def _full_year(digits: str, first_year: int) -> int:
    return first_year + (int(digits) - first_year) % 100 if len(digits) == 2 else int(digits)


def _date(text: str, order: str, first_year: int) -> Period | None:
    text = _WEEKDAY.sub("", text)
    if numeric := _DATE.fullmatch(text):
        first, _, second, third = numeric.groups()
        if len(first) == 4 or order == "year_first":
            return day_of(_full_year(first, first_year), int(second), int(third))
        day, month = (first, second) if order == "day_first" else (second, first)
        return day_of(_full_year(third, first_year), int(month), int(day))
    tokens = _TOKEN.findall(_FILLER.sub(" ", text))
    numerals = [token for token in tokens if token.isdecimal() and len(token) <= 4]
    named = [words.MONTHS[token] for token in tokens if token in words.MONTHS]
    if (len(tokens), len(numerals), len(named)) != (3, 2, 1):
        return None
    day, year = numerals[::-1] if len(numerals[0]) == 4 else numerals
    return day_of(_full_year(year, first_year), named[0], int(day))


def _at(date: Period | None, clock: re.Match[str]) -> Period | None:
    hour, minute, second = (int(digits or 0) for digits in clock.groups()[:3])
    if date is None or hour > 24 or minute > 59 or second > 59:
        return None
    if clock[4]:
        hour = hour % 12 + (12 if clock[4] == "pm" else 0)
    offset = (int(clock[6] or 0) * 3600 + int(clock[7] or 0) * 60) * (-1 if clock[5] == "-" else 1)
    return Period("second", date.tick + hour * 3600 + minute * 60 + second, offset)


def _year_and_part(text: str, first_year: int) -> Period | None:
    if coded := re.fullmatch(r"([12]\d{3})(mm|kw)(\d\d)", text):  # Statistics Netherlands
        return part_of_year(
            int(coded[1]), "month" if coded[2] == "mm" else "quarter", int(coded[3])
        )
    if span := re.fullmatch(r"([12]\d{3}) ?[-/] ?(\d{4})", text):
        return Period("year", int(span[1]) - 1970) if int(span[2]) == int(span[1]) + 1 else None
    if match := _YEAR_FIRST.fullmatch(text):
        year, rest = match.groups()
    elif match := _YEAR_LAST.fullmatch(text):
        rest, year = match.groups()
    else:
        return None
    part = parse_part(rest)
    # 2019.5 and 12-19 are more often something else.
    if not part or (part[0] in (PART, PADDED_PART) and (len(year) == 2 or _is_decimal(text))):
        return None
    return part_of_year(_full_year(year, first_year), *part)


def _is_decimal(text: str) -> bool:
    return bool(re.fullmatch(r"\d{4}[.,]\d+|\d+,\d{4}|[1-9]\.\d{4}|[-+].*", text))
