"""What a model declares about the series that it takes, and the checks of a series against that."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from greyexp.config import limits
from greyexp.config.registry import Part
from greyexp.errors import GreyexpError, PointError, TooShortError
from greyexp.models.base.sample import Sample, check_finite
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array

Domain = Literal["any", "nonnegative", "positive"]


def strictness(domain: Domain) -> int:
    """A key for sorting domains: the fewer values one allows, the higher it is."""
    return ("any", "nonnegative", "positive").index(domain)


@dataclass(frozen=True, kw_only=True)
class Requirements(Part):
    """The half of `Model` that declares what it needs and uses. A model overrides what differs."""

    min_length: ClassVar[int] = 1

    def least_length(self, season: int) -> int:
        """The fewest points that it can be fitted to, for a season of this length."""
        return self.min_length

    def warmup(self, season: int) -> int:
        """How many leading points get no real prediction, and so count in no error of fit."""
        return 1

    @property
    def domain(self) -> Domain:
        """The values that it takes: "any", "nonnegative" or "positive"."""
        return "any"

    @property
    def needs_season(self) -> bool:
        """Whether it refuses a series without a season."""
        return False

    @property
    def uses_season(self) -> bool:
        """Whether a season can change its forecast, even if it does not need one."""
        return self.needs_season

    @property
    def uses_drivers(self) -> bool:
        """Whether it reads driver columns."""
        return False

    @property
    def needs_future_drivers(self) -> bool:
        """Whether it must be given the drivers of every period that it forecasts."""
        return self.uses_drivers

    @property
    def uses_calendar(self) -> bool:
        """Whether it allows for the holidays and events of a data set."""
        return False

    def check_domain(self, y: Array, offset: int) -> None:
        """Refuse the first value outside `domain`. `y` starts at `offset` in the user's series."""
        outside = np.flatnonzero(_is_outside(self.domain, y))
        if len(outside):
            problem = Note(f"is {y[outside[0]]:g}, but ", self.domain_advice(), kind="domain")
            raise PointError(offset + int(outside[0]), problem)

    def domain_advice(self) -> str:
        """What to tell a user whose values lie outside `domain`."""
        need = "above zero" if self.domain == "positive" else "that are not negative"
        return Note(
            f"{self.name} needs values {need}. ",
            remedy("Add {transform=shift} to lift the series first."),
        )

    def needs_screening(self, block: Array, season: int) -> Any:
        """For each row of a block of series: whether it is constant or would be refused."""
        count, length = block.shape
        has_wrong_length = length > limits.SERIES_LENGTH or length < self.least_length(season)
        if has_wrong_length or (self.needs_season and season < 2):
            return np.ones(count, dtype=bool)
        low, high = block.min(axis=1), block.max(axis=1)
        is_finite = np.isfinite(low) & np.isfinite(high)
        return ~is_finite | (low == high) | _is_outside(self.domain, low)


def check_values(sample: Sample) -> None:
    """Refuse what no model takes: too many values, or one that is not finite."""
    if len(sample.y) > limits.SERIES_LENGTH:
        raise GreyexpError(
            f"{len(sample.y):,} points pass the limit of {limits.SERIES_LENGTH:,}. "
            "Resample or cut the series."
        )
    check_finite(sample.y, sample.offset)


def check_requirements(model: Requirements, sample: Sample) -> None:
    """Refuse a sample that lacks the season, the length or the domain that the model needs."""
    if model.needs_season and sample.season < 2:
        raise GreyexpError(
            f"{model.name} needs a season, and this series has none. ",
            remedy(
                "Give its length ({dataset.season=4} for quarters), "
                "or choose a model without a season."
            ),
            kind="no_season",
        )
    least = model.least_length(sample.season)
    if len(sample.y) < least:
        seasons = f" for a season of {sample.season}" if model.needs_season else ""
        raise TooShortError(
            f"{model.name} needs at least {least} points{seasons} and got {len(sample.y)}. "
            "Give it more data, or choose a simpler model."
        )
    model.check_domain(sample.y, sample.offset)


def _is_outside(domain: Domain, values: Array) -> Any:
    if domain == "positive":
        return values <= 0
    if domain == "nonnegative":
        return values < 0
    return np.zeros(np.shape(values), dtype=bool)
