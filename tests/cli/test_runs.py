"""Single runs: what they print and leave, on good, odd and hard input."""

import os
import pty
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

from tests import reference
from tests.support import COMMAND, strict_json, trending

TAIWAN = np.array([392065, 446105, 485653, 495845, 511293, 529587.0])


def test_the_default_run(work):
    shown = work.run().out
    (folder,) = work.path.glob("outputs/*/*")
    result = strict_json(folder / "result.json")
    assert (result["format"], result["status"], result["dataset"], result["model"]) == (
        1,
        "ok",
        "taiwan_gdp",
        "ngbm",
    )
    assert (
        (folder / "forecast.csv")
        .read_text()
        .startswith("series,period,segment,actual,forecast,lo_80,hi_80,lo_95,hi_95\n")
    )
    rows = work.rows(folder / "forecast.csv")
    assert [(row["period"], row["segment"]) for row in rows[4:7]] == [
        ("2013", "train"),
        ("2014", "test"),
        ("2015", "future"),
    ]
    expected = reference.ngbm(TAIWAN[:5], result["params"]["lam"], result["params"]["n"], horizon=1)
    refit = reference.ngbm(
        TAIWAN, result["refit_params"]["lam"], result["refit_params"]["n"], horizon=3
    )
    assert_allclose(work.column(name=folder / "forecast.csv"), [*expected, *refit[6:]], rtol=1e-10)
    assert result["metrics"]["test.mape"] == pytest.approx(100 * abs(expected[5] / TAIWAN[5] - 1))
    assert result["metrics"]["naive.mae"] == TAIWAN[5] - TAIWAN[4]
    assert result["metrics"]["test.r2"] is None and any(
        "R²" in warning for warning in result["warnings"]
    )
    assert sum("borrowed" in warning for warning in result["warnings"]) == 1
    assert float(rows[5]["lo_95"]) < TAIWAN[5] < float(rows[5]["hi_95"])
    assert Image.open(folder / "forecast.png").size == (1400, 760)
    assert all(
        word in shown
        for word in ("lam =", "naive on test", "2017", "level-ratio", folder.name, result["run_id"])
    )


def test_losing_to_naive_is_said(work):
    assert (
        "verhulst LOSES to the naive forecast"
        in work.run("dataset=opec_oil", "model=verhulst", "plots=0").out
    )


@pytest.mark.parametrize(
    "name", ["Satışlar (2024).csv", "a,b [1] {2}=${x} 'q' 销售.csv", "-rf.csv"]
)
def test_any_file_name_works(work, name):
    work.write(name, "Yıl;Satış\n" + "".join(f"{2010 + t};{10 + t * t},5\n" for t in range(9)))
    result = work.job(f"./{name}" if name[0] == "-" else name, "horizon=2")
    assert (result["model"], result["dataset"]) == ("auto", name.removesuffix(".csv"))
    assert [row["period"] for row in work.rows(segment="future")] == ["2019", "2020"]
    assert (
        work.job("dataset=file", f"dataset.path={name}", "dataset.value=Satış", "model=gm")[
            "status"
        ]
        == "ok"
    )


def test_auto_shows_what_it_chose_and_takes_four_points(work):
    work.write("four.txt", "3\n4\n6\n7\n")
    shown = work.run("four.txt", "plots=0").out
    assert all(
        words in shown
        for words in (
            "1 series of 4 points",
            "auto found this structure",
            "auto weights these models",
            "95% low",
        )
    )


def test_a_zero_leaves_mape_null_and_stops_tuning_on_it(work):
    data = "dataset=file", work.series([3, 0, 4, 5]), "evaluation=none"
    result = work.job(*data, "model=gm")
    assert result["metrics"]["train.mape"] is None and result["metrics"]["train.mase"] > 0
    assert [warning for warning in result["warnings"] if "Undefined" in warning] == [
        "Undefined, and so null: MAPE, MPE and Theil's U, because an actual value is zero."
    ]
    assert_allclose(
        work.column(segment="future"),
        reference.ngbm(np.array([3, 0, 4, 5.0]), 0.5, 0.0, horizon=3)[4:],
    )
    line = work.refusal(*data, "model=ngbm")
    assert "row 3 (2002) is zero" in line and "metric=mase" in line


def test_a_negative_forecast_of_positive_data_is_flagged(work):
    result = work.job("dataset=file", work.series([1, 1, 1, 10]), "model=gm", "horizon=1")
    assert any("negative forecast (-76" in warning for warning in result["warnings"])


def test_negative_values_are_refused_by_row_and_the_offered_shift_works(work):
    data = "dataset=file", work.series([3, 1, -2, 5, 6, 8]), "model=gm"
    line = work.refusal(*data)
    assert "row 4 (2003) is -2" in line and "transform=shift" in line
    assert work.job(*data, "transform=shift")["model"] == "gm (shift)"


@pytest.mark.parametrize(
    ("values", "words", "cause"),
    [
        ([1, 2], "model=gm", "gm needs at least 4 points and got 2"),
        ([1, 2, 3, 5, 4, 6, 8], "model=ets", "The series has 7, but some are held out"),
        ([1, 2, 3, 5, 4, 6], "model=holt_winters dataset.season=6", "needs at least 12 points"),
        ([1, 2, 3, 5], "test_size=4", "leaves none of the 4 points"),
        ([1, 3, 9, 27, 81], "model=gm horizon=1000", "overflows or is undefined at step 706"),
    ],
)
def test_hard_series_are_refused_by_cause(work, values, words, cause):
    assert cause in work.refusal("dataset=file", work.series(values), *words.split())


