"""What differs between a job and its rerun, over every table that the job wrote."""

import csv
import filecmp
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from greyexp.report.text import listed, plain
from greyexp.tracking.stored import StoredRun

TOLERANCE = 1e-9  # of a number's size: another processor may round so differently
# A residual carries the rounding of the larger numbers that it came from. So no number counts as
# smaller than this share of its row's actual value.
_NOISE_FLOOR = 1e-3
_KEY_COLUMNS = ("series", "period", "origin", "fold", "step", "draw")
_MESSAGE_COLUMNS = ("error",)  # their wording may change, so they are not compared
_MOST_NAMED_ROWS = 200  # a longer table is always compared row by row
_LONGEST_COLUMN_NAME = 40

Row = Mapping[str, str]
RowPair = tuple[Row | None, Row | None]  # then and now; None where one table has no such row


class Difference(NamedTuple):
    """How far one column of one file has changed."""

    file: str
    column: str  # or words for what differs, where no column does
    size: float  # as a share of the larger number; infinite where numbers cannot be compared


@dataclass(frozen=True)
class Differences:
    """The largest difference of each column that has one."""

    found: tuple[Difference, ...]

    @property
    def beyond_rounding(self) -> list[Difference]:
        """Those that rounding does not explain."""
        return [each for each in self.found if each.size >= TOLERANCE]

    @property
    def largest(self) -> float:
        """The largest relative difference between numbers. NaN if only words or rows differ."""
        sizes = [
            each.size for each in self.beyond_rounding or self.found if math.isfinite(each.size)
        ]
        return max(sizes, default=math.nan if self.found else 0.0)

    @property
    def keeps_point_forecasts(self) -> bool:
        """Whether only intervals, scores and details differ."""
        for difference in self.beyond_rounding:
            holds_forecasts = difference.file in ("forecast.csv", "backtest.csv")
            is_bound = difference.column.startswith(("lo_", "hi_"))
            if difference.column == "status" or (holds_forecasts and not is_bound):
                return False
        return True

    def places(self, most: int = 3) -> str:
        """The files that differ, forecast.csv first, each with its first columns."""
        columns_by_file: dict[str, list[str]] = {}
        for each in sorted(self.beyond_rounding, key=lambda each: each.file != "forecast.csv"):
            column = plain(each.column, _LONGEST_COLUMN_NAME)
            columns_by_file.setdefault(each.file, []).append(column)
        files = [f"{file} ({listed(columns, most)})" for file, columns in columns_by_file.items()]
        return listed(files, most)


def compare(earlier: StoredRun, later: StoredRun) -> Differences:
    """The differences between a job and its rerun.

    What only the rerun has, such as a column, is no difference: a later release may report more.
    """
    if earlier.failed != later.failed:
        return Differences((Difference("result.json", "status", math.inf),))
    if earlier.failed:
        return Differences(())
    found = _compare_rows("result.json", [(_result_as_row(earlier), _result_as_row(later))])
    for name in sorted({"forecast.csv", "series.csv", *earlier.table_names()}):
        found += _compare_tables(earlier.folder / name, later.folder / name)
    return Differences(tuple(found))


def _result_as_row(run: StoredRun) -> Row:
    cells: dict[str, Any] = {"status": run.result["status"], **run.result["metrics"]}
    for group in ("params", "refit_params"):
        for key, value in (run.result.get(group) or {}).items():
            cells[f"{group}.{key}"] = value
    return {key: "" if value is None else str(value) for key, value in cells.items()}


def _compare_tables(before: Path, after: Path) -> list[Difference]:
    name = before.name
    if not (before.is_file() and after.is_file()):
        return [Difference(name, "missing", math.inf)]
    if filecmp.cmp(before, after, shallow=False):
        return []
    try:
        return _compare_rows(name, _paired(_rows(before), _rows(after)))
    except (ValueError, csv.Error):
        return [Difference(name, "unreadable", math.inf)]


def _rows(path: Path) -> Iterator[Row]:
    with path.open(newline="", encoding="utf-8") as file:
        lines = (line for line in csv.reader(file) if line)
        header = next(lines, [])
        # A name that comes again gets its column's number, so that no column hides another.
        names = [
            f"{name} {position + 1}" if name in header[:position] else name
            for position, name in enumerate(header)
        ]
        for line in lines:
            yield dict(zip(names, line, strict=True))


def _paired(before: Iterator[Row], after: Iterator[Row]) -> Iterable[RowPair]:
    """Each old row with its new one: by name if named rows were added, and otherwise in order."""
    old = list(itertools.islice(before, _MOST_NAMED_ROWS))
    new = list(itertools.islice(after, _MOST_NAMED_ROWS))
    has_gained_rows = 0 < len(old) < len(new) < _MOST_NAMED_ROWS
    if has_gained_rows and _has_named_rows(old, new):
        by_name = {_first_cell(row): row for row in new}
        return [(row, by_name.get(_first_cell(row))) for row in old]
    return itertools.zip_longest(itertools.chain(old, before), itertools.chain(new, after))


def _has_named_rows(old: list[Row], new: list[Row]) -> bool:
    """Whether each row starts with a name of its own, as in a table of diagnostics."""
    first_column = next(iter(old[0]))
    names = {_first_cell(row) for row in new}
    are_distinct = len(names) == len(new)
    return are_distinct and first_column not in _KEY_COLUMNS and not any(map(_is_number, names))


def _first_cell(row: Row) -> str:
    return next(iter(row.values()))


def _compare_rows(file: str, pairs: Iterable[RowPair]) -> list[Difference]:
    largest: dict[str, float] = {}
    for old, new in pairs:
        if old is None or new is None:
            largest["other rows"] = math.inf
            break
        for column, old_cell in old.items():
            new_cell = new.get(column, "")
            if old_cell == new_cell or column in _MESSAGE_COLUMNS:
                continue
            size = _relative_difference(column, old_cell, new_cell, _noise_floor(old))
            if size:
                largest[column] = max(size, largest.get(column, 0))
    return [Difference(file, column, size) for column, size in largest.items()]


def _noise_floor(row: Row) -> float:
    actual = row.get("actual", "")
    return _NOISE_FLOOR * abs(float(actual)) if _is_number(actual) else 0.0


def _relative_difference(column: str, old: str, new: str, floor: float) -> float:
    if column.endswith("weights") and not _is_number(old):
        # The path of trained weights changes in an archive. Another column has their checksum.
        return 0.0 if PureWindowsPath(new).suffix == ".npz" else math.inf
    if column in _KEY_COLUMNS or not (_is_number(old) and _is_number(new)):
        return math.inf
    before, after = float(old), float(new)
    return 0.0 if before == after else abs(before - after) / max(abs(before), abs(after), floor)


def _is_number(cell: str) -> bool:
    try:
        return math.isfinite(float(cell))
    except ValueError:
        return False


def version_changes(runs: Sequence[StoredRun], today: Mapping[str, str]) -> str:
    """The line that says which packages are not those that the jobs ran with."""
    recorded = [run.record.versions for run in runs if run.record]
    changes = []
    for package, now in today.items():
        then = {versions.get(package, "unknown") for versions in recorded} or {"unknown"}
        if then != {now}:
            changes.append(f"{package} {' or '.join(sorted(then))} → {now}")
    return f"Versions: DIFFERENT. {', '.join(changes)}." if changes else "Versions: identical."
