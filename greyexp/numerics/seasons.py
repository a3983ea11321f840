"""Which seasons a series has, the pattern of each, and any cycle that is left without them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greyexp.numerics.arrays import Array

# The levels of the two tests.
_PHASES_LEVEL = 0.04
_WAVE_LEVEL = 0.005
_MOST_LAGS = 6
# How much a cycle counts beside the next nearer one, so that a pattern can change slowly.
_DISCOUNT = 0.8
_ADDITIVE_MARGIN = 0.1
_LONGEST_CYCLE, _CYCLE_POINTS = 48, 1000
_ROUNDING_NOISE = 1e-18


class Pattern(NamedTuple):
    """One season's part of a series."""

    past: Array  # at every point
    ahead: Array  # over the next cycle


def find_seasons(x: Array, candidates: Sequence[int]) -> tuple[int, ...]:
    """The candidates that are significant. Each is tested with the shorter ones that were found taken out."""
    found: list[int] = []
    for season in candidates:
        # A pattern that changes much can fail the tests, and still show as a cycle of just that
        # length.
        if len(x) >= 2 * season and (is_seasonal(x, season, found) or find_cycle(x) == season):
            found.append(season)
            if season != candidates[-1]:
                x = x - _pattern(x - _trend(x, season), season, evolving=False, shrunk=False).past
    return tuple(found)


