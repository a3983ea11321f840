"""Generated series of the kinds that economic panels lack: noise around a level, cycles, clean curves."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from greyexp.models.base.sample import Sample
from greyexp.numerics.arrays import Array

LENGTH = 150
TIME = np.arange(LENGTH)


def synthetic_series(count: int, random: Generator) -> list[Sample]:
    """Series of randomly chosen kinds, each with its own randomly chosen parameters and season."""
    makers = list(_SHARES)
    chosen = random.choice(len(makers), count, p=list(_SHARES.values()))
    seasons = random.choice([1, 4, 12], count, p=[0.6, 0.12, 0.28])
    # Monthly and quarterly series do not keep up a rate of growth as yearly ones do.
    seasons[chosen == makers.index(_compound_growth)] = 1
    return [
        Sample(makers[kind](random), int(season))
        for kind, season in zip(chosen, seasons, strict=True)
    ]


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def shocks(random: Generator) -> Array:
    """Normal, or with heavy tails."""
    return random.standard_t(random.choice([3, 6, 30, 30]), LENGTH)


def autoregression(random: Generator, *coefficients: float) -> Array:
    """A stationary series with a standard deviation of one."""
    from scipy.signal import lfilter

    draws = np.concatenate([shocks(random), shocks(random)])
    values = lfilter([1.0], [1.0, *(-coefficient for coefficient in coefficients)], draws)[LENGTH:]
    return values / values.std()


def _observed(random: Generator, signal: Array) -> Array:
    """A signal as it might be recorded: with outliers or a level shift, and skewed, lifted or around zero."""
    values = signal / signal.std()
    if random.random() < 0.15:
        values = values + (random.random(LENGTH) < 0.03) * random.normal(1, 3, LENGTH)
    if random.random() < 0.15:
        values = values + (random.integers(LENGTH) <= TIME) * random.normal(0, 2)
    form = random.random()
    if form < 0.2:
        return values + random.normal()
    if form < 0.6:
        return np.exp(values * log_uniform(random, 0.05, 0.8))
    return values - values.min() + log_uniform(random, 0.3, 50)


def _mean_reverting(random: Generator) -> Array:
    persistence = random.choice([0.0, random.uniform(-0.3, 0.6), random.uniform(0.3, 0.95)])
    slow_wander = autoregression(random, 0.97) * random.choice([0, random.uniform(0, 0.8)])
    return _observed(random, autoregression(random, float(persistence)) + slow_wander)


def _random_walk(random: Generator) -> Array:
    drift = random.choice([0, random.normal(0, 0.3)])
    steps = autoregression(random, float(random.choice([0, random.uniform(0, 0.5)]))) + drift
    noise = shocks(random) * random.choice([0, log_uniform(random, 0.3, 5)])
    return _observed(random, steps.cumsum() + noise)


def _noisy_trend(random: Generator) -> Array:
    slopes = random.normal() + autoregression(random, 0.95) * random.choice(
        [0, random.uniform(0, 1.5)]
    )
    noise = autoregression(random, random.uniform(0, 0.7)) * log_uniform(random, 0.3, 30)
    return _observed(random, slopes.cumsum() + noise)


def _wave(random: Generator, period: float, persistence: float) -> Array:
    return autoregression(random, 2 * persistence * np.cos(2 * np.pi / period), -(persistence**2))


def _cycle(random: Generator) -> Array:
    wave = _wave(random, log_uniform(random, 5, 24), random.uniform(0.7, 0.97))
    return _observed(random, wave + shocks(random) * random.uniform(0, 0.4))


def _clean_curve(random: Generator) -> Array:
    """A line, or exponential growth or decay, with little noise. It is short, as such runs are."""
    time = TIME[: random.integers(12, 45)]
    if random.random() < 0.35:
        line = time * random.choice([1, 1, -1]) + random.normal(
            0, log_uniform(random, 1e-3, 0.3), len(time)
        )
        return line - line.min() + log_uniform(random, 0.5, 200)
    rate = random.choice([log_uniform(random, 0.02, 0.7), -log_uniform(random, 0.05, 0.7)])
    return np.exp(rate * (time + random.normal(0, log_uniform(random, 3e-3, 0.4), len(time))))


def _compound_growth(random: Generator) -> Array:
    """Growth at a rate that wanders, as that of a population or of a money stock does."""
    usual = log_uniform(random, 0.005, 0.12)
    lasting = autoregression(random, random.uniform(0.8, 0.99)) * random.uniform(0.1, 1)
    passing = autoregression(random, random.uniform(0, 0.5)) * log_uniform(random, 0.05, 1.5)
    return np.exp(usual * (1 + lasting + passing).cumsum())


def _booms_and_busts(random: Generator) -> Array:
    """Growth that runs ahead of its trend, and then falls back."""
    usual = log_uniform(random, 0.005, 0.1)
    rates = 1 + autoregression(random, 0.95) * random.uniform(0, 0.7)
    wave = _wave(random, log_uniform(random, 6, 40), random.uniform(0.6, 0.93))
    swings = wave / np.diff(wave).std() * log_uniform(random, 0.4, 3)
    return np.exp(usual * (rates.cumsum() + swings + shocks(random) * random.uniform(0, 0.5)))


def _spikes(random: Generator) -> Array:
    """A calm series in which a few values are several times too large or too small."""
    trend = random.choice([0, random.normal(0, 0.3)]) * TIME
    calm = np.exp(
        (autoregression(random, random.uniform(0, 0.95)) + trend) * log_uniform(random, 0.01, 0.15)
    )
    factors = np.exp(random.uniform(0.3, 2.5, LENGTH) * random.choice([1, 1, -1], LENGTH))
    return calm * np.where(random.random(LENGTH) < random.uniform(0.02, 0.1), factors, 1)


def _counts(random: Generator) -> Array:
    """Small counts, often with many zeros."""
    wander = autoregression(random, 0.9) * random.uniform(0, 0.6)
    occurs = random.random(LENGTH) < random.choice([1, random.uniform(0.2, 1)])
    return np.asarray(
        random.poisson(log_uniform(random, 0.3, 20) * np.exp(wander)) * occurs, dtype=float
    )


_SHARES: dict[Callable[[Generator], Array], float] = {
    _mean_reverting: 0.25,
    _random_walk: 0.17,
    _noisy_trend: 0.1,
    _cycle: 0.1,
    _clean_curve: 0.13,
    _compound_growth: 0.11,
    _booms_and_busts: 0.06,
    _spikes: 0.04,
    _counts: 0.04,
}
