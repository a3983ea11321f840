"""Gaps, holidays, clock changes, seasons and excluded periods, on series with known answers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from greyexp.data.calendar import labels_after

NOISE = np.random.default_rng(0).normal(0, 1, 2000)


def write(work, series, name="v.csv"):
    return work.write(name, series.rename("v").rename_axis("time").to_csv())


def future(work):
    return {row["period"]: float(row["forecast"]) for row in work.rows(segment="future")}


def test_a_filled_day_does_not_spoil_its_month(work):
    days = pd.date_range("2020-01-01", "2023-12-31")
    sales = pd.Series(100 + 400 * np.arange(len(days)) / len(days), days)
    file = write(work, sales[days.day != 15])
    work.job(
        file,
        "model=drift",
        "dataset.gaps=zero",
        "dataset.resample=monthly",
        "dataset.aggregate=sum",
    )
    sums = sales[days.day != 15].resample("MS").sum()
    assert_allclose(work.column("actual")[: len(sums)], sums)
    assert_allclose(
        work.column(segment="test")[0], sums.iloc[-10] + (sums.iloc[-10] - sums.iloc[0]) / 38
    )


def test_zeros_that_are_left_out_count_as_written_ones(work):
    units = pd.Series(
        np.arange(40) * 7 % 4 + (np.arange(40) % 39 == 0),
        pd.period_range("2018-01", periods=40, freq="M"),
    )
    written = work.job(write(work, units), "model=ses", "metric=mae")
    absent = work.job(write(work, units[units > 0]), "model=ses", "metric=mae", "dataset.gaps=zero")
    assert (absent["metrics"], absent["fingerprint"]) == (
        written["metrics"],
        written["fingerprint"],
    )


@pytest.mark.parametrize(("base", "told"), [(2011, True), (2003, False)])
def test_a_base_among_the_held_out_points_is_told(work, base, told):
    result = work.job(work.series(50 + 3 * np.arange(12)), "model=drift", f"dataset.rebase={base}")
    assert any("dataset.rebase" in warning for warning in result["warnings"]) == told


@pytest.mark.parametrize("evaluation", ["holdout", "one_step"])
def test_skipped_holidays_do_not_shift_the_weekday(work, evaluation):
    days = pd.bdate_range("2024-01-01", periods=100).delete([7, 31, 32, 58, 91, 97])
    calls = pd.Series(np.array([150, 110, 100, 95, 70])[days.weekday] + NOISE[: len(days)], days)
    result = work.job(write(work, calls), "model=holt_winters", f"evaluation={evaluation}")
    assert result["metrics"]["test.mae"] < 3
    assert len(work.rows(segment="train")) + len(work.rows(segment="test")) == len(days)
    assert list(future(work).values()) == pytest.approx([150, 110, 100, 95, 70], abs=3)


def test_a_model_without_a_season_sees_the_values_as_they_are(work):
    days = pd.bdate_range("2024-01-01", periods=60).delete([7, 31])
    calls = pd.Series(np.array([150, 110, 100, 95, 70])[days.weekday] + np.arange(58.0), days)
    work.job(write(work, calls), "model=drift")
    assert work.column(segment="future")[0] == pytest.approx(calls.iloc[-1] + np.diff(calls).mean())


@pytest.mark.parametrize(
    ("start", "end", "step", "first_future"),
    [
        ("2024-03-26", "2024-04-01 23:00", "h", "2024-04-02T00:00+02:00"),
        ("2024-10-22", "2024-10-27 23:30", "30min", "2024-10-28T00:00+01:00"),
    ],
)
def test_the_day_follows_the_local_clock_when_it_changes(work, start, end, step, first_future):
    times = pd.date_range(start, end, freq=step, tz="Europe/Berlin")
    load = pd.Series(
        np.where((times.hour >= 8) & (times.hour < 18), 100, 20) + NOISE[: len(times)], times
    )
    result = work.job(write(work, load), "model=seasonal_naive", f"test_size={len(times) // 3}")
    assert result["metrics"]["test.mae"] < 2
    periods = [row["period"] for row in work.rows() if row["segment"] != "future"]
    assert periods == [time.isoformat(timespec="minutes") for time in times]
    forecasts = future(work)
    assert next(iter(forecasts)) == first_future
    assert all(
        (value > 60) == (8 <= int(period[11:13]) < 18) for period, value in forecasts.items()
    )


@pytest.mark.parametrize(("to", "rule"), [("daily", "D"), ("hourly", "h")])
def test_resampling_across_a_clock_change_matches_pandas(read, to, rule):
    times = pd.date_range("2024-10-25", "2024-10-29 23:30", freq="30min", tz="Europe/Berlin")
    load = pd.Series(np.arange(len(times)) + 0.5, times, name="v").rename_axis("time")
    (series,) = read(load.to_csv(), resample=to, aggregate="sum").series
    assert_allclose(series.values, load.resample(rule).sum())
    length = len(series.values)
    assert (
        labels_after(series.calendar.ending(length), 3)
        == series.calendar.labels(length + 3)[length:]
    )


@pytest.mark.parametrize(
    ("step", "length", "keys", "seasons"),
    [
        ("h", 50, {}, (24, 168)),
        ("30min", 100, {}, (48, 336)),
        ("6h", 30, {}, (4, 28)),
        ("5h", 60, {}, (24, 168)),
        ("min", 200, {}, (60,)),
        ("D", 30, {}, (7, 365)),
        ("h", 50, {"season": [168, 12]}, (12, 168)),
        ("D", 30, {"season": 365}, (365,)),
    ],
)
def test_each_spacing_gets_its_seasons(read, step, length, keys, seasons):
    values = pd.Series(
        NOISE[:length], pd.date_range("2024-01-01", periods=length, freq=step), name="v"
    )
    (series,) = read(values.rename_axis("time").to_csv(), **keys).series
    assert (series.season, *series.other_seasons) == seasons


def test_an_excluded_spring_leaves_the_season_alone(work):
    months = pd.period_range("2017-01", "2020-12", freq="M")
    clean = pd.Series(np.where(months.month == 5, 300, 100) + NOISE[:48], months)
    shut = (months >= "2020-03") & (months <= "2020-06")
    for sales in (clean.mask(shut, 0), clean[~shut], clean.astype(object).mask(shut, "closed")):
        work.job(
            write(work, sales),
            "model=seasonal_naive",
            "dataset.exclude=2020-03..2020-06",
            "dataset.value=v",
        )
        assert future(work)["2021-05"] == pytest.approx(300, abs=8)
        assert work.rows(period="2020-04")[0]["actual"] == ""


@pytest.mark.parametrize(("model", "expected"), [("naive", [28, 28]), ("drift", [34, 36])])
def test_excluded_periods_at_the_end_are_forecast_over(work, model, expected):
    series = work.series([*range(10, 30, 2), 500, 900])
    work.job(series, f"model={model}", "dataset.exclude=2011..", "horizon=2", "evaluation=none")
    assert future(work) == pytest.approx(dict(zip(["2013", "2014"], expected, strict=True)))


@pytest.mark.parametrize(
    ("exclude", "cause"),
    [
        ("1990", "no period within dataset.exclude=1990"),
        ("soon", "must be like"),
        ("2019..", "no value outside"),
    ],
)
def test_a_wrong_exclusion_is_refused(refusal, exclude, cause):
    assert cause in refusal("year,v\n2019,1\n2020,2\n2021,4\n", exclude=exclude)


def test_a_panel_keeps_the_last_unbroken_stretch_where_it_is_long_enough(read):
    years = {
        "whole": range(2001, 2013),
        "old gap": [1990, 1991, *range(2005, 2013)],
        "new gap": [*range(2001, 2010), 2012],
    }
    rows = "".join(
        f"{name},{year},{year / 7:.2f}\n" for name, listed in years.items() for year in listed
    )
    data = read("id,year,v\n" + rows)
    assert {series.name: len(series.values) for series in data.series} == {
        "whole": 12,
        "old gap": 8,
    }
    assert any("from 2005 on, and left out the 2 before" in note for note in data.notes)
    assert data.failures[0][0] == "new gap" and "dataset.gaps" in data.failures[0][1]
