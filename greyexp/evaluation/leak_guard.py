"""The guard against leaks: what a model may see of a series at a forecast origin."""

from collections.abc import Sequence

import numpy as np

from greyexp.data.series import Series
from greyexp.evaluation.protocols import Split
from greyexp.models.base.sample import Sample
from greyexp.numerics.arrays import Array


def known_values(series: Series, start: int, stop: int, origin: int) -> Array:
    """The values from `start` to `stop` as known when each comes up, the origin being the present.

    An interpolated gap draws on the observation that closes it. Until then, its provisional values
    stand.
    """
    values, provisional = series.values, series.provisional
    if provisional is not None and origin < len(values):
        closed = np.isnan(provisional)
        last_closed = np.flatnonzero(closed[:origin])[-1:].sum()
        values = np.where(closed | (np.arange(len(values)) < last_closed), values, provisional)
    return values[start:stop]


def training_sample(series: Series, split: Split, drivers: Array | None) -> Sample:
    """All that a model gets of a series for one split. Fit it with `fit_around_gaps`."""
    values = known_values(series, split.start, split.origin, split.origin)
    sample = Sample(values, series.season, drivers, split.start, series.other_seasons)
    sample.driver_names = () if drivers is None else series.driver_names
    sample.dates = series.dates and series.dates.later(split.start)
    # Which days are holidays, and which periods are excluded, is known beforehand.
    if series.slots is not None:
        sample.slots = series.slots[split.start :].astype(float)
    if series.excluded is not None:
        sample.excluded = series.excluded[split.start :].astype(float)
    return sample


def leak_warning(series: Series, splits: Sequence[Split]) -> str | None:
    """Says so where the user's own keys let a held-out value reach the training data."""
    if any(split.origin < min(series.rebased_until, len(series.values)) for split in splits):
        return (
            "The base of dataset.rebase is not within the training data, so later values set the unit of the "
            "test's forecasts, and its MAE, MSE and RMSE depend on them. Percentage errors and MASE do not. "
            "Choose an earlier base period to avoid that."
        )
    return None
