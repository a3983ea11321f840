from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

from greyexp import ARIMA, GM, Auto, Drift, Naive, Sample, Tuning, run
from greyexp.evaluation import forecasting, results
from greyexp.evaluation.intervals.calibration import Intervals
from greyexp.evaluation.protocols import Backtest, Evaluation, Split, default_test_size
from tests import reference
from tests.support import trending

Y = trending(20)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [(0, 15, 18), (0, 16, 19), (0, 17, 20)]),
        ({"step": 4}, [(0, 9, 12), (0, 13, 16), (0, 17, 20)]),
        ({"window": "sliding"}, [(0, 15, 18), (1, 16, 19), (2, 17, 20)]),
        ({"window": 16}, [(0, 16, 19), (1, 17, 20)]),
    ],
)
def test_backtest_splits(settings, expected):
    assert Backtest(folds=3, **settings).splits(20, 3) == expected


@pytest.mark.parametrize(
    ("length", "season", "size"), [(4, 1, 0), (5, 1, 1), (100, 1, 6), (26, 12, 2), (200, 12, 24)]
)
def test_the_default_test_size(length, season, size):
    assert default_test_size(length, season) == size


def test_a_backtest_refits_at_each_origin_and_pools_the_errors(work):
    words = "model=gm evaluation=backtest evaluation.folds=3 evaluation.window=8 test_size=2"
    metrics = work.job("dataset=file", work.series(Y), *words.split())["metrics"]
    paths = np.array([reference.ngbm(Y[o - 8 : o], 0.5, 0.0, horizon=2)[8:] for o in (16, 17, 18)])
    errors = np.abs(paths - [Y[o : o + 2] for o in (16, 17, 18)])
    scales = np.array([[np.abs(np.diff(Y[o - 8 : o])).mean()] for o in (16, 17, 18)])
    assert_allclose(work.column(name="job/backtest.csv"), paths.ravel())
    assert_allclose(work.column("mae", "job/errors_by_step.csv"), errors.mean(axis=0))
    assert_allclose(work.column("mae", "job/errors_by_fold.csv"), errors.mean(axis=1))
    assert metrics["test.mase"] == pytest.approx((errors / scales).mean())
    origins = [row["origin"] for row in work.rows("job/backtest.csv", step="1")]
    assert origins == ["2016", "2017", "2018"]


def test_a_backtest_retunes_at_each_origin(work):
    work.job("dataset=file", work.series(Y[:18]), "test_size=2")
    earlier = work.column(segment="test")
    work.job(
        "dataset=file", work.series(Y), "test_size=2", "evaluation=backtest", "evaluation.folds=3"
    )
    assert_allclose(work.column(name="job/backtest.csv", fold="1"), earlier)


def test_one_step_reveals_each_actual(work):
    words = "model=gm", "evaluation=one_step", "test_size=3"
    metrics = work.job("dataset=file", work.series(Y), *words)["metrics"]
    assert_allclose(
        work.column(segment="test"),
        [reference.ngbm(Y[:o], 0.5, 0.0, horizon=1)[-1] for o in (17, 18, 19)],
    )
    assert metrics["naive.mae"] == pytest.approx(np.abs(np.diff(Y)[-3:]).mean())


def test_coverage_and_msis_follow_from_the_written_intervals(work):
    y = np.concatenate([Y[:-1], [400]])
    words = "model=drift", "intervals.levels=[90,50]"
    metrics = work.job("dataset=file", work.series(y), *words)["metrics"]
    actual, low, high = (work.column(name, segment="test") for name in ("actual", "lo_90", "hi_90"))
    penalty = 20 * (np.maximum(low - actual, 0) + np.maximum(actual - high, 0))
    assert metrics["test.coverage_90"] == 100 * np.mean((low <= actual) & (actual <= high)) < 100
    scale = np.abs(np.diff(y[:16])).mean()
    assert metrics["test.msis_90"] == pytest.approx(np.mean(high - low + penalty) / scale)
    losses = [
        np.maximum(p * (actual - end), (p - 1) * (actual - end))
        for p, end in ((0.05, low), (0.95, high))
    ]
    assert metrics["test.pinball_90"] == pytest.approx(np.mean(losses))
    assert list(work.rows()[0])[5:] == ["lo_50", "hi_50", "lo_90", "hi_90"]


