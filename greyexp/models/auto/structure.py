"""What `auto` finds in a series before any member sees it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from greyexp.models.auto.breaks import (
    Jump,
    Repair,
    is_sparse,
    launch_position,
    regime_change,
    repair,
)
from greyexp.models.base.sample import Sample
from greyexp.numerics.arrays import Array
from greyexp.numerics.seasons import find_seasons, is_multiplicative

_FEWEST_IDLE_CYCLES = 3

MarkKind = Literal["outlier", "level shift", "launch"]


@dataclass(frozen=True, eq=False)
class Structure:
    """`history` runs from `start` on. Its outliers are replaced, and its past is at today's level."""

    history: Sample
    start: int  # after a launch, or after a change between selling and hardly selling
    seasons: tuple[int, ...]
    multiplicative: bool
    intermittent: bool
    marks: tuple[tuple[int, MarkKind], ...]  # with positions in the sample that was given
    jumps: tuple[Jump, ...]  # likewise
    moved: Array | None  # what the level shifts added to each point of the history


def find_structure(sample: Sample) -> Structure:
    """The launch, then outliers and level shifts, and then the seasons, which those must not set."""
    start = launch_position(sample.y)
    marks: list[tuple[int, MarkKind]] = [(start, "launch")] if start else []
    jumps = []
    if (change := regime_change(sample.y[start:])) and not _seasons_of(sample.y[start:], sample):
        start += change.position
        jumps.append(change._replace(position=start))
    history = sample.window(start) if start else sample
    intermittent = is_sparse(history.y) and not _seasons_of(history.y, sample)
    repaired = Repair(history.y) if intermittent else repair(history.y, sample.seasons)
    jumps += [jump._replace(position=start + jump.position) for jump in repaired.jumps]
    marks += [(jump.position, "outlier" if jump.kind == "open" else jump.kind) for jump in jumps]
    y = repaired.values
    seasons = () if intermittent else _seasons_of(y, sample)
    return Structure(
        history=history.with_values(y),
        start=start,
        seasons=seasons,
        multiplicative=bool(seasons) and is_multiplicative(y, seasons),
        intermittent=intermittent,
        marks=tuple(sorted(marks)),
        jumps=tuple(jumps),
        moved=repaired.moved,
    )


def _seasons_of(y: Array, sample: Sample) -> tuple[int, ...]:
    candidates = [season for season in sample.seasons if len(y) >= 2 * season]
    return find_seasons(np.log(y) if y.min() > 0 else y, candidates) if candidates else ()


def idle_phases(structure: Structure) -> tuple[tuple[int, ...], ...]:
    """For each season: its length, then the steps of the next cycle that have always been zero."""
    y, found = structure.history.y, []
    for season in structure.seasons if y.min() == 0 else ():
        whole = len(y) // season
        steps = np.flatnonzero(~y[-whole * season :].reshape(whole, season).any(axis=0))
        if whole >= _FEWEST_IDLE_CYCLES and len(steps):
            found.append((season, *steps.tolist()))
    return tuple(found)
