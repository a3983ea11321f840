"""Special days: the user's own events, and then the public holidays of a country or a region.

Events are rows of `name,date` or `name,start,end`, in a file or in the config. Holidays come from
the holidays package, which is loaded on first use. All days are counted from 1970.
"""

import datetime
import difflib
import functools
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from greyexp.data.calendar import DAY, Frequency, Period
from greyexp.data.cells import one_line
from greyexp.data.config import DatasetConfig
from greyexp.data.files import File
from greyexp.data.layout.period_line import read_periods
from greyexp.data.observations import plural, quoted
from greyexp.data.periods import parse_period
from greyexp.errors import ConfigError, GreyexpError
from greyexp.notes import Note, remedy

# Its name, its first day and its last. It is a plain tuple because saved models hold it.
Event = tuple[str, int, int]
_NumberedRows = Sequence[tuple[int, Sequence[str]]]

_FORM = "Each row needs name,date or name,start,end, such as Black Friday,2024-11-29."
_MOST_EVENTS = 100_000
_MOST_NAMES = 200
_LONGEST_EVENT = 40_000  # days, or just over a century

# The one name for all days that make up for a holiday on a weekend.
DAYS_IN_LIEU = "day off in lieu"
_IN_LIEU = re.compile(r"\(observed|substitute|day off|alternative holiday|bridge", re.IGNORECASE)
_BETWEEN_CAPITALISED_WORDS = re.compile(r"(?<=[a-z])(?=[A-Z])")
_EPOCH = datetime.date(1970, 1, 1)


def read_events(config: DatasetConfig) -> tuple[Event, ...]:
    """The events that `dataset.events` gives, in their order."""
    if not config.events:
        return ()
    try:
        return _events(_numbered_rows(config.events), config)
    except GreyexpError as error:
        file = f" ({Path(config.events).name})" if isinstance(config.events, str) else ""
        raise GreyexpError(Note(f"dataset.events{file}: ", error), kind="events") from None


def _numbered_rows(file_or_rows: str | tuple[tuple[str, ...], ...]) -> _NumberedRows:
    if not isinstance(file_or_rows, str):
        return list(enumerate(file_or_rows, start=1))
    table = File(Path(file_or_rows), "dataset.events").cells()
    return [(number, table.row(position)) for position, number in enumerate(table.rows)]


def _events(rows: _NumberedRows, config: DatasetConfig) -> tuple[Event, ...]:
    rows = _without_header(rows)
    if not rows:
        raise GreyexpError(f"there are no events. {_FORM}")
    if len(rows) > _MOST_EVENTS:
        problem = f"{len(rows):,} rows pass the limit of {_MOST_EVENTS:,}. Leave some out."
        raise GreyexpError(problem)

    rows = _with_names_first(rows)
    # The dates are read together, since one may show whether days or months come first.
    date_cells = (cell for _, cells in rows for cell in cells[1:3])
    periods = read_periods(date_cells, replace(config, frequency=None))
    events = tuple(_event(number, cells, periods) for number, cells in rows)

    names = {name for name, _, _ in events}
    if len(names) > _MOST_NAMES:
        raise GreyexpError(
            f"{len(names):,} names pass the limit of {_MOST_NAMES}. Give like events one name."
        )
    return events


def _without_header(rows: _NumberedRows) -> _NumberedRows:
    if not rows:
        return rows
    _, first_cells = rows[0]
    has_digits = any(map(str.isdigit, "".join(first_cells)))
    return rows if has_digits else rows[1:]


def _with_names_first(rows: _NumberedRows) -> _NumberedRows:
    """Each row as its name and then its dates. In the file, the names may come last."""
    led_by_a_date = sum(1 for _, cells in rows if cells and parse_period(cells[0]))
    name_position = -1 if 2 * led_by_a_date > len(rows) else 0
    ordered = []
    for number, cells in rows:
        dates = list(cells)
        name = dates.pop(name_position) if dates else ""
        if not name:
            raise GreyexpError(f"row {number} has no name. {_FORM}")
        ordered.append((number, [name, *filter(None, dates)]))
    return ordered


def _event(row: int, cells: Sequence[str], periods: Mapping[str, Period]) -> Event:
    name, *dates = cells
    if len(dates) not in (1, 2):
        raise GreyexpError(f"row {row} has {len(cells)} {plural('cell', len(cells))}. {_FORM}")
    for cell in dates:
        if cell not in periods or periods[cell].unit == "index":
            raise GreyexpError(f"row {row} holds {quoted(cell)}, which is no date. {_FORM}")
    first, _ = _first_and_last_day(periods[dates[0]])
    _, last = _first_and_last_day(periods[dates[-1]])
    if not 0 <= last - first <= _LONGEST_EVENT:
        problem = "ends before it starts" if last < first else "lasts for over a century"
        raise GreyexpError(f"the event in row {row} {problem}. Correct its dates.")
    return one_line(name), first, last


