"""`model.fit` on pandas objects, and what a fit gives in a notebook."""

import pickle
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import greyexp as gx
from tests.support import ROOT, trending

Y = trending(36, season=12)
MONTHS = pd.period_range("2021-01", periods=36, freq="M")
SALES = pd.Series(Y, MONTHS, name="sales")


@pytest.mark.parametrize(
    ("frequency", "season", "zone"),
    [
        ("MS", 12, None),
        ("ME", 12, None),
        ("BME", 12, None),
        ("QE", 4, None),
        ("QS-FEB", 4, None),
        ("YS-JUL", 1, "UTC"),
        ("W", 52, None),
        ("B", 5, None),
        ("D", 7, "Europe/Paris"),
        ("h", 24, None),
    ],
)
def test_dates_give_the_season_and_go_on_as_pandas_would(frequency, season, zone):
    dates = pd.date_range("2021-02-20", periods=39, freq=frequency, tz=zone)
    fit = gx.Drift().fit(pd.Series(Y, dates[:36]))
    assert fit.sample.season == season
    assert fit.forecast_frame(3, levels=()).index.equals(dates[36:])


@pytest.mark.parametrize(
    "start", ["2021-03-26 13:00", "2021-03-27 13:00"], ids=["in the future", "in the data"]
)
def test_hours_go_on_across_a_clock_change(start):
    hours = pd.date_range(start, periods=40, freq="h", tz="Europe/Paris")
    assert (
        gx.Drift()
        .fit(pd.Series(Y, hours[:36]))
        .forecast_frame(4, levels=())
        .index.equals(hours[36:])
    )


@pytest.mark.parametrize("frequency", ["M", "Q-MAR", "Y", "W", "D", "h"])
def test_periods_go_on(frequency):
    periods = pd.period_range("2021-01", periods=38, freq=frequency)
    assert (
        gx.Drift()
        .fit(pd.Series(Y, periods[:36]))
        .forecast_frame(2, levels=())
        .index.equals(periods[36:])
    )


@pytest.mark.parametrize(
    "index",
    [MONTHS, MONTHS.to_timestamp(), MONTHS.astype(str), MONTHS.strftime("%Y%m").astype(int)],
    ids=["periods", "dates", "text", "numbers"],
)
def test_the_index_gives_the_order_and_the_season(index):
    shuffled = pd.Series(Y, index).sample(frac=1, random_state=0)
    np.testing.assert_array_equal(gx.SeasonalNaive().fit(shuffled).forecast(12), Y[-12:])


def test_years_newest_first_are_turned_round():
    frame = (
        gx.Naive()
        .fit(pd.Series([9.0, 7, 4, 3], [2023, 2022, 2021, 2020]))
        .forecast_frame(1, levels=())
    )
    assert frame["forecast"].to_dict() == {2024: 9}


@pytest.mark.parametrize("index", [range(4), [7, 3, 9, 1], list("abcd")])
def test_an_index_that_is_no_calendar_leaves_the_order_alone(index):
    assert gx.Naive().fit(pd.Series([1.0, 5, 2, 8], index)).forecast(1) == [8]


def test_row_numbers_that_look_like_years_give_way_to_a_column_of_years():
    filtered = pd.DataFrame(
        {"year": [2023, 2022, 2021, 2020], "co2": [9.5, 7, 4, 3]}, range(1800, 1804)
    )
    assert gx.Naive().fit(filtered).forecast_frame(1, levels=())["forecast"].to_dict() == {
        2024: 9.5
    }


def test_a_given_season_overrides_the_dates():
    np.testing.assert_array_equal(gx.SeasonalNaive().fit(SALES, season=3).forecast(3), Y[-3:])


def test_a_gap_is_named_by_its_period_and_the_advice_works():
    gapped = SALES.drop(MONTHS[5])
    with pytest.warns(
        gx.GreyexpWarning, match=r'2021-06 is missing.*greyexp.read\(data, gaps="interpolate"\)'
    ):
        np.testing.assert_array_equal(gx.Drift().fit(gapped).sample.y, gapped)
    with pytest.raises(gx.GreyexpError, match=r"\(2021-06\) has no value"):
        gx.Drift().fit(gapped.reindex(MONTHS))
    with pytest.warns(gx.GreyexpWarning, match="Filled 1"):
        fit = gx.Drift().fit(gx.read(gapped, gaps="interpolate"))
    assert fit.sample.y[5] == pytest.approx((Y[4] + Y[6]) / 2)
    assert fit.series_name == "sales"


def test_a_bad_value_is_named_by_its_period():
    with pytest.raises(gx.GreyexpError, match=r"\(2021-03\) is -1"):
        gx.GM().fit(SALES.where(SALES.index != MONTHS[2], -1)[::-1])


