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
from greyexp.evaluation.forecasting import SeriesResult
from greyexp.experiments.job_config import JobConfig
from greyexp.experiments.runner import run_experiment
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model
from greyexp.models.base.tuning import Tuning
from greyexp.numerics.arrays import Array
from greyexp.optimizers import Salp
from greyexp.testing.running import require

SEASON, AHEAD = 4, 4
TUNING = Tuning(optimizer=Salp(population=10, iterations=25), metric="mase")


def trending(length: int, seed: int = 0) -> Array:
    """A positive quarterly series with growth, a season and noise."""
    t, noise = np.arange(length), np.random.default_rng(seed).normal(0, 0.02, length)
    return (100 + 2 * t + 0.03 * t * t) * (1 + noise + 0.15 * np.sin(2 * np.pi * t / SEASON + 0.5))


@dataclass(frozen=True, eq=False)
class Subject:
    model: Model

    @cached_property
    def length(self) -> int:
        return max(24, self.model.least_length(SEASON) + 2 * AHEAD)

    @property
    def training(self) -> Array:
        return trending(self.length + AHEAD)[: self.length]

    @property
    def later(self) -> Array:
        return trending(self.length + AHEAD)[self.length :]

    @cached_property
    def drivers(self) -> Array | None:
        """One driver, for a model that cannot be fitted without."""
        alone = (
            self.model.uses_drivers
            and self.model.fit_many([self.training], season=SEASON, tuning=TUNING)[0]
        )
        if not isinstance(alone, Exception):
            return None
        y = trending(self.length + AHEAD)
        return (y * 0.4 + np.random.default_rng(1).normal(0, 1, len(y)))[:, None]

    @cached_property
    def usual_fit(self) -> Fit:
        return self.fit(self.training)

    @cached_property
    def usual_holdout(self) -> SeriesResult:
        return self.evaluate(self.later, "holdout")

    def fit(self, y: ArrayLike, metric: str = TUNING.metric) -> Fit:
        tuning = dataclasses.replace(TUNING, metric=metric)
        return self.model.fit(y, season=SEASON, drivers=self.drivers, tuning=tuning)

    def evaluate(self, later: Array, evaluation: Any) -> SeriesResult:
        """A whole experiment, in which `later` is held out."""
        y = np.concatenate([self.training, later])
        calendar = FileCalendar(
            Timeline(Frequency("quarter"), range(len(y))), np.zeros(len(y), dtype=np.int64)
        )
        drivers = (
            None
            if self.drivers is None
            else (0.4 * y + np.arange(len(y), dtype=float) % 3)[:, None]
        )
        series = Series(
            "y",
            y,
            calendar,
            SEASON,
            drivers=drivers,
            driver_names=() if drivers is None else ("d",),
        )
        keys = {
            "evaluation": evaluation,
            "test_size": AHEAD,
            "horizon": 0,
            "intervals": {"origins": 3},
        }
        job = JobConfig(
            dataset=DatasetConfig(source="memory"),
            model=self.model,
            optimizer=TUNING.optimizer,
            **keys,
        )
        result = run_experiment(job, Dataset((series,), ""))
        require(not result.failures, "; ".join(failure.error for failure in result.failures))
        return result.series[0]
