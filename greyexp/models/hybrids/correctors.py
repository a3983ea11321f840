"""Models meant for another model's residuals."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray

from greyexp.config.settings import Between
from greyexp.errors import ConfigError
from greyexp.models.base.evidence import Cell, Evidence, Table
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.numerics.arrays import Array
from greyexp.numerics.decomposition import cycle

Predicted = Literal["expected", "likeliest"]

# Of a band's width. It keeps a value that lies on an edge in the same band in any unit.
_EDGE_SLACK = 5e-10
_TIE_DECIMALS = 12  # probabilities that agree this far are tied


@dataclass(frozen=True, kw_only=True)
class Fourier(Model, kind="fourier"):
    """A constant plus sines and cosines, fitted by least squares.

    It is meant as a `Corrected` correction. With its defaults it fits the values almost perfectly
    and then repeats them, so judge it on a test.

    Parameters
    ----------
    harmonics : int or None, default=None
        How many pairs of a sine and a cosine. None takes one fewer than half the number of
        values, but at most half the period.
    period : float or None, default=None
        The period of the first harmonic. None takes the number of values.
    trend : bool, default=False
        Adds a straight line. With one harmonic and a period, this is the trigonometric correction.

    References
    ----------
    Kayacan et al. (2010). Zhou, Ang and Poh (2006) for the trigonometric correction, as implemented
    by the R package Greymodels.

    Examples
    --------
    >>> from greyexp import Fourier
    >>> model = Fourier(harmonics=1, period=4, trend=True)
    >>> model.fit([3, 2, 1, 4, 7, 6]).forecast(3).round(6).tolist()
    [5.0, 8.0, 11.0]
    """

    harmonics: Annotated[int, Between(0)] | None = None
    period: Annotated[float, Between(2)] | None = None
    trend: bool = False
    min_length = 3

    def validate(self) -> None:
        """Refuse more harmonics than a given period has."""
        if self.period and self.harmonics and 2 * self.harmonics > self.period:
            raise ConfigError(
                "harmonics", f"must be at most half of the period, {self.period:g}. Lower it."
            )

    def least_length(self, season: int) -> int:
        """With a given period and harmonics, a point for each coefficient."""
        waves = 2 * self.harmonics if self.period and self.harmonics else 0
        return max(self.min_length, 1 + int(self.trend) + waves)

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        """Fit the terms to one sample."""
        length = len(sample.y)
        period = self.period or length
        wanted = length // 2 - 1 if self.harmonics is None else self.harmonics
        harmonics = min(wanted, int(period // 2))
        if self.period is None and not self.trend:
            # Over a whole period the terms are orthogonal, so least squares is a truncated FFT.
            fitted = np.fft.irfft(np.fft.rfft(sample.y)[: harmonics + 1], length)
            return PeriodicFit(sample=sample, fitted=fitted, params={"harmonics": harmonics})
        design = _waves(np.arange(1.0, length + 1), period, harmonics, self.trend)
        weights = np.linalg.lstsq(design, sample.y, rcond=None)[0].astype(float)
        return WavesFit(
            sample=sample,
            fitted=design @ weights,
            params={"harmonics": harmonics, "period": period},
            weights=weights,
            trend=self.trend,
        )


def _waves(times: Array, period: float, harmonics: int, trend: bool) -> Array:
    """A column each for the constant, the line if there is one, the sines and the cosines."""
    angles = np.outer(times, np.arange(1, harmonics + 1)) * (2 * np.pi / period)
    line = [times] if trend else []
    return np.column_stack([np.ones_like(times), *line, np.sin(angles), np.cos(angles)])


@dataclass(frozen=True, kw_only=True, eq=False)
class PeriodicFit(Fit, stored="periodic"):
    """A Fourier series whose period is the whole sample, so its forecasts repeat its fit."""

    def extrapolate(self, horizon: int) -> Array:
        return cycle(self.fitted, 0, horizon)

    def follow(self, later: Array) -> Array:
        return self.extrapolate(len(later))


@dataclass(frozen=True, kw_only=True, eq=False)
class WavesFit(PeriodicFit, stored="waves"):
    """A Fourier series with its own period or a trend. `weights` has one for each column."""

    weights: Array = field(repr=False)
    trend: bool

    def extrapolate(self, horizon: int) -> Array:
        times = len(self.fitted) + np.arange(1.0, horizon + 1)
        design = _waves(times, self.params["period"], self.params["harmonics"], self.trend)
        return design @ self.weights


@dataclass(frozen=True, kw_only=True)
class Markov(Model, kind="markov"):
    """A Markov chain over bands of the values. It is meant as a `Corrected` correction.

    It counts the moves from band to band, and predicts from the band of the value before.

    Parameters
    ----------
    states : int, default=3
        How many equal bands lie between the least and the greatest value. It is not used with
        `edges`.
    edges : tuple of float or None, default=None
        Fixed borders of the bands, in rising order. Two more bands hold the values below the first
        edge and from the last one on; those edges stand for their middles.
    predicts : {"expected", "likeliest"}, default="expected"
        The mean of the bands' middles, weighted by their probabilities, or the middle of the
        likeliest band. The lowest band wins a tie.

    References
    ----------
    The form with fixed edges and the likeliest band follows the R package mathmodels.

    Examples
    --------
    >>> from greyexp import Markov
    >>> model = Markov(edges=(0, 2, 4), predicts="likeliest")
    >>> model.fit([0.5, 3.5, 1.2, 2.8, 0.9]).forecast(2).tolist()
    [3.0, 1.0]
    """

    states: Annotated[int, Between(2, 100)] = 3
    edges: tuple[float, ...] | None = None
    predicts: Predicted = "expected"
    min_length = 3

    def validate(self) -> None:
        """Refuse edges that do not rise."""
        if self.edges is not None and (len(self.edges) < 2 or min(np.diff(self.edges)) <= 0):
            raise ConfigError(
                "edges", "must be two or more rising numbers, such as [-0.05,0,0.05]."
            )

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        """Count the moves between bands in one sample."""
        if self.edges is None:
            edges = np.linspace(sample.y.min(), sample.y.max(), self.states + 1)
        else:
            # The two open bands get no width, so that their edge is their middle.
            edges = np.array([self.edges[0], *self.edges, self.edges[-1]])
        states = len(edges) - 1
        visited = _bands(sample.y, edges)
        counts = np.zeros((states, states))
        np.add.at(counts, (visited[:-1], visited[1:]), 1)
        # A band that was never left leads on as the whole series is spread.
        counts[counts.sum(axis=1) == 0] = np.bincount(visited, minlength=states)
        transitions = counts / counts.sum(axis=1, keepdims=True)
        after_each_band = _predictions(transitions, edges, self.predicts)
        return MarkovFit(
            sample=sample,
            fitted=np.concatenate([[np.nan], after_each_band[visited[:-1]]]),
            params={"states": states},
            edges=edges,
            transitions=transitions,
            predicts=self.predicts,
        )


def _bands(values: Array, edges: Array) -> NDArray[np.int_]:
    """The number of each value's band, from zero."""
    slack = _EDGE_SLACK * np.diff(edges).mean()
    return np.searchsorted(edges[1:-1], values + slack, side="right")


