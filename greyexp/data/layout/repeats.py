"""Tells apart the blocks of a table in which the same periods recur, and finds their titles."""

import itertools
from collections import Counter
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import NamedTuple

from greyexp.data.cells import Line, forward_fill, one_line
from greyexp.data.numbers import is_text
from greyexp.data.table import Table

_REACH = 8  # rows above a block in which its title may stand


class Run(NamedTuple):
    """Columns among which no period repeats, and the headings over them."""

    columns: list[int]
    headings: tuple[str, ...]

    @property
    def labels(self) -> tuple[str, ...]:
        """The headings that are not empty."""
        return tuple(filter(None, self.headings))


def blocks_without_repeats(keys: Sequence[Hashable]) -> list[slice]:
    """The stretches into which the keys fall, if a new one starts at each repeat."""
    starts = [0]
    seen: set[Hashable] = set()
    for position, key in enumerate(keys):
        if key in seen:
            starts.append(position)
            seen = set()
        seen.add(key)
    return [slice(start, stop) for start, stop in itertools.pairwise([*starts, len(keys)])]


def split_runs(period_of: Mapping[int, Hashable], header_rows: Sequence[Line]) -> list[Run]:
    """Sort columns, given with their periods, into series, with the headings that tell them apart.

    The series lie either in blocks (volume: I, II, III, IV; index: I, II, III, IV), or take turns
    under each period (2019: men, women; 2020: men, women).
    """
    columns, periods = list(period_of), list(period_of.values())
    same_as_next = sum(one == other for one, other in itertools.pairwise(periods))
    if same_as_next > len(periods) / 3:
        runs = _taking_turns(period_of, header_rows)
    else:
        blocks = [columns[block] for block in blocks_without_repeats(periods)]
        runs = _in_blocks(blocks, header_rows)

    # A row of headings is kept if it tells apart more runs than the rows above it do.
    levels = []
    told_apart = 1
    for level in range(len(runs[0].headings)):
        distinct = len({run.headings[: level + 1] for run in runs})
        if distinct > told_apart:
            levels.append(level)
        told_apart = distinct
    return [Run(run.columns, tuple(run.headings[level] for level in levels)) for run in runs]


def _taking_turns(period_of: Mapping[int, Hashable], header_rows: Sequence[Line]) -> list[Run]:
    rows = [forward_fill(row) for row in header_rows]
    # A row that changes with each period, as the months in another language do, names no series.
    rows = [row for row in rows if len({row[at] for at in period_of}) <= len(period_of) / 2]
    runs: dict[Hashable, Run] = {}
    seen = Counter[Hashable]()
    for column, period in period_of.items():
        headings = tuple(one_line(row[column]) for row in rows)
        # Under equal headings, the second column of each period belongs to a second series.
        seen[headings, period] += 1
        key = (headings, seen[headings, period])
        runs.setdefault(key, Run([], headings)).columns.append(column)
    return list(runs.values())


def _in_blocks(blocks: list[list[int]], header_rows: Sequence[Line]) -> list[Run]:
    runs: list[Run] = []
    for block in blocks:
        if runs:
            before = runs[-1]
            gap, inherited = slice(before.columns[-1] + 1, block[0]), before.headings
        else:
            gap, inherited = slice(0, 0), ("",) * len(header_rows)
        over = slice(block[0], block[-1] + 1)
        headings = [
            _heading_of_block(row[over], row[gap], previous)
            for row, previous in zip(header_rows, inherited, strict=True)
        ]
        runs.append(Run(block, tuple(headings)))
    return runs


def _heading_of_block(over: Line, in_gap_before: Line, previous: str) -> str:
    """The text over a block's columns, else just before them, else the last block's heading."""
    texts = list(dict.fromkeys(filter(None, over)))
    if texts:
        # Two may be a heading and its translation. More are the headings of single columns.
        return one_line(texts[0]) if len(texts) <= 2 else ""
    texts = list(filter(None, in_gap_before))
    return one_line(texts[-1]) if texts else previous


def titles_above(
    table: Table, start: int, top: int = 0, headers: Collection[int] = ()
) -> list[str]:
    """The texts that stand alone in the rows above position `start`, the nearest first.

    The search ends at position `top`, and skips the `headers`.
    """
    titles = []
    for position in reversed(range(max(top, start - _REACH), start)):
        cells = list(dict.fromkeys(filter(None, table.row(position))))
        # In a wide table, a title may have its unit or its translation beside it.
        is_alone = len(cells) == 1 or (len(cells) == 2 and len(table.columns) > 4)
        if is_alone and position not in headers and is_text(cells[0]):
            titles.append(one_line(cells[0]))
    return titles


def distinguishing_titles(candidates: list[list[str]]) -> list[str]:
    """One of each block's `titles_above`, from the least distance at which they differ most."""
    by_distance = list(itertools.zip_longest(*candidates, fillvalue=""))
    if not by_distance:
        return [""] * len(candidates)
    return list(max(by_distance, key=lambda titles: len(set(titles) - {""})))


def section_starts(body: list[int]) -> list[int]:
    """The places in `body` that follow a row which is not data, and the first place."""
    if body[-1] - body[0] + 1 == len(body):
        return [0]
    return [0, *(at for at in range(1, len(body)) if body[at] > body[at - 1] + 1)]


def section_titles(
    table: Table, body: list[int], starts: list[int], headers: Collection[int]
) -> list[str]:
    """For each row of data, the title of its section. `starts` are places in `body`."""
    candidates = []
    for start in starts:
        below_previous = body[start - 1] + 1 if start else 0
        candidates.append(titles_above(table, body[start], below_previous, headers))
    edges = itertools.pairwise([*starts, len(body)])
    titles = []
    for title, (start, stop) in zip(distinguishing_titles(candidates), edges, strict=True):
        titles += [title] * (stop - start)
    return titles
