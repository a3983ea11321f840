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
from greyexp.models.base.fit import Fit, prefixed
from greyexp.models.base.model import Model, Outcome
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
        """The fewest points that can be fitted."""
        return super().least_length(season) + (self.method == "weighted")

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit to many checked samples."""
        weights = self._weights(samples, tuning)
        return each(
            self._combined,
            samples,
            weights,
            *(model.fit_all(samples, tuning) for model in self.members),
        )

    def _combined(self, sample: Sample, weights: Array | None, *parts: Fit) -> Fit:
        names = [model.name for model in self.members]
        labels = [
            f"{name}_{i}" if names.count(name) > 1 else name for i, name in enumerate(names, 1)
        ]
        selected_model = None
        if any(part.selected_model for part in parts):
            members = tuple(
                part.selected_model or model
                for part, model in zip(parts, self.members, strict=True)
            )
            selected_model = dataclasses.replace(self, members=members)
        return CombinedFit.of(
            sample, dict(zip(labels, parts, strict=True)), weights, selected_model=selected_model
        )

    def _weights(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Array | None]:
        count = len(self.members)
        if self.method != "weighted":
            return [np.full(count, 1 / count) if self.method == "mean" else None] * len(samples)
        origins = [
            range(max(self.least_length(s.season) - 1, len(s.y) - self.origins), len(s.y))
            for s in samples
        ]
        errors = [
            past_errors(model, samples, origins, self.steps, tuning) for model in self.members
        ]
        return [_inverse_error_weights(np.abs(tables)) for tables in zip(*errors, strict=True)]


def _inverse_error_weights(errors: Array) -> Array:
    """From (members, origins, steps). A member that failed where another did not gets no weight."""
    scored = np.isfinite(errors).any(axis=0)
    totals = np.nan_to_num(errors[:, scored], nan=np.inf).sum(axis=1)
    best = totals.min()
    weights = np.where(totals == best, 1.0, best / totals)
    return weights / weights.sum()


@dataclass(frozen=True, kw_only=True, eq=False)
class CombinedFit(CompositeFit, stored="combination"):
    labels: tuple[str, ...]
    weights: Array | None  # None takes the median

    @classmethod
    def of(cls, sample: Sample, parts: dict[str, Fit], weights: Array | None, **fields: Any) -> Fit:
        params = {}
        for position, (label, part) in enumerate(parts.items()):
            share = {} if weights is None else {"weight": float(weights[position])}
            params.update(prefixed(label, {**share, **part.params}))
        return cls(
            sample=sample,
            fitted=_blend([part.fitted for part in parts.values()], weights),
            params=params,
            warnings=tuple(
                dict.fromkeys(warning for part in parts.values() for warning in part.warnings)
            ),
            convergence=_mean_convergence(
                [part.convergence for part in parts.values() if part.convergence is not None]
            ),
            parts=tuple(parts.values()),
            labels=tuple(parts),
            weights=weights,
            **fields,
        )

    def assemble(self, paths: Sequence[Array]) -> Array:
        return _blend(paths, self.weights)

    def follow(self, later: Array) -> Array:
        return self.assemble([part.follow(later) for part in self.parts])

    def evidence(self) -> Evidence:
        shares = [None] * len(self.labels) if self.weights is None else self.weights.tolist()
        title = "Median of" if self.weights is None else "Weighted mean of"
        rows = tuple(zip(self.labels, shares, strict=True))
        return Evidence(
            tables=(Table("members", title, ("model", "weight"), rows, on_screen=False),)
        )


def _blend(paths: Sequence[Array], weights: Array | None) -> Array:
    return np.median(paths, axis=0) if weights is None else weights @ np.array(paths)


def _mean_convergence(histories: Sequence[Array]) -> Array | None:
    return (
        np.mean(histories, axis=0)
        if len({convergence.shape for convergence in histories}) == 1
        else None
    )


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
    Hsin's paper, which docs/papers.md describes.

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
            raise ConfigError(
                "exponents", f"must have a value for each of the {len(self.p)} weights in p."
            )
        _ = self.inner

    @cached_property
    def inner(self) -> tuple[Model, ...]:
        """The models that see the series."""
        exponents = self.exponents or (self.n,) * len(self.p)
        return tuple(
            NGBM(lam=round(1 - p, 12), n=n) for p, n in zip(self.p, exponents, strict=True)
        )

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit to many checked samples."""
        labels, weights = [f"p{p:g}" for p in self.p], np.full(len(self.p), 1 / len(self.p))

        def average(sample: Sample, *parts: Fit) -> Fit:
            return GreyAverageFit.of(sample, dict(zip(labels, parts, strict=True)), weights)

        return each(average, samples, *(model.fit_all(samples, tuning) for model in self.inner))


@dataclass(frozen=True, kw_only=True, eq=False)
class GreyAverageFit(CombinedFit, stored="grey_average"):
    def evidence(self) -> Evidence:
        developments = [part.params["a"] for part in self.parts]
        found = diagnose(self.sample.y, self.fitted, {"a": float(np.mean(developments))})
        equations = {
            label: equation
            for label, part in zip(self.labels, self.parts, strict=True)
            if (equation := part.evidence().equation)
        }
        return found + Evidence(equation=system(equations))
