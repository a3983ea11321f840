"""Opening hours and fixed days of the month, against pandas' own calendars."""

import json

import numpy as np
import pandas as pd
import pytest

import greyexp as gx
from greyexp.data.calendar import labels_after
from greyexp.data.config import DatasetConfig
from greyexp.data.load import load
from greyexp.errors import GreyexpError

HOURS = pd.date_range("2024-03-04", periods=24 * 7 * 6, freq="h")
DAYS = pd.date_range("2023-01-01", periods=900)
SHORT_SATURDAY = (HOURS.hour >= 9) & (
    HOURS.hour < np.select([HOURS.weekday < 5, HOURS.weekday < 6], [17, 13])
)
# The periods, how many of them the data hold, and the seasons.
TIMETABLES = {
    "business hours": (pd.date_range("2024-03-04 09:00", periods=130, freq="bh"), 80, (8, 40)),
    "three days of them": (pd.date_range("2024-03-01 09:00", periods=70, freq="bh"), 24, (8, 40)),
    "every day, with a break": (HOURS[HOURS.hour.isin([9, 10, 11, 14, 15])], 52, (5, 35)),
    "a short Saturday": (HOURS[SHORT_SATURDAY], 150, (44,)),
    "three days a week": (DAYS[DAYS.weekday.isin([0, 2, 4])], 40, (3,)),
    "the 1st and 15th": (pd.date_range("2023-01-01", periods=60, freq="SMS"), 24, (24,)),
    "the 15th and last": (pd.date_range("2023-01-01", periods=60, freq="SME"), 25, (24,)),
    "every ten days": (DAYS[DAYS.day.isin([1, 11, 21])], 40, (36,)),
}


def read(tmp_path, times, **keys):
    values = np.random.default_rng(0).integers(10, 99, len(times))
    pd.DataFrame({"time": times, "visitors": values}).to_csv(tmp_path / "data.csv", index=False)
    return load(DatasetConfig(path=str(tmp_path / "data.csv"), **keys), tmp_path)


@pytest.mark.parametrize("name", TIMETABLES)
def test_a_timetable_gives_the_seasons_and_the_future(tmp_path, name):
    times, known, seasons = TIMETABLES[name]
    (series,) = read(tmp_path, times[:known]).series
    assert (series.season, *series.other_seasons) == seasons
    assert pd.DatetimeIndex(series.calendar.labels(len(times))).equals(times)
    saved = json.loads(json.dumps(series.calendar.ending(known)))
    assert pd.DatetimeIndex(labels_after(saved, 20)).equals(times[known : known + 20])


@pytest.mark.filterwarnings("error::greyexp.GreyexpWarning")
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("name", TIMETABLES)
def test_a_pandas_index_goes_on_by_its_timetable(name, zone):
    times, known, _ = TIMETABLES[name]
    times = times.tz_localize(zone)
    fit = gx.Naive().fit(pd.Series(np.arange(known) + 1.0, times[:known]))
    assert fit.forecast_frame(len(times) - known, levels=()).index.equals(times[known:])


def test_a_closed_day_keeps_the_hours_in_step(tmp_path):
    times = pd.date_range("2024-03-04 09:00", periods=160, freq="bh")
    dataset = read(tmp_path, times[times.day != 12])
    assert dataset.series[0].slots.tolist() == np.flatnonzero(times.day != 12).tolist()
    assert "Skipped 8 periods" in dataset.notes[0]


def test_opening_hours_add_up_to_their_open_days(tmp_path):
    (series,) = read(tmp_path, HOURS[SHORT_SATURDAY], resample="daily").series
    assert series.season == 6 and series.calendar.labels(37)[-2:] == ["2024-04-13", "2024-04-15"]


def test_filled_gaps_keep_the_even_steps(tmp_path):
    (series,) = read(tmp_path, TIMETABLES["business hours"][0][:80], gaps="zero").series
    assert series.calendar.frequency == "hourly" and len(series.values) == 11 * 24 + 8


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("times", [HOURS[:500], DAYS[:200]], ids=["hours", "days"])
def test_random_gaps_make_no_timetable(tmp_path, times, seed):
    kept = times[np.random.default_rng(seed).random(len(times)) < 0.8]
    with pytest.raises(GreyexpError, match="is missing between"):
        read(tmp_path, kept)
