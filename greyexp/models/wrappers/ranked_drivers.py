"""Any model with drivers, on those that grey relational analysis ranks highest."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from greyexp.config.settings import Between
from greyexp.errors import ConfigError, GreyexpError
from greyexp.models.base.composite import DelegatingFit, Wrapper
from greyexp.models.base.evidence import Cell, Evidence, Table
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Outcome
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.grey.diagnostics import relational_degrees
from greyexp.models.grey.family import required_drivers
from greyexp.notes import remedy
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each


@dataclass(frozen=True, kw_only=True)
class RankedDrivers(Wrapper, kind="ranked_drivers"):
    """Give a model only the drivers that grey relational analysis finds closest to the series.

    Each series is scaled, and a driver's degree is the higher the closer it stays to the target.
    Only the training rows count. The fit reports the degrees as `degree_1`, `degree_2`, … in the
    drivers' order. A driver that moves against the target ranks low, however well it predicts.

    Parameters
    ----------
    base : Model
        A model that uses drivers. It gets the kept ones in their original order.
    keep : int, default=1
        How many drivers to keep. With no more drivers than that, all are kept.
    scale : {"first", "mean"}, default="first"
        Each series is divided by its first value, or by its mean.
    resolution : float, default=0.5
        The distinguishing coefficient ρ. A smaller one spreads the degrees further apart.

    References
    ----------
    Deng (1989), as implemented by the R package greyforecasting.

    Examples
    --------
    >>> from greyexp import GM1N, RankedDrivers
    >>> drivers = [[39.1, 3.4, 6.7], [41.6, 3.3, 6.8], [43.9, 3.5, 5.4], [44.9, 3.5, 4.7]]
    >>> fit = RankedDrivers(base=GM1N()).fit([45.8, 43.4, 42.3, 41.9], drivers=drivers)
    >>> [round(fit.params[f"degree_{number}"], 4) for number in (1, 2, 3)]
    [0.5509, 0.7162, 0.6215]
    """

    keep: Annotated[int, Between(1)] = 1
    scale: Literal["first", "mean"] = "first"
    resolution: Annotated[float, Between(0.001, 1)] = 0.5

    def validate(self) -> None:
        """Refuse a base model that takes no drivers."""
        if not self.base.uses_drivers:
            problem = f"{self.base.name} takes no drivers. Choose one that does, such as dgm1n."
            raise ConfigError("base", problem)

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Rank each sample's drivers, and fit the base model with the best."""
        degrees = each(self._degrees, samples)
        narrowed = each(self._with_best_drivers, samples, degrees)
        return each(self._wrapped, samples, degrees, self.base.fit_all(narrowed, tuning))

    def _with_best_drivers(self, sample: Sample, degrees: Array) -> Sample:
        kept = self._kept(degrees)
        drivers = required_drivers(self.name, sample)[:, kept]
        names = tuple(sample.driver_name(column) for column in kept)
        return dataclasses.replace(sample, drivers=drivers, driver_names=names)

    def _wrapped(self, sample: Sample, degrees: Array, part: Fit) -> Fit:
        named = {f"degree_{number}": degree for number, degree in enumerate(degrees.tolist(), 1)}
        return RankedFit(
            sample=sample,
            fitted=part.fitted,
            params={**part.params, **named},
            warnings=part.warnings,
            convergence=part.convergence,
            selected_model=self.with_selected(base=part),
            parts=(part,),
            degrees=degrees,
            kept=tuple(self._kept(degrees)),
        )

    def _degrees(self, sample: Sample) -> Array:
        """Each driver's grey relational degree with the series."""
        table = np.column_stack([sample.y, required_drivers(self.name, sample)[: len(sample.y)]])
        units = table[0] if self.scale == "first" else table.mean(axis=0)
        if not units.all():
            column = int(np.flatnonzero(units == 0)[0])
            name = f"driver {column}" if column else "the series"
            cause, other = ("first value", "mean") if self.scale == "first" else ("mean", "first")
            raise GreyexpError(
                f"the {cause} of {name} is zero, so {self.name} cannot divide by it. ",
                remedy("Use {}.", {"model.scale": other}),
            )
        scaled = (table / units).T
        series, drivers = scaled[0], scaled[1:]
        return relational_degrees(np.abs(drivers - series), self.resolution)

    def _kept(self, degrees: Array) -> list[int]:
        return sorted(_best_first(degrees)[: self.keep])


def _best_first(degrees: Array) -> list[int]:
    return np.argsort(-degrees, kind="stable").tolist()


@dataclass(frozen=True, kw_only=True, eq=False)
class RankedFit(DelegatingFit, stored="ranked_drivers"):
    """Forecasts as its one part does, which sees only the kept drivers."""

    degrees: Array
    kept: tuple[int, ...]  # columns of the sample's drivers

    def drivers_of_part(self, number: int, rows: Array) -> Array:
        return rows[:, list(self.kept)]

    def evidence(self) -> Evidence:
        rows: list[tuple[Cell, ...]] = []
        for column in _best_first(self.degrees):
            use = f"kept as D{self.kept.index(column) + 1}" if column in self.kept else "left out"
            rows.append((column + 1, float(self.degrees[column]), use))
        title = "Drivers by grey relational degree, numbered in the order given"
        table = Table("driver_ranking", title, ("driver", "degree", "use"), tuple(rows))
        return Evidence(tables=(table,)) + super().evidence()
