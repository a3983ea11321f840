"""Judges a reading by its result. What is seldom right gets a note, and keys that may read it better."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from greyexp.data import words
from greyexp.data.calendar import Period, year_of
from greyexp.data.config import DatasetConfig
from greyexp.data.frequency import BY_NAME
from greyexp.data.layout.arrangement import Arrangement
from greyexp.data.layout.candidates import Layout
from greyexp.data.numbers import is_number
from greyexp.data.observations import Observations, few, quoted
from greyexp.data.periods import YEAR_IN_TEXT, period_in
from greyexp.data.table import Table
from greyexp.notes import Note, remedy, suggestion

_SAMPLE = 200  # series that are looked at
_MOST_NOTES = 3
_WORD = re.compile(r"[^\W\d]{2}")


def about_periods(table: Table, layout: Layout, periods: Sequence[Period | None]) -> list[Note]:
    """Notes on periods that are unlike the others, and on later ones that were not read."""
    if not layout.is_dated:
        return []
    line = table.row(layout.time[0]) if layout.is_across else table.columns[layout.time[0]]
    has_values = table.columns_with_numbers() if layout.is_across else table.rows_with_numbers()
    cells = dict(itertools.compress(zip(line, periods, strict=True), has_values.tolist()))
    distinct = set(filter(None, cells.values())) or set(filter(None, periods))
    units = Counter(period.unit for period in distinct)
    last_year = max(year_of(max(each for each in distinct if each.unit == unit)) for unit in units)
    notes = []
    for cell, period in cells.items():
        if not period:
            if (
                not is_number(cell)
                and (year := YEAR_IN_TEXT.search(cell))
                and int(year[0]) > last_year
            ):
                problem = f"The latest period may be left out: {quoted(cell)} was not read as one."
                notes.append(
                    Note(
                        f"{problem} If it is one, write it as the others are.",
                        kind="latest_left_out",
                    )
                )
        elif len(layout.time) > 1:
            continue
        elif period.unit != "year" and 2 * units[period.unit] < units["year"]:
            notes.append(Note(f"Took {quoted(cell)} for a part of a year.", kind="odd_period"))
        elif _WORD.search(cell) and YEAR_IN_TEXT.search(cell) and not period_in(cell):
            notes.append(
                Note(f"Took {quoted(cell)} for the period that it names.", kind="worded_period")
            )
    return notes[:_MOST_NOTES]


def about_lengths(series: list[Observations], config: DatasetConfig) -> list[Note]:
    """A note if most series have a point or two, as when the labels of transactions are taken for ids."""
    if len(series) < 3 or not _most([len(each.periods) < 3 for each in series]):
        return []
    calendars = {each.periods for each in series if each.periods}
    units = {periods[0].unit for periods in calendars}
    resample = next(
        (name for name, each in BY_NAME.items() if {each.unit} == units - {"second"}), "monthly"
    )
    totals = suggestion(config.advice(resample=resample, aggregate="sum", id="none"))
    problem = (
        f"Most of the {len(series):,} series have only a point or two, so the table may be misread."
    )
    return [Note(problem, totals if len(calendars) > 2 else "", kind="short_series")]


def about_names(
    series: list[Observations], found: Arrangement, config: DatasetConfig
) -> list[Note]:
    """Notes on names that look like values, periods or months."""
    if config.id or config.value or len(series) < 2:
        return []
    sample = series[:: len(series) // _SAMPLE + 1]
    names, units = (
        [each.name for each in sample],
        {period.unit for each in sample for period in each.periods[:1]},
    )
    notes = []
    numbers = [quoted(name) for name in names if is_number(name)]
    if not found.has_ids and 2 * len(numbers) >= len(names):
        problem = f"Series are named by bare numbers ({few(numbers, 3)}). "
        advice = remedy("If those are no names, set {dataset.header} or {dataset.range}.")
        notes.append(Note(problem, advice, kind="numbers_as_names"))
    elif (
        units == {"index"}
        and not found.is_across
        and _most([bool(YEAR_IN_TEXT.search(name)) for name in names])
    ):
        problem = f"Names such as {quoted(names[-1])} hold a year, but are no known periods."
        notes.append(
            Note(
                problem,
                suggestion(config.advice(layout="across", time="none")),
                kind="periods_as_names",
            )
        )
    if units == {"year"} and (labels := _dozen_labels(series, found)):
        problem = (
            f"The twelve labels {few(labels, 3)} recur within each year, and were taken for series."
        )
        in_order = (
            suggestion(config.advice(time="none", id="none", season=12)) if found.has_ids else ""
        )
        notes.append(
            Note(
                problem,
                " If they are months, number them from 1 to 12.",
                in_order,
                kind="dozen_labels",
            )
        )
    return notes


def _most(verdicts: list[bool]) -> bool:
    return 2 * sum(verdicts) > len(verdicts)


def _dozen_labels(series: list[Observations], found: Arrangement) -> list[str]:
    """The labels of a column, or the headings, if they are twelve apart from a total."""
    for level in range(min(len(each.labels) for each in series)):
        labels = dict.fromkeys(each.labels[level] for each in series)
        parts = [
            label for label in labels if len(labels) < 14 and not words.mentions(label, words.TOTAL)
        ]
        # A series that has all its years in one block of rows is no month.
        is_in_turns = (
            found.is_across
            or len(series[0].rows) < 2
            or abs(series[0].rows[1] - series[0].rows[0]) > 1
        )
        if (
            len(parts) == 12
            and (is_in_turns or not found.has_ids)
            and not re.fullmatch(r"[A-Z]{2,3}", parts[0])
        ):
            return list(map(quoted, parts))
    return []
