import math

import pandas as pd
import pytest

GAP = "year,v\n2017,2\n2018,4\n2019,\n2021,10\n"
MONTHLY = "month,v\n" + "".join(f"2019-{month:02},{month}\n" for month in range(1, 8))


def test_missing_ends_are_trimmed_with_a_note(read):
    assert read("year,v\n2018,\n2019,1\n2020,2\n2021,NA\n").notes == (
        "Trimmed missing values: 1 at the start and 1 at the end.",
    )


def test_a_gap_is_refused_by_row(refusal):
    assert "row 4 (2019) has no value. Set dataset.gaps" in refusal(GAP)


@pytest.mark.parametrize(("gaps", "stand_ins"), [("interpolate", [6, 8]), ("previous", [4, 4])])
def test_filled_gaps_are_marked(read, gaps, stand_ins):
    (series,) = read(GAP, gaps=gaps).series
    assert series.values.tolist() == [2, 4, *stand_ins, 10]
    assert series.filled.tolist() == [False, False, True, True, False]
    assert [series.calendar.place(position) for position in (2, 3)] == ["row 4 (2019)", "2020"]


def test_dropped_gaps_keep_their_labels(read):
    assert read(GAP, gaps="drop").series[0].calendar.labels(4) == ["2017", "2018", "2021", "2022"]


def test_faults_outside_the_range_do_not_count(table):
    assert table(GAP.replace(",10", ",abc"), end=2018) == {"v": {"2017": 2, "2018": 4}}


def test_a_holiday_is_no_gap_but_a_missing_month_is(table, refusal):
    content = "DATE,X\n2012-02-16,1\n2012-02-17,2\n2012-02-20,.\n2012-02-21,3\n2012-02-22,4\n"
    assert list(table(content)["X"].values()) == [1, 2, 3, 4]
    assert "2012-02-23 is missing" in refusal(content + "2012-03-22,5\n")


@pytest.mark.parametrize(("how", "value"), [("first", 2), ("last", 4), ("mean", 3), ("sum", 6)])
def test_duplicates(table, refusal, how, value):
    content = "year,v,remark\n2019,1,a\n2020,2,a\n2020,4,b\n2020,,b\n"
    assert "row 4 (2020) repeats the period of row 3" in refusal(content)
    assert table(content, duplicates=how) == {"v": {"2019": 1, "2020": value}}


@pytest.mark.parametrize(
    ("start", "end"), [("2019Q2", "2019Q2"), ("2019-04", "2019M06"), ("2019-04-30", "2019-06-01")]
)
def test_date_range(table, start, end):
    assert table(MONTHLY, start=start, end=end) == {"v": {"2019-04": 4, "2019-05": 5, "2019-06": 6}}


@pytest.mark.parametrize(
    ("how", "values"),
    [("mean", [2, 5, 7]), ("first", [1, 4, 7]), ("last", [3, 6, 7]), ("sum", [6, 15])],
)
def test_resampling_leaves_out_the_sum_of_a_partial_period(read, how, values):
    data = read(MONTHLY, resample="quarterly", aggregate=how)
    assert (data.series[0].values.tolist(), data.series[0].season) == (values, 4)
    assert "only part of 2019Q3" in data.notes[0]


@pytest.mark.parametrize("day", ["friday", "sunday", "tuesday"])
def test_weekly_means_match_pandas(table, day):
    daily = pd.Series(range(40), pd.bdate_range("1969-12-10", periods=40), name="v").drop(
        "1969-12-25"
    )
    weekly = daily.resample(f"W-{day[:3].upper()}").mean()
    expected = dict(zip(weekly.index.strftime("%F"), weekly, strict=True))
    assert table(daily.to_csv(), resample="weekly", week_end=day)["v"] == pytest.approx(expected)


def test_rebasing_may_use_a_period_outside_the_range(table):
    assert table(MONTHLY, rebase="2019Q1", start="2019-06") == {
        "v": {"2019-06": 300, "2019-07": 350}
    }


def test_percent_change_uses_the_period_before_the_start(table):
    assert table(MONTHLY, percent_change=True, start="2019-05", end="2019-06") == {
        "v": {"2019-05": 25, "2019-06": 20}
    }


@pytest.mark.parametrize(("log", "function"), [("ln", math.log), ("log10", math.log10)])
def test_log(read, log, function):
    assert read(MONTHLY, log=log).series[0].values == pytest.approx(
        [function(month) for month in range(1, 8)]
    )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"log": "ln"}, "row 2 (2019) is 0, which has no logarithm"),
        ({"percent_change": True}, "row 2 (2019) is zero"),
        ({"rebase": 2019}, "the mean over 2019 is zero"),
        ({"rebase": 1990}, "no period within dataset.rebase=1990"),
        ({"start": 2030}, "runs from 2019 to 2020"),
        ({"end": "soon"}, "dataset.end must be like"),
        ({"resample": "monthly"}, "cannot be made monthly"),
    ],
)
def test_a_transform_that_cannot_be_made(refusal, keys, cause):
    assert cause in refusal("year,v\n2019,0\n2020,2\n", **keys)
