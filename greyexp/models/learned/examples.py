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
_WINDOWS_PER_SERIES = 10  # for series that are generated or blended
_FEWEST_GENERATED_SERIES = 10
# Of the generated examples. More would make the networks see events in ordinary series.
_SHAPES_SHARE = 1 / 3
_BLENDS_SHARE = 0.5  # of the examples from series that can be blended


class Examples(NamedTuple):
    """A row for each window: what the networks see, and what they should give."""

    features: NDArray[np.float32]
    targets: NDArray[np.float32]  # a column for each of STEPS; NaN past the end of the series

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        """The rows of all the parts."""
        features = np.concatenate([part.features for part in parts])
        targets = np.concatenate([part.targets for part in parts])
        return cls(features, targets)


def can_teach(sample: Sample) -> bool:
    """Whether a series varies, and holds a window and a value after it."""
    return len(sample.y) > FEWEST_POINTS and bool(sample.y.min() < sample.y.max())


def panel_examples(samples: Sequence[Sample], count: int, random: Generator) -> Examples:
    """Windows of the series and of blends of them, which keep the networks from memorising."""
    blendable = [sample.y for sample in samples if sample.season == 1 and sample.y.min() > 0]
    from_blends = int(count * _BLENDS_SHARE * len(blendable) / len(samples))
    parts = [draw_examples(samples, count - from_blends, random)]
    blends = [blend(blendable, random) for _ in range(from_blends // _WINDOWS_PER_SERIES)]
    if any(map(can_teach, blends)):
        parts.append(draw_examples(blends, from_blends, random))
    return Examples.joined(parts)


def blend(series: Sequence[Array], random: Generator) -> Sample:
    """A weighted geometric mean of equally long stretches of two positive series."""
    first, second = (series[position] for position in random.integers(len(series), size=2))
    length = min(len(first), len(second))
    weight = random.uniform(0.2, 0.8)

    def random_stretch(y: Array) -> Array:
        start = random.integers(len(y) - length + 1)
        return y[start : start + length]

    return Sample(random_stretch(first) ** weight * random_stretch(second) ** (1 - weight))


def generated_examples(count: int, random: Generator) -> Examples:
    """Windows of generated series, with and without events."""
    from_shapes = math.ceil(count * _SHAPES_SHARE)
    with_events = _shape_examples(from_shapes, random)
    without_events = _synthetic_examples(max(count - from_shapes, 1), random)
    return Examples.joined([with_events, without_events])


def draw_examples(
    samples: Sequence[Sample], count: int, random: Generator, adjust: bool = True
) -> Examples:
    """About `count` random windows, which are seasonally adjusted if `adjust`.

    Constant windows are left out, as they have no unit.
    """
    samples = [sample for sample in samples if can_teach(sample)]
    lengths = np.array([len(sample.y) for sample in samples])
    # A long series has more to teach, but must not drown out the short ones.
    weights = np.sqrt(lengths - FEWEST_POINTS)
    chosen = random.choice(len(samples), count, p=weights / weights.sum())
    stops = random.integers(FEWEST_POINTS, lengths[chosen])
    return _examples_at(samples, chosen, stops, random, adjust)


def _synthetic_examples(count: int, random: Generator) -> Examples:
    # These series have no seasonal pattern, and stand for adjusted series of any frequency.
    samples = synthetic_series(_series_needed(count), random)
    return draw_examples(samples, count, random, adjust=False)


def _shape_examples(count: int, random: Generator) -> Examples:
    """Most windows end soon after their series' event, where the least is known about it."""
    shapes = shaped_series(_series_needed(count), random)
    samples = [Sample(shape.values, shape.season) for shape in shapes]
    chosen = random.integers(len(shapes), size=count)
    onsets = np.array([shape.onset for shape in shapes])[chosen]
    lengths = np.array([len(shape.values) for shape in shapes])[chosen]
    delays = np.exp(random.uniform(0, np.log(lengths - onsets))).astype(int)
    anywhere = random.integers(FEWEST_POINTS, lengths)
    stops = np.where(onsets > 0, onsets + delays, anywhere)

    # A rise each January passes the test for a season, so the networks must know it adjusted too.
    half = math.ceil(count / 2)
    parts = [_examples_at(samples, chosen[:half], stops[:half], random, adjust=False)]
    if count > half:
        parts.append(_examples_at(samples, chosen[half:], stops[half:], random, adjust=True))
    return Examples.joined(parts)


def _series_needed(windows: int) -> int:
    return max(_FEWEST_GENERATED_SERIES, windows // _WINDOWS_PER_SERIES)


def _examples_at(
    samples: Sequence[Sample], chosen: Integers, stops: Integers, random: Generator, adjust: bool
) -> Examples:
    """A window of random length for each `samples[chosen]`, which ends before its stop."""
    count = len(stops)
    is_shortened = random.random(count) < _SHORTENED_SHARE
    short_lengths = random.integers(FEWEST_POINTS, np.minimum(stops, MOST_POINTS) + 1)
    starts = np.where(is_shortened, stops - short_lengths, 0)

    parts = []
    for rows in blocks(count):
        sources = [samples[position] for position in chosen[rows]]
        cuts = zip(sources, starts[rows].tolist(), stops[rows].tolist(), strict=True)
        with np.errstate(all="ignore"):  # seasonal indices divide by zero on flat windows
            pieces = [_piece(sample, start, stop, adjust) for sample, start, stop in cuts]
        seasons = np.array([sample.season for sample in sources])
        parts.append(_examples(pieces, stops[rows] - starts[rows], seasons))
    return Examples.joined(parts)


def _piece(sample: Sample, start: int, stop: int, adjust: bool) -> Array:
    """A window and the values that follow it."""
    values = sample.y[start : stop + STEPS[-1]]
    if not adjust or sample.season == 1:
        return values
    # As in real use, the season is estimated from the window alone.
    return season_of(sample.window(start, stop)).remove(values)


def _examples(pieces: Sequence[Array], window_lengths: Integers, seasons: Integers) -> Examples:
    """An example for each piece whose window varies."""
    values = np.concatenate(pieces)
    lengths = np.array([len(piece) for piece in pieces])
    ends = lengths.cumsum()
    starts = ends - lengths
    stops = starts + window_lengths
    windows = Windows.cut(values, starts, stops, seasons)
    features, units = network_inputs(windows)

    ahead = (stops - 1)[:, None] + STEPS
    actuals = np.where(ahead < ends[:, None], values.take(ahead, mode="clip"), np.nan)
    changes = actuals - windows.values[:, :1]
    varies = units != 0
    targets = to_outputs(changes[varies] / units[varies, None])
    return Examples(features[varies].astype(np.float32), targets.astype(np.float32))
