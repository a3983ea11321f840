"""Several seasons at once: MSTL takes them out, and another model forecasts the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from greyexp.models.base.composite import CompositeFit, Wrapper
from greyexp.models.base.evidence import Chart, Evidence, Panel
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model, Outcome
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.smoothing.ets import ETS
from greyexp.numerics.arrays import Array, unit_scale
from greyexp.numerics.batching import each
from greyexp.numerics.decomposition import cycle, short_season_note

# The smoothers' work grows with the season. Past this length they are fitted at only so many
# points of a cycle, and interpolated between those.
_LONGEST_EXACT_SEASON = 400
_FITS_PER_CYCLE = 24


@dataclass(frozen=True, kw_only=True)
class MSTL(Wrapper, kind="mstl"):
    """Split a series into additive seasons and the rest by repeated STL, and forecast the parts.

    It takes long seasons, such as 365, and several at once, such as 24 and 168 in hourly data. A
    season may change slowly, and its last cycle is repeated into the future. The main season needs
    two cycles of data. A further season with fewer is left out, with a note.

    Parameters
    ----------
    base : Model, default ETS()
        The model of the seasonally adjusted series.

    References
    ----------
    Bandara, Hyndman and Bergmeir (2021), "MSTL: A Seasonal-Trend Decomposition Algorithm for Time
    Series with Multiple Seasonal Patterns", as cited by statsforecast, which makes the
    decomposition.

    Examples
    --------
    >>> from greyexp import MSTL
    >>> quarters = [30, 42, 55, 33, 34, 47, 58, 38, 39, 50, 63, 41]
    >>> MSTL().fit(quarters, season=4).forecast(4).round()
    array([43., 55., 67., 46.])
    """

    base: Model = field(default_factory=ETS)

    @property
    def needs_season(self) -> bool:
        """There is nothing to split without one."""
        return True

    def least_length(self, season: int) -> int:
        """Two cycles, or more where the base model needs more."""
        return max(self.base.least_length(1), 2 * season)

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit to checked samples. The base model gets them all in one batch."""
        patterns = [_seasonal_patterns(sample) for sample in samples]
        adjusted = [
            sample.with_values(sample.y - rows.sum(axis=0), seasonal=False)
            for sample, rows in zip(samples, patterns, strict=True)
        ]
        return each(self._restored, samples, patterns, self.base.fit_all(adjusted, tuning))

    def _restored(self, sample: Sample, patterns: Array, part: Fit) -> Fit:
        seasons = _usable_seasons(sample)
        notes = [
            short_season_note(len(sample.y), season)
            for season in sample.seasons
            if season not in seasons
        ]
        return MstlFit(
            sample=sample,
            fitted=part.fitted + patterns.sum(axis=0),
            params={**part.params, "seasons": ", ".join(map(str, seasons))},
            warnings=(*notes, *part.warnings),
            convergence=part.convergence,
            selected_model=self.with_selected(base=part),
            parts=(part,),
            seasons=seasons,
            patterns=patterns,
        )


def _usable_seasons(sample: Sample) -> tuple[int, ...]:
    return tuple(season for season in sample.seasons if 2 * season <= len(sample.y))


def _seasonal_patterns(sample: Sample) -> Array:
    """A row for each usable season, as long as the series."""
    from statsforecast.mstl import mstl

    seasons = _usable_seasons(sample)
    jump = 1  # STL's word for the distance between two fitted points
    if seasons[-1] > _LONGEST_EXACT_SEASON:
        jump = max(1, seasons[0] // _FITS_PER_CYCLE)
    y, scale = unit_scale(sample.y)
    parts = mstl(y, list(seasons), stl_kwargs={"trend_jump": jump, "low_pass_jump": jump})
    return parts.filter(like="seasonal").to_numpy().T * scale


@dataclass(frozen=True, kw_only=True, eq=False)
class MstlFit(CompositeFit, stored="mstl"):
    """Its one part was fitted to the series without `patterns`."""

    seasons: tuple[int, ...]
    patterns: Array = field(repr=False)  # a row a season

    def assemble(self, paths: Sequence[Array]) -> Array:
        return paths[0] + self._seasons_ahead(len(paths[0]))

    def follow(self, later: Array) -> Array:
        # The seasons stay as fitted: a new decomposition would let each point see later ones.
        adjusted = later - self._seasons_ahead(len(later))
        return self.assemble([self.parts[0].follow(adjusted)])

    def evidence(self) -> Evidence:
        panels = [Panel("Seasonally adjusted series", {"": self.parts[0].sample.y})]
        for season, pattern in zip(self.seasons, self.patterns, strict=True):
            panels.append(Panel(f"Season of {season}", {"": pattern}))
        return super().evidence() + Evidence(charts=(Chart("decomposition", tuple(panels)),))

    def _seasons_ahead(self, horizon: int) -> Array:
        last_cycles = [
            pattern[-season:] for season, pattern in zip(self.seasons, self.patterns, strict=True)
        ]
        return np.sum([cycle(last_cycle, 0, horizon) for last_cycle in last_cycles], axis=0)
