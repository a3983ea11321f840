"""Lists the ways in which a table may be laid out, each with the evidence that its cells give."""

from typing import NamedTuple

import numpy as np

from greyexp.data import words
from greyexp.data.cells import TOP, Line, take
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.layout.axis import Axis, Certainty, find_axes
from greyexp.data.layout.body import counts_up, has_counting_header
from greyexp.data.layout.period_line import read_periods
from greyexp.data.layout.roles import Heading, find_named, is_off
from greyexp.data.layout.subdivisions import has_heading
from greyexp.data.numbers import is_number, is_text, rough_numbers
from greyexp.data.periods import is_part_name, period_in
from greyexp.data.table import Table
from greyexp.errors import GreyexpError
from greyexp.notes import remedy
from greyexp.numerics.arrays import Array

# The evidence for a line of periods, from 0 to 1.
FULL_EVIDENCE = 1.0  # cells such as 2019-01, a heading such as Year, or the user's own choice
_YEARS_ACROSS = 0.75  # bare numbers in a row, which could be names of columns
_FIRST_COLUMN = 0.6  # bare numbers that are spaced like periods
_HEADED_COUNT = 0.5  # 1, 2, 3 under a heading such as Period
_OTHER_COLUMN = 0.45  # a later column, or one beside a row of periods
_NO_PERIODS = 0.25  # the values in their order, which any table allows

# Without periods, these factors scale the evidence for a direction.
_NEUTRAL = 1.0
_NUMBERED_ROWS = 1.2  # down: rows numbered 1, 2, 3 beat the same values without that column
_LONE_ROW = 0.1  # down: a single row of values is hardly a series for each column
_TIMED_LABELS = 1.5  # down: Jan or Day 1 in the first column
_NAMED_ROWS = 0.6  # down: other words in the first column suggest a series for each row
_UNHEADED_COLUMNS = 0.8  # across: down is the custom
_NAMED_COLUMNS = 0.05  # across: words over the columns nearly always name series
_HALF_CREDIT = 2  # the length of a series that earns half the credit of a long one

_MOST_AXES = 4  # that are tried in each direction
_LAST_COLUMNS = 3  # in which periods are looked for, beside the first ones
_WINDOW = 60  # rows and columns in which smoothness is measured
_LEAST_ROUGHNESS = 0.001  # so that constant values divide nothing by zero

_Rows = list[list[str]]  # the first rows of a table


class Layout(NamedTuple):
    """One way to read a table."""

    direction: str  # in which the periods run: "down" or "across"
    time: tuple[int, ...]  # the columns or rows that hold the periods, if any
    evidence: float = FULL_EVIDENCE
    is_dated: bool = True  # False also where the line of periods only counts 1, 2, 3

    @property
    def is_across(self) -> bool:
        """Whether the periods run along the rows."""
        return self.direction == "across"


def find_layouts(table: Table, config: DatasetConfig) -> list[Layout]:
    """The layouts that the user's keys allow, those with most evidence first."""
    rows = [table.row(position) for position in range(min(TOP, len(table.rows)))]
    if is_off(config.time):
        return [Layout(config.layout or "down", (), is_dated=False)]
    if config.time and config.layout == "across":
        return [Layout("across", _given_rows(table, rows, config))]
    if config.time:
        return [Layout("down", _given_columns(rows, config))]

    axes_down = _axes_down(table, rows, config) if config.layout != "across" else []
    across = _layouts_across(table, rows, axes_down, config) if config.layout != "down" else []
    if not (axes_down or across or config.layout):
        _check_not_only_years(rows)
    undated = [_undated(config.layout)] if config.layout else _undated_layouts(table)
    down = [_layout_down(table, axis, undated[0].evidence, bool(across)) for axis in axes_down]
    return sorted(down + across + undated, key=lambda layout: -layout.evidence)


def _given_rows(table: Table, rows: _Rows, config: DatasetConfig) -> tuple[int, ...]:
    """The positions of the rows that `dataset.time` names."""
    wanted = listed(config.time)
    # A number is the file's own, if that row has periods. Otherwise it skips the empty rows.
    positions = {str(number): at for at, number in enumerate(table.rows[:TOP])}
    if positions.keys() >= set(wanted):
        periods = read_periods(rows[positions[wanted[0]]], config, strict=False)
        if len(periods) > 1:
            return tuple(positions[number] for number in wanted)
    return tuple(find_named("time", wanted, [Heading(row[0]) for row in rows], "row"))


