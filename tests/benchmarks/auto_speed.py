"""The speed of auto, as whole commands."""

import sys

import numpy as np

from greyexp.runtime.workers import cores
from tests.benchmarks.processes import medians, warm_folder, write_panel
from tests.support import COMMAND

# The same work as greyexp's on these series: 4 points held out, 3 forecast, and both with
# intervals.
STATSFORECAST_SCRIPT = """
import sys

import pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import AutoETS, DynamicOptimizedTheta

if __name__ == "__main__":
    data = pd.read_csv(sys.argv[1]).rename(columns={"id": "unique_id", "year": "ds", "value": "y"})
    models = [AutoETS(), DynamicOptimizedTheta()]
    forecaster = StatsForecast(models, freq=1, n_jobs=int(sys.argv[2]))
    test = forecaster.cross_validation(df=data, h=4, n_windows=1, level=[80, 95])
    future = forecaster.forecast(df=data, h=3, level=[80, 95])
    pd.concat([test, future]).to_csv("peer-forecast.csv", index=False)
"""


def auto_panel(count=10_000, repeats=1):
    """auto on a file of 10,000 series of 20 points, against AutoETS and DynamicOptimizedTheta"""
    with warm_folder() as folder:
        write_panel(folder / "panel.csv", count)
        (folder / "peer.py").write_text(STATSFORECAST_SCRIPT)
        commands = [[*COMMAND, "panel.csv"], [sys.executable, "peer.py", "panel.csv", cores()]]
        ours, theirs = medians(commands, folder, repeats)
    ratio = ours / theirs
    yield f"{ours:.1f} s against {theirs:.1f} s: {ratio:.2f}× the time (target 1×, aim 0.5×)"


def long_series():
    """auto and theta on one daily series of growing length"""
    with warm_folder() as folder:
        for length in (5_000, 20_000, 100_000):
            days = np.datetime64("1750-01-01") + np.arange(length)
            prices = 50 * np.exp(np.random.default_rng(0).normal(0, 0.005, length).cumsum())
            rows = (f"{day},{price:.4f}\n" for day, price in zip(days, prices, strict=True))
            (folder / "long.csv").write_text("date,price\n" + "".join(rows))
            commands = [[*COMMAND, "long.csv", f"model={name}"] for name in ("auto", "theta")]
            auto, theta = medians(commands, folder, 1)
            yield f"{length:,} points: auto {auto:.1f} s, theta {theta:.1f} s (aim 10 s at 20,000)"


ALL = (auto_panel, long_series)
