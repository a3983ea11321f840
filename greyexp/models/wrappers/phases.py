"""The grey literature's two ways with a season: a factor for each phase, or a model for each phase."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from greyexp.errors import GreyexpError, PointError
from greyexp.models.base.composite import Wrapper
from greyexp.models.base.evidence import Evidence
from greyexp.models.base.fit import BatchedFit, Fit, forecast_all, prefixed
from greyexp.models.base.model import Domain, Model, Outcome
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.grey.bernoulli import GM
from greyexp.models.grey.equations import system
from greyexp.models.wrappers.seasonal import SeasonalFit
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each, nested
from greyexp.numerics.decomposition import cycle


@dataclass(frozen=True, kw_only=True)
class SGM(Wrapper, kind="sgm"):
    """SGM(1,1), the seasonal grey model: divide by a factor for each phase, fit, and multiply back.

    A phase's factor is its mean over the mean of the series. These factors absorb some of a trend,
    which the classical indices of `Seasonal` do not. It needs two whole seasons.

    Parameters
    ----------
    base : Model, default=GM()
        The model for the adjusted series.

    References
    ----------
    Wang, Li and Pei (2018).

    Examples
    --------
    >>> from greyexp import SGM
    >>> fit = SGM().fit([10, 30, 11, 33, 12, 36], season=2)
    >>> fit.params["season_1"], fit.params["season_2"]
    (0.5, 1.5)
    """

    base: Model = field(default_factory=GM)

    @property
    def needs_season(self) -> bool:
        """The factors need a season."""
        return True

    @property
    def domain(self) -> Domain:
        """Factors make no sense for negative values, whatever the base model takes."""
        return "nonnegative" if self.base.domain == "any" else self.base.domain

    def domain_advice(self) -> str:
        """What to do about a value outside the domain."""
        return Model.domain_advice(self)

    def least_length(self, season: int) -> int:
        """Two seasons, or what the base model needs."""
        return max(self.base.least_length(1), 2 * season)

    def warmup(self, season: int) -> int:
        """That of the base model, which sees no season."""
        return self.base.warmup(1)

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit the base model to each adjusted sample."""

        def adjusted(sample: Sample, factors: Array) -> Sample:
            return sample.with_values(sample.y / cycle(factors, 0, len(sample.y)), seasonal=False)

        def restored(sample: Sample, factors: Array, part: Fit) -> Fit:
            named = {f"season_{phase}": factor for phase, factor in enumerate(factors.tolist(), 1)}
            return SeasonalFit(
                sample=sample,
                fitted=part.fitted * cycle(factors, 0, len(sample.y)),
                params={**part.params, **named},
                warnings=part.warnings,
                convergence=part.convergence,
                selected_model=self.with_selected(base=part),
                parts=(part,),
                indices=factors,
                multiplicative=True,
            )

        factors = each(self._factors, samples)
        return each(
            restored, samples, factors, self.base.fit_all(each(adjusted, samples, factors), tuning)
        )

    def _factors(self, sample: Sample) -> Array:
        means = np.array(
            [sample.y[phase :: sample.season].mean() for phase in range(sample.season)]
        )
        if not means.all():
            raise PointError(
                sample.offset + int(means.argmin()),
                f"is zero, and so is that phase in every season. {self.name} cannot divide by its factor: "
                "use model=dgsm.",
            )
        return means / sample.y.mean()


