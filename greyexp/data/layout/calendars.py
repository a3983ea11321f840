"""Tables that are laid out as a calendar, in which each line of values is a `Part` of the periods.

The periods are years and the parts are halves, quarters or months; or they are months and days; or
dates and times of day.

    Year  Jan  Feb  …  Dec
    2019  1.5  1.7  …  2.0
"""

import itertools
import re
import statistics
from collections.abc import Collection, Sequence

from greyexp.data.calendar import DAY, HOUR, Period, Ticks
from greyexp.data.cells import Line, forward_fill
from greyexp.data.config import DatasetConfig
from greyexp.data.layout.arrangement import Part, ValueLine, Variable
from greyexp.data.layout.header import Header
from greyexp.data.layout.repeats import split_runs
from greyexp.data.layout.subdivisions import time_of_day, unit_in_heading
from greyexp.data.names import join_labels
from greyexp.data.periods import NUMBERED_PARTS, PARTS_PER_YEAR, is_part_name, parse_part
from greyexp.notes import Note, remedy

_MOST_PARTS = 300  # a day has 288 steps of five minutes
_NAMING_REACH = 8  # rows nearer than this to the row of parts may name several calendars
_NUMBERED = re.compile(r"(?:[a-z]{1,5}[ _]?)?(\d\d?)", re.IGNORECASE)  # 7, H7 and Day 7

Parts = dict[str, Part]  # by heading


def calendar_in_columns(
    columns: list[Line],
    rows: Ticks,
    header: Header,
    values: list[int],
    periods: Sequence[Period] | None,
    config: DatasetConfig,
    notes: list[str],
) -> tuple[list[Variable], list[int]]:
    """The variables of a calendar whose periods run down, and the columns that are no part of it.

    `values` are the indexes of the columns of values. Both lists are empty for any other table.
    """
    if not periods or len(values) < 2:
        return [], []
    distinct = set(periods)
    header_rows = header.rows
    if not header_rows and not config.value and _are_twelve_months(columns, values, distinct):
        message = "Took the twelve columns without a header for months. "
        advice = remedy("{dataset.value} reads single columns.")
        notes.append(Note(message, advice, kind="unheaded_months"))
        months = {index: str(month) for month, index in enumerate(values, start=1)}
        header_rows = {0: [months.get(index, "") for index in range(len(columns))]}

    cells = [cell for row in header.rows.values() for cell in row if cell]
    unit = unit_in_heading([cell.splitlines()[0] for cell in cells])
    for position, row in reversed(header_rows.items()):
        headings = forward_fill(row)
        candidates = [headings[index] for index in values] if config.value else row
        parts = find_parts(candidates, distinct, unit)
        part_of = {index: parts[headings[index]] for index in values if headings[index] in parts}
        if not part_of or 2 * len(part_of) < min(len(values), len(parts)):
            continue

        # Calendars may stand side by side, and the other rows of the header then name them.
        other_rows = [
            other for at, other in header.rows.items() if 0 < abs(at - position) < _NAMING_REACH
        ]
        runs = split_runs(part_of, other_rows)
        longest = max(len(run.columns) for run in runs)
        runs = [run for run in runs if 2 * len(run.columns) >= longest]
        variables = []
        for run in runs:
            lines = [ValueLine(columns[index], rows, part_of[index]) for index in run.columns]
            name = join_labels(run.labels) if len(runs) > 1 else ""
            aliases = tuple(each for each in header.aliases[run.columns[0]] if each not in parts)
            variables.append(Variable(lines, name, run.labels, aliases))
        used = {index for run in runs for index in run.columns}
        return variables, [index for index in values if index not in used]
    return [], []


def _are_twelve_months(columns: list[Line], values: list[int], periods: set[Period]) -> bool:
    """Whether twelve columns beside years are written alike, as climate indices are published."""
    if len(values) != 12 or any(period.unit != "year" for period in periods):
        return False
    widths = [statistics.median(map(len, columns[index])) for index in values]
    return max(widths) - min(widths) <= 1


