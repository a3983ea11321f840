"""ARIMA, the network, and the hybrids of the two."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsforecast.models import ARIMA as PeerARIMA
from statsmodels.regression.linear_model import yule_walker

from greyexp import (
    ANN,
    ARIMA,
    GM,
    BabuReddy,
    Drift,
    GreyexpError,
    KhasheiBijari,
    Naive,
    OptAA,
    Range,
    Tuning,
    Wang,
    Zhang,
)
from greyexp.models.neural import network
from greyexp.models.neural.ann import autoregressive_order
from tests.support import trending

Y = trending(40)
NOISE = np.random.default_rng(0).normal(0, 1, 300)


def logistic_map(length):
    y = [0.3]
    for _ in range(length - 1):
        y.append(3.8 * y[-1] * (1 - y[-1]))
    return np.array(y)


def autoregression(*coefficients):
    y = list(NOISE[: len(coefficients)])
    for shock in NOISE[len(coefficients) :]:
        y.append(shock + np.dot(coefficients, y[: -len(coefficients) - 1 : -1]))
    return np.array(y)


@pytest.mark.parametrize("logistic", [True, False])
def test_the_jacobian_agrees_with_finite_differences(logistic):
    random = np.random.default_rng(0)
    inputs, weights = (
        np.column_stack([random.normal(size=(7, 3)), np.ones(7)]),
        random.normal(size=5 * 4 + 1),
    )
    nudged = [
        [network.outputs(weights + sign * step, inputs, logistic)[0] for sign in (1, -1)]
        for step in 1e-6 * np.eye(21)
    ]
    expected = np.transpose([(up - down) / 2e-6 for up, down in nudged])
    assert_allclose(network.jacobian(weights, inputs, logistic)[1], expected, atol=1e-8)


def test_training_returns_the_best_validated_weights_not_the_last():
    inputs = np.column_stack([NOISE[:60].reshape(20, 3), np.ones(20)])
    training, validation = (
        network.Examples(inputs[:12], NOISE[100:112]),
        network.Examples(inputs[12:], NOISE[112:120]),
    )
    weights, error = network.train(training, validation, 6, False, 500, np.random.default_rng(0))
    assert error == pytest.approx(
        np.mean((network.outputs(weights, validation.inputs, False)[0] - validation.targets) ** 2)
    )
    # Thirty-one weights could fit twelve points of noise exactly.
    assert (
        np.mean((network.outputs(weights, training.inputs, False)[0] - training.targets) ** 2)
        > 0.01
    )


@pytest.mark.parametrize(
    "model",
    [ANN(lags=1, hidden=Range(1, 4), networks=3), KhasheiBijari(nonlinear=ANN(lags=1, networks=3))],
)
def test_a_network_learns_a_nonlinear_map(model):
    y = logistic_map(130)
    fit = model.fit(y[:120])
    assert_allclose(fit.one_step(y[120:]), y[120:], atol=0.01)
    assert_allclose(fit.forecast(3), y[120:123], atol=0.03)


def test_seeds_matter_and_their_spread_is_reported():
    first, second = (
        ANN(lags=2, hidden=2, networks=5).fit(Y, tuning=Tuning(seed=seed)) for seed in (0, 1)
    )
    assert first.forecast(1) != second.forecast(1)
    spread = first.evidence().values
    assert (
        spread["network_last_fitted_p10"]
        < spread["network_last_fitted_median"]
        < spread["network_last_fitted_p90"]
    )


def test_lags_are_the_best_autoregressive_order():
    y = autoregression(0.2, 0.1, 0.55)
    variances = [
        yule_walker(y, order, method="mle", result_object=False)[1] ** 2 for order in range(1, 25)
    ]
    assert (
        autoregressive_order(y) == 1 + np.argmin(300 * np.log(variances) + 2 * np.arange(24)) >= 3
    )


def test_arima_intervals_and_ljung_box():
    y = 20 + autoregression(0.6)
    fit, peer = ARIMA(order=(1, 0, 0)).fit(y), PeerARIMA((1, 0, 0)).fit(y).predict(5, level=[95])
    assert_allclose(
        fit.spread(5).scales * stats.norm.ppf(0.975), peer["hi-95"] - peer["mean"], rtol=1e-4
    )
    centred = (y - fit.fitted)[1:] - (y - fit.fitted)[1:].mean()
    r = np.array([centred[k:] @ centred[:-k] for k in range(1, 11)]) / (centred @ centred)
    statistic = 299 * 301 * np.sum(r**2 / (299 - np.arange(1, 11)))
    assert fit.evidence().values["ljung_box_p"] == pytest.approx(stats.chi2.sf(statistic, 9))
    assert "autocorrelated" in ARIMA(order=(0, 0, 0)).fit(y).evidence().warnings[0]


def test_the_exhaustive_search_finds_a_known_order():
    assert (
        ARIMA(search="exhaustive", max_p=2, max_q=0).fit(autoregression(0.5, -0.6)).params["order"]
        == "(2,0,0)"
    )


@pytest.mark.parametrize("model", [ARIMA(), ARIMA(order=(0, 1, 1), constant=True)])
def test_arima_regresses_on_drivers(model):
    drivers = 1e6 * NOISE[:168].reshape(84, 2)
    y = 10 + 2 * np.arange(84) + drivers @ [3e-6, -5e-6] + 0.1 * NOISE[200:284]
    fit = model.fit(y[:80], drivers=drivers)
    assert_allclose([fit.params["b1"], fit.params["b2"]], [3e-6, -5e-6], rtol=0.02)
    assert_allclose(fit.forecast(4), y[80:], atol=0.6)
    with pytest.raises(GreyexpError, match="needs 5 future rows"):
        fit.forecast(5)


def test_zhang_adds_and_wang_multiplies():
    curve = GM().fit(Y)
    residual, ratio = Y[-1] - curve.fitted[-1], Y[-1] / curve.fitted[-1]
    assert_allclose(
        Zhang(linear=GM(), nonlinear=Naive()).fit(Y).forecast(3), curve.forecast(3) + residual
    )
    assert_allclose(
        Wang(linear=GM(), nonlinear=Naive()).fit(Y).forecast(3), curve.forecast(3) * ratio
    )


def test_wang_leaves_predictions_near_zero_alone():
    fit = Wang(linear=Naive(), nonlinear=Naive()).fit([5, 6, 1e-9, 7, 8, 6])
    assert "near zero" in fit.warnings[0]
    assert np.nanmax(fit.fitted) < 20


def test_optaa_finds_the_least_squares_share():
    fit, linear, rival = OptAA(linear=GM(), nonlinear=Naive()).fit(Y), GM().fit(Y), Naive().fit(Y)
    shares = np.linspace(0, 1, 10_001)[:, None]
    best = shares[
        np.square(Y - shares * linear.fitted - (1 - shares) * rival.fitted)[:, 1:]
        .sum(axis=1)
        .argmin(),
        0,
    ]
    assert fit.params["alpha"] == pytest.approx(best, abs=1e-4)
    assert_allclose(
        fit.forecast(2), best * linear.forecast(2) + Y[-1] - best * linear.fitted[-1], rtol=1e-4
    )


def test_babu_reddy_splits_by_a_trailing_mean():
    means = np.convolve(Y, np.ones(3) / 3, "valid")
    fit = BabuReddy(linear=Drift(), nonlinear=Naive(), window=3).fit(Y)
    assert_allclose(fit.forecast(2), Y[-1] + np.array([1, 2]) * np.diff(means).mean())
    kurtosis = [stats.kurtosis(np.convolve(NOISE, np.ones(w) / w, "valid")) for w in range(2, 13)]
    assert (
        BabuReddy(linear=Naive(), nonlinear=Naive()).fit(NOISE).params["window"]
        == 2 + np.abs(kurtosis).argmin()
    )
