import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.regression.linear_model import burg
from statsmodels.tsa.stattools import kpss

from greyexp import AR, GreyexpError
from greyexp.models.statistical.autoregression import is_stationary

SHOCKS = np.random.default_rng(0).normal(size=400)
Y = 50 + lfilter([1], [1, -1.2, 0.6], SHOCKS)


def test_the_coefficients_are_those_of_statsmodels():
    assert_allclose(AR(order=3, differences=0).fit(Y).coefficients, burg(Y, 3)[0], rtol=1e-9)


def test_it_finds_the_order_and_returns_to_the_mean():
    fit = AR(max_order=5).fit(Y)
    assert (fit.params["order"], fit.params["differences"]) == (2, 0)
    first, second = fit.coefficients
    expected = Y.mean() + first * (Y[-1] - Y.mean()) + second * (Y[-2] - Y.mean())
    assert_allclose(fit.forecast(1), expected)
    assert_allclose(fit.forecast(100)[-1], Y.mean())


def test_a_trend_is_differenced_and_drifts():
    y = (0.5 + SHOCKS).cumsum()
    assert_allclose(AR(order=0).fit(y).forecast(3), y[-1] + np.diff(y).mean() * np.arange(1, 4))


def test_it_differences_where_the_kpss_test_of_statsmodels_does():
    series = [lfilter([1], [1, -memory], SHOCKS[:100]) for memory in np.linspace(0, 1, 30)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        expected = [kpss(y, nlags=2)[0] <= 0.463 for y in series]
    assert [is_stationary(y) for y in series] == expected
    assert len(set(expected)) == 2


@pytest.mark.parametrize("settings", [{"order": -1}, {"order": "worst"}, {"differences": 2}])
def test_wrong_settings_are_refused(settings):
    with pytest.raises(GreyexpError, match=next(iter(settings))):
        AR(**settings)
