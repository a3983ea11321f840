"""Lists the ways in which a table may be laid out, each with the evidence that its headings give."""

from typing import NamedTuple

import numpy as np

from greyexp.data import words
from greyexp.data.cells import TOP, Line
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.layout.axis import CERTAIN, COUNTED, GUESSED, Axis, find_axes
from greyexp.data.layout.body import counts_up, has_counting_header
from greyexp.data.layout.period_line import read_periods
from greyexp.data.layout.roles import Heading, find_named, is_off
from greyexp.data.layout.subdivisions import is_named, is_plain_part
from greyexp.data.numbers import is_number, is_text, rough_numbers
from greyexp.data.periods import period_in
from greyexp.data.table import Table
from greyexp.errors import GreyexpError
from greyexp.notes import remedy
from greyexp.numerics.arrays import Array

# The evidence for a line of periods, from 0 to 1.
WRITTEN = 1.0  # cells such as 2019-01, or a heading such as Year
_YEARS_ACROSS = 0.75  # plain numbers in a row, which could be names of columns
_FIRST_COLUMN = 0.6  # plain numbers that are spaced like periods
_COUNT = 0.5  # 1, 2, 3 under a heading such as Period
_OTHER_COLUMN = 0.45
_NO_PERIODS = 0.25

# Without periods, these factors scale the evidence for a direction.
_NUMBERED_ROWS = 1.2  # rows numbered 1, 2, 3 beat the same values without that column
_LONE_ROW = 0.1  # a single row of values is hardly a series for each column
_TIMED_LABELS = 1.5  # Jan or Day 1 down the first column
_NAMED_ROWS = 0.6
_UNHEADED_COLUMNS = 0.8
_NAMED_COLUMNS = 0.05
_NEUTRAL = 1.0
_HALF_CREDIT = 2  # the length of a series that earns half the credit of a long one

_MOST = 4  # lines of periods that are tried in each direction
_WINDOW = 60  # rows and columns in which smoothness is measured
_SMOOTHEST = 0.001


class Layout(NamedTuple):
    """Which way the periods run, and the columns or rows that hold them, if any."""

    direction: str
    time: tuple[int, ...]
    evidence: float = WRITTEN
    is_dated: bool = True

    @property
    def is_across(self) -> bool:
        return self.direction == "across"


def find_layouts(table: Table, config: DatasetConfig) -> list[Layout]:
    """The layouts that the user's keys allow, the best attested first."""
    rows = [table.row(position) for position in range(min(TOP, len(table.rows)))]
    if is_off(config.time):
        return [Layout(config.layout or "down", (), is_dated=False)]
    if config.time and config.layout == "across":
        return [Layout("across", _named_rows(table, rows, config))]
    if config.time:
        return [Layout("down", _named_columns(rows, config))]
    down = _axes_down(table, rows, config) if config.layout != "across" else []
    across = _axes_across(table, rows, down, config) if config.layout != "down" else []
    if not (down or across or config.layout):
        _check_not_only_years(rows)
    undated = (
        _undated(table) if not config.layout else [Layout(config.layout, (), _NO_PERIODS, False)]
    )
    layouts = [_layout_down(table, axis, undated[0].evidence, bool(across)) for axis in down]
    layouts += across + undated
    return sorted(layouts, key=lambda layout: -layout.evidence)


def _named_rows(table: Table, rows: list[list[str]], config: DatasetConfig) -> tuple[int, ...]:
    """A number is the file's own for the row, or else the row's place among those that are not empty."""
    numbers = {
        str(table.rows[at]): at
        for at, row in enumerate(rows)
        if len(read_periods(row, config, None, False)) > 1
    }
    wanted = listed(config.time)
    if wanted[0] in numbers:
        places = {str(number): at for at, number in enumerate(table.rows[:TOP])}
        if places.keys() >= set(wanted):
            return tuple(places[number] for number in wanted)
    return tuple(find_named("time", wanted, [Heading(row[0]) for row in rows], "row"))


