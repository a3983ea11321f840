"""Ordinary pandas code, as each release's users wrote it. It prints the forecasts as JSON."""

import json
import sys
import warnings

import numpy as np
import pandas as pd

import greyexp as gx

warnings.simplefilter("ignore")
Y = 100 + np.cumsum(np.random.default_rng(0).uniform(0.5, 3, 24))


def drift(series, **keys):
    return gx.Drift().fit(series, **keys).forecast(2).tolist()


def since_0_1_0():
    rows = [
        (country, 2023 - age, Y[9 - age] + country) for country in range(250) for age in range(10)
    ]
    table = pd.DataFrame(rows, columns=["country", "year", "gdp"])
    yield (
        "groups of a long table",
        [drift(g.sort_values("year").gdp) for _, g in table.groupby("country")],
    )
    yield "years", drift(pd.Series(Y[:8], range(2010, 2018)))
    hours, days = (
        pd.date_range("2024-03-01", periods=24, freq="h"),
        pd.date_range("2024-03-01", periods=90),
    )
    wobble = pd.to_timedelta(np.random.default_rng(1).integers(-90, 90, 24), "s")
    indexes = {
        "twice a month": pd.date_range("2023-01-01", periods=24, freq="SMS"),
        "the middle and the end of the month": pd.date_range("2023-01-01", periods=24, freq="SME"),
        "business hours": pd.date_range("2024-03-01 09:00", periods=24, freq="bh"),
        "jittered": hours + wobble,
        "milliseconds": pd.date_range("2024-03-01", periods=24, freq="100ms"),
        "irregular": days[np.cumsum(np.random.default_rng(2).integers(1, 4, 24))],
        "repeated": days[:12].repeat(2),
        "elapsed time": pd.to_timedelta(range(24), "D"),
        "census years": pd.Index([*range(1900, 2000, 5), 2001, 2007, 2011, 2021], name="year"),
        "year and quarter": pd.MultiIndex.from_product([range(2018, 2024), range(1, 5)]),
        "year and week": pd.MultiIndex.from_product([[2024], range(1, 25)], names=["year", "week"]),
        "year and season": pd.MultiIndex.from_product([range(2012, 2024), ["dry", "wet"]]),
        "one id and dates": pd.MultiIndex.from_product([["a"], days[:24]]),
        "text": [f"week {number}" for number in range(24)],
    }
    for name, index in indexes.items():
        yield name, drift(pd.Series(Y, index, name="sales"))
    monthly = pd.Series(Y, pd.date_range("2022-01-01", periods=24, freq="MS"))
    yield "filtered", drift(monthly[monthly.index.month != 8])
    yield (
        "a list of Series",
        np.ravel(gx.Drift().forecast_many([monthly.drop("2022-05-01"), monthly], 2)).tolist(),
    )
    driven = pd.DataFrame({"y": Y, "x": Y / 3 + np.arange(24) % 3}, indexes["irregular"])
    yield "drivers", gx.GM1N().fit(driven.y[:22], drivers=driven[["x"]]).forecast(2).tolist()


def since_0_2_0():
    months = pd.period_range("2022-01", periods=24, freq="M")
    yield "years, newest first", drift(pd.Series(Y[::-1], range(2023, 1999, -1)))
    yield "a named Series", drift(pd.Series(Y[::-1], range(2023, 1999, -1), name="gdp"))
    yield (
        "a census",
        drift(pd.Series(Y[::-1], pd.Index(range(1923, 1899, -1), name="Census"), name="people")),
    )
    yield (
        "months as numbers",
        drift(pd.Series(Y, months.strftime("%Y%m").astype(int), name="sales")[::-1]),
    )
    for name, column in {"store_id": 7, "id": range(24), "note": np.nan}.items():
        yield f"a column {name}", drift(pd.DataFrame({"date": months, name: column, "sales": Y}))
    parts = pd.DataFrame({"year": months.year, "month": months.month, "sales": Y}).set_index(
        ["year", "month"]
    )
    yield "levels by name", gx.run(parts, "drift", dataset={"time": ["year", "month"]}).params
    yield (
        "named years",
        drift(pd.Series(Y[::-1], pd.Index(range(2023, 1999, -1), name="year"), name="gdp")),
    )
    yield (
        "shuffled",
        gx.SeasonalNaive().fit(pd.Series(Y, months).sample(frac=1)).forecast(2).tolist(),
    )
    wide = pd.DataFrame({"north": Y, "south": Y * 2}, months)
    long = wide.rename_axis("month").reset_index().melt("month", var_name="region")
    frames = {
        "wide": wide,
        "long": long,
        "long with numbers for ids": long.assign(region=[1] * 24 + [2] * 24).rename(
            columns={"region": "store"}
        ),
        "long with a code": long.assign(code=[410] * 24 + [792] * 24),
    }
    for name, frame in frames.items():
        yield (
            f"fit_many, {name}",
            {fit.series_name: fit.forecast(1)[0] for fit in gx.Drift().fit_many(frame)},
        )
        result = gx.run(frame, "drift", horizon=1, intervals={"levels": []})
        yield (
            f"run, {name}",
            result.forecasts.query("segment == 'future'").dropna(axis=1).to_dict("list"),
        )
    yield "a helper column", drift(wide[["north"]].assign(year=months.year))


if __name__ == "__main__":
    cases = {"since_0_1_0": since_0_1_0, "since_0_2_0": since_0_2_0}[sys.argv[1]]
    print(json.dumps({"version": gx.__version__, "results": dict(cases())}))
