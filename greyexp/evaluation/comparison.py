"""Statistics that say whether one model's lead is more than chance.

They take one loss for each unit, which is a series, a backtest origin or a test point. The losses
of neighbouring origins move together, so the variance of their mean is estimated from a few low
frequencies alone. That estimate is noisy, and Student's t with as few degrees of freedom allows for
the noise. This is the fixed-smoothing approach of Coroneo and Iacone (2020). docs/comparison.md has
the measured error rates.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from greyexp.numerics.arrays import Array

SIGNIFICANCE = 0.05
FEWEST_SERIES = 5
_FEWEST_POINTS = 8  # origins or test points of one series
_FEWEST_INDEPENDENT = 5  # the same, counting those that overlap as one
_ROTATIONS = 4000
_ROUNDING = 1e-12  # of the losses' size: a smaller difference is none


class Test(NamedTuple):
    statistic: float
    p: float


def fewest_origins(overlap: int) -> int:
    """How many origins a verdict needs, if each period is forecast from `overlap` of them."""
    return max(_FEWEST_POINTS, _FEWEST_INDEPENDENT * overlap)


@dataclass(frozen=True)
class Design:
    """How the units depend on each other.

    `overlap` is how many neighbouring units forecast the same period: 1 for one-step forecasts, and
    h for h steps from each origin. It is None for separate series, which are taken to be
    independent.
    """

    units: int
    overlap: int | None

    @property
    def enough(self) -> bool:
        """Whether the tests keep their 5% on so few units."""
        return self.units >= (
            FEWEST_SERIES if self.overlap is None else fewest_origins(self.overlap)
        )

    @property
    def degrees(self) -> int:
        """Two for each frequency. Overlap bends the spectrum, so it leaves fewer frequencies usable."""
        if self.overlap is None:
            return self.units - 1
        return 2 * max(1, min(int(np.cbrt(self.units) + 1e-9), self.units // (3 * self.overlap)))

    def noise(self, losses: Array) -> Array:
        """Rows whose squares add up to `degrees` times the variance of each column's mean."""
        if self.overlap is None:
            return (losses - losses.mean(axis=0)) / math.sqrt(self.units)
        cycles = np.arange(1, self.degrees // 2 + 1)
        # A sum over `overlap` periods weakens each wave by this factor, but not the mean. That is
        # undone.
        damping = np.sinc(cycles * self.overlap / self.units) / np.sinc(cycles / self.units)
        waves = np.fft.rfft(losses, axis=0)[cycles] / damping[:, None]
        return np.concatenate([waves.real, waves.imag]) * math.sqrt(2) / self.units

    def covariance_of_means(self, losses: Array) -> Array:
        noise = self.noise(losses)
        return noise.T @ noise / self.degrees


def diebold_mariano(first: Array, second: Array, design: Design) -> Test:
    """The two-sided test that two series of losses have the same mean. Below zero, the first is better."""
    difference = (first - second) / (np.mean([first, second]) or 1.0)
    if np.abs(difference).max() <= _ROUNDING:
        return Test(0.0, 1.0)
    error = math.sqrt(design.covariance_of_means(difference[:, None]).item())
    statistic = float(difference.mean()) / max(error, _ROUNDING)
    return Test(statistic, float(2 * special.stdtr(design.degrees, -abs(statistic))))


def skill_interval(losses: Array, baseline: Array, design: Design) -> tuple[float, float] | None:
    """The 95% interval of 1 − mean(losses)/mean(baseline). It excludes zero just when the test above rejects.

    It is Fieller's: all skills s for which that test keeps losses − (1 − s)·baseline at a mean of
    zero. Where the baseline's own mean is too uncertain for that set to end, that mean is taken as
    known.
    """
    if not (np.isfinite(losses).all() and 0 < baseline.mean() < np.inf):
        return None
    saved, scaled = (baseline - losses) / baseline.mean(), baseline / baseline.mean()
    if np.abs(saved).max() <= _ROUNDING:
        return 0.0, 0.0
    skill, critical = float(saved.mean()), special.stdtrit(design.degrees, 1 - SIGNIFICANCE / 2)
    (of_saved, shared), (_, of_baseline) = critical**2 * design.covariance_of_means(
        np.column_stack([saved, scaled])
    )
    if of_baseline >= 1:
        shared = of_baseline = 0.0
    centre = (skill - shared) / (1 - of_baseline)
    half_width = math.sqrt(max(0.0, centre**2 - (skill**2 - of_saved) / (1 - of_baseline)))
    return float(centre - half_width), min(1.0, float(centre + half_width))


def holm(p_values: list[float]) -> list[float]:
    """Holm's adjustment, which holds the chance of any false rejection among all the tests at their level."""
    # statsmodels has this too, but importing it would double the time that a sweep takes to end.
    order = np.argsort(p_values)
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(
        np.array(p_values)[order] * np.arange(len(p_values), 0, -1)
    )
    return list(np.minimum(adjusted, 1).tolist())


def model_confidence_set(losses: Array, design: Design) -> Array:
    """Each column's p-value, from a row a unit. The models at or above 5% may be the best one.

    This is the procedure of Hansen, Lunde and Nason (2011) with their range statistic: while the
    largest Diebold–Mariano statistic among the remaining models is significant, its loser is
    dropped. Their bootstrap rejects too often in small samples, so the statistic's distribution
    comes from random rotations instead. For equally good models the mean and the noise rows are
    alike, and so is every rotation of them.
    """
    losses = losses / (np.median(np.abs(losses).mean(axis=0)) or 1.0)
    first, second = np.triu_indices(losses.shape[1], 1)
    # The rows, reduced to as few as give the same sums of squares and products.
    reduced = np.linalg.qr(np.vstack([losses.mean(axis=0), design.noise(losses)]), mode="r")
    rows = np.asarray(reduced)[: design.degrees + 1]
    differences = rows[:, first] - rows[:, second]
    squares = np.square(differences).sum(axis=0)
    alike = np.abs(losses[:, first] - losses[:, second]).max(axis=0) <= 1e3 * _ROUNDING
    # With the sum of squares fixed, the mean's share of it orders the pairs as their t statistics
    # do.
    scales = np.where(alike, np.inf, np.sqrt(squares))
    observed = (losses.mean(axis=0)[first] - losses.mean(axis=0)[second]) / scales
    rotated = np.abs(_random_directions(design.degrees + 1, len(rows)) @ differences) / scales

    p_values, remaining, highest = (
        np.ones(losses.shape[1]),
        np.ones(losses.shape[1], dtype=bool),
        0.0,
    )
    while remaining.sum() > 1:
        pairs = np.flatnonzero(remaining[first] & remaining[second])
        widest = pairs[np.abs(observed[pairs]).argmax()]
        highest = max(
            highest, float(np.mean(rotated[:, pairs].max(axis=1) >= abs(observed[widest])))
        )
        loser = first[widest] if observed[widest] > 0 else second[widest]
        p_values[loser], remaining[loser] = highest, False
    return p_values


def _random_directions(dimensions: int, kept: int) -> Array:
    """The first `kept` coordinates of unit vectors that point anywhere. The seed is fixed, as for a table."""
    random = np.random.default_rng(0)
    draws = random.standard_normal((_ROTATIONS, kept))
    rest = random.chisquare(dimensions - kept, _ROTATIONS) if dimensions > kept else 0.0
    return draws / np.sqrt(np.square(draws).sum(axis=1) + rest)[:, None]


class Ranking(NamedTuple):
    mean_ranks: Array
    test: Test
    critical_difference: float  # Nemenyi's, at 5%


def ranks_of(errors: Array) -> Array:
    """Each row's ranks from 1. Errors that differ only by rounding share the mean of their places."""
    one, other = errors[:, :, None], errors[:, None, :]
    tied = np.isclose(one, other, rtol=1e3 * _ROUNDING, atol=0)
    return ((other < one) & ~tied).sum(axis=2) + (tied.sum(axis=2) + 1) / 2


def friedman(errors: Array) -> Ranking:
    """From a row a series and a column a model. For two models the p-value is the exact sign test's."""
    from scipy import stats

    series, models = errors.shape
    ranks = ranks_of(errors)
    centred = ranks - (models + 1) / 2
    spread = np.square(centred).sum()
    statistic = (
        float((models - 1) * np.square(centred.sum(axis=0)).sum() / spread) if spread else 0.0
    )
    p = stats.chi2.sf(statistic, models - 1)
    if models == 2 and spread:
        p = stats.binomtest(int((centred[:, 0] < 0).sum()), np.count_nonzero(centred[:, 0])).pvalue
    quantile = stats.studentized_range.ppf(1 - SIGNIFICANCE, models, np.inf) / np.sqrt(2)
    return Ranking(
        ranks.mean(axis=0),
        Test(statistic, float(p)),
        float(quantile * np.sqrt(models * (models + 1) / (6 * series))),
    )
