"""Reads a whole line of periods, where the others settle what one cell leaves open."""

import itertools
import math
import re
from collections.abc import Callable, Collection, Iterable
from typing import TypeVar

from greyexp.data import words
from greyexp.data.calendar import DAY, Period, year_of
from greyexp.data.cells import TOP
from greyexp.data.config import DatasetConfig
from greyexp.data.frequency import BY_NAME, align, missing_share
from greyexp.data.observations import quoted
from greyexp.data.periods import (
    FIRST_YEAR,
    PADDED_PART,
    PART,
    YEAR_IN_TEXT,
    day_of,
    part_of_year,
    period_in,
)
from greyexp.errors import GreyexpError
from greyexp.notes import remedy

Found = dict[str, Period]
Key = TypeVar("Key")

_BARE = re.compile(r"-?[0-9]{1,13}(?:[.,][0-9]{1,20})?")
_OPEN_DATE = re.compile(r"\d\d?([-/. ]) ?\d\d?[-/. ] ?\d{2,4}")
_GROUPED_YEAR = re.compile(r"1[\s.,]9[0-9]{2}|2[\s.,]0[0-9]{2}")
_EXCEL_1970 = 25_569
_HOPELESS = 0.6  # orders of day and month that leave more of their span empty are equally bad
_AS_EVEN = 0.15  # the difference in that share within which two orders are equally good
_ROUNDING = 0.07  # months by which a decimal date may miss
_LATEST_MIDDLE = (
    2040  # years around a later one are history, a century earlier, rather than a projection
)
_PARTS = frozenset(words.MONTHS).union(words.ORDINALS, *words.UNITS.values()) - {"t"}


def read_periods(
    cells: Iterable[str], config: DatasetConfig, unit: str | None = None, strict: bool = True
) -> Found:
    """The period of each different cell that has one. `unit` is what the heading calls a year's parts."""
    texts = [text for text in dict.fromkeys(cells) if text]
    found = _best_reading(texts, config, unit, strict)
    return found | _among_words([text for text in texts if text not in found], found)


def _among_words(texts: list[str], found: Found) -> Found:
    """Cells such as "Prel. 2023" or "2023 (estimate)", if their period is the next one, or fills a gap."""
    if len(found) < 2 or len(texts) > len(found) + TOP:
        return {}
    periods, further = set(found.values()), {}
    for text in filter(YEAR_IN_TEXT.search, texts):
        parts = re.findall(r"[^\s()\[\]]+", text)
        is_plain = (
            len(parts) <= 4
            and not re.search("[%:]", text)
            and not words.mentions(text, words.NOT_ACTUAL)
        )
        for start, stop in itertools.combinations(range(len(parts) + 1), 2) if is_plain else ():
            period, rest = (
                period_in(" ".join(parts[start:stop])),
                " ".join(parts[:start] + parts[stop:]),
            )
            # What is left must not narrow the period, as Jan-Sep and 9M do.
            if (
                period
                and period not in periods
                and not (re.search(r"\d", rest) or words.mentions(rest, _PARTS))
            ):
                further[text] = period
    first = min(periods)
    further = {
        text: period
        for text, period in further.items()
        if period.unit == first.unit and period > first
    }
    is_even = further and unevenness(periods | set(further.values())) <= unevenness(periods)
    return further if is_even and len(set(further.values())) == len(further) else {}


def _best_reading(texts: list[str], config: DatasetConfig, unit: str | None, strict: bool) -> Found:
    if grouped := _grouped_years(texts):
        return grouped
    written = _written(texts, config, unit, strict)
    bare = [text for text in texts if _BARE.fullmatch(text)]
    if written.keys() >= set(bare):
        return written
    options = [written, *(settle_parts(found, config, unit) for found in _coded(bare))]
    # Years may stand among 201901, 201902, … as they do among other months.
    options += [written | found for found in options[3:4] if len(found) > 2 * len(written) > 0]
    most = max(map(len, options))
    counted = _read_each(
        bare, lambda text: Period("index", int(text)) if text.lstrip("-").isdecimal() else None
    )
    if len(counted) > 2 * most or (len(counted) > most and {"1", "2"} <= counted.keys()):
        shift = max(1 - min(period.tick for period in counted.values()), 0)
        return {text: Period("index", period.tick + shift) for text, period in counted.items()}
    return min(
        (found for found in options if len(found) == most),
        key=lambda found: unevenness(found.values()),
    )