def _middles(edges: Array) -> Array:
    return (edges[:-1] + edges[1:]) / 2


def _predictions(probabilities: Array, edges: Array, predicts: Predicted) -> Array:
    """One value for each row of the bands' probabilities."""
    if predicts == "expected":
        return probabilities @ _middles(edges)
    likeliest = probabilities.round(_TIE_DECIMALS).argmax(axis=1)
    return _middles(edges)[likeliest]


@dataclass(frozen=True, kw_only=True, eq=False)
class MarkovFit(Fit, stored="markov"):
    """The bands' edges, and the probability of each move from a band (row) to a band (column)."""

    edges: Array = field(repr=False)
    transitions: Array = field(repr=False)
    predicts: Predicted = "expected"

    def extrapolate(self, horizon: int) -> Array:
        (last_band,) = _bands(self.sample.y[-1:], self.edges)
        probabilities = [self.transitions[last_band]]
        for _ in range(horizon - 1):
            probabilities.append(probabilities[-1] @ self.transitions)
        return _predictions(np.array(probabilities), self.edges, self.predicts)

    def follow(self, later: Array) -> Array:
        previous_bands = _bands(self.sample.before(later), self.edges)
        return _predictions(self.transitions[previous_bands], self.edges, self.predicts)

    def evidence(self) -> Evidence:
        return Evidence(tables=(self._states_table(), self._transitions_table()))

    def _states_table(self) -> Table:
        count = len(self.transitions)
        visits = np.bincount(_bands(self.sample.y, self.edges), minlength=count).tolist()
        lower: list[Cell] = self.edges[:-1].tolist()
        upper: list[Cell] = self.edges[1:].tolist()
        has_open_bands = self.edges[0] == self.edges[1] < self.edges[-1]
        if has_open_bands:
            lower[0] = upper[-1] = None
        middles = _middles(self.edges).tolist()
        rows = tuple(zip(range(1, count + 1), lower, upper, middles, visits, strict=True))
        return Table("states", "Markov states", ("state", "from", "to", "middle", "points"), rows)

    def _transitions_table(self) -> Table:
        targets = [f"to {state}" for state in range(1, len(self.transitions) + 1)]
        rows = tuple((state, *row) for state, row in enumerate(self.transitions.tolist(), 1))
        return Table("transitions", "Transition matrix", ("state", *targets), rows)
