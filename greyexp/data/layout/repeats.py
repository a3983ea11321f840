"""Tells apart the blocks of a table in which the same periods come round again, and finds their titles."""

import itertools
from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from typing import NamedTuple

from greyexp.data.cells import Line, forward_fill, one_line
from greyexp.data.numbers import is_text
from greyexp.data.table import Table

_REACH = 8  # rows above a block in which its title may stand


class Run(NamedTuple):
    """Positions among which no period repeats, and the headings over them."""

    positions: list[int]
    headings: tuple[str, ...]


def restarts(keys: Sequence[Hashable]) -> list[int]:
    """Where each run of keys without a repeat begins."""
    starts, seen = [0], set[Hashable]()
    for position, key in enumerate(keys):
        if key in seen:
            starts.append(position)
            seen = set()
        seen.add(key)
    return starts


def split_runs(keys: dict[int, Hashable], header_rows: Sequence[Line]) -> list[Run]:
    """Sort columns, given with their periods, into series. Only headings that tell them apart are kept.

    The series lie either in blocks (volume: I, II, III, IV; index: I, II, III, IV), or take turns
    under each period (2019: men, women; 2020: men, women).
    """
    columns, periods = list(keys), list(keys.values())
    if 3 * sum(one == other for one, other in itertools.pairwise(periods)) > len(periods):
        runs = _taking_turns(keys, header_rows)
    else:
        edges = itertools.pairwise([*restarts(periods), len(periods)])
        runs = _in_blocks([columns[start:stop] for start, stop in edges], header_rows)
    levels = range(1, len(runs[0].headings) + 1)
    varieties = [1, *(len({run.headings[:level] for run in runs}) for level in levels)]
    tells = [later > earlier for earlier, later in itertools.pairwise(varieties)]
    return [Run(run.positions, tuple(itertools.compress(run.headings, tells))) for run in runs]


def _taking_turns(keys: dict[int, Hashable], header_rows: Sequence[Line]) -> list[Run]:
    rows = [forward_fill(row) for row in header_rows]
    # A row that says something else for each period, such as the months in another language, names
    # no series.
    rows = [row for row in rows if 2 * len({row[column] for column in keys}) <= len(keys)]
    runs: dict[Hashable, Run] = {}
    seen = Counter[Hashable]()
    for column, period in keys.items():
        headings = tuple(one_line(row[column]) for row in rows)
        seen[headings, period] += 1
        runs.setdefault((headings, seen[headings, period]), Run([], headings)).positions.append(
            column
        )
    return list(runs.values())


def _in_blocks(blocks: list[list[int]], header_rows: Sequence[Line]) -> list[Run]:
    """A block's heading may stand over any of its columns, or be shared with the block before."""
    runs: list[Run] = []
    for block in blocks:
        first = runs[-1].positions[-1] + 1 if runs else block[0]
        headings = []
        for level, row in enumerate(header_rows):
            texts = list(dict.fromkeys(filter(None, row[block[0] : block[-1] + 1])))
            texts = texts or list(filter(None, row[first : block[0]]))[-1:]
            inherited = runs[-1].headings[level] if runs else ""
            headings.append(
                inherited if not texts else one_line(texts[0]) if len(texts) < 3 else ""
            )
        runs.append(Run(block, tuple(headings)))
    return runs


def titles_above(table: Table, start: int, limit: int, headers: Collection[int] = ()) -> list[str]:
    """The texts that stand alone in their rows between positions `limit` and `start`, the nearest first."""
    titles = []
    for position in range(start - 1, max(limit, start - _REACH) - 1, -1):
        cells = list(dict.fromkeys(filter(None, table.row(position))))
        is_alone = len(cells) == 1 or (len(cells) == 2 and len(table.columns) > 4)
        if is_alone and position not in headers and is_text(cells[0]):
            titles.append(one_line(cells[0]))
    return titles


def telling_titles(candidates: list[list[str]]) -> list[str]:
    """One title for each block: those at the least distance at which they differ most."""
    by_distance = list(itertools.zip_longest(*candidates, fillvalue=""))
    return list(
        max(
            by_distance,
            key=lambda titles: len(set(filter(None, titles))),
            default=[""] * len(candidates),
        )
    )


def section_titles(
    table: Table, body: list[int], starts: list[int], headers: Collection[int]
) -> list[str]:
    """For each row of data, the title of its section. `starts` are the sections' places in `body`."""
    candidates = [
        titles_above(table, body[at], body[at - 1] + 1 if at else 0, headers) for at in starts
    ]
    lengths = [stop - start for start, stop in itertools.pairwise([*starts, len(body)])]
    titles = zip(telling_titles(candidates), lengths, strict=True)
    return [title for title, length in titles for _ in range(length)]


def interruptions(body: list[int]) -> list[int]:
    """The places in `body` that follow a row which is not data; the first place is one."""
    if body[-1] - body[0] + 1 == len(body):
        return [0]
    return [0, *(at for at in range(1, len(body)) if body[at] > body[at - 1] + 1)]
