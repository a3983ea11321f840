"""Means and medians of several models."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np

from greyexp.config import limits
from greyexp.config.settings import Between
from greyexp.errors import ConfigError
from greyexp.models.base.composite import Composite, CompositeFit
from greyexp.models.base.evidence import Evidence, Table
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model, Outcome
from greyexp.models.base.params import prefixed
from greyexp.models.base.past_errors import past_errors
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.grey.bernoulli import NGBM, Exponent
from greyexp.models.grey.diagnostics import diagnose
from greyexp.models.grey.equations import system
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each
from greyexp.optimizers.space import Range


@dataclass(frozen=True, kw_only=True)
class Combination(Composite, kind="combination"):
    """The mean, the median or a weighted mean of several models' forecasts.

    If a member fails, so does the combination.

    Parameters
    ----------
    members : tuple of Model
        The models to combine.
    method : {"mean", "median", "weighted"}, default "mean"
        "weighted" gives each member the inverse of its mean absolute error from past origins.
    origins : int, default 4
        How many of the last training points serve as those origins.
    steps : int, default 3
        How far ahead each of them is forecast.

    Examples
    --------
    >>> from greyexp import Combination, Drift, Naive
    >>> Combination(members=(Naive(), Drift())).fit([10, 12, 14, 16]).forecast(2)
    array([17., 18.])
    """

    members: tuple[Model, ...]
    method: Literal["mean", "median", "weighted"] = "mean"
    origins: Annotated[int, Between(1, 1000)] = 4
    steps: Annotated[int, Between(1, limits.HORIZON)] = 3

    def validate(self) -> None:
        """Refuse settings that do not fit together."""
        if not self.members:
            raise ConfigError("members", "is empty. List some models, such as [gm,drift].")

    @property
    def inner(self) -> tuple[Model, ...]:
        """The models that see the series."""
        return self.members

    def least_length(self, season: int) -> int:
        """What the members need, and for weights one more point to measure their errors on."""
        of_members = super().least_length(season)
        return of_members + 1 if self.method == "weighted" else of_members

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit every member to many checked samples, and combine each sample's fits."""
        weights = self._weights(samples, tuning)
        fits_by_member = [member.fit_all(samples, tuning) for member in self.members]
        return each(self._combined, samples, weights, *fits_by_member)

    def _combined(self, sample: Sample, weights: Array | None, *parts: Fit) -> Fit:
        selected_model = None
        if any(part.selected_model for part in parts):
            selected_members = tuple(
                part.selected_model or member
                for part, member in zip(parts, self.members, strict=True)
            )
            selected_model = dataclasses.replace(self, members=selected_members)
        labelled = dict(zip(self._labels(), parts, strict=True))
        return CombinedFit.of(sample, labelled, weights, selected_model=selected_model)

    def _labels(self) -> list[str]:
        """The members' names. One that occurs twice gets its position, as in gm_1 and gm_3."""
        names = [member.name for member in self.members]
        return [
            f"{name}_{number}" if names.count(name) > 1 else name
            for number, name in enumerate(names, 1)
        ]

    def _weights(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Array | None]:
        """The members' weights for each sample. A median has none."""
        if self.method == "median":
            return [None] * len(samples)
        if self.method == "mean":
            return [_equal_weights(len(self.members))] * len(samples)
        origins = [self._past_origins(sample) for sample in samples]
        errors_by_member = [
            past_errors(member, samples, origins, self.steps, tuning) for member in self.members
        ]
        errors_by_sample = zip(*errors_by_member, strict=True)
        return [_inverse_error_weights(np.abs(errors)) for errors in errors_by_sample]

    def _past_origins(self, sample: Sample) -> range:
        length = len(sample.y)
        earliest = self.least_length(sample.season) - 1
        return range(max(earliest, length - self.origins), length)


def _equal_weights(count: int) -> Array:
    return np.full(count, 1 / count)


def _inverse_error_weights(errors: Array) -> Array:
    """The weights from absolute errors shaped (members, origins, steps)."""
    scored = np.isfinite(errors).any(axis=0)
    # A member that failed where another did not gets no weight.
    totals = np.nan_to_num(errors[:, scored], nan=np.inf).sum(axis=1)
    best = totals.min()
    weights = np.where(totals == best, 1.0, best / totals)  # the best may be zero or infinite
    return weights / weights.sum()


