"""Indexes and frames as pandas code leaves them."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import greyexp as gx
from greyexp.integrations.sktime import GreyexpForecaster
from tests.support import trending

Y = trending(24)
MONTHS = pd.date_range("2022-01-31", periods=26, freq="ME")
IRREGULAR = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(24) ** 2, "D")
is_silent = pytest.mark.filterwarnings("error::greyexp.GreyexpWarning")


def future(series, steps=2):
    return gx.Naive().fit(series).forecast_frame(steps, levels=()).index


@pytest.mark.parametrize("first", [1500, 1990, 2010, 2170])
@is_silent
def test_leftover_row_numbers_keep_the_order_and_get_a_warning(first):
    group = pd.DataFrame({"year": range(2023, 1999, -1), "gdp": Y[::-1]}, range(first, first + 24))
    with pytest.warns(gx.GreyexpWarning, match="taken for row numbers.*rename_axis"):
        assert_array_equal(gx.Drift().fit(group.sort_values("year").gdp).sample.y, Y)
    assert_array_equal(gx.Drift().fit(group.set_index("year").gdp).sample.y, Y)


@is_silent
def test_years_stay_dated_and_only_doubt_gets_a_warning():
    assert list(future(pd.Series(Y[:8], range(2010, 2018), name="gdp"))) == [2018, 2019]
    with pytest.warns(gx.GreyexpWarning, match="taken for periods.*reset_index"):
        assert list(future(pd.Series(Y[:8], range(2017, 2009, -1)))) == [2018, 2019]


@pytest.mark.parametrize("names", [None, ["year", "quarter"]])
@pytest.mark.parametrize("quarters", [[1, 2, 3, 4], ["Q1", "Q2", "Q3", "Q4"]])
@is_silent
def test_year_and_quarter_are_one_period(names, quarters):
    series = pd.Series(Y, pd.MultiIndex.from_product([range(2018, 2024), quarters], names=names))
    assert list(future(series[1:-1]).astype(str)) == ["2023Q4", "2024Q1"]
    assert gx.Naive().fit(series).sample.season == 4


@pytest.mark.parametrize("zone", [None, "Asia/Kolkata"])
@pytest.mark.parametrize(
    ("start", "step", "season"), [("09:00", "h", 24), ("09:05", "h", 24), ("09:00", "15min", 4)]
)
@pytest.mark.filterwarnings("ignore:The times were evened out")
def test_jittered_readings_get_the_times_that_they_were_meant_for(start, step, season, zone):
    times = pd.date_range(f"2024-03-01 {start}", periods=26, freq=step, tz=zone)
    series = pd.Series(
        Y, times[:24] + pd.to_timedelta(np.random.default_rng(0).uniform(-25, 25, 24), "s")
    )
    assert future(series).equals(times[24:])
    assert gx.Naive().fit(series).sample.season == season


def test_dates_without_a_calendar_are_fitted_in_time_order_with_a_warning():
    with pytest.warns(gx.GreyexpWarning, match="one after the other"):
        fit = gx.Drift().fit(pd.Series(Y, IRREGULAR, name="visits")[::-1])
    assert_array_equal(fit.sample.y, Y)
    assert list(fit.forecast_frame(1, levels=()).index) == [25] and fit.series_name == "visits"


@is_silent
def test_a_change_of_the_clocks_is_no_jitter():
    times = pd.date_range("2024-03-28", periods=26, freq="6h").tz_localize("Europe/Berlin")
    assert future(pd.Series(Y, times[:24])).equals(times[24:])


def test_weeks_are_not_taken_for_months():
    weeks = pd.MultiIndex.from_product([[2023, 2024], range(1, 13)], names=["year", "week"])
    with pytest.warns(gx.GreyexpWarning, match="one after the other"):
        assert gx.Naive().fit(pd.Series(Y, weeks)).sample.season == 1


@pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")
@pytest.mark.parametrize(
    "columns",
    [
        {
            "opened": [MONTHS[0]] * 24 + [MONTHS[1]] * 24,
            "unique_id": [1.0] * 24 + [2.0] * 24,
            "ds": [*MONTHS[:24]] * 2,
        },
        {
            "segment": ["a"] * 24 + ["b"] * 24,
            "year": [*MONTHS.year[:24]] * 2,
            "month": [*MONTHS.month[:24]] * 2,
        },
        {
            "unique_id": ["a"] * 24 + ["b"] * 24,
            "ds": [*np.arange(2000.0, 2024)] * 2,
            "tags": [["x"]] * 48,
        },
    ],
)
def test_keyed_forecasts_find_the_keys_among_other_columns(columns):
    frame = pd.DataFrame({**columns, "y": np.concatenate([Y, 2 * Y])})
    merged = frame.merge(gx.run(frame, "naive", horizon=1).keyed_forecasts)
    assert len(merged) == 48 and merged["actual"].equals(merged["y"])


def test_a_series_of_several_ids_is_still_refused():
    with pytest.raises(gx.GreyexpError, match="fit_many"):
        gx.Naive().fit(pd.Series(Y, pd.MultiIndex.from_product([["a", "b"], MONTHS[:12]])))
    with pytest.raises(gx.GreyexpError, match="fit_many"):
        gx.Naive().fit(pd.DataFrame({"a": Y, "b": Y}, MONTHS[:24]).stack())


@pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")
@pytest.mark.parametrize("step", ["SMS", "bh", "100ms"])
def test_the_sktime_forecaster_takes_any_frequency(step):
    times = pd.date_range("2024-01-01 09:00", periods=26, freq=step)
    forecaster = GreyexpForecaster("drift").fit(pd.Series(Y, times[:24]))
    predicted = forecaster.predict(fh=[1, 2])
    np.testing.assert_allclose(predicted, Y[-1] + (Y[-1] - Y[0]) / 23 * np.array([1, 2]))
    assert predicted.index.equals(times[24:])


@is_silent
def test_no_column_of_a_typed_frame_is_lost_or_changed():
    columns = {
        "status": Y,
        "year": MONTHS.year[:24],
        "id": np.arange(24),
        "lat": 5.0,
        "debt": Y.copy(),
    }
    wide = pd.DataFrame(columns, MONTHS[:24])
    wide.loc[MONTHS[3], "debt"] = -999
    for frame in (wide, wide.rename_axis("date").reset_index(), wide.set_axis(wide.index.date)):
        fits = gx.Naive().fit_many(frame)
        assert [fit.series_name for fit in fits] == list(columns)
        assert_array_equal(np.transpose([fit.sample.y for fit in fits]), wide)
    as_text = wide[["status", "year", "debt"]].abs().set_axis(wide.index.strftime("%Y-%m"))
    assert [fit.series_name for fit in gx.Naive().fit_many(as_text)] == list(as_text)
    long = pd.concat(
        [
            pd.DataFrame({"shop": shop, "date": MONTHS[:24], "sales": Y, "status": Y})
            for shop in "ab"
        ]
    )
    names = {fit.series_name for fit in gx.Naive().fit_many(long)}
    assert names == {"a / sales", "b / sales", "a / status", "b / status"}


def test_a_run_leaves_out_a_copy_of_the_dates_and_says_so():
    frame = pd.DataFrame({"sales": Y, "year": MONTHS.year[:24]}, MONTHS[:24])
    with pytest.warns(gx.GreyexpWarning, match="year"):
        assert set(gx.read(frame)["series"]) == {"sales"}


@pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")
@pytest.mark.parametrize("ids", [[7, 3], ["007", "3"], pd.Categorical(["b", "a"])], ids=str)
@pytest.mark.parametrize(
    "periods",
    [
        MONTHS,
        MONTHS.tz_localize("Europe/Paris"),
        MONTHS.to_period("M"),
        MONTHS.strftime("%Y-%m"),
        MONTHS.strftime("%Y%m").astype(int),
        pd.Index([datetime.date(2024, 1, day) for day in range(1, 27)]),
        pd.Index(range(2000, 2026)),
        pd.Index(range(26)),
    ],
    ids=lambda periods: repr(periods[0]),
)
def test_keyed_forecasts_merge_with_the_input(ids, periods):
    whole = pd.DataFrame({"unique_id": ids}).merge(pd.DataFrame({"ds": periods}), how="cross")
    whole["y"] = np.concatenate([trending(26, 1), trending(26, 2)])
    known = whole.groupby("unique_id", observed=True).head(24).sample(frac=1, random_state=0)
    result = pickle.loads(pickle.dumps(gx.run(known, "naive", horizon=2, intervals={"levels": []})))
    merged = whole.merge(result.keyed_forecasts, on=["unique_id", "ds"], validate="1:1")
    assert len(merged) == 52 and (merged["segment"] == "future").sum() == 4
    past = merged.query("segment != 'future'")
    assert_array_equal(past["actual"], past["y"])


@pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")
def test_keyed_forecasts_of_wide_frames_and_of_files():
    wide = pd.DataFrame({10: Y, 20: 2 * Y}, MONTHS[:24].rename("day"))
    keyed = gx.run(wide, "naive", horizon=0).keyed_forecasts
    assert_array_equal(
        keyed.pivot(index="day", columns="series", values="actual").loc[wide.index, [10, 20]], wide
    )
    merged = gx.read("opec_oil").merge(
        gx.run("opec_oil", "naive").keyed_forecasts, on=["series", "period"]
    )
    assert len(merged) == len(gx.read("opec_oil")) and merged["value"].equals(merged["actual"])
