"""Possible futures, and the sums that are made from them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import greyexp as gx
from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.intervals.calibration import Intervals
from greyexp.evaluation.intervals.paths import draw_paths
from tests.support import trending

pytestmark = pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")
NOISE = np.random.default_rng(0).normal(0, 1, 4000)
MONTHLY = pd.Series(trending(45, season=12), index=pd.period_range("2021-01", periods=45, freq="M"))


@pytest.mark.parametrize("model", [gx.Auto(), gx.GM(), gx.Learned()], ids=lambda model: model.name)
def test_paths_have_the_margins_of_the_intervals(model):
    fit = model.fit(MONTHLY)
    frame, paths = fit.forecast_frame(6), fit.paths(6, count=4000)
    ends = frame[["lo_95", "lo_80", "hi_80", "hi_95"]].to_numpy().T
    assert_allclose(
        (paths <= ends[:, None]).mean(axis=1).T, [[0.025, 0.1, 0.9, 0.975]] * 6, atol=1e-3
    )


def test_a_seed_repeats_the_paths():
    fit = gx.Drift().fit(MONTHLY)
    assert_array_equal(fit.paths(3, count=5, seed=1), fit.paths(3, count=5, seed=1))
    assert not np.isin(fit.paths(3, count=5, seed=1), fit.paths(3, count=5, seed=2)).any()
    assert fit.paths(0).shape == (1000, 0) and fit.paths(1, count=1).shape == (1, 1)


@pytest.mark.parametrize(
    "keys", [{"count": 0}, {"count": 2.5}, {"count": 10**9}, {"seed": -1}], ids=str
)
def test_a_bad_count_or_seed_is_refused(keys):
    with pytest.raises(gx.GreyexpError, match=f"{next(iter(keys))} must be a whole number"):
        gx.Drift().fit(MONTHLY).paths(3, **keys)


def test_a_fit_without_intervals_has_no_paths():
    with pytest.raises(gx.GreyexpError, match="fewer than 3 points"):
        gx.Naive().fit([1, 2]).paths(3)


STEPS = np.arange(1, 9)
AUTOREGRESSION = np.convolve(NOISE, 0.7 ** np.arange(40))[:4000]


@pytest.mark.parametrize(
    ("model", "y", "effects"),
    [
        (gx.Mean(), NOISE, STEPS == 1),
        (gx.Naive(), NOISE.cumsum(), STEPS > 0),
        (gx.ARIMA(order=(1, 0, 0)), AUTOREGRESSION[:600], 0.7 ** (STEPS - 1)),
        (gx.ARIMA(order=(0, 2, 0)), NOISE[:600].cumsum().cumsum(), STEPS),
    ],
    ids=["noise", "walk", "autoregression", "slope"],
)
def test_steps_depend_on_each_other_as_theory_says(model, y, effects):
    fit = model.fit(y)
    forecast = fit.forecast(8)
    (band,) = Intervals(method="model").margins(model, [fit], [forecast], gx.Tuning(), Bounds())
    sums = draw_paths(fit, forecast, band, 20_000, seed=0, common_share=0).sum(axis=1)
    # A unit shock at one step adds its effects on all the later steps to the sum.
    assert sums.std() == pytest.approx(np.sqrt(np.square(np.cumsum(effects)).sum()), rel=0.08)


def test_paths_of_intermittent_demand_are_mostly_zero():
    demand = np.random.default_rng(1).poisson(5, 90) * (np.random.default_rng(2).random(90) < 0.2)
    paths = gx.Auto().fit(demand).paths(12)
    assert (paths == 0).mean() == pytest.approx((demand == 0).mean(), abs=0.06)
    assert paths.mean() == pytest.approx(demand.mean(), rel=0.25)


def test_a_year_that_has_begun_includes_its_actual_values(work):
    MONTHLY.rename_axis("month").to_csv(work.path / "sales.csv")
    said = work.run("sales.csv", "totals=yearly", "horizon=17", "hydra.run.dir=job", "plots=0").out
    rows, future = work.rows("job/totals.csv"), work.column(segment="future")
    assert list(rows[0]) == ["series", "period", "forecast", "lo_80", "hi_80", "lo_95", "hi_95"]
    assert [row["period"] for row in rows] == ["2024", "2025"]
    expected = [MONTHLY["2024"].sum() + future[:3].sum(), future[3:15].sum()]
    assert_allclose(work.column(name="job/totals.csv"), expected)
    # Errors partly cancel, so a sum's interval is narrower than the sum of the intervals.
    widths = work.column("hi_95", segment="future") - work.column("lo_95", segment="future")
    assert (
        np.hypot.reduce(widths[3:15])
        < float(rows[1]["hi_95"]) - float(rows[1]["lo_95"])
        < widths[3:15].sum()
    )
    assert "Totals" in said and "2026 has no total" in said and "horizon=27" in said
    (run,) = work.runs()
    assert "totals.csv" in [file.path for file in work.client().list_artifacts(run.info.run_id)]


def test_the_total_of_one_step_has_that_steps_interval():
    result = gx.run(MONTHLY, "drift", totals="monthly", horizon=3)
    future = result.forecasts.query("segment == 'future'")
    assert result.totals["period"].tolist() == ["2024-10", "2024-11", "2024-12"]
    assert_allclose(result.totals.iloc[:, 2:], future.iloc[:, 4:], rtol=1e-4)


def test_without_a_horizon_the_forecast_runs_to_the_end_of_a_period():
    days = pd.Series(10.0 + NOISE[:70], index=pd.date_range("2023-12-01", periods=70))
    result = gx.run(days, "mean", totals="monthly", intervals={"levels": []})
    assert result.forecasts["period"].iloc[-1] == "2024-02-29"
    assert list(result.totals) == ["series", "period", "forecast"]
    expected = days["2024-02"].sum() + 21 * days.mean()
    assert result.totals["forecast"].item() == pytest.approx(expected)


def test_each_series_of_a_panel_has_its_totals_within_the_bounds():
    panel = pd.DataFrame({"a": MONTHLY, "b": MONTHLY / 2})
    totals = gx.run(panel, "naive", totals="quarterly", horizon=6, bounds={"upper": 270}).totals
    labels = totals[["series", "period"]].agg(" ".join, axis=1).tolist()
    assert labels == ["a 2024Q4", "a 2025Q1", "b 2024Q4", "b 2025Q1"]
    assert totals["hi_95"].max() <= 3 * 270


def test_totals_follow_the_reconciled_forecasts():
    panel = pd.DataFrame({"a": MONTHLY, "b": 50 + 10 * NOISE[:45]})
    result = gx.run(panel, totals="yearly", horizon=15, reconcile=True, evaluation="none")
    totals = result.totals.query("period == 2025").set_index("series")
    future = result.forecasts.query("period >= '2025'").groupby("series")["forecast"].sum()
    assert_allclose(totals["forecast"], future[totals.index])
    assert totals["forecast"]["Total"] == pytest.approx(totals["forecast"][["a", "b"]].sum())
    assert (totals["lo_95"] < totals["forecast"]).all()
    assert (totals["forecast"] < totals["hi_95"]).all()


def test_a_year_that_began_before_the_series_has_no_total():
    result = gx.run(MONTHLY["2024-03":], "drift", totals="yearly", horizon=15, evaluation="none")
    assert result.totals["period"].tolist() == [2025]
    assert any("2024 has no total" in note for note in result.warnings)


def test_totals_that_cannot_be_made_are_refused(work):
    years = "dataset=file", work.series(trending(12)), "model=drift"
    assert "totals=horizon" in work.refusal(*years, "totals=monthly")
    assert "horizon=0 makes none" in work.refusal(*years, "totals=yearly", "horizon=0")
    assert "yearly" in work.refusal(*years, "totals=annual")
    with pytest.raises(gx.GreyexpError, match="needs dated values"):
        gx.run(trending(12), "drift", totals="yearly")
