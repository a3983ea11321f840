import gzip

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from greyexp.config import limits
from greyexp.errors import GreyexpError

SALES = {"2019": 1234.5, "2020": -2345.25, "2021": 987.0}
CLEAN = "year,sales\n2019,1234.5\n2020,-2345.25\n2021,987\n"
ROWS = CLEAN.partition("\n")[2]


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(CLEAN.replace("\n", end) for end in ("\r", "\r\n", "\n\n", ",,\n", "\n,\n")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", " ", "    ", ", ", ",,", " ; ")),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "year;sales\n2019;1.234,5\n2020;-2.345,25\n2021;987\n",
        "year;sales\n2019;1\xa0234,50 €\n2020;−2 345,25 €\n2021;987,00 €\n",
        "year sales\n2019 1234,5\n2020 -2345,25\n2021 987\n",
        'year,sales\n2019,"$1,234.50"\n2020,"($2,345.25)"\n2021,$987\n',
        'year,sales\n2019,"1234,5"\n2020,"-2345,25"\n2021,987\n',
        "year,sales\n٢٠١٩,١٢٣٤٫٥\n۲۰۲۰,-۲۳۴۵.۲۵\n２０２１,９８７\n",
        "year,sales\n2019*,1234.5 p\n2020 (r),-2345.25¹\n2021²,987 (e)\n",
        "Annual sales, 2019-2021\nExported,2024-01-05\nRows,3\n\n"
        + CLEAN
        + "\nSource: shop, 2022\n1) a note\n",
        "2019-2021\n" + CLEAN + "Total,-123.75\n2024-01-05\n",
        "year,sales\n,(million)\n" + ROWS,
        ",Figures\n" + CLEAN,
        "YEAR,sales\n2021,987\n2020,-2345.25\n2019,1234.5\n",
        "sales,when\n1234.5,2019\n-2345.25,2020\n987,2021\n",
        ",year,sales\n0,2019,1234.5\n1,2020,-2345.25\n2,2021,987\n",
        "year,sales,note,shop\n2019,1234.5,,A\n2020,-2345.25,a; b,A\n2021,987,,A\n",
        "year,sales\n2017,.\n2018,:\n" + ROWS + "2022,..\n2023,\n",
        "year,2019,2020,2021\nsales,1234.5,-2345.25,987\n",
        f"```csv\n{CLEAN}```\n",
    ],
)
def test_reads_as_the_clean_file(table, read, content):
    assert table(content) == {"sales": SALES}
    assert read(content).fingerprint == read(CLEAN).fingerprint


def test_without_a_header_the_series_takes_the_name_of_the_file(table):
    assert table(ROWS) == table("My title\n" + ROWS) == {"table": SALES}


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("5\n7\n6", [5, 7, 6]),
        ("5,7,6,8", [5, 7, 6, 8]),
        ("5 7 6 8", [5, 7, 6, 8]),
        ("x\n1.125\n2.375\n", [1.125, 2.375]),
        ("sales\n2019\n2020\n2021\n", [2019, 2020, 2021]),
        ("2000\n2000\n2000\n", [2000, 2000, 2000]),
        ("sales\n12,5\n13,25\n17,5\n", [12.5, 13.25, 17.5]),
        ("12,5\n13\n17,5\n", [12.5, 13, 17.5]),
        ("sales\n987\n1,023\n1,500\n", [987, 1023, 1500]),
        ("sales\n1 234\n1 500\n3 100\n", [1234, 1500, 3100]),
        ("t,y\n1,5\n2,7\n3,6\n", [5, 7, 6]),
        (",y\n0,5\n1,7\n2,6\n", [5, 7, 6]),
        ("1,5\n2,7\n3,6\n", [5, 7, 6]),
        ("Title\n\nsales\n5\n7\n6\nSource: shop\n", [5, 7, 6]),
        ("month,sales\nJan,5\nFeb,7\nMar,6\nTotal,18\n", [5, 7, 6]),
    ],
)
def test_plain_numbers_are_undated(table, content, values):
    (series,) = table(content).values()
    assert series == {str(number): value for number, value in enumerate(values, start=1)}


@pytest.mark.parametrize(
    "content",
    [
        "year,sales\n2001,2019\n2002,2020\n2003,2021\n",
        "2001,2019\n2002,2020\n2003,2021\n",
        "a,year\n2019,2001\n2020,2002\n2021,2003\n",
    ],
)
def test_values_that_look_like_years(table, content):
    assert list(table(content).values()) == [{"2001": 2019, "2002": 2020, "2003": 2021}]


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp1252", "Année;Chiffre d’affaires (€)"),
        ("cp1252", "Ano;Produção"),
        ("cp1254", "Yıl;Satışlar"),
        ("cp1254", "x;Değişim"),
        ("gbk", "年份;销售额"),
        ("gbk", "x;国内生产总值"),
        ("cp950", "年份;銷售額"),
        ("cp1251", "Год;Продажи"),
    ],
)
def test_code_pages(table, encoding, header):
    content = f"{header}\n2019;1,5\n2020;2,5\n".encode(encoding)
    assert (
        table(content)
        == table(content, encoding=encoding)
        == {header.split(";")[1]: {"2019": 1.5, "2020": 2.5}}
    )


