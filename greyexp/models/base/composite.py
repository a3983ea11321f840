"""The bases of models that are made of other models, and of their fits.

A `Composite` has `inner` models, and a `Wrapper` has just one. A `CompositeFit` holds their fits as
its `parts`, and makes its forecast from theirs.
"""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from greyexp.errors import GreyexpError
from greyexp.models.base.distribution import Distribution
from greyexp.models.base.evidence import Evidence
from greyexp.models.base.fit import BatchedFit, Fit, distributions_of, forecast_all
from greyexp.models.base.model import Model
from greyexp.models.base.requirements import Domain, strictness
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each, nested, unwrap


@dataclass(frozen=True, kw_only=True)
class Composite(Model, ABC):
    """A model made of others. By default it needs whatever any of its `inner` models needs."""

    @property
    @abstractmethod
    def inner(self) -> tuple[Model, ...]:
        """The models that see the series."""

    def least_length(self, season: int) -> int:
        """The most that any inner model needs."""
        return max(model.least_length(season) for model in self.inner)

    def warmup(self, season: int) -> int:
        """The longest of the inner models'."""
        return max(model.warmup(season) for model in self.inner)

    @property
    def domain(self) -> Domain:
        """The strictest of the inner models'."""
        return self._strictest.domain

    def domain_advice(self) -> str:
        """That of the strictest inner model."""
        return self._strictest.domain_advice()

    @property
    def needs_season(self) -> bool:
        """Whether any inner model does."""
        return any(model.needs_season for model in self.inner)

    @property
    def uses_season(self) -> bool:
        """Whether any inner model does."""
        return self.needs_season or any(model.uses_season for model in self.inner)

    @property
    def uses_drivers(self) -> bool:
        """Whether any inner model does."""
        return any(model.uses_drivers for model in self.inner)

    @property
    def needs_future_drivers(self) -> bool:
        """Whether any inner model does, or else whether it reads drivers itself."""
        readers = [model for model in self.inner if model.uses_drivers]
        if not readers:
            return self.uses_drivers
        return any(model.needs_future_drivers for model in readers)

    @property
    def uses_calendar(self) -> bool:
        """Whether any inner model does."""
        return any(model.uses_calendar for model in self.inner)

    def with_selected(self, **fits: Fit) -> Model | None:
        """This model with the named fields replaced by the models that their fits selected."""
        changes = {name: fit.selected_model for name, fit in fits.items() if fit.selected_model}
        return dataclasses.replace(self, **changes) if changes else None

    @property
    def _strictest(self) -> Model:
        return max(self.inner, key=lambda model: strictness(model.domain))


@dataclass(frozen=True, kw_only=True)
class Wrapper(Composite):
    """A model around one other, its `base`."""

    base: Model

    @property
    def inner(self) -> tuple[Model, ...]:
        """The one model that it wraps."""
        return (self.base,)


@dataclass(frozen=True, kw_only=True, eq=False)
class CompositeFit(BatchedFit):
    """A fit whose forecast is assembled from its parts'. Those of many fits are made together."""

    parts: tuple[Fit, ...] = dataclasses.field(repr=False)

    @abstractmethod
    def assemble(self, paths: Sequence[Array]) -> Array:
        """The forecast, from one forecast of each part."""

    @classmethod
    def extrapolate_all(cls, fits: Sequence[Self], horizon: int) -> list[Array | GreyexpError]:
        def assembled(fit: Self, paths: Sequence[Array | GreyexpError]) -> Array:
            return fit.assemble([unwrap(path) for path in paths])

        return each(assembled, fits, cls.forecast_parts(fits, horizon))

    @classmethod
    def forecast_parts(cls, fits: Sequence[Self], horizon: int) -> list[list[Array | GreyexpError]]:
        """For each fit, the forecast of each of its parts."""
        return nested(lambda parts: forecast_all(parts, horizon), [fit.parts for fit in fits])

    @property
    def has_errors_of_its_part(self) -> bool:
        """Whether `assemble` turns the first part's quantiles into this fit's.

        That holds for a wrapper that has changed nothing, and for one that says so itself.
        """
        return all(
            np.array_equal(part.sample.y, self.sample.y)
            and np.array_equal(part.fitted, self.fitted, equal_nan=True)
            for part in self.parts
        )

    @property
    def part_is_logged(self) -> bool:
        """Whether the part was fitted to logarithms."""
        return False

    def forecast_distribution(self, horizon: int, probabilities: Array) -> Distribution:
        return self.forecast_distributions([self], horizon, probabilities)[0]

    @classmethod
    def forecast_distributions(
        cls, fits: Sequence[Self], horizon: int, probabilities: Array
    ) -> list[Distribution]:
        """Each fit's distribution, from its first part's. Empty unless `has_errors_of_its_part`."""

        def of_parts(parts: Sequence[Fit]) -> list[Distribution]:
            return distributions_of(parts, [horizon] * len(parts), probabilities)

        sources = [fit.parts[:1] if fit.has_errors_of_its_part else () for fit in fits]
        return [
            fit._rescale_distribution(found[0], horizon, probabilities) if found else Distribution()
            for fit, found in zip(fits, nested(of_parts, sources), strict=True)
        ]

    def _rescale_distribution(
        self, inner: Distribution, horizon: int, probabilities: Array
    ) -> Distribution:
        """The first part's distribution, on the scale of this fit's series."""
        part = self.parts[0]
        if self.part_is_logged:
            # A spread is symmetric, which the errors no longer are once the logarithm is undone.
            if inner.spread:
                inner = inner.around(part.extrapolate(horizon), probabilities)
            if inner.unseen is not None:
                inner = inner._replace(unseen=inner.unseen * np.abs(self.extrapolate(horizon)))
            inner = inner._replace(logged=True)
        elif inner.logged and not np.array_equal(part.sample.y, self.sample.y):
            # The ratios of a shifted series are not those of this one.
            inner = inner._replace(logged=False)
        if inner.quantiles is None:
            return inner
        rows = [self.assemble([row] * len(self.parts)) for row in inner.quantiles]
        return inner._replace(quantiles=np.array(rows))

    def evidence(self) -> Evidence:
        return sum((part.evidence() for part in self.parts), Evidence())


@dataclass(frozen=True, kw_only=True, eq=False)
class DelegatingFit(CompositeFit):
    """Forecasts just as its one part does. A subclass records how that part was chosen."""

    def assemble(self, paths: Sequence[Array]) -> Array:
        return paths[0]

    def follow(self, later: Array) -> Array:
        return self.parts[0].follow(later)
