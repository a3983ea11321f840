"""One panel, written in the many ways that publishers lay tables out."""

import calendar
import datetime

import pytest

YEARS = range(2019, 2023)
QUARTERS = [(year, quarter) for year in YEARS for quarter in (1, 2, 3, 4)]
MONTHS = list(calendar.month_abbr)[1:]
ROMAN = ["I", "II", "III", "IV"]
LEVELS = {"North": 1000, "South": 5000}


def value(name, year, part=0):
    return LEVELS[name] + (year - 2019) * 20 + part + 0.5


def text(*parts):
    """Each part is a row or a list of rows, and each row is text or a tuple of cells."""
    rows = [row for part in parts for row in (part if isinstance(part, list) else [part])]
    return "".join(
        (row if isinstance(row, str) else ",".join(map(str, row))) + "\n" for row in rows
    )


def by_year(name, years=YEARS):
    return [value(name, year) for year in years]


def in_year(name, year, count):
    return [value(name, year, part) for part in range(1, count + 1)]


def rows_down(name):
    return [(year, value(name, year)) for year in YEARS]


YEARLY = {name: dict(zip(map(str, YEARS), by_year(name), strict=True)) for name in LEVELS}
QUARTERLY = {
    name: {f"{year}Q{at}": value(name, year, at) for year, at in QUARTERS} for name in LEVELS
}
MONTHLY = {
    name: {f"{year}-{at:02}": value(name, year, at) for year in YEARS for at in range(1, 13)}
    for name in LEVELS
}
WIDE = [(year, value("North", year), value("South", year)) for year in YEARS]
LONG = [(name, year, value(name, year)) for name in LEVELS for year in YEARS]
ACROSS = [(name, *by_year(name)) for name in LEVELS]

