"""What the plots of one run show.

A job makes this without importing matplotlib. It holds no model, so it can be sent to the second
process, which draws it.
"""

import dataclasses
from dataclasses import dataclass
from typing import Self

from greyexp.evaluation.results import SeriesResult
from greyexp.experiments.result import Result


@dataclass(frozen=True)
class RunPicture:
    """The part of a result that `run_plots.draw_run` needs."""

    dataset: str
    unit: str
    metric: str
    levels: tuple[float, ...]  # of the intervals
    is_panel: bool
    series_count: int
    shown: list[SeriesResult]  # the first series, as many as `plots` allows
    backtested: SeriesResult | None  # the series whose backtest is drawn
    backtest: dict[str, list[list[float]]]  # as `Result.backtest`

    @classmethod
    def of(cls, result: Result) -> Self:
        """The picture of a result that has forecasts."""
        job = result.job
        backtested = None
        if result.backtest["step"]:
            backtested = _without_model(next(series for series in result.series if series.folds))
        return cls(
            dataset=job.dataset.name,
            unit=result.dataset.unit if result.dataset else "",
            metric=job.metric.name,
            levels=job.intervals.levels,
            is_panel=result.is_panel,
            series_count=len(result.forecast),
            shown=[_without_model(series) for series in result.forecast[: job.plots]],
            backtested=backtested,
            backtest=result.backtest,
        )


def _without_model(series: SeriesResult) -> SeriesResult:
    return dataclasses.replace(series, params={}, refit_params={}, final=None, uncertainty=None)