def _given_columns(rows: _Rows, config: DatasetConfig) -> tuple[int, ...]:
    """The indexes of the columns that `dataset.time` names."""
    wanted = set(map(words.fold, listed(config.time)))

    # The header is not known yet, so take the fullest row of words that has the wanted names.
    def merit(row: Line) -> tuple[int, int]:
        return len(wanted.intersection(map(words.fold, row))), sum(map(is_text, row))

    headings = [Heading(cell if is_text(cell) else "") for cell in max(rows, key=merit)]
    return tuple(find_named("time", config.time, headings))


def _axes_down(table: Table, rows: _Rows, config: DatasetConfig) -> list[Axis]:
    """The axes among the first and the last columns, less those that the user gave other roles."""
    count = len(table.columns)
    given = (*listed(config.value), *listed(config.id), *listed(config.drivers))
    taken = set(map(words.fold, given))

    def is_taken(index: int) -> bool:
        headings = (words.fold(row[index]) for row in rows if is_text(row[index]))
        return str(index + 1) in taken or not taken.isdisjoint(headings)

    candidates = [index for index in range(count) if index < TOP or index >= count - _LAST_COLUMNS]
    if taken:
        candidates = [index for index in candidates if not is_taken(index)]
    return find_axes(table.columns, candidates, config)[:_MOST_AXES]


def _layout_down(table: Table, axis: Axis, undated_evidence: float, may_run_across: bool) -> Layout:
    if axis.certainty == Certainty.COUNTED:
        # Rows that are merely numbered may as well be series.
        is_headed = has_heading(table.columns[axis.lines[0]])
        evidence = _HEADED_COUNT if is_headed else _NUMBERED_ROWS * undated_evidence
        return Layout("down", axis.lines, evidence, is_dated=False)
    if may_run_across:
        # Beside a row of periods, dates in no special place tell when each row was updated.
        evidence = FULL_EVIDENCE if _is_prominent(table, axis) else _OTHER_COLUMN
    elif axis.certainty == Certainty.CERTAIN:
        evidence = FULL_EVIDENCE
    else:
        evidence = _FIRST_COLUMN if axis.lines[0] == 0 else _OTHER_COLUMN
    return Layout("down", axis.lines, evidence)


def _is_prominent(table: Table, axis: Axis) -> bool:
    """Whether certain periods are in the first column, in several, or under a heading for time."""
    if axis.certainty != Certainty.CERTAIN:
        return False
    column = axis.lines[0]
    return column == 0 or len(axis.lines) > 1 or has_heading(table.columns[column])


def _layouts_across(
    table: Table, rows: _Rows, axes_down: list[Axis], config: DatasetConfig
) -> list[Layout]:
    numeric = np.flatnonzero(table.numbers[:, :TOP].sum(axis=0) > 1).tolist()
    if not numeric and not table.numbers[1:, :TOP].any():
        return []
    # The periods are no lower than just under the fourth row that has several numbers.
    stop = min(numeric[:4][-1] + 2, len(rows)) if numeric else len(rows)
    with_some_values = rows[: stop + 4]
    guessed_first_column = Axis(Certainty.GUESSED, (0,))
    may_run_down = any(
        _is_prominent(table, axis) or axis == guessed_first_column for axis in axes_down
    )
    layouts = []
    for axis in find_axes(with_some_values, range(stop), config):
        position = axis.lines[0]
        is_count = axis.certainty == Certainty.COUNTED
        if config.layout != "across" and (is_count or _is_row_of_data(rows, axis, axes_down)):
            continue
        if may_run_down and _is_metadata(rows, position):
            continue
        is_written = len(axis.lines) > 1 or sum(map(is_number, rows[position])) < 2
        layouts.append(Layout("across", axis.lines, FULL_EVIDENCE if is_written else _YEARS_ACROSS))
    return layouts[:_MOST_AXES]


def _is_metadata(rows: _Rows, position: int) -> bool:
    """Whether a row's dates only describe the columns: they are few, or each is under a title."""
    dated = [index for index, cell in enumerate(rows[position]) if period_in(cell)]
    if len({rows[position][index] for index in dated}) < 4:
        return True
    for above in rows[:position]:
        titles = {above[index] for index in dated if is_text(above[index])}
        if len(titles) == len(dated):
            return True
    return False


def _is_row_of_data(rows: _Rows, axis: Axis, axes_down: list[Axis]) -> bool:
    """Whether a row holds values that merely look like years."""
    position = axis.lines[0]
    row = rows[position]
    numeric = [index for index, cell in enumerate(row) if is_number(cell)]
    if len(rows) == 1 and len(numeric) == len(row):
        return True
    if axes_down and _has_own_period(row, axes_down[0].lines[0], has_numbers=bool(numeric)):
        return True
    if len(numeric) < 2 or position == 0:
        return False
    headings = {rows[position - 1][index] for index in numeric}
    is_under_header = len(headings) == len(numeric) and all(map(is_text, headings))
    if is_under_header and len(axis.lines) == 1:
        return True
    is_under_data = any(sum(map(is_number, above)) >= len(numeric) for above in rows[:position])
    has_repeats = len({row[index] for index in numeric}) < len(numeric)
    return is_under_data and has_repeats and axis.certainty != Certainty.CERTAIN


