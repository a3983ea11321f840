"""Another model's fit to a series without its effects, with those put back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from greyexp.errors import GreyexpError
from greyexp.models.base.composite import CompositeFit
from greyexp.models.base.distribution import Distribution
from greyexp.models.base.evidence import Evidence
from greyexp.models.base.fit import Fit, distributions_of, forecast_all
from greyexp.models.base.gaps import follow_with_gaps
from greyexp.models.base.model import Model, Outcome
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.effects.columns import Periods
from greyexp.models.effects.estimates import Estimates
from greyexp.models.effects.evidence import effects_table, parts_chart, sizes_of
from greyexp.numerics.arrays import Array, padded
from greyexp.numerics.batching import each, in_groups, unwrap

Found = tuple[Estimates, Sample, list[str]]  # as `estimate` gives it
_TAILS, _TAIL_DEVIATIONS = np.array([0.025, 0.975]), 1.96


class _Ahead(NamedTuple):
    """The effects in the periods to forecast."""

    effect: Array
    deviation: Array  # of that sum, from its estimates and from forecast drivers
    of_drivers: Array  # the same, from forecast drivers alone
    closed: Array
    table: Array  # the columns' values


def fit_with_effects(
    samples: Sequence[Sample],
    find: Callable[[Sample], Found | None],
    fit_rests: Callable[[Sequence[Sample]], Sequence[Outcome]],
    fit_others: Callable[[Sequence[Sample]], Sequence[Outcome]],
    forecaster: Model,
) -> list[Outcome]:
    """Fit what the effects leave, and put them back. Samples without any go to `fit_others` as they are.

    `forecaster` forecasts the drivers whose future is unknown.
    """

    def wrapped(sample: Sample, effects: Found, part: Fit) -> Fit:
        estimates, _, notes = effects
        periods = Periods(len(sample.y), sample.drivers, sample.dates)
        fitted = estimates.put_back(part.fitted, estimates.effect(periods.table(estimates.columns)))
        sizes = {
            f"effect.{row.name}": row.size
            for row in sizes_of(estimates, sample)
            if row.size is not None
        }
        return EffectsFit(
            sample=sample,
            fitted=fitted * (1 - estimates.closed(periods)),
            params={**part.params, **sizes},
            warnings=(*notes, *part.warnings),
            convergence=part.convergence,
            parts=(part,),
            estimates=estimates,
            forecaster=forecaster,
        )

    def fit_alike(alike: Sequence[Sample], found: Sequence[Found]) -> Sequence[Outcome]:
        if found[0] is None:
            return fit_others(alike)
        return each(wrapped, alike, found, fit_rests([rest for _, rest, _ in found]))

    return in_groups(fit_alike, samples, each(find, samples), key=lambda _, found: found is None)


@dataclass(frozen=True, kw_only=True, eq=False)
class EffectsFit(CompositeFit, stored="effects"):
    estimates: Estimates = field(repr=False)
    forecaster: Model = field(repr=False)

    def assemble(self, paths: Sequence[Array]) -> Array:
        return self._with_effects(paths[0], self._ahead(len(paths[0])))

    def follow(self, later: Array) -> Array:
        (part,), ahead = self.parts, self._ahead(len(later))
        # A closed period tells nothing of the level.
        rest = np.where(ahead.closed > 0, np.nan, self.estimates.taken_out(later, ahead.effect))
        return self._with_effects(follow_with_gaps(part, rest), ahead)

    @classmethod
    def forecast_distributions(
        cls, fits: Sequence[Self], horizon: int, probabilities: Array
    ) -> list[Distribution]:
        known = distributions_of(
            [fit.parts[0] for fit in fits], [horizon] * len(fits), probabilities
        )
        return [
            fit._widened(each, horizon, probabilities)
            for fit, each in zip(fits, known, strict=True)
        ]

    def evidence(self) -> Evidence:
        own = Evidence(
            tables=(effects_table(self.estimates, self.sample),),
            charts=(parts_chart(self.estimates, self.sample, self.parts[0].sample),),
        )
        return super().evidence() + own

    def _widened(self, known: Distribution, horizon: int, probabilities: Array) -> Distribution:
        """The part's quantiles with the effects put back, and moved apart by the doubts about those."""
        from scipy.special import ndtri

        if not (self.estimates.columns or self.estimates.closures):
            return known
        ahead, rest = self._ahead(horizon), unwrap(forecast_all(self.parts, horizon)[0])
        known = known.around(rest, probabilities)
        unseen = ahead.of_drivers * (
            np.abs(self._with_effects(rest, ahead)) if self.estimates.multiplies else 1
        )
        if known.quantiles is None:
            return Distribution(unseen=unseen)
        put_back, scores = self.estimates.put_back, ndtri(probabilities)[:, None]
        effects = np.array(
            [self._effect_at(probability, ahead) for probability in probabilities.tolist()]
        )
        centres = put_back(rest, effects)
        of_part = put_back(known.quantiles, effects) - centres
        of_effects = put_back(rest, effects + scores * ahead.deviation) - centres
        # Where the forecast is a mean, as for intermittent demand, an upper quantile may lie below
        # it.
        together = np.sign(scores) * np.hypot(of_part, of_effects)
        quantiles = centres + np.where(of_part * scores > 0, together, of_part + of_effects)
        # A period that may be closed has that chance of a zero.
        quantiles = np.where(probabilities[:, None] <= ahead.closed, 0, quantiles)
        quantiles = self._kept_to_sign(quantiles, known.quantiles)
        return known._replace(quantiles=quantiles, logged=False, unseen=unseen)

    def _effect_at(self, probability: float, ahead: _Ahead) -> Array:
        """A yearly peak may fall in either of two weeks. Each quantile has all of it, or none."""
        estimates = self.estimates
        is_date = np.array([column.shape == "date" for column in estimates.columns], dtype=bool)
        comes = np.where(estimates.coefficients > 0, 1 - probability, probability) < ahead.table
        return estimates.effect(np.where(is_date, comes, ahead.table))

    def _with_effects(self, rest: Array, ahead: _Ahead) -> Array:
        return self._kept_to_sign(
            self.estimates.put_back(rest, ahead.effect) * (1 - ahead.closed), rest
        )

    def _kept_to_sign(self, values: Array, rest: Array) -> Array:
        """No effect takes a series that was never negative below zero."""
        return (
            np.where(rest >= 0, np.maximum(values, 0), values)
            if self.sample.stays_positive
            else values
        )

    def _ahead(self, horizon: int) -> _Ahead:
        estimates, length = self.estimates, len(self.sample.y)
        drivers, variance = self._drivers_ahead(horizon)
        periods = Periods(length + horizon, drivers, self.sample.dates)
        table = periods.table(estimates.columns)[length:]
        distances = table - estimates.recent
        deviation = np.sqrt(variance + ((distances @ estimates.covariance) * distances).sum(axis=1))
        closed = estimates.closed(periods)[length:]
        return _Ahead(
            estimates.effect(table), deviation, np.sqrt(variance) * (1 - closed), closed, table
        )

    def _drivers_ahead(self, horizon: int) -> tuple[Array | None, Array]:
        """The drivers up to the horizon, forecast where need be; and the variance that this adds."""
        sample, estimates, variance = self.sample, self.estimates, np.zeros(horizon)
        if sample.drivers is None:
            return None, variance
        drivers = padded(sample.drivers, len(sample.y) + horizon)
        for position, x in enumerate(drivers.T):
            pairs = zip(estimates.columns, estimates.coefficients.tolist(), strict=True)
            own = [(column, size) for column, size in pairs if column.driver == position]
            if own and (steps := int(np.isnan(x).sum())):
                forecasts = self._forecast_driver(position, x[:-steps], steps)
                x[-steps:] = forecasts[0]
                effects = np.sum(
                    [size * column.of_driver(forecasts) for column, size in own], axis=0
                )
                variance[-steps:] += (
                    np.square(effects[1:] - effects[0]).mean(axis=0) / _TAIL_DEVIATIONS**2
                )
        return drivers, variance

    def _forecast_driver(self, position: int, known: Array, steps: int) -> Array:
        """Rows for its forecast, and for the two ends of its 95% interval."""
        history = Sample(known, self.sample.season, other_seasons=self.sample.other_seasons)
        fits = self.forecaster.fit_all([history], Tuning())
        (path,) = forecast_all(fits, steps)
        if isinstance(path, GreyexpError):
            raise GreyexpError(f"'{self.sample.driver_name(position)}' cannot be forecast: ", path)
        ends = (
            distributions_of([unwrap(fits[0])], [steps], _TAILS)[0].around(path, _TAILS).quantiles
        )
        return np.vstack([path, [path, path] if ends is None else ends])
