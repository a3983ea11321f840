"""Rows of transactions, against pandas."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from greyexp.data.config import DatasetConfig
from greyexp.errors import ConfigError, GreyexpError

FAULTS = Path(__file__).with_name("cases") / "faults"
MONTHLY_SUM = {"resample": "monthly", "aggregate": "sum"}


def orders(count, days=200):
    chance = np.random.default_rng(0)
    moments = pd.to_datetime(
        np.sort(chance.integers(0, days * 86_400, count)), unit="s", origin="2023-01-09"
    )
    return pd.DataFrame(
        {
            "Order No": 1000 + np.arange(count) // 2,
            "Ordered": moments,
            "Shipped": moments.normalize()
            + pd.to_timedelta(chance.integers(0, 40, count), unit="D"),
            "Region": chance.choice(["North", "South, East"], count),
            "CustomerID": chance.integers(100, 999, count),
            "Unit price": chance.choice([4.5, 9.0, 12.0], count),
            "Sales": chance.gamma(2, 40, count).round(2),
        }
    )


def by_pandas(frame, rule, how):
    totals = frame.groupby(frame.Ordered.dt.to_period(rule)).Sales.agg(how)
    return totals.reindex(pd.period_range(totals.index[0], totals.index[-1]), fill_value=0).tolist()


@pytest.mark.parametrize(
    ("name", "series", "expected"),
    [
        ("ledger_orders", "Sales", {"2023-01": 6357.4, "2023-12": 6913.2}),
        (
            "ledger_many_labels",
            "Sales",
            {"2023-01": 320, "2023-02": 300, "2023-03": 300, "2023-04": 293},
        ),
        (
            "ledger_timestamps",
            "Total",
            {f"2024-03-0{at}": v for at, v in enumerate([55, 18, 39, 0, 41, 22], 1)},
        ),
    ],
)
def test_a_ledger_is_called_one_and_its_command_gives_the_totals(work, name, series, expected):
    message = work.refusal("inspect", FAULTS / f"{name}.csv")
    assert "is a ledger" in message
    (command,) = re.findall("`greyexp (.*?)`", message)
    work.run("inspect", *shlex.split(command), "--csv", "clean.csv")
    totals = pd.read_csv(work.path / "clean.csv", index_col=[0, 1]).value[series]
    assert totals[list(expected)].to_dict() == pytest.approx(expected)


def test_rows_are_counted(table):
    assert (
        table(FAULTS / "ledger_orders.csv", resample="monthly", aggregate="count")["count"][
            "2023-01"
        ]
        == 70
    )


@pytest.mark.parametrize(
    ("resample", "rule", "how"),
    [
        ("monthly", "M", "sum"),
        ("weekly", "W-FRI", "sum"),
        ("daily", "D", "count"),
        ("quarterly", "Q", "mean"),
    ],
)
@pytest.mark.parametrize("form", ["%Y-%m-%d", "%m/%d/%Y %H:%M"])
def test_totals_match_pandas(read, resample, rule, how, form):
    frame = orders(300)
    data = read(frame.to_csv(index=False, date_format=form), resample=resample, aggregate=how)
    assert data.series[-1].values.tolist() == pytest.approx(by_pandas(frame, rule, how))
    assert (
        how == "mean" or len(data.series) == 1
    )  # neither numbers of orders nor prices are added up


@pytest.mark.parametrize(("resample", "rule"), [("monthly", "M"), ("hourly", "h")])
def test_a_long_ledger_with_a_title_and_a_total(read, resample, rule):
    frame = orders(20_000, days=100)
    content = f"Orders\n\n{frame.to_csv(index=False)}Total,,,,,,{frame.Sales.sum():.2f}\n"
    data = read(content, resample=resample, aggregate="sum", id="Region", select="South, East")
    ours = data.series[0].values
    assert np.trim_zeros(ours).tolist() == pytest.approx(
        by_pandas(frame[frame.Region != "North"], rule, "sum")
    )
    assert "Left out row 20004 ('Total')" in " ".join(data.notes)


def test_each_label_has_all_the_ledgers_periods(table):
    panel = table(FAULTS / "ledger_many_labels.csv", id="Product", **MONTHLY_SUM)
    assert {name: list(series.values()) for name, series in panel.items()} == {
        "Lamp": [120, 0, 0, 0],
        "Desk": [200, 210, 205, 205],
        "Chair": [0, 90, 95, 88],
    }


def test_a_list_without_amounts_is_counted(read):
    frame = orders(200)
    with pytest.raises(GreyexpError) as caught:
        read(frame[["Ordered", "Region"]].to_csv(index=False))
    assert caught.value.advice[-1] == {"dataset.resample": "monthly", "dataset.aggregate": "count"}


def test_a_ledger_that_stops_early_in_a_month_says_so(read):
    data = read(
        orders(2000, days=85).to_csv(index=False), **MONTHLY_SUM
    )  # from 9 January to 3 April
    assert len(data.series[0].values) == 4
    assert [note.advice for note in data.notes if note.kind == "cut_short"] == [
        ({"dataset.end": "2023-03"},)
    ]


def test_a_spoilt_amount_is_refused_by_its_row(refusal):
    content = (FAULTS / "ledger_many_labels.csv").read_text().replace(",90\n", ",9O\n")
    assert "row 6 (2023-02) holds '9O'" in refusal(content, **MONTHLY_SUM)


def test_a_refund_is_no_code_for_a_missing_value(table):
    content = (FAULTS / "ledger_many_labels.csv").read_text().replace(",90\n", ",-99.99\n")
    assert table(content, **MONTHLY_SUM)["Sales"]["2023-02"] == pytest.approx(210 - 99.99)


def test_a_daily_panel_stays_one_and_loses_its_partial_month(table):
    days = pd.date_range("2023-01-09", "2023-03-31").strftime("%F")
    content = "shop,day,v\n" + "".join(f"{shop},{day},1\n" for shop in "AB" for day in days)
    assert table(content, **MONTHLY_SUM) == {shop: {"2023-02": 28, "2023-03": 31} for shop in "AB"}


def test_labels_still_split_days_of_sale_that_are_filled_with_zeros(table):
    rows = orders(100).assign(Ordered=lambda frame: frame.Ordered.dt.date)[
        ["Ordered", "Region", "Sales"]
    ]
    content = rows.drop_duplicates(["Ordered", "Region"]).to_csv(index=False)
    assert len(table(content, gaps="zero")) == len(table(content, gaps="zero", **MONTHLY_SUM)) == 2


def test_a_count_needs_its_periods():
    with pytest.raises(ConfigError, match=r"Add dataset\.resample"):
        DatasetConfig(path="a.csv", aggregate="count")


def test_serial_numbers_date_a_ledger(read):
    frame = orders(100)
    serials = (frame.Ordered - pd.Timestamp("1899-12-30")).dt.days
    content = pd.DataFrame({"Order Date": serials, "Sales": frame.Sales}).to_csv(index=False)
    assert read(content, **MONTHLY_SUM).series[0].values.tolist() == pytest.approx(
        by_pandas(frame, "M", "sum")
    )


def test_rates_at_odd_dates_are_no_ledger(refusal):
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta([0, 43, 56, 150, 171, 300, 420], unit="D")
    content = (
        pd.Series([5.25, 5, 4.75, 4.5, 4.75, 4.25, 4], days, name="v").rename_axis("date").to_csv()
    )
    assert "ledger" not in refusal(content)
