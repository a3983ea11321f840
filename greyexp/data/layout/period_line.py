"""Reads a whole line of periods, where the other cells settle what one cell leaves open.

One cell cannot tell whether 01/02/2019 is in January, whether 2019:1 is a quarter, or whether 43466
is a date. So the line is read in each possible way, and the way that reads most cells wins. Of
several such ways, the one whose periods have the fewest gaps wins.
"""

import itertools
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import TypeVar

from greyexp.data import words
from greyexp.data.calendar import DAY, Period, year_of
from greyexp.data.cells import TOP
from greyexp.data.config import DatasetConfig
from greyexp.data.frequency import BY_NAME, align, missing_share
from greyexp.data.observations import quoted
from greyexp.data.periods import (
    FIRST_YEAR,
    NUMBERED_PARTS,
    PADDED_PART,
    PART,
    PARTS_PER_YEAR,
    YEAR_IN_TEXT,
    day_of,
    numbered_part,
    part_of_year,
    period_in,
    whole_year,
    year_and_number,
)
from greyexp.errors import GreyexpError
from greyexp.notes import remedy

PeriodsByText = dict[str, Period]
Key = TypeVar("Key")

_BARE_NUMBER = re.compile(r"-?[0-9]{1,13}(?:[.,][0-9]{1,20})?")
_AMBIGUOUS_DATE = re.compile(r"\d\d?(?P<separator>[-/. ]) ?\d\d?[-/. ] ?\d{2,4}")
_YEAR_WITH_THOUSANDS_MARK = re.compile(r"1[\s.,]9[0-9]{2}|2[\s.,]0[0-9]{2}")
_YEAR_WITH_DECIMALS = re.compile(r"(?P<year>[12]\d{3})(?:[.,](?P<decimals>\d+))?")
_COMPACT = re.compile(r"(?:1[6-9]|2[01])\d\d(?:[1-4]|\d\d|\d{4})")
# "t" stands for a trimester, but also for tonnes.
_WORDS_FOR_PARTS = frozenset(words.MONTHS).union(words.ORDINALS, *words.UNITS.values()) - {"t"}
_MOST_WORDS_IN_CELL = 4

_DATE_ORDERS = ("day_first", "month_first", "year_first")
# Two orders of day and month are equally good if their shares of gaps differ by no more than this.
_GAP_MARGIN = 0.15
_HOPELESS_GAPS = 0.6  # orders with a greater share of gaps are all equally bad
_MONTH_TOLERANCE = 0.07  # by which a decimal date may miss the start or the middle of a month
# Two-digit years around a later year are history, a century earlier, rather than a projection.
_LATEST_MIDDLE = 2040

_EXCEL_1970 = 25_569  # Excel's number for the first day of 1970
_EXCEL_DAYS = (10_000, 80_000)  # from 1927 to 2119
_UNIX_SECONDS = (3e8, 4e9)  # from 1979 to 2096
_UNIX_MILLISECONDS_FROM = 1e11


def read_periods(
    cells: Iterable[str], config: DatasetConfig, unit: str | None = None, strict: bool = True
) -> PeriodsByText:
    """The period of each distinct cell that has one.

    `unit` is what the heading calls the parts of a year, such as "quarter". Dates that can be read
    in two ways are refused if `strict`, and otherwise read in the likelier way.
    """
    texts = [text for text in dict.fromkeys(cells) if text]
    found = _best_reading(texts, config, unit, strict)
    unread = [text for text in texts if text not in found]
    return found | _periods_among_words(unread, found)


def gap_share(periods: Collection[Period]) -> float:
    """The share of their span that the periods leave empty; 1 if they fit no calendar."""
    try:
        return missing_share(periods) if periods else 1.0
    except GreyexpError:
        return 1.0


def is_bare_number(text: str) -> bool:
    """Whether a cell is nothing but a number, as 7, 201901 and 2019.25 are."""
    return bool(_BARE_NUMBER.fullmatch(text))


