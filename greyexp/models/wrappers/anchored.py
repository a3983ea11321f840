"""A curve made safe: only its slope is used, from the last observation on, and that slope fades."""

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
        """Fit to many checked samples."""

        def anchor(originals: Sequence[Sample], shifts: Sequence[float]) -> list[Outcome]:
            base_fits = self.base.fit_all(
                [s.with_values(s.y + by) for s, by in zip(originals, shifts, strict=True)], tuning
            )
            return each(self._anchored, originals, shifts, base_fits, forecast_all(base_fits, 1))

        outcomes = anchor(samples, [0.0] * len(samples))
        # The error's subclasses are faults of the input, which a shift must not hide.
        broken = [
            position for position, outcome in enumerate(outcomes) if type(outcome) is GreyexpError
        ]
        lifts = {
            position: by for position in broken if (by := level_ratio_shift(samples[position].y))
        }
        again = anchor([samples[position] for position in lifts], list(lifts.values()))
        for position, outcome in zip(lifts, again, strict=True):
            outcomes[position] = outcome
        return outcomes

    def _anchored(self, sample: Sample, shift: float, base_fit: Fit, following: Array) -> Fit:
        path, seen = (
            np.concatenate([base_fit.fitted, following]),
            np.diff(sample.y, prepend=sample.y[0]),
        )
        if (
            not shift
            and self.base.domain != "any"
            and (path < 0).any()
            and level_ratio_shift(sample.y)
        ):
            raise GreyexpError("the curve goes negative.")
        changes = np.clip(np.nan_to_num(np.diff(path)), seen.min(), seen.max())
        # A grey model copies its first value, so its first change is not a prediction.
        changes[: min(1, len(changes) - 1)] = 0
        warning = f"{self.base.name} broke down on this series, so it was fitted on the series plus {shift:.6g}."
        return AnchoredFit(
            sample=sample,
            fitted=np.concatenate([[np.nan], sample.y[:-1] + self.damping * changes[:-1]]),
            params={**base_fit.params, "slope": float(changes[-1]), "damping": self.damping},
            warnings=base_fit.warnings + ((warning,) if shift else ()),
            convergence=base_fit.convergence,
            selected_model=self.with_selected(base=base_fit),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class AnchoredFit(Fit, stored="anchored"):
    def extrapolate(self, horizon: int) -> Array:
        reach = np.cumsum(self.params["damping"] ** np.arange(1, horizon + 1))
        return self.sample.y[-1] + reach * self.params["slope"]

    def follow(self, later: Array) -> Array:
        return self.sample.before(later) + self.params["damping"] * self.params["slope"]

    def evidence(self) -> Evidence:
        slope, damping = self.params["slope"], self.params["damping"]
        return Evidence(equation=damped_slope(self.sample.y[-1], slope, damping))
