"""Grey models one candidate at a time, with matrices and lstsq. Tests and a benchmark use them."""

import math

import numpy as np
from scipy.special import binom

WEIGHTS = {
    "fractional": lambda k, i, r: binom(k - i + r - 1, k - i),
    "priority": lambda k, i, r: r ** (k - i),
    "conformable": lambda k, i, r: i ** (r - math.ceil(r)) * (k - i + 1 if r > 1 else 1),
    "hausdorff": lambda k, i, r: i**r - (i - 1) ** r,
    "damped": lambda k, i, r: r ** (1 - i),
}


def accumulation_matrix(kind, order, size):
    """The matrix w of X(k) = Σ w(k, i)·x(i)."""
    if order == 0:
        return np.eye(size)
    times = range(1, size + 1)
    return np.array(
        [[WEIGHTS[kind](k, i, order) if i <= k else 0 for i in times] for k in times], float
    )


def fhgm_mape(x, order):
    """GM(1,1) on the Hausdorff accumulation. It needs no matrix, so it is a fair rival in speed."""
    k = np.arange(len(x) + 1.0)
    weights = np.diff(k**order)
    sums = np.cumsum(weights * x)
    design = np.column_stack([-(sums[1:] + sums[:-1]) / 2, np.ones(len(x) - 1)])
    (a, b), *_ = np.linalg.lstsq(design, np.diff(sums), rcond=None)
    path = (sums[0] - b / a) * np.exp(-a * k[:-1]) + b / a
    return 100 * np.mean(np.abs(1 - np.diff(path) / weights[1:] / x[1:]))
