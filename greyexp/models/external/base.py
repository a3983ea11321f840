"""What the models of other libraries share."""

import copy
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from greyexp.config.registry import noted
from greyexp.config.settings import Between
from greyexp.errors import ConfigError, GreyexpError
from greyexp.models.base.distribution import LONG_ENOUGH, Distribution
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.external.estimator import Estimator
from greyexp.models.external.importing import install_command
from greyexp.models.external.search import Found, Values, search
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array
from greyexp.optimizers.space import Range
from greyexp.runtime import progress

_LONGEST_MESSAGE = 240  # characters of a library's error or warning that are shown
_POINTS_REFITTED = 12  # where a library gives no fitted values, so many are made by refitting


@dataclass(frozen=True, kw_only=True)
class ExternalModel(Model, ABC):
    """A library's estimator as a model.

    An adapter subclasses this with `suits` and `train`, and subclasses `Trained` for what `train`
    gives. Tuning, error messages and missing fitted values are dealt with here.
    """

    estimator: Estimator
    trials: Annotated[int, Between(2, 1_000_000)] | None = 30
    takes: ClassVar[str]  # the kind of estimator, for messages

    @classmethod
    @abstractmethod
    def suits(cls, estimator: type) -> bool:
        """Whether this kind of model is the one for the estimator's class."""

    @abstractmethod
    def train(self, sample: Sample, seed: int) -> "Trained":
        """Fit the estimator, whose ranges are all fixed by now."""

    @property
    def name(self) -> str:
        """The name that the user chose it by, or else that of the estimator's class."""
        return str(noted(self, "_name") or self.estimator.name)

    @property
    def uses_season(self) -> bool:
        """True: the estimator gets the season if it takes one."""
        return True

    def validate(self) -> None:
        """Refuse an estimator of another kind, and one that cannot be built."""
        if not self.suits(self.estimator.cls):
            problem = f"must be {self.takes}, and {self.estimator.name} is not."
            raise ConfigError("estimator", problem)
        if not self.estimator.ranges():
            self.check_building(self.estimator)

    def check_building(self, estimator: Estimator) -> None:
        """Find a wrong argument or a missing package before any data are read."""
        try:
            with warnings.catch_warnings(action="ignore"):
                estimator.build(season=2, seed=0)
        except Exception as error:
            raise ConfigError("estimator", _explained(estimator.name, "built", error)) from error

    def saving_obstacle(self) -> str | None:
        """Why its fits cannot go into a saved model."""
        return Note(
            f"{self.name} cannot be saved as plain data, because it is fitted by another library. ",
            remedy("Set {tracking.log_model=false}, or pickle its fit from Python."),
        )

    def ranges(self) -> dict[str, Range]:
        """The arguments to tune, by the names under which a fit's `params` report them."""
        return self.estimator.ranges()

    def with_values(self, values: Values) -> Self:
        """This model with each of its `ranges` fixed at a value."""
        return self.changed(estimator=self.estimator.with_values(values))

    def sized_for(self, sample: Sample) -> Self:
        """This model with the settings filled in whose defaults depend on the series."""
        return self

    def changed(self, **fields: Any) -> Self:
        """A copy with other fields, under the same name."""
        # `dataclasses.replace` would drop the name, and repeat the checks for every candidate.
        model = copy.copy(self)
        for name, value in fields.items():
            object.__setattr__(model, name, value)
        return model

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        """Tune any ranges on past origins, and fit the estimator to the whole sample."""
        model = self.sized_for(sample)
        found = Found(values={}, convergence=None)
        if model.ranges():
            found = model._tune(sample, tuning)
            model = model.with_values(found.values)

        with library_call(self.name, "fitted") as library_warnings:
            trained = model.train(sample, tuning.seed)
        # A second block, so that the warnings of any refits are not passed on.
        with library_call(self.name, "fitted"):
            fitted = trained.fitted()
            if fitted is None or not np.isfinite(fitted[-1]):
                fitted = model._refitted_values(sample, tuning.seed)

        params = {**trained.params, **found.values}
        if self.name == self.kind:  # such a name does not say which estimator it is
            params = {"estimator": self.estimator.name, **params}
        return ExternalFit(
            sample=sample,
            fitted=_after_last_gap(fitted),
            params=params,
            warnings=(*found.warnings, *self._season_warnings(sample), *library_warnings),
            convergence=found.convergence,
            selected_model=model if found.values else None,
            name=self.name,
            trained=trained,
        )

    def _tune(self, sample: Sample, tuning: Tuning) -> Found:
        def forecast(values: Values, training: Sample, horizon: int) -> Array:
            with library_call(self.name, "fitted"):
                return self.with_values(values).train(training, tuning.seed).forecast(horizon)

        least = self.least_length(sample.season)
        return search(self.name, self.ranges(), forecast, sample, least, tuning, self.trials)

    def _refitted_values(self, sample: Sample, seed: int) -> Array:
        """One-step forecasts of the last points, each from a fit on the points before it."""
        length = len(sample.y)
        fitted = np.full(length, np.nan)
        for origin in reversed(range(max(1, length - _POINTS_REFITTED), length)):
            try:
                fitted[origin] = self.train(sample.window(0, origin), seed).forecast(1)[0]
            except Exception:
                break  # the model has just been fitted to all the points, so these are too few
        return fitted

    def _season_warnings(self, sample: Sample) -> list[str]:
        argument = self.estimator.ignores_season(sample.season)
        if argument is None:
            return []
        return [
            f"{self.name} has {argument}=1, so it ignores the season. "
            f"Give it {argument}={sample.season}."
        ]


