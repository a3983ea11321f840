"""Forecasts from earlier origins inside the training data, for weights and intervals."""

from collections.abc import Callable, Sequence

import numpy as np

from greyexp.errors import GreyexpError
from greyexp.models.base.fit import Fit, forecast_all
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.numerics.arrays import Array


def past_forecasts(
    model: Model,
    samples: Sequence[Sample],
    origins: Sequence[Sequence[int]],
    steps: Sequence[int],
    tuning: Tuning,
    counts: Callable[[int, Fit], bool] | None = None,
) -> list[Array]:
    """For each sample, forecasts shaped (origins, steps), refitted and retuned at each origin.

    NaN marks steps past the end of the data, origins where the model failed, and refits for which
    `counts(the sample's number, the refit)` is false.
    """
    cases = [
        (number, row, origin)
        for number, sample_origins in enumerate(origins)
        for row, origin in enumerate(sample_origins)
    ]
    refits = model.fit_distinct(
        [samples[number].window(0, origin) for number, _, origin in cases], tuning
    )
    horizons = [min(steps[number], len(samples[number].y) - origin) for number, _, origin in cases]
    tables = [
        np.full((len(rows), columns), np.nan) for rows, columns in zip(origins, steps, strict=True)
    ]
    for (number, row, _), refit, path in zip(
        cases, refits, forecast_all(refits, horizons), strict=True
    ):
        if isinstance(refit, GreyexpError) or isinstance(path, GreyexpError):
            continue
        if counts is None or counts(number, refit):
            tables[number][row, : len(path)] = path
    return tables


def past_errors(
    model: Model,
    samples: Sequence[Sample],
    origins: Sequence[Sequence[int]],
    steps: int,
    tuning: Tuning,
) -> list[Array]:
    """For each sample, actual minus forecast as (origins, steps), with NaN as in `past_forecasts`."""
    tables = past_forecasts(model, samples, origins, [steps] * len(samples), tuning)
    errors = []
    for sample, sample_origins, forecasts in zip(samples, origins, tables, strict=True):
        targets = np.array(sample_origins, dtype=int)[:, None] + np.arange(steps)
        errors.append(sample.y[np.minimum(targets, len(sample.y) - 1)] - forecasts)
    return errors
