import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_allclose

from greyexp.numerics.compiled import WIDTH, exp, load, log, store


@njit
def both(values):
    exps, logs = np.empty_like(values), np.empty_like(values)
    for row in range(len(values)):
        store(exps, row, exp(load(values, row)))
        store(logs, row, log(load(values, row)))
    return exps, logs


def test_exp_and_log_agree_with_numpy():
    random = np.random.default_rng(0)
    large, small = random.uniform(-700, 700, (500, WIDTH)), random.normal(0, 1, (500, WIDTH))
    powers = np.concatenate([large, small])
    assert_allclose(both(powers)[0], np.exp(powers), rtol=1e-13)
    assert_allclose(both(np.exp(powers))[1], np.log(np.exp(powers)), rtol=1e-14)


@pytest.mark.parametrize(
    ("value", "its_exp", "its_log"),
    [
        (0, 1, -1e300),
        (-800, 0, np.nan),
        (np.inf, np.inf, np.nan),
        (np.nan, np.nan, np.nan),
        (1e300, np.inf, np.log(1e300)),
    ],
)
def test_edges(value, its_exp, its_log):
    exps, logs = both(np.full((1, WIDTH), float(value)))
    assert_allclose([exps[0, 0], logs[0, 0]], [its_exp, its_log])