def calendar_in_rows(
    labels: dict[int, Line], header: list[str], periods: list[Period]
) -> tuple[int, list[Part | None]] | None:
    """The column of labels that makes a calendar of periods that run across, and each row's part.

    None if there is no such column.
    """
    for index, cells in labels.items():
        unit = unit_in_heading([header[index]])
        parts = find_parts(cells, periods, unit)
        may_be_row_numbers = all(map(str.isdecimal, parts)) and len(labels) > 1 and not unit
        if 2 * sum(cell in parts for cell in cells) > len(cells) and not may_be_row_numbers:
            return index, [parts.get(cell) for cell in cells]
    return None


def find_parts(headings: Line, periods: Collection[Period], unit: str | None = None) -> Parts:
    """The headings that divide each period in full, if any do. `unit` is what numbers count."""
    texts = [text for text in dict.fromkeys(headings) if text]
    if len(texts) > _MOST_PARTS:
        return {}
    units = {period.unit for period in periods}
    if units == {"year"}:
        return _parts_of_year(texts, unit, is_one_year=len(set(periods)) == 1)
    if units == {"month"}:
        return _days_of_month(texts)
    if units == {"second"} and len({period.tick % DAY for period in periods}) == 1:
        return _hours(texts) or _clock_times(texts)
    return {}


def _numbered(texts: list[str]) -> dict[str, int]:
    matches = filter(None, map(_NUMBERED.fullmatch, texts))
    return {match[0]: int(match[1]) for match in matches}


def _run_through(numbers: dict[str, int], first: int, last: int) -> bool:
    return sorted(numbers.values()) == list(range(first, last + 1))


def _parts_of_year(texts: list[str], numbered_unit: str | None, is_one_year: bool) -> Parts:
    named = {text: parse_part(text) for text in texts if is_part_name(text)}
    numbered = {text: int(text) for text in texts if text.isdecimal() and len(text) < 3}

    def named_in(units: Collection[str]) -> dict[str, int]:
        return {text: part.number for text, part in named.items() if part and part.unit in units}

    # Roman numerals have no unit of their own: there are four of them, or twelve.
    roman = named_in([*NUMBERED_PARTS, "week"])
    for unit, count in PARTS_PER_YEAR.items():
        whole_year = set(range(1, count + 1))
        are_numbered = unit in ("month", numbered_unit) and _run_through(numbered, 1, count)
        numbers = numbered if are_numbered else named_in([unit])
        found = set(numbers.values())
        # A single year may be unfinished.
        if found == whole_year or (is_one_year and len(found) > 1):
            return _placed_in_year(numbers, unit)
        if unit != "half" and set(roman.values()) == whole_year:
            return _placed_in_year(roman, unit)
    return {}


def _placed_in_year(numbers: dict[str, int], unit: str) -> Parts:
    """The parts. If they run from July to June, those from January on fall in the next year."""
    count = PARTS_PER_YEAR[unit]
    order = list(dict.fromkeys(numbers.values()))
    first = order[0]
    is_in_order = order == [(first - 1 + step) % count + 1 for step in range(count)]
    # H2, H1 may simply run backwards.
    may_pass_new_year = is_in_order and unit != "half"
    return {
        text: Part(unit, number, years_later=1 if may_pass_new_year and number < first else 0)
        for text, number in numbers.items()
    }


def _days_of_month(texts: list[str]) -> Parts:
    days = _numbered(texts)
    if not _run_through(days, 1, 31):
        return {}
    return {text: Part("day", day) for text, day in days.items()}


def _hours(texts: list[str]) -> Parts:
    """Headings from 0 to 23, or from H1 to H24."""
    hours = _numbered(texts)
    if not all(re.match(r"\d|h", text, re.IGNORECASE) for text in hours):
        return {}
    if not (_run_through(hours, 0, 23) or _run_through(hours, 1, 24)):
        return {}
    first = min(hours.values())
    return {text: Part("second", HOUR * (hour - first)) for text, hour in hours.items()}


def _clock_times(texts: list[str]) -> Parts:
    """Headings such as 00:00, 00:30, …, if they fill a day at even steps."""
    clocks = {text: time_of_day(text) for text in texts if ":" in text}
    seconds = {text: clock.tick for text, clock in clocks.items() if clock}
    steps = {later - earlier for earlier, later in itertools.pairwise(sorted(seconds.values()))}
    if len(steps) != 1 or len(seconds) * steps.pop() != DAY:
        return {}
    return {text: Part("second", second) for text, second in seconds.items()}