def is_seasonal(x: Array, season: int, removed: Sequence[int] = ()) -> bool:
    """Whether a season explains more than a trend and the last few values do, by two F-tests.

    The first gives every phase its own mean, and sees sharp patterns. The second adds one or three
    harmonics only, and sees a smooth wave over a long season.
    """
    x = (x - x.mean()) / (x.std() or 1.0)
    lags = max(1, min(season // 4, len(x) // 16, _MOST_LAGS))
    time = np.arange(lags, len(x))
    earlier = [x[lags - lag : -lag] for lag in range(1, lags + 1)]
    table = np.column_stack([x[lags:], time / len(x), *earlier])
    centred = table - table.mean(axis=0)
    without_season, spare = _unexplained(centred), len(time) - table.shape[1]
    if without_season < _ROUNDING_NOISE * len(x):
        # An exact line has no season, but an exact wave is predicted exactly too.
        changes = np.diff(x)
        return bool(changes.std() > 1e-6 and np.ptp(x[season:] - x[:-season]) < 1e-6)

    phases = time % season
    phase_means = np.column_stack([np.bincount(phases, column) for column in table.T])
    within_phases = table - (phase_means / np.bincount(phases)[:, None])[phases]
    added = season - max([math.gcd(season, shorter) for shorter in removed], default=1)
    if (
        _p_value(without_season, _unexplained(within_phases), added, spare - season + 1)
        < _PHASES_LEVEL
    ):
        return True
    # Over few cycles a random walk often looks like a wave, so the test is stricter there.
    wave_level = _WAVE_LEVEL / 25 if len(x) < 4 * season else _WAVE_LEVEL
    for harmonics in (count for count in (1, 3) if 4 * count < season):
        angles = np.outer(time, np.arange(1, harmonics + 1)) * (2 * np.pi / season)
        waves = np.column_stack([np.sin(angles), np.cos(angles)])
        with_waves = _unexplained(np.column_stack([centred, waves - waves.mean(axis=0)]))
        if _p_value(without_season, with_waves, 2 * harmonics, spare - 2 * harmonics) < wave_level:
            return True
    return False


def _unexplained(table: Array) -> float:
    """The residual sum of squares of the first column, regressed on the others."""
    target, regressors = table[:, 0], table[:, 1:]
    residuals = target - regressors @ np.linalg.lstsq(regressors, target, rcond=1e-10)[0]
    return float(residuals @ residuals)


def _p_value(before: float, after: float, added: int, spare: int) -> float:
    from scipy.special import fdtrc

    if spare < 1 or after >= before:
        return 1.0
    return float(fdtrc(added, spare, (before - after) / added / (max(after, 1e-300) / spare)))


def seasonal_patterns(x: Array, seasons: Sequence[int], evolving: bool = True) -> list[Pattern]:
    """The additive pattern of each season, in two rounds: the second sees the series without the others."""
    patterns = [Pattern(np.zeros(len(x)), np.zeros(season)) for season in seasons]
    adjusted = x
    for final in (False, True):
        for position, season in enumerate(seasons):
            with_season = adjusted + patterns[position].past
            detrended = with_season - _trend(adjusted, season, is_adjusted=final)
            patterns[position] = _pattern(detrended, season, evolving and final, shrunk=final)
            adjusted = with_season - patterns[position].past
    return patterns


def is_multiplicative(y: Array, seasons: Sequence[int]) -> bool:
    """Whether the seasons scale with the level. Positive data do, unless adding fits clearly better."""

    def log_variance(x: Array) -> float:
        # A short season that may evolve would follow the long one, and so hide the wrong form.
        patterns = seasonal_patterns(x, seasons, evolving=len(seasons) == 1)
        adjusted = x - sum(pattern.past for pattern in patterns)
        rest = adjusted - _trend(adjusted, seasons[0], is_adjusted=True)
        return math.log(rest @ rest + _ROUNDING_NOISE)

    if y.min() <= 0:
        return False
    # In units of the geometric mean, errors in the values and in their logarithms compare.
    logs = np.log(y) - np.log(y).mean()
    return log_variance(logs) < log_variance(np.exp(logs)) + _ADDITIVE_MARGIN


def _trend(x: Array, season: int, is_adjusted: bool = False) -> Array:
    """A centred moving average over one cycle, carried to both ends."""
    half = season // 2
    before, after = _continued(x[::-1], season, is_adjusted), _continued(x, season, is_adjusted)
    padded = np.concatenate([before[::-1], x, after])
    sums = np.concatenate([[0.0], np.cumsum(padded - x[0])])
    means = x[0] + (sums[season:] - sums[:-season]) / season
    return means if 2 * half < season else (means[1:] + means[:-1]) / 2


def _continued(x: Array, season: int, is_adjusted: bool) -> Array:
    """Half a cycle more: the last cycle again, moved by the change between the last two."""
    last, half = x[-season:], season // 2
    if not is_adjusted:
        return last[:half] + last.mean() - x[-2 * season : -season].mean()
    time = np.arange(season) - (season - 1) / 2
    return last.mean() + (time @ last) / (time @ time) * (time[:half] + season)


def _pattern(detrended: Array, season: int, evolving: bool, shrunk: bool) -> Pattern:
    """Each phase's mean over the cycles. If `evolving`, near cycles count more; if `shrunk`, noise goes."""
    cycles, known = by_cycle(detrended, season)
    if evolving and len(cycles) > 3:
        rows = _sums_both_ways(cycles) / _sums_both_ways(known)
    else:
        rows = np.tile(cycles.sum(axis=0) / known.sum(axis=0), (len(cycles), 1))
    rows -= rows.mean(axis=1, keepdims=True)
    if shrunk:
        rows = np.fft.irfft(np.fft.rfft(rows) * _signal_shares(detrended, cycles, known), season)
    return Pattern(rows.ravel()[-len(detrended) :], rows[-1])


def by_cycle(x: Array, season: int) -> tuple[Array, Array]:
    """A row a cycle, the last ending with the series, and ones where that table holds a value."""
    padding = -len(x) % season
    cycles = np.concatenate([np.zeros(padding), x]).reshape(-1, season)
    return cycles, (np.arange(cycles.size) >= padding).reshape(-1, season).astype(float)


def discounted_sums(rows: Array, discount: float) -> Array:
    """Each row plus the discounted rows before it. The reach doubles, so few steps cover many cycles."""
    sums, reach = rows.copy(), 1
    while reach < len(rows) and abs(discount) ** reach > 1e-16:
        sums[reach:] += discount**reach * sums[:-reach]
        reach *= 2
    return sums


def _sums_both_ways(rows: Array) -> Array:
    return discounted_sums(rows, _DISCOUNT) + discounted_sums(rows[::-1], _DISCOUNT)[::-1] - rows


def _signal_shares(detrended: Array, cycles: Array, known: Array) -> Array:
    """For each harmonic, the share of its power that is not noise, pooled by octave (blockwise James–Stein).

    This smooths a pattern of 52 or 365 phases as far as its few cycles call for, and fades a weak
    one.
    """
    length, season = len(detrended), cycles.shape[1]
    counts = known.sum(axis=0)
    means = cycles.sum(axis=0) / counts
    residuals = (cycles - means).ravel()[-length:]
    noise = np.abs(np.fft.rfft(residuals)) ** 2 / (length - season) * (1 / counts).sum()
    power = np.abs(np.fft.rfft(means)) ** 2
    shares, first = np.zeros(len(power)), 1
    while first < len(power):
        stop = min(2 * first, len(power))
        band = noise[
            int((first - 0.5) * length / season) : math.ceil((stop - 0.5) * length / season) + 1
        ]
        shares[first:stop] = max(0.0, 1 - band.mean() / max(power[first:stop].mean(), 1e-300))
        first = stop
    return shares


def find_cycle(x: Array) -> int:
    """The length of a cycle that no calendar gives, such as that of sunspots, or 0.

    Around the trend line, the autocorrelation must turn clearly negative and then clearly positive
    again.
    """
    x = x[-_CYCLE_POINTS:]
    time = np.arange(len(x)) - (len(x) - 1) / 2
    x = (x - x[0]) / (np.abs(x - x[0]).max() or 1.0)
    rest = x - x.sum() / len(x) - (time @ x) / (time @ time) * time
    longest = min(len(x) // 3, _LONGEST_CYCLE)
    products = np.correlate(np.concatenate([rest, np.zeros(longest + 1)]), rest)
    correlations = (products / max(products[0], _ROUNDING_NOISE)).tolist()
    clear, lowest = max(0.35, 2.5 / len(x) ** 0.5), 0.0
    for lag in range(1, longest + 1):
        lowest = min(lowest, correlations[lag])
        if lowest < -0.2 and correlations[lag] > max(clear, correlations[lag + 1]):
            return lag
    return 0
