"""Scores whole models on the same past origins inside the training data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from greyexp.errors import GreyexpError, TooShortError
from greyexp.models.base.fit import forecast_all
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Fold, Plan, Tuning
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each, nested, unwrap
from greyexp.numerics.metrics import METRICS


@dataclass(frozen=True, eq=False)
class Validation:
    """One sample, and the forecasts from past origins that every candidate is scored on."""

    sample: Sample
    plan: Plan

    @classmethod
    def of(
        cls, sample: Sample, models: Sequence[Model], origins: int, steps: int, metric: str
    ) -> "Validation":
        """The last `origins` origins, or fewer (but two) if that lets more of the models take part."""
        length = len(sample.y)
        needs = [model.least_length(sample.season) for model in models]
        first = max(length - origins, min(needs), *(need for need in needs if need <= length - 2))
        folds = tuple(
            Fold(origin, origin, min(origin + steps, length)) for origin in range(first, length)
        )
        validation = cls(sample, Plan(METRICS[metric], folds, sample.season))
        if not folds or validation._is_defined():
            return validation
        warning = f"{METRICS[metric].noun} is undefined at the past origins, so the choice was made by MAE."
        return cls(sample, Plan(METRICS["mae"], folds, sample.season, (warning,)))

    def error(self, paths: Sequence[Array | GreyexpError]) -> float:
        """The error of one forecast from each origin. A model that failed at any origin has none."""
        if any(isinstance(path, TooShortError) for path in paths):
            raise TooShortError("too few points at the first origin")
        by_origin = {
            fold.length: unwrap(path) for fold, path in zip(self.plan.folds, paths, strict=True)
        }
        targets = self.plan.targets(self.sample.y)
        return float(self.plan.loss(targets, lambda origin, _: (np.empty(0), by_origin[origin])))

    def _is_defined(self) -> bool:
        """Whether the metric can score a near miss. MAPE cannot where an actual value is zero."""
        y = self.sample.y
        return bool(
            np.isfinite(
                self.error([y[fold.first : fold.stop] + np.ptp(y) for fold in self.plan.folds])
            )
        )


def validation_errors(
    model: Model, validations: Sequence[Validation], tuning: Tuning
) -> list[float | GreyexpError]:
    """A model's error on each validation. It is fitted, and tuned, afresh at every origin."""

    def forecast_each(cases: Sequence[tuple[Sample, Fold]]) -> list[Array | GreyexpError]:
        fits = model.fit_distinct([sample.window(0, fold.length) for sample, fold in cases], tuning)
        return forecast_all(fits, [fold.stop - fold.first for _, fold in cases])

    cases = [
        [(validation.sample, fold) for fold in validation.plan.folds] for validation in validations
    ]
    return each(Validation.error, validations, nested(forecast_each, cases))
