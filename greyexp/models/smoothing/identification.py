"""Oral's (2019) way to pick one of Pegels' cells."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from greyexp.config.settings import Between
from greyexp.models.base.composite import DelegatingFit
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
from greyexp.numerics.season_tests import orals_season_test

Findings = dict[str, Cell]  # the statistics behind each decision, in the order that they are shown

# A cell is named like B-3, by its trend and its season.
_TREND_LETTERS = {"none": "A", "additive": "B", "multiplicative": "C"}
_SEASON_NUMBERS = {"none": 1, "additive": 2, "multiplicative": 3}
_FEWEST_LAGS = 12  # in the correlogram, if the series has that many


class Identification(NamedTuple):
    """The cell that suits a series, and the evidence for it."""

    trend: Component
    seasonal: Component
    findings: Findings
    adjusted: Array  # the series without its season
    line: Array  # the linear trend of that
    correlogram: Array  # of the detrended series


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
    Oral (2019), which docs/evidence.md describes.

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
    """Test for a trend and for a season, and choose the form of each that is found."""
    findings: Findings = {}
    detrended = y - _line(y)
    correlogram = autocorrelations(detrended, min(len(y) - 1, max(3 * season, _FEWEST_LAGS)))
    seasonal: Component = "none"
    adjusted = y
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        has_trend = _has_trend(y, significance, findings)
        if _has_season(y, detrended, season, significance, findings):
            seasonal, adjusted = _seasonal_form(y, season, findings)
    intercept, slope = trend_line(adjusted)
    findings.update(trend_intercept=float(intercept), trend_slope=float(slope))
    trend: Component = _trend_form(y, adjusted, findings) if has_trend else "none"
    return Identification(trend, seasonal, findings, adjusted, _line(adjusted), correlogram)


def _has_trend(y: Array, significance: float, findings: Findings) -> bool:
    """A series has a trend unless the augmented Dickey–Fuller test rejects a unit root."""
    from statsmodels.tsa.stattools import adfuller

    statistic, p_value, lags, *_ = adfuller(y / np.abs(y).mean(), regression="n", autolag="BIC")
    findings.update(adf_statistic=float(statistic), adf_lags=int(lags), adf_p=float(p_value))
    is_stationary = p_value <= significance  # false for NaN too
    return not is_stationary


def _has_season(
    y: Array, detrended: Array, season: int, significance: float, findings: Findings
) -> bool:
    has_two_cycles = 1 < season <= len(y) // 2
    # What is left of an exact line is rounding noise, in which any test may find a pattern.
    varies = detrended.std() > 1e-9 * y.std()
    if not (has_two_cycles and varies):
        return False
    test = orals_season_test(detrended, season, significance)
    findings.update(
        anova_f=test.anova_f, anova_p=test.anova_p, autocorrelation_at_season=test.autocorrelation
    )
    return test.is_seasonal


def _trend_form(y: Array, adjusted: Array, findings: Findings) -> Component:
    """Whether a line or an exponential curve fits the adjusted series better."""
    residuals: dict[Component, Array] = {"additive": adjusted - _line(adjusted)}
    if min(y.min(), adjusted.min()) > 0:
        residuals["multiplicative"] = adjusted - np.exp(_line(np.log(adjusted)))
    return _lowest_mase("trend", residuals, y, findings)


def _seasonal_form(y: Array, season: int, findings: Findings) -> tuple[Component, Array]:
    """The form of season that fits better around a line, and the series without it."""
    indices: dict[Component, Array] = {}
    adjusted: dict[Component, Array] = {}
    residuals: dict[Component, Array] = {}

    indices["additive"] = seasonal_indices(y, season, multiplicative=False, average=np.median)
    adjusted["additive"] = y - cycle(indices["additive"], 0, len(y))
    residuals["additive"] = adjusted["additive"] - _line(adjusted["additive"])
    if y.min() > 0:
        factors = seasonal_indices(y, season, multiplicative=True, average=np.median)
        pattern = cycle(factors, 0, len(y))
        indices["multiplicative"] = factors
        adjusted["multiplicative"] = y / pattern
        residuals["multiplicative"] = y - _line(y / pattern) * pattern

    form = _lowest_mase("season", residuals, y, findings)
    for phase, index in enumerate(indices[form].tolist(), 1):
        findings[f"seasonal_index_{phase}"] = index
    return form, adjusted[form]


def _lowest_mase(
    part: str, residuals: dict[Component, Array], y: Array, findings: Findings
) -> Component:
    scores = {}
    for form, values in residuals.items():
        scores[form] = float(np.abs(values).mean() / mase_scale(y, 1))
        findings[f"{form}_{part}_mase"] = scores[form]
    return min(scores, key=lambda form: scores[form])


def _line(y: Array) -> Array:
    intercept, slope = trend_line(y)
    return intercept + slope * np.arange(1, len(y) + 1)


@dataclass(frozen=True, kw_only=True, eq=False)
class IdentifiedFit(DelegatingFit, stored="identified"):
    """The fit of the chosen cell, with the evidence of its `Identification`."""

    findings: dict[str, Any] = field(repr=False)
    adjusted: Array = field(repr=False)
    line: Array = field(repr=False)
    correlogram: Array = field(repr=False)

    @classmethod
    def of(cls, found: Identification, cell: Pegels, part: Fit) -> Fit:
        """Wrap `part`, which is the fit of the `cell` that was `found`."""
        name = f"{_TREND_LETTERS[found.trend]}-{_SEASON_NUMBERS[found.seasonal]}"
        length, season = len(part.sample.y), part.sample.season
        notes = (short_season_note(length, season),) if length < 2 * season else ()
        return cls(
            sample=part.sample,
            fitted=part.fitted,
            params={"cell": name, "trend": found.trend, "seasonal": found.seasonal, **part.params},
            warnings=part.warnings + notes,
            convergence=part.convergence,
            selected_model=cell,
            parts=(part,),
            findings=found.findings,
            adjusted=found.adjusted,
            line=found.line,
            correlogram=found.correlogram,
        )

    def evidence(self) -> Evidence:
        cell = self.params["cell"]
        rows = [(name.replace("_", " "), value) for name, value in self.findings.items()]
        rows.append(("cell", cell))
        table = Table("identification", "Identification", ("finding", "value"), tuple(rows))
        lines = {
            "series": self.sample.y,
            "seasonally adjusted": self.adjusted,
            "linear trend": self.line,
        }
        components = Panel(f"Trend and season: cell {cell}", lines)
        correlogram = Panel(
            "Correlogram of the detrended series",
            {"": self.correlogram},
            axis="lag",
            band=noise_band(len(self.line)),
        )
        chart = Chart("identification", (components, correlogram))
        return Evidence(values=self.findings, tables=(table,), charts=(chart,))
