"""Reads a sheet or a text file: its main table, those that continue it, and a note on the rest."""

from dataclasses import replace

from greyexp.data.cells import TOP
from greyexp.data.config import DatasetConfig, listed
from greyexp.data.layout import checks, tidying
from greyexp.data.layout.candidates import Layout
from greyexp.data.layout.ledger import read_long_ledger
from greyexp.data.layout.reader import Attempt, best_of, read_table, try_layout
from greyexp.data.layout.repeats import titles_above
from greyexp.data.layout.rewrites import with_english_months, without_column_numbers
from greyexp.data.layout.tables import find_tables, periods_in_row
from greyexp.data.observations import Reading, few, plural, quoted
from greyexp.data.table import Table
from greyexp.errors import GreyexpError
from greyexp.notes import Note, kind_of, suggestion

_MOST_TABLES = 200  # that are read in one sheet; the others are listed
_MOST_LISTED = 6
_LEAST_EXPLAINED = 0.5  # the share of a further table's numbers that the main layout must explain


def read_sheet(sheet: Table, config: DatasetConfig) -> Attempt:
    """The series in a sheet's cells, or the reason why there are none."""
    if not sheet.rows:
        # Any other sheet of a workbook is preferred to this one, even if it has no numbers.
        return Attempt(GreyexpError("is empty.", kind="empty"), numbers=-1)
    try:
        sheet = _chosen_cells(sheet, config)
        ledger = read_long_ledger(sheet, config)
    except GreyexpError as error:
        return Attempt(error)
    if ledger:
        return Attempt(ledger, len(sheet.rows), is_dated=True, is_sound=True)

    sheet = sheet.unpacked
    attempt = _read_tables(sheet, config)
    translated = with_english_months(sheet) if _may_have_missed_months(attempt) else None
    if translated:
        in_english = _read_tables(translated, config)
        # The user's keys may name a month as the file does.
        if in_english.outcome_kind != "no_such_line":
            attempt = in_english
    if isinstance(attempt.outcome, GreyexpError):
        return attempt

    series = tidying.distinctly_named(attempt.outcome.series)
    reading = attempt.outcome.with_notes(*checks.notes_on_lengths(series, config))
    return replace(attempt, outcome=replace(reading, series=series))


def _chosen_cells(sheet: Table, config: DatasetConfig) -> Table:
    """The sheet as `dataset.range` and `dataset.header` cut it."""
    if config.range:
        sheet = sheet.within(config.range)
    if config.header:
        return sheet.starting_at(config.header)
    # The names of a data frame's columns are its row 0, and stay the header in any case.
    if config.header == 0 and sheet.rows[0] != 0:
        return replace(sheet, has_header=False)
    return sheet


def _may_have_missed_months(attempt: Attempt) -> bool:
    """Whether the reading failed, has no period shorter than a year, or left something out."""
    reading = attempt.outcome
    if not isinstance(reading, Reading) or reading.refusal:
        return True
    units = {period.unit for each in reading.series[:TOP] for period in each.periods[:TOP]}
    has_left_out = any(kind_of(note) in ("left_out", "other_tables") for note in reading.notes)
    return units <= {"year", "index"} or has_left_out


def _read_tables(sheet: Table, config: DatasetConfig) -> Attempt:
    sheet = without_column_numbers(sheet)
    keys = (config.time, config.value, config.id, config.drivers)
    names_columns_by_number = any(name.isdecimal() for key in keys for name in listed(key))
    tables = find_tables(sheet, keep_numbering=names_columns_by_number)
    best = _main_table(tables, config) if len(tables) > 1 else None
    if best is None:
        return read_table(sheet, config)
    main, attempt = best

    read: list[tuple[Table, Reading]] = []
    unread = []
    for position, table in enumerate(tables):
        if table is main:
            if isinstance(attempt.outcome, Reading):
                read.append((table, attempt.outcome))
            continue
        reading = None
        if position < _MOST_TABLES and attempt.layout and isinstance(attempt.outcome, Reading):
            reading = _read_like_main(table, main, attempt.layout, config)
        if reading:
            read.append((table, reading))
        else:
            unread.append(table)

    if unread and config.range:
        return read_table(sheet, config)  # the user says that these cells are one table
    others = _note_on_other_tables(unread, config)
    if isinstance(attempt.outcome, GreyexpError):
        return replace(attempt, outcome=GreyexpError(attempt.outcome, " ", others))
    whole = _joined(read)
    return replace(attempt, outcome=whole.with_notes(others) if unread else whole)


