import numpy as np
import pytest
from scipy import stats

from tests.support import trending

HOSTILE = "<img src=x onerror=document.title=1> a|b_c *d* $5 & 10% #1 \\input{x}"


def absolute_test_errors(work, job):
    file = f"sweep/{job}/forecast.csv"
    actual = work.column("actual", file, segment="test")
    return np.abs(np.subtract(actual, work.column("forecast", file, segment="test")))


def test_one_series_gets_skill_and_diebold_mariano_tests(work):
    work.sweep(
        "dataset=sunspots",
        "model=naive,drift,arima",
        "evaluation=one_step",
        "metric=mae",
        "intervals.levels=[]",
    )
    shown = work.run("report", "sweep", "--out", "out").out
    naive, arima = absolute_test_errors(work, 0), absolute_test_errors(work, 2)
    (row,) = work.rows(
        "out/1-sunspots-diebold_mariano.csv", run="sunspots-arima", against="sunspots-naive"
    )
    waves = np.fft.fft(arima - naive)[1:5]  # 67 points allow four frequencies
    statistic = (arima - naive).sum() / np.sqrt(np.mean(np.abs(waves) ** 2))
    assert float(row["p"]) == pytest.approx(2 * stats.t.sf(abs(statistic), 8))
    assert float(row["p"]) < float(row["Holm p"]) <= 3 * float(row["p"])
    assert row["better"] == "sunspots-arima"
    (skill,) = work.rows("out/1-sunspots-skill.csv", run="sunspots-arima")
    assert float(skill["95% low"]) < float(skill["skill %"])
    assert float(skill["skill %"]) == pytest.approx(100 * (1 - arima.mean() / naive.mean()))
    assert (
        "ARIMA leads over 67 test points, by MAE. It is significantly better than Naive and Drift."
        in shown
    )
    written = {path.name for path in (work.path / "out").iterdir()}
    assert {f"1-sunspots-leaderboard.{ending}" for ending in ("csv", "md", "tex")} < written


@pytest.mark.parametrize("evaluation", ["holdout", "one_step", "backtest"])
def test_naive_is_rebuilt_where_it_was_not_run(work, evaluation):
    words = (
        "dataset=lynx",
        f"evaluation={evaluation}",
        "metric=mae",
        "test_size=9",
        "intervals.levels=[]",
    )
    metrics = work.sweep(*words, "model=gm")["lynx-gm"]["metrics"]
    work.run("report", "sweep", "--out", "out")
    assert work.column("skill %", "out/1-lynx-skill.csv") == pytest.approx(
        100 * (1 - metrics["test.mae"] / metrics["naive.mae"])
    )


def test_a_backtest_counts_its_origins(work):
    work.sweep(
        "dataset=lynx",
        "model=gm,ses",
        "evaluation=backtest",
        "evaluation.folds=15",
        "test_size=3",
        "intervals.levels=[]",
    )
    assert "over 15 backtest origins" in work.run("report", "--out", "out").out
    assert work.column("2", "out/1-lynx-by_horizon.csv", run="lynx-gm") == pytest.approx(
        work.column("mae", "sweep/0/errors_by_step.csv", step="2")
    )


def test_too_few_points_is_said_and_unlike_runs_are_never_ranked_together(work):
    for words in (
        "model=gm",
        "model=drift",
        "model=gm test_size=2",
        "model=gm evaluation=one_step",
        "model=gm evaluation=none",
        "model=gm dataset.start=2010",
        "model=gm",
    ):
        work.job(*words.split())
    work.attempt("model=winters")
    shown = work.run("report", "tracking.experiment=greyexp").out
    boards = sorted(work.path.glob("reports/greyexp/*leaderboard.csv"))
    ranked = [sum(row["rank"] != "" for row in work.rows(path)) for path in boards]
    assert sorted(ranked) == [1, 1, 1, 1, 2]
    assert "Too few points to tell these models apart: 1 test point" in shown
    assert "needs a season" in work.rows("reports/greyexp/failures.csv")[0]["cause"]
    assert "Did you mean 'greyexp'?" in work.refusal("report", "greyxp")


def test_the_page_of_a_panel_in_a_browser(work, browser):
    data = work.panel(
        {
            HOSTILE: trending(20),
            "short": trending(5),
            **{f"s{i}": trending(20, i) for i in range(1, 30)},
        }
    )
    jobs = [["model=drift", f"name={HOSTILE}"], ["model=verhulst"], ["model=ngm_kc"]]
    for position, words in enumerate(jobs):
        work.run("dataset=file", data, *words, "plots=0", f"hydra.run.dir=runs/{position}")
    assert "best mean rank over 30 series" in work.run("report", "runs", "--out", "out").out
    errors = [work.column("test.mape", f"runs/{job}/series.csv", points="20") for job in range(3)]
    errors.append(work.column("naive.mape", "runs/0/series.csv", points="20"))
    ranks = np.sort(stats.rankdata(errors, axis=0).mean(axis=1))
    assert work.column("mean rank", "out/1-panel-friedman.csv") == pytest.approx(ranks)

    page, requests = browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((work.path / "out" / "report.html").as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert page.title() == "runs: greyexp report"
    assert HOSTILE in page.locator("table.leaderboard").inner_text()
    are_wide = page.evaluate("[...document.images].map(image => image.naturalWidth > 1000)")
    assert are_wide == [True] * 4
    assert "ngm_kc needs at least 5 points" in page.locator("#failures").inner_text()