@dataclass(frozen=True, kw_only=True, eq=False)
class CombinedFit(CompositeFit, stored="combination"):
    """The weighted mean or the median of its parts' forecasts."""

    labels: tuple[str, ...]
    weights: Array | None  # None takes the median

    @classmethod
    def of(cls, sample: Sample, parts: dict[str, Fit], weights: Array | None, **fields: Any) -> Fit:
        """Combine fits that are given by their labels. `fields` are further fields of the fit."""
        params = {}
        for position, (label, part) in enumerate(parts.items()):
            weight = {} if weights is None else {"weight": float(weights[position])}
            params.update(prefixed(label, {**weight, **part.params}))
        fits = tuple(parts.values())
        warnings = [warning for fit in fits for warning in fit.warnings]
        return cls(
            sample=sample,
            fitted=_mean_or_median([fit.fitted for fit in fits], weights),
            params=params,
            warnings=tuple(dict.fromkeys(warnings)),
            convergence=_mean_convergence(fits),
            parts=fits,
            labels=tuple(parts),
            weights=weights,
            **fields,
        )

    def assemble(self, paths: Sequence[Array]) -> Array:
        return _mean_or_median(paths, self.weights)

    def follow(self, later: Array) -> Array:
        return self.assemble([part.follow(later) for part in self.parts])

    def evidence(self) -> Evidence:
        weights = [None] * len(self.labels) if self.weights is None else self.weights.tolist()
        title = "Median of" if self.weights is None else "Weighted mean of"
        rows = tuple(zip(self.labels, weights, strict=True))
        table = Table("members", title, ("model", "weight"), rows, on_screen=False)
        return Evidence(tables=(table,))


def _mean_or_median(paths: Sequence[Array], weights: Array | None) -> Array:
    return np.median(paths, axis=0) if weights is None else weights @ np.array(paths)


def _mean_convergence(fits: Sequence[Fit]) -> Array | None:
    """The mean progress of the tuned fits, if their searches were equally long."""
    histories = [fit.convergence for fit in fits if fit.convergence is not None]
    shapes = {history.shape for history in histories}
    return np.mean(histories, axis=0) if len(shapes) == 1 else None


@dataclass(frozen=True, kw_only=True)
class WANGBM(Composite, kind="wangbm"):
    """The weighted-average NGBM: the mean of one NGBM for each background weight.

    Parameters
    ----------
    p : tuple of float, default (0.1, 0.3, 0.5, 0.7, 0.9)
        The background weights. Each weights the earlier point, so it is one minus `NGBM`'s ``lam``.
    n : float or Range, default Range(-1, 0.9, 0.1)
        The exponent. A range is tuned for each member, and a number is fixed for all.
    exponents : tuple of float, optional
        A fixed exponent for each weight in `p`, in place of `n`.

    References
    ----------
    Hsin's paper, which docs/evidence.md describes.

    Examples
    --------
    >>> from greyexp import WANGBM
    >>> WANGBM(n=0.0).fit([100, 110, 121, 133, 146]).forecast(2).round()
    array([161., 176.])
    """

    p: Annotated[tuple[float, ...], Between(0, 1)] = (0.1, 0.3, 0.5, 0.7, 0.9)
    n: Exponent = Range(-1, 0.9, 0.1)
    exponents: tuple[float, ...] | None = None

    def validate(self) -> None:
        """Refuse settings that do not fit together."""
        if not self.p or len(set(self.p)) < len(self.p):
            raise ConfigError("p", "must list different weights, such as [0.3,0.5,0.7].")
        if self.exponents is not None and len(self.exponents) != len(self.p):
            problem = f"must have a value for each of the {len(self.p)} weights in p."
            raise ConfigError("exponents", problem)
        _ = self.inner  # making the members checks their exponents

    @cached_property
    def inner(self) -> tuple[Model, ...]:
        """One NGBM for each background weight."""
        exponents = self.exponents or (self.n,) * len(self.p)
        # Without rounding, 1 − 0.7 would be 0.30000000000000004.
        lams = [round(1 - p, 12) for p in self.p]
        return tuple(NGBM(lam=lam, n=n) for lam, n in zip(lams, exponents, strict=True))

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit every member to many checked samples, and average each sample's fits."""
        labels = [f"p{p:g}" for p in self.p]
        weights = _equal_weights(len(self.p))

        def average(sample: Sample, *parts: Fit) -> Fit:
            return GreyAverageFit.of(sample, dict(zip(labels, parts, strict=True)), weights)

        fits_by_member = [member.fit_all(samples, tuning) for member in self.inner]
        return each(average, samples, *fits_by_member)


@dataclass(frozen=True, kw_only=True, eq=False)
class GreyAverageFit(CombinedFit, stored="grey_average"):
    """A mean of grey fits, which shows the grey diagnostics and each member's equation."""

    def evidence(self) -> Evidence:
        mean_development = float(np.mean([part.params["a"] for part in self.parts]))
        diagnostics = diagnose(self.sample.y, self.fitted, {"a": mean_development})
        equations = {}
        for label, part in zip(self.labels, self.parts, strict=True):
            equation = part.evidence().equation
            if equation:
                equations[label] = equation
        return diagnostics + Evidence(equation=system(equations))
