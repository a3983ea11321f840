"""Parts and sums: accuracy on real series, and the cost for a large panel."""

import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from greyexp.api.tables import dataset_of
from greyexp.data.hierarchy import Hierarchy
from greyexp.data.load import load
from greyexp.data.series import Dataset
from greyexp.data.sums import sums_in
from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.forecasting import forecast_series
from greyexp.evaluation.reconciliation import reconcile
from greyexp.experiments.runner import run_experiment
from greyexp.jobs.composing import job_from_keys
from tests.benchmarks.measuring import DATA


def _departures(**keys):
    """The mean MASE by level, of the same 98 series without and with `reconcile`."""
    path = DATA / "departures.csv.gz"
    path.stat()
    dataset = {"kind": "file", "path": str(path), **keys.pop("dataset", {})}
    keys = {"dataset": dataset, "model": "auto", "test_size": 12, "horizon": 0, **keys}
    plain, reconciled = (
        job_from_keys({**keys, "reconcile": on}, home=Path.cwd()) for on in (False, True)
    )
    parts = load(plain.dataset, DATA)
    everything = Dataset(Hierarchy.of(parts).series, "")
    levels = {"parts": slice(78), "sums": slice(78, None), "all": slice(None)}
    for name, result in (
        ("on their own", run_experiment(plain, everything)),
        ("reconciled", run_experiment(reconciled, parts)),
    ):
        scores = np.array([each.metrics["test.mase"] for each in result.series])
        yield f"{name}: " + ", ".join(
            f"{level} {scores[rows].mean():.4f}" for level, rows in levels.items()
        )


def reconciled_backtest():
    """MASE of auto on departures, from 13 origins inside the training data."""
    backtest = {"kind": "backtest", "folds": 13, "step": 6}
    yield from _departures(dataset={"end": "2016-06"}, evaluation=backtest)


def reconciled_test():
    """MASE of auto on the last 12 months of departures."""
    yield from _departures()


def _cost(work):
    """What the work gives, its seconds of CPU time, and the peak megabytes that it allocates."""
    began = time.process_time()
    outcome = work()
    seconds = time.process_time() - began
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return outcome, seconds, peak / 2**20


def reconciled_panel():
    """Reconciling 100 shops by 100 items of 60 months, beside auto's time to forecast them."""
    random, months = np.random.default_rng(0), pd.period_range("2020-01", periods=60, freq="M")
    season = 1 + 0.3 * np.sin(np.arange(60) * np.pi / 6)
    # Many items sell so little that reconciling would take them below zero.
    sales = random.poisson(
        random.lognormal(1, 2, (10_000, 1)) * season * random.lognormal(0, 0.1, 60)
    )
    keys = [[f"shop {n}" for n in range(100)], [f"item {n}" for n in range(100)], months]
    frame = pd.DataFrame(
        {"sales": sales.ravel()}, pd.MultiIndex.from_product(keys, names=["shop", "item", "month"])
    )
    keys = {"dataset": {"kind": "file", "source": "memory"}, "model": "auto", "reconcile": True}
    job = job_from_keys(keys, home=Path.cwd())
    dataset = dataset_of(frame, job.dataset)

    _, looking, _ = _cost(lambda: sums_in(dataset.series))
    hierarchy, adding, adding_peak = _cost(lambda: Hierarchy.of(dataset))
    began, series = time.process_time(), hierarchy.series
    batches = (series[first : first + 256] for first in range(0, len(series), 256))
    results = [
        each
        for batch in batches
        for each in forecast_series(batch, job.model, "", job.plan, job.tuning(1))
    ]
    forecasting = time.process_time() - began
    _, moving, moving_peak = _cost(
        lambda: reconcile(results, hierarchy.sums, [Bounds()] * len(series))
    )
    yield f"auto on {len(series):,} series: {forecasting:.1f} s of CPU time"
    share = looking / forecasting
    yield f"looking for sums, as every job does: {looking:.2f} s, {share:.2%} of that"
    both = adding + moving
    peak = max(adding_peak, moving_peak)
    yield (
        f"adding the sums and reconciling the test, the future and the fit: {both:.1f} s, "
        f"{both / forecasting:.1%} of that, and at most {peak:.0f} MB"
    )


ALL = [reconciled_backtest, reconciled_test, reconciled_panel]
