"""What a candidate would print in its column, for many values of its open numbers at once."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from greyexp.auditing.candidates import Candidate
from greyexp.auditing.printed import PrintedTable
from greyexp.errors import GreyexpError
from greyexp.models.base.fit import forecast_all
from greyexp.models.base.formula import Formula
from greyexp.models.base.model import Model
from greyexp.models.base.objective import Batch, as_params
from greyexp.models.base.tuning import Tuning
from greyexp.models.wrappers.combination import WANGBM
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import unwrap
from greyexp.optimizers.space import Range, step_count, step_points

_POINTS_AT_ONCE = 2048  # more would not stay in the processor's cache
_SHARE_IN_USUAL_RANGE = 0.7


@dataclass(frozen=True, eq=False)
class Curves:
    """A candidate on one table. Points are shaped (axes, count), and curves (periods, count)."""

    candidate: Candidate
    table: PrintedTable

    @property
    def takes_data(self) -> bool:
        """Whether the model takes the training data."""
        model, sample = self.candidate.open_model, self.table.training
        if model.needs_season and sample.season < 2:
            return False
        if model.uses_drivers and sample.drivers is None:
            return False
        return not model.needs_screening(sample.y[None], sample.season)[0]

    @property
    def is_batched(self) -> bool:
        """Whether one call gives many curves. Otherwise each takes a whole fit, which is slow."""
        return isinstance(self.candidate.open_model, Formula) or self.candidate.has_list_axes

    @functools.cached_property
    def limits(self) -> tuple[Array, Array]:
        """The lowest and the highest value of each axis, as columns."""
        return ends_of([axis.allowed for axis in self.candidate.axes])

    def at(self, points: Array) -> Array:
        """The fitted values and then the forecasts. They are NaN where the model breaks down."""
        if not self.is_batched:
            return np.transpose([self.as_run(point) for point in points.T])
        firsts = range(0, points.shape[1], _POINTS_AT_ONCE)
        chunks = [points[:, first : first + _POINTS_AT_ONCE] for first in firsts]
        return np.hstack([self._batched(chunk) for chunk in chunks])

    def as_run(self, point: Array | Sequence[Range]) -> Array:
        """One curve, made as a job with these overrides would make it. Ranges are tuned."""
        try:
            return self._of_model(self.candidate.model(list(point)))
        except GreyexpError:
            return np.full(len(self.table.actual), np.nan)

    def _of_model(self, model: Model) -> Array:
        """The curve of any model, under the candidate's optimizer and evaluation."""
        fit = unwrap(model.fit_all([self.table.training], self.tuning)[0])
        test = self.table.actual[len(fit.fitted) :]
        if not len(test):
            return np.array(fit.fitted)
        if self.candidate.job_keys.get("evaluation") == "one_step":
            future = fit.follow(test)
        else:
            future = unwrap(forecast_all([fit], len(test))[0])
        return np.concatenate([fit.fitted, future])

    @functools.cached_property
    def tuning(self) -> Tuning:
        """That of a job with the candidate's overrides."""
        keys = self.candidate.job_keys
        return Tuning.parse({key: value for key, value in keys.items() if key != "evaluation"})

    def spread_points(self, count: int) -> Array:
        """About so many evenly spread points: most within the usual ranges, the rest anywhere.

        For a whole number they are all its usual values, whatever the count.
        """
        axes = self.candidate.axes
        if axes[0].is_whole:
            return grid([axes[0].usual])[:, : len(self.table.training.y)]
        shares = _even_shares(len(axes), count)
        usual_count = round(count * _SHARE_IN_USUAL_RANGE)
        usual = _scaled(shares[:, :usual_count], [axis.usual for axis in axes])
        anywhere = _scaled(shares[:, usual_count:], [axis.allowed for axis in axes])
        return np.hstack([usual, anywhere])

    def _batched(self, points: Array) -> Array:
        model = self.candidate.open_model
        if isinstance(model, WANGBM):  # the mean of NGBMs, each with one axis for its exponent
            members = zip(model.inner, points, strict=True)
            curves = [self._of_formula(member, {"n": n}) for member, n in members]
            return np.asarray(np.mean(curves, axis=0))
        keys = [axis.key for axis in self.candidate.axes]
        return self._of_formula(model, dict(zip(keys, points, strict=True)))

    def _of_formula(self, model: Model, numbers: dict[str, Array]) -> Array:
        assert isinstance(model, Formula)
        sample, horizon = self.table.training, self.table.test_size
        candidates = {key: row[None] for key, row in numbers.items()}
        params = as_params({**model.parameters(sample.season), **candidates})
        batch = Batch.of([sample], model.uses_drivers, horizon)
        fitted, future = model.predict(batch, params, horizon)[:2]
        return np.concatenate([fitted, future])[:, 0]  # of the one series


def ends_of(ranges: Sequence[Range]) -> tuple[Array, Array]:
    """The low ends and the high ends of some ranges, each as a column."""
    lows = np.array([each.low for each in ranges], dtype=float)
    highs = np.array([each.high for each in ranges], dtype=float)
    return lows[:, None], highs[:, None]


def grid(ranges: Sequence[Range]) -> Array:
    """Every combination of the ranges' steps, as points."""
    coordinates = np.meshgrid(*map(step_points, ranges))
    return np.array([values.ravel() for values in coordinates], dtype=float)


def grid_size(ranges: Sequence[Range]) -> int:
    """How many points `grid` would give."""
    return math.prod(map(step_count, ranges))


def _even_shares(axes: int, count: int) -> Array:
    """Points in the unit cube that leave no large hole: multiples of the roots of primes, mod 1."""
    strides = np.sqrt([2, 3, 5, 7, 11, 13])[:axes, None]
    return np.asarray((0.5 + strides * np.arange(count)) % 1, dtype=float)


def _scaled(shares: Array, ranges: Sequence[Range]) -> Array:
    low, high = ends_of(ranges)
    return low + shares * (high - low)
