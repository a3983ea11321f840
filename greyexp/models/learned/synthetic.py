"""Generated series of the kinds that economic panels lack: noise, cycles and clean curves.

Each kind is a function that draws its own parameters, and the numbers in it are the ranges that it
draws from. `_SHARES`, at the end, says how often each kind is made. A seed gives the same weights
only while the draws keep their order.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from greyexp.models.base.sample import Sample
from greyexp.numerics.arrays import Array

T = TypeVar("T")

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


def one_of(random: Generator, *options: T) -> T:
    """One of the options at random. An option that is given twice is twice as likely."""
    return options[random.integers(len(options))]


def log_uniform(random: Generator, low: float, high: float) -> float:
    """A number from `low` to `high`, whose logarithm is uniform."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def shocks(random: Generator) -> Array:
    """White noise, which is nearly normal or has heavy tails."""
    degrees = one_of(random, 3, 6, 30, 30)
    return random.standard_t(degrees, LENGTH)


def autoregression(random: Generator, *coefficients: float) -> Array:
    """A stationary series with these AR coefficients, and a standard deviation of one."""
    from scipy.signal import lfilter

    burn_in, kept = shocks(random), shocks(random)
    polynomial = [1.0, *(-coefficient for coefficient in coefficients)]
    values = lfilter([1.0], polynomial, np.concatenate([burn_in, kept]))[LENGTH:]
    return values / values.std()


def _observed(random: Generator, signal: Array) -> Array:
    """A signal as it might be recorded, perhaps with outliers or a level shift."""
    values = signal / signal.std()
    if random.random() < 0.15:
        is_outlier = random.random(LENGTH) < 0.03
        values = values + np.where(is_outlier, random.normal(1, 3, LENGTH), 0)
    if random.random() < 0.15:
        shift_position = random.integers(LENGTH)
        values[shift_position:] += random.normal(0, 2)
    form = random.random()
    if form < 0.2:  # around zero
        return values + random.normal()
    if form < 0.6:  # positive and skewed
        return np.exp(values * log_uniform(random, 0.05, 0.8))
    return values - values.min() + log_uniform(random, 0.3, 50)


def _mean_reverting(random: Generator) -> Array:
    persistence = one_of(random, 0.0, random.uniform(-0.3, 0.6), random.uniform(0.3, 0.95))
    slow_wander = autoregression(random, 0.97) * one_of(random, 0, random.uniform(0, 0.8))
    return _observed(random, autoregression(random, persistence) + slow_wander)


def _random_walk(random: Generator) -> Array:
    drift = one_of(random, 0, random.normal(0, 0.3))
    momentum = one_of(random, 0.0, random.uniform(0, 0.5))
    steps = autoregression(random, momentum) + drift
    noise = shocks(random) * one_of(random, 0, log_uniform(random, 0.3, 5))
    return _observed(random, steps.cumsum() + noise)


def _noisy_trend(random: Generator) -> Array:
    mean_slope = random.normal()
    slope_wander = autoregression(random, 0.95) * one_of(random, 0, random.uniform(0, 1.5))
    noise = autoregression(random, random.uniform(0, 0.7)) * log_uniform(random, 0.3, 30)
    return _observed(random, (mean_slope + slope_wander).cumsum() + noise)


def _wave(random: Generator, period: float, persistence: float) -> Array:
    """An autoregression of order 2, which swings with about this period."""
    return autoregression(random, 2 * persistence * np.cos(2 * np.pi / period), -(persistence**2))


def _cycle(random: Generator) -> Array:
    wave = _wave(random, period=log_uniform(random, 5, 24), persistence=random.uniform(0.7, 0.97))
    return _observed(random, wave + shocks(random) * random.uniform(0, 0.4))


def _clean_curve(random: Generator) -> Array:
    """A line, or exponential growth or decay, with little noise. It is short, as such runs are."""
    time = TIME[: random.integers(12, 45)]
    if random.random() < 0.35:
        direction = one_of(random, 1, 1, -1)
        noise = random.normal(0, log_uniform(random, 1e-3, 0.3), len(time))
        line = time * direction + noise
        return line - line.min() + log_uniform(random, 0.5, 200)
    rate = one_of(random, log_uniform(random, 0.02, 0.7), -log_uniform(random, 0.05, 0.7))
    noise = random.normal(0, log_uniform(random, 3e-3, 0.4), len(time))
    return np.exp(rate * (time + noise))


def _compound_growth(random: Generator) -> Array:
    """Growth at a rate that wanders, as that of a population or of a money stock does."""
    usual_rate = log_uniform(random, 0.005, 0.12)
    lasting = autoregression(random, random.uniform(0.8, 0.99)) * random.uniform(0.1, 1)
    passing = autoregression(random, random.uniform(0, 0.5)) * log_uniform(random, 0.05, 1.5)
    return np.exp(usual_rate * (1 + lasting + passing).cumsum())


def _booms_and_busts(random: Generator) -> Array:
    """Growth that runs ahead of its trend, and then falls back."""
    usual_rate = log_uniform(random, 0.005, 0.1)
    rates = 1 + autoregression(random, 0.95) * random.uniform(0, 0.7)
    wave = _wave(random, period=log_uniform(random, 6, 40), persistence=random.uniform(0.6, 0.93))
    swings = wave / np.diff(wave).std() * log_uniform(random, 0.4, 3)
    noise = shocks(random) * random.uniform(0, 0.5)
    return np.exp(usual_rate * (rates.cumsum() + swings + noise))


def _spikes(random: Generator) -> Array:
    """A calm series in which a few values are several times too large or too small."""
    trend = one_of(random, 0, random.normal(0, 0.3)) * TIME
    noise = autoregression(random, random.uniform(0, 0.95))
    calm = np.exp((noise + trend) * log_uniform(random, 0.01, 0.15))
    factors = np.exp(random.uniform(0.3, 2.5, LENGTH) * random.choice([1, 1, -1], LENGTH))
    is_spike = random.random(LENGTH) < random.uniform(0.02, 0.1)
    return calm * np.where(is_spike, factors, 1)


def _counts(random: Generator) -> Array:
    """Small counts, often with many zeros."""
    wander = autoregression(random, 0.9) * random.uniform(0, 0.6)
    occurs = random.random(LENGTH) < one_of(random, 1, random.uniform(0.2, 1))
    counts = random.poisson(log_uniform(random, 0.3, 20) * np.exp(wander))
    return np.where(occurs, counts, 0.0)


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
