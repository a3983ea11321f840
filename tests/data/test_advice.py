"""What a refusal advises must work. Each test types the advice as it is printed."""

import csv
import re
import shlex
from pathlib import Path

import openpyxl
import pytest

from greyexp.errors import GreyexpError

CASES = Path(__file__).with_name("cases")
VINTAGES = "Date,2021-01,2021-02,2021-03,2021-04\n" + "".join(
    f"2020-0{at},{at}1,{at}2,{at}3,{at}4\n" for at in range(1, 6)
)
TWO_TABLES = "Year,Sales\n2019,5\n2020,6\n2021,7\n\nShop,Area,Rent\n" + "".join(
    f"S{at},{at}.5,{at}0\n" for at in range(1, 10)
)
UNDATED = "Shop,V1,V2,V3\n" + "".join(
    f"{name},{50 + 2 * at},{53 + 2 * at},{56 + 2 * at}\n"
    for at, name in enumerate(["Ash", "Elm", "Fir", "Oak", "Yew", "Box"])
)


def values(work, *words):
    """The values of each series, as the command line reads them."""
    work.run("inspect", *words, "--csv", "clean.csv", "--force")
    panel = {}
    with (work.path / "clean.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            panel.setdefault(row["series"], []).append(float(row["value"]))
    return list(panel.values())


def commands(message):
    return [shlex.split(command)[1:] for command in re.findall("`(.*?)`", message)]


@pytest.mark.parametrize(
    ("content", "cause", "first_series"),
    [
        (VINTAGES, "two ways", [[11, 21, 31, 41, 51], [11, 12, 13, 14]]),
        (UNDATED, "two ways", [[50, 52, 54, 56, 58, 60], [50, 53, 56]]),
    ],
)
def test_an_unsure_reading_prints_a_command_for_each(work, content, cause, first_series):
    work.write("my table.csv", content)
    message = work.refusal("inspect", "my table.csv")
    assert cause in message
    assert sorted(values(work, *words)[0] for words in commands(message)) == sorted(first_series)


def test_the_note_on_another_table_gives_its_command(work):
    work.write("my table.csv", TWO_TABLES)
    (command,) = commands(work.run("inspect", "my table.csv").out)
    assert values(work, "my table.csv") == [[5, 6, 7]]
    assert values(work, *command)[0] == [at + 0.5 for at in range(1, 10)]


def test_the_commands_name_the_sheet_and_run_a_model(work):
    book = openpyxl.Workbook()
    book.active.append(["Contents"])
    sheet = book.create_sheet("Table 1, revised")
    for line in VINTAGES.splitlines():
        sheet.append(line.split(","))
    book.save(work.path / "book.xlsx")
    down, across = commands(work.refusal("inspect", "book.xlsx"))
    assert "Table 1, revised" in " ".join(down)
    assert (len(values(work, *down)), len(values(work, *across))) == (4, 5)
    assert work.job(*across, "model=naive", "test_size=1")["status"] == "ok"


@pytest.mark.parametrize(
    ("content", "advice", "expected"),
    [
        ("year,v\n2019,5\n2020,6\n2021,no reply\n", "'dataset.missing=\"no reply\"'", [5, 6]),
        ("year,v\n2019,5\n2020,6\n2021,#DIV/0!\n", "'dataset.missing=\"#DIV/0!\"'", [5, 6]),
        ("year,v\n2019,5\n2020,-999\n2021,7\n", "dataset.missing=none", [5, -999, 7]),
        ("year,v\n2019,5\n2020,-\n2021,7\n", "dataset.gaps=zero", [5, 0, 7]),
        ("year,v\n2019,5,1\n2020,6,2\n2021,7,4\n", "dataset.header=0", [5, 6, 7]),
        ("year;v\n2019;1.234\n2020;2.345\n", "dataset.decimal=point", [1.234, 2.345]),
        ("12,5\n17,25\n11,5\n", "dataset.delimiter=comma", [12, 17, 11]),
        (
            "date,v\n01/01/2019,5\n01/02/2019,6\n01/03/2019,7\n",
            "dataset.date_order=month_first",
            [5, 6, 7],
        ),
        ("period,v\nrun 7,5\nrun 9,6\n", "dataset.time=none", [5, 6]),
        ("Sales,2019,2020,2021\n", "dataset.layout=across dataset.time=none", [2019, 2020, 2021]),
    ],
)
def test_the_key_that_a_refusal_names_settles_it(work, content, advice, expected):
    work.write("a.csv", content)
    assert advice in work.refusal("inspect", "a.csv")
    assert values(work, "a.csv", *shlex.split(advice))[0] == expected


def test_a_header_one_name_short(work):
    (path,) = CASES.glob("21_*")
    assert "dataset.header=0" in work.refusal("inspect", path)
    average, trend, _ = values(work, path, "dataset.header=0")
    assert (len(average), average[-1], trend[-1]) == (24, 306.6, 305.6)


@pytest.mark.parametrize(
    ("row", "advice", "corrected"),
    [
        ("2O20,6", "row 3 has '2O20' where a period should be. Correct or delete", "2020,6"),
        (",6", "row 3 has a value but no period. Correct or delete", "2020,6"),
        ("2020,1,006", "row 3 has 3 fields where 2 are expected. Put quotes", '2020,"1,006"'),
        ('2020,"6', "row 3 cannot be split: a quote is not closed. Correct", '2020,"6"'),
    ],
)
def test_correcting_the_row_that_a_refusal_names(table, refusal, row, advice, corrected):
    form = "year,v\n2019,5.5\n{}\n2021,7.5\n2022,8.5\n"
    assert advice in refusal(form.format(row))
    assert list(table(form.format(corrected))["v"]) == ["2019", "2020", "2021", "2022"]


def test_a_repeated_heading_is_chosen_by_its_number(table, refusal):
    content = "year,a,a\n2019,1,2\n2020,3,4\n"
    assert "Give its number: 2 or 3" in refusal(content, value="a")
    assert table(content, value="3") == {"a": {"2019": 2, "2020": 4}}


def test_advice_that_leads_to_another_refusal_is_completed(work):
    work.write("a.csv", "year,v\n2017,3\n2018,closed\n2019,5\n2020,no reply\n2021,7\n2022,8\n")
    (command,) = commands(work.refusal("inspect", "a.csv"))
    assert values(work, *command) == [[3, 4, 5, 6, 7, 8]]


def test_a_command_keeps_the_keys_that_were_given(work):
    work.write("a.csv", "year,u,v\n2017,1,3\n2018,1,closed\n2019,2,5\n2020,2,6\n")
    (command,) = commands(work.refusal("inspect", "a.csv", "dataset.value=v", "dataset.end=2019"))
    assert values(work, *command) == [[3, 4, 5]]


@pytest.mark.parametrize(
    ("content", "useless"),
    [
        ('year,v\n2019,1.5\n2020,2.5\n2021,"9,5"\n', "dataset.decimal"),  # it spoils the other rows
        ("year,v\n1919,1\n2019,2\n2020,3\n2021,4\n", "interpolate"),  # it invents 99 of 103 values
        (
            "year,v\n2017,1\n2018,2\n2019,3 [2-4]\n2020,4 [3-5]\n2021,5 [4-6]\n",
            "missing=",
        ),  # it drops 3 of 5
    ],
)
def test_advice_that_fails_or_spoils_the_data_is_not_given(refusal, content, useless):
    assert useless not in refusal(content)


def test_advice_for_one_series_of_a_panel_is_tried_too(read):
    form = 'year,a,b\n2018,1.5,1\n2019,2.5,2\n2020,3.5,3\n2021,4.5,"{}"\n'
    ((_, word),) = read(form.format("shut")).failures
    ((_, comma),) = read(form.format("4,5").replace(",1\n", ",1.5\n")).failures
    assert (word.advice, comma.advice) == (({"dataset.missing": ("shut",)},), ())


def test_the_kind_and_the_advice_survive_a_sheet_and_its_title(read, tmp_path):
    book = openpyxl.Workbook()
    for line in VINTAGES.splitlines():
        book.active.append(line.split(","))
    book.create_sheet("Notes")
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(GreyexpError) as caught:
        read(tmp_path / "book.xlsx")
    assert caught.value.kind == "unsure"
    assert caught.value.advice[0] == {
        "dataset.sheet": "Sheet",
        "dataset.layout": "down",
        "dataset.time": 1,
    }