def _has_own_period(row: Line, time_column: int, has_numbers: bool) -> bool:
    cell = row[time_column]
    if is_number(cell):
        return time_column == 0
    return has_numbers and bool(period_in(cell))


def _check_not_only_years(rows: _Rows) -> None:
    """Refuse a table whose only numbers are a header of years, which would pass for values."""
    row = rows[-1]
    years = [int(cell) for cell in row if len(cell) == 4 and cell.isdecimal()]
    if len(years) < 3 or not is_text(row[0]):
        return
    all_numbers = sum(is_number(cell) for each in rows for cell in each)
    if all_numbers <= len(years) and years == list(range(years[0], years[0] + len(years))):
        raise GreyexpError(
            "has years across the top but no rows below. ",
            remedy("If they are values, set {dataset.layout=across dataset.time=none}."),
            kind="no_numbers",
        )


def _undated(direction: str, factor: float = _NEUTRAL) -> Layout:
    return Layout(direction, (), _NO_PERIODS * factor, is_dated=False)


def _undated_layouts(table: Table) -> list[Layout]:
    """The directions of a table without periods. The numbered, longer and smoother one leads."""
    first_row = 1 if table.has_header or has_counting_header(table) else 0
    has_number = table.numbers[:, first_row:]
    rows = (np.flatnonzero(has_number.any(axis=0)) + first_row).tolist()
    columns = np.flatnonzero(has_number.any(axis=1)).tolist()
    if len(columns) < 3:
        return [_undated("down")]
    if len(rows) == 1:
        return [_undated("down", _LONE_ROW), _undated("across")]
    first_cells = take(table.columns[0], rows[:_WINDOW])
    has_labels = columns[0] > 0 or (rows[0] > 0 and counts_up(first_cells))
    if not has_labels and len(columns) <= len(rows):
        return [_undated("down")]
    if has_labels and columns[0] == 0:
        columns = columns[1:]

    window = [take(table.columns[index], rows[:_WINDOW]) for index in columns[:_WINDOW]]
    values = np.array([rough_numbers(cells) for cells in window])
    roughness_down, roughness_across = _roughness(values), _roughness(values.T)
    least = min(roughness_across, roughness_down)
    labels = first_cells if has_labels else []
    headings = take(table.row(rows[0] - 1), columns) if rows[0] > 0 else []
    down = _factor_of_labels(labels) * _credit(len(rows), least / roughness_down)
    across = _factor_of_headings(headings) * _credit(len(columns), least / roughness_across)
    return [_undated("down", down), _undated("across", across)]


def _roughness(lines: Array) -> float:
    """The mean relative step between neighbours within each line, from 0 to 1."""
    halves = lines / 2  # so that sums cannot overflow
    sizes = np.abs(halves[:, 1:]) + np.abs(halves[:, :-1])
    steps = np.abs(np.diff(halves))[sizes > 0] / sizes[sizes > 0]
    return max(float(steps.mean()), _LEAST_ROUGHNESS) if len(steps) else 1.0


def _credit(length: int, smoothness: float) -> float:
    """From 0 to 1, for long and smooth series. The smoother direction has a `smoothness` of 1."""
    for_length = length / (length + _HALF_CREDIT)
    return for_length * float(np.sqrt(smoothness))


def _factor_of_labels(labels: Line) -> float:
    """What the first column says for series that run down."""
    if all(map(str.isdecimal, labels)):
        return _NEUTRAL
    is_timed = sum(map(is_part_name, labels)) > len(labels) / 2 or _counts_time(labels)
    return _TIMED_LABELS if is_timed else _NAMED_ROWS


def _counts_time(labels: Line) -> bool:
    """Whether labels run like Day 1, Day 2, or their Chinese form 第1天, 第2天."""
    word = "".join(letter for letter in labels[0] if letter.isalpha())
    return counts_up(labels) and words.is_only(word.strip("第"), words.TIME | words.HOUR | {"天"})


def _factor_of_headings(headings: Line) -> float:
    """What the header says for series that run across. V1, V2, V3 or Jan, Feb show an order."""
    if not any(headings):
        return _UNHEADED_COLUMNS
    return _NEUTRAL if counts_up(headings) or all(map(is_part_name, headings)) else _NAMED_COLUMNS