@dataclass(frozen=True, kw_only=True)
class DGGM(Wrapper, kind="dggm"):
    """DGGM(1,1), the data-grouping grey model: a model of its own for each phase of the season.

    All first quarters form one series, all second quarters another, and so on. Their forecasts are
    interleaved. It needs as many seasons as the base model needs points.

    Parameters
    ----------
    base : Model, default=GM()
        The model for each phase. It is tuned for each separately.

    References
    ----------
    Wang, Li and Pei (2017).

    Examples
    --------
    >>> from greyexp import DGGM, DGM
    >>> DGGM(base=DGM()).fit([1, 80, 2, 40, 4, 20, 8, 10], season=2).forecast(3).round(6).tolist()
    [16.0, 5.0, 32.0]
    """

    base: Model = field(default_factory=GM)

    @property
    def needs_season(self) -> bool:
        """The phases are those of a season."""
        return True

    def least_length(self, season: int) -> int:
        """A season for each point that the base model needs."""
        return season * self.base.least_length(1)

    def warmup(self, season: int) -> int:
        """A season for each point that the base model does not predict."""
        return season * self.base.warmup(1)

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit the base model to every phase of every sample, in one batch."""
        phases = [
            [_phase_of(sample, phase) for phase in range(sample.season)] for sample in samples
        ]
        return each(
            self._joined, samples, nested(lambda flat: self.base.fit_all(flat, tuning), phases)
        )

    def _joined(self, sample: Sample, outcomes: Sequence[Outcome]) -> Fit:
        fitted, params, parts = np.empty(len(sample.y)), {}, []
        for phase, part in enumerate(outcomes):
            if isinstance(part, PointError):
                raise PointError(
                    sample.offset + phase + part.position * sample.season, part.problem
                )
            if isinstance(part, GreyexpError):
                raise type(part)(
                    *part.args[:-1], f"in phase {phase + 1} of the season, {part.args[-1]}"
                )
            fitted[phase :: sample.season] = part.fitted
            params.update(prefixed(f"phase{phase + 1}", part.params))
            parts.append(part)
        warnings = tuple(dict.fromkeys(warning for part in parts for warning in part.warnings))
        return InterleavedFit(
            sample=sample, fitted=fitted, params=params, warnings=warnings, parts=tuple(parts)
        )


def _phase_of(sample: Sample, phase: int) -> Sample:
    drivers = None if sample.drivers is None else sample.drivers[phase :: sample.season]
    return Sample(
        sample.y[phase :: sample.season],
        1,
        drivers,
        driver_names=sample.driver_names,
        signed=sample.signed,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class InterleavedFit(BatchedFit, stored="interleaved"):
    parts: tuple[Fit, ...] = field(repr=False)  # one for each phase, from that of the first point

    @classmethod
    def extrapolate_all(cls, fits: Sequence[Self], horizon: int) -> list[Array | GreyexpError]:
        def forecast(cases: Sequence[tuple[Fit, range]]) -> Sequence[Array | GreyexpError]:
            return forecast_all([part for part, _ in cases], [len(places) for _, places in cases])

        def interleaved(fit: Self, paths: Sequence[Array | GreyexpError]) -> Array:
            values = np.empty(horizon)
            for (_, places), path in zip(fit._parts_ahead(horizon), paths, strict=True):
                if isinstance(path, GreyexpError):
                    raise GreyexpError(
                        f"in one phase of the season, where a step is a whole season, {path}"
                    )
                values[places] = path
            return values

        return each(
            interleaved, fits, nested(forecast, [fit._parts_ahead(horizon) for fit in fits])
        )

    def follow(self, later: Array) -> Array:
        values = np.empty(len(later))
        for part, places in self._parts_ahead(len(later)):
            try:
                values[places] = part.follow(later[places])
            except PointError as error:
                place = places[error.position - len(part.fitted)]
                raise PointError(
                    self.sample.offset + len(self.fitted) + place, error.problem
                ) from None
        return values

    def drivers_of_part(self, number: int, rows: Array) -> Array:
        return rows[(number - len(self.fitted)) % len(self.parts) :: len(self.parts)]

    def evidence(self) -> Evidence:
        found = {
            f"phase {phase}": part.evidence().equation for phase, part in enumerate(self.parts, 1)
        }
        equations = {label: equation for label, equation in found.items() if equation}
        return Evidence(equation=system(equations) if equations else None)

    def _parts_ahead(self, horizon: int) -> list[tuple[Fit, range]]:
        """Each part that has a turn within `horizon` steps, and the places of its turns."""
        season, length = len(self.parts), len(self.fitted)
        return [
            (self.parts[(length + first) % season], range(first, horizon, season))
            for first in range(min(season, horizon))
        ]
