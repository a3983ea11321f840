"""Evaluation protocols: which points of a series are fitted, and which are scored.

A protocol is one subclass of `Evaluation` in this file, and one file in conf/evaluation/. Its
fields are its config keys. Most protocols only write `splits`:

>>> Holdout().splits(length=10, test_size=2)
[Split(start=0, origin=8, stop=10)]
>>> Backtest(folds=2).splits(length=10, test_size=2)
[Split(start=0, origin=7, stop=9), Split(start=0, origin=8, stop=10)]

Fitting, intervals, the guard against leaks and scoring follow from the splits.
"""

import dataclasses
import zlib
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np

from greyexp.config import limits
from greyexp.config.registry import Part
from greyexp.config.settings import Between
from greyexp.errors import GreyexpError
from greyexp.models.base.sample import Sample


class Split(NamedTuple):
    """Fit on the points from `start` up to `origin`; forecast from there up to `stop`."""

    start: int
    origin: int
    stop: int


@dataclass(frozen=True, kw_only=True)
class Evaluation(Part):
    """The base of all protocols. Unless a subclass says otherwise, it holds out the last points.

    Parameters
    ----------
    skip : int, default 1
        How many leading points the training errors leave out.
    horizons : tuple of int, default ()
        For each of these numbers, the first so many test points are also scored on their own.
    mase_lag : int, optional
        MASE divides by the naive error at this lag. By default it is the season.

    Attributes
    ----------
    holds_out : bool
        Whether the protocol tests the model at all.
    has_folds : bool
        Whether it tests from several origins. Its errors are then also given by fold and by step.
    reveals_actuals : bool
        Whether the model sees each held-out value once it has predicted it.
    """

    skip: Annotated[int, Between(0)] = 1
    horizons: Annotated[tuple[int, ...], Between(1)] = ()
    mase_lag: Annotated[int, Between(1)] | None = None

    group = "evaluation"
    holds_out: ClassVar[bool] = True
    has_folds: ClassVar[bool] = False
    reveals_actuals: ClassVar[bool] = False

    def splits(self, length: int, test_size: int) -> list[Split]:
        """The tests of a series of `length` points, oldest first.

        Each forecasts `test_size` points, and the last one stops at the end of the series. They
        never depend on the model, so that runs can be compared.
        """
        if test_size >= length:
            raise GreyexpError(
                f"test_size={test_size} leaves none of the {length} points to train on. "
                "Lower it, or use evaluation=none."
            )
        if not test_size:
            return []
        return [Split(0, length - test_size, length)]

    def remark(self, splits: list[Split]) -> str | None:
        """A warning for the user, if a series' splits fall short of what was asked for."""
        if splits:
            return None
        return "No points were held out, so nothing shows how well the model forecasts."

    def shown_keys(self) -> list[str]:
        """The keys that a run's heading names: the protocol's own, and then `mase_lag`."""
        common = {field.name for field in dataclasses.fields(Evaluation)}
        own = [field.name for field in dataclasses.fields(self) if field.name not in common]
        return [*own, "mase_lag"]


@dataclass(frozen=True, kw_only=True)
class Holdout(Evaluation, kind="holdout"):
    """Forecast all the held-out points from one origin."""


@dataclass(frozen=True, kw_only=True)
class OneStep(Evaluation, kind="one_step"):
    """Predict each held-out value, and then reveal it to the model."""

    reveals_actuals = True


@dataclass(frozen=True, kw_only=True)
class NoEvaluation(Evaluation, kind="none"):
    """Hold nothing out: only fit and forecast."""

    holds_out = False

    def splits(self, length: int, test_size: int) -> list[Split]:
        """An empty list, whatever the test size."""
        return []

    def remark(self, splits: list[Split]) -> str | None:
        """No warning, since the user asked for no test."""
        return None


@dataclass(frozen=True, kw_only=True)
class Backtest(Evaluation, kind="backtest"):
    """Refit and retune at several origins, and forecast `test_size` points from each.

    Parameters
    ----------
    folds : int, default 5
        The most origins that are used.
    step : int, default 1
        The number of points from one origin to the next.
    window : {"expanding", "sliding"} or int, default "expanding"
        An expanding window starts at the first point. A sliding one keeps the first fold's length,
        and a number gives that length.
    min_train : int, default 4
        No fold but the last trains on fewer points.
    """

    folds: Annotated[int, Between(1, 1000)] = 5
    step: Annotated[int, Between(1, limits.SERIES_LENGTH)] = 1
    window: Literal["expanding", "sliding"] | Annotated[int, Between(1)] = "expanding"
    min_train: Annotated[int, Between(1)] = 4

    has_folds = True

    def splits(self, length: int, test_size: int) -> list[Split]:
        """The holdout, and before it as many earlier folds as the series is long enough for."""
        if not super().splits(length, test_size):
            return []
        origins = self._origins(last=length - test_size)
        if isinstance(self.window, int):
            width = self.window
        elif self.window == "sliding":
            width = origins[0]
        else:
            width = length
        return [Split(max(0, origin - width), origin, origin + test_size) for origin in origins]

    def remark(self, splits: list[Split]) -> str | None:
        """Says so if the series is too short for all the folds."""
        if 0 < len(splits) < self.folds:
            return f"The series has room for only {len(splits)} of the {self.folds} folds."
        return super().remark(splits)

    def _origins(self, last: int) -> list[int]:
        earliest = self.window if isinstance(self.window, int) else min(last, self.min_train)
        if earliest > last:
            raise GreyexpError(
                f"evaluation.window={earliest} is longer than the {last} training points. "
                "Shorten it."
            )
        newest_first = range(last, earliest - 1, -self.step)
        return sorted(newest_first[: self.folds])


@dataclass(frozen=True, kw_only=True)
class Noise(Evaluation, kind="noise"):
    """The holdout, and then the same again many times with noise on the training values.

    For another kind of noise, write a subclass with its own `perturbed`.

    Parameters
    ----------
    draws : int, default 200
        How many times the holdout is repeated.
    size : float, default 0.02
        The noise's standard deviation, as a share of each value.
    """

    draws: Annotated[int, Between(2, 10_000)] = 200
    size: Annotated[float, Between(0, 1)] = 0.02

    def perturbed(self, sample: Sample, seed: int) -> list[Sample]:
        """The sample once for each draw, with every value multiplied by 1 + size·N(0, 1).

        The draws depend on the seed and the training values alone. So every model gets the same
        ones, a series gets the same alone as in a panel, and the series of a panel get different
        ones.
        """
        checksum = zlib.crc32(sample.y.astype("<f8").tobytes())
        random = np.random.default_rng([seed, checksum])
        factors = 1 + self.size * random.standard_normal((self.draws, len(sample.y)))
        return [dataclasses.replace(sample, y=values) for values in sample.y * factors]


def default_test_size(length: int, season: int) -> int:
    """A fifth of the series, but no more than six points or two seasons, whichever is longer.

    A series that has two whole seasons keeps them for training.
    """
    size = min(length // 5, max(6, 2 * season))
    if length >= 2 * season:
        return min(size, length - 2 * season)
    return size


def default_horizon(season: int) -> int:
    """One season, and at least three points."""
    return min(max(3, season), limits.HORIZON)
