"""Chooses among the candidate effects, and shrinks those that it keeps.

The series, or its logarithm, is the sum of the effects, a wandering level, and perhaps a drift and
seasons.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.models.effects.candidates import Candidate
from greyexp.models.effects.columns import Column, Periods
from greyexp.models.effects.search import MEMORIES, Design, Search, Term
from greyexp.numerics.arrays import Array

_LEAST_CHANCE = 0.3  # an effect that is less likely than this is left out
_DRIFT_ODDS = (
    0.04  # where a driver explains the trend as well as a drift does, the driver is believed
)
_CERTAIN = 1e6  # log odds that no data can outweigh
_SEASON_COST = (
    1.0  # of a column, as in the AIC: a season that is missed does more harm than a needless one
)
_MOST_PHASES, _HARMONICS = 24, 4  # a longer season is a few waves
_FEWEST_WEEKS = 4  # of hourly data, from which each hour of the week has its own mean


class Regression(NamedTuple):
    """The effects that were kept."""

    multiplies: bool  # whether the effects are those on the logarithm
    columns: list[Column]
    coefficients: Array
    covariance: Array
    memory: float
    chances: dict[str, float]  # that each candidate exists
    score: float  # by which regressions on the same series compare


def regress(
    y: Array,
    seasons: Sequence[int],
    candidates: Sequence[Candidate],
    periods: Periods,
    multiplies: bool,
    shrink: bool,
) -> Regression:
    """Periods in which `y` is NaN do not count. Without `shrink`, all that the user asked for is kept."""
    # A driver's logarithm goes with the series' own, and then its coefficient is an elasticity.
    candidates = [
        each._replace(
            shapes=[shape for shape in each.shapes if multiplies or shape[0].shape != "log"]
        )
        for each in candidates
    ]
    columns = list(
        dict.fromkeys(column for each in candidates for shape in each.shapes for column in shape)
    )
    time = np.flatnonzero(~np.isnan(y))
    design = _design(candidates, columns, periods, time, seasons, shrink)
    search = Search(np.log(y[time]) if multiplies else y[time], design)
    state = search.best()
    # This turns a likelihood of the logarithms into one of the values.
    score = search.score(state) - (
        (len(time) - 1) * float(np.log(y[time]).mean()) if multiplies else 0
    )

    chances, doubts = {}, dict[int, float]()
    for number, candidate in enumerate(candidates):
        without, *shaped = alternatives = search.alternatives(state, number)
        scores = np.array(list(map(search.score, alternatives)))
        weights = np.exp(scores - scores.max())
        chances[candidate.name] = chance = float(weights[1:].sum() / weights.sum())
        state = max(shaped, key=search.score) if chance >= _LEAST_CHANCE else without
        doubts |= dict.fromkeys(design.terms[number].options[state.choices[number]], 1 - chance)
    coefficients, covariance = search.solve(state, doubts)
    kept = [columns[place] for place in doubts]
    return Regression(
        multiplies, kept, coefficients, covariance, MEMORIES[state.memory], chances, score
    )


def _design(
    candidates: Sequence[Candidate],
    columns: list[Column],
    periods: Periods,
    time: NDArray[np.int64],
    seasons: Sequence[int],
    shrink: bool,
) -> Design:
    """The other model will forecast the drift and the seasons, but they must not be taken for effects."""
    places, cost = {column: place for place, column in enumerate(columns)}, math.log(len(time)) / 2
    terms = [
        Term(
            [[], *([places[column] for column in shape] for shape in each.shapes)],
            cost,
            math.log(each.odds / len(each.shapes))
            + (0 if shrink or not each.is_asked_for else _CERTAIN),
        )
        for each in candidates
    ]
    terms.append(Term([[], [len(columns)]], cost, math.log(_DRIFT_ODDS)))
    blocks = [periods.table(columns)[time], time[:, None] / periods.count]
    # A few waves cannot draw the weekends of hourly data, and 168 columns would be slow.
    has_weeks = (
        len(seasons) == 2
        and seasons[1] % seasons[0] == 0
        and len(time) >= _FEWEST_WEEKS * seasons[1]
    )
    for season in (season for season in seasons if periods.count >= 2 * season and not has_weeks):
        width = sum(block.shape[1] for block in blocks)
        blocks.append(_season_columns(time, season))
        terms.append(Term([[], list(range(width, width + blocks[-1].shape[1]))], _SEASON_COST))
    table = np.column_stack(blocks)
    may_overlap = np.ones(table.shape[1], dtype=bool)
    may_overlap[: len(columns) + 1] = [*(column.shape == "bend" for column in columns), False]
    return Design(
        table, terms, len(candidates), may_overlap, time % seasons[1] if has_weeks else None
    )


def _season_columns(time: NDArray[np.int64], season: int) -> Array:
    if season <= _MOST_PHASES:
        return (time[:, None] % season == np.unique(time % season)[1:]).astype(float)
    angles = np.outer(time, np.arange(1, _HARMONICS + 1)) * (2 * np.pi / season)
    return np.column_stack([np.sin(angles), np.cos(angles)])
