"""A table of forecast quantiles at a few steps and probabilities, and how to read it at others.

Saved fits hold such tables, so the constants and the rules here are part of their file format.
"""

import numpy as np

from greyexp.numerics.arrays import Array

PROBABILITIES = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
STEPS = np.array([1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 24])
MEDIAN = 3  # its row

_HALFWAY = 8  # the column of half the last step
_DAMPING = 0.95  # of the median's slope, at each step past the table
_TAIL_DEGREES = 3  # of Student's t


def medians_at_steps(tables: Array, horizon: int) -> Array:
    """The medians of tables shaped (…, PROBABILITIES, STEPS), at the steps 1 to `horizon`.

    They follow straight lines between two columns. After the last column their slope fades.
    """
    medians = tables[..., MEDIAN, :]
    steps = np.arange(1.0, horizon + 1)
    near_steps, far_steps = steps[: STEPS[-1]], steps[STEPS[-1] :]
    last, halfway = medians[..., -1:], medians[..., _HALFWAY, None]
    slope = (last - halfway) / (STEPS[-1] - STEPS[_HALFWAY])
    far = last + slope * np.cumsum(_DAMPING ** (far_steps - STEPS[-1]))
    return np.concatenate([_interpolated(medians, STEPS, near_steps), far], axis=-1)


def at_steps(tables: Array, horizon: int) -> Array:
    """All rows of such tables at the steps 1 to `horizon`.

    After the last column, the quantiles go on spreading as they did over the second half of the
    table, but never faster than in proportion to the step.
    """
    steps = np.arange(1.0, horizon + 1)
    near = _interpolated(tables, STEPS, steps[: STEPS[-1]])
    far_steps = steps[STEPS[-1] :]
    if not len(far_steps):
        return near
    last, halfway = tables[..., -1:], tables[..., _HALFWAY, None]
    width = np.ptp(last, axis=-2, keepdims=True)
    earlier_width = np.ptp(halfway, axis=-2, keepdims=True)
    widening = np.divide(width, earlier_width, out=np.ones_like(width), where=earlier_width > 0)
    power = np.log2(np.clip(widening, 1, 2))  # since the step doubled between the two
    offsets = (last - last[..., MEDIAN, None, :]) * (far_steps / STEPS[-1]) ** power
    medians = medians_at_steps(tables, horizon)[..., None, STEPS[-1] :]
    return np.concatenate([near, medians + offsets], axis=-1)


def at_probabilities(tables: Array, probabilities: Array) -> Array:
    """Tables shaped (…, PROBABILITIES, steps), read at other probabilities.

    The quantiles follow straight lines on the scale of Student's t, which gives them its heavy
    tails.
    """
    from scipy.special import stdtrit

    known, wanted = stdtrit(_TAIL_DEGREES, PROBABILITIES), stdtrit(_TAIL_DEGREES, probabilities)
    return _interpolated(tables.swapaxes(-1, -2), known, wanted).swapaxes(-1, -2)


def _interpolated(values: Array, known: Array, wanted: Array) -> Array:
    """Linear interpolation along the last axis, which also extrapolates at both ends."""
    left = np.clip(np.searchsorted(known, wanted, side="right") - 1, 0, len(known) - 2)
    share = (wanted - known[left]) / (known[left + 1] - known[left])
    return values[..., left] + share * (values[..., left + 1] - values[..., left])
