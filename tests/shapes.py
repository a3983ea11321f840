"""Simulated series of shapes that tempt a model to be too sure.

Each takes a random generator, and gives the values, how many of the last are held out, and the
season. No network was trained on this code's draws.
"""

import numpy as np


def _noisy(random, level, most=0.06):
    return level * np.exp(random.normal(0, random.uniform(0.01, most), len(level)))


def _sales(random, length):
    return random.uniform(50, 5000) * np.exp(random.normal(0.002, 0.004) * np.arange(length))


def fee(random):
    """A yearly price that is raised now and then."""
    length = random.integers(15, 30)
    is_raised = random.random(length) < random.uniform(0.15, 0.45)
    raises = is_raised * random.uniform(0.04, 0.2, length)
    raises[random.integers(2, length - 6)] = 0.1
    return np.round(random.uniform(40, 200) * np.cumprod(1 + raises)), 5, 1


def yearly_raise(random):
    """A monthly wage that is raised in one month of most years."""
    length = random.integers(50, 110)
    due = (np.arange(length) % 12 == random.integers(12)) & (random.random(length) < 0.9)
    return np.round(900 * np.cumprod(1 + due * random.lognormal(-3.2, 0.6, length))), 12, 12


def managed_rate(random):
    """Quarter-point moves that come in spells."""
    direction, moves = 1, []
    for _ in range(72):
        direction = random.choice([-1, 0, 0, 1]) if random.random() < 0.12 else direction
        moves.append(direction * random.choice([0, 0.25, 0.5], p=[0.6, 0.3, 0.1]))
    return 12 + np.cumsum(moves), 12, 12


def plateau(random):
    """An S-curve that has nearly levelled off."""
    length = random.integers(22, 40)
    time = np.linspace(-random.uniform(3, 5), random.uniform(7, 11), length)
    return _noisy(random, random.uniform(40, 95) / (1 + np.exp(-time)), most=0.012), 6, 1


def dip_that_ends(random):
    """The data end one to three days into an outage."""
    level, origin = _sales(random, 67), 60
    start, stop = origin - random.integers(1, 4), origin + random.integers(0, 3)
    level[start:stop] *= random.uniform(0.05, 0.5)
    return _noisy(random, level), 7, 7


def new_level(random):
    """The data end one to eight months after a lasting change."""
    level = _sales(random, 54)
    level[48 - random.integers(1, 9) :] *= random.choice([0.4, 0.6, 1.6, 2.5])
    return _noisy(random, level), 6, 12


def partial_period(random):
    """The last month was exported before it was over."""
    level = _sales(random, random.integers(24, 60))
    level[-7] *= random.uniform(0.1, 0.7)
    return _noisy(random, level), 6, 12


def promotions(random):
    """Spikes at no fixed time."""
    spikes = (random.random(72) < random.uniform(0.04, 0.15)) * random.uniform(0.5, 2, 72)
    return _noisy(random, _sales(random, 72) * (1 + spikes)), 12, 12


def peak_seen_once(random):
    """Under two years of data, which end shortly before the yearly peak."""
    length = random.integers(16, 24) + 3
    level = _sales(random, length)
    level[(length - 2 - np.arange(length)) % 12 < 2] *= random.uniform(1.4, 2.5)
    return _noisy(random, level), 3, 12


def moving_peak(random):
    """A peak that falls in April, and in one year of four in March."""
    level = _sales(random, 96)
    level[12 * np.arange(8) + 3 - (random.random(8) < 0.25)] *= random.uniform(1.4, 2.2)
    return _noisy(random, level)[: random.integers(72, 97)], 12, 12


def takeoff(random):
    """A slow seller that has begun to sell."""
    slow, brisk = random.uniform(0.2, 0.8), random.uniform(15, 80)
    rates = np.repeat([slow, brisk], [24, random.integers(9, 20)])
    return random.poisson(rates).astype(float), 6, 12


def phase_out(random):
    """A good seller that now hardly sells."""
    brisk, slow = random.uniform(15, 80), random.uniform(0.2, 0.8)
    rates = np.repeat([brisk, slow], [24, random.integers(10, 26)])
    return random.poisson(rates).astype(float), 6, 12


def spare_part(random):
    """Lumps of demand between zeros."""
    demands = (random.random(48) < random.uniform(0.15, 0.5)) * random.geometric(0.25, 48)
    return demands.astype(float), 6, 12


def wandering_slope(random):
    """A smooth line whose slope changes a little every year."""
    slopes = 5 + np.cumsum(random.normal(0, random.uniform(0.1, 0.6), random.integers(14, 36)))
    return 300 + np.cumsum(slopes), 5, 1


def jumpy_price(random):
    """A random walk with a rare large move."""
    changes = random.normal(0, 0.01, 72) + (random.random(72) < 0.06) * random.normal(0, 0.15, 72)
    return 80 * np.exp(np.cumsum(changes)), 12, 12


SHAPES = (
    fee,
    yearly_raise,
    managed_rate,
    plateau,
    dip_that_ends,
    new_level,
    partial_period,
    promotions,
    peak_seen_once,
    moving_peak,
    takeoff,
    phase_out,
    spare_part,
    wandering_slope,
    jumpy_price,
)
