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
    """A `test_size` or `horizon` of None takes each series' default."""

    evaluation: Evaluation
    intervals: Intervals
    drivers: Drivers
    bounds: Bounds = field(default_factory=Bounds)
    test_size: int | None = None
    horizon: int | None = None
    scenarios: Scenarios = field(default_factory=dict)
    totals: Span | None = None
    keep_final_fit: bool = False  # the fit on all the data, for saving
    keep_residuals: bool = False  # those of every split, for reconciling

    def test_size_of(self, series: Series) -> int:
        """How many points of the series are held out."""
        for size in (self.test_size, series.test_size):
            if size is not None:
                return size
        return default_test_size(len(series.values), series.season)

    def remark_on_scenarios(self, model: Model) -> Note | None:
        """Says so if the model cannot tell the scenarios apart."""
        if not self.scenarios or model.uses_drivers:
            return None
        return Note(
            f"{model.name} gets no scenarios, since it takes no drivers.", kind="no_scenarios"
        )

    def splits(self, series: Series) -> list[Split]:
        """The protocol's splits, then one on all the data where that fit is needed."""
        length = len(series.values)
        usual = listed_periods(self.scenarios) or default_horizon(series.season)
        horizon = usual if self.horizon is None else self.horizon
        if self.totals:
            check_span(series, self.totals)
            if self.horizon is None and not self.scenarios:
                horizon = whole_horizon(series, self.totals, horizon)
        splits = self.evaluation.splits(length, self.test_size_of(series))
        if horizon or not splits or self.keep_final_fit:
            return [*splits, Split(0, length, length + horizon)]
        return splits
