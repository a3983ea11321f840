"""Invented files in the shapes of real ones that are easily misread, with the values they show."""

from pathlib import Path

import pytest

from greyexp.errors import GreyexpError

FAULTS = Path(__file__).with_name("cases") / "faults"


def from_year(first, values, step=1):
    return {str(first + step * at): value for at, value in enumerate(values)}


ALDER = from_year(2019, [310, 322, 335, 341, 350])
HOURS = [
    f"2024-03-0{day}T{hour:02}:00:00"
    for day, hours in ((1, (21, 22, 23)), (2, (0, 1, 2)))
    for hour in hours
]


@pytest.mark.parametrize(
    ("name", "count", "expected"),
    [
        (
            "second_table_below",
            2,
            {
                "Kettles": from_year(1, [500, 560, 610, 680, 730]),
                "Toasters": from_year(1, [300, 340, 390, 420, 470]),
            },
        ),
        (
            "second_table_beside",
            1,
            {"Tonnes": from_year(2015, [100, 104, 109, 113, 118, 121, 127, 131])},
        ),
        ("ga4_stacked", 1, {"Users": from_year(1, [12, 15, 14, 19])}),
        (
            "column_number_row",
            3,
            {
                "Advances Gross": from_year(2018, [500, 540, 590, 640, 700]),
                "Advances Net": from_year(2018, [410, 436, 470, 515, 570]),
                "Deposits": from_year(2018, [60, 66, 71, 79, 85]),
            },
        ),
        (
            "blocks_joined_by_number",
            4,
            {
                "Money Cash": from_year(2015, [200, 210, 225, 240]),
                "Money Deposits": from_year(2015, [900, 950]),
                "Money Coins": from_year(2017, [12, 13]),
            },
        ),
        (
            "two_digit_years",
            1,
            {"Passengers": {f"{1949 + at // 12}-{at % 12 + 1:02}": 100 + at for at in range(144)}},
        ),
        ("korean_cp949", 4, {"사과 생산량": from_year(2019, [410, 422, 431, 445, 452])}),
        ("year_with_mark", 4, {"Alder": ALDER}),
        ("year_with_word", 4, {"Alder": ALDER}),
        (
            "code_column_like_half",
            1,
            {"Value": from_year(2000, [91, 95, 100, 104, 109, 111, 116, 121])},
        ),
        ("footnote_column", 1, {"People": from_year(1990, [500, 520, 545, 560, 580, 595], step=5)}),
        (
            "date_and_hour_named_time",
            1,
            {"cars": dict(zip(HOURS, [40, 31, 18, 9, 6, 4], strict=True))},
        ),
        ("value_with_interval", 2, {"NOR": from_year(2017, [61.23, 61.58, 62.04])}),
        (
            "pivot_outline",
            2,
            {"Apples": from_year(2020, [100, 110, 120]), "Pears": from_year(2020, [50, 55, 60])},
        ),
        ("year_with_suffix", 14, {"Alder / H": from_year(2019, [310, 322, 335])}),
    ],
)
def test_the_right_reading_needs_no_key(table, name, count, expected):
    panel = table(FAULTS / f"{name}.csv")
    assert (len(panel), {name: panel[name] for name in expected}) == (count, expected)


def test_thai_months_are_months(table):
    (series,) = table(FAULTS / "month_names_thai.csv", gaps="drop").values()
    assert list(series.items())[:4] == [
        ("2021-01", 100),
        ("2021-02", 104),
        ("2021-03", 109),
        ("2022-01", 140),
    ]


def test_a_row_of_rates_is_no_row_of_years(read):
    data = read(FAULTS / "values_like_years.csv", gaps="drop")
    assert "time: quoted at; value: buy, sell" in data.summary


@pytest.mark.parametrize(("name", "suffix"), [("debit_suffix", "'DR'"), ("crore_suffix", "'cr'")])
def test_a_suffix_that_changes_a_number_is_refused_by_name(refusal, name, suffix):
    assert suffix in refusal(FAULTS / f"{name}.csv")


@pytest.mark.parametrize(
    ("name", "cell", "values"),
    [
        ("roc_months", "111年 10月", [500, 520, 545, 560, 580, 595]),
        ("yy_mm", "23-10", [500, 560, 610, 680, 730]),
        ("fiscal_2k", "1999-2K", [100, 104, 109, 113, 118]),
    ],
)
def test_a_rare_period_is_named_with_a_remedy(read, name, cell, values):
    try:
        (message,) = read(FAULTS / f"{name}.csv").notes
    except GreyexpError as error:
        message = error
    assert cell in str(message)
    assert {"dataset.time": "none"} in message.advice
    assert read(FAULTS / f"{name}.csv", time="none").series[0].values.tolist() == values


DOZEN = "Ash Birch Cedar Elm Fir Hazel Larch Maple Oak Pine Rowan Yew".split()  # noqa: SIM905


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (
            "month,shop,v\n" + "".join(f"2020-0{1 + at % 4},s{at // 2},5\n" for at in range(8)),
            "short_series",
        ),
        ("year,7,31,4\n2019,5,6,7\n2020,6,7,9\n2021,7,8,11\n", "numbers_as_names"),
        (
            "year,moon,v\n"
            + "".join(f"{y},{moon},5\n" for y in (2019, 2020, 2021) for moon in DOZEN),
            "dozen_labels",
        ),
        (
            f"year,{','.join(DOZEN)}\n" + "".join(f"{y}{',5' * 12}\n" for y in (2019, 2020, 2021)),
            "dozen_labels",
        ),
        ("shop,2020,2021,2022,Jan-Sep 2023\nA,1,2,3,4\nB,5,6,7,8\n", "latest_left_out"),
        ("year,v\n2020,5\n2021,6\n2022,7\n2023 (provisional),8\n", "worded_period"),
        ("year,v\n2020,1.1 cr\n2021,1.2 cr\n2022,1.4 cr\n", "letters"),
        ("year,v\n2020,5 USD\n2021,6 EUR\n2022,7 USD\n", "letters"),
        ("a,b\n1.5,2\n2.5,3\n3.5,4\n\n4.5,5\n5.5,6\n", "empty_rows"),
    ],
)
def test_a_suspect_reading_has_a_note(read, content, kind):
    assert kind in [note.kind for note in read(content).notes]


def test_twelve_shops_in_blocks_of_rows_are_not_suspect(read):
    rows = "".join(f"{shop},{year},5\n" for shop in DOZEN for year in (2019, 2020, 2021))
    assert read("shop,year,v\n" + rows).notes == ()


@pytest.mark.parametrize("heading", ["Plan 2023", "Jan-Sep 2023", "Total 2023", "Change 2023"])
def test_words_that_make_something_else_of_a_year(table, heading):
    assert list(table(f"shop,2020,2021,2022,{heading}\nA,1,2,3,4\nB,5,6,7,8\n")["A"]) == [
        "2020",
        "2021",
        "2022",
    ]
