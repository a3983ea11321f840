"""Boards compare like with like, and give no verdict that their evidence cannot bear."""

import shlex

import numpy as np
import pandas as pd
import pytest

from tests.support import trending

QUICK = "intervals.levels=[]"


def board(work):
    return {row["run"].split("-")[-1]: row for row in work.rows("sweep/leaderboard-1.csv")}


def quarterly(work, values):
    series = pd.Series(values, pd.period_range("2001Q1", periods=len(values), freq="Q"), name="v")
    return work.write("q.csv", series.rename_axis("quarter").to_csv())


def test_a_run_that_fails_on_most_series_is_shown_apart(work):
    panel = {f"s{i}": trending(15, i) - (i > 2) * 120 for i in range(20)}
    results = work.sweep(work.panel(panel), "model=naive,drift,gm", "metric=mase", QUICK)
    rows = board(work)
    assert [rows[name]["rank"] for name in ("drift", "naive", "gm")] == ["1", "2", ""]
    own_mase = results["panel-drift"]["metrics"]["test.mase"]
    assert float(rows["drift"]["MASE"]) == pytest.approx(own_mase)
    assert "gm forecast only 3 of the 20 series" in work.last.out and "No " not in work.last.out


@pytest.mark.parametrize("evaluation", ["holdout", "one_step", "backtest"])
def test_seasonal_data_are_judged_against_seasonal_naive_too(work, evaluation):
    y = np.tile([100, 300, 200, 50.0], 10) + np.arange(40)
    file, words = quarterly(work, y), (f"evaluation={evaluation}", "metric=mae", QUICK)
    shown = work.run(file, "model=gm", "plots=0", *words).out
    assert "LOSES to the seasonal naive forecast" in shown
    results = work.sweep(file, "model=gm,drift", *words)
    assert "No model here beats the seasonal naive" in work.last.out
    assert "loses" in board(work)["gm"]["against seasonal naive"]
    work.run("report", "sweep", "--out", "out")
    # Each year is 4 above the last, and a test of 8 points reaches two years ahead.
    seasonal_naive = 4 if evaluation == "one_step" else 6
    skill = work.column("skill %", "out/1-q-skill_seasonal_naive.csv", run="q-gm")
    mae = results["q-gm"]["metrics"]["test.mae"]
    assert skill == pytest.approx(100 * (1 - mae / seasonal_naive))


def test_training_errors_are_ranked_over_the_same_points(work):
    y = np.array([10, 90, 20, 70, 30, 31, 33, 32, 35, 36, 34, 37.0])
    work.sweep(
        quarterly(work, y), "model=naive,seasonal_naive", "evaluation=none", "metric=mae", QUICK
    )
    mae = np.abs(np.diff(y))[3:].mean()
    scale = np.abs(y[4:] - y[:-4]).mean()
    assert float(board(work)["naive"]["MAE"]) == pytest.approx(mae)
    assert float(board(work)["naive"]["MASE"]) == pytest.approx(mae / scale)


def test_an_undefined_metric_gives_way_to_mase_in_one_note(work):
    work.sweep(work.series([5, 3, 4, 6, 2, 5, 4, 3, 0, 2]), "model=naive,drift", QUICK)
    assert work.last.out.count("is undefined") == 1 and "ranked by MASE" in work.last.out


def test_a_difference_too_small_to_show_is_a_tie(work):
    data = work.series([100, 130, 90, 120, 100.0001, 140])
    assert "drift ties with the naive" in work.run(data, "model=drift", "plots=0", QUICK).out


def test_a_single_holdout_gets_no_verdict_but_a_command_that_leads_to_one(work):
    y = 100 + 5 * np.arange(70) + np.sin(np.arange(70))
    file = work.write("my sales.csv", "v\n" + "\n".join(map(str, y)))
    work.sweep(file, "model=naive,drift", "test_size=21", "metric=mae", QUICK)
    shown = work.run("report", "sweep", "--out", "out").out
    assert "21 test points from one origin" in shown and "significantly" not in shown
    assert {row["reading"] for row in work.rows("out/1-my-sales-skill.csv")} == {"too few to tell"}
    (command,) = [
        line.partition("run: ")[2] for line in shown.splitlines() if "gather more" in line
    ]
    work.run(*shlex.split(command)[1:], "hydra.sweep.dir=more")
    assert (
        "Drift leads over 40 backtest origins, by MAE. It is significantly better than Naive."
        in work.run("report", "more").out
    )


def test_the_report_names_the_models_that_cannot_be_told_apart(work):
    y = 100 + 5 * np.arange(60) + np.random.default_rng(0).normal(0, 0.3, 60).cumsum()
    work.sweep(
        work.series(y),
        "model=naive,mean,drift,holt",
        "evaluation=one_step",
        "test_size=40",
        "metric=mae",
        QUICK,
    )
    assert "The tests cannot tell it apart from" in work.run("report", "sweep", "--out", "out").out
    kept = work.rows("out/1-series-confidence_set.csv", reading="may be the best")
    assert {row["run"] for row in kept} == {"series-drift", "series-holt"}