def _named_columns(rows: list[list[str]], config: DatasetConfig) -> tuple[int, ...]:
    """The header is not known yet, so take the fullest row of words that has the wanted names."""
    wanted = set(map(words.fold, listed(config.time)))
    header = max(
        rows,
        key=lambda row: (len(wanted.intersection(map(words.fold, row))), sum(map(is_text, row))),
    )
    return tuple(
        find_named("time", config.time, [Heading(cell if is_text(cell) else "") for cell in header])
    )


def _axes_down(table: Table, rows: list[list[str]], config: DatasetConfig) -> list[Axis]:
    count = len(table.columns)
    taken = {
        words.fold(name)
        for key in (config.value, config.id, config.drivers)
        for name in listed(key)
    }
    candidates = [
        index
        for index in sorted({*range(min(TOP, count)), *range(max(count - 3, 0), count)})
        if not taken
        or taken.isdisjoint(
            [str(index + 1), *(words.fold(row[index]) for row in rows if is_text(row[index]))]
        )
    ]
    return find_axes(table.columns, candidates, config)[:_MOST]


def _layout_down(table: Table, axis: Axis, undated_evidence: float, has_rival: bool) -> Layout:
    if axis.certainty == COUNTED:
        # Rows that are merely numbered may as well be series.
        evidence = (
            _COUNT if is_named(table.columns[axis.lines[0]]) else _NUMBERED_ROWS * undated_evidence
        )
        return Layout("down", axis.lines, evidence, is_dated=False)
    # Beside periods across the top, a column of dates in no special place tells when each row was
    # updated.
    if axis.certainty == CERTAIN and (not has_rival or _is_prominent(table, axis)):
        return Layout("down", axis.lines)
    is_likely = axis.lines[0] == 0 and not has_rival
    return Layout("down", axis.lines, _FIRST_COLUMN if is_likely else _OTHER_COLUMN)


def _is_prominent(table: Table, axis: Axis) -> bool:
    column = axis.lines[0]
    return axis.certainty == CERTAIN and (
        column == 0 or len(axis.lines) > 1 or is_named(table.columns[column])
    )


def _axes_across(
    table: Table, rows: list[list[str]], down: list[Axis], config: DatasetConfig
) -> list[Layout]:
    """Periods across the top are in the first rows that have several numbers, or above them."""
    numeric = np.flatnonzero(table.numbers[:, :TOP].sum(axis=0) > 1).tolist()
    if not numeric and not table.numbers[1:, :TOP].any():
        return []
    stop = min(numeric[min(3, len(numeric) - 1)] + 2 if numeric else TOP, len(rows))
    runs_down = any(
        _is_prominent(table, axis) or (axis.certainty == GUESSED and axis.lines == (0,))
        for axis in down
    )
    layouts = []
    for axis in find_axes(rows[: stop + 4], range(stop), config):
        row = rows[axis.lines[0]]
        if config.layout != "across" and (axis.certainty == COUNTED or _is_data(rows, axis, down)):
            continue
        if runs_down and _is_metadata(rows, axis.lines[0]):
            continue
        is_written = len(axis.lines) > 1 or sum(map(is_number, row)) < 2
        layouts.append(Layout("across", axis.lines, WRITTEN if is_written else _YEARS_ACROSS))
    return layouts[:_MOST]


def _is_metadata(rows: list[list[str]], position: int) -> bool:
    """Over periods that run down, a row of a few dates, or of dates under titles, describes the columns."""
    dated = [index for index, cell in enumerate(rows[position]) if period_in(cell)]
    if len({rows[position][index] for index in dated}) < 4:
        return True
    titles = ({row[index] for index in dated if is_text(row[index])} for row in rows[:position])
    return any(len(each) == len(dated) for each in titles)


def _is_data(rows: list[list[str]], axis: Axis, down: list[Axis]) -> bool:
    """A row of data can look like years too, but it has a header or data above it, or a period of its own."""
    position = axis.lines[0]
    row = rows[position]
    numbers = [index for index, cell in enumerate(row) if is_number(cell)]
    headings = [rows[position - 1][index] for index in numbers] if position else []
    is_headed = (
        len(numbers) > 1 and all(map(is_text, headings)) and len(set(headings)) == len(numbers)
    )
    own = row[down[0].lines[0]] if down else ""
    is_dated = bool(own) and (
        down[0].lines[0] == 0 if is_number(own) else bool(numbers and period_in(own))
    )
    is_lone_series = len(rows) == 1 and len(numbers) == len(row)
    follows_data = any(sum(map(is_number, above)) >= len(numbers) > 1 for above in rows[:position])
    is_doubtful = (
        follows_data
        and axis.certainty != CERTAIN
        and len({row[at] for at in numbers}) < len(numbers)
    )
    return (is_headed and len(axis.lines) == 1) or is_dated or is_lone_series or is_doubtful


