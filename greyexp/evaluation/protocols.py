"""Which points are fitted and which are scored."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, NamedTuple

from greyexp.config import limits
from greyexp.config.registry import Part
from greyexp.config.settings import Between
from greyexp.errors import GreyexpError


class Split(NamedTuple):
    """Fit on the points from `start` up to `origin`; forecast from there up to `stop`."""

    start: int
    origin: int
    stop: int


@dataclass(frozen=True, kw_only=True)
class Evaluation(Part):
    """Training errors leave out the first `skip` points. `horizons` also scores the first so many test
    points. MASE divides by the naive error at `mase_lag`, by default the season.
    """

    skip: Annotated[int, Between(0)] = 1
    horizons: Annotated[tuple[int, ...], Between(1)] = ()
    mase_lag: Annotated[int, Between(1)] | None = None
    group = "evaluation"
    reveals_actuals: ClassVar[bool] = False

    def splits(self, length: int, test_size: int) -> list[Split]:
        """Oldest first. They never depend on the model, so that runs compare."""
        if test_size >= length:
            raise GreyexpError(
                f"test_size={test_size} leaves none of the {length} points to train on. "
                "Lower it, or use evaluation=none."
            )
        return [Split(0, length - test_size, length)] if test_size else []

    def remark(self, splits: list[Split]) -> str | None:
        return (
            None
            if splits
            else "No points were held out, so nothing shows how well the model forecasts."
        )


@dataclass(frozen=True, kw_only=True)
class Holdout(Evaluation, kind="holdout"):
    """Many steps from one origin."""


@dataclass(frozen=True, kw_only=True)
class Noise(Evaluation, kind="noise"):
    """The holdout, and then `draws` more with the training values perturbed.

    `size` is the noise's standard deviation, as a share of each value.
    """

    draws: Annotated[int, Between(2, 10_000)] = 200
    size: Annotated[float, Between(0, 1)] = 0.02


@dataclass(frozen=True, kw_only=True)
class OneStep(Evaluation, kind="one_step"):
    """Each held-out value is predicted, then revealed."""

    reveals_actuals = True


@dataclass(frozen=True, kw_only=True)
class NoEvaluation(Evaluation, kind="none"):
    def splits(self, length: int, test_size: int) -> list[Split]:
        return []

    def remark(self, splits: list[Split]) -> str | None:
        return None


@dataclass(frozen=True, kw_only=True)
class Backtest(Evaluation, kind="backtest"):
    """Up to `folds` origins, `step` apart, each refitted, retuned and forecast `test_size` ahead.

    A `sliding` window keeps the first fold's length; a number gives that length. No fold but the
    last trains on fewer than `min_train` points.
    """

    folds: Annotated[int, Between(1, 1000)] = 5
    step: Annotated[int, Between(1, limits.SERIES_LENGTH)] = 1
    window: Literal["expanding", "sliding"] | Annotated[int, Between(1)] = "expanding"
    min_train: Annotated[int, Between(1)] = 4

    def splits(self, length: int, test_size: int) -> list[Split]:
        if not super().splits(length, test_size):
            return []
        last = length - test_size
        shortest = self.window if isinstance(self.window, int) else min(last, self.min_train)
        if shortest > last:
            raise GreyexpError(
                f"evaluation.window={shortest} is longer than the {last} training points. Shorten it."
            )
        origins = range(last, shortest - 1, -self.step)[: self.folds][::-1]
        width = {"expanding": length, "sliding": origins[0]}.get(str(self.window), shortest)
        return [Split(max(0, origin - width), origin, origin + test_size) for origin in origins]

    def remark(self, splits: list[Split]) -> str | None:
        if 0 < len(splits) < self.folds:
            return f"The series has room for only {len(splits)} of the {self.folds} folds."
        return super().remark(splits)


def default_test_size(length: int, season: int) -> int:
    """A fifth of the series, at most six points or two seasons, and never the second training season."""
    spare = length - 2 * season if length >= 2 * season else length
    return min(length // 5, max(6, 2 * season), spare)


def default_horizon(season: int) -> int:
    return min(max(3, season), limits.HORIZON)
