"""Oral's (2019) way to pick one of Pegels' cells."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from greyexp.config.settings import Between
from greyexp.models.base.composite import CompositeFit
from greyexp.models.base.evidence import Cell, Chart, Evidence, Panel, Table
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model, Outcome
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.smoothing.pegels import Component, Pegels
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each, in_groups
from greyexp.numerics.decomposition import (
    autocorrelations,
    cycle,
    noise_band,
    seasonal_indices,
    short_season_note,
    trend_line,
)
from greyexp.numerics.metrics import mase_scale


class Identification(NamedTuple):
    trend: Component
    seasonal: Component
    findings: dict[str, Cell]
    adjusted: Array
    line: Array
    correlogram: Array


@dataclass(frozen=True, kw_only=True)
class PegelsAuto(Model, kind="pegels_auto"):
    """Pick one of Pegels' nine cells by statistical tests, and tune it.

    An augmented Dickey–Fuller test decides on a trend. An ANOVA and the correlogram decide on a
    season. Between the additive and the multiplicative form of each, the lower MASE wins.

    Parameters
    ----------
    significance : float, default 0.05
        The level of the tests.
    damped : bool, default False
        Whether the trend fades.
    start : {"equations", "decomposition", "tuned"}, default "equations"
        Where the starting state comes from, as in `Pegels`.

    References
    ----------
    Oral (2019), which docs/papers.md describes.

    Examples
    --------
    >>> from greyexp import PegelsAuto
    >>> PegelsAuto().fit([10, 12, 15, 16, 19, 21, 24, 25, 28, 30]).params["trend"]
    'additive'
    """

    significance: Annotated[float, Between(0, 1)] = 0.05
    damped: bool = False
    start: Literal["equations", "decomposition", "tuned"] = "equations"
    min_length = 4

    @property
    def uses_season(self) -> bool:
        """It tests for a season."""
        return True

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit to many checked samples."""

        def fit_cell(alike: Sequence[Sample], found: Sequence[Identification]) -> Sequence[Outcome]:
            cell = Pegels(
                trend=found[0].trend,
                seasonal=found[0].seasonal,
                damped=self.damped,
                start=self.start,
            )
            return each(IdentifiedFit.of, found, [cell] * len(alike), cell.fit_all(alike, tuning))

        def cell_of(sample: Sample, found: Identification) -> tuple[Component, Component]:
            return found.trend, found.seasonal

        found = [identify(sample.y, sample.season, self.significance) for sample in samples]
        return in_groups(fit_cell, samples, found, key=cell_of)


def identify(y: Array, season: int, significance: float) -> Identification:
    from scipy.stats import f_oneway
    from statsmodels.tsa.stattools import adfuller

    findings: dict[str, Cell] = {}
    detrended = y - _line(y)
    correlogram = autocorrelations(detrended, min(len(y) - 1, max(3 * season, 12)))
    seasonal: Component = "none"
    adjusted = y
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        statistic, adf_p, lags, *_ = adfuller(y / np.abs(y).mean(), regression="n", autolag="BIC")
        findings.update(adf_statistic=float(statistic), adf_lags=int(lags), adf_p=float(adf_p))
        # What is left of an exact line is rounding noise, in which any test may find a pattern.
        if 1 < season <= len(y) // 2 and detrended.std() > 1e-9 * y.std():
            anova = f_oneway(*(detrended[phase::season] for phase in range(season)))
            before, at_season, after = correlogram[season - 2 : season + 1]
            findings.update(anova_f=float(anova.statistic), anova_p=float(anova.pvalue))
            findings.update(autocorrelation_at_season=float(at_season))
            if anova.pvalue < significance or at_season > max(before, after, noise_band(len(y))):
                seasonal, adjusted = _seasonal_form(y, season, findings)
    intercept, slope = trend_line(adjusted)
    findings.update(trend_intercept=float(intercept), trend_slope=float(slope))
    trend: Component = "none"
    if not adf_p <= significance:
        curves: dict[Component, Array] = {"additive": _line(adjusted)}
        if min(y.min(), adjusted.min()) > 0:
            curves["multiplicative"] = np.exp(_line(np.log(adjusted)))
        trend = _closest(
            "trend", {form: adjusted - curve for form, curve in curves.items()}, y, findings
        )
    return Identification(trend, seasonal, findings, adjusted, _line(adjusted), correlogram)


