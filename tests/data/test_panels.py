import numpy as np
import pytest

PANEL = {"A": {"2019": 1.5, "2020": 2.5, "2021": 3.5}, "B": {"2019": 10, "2020": 20, "2021": 30}}
RECORDS = [(name, year, value) for name, series in PANEL.items() for year, value in series.items()]


def long(header, form, records=RECORDS):
    return "\n".join(
        [header, *(form.format(id=name, t=year, v=value) for name, year, value in records)]
    )


WORLD_BANK = """\ufeff"Data Source","World Development Indicators",

"Last Updated Date","2024-06-28",

"Country Name","Country Code","Indicator Name","Indicator Code","2018","2019","2020","2021",
"A","AAA","GDP (current US$)","NY.GDP.MKTP.CD","","1.5","2.5","3.5",
"Not classified","INX","GDP (current US$)","NY.GDP.MKTP.CD","","","","",
"B","BBB","GDP (current US$)","NY.GDP.MKTP.CD","","10","20","30",
"""


@pytest.mark.parametrize(
    "content",
    [
        long("unique_id,ds,y", "{id},{t},{v}"),
        long("when,what,amount", "{t},{id},{v}", sorted(RECORDS, key=lambda record: record[1])),
        long("", "{id},{t},{v}"),
        long("Entity,Code,Year,GDP", "{id},{id}{id},{t},{v}"),
        long(
            "DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG,UNIT_MULT",
            "ESTAT:NAMA(1.0),05/01/24 23:00:00,A,CP,{id},{t},{v},p,6",
        ),
        "shop,year,v\nA,2019,1.5\n,2020,2.5\n,2021,3.5\nB,2019,10\n,2020,20\n,2021,30\n",
        "year,A,B\n2019,1.5,10\n2020,2.5,20\n2021,3.5,30\n",
        "Sales,,\n,A,B\nYear,(t),(t)\n2019,1.5,10\n2020,2.5,20\n2021,3.5,30\n",
        WORLD_BANK,
        "Series Name,Country Name,2019 [YR2019],2020 [YR2020],2021 [YR2021],2022 [YR2022]\n"
        "GDP,A,1.5,2.5,3.5,..\nGDP,B,10,20,30,..\n,,,,,\nData from database: WDI,,,,,\n",
        "geo\\TIME_PERIOD\t2022 \t2021 \t2020 \t2019 \n"
        "A\t: \t3.5 p\t2.5 \t1.5 b\nB\t: c\t30 ep\t20 \t10 \n",
        "Data extracted on 05/01/2024\nLast updated:,04/01/2024 23:00\n\n"
        "TIME,2019,,2020,,2021,\nGEO (Labels),,,,,,\n"
        "A,1.5,,2.5,,3.5,p\nB,10,b,20,,30,\n\nSpecial value\n:,not available\n",
        "No,Shop,2019,2020,2021,Total\n1,A,1.5,2.5,3.5,7.5\n2,B,10,20,30,60\n",
    ],
)
def test_layouts_of_a_panel(table, content):
    assert table(content) == PANEL


@pytest.mark.parametrize("header", ["store", "series_id", "foo"])
@pytest.mark.parametrize("prefix", ["", "S", "M"])
def test_ids_that_look_like_parts_of_a_year(table, header, prefix):
    records = [
        (f"{prefix}{shop}", year, shop + 0.5)
        for year in (2019, 2020, 2021)
        for shop in (1, 2, 3, 4)
    ]
    assert list(table(long(f"year,{header},v", "{t},{id},{v}", records))) == [
        f"{prefix}{n}" for n in (1, 2, 3, 4)
    ]


def test_several_ids_and_values(table):
    rows = "".join(
        f"{geo},{sex},{year},1.5,2.5\n" for geo in "AB" for sex in "FM" for year in (2019, 2020)
    )
    assert list(table("geo,sex,year,x,z\n" + rows, value="z")) == [
        "A / F",
        "A / M",
        "B / F",
        "B / M",
    ]
    assert table("geo,sex,year,x,z\n" + rows)["B / F / z"] == {"2019": 2.5, "2020": 2.5}


def test_a_long_table_without_periods(table):
    assert table("id,v\nA,5\nA,7\nB,1\nB,3\n") == {"A": {"1": 5, "2": 7}, "B": {"1": 1, "2": 3}}


@pytest.mark.parametrize(
    "content",
    [
        "Year,Q1,Q2,Q3,Q4,Annual\n2019,,,5,6,11\n2020,7,8,,,15\n",
        ",2019,2020\nQ1,,7\nQ2,,8\nQ3,5,\nQ4,6,\nTotal,11,15\n",
        ",2019,,2020,\n,III,IV,I,II\nGDP,5,6,7,8\n",
        "period,v\n2019,\nIII,5\nIV,6\n2020,\nI,7\nII,8\n",
    ],
)
def test_years_and_quarters_laid_out_apart(table, content):
    assert list(table(content).values()) == [{"2019Q3": 5, "2019Q4": 6, "2020Q1": 7, "2020Q2": 8}]


