"""How often auto finds a structure that is there, and one that is not, in seeded simulations."""

import numpy as np

from greyexp import Sample
from greyexp.models.auto.structure import find_structure

LEVEL, NOISE = 100.0, 3.0
NOISES = ("white", "autoregressive", "random walk", "trend")
SHAPES = ((4, 3), (7, 4), (12, 2), (12, 3), (12, 8), (24, 7), (52, 2), (52, 3), (365, 2), (365, 4))


def noise(kind, length, random):
    """A series without a season, an outlier or a shift."""
    shocks = random.normal(0, NOISE, length)
    if kind == "autoregressive":
        shocks = np.convolve(shocks, 0.7 ** np.arange(30))[:length]
    elif kind == "random walk":
        shocks = shocks.cumsum() * min(1, (36 / length) ** 0.5)
    elif kind == "trend":
        shocks += np.linspace(0, 60, length)
    return LEVEL + shocks


def wave(season, length, random):
    """A sine wave whose height is five times the noise."""
    return 5 * NOISE * np.sin(2 * np.pi * (np.arange(length) / season + random.random()))


def season_rate(season, cycles, kind, present, repeats):
    random, length, found = np.random.default_rng(season * cycles), season * cycles, 0
    for _ in range(repeats):
        y = noise(kind, length, random) + present * wave(season, length, random)
        found += season in find_structure(Sample(y, season)).seasons
    return found / repeats


def second_season_rate(short, long, cycles, kind, present, repeats):
    random, length, found = np.random.default_rng(long * cycles), long * cycles, 0
    for _ in range(repeats):
        y = (
            noise(kind, length, random)
            + wave(short, length, random)
            + present * wave(long, length, random)
        )
        found += long in find_structure(Sample(y, short, other_seasons=(long,))).seasons
    return found / repeats


def mark_rate(length, season, kind, fault, repeats):
    """How often the fault alone is marked, at its place; or without a fault, anything at all."""
    random, hits = np.random.default_rng(length), 0
    for _ in range(repeats):
        y = noise(kind, length, random) + (season > 1) * wave(season, length, random)
        position = int(random.integers(3, length - 3))
        if fault == "outlier":
            y[position] += 20 * NOISE
        elif fault:
            y[position:] += 20 * NOISE
        marks = find_structure(Sample(y, season)).marks
        is_hit = marks == ((position, fault),) if fault else bool(marks)
        hits += is_hit
    return hits / repeats


def structure(repeats=200):
    """Percent of simulations in which auto finds a structure, by noise: white, AR, walk, trend"""

    def by_noise(rate, *before, last):
        return " ".join(f"{100 * rate(*before, kind, last, repeats):3.0f}" for kind in NOISES)

    for shape in SHAPES:
        found, false = (by_noise(season_rate, *shape, last=present) for present in (True, False))
        yield f"season {shape[0]:3}, {shape[1]} cycles: found {found}; false alarms {false}"
    for short, long, cycles in ((24, 168, 2), (24, 168, 4), (48, 336, 3), (7, 365, 3)):
        found = by_noise(second_season_rate, short, long, cycles, last=True)
        false = by_noise(second_season_rate, short, long, cycles, last=False)
        yield f"{long} beside {short:2}, {cycles} cycles: found {found}; false alarms {false}"
    for length, season in ((12, 1), (40, 1), (24, 12), (36, 12), (96, 12), (156, 52), (1000, 7)):
        outliers = by_noise(mark_rate, length, season, last="outlier")
        shifts = by_noise(mark_rate, length, season, last="level shift")
        false = by_noise(mark_rate, length, season, last=None)
        yield (
            f"{length:4} points, season {season:2}: "
            f"outliers {outliers}; shifts {shifts}; false {false}"
        )


ALL = (structure,)
