"""Real exports against pandas, which is told where the numbers are. The files are not shipped."""

import os
from pathlib import Path

import pandas as pd
import pytest

from tests.support import ROOT

EXPORTS = Path(os.environ.get("GREYEXP_TEST_EXPORTS", ROOT.parent / "shared" / "exports"))
pytestmark = pytest.mark.skipif(
    not EXPORTS.is_dir(), reason="point GREYEXP_TEST_EXPORTS at the real exports"
)


def sheet(path, name=0):
    return pd.read_excel(path, sheet_name=name, header=None, engine="calamine")


def monthly_rows(path):
    frame = pd.read_csv(path, na_values="Not Available")
    return frame[(frame.MSN == "TETCBUS") & (frame.YYYYMM % 100 < 13)].Value


@pytest.mark.parametrize(
    ("name", "wanted", "count", "span", "by_hand"),
    [
        ("bls_cpi.xlsx", None, 1, "1960-01 2014-12", lambda path: sheet(path).iloc[11:, 1:13]),
        (
            "tuik_gdp_a10.xls",
            "BCDE- Industry / Index",
            42,
            "1998Q1 2024Q4",
            lambda path: sheet(path).iloc[63:90, 7:11],
        ),
        (
            "tuik_agri.xlsx",
            "Endeks - Index",
            5,
            "2010-01 2024-10",
            lambda path: sheet(path).iloc[6:21, 1:],
        ),
        (
            "tuik_cpi_sa.xls",
            "Index numbers / Gold",
            50,
            "2005-01 2025-04",
            lambda path: sheet(path).iloc[27, 3:],
        ),
        (
            "abs_cpi.xlsx",
            "A2325811C",
            27,
            "1948Q3 2024Q2",
            lambda path: sheet(path, "Data1").iloc[10:, 2],
        ),
        (
            "abs_awe.xls",
            "A592606W",
            9,
            "1983Q4 2009Q2",
            lambda path: sheet(path, "Data1").iloc[10:, 2],
        ),
        ("evds_2.xlsx", None, 1, "2013-01-02 2017-12-29", lambda path: sheet(path).iloc[1:, 1]),
        ("m4_hourly.csv", "H3", 30, "1 700", lambda path: pd.read_csv(path).iloc[2, 1:]),
        ("eia_mer.csv", "TETCBUS", 12, "1973-01 2024-09", monthly_rows),
        (
            "nasa_power.csv",
            "T2M",
            6,
            "1981-01-01 2025-03-23",
            lambda path: pd.read_csv(path, skiprows=14, na_values=-999).T2M,
        ),
        (
            "noaa_co2_ann.txt",
            "mean",
            1,
            "1959 2020",
            lambda path: pd.read_csv(path, comment="#", sep=r"\s+", header=None)[1],
        ),
        (
            "wb_api_growth.csv",
            "TUR",
            262,
            "1961 2023",
            lambda path: pd.read_csv(path, skiprows=4, index_col=1).loc["TUR"].iloc[3:],
        ),
    ],
)
def test_a_series_of_a_real_export(table, name, wanted, count, span, by_hand):
    (series,) = table(EXPORTS / name, select=wanted).values()
    expected = pd.Series(by_hand(EXPORTS / name).to_numpy().ravel()).astype(float).dropna()
    assert list(series.values()) == pytest.approx(expected.tolist(), rel=1e-12)
    assert f"{next(iter(series))} {next(reversed(series))}" == span
    assert len(table(EXPORTS / name)) == count


def test_no_country_is_lost_to_a_gap(read):
    data = read(EXPORTS / "owid_co2_all.csv")
    assert len(data.series) == pd.read_csv(EXPORTS / "owid_co2_all.csv").Entity.nunique()
