"""A scenario against the same future, written into the data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import greyexp as gx

RANDOM = np.random.default_rng(0)
GDP, PRICE = 100 * np.cumprod(1.01 + RANDOM.normal(0, 0.02, 26)), RANDOM.uniform(4, 6, 26)
QUARTERS = pd.period_range("2018Q1", periods=29, freq="Q").astype(str)
PAST = pd.DataFrame(
    {"energy": 2 * GDP - 5 * PRICE + RANDOM.normal(0, 0.5, 26), "price": PRICE, "gdp": GDP}
)
SCENARIOS = {"low": {"gdp": {"growth": 0.02}, "price": 5}, "plan": {"gdp": [150, 156, 163]}}
FUTURES = {
    "low": {"gdp": GDP[-1] * np.cumprod([1.02] * 3), "price": [5] * 3},
    "plan": SCENARIOS["plan"],
}
KEYS = {"dataset": {"drivers": ["price", "gdp"]}, "evaluation": "none", "horizon": 3}
BOUNDS = ["forecast", "lo_80", "hi_80", "lo_95", "hi_95"]
pytestmark = pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")


def table(future=None):
    rows = pd.concat([PAST, pd.DataFrame(future)], ignore_index=True)
    return rows.assign(quarter=QUARTERS[: len(rows)])


@pytest.mark.parametrize(
    ("model", "more"),
    [
        ("auto", {}),
        ("auto", {"dataset": {**KEYS["dataset"], "exclude": ["2020Q2", "2024Q2"]}}),
        ("effects", {"transform": "log"}),
        ({"kind": "arima", "order": [0, 1, 1]}, {"drivers": {"model": "drift"}}),
        ("gmc1n", {"drivers": {"model": "naive"}}),
        ("ranked_drivers", {"drivers": {"model": "drift"}}),
        ({"kind": "rolling", "base": "dgm1n", "window": 10}, {"drivers": {"model": "drift"}}),
        ({"kind": "dggm", "base": "dgm1n"}, {"drivers": {"model": "drift"}}),
        ("svr", {"drivers": {"model": "drift"}}),
    ],
)
def test_each_scenario_gives_what_its_future_in_the_data_gives(model, more):
    scenarios = gx.run(table(), model, scenarios=SCENARIOS, **KEYS | more).scenarios
    assert scenarios["period"].tolist() == [*QUARTERS[26:]] * 2
    assert not np.allclose(scenarios["forecast"][:3], scenarios["forecast"][3:])
    for name, future in FUTURES.items():
        written = gx.run(table(future), model, **KEYS | more).forecasts.query("segment == 'future'")
        assert_allclose(
            scenarios.loc[scenarios["scenario"] == name, BOUNDS], written[BOUNDS], rtol=1e-9
        )


def test_all_scenarios_come_from_one_fit():
    lengths = []

    @dataclass(frozen=True, kw_only=True)
    class Counted(gx.ARIMA):
        def estimate(self, sample, tuning):
            lengths.append(len(sample.y))
            return super().estimate(sample, tuning)

    gx.run(table(), Counted(order=(0, 1, 0)), scenarios=SCENARIOS, intervals={"levels": []}, **KEYS)
    assert lengths == [26]


@pytest.mark.parametrize(
    ("scenarios", "words"),
    [
        ([1, 2], "must give each scenario's drivers"),
        ({"a": {"gdp": {"rate": 1}}}, r"scenarios.a.gdp.*must be a value"),
        ({"a": {"gpd": 1}}, "no such driver. Did you mean 'gdp'"),
        ({"a": {"gdp": [1, 2]}}, "covers 2 of the 3 periods"),
        ({"a": {"gdp": "high"}}, "'high' is no number"),
    ],
)
def test_a_faulty_scenario_is_refused(scenarios, words):
    with pytest.raises(gx.GreyexpError, match=words):
        gx.run(table(), scenarios=scenarios, **KEYS)


def test_scenarios_that_change_nothing_get_a_note():
    data = table().assign(energy=100 + np.random.default_rng(1).normal(size=26))
    result = gx.run(data, scenarios=SCENARIOS, **KEYS)
    assert "equal_scenarios" in [note.kind for note in result.warnings]


def test_the_job_and_the_report_show_the_scenarios(work):
    table().drop(columns="price").to_csv("energy.csv", index=False)
    given = "scenarios={low:{gdp:{growth:0.02}},plan:{gdp:[150,156,163,170,178]}}"
    work.run(
        "-m", "energy.csv", "model=auto,naive", "dataset.drivers=[gdp]", given, "hydra.sweep.dir=s"
    )
    rows = work.rows("s/0/scenarios.csv")
    assert list(rows[0]) == ["series", "scenario", "period", *BOUNDS] and len(rows) == 10
    assert {"scenarios.png", "parts.png", "effects.csv"} <= {
        path.name for path in (work.path / "s/0").iterdir()
    }
    work.run("report", "s", "--out", "paper")
    reported = work.rows("paper/1-energy-scenarios.csv")
    assert [row["forecast"] for row in reported] == [row["forecast"] for row in rows]
    assert (work.path / "paper/figures/1-energy-scenarios.pdf").is_file()
    work.run("report", "--out", "from_mlflow")
    assert work.rows("from_mlflow/1-energy-scenarios.csv") == reported
