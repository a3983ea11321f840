"""What `run` gives."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from greyexp.api import display
from greyexp.api.keys import InputKeys
from greyexp.api.memory_run import MemoryRun
from greyexp.experiments.job_config import JobConfig
from greyexp.experiments.result import by_kind
from greyexp.jobs.repeatable import written_config
from greyexp.models.base.evidence import Table
from greyexp.report.text import USUAL_METRICS, count, metric_label
from greyexp.tracking.stored import StoredRun

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TEXT_COLUMNS = ("series", "segment", "scenario", "status", "model", "error")
_PERIOD_COLUMNS = ("period", "origin")


class Result:
    """One model's test and forecasts on one data set. `run` makes it.

    It holds what the command line writes to files, and shows itself as text and in a notebook.

    Attributes
    ----------
    name : str
        The run's name.
    status : str
        "ok", or "partial" if some series failed.
    metrics : dict
        As in result.json: `train.mape`, `test.mase`, `naive.mase` and so on. Percentages are in
        percent, and an undefined value is None. For many series, each is the mean over them.
    params : dict
        The fitted and tuned parameters of the fit that was tested. For many series, those that all
        share.
    refit_params : dict
        Those of the fit on all the data, which made the future forecasts of a single series.
    warnings : list of str
        The run's notes, which it also issued as `GreyexpWarning`.
    failures : list of dict
        The `series` and the `error` of each series that the model could not forecast.
    folder : Path or None
        With `tracking=`, where the run's files are.
    run_id : str or None
        With `tracking=`, its MLflow run.

    Examples
    --------
    >>> import greyexp as gx
    >>> result = gx.run([10, 12, 15, 16, 19, 20, 23, 24, 26, 29], "drift", test_size=2, horizon=1)
    >>> result.metrics["test.mae"]
    0.5
    >>> later = result.forecasts.query("segment != 'train'")
    >>> later[["period", "segment", "actual", "forecast"]].round(1)
        period segment  actual  forecast
    8        9    test    26.0      26.0
    9       10    test    29.0      28.0
    10      11  future     NaN      31.1
    """

    def __init__(
        self, run: StoredRun, job: JobConfig, keys: InputKeys, folder: Path | None = None
    ) -> None:
        self._run = run
        self._job = job
        self._keys = keys
        self.name: str = run.name
        self.status: str = run.result["status"]
        self.metrics: dict[str, float | None] = run.result["metrics"]
        self.params: dict[str, Any] = run.result["params"]
        self.refit_params: dict[str, Any] = run.result["refit_params"]
        self.warnings: list[str] = run.result["warnings"]
        self.failures: list[dict[str, str]] = run.result["failures"]
        self.folder = folder
        self.run_id: str | None = run.result["run_id"]

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """forecast.csv: `series, period, segment, actual, forecast`, then the intervals' bounds."""
        return self._frame("forecast.csv")

    @cached_property
    def keyed_forecasts(self) -> pd.DataFrame:
        """`forecasts` with the input's own id and period columns, ready for `merge`.

        Those columns keep their types. Data from a file or an array get the `series` and the typed
        `period` that `read` gives.

        Examples
        --------
        >>> import pandas as pd
        >>> import greyexp as gx
        >>> days = pd.date_range("2024-01-31", periods=6, freq="ME")
        >>> sales = pd.DataFrame({"unique_id": 7, "ds": days, "y": [3.0, 4, 6, 7, 9, 10]})
        >>> result = gx.run(sales, "naive", evaluation="none", horizon=1)
        >>> merged = sales.merge(result.keyed_forecasts, how="outer")
        >>> merged[["unique_id", "ds", "y", "forecast"]].tail(2)
           unique_id         ds     y  forecast
        5          7 2024-06-30  10.0       9.0
        6          7 2024-07-31   NaN      10.0
        """
        return self._keys.applied_to(self.forecasts)

    @cached_property
    def series(self) -> pd.DataFrame:
        """series.csv: a row for each series, with its status, metrics and parameters."""
        return self._frame("series.csv")

    @cached_property
    def backtest(self) -> pd.DataFrame:
        """backtest.csv: a row for each fold and step. It is empty without a backtest."""
        return self._frame("backtest.csv")

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """scenarios.csv: `series, scenario, period, forecast` and the intervals' bounds.

        It is empty without `scenarios=`.
        """
        return self._frame("scenarios.csv")

    @cached_property
    def effects(self) -> pd.DataFrame:
        """effects.csv: for one series, the effects of drivers, holidays and dates.

        Each has its interval.
        """
        lines = iter(self._run.lines("effects.csv"))
        header = next(lines, ())
        frame = pd.DataFrame(list(lines), columns=header)
        for name in frame.columns[2:]:  # the first two are text
            frame[name] = pd.to_numeric(frame[name])
        return frame

    @cached_property
    def totals(self) -> pd.DataFrame:
        """totals.csv: `series, period, forecast`, then the intervals' bounds.

        It is empty without `totals=`.

        Examples
        --------
        >>> import greyexp as gx
        >>> result = gx.run([10, 12, 14, 16, 18, 20], "drift", horizon=2, totals="horizon")
        >>> result.totals[["period", "forecast"]]
          period  forecast
        0   7..8      46.0
        """
        return self._frame("totals.csv")

    @property
    def config(self) -> dict[str, Any]:
        """config.yaml: every key as plain data, defaults included. `run(config=...)` takes it."""
        return written_config(self._job)

    def plot(self, series: str | Sequence[str] | None = None, ax: "Axes | None" = None) -> Any:
        """Draw the data, the fit, and the test and future forecasts with their intervals.

        Parameters
        ----------
        series : str or list of str, optional
            The series to draw. By default the first six.
        ax : matplotlib.axes.Axes, optional
            Where to draw a single series. By default a new pyplot figure.

        Returns
        -------
        matplotlib.axes.Axes, or an array of them for several series
        """
        from greyexp.api import plots

        if not isinstance(self._run, MemoryRun):  # a resumed run, of which only the files are left
            names = plots.chosen_series(series, list(self._run.rows("forecast.csv")), ax)
            return plots.draw_stored(self._run, names, ax)
        outcome = self._run.outcome
        by_name = {result.series.name: result for result in outcome.forecast}
        chosen = [by_name[name] for name in plots.chosen_series(series, list(by_name), ax)]
        unit = outcome.dataset.unit if outcome.dataset else ""
        return plots.draw_results(chosen, self._job.intervals.levels, unit, ax)

    def __repr__(self) -> str:
        return self._summary()

    def _repr_html_(self) -> str:
        return self._summary()._repr_html_()

    def _frame(self, file: str) -> pd.DataFrame:
        """A CSV file's table. Numbers keep their full precision, and names stay text."""
        rows = []
        for series, own_rows in self._run.rows(file).items():
            rows += [row | {"series": series} for row in own_rows]
        frame = pd.DataFrame(rows)
        for name in frame.columns:
            frame[name] = _typed(frame[name])
        return frame

    def _summary(self) -> display.Summary:
        content = self._run.result
        series_count = len(self._run.rows("series.csv"))
        is_single = series_count == 1
        title = f"{content['model']} on {content['dataset']}"
        if series_count > 1:
            title += f", {count(series_count, 'series')}"

        future = self.forecasts.query("segment == 'future'").drop(columns=["segment", "actual"])
        totals = self.totals if self._job.totals else pd.DataFrame()
        if is_single:
            future = future.drop(columns="series", errors="ignore")
            totals = totals.drop(columns="series", errors="ignore")
        params_title = "Parameters of the tested fit" if self.refit_params else "Parameters"
        errors_title = "Errors" if is_single else "Mean errors"
        blocks = [
            display.params_table(self.params, params_title) if is_single else None,
            self._errors(f"{errors_title} ({content['protocol']})"),
            display.table_of("Forecasts", future),
            display.table_of("Scenarios", self.scenarios),
            display.table_of("Totals", totals),
            *display.notes(self.warnings),
            *display.notes(failure_lines(self._run), "Failed"),
            self._verdict(),
        ]
        return display.Summary.of(title, blocks)

    def _verdict(self) -> str | None:
        from greyexp.report.terminal import against_baselines

        sentences = against_baselines(self._run.outcome) if isinstance(self._run, MemoryRun) else []
        if not sentences:
            return None
        return " ".join([*sentences, "That may be chance: greyexp.compare tests it."])

    def _errors(self, title: str) -> Table:
        """A row for each segment, so that the test errors stand above those of the baselines."""
        # A metric's key is its segment and its name, such as test.mape.
        segments = dict.fromkeys(key.split(".")[0] for key in self.metrics)
        coverages = [
            key.removeprefix("test.") for key in self.metrics if key.startswith("test.coverage")
        ]
        names = list(dict.fromkeys([self._job.metric.name, *USUAL_METRICS, *coverages]))
        rows = []
        for segment in segments:
            errors = [self.metrics.get(f"{segment}.{name}") for name in names]
            rows.append((segment.replace("naive", "naive on test"), *errors))
        return Table("errors", title, ("", *map(metric_label, names)), tuple(rows))


def failure_lines(run: StoredRun) -> list[str]:
    """A line for each kind of failure, and one on the fallback if it stood in."""
    failures = run.result["failures"]
    if run.failed and len(failures) == 1:
        return [failures[0]["error"]]
    lines = by_kind((failure["series"], failure["error"]) for failure in failures)
    fallbacks = [failure["fallback"] for failure in failures if failure.get("fallback")]
    if fallbacks:
        instead = f"{fallbacks[0]} forecast {count(len(fallbacks), 'series')} instead"
        lines.append(f"{instead}. The metrics leave them out.")
    return lines


def _typed(column: pd.Series) -> pd.Series:
    """As pandas would read it: whole numbers, other numbers, or text."""
    known = column.where(column != "")
    if column.name in _TEXT_COLUMNS:
        return known
    kinds = (int,) if column.name in _PERIOD_COLUMNS else (int, float)
    for kind in kinds:
        with suppress(ValueError, OverflowError):
            return known.astype(kind)
    return known
