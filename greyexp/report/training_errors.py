"""Training errors over the same points. Models differ in how many leading points they cannot predict."""

from collections.abc import Sequence

import numpy as np

from greyexp.numerics.metrics import METRICS, Errors
from greyexp.report.tidy import Run


def on_shared_points(
    runs: Sequence[Run], series: Sequence[str]
) -> dict[tuple[Run, str], dict[str, float]]:
    """The `train.*` metrics of each run and series, where the runs' own cover different points."""
    if len(runs) < 2:
        return {}
    skip = runs[0].keys.get("evaluation.skip", 1)
    metrics = {}
    for name, *tables in zip(series, *(run.each(series) for run in runs), strict=True):
        actual = tables[0].segment("train").numbers("actual")
        fitted = np.array([rows.segment("train").numbers("forecast") for rows in tables])
        scored = np.isfinite(fitted + actual) & (np.arange(len(actual)) >= skip)
        shared = scored.all(axis=0)
        if (scored == shared).all() or not shared.any():
            continue
        previous = np.concatenate([[np.nan], actual[:-1]])
        with np.errstate(all="ignore"):
            for run, values in zip(runs, fitted, strict=True):
                errors = Errors(
                    actual[shared], values[shared], previous[shared], _mase_divisor(runs, name)
                )
                computed = {
                    f"train.{key}": float(metric.compute(errors)) for key, metric in METRICS.items()
                }
                metrics[run, name] = {
                    key: v if np.isfinite(v) else np.nan for key, v in computed.items()
                }
    return metrics


def _mase_divisor(runs: Sequence[Run], name: str) -> np.ndarray:
    """It depends on the data alone, so any run with an error shows it."""
    mae, mase = (
        np.array([run.score(key, name) for run in runs]) for key in ("train.mae", "train.mase")
    )
    return mae.max() / mase[mae.argmax()]
