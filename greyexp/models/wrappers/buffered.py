"""Any model on a series that a weakening buffer operator has pulled towards its last value."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np

from greyexp.config.settings import Between
from greyexp.errors import ConfigError
from greyexp.models.base.composite import CompositeFit, Wrapper
from greyexp.models.base.evidence import Evidence
from greyexp.models.base.fit import Fit, forecast_all
from greyexp.models.base.model import Model, Outcome
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.grey.bernoulli import GM
from greyexp.models.grey.diagnostics import regraded
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each, unwrap


@dataclass(frozen=True, kw_only=True)
class Buffered(Wrapper, kind="buffered"):
    """Fit a model after a weakening buffer operator has slowed the series' growth or decline.

    The operator keeps the last value and is never undone. So the fitted values lie far from the
    early data, and the errors, which are taken against the raw series, say so. Each origin buffers
    only its own past.

    Parameters
    ----------
    base : Model, default=GM()
        The model for the buffered series.
    operator : {"average", "weighted"}, default="average"
        "average" replaces each value by the mean from there to the end. "weighted" replaces it by
        `weight` times itself plus 1 − `weight` times the last value.
    weight : float, default=0.5
        For the weighted operator. 1 changes nothing, and 0 flattens the series to its last value.
    passes : int, default=1
        How many times the operator is applied.

    References
    ----------
    Liu (1991), and Liu and Lin (2010).

    Examples
    --------
    >>> from greyexp import Buffered
    >>> Buffered(passes=2).fit([10155, 12588, 23480, 35388]).forecast(1).round(-1).tolist()
    [38710.0]
    """

    base: Model = field(default_factory=GM)
    operator: Literal["average", "weighted"] = "average"
    weight: Annotated[float, Between(0, 1)] = 0.5
    passes: Annotated[int, Between(1, 100)] = 1

    def validate(self) -> None:
        """Refuse a weight that the operator would ignore."""
        if self.operator == "average" and self.weight != 0.5:
            problem = "has no effect with operator=average. Use operator=weighted."
            raise ConfigError("weight", problem)

    def buffer(self, y: Array) -> Array:
        """Apply the operator.

        Parameters
        ----------
        y : array_like
            The raw series.

        Returns
        -------
        ndarray
            The series as the base model sees it.
        """
        y = np.asarray(y, dtype=float)
        for _ in range(self.passes):
            if self.operator == "average":
                sums_to_end = y[::-1].cumsum()[::-1]
                y = sums_to_end / np.arange(len(y), 0, -1)
            else:
                y = self.weight * y + (1 - self.weight) * y[-1]
        return y

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit the base model to each buffered sample."""

        def wrapped(sample: Sample, part: Fit) -> Fit:
            return BufferedFit(
                sample=sample,
                fitted=part.fitted,
                params=part.params,
                warnings=part.warnings,
                convergence=part.convergence,
                selected_model=self.with_selected(base=part),
                parts=(part,),
                model=self,
                tuning=tuning,
            )

        buffered = [sample.with_values(self.buffer(sample.y)) for sample in samples]
        return each(wrapped, samples, self.base.fit_all(buffered, tuning))


@dataclass(frozen=True, kw_only=True, eq=False)
class BufferedFit(CompositeFit, stored="buffered"):
    """Forecasts as its one part does, which was fitted to the buffered series."""

    model: Buffered
    tuning: Tuning = field(repr=False)

    def assemble(self, paths: Sequence[Array]) -> Array:
        return paths[0]

    def follow(self, later: Array) -> Array:
        # A new last value changes every buffered value, so each step needs a new fit.
        pasts = [self.sample.extended(later[:known]) for known in range(len(later))]
        paths = forecast_all(self.model.fit_all(pasts, self.tuning), 1)
        return np.concatenate([unwrap(path) for path in paths])

    def evidence(self) -> Evidence:
        return regraded(super().evidence(), self.sample.y, self.fitted)
