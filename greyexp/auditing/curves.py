"""What a candidate would print in its column, for many values of its open numbers at once."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from greyexp.auditing.candidates import Axis, Candidate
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
    def suits(self) -> bool:
        """Whether the model takes the training data."""
        model, sample = self.candidate.open_model, self.table.training
        if (model.needs_season and sample.season < 2) or (
            model.uses_drivers and sample.drivers is None
        ):
            return False
        return not model.needs_screening(sample.y[None], sample.season)[0]

    @property
    def is_batched(self) -> bool:
        """A formula gives thousands of curves in the time in which a wrapper gives ten."""
        return isinstance(self.candidate.open_model, Formula) or self.candidate.lists_numbers

    @functools.cached_property
    def limits(self) -> tuple[Array, Array]:
        """The lowest and the highest value of each axis, as columns."""
        ends = np.array([axis.allowed.extremes() for axis in self.candidate.axes]).reshape(-1, 2)
        return ends[:, :1], ends[:, 1:]

    def at(self, points: Array) -> Array:
        """The fitted values and then the forecasts. They are NaN where the model breaks down."""
        if not self.is_batched:
            return np.transpose([self.as_run(point) for point in points.T])
        firsts = range(0, points.shape[1], _POINTS_AT_ONCE)
        return np.hstack(
            [self._predicted(points[:, first : first + _POINTS_AT_ONCE]) for first in firsts]
        )

    def as_run(self, point: Array | Sequence[Range]) -> Array:
        """One curve, by the same steps as a job with these overrides takes. Ranges are tuned."""
        try:
            return self.of_model(self.candidate.model(list(point)))
        except GreyexpError:
            return np.full(len(self.table.actual), np.nan)

    def of_model(self, model: Model) -> Array:
        """The curve of any model, under the candidate's optimizer and evaluation."""
        fit = unwrap(model.fit_all([self.table.training], self.tuning)[0])
        test = self.table.actual[len(fit.fitted) :]
        if not len(test):
            return np.array(fit.fitted)
        reveals = self.candidate.job_keys.get("evaluation") == "one_step"
        future = fit.follow(test) if reveals else unwrap(forecast_all([fit], len(test))[0])
        return np.concatenate([fit.fitted, future])

    @functools.cached_property
    def tuning(self) -> Tuning:
        """That of a job with the candidate's overrides."""
        keys = self.candidate.job_keys
        return Tuning.parse({key: value for key, value in keys.items() if key != "evaluation"})

    def spread(self, count: int) -> Array:
        """About so many points: most within the usual ranges, and the rest anywhere."""
        axes = self.candidate.axes
        if axes[0].is_whole:
            return lattice([axes[0].usual])[:, : len(self.table.training.y)]
        usual = round(count * _SHARE_IN_USUAL_RANGE)
        shares = _even_shares(len(axes), count)
        parts = [(shares[:, :usual], "usual"), (shares[:, usual:], "allowed")]
        return np.hstack([_scaled(part, axes, which) for part, which in parts])

    def _predicted(self, points: Array) -> Array:
        model = self.candidate.open_model
        if isinstance(model, WANGBM):
            members = zip(model.inner, points, strict=True)
            return np.asarray(
                np.mean([self._of_formula(each, {"n": n}) for each, n in members], axis=0)
            )
        keys = (axis.key for axis in self.candidate.axes)
        return self._of_formula(model, dict(zip(keys, points, strict=True)))

    def _of_formula(self, model: Model, numbers: dict[str, Array]) -> Array:
        assert isinstance(model, Formula)
        sample, horizon = self.table.training, self.table.test_size
        params = {
            **model.parameters(sample.season),
            **{key: row[None] for key, row in numbers.items()},
        }
        batch = Batch.of([sample], model.uses_drivers, horizon)
        return np.concatenate(model.predict(batch, as_params(params), horizon)[:2])[:, 0]


def lattice(ranges: Sequence[Range]) -> Array:
    """Every combination of the ranges' steps."""
    return np.array([axis.ravel() for axis in np.meshgrid(*map(step_points, ranges))], dtype=float)


def lattice_size(ranges: Sequence[Range]) -> int:
    """How many points that has."""
    return math.prod(map(step_count, ranges))


def _even_shares(axes: int, count: int) -> Array:
    """Points in the unit cube that leave no large hole: the multiples of some irrational numbers."""
    strides = np.sqrt([2, 3, 5, 7, 11, 13])[:axes, None]
    return np.asarray((0.5 + strides * np.arange(count)) % 1, dtype=float)


def _scaled(shares: Array, axes: Sequence[Axis], which: str) -> Array:
    low, high = np.array([getattr(axis, which).extremes() for axis in axes]).T[:, :, None]
    return low + shares * (high - low)
