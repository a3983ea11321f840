"""The checked form of one job's config. conf/config.yaml explains the keys."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any

from greyexp.config import limits
from greyexp.config.settings import Between, Settings
from greyexp.data.config import DatasetConfig
from greyexp.errors import ConfigError
from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.drivers import Drivers
from greyexp.evaluation.intervals.calibration import Intervals
from greyexp.evaluation.plan import ForecastPlan
from greyexp.evaluation.protocols import Evaluation, Holdout
from greyexp.evaluation.scenarios import checked_scenarios
from greyexp.evaluation.totals import Span
from greyexp.experiments.report_config import ReportConfig
from greyexp.experiments.tracking_config import Tracking
from greyexp.models.base.model import Model
from greyexp.models.base.tuning import Tuning
from greyexp.models.statistical.baselines import Drift
from greyexp.models.wrappers.transformed import Transform, Transformed
from greyexp.optimizers import Salp
from greyexp.optimizers.contract import Optimizer

# The keys that change how a job is run, logged or shown, but not what it finds.
_KEYS_WITHOUT_EFFECT = ("resume", "workers", "data_dir", "code_dirs", "tracking", "report")
# The data set's other keys only decide which data are read, and the data are compared themselves.
_DATASET_KEYS_WITH_EFFECT = ("name", "test_size", "horizon", "season")


@dataclass(frozen=True, kw_only=True)
class MetricConfig(Settings):
    """The keys under `metric`: the error measure that tunes models and ranks runs."""

    name: str = "mape"


@dataclass(frozen=True, kw_only=True)
class Validation(Settings):
    """The keys under `validation`: tune on forecasts from past origins, and not on the fit."""

    origins: Annotated[int, Between(0, 1000)] = 0
    steps: Annotated[int, Between(1, limits.HORIZON)] = 1


@dataclass(frozen=True, kw_only=True)
class JobConfig(Settings):
    """All the keys of one job. Making one checks them, before any data are read."""

    dataset: DatasetConfig
    model: Model
    optimizer: Optimizer = field(default_factory=Salp)
    metric: MetricConfig = field(default_factory=MetricConfig)
    evaluation: Evaluation = field(default_factory=Holdout)
    test_size: Annotated[int, Between(0, limits.HORIZON)] | None = None
    horizon: Annotated[int, Between(0, limits.HORIZON)] | None = None
    totals: Span | None = None
    transform: Transform | None = None
    validation: Validation = field(default_factory=Validation)
    intervals: Intervals = field(default_factory=Intervals)
    bounds: Bounds = field(default_factory=Bounds)
    drivers: Drivers = field(default_factory=Drivers)
    scenarios: Any = None
    fallback: Model | None = None
    reconcile: bool = False
    seed: Annotated[int, Between(0, 2**32 - 1)] = 0

    name: str | None = None
    resume: bool = False
    workers: Annotated[int, Between(1, 1024)] | None = None
    plots: Annotated[int, Between(0, 24)] = 6
    data_dir: str = "data"
    code_dirs: tuple[str, ...] = ()
    tracking: Tracking = field(default_factory=Tracking)
    report: ReportConfig = field(default_factory=ReportConfig)

    def validate(self) -> None:
        """Refuse keys that do not go together."""
        self.tuning(workers=1)  # making it checks the metric's name
        self._check_totals()
        self._check_reconcile()
        if self.scenarios is not None:
            object.__setattr__(self, "scenarios", checked_scenarios(self.scenarios))
            self._check_scenarios()

    def tuning(self, workers: int) -> Tuning:
        """The keys that tuning needs, for so many cores."""
        return Tuning(
            optimizer=self.optimizer,
            metric=self.metric.name,
            seed=self.seed,
            origins=self.validation.origins,
            steps=self.validation.steps,
            workers=workers,
        )

    @cached_property
    def plan(self) -> ForecastPlan:
        """The keys that evaluation needs. The job's own sizes come before the data set's."""
        drivers = self.drivers
        if self.scenarios and not drivers.model and self.model.needs_future_drivers:
            # The file need not have a future of its own, nor a scenario one for every driver.
            drivers = replace(drivers, model=Drift())
        return ForecastPlan(
            evaluation=self.evaluation,
            intervals=self.intervals,
            drivers=drivers,
            scenarios=self.scenarios or {},
            bounds=self.bounds,
            test_size=self.dataset.test_size if self.test_size is None else self.test_size,
            horizon=self._given_horizon,
            totals=self.totals,
            keep_final_fit=self.tracking.log_model,
            keep_residuals=self.reconcile,
        )

    @cached_property
    def whole_model(self) -> Model:
        """The model that is fitted: `model`, wrapped in the `transform` if there is one."""
        if self.transform is None:
            return self.model
        return Transformed(base=self.model, transform=self.transform)

    @property
    def model_label(self) -> str:
        """The name of `whole_model` in results, such as "gm" or "gm (log)"."""
        return f"{self.model.name} ({self.transform})" if self.transform else self.model.name

    @property
    def _given_horizon(self) -> int | None:
        return self.dataset.horizon if self.horizon is None else self.horizon

    def _check_totals(self) -> None:
        if self.totals and self._given_horizon == 0:
            problem = "sums the future forecasts, and horizon=0 makes none. Raise the horizon."
            raise ConfigError("totals", problem)

    def _check_reconcile(self) -> None:
        key = self.dataset.key_that_breaks_sums if self.reconcile else None
        if not key:
            return
        problem = (
            f"needs values that add up, and after dataset.{key} they do not. Remove either key."
        )
        if key == "log":
            problem += " transform=log fits on logarithms, and can be reconciled."
        raise ConfigError("reconcile", problem)

    def _check_scenarios(self) -> None:
        if not self.scenarios:
            return
        if not self.dataset.drivers:
            problem = "are futures of drivers. Name those: dataset.drivers=[gdp,price]."
            raise ConfigError("scenarios", problem)
        if self._given_horizon == 0:
            raise ConfigError("scenarios", "need periods to forecast. Set horizon to 1 or more.")


def result_affecting(described: dict[str, Any]) -> dict[str, Any]:
    """The part of a described job that decides its result, beside the data and the version."""
    left_out = (*_KEYS_WITHOUT_EFFECT, "dataset")
    keys = {key: value for key, value in described.items() if key not in left_out}
    keys["dataset"] = [described["dataset"][key] for key in _DATASET_KEYS_WITH_EFFECT]
    keys["log_model"] = described["tracking"]["log_model"]
    return keys


def flatten(tree: Any, prefix: str = "") -> dict[str, Any]:
    """A nested config under dotted keys. A list of plain values stays whole.

    >>> flatten({"model": {"members": [{"kind": "gm"}], "p": [0.1, 0.5]}})
    {'model.members.0.kind': 'gm', 'model.p': [0.1, 0.5]}
    """
    if isinstance(tree, list) and any(isinstance(item, dict) for item in tree):
        tree = dict(enumerate(tree))
    if not isinstance(tree, dict):
        return {prefix: tree}
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        flat.update(flatten(value, f"{prefix}.{key}" if prefix else str(key)))
    return flat
