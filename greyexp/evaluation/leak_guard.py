"""The guard against leaks: what a model may see of a series at a forecast origin."""

from collections.abc import Sequence

import numpy as np

from greyexp.data.series import Series
from greyexp.evaluation.protocols import Split
from greyexp.models.base.sample import Sample
from greyexp.numerics.arrays import Array


def known_values(series: Series, start: int, stop: int, origin: int) -> Array:
    """The values from `start` to `stop`, without what only later observations can tell.

    An interpolated gap draws on the observation that ends it. If that observation comes at
    `origin` or later, the gap gets its provisional values, which rest on the past alone.
    """
    values, provisional = series.values, series.provisional
    if provisional is None or origin >= len(values):
        return values[start:stop]
    outside_gaps = np.isnan(provisional)
    seen = np.flatnonzero(outside_gaps[:origin])
    last_seen = seen[-1] if len(seen) else 0
    is_settled = outside_gaps | (np.arange(len(values)) < last_seen)
    return np.where(is_settled, values, provisional)[start:stop]


def training_sample(series: Series, split: Split, drivers: Array | None) -> Sample:
    """All that a model gets of a series for one split. Fit it with `fit_around_gaps`."""
    values = known_values(series, split.start, split.origin, origin=split.origin)
    sample = Sample(values, series.season, drivers, split.start, series.other_seasons)
    if drivers is not None:
        sample.driver_names = series.driver_names
    if series.dates is not None:
        sample.dates = series.dates.later(split.start)
    # Which days are holidays, and which periods are excluded, is known beforehand.
    if series.slots is not None:
        sample.slots = series.slots[split.start :].astype(float)
    if series.excluded is not None:
        sample.excluded = series.excluded[split.start :].astype(float)
    return sample


def leak_warning(series: Series, splits: Sequence[Split]) -> str | None:
    """Says so where the user's own keys let a held-out value reach the training data."""
    end_of_base = min(series.rebased_until, len(series.values))
    if all(split.origin >= end_of_base for split in splits):
        return None
    return (
        "The base of dataset.rebase is not within the training data, so later values set the unit "
        "of the test's forecasts, and its MAE, MSE and RMSE depend on them. Percentage errors and "
        "MASE do not. Choose an earlier base period to avoid that."
    )