def _seasonal_form(y: Array, season: int, findings: dict[str, Cell]) -> tuple[Component, Array]:
    indices: dict[Component, Array] = {"additive": seasonal_indices(y, season, False, np.median)}
    adjusted: dict[Component, Array] = {"additive": y - cycle(indices["additive"], 0, len(y))}
    residuals: dict[Component, Array] = {
        "additive": adjusted["additive"] - _line(adjusted["additive"])
    }
    if y.min() > 0:
        indices["multiplicative"] = seasonal_indices(y, season, True, np.median)
        pattern = cycle(indices["multiplicative"], 0, len(y))
        adjusted["multiplicative"] = y / pattern
        residuals["multiplicative"] = y - _line(y / pattern) * pattern
    form = _closest("season", residuals, y, findings)
    findings.update(
        {f"seasonal_index_{phase}": index for phase, index in enumerate(indices[form].tolist(), 1)}
    )
    return form, adjusted[form]


def _closest(
    part: str, residuals: dict[Component, Array], y: Array, findings: dict[str, Cell]
) -> Component:
    scores = {
        form: float(np.abs(values).mean() / mase_scale(y, 1)) for form, values in residuals.items()
    }
    findings.update({f"{form}_{part}_mase": score for form, score in scores.items()})
    return min(scores, key=scores.__getitem__)


def _line(y: Array) -> Array:
    intercept, slope = trend_line(y)
    return intercept + slope * np.arange(1, len(y) + 1)


@dataclass(frozen=True, kw_only=True, eq=False)
class IdentifiedFit(CompositeFit, stored="identified"):
    findings: dict[str, Any] = field(repr=False)
    adjusted: Array = field(repr=False)
    line: Array = field(repr=False)
    correlogram: Array = field(repr=False)

    @classmethod
    def of(cls, found: Identification, cell: Pegels, part: Fit) -> Fit:
        forms = ("none", "additive", "multiplicative")
        name = f"{'ABC'[forms.index(found.trend)]}-{forms.index(found.seasonal) + 1}"
        length, season = len(part.sample.y), part.sample.season
        return cls(
            sample=part.sample,
            fitted=part.fitted,
            params={"cell": name, "trend": found.trend, "seasonal": found.seasonal, **part.params},
            warnings=part.warnings
            + ((short_season_note(length, season),) if length < 2 * season else ()),
            convergence=part.convergence,
            selected_model=cell,
            parts=(part,),
            findings=found.findings,
            adjusted=found.adjusted,
            line=found.line,
            correlogram=found.correlogram,
        )

    def assemble(self, paths: Sequence[Array]) -> Array:
        return paths[0]

    def follow(self, later: Array) -> Array:
        return self.parts[0].follow(later)

    def evidence(self) -> Evidence:
        rows = (*((name.replace("_", " "), value) for name, value in self.findings.items()),)
        table = Table(
            "identification",
            "Identification",
            ("finding", "value"),
            (*rows, ("cell", self.params["cell"])),
        )
        lines = {
            "series": self.sample.y,
            "seasonally adjusted": self.adjusted,
            "linear trend": self.line,
        }
        panels = (
            Panel(f"Trend and season: cell {self.params['cell']}", lines),
            Panel(
                "Correlogram of the detrended series",
                {"": self.correlogram},
                "lag",
                noise_band(len(self.line)),
            ),
        )
        return Evidence(self.findings, (table,), (Chart("identification", panels),))
