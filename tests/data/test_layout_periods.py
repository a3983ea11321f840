"""Periods that take several rows or columns, or that a table only implies."""

import datetime

import pytest

from tests.data.layouts import (
    MONTHLY,
    MONTHS,
    YEARS,
    in_year,
    text,
)


@pytest.mark.parametrize(
    "content",
    [
        text(
            ("Year", *MONTHS[3:], *MONTHS[:3]),
            [(f"{2019 + at}-{20 + at}", *range(12 * at, 12 * at + 12)) for at in (0, 1)],
        ),
        text(
            "Period,v",
            *(
                [
                    f"{2019 + at}-{20 + at},",
                    *zip(MONTHS[3:] + MONTHS[:3], range(12 * at, 24), strict=False),
                ]
                for at in (0, 1)
            ),
        ),
    ],
)
def test_fiscal_years_run_on_into_the_next_year(table, content):
    (series,) = table(content).values()
    assert list(series.values()) == list(range(24))
    assert (series["2019-04"], series["2020-01"], series["2021-03"]) == (0, 9, 23)


HOURS = [datetime.datetime(2021, 1, 30) + datetime.timedelta(hours=at) for at in range(96)]


@pytest.mark.parametrize(
    "content",
    [
        text(
            "YEAR,MO,DY,HR,v",
            [(at.year, at.month, at.day, at.hour, n) for n, at in enumerate(HOURS)],
        ),
        text(
            "YEAR,DOY,hour,minute,v",
            [(at.year, f"{at:%j}", at.hour, 0, n) for n, at in enumerate(HOURS)],
        ),
        text(
            ("Date", *(f"H{hour}" for hour in range(1, 25))),
            [(HOURS[n].date(), *range(n, n + 24)) for n in range(0, 96, 24)],
        ),
        text(
            "Time,v",
            [(f"{at:%d.%m.%Y %H:00} - {at:%d.%m.%Y %H:59}", n) for n, at in enumerate(HOURS)],
        ),
    ],
)
def test_hours(table, content):
    assert list(table(content).values()) == [{at.isoformat(): n for n, at in enumerate(HOURS)}]


def test_days_across_and_days_without_a_header(table):
    days = [datetime.date(2021, 1, 1) + datetime.timedelta(at) for at in range(90)]
    expected = [{str(day): 100 * day.month + day.day + 0.5 for day in days}]
    lengths = {1: 31, 2: 28, 3: 31}
    months = [
        (2021, month, *(100 * month + day + 1.5 for day in range(count)))
        for month, count in lengths.items()
    ]
    assert list(table(text(("Year", "Month", *range(1, 32)), months)).values()) == expected
    rows = [(day.year, day.month, day.day, expected[0][str(day)]) for day in days]
    assert list(table(text(rows)).values()) == expected


def test_twelve_columns_without_a_header_are_months(table, read):
    content = text(
        " 2019 2022",
        [
            f" {year}" + "".join(f"{each:9.2f}" for each in in_year("North", year, 12))
            for year in YEARS
        ],
    )
    assert list(table(content).values()) == [MONTHLY["North"]]
    assert "twelve columns" in read(content).notes[0]


def test_counted_years_give_an_undated_series_with_its_season(read):
    (series,) = read(
        text("Month,v", [(f"{1 + at // 12}-{1 + at % 12:02}", at + 0.5) for at in range(30)])
    ).series
    assert (len(series.values), series.season, series.calendar.frequency) == (30, 12, "undated")
