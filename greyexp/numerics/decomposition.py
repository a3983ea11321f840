"""Classical seasonal indices, trend lines and autocorrelations. Time runs along the first axis."""

from collections.abc import Callable

import numpy as np

from greyexp.notes import Note
from greyexp.numerics.arrays import Array


def seasonal_indices(
    y: Array, season: int, multiplicative: bool, average: Callable[..., Array] = np.mean
) -> Array:
    """From a centred moving average, starting with the first point's. They sum to zero or average one."""
    level = np.lib.stride_tricks.sliding_window_view(y, season, axis=0).mean(axis=-1)
    if season % 2 == 0:
        level = (level[1:] + level[:-1]) / 2
    first = season // 2
    middle = y[first : first + len(level)]
    rest = middle / level if multiplicative else middle - level
    indices = np.array(
        [average(rest[(phase - first) % season :: season], axis=0) for phase in range(season)]
    )
    return indices / indices.mean(axis=0) if multiplicative else indices - indices.mean(axis=0)


def cycle(indices: Array, start: int, count: int) -> Array:
    return indices[np.arange(start, start + count) % len(indices)]


def trend_line(y: Array) -> tuple[Array, Array]:
    """The least-squares intercept and slope, with the first point at t = 1."""
    t = np.arange(1.0, len(y) + 1).reshape(-1, *[1] * (y.ndim - 1))
    centred = t - t.mean()
    slope = (centred * y).sum(axis=0) / np.square(centred).sum()
    return y.mean(axis=0) - slope * t.mean(), slope


def autocorrelations(y: Array, lags: int) -> Array:
    """At lags 1 to `lags`."""
    centred = y - y.mean()
    return np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)]) / (
        centred @ centred or 1.0
    )


def noise_band(length: int) -> float:
    """The size that 95% of white noise's autocorrelations stay under."""
    return 1.96 / length**0.5


def repeats_by_season(y: Array, season: int) -> bool:
    """The Theta method's test: the autocorrelation one season apart is significant at 90%."""
    r = autocorrelations(y, season)
    return bool(abs(r[-1]) > 1.645 * np.sqrt((1 + 2 * np.square(r[:-1]).sum()) / len(y)))


def looks_seasonal(y: Array, season: int) -> bool:
    """A trend hides a season from the autocorrelations of a short series, so its changes are tested too:
    by a one-way ANOVA over the phases, at 0.1%.
    """
    from scipy.special import fdtrc

    changes = np.diff(y) / np.abs(y).max()
    means = np.array([changes[phase::season].mean() for phase in range(season)])
    expected, degrees = cycle(means, 0, len(changes)), len(changes) - season
    between, within = (
        np.square(expected - changes.mean()).sum(),
        np.square(changes - expected).sum(),
    )
    # The changes of an exact line differ by rounding noise alone.
    differ = (
        between > 1e-20
        and fdtrc(season - 1, degrees, between / (season - 1) / (within / degrees)) < 0.001
    )
    return bool(differ) or repeats_by_season(y, season)


def short_season_note(length: int, season: int) -> Note:
    text = (
        f"The season of {season} was dropped: it needs {2 * season} points, and there are {length}."
    )
    return Note(text, kind="season_too_long")