def _grouped_years(texts: list[str]) -> Found:
    """A spreadsheet's number format turns 2019 into 2,019. Only years that follow one another show that."""
    years = {text: int(text[0] + text[2:]) for text in texts[:500] if _GROUPED_YEAR.fullmatch(text)}
    if (
        len(years) < max(4, len(texts) / 2)
        or max(years.values()) - min(years.values()) != len(years) - 1
    ):
        return {}
    return {text: Period("year", year - 1970) for text, year in years.items()}


def unevenness(periods: Collection[Period]) -> float:
    try:
        return missing_share(periods) if periods else 1.0
    except GreyexpError:
        return 1.0


def is_bare(text: str) -> bool:
    return bool(_BARE.fullmatch(text))


def settle_parts(
    found: dict[Key, Period], config: DatasetConfig, unit: str | None = None
) -> dict[Key, Period]:
    """Decide whether 2019:1, 2019:2, … count halves, quarters, months or weeks."""
    parts = {
        key: divmod(each.tick, 100)
        for key, each in found.items()
        if each.unit in (PART, PADDED_PART)
    }
    if not parts:
        return found
    years, numbers = (set(each) for each in zip(*parts.values(), strict=True))
    is_padded = any(found[key].unit == PADDED_PART for key in parts)
    if all(number == (year + 1) % 100 for year, number in parts.values()) and len(years) > 1:
        return found | {
            key: Period("year", year - 1970) for key, (year, _) in parts.items()
        }  # 2018/19
    wanted = BY_NAME[config.frequency].unit if config.frequency else None
    if wanted == "week" or max(numbers) <= {"half": 2, "quarter": 4, "month": 12}.get(
        wanted or "", -1
    ):
        unit = wanted
    elif unit is None:
        unit = _unit_of(numbers, is_padded, len(years))
    settled = {key: part_of_year(year, str(unit), number) for key, (year, number) in parts.items()}
    if unit == "month":
        # Some offices give a year's total as its month 13.
        settled |= {
            key: Period("year", year - 1970)
            for key, (year, number) in parts.items()
            if number == 13
        }
    return {key: period for key, period in (found | settled).items() if period}


def _unit_of(numbers: set[int], is_padded: bool, years: int) -> str:
    if sum(number > 12 for number in numbers) > 1:
        return "week"
    # Months would not start again after 04 in every year.
    if max(numbers) > 4 or (is_padded and (years == 1 or numbers != {1, 2, 3, 4})):
        return "month"
    return "half" if max(numbers) == 2 and years > 1 else "quarter"


def _read_each(texts: Iterable[str], read: Callable[[str], Period | None]) -> Found:
    return {text: period for text in texts if (period := read(text))}


def _written(texts: list[str], config: DatasetConfig, unit: str | None, strict: bool) -> Found:
    def read(order: str) -> Found:
        found = settle_parts(_read_each(texts, lambda text: period_in(text, order)), config, unit)
        first_year = _first_year(found)
        if first_year != FIRST_YEAR:
            found |= _read_each(found, lambda text: period_in(text, order, first_year))
        return found

    example = next(
        filter(None, map(_OPEN_DATE.search, (text for text in texts if not text[:4].isdecimal()))),
        None,
    )
    if config.date_order or not example:
        return read(config.date_order or "day_first")
    options = {order: read(order) for order in ("day_first", "month_first", "year_first")}
    options = _best(options, lambda found: -len(found), 0)
    options = _best(options, lambda found: min(unevenness(found.values()), _HOPELESS), _AS_EVEN)
    if example[1] != "-" and len(options) > 1:
        options.pop("year_first", None)
    # No country writes the month first with dots.
    if not strict or (example[1] == "." and "day_first" in options):
        return next(iter(options.values()))
    return _only_reading(options, config)


