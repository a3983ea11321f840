"""Training errors over the points that every run predicts.

Models differ in how many leading points they cannot predict, so their own training errors cover
different points. A board without a test ranks by these errors instead.
"""

from collections.abc import Sequence

import numpy as np

from greyexp.numerics.arrays import Array
from greyexp.numerics.metrics import METRICS, Errors
from greyexp.report.tidy import Run


def on_shared_points(
    runs: Sequence[Run], series: Sequence[str]
) -> dict[tuple[Run, str], dict[str, float]]:
    """The `train.*` metrics by run and series. A series whose points already agree is left out."""
    if len(runs) < 2:
        return {}
    metrics = {}
    readers = [run.rows_of_each(series) for run in runs]
    for name in series:
        training = [next(reader).segment("train") for reader in readers]
        actual = training[0].numbers("actual")
        fitted = np.array([rows.numbers("forecast") for rows in training])
        scored = np.isfinite(fitted + actual)  # shaped (runs, points)
        scored[:, : runs[0].skipped_points] = False
        shared = scored.all(axis=0)
        if (scored == shared).all() or not shared.any():
            continue
        previous = np.concatenate([[np.nan], actual[:-1]])
        with np.errstate(all="ignore"):
            scale = _mase_scale(runs, name)
            for run, values in zip(runs, fitted, strict=True):
                errors = Errors(actual[shared], values[shared], previous[shared], scale)
                metrics[run, name] = _training_metrics(errors)
    return metrics


def _training_metrics(errors: Errors) -> dict[str, float]:
    metrics = {}
    for name, metric in METRICS.items():
        value = float(metric.compute(errors))
        metrics[f"train.{name}"] = value if np.isfinite(value) else np.nan
    return metrics


def _mase_scale(runs: Sequence[Run], name: str) -> Array:
    """MASE's divisor depends on the data alone, so it is MAE / MASE of any run that errs."""
    mae = np.array([run.score("train.mae", name) for run in runs])
    mase = np.array([run.score("train.mase", name) for run in runs])
    return mae.max() / mase[mae.argmax()]
