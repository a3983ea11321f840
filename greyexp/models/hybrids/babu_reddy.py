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
from greyexp.models.hybrids.residual import Hybrid, on_residuals, padded, parts_chart
from greyexp.models.neural.ann import lagged
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each
from greyexp.optimizers.space import Range, whole_numbers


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
    >>> fit = BabuReddy(linear=Drift(), nonlinear=ANN(lags=2, hidden=2, networks=2), window=3).fit(y)
    >>> fit.params["window"], fit.forecast(2).shape
    (3, (2,))
    """

    window: Annotated[int | Range, Between(2, 1000)] = Range(2, 12, 1)

    def least_length(self, season: int) -> int:
        return whole_numbers(self.window, 2, 2)[0] - 1 + self._least_filtered(season)

    def warmup(self, season: int) -> int:
        return (
            whole_numbers(self.window, 2, 2)[0]
            - 1
            + max(model.warmup(season) for model in self.stages)
        )

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        windows = [self._window(sample) for sample in samples]
        tails = [sample.window(window - 1) for sample, window in zip(samples, windows, strict=True)]
        means = [
            tail.with_values(_mean(s.y, w))
            for s, w, tail in zip(samples, windows, tails, strict=True)
        ]
        rests = [
            Sample(t.y - m.y, t.season, None, t.offset) for t, m in zip(tails, means, strict=True)
        ]

        def joined(sample: Sample, window: int, smooth: Fit, rough: Fit) -> Fit:
            fields = self.fields_from(smooth, rough, window=window)
            fields.update(
                sample=sample,
                selected_model=dataclasses.replace(fields["selected_model"] or self, window=window),
            )
            return FilteredFit(fitted=padded(smooth.fitted + rough.fitted, len(sample.y)), **fields)

        stages = (
            self.linear.fit_all(means, tuning),
            self.nonlinear.fit_all(rests, on_residuals(tuning)),
        )
        return each(joined, samples, windows, *stages)

    def _least_filtered(self, season: int) -> int:
        return max(model.least_length(season) for model in self.stages)

    def _window(self, sample: Sample) -> int:
        def distance(window: int) -> float:
            centred = _mean(sample.y, window)
            centred = centred - centred.mean()
            return float(
                np.nan_to_num(abs(np.mean(centred**4) / np.mean(centred**2) ** 2 - 3), nan=np.inf)
            )

        most = min(len(sample.y) // 4, len(sample.y) + 1 - self._least_filtered(sample.season))
        return min(whole_numbers(self.window, 2, most), key=distance)


def _mean(y: Array, window: int) -> Array:
    return lagged(y, window).mean(axis=1)


@dataclass(frozen=True, kw_only=True, eq=False)
class FilteredFit(CompositeFit, stored="filtered"):
    def assemble(self, paths: Sequence[Array]) -> Array:
        return paths[0] + paths[1]

    def follow(self, later: Array) -> Array:
        means = _mean(self.sample.extended(later).y, self.params["window"])[-len(later) :]
        return self.parts[0].follow(means) + self.parts[1].follow(later - means)

    def evidence(self) -> Evidence:
        y, (smooth, rough) = self.sample.y, self.parts
        chart = parts_chart(
            y,
            self.fitted,
            padded(smooth.fitted, len(y)),
            rough.fitted,
            "What the second stage adds",
        )
        return regraded(super().evidence(), y, self.fitted) + chart
