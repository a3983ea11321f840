"""Forecasts from earlier origins inside the training data, for weights and intervals."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from greyexp.errors import GreyexpError
from greyexp.models.base.fit import Fit, forecast_all
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.numerics.arrays import Array


class _Refit(NamedTuple):
    series: int  # the position of its sample
    row: int  # the position of its origin among that sample's
    origin: int  # how many points it is fitted to


def past_forecasts(
    model: Model,
    samples: Sequence[Sample],
    origins: Sequence[Sequence[int]],
    steps: Sequence[int],
    tuning: Tuning,
    counts: Callable[[int, Fit], bool] | None = None,
) -> list[Array]:
    """For each sample, forecasts shaped (origins, steps), refitted and retuned at each origin.

    `origins` and `steps` have an entry for each sample. NaN marks steps past the end of the data,
    and origins where the model failed. If `counts` is given, it is called with the position of the
    sample and each new fit, and those for which it is false are left as NaN too.
    """
    refits = [
        _Refit(series, row, origin)
        for series, sample_origins in enumerate(origins)
        for row, origin in enumerate(sample_origins)
    ]
    windows, horizons = [], []
    for series, _, origin in refits:
        windows.append(samples[series].window(0, origin))
        horizons.append(min(steps[series], len(samples[series].y) - origin))
    fits = model.fit_distinct(windows, tuning)
    paths = forecast_all(fits, horizons)

    tables = [
        np.full((len(sample_origins), columns), np.nan)
        for sample_origins, columns in zip(origins, steps, strict=True)
    ]
    for refit, fit, path in zip(refits, fits, paths, strict=True):
        if isinstance(fit, GreyexpError) or isinstance(path, GreyexpError):
            continue
        if counts is None or counts(refit.series, fit):
            tables[refit.series][refit.row, : len(path)] = path
    return tables


def past_errors(
    model: Model,
    samples: Sequence[Sample],
    origins: Sequence[Sequence[int]],
    steps: int,
    tuning: Tuning,
) -> list[Array]:
    """For each sample, the actual values minus its `past_forecasts`, shaped (origins, steps)."""
    tables = past_forecasts(model, samples, origins, [steps] * len(samples), tuning)
    errors = []
    for sample, sample_origins, forecasts in zip(samples, origins, tables, strict=True):
        targets = np.array(sample_origins, dtype=int)[:, None] + np.arange(steps)
        # Past the end any value will do, since the forecasts are NaN there.
        actual = sample.y[np.minimum(targets, len(sample.y) - 1)]
        errors.append(actual - forecasts)
    return errors
