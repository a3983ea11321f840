"""A second model on the first one's residuals: Zhang's and Wang's hybrids, and `Corrected`."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from greyexp.errors import GreyexpError
from greyexp.models.base.composite import Composite, CompositeFit
from greyexp.models.base.evidence import Chart, Evidence, Panel
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Domain, Model, Outcome
from greyexp.models.base.params import prefixed
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.grey.diagnostics import regraded
from greyexp.models.neural.ann import ANN
from greyexp.models.statistical.arima import ARIMA
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each
from greyexp.numerics.metrics import METRICS

_NEAR_ZERO = 0.1  # of the series' mean size: a ratio to a smaller prediction is mostly noise


@dataclass(frozen=True, kw_only=True)
class TwoStage(Composite):
    """A model for the series, and another for its residuals."""

    # The names of the fields that hold the two models.
    roles: ClassVar[tuple[str, str]] = ("linear", "nonlinear")
    # The name under which a fit reports its value of `shares`, if it does.
    share_name: ClassVar[str | None] = None

    @property
    def stages(self) -> tuple[Model, Model]:
        """The first model, and the one for what it leaves."""
        return getattr(self, self.roles[0]), getattr(self, self.roles[1])

    @property
    def inner(self) -> tuple[Model, ...]:
        """Only the first stage sees the series."""
        return self.stages[:1]

    @property
    def multiplies(self) -> bool:
        """Whether the second stage models the ratios of actual to fitted values."""
        return False

    @property
    def divides_by_actual(self) -> bool:
        """Whether the second stage models each residual as a share of the actual value."""
        return False

    @property
    def domain(self) -> Domain:
        """That of the first stage, but ratios make no sense for negative values."""
        if self.divides_by_actual:
            return "positive"
        first_domain = super().domain
        return "nonnegative" if self.multiplies and first_domain == "any" else first_domain

    def domain_advice(self) -> str:
        """What to do about a value outside the domain."""
        if self.divides_by_actual:
            return Note(
                "residuals=of_actual needs values above zero. ",
                remedy("Use {model.residuals=absolute}."),
            )
        if self.stages[0].domain != "any":
            return super().domain_advice()
        return (
            "a multiplicative hybrid cannot take negative values. "
            "Use the additive one, such as model=zhang."
        )

    def least_length(self, season: int) -> int:
        """Enough for the first stage, and enough residuals for the second."""
        first, second = self.stages
        return max(super().least_length(season), first.warmup(season) + second.least_length(season))

    def shares(self, firsts: Sequence[Outcome], tuning: Tuning) -> Sequence[float | GreyexpError]:
        """How much of each first fit counts; the second model gets the rest of the series."""
        return [1.0] * len(firsts)

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit the first stage to all samples, then the second to what each fit leaves."""
        first_stage, second_stage = self.stages
        firsts = first_stage.fit_all(samples, tuning)
        shares = self.shares(firsts, tuning)
        residuals = each(self._residual_sample, firsts, shares)
        seconds = second_stage.fit_all(residuals, tuning_for_residuals(tuning))
        return each(self._joined_fit, firsts, shares, seconds)

    def _floor(self, first: Fit) -> float | None:
        """The least prediction that a ratio may correct; None unless the stages multiply."""
        if not self.multiplies:
            return None
        return _NEAR_ZERO * float(np.abs(first.sample.y).mean())

    def _residual_sample(self, first: Fit, share: float) -> Sample:
        start = first_prediction(first)
        tail = first.sample.window(start)
        predicted = share * first.fitted[start:]
        residuals = _residuals(tail.y, predicted, self._floor(first), self.divides_by_actual)
        return Sample(residuals, tail.season, None, tail.offset)

    def _joined_fit(self, first: Fit, share: float, second: Fit) -> Fit:
        floor = self._floor(first)
        correction = left_padded(second.fitted, len(first.fitted))
        corrected = _corrected(share * first.fitted, correction, floor, self.divides_by_actual)
        params = {self.share_name: share} if self.share_name else {}
        return ResidualFit(
            fitted=np.where(np.isnan(correction), first.fitted, corrected),
            share=share,
            floor=floor,
            of_actual=self.divides_by_actual,
            **self.fields_from(first, second, _floor_warnings(first, floor), **params),
        )

    def fields_from(
        self, first: Fit, second: Fit, warnings: tuple[str, ...] = (), **params: Any
    ) -> dict[str, Any]:
        """The fields that every two-stage fit takes from the fits of its stages."""
        first_role, second_role = self.roles
        stage_params = prefixed(first_role, first.params) | prefixed(second_role, second.params)
        return {
            "sample": first.sample,
            "params": params | stage_params,
            "warnings": first.warnings + second.warnings + warnings,
            "convergence": second.convergence if first.convergence is None else first.convergence,
            "selected_model": self.with_selected(**{first_role: first, second_role: second}),
            "parts": (first, second),
        }