def settle_parts(
    found: dict[Key, Period], config: DatasetConfig, unit: str | None = None
) -> dict[Key, Period]:
    """The periods, with 2019:1, 2019:2, … made into halves, quarters, months or weeks.

    `dataset.frequency` decides if the numbers fit it, else the heading's `unit`, else the numbers.
    """
    parts = {
        key: year_and_number(period)
        for key, period in found.items()
        if period.unit in NUMBERED_PARTS
    }
    if not parts:
        return found
    years = {year for year, _ in parts.values()}
    numbers = {number for _, number in parts.values()}
    # In 2018/19 and 2019/20, the number is the end of a fiscal year.
    if len(years) > 1 and all(number == (year + 1) % 100 for year, number in parts.values()):
        return found | {key: whole_year(year) for key, (year, _) in parts.items()}

    wanted = BY_NAME[config.frequency].unit if config.frequency else ""
    if wanted == "week" or (wanted in PARTS_PER_YEAR and max(numbers) <= PARTS_PER_YEAR[wanted]):
        unit = wanted
    elif unit is None:
        is_padded = any(found[key].unit == PADDED_PART for key in parts)
        unit = _likely_unit(numbers, is_padded, len(years))
    settled: dict[Key, Period | None] = dict(found)
    for key, (year, number) in parts.items():
        # Some offices give a year's total as its month 13.
        is_total = unit == "month" and number == 13
        settled[key] = whole_year(year) if is_total else part_of_year(year, unit, number)
    return {key: period for key, period in settled.items() if period}


def _likely_unit(numbers: set[int], is_padded: bool, year_count: int) -> str:
    if sum(number > 12 for number in numbers) > 1:
        return "week"
    # Padded numbers are months, unless they start again after 04 in every year.
    restarts_after_four = year_count > 1 and numbers == {1, 2, 3, 4}
    if max(numbers) > 4 or (is_padded and not restarts_after_four):
        return "month"
    return "half" if max(numbers) == 2 and year_count > 1 else "quarter"


def _read_each(texts: Iterable[str], read: Callable[[str], Period | None]) -> PeriodsByText:
    periods = {text: read(text) for text in texts}
    return {text: period for text, period in periods.items() if period}


def _best_reading(
    texts: list[str], config: DatasetConfig, unit: str | None, strict: bool
) -> PeriodsByText:
    if years := _years_with_thousands_marks(texts):
        return years
    written = _written_periods(texts, config, unit, strict)
    numbers = [text for text in texts if is_bare_number(text)]
    if written.keys() >= set(numbers):
        return written

    numbered = settle_parts(_numbered_parts(numbers), config, unit)
    compact = settle_parts(_read_each(numbers, _compact_period), config, unit)
    serial = _read_each(numbers, _serial_date)
    options = [written, numbered, _decimal_dates(numbers), compact, serial]
    if written and len(compact) > 2 * len(written):
        # Years may stand among 201901, 201902, … as they do among other months.
        options.append(written | compact)
    most = max(map(len, options))

    counts = {text: int(text) for text in numbers if text.lstrip("-").isdecimal()}
    if len(counts) > 2 * most or (len(counts) > most and {"1", "2"} <= counts.keys()):
        shift = max(1 - min(counts.values()), 0)  # so that the first is at least 1
        return {text: Period("index", count + shift) for text, count in counts.items()}
    fullest = [found for found in options if len(found) == most]
    return min(fullest, key=lambda found: gap_share(found.values()))


def _years_with_thousands_marks(texts: list[str]) -> PeriodsByText:
    """Years that a spreadsheet wrote as 2,019. They pass only if they follow one another."""
    marked = filter(_YEAR_WITH_THOUSANDS_MARK.fullmatch, texts[:500])
    years = {text: int(text[0] + text[2:]) for text in marked}
    if len(years) < max(4, len(texts) / 2):
        return {}
    if max(years.values()) - min(years.values()) != len(years) - 1:
        return {}
    return {text: whole_year(year) for text, year in years.items()}


