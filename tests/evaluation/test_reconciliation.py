"""`reconcile=true`, from Python and from the command line."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import greyexp as gx
from tests.support import trending

pytestmark = pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")

PARTS = ["North", "South", "Online"]
ENDS = ["lo_80", "hi_80", "lo_95", "hi_95"]
BACKTEST = {"kind": "backtest", "folds": 3}


def regions(length=16):
    """Parts that grow, shrink and take off, so that their forecasts disagree."""
    parts = (
        trending(length, 1),
        trending(length, 2)[::-1],
        trending(length, 3) * 1.15 ** np.arange(length) / 9,
    )
    frame = pd.DataFrame(dict(zip(PARTS, parts, strict=True))).round()
    return frame.set_axis(pd.period_range("2005", periods=length, freq="Y"))


def shops():
    keys = [(region, item) for region in ("North", "South") for item in ("tea", "jam")]
    frames = [
        pd.DataFrame(
            {"region": region, "item": item, "year": range(2009, 2021), "sales": trending(12, seed)}
        )
        for seed, (region, item) in enumerate(keys)
    ]
    return pd.concat(frames, ignore_index=True)


def ahead(result, column="forecast"):
    rows = result.forecasts.query("segment != 'train'")
    return rows.pivot(index="period", columns="series", values=column)


def gap(table):
    return (table["Total"] - table[PARTS].sum(axis=1)).abs().max()


def kinds(result):
    return {getattr(note, "kind", None): note for note in result.warnings}


def test_a_note_offers_to_reconcile_and_then_the_forecasts_add_up():
    frame = regions().assign(Total=regions().sum(axis=1))
    plain, reconciled = gx.run(frame, "gm"), gx.run(frame, "gm", reconcile=True)
    assert kinds(plain)["sums"].startswith("Total is the sum of North, South, Online.")
    assert kinds(plain)["sums"].advice == ({"reconcile": True},)
    assert gap(ahead(plain)) > 10 and gap(ahead(reconciled)) < 1e-9
    assert "sums" not in kinds(reconciled) and "reconciled" in kinds(reconciled)
    assert (
        gap(reconciled.forecasts.pivot(index="period", columns="series", values="forecast")) < 1e-9
    )

    moves = ahead(reconciled) - ahead(plain)
    for end in ENDS:
        np.testing.assert_allclose(ahead(reconciled, end) - ahead(plain, end), moves, atol=1e-9)
    test = reconciled.forecasts.query("segment == 'test'")
    errors = (test["actual"] - test["forecast"]).abs()
    assert reconciled.metrics["test.mae"] == pytest.approx(errors.mean())


def test_each_fold_is_what_a_run_that_ended_at_its_origin_would_forecast():
    folds = gx.run(regions(), "gm", reconcile=True, evaluation=BACKTEST, test_size=2).backtest
    for number, fold in folds.groupby("fold"):
        past = regions().iloc[: 11 + number]
        expected = ahead(gx.run(past, "gm", reconcile=True, evaluation="none", horizon=2))
        np.testing.assert_allclose(
            fold.pivot(index="period", columns="series", values="forecast"), expected
        )
        assert gap(expected) < 1e-9


@pytest.mark.parametrize("evaluation", ["one_step", {"kind": "noise", "draws": 3, "size": 0.0}])
def test_the_other_protocols_are_reconciled_too(evaluation):
    result = gx.run(regions(), "gm", reconcile=True, evaluation=evaluation)
    assert gap(ahead(result)) < 1e-9
    if evaluation != "one_step":
        assert result.metrics["noise.mae"] == pytest.approx(result.metrics["test.mae"])


def test_series_that_were_never_negative_stay_so():
    frame = regions().assign(South=np.linspace(160, 10, 16) + np.resize([0, 9], 16))
    result = gx.run(frame, "drift", reconcile=True, horizon=8)
    assert ahead(result)["South"].iloc[-1] == 0 and gap(ahead(result)) < 1e-9
    assert ahead(result, "lo_95").min().min() >= 0 and "negative_forecast" not in kinds(result)
    signed = gx.run(frame, "drift", reconcile=True, horizon=8, bounds={"lower": -30})
    assert ahead(signed)["South"].iloc[-1] == -30 and gap(ahead(signed)) < 1e-9


@pytest.mark.parametrize(("upper", "holds_the_total"), [(200, False), (450, True)])
def test_a_bound_holds_for_a_sum_unless_its_own_values_break_it(upper, holds_the_total):
    result = gx.run(regions(), "gm", reconcile=True, horizon=10, bounds={"upper": upper})
    highest = ahead(result, "hi_95").max()
    assert result.status == "ok" and gap(ahead(result)) < 1e-9
    assert highest[PARTS].max() <= upper and (highest["Total"] <= upper) == holds_the_total
    assert list(result.series["series"]) == [*PARTS, "Total"]


def test_a_part_that_fails_is_named_and_a_fallback_counts():
    frame = regions()
    frame.loc["2008", "South"] = -5
    failed = gx.run(frame, "gm", reconcile=True)
    assert "reconciled" not in kinds(failed) and "South" in kinds(failed)["not_reconciled"]
    assert ahead(failed)["North"].equals(ahead(gx.run(frame, "gm"))["North"])
    rescued = gx.run(frame, "gm", reconcile=True, fallback="naive")
    assert "reconciled" in kinds(rescued) and gap(ahead(rescued)) < 1e-9


def test_a_sum_that_fails_is_left_out_and_the_others_agree():
    frame = regions()
    frame["Stores"] = (frame["North"] + frame["South"]).loc["2016":]  # too short to fit and test
    result = gx.run(frame, "gm", reconcile=True, test_size=3)
    assert [failure["series"] for failure in result.failures] == ["Stores"]
    assert "Stores failed" in kinds(result)["reconciled"] and gap(ahead(result)) < 1e-9


def test_a_part_that_cannot_be_read_leaves_no_total():
    frame = regions()
    frame.loc["2018", "South"] = np.nan
    result = gx.run(frame, "gm", reconcile=True)
    assert "South" in kinds(result)["not_reconciled"] and "Total" not in ahead(result)


def test_an_unusable_series_outside_the_total_is_no_obstacle():
    frame = regions().assign(Total=regions().sum(axis=1), price=trending(16))
    frame.loc["2018", "price"] = np.nan
    result = gx.run(frame, "gm", reconcile=True)
    assert result.status == "partial" and gap(ahead(result)) < 1e-9


def test_a_part_that_starts_late_sets_the_test_size_and_the_folds():
    frame = regions()
    frame.loc[:"2012", "Online"] = np.nan
    result = gx.run(frame, "gm", reconcile=True, evaluation={"kind": "backtest", "folds": 6})
    assert (
        result.backtest.groupby("series")["period"].agg(list).tolist()
        == [[2017, 2018, 2019, 2020]] * 4
    )
    assert gap(result.backtest.pivot(index="period", columns="series", values="forecast")) < 1e-9
    assert {"one_test_size", "shared_folds"} <= kinds(result).keys()


def test_wild_fitted_values_of_a_model_that_starts_up_spoil_nothing():
    class SlowStarter(gx.Drift):
        def fit_all(self, samples, tuning):
            fits = super().fit_all(samples, tuning)
            return [replace(fit, fitted=np.r_[1e200, fit.fitted[1:]]) for fit in fits]

    frame = regions().assign(Total=(regions().sum(axis=1) * 1.001).round())
    wild, tame = (gx.run(frame, model, reconcile=True) for model in (SlowStarter(), gx.Drift()))
    np.testing.assert_allclose(ahead(wild), ahead(tame))


@pytest.mark.parametrize("keys", [{"log": "ln"}, {"percent_change": True}, {"rebase": "2005"}])
def test_transforms_under_which_sums_mean_nothing_are_refused(keys):
    with pytest.raises(gx.GreyexpError, match=f"after dataset.{next(iter(keys))} they do not"):
        gx.run(regions(), "naive", reconcile=True, dataset=keys)


def test_a_single_series_is_refused():
    with pytest.raises(gx.GreyexpError, match="only one"):
        gx.run(trending(12), "naive", reconcile=True)


def test_added_sums_get_the_inputs_keys_and_can_be_compared():
    comparison = gx.compare(shops(), ["gm", "naive"], reconcile=True, horizon=1)
    assert sorted(comparison.leaderboard["run"]) == ["gm", "naive"]
    keyed = gx.run(shops(), "gm", reconcile=True, horizon=1).keyed_forecasts.query("year == 2021")
    table = keyed.pivot(index="region", columns="item", values="forecast")
    np.testing.assert_allclose(table["tea"] + table["jam"], table["Total"])
    np.testing.assert_allclose(table.loc["North"] + table.loc["South"], table.loc["Total"])


def test_each_scenario_is_reconciled_as_the_same_future_in_the_data_would_be():
    frame = regions().assign(gdp=trending(16, 4))
    keys = {"dataset": {"drivers": "gdp"}, "reconcile": True, "evaluation": "none", "horizon": 2}
    model = {"kind": "effects", "base": "gm", "shrink": False}
    given = {"low": {"gdp": 130}, "high": {"gdp": 170}}
    scenarios = gx.run(frame, model, scenarios=given, **keys).scenarios
    high = scenarios.query("scenario == 'high'").pivot(
        index="period", columns="series", values="forecast"
    )
    future = pd.DataFrame({"gdp": 170.0}, pd.period_range("2021", periods=2, freq="Y"))
    np.testing.assert_allclose(high, ahead(gx.run(pd.concat([frame, future]), model, **keys)))
    assert gap(high) < 1e-9


@pytest.mark.slow
def test_the_report_says_how_the_forecasts_were_reconciled(tmp_path):
    gx.compare(shops(), ["gm", "naive"], reconcile=True).report(tmp_path)
    assert "reconciled by minimum trace" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_runs_with_and_without_are_ranked_together_on_the_series_they_share(work):
    shops().to_csv("shops.csv", index=False)
    words = "shops.csv", "model=gm", "reconcile=false,true", "resume=true"
    plain, reconciled = work.sweep(*words).values()
    assert (plain["reconciled"], reconciled["reconciled"]) == (False, True)
    assert reconciled["added_sums"] == ["North", "South", "tea", "jam", "Total"]
    assert plain["comparison"] == reconciled["comparison"]
    assert "4 series" in work.last.out and "not ranked" not in work.last.out
    parts_of_jam = [row["part"] for row in work.rows("sweep/1/sums.csv", series="jam")]
    assert parts_of_jam == ["North / jam", "South / jam"]

    again = work.sweep(*words, folder="again")
    run_ids = [result["run_id"] for result in again.values()]
    assert run_ids == [plain["run_id"], reconciled["run_id"]]


def test_a_saved_model_and_a_rerun_give_the_reconciled_forecasts(work):
    import mlflow.pyfunc

    shops().to_csv("shops.csv", index=False)
    result = work.job(
        "shops.csv", "model=gm", "reconcile=true", "horizon=3", "tracking.log_model=true"
    )
    model = mlflow.pyfunc.load_model("job/model")
    for column in ("forecast", *ENDS):
        np.testing.assert_allclose(model.predict(3)[column], work.column(column, segment="future"))
    table = model.predict(7).pivot(index="step", columns="series", values="forecast")
    np.testing.assert_allclose(table["tea"] + table["jam"], table["Total"])

    assert "Numbers: identical." in work.run("rerun", result["run_id"]).out
    (work.path / "shops.csv").unlink()
    from_its_copy = work.run("rerun", result["run_id"]).out
    assert "Numbers: identical." in from_its_copy and "Data: identical." in from_its_copy


def test_a_model_that_is_saved_without_a_horizon_reconciles_too(work):
    import mlflow.pyfunc

    regions().rename_axis("year").to_csv("regions.csv")
    work.job("regions.csv", "model=gm", "reconcile=true", "horizon=0", "tracking.log_model=true")
    table = mlflow.pyfunc.load_model("job/model").predict(3).pivot(index="period", columns="series")
    expected = ahead(gx.run(regions(), "gm", reconcile=True, evaluation="none", horizon=3))
    np.testing.assert_allclose(table["forecast"], expected)
