"""Generated series with events: staircases, plateaus, dips, level shifts, launches and phase-outs.

The networks learn how likely an event is to last, or to come again, from how often it does so here.
As in `synthetic.py`, each kind is a function, the numbers in it are the ranges that it draws from,
and the draws must keep their order.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from greyexp.models.learned.synthetic import (
    LENGTH,
    TIME,
    autoregression,
    log_uniform,
    one_of,
    shocks,
)
from greyexp.numerics.arrays import Array

_ANY_SEASON = (1, 1, 4, 12, 12)
_EARLIEST_ONSET = 6
_LATEST_ONSET = 100  # which leaves enough values to follow it


class Shape(NamedTuple):
    """A generated series, and where its event is."""

    values: Array
    season: int
    onset: int = 0  # the first point at which a window may end, or 0 if events happen throughout


def shaped_series(count: int, random: Generator) -> list[Shape]:
    """Series of randomly chosen shapes, each with its own randomly chosen parameters."""
    makers = list(_SHARES)
    chosen = random.choice(len(makers), count, p=list(_SHARES.values()))
    return [makers[kind](random) for kind in chosen]


def _season(random: Generator) -> int:
    return one_of(random, *_ANY_SEASON)


def _onset(random: Generator) -> int:
    return int(random.integers(_EARLIEST_ONSET, _LATEST_ONSET))


def _measured(random: Generator, level: Array, noise: float) -> Array:
    """A level as counts, or with noise in proportion to it, or with noise of one size."""
    form = random.random()
    if form < 0.2:
        largest_mean = min(noise**-2, 1e6)  # at which a count has this relative noise
        return random.poisson(level / level.max() * largest_mean).astype(float)
    persistence = one_of(random, 0.0, random.uniform(0, 0.8))
    errors = noise * autoregression(random, persistence)
    if form < 0.85:
        return level * np.exp(errors)
    return np.maximum(level + errors * level.mean(), 0)


def _wander(random: Generator, noise: float) -> Array:
    """A factor for a level that stays, or drifts by less than the noise at each step."""
    drift = random.normal(0, 0.2) * one_of(random, 0, 1)
    steps = random.normal(drift, random.uniform(0, 0.4), LENGTH)
    return np.exp(steps.cumsum() * min(noise, 0.1) * one_of(random, 0, 1, 1))


def _calm(random: Generator) -> tuple[Array, float]:
    """A level or a trend, and the relative size of its noise."""
    noise = log_uniform(random, 0.005, 0.15)
    trend = one_of(random, 0, random.normal(0.2, 0.5)) * min(noise, 0.03)
    return np.exp(trend * TIME) * _wander(random, noise), noise


def _s_curve(random: Generator, start: int) -> Array:
    """A rise from near zero at `start` up to one."""
    progress = (TIME - start + 1) / log_uniform(random, 4, 40)
    logistic = 1 / (1 + np.exp(np.minimum(4 - 8 * progress, 30)))
    gompertz = np.exp(-np.exp(np.minimum(1.5 - 5 * progress, 3)))
    ramp = np.clip(progress, 0, 1)
    saturating = 1 - np.exp(-3 * np.maximum(progress, 0))
    return one_of(random, logistic, logistic, gompertz, ramp, saturating)


def _well_under_way(curve: Array) -> int:
    # Windows that ended earlier would teach that every upturn is a boom, and every slump the end.
    return int(np.argmax(curve > 0.7))


def _policy_rate(random: Generator) -> Shape:
    """Pauses, and runs of rises or cuts in whole ticks, which tend towards the usual rate."""
    usual = log_uniform(random, 6, 60)
    chance_to_move = random.uniform(0.15, 0.8)  # at each point of a run
    typical_move = log_uniform(random, 0.6, 3) * (usual / 20) ** 0.5
    typical_pause = log_uniform(random, 4, 25)
    floor = one_of(random, 0, 1, 1, 2, -2)
    direction = one_of(random, -1, 1)
    rates = np.round([usual * random.lognormal(0, 0.5)])
    while len(rates) < LENGTH:
        rate = max(rates[-1], 0)
        chance_to_rise = usual / (usual + rate) + 0.1 * direction
        direction = 1 if random.random() < chance_to_rise else -1
        pause = int(typical_pause * random.lognormal(-0.3, 0.9))
        length = random.geometric(1 / 9)
        move = typical_move * random.lognormal(0, 0.7) * ((rate + usual) / (2 * usual)) ** 0.7
        ticks = np.ceil(move * random.lognormal(-0.3, 0.5, length))
        has_moved = random.random(length) < chance_to_move + random.normal(0, 0.2)
        run = np.maximum(rates[-1] + (direction * ticks * has_moved).cumsum(), floor)
        rates = np.concatenate([rates, np.full(pause, rates[-1]), run])
    return Shape(rates[:LENGTH], season=one_of(random, 12, 12, 12, 4, 1))


def _fee(random: Generator) -> Shape:
    """A price or a wage that is raised on a schedule, or now and then, and is seldom cut."""
    season = _season(random)
    changed = _fee_changes(random, season)
    usual_inflation = log_uniform(random, 0.02, 0.2)
    inflation = usual_inflation * np.exp(autoregression(random, 0.97) * random.uniform(0, 0.7))
    rises = np.minimum(inflation * random.lognormal(0, random.uniform(0.1, 0.8), LENGTH), 1)
    is_cut = random.random(LENGTH) < one_of(random, 0, 0, 0, 0.05, 0.2, 0.5, 0.9)
    total = np.where(changed, np.where(is_cut, -rises, rises), 0).cumsum()
    values = np.exp(total) if random.random() < 0.7 else 1 + total - total.min()
    # What is paid may scatter a little around what is listed.
    scatter = one_of(random, 0, 0, 0, 0, log_uniform(random, 0.02, 0.3) * inflation.mean())
    return Shape(values * np.exp(scatter * shocks(random)), season)


def _fee_changes(random: Generator, season: int) -> NDArray[np.bool_]:
    """The points at which a fee changes."""
    has_schedule = random.random() < (0.6 if season > 1 else 0.15)
    if not has_schedule:
        chance = log_uniform(random, 0.12, 0.9) / season**0.7
        draws = random.random(LENGTH)
        spells = np.exp(autoregression(random, 0.9) * random.uniform(0, 1))
        return draws < chance * spells
    intervals = (season, season, season, season // 2) if season > 1 else (2, 3, 4, 5)
    interval = one_of(random, *intervals)
    is_due = (TIME + random.integers(interval)) % interval == 0
    is_made = random.random(LENGTH) < one_of(random, 1, random.uniform(0.5, 1))
    is_unscheduled = random.random(LENGTH) < one_of(random, 0, 0.02)
    return (is_due & is_made) | is_unscheduled


def _plateau(random: Generator) -> Shape:
    """Growth or decline that levels off."""
    onset = _onset(random)
    noise = log_uniform(random, 0.001, 0.06)
    curve = _s_curve(random, onset)
    level = one_of(random, curve, curve, curve, 1 - curve) + log_uniform(random, 0.002, 4)
    values = _measured(random, level * _wander(random, noise), noise)
    first = one_of(random, 0, onset)  # often the record begins with the curve
    season = one_of(random, 1, *_ANY_SEASON)
    return Shape(values[first:], season, onset=max(_well_under_way(curve) - first, 3))


def _interruption(random: Generator) -> Shape:
    """Dips or spikes that end at once, fade, or last. Their first points do not tell which."""
    level, noise = _calm(random)
    onset = _onset(random)
    usual_sign = one_of(random, -1, 1)
    usual_length = one_of(random, 0, 0, 0, 0, 1, 2, 4)
    chance_to_last = one_of(random, 0.05, 0.05, 0.1, 0.2, 0.7)
    mean_wait = log_uniform(random, 10, 400)
    start = onset
    while start < LENGTH:
        sign = usual_sign if random.random() < 0.75 else -usual_sign
        log_factor = sign * log_uniform(random, 4 * noise, 3 if sign < 0 else 1.8)
        is_closure = sign < 0 and random.random() < 0.08
        factor = 0 if is_closure else np.exp(log_factor)
        length = 1 + int(usual_length * random.lognormal(-0.3, 0.9))
        since = np.arange(LENGTH - start)
        # A value that is several times too large is seldom a new level.
        if random.random() < chance_to_last / max(factor / 2, 1):
            effect = np.ones(len(since))
        else:
            fading = random.uniform(0.2, 0.85) if random.random() < 0.12 else 0
            effect = fading ** np.maximum(since - length + 1, 0)  # whole for `length` points
        level[start:] *= 1 + (factor - 1) * effect
        start += length + random.geometric(1 / mean_wait)
    return Shape(_measured(random, level, noise), _season(random), onset)


def _launch(random: Generator) -> Shape:
    """Nothing, and then sales that start at once or build up, and may fall back after a peak."""
    onset = _onset(random)
    noise = log_uniform(random, 0.02, 0.3)
    since = np.maximum(TIME - onset + 1, 0)
    is_on_sale = since > 0
    curve = _s_curve(random, onset)
    hype = 1 + log_uniform(random, 0.5, 5) * np.exp(-since / log_uniform(random, 2, 20))
    growth = since ** random.uniform(0.4, 1.3)
    level = one_of(random, np.ones(LENGTH), curve, curve, growth, curve * hype, hype)
    values = _measured(random, np.where(is_on_sale, level * _wander(random, noise), 0), noise)
    return Shape(np.where(is_on_sale, values, 0), _season(random), onset)


def _phase_out(random: Generator) -> Shape:
    """Sales that dwindle to nothing, or to a remnant."""
    level, noise = _calm(random)
    onset = _onset(random)
    remnant = one_of(random, 0, 0, log_uniform(random, 0.005, 0.2))
    curve = _s_curve(random, onset)
    level = level * (remnant + (1 - remnant) * (1 - curve))
    return Shape(_measured(random, level, noise), _season(random), _well_under_way(curve))


def _change_of_pace(random: Generator) -> Shape:
    """Occasional sales that become steady, or the reverse. They may change back."""
    onset = _onset(random)
    slow_rate = log_uniform(random, 0.1, 2)
    switches = random.random(LENGTH) < log_uniform(random, 0.002, 0.06)
    switches[:onset] = False
    switches[onset] = True
    is_steady = (switches.cumsum() + random.integers(2)) % 2 == 1
    noise = log_uniform(random, 0.03, 0.3)
    level = log_uniform(random, 8, 200) * _wander(random, noise) * np.exp(noise * shocks(random))
    steady = one_of(random, level.round(), random.poisson(level).astype(float))
    values = np.where(is_steady, steady, random.poisson(slow_rate, LENGTH)).astype(float)
    return Shape(values, _season(random), onset)


_SHARES: dict[Callable[[Generator], Shape], float] = {
    _policy_rate: 0.2,
    _fee: 0.17,
    _plateau: 0.13,
    _interruption: 0.28,
    _launch: 0.07,
    _phase_out: 0.07,
    _change_of_pace: 0.08,
}
