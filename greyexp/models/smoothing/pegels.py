"""Pegels' nine cells: trend none, additive or multiplicative, by season likewise."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from greyexp.config.settings import Between
from greyexp.models.base.fit import Fit
from greyexp.models.base.formula import Formula, FormulaFit, Prediction
from greyexp.models.base.model import Domain, Outcome
from greyexp.models.base.objective import Batch, Params, Rows, RowScorer
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.smoothing.recursion import Form, SmoothingFit, project, smooth
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array, positions_by
from greyexp.numerics.batching import each
from greyexp.numerics.decomposition import cycle, seasonal_indices, trend_line
from greyexp.optimizers.contract import Objective
from greyexp.optimizers.space import Range

Component = Literal["none", "additive", "multiplicative"]
Constant = Annotated[float | Range, Between(0, 1)]
_UNUSED = {"alpha": 0.0, "beta": 0.0, "gamma": 0.0, "phi": 1.0}


@dataclass(frozen=True, kw_only=True)
class Pegels(Formula, kind="pegels"):
    """Exponential smoothing in any of Pegels' nine cells, which include Holt's and Winters' methods.

    A constant that is given as a `Range` is tuned by the run's optimizer, on the run's metric.

    Parameters
    ----------
    trend : {"none", "additive", "multiplicative"}, default "additive"
        How the level moves from step to step.
    seasonal : {"none", "additive", "multiplicative"}, default "none"
        How the season acts on the level. A season needs two full cycles.
    damped : bool, default False
        Whether the trend fades by `phi` at each step.
    start : {"equations", "decomposition", "tuned"}, default "equations"
        Where the state at the end of the first season comes from: the textbook equations, a
        classical decomposition, or tuning around that decomposition.
    alpha, beta, gamma : float or Range, default Range(0, 1)
        The smoothing constants of the level, the trend and the season.
    phi : float or Range, default Range(0.8, 0.98)
        The damping factor.
    allow_nonpositive : bool, default False
        Let a multiplicative form run on zeros and negative values.

    References
    ----------
    Pegels (1969), as cited by Oral (2019), which docs/papers.md describes.

    Examples
    --------
    >>> from greyexp import Pegels
    >>> Pegels(alpha=0.5, beta=0.5).fit([10, 12, 14, 16, 18]).forecast(2)
    array([20., 22.])
    """

    trend: Component = "additive"
    seasonal: Component = "none"
    damped: bool = False
    start: Literal["equations", "decomposition", "tuned"] = "equations"
    alpha: Constant = Range(0, 1)
    beta: Constant = Range(0, 1)
    gamma: Constant = Range(0, 1)
    phi: Constant = Range(0.8, 0.98)
    allow_nonpositive: bool = False

    @property
    def needs_season(self) -> bool:
        """Whether the series must have a season."""
        return self.seasonal != "none"

    @property
    def domain(self) -> Domain:
        """Which values the series may have."""
        return "positive" if any(self.form) and not self.allow_nonpositive else "any"

    def domain_advice(self) -> str:
        """What to do about a value outside the domain."""
        keys = [key for key in ("trend", "seasonal") if getattr(self, key) == "multiplicative"]
        preset = (
            " (that is model=holt_winters)"
            if keys == ["seasonal"] and self.trend == "additive"
            else ""
        )
        return Note(
            "a multiplicative model needs values above zero. ",
            remedy("Use the additive one with {}", {f"model.{key}": "additive" for key in keys}),
            preset,
            remedy(", or insist with {model.allow_nonpositive=true}."),
        )

    @property
    def form(self) -> Form:
        """Which parts multiply."""
        return Form(self.trend == "multiplicative", self.seasonal == "multiplicative")

    def warmup(self, season: int) -> int:
        """How many leading points set the starting state."""
        return season if self.needs_season else 1

    def least_length(self, season: int) -> int:
        """The fewest points that can be fitted."""
        return max(2 * self.warmup(season), 3 if self.trend == "none" else 4)

    def parameters(self, season: int) -> dict[str, float | Range]:
        """The constants that this cell uses, each fixed or a range."""
        trended = self.trend != "none"
        used = {
            "alpha": True,
            "beta": trended,
            "gamma": self.needs_season,
            "phi": trended and self.damped,
        }
        parameters = {name: getattr(self, name) for name in used if used[name]}
        if self.start == "tuned":
            parameters.update(
                {f"{name}_shift": Range(-1, 1) for name in self._state_names(season) if name}
            )
        return parameters

    def predict(self, batch: Batch, params: Params, horizon: int) -> Prediction:
        """Smooth a batch of series with the given constants, and forecast it."""
        period, names = self.warmup(batch.season), self._state_names(batch.season)
        centres, units = self.starting_state(batch.y, period)
        start = [
            c + u * params.get(f"{name}_shift", 0.0)
            for name, c, u in zip(names, centres, units, strict=True)
        ]
        constants = _constants(params)
        predictions, state = smooth(batch.y[period:], start, constants, self.form)
        fitted = np.concatenate([np.full((period, *predictions.shape[1:]), np.nan), predictions])
        coefficients = {
            f"start_{name}": value for name, value in zip(names, start, strict=True) if name
        }
        coefficients.update({f"state_{position}": value for position, value in enumerate(state)})
        return Prediction(fitted, project(state, constants[3], self.form, horizon), coefficients)

    def starting_state(self, y: Array, period: int) -> tuple[Array, Array]:
        """Level, trend and indices after the first `period` points, and how far tuning may move each."""
        form = self.form
        if self.start == "equations":
            level = y[:period].mean(axis=0)
            slope = (y[period : 2 * period].mean(axis=0) - level) / period
            indices = y[:period] / level if form.multiplies_season else y[:period] - level
        else:
            indices = seasonal_indices(y, period, form.multiplies_season, np.median)
            head = y[: max(10, 2 * period)]
            pattern = cycle(indices, 0, len(head))
            adjusted = head / pattern if form.multiplies_season else head - pattern
            intercept, slope = trend_line(adjusted)
            level = (
                adjusted[:period].mean(axis=0)
                if self.trend == "none"
                else intercept + slope * period
            )
        trend = slope * (self.trend != "none")
        if form.multiplies_trend:
            trend = (y[period : 2 * period].mean(axis=0) / y[:period].mean(axis=0)) ** (1 / period)
        change = np.abs(np.diff(y, axis=0)).mean(axis=0)
        share = change / np.abs(y).mean(axis=0)
        units = [change, (share if form.multiplies_trend else change) / period]
        units += [share if form.multiplies_season else change] * period
        return np.array([level, trend, *indices]), np.array(units)

    def row_scorer(self, season: int) -> RowScorer | None:
        """The compiled objective for tuning."""

        def scorer(rows: Rows) -> Objective:
            from greyexp.models.smoothing import pegels_kernel

            period = self.warmup(season)
            starts = np.empty((len(rows.spans), period + 2, 2))
            for group in positions_by(rows.spans[:, 1].tolist(), int):
                y = rows.values[group, : rows.spans[group[0], 1]].T
                starts[group] = np.transpose(self.starting_state(y, period))
            shifts = {
                f"{name or position}_shift": 0.0
                for position, name in enumerate(self._state_names(season))
            }
            return pegels_kernel.objective(rows, starts, {**_UNUSED, **shifts}, self.form)

        return scorer

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit to many checked samples."""
        return each(self._with_state, super().estimate_all(samples, tuning))

    def _with_state(self, fit: FormulaFit) -> Fit:
        """Later data continue from the last state; a refit would move the starting values too."""
        return SmoothingFit(
            sample=fit.sample,
            fitted=fit.fitted,
            params={
                k: v
                for k, v in fit.params.items()
                if not (k.startswith("state_") or k.endswith("_shift"))
            },
            warnings=fit.warnings,
            convergence=fit.convergence,
            state=np.array(
                [value for name, value in fit.params.items() if name.startswith("state_")]
            ),
            constants=_constants(fit.chosen),
            form=self.form,
        )

    def _state_names(self, season: int) -> list[str | None]:
        """None stands for a part of the state that this cell lacks."""
        indices = (
            [f"season_{phase + 1}" for phase in range(season)] if self.needs_season else [None]
        )
        return ["level", None if self.trend == "none" else "trend", *indices]


def _constants(params: Params) -> tuple[float, float, float, float]:
    alpha, beta, gamma, phi = (params.get(name, unused) for name, unused in _UNUSED.items())
    return alpha, beta, gamma, phi
