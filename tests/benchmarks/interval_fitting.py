"""Fits the intervals' weights to many forecasts by the interval score, a sum of pinball losses."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from greyexp.models.uncertainty.blend import Weights, WidthInputs, blend

TAILS = np.array([0.1, 0.025])
MOST_STEPS = 8  # of one case; later steps are thinned out, since neighbours say much the same
COVERAGE_PENALTY = 6
# A twentieth fewer misses than the levels allow, since new data are seldom as kind.
MISS_RATES = 0.95 * 2 * TAILS
UNUSED = (0, 0, 1e-6)  # the limits of a weight that stays at zero
# Each weight's first value and its limits.
RANGES = Weights(
    widening=(-0.2, -2, 2),
    widening_by_step=(0, -0.5, 0.5),
    widening_when_short=(0, -5, 5),
    larger_errors=(0.5, 0, 1),
    smaller_errors=(0.5, 0, 1),
    fading=(0.1, 0, 1),
    gap=(0.6, 0, 2),
    prior_tails=(0.5, 0, 1),
    skew=(0.3, 0, 1),
    widening_for_season=(0, -2, 2),
    disagreement=(0.5, 0, 3),
    changes=UNUSED,
)


class Points(NamedTuple):
    """Single forecasts, each laid out as a series of one step."""

    inputs: WidthInputs
    errors: np.ndarray  # actual minus forecast
    most_below: np.ndarray  # how far an interval may reach down
    divisors: np.ndarray  # of MSIS
    groups: np.ndarray
    last: np.ndarray


def points_of(cases, paths, inputs):
    """The forecasts of cases that were handled as one array."""
    paths = np.array(paths)
    steps = np.unique(np.linspace(0, paths.shape[1] - 1, MOST_STEPS).round().astype(int))

    def column(values):
        return np.broadcast_to(values, paths.shape)[:, steps].reshape(-1, 1)

    def of_cases(values):
        return column(np.array(values)[:, None])[:, 0]

    widths = inputs.prior_widths[..., steps].transpose(0, 3, 1, 2).reshape(-1, len(TAILS), 2, 1)
    columns = {
        name: column(values) for name, values in inputs._asdict().items() if name != "prior_widths"
    }
    return Points(
        WidthInputs(prior_widths=widths, **columns),
        errors=column(np.array([case.actual for case in cases]) - paths)[:, 0],
        most_below=column(np.where(np.isfinite(inputs.distance_to_zero), paths, np.inf))[:, 0],
        divisors=of_cases([case.divisor for case in cases]),
        groups=of_cases([case.group for case in cases]),
        last=of_cases([case.last for case in cases]),
    )


def joined(parts):
    inputs = WidthInputs(*map(np.concatenate, zip(*(part.inputs for part in parts), strict=True)))
    return Points(inputs, *map(np.concatenate, zip(*(part[1:] for part in parts), strict=True)))


def of_groups(points, groups):
    chosen = np.isin(points.groups, groups)
    inputs = WidthInputs(*(values[chosen] for values in points.inputs))
    return Points(inputs, *(values[chosen] for values in points[1:]))


def outcomes(points, weights):
    """For each point and level: the width, and how far the actual value lies outside."""
    distances = blend(points.inputs, TAILS, weights)[..., 0]
    below, above = np.minimum(distances[..., 0], points.most_below[:, None]), distances[..., 1]
    errors = points.errors[:, None]
    return below + above, np.maximum(-errors - below, errors - above)


def fit_weights(points, ranges, iterations=40):
    """Every group counts alike, and a penalty draws each group's coverage towards the level."""
    first, lowest, highest = np.array(ranges, dtype=float).T
    names, group = np.unique(points.groups, return_inverse=True)
    counts = np.bincount(group)
    # A divisor between MSIS's and the interval's own size keeps a few wild series from deciding
    # everything.
    first_widths, _ = outcomes(points, Weights(*first))
    divisors = np.sqrt(first_widths[:, :1] * points.divisors[:, None])
    divisors = np.maximum(divisors, first_widths[:, :1] / 5)
    shares = 1 / counts[group, None] / divisors / len(counts)
    group_widths = np.bincount(group, (first_widths[:, :1] / divisors)[:, 0]) / counts
    shares = shares / group_widths[group, None]

    def loss(position):
        widths, outside = outcomes(points, Weights(*(lowest + position * (highest - lowest))))
        score = (shares * (widths + np.maximum(outside, 0) / TAILS)).sum(axis=0) @ [0.6, 0.4]
        # A soft step, so that the share of misses has a slope. A value at the floor is no miss.
        missed = np.where(outside == 0, 0, expit(50 * outside / widths))
        rates = np.array([np.bincount(group, level) / counts for level in missed.T]).T
        # Simulated series never break, so intervals that are right for real ones must cover them
        # too often.
        excess = (rates[names != "simulated"] - MISS_RATES) / np.sqrt(MISS_RATES)
        return score + COVERAGE_PENALTY * np.square(excess).mean()

    position = (first - lowest) / (highest - lowest)
    options = {"maxiter": iterations, "eps": 1e-4, "ftol": 1e-6}
    best = minimize(
        loss, position, method="L-BFGS-B", bounds=[(0, 1)] * len(first), options=options
    )
    return Weights(*(np.round(lowest + best.x * (highest - lowest), 2) + 0.0).tolist())