def test_an_unusable_series_is_recorded_and_the_rest_go_on(read):
    extra = [
        ("gap", 2018, 1),
        ("gap", 2019, 1),
        ("gap", 2021, 1),
        ("twice", 2019, 1),
        ("twice", 2019, 2),
    ]
    data = read(
        long(
            "id,year,v",
            "{id},{t},{v}",
            [*RECORDS, *extra, ("bad", 2019, "abc"), ("none", 2019, "")],
        )
    )
    causes = dict(data.failures)
    assert [series.name for series in data.series] == ["A", "B"]
    assert "2020 is missing between row 9 (2019) and row 10 (2021)" in causes["gap"]
    assert "row 12 (2019) repeats the period of row 11" in causes["twice"]
    assert "row 13 (2019) holds 'abc'" in causes["bad"]
    assert causes["none"] == "has no values."


def test_a_panel_with_no_usable_series_is_refused(refusal):
    assert "none of the 2 series" in refusal("year,A,B\n2018,1,1\n2019,1,1\n2021,1,1\n")


def test_select_knows_any_label(table, refusal):
    assert table(WORLD_BANK, select="bbb") == {"B": PANEL["B"]}
    assert "Did you mean 'Not classified'" in refusal(WORLD_BANK, select="Not clasified")


def test_names_stay_verbatim_and_distinct(table):
    names = list(table("year,=SUM(A1),${x},../a,NA,a,a\n2019,1,2,3,4,5,6\n2020,1,2,3,4,5,6\n"))
    assert names == ["=SUM(A1)", "${x}", "../a", "NA", "a", "a (2)"]


def test_columns_by_name_or_number(table, refusal):
    content = "year,sales,cost\n2019,1,2\n2020,3,4\n"
    assert (
        table(content, value="COST")
        == table(content, time=1, value=3)
        == {"cost": {"2019": 2, "2020": 4}}
    )
    assert "Did you mean 'sales'" in refusal(content, value="sale")
    assert "Did you mean 'year'" in refusal(content, time="yeer")


def test_the_header_row_can_be_given(table):
    content = "2018,9\nyear,7\n2019,1\n2020,3\n"
    assert table(content, header=2) == {"7": {"2019": 1, "2020": 3}}


@pytest.mark.parametrize(
    "content",
    [
        "year,sales,price\n2019,5,1.5\n2020,6,2.5\n2021,,3.5\n2022,,\n2023,,9\n",
        ",2019,2020,2021\nsales,5,6,\nprice,1.5,2.5,3.5\n",
    ],
)
def test_trailing_driver_values_are_the_future(read, content):
    (series,) = read(content, drivers="price").series
    assert (series.name, series.values.tolist(), series.driver_names) == (
        "sales",
        [5, 6],
        ("price",),
    )
    np.testing.assert_array_equal(series.drivers, [[1.5], [2.5], [3.5]])


def test_a_gap_in_a_driver_never_borrows_from_the_future(read, refusal):
    content = "year,sales,price\n2019,5,1\n2020,6,\n2021,7,3\n"
    assert "row 3 (2020) has no value for the driver 'price'" in refusal(content, drivers=["price"])
    assert read(content, drivers="price", gaps="interpolate").series[
        0
    ].drivers.ravel().tolist() == [1, 1, 3]


def test_a_large_panel_shares_one_timeline(read):
    records = [
        (f"s{number}", year, number + 0.5) for year in range(2000, 2005) for number in range(1000)
    ]
    series = read(long("id,year,v", "{id},{t},{v}", records)).series
    assert (len(series), series[-1].values.tolist()) == (1000, [999.5] * 5)
    assert series[0].calendar.timeline is series[-1].calendar.timeline


def test_small_percentages_are_no_months(table):
    panel = table("year,sales,growth\n2019,100,3%\n2020,110,10%\n2021,121,10%\n")
    assert panel["growth"] == {"2019": 3, "2020": 10, "2021": 10}


def test_a_short_series_takes_the_frequency_of_its_panel(read):
    dates = {"A": ["01-31", "02-29", "03-31"], "B": ["01-31", "03-31"], "C": ["01-31"]}
    data = read(
        long(
            "id,date,v",
            "{id},2020-{t},{v}",
            [(name, day, 5) for name in dates for day in dates[name]],
        )
    )
    assert [(series.name, series.calendar.frequency) for series in data.series] == [
        ("A", "monthly"),
        ("C", "monthly"),
    ]
    assert "2020-02 is missing" in dict(data.failures)["B"]


def test_two_tables_in_one_file_are_not_merged(table):
    stacked = "year,sales\n2019,5\n2020,6\n\nyear,cost\n2021,1\n2022,2\n"
    assert table(stacked) == {"sales": {"2019": 5, "2020": 6}, "cost": {"2021": 1, "2022": 2}}
    assert (
        table(stacked, header=5) == table(stacked, value="cost") == {"cost": {"2021": 1, "2022": 2}}
    )
    assert len(table(stacked.replace("cost", "sales"))["sales"]) == 4
    side_by_side = "year,a,year,b\n2019,1,2001,5\n2020,2,2002,6\n"
    assert table(side_by_side) == {"a": {"2019": 1, "2020": 2}, "b": {"2001": 5, "2002": 6}}
    assert table(side_by_side, time=3, value=4) == {"b": {"2001": 5, "2002": 6}}
