"""Finds the best choice of terms for a regression on a series whose level wanders.

Two series that wander always look related. So the series and every column are first replaced by the
one-step errors of exponential smoothing. With no memory, those errors are the changes from the last
period, and with a long one the distances from the mean. The BIC chooses the memory and the terms.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.numerics.arrays import Array
from greyexp.numerics.seasons import discounted_sums

# How much of its past the level remembers: one minus the smoothing weight. At 0 the level is a
# random walk, and below 0 its changes persist.
MEMORIES = (-0.5, 0.0, 0.4, 0.7, 0.9, 0.98)
_RANDOM_WALK = MEMORIES.index(0.0)
_MOST_SWEEPS = 4  # over all the terms, in one climb
# The share of a column's variation that the columns before it must leave unexplained. With less,
# rounding noise would set its coefficient.
_LEAST_OWN_SHARE = 0.003
_RIDGE = 1e-10  # keeps exact fits and equal columns computable
_IMPOSSIBLE = -1e15  # the score of a choice that cannot be estimated


class Term(NamedTuple):
    """One thing to decide on. Its cost and its odds are in units of the log likelihood."""

    options: list[list[int]]  # the table's columns under each option; the first option has none
    column_cost: float
    log_odds: float = 0.0  # before the data are seen, of each option against the first


class Design(NamedTuple):
    """What the search chooses from. The terms are the effects, then the drift, then the seasons."""

    table: Array  # (points, columns)
    terms: list[Term]
    effect_count: int
    may_overlap: NDArray[np.bool_]  # columns that are meant to resemble others, as a spline's do
    phases: NDArray[np.int64] | None  # each row's phase in a season that is always taken out


class State(NamedTuple):
    """One choice of the memory and of the terms."""

    memory: int  # its position in MEMORIES
    choices: tuple[int, ...]  # an option of each term

    def choosing(self, term: int, option: int) -> "State":
        """The same state with another option for one term."""
        return State(self.memory, (*self.choices[:term], option, *self.choices[term + 1 :]))


class Search:
    """Scores any state from the cross products of the columns, which are computed only once."""

    def __init__(self, y: Array, design: Design) -> None:
        self._design = design
        self._target = design.table.shape[1]  # the column of `y`, after those of the table
        self._degrees = len(y) - 1  # of freedom: the first level takes one, and so does each phase
        if design.phases is not None:
            self._degrees -= len(np.unique(design.phases))

        data = np.column_stack([design.table, y])
        extents = np.ptp(data, axis=0)
        self._scales = np.where(extents > 0, extents, 1)
        data = (data - data[0]) / self._scales

        # For each memory: the cross products, and the part of the score that no term changes.
        self._products: list[Array] = []
        self._constants: list[float] = []
        scale_term = self._degrees * math.log(self._scales[self._target])
        for memory in MEMORIES:
            start_weights = memory ** np.arange(len(y), dtype=float)
            errors = _smoothing_errors(data, memory, start_weights)
            if design.phases is not None:
                errors = _without_phase_means(errors, design.phases)
            products = errors.T @ errors
            self._products.append(products + np.diag(_RIDGE * (products.diagonal() + _RIDGE)))
            self._constants.append(-math.log(start_weights @ start_weights) / 2 - scale_term)
        self._scores: dict[State, float] = {}

    def best(self) -> State:
        """The best state that hill climbing finds."""
        effects = self._design.effect_count
        others = len(self._design.terms) - effects
        # A driver and a season may explain the same thing, so the climb starts once with each.
        without_effects = State(_RANDOM_WALK, (0,) * effects + (1,) * others)
        only_effects = State(_RANDOM_WALK, (1,) * effects + (0,) * others)
        return max(self._climb(without_effects), self._climb(only_effects), key=self.score)

    def alternatives(self, state: State, term: int) -> list[State]:
        """The state with each option of one term, in their order."""
        option_count = len(self._design.terms[term].options)
        states = [state.choosing(term, option) for option in range(option_count)]
        if term >= self._design.effect_count:
            return states
        # An effect may take the drift's place or give it back, so the drift is decided anew.
        drift = self._design.effect_count
        return [
            max(other.choosing(drift, 0), other.choosing(drift, 1), key=self.score)
            for other in states
        ]

    def score(self, state: State) -> float:
        """The log likelihood plus the log odds, less the cost of the columns. Higher is better."""
        if state not in self._scores:
            self._scores[state] = self._score(state)
        return self._scores[state]

    def solve(self, state: State, shrinkage: dict[int, float]) -> tuple[Array, Array]:
        """The coefficients and the covariance of the columns that `shrinkage` names.

        A shrinkage of 0.2 takes about a fifth off a coefficient. The state's other columns are in
        the regression too, and are not shrunk.
        """
        wanted = list(shrinkage)
        used = wanted + [column for column in self._used(state) if column not in shrinkage]
        products, target = self._products[state.memory], self._target
        xx, xy, yy = products[np.ix_(used, used)], products[used, target], products[target, target]
        inverse = np.linalg.inv(xx)
        unexplained = max(float(yy - xy @ inverse @ xy), 0.0)
        variance = unexplained / max(self._degrees - len(used), 1)

        shares = np.array([shrinkage.get(column, 0.0) for column in used])
        penalties = shares / (1 - shares) / inverse.diagonal()
        coefficients = np.linalg.solve(xx + np.diag(penalties), xy)

        count = len(wanted)
        units = self._scales[target] / self._scales[wanted]
        covariance = variance * inverse[:count, :count] * np.outer(units, units)
        return coefficients[:count] * units, covariance

    def _climb(self, state: State) -> State:
        """Improve the memory and then each term in turn, until nothing changes."""
        if self.score(state) == _IMPOSSIBLE:
            state = State(state.memory, (0,) * len(state.choices))
        for _ in range(_MOST_SWEEPS):
            before = state
            by_memory = [State(memory, state.choices) for memory in range(len(MEMORIES))]
            state = max(by_memory, key=self.score)
            for term in range(len(state.choices)):
                state = max(self.alternatives(state, term), key=self.score)
            if state == before:
                break
        return state

    def _used(self, state: State) -> list[int]:
        chosen = zip(self._design.terms, state.choices, strict=True)
        return [column for term, option in chosen for column in term.options[option]]

    def _score(self, state: State) -> float:
        used = self._used(state)
        degrees_left = self._degrees - len(used) - 1
        if used and degrees_left < 1:
            return _IMPOSSIBLE
        with_target = [*used, self._target]
        products = self._products[state.memory][with_target][:, with_target]
        # The squared pivots of the Cholesky factor are the part of each column's sum of squares
        # that the columns before it leave unexplained.
        pivots = np.square(np.linalg.cholesky(products).diagonal())
        is_collinear = pivots[:-1] < _LEAST_OWN_SHARE * products.diagonal()[:-1]
        if (is_collinear & ~self._design.may_overlap[used]).any():
            return _IMPOSSIBLE

        score = self._constants[state.memory] - self._degrees * math.log(pivots[-1]) / 2
        for term, option in zip(self._design.terms, state.choices, strict=True):
            if option:
                # As in the AICc, a column costs more where few points are left.
                cost = term.column_cost * len(term.options[option]) * self._degrees / degrees_left
                score += term.log_odds - cost
        return score


def _smoothing_errors(data: Array, memory: float, start_weights: Array) -> Array:
    """The one-step errors of exponential smoothing, for each column."""
    errors = discounted_sums(np.diff(data, axis=0, prepend=data[:1]), memory)
    # The first level is unknown. It enters each error by `start_weights`, and is regressed out.
    errors -= np.outer(start_weights, start_weights @ errors / (start_weights @ start_weights))
    return errors


def _without_phase_means(table: Array, phases: NDArray[np.int64]) -> Array:
    sums = np.zeros((phases.max() + 1, table.shape[1]))
    np.add.at(sums, phases, table)
    means = sums / np.maximum(np.bincount(phases), 1)[:, None]
    return table - means[phases]
