"""The settings of a job that decide how its series are forecast and tested."""

from dataclasses import dataclass, field

from greyexp.data.series import Series
from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.drivers import Drivers
from greyexp.evaluation.intervals.calibration import Intervals
from greyexp.evaluation.protocols import Evaluation, Split, default_horizon, default_test_size
from greyexp.evaluation.scenarios import Scenarios, listed_periods
from greyexp.evaluation.totals import Span, check_span, whole_horizon
from greyexp.models.base.model import Model
from greyexp.notes import Note


@dataclass(frozen=True, kw_only=True)
class ForecastPlan:
    """The part of a job's config that evaluation needs. `JobConfig.plan` makes it.

    Parameters
    ----------
    evaluation, intervals, drivers, bounds, scenarios, totals
        The config's keys of the same names.
    test_size, horizon : int, optional
        How many points are held out, and forecast past the end. None takes each series' default.
    keep_final_fit : bool, default False
        Whether results keep the fit on all the data, so that it can be saved.
    keep_residuals : bool, default False
        Whether forecasts keep the residuals of their fits, so that they can be reconciled.
    """

    evaluation: Evaluation
    intervals: Intervals
    drivers: Drivers
    bounds: Bounds = field(default_factory=Bounds)
    test_size: int | None = None
    horizon: int | None = None
    scenarios: Scenarios = field(default_factory=dict)
    totals: Span | None = None
    keep_final_fit: bool = False
    keep_residuals: bool = False

    def splits(self, series: Series) -> list[Split]:
        """The protocol's splits, then one on all the data where that fit is needed."""
        if self.totals:
            check_span(series, self.totals)
        length, horizon = len(series.values), self.horizon_of(series)
        tests = self.evaluation.splits(length, self.test_size_of(series))
        if horizon or not tests or self.keep_final_fit:
            return [*tests, Split(0, length, length + horizon)]
        return tests

    def test_size_of(self, series: Series) -> int:
        """How many points of the series are held out."""
        if self.test_size is not None:
            return self.test_size
        if series.test_size is not None:
            return series.test_size
        return default_test_size(len(series.values), series.season)

    def horizon_of(self, series: Series) -> int:
        """How many points past the end of the series are forecast."""
        if self.horizon is not None:
            return self.horizon
        horizon = listed_periods(self.scenarios) or default_horizon(series.season)
        if self.totals and not self.scenarios:
            return whole_horizon(series, self.totals, horizon)
        return horizon

    def remark_on_scenarios(self, model: Model) -> Note | None:
        """Says so if the model cannot tell the scenarios apart."""
        if not self.scenarios or model.uses_drivers:
            return None
        text = f"{model.name} gets no scenarios, since it takes no drivers."
        return Note(text, kind="no_scenarios")
