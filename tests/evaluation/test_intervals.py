"""What intervals promise: their coverage, their shape, and the limits that they keep."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsforecast.models import RandomWalkWithDrift

from greyexp import ARIMA, ETS, GM, Auto, Drift, Naive, Salp, Seasonal, Transformed, Tuning
from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.intervals.calibration import Intervals, predict
from greyexp.evaluation.intervals.refits import past_origins, refit
from tests.support import preset, trending

QUICK = Tuning(optimizer=Salp(iterations=30), metric="mase")
DECAY = [1000, 610, 355, 220, 128, 79, 46, 28, 17, 10, 6, 4]
SPIKE_LAST = [30, 34, 29, 33, 31, 35, 30, 32, 31, 34, 30, 33, 300]
SPARE_PART = [0, 0, 4, 0, 0, 0, 7, 0, 2, 0, 0, 0, 0, 5, 0, 0, 3, 0, 0, 0, 6, 0, 0, 0]
MONTHS = np.array([600, 600, 800, 900, 1100, 1400, 1750, 1600, 1150, 900, 600, 700])


def interval(model, y, horizon, season=1):
    """The lower end of the 95% interval, the forecast, and the upper end."""
    forecast = predict(model, model.fit(y, season=season, tuning=QUICK), horizon, (95,), QUICK)
    return forecast.bounds[0, 0], forecast.values, forecast.bounds[0, 1]


def monthly(years):
    return np.tile(MONTHS, years) * np.random.default_rng(1).normal(1, 0.03, 12 * years)


def solar(days):
    """A power curve that clouds dim, day by day, to between a half and all of its height."""
    curve = np.maximum(np.sin(np.pi * (np.arange(24) - 6) / 12), 0).round(3)
    return np.outer(np.random.default_rng(2).uniform(50, 100, days), curve).ravel()


@pytest.mark.parametrize(("model", "years"), [(Auto(), 3), (ETS(), 2)], ids=["auto", "ets"])
def test_a_clean_season_gets_narrow_intervals_that_widen_in_its_high_months(model, years):
    lower, _, upper = interval(model, monthly(years), 12, season=12)
    assert (upper - lower)[[10, 11]].max() < 240
    assert (upper - lower)[6] > 1.3 * (upper - lower)[10]
    assert np.mean((lower < MONTHS) & (upper > MONTHS)) == 1


@pytest.mark.parametrize("name", ["holt_winters", "auto"])
def test_solar_power_is_uncertain_at_noon_and_certain_at_night(name):
    # The data end at five in the morning, so the last eight points are all zero.
    lower, _, upper = interval(preset(name), solar(15)[:-18], 24, season=24)
    noon, night = 6, slice(16, 23)
    assert 10 < lower[noon] < 70 and 85 < upper[noon] < 150
    assert lower.min() == 0 and upper[night].max() < 10


@pytest.mark.parametrize("model", [Auto(), GM()], ids=["auto", "gm"])
def test_intervals_are_small_after_a_decay(model):
    lower, forecast, upper = interval(model, DECAY, 1)
    assert 0 <= lower < forecast < upper < 9


def test_intermittent_demand_starts_from_zero():
    lower, _, upper = interval(Auto(), SPARE_PART, 3, season=12)
    assert (lower == 0).all() and (upper >= 7).all() and (upper < 10).all()


def test_after_a_last_spike_the_interval_holds_both_levels():
    lower, _, upper = interval(Auto(), SPIKE_LAST, 2)
    assert (lower > 0).all() and (lower < 32).all() and (upper > 300).all()


@pytest.mark.parametrize("base", [Auto(), GM(), Naive()], ids=["auto", "gm", "naive"])
def test_a_logarithm_keeps_the_interval_above_zero_and_longer_upwards(base):
    lower, forecast, upper = interval(Transformed(base=base, transform="log"), SPIKE_LAST, 3)
    assert (lower > 0).all() and (upper - forecast > forecast - lower).all()


def test_a_lower_end_is_negative_only_if_the_data_or_the_forecast_are():
    falling = np.array([19, 17, 16, 12, 11, 8, 7, 3.0])
    lower, forecast, _ = interval(Drift(), falling, 3)
    assert forecast[0] > 0 > forecast[1] and lower[0] == 0 and (lower[1:] < forecast[1:]).all()
    assert predict(Drift(), Drift().fit(falling), 1, bounds=Bounds(lower=-50)).bounds[1, 0, 0] < 0


@pytest.mark.parametrize("y", [[3, 4, 6, 7], [7.1] * 4, [1, 2, 3, 4], [-3, 1, -2, 4]], ids=str)
@pytest.mark.parametrize(
    "model", [Auto(), Naive(), Transformed(base=GM())], ids=["auto", "naive", "gm"]
)
def test_four_points_get_nested_intervals_and_a_note(model, y):
    forecast = predict(model, model.fit(y), 3, (50, 95))
    (low_50, high_50), (low_95, high_95) = forecast.bounds
    assert (np.diff([low_95, low_50, forecast.values, high_50, high_95], axis=0) >= 0).all()
    assert (high_50 > low_50).all()
    assert len(forecast.notes) == 1 and "too short" in forecast.notes[0]


def test_a_constant_series_grows_more_certain_with_its_length():
    short, long = (interval(GM(), [50] * length, 1) for length in (5, 80))
    assert 40 < short[0] < long[0] < 50 < long[2] < short[2] < 60


@pytest.mark.parametrize("model", [Auto(), GM(), Drift()], ids=["auto", "gm", "drift"])
def test_intervals_depend_neither_on_the_unit_nor_on_the_horizon(model):
    y = trending(60, season=4)
    near = np.array(interval(model, y, 3, season=4))
    assert_allclose(np.array(interval(model, y, 30, season=4))[:, :3], near, rtol=1e-6)
    for unit in (1e-100, 1e100):
        assert_allclose(np.array(interval(model, y * unit, 3, season=4)) / unit, near, rtol=1e-4)


def test_a_model_that_knows_its_driver_gets_narrower_intervals():
    random = np.random.default_rng(3)
    driver = random.normal(100, 20, 43)
    y = 2 * driver[:40] + random.normal(0, 1, 40)
    model = ARIMA(order=(0, 0, 0))
    informed, blind = (
        np.ptp(predict(model, model.fit(y, drivers=x), 3).bounds[1], axis=0) for x in (driver, None)
    )
    assert (informed < blind / 4).all()


def test_the_method_model_gives_the_textbook_interval():
    y = 500 + np.random.default_rng(4).normal(1, 3, 3000).cumsum()
    (band,) = Intervals(levels=(95,), method="model").bands(
        Drift(), [Drift().fit(y)], [4], Tuning()
    )
    peer = RandomWalkWithDrift().forecast(y, 4, level=[95])
    assert_allclose(
        band.bounds[0] - peer["mean"], [peer["lo-95"], peer["hi-95"]] - peer["mean"], rtol=2e-3
    )
    (band,) = Intervals(method="model").bands(GM(), [GM().fit(y)], [4], Tuning())
    assert band.bounds is None and "intervals.method=auto" in band.note


@pytest.mark.parametrize("season", [4, 12, 24, 168])
def test_past_origins_are_spread_over_the_whole_season(season):
    origins = past_origins(1000, season, 8, 4)
    assert len(origins) == 8 and origins[0] <= 1000 - season and origins[-1] == 999
    assert np.diff(origins).max() <= season / 7 + 1


def test_a_refit_that_loses_its_season_does_not_count():
    model = Seasonal(base=Naive(), test=True)
    fit = model.fit(monthly(3)[:28], season=12)
    (past,) = refit(model, [fit], 8, Tuning())
    counted = np.array(past.origins)[np.isfinite(past.forecasts[:, 0])]
    assert min(past.origins) < 24 and len(counted) and counted.min() >= 24


def test_bounds_hold_fitted_values_forecasts_and_intervals(work):
    share = "dataset=file", work.series([62, 70, 77, 83, 88, 92, 95, 97, 98.5, 99.2]), "model=drift"
    work.job(*share, "horizon=5", "bounds.upper=100", "bounds.lower=60", "test_size=1")
    table = np.array(
        [work.column(name) for name in ("forecast", "lo_95", "lo_80", "hi_80", "hi_95")]
    )
    assert np.nanmax(table) == 100 and np.nanmin(table) >= 60
    assert work.column(segment="train")[-1] == 100
    assert (work.column(segment="future") == 100).all()
    assert (work.column("lo_80", segment="future") < 100).all()
    assert "row 10 (2009) is 98.5, above bounds.upper=98" in work.refusal(*share, "bounds.upper=98")
    refusal = work.refusal(*share, "bounds.upper=1", "bounds.lower=2")
    assert "must be below the upper bound" in refusal


def test_one_step_intervals_follow_the_time_of_day(work):
    words = (
        "dataset.season=24 model=seasonal_naive evaluation=one_step "
        "test_size=24 metric=mase horizon=0"
    )
    work.job("dataset=file", work.series(solar(12)), *words.split())
    widths = work.column("hi_95", segment="test") - work.column("lo_95", segment="test")
    assert 30 < widths[12] < 150 and widths[:6].max() < 10


@pytest.mark.parametrize("evaluation", ["backtest", "one_step"])
def test_seasonal_series_are_also_scored_against_seasonal_naive(work, evaluation):
    y = trending(30, season=4)
    words = "dataset=file", work.series(y), "model=gm", f"evaluation={evaluation}", "test_size=6"
    folds = ["evaluation.folds=1"] * (evaluation == "backtest")
    assert "seasonal_naive.mae" not in work.job(*words)["metrics"]
    metrics = work.job(*words, *folds, "dataset.season=4")["metrics"]
    repeated, last = (y[[20, 21, 22, 23, 20, 21]], y[23]) if folds else (y[20:26], y[23:29])
    assert metrics["seasonal_naive.mae"] == pytest.approx(np.abs(y[24:] - repeated).mean())
    assert metrics["naive.mae"] == pytest.approx(np.abs(y[24:] - last).mean())
    if folds:
        assert_allclose(work.column("seasonal_naive", "job/backtest.csv"), repeated)


def test_notes_name_the_periods_of_unusual_points(work):
    y = [*SPIKE_LAST[:5], 400, *SPIKE_LAST[:-1], *SPIKE_LAST]
    notes = work.job("dataset=file", work.series(y), "model=auto")["warnings"]
    assert sum("outliers (2006)" in note for note in notes) == 1
    assert sum("last value (2031)" in note for note in notes) == 1
