"""The grey literature's seasonal models: a factor for each phase, or a model for each phase.

A phase is a position within the season, such as the second quarter.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from greyexp.errors import ConfigError, GreyexpError, PointError
from greyexp.models.base.composite import Wrapper
from greyexp.models.base.evidence import Evidence
from greyexp.models.base.fit import BatchedFit, Fit, forecast_all
from greyexp.models.base.model import Domain, Model, Outcome
from greyexp.models.base.params import prefixed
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
    """SGM(1,1), the seasonal grey model: divide each phase by a factor, fit, and multiply back.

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
        """The general advice, and not the base model's, since the domain is this model's own."""
        return Model.domain_advice(self)

    def least_length(self, season: int) -> int:
        """Two seasons, or what the base model needs."""
        return max(self.base.least_length(1), 2 * season)

    def warmup(self, season: int) -> int:
        """That of the base model, which sees no season."""
        return self.base.warmup(1)

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit the base model to each adjusted sample."""
        factors = each(self._factors, samples)
        adjusted = each(_divided_by_factors, samples, factors)
        return each(self._wrapped, samples, factors, self.base.fit_all(adjusted, tuning))

    def _factors(self, sample: Sample) -> Array:
        season = sample.season
        means = np.array([sample.y[phase::season].mean() for phase in range(season)])
        if not means.all():
            raise PointError(
                sample.offset + int(means.argmin()),
                f"is zero, and so is that phase in every season. {self.name} cannot divide by its "
                "factor: use model=dgsm.",
            )
        return means / sample.y.mean()

    def _wrapped(self, sample: Sample, factors: Array, part: Fit) -> Fit:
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


def _divided_by_factors(sample: Sample, factors: Array) -> Sample:
    return sample.with_values(sample.y / cycle(factors, 0, len(sample.y)), seasonal=False)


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
        phases = [_phases_of(sample) for sample in samples]
        fits_of_phases = nested(lambda flat: self.base.fit_all(flat, tuning), phases)
        return each(_interleaved_fit, samples, fits_of_phases)


def _phases_of(sample: Sample) -> list[Sample]:
    """A sample without a season for each phase."""
    phases = []
    for phase in range(sample.season):
        rows = slice(phase, None, sample.season)
        drivers = None if sample.drivers is None else sample.drivers[rows]
        names, signed = sample.driver_names, sample.signed
        phases.append(Sample(sample.y[rows], drivers=drivers, driver_names=names, signed=signed))
    return phases


def _interleaved_fit(sample: Sample, outcomes: Sequence[Outcome]) -> Fit:
    fitted = np.empty(len(sample.y))
    params = {}
    parts = []
    for phase, part in enumerate(outcomes):
        if isinstance(part, GreyexpError):
            raise _error_of_whole_series(part, phase, sample)
        fitted[phase :: sample.season] = part.fitted
        params.update(prefixed(f"phase{phase + 1}", part.params))
        parts.append(part)
    warnings = tuple(dict.fromkeys(warning for part in parts for warning in part.warnings))
    return InterleavedFit(
        sample=sample, fitted=fitted, params=params, warnings=warnings, parts=tuple(parts)
    )


def _error_of_whole_series(error: GreyexpError, phase: int, sample: Sample) -> GreyexpError:
    """One phase's error, of the same class, with its place in the whole series."""
    if isinstance(error, ConfigError):
        return error  # a wrong key is wrong in every phase
    if isinstance(error, PointError):
        return PointError(sample.offset + phase + error.position * sample.season, error.problem)
    return type(error)(f"in phase {phase + 1} of the season, {error}")


class _PhaseAhead(NamedTuple):
    """The fit of one phase, and the steps of a forecast that fall in that phase."""

    fit: Fit
    steps: range


@dataclass(frozen=True, kw_only=True, eq=False)
class InterleavedFit(BatchedFit, stored="interleaved"):
    """A fit for each phase. They take turns to forecast."""

    parts: tuple[Fit, ...] = field(repr=False)  # starting with the phase of the first point

    @classmethod
    def extrapolate_all(cls, fits: Sequence[Self], horizon: int) -> list[Array | GreyexpError]:
        def forecast(phases: Sequence[_PhaseAhead]) -> Sequence[Array | GreyexpError]:
            horizons = [len(phase.steps) for phase in phases]
            return forecast_all([phase.fit for phase in phases], horizons)

        def interleaved(
            phases: Sequence[_PhaseAhead], paths: Sequence[Array | GreyexpError]
        ) -> Array:
            values = np.empty(horizon)
            for phase, path in zip(phases, paths, strict=True):
                if isinstance(path, GreyexpError):
                    raise GreyexpError(
                        f"in one phase of the season, where a step is a whole season, {path}"
                    )
                values[phase.steps] = path
            return values

        phases_by_fit = [fit._phases_ahead(horizon) for fit in fits]
        return each(interleaved, phases_by_fit, nested(forecast, phases_by_fit))

    def follow(self, later: Array) -> Array:
        values = np.empty(len(later))
        for part, steps in self._phases_ahead(len(later)):
            try:
                values[steps] = part.follow(later[steps])
            except PointError as error:
                step = steps[error.position - len(part.fitted)]
                position = self.sample.offset + len(self.fitted) + step
                raise PointError(position, error.problem) from None
        return values

    def drivers_of_part(self, number: int, rows: Array) -> Array:
        season = len(self.parts)
        first_step = (number - len(self.fitted)) % season
        return rows[first_step::season]

    def evidence(self) -> Evidence:
        equations = {}
        for phase, part in enumerate(self.parts, 1):
            equation = part.evidence().equation
            if equation:
                equations[f"phase {phase}"] = equation
        return Evidence(equation=system(equations) if equations else None)

    def _phases_ahead(self, horizon: int) -> list[_PhaseAhead]:
        """The phases that come up within `horizon` steps."""
        season, length = len(self.parts), len(self.fitted)
        return [
            _PhaseAhead(self.parts[(length + first) % season], range(first, horizon, season))
            for first in range(min(season, horizon))
        ]