def test_a_constant_series_has_no_rounding_noise(work):
    work.job("dataset=file", work.series([7.1] * 5))
    assert {row["forecast"] for row in work.rows()} == {"7.1"}


HOSTILE = [
    "=SUM(A1)",
    "$a_{$ \\frac",
    "${oc.env:HOME}",
    "../../up",
    "[bold]x[/]",
    "a/b:c?",
    "a_b_c_",
    "销售",
]


def test_names_from_a_file_stay_text(work):
    data = work.panel({name: trending(8, seed) for seed, name in enumerate(HOSTILE)})
    before = set(work.path.parent.iterdir())
    shown = work.run(
        "dataset=file", data, "model=gm", "plots=8", "hydra.run.dir=job", "tracking.log_model=true"
    ).out
    assert all(name in shown for name in HOSTILE)
    for file in ("forecast.csv", "series.csv"):
        assert {row["series"] for row in work.rows(f"job/{file}")} == {"'=SUM(A1)", *HOSTILE[1:]}
    assert (work.path / "job" / "forecast.png").exists() and set(
        work.path.parent.iterdir()
    ) == before
    assert work.runs()[0].info.status == "FINISHED"


def test_a_panel_goes_on_past_a_series_that_fails(work):
    data = (
        "dataset=file",
        work.panel({"long": trending(20), "short": trending(5), "other": trending(15, 1)}),
    )
    result = work.job(*data, "model=ets")
    assert (result["status"], [failure["series"] for failure in result["failures"]]) == (
        "partial",
        ["short"],
    )
    assert "ets needs at least 7 points" in result["failures"][0]["error"]
    assert {row["series"] for row in work.rows()} == {"long", "other"} and len(work.runs()) == 1
    assert result["metrics"]["test.mase"] == pytest.approx(
        work.column("test.mase", "job/series.csv", status="ok").mean()
    )

    rescued = work.job(*data, "model=ets", "fallback=drift")
    assert rescued["metrics"] == result["metrics"] and rescued["failures"][0]["fallback"] == "drift"
    (row,) = work.rows("job/series.csv", series="short")
    assert (row["status"], row["model"]) == ("fallback", "drift") and work.rows(series="short")


def test_one_undefined_series_makes_the_mean_null(work):
    result = work.job(
        "dataset=file", work.panel({"a": trending(10), "b": [*trending(9), 0]}), "model=naive"
    )
    assert result["metrics"]["test.mape"] is None and result["metrics"]["test.mae"] > 0
    assert any(
        warning.startswith("b: Undefined, and so null: MAPE") for warning in result["warnings"]
    )


def test_worker_processes_change_no_result(work, monkeypatch):
    monkeypatch.setattr("greyexp.experiments.runner._SECONDS_WORTH_A_POOL", 0)
    data = (
        "dataset=file",
        work.panel({f"s{seed}": trending(12, seed) for seed in range(40)}),
        "optimizer.iterations=20",
    )
    work.job(*data, "workers=1")
    alone = work.rows()
    work.job(*data, "workers=2")
    assert work.rows() == alone


def test_naive_on_m3_yearly_has_the_published_errors(work):
    metrics = work.job("dataset=m3_yearly", "model=naive", "intervals.levels=[]")["metrics"]
    assert_allclose([metrics["test.smape"], metrics["test.mase"]], [17.88, 3.17], atol=0.005)


@pytest.mark.parametrize(
    ("words", "files"),
    [
        (
            "dataset=lynx model=zhang model.linear.order=[2,0,0] model.nonlinear.networks=1",
            "parts.png residuals.png ljung_box.csv networks.csv",
        ),
        (
            "dataset=m3_quarterly dataset.select=N0700 model=pegels_auto",
            "identification.png identification.csv",
        ),
        (
            "dataset=opec_oil model=gm evaluation=backtest",
            "backtest.png backtest.csv errors_by_step.csv errors_by_fold.csv diagnostics.csv",
        ),
        ("dataset=opec_oil model=naive horizon=10000", "forecast.png"),
    ],
)
def test_evidence_reaches_the_folder_and_mlflow(work, words, files):
    work.run(*words.split(), "intervals.levels=[]", "hydra.run.dir=job")
    logged = {item.path for item in work.client().list_artifacts(work.runs()[0].info.run_id)}
    assert set(files.split()) <= logged <= {path.name for path in (work.path / "job").iterdir()}


def test_a_terminal_gets_a_progress_bar(work):
    ours, theirs = pty.openpty()
    words = ["optimizer=optuna", "optimizer.trials=500", "intervals.levels=[]", "plots=0"]
    process = subprocess.Popen(
        [*COMMAND, *words], stdout=theirs, stderr=theirs, env={**os.environ, "TERM": "xterm"}
    )
    os.close(theirs)
    screen = b""
    with (
        os.fdopen(ours, "rb", buffering=0) as terminal,
        pytest.raises(OSError, match="Input/output"),
    ):
        while True:
            screen += terminal.read(4096)
    assert process.wait() == 0
    assert b"Tuning ngbm" in screen and "━".encode() in screen
