"""A model under test, with the invented series that the checks fit it to."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from greyexp.data.calendar import FileCalendar, Frequency, Timeline
from greyexp.data.config import DatasetConfig
from greyexp.data.series import Dataset, Series
from greyexp.evaluation.results import SeriesResult
from greyexp.experiments.job_config import JobConfig
from greyexp.experiments.runner import run_experiment
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model
from greyexp.models.base.tuning import Tuning
from greyexp.numerics.arrays import Array
from greyexp.optimizers import Salp
from greyexp.testing.running import require

SEASON = 4
AHEAD = 4  # how many values are held out, and forecast
_SHORTEST = 24  # training points: six seasons
# A small search keeps the checks quick, and MASE allows zeros in the series.
TUNING = Tuning(optimizer=Salp(population=10, iterations=25), metric="mase")


def trending(length: int, seed: int = 0) -> Array:
    """A positive quarterly series with growth, a season and noise."""
    t = np.arange(length)
    trend = 100 + 2 * t + 0.03 * t * t
    noise = np.random.default_rng(seed).normal(0, 0.02, length)
    season = 0.15 * np.sin(2 * np.pi * t / SEASON + 0.5)
    return trend * (1 + noise + season)


@dataclass(frozen=True, eq=False)
class Subject:
    """The model under test. It keeps the fit and the experiment that several checks look at."""

    model: Model

    @cached_property
    def length(self) -> int:
        """How many training points there are."""
        return max(_SHORTEST, self.model.least_length(SEASON) + 2 * AHEAD)

    @property
    def training(self) -> Array:
        """The training values. Each call gives a new array, which a check may change."""
        return trending(self.length + AHEAD)[: self.length]

    @property
    def later(self) -> Array:
        """The values that follow the training values."""
        return trending(self.length + AHEAD)[self.length :]

    @cached_property
    def drivers(self) -> Array | None:
        """One driver, for a model that cannot be fitted without."""
        if not self.model.uses_drivers:
            return None
        (without_drivers,) = self.model.fit_many([self.training], season=SEASON, tuning=TUNING)
        if not isinstance(without_drivers, Exception):
            return None
        y = trending(self.length + AHEAD)
        return (y * 0.4 + np.random.default_rng(1).normal(0, 1, len(y)))[:, None]

    @cached_property
    def usual_fit(self) -> Fit:
        """The fit to the training values."""
        return self.fit(self.training)

    @cached_property
    def usual_holdout(self) -> SeriesResult:
        """The experiment in which the later values are held out."""
        return self.evaluate(self.later, "holdout")

    def fit(self, y: ArrayLike, metric: str = TUNING.metric) -> Fit:
        """The model's fit to other values, with the usual season, drivers and optimizer."""
        tuning = dataclasses.replace(TUNING, metric=metric)
        return self.model.fit(y, season=SEASON, drivers=self.drivers, tuning=tuning)

    def evaluate(self, later: Array, evaluation: Any) -> SeriesResult:
        """A whole experiment, in which `later` is held out."""
        series = self._as_series(np.concatenate([self.training, later]))
        # As in YAML: the config turns names and mappings into settings.
        keys = {"evaluation": evaluation, "intervals": {"origins": 3}}
        job = JobConfig(
            dataset=DatasetConfig(source="memory"),
            model=self.model,
            optimizer=TUNING.optimizer,
            test_size=AHEAD,
            horizon=0,
            **keys,
        )
        result = run_experiment(job, Dataset((series,), ""))
        require(not result.failures, "; ".join(failure.error for failure in result.failures))
        return result.series[0]

    def _as_series(self, y: Array) -> Series:
        quarters = Timeline(Frequency("quarter"), range(len(y)))
        calendar = FileCalendar(quarters, np.zeros(len(y), dtype=np.int64))
        if self.drivers is None:
            return Series("y", y, calendar, SEASON)
        driver = 0.4 * y + np.arange(len(y), dtype=float) % 3
        return Series("y", y, calendar, SEASON, drivers=driver[:, None], driver_names=("d",))
