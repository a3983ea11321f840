"""The quantiles of a mixture: a forecast's own distribution, and other ways for a series to go on.

Each other way is a `Reading` of the data, such as "that fall was only a dip".
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greyexp.numerics.arrays import Array

# A distribution is described by its quantiles at these scores of the standard normal one.
SCORES = np.linspace(-3.75, 3.75, 31)
_LEAST_CHANCE = 0.1  # that is left to the forecast's own reading
_SECOND_OPINION_CHANCE = 0.3  # that it is right, and all the readings are wrong


class Reading(NamedTuple):
    """One component of the mixture. Each array has a value for each step."""

    chances: Array
    offsets: Array  # from the forecast
    scatter: Array  # the standard deviation of those offsets
    lasting: bool = False  # whether it holds at all steps or at none


def score_probabilities() -> Array:
    """The probabilities of SCORES."""
    from scipy.special import ndtr

    return ndtr(SCORES)


def mixed(
    quantiles: Array,
    readings: Sequence[Reading],
    probabilities: Array,
    second_opinion: Array | None = None,
) -> Array:
    """The quantiles of all readings together, shaped (probabilities, steps).

    `quantiles` are those of the forecast's own reading, at SCORES. Every other reading has the same
    errors around its own level, and its scatter besides. A `second_opinion` is another source's
    quantiles at SCORES.
    """
    median = quantiles[len(SCORES) // 2]
    components = [quantiles]
    for reading in readings:
        distances = np.hypot(quantiles - median, SCORES[:, None] * reading.scatter)
        components.append(median + reading.offsets + np.sign(SCORES)[:, None] * distances)
    chances = _chances(readings, len(median))
    if second_opinion is not None:
        components.append(second_opinion)
        its_chances = np.full(len(median), _SECOND_OPINION_CHANCE)
        chances = np.vstack([chances * (1 - _SECOND_OPINION_CHANCE), its_chances])

    # At each step, add up the components' distribution functions, and invert the sum.
    grid = score_probabilities()
    by_step = np.transpose(components, (2, 0, 1))
    columns = []
    for at_step, weights in zip(by_step, chances.T, strict=True):
        values = np.sort(at_step, axis=None)
        cumulative = weights @ [np.interp(values, component, grid) for component in at_step]
        columns.append(np.interp(probabilities, cumulative, values))
    return np.transpose(columns)


def _chances(readings: Sequence[Reading], horizon: int) -> Array:
    """A row for the forecast's own reading, and then one for each other. Columns add up to one."""
    others = np.array([reading.chances for reading in readings]).reshape(-1, horizon)
    others = others / np.maximum(others.sum(axis=0) / (1 - _LEAST_CHANCE), 1)
    return np.vstack([1 - others.sum(axis=0), others])


def shared_share(quantiles: Array, readings: Sequence[Reading]) -> float:
    """The part of the variance that comes from readings which hold at all steps or at none."""
    lasting = [reading for reading in readings if reading.lasting]
    unit = max((np.abs(reading.offsets).max() for reading in lasting), default=0)
    if not unit:
        return 0.0
    between = sum(reading.chances * np.square(reading.offsets / unit) for reading in lasting)
    low, high = quantiles[np.abs(SCORES) == 1] / unit  # one standard deviation each way
    within = np.square((high - low) / 2)
    return float(np.mean(between / (between + within + 1e-300)))