YEARLY_TABLES = {
    "sections": text("Year,Sales", "North", rows_down("North"), "South", rows_down("South")),
    "repeated header": text(
        "North", "Year,Sales", rows_down("North"), "", "South", "Year,Sales", rows_down("South")
    ),
    "stacked": text("Year,North", rows_down("North"), "", "Year,South", rows_down("South")),
    "side by side": text(
        "Year,North,,Year,South",
        [(*a, "", *b) for a, b in zip(rows_down("North"), rows_down("South")[::-1], strict=True)],
    ),
    "merged years": text(
        "Year,Region,Sales",
        [
            (year if name == "North" else "", name, value(name, year))
            for year in YEARS
            for name in LEVELS
        ],
    ),
    "pages": text(
        ("Region", 2019, 2020),
        [row[:3] for row in ACROSS],
        "",
        ("Region", 2021, 2022),
        [(row[0], *row[3:]) for row in ACROSS],
    ),
    "blocks across": text(
        ",North,,,,,South", ("", *YEARS, "", *YEARS), ("", *by_year("North"), "", *by_year("South"))
    ),
    "turns across": text(
        ",2019,,2020,,2021,,2022,",
        ("", *["North", "South"] * 4),
        ("", *(cell for row in WIDE for cell in row[1:])),
    ),
    "names in the periods": text(("Region", *(f"Sales {year}" for year in YEARS)), ACROSS),
    "flag columns": text(
        ("Code", "Area", *(f"Y{year},Y{year}F" for year in YEARS)),
        [(at, name, *(f"{each},A" for each in by_year(name))) for at, name in enumerate(LEVELS)],
    ),
    "years with a thousands mark": text(("Region", *(f'"{year:,}"' for year in YEARS)), ACROSS),
    "numbered columns": text(("Region", *YEARS), (1, 2, 3, 4, 5), ACROSS),
    "dates of update": text(
        ("Region", "Updated", *YEARS),
        [(row[0], f"2024-01-0{at + 1}", *row[1:]) for at, row in enumerate(ACROSS)],
    ),
    "metadata": text(
        "Title,North,South", "Unit,t,kg", "Released,14-03-2024,21-03-2024", "Series ID,A1,B2", WIDE
    ),
    "description over codes": text(
        "Series Description,North,South", "Time Period,RIF_N.B,RIF_S.B", WIDE
    ),
    "rates between the rows": text(
        "Year,North,South", [line for row in WIDE for line in (row, "% change,1.5,2.5")]
    ),
    "commented header": text("# Sales in 1988, 1993 and 2001", "#year,North,South", WIDE),
    "percent comments": text(
        "% Since 1951", "% Year, North, South", [f" {a}   {b}   {c}" for a, b, c in WIDE]
    ),
    "R's row names": text(
        '"year" "North" "South"', [f'"{at}" {a} {b} {c}' for at, (a, b, c) in enumerate(WIDE, 1)]
    ),
    "codes and labels": text(
        "ACTION,REF_AREA,Reference area,TIME_PERIOD,OBS_VALUE,DECIMALS",
        [("I", row[0][:2].upper(), *row, 1) for row in LONG],
    ),
    "coordinates": text(
        "Region,Year,Sales,Lat", [(*row, len(row[0]) + LEVELS[row[0]] / 100) for row in LONG]
    ),
    "ancient years": text(
        "Entity,Year,Sales", [("North", year, 5) for year in (-5000, 0, 800)], LONG
    ),
}
QUARTERLY_TABLES = {
    "totals among the quarters": text(
        ("", *(cell for year in YEARS for cell in (year, "", "", "", ""))),
        ("Item", *[*ROMAN, "Yıllık"] * 4),
        [
            (name, *(each for year in YEARS for each in [*in_year(name, year, 4), 9999.5]))
            for name in LEVELS
        ],
    ),
    "calendars side by side": text(
        ",North,,,,,South",
        "Year,Q1,Q2,Q3,Q4,Year,Q1,Q2,Q3,Q4,Total",
        [
            (year, *in_year("North", year, 4), year, *in_year("South", year, 4), 7.5)
            for year in YEARS
        ],
    ),
    "turns in a calendar": text(
        ",Q1,,Q2,,Q3,,Q4,",
        ("Year", *["North", "South"] * 4),
        [
            (year, *(value(name, year, at) for at in (1, 2, 3, 4) for name in LEVELS))
            for year in YEARS
        ],
    ),
    "quarter 5": text(
        "id,year,period,value",
        [
            (name, year, f"Q0{at}", value(name, year, at))
            for name in LEVELS
            for year in YEARS
            for at in range(1, 6)
        ],
    ),
    "quarters of four": text(
        ("", *(f"{year}.{at}/4" for year, at in QUARTERS)),
        [(name, *QUARTERLY[name].values()) for name in LEVELS],
    ),
    "in a monthly table": text(
        "month,North,South",
        [
            (
                f"{year}-{at:02}",
                *(value(name, year, at // 3) if at % 3 == 0 else "" for name in LEVELS),
            )
            for year in YEARS
            for at in range(1, 13)
        ],
    ),
}
MONTHLY_TABLES = {
    "long calendar": text(
        ("PARAMETER", "YEAR", *MONTHS, "ANN"),
        [(name, year, *in_year(name, year, 13)) for name in LEVELS for year in YEARS],
    ),
    "calendar in sections": text(
        ("Year", *MONTHS),
        *(
            part
            for name in LEVELS
            for part in (f",{name}", [(year, *in_year(name, year, 12)) for year in YEARS])
        ),
    ),
    "months down": text(
        ("Month", *YEARS),
        *(
            part
            for name in LEVELS
            for part in (
                name,
                [
                    (month, *(value(name, year, at) for year in YEARS))
                    for at, month in enumerate(MONTHS, 1)
                ],
            )
        ),
    ),
    "years below the months": text(
        ",North,South",
        [
            (f"{year}{at:02}", value("North", year, at), value("South", year, at))
            for year in YEARS
            for at in range(1, 13)
        ],
        "Annual",
        ",North,South",
        WIDE,
    ),
    "year to date": text(
        "Period,North,South",
        [
            (f"{month} {year}", value("North", year, at), value("South", year, at))
            for year in YEARS
            for at, month in enumerate(MONTHS, 1)
        ],
        "Jan-Sep 2022,9.5,9.5",
    ),
    "coded months": text(
        "Perioden,North,South",
        [
            (f"{year}MM{at:02}", value("North", year, at), value("South", year, at))
            for year in YEARS
            for at in range(1, 13)
        ],
    ),
}


@pytest.mark.parametrize(
    ("content", "panel"),
    [
        pytest.param(content, panel, id=name)
        for tables, panel in (
            (YEARLY_TABLES, YEARLY),
            (QUARTERLY_TABLES, QUARTERLY),
            (MONTHLY_TABLES, MONTHLY),
        )
        for name, content in tables.items()
    ],
)
def test_each_layout_gives_the_same_panel(table, content, panel):
    assert table(content) == panel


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


def test_aligned_text_keeps_empty_cells_and_labels_of_two_words_in_their_columns(table):
    content = text(
        "Country        Year   Rain    Sun",
        "New Zealand    2019           7.5",
        "New Zealand    2020   11.5    8.5",
        "New Zealand    2021   12.5    9.5   Provisional",
        "Peru           2019   20.5    1.5",
        "Peru           2020   21.5    2.5",
        "Peru           2021   22.5*******",
    )
    assert table(content) == {
        "New Zealand / Rain": {"2020": 11.5, "2021": 12.5},
        "Peru / Rain": {"2019": 20.5, "2020": 21.5, "2021": 22.5},
        "New Zealand / Sun": {"2019": 7.5, "2020": 8.5, "2021": 9.5},
        "Peru / Sun": {"2019": 1.5, "2020": 2.5},
    }


def test_repeated_row_names_take_the_name_above_them(table):
    names = ["Exports", "Goods", "Imports", "Goods"]
    content = text(
        ("Line", "", *YEARS), [(at, name, at, at, at, at) for at, name in enumerate(names, 11)]
    )
    assert list(table(content)) == ["Exports", "Exports / Goods", "Imports", "Imports / Goods"]
    assert table(content, select="Goods (2)")["Imports / Goods"]["2019"] == 14


def test_a_unit_tells_apart_two_codes_with_one_label(table):
    kinds = [(5608, "Imports", "Head"), (5610, "Imports", "tonnes"), (5910, "Exports", "tonnes")]
    content = text(
        "Element Code,Element,Unit,Year,Value",
        [(*kind, year, 5.5) for kind in kinds for year in YEARS],
    )
    assert list(table(content)) == ["Imports / Head", "Imports / tonnes", "Exports / tonnes"]
    assert list(table(content, id="Element Code")) == ["5608", "5610", "5910"]


def test_values_that_equal_the_years_above_them_are_no_header(table):
    content = text(
        ("Region", *YEARS), ACROSS, ("East", *YEARS), ("Region", *YEARS), ("West", 1, 2, 3, 4)
    )
    assert list(table(content)) == ["North", "South", "East", "West"]


def test_a_short_series_is_no_translation_of_the_next_ones_label(table):
    rows = [
        ("A", 1990, 1),
        ("", 1991, 2),
        ("B", 2000, 3),
        *(("", year, 4) for year in range(2001, 2010)),
    ]
    assert [len(series) for series in table(text("Country,Year,v", rows)).values()] == [2, 10]


def test_a_code_packed_with_others_selects(table):
    content = text("freq,geo\\time\t2019\t2020\t2021", "A,AT\t1\t2\t3", "A,BE\t4\t5\t6")
    assert list(table(content, select="BE")) == ["A,BE"]


def test_a_label_outranks_another_columns_equal_text(table):
    regions = {"Africa": "World", "Chad": "Africa", "Mali": "Africa"}
    content = text(
        "Entity,Part of,Year,v", [(*pair, year, 5.5) for pair in regions.items() for year in YEARS]
    )
    assert list(table(content, select="Africa")) == ["Africa"]


def test_counted_years_give_an_undated_series_with_its_season(read):
    (series,) = read(
        text("Month,v", [(f"{1 + at // 12}-{1 + at % 12:02}", at + 0.5) for at in range(30)])
    ).series
    assert (len(series.values), series.season, series.calendar.frequency) == (30, 12, "undated")


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (
            text("Year,Sales,Weight", [(year, 5.5, f"{year - 2000} kg") for year in YEARS]),
            "'Weight': '19 kg' is not",
        ),
        (
            text("Region,Year,Value,Staff", [(*row, row[1] - 2000) for row in LONG]),
            "'Staff': the values are in 'Value'",
        ),
        (
            text(
                "Year,North,South", WIDE, "", "Shop,Area,Rent", "Main,12.5,13.5", "Side,14.5,15.5"
            ),
            "the other table in A7:C9 ('Shop')",
        ),
        (
            text(("Region", "Weight", *YEARS), [(row[0], 0.5, *row[1:]) for row in ACROSS]),
            "'Weight': under no period",
        ),
    ],
)
def test_no_numbers_are_dropped_without_a_note(read, content, note):
    assert note in " ".join(read(content).notes)


