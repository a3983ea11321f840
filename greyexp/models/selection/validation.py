"""Scores whole models on the same past origins inside the training data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from greyexp.errors import GreyexpError, TooShortError
from greyexp.models.base.fit import forecast_all
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Fold, Plan, Tuning, rolling_origins
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each, nested, unwrap
from greyexp.numerics.metrics import METRICS

_FEWEST_ORIGINS = 2  # that remain when origins are given up for a model that needs many points


@dataclass(frozen=True, eq=False)
class Validation:
    """One sample, and the forecasts from past origins that every candidate is scored on."""

    sample: Sample
    plan: Plan

    @classmethod
    def of(
        cls, sample: Sample, models: Sequence[Model], origins: int, steps: int, metric: str
    ) -> "Validation":
        """The last `origins` origins, or fewer if that lets more of the models take part."""
        length = len(sample.y)
        least_lengths = [model.least_length(sample.season) for model in models]
        within_reach = [least for least in least_lengths if least <= length - _FEWEST_ORIGINS]
        first_origin = max(length - origins, min(least_lengths), *within_reach)
        folds = rolling_origins(first_origin, length, steps)
        validation = cls(sample, Plan(METRICS[metric], folds, sample.season))
        if not folds or validation._metric_is_defined():
            return validation
        warning = (
            f"{METRICS[metric].noun} is undefined at the past origins, "
            "so the choice was made by MAE."
        )
        return cls(sample, Plan(METRICS["mae"], folds, sample.season, (warning,)))

    def error(self, paths: Sequence[Array | GreyexpError]) -> float:
        """The error of the forecasts from all origins. It raises if any of them has failed."""
        if any(isinstance(path, TooShortError) for path in paths):
            raise TooShortError("too few points at the first origin")
        by_origin = {
            fold.length: unwrap(path) for fold, path in zip(self.plan.folds, paths, strict=True)
        }

        def predict(origin: int, horizon: int) -> tuple[Array, Array]:
            return np.empty(0), by_origin[origin]  # no fold scores fitted values

        return float(self.plan.loss(self.plan.targets(self.sample.y), predict))

    def _metric_is_defined(self) -> bool:
        """Whether a made-up forecast gets a score. By MAPE it gets none where a value is zero."""
        y = self.sample.y
        made_up = [y[fold.first : fold.stop] + np.ptp(y) for fold in self.plan.folds]
        return bool(np.isfinite(self.error(made_up)))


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
