"""The way in: from a data set's config to its series."""

import dataclasses
import functools
import os
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np

from greyexp.data.advice import with_tried_advice, with_tried_causes
from greyexp.data.cleaning import Notes
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.ends import early_end_notes, filled_to_the_end
from greyexp.data.events import read_events
from greyexp.data.files import File
from greyexp.data.frequency import panel_frequencies
from greyexp.data.layout.sheet import read_sheet
from greyexp.data.m3 import read_m3
from greyexp.data.names import Finder
from greyexp.data.observations import Observations, Reading, quoted
from greyexp.data.prepare import prepare
from greyexp.data.public_holidays import find_place
from greyexp.data.series import Dataset, Series
from greyexp.data.table import Table
from greyexp.errors import GreyexpError, suggest
from greyexp.notes import Note, kind_of, remedy

_BUNDLED = Path(__file__).with_name("bundled")
# The kinds of notes that are added to a refusal, with the kinds of refusals that they may explain.
_MAY_EXPLAIN: dict[str | None, tuple[str, ...]] = {
    "taken_for_missing": ("no_value", "no_values"),
    "odd_period": ("mixed_periods",),
}

Read = Callable[[DatasetConfig], Reading]


def load(config: DatasetConfig, data_dir: Path) -> Dataset:
    if config.source == "m3" and not config.path:
        return _assemble(read_m3(str(config.series)), config, config.name)
    path, config = _locate(config, data_dir)
    title = config.name if path.parent == _BUNDLED else path.name or str(path)
    return load_from(file_reader(path), config, title)


def file_reader(path: Path) -> Read:
    """What gives the observations in a file, before any is selected or cleaned."""
    file = File(path)

    @functools.cache
    def read(config: DatasetConfig) -> Reading:
        reading = file.read(config)
        if len(reading.series) == 1:
            reading.series[0] = _named(reading.series[0], config, path)
        return reading

    return read


def load_table(table: Table, config: DatasetConfig, title: str) -> Dataset:
    """The series in a table that is already in memory, read as a file's table is."""
    return load_from(lambda config: read_sheet(table, config).reading(), config, title)


def load_reading(reading: Reading, config: DatasetConfig, title: str) -> Dataset:
    """Select, clean and transform observations. A lone series without a name is called `title`."""
    return load_from(lambda _: reading, config, title)


def load_from(read: Read, config: DatasetConfig, title: str) -> Dataset:
    """The series that `read` finds. The advice of refusals and the suggestions of notes are tried first."""

    def attempt(config: DatasetConfig) -> tuple[list[Observations], Dataset]:
        reading = read(config)
        if len(reading.series) == 1 and not reading.series[0].name:
            reading = dataclasses.replace(
                reading, series=[dataclasses.replace(reading.series[0], name=title)]
            )
        try:
            return selected(reading.series, listed(config.select)), _assemble(
                reading, config, title
            )
        except GreyexpError as error:
            raise GreyexpError(f"{reading.place}: " if reading.place else "", error) from None

    try:
        _, dataset = attempt(config)
    except GreyexpError as error:
        message = Note(f"{title}: ", with_tried_advice(Note(error), attempt, config))
        # Names and cells may hold line breaks.
        raise GreyexpError(message.reworded(" ".join(message.splitlines()))) from None
    notes = [
        with_tried_advice(note, attempt, config)
        if isinstance(note, Note) and note.has_suggestions
        else note
        for note in dataset.notes
    ]
    return with_tried_causes(dataclasses.replace(dataset, notes=tuple(notes)), attempt, config)


def _locate(config: DatasetConfig, data_dir: Path) -> tuple[Path, DatasetConfig]:
    """The file to read, and the config with the steps that a download needs."""
    if config.path:
        return Path(os.path.expanduser(config.path)), config  # noqa: PTH111 (Path's raises on ~name.csv)
    if config.source == "bundled":
        return _BUNDLED / f"{config.series}.csv", config
    copy = data_dir / f"{config.name}.csv"
    if config.name not in ("fred", "file") and os.path.exists(copy):  # noqa: PTH110 (Path's may raise)
        return copy, config
    if config.source == "data_dir":
        advice = config.where_to_get or remedy("Put it there, or set data_dir or {dataset.path}.")
        raise GreyexpError(f"{config.name} is not bundled, and {copy} does not exist. ", advice)
    from greyexp.data.fred import fetch

    steps = dataclasses.asdict(config.on_download) if config.on_download else {}
    unset = {key: value for key, value in steps.items() if getattr(config, key) is None}
    return fetch(config, data_dir), dataclasses.replace(config, **unset)