@pytest.mark.parametrize(
    ("model", "length", "method"),
    [
        (Naive(), 20, "errors"),
        (Drift(), 60, "auto"),
        (GM(), 20, "auto"),
        (Auto(), 20, "auto"),
        (ARIMA(order=(0, 1, 0)), 60, "auto"),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_intervals_cover_random_walks(model, length, method):
    walks = 1000 + np.random.default_rng(0).normal(0, 5, (200, length + 5)).cumsum(axis=1)
    fits = model.fit_all([Sample(walk[:length]) for walk in walks], Tuning())
    ends = np.array(
        [band.bounds for band in Intervals(method=method).bands(model, fits, [5] * 200, Tuning())]
    )
    actual = walks[:, None, length:]
    covered = ((ends[:, :, 0] <= actual) & (actual <= ends[:, :, 1])).mean(axis=(0, 2))
    assert 0.72 < covered[0] < 0.92 and 0.9 < covered[1] < 0.995


def test_a_gap_at_the_split_leaks_nothing_and_is_not_scored(work):
    def forecast(after_gap):
        rows = "".join(
            f"{2001 + t},{value}\n" for t, value in enumerate([5, 6, 7, 9, "", "", after_gap, 15])
        )
        words = "dataset.gaps=interpolate model=naive test_size=3"
        result = work.job(
            "dataset=file",
            f"dataset.path={work.write('gap.csv', 'year,y' + chr(10) + rows)}",
            *words.split(),
        )
        assert result["metrics"]["test.mae"] == (after_gap - 9 + 6) / 2
        return work.column(segment="test").tolist()

    assert forecast(12) == forecast(500) == [9, 9, 9]


def driven(work, *words, held_out_factor=1.0, future_rows=2):
    driver = trending(20 + future_rows, 3) * np.where(
        np.arange(20 + future_rows) >= 16, held_out_factor, 1
    )
    rows = "".join(
        f"{2001 + t},{Y[t] if t < 20 else ''},{value}\n" for t, value in enumerate(driver)
    )
    work.write("driven.csv", "year,sales,price\n" + rows)
    return "driven.csv", "dataset.drivers=price", "test_size=4", *words


@pytest.mark.parametrize("model", ["gm1n", "gmc1n", "arima"])
@pytest.mark.parametrize("known", [False, True])
def test_held_out_drivers_are_used_only_when_known_in_advance(work, model, known):
    paths = []
    for factor in (1, 1.2):
        words = (
            f"model={model}",
            "horizon=2",
            f"drivers.known_in_advance={known}",
            "intervals.levels=[]",
        )
        work.job(*driven(work, *words, held_out_factor=factor))
        paths.append(work.column(segment="test"))
    assert np.array_equal(*paths) != known


def test_future_drivers_come_from_the_file_or_a_model(work):
    line = work.refusal(*driven(work, "model=gm1n", "horizon=3"))
    assert "needs 3 future rows of driver values, and there are 2" in line
    work.job(*driven(work, "model=gm1n", "horizon=2"))
    from_file = work.column(segment="future")
    work.job(*driven(work, "model=gm1n", "horizon=3", "drivers.model=holt"))
    assert_allclose(work.column(segment="future")[:2], from_file)
    assert any(
        "takes no drivers" in warning for warning in work.job(*driven(work, "model=gm"))["warnings"]
    )


@dataclass(frozen=True, kw_only=True)
class Blocks(Evaluation):
    """A protocol that greyexp knows nothing of: test blocks that do not overlap."""

    blocks: int = 3
    has_folds = True

    def splits(self, length, test_size):
        origins = range(length - self.blocks * test_size, length, test_size)
        return [Split(0, origin, origin + test_size) for origin in origins]


def test_a_new_protocol_needs_only_its_splits():
    same_origins = {"kind": "backtest", "folds": 3, "step": 2}
    new, backtest = (
        run(Y, "drift", evaluation=evaluation, test_size=2)._run.outcome
        for evaluation in (Blocks(), same_origins)
    )
    assert new.metrics() == backtest.metrics()
    assert new.backtest == backtest.backtest and len(new.backtest["fold"]) == 3
    assert new.protocol()[0] == "Blocks, test size 2, blocks 3"


@pytest.mark.parametrize("name", ["Failure", "Forecast", "SeriesResult"])
def test_older_pickles_find_the_classes_of_a_result(name):
    assert getattr(forecasting, name) is getattr(results, name)
