"""The five tests for a season, side by side.

They disagree on about half of M3's quarterly series, and one cannot stand in for another: two
belong to published methods, and the others were chosen for different costs of a wrong answer.

`is_seasonal_by_acf` serves `Theta`.
    The autocorrelation one season apart is significant at 10%. This is the published method's own
    test. A trend raises every autocorrelation, and can hide the season of a short series.

`is_seasonal_by_changes` serves `Seasonal(test=True)`, `Learned`, and other models' intervals.
    The test above, or else an ANOVA of the changes by phase at 0.1%, which finds a clear season
    behind a trend. The shipped networks were trained on series that were adjusted by this test.

`is_seasonal_with_gaps` serves the filling of gaps.
    That ANOVA alone, at 1%. It is the only test that accepts NaN.

`is_seasonal_by_regression` serves `Auto`, and the intervals of series with a long season.
    F-tests of what a season adds to a trend and a few lags, at 4% for a mean at each phase and at
    0.5% for a smooth wave. It can find a season of 52 or 365 in a few cycles, and one season
    beside another. `Auto` shrinks a weak pattern towards zero, so a false alarm costs it little.

`orals_season_test` serves `PegelsAuto`.
    An ANOVA of the detrended values by phase, at the user's level, or else a peak in their
    correlogram. This is the rule of Oral (2019), and its statistics are shown to the user.

A phase is a position within the season, such as a month of the year.

>>> y = 100 + 5.0 * np.arange(16) + np.tile([9, -4, 3, -8], 4)
>>> is_seasonal_by_acf(y, 4), is_seasonal_by_changes(y, 4)
(False, True)
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greyexp.numerics.arrays import Array
from greyexp.numerics.decomposition import autocorrelations, noise_band

_NORMAL_95 = 1.645  # the critical value of a two-sided test at 10%
# Significance levels.
_CHANGES_LEVEL = 0.001
_GAPS_LEVEL = 0.01
_PHASES_LEVEL = 0.04
_WAVE_LEVEL = 0.005
# Over few cycles a random walk often looks like a wave, so the test is stricter there.
_WAVE_LEVEL_IF_FEW_CYCLES = _WAVE_LEVEL / 25
_FEW_CYCLES = 4
_MOST_LAGS = 6
# In a series of size one, smaller squares than these are rounding noise, such as a line leaves.
_NOISE_IN_CHANGES = 1e-20
_NOISE_IN_RESIDUALS = 1e-18


def is_seasonal_by_acf(y: Array, season: int) -> bool:
    """Whether the autocorrelation one season apart is significant, by Bartlett's standard error."""
    correlations = autocorrelations(y, season)
    standard_error = np.sqrt((1 + 2 * np.square(correlations[:-1]).sum()) / len(y))
    return bool(abs(correlations[-1]) > _NORMAL_95 * standard_error)


def is_seasonal_by_changes(y: Array, season: int) -> bool:
    """Whether the changes differ clearly by phase, or else `is_seasonal_by_acf`."""
    anova = _anova_of_changes(y, season)
    if anova.explained > _NOISE_IN_CHANGES and anova.p_value() < _CHANGES_LEVEL:
        return True
    return is_seasonal_by_acf(y, season)


def is_seasonal_with_gaps(y: Array, season: int) -> bool:
    """Whether the changes between known neighbours differ by phase. `y` may hold NaN."""
    if not 1 < season <= len(y) // 2:
        return False
    anova = _anova_of_changes(y, season)
    unexplained = max(anova.unexplained, _NOISE_IN_CHANGES * anova.residual_degrees)
    return anova._replace(unexplained=unexplained).p_value() < _GAPS_LEVEL


