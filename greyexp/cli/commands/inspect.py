"""`greyexp inspect FILE`: what is read from a file, without fitting or logging."""

import contextlib
import csv
import json
import math
import os
import re
import shlex
import unicodedata
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from greyexp.cli.app.shorthand import dataset_keys
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.load import file_reader, load_from, selected
from greyexp.data.observations import Reading, few
from greyexp.data.overview import Overview, overview
from greyexp.data.series import Dataset
from greyexp.errors import ConfigError, GreyexpError
from greyexp.runtime.atomic import drafted

USES_STORE = False

_SHOWN = 20  # series listed without --all
_NAME_WIDTH = 60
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
    parser.description = (
        "Show what is read from a file, and what is left out, without fitting or logging."
    )
    parser.add_argument(
        "words", nargs="+", metavar="FILE [dataset.KEY=VALUE]", help="the keys that a run takes"
    )
    parser.add_argument(
        "--all", action="store_true", help=f"list every series, not only the first {_SHOWN}"
    )
    parser.add_argument("--csv", metavar="PATH", help="write the clean series as a long CSV")
    parser.add_argument("--yaml", metavar="PATH", help="write a data set's YAML file to edit")
    parser.add_argument("--force", action="store_true", help="overwrite those files if they exist")


def run(arguments: Namespace) -> int:
    config, keys = _config(arguments.words)
    path = Path(os.path.expanduser(str(config.path)))  # noqa: PTH111 (Path's raises on ~name.csv)
    _check_targets(
        [Path(target) for target in (arguments.csv, arguments.yaml) if target],
        path,
        arguments.force,
    )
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
        _write(Path(arguments.csv), _long_rows(dataset))
        print(f"\nWrote {arguments.csv}.")
    if arguments.yaml:
        target = Path(arguments.yaml)
        _write(target, _yaml(target.stem, path, reading, keys))
        print(f"\nWrote {target}. {_how_to_run(target)}")
    return 0


def _config(words: Sequence[str]) -> tuple[DatasetConfig, dict[str, Any]]:
    files, keys = dataset_keys(words)
    files += [keys.pop("path")] if "path" in keys else []
    if len(files) != 1:
        raise GreyexpError(
            f"inspect takes one file, and {len(files)} were given. Quote a name that has spaces."
        )
    try:
        return DatasetConfig.parse({"path": files[0], **keys}), keys
    except ConfigError as error:
        raise error.under("dataset") from None


def _check_targets(targets: list[Path], source: Path, may_overwrite: bool) -> None:
    if len({target.resolve() for target in (source, *targets)}) <= len(targets):
        raise GreyexpError(
            "the file to read, --csv and --yaml must be different files. Choose another name."
        )
    for target in targets:
        if os.path.lexists(target) and not may_overwrite:
            raise GreyexpError(f"{target} exists. Choose another name, or add --force.")


def _show(
    title: str, reading: Reading, dataset: Dataset | None, config: DatasetConfig, show_all: bool
) -> None:
    sources = selected(reading.series, listed(config.select))
    usable = {series.name: series for series in dataset.series} if dataset else {}
    failures = dataset.failures if dataset else ()
    count = f"{len(sources):,}" + (
        f", of which {len(failures):,} cannot be used" if failures else ""
    )
    facts = {
        "File": title,
        "Member": reading.settings.get("member"),
        "Sheet": reading.settings.get("sheet"),
        "Cells": few(reading.cells, _SHOWN),
        "Layout": reading.layout,
        "Read": reading.columns,
        "Series": count,
    }
    for label, text in facts.items():
        if text:
            print(f"{label:<8}{_printable(text)}")
    most = None if show_all else _SHOWN
    print()
    _print_table(
        [overview(source, usable.get(source.name), config) for source in sources[:most]], show_all
    )
    if most and len(sources) > most:
        print(f"and {len(sources) - most:,} more; --all lists them, and dataset.select chooses")
    _print_list("Notes", dataset.notes if dataset else reading.notes, None)
    _print_list(
        "Cannot be used", [f"{name}: {cause}" for name, cause in failures], None if show_all else 5
    )


def _print_table(overviews: list[Overview], whole_names: bool) -> None:
    rows = [["series", "from", "to", "frequency", "points", "gaps", "last values"]]
    for each in overviews:
        name = _printable(each.name) if whole_names else _shortened(_printable(each.name))
        last = ", ".join(
            f"{value:.7g}" if abs(value) < 1e6 else f"{value:.12g}" for value in each.last_values
        )
        rows.append(
            [
                name,
                each.first,
                each.last,
                each.frequency,
                f"{each.points:,}",
                f"{each.gaps:,}",
                last,
            ]
        )
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        spaces = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [
            pad + cell if at in (4, 5) else cell + pad
            for at, (cell, pad) in enumerate(zip(row, spaces, strict=True))
        ]
        print("  ".join(cells).rstrip())


def _print_list(heading: str, lines: Sequence[str], most: int | None) -> None:
    if lines:
        print(f"\n{heading}")
    for line in lines[:most]:
        print(f"- {_printable(line)}")
    if most and len(lines) > most:
        print(f"and {len(lines) - most:,} more; --all lists them")


def _printable(text: str) -> str:
    """A file's text must not steer the terminal."""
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
        drivers = [] if series.drivers is None else series.drivers.tolist()
        values = series.values.tolist()
        for at, period in enumerate(series.calendar.labels(max(len(values), len(drivers)))):
            rows.append(
                [
                    series.name,
                    period,
                    values[at] if at < len(values) else "",
                    *(
                        "" if math.isnan(cell) else cell
                        for cell in (drivers[at] if drivers else ())
                    ),
                ]
            )
    return rows


def _yaml(name: str, path: Path, reading: Reading, keys: dict[str, Any]) -> str:
    settings = {"name": name, "path": str(path.absolute()), **reading.settings, **keys}
    lines = [f"# {_printable(path.name)}", "defaults: [_base, _self_]", ""]
    # JSON is YAML, and the backslash keeps Hydra from taking ${…} in a name for a reference.
    lines += [
        f"{key}: {json.dumps(value, ensure_ascii=False)}".replace("${", "\\\\${")
        for key, value in settings.items()
    ]
    lines += [
        "",
        f"# Read as: {_printable(reading.columns)}",
        "# Further keys that you may want to set:",
    ]
    lines += [
        f"# {line}"
        for line in _OPTIONAL_KEYS.splitlines()
        if line.partition(":")[0] not in settings
    ]
    return "\n".join(lines) + "\n"


def _how_to_run(target: Path) -> str:
    is_in_place = target.parent.name == "dataset"
    folder = shlex.quote(str(target.parent.parent)) if is_in_place else "my_conf"
    advice = "Run it" if is_in_place else "Move it to my_conf/dataset/, and run it"
    return f"{advice}: greyexp --config-dir {folder} dataset={target.stem} model=auto"


def _write(target: Path, content: str | list[list[object]]) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with drafted(target) as draft, draft.open("w", encoding="utf-8", newline="") as file:
            if isinstance(content, str):
                file.write(content)
            else:
                csv.writer(file, lineterminator="\n").writerows(content)
    except OSError as error:
        raise GreyexpError(
            f"{target} cannot be written: {error.strerror}. Choose another place."
        ) from None
