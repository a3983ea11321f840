"""Series of a panel that end before the others."""

import numpy as np
import pandas as pd
import pytest

import greyexp as gx
from greyexp.data.config import DatasetConfig
from greyexp.data.load import load

A = [30, 28, 33, 31, 29, 32, 30, 27, 34, 31, 30, 29]
B = {1: 20, 2: 22, 3: 19, 5: 21, 6: 20}
SOLD_ROWS = "sku,month,units\n" + "".join(
    f"{sku},2024-{month:02},{units}\n"
    for sku, sold in (("A", enumerate(A, 1)), ("B", B.items()))
    for month, units in sold
)


@pytest.fixture
def read(tmp_path):
    def read(text, **keys):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        dataset = load(DatasetConfig(path=str(tmp_path / "data.csv"), **keys), tmp_path)
        notes = {getattr(note, "kind", None): note for note in dataset.notes}
        return {series.name: series.values.tolist() for series in dataset.series}, notes

    return read


def test_a_note_names_the_series_that_ends_early_and_a_key_that_fills_it(read):
    series, notes = read(SOLD_ROWS, gaps="zero")
    assert series["B"] == [20, 22, 19, 0, 21, 20]
    assert "B (2024-06)" in notes["ends_early"] and "2024-12" in notes["ends_early"]
    assert notes["ends_early"].advice == ({"dataset.ends": "zero"},)

    series, notes = read(SOLD_ROWS, gaps="zero", ends="zero")
    assert series == {"A": A, "B": [20, 22, 19, 0, 21, 20, 0, 0, 0, 0, 0, 0]}
    assert "ends_early" not in notes and "B" in notes["ends_filled"]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"select": "B"}, [20, 22, 19, 0, 21, 20, 0, 0, 0, 0, 0, 0]),
        ({"end": "2024-08"}, [20, 22, 19, 0, 21, 20, 0, 0]),
        ({"resample": "quarterly", "aggregate": "sum"}, [61, 41, 0, 0]),
    ],
)
def test_the_zeros_count_as_if_they_stood_in_the_file(read, keys, expected):
    assert read(SOLD_ROWS, gaps="zero", ends="zero", **keys)[0]["B"] == expected


def test_empty_cells_are_filled_but_not_the_periods_that_no_series_has_reached(read):
    text = "year,tea,jam\n2019,5,7\n2020,6,8\n2021,8,\n2022,9,\n2023,,\n"
    assert read(text, ends="zero")[0] == {"tea": [5, 6, 8, 9], "jam": [7, 8, 0, 0]}


def test_no_zero_hides_a_cell_that_cannot_be_read(read):
    rows = "".join(f"{2010 + year},{5 + year},{9 + 2 * year}\n" for year in range(12))
    series, _ = read(
        f"year,tea,jam\n{rows}2022,20,3x4\n2023,21,\n", ends="zero", value=("tea", "jam")
    )
    assert list(series) == ["tea"]


def test_zeros_are_not_offered_where_they_would_be_refused(read):
    _, notes = read(SOLD_ROWS, gaps="interpolate", log="ln")
    assert notes["ends_early"].advice == ()


def test_series_without_dates_or_with_another_frequency_do_not_end_early(read):
    days = pd.date_range("2024-01-01", periods=40)
    rows = [f"daily,{day:%F},{5 + n}\n" for n, day in enumerate(days)]
    rows += [f"weekly,{day:%F},{9 + n}\n" for n, day in enumerate(days[:29:7])]
    series, notes = read("id,date,value\n" + "".join(rows), ends="zero")
    assert series["weekly"] == [9, 10, 11, 12, 13] and not notes
    assert len(gx.read([np.arange(9.0), np.arange(5.0)], ends="zero")) == 14


def test_a_filled_period_keeps_the_last_drivers():
    years = [*range(2015, 2021), *range(2015, 2019)]
    frame = pd.DataFrame(
        {"id": [*"aaaaaabbbb"], "year": years, "y": range(1, 11), "price": range(21, 31)}
    )
    with pytest.warns(gx.GreyexpWarning, match="Filled 1 early end"):
        filled = gx.read(frame, ends="zero", drivers="price").query("series == 'b'")
    assert filled["value"].tolist() == [7, 8, 9, 10, 0, 0]
    assert filled["price"].tolist() == [27, 28, 29, 30, 30, 30]
