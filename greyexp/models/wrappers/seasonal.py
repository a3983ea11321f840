"""Any model on a seasonally adjusted series, with the season put back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from greyexp.models.base.composite import CompositeFit, Wrapper
from greyexp.models.base.evidence import Evidence
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Domain, Outcome
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.grey.diagnostics import regraded
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each
from greyexp.numerics.decomposition import cycle, seasonal_indices, short_season_note
from greyexp.numerics.season_tests import is_seasonal_by_changes

_SMALLEST_FACTOR = 0.01  # dividing by a smaller one would blow up the noise at its phase


class Season(NamedTuple):
    """Seasonal indices, starting with that of the series' first point."""

    indices: Array  # a single zero where there is no season
    multiplicative: bool = False
    notes: tuple[str, ...] = ()

    @classmethod
    def absent(cls, *notes: str) -> "Season":
        """The season that changes nothing."""
        return cls(np.zeros(1), notes=notes)

    @property
    def is_present(self) -> bool:
        """Whether there is anything to take out."""
        return len(self.indices) > 1

    def remove(self, y: Array, start: int = 0) -> Array:
        """Take the season out of values that begin at position `start` of the series."""
        pattern = cycle(self.indices, start, len(y))
        return y / pattern if self.multiplicative else y - pattern

    def restore(self, values: Array, start: int = 0) -> Array:
        """Undo `remove`."""
        pattern = cycle(self.indices, start, len(values))
        return values * pattern if self.multiplicative else values + pattern


@dataclass(frozen=True, kw_only=True)
class Seasonal(Wrapper, kind="seasonal"):
    """Fit any model to the seasonally adjusted series, and put the season back in its forecasts.

    The seasonal indices come from a classical decomposition of the training data.

    Parameters
    ----------
    base : Model
        The model for the adjusted series.
    form : {"auto", "additive", "multiplicative"}, default "auto"
        "auto" multiplies where the data are positive.
    test : bool, default False
        If true, a season that is absent, too short or not significant is left out. If false, one is
        required.

    Examples
    --------
    >>> from greyexp import Drift, Seasonal
    >>> sales = [20, 31, 42, 25, 24, 35, 46, 29]
    >>> Seasonal(base=Drift(), form="additive").fit(sales, season=4).forecast(4).round()
    array([28., 39., 50., 33.])
    """

    form: Literal["auto", "additive", "multiplicative"] = "auto"
    test: bool = False

    @property
    def needs_season(self) -> bool:
        """Whether the series must have a season."""
        return not self.test

    @property
    def uses_season(self) -> bool:
        """It takes out the season, where there is one."""
        return True

    @property
    def domain(self) -> Domain:
        """Which values the series may have."""
        return "positive" if self.form == "multiplicative" else self.base.domain

    def domain_advice(self) -> str:
        """What to do about a value outside the domain."""
        if self.form == "multiplicative":
            return Note(
                "a multiplicative season needs values above zero. ",
                remedy("Use {model.form=additive}."),
            )
        return self.base.domain_advice()

    def least_length(self, season: int) -> int:
        """The fewest points that can be fitted."""
        return max(self.base.least_length(1), 0 if self.test else 2 * season)

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit to many checked samples."""
        seasons = [self.season_of(sample) for sample in samples]
        adjusted = [
            sample.with_values(season.remove(sample.y), seasonal=False)
            for sample, season in zip(samples, seasons, strict=True)
        ]
        return each(self._restored, samples, seasons, self.base.fit_all(adjusted, tuning))

    def is_significant(self, y: Array, season: int) -> bool:
        """Whether the season is worth taking out."""
        return is_seasonal_by_changes(y, season)

    def season_of(self, sample: Sample) -> Season:
        """The indices to take out of a sample."""
        y, season = sample.y, sample.season
        if season == 1:
            return Season.absent()
        if len(y) < 2 * season:
            return Season.absent(short_season_note(len(y), season))
        if self.test and not self.is_significant(y, season):
            return Season.absent()
        # Subtracting a season from data with zeros may go negative, which a grey model refuses.
        can_multiply = y.min() > 0 or (y.min() == 0 and self.base.domain != "any")
        if self.form != "additive" and can_multiply:
            factors = seasonal_indices(y, season, multiplicative=True)
            if self.form == "multiplicative" or factors.min() >= _SMALLEST_FACTOR:
                return Season(factors, multiplicative=True)
        return Season(seasonal_indices(y, season, multiplicative=False))

    def _restored(self, sample: Sample, season: Season, part: Fit) -> Fit:
        params = dict(part.params)
        if season.is_present:
            params["season_form"] = "multiplicative" if season.multiplicative else "additive"
            for phase, index in enumerate(season.indices.tolist(), 1):
                params[f"season_{phase}"] = index
        return SeasonalFit(
            sample=sample,
            fitted=season.restore(part.fitted),
            params=params,
            warnings=season.notes + part.warnings,
            convergence=part.convergence,
            selected_model=self.with_selected(base=part),
            parts=(part,),
            indices=season.indices,
            multiplicative=season.multiplicative,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class SeasonalFit(CompositeFit, stored="seasonal"):
    """Its one part was fitted to the adjusted series. The fields are those of `Season`."""

    indices: Array
    multiplicative: bool

    def assemble(self, paths: Sequence[Array]) -> Array:
        return Season(self.indices, self.multiplicative).restore(paths[0], len(self.sample.y))

    def follow(self, later: Array) -> Array:
        adjusted = Season(self.indices, self.multiplicative).remove(later, len(self.sample.y))
        return self.assemble([self.parts[0].follow(adjusted)])

    def evidence(self) -> Evidence:
        return regraded(super().evidence(), self.sample.y, self.fitted)
