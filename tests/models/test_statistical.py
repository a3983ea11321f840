"""`mean`, `croston`, `ces` and `mstl`, each against statsforecast."""

import numpy as np
import pytest
from statsforecast import models as peer
from statsforecast.ces import cescalc, switch_ces

from greyexp import GreyexpError, Naive, Sample, Tuning
from greyexp.models.statistical.ces import CES
from greyexp.models.statistical.croston import Croston
from greyexp.models.statistical.mean import Mean
from greyexp.models.statistical.mstl import MSTL
from tests.support import preset, trending

DEMAND = np.random.default_rng(3).poisson(0.5, 60) * (np.arange(60) > 2) * 1.0


def unit_mean(y):
    """What greyexp hands to statsforecast, so that the two searches take the same steps."""
    return np.round(y / np.abs(y).mean(), 12)


def hours(days):
    time = np.arange(24 * days)
    weekend = time // 24 % 7 >= 5
    signal = 100 + 30 * np.sin(2 * np.pi * time / 24) - 40 * weekend
    return signal + np.random.default_rng(0).normal(0, 2, len(time))


def fit_seasons(model, y, *seasons):
    return model.fit_all([Sample(y, seasons[0], other_seasons=seasons[1:])], Tuning())[0]


def test_the_mean_is_the_historic_average():
    y = trending(20)
    expected = peer.HistoricAverage().forecast(y, 3, fitted=True)
    fit = Mean().fit(y)
    np.testing.assert_allclose(fit.forecast(3), expected["mean"])
    np.testing.assert_allclose(fit.fitted, expected["fitted"])


def test_the_spread_of_the_mean_is_the_textbook_one():
    # 4, 7, 5, 8 have the variance 10/3, and the mean of four adds a quarter of that.
    spread = Mean().fit([4, 7, 5, 8]).spread(2)
    np.testing.assert_allclose(spread.scales, np.sqrt(10 / 3 * 1.25))
    assert spread.degrees == 3


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (preset("croston"), peer.CrostonClassic()),
        (preset("croston_sba"), peer.CrostonSBA()),
        (preset("croston_tsb"), peer.TSB(0.1, 0.1)),
        (Croston(form="tsb", alpha=0.3, beta=0.05), peer.TSB(0.3, 0.05)),
    ],
)
def test_croston_agrees_with_statsforecast(ours, theirs):
    fit = ours.fit(DEMAND[:40])
    np.testing.assert_allclose(fit.forecast(3), theirs.forecast(DEMAND[:40], 3)["mean"])
    predictions = np.concatenate([fit.fitted, fit.one_step(DEMAND[40:])])
    np.testing.assert_allclose(predictions, theirs.forecast(DEMAND, 1, fitted=True)["fitted"])


def test_only_tsb_lets_a_forecast_fall_while_nothing_sells():
    classic, tsb = (
        Croston(form=form).fit(DEMAND).one_step(np.zeros(11)) for form in ("classic", "tsb")
    )
    assert classic[-1] == classic[0]
    assert tsb[-1] == pytest.approx(tsb[0] * 0.9**10)


@pytest.mark.parametrize("seasonality", ["auto", "none", "simple", "partial", "full"])
def test_ces_agrees_with_statsforecast(seasonality):
    y = unit_mean(trending(30, season=4))
    theirs = peer.AutoCES(4, "Z" if seasonality == "auto" else seasonality[0].upper()).fit(y)
    fit = CES(seasonality=seasonality).fit(y, season=4)
    np.testing.assert_allclose(fit.forecast(11), theirs.predict(11)["mean"], rtol=1e-6)
    np.testing.assert_allclose(fit.fitted, theirs.model_["fitted"], rtol=1e-6)


@pytest.mark.parametrize("seasonality", ["none", "simple", "partial", "full"])
def test_ces_follows_later_values_as_the_filter_of_statsforecast_does(seasonality):
    y = trending(40, season=4)
    fit, later = CES(seasonality=seasonality).fit(y[:30], season=4), y[30:]
    lag, width = fit.states.shape
    states = np.vstack([fit.states, np.zeros((len(later) + lag, width))])
    errors = np.zeros(len(later))
    constants = [
        fit.params.get(name, np.nan) for name in ("alpha_0", "alpha_1", "beta_0", "beta_1")
    ]
    form = switch_ces(seasonality[0].upper())
    cescalc(later, states, lag, form, *constants, errors, np.zeros(30), 1, 0)
    np.testing.assert_allclose(fit.one_step(later), later - errors)


def test_the_spread_of_ces_follows_its_state_space_form():
    fit = CES().fit(trending(30))
    real, imaginary = fit.params["alpha_0"], fit.params["alpha_1"]
    transition = np.array([[1, imaginary - 1], [1, 1 - real]])
    gain = np.array([real - imaginary, real + imaginary])
    effects = np.array([1, gain[0], (transition @ gain)[0]])
    np.testing.assert_allclose(fit.spread(3).scales, fit.deviation * np.sqrt(np.cumsum(effects**2)))


def test_ces_says_when_it_drops_a_season_and_refuses_to_drop_one_that_was_asked_for():
    y = trending(20, season=12)
    assert "season of 12 was dropped" in CES().fit(y, season=12).warnings[0]
    with pytest.raises(GreyexpError, match="at least 24 points"):
        CES(seasonality="full").fit(y, season=12)


@pytest.mark.parametrize("seasons", [(24,), (24, 168)])
def test_mstl_agrees_with_statsforecast(seasons):
    y = unit_mean(hours(22))
    expected = peer.MSTL(list(seasons)).forecast(y, 200, fitted=True)
    fit = fit_seasons(MSTL(), y, *seasons)
    np.testing.assert_allclose(fit.forecast(200), expected["mean"], rtol=1e-3)
    np.testing.assert_allclose(fit.fitted, expected["fitted"], rtol=1e-3)


def test_mstl_keeps_the_weekend_in_forecasts_and_one_step_predictions():
    y = hours(35)
    fit, later = fit_seasons(MSTL(), y[: 24 * 28], 24, 168), y[24 * 28 :]
    assert np.abs(fit.forecast(len(later)) - later).mean() < 3
    assert np.abs(fit.one_step(later) - later).mean() < 3


def test_mstl_leaves_out_a_season_without_two_cycles_and_says_so():
    fit = fit_seasons(MSTL(base=Naive()), hours(10), 24, 168)
    assert fit.params["seasons"] == "24"
    assert "season of 168 was dropped" in fit.warnings[0]


def test_mstl_skips_points_for_a_very_long_season_at_little_cost_in_accuracy():
    time = np.arange(1500)
    noise = np.random.default_rng(0).normal(0, 1, 1500)
    y = 100 + 0.01 * time + 20 * np.sin(2 * np.pi * time / 480) + noise
    expected = peer.MSTL(480, trend_forecaster=peer.Naive()).forecast(y, 480)["mean"]
    forecast = MSTL(base=Naive()).fit(y, season=480).forecast(480)
    np.testing.assert_allclose(forecast, expected, rtol=1e-3)
