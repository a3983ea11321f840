"""`greyexp inspect`: show what is read from a file, without fitting or logging."""

import contextlib
import csv
import json
import math
import os
import re
import shlex
import unicodedata
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

from greyexp.cli.dataset_words import dataset_config, one_file_and_keys, path_of
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.load import file_reader, load_from, selected
from greyexp.data.observations import Reading, few
from greyexp.data.overview import Overview, overview
from greyexp.data.series import Dataset, Series
from greyexp.errors import GreyexpError
from greyexp.runtime.atomic import drafted

USES_STORE = False

# How many are listed without --all.
_MOST_SERIES = 20
_MOST_FAILURES = 5
_NAME_WIDTH = 60

_HEADER = ("series", "from", "to", "frequency", "points", "gaps", "last values")
_RIGHT_ALIGNED = ("points", "gaps")
_OPTIONAL_KEYS = """\
time: null        # the columns of periods
value: null       # the columns to forecast
select: null      # the series to keep, by name or code
start: null       # the first period, such as 2010 or 2010Q1
gaps: refuse      # or interpolate, previous, zero, drop
unit: ""          # the label of the value axis
test_size: null   # the points held out
horizon: null     # the points forecast past the end
"""


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.description = (
        "Show what is read from a file, and what is left out, without fitting or logging."
    )
    parser.add_argument(
        "words",
        nargs="+",
        metavar="FILE [dataset.KEY=VALUE]",
        help="the file to read, and any of the dataset keys that a run takes",
    )
    parser.add_argument(
        "--all", action="store_true", help=f"list every series, not only the first {_MOST_SERIES}"
    )
    parser.add_argument(
        "--csv",
        metavar="PATH",
        help="write the clean series to this CSV file, with a row for each series and period",
    )
    parser.add_argument(
        "--yaml", metavar="PATH", help="write the data set's keys to this YAML file, for editing"
    )
    parser.add_argument(
        "--force", action="store_true", help="overwrite the files of --csv and --yaml if they exist"
    )


def run(arguments: Namespace) -> int:
    """Show the file's series, and write the files that were asked for."""
    file_name, keys = one_file_and_keys("inspect", arguments.words)
    config = dataset_config({"path": file_name, **keys})
    path = path_of(config)
    targets = [Path(target) for target in (arguments.csv, arguments.yaml) if target]
    _check_targets(targets, path, may_overwrite=arguments.force)
    title = path.name or str(path)
    read = file_reader(path)
    try:
        dataset = load_from(read, config, title)
    except GreyexpError:
        # What was read helps most when a run would refuse it.
        with contextlib.suppress(GreyexpError):
            _show(title, read(config), None, config, arguments.all)
            print(flush=True)
        raise
    reading = read(config)
    _show(title, reading, dataset, config, arguments.all)
    if arguments.csv:
        with _writing(Path(arguments.csv)) as file:
            csv.writer(file, lineterminator="\n").writerows(_long_rows(dataset))
        print(f"\nWrote {arguments.csv}.")
    if arguments.yaml:
        target = Path(arguments.yaml)
        with _writing(target) as file:
            file.write(_yaml(target.stem, path, reading, keys))
        print(f"\nWrote {target}. {_how_to_run(target)}")
    return 0


def _check_targets(targets: list[Path], source: Path, may_overwrite: bool) -> None:
    paths = [path.resolve() for path in (source, *targets)]
    if len(set(paths)) < len(paths):
        raise GreyexpError(
            "the file to read, --csv and --yaml must be different files. Choose another name."
        )
    for target in targets:
        if os.path.lexists(target) and not may_overwrite:
            raise GreyexpError(f"{target} exists. Choose another name, or add --force.")


def _show(
    title: str, reading: Reading, dataset: Dataset | None, config: DatasetConfig, show_all: bool
) -> None:
    """`dataset` is None if a run would refuse what was read."""
    found = selected(reading.series, listed(config.select))
    usable = {series.name: series for series in dataset.series} if dataset else {}
    failures = dataset.failures if dataset else ()
    _print_facts(title, reading, len(found), len(failures))

    shown = found if show_all else found[:_MOST_SERIES]
    print()
    _print_table([overview(each, usable.get(each.name), config) for each in shown], show_all)
    if hidden := len(found) - len(shown):
        print(f"and {hidden:,} more; --all lists them, and dataset.select chooses")

    _print_list("Notes", dataset.notes if dataset else reading.notes)
    causes = [f"{name}: {cause}" for name, cause in failures]
    _print_list("Cannot be used", causes, most=None if show_all else _MOST_FAILURES)