def is_seasonal_by_regression(y: Array, season: int, removed: Sequence[int] = ()) -> bool:
    """Whether a season explains more than a trend and the last few values do, by two F-tests.

    The first gives every phase its own mean, and sees sharp patterns. The second adds one or three
    harmonics only, and sees a smooth wave over a long season. `removed` holds the shorter seasons
    that were taken out of `y` already.
    """
    y = (y - y.mean()) / (y.std() or 1.0)
    lags = max(1, min(season // 4, len(y) // 16, _MOST_LAGS))
    time = np.arange(lags, len(y))
    lagged = [y[lags - lag : -lag] for lag in range(1, lags + 1)]
    table = np.column_stack([y[lags:], time / len(y), *lagged])
    centred = table - table.mean(axis=0)
    without_season = _residual_squares(centred)
    degrees = len(time) - table.shape[1]
    if without_season < _NOISE_IN_RESIDUALS * len(y):
        return _is_exact_wave(y, season)

    # Taking the phase means out of every column is the same as regressing on seasonal dummies.
    phases = time % season
    means = np.column_stack([_phase_means(column, phases, season) for column in table.T])
    with_dummies = _residual_squares(table - means)
    # A season that was removed has taken with it the dummies that the two have in common.
    shared = max((math.gcd(season, shorter) for shorter in removed), default=1)
    test = _FTest(
        without_season - with_dummies, with_dummies, season - shared, degrees - season + 1
    )
    if test.p_value() < _PHASES_LEVEL:
        return True

    level = _WAVE_LEVEL_IF_FEW_CYCLES if len(y) < _FEW_CYCLES * season else _WAVE_LEVEL
    for harmonics in (1, 3):
        terms = 2 * harmonics  # a sine and a cosine each
        if 2 * terms >= season:
            break
        with_waves = _residual_squares(np.column_stack([centred, _waves(time, season, harmonics)]))
        test = _FTest(without_season - with_waves, with_waves, terms, degrees - terms)
        if test.p_value() < level:
            return True
    return False


class OralsTest(NamedTuple):
    """The verdict of `orals_season_test`, and the statistics behind it."""

    is_seasonal: bool
    anova_f: float
    anova_p: float
    autocorrelation: float  # one season apart


def orals_season_test(detrended: Array, season: int, significance: float) -> OralsTest:
    """Test whether the values differ by phase, or their correlogram peaks at the season."""
    from scipy.stats import f_oneway

    anova = f_oneway(*(detrended[phase::season] for phase in range(season)))
    before, at_season, after = autocorrelations(detrended, season + 1)[-3:]
    has_peak = at_season > max(before, after, noise_band(len(detrended)))
    return OralsTest(
        is_seasonal=bool(anova.pvalue < significance or has_peak),
        anova_f=float(anova.statistic),
        anova_p=float(anova.pvalue),
        autocorrelation=float(at_season),
    )


class _FTest(NamedTuple):
    """The sums of squares that some seasonal terms explain and leave, with their degrees."""

    explained: float
    unexplained: float
    added_terms: int
    residual_degrees: int

    def p_value(self) -> float:
        from scipy.special import fdtrc

        if self.added_terms < 1 or self.residual_degrees < 1 or self.explained <= 0:
            return 1.0
        residual_variance = max(self.unexplained, 1e-300) / self.residual_degrees
        statistic = self.explained / self.added_terms / residual_variance
        return float(fdtrc(self.added_terms, self.residual_degrees, statistic))


def _anova_of_changes(y: Array, season: int) -> _FTest:
    """A one-way ANOVA of the changes by their phase, which skips those that are NaN."""
    changes = np.diff(y) / (np.nanmax(np.abs(y)) or 1.0)
    known = np.flatnonzero(~np.isnan(changes))
    if not len(known):
        return _FTest(0.0, 0.0, 0, 0)
    changes, phases = changes[known], known % season
    groups = int(np.count_nonzero(np.bincount(phases)))
    means = _phase_means(changes, phases, season)
    return _FTest(
        explained=float(np.square(means - changes.mean()).sum()),
        unexplained=float(np.square(changes - means).sum()),
        added_terms=groups - 1,
        residual_degrees=len(changes) - groups,
    )


def _phase_means(values: Array, phases: NDArray[np.int_], season: int) -> Array:
    """For each value, the mean of all those at its phase."""
    sums = np.bincount(phases, weights=values, minlength=season)
    counts = np.bincount(phases, minlength=season)
    return sums[phases] / counts[phases]


def _residual_squares(table: Array) -> float:
    """The residual sum of squares of the first column, regressed on the others."""
    target, regressors = table[:, 0], table[:, 1:]
    residuals = target - regressors @ np.linalg.lstsq(regressors, target, rcond=1e-10)[0]
    return float(residuals @ residuals)


def _waves(time: NDArray[np.int_], season: int, harmonics: int) -> Array:
    """Centred Fourier terms, a column each."""
    angles = np.outer(time, np.arange(1, harmonics + 1)) * (2 * np.pi / season)
    waves = np.column_stack([np.sin(angles), np.cos(angles)])
    return waves - waves.mean(axis=0)


def _is_exact_wave(y: Array, season: int) -> bool:
    """Lags predict both a line and a wave without error. Only the wave has a season."""
    is_no_line = np.diff(y).std() > 1e-6
    repeats = np.ptp(y[season:] - y[:-season]) < 1e-6
    return bool(is_no_line and repeats)
