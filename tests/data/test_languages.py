"""Names of months, code pages and two-digit years."""

import datetime

import pytest

from greyexp.data.periods import parse_period

# Written out here, so that the test does not lean on the library that it tests.
MONTHS = {
    "Ukrainian": "Січень|Лютий|Березень|Квітень|Травень|Червень|"
    "Липень|Серпень|Вересень|Жовтень|Листопад|Грудень",
    "Vietnamese": "|".join(f"Tháng {number}" for number in range(1, 13)),
    "Thai": "ม.ค.|ก.พ.|มี.ค.|เม.ย.|พ.ค.|มิ.ย.|ก.ค.|ส.ค.|ก.ย.|ต.ค.|พ.ย.|ธ.ค.",
    "Czech": "leden|únor|březen|duben|květen|červen|červenec|srpen|září|říjen|listopad|prosinec",
    "Croatian": "siječanj|veljača|ožujak|travanj|svibanj|lipanj|"
    "srpanj|kolovoz|rujan|listopad|studeni|prosinac",
    "German": "Jan|Feb|Mrz|Apr|Mai|Jun|Jul|Aug|Sep|Okt|Nov|Dez",
    "Turkish": "OCAK|ŞUBAT|MART|NİSAN|MAYIS|HAZİRAN|TEMMUZ|AĞUSTOS|EYLÜL|EKİM|KASIM|ARALIK",
    "Korean": "|".join(f"{number}월" for number in range(1, 13)),
}
YEARS = (2020, 2021, 2022)


@pytest.mark.parametrize("language", MONTHS)
def test_months_in_a_column_in_a_cell_and_across(table, language):
    names = MONTHS[language].split("|")
    cells = [
        (year, name, 10 * number + year % 10 + 0.5)
        for year in YEARS
        for number, name in enumerate(names, 1)
    ]
    expected = [{f"{year}-{int(value) // 10:02}": value for year, _, value in cells}]
    calendar = "".join(
        f"{year},{','.join(str(v) for y, _, v in cells if y == year)}\n" for year in YEARS
    )
    for content in (
        "a,b,v\n" + "".join(f"{year},{name},{value}\n" for year, name, value in cells),
        "a,v\n" + "".join(f"{name} {year},{value}\n" for year, name, value in cells),
        f"a,{','.join(names)}\n{calendar}",
    ):
        assert list(table(content).values()) == expected


def test_a_lone_foreign_month_at_the_end_is_not_lost(table):
    assert (
        table("Shop,Jun 2021,Jul 2021,Aug 2021,Sep 2021,Okt 2021\nA,1,2,3,4,5\n")["A"]["2021-10"]
        == 5
    )


def test_a_name_that_is_a_month_somewhere_stays_a_name(table):
    names = ["Mars", "Twix", "Bounty"]
    assert (
        list(table("year,bar,v\n" + "".join(f"{y},{name},5\n" for y in YEARS for name in names)))
        == names
    )


def test_a_period_that_stands_alone_may_be_foreign():
    assert parse_period("Kasım 2019") == parse_period("2019M11") is not None


@pytest.mark.parametrize("header", ["연도,매출", "x,수출액", "시점,소비자물가지수"])
def test_korean_code_page(table, header):
    assert list(table(f"{header}\n2019,5\n2020,6\n".encode("cp949"))) == [header.split(",")[1]]


@pytest.mark.parametrize(
    ("first", "last"), [(1949, 1951), (1930, 2023), (1995, 2005), (2024, 2050), (2030, 2040)]
)
def test_two_digit_years_stay_unbroken(table, first, last):
    years = range(first, last + 1)
    rows = "".join(
        f"Q{quarter} {year % 100:02},5.5\n" for year in years for quarter in (1, 2, 3, 4)
    )
    assert list(table("q,v\n" + rows)["v"]) == [
        f"{year}Q{quarter}" for year in years for quarter in (1, 2, 3, 4)
    ]


def test_two_digit_years_in_dates(table):
    days = [datetime.date(1949, 12, 5) + datetime.timedelta(7 * week) for week in range(9)]
    assert list(table("d,v\n" + "".join(f"{day:%d/%m/%y},5.5\n" for day in days))["v"]) == list(
        map(str, days)
    )
