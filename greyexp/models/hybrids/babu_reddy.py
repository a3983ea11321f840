"""Babu and Reddy's hybrid: a moving average splits the series."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from greyexp.config.settings import Between
from greyexp.models.base.composite import CompositeFit
from greyexp.models.base.evidence import Evidence
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Outcome
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.grey.diagnostics import regraded
from greyexp.models.hybrids.residual import Hybrid, left_padded, parts_chart, tuning_for_residuals
from greyexp.models.neural.ann import lagged
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each
from greyexp.optimizers.space import Range, whole_numbers

_NORMAL_KURTOSIS = 3
_LEAST_WINDOW = 2


@dataclass(frozen=True, kw_only=True)
class BabuReddy(Hybrid, kind="babu_reddy"):
    """A hybrid that splits the series by a moving average, and gives each part its own model.

    The forecast is the sum of the two parts' forecasts.

    Parameters
    ----------
    linear : Model, default ARIMA()
        Models the smooth part, which is the mean of the last `window` values.
    nonlinear : Model, default ANN()
        Models what the smooth part leaves.
    window : int or Range, default Range(2, 12, 1)
        The length of the mean. From a range, the one is taken whose mean has the kurtosis nearest
        to 3, which is that of a normal variable.

    References
    ----------
    Babu and Reddy (2014), as Erturan and Merdivenci (2022) describe it.

    Examples
    --------
    >>> import numpy as np
    >>> from greyexp import ANN, BabuReddy, Drift
    >>> y = 50 + np.arange(60) + 10 * np.sin(np.arange(60))
    >>> networks = ANN(lags=2, hidden=2, networks=2)
    >>> fit = BabuReddy(linear=Drift(), nonlinear=networks, window=3).fit(y)
    >>> fit.params["window"], fit.forecast(2).shape
    (3, (2,))
    """

    window: Annotated[int | Range, Between(2, 1000)] = Range(2, 12, 1)

    def least_length(self, season: int) -> int:
        return self._points_lost + self._least_part_length(season)

    def warmup(self, season: int) -> int:
        return self._points_lost + max(model.warmup(season) for model in self.stages)

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        windows = [self._best_window(sample) for sample in samples]
        smooth_parts, rough_parts = [], []
        for sample, window in zip(samples, windows, strict=True):
            tail = sample.window(window - 1)
            smooth = tail.with_values(_moving_average(sample.y, window))
            smooth_parts.append(smooth)
            rough_parts.append(Sample(tail.y - smooth.y, tail.season, None, tail.offset))
        smooth_fits = self.linear.fit_all(smooth_parts, tuning)
        rough_fits = self.nonlinear.fit_all(rough_parts, tuning_for_residuals(tuning))
        return each(self._filtered_fit, samples, windows, smooth_fits, rough_fits)

    def _filtered_fit(self, sample: Sample, window: int, smooth: Fit, rough: Fit) -> Fit:
        fields = self.fields_from(smooth, rough, window=window)
        selected = fields["selected_model"] or self
        fields["selected_model"] = dataclasses.replace(selected, window=window)
        fields["sample"] = sample
        fitted = left_padded(smooth.fitted + rough.fitted, len(sample.y))
        return FilteredFit(fitted=fitted, **fields)

    @property
    def _points_lost(self) -> int:
        """The leading points that have no moving average, even with the shortest window."""
        shortest = whole_numbers(self.window, _LEAST_WINDOW, _LEAST_WINDOW)[0]
        return shortest - 1

    def _least_part_length(self, season: int) -> int:
        return max(model.least_length(season) for model in self.stages)

    def _best_window(self, sample: Sample) -> int:
        """At most a quarter of the series, and short enough to leave both stages their points."""
        length = len(sample.y)
        longest = min(length // 4, length + 1 - self._least_part_length(sample.season))
        windows = whole_numbers(self.window, _LEAST_WINDOW, longest)
        return min(windows, key=lambda window: _kurtosis_gap(_moving_average(sample.y, window)))


def _moving_average(y: Array, window: int) -> Array:
    return lagged(y, window).mean(axis=1)


def _kurtosis_gap(values: Array) -> float:
    """How far the kurtosis is from a normal variable's. Infinite for constant values."""
    centred = values - values.mean()
    kurtosis = np.mean(centred**4) / np.mean(centred**2) ** 2
    return float(np.nan_to_num(abs(kurtosis - _NORMAL_KURTOSIS), nan=np.inf))


@dataclass(frozen=True, kw_only=True, eq=False)
class FilteredFit(CompositeFit, stored="filtered"):
    """The fits of the moving average and of what it leaves. Their predictions are added."""

    def assemble(self, paths: Sequence[Array]) -> Array:
        return paths[0] + paths[1]

    def follow(self, later: Array) -> Array:
        smooth, rough = self.parts
        y = self.sample.extended(later).y
        averages = _moving_average(y, self.params["window"])[-len(later) :]
        return smooth.follow(averages) + rough.follow(later - averages)

    def evidence(self) -> Evidence:
        y = self.sample.y
        smooth, rough = self.parts
        first = left_padded(smooth.fitted, len(y))
        chart = parts_chart(y, self.fitted, first, rough.fitted, "What the second stage adds")
        return regraded(super().evidence(), y, self.fitted) + chart
