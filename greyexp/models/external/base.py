"""What the models of other libraries share."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from greyexp.config.settings import Between
from greyexp.errors import ConfigError, GreyexpError
from greyexp.models.base.distribution import LONG_ENOUGH, Distribution
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.external.estimator import Estimator, install_command
from greyexp.models.external.search import Values, search
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array
from greyexp.optimizers.space import Range
from greyexp.runtime import progress

_LONGEST_MESSAGE = 240
_POINTS_REFITTED = 12  # where a library gives no fitted values, so many are made by refitting


@dataclass(frozen=True, kw_only=True)
class ExternalModel(Model, ABC):
    """A library's estimator as a model. A subclass writes `train`, which gives a `Trained`."""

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
        return str(self.__dict__.get("_name") or self.estimator.name)

    @property
    def uses_season(self) -> bool:
        return True

    def validate(self) -> None:
        if not self.suits(self.estimator.cls):
            raise ConfigError(
                "estimator", f"must be {self.takes}, and {self.estimator.name} is not."
            )
        if not self.estimator.ranges():
            self.check_building(self.estimator)

    def check_building(self, estimator: Estimator) -> None:
        """Find a wrong argument or a missing package before any data are read."""
        try:
            with warnings.catch_warnings(action="ignore"):
                estimator.build(season=2, seed=0)
        except Exception as error:
            raise ConfigError("estimator", _cause(estimator.name, "built", error)) from error

    def saving_obstacle(self) -> str | None:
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
        """This model with whatever it reads off the series settled."""
        return self

    def changed(self, **fields: Any) -> Self:
        """A copy under the same name. It skips the checks, which a search would repeat many times."""
        model = object.__new__(type(self))
        model.__dict__.update(self.__dict__, **fields)
        return model

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        model, found = self.sized_for(sample), None
        if ranges := model.ranges():
            least = model.least_length(sample.season)

            def forecast(values: Values, training: Sample, horizon: int) -> Array:
                with library_call(self.name, "fitted"):
                    return model.with_values(values).train(training, tuning.seed).forecast(horizon)

            found = search(self.name, ranges, forecast, sample, least, tuning, self.trials)
        chosen = model.with_values(found.values) if found else model
        with library_call(self.name, "fitted") as library_warnings:
            trained = chosen.train(sample, tuning.seed)
        with library_call(self.name, "fitted"):
            fitted = trained.fitted()
            if fitted is None or not np.isfinite(fitted[-1]):
                fitted = chosen._refitted_values(sample, tuning.seed)
        unnamed = {"estimator": self.estimator.name} if self.name == self.kind else {}
        return ExternalFit(
            sample=sample,
            fitted=_unbroken_end(fitted),
            params={**unnamed, **trained.params, **(found.values if found else {})},
            warnings=(
                *(found.warnings if found else ()),
                *self._season_warning(sample),
                *library_warnings,
            ),
            convergence=found.convergence if found else None,
            selected_model=chosen if found else None,
            name=self.name,
            trained=trained,
        )

    def _refitted_values(self, sample: Sample, seed: int) -> Array:
        """One-step forecasts of the last training points, each from a fit on the points before it."""
        length = len(sample.y)
        fitted = np.full(length, np.nan)
        for origin in range(length - 1, max(0, length - 1 - _POINTS_REFITTED), -1):
            try:
                fitted[origin] = self.train(sample.window(0, origin), seed).forecast(1)[0]
            except (
                Exception
            ):  # too few points for this model, which has just been fitted to them all
                break
        return fitted

    def _season_warning(self, sample: Sample) -> list[str]:
        argument = self.estimator.ignores_season(sample.season)
        if argument is None:
            return []
        return [
            f"{self.name} has {argument}=1, so it ignores the season. Give it {argument}={sample.season}."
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
        return {}

    @abstractmethod
    def fitted(self) -> Array | None:
        """A prediction for each training point, or None where the library gives none."""

    @abstractmethod
    def forecast(self, horizon: int) -> Array: ...

    def forecast_after(self, longer: Sample) -> float:
        """The next value of the series after more of it has been seen."""
        return float(self.model.train(longer, self.seed).forecast(1)[0])

    def quantiles(self, horizon: int, probabilities: Array) -> Array | None:
        return None


@dataclass(frozen=True, kw_only=True, eq=False)
class ExternalFit(Fit):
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
            for task.done in range(1, len(later)):
                predictions.append(
                    self.trained.forecast_after(self.sample.extended(later[: task.done]))
                )
        return np.array(predictions)

    def forecast_distribution(self, horizon: int, probabilities: Array) -> Distribution:
        try:
            with library_call(self.name, "asked for intervals"):
                quantiles = self.trained.quantiles(horizon, probabilities)
        except (
            GreyexpError
        ):  # many have intervals only under certain settings; past errors then serve
            return Distribution()
        if quantiles is None or not np.isfinite(quantiles).all():
            return Distribution()
        return Distribution(quantiles, trusted=len(self.sample.y) >= LONG_ENOUGH)


@contextmanager
def library_call(name: str, action: str) -> Iterator[list[str]]:
    """Turn a library's error into one of ours. On leaving, the list holds its warnings for users."""
    messages: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", UserWarning)
            yield messages
    except GreyexpError:
        raise
    except Exception as error:
        raise GreyexpError(_cause(name, action, error)) from error
    messages += dict.fromkeys(f"{name} warns: {_short(warning.message)}" for warning in caught)


def _cause(name: str, action: str, error: Exception) -> str:
    if isinstance(error, ModuleNotFoundError) and (command := install_command(error)):
        return f"{name} needs a package that is not installed. Install it with: {command}"
    return (
        f"{name} could not be {action} ({type(error).__name__}: {_short(error).rstrip('.')}). "
        "Check its arguments, and that the series is long enough for it."
    )


def _short(message: object) -> str:
    text = " ".join(str(message).split())
    return text if len(text) <= _LONGEST_MESSAGE else f"{text[:_LONGEST_MESSAGE]}…"


def _unbroken_end(fitted: Array) -> Array:
    """NaN up to the last point without a prediction, since wrappers need the rest to be whole."""
    values = np.array(fitted, dtype=float)
    missing = np.flatnonzero(~np.isfinite(values))
    values[: missing[-1] + 1 if len(missing) else 0] = np.nan
    return values
