"""The draws of `evaluation=noise`."""

import dataclasses
import zlib

import numpy as np

from greyexp.evaluation.protocols import Noise
from greyexp.models.base.sample import Sample
from greyexp.numerics.arrays import Array


def perturbed(sample: Sample, noise: Noise, seed: int) -> list[Sample]:
    """The sample once for each draw, with every value multiplied by 1 + size·N(0, 1).

    The draws depend on the seed and the training values alone. So every model gets the same ones, a
    series gets the same alone as in a panel, and the series of a panel get different ones.
    """
    random = np.random.default_rng([seed, zlib.crc32(sample.y.astype("<f8").tobytes())])
    draws: Array = sample.y * (
        1 + noise.size * random.standard_normal((noise.draws, len(sample.y)))
    )
    return [dataclasses.replace(sample, y=values) for values in draws]
