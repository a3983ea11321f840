"""Classical seasonal indices, trend lines and autocorrelations. Time runs along the first axis."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from greyexp.notes import Note
from greyexp.numerics.arrays import Array, along_first_axis


def seasonal_indices(
    y: Array, season: int, multiplicative: bool, average: Callable[..., Array] = np.mean
) -> Array:
    """The indices of a classical decomposition, starting with that of the first point.

    The trend is a centred moving average, and `average` pools what it leaves at each phase.
    Additive indices sum to zero, and multiplicative ones average one.
    """
    trend = sliding_window_view(y, season, axis=0).mean(axis=-1)
    if season % 2 == 0:
        trend = (trend[1:] + trend[:-1]) / 2
    first = season // 2  # the first point that has a trend
    middle = y[first : first + len(trend)]
    detrended = middle / trend if multiplicative else middle - trend
    by_phase = [detrended[(phase - first) % season :: season] for phase in range(season)]
    indices = np.array([average(values, axis=0) for values in by_phase])
    return indices / indices.mean(axis=0) if multiplicative else indices - indices.mean(axis=0)


def cycle(indices: Array, start: int, count: int) -> Array:
    """The seasonal indices of `count` points from position `start` on.

    >>> cycle(np.array([1.0, 2.0, 3.0]), start=2, count=4)
    array([3., 1., 2., 3.])
    """
    return indices[np.arange(start, start + count) % len(indices)]


def trend_line(y: Array) -> tuple[Array, Array]:
    """The least-squares intercept and slope, with the first point at t = 1."""
    time = along_first_axis(np.arange(1.0, len(y) + 1), y.ndim)
    centred = time - time.mean()
    slope = (centred * y).sum(axis=0) / np.square(centred).sum()
    return y.mean(axis=0) - slope * time.mean(), slope


def centred_time(length: int) -> Array:
    """Times with a mean of zero, on which a series' slope is `time @ y / (time @ time)`."""
    return np.arange(length, dtype=np.float64) - (length - 1) / 2


def autocorrelations(y: Array, lags: int) -> Array:
    """The autocorrelations at the lags 1 to `lags`. Those of a constant are zero."""
    centred = y - y.mean()
    products = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)])
    return products / (centred @ centred or 1.0)


def noise_band(length: int) -> float:
    """The size that 95% of white noise's autocorrelations stay under."""
    return 1.96 / length**0.5


def short_season_note(length: int, season: int) -> Note:
    """The note for a season that is left out because the series has fewer than two cycles."""
    text = (
        f"The season of {season} was dropped: it needs {2 * season} points, and there are {length}."
    )
    return Note(text, kind="season_too_long")
