"""Training examples: windows of series, each with the values that followed it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from greyexp.models.base.sample import Sample
from greyexp.models.learned.inputs import (
    FEWEST_POINTS,
    MOST_POINTS,
    Integers,
    Windows,
    network_inputs,
)
from greyexp.models.learned.model import season_of
from greyexp.models.learned.networks import blocks, to_outputs
from greyexp.models.learned.quantile_table import STEPS
from greyexp.models.learned.shapes import shaped_series
from greyexp.models.learned.synthetic import synthetic_series
from greyexp.numerics.arrays import Array

_SHORTENED_SHARE = 0.6  # of the windows, which start after their series does
_WINDOWS_PER_SYNTHETIC_SERIES = 10
_SHAPES_SHARE = (
    1 / 3
)  # of the generated examples; more makes the networks see events in ordinary series
_BLENDS_SHARE = 0.5  # of the examples from series that can be blended


class Examples(NamedTuple):
    features: NDArray[np.float32]
    targets: NDArray[np.float32]  # a column for each of STEPS; NaN past the end of the series

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        return cls(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def can_teach(sample: Sample) -> bool:
    """Whether a series varies, and holds a window and a value after it."""
    return len(sample.y) > FEWEST_POINTS and bool(sample.y.min() < sample.y.max())


def panel_examples(samples: Sequence[Sample], count: int, random: Generator) -> Examples:
    """Windows of the series and of blends of them, which keep the networks from learning them by heart."""
    blendable = [sample.y for sample in samples if sample.season == 1 and sample.y.min() > 0]
    from_blends = int(count * _BLENDS_SHARE * len(blendable) / len(samples))
    parts = [draw_examples(samples, count - from_blends, random)]
    blends = [blend(blendable, random) for _ in range(from_blends // _WINDOWS_PER_SYNTHETIC_SERIES)]
    if any(map(can_teach, blends)):
        parts.append(draw_examples(blends, from_blends, random))
    return Examples.joined(parts)


def blend(series: Sequence[Array], random: Generator) -> Sample:
    """A weighted geometric mean of equally long stretches of two positive series."""
    pair = [series[position] for position in random.integers(len(series), size=2)]
    length, weight = min(map(len, pair)), random.uniform(0.2, 0.8)
    first, second = (y[random.integers(len(y) - length + 1) :][:length] for y in pair)
    return Sample(first**weight * second ** (1 - weight))


def generated_examples(count: int, random: Generator) -> Examples:
    """Windows of generated series, with and without events."""
    from_shapes = math.ceil(count * _SHAPES_SHARE)
    parts = [
        _shape_examples(from_shapes, random),
        _synthetic_examples(max(count - from_shapes, 1), random),
    ]
    return Examples.joined(parts)


def draw_examples(
    samples: Sequence[Sample], count: int, random: Generator, adjust: bool = True
) -> Examples:
    """About `count` random windows. Constant windows are left out, as they have no unit."""
    samples = list(filter(can_teach, samples))
    sizes = np.array([len(sample.y) for sample in samples])
    # A long series has more to teach, but must not drown out the short ones.
    weights = np.sqrt(sizes - FEWEST_POINTS)
    chosen = random.choice(len(samples), count, p=weights / weights.sum())
    stops = random.integers(FEWEST_POINTS, sizes[chosen])
    return _examples_at(samples, chosen, stops, random, adjust)


def _examples_at(
    samples: Sequence[Sample], chosen: Integers, stops: Integers, random: Generator, adjust: bool
) -> Examples:
    """A window of random length for each `samples[chosen]`, which ends before its stop."""
    count = len(stops)
    longest = np.minimum(stops, MOST_POINTS)
    shortened = random.random(count) < _SHORTENED_SHARE
    starts = np.where(shortened, stops - random.integers(FEWEST_POINTS, longest + 1), 0)

    parts = []
    for rows in blocks(count):
        cuts = zip(chosen[rows].tolist(), starts[rows].tolist(), stops[rows].tolist(), strict=True)
        with np.errstate(all="ignore"):  # the test for a season divides by zero on flat windows
            pieces = [_piece(samples[series], start, stop, adjust) for series, start, stop in cuts]
        seasons = np.array([samples[series].season for series in chosen[rows]])
        parts.append(_examples(pieces, stops[rows] - starts[rows], seasons))
    return Examples.joined(parts)


def _synthetic_examples(count: int, random: Generator) -> Examples:
    """These series have no seasonal pattern, and stand for adjusted series of any frequency."""
    samples = synthetic_series(max(10, count // _WINDOWS_PER_SYNTHETIC_SERIES), random)
    return draw_examples(samples, count, random, adjust=False)


def _shape_examples(count: int, random: Generator) -> Examples:
    """Most windows end soon after their series' event, where the least is known about it."""
    shapes = shaped_series(max(10, count // _WINDOWS_PER_SYNTHETIC_SERIES), random)
    chosen = random.integers(len(shapes), size=count)
    onsets, sizes = np.array([(shape.onset, len(shape.values)) for shape in shapes])[chosen].T
    delays = np.exp(random.uniform(0, np.log(sizes - onsets))).astype(int)
    stops = np.where(onsets > 0, onsets + delays, random.integers(FEWEST_POINTS, sizes))
    samples = [Sample(shape.values, shape.season) for shape in shapes]
    # A rise each January passes the test for a season, so the networks must know it adjusted as
    # well.
    halves = zip(np.array_split(chosen, 2), np.array_split(stops, 2), (False, True), strict=True)
    return Examples.joined(
        [
            _examples_at(samples, series, ends, random, adjust)
            for series, ends, adjust in halves
            if len(ends)
        ]
    )


def _piece(sample: Sample, start: int, stop: int, adjust: bool) -> Array:
    """A window and what follows it. As in real use, the season is estimated from the window alone."""
    values = sample.y[start : stop + STEPS[-1]]
    return (
        season_of(sample.window(start, stop)).remove(values)
        if adjust and sample.season > 1
        else values
    )


def _examples(pieces: Sequence[Array], lengths: Integers, seasons: Integers) -> Examples:
    values, sizes = np.concatenate(pieces), np.array([len(piece) for piece in pieces])
    ends = sizes.cumsum()
    starts = ends - sizes
    windows = Windows.cut(values, starts, starts + lengths, seasons)
    features, units = network_inputs(windows)

    ahead = (starts + lengths - 1)[:, None] + STEPS
    actuals = np.where(ahead < ends[:, None], values.take(ahead, mode="clip"), np.nan)
    varies = units != 0
    targets = to_outputs((actuals - windows.values[:, :1])[varies] / units[varies, None])
    return Examples(features[varies].astype(np.float32), targets.astype(np.float32))
