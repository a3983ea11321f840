"""Any model on a shifted or logged series, with its forecasts turned back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from greyexp.errors import PointError
from greyexp.models.base.composite import CompositeFit, Wrapper
from greyexp.models.base.evidence import Evidence
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Domain, Outcome
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.grey.diagnostics import level_ratio_shift, regraded
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each

Transform = Literal["shift", "log", "level_ratio"]
_PAST_THE_LIMIT = 1.001  # the least shift leaves one ratio on the very edge of the test's range
_USE_A_SHIFT = remedy("Use {transform=shift} instead.")


@dataclass(frozen=True, kw_only=True)
class Transformed(Wrapper, kind="transformed"):
    """Fit any model to a shifted or logged series, and turn its forecasts back.

    Parameters
    ----------
    base : Model
        The model that sees the transformed series.
    transform : {"shift", "log", "level_ratio"}, default "shift"
        "shift" lifts a series that reaches zero or below, for a model that needs positive values.
        "log" takes logarithms, for growth by a steady rate. They are shifted too, so that they are
        positive in any unit. "level_ratio" lifts a series just until it passes the level-ratio test
        of grey models.
    by : float, optional
        What is added. By default a shift lifts the lowest value to the series' range, and leaves a
        positive series alone. The lowest logarithm is lifted to their range plus one.

    Examples
    --------
    >>> from greyexp import Drift, Transformed
    >>> Transformed(base=Drift(), transform="log").fit([1, 2, 4, 8]).forecast(2).round(1)
    array([16., 32.])
    """

    transform: Transform = "shift"
    by: float | None = None

    @property
    def domain(self) -> Domain:
        """Only a logarithm needs positive values."""
        return "positive" if self.transform == "log" else "any"

    def domain_advice(self) -> str:
        """The remedy for a value that has no logarithm."""
        return Note("a logarithm needs values above zero. ", _USE_A_SHIFT)

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Transform many checked samples, and fit `base` to them at once."""
        logged = self.transform == "log"
        shifts = [self._shift(np.log(sample.y) if logged else sample.y) for sample in samples]
        transformed = [
            sample.with_values(_forward(sample.y, logged, shift))
            for sample, shift in zip(samples, shifts, strict=True)
        ]

        def restored(sample: Sample, shift: float, part: Fit) -> Fit:
            return TransformedFit(
                sample=sample,
                fitted=_back(part.fitted, logged, shift),
                params={**part.params, "shift": shift},
                warnings=part.warnings,
                convergence=part.convergence,
                selected_model=self.with_selected(base=part),
                parts=(part,),
                logged=logged,
            )

        return each(restored, samples, shifts, self.base.fit_all(transformed, tuning))

    def _shift(self, values: Array) -> float:
        if self.by is not None:
            return self.by
        if self.transform == "level_ratio":
            return _PAST_THE_LIMIT * level_ratio_shift(values) if len(values) > 1 else 0.0
        low, high = float(values.min()), float(values.max())
        if self.transform == "log":
            return 1 + (high - low) - low
        return (high - low) - low if low <= 0 else 0.0


def _forward(y: Array, logged: bool, shift: float) -> Array:
    return (np.log(y) if logged else y) + shift


def _back(values: Array, logged: bool, shift: float) -> Array:
    return np.exp(values - shift) if logged else values - shift


@dataclass(frozen=True, kw_only=True, eq=False)
class TransformedFit(CompositeFit, stored="transformed"):
    """Undoes the transform on the forecasts of its one part. `params` holds the shift."""

    logged: bool

    def assemble(self, paths: Sequence[Array]) -> Array:
        return _back(paths[0], self.logged, self.params["shift"])

    def follow(self, later: Array) -> Array:
        # The last value is never used for a prediction, so it needs no logarithm.
        if self.logged and (later[:-1] <= 0).any():
            position = self.sample.offset + len(self.sample.y) + int(np.argmax(later <= 0))
            problem = Note("is not above zero and has no logarithm. ", _USE_A_SHIFT)
            raise PointError(position, problem)
        transformed = _forward(later, self.logged, self.params["shift"])
        return self.assemble([self.parts[0].follow(transformed)])

    @property
    def has_errors_of_its_part(self) -> bool:
        """Every transform keeps the order of values."""
        return True

    @property
    def part_is_logged(self) -> bool:
        return self.logged

    def evidence(self) -> Evidence:
        return regraded(super().evidence(), self.sample.y, self.fitted)
