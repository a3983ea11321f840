"""Statistics that say whether one model's lead is more than chance.

They take one loss for each unit, which is a series, a backtest origin or a test point. The losses
of neighbouring origins move together, so the variance of their mean is estimated from a few low
frequencies alone. That estimate is noisy, and Student's t with as few degrees of freedom allows for
the noise. This is the fixed-smoothing approach of Coroneo and Iacone (2020). docs/evidence.md has
the measured error rates.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from greyexp.numerics.arrays import Array

SIGNIFICANCE = 0.05
FEWEST_SERIES = 5
_FEWEST_POINTS = 8  # origins or test points of one series
_FEWEST_INDEPENDENT = 5  # the same, counting those that overlap as one
_ROTATIONS = 4000  # random draws behind the p-values of the model confidence set
_ROUNDING = 1e-12  # of the losses' size: a smaller difference is none
_TIE = 1e3 * _ROUNDING  # two models whose losses are all this close are the same model


class Test(NamedTuple):
    """A test's statistic and its p-value."""

    statistic: float
    p: float


def fewest_origins(overlap: int) -> int:
    """How many origins a verdict needs, if each period is forecast from `overlap` of them."""
    return max(_FEWEST_POINTS, _FEWEST_INDEPENDENT * overlap)


@dataclass(frozen=True)
class Design:
    """How many units there are, and how they depend on each other.

    Parameters
    ----------
    units : int
        The number of series, origins or test points.
    overlap : int or None
        How many neighbouring units forecast the same period: 1 for one-step forecasts, and h for h
        steps from each origin. It is None for separate series, which are taken to be independent.
    """

    units: int
    overlap: int | None

    @property
    def enough(self) -> bool:
        """Whether there are enough units for the tests to keep their 5% level."""
        if self.overlap is None:
            return self.units >= FEWEST_SERIES
        return self.units >= fewest_origins(self.overlap)

    @property
    def degrees(self) -> int:
        """The degrees of freedom. For dependent units, they are two for each frequency used."""
        if self.overlap is None:
            return self.units - 1
        cube_root = int(np.cbrt(self.units) + 1e-9)  # the addend keeps 27 from giving 2
        # Overlap bends the spectrum, so it leaves fewer frequencies usable.
        usable = self.units // (3 * self.overlap)
        return 2 * max(1, min(cube_root, usable))

    def noise(self, losses: Array) -> Array:
        """Rows whose squares add up to `degrees` times the variance of each column's mean."""
        if self.overlap is None:
            return (losses - losses.mean(axis=0)) / math.sqrt(self.units)
        cycles = np.arange(1, self.degrees // 2 + 1)
        # A sum over `overlap` periods damps each wave, but not the mean, so the damping is undone.
        damping = np.sinc(cycles * self.overlap / self.units) / np.sinc(cycles / self.units)
        waves = np.fft.rfft(losses, axis=0)[cycles] / damping[:, None]
        return np.concatenate([waves.real, waves.imag]) * math.sqrt(2) / self.units

    def covariance_of_means(self, losses: Array) -> Array:
        """The covariance of the column means of `losses`, which has a row a unit."""
        noise = self.noise(losses)
        return noise.T @ noise / self.degrees


def diebold_mariano(first: Array, second: Array, design: Design) -> Test:
    """The two-sided test that two models have the same mean loss.

    A statistic below zero says that the first is better.
    """
    size = np.mean([first, second]) or 1.0
    difference = (first - second) / size
    if np.abs(difference).max() <= _ROUNDING:
        return Test(0.0, 1.0)
    standard_error = math.sqrt(design.covariance_of_means(difference[:, None]).item())
    statistic = float(difference.mean()) / max(standard_error, _ROUNDING)
    p = 2 * special.stdtr(design.degrees, -abs(statistic))
    return Test(statistic, float(p))


def skill_interval(losses: Array, baseline: Array, design: Design) -> tuple[float, float] | None:
    """The 95% interval of the skill, 1 − mean(losses)/mean(baseline). None if that is undefined.

    It is Fieller's interval: all the skills s for which `diebold_mariano` cannot tell the losses
    from (1 − s)·baseline. So it excludes zero exactly when that test finds a difference.
    """
    if not (np.isfinite(losses).all() and 0 < baseline.mean() < np.inf):
        return None
    gains = (baseline - losses) / baseline.mean()
    if np.abs(gains).max() <= _ROUNDING:
        return 0.0, 0.0
    skill = float(gains.mean())

    # The ends are the roots of a quadratic, whose terms are (co)variances times t².
    critical_t = special.stdtrit(design.degrees, 1 - SIGNIFICANCE / 2)
    gains_and_baseline = np.column_stack([gains, baseline / baseline.mean()])
    terms = critical_t**2 * design.covariance_of_means(gains_and_baseline)
    gain_term, cross_term, baseline_term = terms[0, 0], terms[0, 1], terms[1, 1]
    if baseline_term >= 1:
        # The baseline's mean is so uncertain that the interval has no ends. Take it as known.
        cross_term = baseline_term = 0.0
    centre = (skill - cross_term) / (1 - baseline_term)
    half_width = math.sqrt(max(0.0, centre**2 - (skill**2 - gain_term) / (1 - baseline_term)))
    return float(centre - half_width), min(1.0, float(centre + half_width))


def holm(p_values: list[float]) -> list[float]:
    """Holm's adjustment, which keeps the chance of any false rejection at the tests' level."""
    # statsmodels has this too, but importing it would double the time that a sweep takes to end.
    order = np.argsort(p_values)
    tests_left = np.arange(len(p_values), 0, -1)
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(np.array(p_values)[order] * tests_left)
    return np.minimum(adjusted, 1).tolist()


def model_confidence_set(losses: Array, design: Design) -> Array:
    """Each model's p-value, from losses shaped (units, models). One at 5% or more may be the best.

    This is the procedure of Hansen, Lunde and Nason (2011) with their range statistic: while the
    largest Diebold–Mariano statistic among the remaining models is significant, its loser is
    dropped. Their bootstrap rejects too often in small samples, so the statistic's distribution
    comes from random rotations instead. For equally good models the mean and the noise rows are
    alike, and so is every rotation of them.
    """
    models = losses.shape[1]
    first, second = np.triu_indices(models, 1)  # the two models of every pair
    observed, simulated = _pair_statistics(losses, first, second, design)

    p_values = np.ones(models)
    remaining = np.ones(models, dtype=bool)
    highest_p = 0.0
    while remaining.sum() > 1:
        pairs = np.flatnonzero(remaining[first] & remaining[second])
        widest = pairs[np.abs(observed[pairs]).argmax()]
        p = float(np.mean(simulated[:, pairs].max(axis=1) >= abs(observed[widest])))
        highest_p = max(highest_p, p)
        loser = first[widest] if observed[widest] > 0 else second[widest]
        p_values[loser] = highest_p
        remaining[loser] = False
    return p_values


def _pair_statistics(
    losses: Array, first: NDArray[np.intp], second: NDArray[np.intp], design: Design
) -> tuple[Array, Array]:
    """Each pair's statistic, and its size under each random rotation, shaped (rotations, pairs)."""
    losses = losses / (np.median(np.abs(losses).mean(axis=0)) or 1.0)
    means = losses.mean(axis=0)
    # The mean and the noise rows, reduced to as few as give the same sums of squares and products.
    reduced = np.linalg.qr(np.vstack([means, design.noise(losses)]), mode="r")
    rows = np.asarray(reduced)[: design.degrees + 1]
    differences = rows[:, first] - rows[:, second]

    # With the sum of squares fixed, the mean's share of it orders pairs as their t statistics do.
    is_tied = np.abs(losses[:, first] - losses[:, second]).max(axis=0) <= _TIE
    scales = np.where(is_tied, np.inf, np.sqrt(np.square(differences).sum(axis=0)))
    observed = (means[first] - means[second]) / scales
    simulated = np.abs(_random_directions(design.degrees + 1, len(rows)) @ differences) / scales
    return observed, simulated


def _random_directions(dimensions: int, kept: int) -> Array:
    """The first `kept` coordinates of unit vectors that point in random directions."""
    random = np.random.default_rng(0)  # fixed, so that the same losses give the same verdict
    draws = random.standard_normal((_ROTATIONS, kept))
    # The other coordinates matter only by the sum of their squares.
    others = random.chisquare(dimensions - kept, _ROTATIONS) if dimensions > kept else 0.0
    return draws / np.sqrt(np.square(draws).sum(axis=1) + others)[:, None]


class Ranking(NamedTuple):
    """The models' mean ranks over the series, and Friedman's test that they are equal."""

    mean_ranks: Array
    test: Test
    critical_difference: float  # Nemenyi's, at 5%


def ranks_of(errors: Array) -> Array:
    """Each row's ranks from 1. Errors that differ only by rounding share their mean rank."""
    own, other = errors[:, :, None], errors[:, None, :]
    is_tied = np.isclose(own, other, rtol=_TIE, atol=0)
    better = ((other < own) & ~is_tied).sum(axis=2)
    return better + (is_tied.sum(axis=2) + 1) / 2


def friedman(errors: Array) -> Ranking:
    """Friedman's test, from errors shaped (series, models).

    For two models, the p-value is that of the exact sign test.
    """
    from scipy import stats

    series, models = errors.shape
    ranks = ranks_of(errors)
    centred = ranks - (models + 1) / 2
    variation = np.square(centred).sum()  # zero if all the models tie on every series
    statistic = 0.0
    if variation:
        statistic = float((models - 1) * np.square(centred.sum(axis=0)).sum() / variation)
    if models == 2 and variation:
        wins = int((centred[:, 0] < 0).sum())
        p = stats.binomtest(wins, np.count_nonzero(centred[:, 0])).pvalue
    else:
        p = stats.chi2.sf(statistic, models - 1)

    quantile = stats.studentized_range.ppf(1 - SIGNIFICANCE, models, np.inf) / np.sqrt(2)
    critical_difference = quantile * np.sqrt(models * (models + 1) / (6 * series))
    return Ranking(ranks.mean(axis=0), Test(statistic, float(p)), float(critical_difference))