@pytest.mark.parametrize(
    ("values", "kept"),
    [
        ([5, 6, 7, -999], 3),
        ([-40, 30, 5, -99.9], 3),
        ([5, 6, 7, 9999], 3),
        ([5, 6, 7, -9.99, -9.99], 3),
        ([5, 6, 7, -9.99], 4),
        ([-80, 300, -60, -99.9], 4),
        ([8000, 9500, 9000, 9999], 4),
        ([5, 6, 7, 999], 4),
    ],
)
def test_nines_are_missing_only_far_from_the_other_values(read, values, kept):
    content = text("year,v", list(enumerate(values, 2015)))
    assert read(content).series[0].values.tolist() == values[:kept]
    assert read(content, missing="none").series[0].values.tolist() == values


def test_a_value_under_the_reported_bound_is_half_of_it(read):
    data = read("month,hits\n2020-01,<1\n2020-02,1\n2020-03,7\n")
    assert (data.series[0].values.tolist(), data.notes) == (
        [0.5, 1, 7],
        ("Read '<1' as 0.5, half of the bound.",),
    )


def test_a_series_of_a_panel_is_cut_to_its_last_unbroken_stretch(table):
    rows = [
        (name, year, 5.5)
        for name in LEVELS
        for year in range(2000, 2012)
        if (name, year) != ("North", 2003)
    ]
    content = text("Entity,Year,v", rows)
    assert min(table(content)["North"]) == min(table(content, select="North")["North"]) == "2004"


@pytest.mark.parametrize("form", ["s{},{},{}", '"s{}",{},"{}"', "s{} , {},{}"])
def test_a_large_file_is_read_as_a_small_one_is(table, monkeypatch, form):
    monkeypatch.setattr("greyexp.data.formats.delimited._LONG", 1000)
    rows = [form.format(name, year, name + year / 8) for name in range(300) for year in YEARS]
    assert table(text("id,year,v", rows)) == {
        f"s{name}": {str(year): name + year / 8 for year in YEARS} for name in range(300)
    }
