"""The public holidays of a country or a region, from the holidays package, which is loaded on first use."""

import datetime
import difflib
import functools
import re
import warnings
from typing import Any

from greyexp.errors import ConfigError
from greyexp.notes import Note, remedy

DAYS_IN_LIEU = (
    "day off in lieu"  # the one name for all days that make up for a holiday on a weekend
)
_IN_LIEU = re.compile(r"\(observed|substitute|day off|alternative holiday|bridge", re.IGNORECASE)
_EPOCH = datetime.date(1970, 1, 1)


@functools.cache
def find_place(name: str) -> tuple[str, str | None]:
    """The codes of the country and its region, for CN, China, AU-VIC or AU-Victoria."""
    import holidays
    from holidays.registry import COUNTRIES

    codes = {
        _key(alias): code
        for country, code, *more in COUNTRIES.values()
        for alias in (country, code, *more)
    }
    if _key(name) in codes:
        return codes[_key(name)], None
    country, _, region = name.partition("-")
    if _key(country) not in codes:
        names = {
            code: re.sub(r"(?<=[a-z])(?=[A-Z])", " ", each) for each, code, *_ in COUNTRIES.values()
        }
        near = dict.fromkeys(
            codes[key] for key in difflib.get_close_matches(_key(country), codes, 4, 0.4)
        )
        listed = ", ".join(f"{code} ({names[code]})" for code in near) or "CN, TR or US"
        raise ConfigError("dataset.holidays", f"there is no country '{country}'. Try {listed}.")
    code = codes[_key(country)]
    calendar = holidays.country_holidays(code)
    regions = {**{each: each for each in calendar.subdivisions}, **calendar.subdivisions_aliases}
    regions = {_key(alias): each for alias, each in regions.items()}
    if _key(region) not in regions:
        near = dict.fromkeys(
            regions[key] for key in difflib.get_close_matches(_key(region), regions, 6, 0)
        )
        listed = ", ".join([*(f"{code}-{each}" for each in near), code])
        raise ConfigError("dataset.holidays", f"{code} has no region '{region}'. Try {listed}.")
    return code, regions[_key(region)]


def holiday_days(place: str, years: range) -> dict[str, list[int]]:
    """The days of each holiday, counted from 1970, under its English name."""
    days: dict[str, list[int]] = {}
    for year in years:
        for name, day in _year(place, year)[0]:
            days.setdefault(name, []).append(day)
    return days


def coverage_note(place: str, years: range) -> Note | None:
    """Says which of these years the package lacks, in whole or in part."""
    lacking = [year for year in years if not _year(place, year)[1]]
    if not lacking:
        return None
    runs = [(year, next(end for end in lacking if end >= year and end + 1 not in lacking))
            for year in lacking if year - 1 not in lacking]  # fmt: skip
    spans = " and ".join(
        str(first) if first == last else f"{first} to {last}" for first, last in runs
    )
    return Note(
        f"The holidays package lacks some or all holidays of {place} in {spans}, so those count as "
        "ordinary days. ",
        remedy("{dataset.events} takes your own dates."),
        kind="uncovered_years",
    )


@functools.cache
def _calendar(place: str) -> Any:
    import holidays

    country, region = find_place(place)
    languages = holidays.country_holidays(country).supported_languages
    english = "en_US" if "en_US" in languages else None
    return functools.partial(holidays.country_holidays, country, subdiv=region, language=english)


@functools.lru_cache(maxsize=2048)
def _year(place: str, year: int) -> tuple[tuple[tuple[str, int], ...], bool]:
    """A year's holidays with their days, and whether the package has them all."""
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", UserWarning)
        calendar = _calendar(place)(years=min(max(year, datetime.MINYEAR), datetime.MAXYEAR - 1))
    found = tuple(
        (
            DAYS_IN_LIEU if _IN_LIEU.search(name) else name.removesuffix(" (estimated)"),
            (date - _EPOCH).days,
        )
        for date in sorted(calendar)
        for name in calendar.get_list(date)
    )
    return found, bool(found) and not any(doubt.category is UserWarning for doubt in doubts)


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()