def test_a_frame_of_many_series_is_sent_to_fit_many_which_takes_it():
    wide = pd.DataFrame({"north": SALES, "empty": np.nan, "south": 2 * SALES})
    with pytest.raises(gx.GreyexpError, match="fit_many"):
        gx.Naive().fit(wide)
    north, empty, south = gx.Naive().fit_many(wide)
    assert (north.series_name, south.series_name) == ("north", "south")
    assert isinstance(empty, gx.GreyexpError) and south.forecast(1) == [2 * Y[-1]]


@pytest.mark.parametrize(
    "periods", [MONTHS.to_timestamp(), range(1, 37), range(36), range(1980, 2016)]
)
def test_the_long_form_of_statsforecast_in_any_order(periods):
    parts = [pd.DataFrame({"unique_id": name, "ds": periods, "y": Y * name}) for name in (1, 2)]
    long = pd.concat(parts).sample(frac=1, random_state=0)
    fits = {fit.series_name: fit for fit in gx.Naive().fit_many(long)}
    np.testing.assert_array_equal(fits["1"].sample.y, Y)
    np.testing.assert_array_equal(fits["2"].sample.y, 2 * Y)


def test_dated_drivers_are_matched_by_period():
    driver = pd.Series(
        np.append(0.4 * Y + np.arange(36) % 3, [90, 91]),
        pd.period_range("2021-01", periods=38, freq="M"),
    )
    expected = gx.GM1N().fit(Y, drivers=driver.to_numpy()).forecast(2)
    np.testing.assert_array_equal(gx.GM1N().fit(SALES[::-1], drivers=driver).forecast(2), expected)
    with pytest.raises(gx.GreyexpError, match="cannot be matched"):
        gx.GM1N().fit(SALES[::-1], drivers=driver.to_numpy())


@pytest.mark.parametrize(
    "model", [gx.GM(), gx.SeasonalNaive(), gx.Theta()], ids=lambda model: model.name
)
def test_the_forecast_frame_is_the_future_of_a_run_also_after_pickling(model):
    fit = pickle.loads(pickle.dumps(model.fit(SALES)))
    frame = fit.forecast_frame(5)
    future = gx.run(SALES, model, evaluation="none", horizon=5).forecasts.query(
        "segment == 'future'"
    )
    assert list(frame.columns) == ["forecast", "lo_80", "hi_80", "lo_95", "hi_95"]
    assert list(frame.index.astype(str)) == list(future["period"])
    np.testing.assert_allclose(frame, future[frame.columns], rtol=1e-12)


def test_a_fit_shows_itself_and_escapes_names():
    fit = gx.Drift().fit(SALES.rename("<b>sales</b>"))
    slope = (Y[-1] - Y[0]) / 35
    np.testing.assert_allclose(fit.residuals[1:], np.diff(Y) - slope)
    assert repr(fit) == f"<drift fitted to 36 points: drift={slope:.4g}>"
    assert "monthly, 2021-01 to 2023-12" in repr(fit.summary())
    assert f"{np.abs(np.diff(Y) - slope).mean():.5g}" in fit.summary()
    assert "&lt;b&gt;sales" in fit._repr_html_() and "</table>" in fit._repr_html_()


def test_the_plot_holds_the_data_and_the_forecast(pyplot):
    fit = gx.Drift().fit(SALES)
    lines = {line.get_label(): line.get_ydata() for line in fit.plot(4).lines}
    np.testing.assert_array_equal(lines["actual"], Y)
    np.testing.assert_array_equal(lines["future forecast"][-4:], fit.forecast(4))
    mine = pyplot.subplot()
    assert gx.Drift().fit(Y).plot(2, ax=mine) is mine


def test_a_fit_of_ones_own_may_have_a_field_called_residuals():
    @dataclass(frozen=True, kw_only=True, eq=False)
    class Mine(gx.Fit):
        residuals: str

        def extrapolate(self, horizon): ...

        def follow(self, later): ...

    assert Mine(sample=gx.Sample(Y), fitted=Y.copy(), residuals="mine").residuals == "mine"


def test_importing_and_fitting_change_no_global_state(tmp_path):
    script = """
import gc, logging, os, signal, sys, warnings
import numpy, pandas, scipy.special, scipy.stats, matplotlib

def state():
    root = logging.getLogger()
    return [
        dict(os.environ), list(warnings.filters), root.level, list(root.handlers), numpy.geterr(),
        numpy.random.get_state()[1].tolist(), gc.get_threshold(), signal.getsignal(signal.SIGTERM),
        matplotlib.rcParams.copy(), list(sys.path),
    ]

before = state()
import greyexp
assert "hydra" not in sys.modules
greyexp.GM().fit(pandas.Series([3, 4, 6, 7, 9, 12], range(2000, 2006))).forecast_frame(2, levels=())
from greyexp import *
assert state() == before, [(a, b) for a, b in zip(before, state()) if a != b]
assert "mlflow" not in sys.modules and not os.listdir()
"""
    subprocess.run(
        [sys.executable, "-c", f"import sys; sys.path.append({str(ROOT)!r})\n{script}"],
        cwd=tmp_path,
        check=True,
    )
