"""What is known about a fit's errors, as plain data that gives intervals for any horizon."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from greyexp.errors import GreyexpError
from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.intervals.bands import Method, bands
from greyexp.evaluation.intervals.paths import LEVELS, check_draws, draw_paths
from greyexp.evaluation.intervals.refits import NO_REFITS, Refits
from greyexp.models.base.fit import Fit, checked_horizon, forecast_all
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import unwrap


class IntervalForecast(NamedTuple):
    """Forecasts with their intervals."""

    values: Array
    bounds: Array | None  # (levels, lower and upper, steps)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Uncertainty:
    """All that a fit needs to give bounded forecasts and intervals, without being refitted.

    Saved models hold one, so its fields are a file format.

    Parameters
    ----------
    levels : tuple of float, default (80, 95)
        The intervals' levels in percent.
    method : {"auto", "model", "errors"}, default "auto"
        As in `Intervals`.
    lower, upper : float or None, default None
        The range that forecasts and intervals stay within.
    origins : tuple of int, default ()
        How many points each refit at a past origin saw.
    past_forecasts : ndarray of shape (origins, steps), optional
        What those refits forecast. Without them, a model that has no intervals of its own gets
        those of the pretrained prior.

    Examples
    --------
    >>> from greyexp import Drift
    >>> fit = Drift().fit([62, 70, 77, 83, 88, 92])
    >>> forecast = Uncertainty(upper=100).predict(fit, 2)
    >>> forecast.values.tolist(), float(forecast.bounds.max())
    ([98.0, 100.0], 100.0)
    """

    levels: tuple[float, ...] = (80.0, 95.0)
    method: Method = "auto"
    lower: float | None = None
    upper: float | None = None
    origins: tuple[int, ...] = ()
    past_forecasts: Array | None = None

    def predict(self, fit: Fit, horizon: int) -> IntervalForecast:
        """The fit's next `horizon` values, their intervals, and any note on those."""
        bounds = Bounds(lower=self.lower, upper=self.upper)
        path = unwrap(forecast_all([fit], checked_horizon(horizon))[0])
        if not self.levels or not horizon:
            return IntervalForecast(bounds.clip(path), None)
        (band,) = bands([fit], [path], self.levels, self.method, bounds, self._stored_refits)
        notes = (band.note,) if band.note else ()
        return IntervalForecast(bounds.clip(path), band.bounds, notes)

    def paths(self, fit: Fit, horizon: int, count: int = 1000, seed: int = 0) -> Array:
        """Sample paths shaped (count, horizon), which agree with the intervals at every step."""
        check_draws(checked_horizon(horizon), count, seed)
        if not horizon:
            return np.empty((count, 0))
        bounds = Bounds(lower=self.lower, upper=self.upper)
        path = unwrap(forecast_all([fit], horizon)[0])
        (band,) = bands(
            [fit], [path], LEVELS, self.method, bounds, self._stored_refits, hold_forecast=False
        )
        if band.bounds is None:
            raise GreyexpError("paths are drawn from the intervals. ", band.note or "")
        return draw_paths(fit, bounds.clip(path), band, count, seed)

    def _stored_refits(self, fits: Sequence[Fit]) -> list[Refits]:
        if self.past_forecasts is None:
            return [NO_REFITS] * len(fits)
        return [Refits(self.origins, self.past_forecasts)] * len(fits)
