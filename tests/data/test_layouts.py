"""Each layout of a panel reads to the same series, and no number is dropped in silence."""

import pytest

from tests.data.layouts import (
    ACROSS,
    LEVELS,
    LONG,
    MONTHLY,
    MONTHLY_TABLES,
    QUARTERLY,
    QUARTERLY_TABLES,
    WIDE,
    YEARLY,
    YEARLY_TABLES,
    YEARS,
    text,
)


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


def test_values_that_equal_the_years_above_them_are_no_header(table):
    content = text(
        ("Region", *YEARS), ACROSS, ("East", *YEARS), ("Region", *YEARS), ("West", 1, 2, 3, 4)
    )
    assert list(table(content)) == ["North", "South", "East", "West"]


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
