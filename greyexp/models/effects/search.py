"""Finds the best choice of terms for a regression on a series whose level wanders.

Two series that wander always look related, so the regression is on what exponential smoothing does
not foresee of each. At one extreme that is the change from the last period, and at the other the
distance from the mean. The BIC chooses among these, and among the terms.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.numerics.arrays import Array
from greyexp.numerics.seasons import discounted_sums

# How much of its past the level remembers. At 0 it is a random walk, and below 0 its changes
# persist.
MEMORIES = (-0.5, 0.0, 0.4, 0.7, 0.9, 0.98)
_MOST_SWEEPS = 4
_LEAST_OWN = 0.003  # of a column's variation. With less, rounding noise would set its coefficient.
_TINY = 1e-10  # keeps exact fits and equal columns computable
_IMPOSSIBLE = -1e15


class Term(NamedTuple):
    """Each option is a list of columns, and the first is empty. Costs and odds are in log likelihood."""

    options: list[list[int]]
    column_cost: float
    log_odds: float = 0.0


class Design(NamedTuple):
    """The terms are the effects, then the drift, and then the seasons."""

    table: Array
    terms: list[Term]
    effects: int  # how many
    may_overlap: NDArray[
        np.bool_
    ]  # the columns that are nearly sums of others by design, as a spline's are
    phases: NDArray[np.int64] | None  # each row's phase in a season that is always taken out


class State(NamedTuple):
    memory: int  # its place in MEMORIES
    choices: tuple[int, ...]  # an option of each term

    def choosing(self, term: int, option: int) -> "State":
        return self._replace(choices=(*self.choices[:term], option, *self.choices[term + 1 :]))


class Search:
    """Scores any choice of terms from the cross products of the columns, which are computed once."""

    def __init__(self, y: Array, design: Design) -> None:
        self._design, self._target, self._count = design, design.table.shape[1], len(y) - 1
        self._count -= 0 if design.phases is None else len(np.unique(design.phases))
        whole = np.column_stack([design.table, y])
        self._sizes = np.where(np.ptp(whole, axis=0) > 0, np.ptp(whole, axis=0), 1)
        whole = (whole - whole[0]) / self._sizes
        self._products, self._offsets = [], []
        for memory in MEMORIES:
            # A smoother's errors. The first level is unknown, so the trace that it leaves is taken
            # out.
            errors = discounted_sums(np.diff(whole, axis=0, prepend=whole[:1]), memory)
            trace = memory ** np.arange(len(y), dtype=float)
            errors -= np.outer(trace, trace @ errors / (trace @ trace))
            if design.phases is not None:
                errors = _without_phase_means(errors, design.phases)
            products = errors.T @ errors
            self._products.append(products + np.diag(_TINY * (products.diagonal() + _TINY)))
            self._offsets.append(
                -math.log(trace @ trace) / 2 - self._count * math.log(self._sizes[-1])
            )
        self._scores: dict[State, float] = {}

    def best(self) -> State:
        """A driver and a season may explain the same thing, so the climb starts once with each."""
        effects, background = self._design.effects, len(self._design.terms) - self._design.effects
        starts = [(0,) * effects + (1,) * background, (1,) * effects + (0,) * background]
        return max((self._climb(State(1, choices)) for choices in starts), key=self.score)

    def alternatives(self, state: State, term: int) -> list[State]:
        """The state with each option of one term. A driver may take the drift's place, or give it back."""
        drift = self._design.effects
        options = [
            state.choosing(term, option) for option in range(len(self._design.terms[term].options))
        ]
        if term >= drift:
            return options
        return [
            max((each.choosing(drift, 0), each.choosing(drift, 1)), key=self.score)
            for each in options
        ]

    def score(self, state: State) -> float:
        """The log likelihood, less the BIC's cost of the columns, which grows where points are few."""
        if state not in self._scores:
            self._scores[state] = self._score(state)
        return self._scores[state]

    def solve(self, state: State, doubts: dict[int, float]) -> tuple[Array, Array]:
        """The coefficients of some columns and their covariance. A doubt of 0.2 shrinks one by a fifth."""
        used = [*doubts, *(place for place in self._used(state) if place not in doubts)]
        products, target, count = self._products[state.memory], self._target, len(doubts)
        inner, outer = products[np.ix_(used, used)], products[used, target]
        inverse = np.linalg.inv(inner)
        unexplained = max(float(products[target, target] - outer @ inverse @ outer), 0.0)
        variance = unexplained / max(self._count - len(used), 1)
        doubt = np.pad(np.array(list(doubts.values())), (0, len(used) - count))
        coefficients = np.linalg.solve(
            inner + np.diag(doubt / (1 - doubt) / inverse.diagonal()), outer
        )
        units = self._sizes[target] / self._sizes[used[:count]]
        return coefficients[:count] * units, variance * inverse[:count, :count] * np.outer(
            units, units
        )

    def _climb(self, state: State) -> State:
        if self.score(state) == _IMPOSSIBLE:
            state = state._replace(choices=(0,) * len(state.choices))
        for _ in range(_MOST_SWEEPS):
            before = state
            state = max(
                (State(each, state.choices) for each in range(len(MEMORIES))), key=self.score
            )
            for term in range(len(state.choices)):
                state = max(self.alternatives(state, term), key=self.score)
            if state == before:
                break
        return state

    def _used(self, state: State) -> list[int]:
        chosen = zip(self._design.terms, state.choices, strict=True)
        return [place for term, option in chosen for place in term.options[option]]

    def _score(self, state: State) -> float:
        used = self._used(state)
        spare = self._count - len(used) - 1
        if used and spare < 1:
            return _IMPOSSIBLE
        products = self._products[state.memory][[*used, self._target]][:, [*used, self._target]]
        # The pivots of the Cholesky factor give what each column adds to those before it, and last
        # the rest.
        *own, unexplained = np.square(np.linalg.cholesky(products).diagonal())
        if ((own < _LEAST_OWN * products.diagonal()[:-1]) & ~self._design.may_overlap[used]).any():
            return _IMPOSSIBLE
        score = self._offsets[state.memory] - self._count * math.log(unexplained) / 2
        for term, option in zip(self._design.terms, state.choices, strict=True):
            if option:
                score += (
                    term.log_odds
                    - term.column_cost * len(term.options[option]) * self._count / spare
                )
        return score


def _without_phase_means(table: Array, phases: NDArray[np.int64]) -> Array:
    sums = np.zeros((phases.max() + 1, table.shape[1]))
    np.add.at(sums, phases, table)
    return table - (sums / np.maximum(np.bincount(phases), 1)[:, None])[phases]
