"""Small invented files in the shapes of real exports, with the values that they show."""

from pathlib import Path

import pytest

CASES = Path(__file__).with_name("cases")


def case(number):
    (path,) = CASES.glob(f"{number}_*")
    return path


def ends(series):
    """The first and last period and value, and the length."""
    points = list(series.items())
    return (*points[0], *points[-1], len(points))


@pytest.mark.parametrize(
    ("number", "names", "last_series", "note"),
    [
        (
            "01",
            ["01_calendar_extra_columns"],
            ("2018-01", 100, "2023-12", 118, 72),
            "'Annual', 'HALF1', 'HALF2'",
        ),
        ("02", ["Y1", "Y2", "Y3", "Y4", "Y5", "Y6"], ("1", 410, "10", 440, 10), None),
        ("03", ["TEMP"], ("2021-01-01", 15.34, "2023-12-31", 15.68, 1095), None),
        ("04", ["level"], ("2010", 50, "2019", 63.5, 10), "'unc'"),
        (
            "04b",
            ["monthly average", "de-season alized level"],
            ("2020-01", 51, "2022-12", 61.5, 36),
            "decimal date",
        ),
        ("05", ["甲产量", "乙利润"], ("2022-01", 21000, "2022-12", 29073, 12), None),
        ("06", ["Widget output: %", "Gadget output: %"], ("2023-01", 7, "2023-12", 4.8, 12), None),
        (
            "08",
            [
                f"{sector} / {measure}"
                for measure in ("Hacim Volume", "Endeks Index")
                for sector in ("Balıkçılık", "Madencilik")
            ],
            ("2018Q1", 100, "2023Q4", 102.6, 24),
            None,
        ),
        ("09", ["Northland", "Southland"], ("2014", 8, "2021", 9.19, 8), "'2021', '2021'"),
        (
            "10",
            [f"Widgets ; {side} ;" for side in ("North", "South", "East", "West")],
            ("2021Q3", 406, "2023Q4", 433, 10),
            "'Data1'",
        ),
        ("11", ["Peat", "Tide"], ("2021-01", 2.1, "2022-12", 4.2, 24), "not monthly"),
        ("12", ["TP XX KUR"], ("2024-01-01", 10, "2024-01-26", 10.75, 20), "business days"),
        ("13", ["temp"], ("2020-01-01T00:00:00", 5, "2020-01-04T23:00:00", 4.6, 96), None),
        ("14", ["T1", "T2", "T3", "T4", "T5"], ("2010", 240, "2017", 264.5, 8), None),
        (
            "15",
            [
                f"{area} / {flow} Quantity"
                for area in ("Northland", "Southland")
                for flow in ("Import", "Export")
            ],
            ("2015", 4200, "2022", 4263, 8),
            "'Flag'",
        ),
        ("16", ["value"], ("2020Q1", 200, "2023Q4", 302, 16), "'rownames': row numbers"),
        ("17", ["Index"], ("2023-01", 110, "2023-12", 113.3, 12), "dataset.gaps=zero"),
        (
            "18",
            [
                f"{block} / {group}"
                for block in ("Index numbers", "Monthly change (%)")
                for group in ("Goods", "Services")
            ],
            ("2022-01", 0.8, "2023-12", 1.0, 24),
            None,
        ),
        ("19", ["19_spaced_header"], ("2018-01", -14, "2023-12", -4, 72), "'J-D', 'D-N', 'DJF'"),
        ("20", ["1", "2", "3", "4"], ("1", 27, "8", 28, 8), "header"),
        (
            "22",
            ["Price", "Vol."],
            ("2024-01-01", 10_000, "2024-01-26", 27_500, 20),
            "'10.00K' as 10,000",
        ),
        ("23", ["Northland", "Southland"], ("2015", 820, "2021", 889, 7), "'NORTHLAND'"),
    ],
)
def test_the_right_reading(table, read, number, names, last_series, note):
    panel, notes = table(case(number)), read(case(number)).notes
    assert list(panel) == names
    assert ends(panel[names[-1]]) == last_series
    assert note in " ".join(notes) if note else notes == ()


def test_a_code_for_missing_values_is_not_forecast(table, read, refusal):
    assert "row 9 (2021-08) has no value" in refusal(case("07"))
    assert "Took -99.99 for a missing value" in refusal(case("07"))
    series = table(case("07"), gaps="interpolate")["average"]
    assert series["2021-08"] == pytest.approx(301.4)
    assert ends(series) == ("2021-01", 300, "2022-11", 304.4, 23)
    assert "-99.99" in read(case("07"), gaps="interpolate").notes[0]


def test_rows_of_unequal_length(table):
    panel = table(case("02").read_text().replace(',"47","51"', ""))
    assert [len(series) for series in panel.values()] == [10, 10, 8, 10, 10, 10]


@pytest.mark.parametrize(
    ("number", "wanted", "names"),
    [
        ("15", "Southland", ["Southland / Import Quantity", "Southland / Export Quantity"]),
        ("15", "902", ["Southland / Import Quantity", "Southland / Export Quantity"]),
        ("15", "901 / 5910", ["Northland / Export Quantity"]),
        ("15", "northland / 5910", ["Northland / Export Quantity"]),
        ("08", "Mining / Index", ["Madencilik / Endeks Index"]),
        ("10", "A102X", ["Widgets ; East ;"]),
        ("11", "BBPRBUS", ["Tide"]),
        ("06", "CD34", ["Gadget output: %"]),
        # What version 0.1.0 called these series.
        ("06", "14-03-2024 11 April 2024 (2)", ["Gadget output: %"]),
        ("17", "2020=100", ["Index"]),
        ("20", "column 3", ["2"]),
    ],
)
def test_any_label_or_code_selects(table, number, wanted, names):
    assert list(table(case(number), select=wanted)) == names


def test_any_heading_chooses_columns(table):
    assert list(table(case("10"), value="A101X")) == ["Widgets ; South ;"]
    volume = table(case("08"), value="Volume")["Madencilik"]
    assert ends(volume) == ("2018Q1", 9000, "2023Q4", 9230, 24)
    assert ends(table(case("01"), value="Annual")["Annual"]) == ("2018", 101.5, "2023", 116.5, 6)


def test_every_message_names_the_sheet(refusal):
    for keys in ({"select": "Gadgets"}, {"value": "Gadgets"}, {"start": "2030"}):
        assert "sheet 'Data1'" in refusal(case("10"), **keys)
