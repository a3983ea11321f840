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
_NOISE_FLOOR = (
    1e-3  # of a row's actual value: a residual below it has the rounding of larger numbers
)
_KEY_COLUMNS = ("series", "period", "origin", "fold", "step", "draw")
_WORDING = ("error",)  # the columns that hold a message
_MOST_ROWS_PAIRED = (
    200  # by their first cells, in a table that a later release may have added rows to
)

Row = Mapping[str, str]


class Difference(NamedTuple):
    file: str
    column: str  # or words for what differs, where no column does
    size: float  # as a share of the larger number; infinite where numbers cannot be compared


@dataclass(frozen=True)
class Differences:
    """The largest difference of each column that has one."""

    found: tuple[Difference, ...]

    @property
    def real(self) -> list[Difference]:
        """Those that rounding does not explain."""
        return [each for each in self.found if each.size >= TOLERANCE]

    @property
    def largest(self) -> float:
        """Among the numbers. NaN if only words or rows differ."""
        sizes = [each.size for each in self.real or self.found if math.isfinite(each.size)]
        return max(sizes, default=math.nan if self.found else 0.0)

    @property
    def keeps_point_forecasts(self) -> bool:
        """Whether only intervals, scores and details differ."""
        at_stake = (each for each in self.real if each.file in ("forecast.csv", "backtest.csv"))
        are_intervals = (each.column.startswith(("lo_", "hi_")) for each in at_stake)
        return all(are_intervals) and not any(each.column == "status" for each in self.real)

    def places(self, most: int = 3) -> str:
        """The files that differ, each with its first columns."""
        files: dict[str, list[str]] = {}
        for each in sorted(self.real, key=lambda each: each.file != "forecast.csv"):
            files.setdefault(each.file, []).append(plain(each.column, 40))
        return listed(
            [f"{file} ({listed(columns, most)})" for file, columns in files.items()], most
        )


def compare(earlier: StoredRun, later: StoredRun) -> Differences:
    """What only the rerun has, such as a column, is no difference: a later release may report more."""
    if earlier.result["status"] != later.result["status"] and (earlier.failed or later.failed):
        return Differences((Difference("result.json", "status", math.inf),))
    if earlier.failed:
        return Differences(())
    found = list(_of_rows("result.json", [(_summary(earlier), _summary(later))]))
    for name in sorted({"forecast.csv", "series.csv", *earlier.table_names()}):
        found += _of_tables(earlier.folder / name, later.folder / name)
    return Differences(tuple(found))


def _summary(run: StoredRun) -> Row:
    parts: dict[str, Any] = {"status": run.result["status"], **run.result["metrics"]}
    for group in ("params", "refit_params"):
        parts |= {
            f"{group}.{key}": value for key, value in dict(run.result.get(group) or {}).items()
        }
    return {key: "" if value is None else str(value) for key, value in parts.items()}


def _of_tables(before: Path, after: Path) -> list[Difference]:
    name = before.name
    if not (before.is_file() and after.is_file()):
        return [Difference(name, "missing", math.inf)]
    if filecmp.cmp(before, after, shallow=False):
        return []
    try:
        return list(_of_rows(name, _paired(_rows(before), _rows(after))))
    except (ValueError, csv.Error):
        return [Difference(name, "unreadable", math.inf)]


def _rows(path: Path) -> Iterator[Row]:
    with path.open(newline="", encoding="utf-8") as file:
        lines = filter(None, csv.reader(file))
        header = next(lines, [])
        names = [
            name if name not in header[:at] else f"{name} {at + 1}"
            for at, name in enumerate(header)
        ]
        yield from (dict(zip(names, line, strict=True)) for line in lines)


def _paired(before: Iterator[Row], after: Iterator[Row]) -> Iterable[tuple[Row | None, Row | None]]:
    """Row by row. A short table of named rows, such as the diagnostics, may have gained some."""
    old, new = (list(itertools.islice(rows, _MOST_ROWS_PAIRED)) for rows in (before, after))
    by_name = {_first_cell(row): row for row in new}
    is_named = bool(old) and len(by_name) == len(new) and next(iter(old[0])) not in _KEY_COLUMNS
    if is_named and len(old) < len(new) < _MOST_ROWS_PAIRED and not any(map(_is_number, by_name)):
        return [(row, by_name.get(_first_cell(row))) for row in old]
    return itertools.zip_longest(itertools.chain(old, before), itertools.chain(new, after))


def _first_cell(row: Row) -> str:
    return next(iter(row.values()))


def _of_rows(file: str, pairs: Iterable[tuple[Row | None, Row | None]]) -> Iterator[Difference]:
    sizes: dict[str, float] = {}
    for old, new in pairs:
        if old is None or new is None:
            sizes["other rows"] = math.inf
            break
        changed = [key for key in old if old[key] != new.get(key, "") and key not in _WORDING]
        for key in changed:
            floor = (
                _NOISE_FLOOR * abs(float(old["actual"]))
                if _is_number(old.get("actual", ""))
                else 0.0
            )
            if size := _size(key, old[key], new.get(key, ""), floor):
                sizes[key] = max(size, sizes.get(key, 0))
    return (Difference(file, column, size) for column, size in sizes.items())


def _size(column: str, old: str, new: str, floor: float) -> float:
    if column.endswith("weights") and not _is_number(old):
        # A file of weights has moved into the archive. Its checksum is compared, in another column.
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
    records = [run.record.versions for run in runs if run.record] or [{}]
    then = {name: sorted({record.get(name, "unknown") for record in records}) for name in today}
    changes = [
        f"{name} {' or '.join(then[name])} → {now}"
        for name, now in today.items()
        if then[name] != [now]
    ]
    return f"Versions: DIFFERENT. {', '.join(changes)}." if changes else "Versions: identical."
