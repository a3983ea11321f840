import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks.measuring import process
from tests.release.releases import install
from tests.report.stores import grid, write_runs
from tests.support import COMMAND, trending

_EIGHT = ("gm", "dgm", "fgm", "ngbm", "ongm_kc", "grey_markov", "drift", "naive")
_FOR_A_PANEL = ("gm", "dgm", "ndgm", "argm", "gm_last", "drift", "mean", "naive")


def _yearly(folder, series):
    frame = pd.DataFrame(series, index=pd.RangeIndex(2001, 2025, name="year"))
    frame.stack().rename_axis(["year", "id"]).rename("value").to_csv(folder / "data.csv")
    return {"path": str(folder / "data.csv")}


def report_eight():
    """`greyexp report` on eight runs, against release 0.2.0 on the same runs"""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        old = install("0.2.0", folder / "old")
        (old / "run.py").write_text("from greyexp.cli import main\n\nraise SystemExit(main())\n")
        dataset = _yearly(folder, {"demand": trending(24)})
        backtest = {"evaluation": {"kind": "backtest", "folds": 12}, "test_size": 2}
        for name, keys in {"holdout": {}, "backtest": backtest}.items():
            write_runs(folder / name, grid(model=_EIGHT), dataset=dataset, horizon=5, **keys)
            programs = [COMMAND, [sys.executable, old / "run.py"]]
            times = [
                [process([*each, "report", name], folder)[0] for each in programs] for _ in range(5)
            ]
            ours, theirs = np.median(times, axis=0)
            ratio = ours / theirs
            yield f"{name}: {ours:.1f} s against {theirs:.1f} s, {ratio:.2f} times (target: 2)"


def report_large():
    """`greyexp report` on 1,000 runs and on 10,000 series (target: under 60 s and 1,024 MB)"""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        one = _yearly(folder, {"demand": trending(24)})
        mesh = grid(
            kind=["ngbm"], lam=np.linspace(0, 1, 25).tolist(), n=np.linspace(-1, 0.95, 40).tolist()
        )
        write_runs(folder / "1,000 runs", grid(model=mesh), dataset=one, intervals={"levels": []})
        many = _yearly(folder, {f"s{seed}": trending(24, seed) for seed in range(10_000)})
        write_runs(folder / "8 runs of 10,000 series", grid(model=_FOR_A_PANEL), dataset=many)
        for name in ("1,000 runs", "8 runs of 10,000 series"):
            seconds, megabytes = process([*COMMAND, "report", name], folder)
            yield f"{name}: {seconds:.1f} s, {megabytes:,.0f} MB"


ALL = (report_eight, report_large)