def _check_not_only_years(rows: list[list[str]]) -> None:
    row = rows[-1]
    years = [int(cell) for cell in row if len(cell) == 4 and cell.isdecimal()]
    if (
        len(years) < 3
        or len(years) < sum(is_number(cell) for each in rows for cell in each)
        or not is_text(row[0])
    ):
        return
    if years == list(range(years[0], years[0] + len(years))):
        raise GreyexpError(
            "has years across the top but no rows below. ",
            remedy("If they are values, set {dataset.layout=across dataset.time=none}."),
            kind="no_numbers",
        )


def _undated(table: Table) -> list[Layout]:
    """Without periods, a series runs the way that is numbered, longer and smoother. Down is the custom."""
    down = Layout("down", (), _NO_PERIODS, is_dated=False)
    has_header = table.has_header or has_counting_header(table)
    marks = table.numbers[:, has_header:]
    rows, columns = (
        np.flatnonzero(marks.any(axis=0)) + has_header,
        np.flatnonzero(marks.any(axis=1)),
    )
    if len(columns) < 3:
        return [down]
    if len(rows) == 1:
        return [down._replace(evidence=_NO_PERIODS * _LONE_ROW), down._replace(direction="across")]
    first = [table.columns[0][at] for at in rows[:_WINDOW].tolist()]
    has_labels = columns[0] > 0 or (rows[0] > 0 and counts_up(first))
    if not has_labels and len(columns) <= len(rows):
        return [down]
    columns = columns[1:] if has_labels and columns[0] == 0 else columns
    window = np.array(
        [
            rough_numbers([table.columns[index][at] for at in rows[:_WINDOW].tolist()])
            for index in columns[:_WINDOW]
        ]
    )
    headings = [table.columns[index][rows[0] - 1] for index in columns.tolist()] if rows[0] else []
    along_rows, along_columns = _roughness(window.T), _roughness(window)
    least = min(along_rows, along_columns)
    weights = {
        "down": _order_down(first if has_labels else [])
        * _credit(len(rows), least / along_columns),
        "across": _order_across(headings) * _credit(len(columns), least / along_rows),
    }
    return [
        down._replace(direction=way, evidence=_NO_PERIODS * weight)
        for way, weight in weights.items()
    ]


def _roughness(lines: Array) -> float:
    """The mean relative step between neighbours within each line, from 0 to 1."""
    halves = lines / 2  # so that sums cannot overflow
    sizes = np.abs(halves[:, 1:]) + np.abs(halves[:, :-1])
    steps = np.abs(np.diff(halves))[sizes > 0] / sizes[sizes > 0]
    return max(float(steps.mean()), _SMOOTHEST) if len(steps) else 1.0


def _credit(length: int, smoothness: float) -> float:
    return length / (length + _HALF_CREDIT) * float(np.sqrt(smoothness))


def _order_down(labels: Line) -> float:
    """Labels such as Jan or Day 1 show an order in time. Names suggest that each row is a series."""
    if not labels or all(map(str.isdecimal, labels)):
        return _NEUTRAL
    is_timed = sum(map(is_plain_part, labels)) > len(labels) / 2 or _counts_time(labels)
    return _TIMED_LABELS if is_timed else _NAMED_ROWS


def _counts_time(labels: Line) -> bool:
    word = "".join(letter for letter in labels[0] if letter.isalpha())
    return counts_up(labels) and words.is_only(word.strip("第"), words.TIME | words.HOUR | {"天"})


def _order_across(headings: Line) -> float:
    """Headings such as V1, V2, V3 or Jan, Feb, Mar show an order. Other words name series."""
    if not any(headings):
        return _UNHEADED_COLUMNS
    return _NEUTRAL if counts_up(headings) or all(map(is_plain_part, headings)) else _NAMED_COLUMNS
