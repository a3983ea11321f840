"""`read`, `run` and `compare`, held against the command line."""

import pickle
import warnings

import hydra
import numpy as np
import pandas as pd
import pytest

import greyexp as gx
from tests.support import ROOT, trending

Y = trending(28, season=4)
QUARTERS = pd.period_range("2017Q1", periods=28, freq="Q")
SALES = pd.Series(Y, QUARTERS, name="sales")
pytestmark = pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")


def read_csv(path):
    return pd.read_csv(path, float_precision="round_trip")


@pytest.fixture
def sales_csv(work):
    SALES[::-1].rename_axis("quarter").to_csv("sales.csv")
    return "sales.csv"


def test_read_gives_a_long_frame_oldest_first(sales_csv):
    expected = pd.DataFrame({"series": "sales", "period": QUARTERS, "value": Y})
    pd.testing.assert_frame_equal(gx.read(sales_csv), expected)
    pd.testing.assert_frame_equal(gx.read(expected), expected)
    assert gx.read(sales_csv, start="2023Q3")["value"].tolist() == Y[-2:].tolist()


def test_read_warns_of_the_series_that_it_leaves_out(work):
    work.write("panel.csv", "year,north,south\n2020,1,5\n2021,2,\n2022,4,6\n")
    with pytest.warns(gx.GreyexpWarning, match="Left out south"):
        assert gx.read("panel.csv")["period"].tolist() == [2020, 2021, 2022]


def test_run_gives_what_the_command_line_writes(work, sales_csv):
    written = work.job(
        sales_csv,
        "model=ngbm",
        "evaluation=backtest",
        "evaluation.folds=3",
        "test_size=2",
        "seed=4",
    )
    keys = {"evaluation": {"kind": "backtest", "folds": 3}, "test_size": 2, "seed": 4}
    results = [gx.run(data, "ngbm", **keys) for data in (sales_csv, SALES, gx.read(sales_csv))]
    for result in (*results, gx.run(config="job/config.yaml"), gx.run(config=results[0].config)):
        assert (result.metrics, result.params) == (written["metrics"], written["params"])
        pd.testing.assert_frame_equal(result.forecasts, read_csv("job/forecast.csv"))
        pd.testing.assert_frame_equal(result.backtest, read_csv("job/backtest.csv"))