@dataclass(frozen=True, kw_only=True)
class Hybrid(TwoStage):
    """The two stages of the hybrid literature: a linear model and a nonlinear one."""

    linear: Model = field(default_factory=ARIMA)
    nonlinear: Model = field(default_factory=ANN)


@dataclass(frozen=True, kw_only=True)
class Zhang(Hybrid, kind="zhang"):
    """Zhang's hybrid: a linear model, plus a nonlinear one fitted to its residuals.

    With the default stages it needs about a hundred points to pay.

    Parameters
    ----------
    linear : Model, default=ARIMA()
        The first stage, which is fitted to the series.
    nonlinear : Model, default=ANN()
        The second stage, which is fitted to the residuals.

    References
    ----------
    Zhang (2003), as cited by Erturan and Merdivenci (2022).

    Examples
    --------
    Any two models can be the stages.

    >>> from greyexp import Naive, SeasonalNaive, Zhang
    >>> model = Zhang(linear=Naive(), nonlinear=SeasonalNaive())
    >>> model.fit([10, 13, 12, 15, 14], season=2).forecast(1).tolist()
    [17.0]
    """


@dataclass(frozen=True, kw_only=True)
class Wang(Hybrid, kind="wang"):
    """Wang's hybrid: a linear model, times a nonlinear one fitted to its errors as ratios.

    Those are the ratios of actual to fitted values. A prediction under a tenth of the series' mean
    size is left uncorrected. Values must not be negative.

    Parameters
    ----------
    linear : Model, default=ARIMA()
        The first stage, which is fitted to the series.
    nonlinear : Model, default=ANN()
        The second stage, which is fitted to the ratios.

    References
    ----------
    Wang et al. (2013), as cited by Erturan and Merdivenci (2022).

    Examples
    --------
    Any two models can be the stages.

    >>> from greyexp import Naive, SeasonalNaive, Wang
    >>> model = Wang(linear=Naive(), nonlinear=SeasonalNaive())
    >>> model.fit([10, 30, 15, 45, 22.5], season=2).forecast(1).tolist()
    [67.5]
    """

    @property
    def multiplies(self) -> bool:
        """Whether the second stage models the ratios of actual to fitted values."""
        return True


@dataclass(frozen=True, kw_only=True)
class Corrected(TwoStage, kind="corrected"):
    """Any model, corrected by another that is fitted to its residuals.

    Parameters
    ----------
    base : Model
        The model for the series.
    correction : Model
        The model for the residuals, usually `Fourier` or `Markov`.
    residuals : {"absolute", "relative", "of_actual"}, default="absolute"
        For an actual value x and its fitted value f, the correction models x − f, x/f or (x − f)/x.
        Its prediction e then gives f + e, f·e or f/(1 − e).

    References
    ----------
    Kayacan et al. (2010) for the Fourier correction. "of_actual" follows the R package mathmodels.

    Examples
    --------
    >>> from greyexp import GM, Corrected, Markov
    >>> chain = Markov(edges=(-0.1, -0.05, -0.02, 0, 0.02, 0.05, 0.1), predicts="likeliest")
    >>> model = Corrected(base=GM(), correction=chain, residuals="of_actual")
    >>> y = [174, 179, 183, 189, 207, 234, 220.5, 256, 270, 285]
    >>> model.fit(y).forecast(2).round(2).tolist()
    [306.07, 325.78]
    """

    base: Model
    correction: Model
    residuals: Literal["absolute", "relative", "of_actual"] = "absolute"
    roles = ("base", "correction")

    @property
    def multiplies(self) -> bool:
        """Whether the second stage models the ratios of actual to fitted values."""
        return self.residuals == "relative"

    @property
    def divides_by_actual(self) -> bool:
        """Whether the second stage models each residual as a share of the actual value."""
        return self.residuals == "of_actual"