@dataclass(frozen=True, eq=False)
class Trained(ABC):
    """A library's fitted object, behind the calls that a fit needs."""

    model: Any  # the ExternalModel that trained it
    sample: Sample
    seed: int
    estimator: Any

    @property
    def params(self) -> dict[str, Any]:
        """What the fit reports as its parameters."""
        return {}

    @abstractmethod
    def fitted(self) -> Array | None:
        """A prediction for each training point, or None where the library gives none."""

    @abstractmethod
    def forecast(self, horizon: int) -> Array:
        """The next `horizon` values."""

    def forecast_after(self, longer: Sample) -> float:
        """The next value after more of the series has been seen. By default it refits."""
        return float(self.model.train(longer, self.seed).forecast(1)[0])

    def quantiles(self, horizon: int, probabilities: Array) -> Array | None:
        """Shaped (probabilities, steps), or None where the library gives none."""
        return None


@dataclass(frozen=True, kw_only=True, eq=False)
class ExternalFit(Fit):
    """The fit of another library's model. It can be pickled, but not saved as plain data."""

    name: str
    trained: Trained = field(repr=False)

    @property
    def estimator(self) -> Any:
        """The library's own fitted object."""
        return self.trained.estimator

    def extrapolate(self, horizon: int) -> Array:
        with library_call(self.name, "used to forecast"):
            return self.trained.forecast(horizon)

    def follow(self, later: Array) -> Array:
        predictions = [self.extrapolate(1)[0]]
        with (
            library_call(self.name, "updated"),
            progress.task("One step ahead", len(later)) as task,
        ):
            for revealed in range(1, len(later)):
                task.done = revealed
                longer = self.sample.extended(later[:revealed])
                predictions.append(self.trained.forecast_after(longer))
        return np.array(predictions)

    def forecast_distribution(self, horizon: int, probabilities: Array) -> Distribution:
        try:
            with library_call(self.name, "asked for intervals"):
                quantiles = self.trained.quantiles(horizon, probabilities)
        except GreyexpError:
            # Many models have intervals only under certain settings. Past errors then serve.
            return Distribution()
        if quantiles is None or not np.isfinite(quantiles).all():
            return Distribution()
        return Distribution(quantiles, trusted=len(self.sample.y) >= LONG_ENOUGH)


@contextmanager
def library_call(name: str, action: str) -> Iterator[list[str]]:
    """Turn a library's error into one of ours: "`name` could not be `action`".

    After the block, the list that it gives holds those of the library's warnings that are meant for
    users. All others are dropped.
    """
    messages: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", UserWarning)
            yield messages
    except GreyexpError:
        raise
    except Exception as error:
        raise GreyexpError(_explained(name, action, error)) from error
    messages += dict.fromkeys(f"{name} warns: {_short(warning.message)}" for warning in caught)


def _explained(name: str, action: str, error: Exception) -> str:
    command = install_command(error) if isinstance(error, ModuleNotFoundError) else None
    if command:
        return f"{name} needs a package that is not installed. Install it with: {command}"
    return (
        f"{name} could not be {action} ({type(error).__name__}: {_short(error).rstrip('.')}). "
        "Check its arguments, and that the series is long enough for it."
    )


def _short(message: object) -> str:
    text = " ".join(str(message).split())
    return text if len(text) <= _LONGEST_MESSAGE else f"{text[:_LONGEST_MESSAGE]}…"


def _after_last_gap(fitted: Array) -> Array:
    """The fitted values with NaN up to the last missing one, since wrappers need no gaps."""
    values = np.array(fitted, dtype=float)
    missing = np.flatnonzero(~np.isfinite(values))
    if len(missing):
        values[: missing[-1] + 1] = np.nan
    return values
