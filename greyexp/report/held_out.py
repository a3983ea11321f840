"""A run's held-out values and forecasts, from the tidy table."""

from collections.abc import Iterator, Sequence

import numpy as np

from greyexp.numerics.arrays import Array, carried_forward
from greyexp.report.tidy import Rows, Run


def held_out(run: Run, names: Sequence[str], column: str = "forecast") -> Iterator[Array | None]:
    """For each series, the actual values and the forecasts, shaped (2, folds, steps).

    `column` may name a baseline. Only backtest.csv holds those, so elsewhere they are made again;
    None if that does not give the error that the run stored.
    """
    if run.result["evaluation"] == "backtest":
        for folds in run.each(names, "backtest.csv"):
            count = int(folds.texts("fold")[-1])
            yield np.reshape([folds.numbers("actual"), folds.numbers(column)], (2, count, -1))
        return
    for name, rows in zip(names, run.each(names), strict=True):
        test = rows.segment("test")
        forecasts = (
            test.numbers(column) if column == "forecast" else _baseline(run, name, rows, column)
        )
        yield None if forecasts is None else np.array([[test.numbers("actual")], [forecasts]])


def _baseline(run: Run, name: str, rows: Rows, baseline: str) -> Array | None:
    """For each test point, the last known value that lies a multiple of the baseline's lag before it."""
    history, test_size = rows.segment("train", "test").numbers("actual"), len(rows.segment("test"))
    lag = 1 if baseline == "naive" else int(run.score("season", name))
    seen, steps = carried_forward(history, ~np.isnan(history)), np.arange(test_size)
    forecasts = seen[
        len(history) - test_size - lag + (steps if run.stored.stepwise else steps % lag)
    ]
    if baseline == "naive":
        return forecasts
    error = np.nanmean(np.abs(history[-test_size:] - forecasts))
    return forecasts if np.isclose(error, run.score(f"{baseline}.mae", name)) else None


def overlap(run: Run, name: str) -> int:
    """From how many of a backtest's origins a period is forecast; 1 if it is no backtest."""
    rows = run.rows(name, "backtest.csv")
    if not rows:
        return 1
    folds, periods = rows.texts("fold"), rows.texts("period")
    return periods.count(periods[folds.index(folds[-1])])