def _first_and_last_day(period: Period) -> tuple[int, int]:
    this_and_next = np.array([period.tick, period.tick + 1])
    start, stop = Frequency(period.unit).seconds(this_and_next).tolist()
    return start // DAY, (stop - 1) // DAY


class _HolidayYear(NamedTuple):
    holidays: tuple[tuple[str, int], ...]  # names and days
    is_complete: bool  # whether the package has all of that year's


@functools.cache
def find_place(name: str) -> tuple[str, str | None]:
    """The codes of the country and its region, for CN, China, AU-VIC or AU-Victoria."""
    from holidays.registry import COUNTRIES

    names = {}  # by code
    codes = {}  # by any name or code
    for class_name, code, *other_codes in COUNTRIES.values():
        names[code] = _BETWEEN_CAPITALISED_WORDS.sub(" ", class_name)
        for alias in (class_name, code, *other_codes):
            codes[_folded(alias)] = code
    # A country's own name may hold a hyphen.
    if _folded(name) in codes:
        return codes[_folded(name)], None

    country, _, region = name.partition("-")
    if _folded(country) not in codes:
        near = _nearest_codes(country, codes, most=4, cutoff=0.4)
        choices = ", ".join(f"{code} ({names[code]})" for code in near) or "CN, TR or US"
        raise ConfigError("dataset.holidays", f"there is no country '{country}'. Try {choices}.")
    code = codes[_folded(country)]
    return code, _find_region(code, region)


def holiday_days(place: str, years: range) -> dict[str, list[int]]:
    """The days of each holiday in these years, under its English name."""
    days: dict[str, list[int]] = {}
    for year in years:
        for name, day in _holiday_year(place, year).holidays:
            days.setdefault(name, []).append(day)
    return days


def coverage_note(place: str, years: range) -> Note | None:
    """A note on the years whose holidays the package lacks, in whole or in part."""
    lacking = [year for year in years if not _holiday_year(place, year).is_complete]
    if not lacking:
        return None
    firsts = [year for year in lacking if year - 1 not in lacking]
    lasts = [year for year in lacking if year + 1 not in lacking]
    spans = " and ".join(
        str(first) if first == last else f"{first} to {last}"
        for first, last in zip(firsts, lasts, strict=True)
    )
    return Note(
        f"The holidays package lacks some or all holidays of {place} in {spans}, so those count as "
        "ordinary days. ",
        remedy("{dataset.events} takes your own dates."),
        kind="uncovered_years",
    )


def _find_region(country: str, region: str) -> str:
    import holidays

    calendar = holidays.country_holidays(country)
    aliases = {code: code for code in calendar.subdivisions}
    aliases.update(calendar.subdivisions_aliases)
    codes = {_folded(alias): code for alias, code in aliases.items()}
    if _folded(region) not in codes:
        near = [f"{country}-{code}" for code in _nearest_codes(region, codes, most=6, cutoff=0)]
        choices = ", ".join([*near, country])
        raise ConfigError("dataset.holidays", f"{country} has no region '{region}'. Try {choices}.")
    return codes[_folded(region)]


def _nearest_codes(name: str, codes: dict[str, str], most: int, cutoff: float) -> list[str]:
    aliases = difflib.get_close_matches(_folded(name), codes, most, cutoff)
    return list(dict.fromkeys(codes[alias] for alias in aliases))


def _folded(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


@functools.cache
def _calendar_maker(place: str) -> Callable[..., Any]:
    """What gives the package's calendar of a place for some `years`, in English if it can."""
    import holidays

    country, region = find_place(place)
    languages = holidays.country_holidays(country).supported_languages
    english = "en_US" if "en_US" in languages else None
    return functools.partial(holidays.country_holidays, country, subdiv=region, language=english)


@functools.lru_cache(maxsize=2048)
def _holiday_year(place: str, year: int) -> _HolidayYear:
    year = min(max(year, datetime.MINYEAR), datetime.MAXYEAR - 1)
    # The package warns of years for which it lacks some holidays.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        calendar = _calendar_maker(place)(years=year)
    has_warned = any(warning.category is UserWarning for warning in caught)

    found = []
    for date in sorted(calendar):
        for name in calendar.get_list(date):
            usual = DAYS_IN_LIEU if _IN_LIEU.search(name) else name.removesuffix(" (estimated)")
            found.append((usual, (date - _EPOCH).days))
    return _HolidayYear(tuple(found), is_complete=bool(found) and not has_warned)