def _first_year(found: Found) -> int:
    """Where the century of two-digit years starts: after the longest run of years that the line lacks."""
    short = [period for text, period in found.items() if not re.search(r"\d{4}", text)]
    years = sorted(set(map(year_of, short)))
    gaps = {later: later - earlier for earlier, later in itertools.pairwise(years)}
    if not gaps or max(gaps.values()) <= years[0] + 100 - years[-1]:
        return FIRST_YEAR
    first = max(gaps, key=gaps.__getitem__)
    middle = first + (100 - gaps[first]) / 2
    return first - 100 if middle > _LATEST_MIDDLE else first


def _best(
    options: dict[str, Found], cost: Callable[[Found], float], margin: float
) -> dict[str, Found]:
    costs = {order: cost(found) for order, found in options.items()}
    return {
        order: found
        for order, found in options.items()
        if costs[order] <= min(costs.values()) + margin
    }


def _only_reading(options: dict[str, Found], config: DatasetConfig) -> Found:
    def oddness(found: Found) -> int:
        frequency = align(tuple(found.values()), None).frequency
        if config.frequency:
            return frequency.name != BY_NAME[config.frequency].name
        return frequency.kind == "other"

    if len(options) > 1 and all(options.values()):
        options = _best(options, oddness, 0)
        (first_order, first), *others = options.items()
        for order, found in others:
            one, other = (align(tuple(each.values()), None) for each in (first, found))
            if one.frequency != other.frequency or one.ticks.tolist() != other.ticks.tolist():
                text = next(text for text in first if first[text] != found.get(text))
                raise GreyexpError(
                    f"the date {quoted(text)} can be read in two ways, and no other row tells which. ",
                    remedy(
                        "Set {} or {}.",
                        {"dataset.date_order": first_order},
                        {"dataset.date_order": order},
                    ),
                    kind="date_order",
                )
    return next(iter(options.values()))


def _coded(texts: list[str]) -> list[Found]:
    """Each way in which plain numbers can stand for periods."""
    matches = (re.fullmatch(r"([12]\d{3})(?:[.,](\d+))?", text) for text in texts)
    dotted = {match[0]: (int(match[1]), match[2] or "") for match in matches if match}
    # A spreadsheet drops the zero from October's 2019.10.
    width = 2 if any(part.startswith("0") for _, part in dotted.values()) else 1
    numbered = {
        text: Period(PADDED_PART if width == 2 else PART, year * 100 + int(part.ljust(width, "0")))
        for text, (year, part) in dotted.items()
        if 0 < len(part) <= 2 and int(part)
    }
    fractions = {
        text: (year - 1970 + float(f"0.{part}")) * 12 for text, (year, part) in dotted.items()
    }
    months = {
        text: Period("month", round(at))
        for text, at in fractions.items()
        if abs(at - round(at)) < _ROUNDING
    }
    # A decimal date may mark the middle of its month.
    middles = {
        text: Period("month", math.floor(at))
        for text, at in fractions.items()
        if abs(at % 1 - 0.5) < _ROUNDING
    }
    return [
        numbered,
        max(months, middles, key=len),
        _read_each(texts, _compact),
        _read_each(texts, _serial),
    ]


def _compact(text: str) -> Period | None:
    """20191, 201901 and 20190131, which pandas may save as 20190131.0."""
    text = text.removesuffix(".0")
    if not re.fullmatch(r"(?:1[6-9]|2[01])\d\d(?:[1-4]|\d\d|\d{4})", text):
        return None
    year, rest = int(text[:4]), text[4:]
    if len(rest) == 4:
        return day_of(year, int(rest[:2]), int(rest[2:]))
    return Period(PART if len(rest) == 1 else PADDED_PART, year * 100 + int(rest))


def _serial(text: str) -> Period | None:
    """Excel's days since 1900, and Unix seconds or milliseconds."""
    number = float(text.replace(",", "."))
    if 10_000 < number < 80_000:
        # A serial number printed with few decimals is only good to the minute.
        return Period("second", round((number - _EXCEL_1970) * DAY / 60) * 60)
    seconds = number / 1000 if number > 1e11 else number
    return Period("second", math.floor(seconds)) if 3e8 < seconds < 4e9 else None
