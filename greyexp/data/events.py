"""The user's own events: `name,date` or `name,start,end`, in a file or in the config."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from greyexp.data.calendar import DAY, Frequency, Period
from greyexp.data.cells import one_line
from greyexp.data.config import DatasetConfig
from greyexp.data.files import File
from greyexp.data.layout.period_line import read_periods
from greyexp.data.observations import quoted
from greyexp.data.periods import parse_period
from greyexp.errors import GreyexpError
from greyexp.notes import Note

Event = tuple[str, int, int]  # its name, its first day and its last, counted from 1970

_FORM = "Each row needs name,date or name,start,end, such as Black Friday,2024-11-29."
_MOST_EVENTS, _MOST_NAMES, _LONGEST_EVENT = 100_000, 200, 40_000  # rows, names and days


def read_events(config: DatasetConfig) -> tuple[Event, ...]:
    """The events that `dataset.events` gives, in their order."""
    if not config.events:
        return ()
    try:
        if not isinstance(config.events, str):
            return _events(list(enumerate(config.events, 1)), config)
        table = File(Path(config.events), "dataset.events").cells()
        return _events([(row, table.row(at)) for at, row in enumerate(table.rows)], config)
    except GreyexpError as error:
        name = f" ({Path(config.events).name})" if isinstance(config.events, str) else ""
        raise GreyexpError(Note(f"dataset.events{name}: ", error), kind="events") from None


def _events(rows: Sequence[tuple[int, Sequence[str]]], config: DatasetConfig) -> tuple[Event, ...]:
    if rows and not any(map(str.isdigit, "".join(rows[0][1]))):
        rows = rows[1:]  # the header
    if not rows:
        raise GreyexpError(f"there are no events. {_FORM}")
    if len(rows) > _MOST_EVENTS:
        raise GreyexpError(
            f"{len(rows):,} rows pass the limit of {_MOST_EVENTS:,}. Leave some out."
        )
    # The names stand before the dates, or else after them.
    dates_first = 2 * sum(bool(cells and parse_period(cells[0])) for _, cells in rows) > len(rows)
    filled = []
    for row, cells in rows:
        cells = list(cells)
        name = cells.pop(-1 if dates_first else 0) if cells else ""
        if not name:
            raise GreyexpError(f"row {row} has no name. {_FORM}")
        filled.append((row, [name, *filter(None, cells)]))
    periods = read_periods(
        (cell for _, cells in filled for cell in cells[1:3]), replace(config, frequency=None)
    )
    events = []
    for row, cells in filled:
        if not 2 <= len(cells) <= 3:
            raise GreyexpError(f"row {row} has {len(cells)} cell{'s' * (len(cells) != 1)}. {_FORM}")
        if odd := [
            cell for cell in cells[1:] if cell not in periods or periods[cell].unit == "index"
        ]:
            raise GreyexpError(f"row {row} holds {quoted(odd[0])}, which is no date. {_FORM}")
        first, last = _days(periods[cells[1]])[0], _days(periods[cells[-1]])[1]
        if not 0 <= last - first <= _LONGEST_EVENT:
            problem = "ends before it starts" if last < first else "lasts for over a century"
            raise GreyexpError(f"the event in row {row} {problem}. Correct its dates.")
        events.append((one_line(cells[0]), first, last))
    if (names := len({name for name, _, _ in events})) > _MOST_NAMES:
        raise GreyexpError(
            f"{names:,} names pass the limit of {_MOST_NAMES}. Give like events one name."
        )
    return tuple(events)


def _days(period: Period) -> tuple[int, int]:
    """The first and the last day of a date, a month, a quarter or a year."""
    start, stop = Frequency(period.unit).seconds(np.array([period.tick, period.tick + 1])).tolist()
    return start // DAY, (stop - 1) // DAY
