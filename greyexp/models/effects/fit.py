"""Another model's fit to a series without its effects, with those put back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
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
from greyexp.models.effects.estimates import Adjustment, Estimates
from greyexp.models.effects.evidence import Z_95, effects_table, parts_chart, sizes_of
from greyexp.numerics.arrays import Array, padded
from greyexp.numerics.batching import each, in_groups, unwrap

_ENDS_OF_95 = np.array([0.025, 0.975])


class _FutureEffects(NamedTuple):
    """The effects in each of the periods to forecast."""

    effect: Array  # their sum
    deviation: Array  # the standard deviation of that sum, from its estimates and forecast drivers
    driver_deviation: Array  # the same, from forecast drivers alone
    closed: Array  # the chance that the period is closed
    table: Array  # the columns' values


def fit_with_effects(
    samples: Sequence[Sample],
    find: Callable[[Sample], Adjustment | None],
    fit_adjusted: Callable[[Sequence[Sample]], Sequence[Outcome]],
    fit_others: Callable[[Sequence[Sample]], Sequence[Outcome]],
    forecaster: Model,
) -> list[Outcome]:
    """Take the effects out of each sample, fit what is left, and put them back.

    Parameters
    ----------
    samples : sequence of Sample
    find : callable
        Estimates one sample's effects, as `estimate` does.
    fit_adjusted : callable
        Fits the samples from which effects were taken out.
    fit_others : callable
        Fits the samples that have none.
    forecaster : Model
        Forecasts the drivers whose future is unknown.
    """

    def wrapped(sample: Sample, adjustment: Adjustment, part: Fit) -> Fit:
        estimates = adjustment.estimates
        periods = Periods(len(sample.y), sample.drivers, sample.dates)
        effect = estimates.effect(periods.table(estimates.columns))
        sizes = {
            f"effect.{row.name}": row.size
            for row in sizes_of(estimates, sample)
            if row.size is not None
        }
        return EffectsFit(
            sample=sample,
            fitted=estimates.put_back(part.fitted, effect) * (1 - estimates.closed(periods)),
            params={**part.params, **sizes},
            warnings=(*adjustment.notes, *part.warnings),
            convergence=part.convergence,
            parts=(part,),
            estimates=estimates,
            forecaster=forecaster,
        )

    def fit_group(group: Sequence[Sample], adjustments: Sequence[Adjustment]) -> Sequence[Outcome]:
        if adjustments[0] is None:
            return fit_others(group)
        parts = fit_adjusted([adjustment.adjusted for adjustment in adjustments])
        return each(wrapped, group, adjustments, parts)

    def has_effects(sample: Sample, adjustment: Adjustment | None) -> bool:
        return adjustment is not None

    return in_groups(fit_group, samples, each(find, samples), key=has_effects)


@dataclass(frozen=True, kw_only=True, eq=False)
class EffectsFit(CompositeFit, stored="effects"):
    """The estimated effects, around one part: the fit to the adjusted series."""

    estimates: Estimates = field(repr=False)
    forecaster: Model = field(repr=False)  # for drivers whose future is unknown

    def assemble(self, paths: Sequence[Array]) -> Array:
        (adjusted,) = paths
        return self._with_effects(adjusted, self._future_effects(len(adjusted)))

    def follow(self, later: Array) -> Array:
        future = self._future_effects(len(later))
        adjusted = self.estimates.taken_out(later, future.effect)
        # A closed period tells nothing of the level.
        adjusted = np.where(future.closed > 0, np.nan, adjusted)
        return self._with_effects(follow_with_gaps(self.parts[0], adjusted), future)

    @classmethod
    def forecast_distributions(
        cls, fits: Sequence[Self], horizon: int, probabilities: Array
    ) -> list[Distribution]:
        parts = [fit.parts[0] for fit in fits]
        of_parts = distributions_of(parts, [horizon] * len(fits), probabilities)
        return [
            fit._distribution_with_effects(of_part, horizon, probabilities)
            for fit, of_part in zip(fits, of_parts, strict=True)
        ]

    def evidence(self) -> Evidence:
        own = Evidence(
            tables=(effects_table(self.estimates, self.sample),),
            charts=(parts_chart(self.estimates, self.sample, self.parts[0].sample),),
        )
        return super().evidence() + own

    def _distribution_with_effects(
        self, of_part: Distribution, horizon: int, probabilities: Array
    ) -> Distribution:
        if not (self.estimates.columns or self.estimates.closures):
            return of_part
        future = self._future_effects(horizon)
        adjusted = unwrap(forecast_all(self.parts, horizon)[0])
        of_part = of_part.around(adjusted, probabilities)

        driver_error = future.driver_deviation
        if self.estimates.multiplies:
            driver_error = driver_error * np.abs(self._with_effects(adjusted, future))
        if of_part.quantiles is None:
            return Distribution(unseen=driver_error)
        quantiles = self._quantiles_with_effects(adjusted, of_part.quantiles, probabilities, future)
        return of_part._replace(quantiles=quantiles, logged=False, unseen=driver_error)

    def _quantiles_with_effects(
        self, adjusted: Array, part_quantiles: Array, probabilities: Array, future: _FutureEffects
    ) -> Array:
        """The part's quantiles with the effects put back, and widened by their uncertainty."""
        from scipy.special import ndtri

        put_back = self.estimates.put_back
        scores = ndtri(probabilities)[:, None]
        effects = np.array([self._effect_at(p, future) for p in probabilities.tolist()])
        centres = put_back(adjusted, effects)
        from_part = put_back(part_quantiles, effects) - centres
        from_effects = put_back(adjusted, effects + scores * future.deviation) - centres

        # The two errors are independent, so their distances add in quadrature. But where the
        # forecast is a mean, as for intermittent demand, an upper quantile may lie below it.
        in_quadrature = np.sign(scores) * np.hypot(from_part, from_effects)
        is_on_usual_side = from_part * scores > 0
        quantiles = centres + np.where(is_on_usual_side, in_quadrature, from_part + from_effects)
        # A period that may be closed has that chance of a zero.
        quantiles = np.where(probabilities[:, None] <= future.closed, 0, quantiles)
        return self._floored_at_zero(quantiles, part_quantiles)

    def _effect_at(self, probability: float, future: _FutureEffects) -> Array:
        """The sum of the effects in one quantile."""
        # A yearly peak may fall in either of two weeks, and its column holds each week's chance. A
        # quantile has all of the peak, or none.
        estimates = self.estimates
        is_date = np.array([column.shape == "date" for column in estimates.columns], dtype=bool)
        chance_needed = np.where(estimates.coefficients > 0, 1 - probability, probability)
        happens = chance_needed < future.table
        return estimates.effect(np.where(is_date, happens, future.table))

    def _with_effects(self, adjusted: Array, future: _FutureEffects) -> Array:
        values = self.estimates.put_back(adjusted, future.effect) * (1 - future.closed)
        return self._floored_at_zero(values, adjusted)

    def _floored_at_zero(self, values: Array, adjusted: Array) -> Array:
        """No effect takes a series that was never negative below zero."""
        if not self.sample.stays_positive:
            return values
        return np.where(adjusted >= 0, np.maximum(values, 0), values)

    def _future_effects(self, horizon: int) -> _FutureEffects:
        estimates, length = self.estimates, len(self.sample.y)
        drivers, driver_variance = self._drivers_ahead(horizon)
        periods = Periods(length + horizon, drivers, self.sample.dates)
        table = periods.table(estimates.columns)[length:]
        closed = estimates.closed(periods)[length:]
        # An error in a coefficient matters as far as its column moves from its recent values.
        changes = table - estimates.recent
        coefficient_variance = ((changes @ estimates.covariance) * changes).sum(axis=1)
        return _FutureEffects(
            effect=estimates.effect(table),
            deviation=np.sqrt(driver_variance + coefficient_variance),
            driver_deviation=np.sqrt(driver_variance) * (1 - closed),
            closed=closed,
            table=table,
        )

    def _drivers_ahead(self, horizon: int) -> tuple[Array | None, Array]:
        """The drivers up to the horizon, forecast where need be; and the variance this adds."""
        variance = np.zeros(horizon)
        if self.sample.drivers is None:
            return None, variance
        drivers = padded(self.sample.drivers, len(self.sample.y) + horizon)
        used = {column.driver for column in self.estimates.columns}
        for position in range(drivers.shape[1]):
            steps = int(np.isnan(drivers[:, position]).sum())
            if not steps or position not in used:
                continue
            forecasts = self._driver_forecasts(position, drivers[:-steps, position], steps)
            drivers[-steps:, position] = forecasts[0]
            effects = self._effect_of_driver(position, forecasts)
            at_forecast, at_ends = effects[0], effects[1:]
            variance[-steps:] += np.square(at_ends - at_forecast).mean(axis=0) / Z_95**2
        return drivers, variance

    def _effect_of_driver(self, position: int, values: Array) -> Array:
        terms = zip(self.estimates.columns, self.estimates.coefficients.tolist(), strict=True)
        effects = [
            coefficient * column.of_driver(values)
            for column, coefficient in terms
            if column.driver == position
        ]
        return np.sum(effects, axis=0)

    def _driver_forecasts(self, position: int, known: Array, steps: int) -> Array:
        """`_forecast_driver`, done once: the forecasts and their intervals both need it."""
        key = known.tobytes(), steps
        if key not in self._driver_cache:
            self._driver_cache[key] = self._forecast_driver(position, known, steps)
        return self._driver_cache[key]

    @cached_property
    def _driver_cache(self) -> dict[tuple[bytes, int], Array]:
        return {}

    def _forecast_driver(self, position: int, known: Array, steps: int) -> Array:
        """Three rows: the driver's forecast, and the two ends of its 95% interval."""
        history = Sample(known, self.sample.season, other_seasons=self.sample.other_seasons)
        (fit,) = self.forecaster.fit_all([history], Tuning())
        (path,) = forecast_all([fit], steps)
        if isinstance(path, GreyexpError):
            raise GreyexpError(f"'{self.sample.driver_name(position)}' cannot be forecast: ", path)
        (distribution,) = distributions_of([unwrap(fit)], [steps], _ENDS_OF_95)
        ends = distribution.around(path, _ENDS_OF_95).quantiles
        return np.vstack([path, [path, path] if ends is None else ends])
