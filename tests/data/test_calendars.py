import datetime
import pickle

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from greyexp.config import limits
from greyexp.data.periods import parse_period

QUARTERS = "2019Q3 2019Q4 2020Q1 2020Q2", "quarterly", 4
MONTHS = "2019-11 2019-12 2020-01 2020-02", "monthly", 12
YEARS = "2018 2019 2020 2021", "yearly", 1
SEEDED = settings(derandomize=True, deadline=None, max_examples=150)


def with_values(periods, header="period"):
    return f"{header};v\n" + "".join(f"{period};{5.5 + at}\n" for at, period in enumerate(periods))


@pytest.mark.parametrize(
    ("periods", "expected"),
    [
        ("2018年|2019年|2020年", YEARS),
        ("FY2018|FY2019|FY2020", YEARS),
        ("2018/19|2019/20|2020/21", YEARS),
        ("2018-2019|2019-2020|2020-2021", YEARS),
        ("2018.0|2019.0|2020.0", YEARS),
        ("31.12.2018|31.12.2019|31.12.2020", YEARS),
        ("01/07/2018|01/07/2019|01/07/2020", YEARS),
        ("2000|2005|2010", ("2000 2005 2010 2015", "every 5 years", 1)),
        ("2019-S2|2020-S1|2020-S2", ("2019H2 2020H1 2020H2 2021H1", "half-yearly", 2)),
        ("2019q3|2019-Q4|2020 Q1", QUARTERS),
        ("Q3 2019|Q4/2019|1Q20", QUARTERS),
        ("2019:3|2019:4|2020:1", QUARTERS),
        ("2019-III|2019-IV|2020-I", QUARTERS),
        ("2019.3|2019.4|2020.1", QUARTERS),
        ("2019.5|2019.75|2020", QUARTERS),
        ("20193|20194|20201", QUARTERS),
        ("2019年第三季度|2019年4季度|2020年一季度", QUARTERS),
        ("3rd quarter 2019|2019 4. Çeyrek|T1 2020", QUARTERS),
        ("Jul-Sep 2019|Oct-Dec 2019|Jan-Mar 2020", QUARTERS),
        ("2019 Q3|Q4|2020 Q1", QUARTERS),
        ("2019-09-30|2019-12-31|2020-03-31", QUARTERS),
        ("2019-07|2019-10|2020-01", QUARTERS),
        ("2019M11|2019M12|2020M01", MONTHS),
        ("Nov 2019|December 2019|Jan-20", MONTHS),
        ("Kasım 2019|ARALIK 2019|2020 Ocak", MONTHS),
        ("nov. 2019|décembre 2019|enero de 2020", MONTHS),
        ("2019年11月|2019年十二月|2020年1月", MONTHS),
        ("11/2019|12/2019|1/2020", MONTHS),
        ("11.2019|12.2019|01.2020", MONTHS),
        ("201911|201912|202001", MONTHS),
        ("2019.11|2019.12|2020.01", MONTHS),
        ("2019:11|2019:12|2020:1", MONTHS),
        ("01/11/2019|01/12/2019|01/01/2020", MONTHS),
        ("11/1/19|12/1/19|1/1/20", MONTHS),
        ("2019-11-29|2019-12-31|2020-01-31", MONTHS),
        ("43770|43800|43831", MONTHS),
        ("20191101|20191201|20200101", MONTHS),
        ("2019-11-01 00:00:00+01:00|2019-12-01 00:00:00+01:00|2020-01-01 00:00:00+01:00", MONTHS),
        (
            "2019-W52|2020-W01|2020-W02",
            ("2019-12-23 2019-12-30 2020-01-06 2020-01-13", "weekly", 52),
        ),
        (
            "Feb 28, 2020|29 Feb 2020|2020年3月1日",
            ("2020-02-28 2020-02-29 2020-03-01 2020-03-02", "daily", 7),
        ),
        (
            "16/02/2012|17/02/2012|20/02/2012",
            ("2012-02-16 2012-02-17 2012-02-20 2012-02-21", "business days", 5),
        ),
        (
            "2019-04-05|2019-04-12|2019-04-18|2019-04-26",
            ("2019-04-05 2019-04-12 2019-04-19 2019-04-26 2019-05-03", "weekly", 52),
        ),
        (
            "2019-03-31T01:00+01:00|2019-03-31T03:00+02:00",
            ("2019-03-31T01:00+01:00 2019-03-31T03:00+02:00 2019-03-31T04:00+02:00", "hourly", 24),
        ),
    ],
)
@pytest.mark.parametrize("header", ["period", "foo"])
def test_periods_give_their_calendar_and_its_next_period(read, periods, expected, header):
    (series,) = read(with_values(periods.split("|"), header)).series
    labels = " ".join(series.calendar.labels(len(series.values) + 1))
    assert (labels, series.calendar.frequency, series.season) == expected


