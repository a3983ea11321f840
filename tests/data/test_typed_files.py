import datetime
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

from greyexp.config import limits

DATES = [datetime.datetime(2019, month, 1) for month in (1, 2, 3)]
VALUES = [1.125, 2.375, 3.1]
SALES = {"sales": {"2019-01": 1.125, "2019-02": 2.375, "2019-03": 3.1}}
ROWS = [
    ["Monthly sales"],
    [],
    [None, "date", "sales"],
    *([None, *row] for row in zip(DATES, VALUES, strict=True)),
]


@pytest.fixture
def xlsx(tmp_path):
    def xlsx(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "Satışlar [1], (2024).xlsx")
        return tmp_path / "Satışlar [1], (2024).xlsx"

    return xlsx


@pytest.fixture
def ods(tmp_path):
    pd.DataFrame({"date": DATES, "sales": VALUES}).to_excel(
        tmp_path / "a.ods", index=False, engine="odf"
    )
    return tmp_path / "a.ods"


def rewritten(path, member, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert old in members[member]
    members[member] = members[member].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_xlsx_and_ods_whatever_their_names(table, read, xlsx, ods):
    assert table(xlsx(Data=ROWS)) == table(ods) == table(ods.read_bytes()) == SALES
    assert read(xlsx(Data=ROWS)).series[0].calendar.place(0) == "row 4 (2019-01)"


def test_xls(table, tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    sheet.write(0, 1, "sales")
    for row, (date, value) in enumerate(zip(DATES, VALUES, strict=True), start=1):
        sheet.write(row, 0, date, xlwt.easyxf(num_format_str="DD/MM/YYYY"))
        sheet.write(row, 1, value)
    book.save(tmp_path / "a.xls")
    assert table(tmp_path / "a.xls") == SALES


@pytest.mark.parametrize(
    "index",
    [pd.DatetimeIndex(DATES), pd.PeriodIndex(DATES, freq="M"), pd.DatetimeIndex(DATES, tz="UTC")],
)
@pytest.mark.parametrize("kind", ["float64", "float32"])
def test_parquet(table, index, kind):
    assert table(pd.DataFrame({"sales": VALUES}, index, dtype=kind).to_parquet()) == SALES


def test_the_row_labels_of_a_filtered_frame_are_no_series(table):
    assert table(pd.DataFrame({"date": DATES, "sales": VALUES}, [3, 8, 9]).to_parquet()) == SALES


def test_a_cover_page_is_passed_over(table, read, refusal, xlsx):
    cover = [
        ["Statistics office"],
        ["Published", DATES[0]],
        [1, "Sales"],
        [2, "Costs"],
        [3, "Notes"],
    ]
    path = xlsx(
        Cover=cover, Empty=[], Data=ROWS, Other=[["year", "v"], [2019, 5], [2020, 6], [2021, 7]]
    )
    assert table(path) == SALES
    assert "dataset.sheet" in read(path).notes[0]
    assert (
        table(path, sheet="other")
        == table(path, sheet=4)
        == {"v": {"2019": 5, "2020": 6, "2021": 7}}
    )
    assert "Did you mean 'Data'" in refusal(path, sheet="Dta")


def test_a_decimal_comma_in_text_leaves_stored_numbers_alone(table, xlsx):
    assert table(xlsx(Data=[*ROWS[:-1], [None, DATES[2], "3,1"]])) == SALES


def test_an_error_cell_is_a_gap(refusal, xlsx):
    assert "row 5 (2019-02) has no value" in refusal(
        xlsx(Data=[*ROWS[:4], [None, DATES[1], "#DIV/0!"], ROWS[5]])
    )


def test_damaged_files(refusal, xlsx):
    assert "cannot be read as a workbook" in refusal(xlsx(Data=ROWS).read_bytes()[:900])
    assert "password" in refusal(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(1000))
    assert "cannot be read as Parquet" in refusal(b"PAR1 junk PAR1")


def test_small_workbooks_that_unfold_past_the_limits(refusal, xlsx, ods, monkeypatch):
    sheet = "xl/worksheets/sheet1.xml"
    assert "limit" in refusal(rewritten(xlsx(Data=ROWS), sheet, b'r="C6"', b'r="XFD1048576"'))
    repeated = b'<table:table-row table:number-rows-repeated="9000000">'
    assert "limit" in refusal(rewritten(ods, "content.xml", b"<table:table-row>", repeated))
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    assert "unpacks to" in refusal(
        rewritten(xlsx(Data=ROWS), sheet, b"<sheetData>", b"<sheetData>" + b" " * 2**21)
    )
