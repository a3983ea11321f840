"""What all grey models share: accumulate, solve an equation for the sums, and undo the accumulation."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np

from greyexp.config.settings import Between
from greyexp.errors import GreyexpError, TooShortError
from greyexp.models.base.evidence import Equation, Evidence
from greyexp.models.base.formula import Formula, FormulaFit, Prediction
from greyexp.models.base.model import Domain, Outcome
from greyexp.models.base.objective import Batch, Params, as_params
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.grey.accumulation import Accumulation, from_sums, to_sums
from greyexp.models.grey.diagnostics import diagnose_all
from greyexp.models.grey.equations import with_accumulation
from greyexp.models.grey.response import Form, closed_form
from greyexp.models.grey.solvers import Solution
from greyexp.numerics.arrays import Array, positions_by
from greyexp.numerics.batching import each, in_groups
from greyexp.optimizers.space import Range

Share = Annotated[float | Range, Between(0, 1)]
Exponent = Annotated[float | Range, Between(-10, 10)]
Response = tuple[Array, dict[str, Array]]

# A subclass that replaces one of these methods fits another equation than its parent prints.
_FORMULA_METHODS = {"predict", "time_response", "inputs", "solve"}
_STEPS_CHECKED = 8  # past the data, on which a closed form must also hold


@dataclass(frozen=True, kw_only=True)
class GreyModel(Formula):
    """`order` is that of the accumulation: 1 is the running sum, and 0 takes the data as they are."""

    order: Annotated[float | Range, Between(-2, 3)] = 1.0
    min_length = 4

    def __init_subclass__(cls, kind: str | None = None) -> None:
        super().__init_subclass__(kind)
        # 0.1.0 called `time_response` `respond`. A subclass or its mixin may define, and call,
        # either name.
        names = ("time_response", "respond")
        defined = next(vars(parent) for parent in cls.__mro__ if vars(parent).keys() & names)
        for name, alias in (names, names[::-1]):
            if alias not in defined:
                setattr(cls, alias, defined[name])
        if vars(cls).keys() & _FORMULA_METHODS and "equation" not in vars(cls):
            cls.equation = GreyModel.equation  # type: ignore[method-assign]

    @property
    def domain(self) -> Domain:
        """Grey models take zeros, but no negative values."""
        return "nonnegative"

    @property
    def accumulation_kind(self) -> Accumulation:
        """How the series is turned into the sums X."""
        return "fractional"

    @property
    def limits_development(self) -> bool:
        """Whether a fit warns of a development coefficient `a` beyond ±0.3."""
        return True

    @property
    def fit_class(self) -> type[FormulaFit]:
        """A grey fit also gives its diagnostics and its equation."""
        return GreyFit

    @abstractmethod
    def time_response(self, sums: Array, batch: Batch, params: Params, count: int) -> Response:
        """Estimate the equation, and solve it. A grey model of your own defines this method.

        Parameters
        ----------
        sums : ndarray
            The accumulated series, shaped (points, series, candidates), or with one for all
            candidates.
        batch : Batch
            The series themselves, with their season and drivers.
        params : mapping
            For each of the model's numbers, a float or an array shaped (series, candidates).
        count : int
            How many sums to give, forecasts included.

        Returns
        -------
        modelled : ndarray
            The first `count` sums of the solution.
        coefficients : dict of ndarray
            The estimates by name, each shaped (series, candidates).
        """

    def equation(self, sample: Sample, params: Mapping[str, float]) -> Equation | None:
        """The fitted equation, which a run prints. `fit.evidence().equation` gives it for a fit.

        Parameters
        ----------
        sample : Sample
            The training data.
        params : mapping
            The fit's parameters.

        Returns
        -------
        Equation or None
            Its `text` and its `latex`. None for a subclass that changes the formula but not this
            method.
        """
        return None

    def _response_form(self, sample: Sample, params: Mapping[str, float]) -> Form | None:
        """What the closed form of the time response is made of, if it has one."""
        return None

    def _modelled_sums(self, batch: Batch, params: Params, count: int) -> Array:
        sums = to_sums(self.accumulation_kind, batch.y, params["order"])
        return self.time_response(sums, batch, params, count)[0]

    def predict(self, batch: Batch, params: Params, horizon: int) -> Prediction:
        """Fitted values and `horizon` forecasts. The first fitted value is the first value of the series."""
        length, kind, order = len(batch.y), self.accumulation_kind, params["order"]
        sums = to_sums(kind, batch.y, order)
        modelled, coefficients = self.time_response(sums, batch, params, length + horizon)
        values = from_sums(kind, modelled, order)
        values[0] = batch.y[0]
        return Prediction(values[:length], values[length:], coefficients)

    def driver_sums(self, batch: Batch, params: Params) -> list[Array]:
        """Each driver, accumulated like the series."""
        assert batch.drivers is not None
        return [
            to_sums(self.accumulation_kind, driver, params["order"]) for driver in batch.drivers
        ]

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit many samples at once. The least length is for one driver; each further one needs a point."""
        estimate = super().estimate_all
        if not self.uses_drivers:
            return estimate(samples, tuning)
        return in_groups(lambda ready: estimate(ready, tuning), each(self._with_drivers, samples))

    def _with_drivers(self, sample: Sample) -> Sample:
        count = required_drivers(self.name, sample).shape[1]
        least = self.least_length(sample.season) + count - 1
        if len(sample.y) < least:
            raise TooShortError(
                f"{self.name} with {count} drivers needs at least {least} points and got {len(sample.y)}. "
                "Give it more data or fewer drivers."
            )
        return sample


