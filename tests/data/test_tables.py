"""Several tables on one sheet, and `dataset.range`."""

import openpyxl
import pytest

from greyexp.data.config import DatasetConfig
from greyexp.errors import ConfigError

SALES = {"Sales": {"2019": 5, "2020": 6, "2021": 7, "2022": 9}}
MAIN = "Year,Sales\n2019,5\n2020,6\n2021,7\n2022,9\n"
ACROSS = "Shop,2019,2020,2021,2022\nSales,5,6,7,9\n"
SHOPS = "Shop,Area,Rent,Staff\nMain,12,30,2\nSide,14,40,3\n"


def beside(left, right, lower=0):
    lefts, rights = left.splitlines(), [""] * lower + right.splitlines()
    empty = "," * lefts[0].count(",")
    lefts += [empty] * (len(rights) - len(lefts))
    return "".join(
        f"{one},,{other}\n" for one, other in zip(lefts, rights + [""] * len(lefts), strict=False)
    )


@pytest.mark.parametrize(
    ("content", "other"),
    [
        (f"{MAIN}\n{SHOPS}", "A7:D9"),
        (f"{MAIN}{SHOPS}", "A6:D8"),
        (f"{SHOPS}\n{MAIN}", "A1:D3"),
        (f"{ACROSS}\n{SHOPS}", "A4:D6"),
        (f"{MAIN}\nRegion,2019,2020\nNorth,1,2\nSouth,3,4\n", "A7:C9"),
        (f"{MAIN}\nPlan 2024,12\nGrowth,0.1\n", "A7:B8"),
        (beside(MAIN, SHOPS), "D1:G3"),
        (beside(SHOPS, MAIN), "A1:D3"),
        (beside(MAIN, "Mean,6.75\nMost,9\n", lower=2), "D3:E4"),
        (beside(ACROSS, SHOPS), "G1:J3"),
    ],
)
def test_another_table_is_listed_and_can_be_read(read, table, content, other):
    assert table(content) == SALES
    (note,) = [note for note in read(content).notes if note.kind == "other_tables"]
    assert note.advice == ({"dataset.range": other},)
    assert "Sales" not in table(content, range=other)


def test_an_undated_block_of_another_size_is_another_table(table):
    content = "Week,Kettles\nwk a,500\nwk b,560\nwk c,610\n\nGrowth,0.02\nChurn,0.03\n"
    assert table(content) == {"Kettles": {"1": 500, "2": 560, "3": 610}}


@pytest.mark.parametrize(
    "content",
    [
        "Year,,Sales\n2019,,5\n2020,,6\n\n2021,,7\n2022,,9\n",
        "Exported,2024\nRows,4\n" + MAIN,
        "Year,Sales\n2019,5\n2020,6\n\nYear,Sales\n2021,7\n2022,9\n",
        "Shop,2019,2020\nSales,5,6\nShop,2021,2022\nSales,7,9\n",
    ],
)
def test_gaps_within_one_table_do_not_cut_it(table, content):
    assert table(content) == SALES


def test_a_pivot_table_in_either_order_and_nested(table):
    by_year = (
        "Row Labels,Units\n2020,150\nApples,100\nPears,50\n"
        "2021,165\nApples,110\nPears,55\nGrand Total,315\n"
    )
    assert table(by_year) == {
        "Apples": {"2020": 100, "2021": 110},
        "Pears": {"2020": 50, "2021": 55},
    }
    nested = "Row Labels,Units\nNorth,10\nApples,3\n2020,1\n2021,2\nPears,7\n2020,3\n2021,4\n"
    nested += "South,11\nApples,11\n2020,5\n2021,6\n"
    assert {name: list(series.values()) for name, series in table(nested).items()} == {
        "North / Apples": [1, 2],
        "North / Pears": [3, 4],
        "South / Apples": [5, 6],
    }


def test_numbers_under_a_spanning_heading_stay_its_months(table):
    rows = "".join(
        f"{year},{','.join(str(year + at) for at in range(12))}\n" for year in (2019, 2020)
    )
    (series,) = table(f"Year,Month\n,{','.join(map(str, range(1, 13)))}\n{rows}").values()
    assert (len(series), series["2020-12"]) == (24, 2031)


CROWDED = "9,9,9,9\n9,Year,Sales,9\n9,2019,5,9\n9,2020,6,9\n9,2021,7,9\n9,2022,9,9\n9,2023,99,9\n"


@pytest.mark.parametrize("cells", ["B2:C6", "b2:c6", "$B$2:$C$6"])
def test_a_range_reads_exactly_its_cells(table, cells):
    assert table(CROWDED, range=cells) == table(CROWDED, range=cells, time=1, value=2) == SALES


def test_a_range_may_be_open(table):
    assert table(CROWDED, range="B2:C")["Sales"]["2023"] == 99
    assert table(beside(MAIN, SHOPS), range="A:B") == table(f"{SHOPS}{MAIN}", range="4:8") == SALES


def test_a_range_overrules_the_cut(table):
    content = "Week,Kettles\nwk a,500\nwk b,560\n\n,1\n,2\n"
    assert list(table(content, range="A1:B6")["Kettles"].values()) == [500, 560, 1, 2]


def test_a_range_of_a_workbook_has_the_sheets_own_addresses(work):
    book = openpyxl.Workbook()
    for row, line in enumerate(MAIN.splitlines(), start=5):
        for column, cell in enumerate(line.split(","), start=27):
            book.active.cell(row, column, int(cell) if cell.isdecimal() else cell)
    book.save(work.path / "book.xlsx")
    assert "Cells   AA5:AB9" in work.run("inspect", "book.xlsx").out
    result = work.job("book.xlsx", "dataset.range=AA5:AB8", "model=naive", "test_size=1")
    assert result["metrics"]["test.mae"] == 1  # 6 for 7


def test_a_wrong_range(refusal):
    assert "has nothing in F1:G9; its cells are A1:B5" in refusal(MAIN, range="F1:G9")
    for cells in ("B5", "F30:B5", "A0:B2", ":", "prices"):
        with pytest.raises(ConfigError, match="must be like B5:F30"):
            DatasetConfig(path="a.csv", range=cells)


@pytest.mark.parametrize(
    "numbers", ["1,2,3,4", "(1),(2),(3),4=2+3", "1,5,6,7", ",1,2,3", "А,1,2,3"]
)
def test_a_row_that_numbers_the_columns_names_nothing(table, numbers):
    content = f"Year,Gross,Net,All\n{numbers}\n2019,5,4,9\n2020,6,5,11\n2021,8,6,14\n"
    assert {name: series["2019"] for name, series in table(content).items()} == {
        "Gross": 5,
        "Net": 4,
        "All": 9,
    }