def _written_periods(
    texts: list[str], config: DatasetConfig, unit: str | None, strict: bool
) -> PeriodsByText:
    """The cells that are periods on their own, in the order of day and month that fits best."""
    separator = _separator_of_ambiguous_dates(texts)
    if config.date_order or not separator:
        return _in_date_order(texts, config.date_order or "day_first", config, unit)
    options = {order: _in_date_order(texts, order, config, unit) for order in _DATE_ORDERS}
    options = _cheapest(options, cost=lambda found: -len(found))
    options = _cheapest(
        options, lambda found: min(gap_share(found.values()), _HOPELESS_GAPS), _GAP_MARGIN
    )
    if separator != "-" and len(options) > 1:
        options.pop("year_first", None)
    # No country writes the month first with dots.
    is_settled = separator == "." and "day_first" in options
    if strict and not is_settled and len(options) > 1 and all(options.values()):
        options = _cheapest(options, cost=lambda found: _has_odd_frequency(found, config))
        _check_orders_agree(options)
    return next(iter(options.values()))


def _separator_of_ambiguous_dates(texts: list[str]) -> str | None:
    """The separator in the first date that does not open with its year: / in 01/02/2019."""
    for text in texts:
        match = None if text[:4].isdecimal() else _AMBIGUOUS_DATE.search(text)
        if match:
            return match["separator"]
    return None


def _in_date_order(
    texts: list[str], order: str, config: DatasetConfig, unit: str | None
) -> PeriodsByText:
    found = _read_each(texts, lambda text: period_in(text, order))
    found = settle_parts(found, config, unit)
    first_year = _first_year(found)
    if first_year != FIRST_YEAR:
        found |= _read_each(found, lambda text: period_in(text, order, first_year))
    return found


def _first_year(found: PeriodsByText) -> int:
    """Where the century of two-digit years starts: after the longest gap in the line's years."""
    short = [period for text, period in found.items() if not re.search(r"\d{4}", text)]
    years = sorted(set(map(year_of, short)))
    gap_before = {later: later - earlier for earlier, later in itertools.pairwise(years)}
    if not gap_before:
        return FIRST_YEAR
    first = max(gap_before, key=lambda year: gap_before[year])
    gap_before_usual_start = years[0] + 100 - years[-1]
    if gap_before[first] <= gap_before_usual_start:
        return FIRST_YEAR
    middle = first + (100 - gap_before[first]) / 2
    return first - 100 if middle > _LATEST_MIDDLE else first


def _cheapest(
    options: dict[str, PeriodsByText], cost: Callable[[PeriodsByText], float], margin: float = 0
) -> dict[str, PeriodsByText]:
    """The options whose cost is within the margin of the lowest."""
    costs = {order: cost(found) for order, found in options.items()}
    limit = min(costs.values()) + margin
    return {order: found for order, found in options.items() if costs[order] <= limit}


def _has_odd_frequency(found: PeriodsByText, config: DatasetConfig) -> bool:
    frequency = align(tuple(found.values()), None).frequency
    if config.frequency:
        return frequency.name != BY_NAME[config.frequency].name
    return frequency.kind == "other"


def _check_orders_agree(options: dict[str, PeriodsByText]) -> None:
    """Refuse dates for which equally good orders of day and month give different series."""
    (first_order, first), *others = options.items()
    for order, found in others:
        one = align(tuple(first.values()), None)
        other = align(tuple(found.values()), None)
        if one.frequency == other.frequency and one.ticks.tolist() == other.ticks.tolist():
            continue
        text = next(text for text in first if first[text] != found.get(text))
        choices = {"dataset.date_order": first_order}, {"dataset.date_order": order}
        raise GreyexpError(
            f"the date {quoted(text)} can be read in two ways, and no other row tells which. ",
            remedy("Set {} or {}.", *choices),
            kind="date_order",
        )


