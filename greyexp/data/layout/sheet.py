"""Reads a sheet or a text file: its main table, those that go on in the same way, and a note on the rest."""

from dataclasses import replace

from greyexp.data.cells import TOP
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.layout import suspicions, tidying
from greyexp.data.layout.candidates import Layout
from greyexp.data.layout.ledger import read_long_ledger
from greyexp.data.layout.reader import Attempt, best_of, read_table
from greyexp.data.layout.repeats import titles_above
from greyexp.data.layout.tables import find_tables, periods_in_row, without_column_numbers
from greyexp.data.layout.translation import with_english_months
from greyexp.data.layout.trial import try_layout
from greyexp.data.observations import Reading, few, quoted
from greyexp.data.table import Table
from greyexp.errors import GreyexpError
from greyexp.notes import Note, suggestion

_MOST_TABLES = 200  # that are read in one sheet; the others are listed
_MOST_LISTED = 6


def read_sheet(sheet: Table, config: DatasetConfig) -> Attempt:
    if not sheet.rows:
        return Attempt(GreyexpError("is empty.", kind="empty"), numbers=-1)
    try:
        sheet = _chosen_cells(sheet, config)
        if ledger := read_long_ledger(sheet, config):
            return Attempt(ledger, len(sheet.rows), is_dated=True, is_sound=True)
    except GreyexpError as error:
        return Attempt(error)
    sheet = sheet.unpacked
    attempt = _read_tables(sheet, config)
    if _may_lack_months(attempt) and (translated := with_english_months(sheet)):
        other = _read_tables(translated, config)
        # The user's keys may name a month as the file does.
        attempt = attempt if other.outcome_kind == "no_such_line" else other
    return _finished(attempt, config)


def _chosen_cells(sheet: Table, config: DatasetConfig) -> Table:
    if config.range:
        sheet = sheet.within(config.range)
    if config.header:
        return sheet.starting_at(config.header)
    return replace(sheet, has_header=False) if config.header == 0 and sheet.rows[0] else sheet


def _may_lack_months(attempt: Attempt) -> bool:
    """Whether months in another language could be why the reading failed, is yearly, or has notes."""
    if not isinstance(attempt.outcome, Reading) or attempt.outcome.refusal:
        return True
    units = {period.unit for each in attempt.outcome.series[:TOP] for period in each.periods[:TOP]}
    kinds = {getattr(note, "kind", None) for note in attempt.outcome.notes}
    return bool(units <= {"year", "index"} or kinds & {"left_out", "other_tables"})


def _read_tables(sheet: Table, config: DatasetConfig) -> Attempt:
    sheet = without_column_numbers(sheet)
    named = [
        name
        for key in (config.time, config.value, config.id, config.drivers)
        for name in listed(key)
    ]
    tables = find_tables(sheet, keep_numbering=any(map(str.isdecimal, named)))
    attempts: list[tuple[Table, Attempt]] = []
    for table in tables[:_MOST_TABLES] if len(tables) > 1 else ():
        attempt = read_table(table, config)
        # The columns that the user names may be in a later table.
        if attempt.outcome_kind != "no_such_line":
            attempts.append((table, attempt))
        if attempt.is_sound:
            break
    if not attempts:
        return read_table(sheet, config)
    main, attempt = attempts[best_of(attempt for _, attempt in attempts)]
    read, unread = [], []
    for position, table in enumerate(tables):
        reading = attempt.outcome if table is main else None
        if (
            table is not main
            and position < _MOST_TABLES
            and attempt.layout
            and not attempt.outcome_kind
        ):
            reading = _read_alike(table, main, attempt.layout, config)
        if isinstance(reading, Reading):
            read.append((table, reading))
        elif table is not main:
            unread.append(table)
    if unread and config.range:
        return read_table(sheet, config)  # the user says that these cells are one table
    others = _on_other_tables(unread, config)
    if isinstance(attempt.outcome, GreyexpError):
        return replace(attempt, outcome=GreyexpError(attempt.outcome, " ", others))
    whole = _joined(read)
    return replace(attempt, outcome=whole.with_notes(others) if unread else whole)


def _read_alike(table: Table, main: Table, layout: Layout, config: DatasetConfig) -> Reading | None:
    """The reading of a table that has its periods where the main one has them."""
    origin, own = (_origin(each, layout) for each in (main, table))
    if not layout.time or origin is None or own is None:
        return None
    time = tuple(line + own - origin for line in layout.time)
    if min(time) < 0 or max(time) >= len(table.rows if layout.is_across else table.columns):
        return None
    trial = try_layout(table, layout._replace(time=time), config)
    if isinstance(trial.outcome, GreyexpError) or 2 * trial.explained < 1:
        return None
    units = {period.unit for each in trial.outcome.series for period in each.periods[:1]}
    return trial.outcome if ("index" not in units) == layout.is_dated else None


def _origin(table: Table, layout: Layout) -> int | None:
    """The first row of periods, or the first column."""
    if layout.is_across:
        return next(
            (at for at in range(min(TOP, len(table.rows))) if periods_in_row(table, at)), None
        )
    return table.first_column


def _joined(read: list[tuple[Table, Reading]]) -> Reading:
    tables, readings = zip(*read, strict=True)
    if len(read) == 1:
        return read[0][1]
    titles = [titles_above(table, int(table.rows_with_numbers().argmax()), 0) for table in tables]
    first, several = read[0][1], f"; {len(read)} tables"
    notes = [note for reading in readings for note in reading.notes]
    series = tidying.join_spellings(
        tidying.join_blocks([reading.series for reading in readings], titles), notes
    )
    return replace(
        first,
        series=series,
        columns=first.columns + several,
        layout=first.layout + several,
        notes=tuple(dict.fromkeys(notes)),
        cells=tuple(cells for reading in readings for cells in reading.cells),
    )


def _on_other_tables(tables: list[Table], config: DatasetConfig) -> Note:
    names, ranges = [], []
    for table in tables:
        rows = [row for row, has in zip(table.rows, table.rows_with_numbers(), strict=True) if has]
        ranges.append(table.extent((), rows or table.rows))
        corner = next(filter(None, table.within(ranges[-1]).row(0)))
        names.append(f"{ranges[-1]} ({quoted(corner)})")
    # Numbers of columns and rows would mean others in another table.
    unset = {
        key: None for key in ("time", "value", "id", "drivers", "header") if getattr(config, key)
    }
    return Note(
        f"Left out the other table{'s' * (len(names) > 1)} in {few(names, _MOST_LISTED)}.",
        suggestion(*(config.advice(range=cells, **unset) for cells in ranges)),
        kind="other_tables",
    )


def _finished(attempt: Attempt, config: DatasetConfig) -> Attempt:
    if isinstance(attempt.outcome, GreyexpError):
        return attempt
    series = tidying.distinctly_named(attempt.outcome.series)
    reading = attempt.outcome.with_notes(*suspicions.about_lengths(series, config))
    return replace(attempt, outcome=replace(reading, series=series))
