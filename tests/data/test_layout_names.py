"""What the series of a table are called, and the other texts that select them."""

from tests.data.layouts import YEARS, text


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
