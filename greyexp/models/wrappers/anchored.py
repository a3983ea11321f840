"""Only a model's slope, which starts from the last observation and fades."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from greyexp.config.settings import Between
from greyexp.errors import GreyexpError
from greyexp.models.base.composite import Wrapper
from greyexp.models.base.evidence import Evidence
from greyexp.models.base.fit import Fit, forecast_all
from greyexp.models.base.model import Outcome
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.grey.diagnostics import level_ratio_shift
from greyexp.models.grey.equations import damped_slope
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each


@dataclass(frozen=True, kw_only=True)
class Anchored(Wrapper, kind="anchored"):
    """Use only a model's slope, from the last observation on, and let that slope fade.

    Step h forecasts the last value plus (φ + φ² + … + φʰ) times the base model's next change. That
    change is kept within those that the series has made. A curve that breaks down, as a grey one
    does on very fast growth, is fitted again on the series lifted until it passes the level-ratio
    test.

    Parameters
    ----------
    base : Model
        The model whose next change is used.
    damping : float, default 0.9
        The factor φ, from 0 to 1. With 1, the slope does not fade.

    Examples
    --------
    >>> from greyexp import Anchored, Drift
    >>> Anchored(base=Drift(), damping=0.5).fit([10, 12, 14, 16]).forecast(3)
    array([17.  , 17.5 , 17.75])
    """

    damping: Annotated[float, Between(0, 1)] = 0.9

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit to many checked samples, and again with a shift where the curve breaks down."""
        outcomes = self._fit_shifted(samples, [0.0] * len(samples), tuning)
        shifts = {}
        for position, outcome in enumerate(outcomes):
            # The error's subclasses are faults of the input, which a shift must not hide.
            if type(outcome) is GreyexpError:
                shift = level_ratio_shift(samples[position].y)
                if shift:
                    shifts[position] = shift
        broken = [samples[position] for position in shifts]
        second_tries = self._fit_shifted(broken, list(shifts.values()), tuning)
        for position, outcome in zip(shifts, second_tries, strict=True):
            outcomes[position] = outcome
        return outcomes

    def _fit_shifted(
        self, samples: Sequence[Sample], shifts: Sequence[float], tuning: Tuning
    ) -> list[Outcome]:
        shifted = [
            sample.with_values(sample.y + shift)
            for sample, shift in zip(samples, shifts, strict=True)
        ]
        base_fits = self.base.fit_all(shifted, tuning)
        return each(self._anchored, samples, shifts, base_fits, forecast_all(base_fits, 1))

    def _anchored(self, sample: Sample, shift: float, base_fit: Fit, next_value: Array) -> Fit:
        curve = np.concatenate([base_fit.fitted, next_value])
        breaks_down = self.base.domain != "any" and (curve < 0).any()
        if breaks_down and not shift and level_ratio_shift(sample.y):
            # No user sees this: it makes `estimate_all` try again with the shift.
            raise GreyexpError("the curve goes negative.")

        actual_changes = np.diff(sample.y, prepend=sample.y[0])
        changes = np.clip(np.nan_to_num(np.diff(curve)), actual_changes.min(), actual_changes.max())
        if len(changes) > 1:
            changes[0] = 0  # a grey model copies its first value, so this change is no prediction

        warnings = base_fit.warnings
        if shift:
            warnings += (
                f"{self.base.name} broke down on this series, so it was fitted on the series "
                f"plus {shift:.6g}.",
            )
        return AnchoredFit(
            sample=sample,
            fitted=np.concatenate([[np.nan], sample.y[:-1] + self.damping * changes[:-1]]),
            params={**base_fit.params, "slope": float(changes[-1]), "damping": self.damping},
            warnings=warnings,
            convergence=base_fit.convergence,
            selected_model=self.with_selected(base=base_fit),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class AnchoredFit(Fit, stored="anchored"):
    """A damped trend from the last value. `params` holds its slope and its damping."""

    def extrapolate(self, horizon: int) -> Array:
        damped_steps = np.cumsum(self.params["damping"] ** np.arange(1, horizon + 1))
        return self.sample.y[-1] + damped_steps * self.params["slope"]

    def follow(self, later: Array) -> Array:
        return self.sample.before(later) + self.params["damping"] * self.params["slope"]

    def evidence(self) -> Evidence:
        slope, damping = self.params["slope"], self.params["damping"]
        return Evidence(equation=damped_slope(self.sample.y[-1], slope, damping))