def first_prediction(fit: Fit) -> int:
    """The first point with a real prediction; a grey model merely copies the very first."""
    return max(1, int(np.isnan(fit.fitted).sum()))


def left_padded(values: Array, length: int) -> Array:
    """`values`, with as many NaN before them as make up `length`."""
    return np.concatenate([np.full(length - len(values), np.nan), values])


def tuning_for_residuals(tuning: Tuning) -> Tuning:
    """Residuals lie around zero, where a percentage error means nothing. The MAE replaces it."""
    is_relative = METRICS[tuning.metric].divides_by or tuning.metric == "smape"
    return dataclasses.replace(tuning, metric="mae") if is_relative else tuning


def parts_chart(y: Array, whole: Array, first: Array, second: Array, second_title: str) -> Evidence:
    """A chart of the series with both fits, and below it the second stage alone."""
    panels = (
        Panel("The series and the fits", {"series": y, "first stage": first, "both stages": whole}),
        Panel(second_title, {"second stage": left_padded(second, len(y))}),
    )
    return Evidence(charts=(Chart("parts", panels),))


def _residuals(y: Array, first: Array, floor: float | None, of_actual: bool) -> Array:
    """What the second stage models. `ResidualFit` explains `floor` and `of_actual`."""
    if of_actual:
        return (y - first) / y
    if floor is None:
        return y - first
    return np.where(np.abs(first) < floor, 1.0, y / first)


def _corrected(first: Array, second: Array, floor: float | None, of_actual: bool) -> Array:
    """The inverse of `_residuals`: a prediction from those of both stages."""
    if of_actual:
        return first / (1 - second)
    if floor is None:
        return first + second
    return np.where(np.abs(first) < floor, first, first * second)


def _floor_warnings(first: Fit, floor: float | None) -> tuple[str, ...]:
    skipped = 0 if floor is None else int((np.abs(first.fitted) < floor).sum())
    if not skipped:
        return ()
    return (
        f"{skipped} fitted values of the first stage are near zero; they get no ratio correction.",
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class ResidualFit(CompositeFit, stored="residual"):
    """The fits of both stages. By default their predictions are added."""

    share: float = 1.0  # of the first stage's prediction that counts
    # If set, the stages multiply, and predictions of a smaller size are left uncorrected.
    floor: float | None = None
    of_actual: bool = False  # the second stage predicts the residual as a share of the actual value

    def assemble(self, paths: Sequence[Array]) -> Array:
        return _corrected(self.share * paths[0], paths[1], self.floor, self.of_actual)

    def follow(self, later: Array) -> Array:
        first, second = self.parts
        predicted = first.follow(later)
        residuals = _residuals(later, self.share * predicted, self.floor, self.of_actual)
        return self.assemble([predicted, second.follow(residuals)])

    def evidence(self) -> Evidence:
        if self.of_actual:
            title = "The residual that the second stage expects, as a share of the value"
        elif self.floor is None:
            title = "What the second stage adds"
        else:
            title = "What the second stage multiplies by"
        y = self.sample.y
        first, second = self.parts
        chart = parts_chart(y, self.fitted, self.share * first.fitted, second.fitted, title)
        return regraded(super().evidence(), y, self.fitted) + chart