def test_nothing_is_written_without_tracking(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert gx.run(Y).config["model"]["kind"] == "auto"
    gx.compare("opec_oil", ["gm", "drift"])
    assert not list(tmp_path.iterdir())


def test_a_composed_config_runs_inside_the_users_own_hydra():
    with hydra.initialize_config_dir(str(ROOT / "conf"), version_base="1.3"):
        config = hydra.compose("config", ["dataset=opec_oil", "model=gm", "test_size=3"])
        composed = gx.run(config=config, horizon=1)
        assert hydra.compose("config").test_size is None
    assert composed.metrics == gx.run("opec_oil", gx.GM(), test_size=3).metrics
    assert (composed.forecasts["segment"] == "future").sum() == 1


def test_every_form_of_a_panel_gives_the_same_result():
    wide = pd.DataFrame({"north": SALES, "south": SALES[::-1].to_numpy()})
    long = wide.rename_axis("ds").reset_index().melt("ds", var_name="unique_id", value_name="y")
    forms = [
        wide,
        wide.to_timestamp(),
        wide.T,
        long,
        long.set_index(["unique_id", "ds"])["y"],
        dict(wide.items()),
    ]
    expected = np.concatenate([Y[-4:], Y[::-1][-4:]])
    for data in forms:
        future = gx.run(data, "seasonal_naive", horizon=4).forecasts.query("segment == 'future'")
        assert future["series"].tolist() == ["north"] * 4 + ["south"] * 4
        assert future["period"].iloc[0] == "2024Q1"
        np.testing.assert_array_equal(future["forecast"], expected)
    rows = gx.run(wide.to_numpy().T, "seasonal_naive", horizon=4, dataset={"season": 4}).forecasts
    np.testing.assert_array_equal(rows.query("segment == 'future'")["forecast"], expected)


def test_a_failed_series_is_a_warning_at_the_users_line_and_a_failed_run_an_error():
    with pytest.warns(gx.GreyexpWarning, match="south: .*not negative") as caught:
        result = gx.run(pd.DataFrame({"north": SALES, "south": -SALES}), "gm")
    assert result.status == "partial" and {warning.filename for warning in caught} == {__file__}
    with pytest.raises(gx.GreyexpError, match="not negative"):
        gx.run(-SALES, "gm")
    assert "drift forecast 1 series instead" in repr(gx.run(-SALES, "gm", fallback="drift"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": "opec_oli"}, "Did you mean 'opec_oil'"),
        ({"data": "absent.csv"}, "absent.csv"),
        ({"data": Y, "model": "ngmb"}, "Did you mean 'ngbm'"),
        ({"data": Y, "model": gx.GM}, r"GM\(\)"),
        ({"data": Y, "horizn": 3}, "Did you mean 'horizon'"),
        ({"data": 5}, "data must be"),
        ({"data": []}, "no values"),
        ({"data": pd.DataFrame()}, "no values"),
        ({"data": [1, 2, np.inf, 4, 5]}, "point 3 is infinite"),
        ({"data": SALES.drop(QUARTERS[3])}, 'dataset={"gaps": "interpolate"}'),
        ({}, "no data"),
    ],
)
def test_bad_input_gets_its_cause_and_remedy(arguments, message):
    with pytest.raises(gx.GreyexpError, match=message):
        gx.run(**arguments)


def test_compare_gives_the_tables_of_the_report(work, sales_csv):
    work.sweep(
        sales_csv,
        "model=gm,drift,seasonal_naive",
        "evaluation=backtest",
        "evaluation.folds=10",
        "test_size=1",
    )
    work.run("report", "sweep")
    models = {f"sales-{name}": name for name in ("gm", "drift", "seasonal_naive")}
    comparison = gx.compare(
        SALES, models, evaluation={"kind": "backtest", "folds": 10}, test_size=1
    )
    page = comparison.report("mine")
    assert "sales-drift" in page.read_text(encoding="utf-8")
    for name, ours in [
        ("leaderboard", comparison.leaderboard),
        ("skill", comparison.skill),
        ("diebold_mariano", comparison.tests),
    ]:
        theirs = next(
            path for path in work.path.rglob(f"1-sales-{name}.csv") if path.parent != page.parent
        )
        assert len(ours) >= 3
        pd.testing.assert_frame_equal(ours.mask(ours == ""), read_csv(theirs), check_dtype=False)
        assert (page.parent / theirs.name).read_text() == theirs.read_text()


def test_a_model_that_fails_does_not_stop_a_comparison():
    with pytest.warns(gx.GreyexpWarning, match="gm failed"):
        comparison = gx.compare(-SALES, ["gm", "drift", gx.Drift()], evaluation="none")
    assert list(comparison.results) == ["drift", "drift (2)"]
    assert comparison.failures["run"].tolist() == ["gm"]
    assert comparison.skill.empty and comparison.tests.empty
    with pytest.raises(gx.GreyexpError, match="every model failed"):
        gx.compare(-SALES, ["gm"])


def test_results_show_draw_and_pickle(pyplot):
    wide = pd.DataFrame({"<north>": SALES, "south": 2 * SALES})
    comparison = pickle.loads(pickle.dumps(gx.compare(wide, {"50% & more": "drift", "gm": "gm"})))
    result = comparison.results["gm"]
    assert f"{result.metrics['test.mape']:.5g}" in repr(
        result
    ) and f"{result.metrics['test.mape']:.5g}" in repr(comparison)
    assert "&lt;north&gt;" in result._repr_html_() and "50% &amp; more" in comparison._repr_html_()
    assert r"50\% \& more" in comparison.to_latex()
    assert "LOSES to the seasonal naive" in repr(result)
    assert len(result.plot()) == len(comparison.plot()) == 2
    drawn = {line.get_label(): line.get_ydata() for line in comparison.plot("south").lines}
    np.testing.assert_array_equal(
        drawn["gm"], result.forecasts.query("series == 'south' and segment == 'test'")["forecast"]
    )


def test_tracking_writes_and_logs_and_can_resume(work, pyplot):
    keys = {"tracking": {"experiment": "mine"}, "plots": 0}
    result = gx.run(SALES, "drift", **keys)
    (logged,) = work.runs("mine")
    assert (logged.info.run_id, logged.data.metrics["test.mae"]) == (
        result.run_id,
        result.metrics["test.mae"],
    )
    pd.testing.assert_frame_equal(result.forecasts, read_csv(result.folder / "forecast.csv"))
    resumed = gx.run(SALES, "drift", resume=True, **keys)
    assert resumed.run_id == result.run_id and resumed.plot().lines
    pd.testing.assert_frame_equal(resumed.forecasts, result.forecasts)


def test_a_tracked_comparison_logs_every_model(work):
    from sklearn.linear_model import Ridge

    with warnings.catch_warnings(record=True, action="always") as caught:
        comparison = gx.compare(SALES, ["drift", Ridge(0.5)], tracking={"log_model": True}, plots=0)
    assert any("Ridge cannot be saved" in str(warning.message) for warning in caught)
    logged = {run.info.run_name: run for run in work.runs()}
    assert {name: logged[name].info.run_id for name in ("drift", "Ridge")} == {
        name: result.run_id for name, result in comparison.results.items()
    }
    assert logged["Ridge"].data.params["model.estimator.alpha"] == "0.5"
