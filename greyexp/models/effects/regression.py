"""Chooses among the candidate effects, and shrinks those that it keeps.

The series, or its logarithm, is the sum of the effects, perhaps a drift and seasons, and a level that
wanders. Two series that wander always look related, so the regression is on what exponential smoothing does
not foresee of each. At one extreme that is the change from the last period, and at the other the distance
from the mean. The BIC chooses among these, and among the effects and their shapes.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greyexp.models.effects.candidates import Candidate
from greyexp.models.effects.columns import Column, Periods
from greyexp.numerics.arrays import Array
from greyexp.numerics.seasons import discounted_sums

# How much of its past the level remembers. At 0 it is a random walk, and below 0 its changes persist.
_MEMORIES = (-0.5, 0.0, 0.4, 0.7, 0.9, 0.98)
_LEAST_CHANCE = 0.3  # an effect that is less likely than this is left out
_DRIFT_COST = 2.0  # in log likelihood: where a driver explains the trend as well as a drift, it is believed
_MOST_PHASES, _HARMONICS = 24, 4  # a longer season is a few waves
_MOST_SWEEPS = 4
_CERTAIN = 1e6  # log odds that no data can outweigh
_TINY = 1e-10  # keeps exact fits and equal columns computable


class Regression(NamedTuple):
    """The effects that were kept."""

    multiplies: bool  # whether the effects are those on the logarithm
    columns: list[Column]
    coefficients: Array
    covariance: Array
    memory: float
    chances: dict[str, float]  # that each candidate exists
    score: float  # by which regressions on the same series compare


class _Term(NamedTuple):
    """The first option is to leave it out. Each has its columns, and their cost in log likelihood."""

    options: list[list[int]]
    column_cost: float
    log_odds: float


class _State(NamedTuple):
    memory: int  # its place in _MEMORIES
    choices: tuple[int, ...]  # an option of each term

    def choosing(self, term: int, option: int) -> "_State":
        return self._replace(choices=(*self.choices[:term], option, *self.choices[term + 1 :]))


def regress(
    y: Array,
    seasons: Sequence[int],
    candidates: Sequence[Candidate],
    periods: Periods,
    multiplies: bool,
    shrink: bool,
) -> Regression:
    """Without `shrink`, every effect that the user asked for is kept whole."""
    # A driver's logarithm goes with the series' own, and then its coefficient is an elasticity.
    candidates = [
        each._replace(shapes=[shape for shape in each.shapes if multiplies or shape[0].shape != "log"])
        for each in candidates
    ]
    columns = list(dict.fromkeys(column for each in candidates for shape in each.shapes for column in shape))
    places = {column: place for place, column in enumerate(columns)}
    terms = [
        _Term(
            [[], *([places[column] for column in shape] for shape in each.shapes)],
            math.log(len(y)) / 2,
            math.log(each.odds / len(each.shapes)) + (0 if shrink or not each.is_asked_for else _CERTAIN),
        )
        for each in candidates
    ]
    blocks = [periods.table(columns)]
    for block, cost in _background(len(y), seasons):
        width = sum(each.shape[1] for each in blocks)
        terms.append(_Term([[], list(range(width, width + block.shape[1]))], cost, 0.0))
        blocks.append(block)
    search = _Search(np.log(y) if multiplies else y, np.column_stack(blocks), terms)
    state = search.best(len(candidates))
    # This turns a likelihood of the logarithms into one of the values.
    score = search.score(state) - ((len(y) - 1) * float(np.log(y).mean()) if multiplies else 0)

    chances, doubts = {}, dict[int, float]()
    for number, candidate in enumerate(candidates):
        scores = np.array(search.alternatives(state, number))
        weights = np.exp(scores - scores.max())
        chances[candidate.name] = chance = float(weights[1:].sum() / weights.sum())
        option = 1 + int(scores[1:].argmax()) if chance >= _LEAST_CHANCE else 0
        state = state.choosing(number, option)
        doubts |= dict.fromkeys(terms[number].options[option], 1 - chance)
    coefficients, covariance = search.solve(state, doubts)
    kept = [columns[place] for place in doubts]
    return Regression(multiplies, kept, coefficients, covariance, _MEMORIES[state.memory], chances, score)


def _background(length: int, seasons: Sequence[int]) -> list[tuple[Array, float]]:
    """What the other model will forecast, but must not be taken for an effect. Each has a cost a column."""
    time = np.arange(length)
    blocks = [(time[:, None] / length, _DRIFT_COST)]
    for season in (season for season in seasons if length >= 2 * season):
        if season <= _MOST_PHASES:
            blocks.append(((time[:, None] % season == np.arange(1, season)).astype(float), 1.0))
        else:
            angles = np.outer(time, np.arange(1, _HARMONICS + 1)) * (2 * np.pi / season)
            blocks.append((np.column_stack([np.sin(angles), np.cos(angles)]), 1.0))
    return blocks


class _Search:
    """Scores any choice of terms from the cross products of the columns, which are computed once."""

    def __init__(self, y: Array, table: Array, terms: list[_Term]) -> None:
        self._terms, self._width, self._count = terms, table.shape[1], len(y) - 1
        whole = np.column_stack([table, y])
        self._sizes = np.ptp(whole, axis=0)
        self._sizes[self._sizes == 0] = 1
        whole = (whole - whole[0]) / self._sizes
        self._products, self._offsets = [], []
        for memory in _MEMORIES:
            # A smoother's errors. The first level is unknown, so the trace that it leaves is taken out.
            errors = discounted_sums(np.diff(whole, axis=0, prepend=whole[:1]), memory)
            trace = memory ** np.arange(len(y), dtype=float)
            errors -= np.outer(trace, trace @ errors / (trace @ trace))
            products = errors.T @ errors
            self._products.append(products + np.diag(_TINY * (products.diagonal() + _TINY)))
            self._offsets.append(-math.log(trace @ trace) / 2 - self._count * math.log(self._sizes[-1]))
        self._scores: dict[_State, float] = {}

    def best(self, effects: int) -> _State:
        """A driver and a season may explain the same thing, so the climb starts once with each."""
        background = len(self._terms) - effects
        starts = [(0,) * effects + (1,) * background, (1,) * effects + (0,) * background]
        return max((self._climb(_State(1, choices)) for choices in starts), key=self.score)

    def alternatives(self, state: _State, term: int) -> list[float]:
        """The score with each option of one term."""
        return [self.score(state.choosing(term, option)) for option in range(len(self._terms[term].options))]

    def score(self, state: _State) -> float:
        if state not in self._scores:
            self._scores[state] = self._score(state)
        return self._scores[state]

    def solve(self, state: _State, doubts: dict[int, float]) -> tuple[Array, Array]:
        """The coefficients of some columns and their covariance. A doubt of 0.2 shrinks one by a fifth."""
        used = [*doubts, *(place for place in self._used(state) if place not in doubts)]
        products, target, count = self._products[state.memory], self._width, len(doubts)
        inner, outer = products[np.ix_(used, used)], products[used, target]
        inverse = np.linalg.inv(inner)
        variance = max(float(products[target, target] - outer @ inverse @ outer), 0.0) / max(
            self._count - len(used), 1
        )
        doubt = np.pad(np.array(list(doubts.values())), (0, len(used) - count))
        coefficients = np.linalg.solve(inner + np.diag(doubt / (1 - doubt) / inverse.diagonal()), outer)
        units = self._sizes[target] / self._sizes[used[:count]]
        return coefficients[:count] * units, variance * inverse[:count, :count] * np.outer(units, units)

    def _climb(self, state: _State) -> _State:
        if self.score(state) < -1e12:  # more columns than the data can bear
            state = state._replace(choices=(0,) * len(self._terms))
        for _ in range(_MOST_SWEEPS):
            before = state
            state = max((_State(each, state.choices) for each in range(len(_MEMORIES))), key=self.score)
            for term in range(len(self._terms)):
                scores = self.alternatives(state, term)
                state = state.choosing(term, scores.index(max(scores)))
            if state == before:
                break
        return state

    def _used(self, state: _State) -> list[int]:
        return [
            place
            for term, option in zip(self._terms, state.choices, strict=True)
            for place in term.options[option]
        ]

    def _score(self, state: _State) -> float:
        """The log likelihood, less the BIC's cost of the columns, which grows where points are few."""
        used = self._used(state)
        spare = self._count - len(used) - 1
        if used and spare < 1:
            return -1e15
        rows = [*used, self._width]
        # The last pivot of the Cholesky factor is the root of the residual sum of squares.
        residual = np.linalg.cholesky(self._products[state.memory][rows][:, rows])[-1, -1]
        score = -self._count * math.log(residual) + self._offsets[state.memory]
        for term, option in zip(self._terms, state.choices, strict=True):
            if option:
                score += term.log_odds - term.column_cost * len(term.options[option]) * self._count / spare
        return score
