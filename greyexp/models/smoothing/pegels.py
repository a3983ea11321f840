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
# The values that switch off a constant which a cell lacks.
_UNUSED = {"alpha": 0.0, "beta": 0.0, "gamma": 0.0, "phi": 1.0}
_FEWEST_FOR_FIRST_TREND = 10  # points, as far as the series has them


@dataclass(frozen=True, kw_only=True)
class Pegels(Formula, kind="pegels"):
    """Exponential smoothing in any of Pegels' nine cells, Holt's and Winters' methods among them.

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
    Pegels (1969), as cited by Oral (2019), which docs/evidence.md describes.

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
        multiplies = "multiplicative" in (self.trend, self.seasonal)
        return "positive" if multiplies and not self.allow_nonpositive else "any"

    def domain_advice(self) -> str:
        """What to do about a value outside the domain."""
        forms = {"model.trend": self.trend, "model.seasonal": self.seasonal}
        changes = {key: "additive" for key, form in forms.items() if form == "multiplicative"}
        is_winters = self.trend == "additive" and self.seasonal == "multiplicative"
        return Note(
            "a multiplicative model needs values above zero. ",
            remedy("Use the additive one with {}", changes),
            " (that is model=holt_winters)" if is_winters else "",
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
        parameters = {"alpha": self.alpha}
        if self.trend != "none":
            parameters["beta"] = self.beta
        if self.needs_season:
            parameters["gamma"] = self.gamma
        if self.trend != "none" and self.damped:
            parameters["phi"] = self.phi
        if self.start == "tuned":
            for name in self._state_names(season):
                if name is not None:
                    parameters[f"{name}_shift"] = Range(-1, 1)
        return parameters

    def predict(self, batch: Batch, params: Params, horizon: int) -> Prediction:
        """Smooth a batch of series with the given constants, and forecast it."""
        period = self.warmup(batch.season)
        centres, units = self.starting_state(batch.y, period)
        start, coefficients = [], {}
        for name, centre, unit in zip(self._state_names(batch.season), centres, units, strict=True):
            value = centre + unit * params.get(f"{name}_shift", 0.0)
            start.append(value)
            if name is not None:
                coefficients[f"start_{name}"] = value

        alpha, beta, gamma, phi = _constants(params)
        predictions, state = smooth(batch.y[period:], start, (alpha, beta, gamma, phi), self.form)
        fitted = np.concatenate([np.full((period, *predictions.shape[1:]), np.nan), predictions])
        # The last state travels among the coefficients, until `_with_state` takes it out.
        for position, value in enumerate(state):
            coefficients[f"state_{position}"] = value
        return Prediction(fitted, project(state, phi, self.form, horizon), coefficients)

    def starting_state(self, y: Array, period: int) -> tuple[Array, Array]:
        """The state after the first `period` points, and how far tuning may move each part of it.

        The state is the level, the trend and then the seasonal indices.
        """
        form = self.form
        first_mean, second_mean = y[:period].mean(axis=0), y[period : 2 * period].mean(axis=0)
        if self.start == "equations":
            level, slope = first_mean, (second_mean - first_mean) / period
            indices = y[:period] / level if form.multiplies_season else y[:period] - level
        else:
            indices = seasonal_indices(y, period, form.multiplies_season, np.median)
            level, slope = self._first_level_and_slope(y, indices)

        if form.multiplies_trend:
            trend = (second_mean / first_mean) ** (1 / period)
        else:
            trend = 0 * slope if self.trend == "none" else slope

        change = np.abs(np.diff(y, axis=0)).mean(axis=0)
        relative_change = change / np.abs(y).mean(axis=0)
        trend_unit = (relative_change if form.multiplies_trend else change) / period
        index_unit = relative_change if form.multiplies_season else change
        units = [change, trend_unit] + [index_unit] * period
        return np.array([level, trend, *indices]), np.array(units)

    def _first_level_and_slope(self, y: Array, indices: Array) -> tuple[Array, Array]:
        """At the end of the first season, by a line through the first adjusted points."""
        period = len(indices)
        head = y[: max(_FEWEST_FOR_FIRST_TREND, 2 * period)]
        pattern = cycle(indices, 0, len(head))
        adjusted = head / pattern if self.form.multiplies_season else head - pattern
        intercept, slope = trend_line(adjusted)
        if self.trend == "none":
            return adjusted[:period].mean(axis=0), slope
        return intercept + slope * period, slope

    def row_scorer(self, season: int) -> RowScorer | None:
        """The compiled objective for tuning."""

        def scorer(rows: Rows) -> Objective:
            from greyexp.models.smoothing import pegels_kernel

            period = self.warmup(season)
            lengths = rows.spans[:, 1]
            starts = np.empty((len(lengths), period + 2, 2))
            for group in positions_by(lengths.tolist(), int):
                y = rows.values[group, : lengths[group[0]]].T
                starts[group] = np.transpose(self.starting_state(y, period))
            # The kernel has a row for every part of the state, even for one that has no name.
            defaults = dict(_UNUSED)
            for position, name in enumerate(self._state_names(season)):
                defaults[f"{name or position}_shift"] = 0.0
            return pegels_kernel.objective(rows, starts, defaults, self.form)

        return scorer

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit to many checked samples."""
        return each(self._with_state, super().estimate_all(samples, tuning))

    def _with_state(self, fit: FormulaFit) -> Fit:
        """Later data continue from the last state; a refit would move the starting values too."""
        params, state = {}, []
        for name, value in fit.params.items():
            if name.startswith("state_"):
                state.append(value)
            elif not name.endswith("_shift"):
                params[name] = value
        return SmoothingFit(
            sample=fit.sample,
            fitted=fit.fitted,
            params=params,
            warnings=fit.warnings,
            convergence=fit.convergence,
            state=np.array(state),
            constants=_constants(fit.chosen),
            form=self.form,
        )

    def _state_names(self, season: int) -> list[str | None]:
        """None stands for a part of the state that this cell lacks."""
        trend = None if self.trend == "none" else "trend"
        if not self.needs_season:
            return ["level", trend, None]
        return ["level", trend, *(f"season_{phase}" for phase in range(1, season + 1))]


def _constants(params: Params) -> tuple[float, float, float, float]:
    alpha, beta, gamma, phi = (params.get(name, unused) for name, unused in _UNUSED.items())
    return alpha, beta, gamma, phi
