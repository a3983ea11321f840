import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from greyexp.data.config import DatasetConfig
from greyexp.data.load import load
from tests.benchmarks.measuring import process, seconds
from tests.support import COMMAND


def with_pandas(path):
    """pandas is told the layout, and checks only that the years follow one another."""
    frame = pd.read_csv(path).sort_values(["id", "year"])
    return [
        rows["value"].to_numpy()
        for _, rows in frame.groupby("id")
        if (np.diff(rows["year"]) == 1).all()
    ]


def reading():
    """Reading a long CSV of 10,000 series of 20 points, against pandas; and `greyexp inspect`"""
    noise = np.random.default_rng(0).normal(size=(10_000, 20))
    rows = [
        f"s{i},{2000 + t},{100 + 3 * t + noise[i, t]:.4f}\n" for i, t in np.ndindex(noise.shape)
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.csv"
        path.write_text("id,year,value\n" + "".join(rows))
        ours = seconds(lambda: load(DatasetConfig(path=str(path)), path.parent))
        theirs = seconds(lambda: with_pandas(path))
        yield f"{ours:.2f} s against {theirs:.2f} s for read_csv and groupby ({theirs / ours:.1f}×)"
        path.write_text("id,year,value\n" + "".join(rows[:5000]))
        taken, _ = process([*COMMAND, "inspect", path], folder)
        yield f"inspect on 250 of them: {taken:.2f} s (target about 1 s)"


def totals_with_pandas(path):
    """pandas is told the columns, and checks nothing."""
    frame = pd.read_csv(path, parse_dates=["Date"])
    return frame.groupby(frame["Date"].dt.to_period("M"))[["Quantity", "Sales"]].sum()


def ledger():
    """A ledger of a million rows and seven columns into monthly totals, against pandas"""
    chance, count = np.random.default_rng(0), 10**6
    moments = pd.to_datetime(
        np.sort(chance.integers(0, 730 * 86_400, count)), unit="s", origin="2022-01-01"
    )
    frame = pd.DataFrame(
        {
            "Order": np.arange(count),
            "Date": moments,
            "Customer": np.char.add("C", chance.integers(0, 3000, count).astype(str)),
            "Region": chance.choice(["North", "South", "East"], count),
            "Product": np.char.add("Item ", chance.integers(0, 120, count).astype(str)),
            "Quantity": chance.integers(1, 7, count),
            "Sales": chance.gamma(2, 40, count).round(2),
        }
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "ledger.csv"
        config = DatasetConfig(path=str(path), resample="monthly", aggregate="sum")
        for name, dates in (("dates", moments.normalize()), ("times to the second", moments)):
            frame.assign(Date=dates).to_csv(path, index=False)
            assert_allclose(
                load(config, path.parent).series[1].values, totals_with_pandas(path)["Sales"]
            )
            ours = seconds(lambda: load(config, path.parent))
            theirs = seconds(lambda: totals_with_pandas(path))
            ratio = ours / theirs
            yield f"with {name}: {ours:.2f} s against {theirs:.2f} s ({ratio:.1f}×; target 3×)"


ALL = [reading, ledger]
