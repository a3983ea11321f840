"""What `auto` finds in a series before any member sees it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from greyexp.models.auto.breaks import Repair, launch_position, repair
from greyexp.models.base.sample import Sample
from greyexp.numerics.arrays import Array
from greyexp.numerics.seasons import find_seasons, is_multiplicative

# Demand is intermittent from a mean interval of 1.32 periods on, which is about a quarter of zeros.
_INTERMITTENT_ZEROS = 0.25
_FEWEST_IDLE_CYCLES = 3

MarkKind = Literal["outlier", "level shift", "launch"]


@dataclass(frozen=True, eq=False)
class Structure:
    """`history` runs from the launch on. Its outliers are replaced, and its past is at today's level."""

    history: Sample
    seasons: tuple[int, ...]
    multiplicative: bool
    intermittent: bool
    marks: tuple[tuple[int, MarkKind], ...]  # with positions in the sample that was given
    moved: Array | None  # what the level shifts added to each point of the history


def find_structure(sample: Sample) -> Structure:
    """The launch, then outliers and level shifts, and then the seasons, which those must not set."""
    launch = launch_position(sample.y)
    history = sample.window(launch) if launch else sample
    marks: list[tuple[int, MarkKind]] = [(launch, "launch")] if launch else []
    intermittent = _is_sparse(history.y) and not _seasons_of(history.y, sample)
    repaired = Repair(history.y) if intermittent else repair(history.y, sample.seasons)
    marks += [(launch + position, "outlier") for position in repaired.outliers]
    marks += [(launch + position, "level shift") for position in repaired.shifts]
    y = repaired.values
    seasons = () if intermittent else _seasons_of(y, sample)
    return Structure(
        history=history.with_values(y),
        seasons=seasons,
        multiplicative=bool(seasons) and is_multiplicative(y, seasons),
        intermittent=intermittent,
        marks=tuple(sorted(marks)),
        moved=repaired.moved,
    )


def _seasons_of(y: Array, sample: Sample) -> tuple[int, ...]:
    candidates = [season for season in sample.seasons if len(y) >= 2 * season]
    return find_seasons(np.log(y) if y.min() > 0 else y, candidates) if candidates else ()


def _is_sparse(y: Array) -> bool:
    """Many zeros, in more than one run: a series that has only ended is not intermittent."""
    if y.min() != 0:
        return False
    zeros = y == 0
    runs = np.count_nonzero(zeros[1:] & ~zeros[:-1]) + zeros[0]
    return bool(zeros.mean() >= _INTERMITTENT_ZEROS and runs > 1)


def idle_phases(structure: Structure) -> tuple[tuple[int, ...], ...]:
    """For each season: its length, then the steps of the next cycle that have always been zero."""
    y, found = structure.history.y, []
    for season in structure.seasons if y.min() == 0 else ():
        whole = len(y) // season
        steps = np.flatnonzero(~y[-whole * season :].reshape(whole, season).any(axis=0))
        if whole >= _FEWEST_IDLE_CYCLES and len(steps):
            found.append((season, *steps.tolist()))
    return tuple(found)
