"""Long, multiple and slowly changing seasons, and cycles that no calendar gives.

`auto` needs these. For one short, fixed season, `decomposition.py` is simpler and faster.
Patterns here are additive, so a caller passes logarithms as `x` where the seasons multiply.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greyexp.numerics.arrays import Array
from greyexp.numerics.decomposition import centred_time
from greyexp.numerics.season_tests import is_seasonal_by_regression

# How much a cycle counts beside the next nearer one, so that a pattern can change slowly.
_DISCOUNT = 0.8
_FEWEST_CYCLES_TO_EVOLVE = 4
# Seasons are additive only if that lowers the log of the squared residuals by this much.
_ADDITIVE_MARGIN = 0.1
_ROUNDING_NOISE = 1e-18

# The search for a cycle that no calendar gives.
_LONGEST_CYCLE = 48
_CYCLE_POINTS = 1000  # only the latest are searched
_TROUGH = -0.2  # the autocorrelation must first fall below this
_PEAK = 0.35  # and then peak above this
_PEAK_STANDARD_ERRORS = 2.5  # which is the stricter limit in a short series


class Pattern(NamedTuple):
    """One season's part of a series."""

    past: Array  # at every point
    ahead: Array  # over the next cycle


def find_seasons(x: Array, candidates: Sequence[int]) -> tuple[int, ...]:
    """The candidates that are significant. Each is tested without the shorter ones found."""
    found: list[int] = []
    for season in candidates:
        if len(x) < 2 * season:
            continue
        # A pattern that changes much can fail the test, and still show as a cycle of that length.
        if is_seasonal_by_regression(x, season, found) or find_cycle(x) == season:
            found.append(season)
            if season != candidates[-1]:
                detrended = x - _trend(x, season)
                x = x - _pattern(detrended, season, evolving=False, shrunk=False).past
    return tuple(found)


def seasonal_patterns(x: Array, seasons: Sequence[int], evolving: bool = True) -> list[Pattern]:
    """The additive pattern of each season. If `evolving`, it may change from cycle to cycle.

    A first round makes rough patterns, so that the second sees each season without the others.
    """
    patterns = [Pattern(np.zeros(len(x)), np.zeros(season)) for season in seasons]
    adjusted = x
    for is_final in (False, True):
        for position, season in enumerate(seasons):
            with_season = adjusted + patterns[position].past
            detrended = with_season - _trend(adjusted, season, is_adjusted=is_final)
            patterns[position] = _pattern(detrended, season, evolving and is_final, shrunk=is_final)
            adjusted = with_season - patterns[position].past
    return patterns


def is_multiplicative(y: Array, seasons: Sequence[int]) -> bool:
    """Whether the seasons scale with the level.

    Those of positive data are taken to, unless additive seasons fit clearly better.
    """
    if y.min() <= 0:
        return False
    # In units of the geometric mean, errors in the values and in their logarithms compare.
    logs = np.log(y) - np.log(y).mean()
    multiplicative = _log_residual_squares(logs, seasons)
    additive = _log_residual_squares(np.exp(logs), seasons)
    return multiplicative < additive + _ADDITIVE_MARGIN


