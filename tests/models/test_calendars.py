"""Holidays, events, and dates that `auto` follows without a key."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import greyexp as gx

CASES = Path(__file__).parents[1] / "data" / "cases" / "series"
BLACK_FRIDAYS = "2021-11-26", "2022-11-25", "2023-11-24", "2024-11-29"
# The first days of the Chinese New Year from 2010 to 2024.
MONTHS_AND_DAYS = 214, 203, 123, 210, 131, 219, 208, 128, 216, 205, 125, 212, 201, 122, 210
NEW_YEARS = pd.to_datetime([f"{year}{day:04}" for year, day in enumerate(MONTHS_AND_DAYS, 2010)])
pytestmark = pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")


def future(data, horizon, model="auto", **dataset):
    result = gx.run(data, model, horizon=horizon, evaluation="none", dataset=dataset)
    return result.forecasts.query("segment == 'future'").set_index("period")


def noisy(index, values, deviation=3):
    return pd.Series(values + np.random.default_rng(0).normal(0, deviation, len(index)), index)


def test_a_closure_stays_on_its_date_after_a_leap_day():
    ahead = future(CASES / "closed_christmas.csv", 6)
    assert ahead.loc["2024-12-25", "hi_95"] <= 4 and 90 < ahead.loc["2024-12-24", "forecast"] < 110


def test_the_first_of_the_month_is_found():
    ahead = future(CASES / "first_of_month.csv", 5)
    assert 350 <= ahead.loc["2024-01-01", "forecast"] <= 450
    other_days = ahead.drop("2024-01-01")
    assert other_days["lo_95"].min() >= 88 and other_days["hi_95"].max() <= 112


def test_a_peak_that_may_come_in_either_week_is_within_both_intervals():
    weeks = future(CASES / "black_friday.csv", 4).loc[["2024-11-24", "2024-12-01"]]
    assert (weeks["lo_95"] < 100).all() and (weeks["hi_95"] > 400).all()


@pytest.mark.parametrize(
    "text",
    [
        "name,date\n" + "".join(f"Black Friday,{day}\n" for day in BLACK_FRIDAYS),
        "".join(
            f"Sale;{day[8:]}.11.{day[:4]};{int(day[8:]) + 1}.11.{day[:4]}\n"
            for day in BLACK_FRIDAYS
        ),
        "date,event\n" + "".join(f"{day},Black Friday\n" for day in BLACK_FRIDAYS),
    ],
)
def test_events_name_the_right_week(tmp_path, text):
    (tmp_path / "events.csv").write_text(text)
    ahead = future(CASES / "black_friday.csv", 4, events=tmp_path / "events.csv")
    assert_allclose(ahead["forecast"], [100, 100, 405, 100], atol=12)


def test_a_yearly_week_does_not_drift():
    weeks = pd.date_range("2013-01-06", "2025-01-12", freq="W-SUN")
    holds_christmas = np.array(
        [
            (week - pd.Timestamp(week.year - (week.month == 1), 12, 25)).days in range(7)
            for week in weeks
        ]
    )
    truth = 100 + 150 * holds_christmas
    for stop in (len(weeks) - 60, len(weeks) - 112):
        assert_allclose(
            gx.Auto().fit(noisy(weeks, truth)[:stop]).forecast(10), truth[stop : stop + 10], atol=12
        )


@pytest.mark.parametrize("step", ["D", "B"])
def test_the_last_day_of_the_month_is_found(step):
    days = pd.date_range("2023-01-02", "2024-03-08", freq=step)
    truth = 100 + 90 * (days.month != np.roll(days.month, -1))
    ahead = gx.Auto().fit(noisy(days, truth)[:-16]).forecast(15)
    assert_allclose(ahead, truth[-16:-1], atol=10)


def test_a_weekday_of_a_month_is_found():
    days = pd.date_range("2018-01-01", "2023-11-30")
    truth = 100 - 60 * (
        (days.month == 11) & (days.weekday == 3) & (days.day >= 22) & (days.day <= 28)
    )
    assert_allclose(gx.Auto().fit(noisy(days, truth)[:-14]).forecast(14), truth[-14:], atol=8)


@pytest.mark.parametrize("kind", ["normal", "heavy tails", "intermittent"])
def test_noise_seldom_has_dates(kind):
    random, days = np.random.default_rng(1), pd.date_range("2022-01-01", periods=800)
    draws = {
        "normal": random.normal(100, 5, (20, 800)),
        "heavy tails": 100 + 3 * random.standard_t(3, (20, 800)),
        "intermittent": random.poisson(4, (20, 800)) * (random.random((20, 800)) < 0.1),
    }
    fits = gx.Effects(base=gx.Naive()).fit_many(
        pd.DataFrame(draws[kind].T, days, [f"s{n}" for n in range(20)])
    )
    assert sum(hasattr(fit, "estimates") for fit in fits) <= 2


@pytest.mark.parametrize("model", ["auto", {"kind": "effects", "base": "holt_winters"}])
def test_a_moving_feast_counts_by_its_share_of_each_month(model):
    months = pd.period_range("2010-01", "2024-03", freq="M")
    feast = pd.PeriodIndex(
        [day + datetime.timedelta(days=n) for day in NEW_YEARS for n in range(10)], freq="M"
    )
    share = feast.value_counts().reindex(months, fill_value=0).to_numpy() / 10
    truth = (200 + np.arange(len(months))) * 0.7**share
    ahead = future(noisy(months, truth, 2)[:-15], 15, model, holidays="China")
    assert_allclose(ahead["forecast"], truth[-15:], rtol=0.04)


def test_a_holiday_marks_its_neighbours():
    days = pd.date_range("2019-01-01", "2024-04-05")
    good_fridays = pd.to_datetime(
        ["2019-04-19", "2020-04-10", "2021-04-02", "2022-04-15", "2023-04-07", "2024-03-29"]
    )
    truth = (
        100
        - 50 * days.isin(good_fridays)
        + 40 * days.isin(good_fridays - datetime.timedelta(days=1))
    )
    ahead = future(noisy(days, truth)[:-12], 12, holidays="AU-VIC")
    assert_allclose(ahead["forecast"], truth[-12:], atol=7)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"holidays": "Chnia"}, r"no country 'Chnia'. Try CN \(China\)"),
        ({"holidays": "AU-VIK"}, "AU has no region 'VIK'. Try AU-VIC"),
        ({"events": "absent.csv"}, r"dataset.events \(absent.csv\): there is no file"),
        ({"events": [["Fair", "2024-03-05", "2024-03-01"]]}, "row 1 ends before it starts"),
        (
            {"events": [["Fair", "2024-03-05"], ["Fair", "soon"]]},
            "row 2 holds 'soon', which is no date",
        ),
        ({"holidays": "US", "time": "none", "value": "payments"}, "has no dates"),
    ],
)
def test_a_faulty_calendar_is_refused(keys, words):
    with pytest.raises(gx.GreyexpError, match=words):
        gx.run(CASES / "first_of_month.csv", dataset=keys)


def test_notes_say_what_the_calendar_could_not_do():
    months = pd.period_range("1947-01", "1956-12", freq="M")
    keys = {"dataset": {"holidays": "CN", "events": [["Fair", "1957-02"]]}, "evaluation": "none"}
    notes = {note.kind: note for note in gx.run(noisy(months, 100), **keys).warnings}
    assert "1947 to 1949" in notes["uncovered_years"] and "'Fair'" in notes["unseen_event"]
    (note,) = (
        note for note in gx.run(noisy(months, 100), "gm", **keys).warnings if "takes no" in note
    )
    assert note.advice == ({"model": "effects", "model.base": "gm"},)


def test_resume_notices_other_events_and_a_grid_ranks_runs_with_and_without(work):
    def days(count):
        work.write("own.csv", "".join(f"Sale,{day}\n" for day in BLACK_FRIDAYS[:count]))
        keys = (
            "dataset.events=null,own.csv",
            "test_size=52",
            "horizon=4",
            "resume=true",
            "plots=0",
        )
        results = work.sweep(CASES / "black_friday.csv", *keys)
        assert len({result["comparison"] for result in results.values()}) == 1
        return work.column(name="sweep/1/forecast.csv", segment="future")[2]

    assert days(3) < 120 and days(4) > 380


def test_friday_is_the_eve_of_a_holiday_on_monday():
    mondays = pd.to_datetime(["2021-09-06", "2022-09-05", "2023-09-04", "2024-09-02"])
    days = pd.bdate_range("2021-01-04", "2024-08-30")
    truth = 100 + 40 * days.isin(mondays - datetime.timedelta(days=3))
    events = [["Fair", str(day.date())] for day in mondays]
    assert_allclose(
        future(noisy(days, truth)[:-3], 3, events=events)["forecast"], [100, 100, 140], atol=7
    )


def test_a_holiday_in_hourly_data_acts_by_day():
    hours = pd.date_range("2024-01-01", "2024-05-27 23:00", freq="h")
    days_off = pd.to_datetime(["2024-01-01", "2024-01-15", "2024-02-19", "2024-05-27"])
    is_off = hours.normalize().isin(days_off) | (hours.weekday > 4)
    truth = 50 + 100 * np.maximum(np.sin((hours.hour - 6) * np.pi / 12), 0) * np.where(
        is_off, 0.3, 1
    )
    assert_allclose(
        future(noisy(hours, truth, 2)[:-24], 24, holidays="US")["forecast"], truth[-24:], atol=7
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "there are no events"),
        ("A,2024-02-30\nA,2024-03-05\n", "row 1 holds '2024-02-30'"),
        ("A,2024-03-05,2024-03-06\n,2024-04-05,2024-04-05\n", "row 2 has no name"),
        ("2024-03-05,A\n2024-03-09,A\n2024-13-45,A\n", "row 3 holds '2024-13-45'"),
    ],
)
def test_a_faulty_file_of_events_is_refused(tmp_path, text, words):
    (tmp_path / "events.csv").write_text(text)
    with pytest.raises(gx.GreyexpError, match=words):
        gx.run(CASES / "first_of_month.csv", dataset={"events": tmp_path / "events.csv"})