def _print_facts(title: str, reading: Reading, series_count: int, failure_count: int) -> None:
    series = f"{series_count:,}"
    if failure_count:
        series += f", of which {failure_count:,} cannot be used"
    facts = {
        "File": title,
        "Member": reading.settings.get("member"),
        "Sheet": reading.settings.get("sheet"),
        "Cells": few(reading.cells, _MOST_SERIES),
        "Layout": reading.layout,
        "Read": reading.columns,
        "Series": series,
    }
    for label, text in facts.items():
        if text:
            print(f"{label:<8}{_printable(text)}")


def _print_table(overviews: list[Overview], whole_names: bool) -> None:
    rows = [list(_HEADER), *(_table_row(each, whole_names) for each in overviews)]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = []
        for heading, cell, width in zip(_HEADER, row, widths, strict=True):
            padding = " " * (width - _width(cell))
            cells.append(padding + cell if heading in _RIGHT_ALIGNED else cell + padding)
        print("  ".join(cells).rstrip())


def _table_row(series: Overview, whole_name: bool) -> list[str]:
    name = _printable(series.name)
    return [
        name if whole_name else _shortened(name),
        series.first,
        series.last,
        series.frequency,
        f"{series.points:,}",
        f"{series.gaps:,}",
        ", ".join(map(_number, series.last_values)),
    ]


def _number(value: float) -> str:
    """A large number gets more digits, so that it needs no exponent."""
    return f"{value:.7g}" if abs(value) < 1e6 else f"{value:.12g}"


def _print_list(heading: str, lines: Sequence[str], most: int | None = None) -> None:
    if lines:
        print(f"\n{heading}")
    for line in lines[:most]:
        print(f"- {_printable(line)}")
    if most and len(lines) > most:
        print(f"and {len(lines) - most:,} more; --all lists them")


def _printable(text: str) -> str:
    """The text without control characters, by which a file could steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def _shortened(name: str) -> str:
    """Long names often differ only at the end, so the middle goes."""
    half = _NAME_WIDTH // 2
    return name if len(name) <= _NAME_WIDTH else f"{name[: half - 1]}…{name[-half:]}"


def _width(text: str) -> int:
    """Chinese characters take two places in a terminal."""
    return len(text) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)


def _long_rows(dataset: Dataset) -> list[list[object]]:
    rows: list[list[object]] = [["series", "period", "value", *dataset.series[0].driver_names]]
    for series in dataset.series:
        rows += _rows_of(series)
    return rows


def _rows_of(series: Series) -> Iterator[list[object]]:
    values = series.values.tolist()
    drivers = [] if series.drivers is None else series.drivers.tolist()
    # Drivers may be known further ahead than the series.
    periods = series.calendar.labels(max(len(values), len(drivers)))
    for position, period in enumerate(periods):
        row = [series.name, period, values[position] if position < len(values) else ""]
        if drivers:
            row += ["" if math.isnan(cell) else cell for cell in drivers[position]]
        yield row


def _yaml(name: str, path: Path, reading: Reading, keys: dict[str, Any]) -> str:
    """A data set's preset, with what was inferred and what was typed."""
    settings = {"name": name, "path": str(path.absolute()), **reading.settings, **keys}
    lines = [f"# {_printable(path.name)}", "defaults: [_base, _self_]", ""]
    for key, value in settings.items():
        # JSON is YAML, and the backslash keeps Hydra from taking ${…} in a name for a reference.
        text = json.dumps(value, ensure_ascii=False).replace("${", "\\\\${")
        lines.append(f"{key}: {text}")
    lines.append("")
    lines.append(f"# Read as: {_printable(reading.columns)}")
    lines.append("# Further keys that you may want to set:")
    for line in _OPTIONAL_KEYS.splitlines():
        if line.partition(":")[0] not in settings:
            lines.append(f"# {line}")
    return "\n".join(lines) + "\n"


def _how_to_run(target: Path) -> str:
    is_in_place = target.parent.name == "dataset"
    folder = shlex.quote(str(target.parent.parent)) if is_in_place else "my_conf"
    advice = "Run it" if is_in_place else "Move it to my_conf/dataset/, and run it"
    return f"{advice}: greyexp --config-dir {folder} dataset={target.stem} model=auto"


@contextlib.contextmanager
def _writing(target: Path) -> Iterator[TextIO]:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with drafted(target) as draft, draft.open("w", encoding="utf-8", newline="") as file:
            yield file
    except OSError as error:
        raise GreyexpError(
            f"{target} cannot be written: {error.strerror}. Choose another place."
        ) from None