def _years_and_decimals(texts: list[str]) -> dict[str, tuple[int, str]]:
    matches = filter(None, map(_YEAR_WITH_DECIMALS.fullmatch, texts))
    return {match[0]: (int(match["year"]), match["decimals"] or "") for match in matches}


def _numbered_parts(texts: list[str]) -> PeriodsByText:
    """2019.1 or 2019.01, as the first part of 2019."""
    numbers = _years_and_decimals(texts)
    is_padded = any(decimals.startswith("0") for _, decimals in numbers.values())
    found = {}
    for text, (year, decimals) in numbers.items():
        if len(decimals) not in (1, 2) or int(decimals) == 0:
            continue
        if is_padded:
            # A spreadsheet drops the zero from October's 2019.10.
            found[text] = numbered_part(year, PADDED_PART, int(decimals.ljust(2, "0")))
        else:
            found[text] = numbered_part(year, PART, int(decimals))
    return found


def _decimal_dates(texts: list[str]) -> PeriodsByText:
    """Months as fractions of years, which mark either their starts or their middles."""
    starts, middles = {}, {}
    for text, (year, decimals) in _years_and_decimals(texts).items():
        months = (year - 1970 + float(f"0.{decimals}")) * 12
        if abs(months - round(months)) < _MONTH_TOLERANCE:
            starts[text] = Period("month", round(months))
        if abs(months % 1 - 0.5) < _MONTH_TOLERANCE:
            middles[text] = Period("month", math.floor(months))
    return max(starts, middles, key=len)


def _compact_period(text: str) -> Period | None:
    """20191, 201901 and 20190131, which pandas may save as 20190131.0."""
    text = text.removesuffix(".0")
    if not _COMPACT.fullmatch(text):
        return None
    year, rest = int(text[:4]), text[4:]
    if len(rest) == 4:
        return day_of(year, int(rest[:2]), int(rest[2:]))
    return numbered_part(year, PART if len(rest) == 1 else PADDED_PART, int(rest))


def _serial_date(text: str) -> Period | None:
    """Excel's days since 1900, and Unix seconds or milliseconds."""
    number = float(text.replace(",", "."))
    if _EXCEL_DAYS[0] < number < _EXCEL_DAYS[1]:
        # A serial number that is printed with few decimals is only good to the minute.
        minutes = round((number - _EXCEL_1970) * DAY / 60)
        return Period("second", minutes * 60)
    seconds = number / 1000 if number > _UNIX_MILLISECONDS_FROM else number
    if _UNIX_SECONDS[0] < seconds < _UNIX_SECONDS[1]:
        return Period("second", math.floor(seconds))
    return None


def _periods_among_words(texts: list[str], found: PeriodsByText) -> PeriodsByText:
    """Cells such as "Prel. 2023", if their periods follow those that were found, or fill gaps."""
    if len(found) < 2 or len(texts) > len(found) + TOP:
        return {}
    known = set(found.values())
    new = {}
    for text in filter(YEAR_IN_TEXT.search, texts):
        for period in _periods_within(text):
            if period not in known:
                new[text] = period
    first = min(known)
    further = {text: each for text, each in new.items() if each.unit == first.unit and each > first}
    added = set(further.values())
    if not added or len(added) < len(further) or gap_share(known | added) > gap_share(known):
        return {}
    return further


def _periods_within(text: str) -> Iterator[Period]:
    """The period in each stretch of a cell's words, where the other words do not change it."""
    parts = re.findall(r"[^\s()\[\]]+", text)
    is_other_figure = re.search("[%:]", text) or words.mentions(text, words.NOT_ACTUAL)
    if len(parts) > _MOST_WORDS_IN_CELL or is_other_figure:
        return
    for start, stop in itertools.combinations(range(len(parts) + 1), 2):
        period = period_in(" ".join(parts[start:stop]))
        rest = " ".join(parts[:start] + parts[stop:])
        # Jan-Sep and 9M narrow the period.
        if period and not re.search(r"\d", rest) and not words.mentions(rest, _WORDS_FOR_PARTS):
            yield period
