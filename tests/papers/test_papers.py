"""The five papers through the command line, against independently recomputed values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose


def forecasts(work, results, name, segment):
    folder = next(
        path.parent
        for path in work.path.glob("sweep/*/run.json")
        if f'"{name}"' in path.read_text()
    )
    assert results[name]["status"] == "ok"
    return work.column(name=folder / "forecast.csv", segment=segment), folder


def test_tastan2023(work, shared_data):
    results = work.sweep("experiment=tastan2023", f"data_dir={shared_data}")
    checked = {
        "model-1": (1.959, 1.143, 9.539, 3.894),
        "model-2": (1.959, 1.143, 9.537, 3.893),
        "model-3": (1.967, 1.142, 8.815, 3.456),
        "model-4": (1.964, 1.143, 9.700, 3.987),
        "model-5": (1.878, 1.013, 8.183, 3.366),
        "model-6": (1.878, 1.012, 8.180, 3.365),
        "model-7": (1.846, 0.952, 7.108, 2.907),
        "model-8": (1.832, 0.950, 7.096, 2.905),
    }
    assert set(results) == set(checked)
    for name, expected in checked.items():
        found = [
            results[name]["metrics"][key]
            for key in ("train.rmse", "train.mape", "test.rmse", "test.mape")
        ]
        # The swarm's rows were checked with a fine grid, and the objective is flat in λ.
        allowed = [0.02, 0.02, 0.15, 0.15] if name[-1] in "3478" else 0.00051
        assert (np.abs(np.subtract(found, expected)) <= allowed).all(), name
    assert [results[f"model-{i}"]["params"]["n"] for i in (1, 2)] == [0.063, 0.063]
    assert [results[f"model-{i}"]["params"]["window"] for i in (5, 6, 7, 8)] == [16] * 4
    assert "paper" in work.last.out and "2.838" in work.last.out

    _, folder = forecasts(work, results, "model-5", "test")
    printed = [16, 27, 35, 50, 34, 15, 18, 15, 2, -16, 19, 22, 24, 29, 25, 26, 1]
    assert_allclose(1000 * work.column("n", folder / "windows.csv"), printed, atol=1.001)
    search = dict(
        zip(
            *(work.column(key, folder / "window_search.csv") for key in ("window", "score")),
            strict=True,
        )
    )
    assert list(search) == list(range(4, 33))
    # The search leaves out the first point, whose error is zero; the paper counts it.
    assert_allclose(
        [search[p] * 31 / 32 for p in (4, 7, 16, 20, 32)],
        [1.829, 1.126, 1.013, 1.025, 1.143],
        atol=6e-4,
    )


def test_hsin2015(work):
    results = work.sweep("experiment=hsin2015")
    weights = ("0.1", "0.3", "0.5", "0.7", "0.9")
    first, second = ([results[f"table{table}-p{p}"] for p in weights] for table in (1, 2))
    assert [run["params"]["n"] for run in first] == [0, 0.1, 0.2, 0.2, 0.1]
    tested = [
        forecasts(work, results, f"table1-{name}", "test")[0][0]
        for name in ("p0.1", "p0.3", "p0.5", "p0.7", "average", "printed-n")
    ]
    assert_allclose(
        tested,
        [527277.46, 523515.32, 512661.37, 508340.42, 519302.64, 524075.45],
        atol=0.011,
        rtol=0,
    )
    errors = [
        results[f"table1-{name}"]["metrics"]["test.model_error"]
        for name in ("p0.1", "p0.3", "average", "printed-n")
    ]
    assert_allclose(errors, [1.8583, 1.1464, 1.9420, 1.0407], atol=1e-4)
    assert [run["params"]["n"] for run in second] == [-0.1, 0, -0.1, 0, 0]
    fits = [run["metrics"]["train.mape"] for run in [*second, results["table2-average"]]]
    assert_allclose(fits, [1.0981, 0.6216, 0.3399, 0.6152, 1.2451, 0.1699], atol=1e-4)
    future = forecasts(work, results, "table2-average", "future")[0]
    assert_allclose(future, [547271.91, 567295.77, 588638.34], atol=0.0051, rtol=0)


def test_javanmard2015(work):
    results = work.sweep("experiment=javanmard2015")
    checked = {
        "gm": ([-0.004003339, 114.2336616], [119.133451, 119.611338, 120.091143], 0.8009),
        "rolling": (None, [119.345358, 119.519349, 121.420350], 0.4898),
        "verhulst": ([-0.38461595, -2.6890031e-4], [97.738853, 77.664617, 59.180122], 35.037),
        "ngm": ([1.74550105, 204.413932], [117.109021, 117.109027, 117.109028], 2.8740),
    }
    assert set(results) == set(checked)
    for name, (coefficients, path, mape) in checked.items():
        assert_allclose(forecasts(work, results, name, "test")[0], path, atol=1e-6, rtol=0)
        assert results[name]["metrics"]["test.mape"] == pytest.approx(mape, abs=1e-4)
        if coefficients:
            assert_allclose([results[name]["params"][key] for key in "ab"], coefficients, rtol=1e-7)
    rolled = forecasts(work, results, "rolling", "train")[0][5:]
    assert_allclose(
        rolled, [117.207261, 117.812141, 117.095164, 118.054273, 118.509834], atol=1e-6, rtol=0
    )
    assert [results[name]["metrics"]["test.lewis_grade"] for name in ("gm", "verhulst")] == [1, 3]


def test_oral2019(work, shared_data):
    results = work.sweep("experiment=oral2019", f"data_dir={shared_data}")
    mad = {name: result["metrics"]["train.mae"] for name, result in results.items()}
    assert mad["b2"] == pytest.approx(2.233, abs=0.01) and mad["b2"] < mad["winters"] < 4.73
    assert_allclose([mad["b2-printed-constants"], mad["b2-equations"]], [4.2039, 2.4242], atol=1e-4)
    optimum = results["b2-equations"]
    assert optimum["metrics"]["train.mase"] == pytest.approx(0.1748, abs=1e-4)
    assert_allclose(
        [optimum["params"][key] for key in ("alpha", "beta", "gamma")],
        [0.1195, 0.1385, 0.4067],
        atol=2e-4,
    )
    assert_allclose(
        forecasts(work, results, "b2-equations", "future")[0], [11.904, 6.907], atol=1e-3
    )
    found = results["identified"]["diagnostics"]
    assert (results["identified"]["params"]["cell"], found["adf_lags"]) == ("B-2", 3)
    assert_allclose([found["adf_statistic"], found["trend_slope"]], [-1.8597, -0.0975], atol=1e-4)
    assert_allclose(
        [found[f"seasonal_index_{i}"] for i in (1, 2, 3, 4)],
        [-15.81, 10.35, 9.18, -3.72],
        atol=0.005,
    )


def test_oral2019_says_where_to_get_its_data(work):
    assert "TurkStat" in work.refusal("experiment=oral2019", "name=b2")


def scores(result, segment="test"):
    return [
        result["metrics"][f"{segment}.{name}"]
        for name in ("mse", "mae", "mape", "squared_correlation")
    ]


def test_erturan2022_on_the_bundled_series(work):
    models = ("naive", "arima", "optaa")
    results = work.sweep(
        "experiment=erturan2022",
        f"name={','.join(f'{d}-{m}' for d in ('sunspots', 'lynx') for m in models)}",
    )
    assert_allclose(
        scores(results["sunspots-naive"], "test_35"), [638.31, 20.35, 60.98, 0.655], rtol=1e-3
    )
    assert_allclose(
        scores(results["sunspots-naive"], "test_67"), [920.73, 22.96, 54.84, 0.660], rtol=1e-3
    )
    assert_allclose(
        scores(results["sunspots-arima"], "test_35"), [211.44, 11.55, 35.43, 0.880], rtol=1e-3
    )
    assert_allclose(
        scores(results["sunspots-arima"], "test_67"), [402.48, 14.97, 36.57, 0.846], rtol=1e-3
    )
    assert_allclose(scores(results["lynx-naive"]), [0.0687, 0.2309, 7.77, 0.695], rtol=1e-3)
    assert_allclose(scores(results["lynx-arima"]), [0.0254, 0.1317, 4.45, 0.844], rtol=2e-3)
    optaa = results["sunspots-optaa"]["metrics"]
    assert optaa["test_35.mse"] <= 181.68 and optaa["test_67.mse"] <= 488.61
    # The checked deciles of single networks.
    assert 0.0238 < results["lynx-optaa"]["metrics"]["test.mse"] < 0.0390


def test_erturan2022_on_the_exchange_rate(work, shared_data):
    results = work.sweep(
        "experiment=erturan2022", "name=gbpusd-naive,gbpusd-arima", f"data_dir={shared_data}"
    )
    assert_allclose(
        scores(results["gbpusd-naive"], "test_52"), [3.319e-5, 0.004231, 2.42, 0.682], rtol=2e-3
    )
    assert_allclose(
        scores(results["gbpusd-arima"], "test_52"), [3.373e-5, 0.004375, 2.50, 0.692], rtol=2e-3
    )
    assert {"test_4.mse", "test_26.mse"} < set(results["gbpusd-arima"]["metrics"])
