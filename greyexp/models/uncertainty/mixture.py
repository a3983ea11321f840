"""The quantiles of a forecast that has rivals: other readings of the data, each with its probability."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greyexp.numerics.arrays import Array

# A distribution is described by its quantiles at these scores of the standard normal one.
SCORES = np.linspace(-3.75, 3.75, 31)
_LEAST_CHANCE = 0.1  # that is left to the forecast's own reading
_SECOND_OPINION = 0.3  # the chance that it is right, and all the readings are wrong


class Reading(NamedTuple):
    """Another way for the series to go on. Each array has a value for each step."""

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
    curves = [quantiles]
    for reading in readings:
        distances = np.hypot(quantiles - median, SCORES[:, None] * reading.scatter)
        curves.append(median + reading.offsets + np.sign(SCORES)[:, None] * distances)
    chances = np.array([reading.chances for reading in readings]).reshape(-1, len(median))
    chances = chances / np.maximum(chances.sum(axis=0) / (1 - _LEAST_CHANCE), 1)
    chances = np.vstack([1 - chances.sum(axis=0), chances])
    if second_opinion is not None:
        curves.append(second_opinion)
        chances = np.vstack(
            [chances * (1 - _SECOND_OPINION), np.full(len(median), _SECOND_OPINION)]
        )

    known, columns = score_probabilities(), []
    for rows, weights in zip(np.transpose(curves, (2, 0, 1)), chances.T, strict=True):
        values = np.sort(rows, axis=None)
        below = weights @ [np.interp(values, row, known) for row in rows]
        columns.append(np.interp(probabilities, below, values))
    return np.transpose(columns)


def shared_share(quantiles: Array, readings: Sequence[Reading]) -> float:
    """The part of the variance that comes from readings which hold at all steps or at none."""
    lasting = [reading for reading in readings if reading.lasting]
    unit = max((np.abs(reading.offsets).max() for reading in lasting), default=0)
    if not unit:
        return 0.0
    between = sum(reading.chances * np.square(reading.offsets / unit) for reading in lasting)
    low, high = quantiles[np.abs(SCORES) == 1] / unit
    return float(np.mean(between / (between + np.square((high - low) / 2) + 1e-300)))