def _named(series: Observations, config: DatasetConfig, path: Path) -> Observations:
    if config.source != "file" and config.name != "fred" and not config.path:
        return dataclasses.replace(series, name=config.name)
    fallback = path.stem if config.name == "file" else config.name
    return dataclasses.replace(
        series, name=series.name or fallback, aliases=(*series.aliases, fallback)
    )


def selected(series: list[Observations], names: tuple[str, ...]) -> list[Observations]:
    """The series that `dataset.select` asks for, in the file's order."""
    if not names:
        return series
    finder, positions = Finder(series), set()
    for name in names:
        if not (found := finder.find(name)):
            advice = suggest(name, (each.name for each in series))
            raise GreyexpError(f"dataset.select: there is no series {quoted(name)}. {advice}")
        positions.update(found)
    return [series[position] for position in sorted(positions)]


def _assemble(reading: Reading, config: DatasetConfig, title: str) -> Dataset:
    if reading.refusal:
        raise GreyexpError(reading.refusal)
    sources = selected(reading.series, listed(config.select))
    sources, filling_notes = filled_to_the_end(sources, reading.series, config)
    series, failures, counts = [], [], Counter[str]()
    first_notes: Notes = {}
    borrowed = {} if config.frequency else panel_frequencies(source.periods for source in sources)
    configs = {name: dataclasses.replace(config, frequency=name) for name in set(borrowed.values())}
    in_panel, events = len(reading.series) > 1, read_events(config)
    if config.holidays:
        find_place(config.holidays)
    with np.errstate(over="ignore", invalid="ignore"):  # `prepare` refuses what overflows
        for source in sources:
            notes: Notes = {}
            frequency = borrowed.get(source.periods) if borrowed else None
            try:
                settings = configs[frequency] if frequency else config
                series.append(
                    prepare(source, reading.driver_names, settings, notes, in_panel, events)
                )
            except GreyexpError as error:
                failures.append((source.name, Note(error)))
                continue
            for kind, note in notes.items():
                counts[kind] += 1
                if kind not in first_notes:
                    first_notes[kind] = (
                        note if len(sources) == 1 else Note(f"{source.name}: ", note)
                    )
    if not series:
        name, cause = failures[0]
        lead = (
            f"none of the {len(sources):,} series is usable. {quoted(name)}: "
            if len(sources) > 1
            else ""
        )
        causes = [
            note for note in reading.notes if cause.kind in _MAY_EXPLAIN.get(kind_of(note), ())
        ]
        raise GreyexpError(lead, cause, *(Note(" ", note) for note in causes))
    shown = [
        Note(
            note,
            f" Likewise for {counts[kind] - 1:,} more series." if counts[kind] > 1 else "",
            kind=kind,
        )
        for kind, note in first_notes.items()
    ]
    shown += [*filling_notes, *early_end_notes(series, config)]
    place = [
        f"{key}: {reading.settings[key]}" for key in ("member", "sheet") if key in reading.settings
    ]
    columns = "; ".join(filter(None, [*place, reading.columns])) if title != config.name else ""
    summary = _summary(title, columns, series, len(failures))
    if reading.place:
        failures = [(name, Note(f"{reading.place}: ", cause)) for name, cause in failures]
    return Dataset(tuple(series), summary, _unit(config), (*reading.notes, *shown), tuple(failures))


def _unit(config: DatasetConfig) -> str:
    unit = config.unit
    if config.rebase:
        unit = f"{config.rebase} = 100"
    if config.percent_change:
        unit = "% change"
    return f"{config.log}({unit or 'value'})" if config.log else unit


def _summary(title: str, columns: str, series: list[Series], unusable: int) -> str:
    lengths = sorted({len(each.values) for each in series})
    points = f"{lengths[0]:,}" + (f" to {lengths[-1]:,}" if len(lengths) > 1 else "")
    frequencies = dict.fromkeys(each.calendar.frequency for each in series)
    parts = [
        f"{len(series):,} series of {points} point{'s' * (lengths != [1])}",
        " and ".join(frequencies),
    ]
    if all(each.calendar.is_dated for each in series):
        # Series with the same periods share a timeline, so one of each kind will do.
        kinds = {
            (id(getattr(each.calendar, "timeline", each)), len(each.values)): each
            for each in series
        }
        labels = [each.calendar.labels(len(each.values)) for each in kinds.values()]
        parts.append(f"{min(each[0] for each in labels)} to {max(each[-1] for each in labels)}")
    if unusable:
        parts.append(f"{unusable:,} more unusable")
    return f"{title}: {', '.join(parts)}{f' ({columns})' if columns else ''}"
