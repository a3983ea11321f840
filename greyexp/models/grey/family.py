"""What all grey models share: accumulate, solve an equation for the sums, and undo the sums."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np

from greyexp.compat.grey_respond import alias_respond
from greyexp.config.registry import is_shipped_class
from greyexp.config.settings import Between
from greyexp.errors import GreyexpError, TooShortError
from greyexp.models.base.evidence import Equation, Evidence
from greyexp.models.base.formula import Formula, FormulaFit, Prediction
from greyexp.models.base.model import Domain, Outcome
from greyexp.models.base.objective import Batch, Params, as_params
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.grey.accumulation import Accumulation, from_sums, to_sums
from greyexp.models.grey.closed_form import Form, closed_form
from greyexp.models.grey.diagnostics import diagnose_all
from greyexp.models.grey.equations import with_accumulation
from greyexp.numerics.arrays import Array, positions_by
from greyexp.numerics.batching import each, in_groups
from greyexp.optimizers.space import Range

# The types of keys that several models have.
Share = Annotated[float | Range, Between(0, 1)]
Exponent = Annotated[float | Range, Between(-10, 10)]

Coefficients = dict[str, Array]  # the estimates by name, each shaped (series, candidates)
Response = tuple[Array, Coefficients]  # the modelled sums, and the estimates behind them

# A user's subclass that replaces one of these methods fits another equation than its parent prints.
_FORMULA_METHODS = ("predict", "time_response", "inputs", "solve")
_STEPS_CHECKED = 8  # a closed form must also hold this far past the data


def _inherits_false_equation(cls: type) -> bool:
    """Whether a user's class, or a mixin of it, changes the formula but not `equation`."""
    for ancestor in cls.__mro__:
        defined = vars(ancestor)
        if "equation" in defined:
            break
        if not is_shipped_class(ancestor) and any(name in defined for name in _FORMULA_METHODS):
            return True
    return False


@dataclass(frozen=True, kw_only=True)
class GreyModel(Formula):
    """The base of all grey models. A subclass writes `time_response`.

    `order` is that of the accumulation: 1 is the running sum, and 0 takes the data as they are.
    """

    order: Annotated[float | Range, Between(-2, 3)] = 1.0
    min_length = 4

    def __init_subclass__(cls, kind: str | None = None) -> None:
        super().__init_subclass__(kind)
        alias_respond(cls)
        if _inherits_false_equation(cls):
            # Better no equation than a false one.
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
        """The values that the closed form must give."""
        sums = to_sums(self.accumulation_kind, batch.y, params["order"])
        modelled, _ = self.time_response(sums, batch, params, count)
        return modelled

    def predict(self, batch: Batch, params: Params, horizon: int) -> Prediction:
        """Fitted values and `horizon` forecasts. The first fitted value copies the series."""
        length = len(batch.y)
        sums = to_sums(self.accumulation_kind, batch.y, params["order"])
        modelled, coefficients = self.time_response(sums, batch, params, length + horizon)
        values = from_sums(self.accumulation_kind, modelled, params["order"])
        values[0] = batch.y[0]
        return Prediction(values[:length], values[length:], coefficients)

    def driver_sums(self, batch: Batch, params: Params) -> list[Array]:
        """Each driver, accumulated like the series."""
        assert batch.drivers is not None
        kind, order = self.accumulation_kind, params["order"]
        return [to_sums(kind, driver, order) for driver in batch.drivers]

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit many samples at once. A sample without the drivers that are needed gives an error."""
        estimate = super().estimate_all
        if not self.uses_drivers:
            return estimate(samples, tuning)
        checked = each(self._check_drivers, samples)
        return in_groups(lambda ready: estimate(ready, tuning), checked)

    def _check_drivers(self, sample: Sample) -> Sample:
        """`least_length` allows for one driver. Each further one needs a point more."""
        count = required_drivers(self.name, sample).shape[1]
        least = self.least_length(sample.season) + count - 1
        if len(sample.y) < least:
            raise TooShortError(
                f"{self.name} with {count} drivers needs at least {least} points "
                f"and got {len(sample.y)}. Give it more data or fewer drivers."
            )
        return sample


def required_drivers(model_name: str, sample: Sample) -> Array:
    """The sample's drivers, a column each. A sample without any is refused."""
    if sample.drivers is None or not sample.drivers.shape[1]:
        raise GreyexpError(
            f"{model_name} needs driver columns. Name them: dataset.drivers=[price,income]."
        )
    return sample.drivers


@dataclass(frozen=True, kw_only=True, eq=False)
class GreyFit(FormulaFit, stored="grey"):
    """The fit of any grey model. Its evidence holds the diagnostics and the equation."""

    model: GreyModel

    def evidence(self) -> Evidence:
        """As `evidence_all`, and with the closed form, which is too slow to find for a panel."""
        (evidence,) = self.evidence_all([self])
        if evidence.equation is None:
            return evidence
        return replace(evidence, time_response=self._closed_form())

    @classmethod
    def evidence_all(cls, fits: Sequence[Self]) -> list[Evidence]:
        """Each fit's diagnostics and equation. Fits of one length are diagnosed together."""
        evidence = [Evidence()] * len(fits)
        for positions in positions_by(fits, lambda fit: len(fit.fitted)):
            alike = [fits[position] for position in positions]
            y = np.array([fit.sample.y for fit in alike])
            fitted = np.array([fit.fitted for fit in alike])
            diagnoses = diagnose_all(y, fitted, [fit.params for fit in alike])
            for position, diagnosis in zip(positions, diagnoses, strict=True):
                evidence[position] = fits[position]._with_equation(diagnosis)
        return evidence

    def _with_equation(self, diagnosis: Evidence) -> Evidence:
        equation = self.model.equation(self.sample, self.params)
        if equation and "order" in self.params:
            kind = self.model.accumulation_kind
            equation = with_accumulation(equation, kind, self.params["order"])
        warnings = diagnosis.warnings if self.model.limits_development else ()
        return Evidence(diagnosis.values, diagnosis.tables, warnings=warnings, equation=equation)

    def _closed_form(self) -> Equation | None:
        form = self.model._response_form(self.sample, self.params)
        if form is None:
            return None
        chosen = as_params({name: np.full((1, 1), value) for name, value in self.chosen.items()})
        batch = Batch.of([self.sample], with_drivers=False)
        with np.errstate(all="ignore"):
            sums = self.model._modelled_sums(batch, chosen, len(self.fitted) + _STEPS_CHECKED)
            return closed_form(form, sums.ravel())
