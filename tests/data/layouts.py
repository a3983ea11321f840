"""One panel, written in the many ways that publishers lay tables out."""

import calendar

YEARS = range(2019, 2023)
QUARTERS = [(year, quarter) for year in YEARS for quarter in (1, 2, 3, 4)]
MONTHS = list(calendar.month_abbr)[1:]
ROMAN = ["I", "II", "III", "IV"]
LEVELS = {"North": 1000, "South": 5000}


def value(name, year, part=0):
    return LEVELS[name] + (year - 2019) * 20 + part + 0.5


def text(*parts):
    """Each part is a row or a list of rows, and each row is text or a tuple of cells."""
    rows = []
    for part in parts:
        rows += part if isinstance(part, list) else [part]
    lines = [row if isinstance(row, str) else ",".join(map(str, row)) for row in rows]
    return "".join(line + "\n" for line in lines)


def by_year(name, years=YEARS):
    return [value(name, year) for year in years]


def in_year(name, year, count):
    return [value(name, year, part) for part in range(1, count + 1)]


def rows_down(name):
    return [(year, value(name, year)) for year in YEARS]


YEARLY = {name: dict(zip(map(str, YEARS), by_year(name), strict=True)) for name in LEVELS}
QUARTERLY = {
    name: {f"{year}Q{at}": value(name, year, at) for year, at in QUARTERS} for name in LEVELS
}
MONTHLY = {
    name: {f"{year}-{at:02}": value(name, year, at) for year in YEARS for at in range(1, 13)}
    for name in LEVELS
}
WIDE = [(year, value("North", year), value("South", year)) for year in YEARS]
LONG = [(name, year, value(name, year)) for name in LEVELS for year in YEARS]
ACROSS = [(name, *by_year(name)) for name in LEVELS]