@pytest.mark.parametrize(
    ("content", "option", "values"),
    [
        ("year;v\n2019;1.234\n2020;2.345\n", {"decimal": "comma"}, [1234, 2345]),
        ("year\tv\n2019\t1,234\n2020\t2,345\n", {"decimal": "point"}, [1234, 2345]),
        ("12,5\n17,25\n11,5\n", {"delimiter": "none"}, [12.5, 17.25, 11.5]),
        (
            "date,v\n01/01/2019,5\n01/02/2019,6\n01/03/2019,7\n",
            {"date_order": "day_first"},
            [5, 6, 7],
        ),
        ("period,v\nrun 7,5\nrun 9,6\n", {"time": "none"}, [5, 6]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, refusal, content, option, values):
    ((key, word),) = option.items()
    assert f"dataset.{key}={word}" in refusal(content)
    assert read(content, **option).series[0].values.tolist() == values


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("year,sales\n", "no numbers"),
        ("Country,2019,2020,2021\n", "no rows below"),
        ("year,v\n2019,5 kg\n2020,6 kg\n", "holds '5 kg'"),
        ("year\n2019\n2020\n", "no column of numbers"),
        (bytes(range(256)) * 8, "not text"),
        (gzip.compress(CLEAN.encode())[:-9], "cannot be unpacked"),
        ("<html><table><tr><td>5", "HTML"),
        (CLEAN.replace("987", "abc"), "row 4 (2021) holds 'abc'"),
        (CLEAN.replace("987", "1e999"), "row 4 (2021) holds '1e999'"),
        (CLEAN.replace("987", '"9,5"'), "not a number with a decimal point"),
        (CLEAN.replace("2020", "2O20"), "row 3 has '2O20'"),
        (CLEAN.replace("2021", "2O21"), "row 4 has '2O21'"),
        (CLEAN.replace("2019", "2O19"), "row 2 has '2O19'"),
        (CLEAN.replace("2020", ""), "row 3 has a value but no period"),
        (CLEAN.replace("1234.5", "1,234.5"), "row 2 has 3 fields"),
        (ROWS.replace("1234.5", "1,234.5"), "row 1 has 3 fields"),
        (CLEAN.replace("-2345", '"-2345'), "quote is not closed"),
        ("sales\n5\nabc\n6\n7\n", "row 3 (point 2) holds 'abc'"),
        ("sales\n#DIV/0!\n6\n7\n", "row 2 (point 1) holds '#DIV/0!'"),
        ("date,v\n2019-02-27,1\n2019-02-28,2\n2019-02-30,3\n", "row 4 has '2019-02-30'"),
    ],
)
def test_a_bad_file_is_refused_by_its_cause(refusal, content, cause):
    assert cause in refusal(content)


def test_paths_that_are_no_file(refusal, tmp_path):
    assert "there is no file" in refusal(tmp_path / "absent.csv")
    assert "is a folder" in refusal(tmp_path)
    assert "cannot be opened" in refusal(tmp_path / ("x" * 300))


@pytest.mark.parametrize(
    ("limit", "size"), [("FILE_BYTES", 10), ("ROWS", 2), ("CELLS", 5), ("SERIES_LENGTH", 2)]
)
def test_limits(refusal, monkeypatch, limit, size):
    monkeypatch.setattr(limits, limit, size)
    assert "limit" in refusal(CLEAN)


def test_summary(read):
    assert (
        read(CLEAN).summary
        == "table.csv: 1 series of 3 points, yearly, 2019 to 2021 (time: year; value: sales)"
    )


WORDS = '||year|id|month|a|Total|:|"|Q1|Q2|Jan|10:30|0|1|2|3|1.5|1,234'
PERIODS = "2019|2020|2021|2019Q1|2019:2|2019-01|01/02/2019|2019-01-05|43466"
CELLS = st.sampled_from(f"{WORDS}|{PERIODS}".split("|"))


@settings(
    derandomize=True, deadline=None, max_examples=300, suppress_health_check=list(HealthCheck)
)
@given(st.lists(st.lists(CELLS, max_size=5), max_size=7), st.sampled_from(",;\t "))
def test_no_table_crashes_the_reader(read, rows, delimiter):
    try:
        assert read("\n".join(map(delimiter.join, rows))).series
    except GreyexpError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize(
    "content", ["year,v\n2019,5\n2020,6\n,11\n", "2019,5\n2020,6\n", "v 2019 2020\nv 5 6\n"]
)
def test_whole_numbers_after_a_year_are_no_decimals(table, content):
    assert list(table(content).values()) == [{"2019": 5, "2020": 6}]


def test_a_stray_byte_leaves_the_rest_of_utf8_alone(table):
    assert list(table("Yıl,Satış\n2019,1\n2020,2\n".encode() + b"Source \x96 shop\n")) == ["Satış"]