def required_drivers(model_name: str, sample: Sample) -> Array:
    if sample.drivers is None or not sample.drivers.shape[1]:
        raise GreyexpError(
            f"{model_name} needs driver columns. Name them: dataset.drivers=[price,income]."
        )
    return sample.drivers


@dataclass(frozen=True, kw_only=True)
class FirstOrder(GreyModel):
    """The response passes through the `first` or the `last` sum, or is `corrected` to fit all of them."""

    initial: Literal["first", "corrected", "last"] = "first"

    def start(self, sums: Array, free: Array, forced: Array) -> Array:
        """The constant C of the response C·free + forced, where free starts at one and forced at zero."""
        if self.initial == "first":
            return sums[0]
        free, forced = free[: len(sums)], forced[: len(sums)]
        if self.initial == "last":
            return (sums[-1] - forced[-1]) / free[-1]
        return (free * (sums - forced)).sum(axis=0) / np.square(free).sum(axis=0)

    def started(self, sums: Array, solution: Solution) -> Array:
        """The one path of `solution` that begins as `initial` says."""
        return self.start(sums, *solution) * solution.free + solution.forced


def bernoulli_root(u: Array, power: Array) -> Array:
    """X from u = X^power. Past a sign change of u the solution has met a pole, whatever a root would give."""
    undefined = ((u < 0) & (power != 1)) | (power == 0)
    return np.where(undefined, np.nan, u ** (1 / power))


@dataclass(frozen=True, kw_only=True, eq=False)
class GreyFit(FormulaFit, stored="grey"):
    model: GreyModel

    def evidence(self) -> Evidence:
        """Only a fit that is shown alone is worth the search for its closed form."""
        (found,) = self.evidence_all([self])
        return replace(found, time_response=self._closed_form() if found.equation else None)

    def _closed_form(self) -> Equation | None:
        form = self.model._response_form(self.sample, self.params)
        if form is None:
            return None
        chosen = as_params({name: np.full((1, 1), value) for name, value in self.chosen.items()})
        batch, count = (
            Batch.of([self.sample], with_drivers=False),
            len(self.fitted) + _STEPS_CHECKED,
        )
        with np.errstate(all="ignore"):
            return closed_form(form, self.model._modelled_sums(batch, chosen, count).ravel())

    @classmethod
    def evidence_all(cls, fits: Sequence[Self]) -> list[Evidence]:
        found = [Evidence()] * len(fits)
        for positions in positions_by(fits, lambda fit: len(fit.fitted)):
            alike = [fits[position] for position in positions]
            y, fitted = (
                np.array([fit.sample.y for fit in alike]),
                np.array([fit.fitted for fit in alike]),
            )
            checks = diagnose_all(y, fitted, [fit.params for fit in alike])
            for position, fit_checks in zip(positions, checks, strict=True):
                found[position] = fits[position]._with_equation(fit_checks)
        return found

    def _with_equation(self, checks: Evidence) -> Evidence:
        equation = self.model.equation(self.sample, self.params)
        if equation and "order" in self.params:
            equation = with_accumulation(
                equation, self.model.accumulation_kind, self.params["order"]
            )
        warnings = checks.warnings if self.model.limits_development else ()
        return Evidence(checks.values, checks.tables, warnings=warnings, equation=equation)
