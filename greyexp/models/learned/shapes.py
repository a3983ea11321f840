"""Generated series with events: staircases, plateaus, dips, level shifts, launches and phase-outs.

The networks learn how likely an event is to last, or to come again, from how often it does so here.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator

from greyexp.models.learned.synthetic import LENGTH, TIME, autoregression, log_uniform, shocks
from greyexp.numerics.arrays import Array

T = TypeVar("T")

_ANY_SEASON = (1, 1, 4, 12, 12)
_LATEST_ONSET = 100  # which leaves room for the values that follow


class Shape(NamedTuple):
    values: Array
    season: int
    onset: int = 0  # the first point at which a window may end, or 0 if events happen throughout


def shaped_series(count: int, random: Generator) -> list[Shape]:
    """Series of randomly chosen shapes, each with its own randomly chosen parameters."""
    makers = list(_SHARES)
    chosen = random.choice(len(makers), count, p=list(_SHARES.values()))
    return [makers[kind](random) for kind in chosen]


def _one_of(random: Generator, *options: T) -> T:
    return options[random.integers(len(options))]


def _onset(random: Generator) -> int:
    return int(random.integers(6, _LATEST_ONSET))


def _measured(random: Generator, level: Array, noise: float) -> Array:
    """A level with noise in proportion to it, or with noise of one size, or as counts."""
    form = random.random()
    if form < 0.2:
        return random.poisson(level / level.max() * min(noise**-2, 1e6)).astype(float)
    errors = noise * autoregression(random, _one_of(random, 0.0, random.uniform(0, 0.8)))
    if form < 0.85:
        return level * np.exp(errors)
    return np.maximum(level + errors * level.mean(), 0)


def _policy_rate(random: Generator) -> Shape:
    """Pauses, and runs of rises or cuts in whole ticks. Runs tend to lead back to the usual rate."""
    usual, pace = log_uniform(random, 6, 60), random.uniform(0.15, 0.8)
    typical_move, typical_pause = (
        log_uniform(random, 0.6, 3) * (usual / 20) ** 0.5,
        log_uniform(random, 4, 25),
    )
    floor, direction = _one_of(random, 0, 1, 1, 2, -2), _one_of(random, -1, 1)
    rates = np.round([usual * random.lognormal(0, 0.5)])
    while len(rates) < LENGTH:
        rate = max(rates[-1], 0)
        direction = 1 if random.random() < usual / (usual + rate) + 0.1 * direction else -1
        pause, length = int(typical_pause * random.lognormal(-0.3, 0.9)), random.geometric(1 / 9)
        move = typical_move * random.lognormal(0, 0.7) * ((rate + usual) / (2 * usual)) ** 0.7
        ticks = np.ceil(move * random.lognormal(-0.3, 0.5, length))
        moves = direction * ticks * (random.random(length) < pace + random.normal(0, 0.2))
        run = np.maximum(rates[-1] + moves.cumsum(), floor)
        rates = np.concatenate([rates, np.full(pause, rates[-1]), run])
    return Shape(rates[:LENGTH], _one_of(random, 12, 12, 12, 4, 1))


def _fee(random: Generator) -> Shape:
    """A price or a wage that is raised on a schedule, or now and then, and is seldom cut."""
    season = _one_of(random, *_ANY_SEASON)
    if random.random() < (0.6 if season > 1 else 0.15):
        interval = (
            _one_of(random, season, season, season, season // 2)
            if season > 1
            else random.integers(2, 6)
        )
        due = (TIME + random.integers(interval)) % interval == 0
        changed = due & (random.random(LENGTH) < _one_of(random, 1, random.uniform(0.5, 1)))
        changed |= random.random(LENGTH) < _one_of(random, 0, 0.02)
    else:
        chance = log_uniform(random, 0.12, 0.9) / season**0.7
        changed = random.random(LENGTH) < chance * np.exp(
            autoregression(random, 0.9) * random.uniform(0, 1)
        )
    inflation = log_uniform(random, 0.02, 0.2) * np.exp(
        autoregression(random, 0.97) * random.uniform(0, 0.7)
    )
    rises = np.minimum(inflation * random.lognormal(0, random.uniform(0.1, 0.8), LENGTH), 1)
    signs = np.where(random.random(LENGTH) < _one_of(random, 0, 0, 0, 0.05, 0.2, 0.5, 0.9), -1, 1)
    steps = (rises * signs * changed).cumsum()
    values = np.exp(steps) if random.random() < 0.7 else 1 + steps - steps.min()
    # What is paid may scatter a little around what is listed.
    scatter = _one_of(random, 0, 0, 0, 0, log_uniform(random, 0.02, 0.3) * inflation.mean())
    return Shape(values * np.exp(scatter * shocks(random)), season)


def _s_curve(random: Generator, start: int) -> Array:
    """From near zero at `start` up to one: a logistic or Gompertz curve, a ramp, or a fading approach."""
    progress = (TIME - start + 1) / log_uniform(random, 4, 40)
    begun = np.maximum(progress, 0)
    logistic = 1 / (1 + np.exp(np.minimum(4 - 8 * progress, 30)))
    gompertz = np.exp(-np.exp(np.minimum(1.5 - 5 * progress, 3)))
    return _one_of(
        random, logistic, logistic, gompertz, np.minimum(begun, 1), 1 - np.exp(-3 * begun)
    )


def _well_under_way(curve: Array) -> int:
    """Windows that ended earlier would teach that every upturn is a boom, and every slump the end."""
    return int(np.argmax(curve > 0.7))


def _wander(random: Generator, noise: float) -> Array:
    """A factor for a level that stays, or drifts by less than the noise at each step."""
    steps = random.normal(
        random.normal(0, 0.2) * _one_of(random, 0, 1), random.uniform(0, 0.4), LENGTH
    )
    return np.exp(steps.cumsum() * min(noise, 0.1) * _one_of(random, 0, 1, 1))


def _plateau(random: Generator) -> Shape:
    """Growth or decline that levels off."""
    onset, noise = _onset(random), log_uniform(random, 0.001, 0.06)
    curve = _s_curve(random, onset)
    level = _one_of(random, curve, curve, curve, 1 - curve) + log_uniform(random, 0.002, 4)
    values = _measured(random, level * _wander(random, noise), noise)
    first = _one_of(random, 0, onset)  # often the record begins with the curve
    return Shape(
        values[first:], _one_of(random, 1, *_ANY_SEASON), max(_well_under_way(curve) - first, 3)
    )


def _calm(random: Generator) -> tuple[Array, float]:
    """A level or a trend, and the relative size of its noise."""
    noise = log_uniform(random, 0.005, 0.15)
    trend = _one_of(random, 0, random.normal(0.2, 0.5)) * min(noise, 0.03)
    return np.exp(trend * TIME) * _wander(random, noise), noise


def _interruption(random: Generator) -> Shape:
    """Dips or spikes that end at once, fade, or last. Their first points do not tell which."""
    (level, noise), onset = _calm(random), _onset(random)
    usual_sign, usual_length = _one_of(random, -1, 1), _one_of(random, 0, 0, 0, 0, 1, 2, 4)
    chance_to_last, wait = _one_of(random, 0.05, 0.05, 0.1, 0.2, 0.7), log_uniform(random, 10, 400)
    start = onset
    while start < LENGTH:
        sign = usual_sign if random.random() < 0.75 else -usual_sign
        depth = sign * log_uniform(random, 4 * noise, 3 if sign < 0 else 1.8)
        factor = 0 if sign < 0 and random.random() < 0.08 else np.exp(depth)
        length = 1 + int(usual_length * random.lognormal(-0.3, 0.9))
        since = np.arange(LENGTH - start)
        # A value that is several times too large is seldom a new level.
        if random.random() < chance_to_last / max(factor / 2, 1):
            effect = np.ones(len(since))
        else:
            fading = random.uniform(0.2, 0.85) if random.random() < 0.12 else 0
            effect = fading ** np.maximum(since - length + 1, 0)
        level[start:] *= 1 + (factor - 1) * effect
        start += length + random.geometric(1 / wait)
    return Shape(_measured(random, level, noise), _one_of(random, *_ANY_SEASON), onset)


def _launch(random: Generator) -> Shape:
    """Nothing, and then sales that start at once or build up, and that may fall back after a peak."""
    onset, noise = _onset(random), log_uniform(random, 0.02, 0.3)
    since = np.maximum(TIME - onset + 1, 0)
    curve = _s_curve(random, onset)
    hype = 1 + log_uniform(random, 0.5, 5) * np.exp(-since / log_uniform(random, 2, 20))
    level = _one_of(
        random, np.ones(LENGTH), curve, curve, since ** random.uniform(0.4, 1.3), curve * hype, hype
    )
    values = _measured(random, level * _wander(random, noise) * (since > 0), noise)
    return Shape(values * (since > 0), _one_of(random, *_ANY_SEASON), onset)


def _phase_out(random: Generator) -> Shape:
    """Sales that dwindle to nothing, or to a remnant."""
    (level, noise), onset = _calm(random), _onset(random)
    remnant = _one_of(random, 0, 0, log_uniform(random, 0.005, 0.2))
    curve = _s_curve(random, onset)
    level = level * (remnant + (1 - remnant) * (1 - curve))
    return Shape(
        _measured(random, level, noise), _one_of(random, *_ANY_SEASON), _well_under_way(curve)
    )


def _change_of_pace(random: Generator) -> Shape:
    """An item that sells now and then and begins to sell steadily, or the reverse. It may change back."""
    onset, slow = _onset(random), log_uniform(random, 0.1, 2)
    switches = (onset == TIME) | (
        (onset < TIME) & (random.random(LENGTH) < log_uniform(random, 0.002, 0.06))
    )
    selling = (switches.cumsum() + random.integers(2)) % 2 == 1
    noise = log_uniform(random, 0.03, 0.3)
    steady = log_uniform(random, 8, 200) * _wander(random, noise) * np.exp(noise * shocks(random))
    steady = _one_of(random, steady.round(), random.poisson(steady).astype(float))
    values = np.where(selling, steady, random.poisson(slow, LENGTH)).astype(float)
    return Shape(values, _one_of(random, *_ANY_SEASON), onset)


_SHARES: dict[Callable[[Generator], Shape], float] = {
    _policy_rate: 0.2,
    _fee: 0.17,
    _plateau: 0.13,
    _interruption: 0.28,
    _launch: 0.07,
    _phase_out: 0.07,
    _change_of_pace: 0.08,
}