YEARLY_TABLES = {
    "sections": text("Year,Sales", "North", rows_down("North"), "South", rows_down("South")),
    "repeated header": text(
        "North", "Year,Sales", rows_down("North"), "", "South", "Year,Sales", rows_down("South")
    ),
    "stacked": text("Year,North", rows_down("North"), "", "Year,South", rows_down("South")),
    "side by side": text(
        "Year,North,,Year,South",
        [(*a, "", *b) for a, b in zip(rows_down("North"), rows_down("South")[::-1], strict=True)],
    ),
    "merged years": text(
        "Year,Region,Sales",
        [
            (year if name == "North" else "", name, value(name, year))
            for year in YEARS
            for name in LEVELS
        ],
    ),
    "pages": text(
        ("Region", 2019, 2020),
        [row[:3] for row in ACROSS],
        "",
        ("Region", 2021, 2022),
        [(row[0], *row[3:]) for row in ACROSS],
    ),
    "blocks across": text(
        ",North,,,,,South", ("", *YEARS, "", *YEARS), ("", *by_year("North"), "", *by_year("South"))
    ),
    "turns across": text(
        ",2019,,2020,,2021,,2022,",
        ("", *["North", "South"] * 4),
        ("", *(cell for row in WIDE for cell in row[1:])),
    ),
    "names in the periods": text(("Region", *(f"Sales {year}" for year in YEARS)), ACROSS),
    "flag columns": text(
        ("Code", "Area", *(f"Y{year},Y{year}F" for year in YEARS)),
        [(at, name, *(f"{each},A" for each in by_year(name))) for at, name in enumerate(LEVELS)],
    ),
    "years with a thousands mark": text(("Region", *(f'"{year:,}"' for year in YEARS)), ACROSS),
    "numbered columns": text(("Region", *YEARS), (1, 2, 3, 4, 5), ACROSS),
    "dates of update": text(
        ("Region", "Updated", *YEARS),
        [(row[0], f"2024-01-0{at + 1}", *row[1:]) for at, row in enumerate(ACROSS)],
    ),
    "metadata": text(
        "Title,North,South", "Unit,t,kg", "Released,14-03-2024,21-03-2024", "Series ID,A1,B2", WIDE
    ),
    "description over codes": text(
        "Series Description,North,South", "Time Period,RIF_N.B,RIF_S.B", WIDE
    ),
    "rates between the rows": text(
        "Year,North,South", [line for row in WIDE for line in (row, "% change,1.5,2.5")]
    ),
    "commented header": text("# Sales in 1988, 1993 and 2001", "#year,North,South", WIDE),
    "percent comments": text(
        "% Since 1951", "% Year, North, South", [f" {a}   {b}   {c}" for a, b, c in WIDE]
    ),
    "R's row names": text(
        '"year" "North" "South"', [f'"{at}" {a} {b} {c}' for at, (a, b, c) in enumerate(WIDE, 1)]
    ),
    "codes and labels": text(
        "ACTION,REF_AREA,Reference area,TIME_PERIOD,OBS_VALUE,DECIMALS",
        [("I", row[0][:2].upper(), *row, 1) for row in LONG],
    ),
    "coordinates": text(
        "Region,Year,Sales,Lat", [(*row, len(row[0]) + LEVELS[row[0]] / 100) for row in LONG]
    ),
    "ancient years": text(
        "Entity,Year,Sales", [("North", year, 5) for year in (-5000, 0, 800)], LONG
    ),
}
QUARTERLY_TABLES = {
    "totals among the quarters": text(
        ("", *(cell for year in YEARS for cell in (year, "", "", "", ""))),
        ("Item", *[*ROMAN, "Yıllık"] * 4),
        [
            (name, *(each for year in YEARS for each in [*in_year(name, year, 4), 9999.5]))
            for name in LEVELS
        ],
    ),
    "calendars side by side": text(
        ",North,,,,,South",
        "Year,Q1,Q2,Q3,Q4,Year,Q1,Q2,Q3,Q4,Total",
        [
            (year, *in_year("North", year, 4), year, *in_year("South", year, 4), 7.5)
            for year in YEARS
        ],
    ),
    "turns in a calendar": text(
        ",Q1,,Q2,,Q3,,Q4,",
        ("Year", *["North", "South"] * 4),
        [
            (year, *(value(name, year, at) for at in (1, 2, 3, 4) for name in LEVELS))
            for year in YEARS
        ],
    ),
    "quarter 5": text(
        "id,year,period,value",
        [
            (name, year, f"Q0{at}", value(name, year, at))
            for name in LEVELS
            for year in YEARS
            for at in range(1, 6)
        ],
    ),
    "quarters of four": text(
        ("", *(f"{year}.{at}/4" for year, at in QUARTERS)),
        [(name, *QUARTERLY[name].values()) for name in LEVELS],
    ),
    "in a monthly table": text(
        "month,North,South",
        [
            (
                f"{year}-{at:02}",
                *(value(name, year, at // 3) if at % 3 == 0 else "" for name in LEVELS),
            )
            for year in YEARS
            for at in range(1, 13)
        ],
    ),
}
MONTHLY_TABLES = {
    "long calendar": text(
        ("PARAMETER", "YEAR", *MONTHS, "ANN"),
        [(name, year, *in_year(name, year, 13)) for name in LEVELS for year in YEARS],
    ),
    "calendar in sections": text(
        ("Year", *MONTHS),
        *(
            part
            for name in LEVELS
            for part in (f",{name}", [(year, *in_year(name, year, 12)) for year in YEARS])
        ),
    ),
    "months down": text(
        ("Month", *YEARS),
        *(
            part
            for name in LEVELS
            for part in (
                name,
                [
                    (month, *(value(name, year, at) for year in YEARS))
                    for at, month in enumerate(MONTHS, 1)
                ],
            )
        ),
    ),
    "years below the months": text(
        ",North,South",
        [
            (f"{year}{at:02}", value("North", year, at), value("South", year, at))
            for year in YEARS
            for at in range(1, 13)
        ],
        "Annual",
        ",North,South",
        WIDE,
    ),
    "year to date": text(
        "Period,North,South",
        [
            (f"{month} {year}", value("North", year, at), value("South", year, at))
            for year in YEARS
            for at, month in enumerate(MONTHS, 1)
        ],
        "Jan-Sep 2022,9.5,9.5",
    ),
    "coded months": text(
        "Perioden,North,South",
        [
            (f"{year}MM{at:02}", value("North", year, at), value("South", year, at))
            for year in YEARS
            for at in range(1, 13)
        ],
    ),
}