def _main_table(tables: list[Table], config: DatasetConfig) -> tuple[Table, Attempt] | None:
    """The table that reads best, with its attempt; None if none has the user's columns."""
    tried = []
    for table in tables[:_MOST_TABLES]:
        attempt = read_table(table, config)
        if attempt.outcome_kind != "no_such_line":
            tried.append((table, attempt))
        if attempt.is_sound:
            break
    if not tried:
        return None
    return tried[best_of(attempt for _, attempt in tried)]


def _read_like_main(
    table: Table, main: Table, layout: Layout, config: DatasetConfig
) -> Reading | None:
    """The reading of a table that has its periods where the main one has them."""
    main_origin, own_origin = _origin(main, layout), _origin(table, layout)
    if not layout.time or main_origin is None or own_origin is None:
        return None
    time = tuple(line + own_origin - main_origin for line in layout.time)
    line_count = len(table.rows) if layout.is_across else len(table.columns)
    if min(time) < 0 or max(time) >= line_count:
        return None
    trial = try_layout(table, layout._replace(time=time), config)
    if isinstance(trial.outcome, GreyexpError) or trial.explained < _LEAST_EXPLAINED:
        return None
    units = {period.unit for each in trial.outcome.series for period in each.periods[:1]}
    is_dated = "index" not in units
    return trial.outcome if is_dated == layout.is_dated else None


def _origin(table: Table, layout: Layout) -> int | None:
    """Where a table's lines are counted from: its first row of periods, or its first column."""
    if not layout.is_across:
        return table.first_column
    positions = range(min(TOP, len(table.rows)))
    return next((position for position in positions if periods_in_row(table, position)), None)


def _joined(read: list[tuple[Table, Reading]]) -> Reading:
    """One reading with the series of all the tables."""
    readings = [reading for _, reading in read]
    first = readings[0]
    if len(read) == 1:
        return first
    titles = [titles_above(table, int(table.rows_with_numbers().argmax())) for table, _ in read]
    notes = [note for reading in readings for note in reading.notes]
    series = tidying.join_blocks([reading.series for reading in readings], titles)
    series = tidying.join_spellings(series, notes)
    several = f"; {len(read)} tables"
    return replace(
        first,
        series=series,
        columns=first.columns + several,
        layout=first.layout + several,
        notes=tuple(dict.fromkeys(notes)),
        cells=tuple(cells for reading in readings for cells in reading.cells),
    )


def _note_on_other_tables(tables: list[Table], config: DatasetConfig) -> Note:
    names, ranges = [], []
    for table in tables:
        has_numbers = table.rows_with_numbers()
        rows = [row for position, row in enumerate(table.rows) if has_numbers[position]]
        cells = table.extent((), rows or table.rows)
        corner = next(filter(None, table.within(cells).row(0)))
        ranges.append(cells)
        names.append(f"{cells} ({quoted(corner)})")
    # The user's numbers of columns and rows would mean others in another table.
    keys = ("time", "value", "id", "drivers", "header")
    unset = {key: None for key in keys if getattr(config, key)}
    return Note(
        f"Left out the other {plural('table', len(names))} in {few(names, _MOST_LISTED)}.",
        suggestion(*(config.advice(range=cells, **unset) for cells in ranges)),
        kind="other_tables",
    )