def find_cycle(x: Array) -> int:
    """The length of a cycle that no calendar gives, such as that of sunspots, or 0.

    Around the trend line, the autocorrelation must turn clearly negative and then clearly positive
    again.
    """
    x = x[-_CYCLE_POINTS:]
    x = (x - x[0]) / (np.abs(x - x[0]).max() or 1.0)
    time = centred_time(len(x))
    slope = (time @ x) / (time @ time)
    detrended = x - x.sum() / len(x) - slope * time

    longest = min(len(x) // 3, _LONGEST_CYCLE)
    products = np.correlate(np.concatenate([detrended, np.zeros(longest + 1)]), detrended)
    correlations = (products / max(products[0], _ROUNDING_NOISE)).tolist()  # from lag 0
    least_peak = max(_PEAK, _PEAK_STANDARD_ERRORS / len(x) ** 0.5)
    lowest = 0.0
    for lag in range(1, longest + 1):
        lowest = min(lowest, correlations[lag])
        if lowest < _TROUGH and correlations[lag] > max(least_peak, correlations[lag + 1]):
            return lag
    return 0


def by_cycle(x: Array, season: int) -> tuple[Array, Array]:
    """The series as a table with a row a cycle, and a table with ones where that holds a value.

    The last row ends with the series, so the first may be padded with zeros.

    >>> cycles, known = by_cycle(np.array([5.0, 6.0, 7.0]), season=2)
    >>> cycles.tolist(), known.tolist()
    ([[0.0, 5.0], [6.0, 7.0]], [[0.0, 1.0], [1.0, 1.0]])
    """
    padding = -len(x) % season
    cycles = np.concatenate([np.zeros(padding), x]).reshape(-1, season)
    known = np.arange(cycles.size) >= padding
    return cycles, known.reshape(-1, season).astype(float)


def discounted_sums(rows: Array, discount: float) -> Array:
    """Each row plus `discount` times the sum before it.

    >>> discounted_sums(np.ones(4), 0.5).tolist()
    [1.0, 1.5, 1.75, 1.875]
    """
    sums = rows.copy()
    # Each pass doubles how far back the sums reach, so that a few passes cover many rows.
    reach = 1
    while reach < len(rows) and abs(discount) ** reach > 1e-16:
        sums[reach:] += discount**reach * sums[:-reach]
        reach *= 2
    return sums


def _log_residual_squares(x: Array, seasons: Sequence[int]) -> float:
    """How badly a trend and additive seasons fit."""
    # A short season that may evolve would follow the long one, and so hide the wrong form.
    patterns = seasonal_patterns(x, seasons, evolving=len(seasons) == 1)
    adjusted = x - sum(pattern.past for pattern in patterns)
    residuals = adjusted - _trend(adjusted, seasons[0], is_adjusted=True)
    return math.log(residuals @ residuals + _ROUNDING_NOISE)


def _trend(x: Array, season: int, is_adjusted: bool = False) -> Array:
    """A centred moving average over one cycle, carried to both ends."""
    before = _next_half_cycle(x[::-1], season, is_adjusted)[::-1]
    after = _next_half_cycle(x, season, is_adjusted)
    padded = np.concatenate([before, x, after])
    sums = np.concatenate([[0.0], np.cumsum(padded - x[0])])
    means = x[0] + (sums[season:] - sums[:-season]) / season
    return (means[1:] + means[:-1]) / 2 if season % 2 == 0 else means


def _next_half_cycle(x: Array, season: int, is_adjusted: bool) -> Array:
    """A rough forecast, with which the moving average can reach the end of the series."""
    last, half = x[-season:], season // 2
    if not is_adjusted:
        # The last cycle again, moved by the change between the last two.
        return last[:half] + last.mean() - x[-2 * season : -season].mean()
    time = centred_time(season)
    slope = (time @ last) / (time @ time)
    return last.mean() + slope * (time[:half] + season)


def _pattern(detrended: Array, season: int, evolving: bool, shrunk: bool) -> Pattern:
    """Each phase's mean over the cycles.

    If `evolving`, near cycles count more. If `shrunk`, harmonics that are mostly noise are damped.
    """
    cycles, known = by_cycle(detrended, season)
    if evolving and len(cycles) >= _FEWEST_CYCLES_TO_EVOLVE:
        rows = _sums_both_ways(cycles) / _sums_both_ways(known)
    else:
        rows = np.tile(cycles.sum(axis=0) / known.sum(axis=0), (len(cycles), 1))
    rows -= rows.mean(axis=1, keepdims=True)
    if shrunk:
        harmonics = np.fft.rfft(rows) * _signal_shares(cycles, known, len(detrended))
        rows = np.fft.irfft(harmonics, season)
    return Pattern(past=rows.ravel()[-len(detrended) :], ahead=rows[-1])


def _sums_both_ways(rows: Array) -> Array:
    forwards = discounted_sums(rows, _DISCOUNT)
    backwards = discounted_sums(rows[::-1], _DISCOUNT)[::-1]
    return forwards + backwards - rows


def _signal_shares(cycles: Array, known: Array, length: int) -> Array:
    """For each harmonic, the share of its power that is not noise (blockwise James–Stein).

    This smooths a pattern of 52 or 365 phases as far as its few cycles call for, and fades a weak
    one. The harmonics are pooled by octave: 1, then 2 and 3, then 4 to 7, and so on.
    """
    season = cycles.shape[1]
    counts = known.sum(axis=0)
    means = cycles.sum(axis=0) / counts
    residuals = (cycles - means).ravel()[-length:]
    noise = np.abs(np.fft.rfft(residuals)) ** 2 / (length - season) * (1 / counts).sum()
    power = np.abs(np.fft.rfft(means)) ** 2

    shares = np.zeros(len(power))
    first = 1
    while first < len(power):
        stop = min(2 * first, len(power))
        # The residuals' spectrum has length / season frequencies for each harmonic.
        lowest = int((first - 0.5) * length / season)
        highest = math.ceil((stop - 0.5) * length / season)
        noise_share = noise[lowest : highest + 1].mean() / max(power[first:stop].mean(), 1e-300)
        shares[first:stop] = max(0.0, 1 - noise_share)
        first = stop
    return shares