@pytest.mark.parametrize(
    ("header", "periods", "labels"),
    [
        ("year;quarter", "2019;3|2019;4|2020;1", QUARTERS[0]),
        ("Yıl;Dönem", "2019;III|;IV|2020;I", QUARTERS[0]),
        (";", "2019;Q3|;Q4|2020;Q1", QUARTERS[0]),
        ("month;year", "Nov;2019|Dec;2019|Jan;2020", MONTHS[0]),
        ("Year;Period", "2019;M11|2019;M12|2019;M13|2020;M01", MONTHS[0]),
        ("year;month", "2019;1|2019;2|2019;3", "2019-01 2019-02 2019-03 2019-04"),
        ("year;quarter;month", "2019;4;11|2019;4;12|2020;1;1", MONTHS[0]),
        (
            "year;month;day",
            "2020;2;28|2020;2;29|2020;3;1",
            "2020-02-28 2020-02-29 2020-03-01 2020-03-02",
        ),
        (
            "date;time",
            "2020-01-01;22:00|2020-01-01;23:00",
            "2020-01-01T22:00:00 2020-01-01T23:00:00 2020-01-02T00:00:00",
        ),
    ],
)
def test_periods_in_several_columns(read, header, periods, labels):
    (series,) = read(with_values(periods.split("|"), header)).series
    assert series.calendar.labels(len(series.values) + 1) == labels.split()


def test_columns_of_periods_can_be_named(table):
    content = "a,b,v\n2019,4,5\n2020,1,6\n2020,2,7\n"
    assert table(content, time=["A", "b"]) == {"v": {"2019Q4": 5, "2020Q1": 6, "2020Q2": 7}}


def test_yearly_totals_among_quarters_are_left_out_unless_wanted(table):
    content = "period,v\n2018,90\n2019,99\n2019 Q3,5\n2019 Q4,6\n2020 Q1,7\n"
    assert table(content) == {"v": {"2019Q3": 5, "2019Q4": 6, "2020Q1": 7}}
    assert table(content, frequency="yearly") == {"v": {"2018": 90, "2019": 99}}


def test_a_working_week_of_sunday_to_thursday(read):
    days = pd.bdate_range(
        "2020-01-05", periods=21, freq="C", weekmask="Sun Mon Tue Wed Thu"
    ).strftime("%F")
    assert read(with_values(days[:-1])).series[0].calendar.labels(21) == list(days)


@pytest.mark.parametrize("frequency", ["Y", "Q", "M", "D", "B", "W-FRI", "h"])
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_longest_horizon_matches_pandas_and_survives_pickling(read, frequency):
    periods = pd.period_range("1965-12-20", periods=20 + limits.HORIZON, freq=frequency)
    form = {"Y": "%Y", "Q": "%YQ%q", "M": "%Y-%m", "h": "%Y-%m-%dT%H:%M:%S"}.get(
        frequency, "%Y-%m-%d"
    )
    calendar = pickle.loads(
        pickle.dumps(read(with_values(periods[:20].strftime(form))).series[0])
    ).calendar
    assert calendar.labels(len(periods)) == list(periods.strftime(form))
    assert len(set(calendar.positions(len(periods)))) == len(periods)


FORMS = {
    "day_first": [
        "%d/%m/%Y",
        "%d.%m.%Y",
        "%d-%b-%Y",
        "%a, %d %B %Y",
        "%Y-%m-%d",
        "%Y-%m-%dT00:00:00Z",
    ],
    "month_first": ["%m/%d/%Y", "%m/%d/%Y 12:00 AM", "%B %d, %Y", "%Y/%m/%d", "%Y年%m月%d日"],
}


@SEEDED
@given(st.dates(datetime.date(1000, 1, 1), datetime.date(2999, 12, 31)))
def test_any_date_is_read_back(date):
    seconds = (date - datetime.date(1970, 1, 1)).total_seconds()
    for order, forms in FORMS.items():
        for form in forms:
            assert parse_period(date.strftime(form), order)[:2] == ("second", seconds), form


@SEEDED
@given(
    st.integers(1000, 2999),
    st.integers(1, 4),
    st.sampled_from(["{y}Q{q}", "{y}-q{q}", "Q{q} {y}", "{q}Q{y}"]),
)
def test_any_quarter_is_read_back(year, quarter, form):
    ordinal = pd.Period(year=year, quarter=quarter, freq="Q").ordinal
    assert parse_period(form.format(y=year, q=quarter))[:2] == ("quarter", ordinal)


@SEEDED
@given(st.text() | st.text("0129-/.: QMWTjan年月", max_size=20))
def test_no_text_crashes_the_period_parser(text):
    parse_period(text)
