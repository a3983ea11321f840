"""Chooses among the candidate effects, and shrinks those that it keeps.

The series, or its logarithm, is taken to be the sum of the effects, a wandering level, and perhaps
a drift and seasons. Another model will forecast the drift and the seasons. They are in the
regression only so that they are not mistaken for effects.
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
# Low, so that a driver that explains the trend as well as a drift does is believed.
_DRIFT_ODDS = 0.04
_CERTAIN = 1e6  # log odds that no data can outweigh
# A seasonal column costs what it does in the AIC, which is less than in the BIC: a season that is
# missed does more harm than a needless one.
_SEASON_COST = 1.0
_MOST_PHASES = 24  # with a column each; a longer season gets sines and cosines
_HARMONICS = 4
_FEWEST_WEEKS = 4  # of hourly data, from which each hour of the week has its own mean


class Regression(NamedTuple):
    """The effects that were kept."""

    multiplies: bool  # whether the effects are those on the logarithm
    columns: list[Column]
    coefficients: Array
    covariance: Array
    memory: float  # of the level: one of MEMORIES
    chances: dict[str, float]  # that each candidate exists
    score: float  # by which regressions on the same series compare; higher is better


def regress(
    y: Array,
    seasons: Sequence[int],
    candidates: Sequence[Candidate],
    periods: Periods,
    multiplies: bool,
    shrink: bool,
) -> Regression:
    """Regress `y`, or with `multiplies` its logarithm, on the candidates that prove likely.

    Periods in which `y` is NaN do not count. Without `shrink`, every candidate that the user asked
    for is kept at its full size.
    """
    if not multiplies:
        # A driver's logarithm goes with the series' own, and then its coefficient is an elasticity.
        candidates = [_without_logarithms(candidate) for candidate in candidates]
    shapes = [shape for candidate in candidates for shape in candidate.shapes]
    columns = list(dict.fromkeys(column for shape in shapes for column in shape))
    time = np.flatnonzero(~np.isnan(y))
    target = np.log(y[time]) if multiplies else y[time]
    design = _design(candidates, columns, periods, time, seasons, shrink)
    search = Search(target, design)
    state = search.best()
    score = search.score(state)
    if multiplies:
        # The Jacobian, which turns a likelihood of the logarithms into one of the values.
        score -= (len(time) - 1) * float(target.mean())

    chances = {}
    shrinkage: dict[int, float] = {}  # for the position of each column that is kept
    for term, candidate in enumerate(candidates):
        alternatives = search.alternatives(state, term)
        chance = _chance_of_effect([search.score(alternative) for alternative in alternatives])
        chances[candidate.name] = chance
        without_it, *with_it = alternatives
        state = max(with_it, key=search.score) if chance >= _LEAST_CHANCE else without_it
        for position in design.terms[term].options[state.choices[term]]:
            shrinkage[position] = 1 - chance

    coefficients, covariance = search.solve(state, shrinkage)
    kept = [columns[position] for position in shrinkage]
    memory = MEMORIES[state.memory]
    return Regression(multiplies, kept, coefficients, covariance, memory, chances, score)


def _without_logarithms(candidate: Candidate) -> Candidate:
    shapes = [shape for shape in candidate.shapes if shape[0].shape != "log"]
    return candidate._replace(shapes=shapes)


def _chance_of_effect(scores: Sequence[float]) -> float:
    """The posterior chance of an effect, from the score without it and those with each shape."""
    log_weights = np.array(scores)
    weights = np.exp(log_weights - log_weights.max())
    return float(weights[1:].sum() / weights.sum())


def _design(
    candidates: Sequence[Candidate],
    columns: list[Column],
    periods: Periods,
    time: NDArray[np.int64],
    seasons: Sequence[int],
    shrink: bool,
) -> Design:
    """The table and the terms: first those of the effects, then the drift, then the seasons."""
    bic_cost = math.log(len(time)) / 2
    position_of = {column: position for position, column in enumerate(columns)}
    blocks = [periods.table(columns)[time]]
    terms = [_term_of(candidate, position_of, bic_cost, shrink) for candidate in candidates]
    may_overlap = [column.shape == "bend" for column in columns]

    blocks.append(time[:, None] / periods.count)
    terms.append(Term([[], [len(columns)]], bic_cost, math.log(_DRIFT_ODDS)))
    may_overlap.append(False)

    phases = None
    if _has_nested_seasons(seasons, len(time)):
        # A few waves cannot draw the weekends of hourly data, and 168 columns would be slow. So the
        # search takes out the mean of each hour of the week instead.
        phases = time % seasons[1]
    else:
        for season in seasons:
            if periods.count < 2 * season:
                continue
            block = _season_columns(time, season)
            first, width = len(may_overlap), block.shape[1]
            blocks.append(block)
            terms.append(Term([[], list(range(first, first + width))], _SEASON_COST))
            may_overlap += [True] * width
    return Design(np.column_stack(blocks), terms, len(candidates), np.array(may_overlap), phases)


def _term_of(
    candidate: Candidate, position_of: dict[Column, int], column_cost: float, shrink: bool
) -> Term:
    options: list[list[int]] = [[]]
    for shape in candidate.shapes:
        options.append([position_of[column] for column in shape])
    log_odds = math.log(candidate.odds / len(candidate.shapes))
    if candidate.is_asked_for and not shrink:
        log_odds += _CERTAIN
    return Term(options, column_cost, log_odds)


def _has_nested_seasons(seasons: Sequence[int], length: int) -> bool:
    """Whether there are two seasons, such as a day within a week, and several of the longer one."""
    if len(seasons) != 2:
        return False
    day, week = seasons
    return week % day == 0 and length >= _FEWEST_WEEKS * week


def _season_columns(time: NDArray[np.int64], season: int) -> Array:
    """An indicator for each phase but the first, or for a long season a few waves."""
    if season <= _MOST_PHASES:
        phases = time % season
        return (phases[:, None] == np.unique(phases)[1:]).astype(float)
    angles = np.outer(time, np.arange(1, _HARMONICS + 1)) * (2 * np.pi / season)
    return np.column_stack([np.sin(angles), np.cos(angles)])
