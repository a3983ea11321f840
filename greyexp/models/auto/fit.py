"""The fit of `auto`: its members, their weights, and what was found in the series."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from greyexp.errors import GreyexpError
from greyexp.models.auto.breaks import Jump
from greyexp.models.auto.members import PURPOSES
from greyexp.models.auto.structure import MarkKind, find_structure
from greyexp.models.auto.uncertainty import auto_distributions
from greyexp.models.base.composite import CompositeFit
from greyexp.models.base.distribution import Distribution
from greyexp.models.base.evidence import Cell, Evidence, Mark, Table
from greyexp.models.base.sample import Sample
from greyexp.numerics.arrays import Array


@dataclass(frozen=True, kw_only=True, eq=False)
class AutoFit(CompositeFit, stored="auto_weighted"):
    """`sample` is the series as it was given. Each of `parts` forecasts in its units, seasons included."""

    names: tuple[str, ...]  # of the parts
    weights: Array
    seasons: tuple[int, ...]  # those that were found
    multiplicative: bool
    intermittent: bool
    cycle_length: int  # 0 where there is none
    marks: tuple[tuple[int, MarkKind], ...]  # with positions in `sample`
    idle: tuple[tuple[int, ...], ...] = field(repr=False)  # see `idle_phases`
    left_out: tuple[tuple[str, str], ...] = field(repr=False)  # members, and why
    past_errors: tuple[float, ...] = field(
        repr=False
    )  # of the parts; empty where the series is too short
    jumps: tuple[Jump, ...] | None = field(default=None, repr=False)  # 0.2.0 saved none
    start: int = 0  # the first point that the members saw

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.jumps is None:
            structure = find_structure(self.sample)
            object.__setattr__(self, "start", structure.start)
        # A saved fit holds them as plain tuples.
        jumps = structure.jumps if self.jumps is None else tuple(Jump(*jump) for jump in self.jumps)
        object.__setattr__(self, "jumps", jumps)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.__post_init__()

    def assemble(self, paths: Sequence[Array]) -> Array:
        path = self.weights @ np.array(paths)
        for season, *steps in self.idle:
            path[np.isin(np.arange(len(path)) % season, steps)] = 0
        return kept_to_sign(path, self.sample)

    @classmethod
    def forecast_parts(cls, fits: Sequence[Self], horizon: int) -> list[list[Array | GreyexpError]]:
        """Each fit keeps its members' latest forecasts, because its intervals need them again."""
        known = [vars(fit).get("_members_ahead", (0, [])) for fit in fits]
        if all(steps == horizon for steps, _ in known):
            return [paths for _, paths in known]
        made = super().forecast_parts(fits, horizon)
        for fit, paths in zip(fits, made, strict=True):
            vars(fit)["_members_ahead"] = horizon, paths
        return made

    def follow(self, later: Array) -> Array:
        return self.assemble([part.follow(later) for part in self.parts])

    @classmethod
    def forecast_distributions(
        cls, fits: Sequence[Self], horizon: int, probabilities: Array
    ) -> list[Distribution]:
        return auto_distributions(fits, horizon, probabilities)

    def evidence(self) -> Evidence:
        rows: list[tuple[Cell, ...]] = [
            (name, f"{weight:.0%}", PURPOSES[name])
            for name, weight in zip(self.names, self.weights.tolist(), strict=True)
        ]
        rows += [(name, "left out", reason) for name, reason in self.left_out]
        title = "auto weights these models" + (" by their past errors" if self.past_errors else "")
        tables = (
            Table("structure", "auto found this structure", ("part", "finding"), self._findings()),
            Table("members", title, ("model", "weight", "what it adds"), tuple(rows)),
        )
        marks = tuple(Mark(self.sample.offset + position, kind) for position, kind in self.marks)
        return Evidence(tables=tables, marks=marks)

    def _findings(self) -> tuple[tuple[Cell, ...], ...]:
        kinds = [kind for _, kind in self.marks]
        launch = self.marks[0][0] if "launch" in kinds else 0
        rows = [
            (f"season of {season}", self._season_finding(season, len(self.sample.y) - self.start))
            for season in self.sample.seasons
        ]
        if self.cycle_length:
            rows.append(("cycle", f"about {self.cycle_length} periods long"))
        if launch:
            rows.append(("launch", f"the {launch} zeros before it are left out"))
        if self.intermittent:
            rows.append(("intermittent demand", "the forecast is the mean demand per period"))
        for kind in ("outlier", "level shift"):
            if kind in kinds or not self.intermittent:
                rows.append((f"{kind}s", str(kinds.count(kind) or "none")))
        return tuple(rows)

    def _season_finding(self, season: int, length: int) -> str:
        if season in self.seasons:
            return "found; it " + (
                "scales with the level" if self.multiplicative else "is added to the level"
            )
        return (
            "not significant"
            if length >= 2 * season
            else f"not tested: it needs {2 * season} points"
        )


def kept_to_sign(path: Array, sample: Sample) -> Array:
    """A series that was never negative is not forecast to be, unless the user says that it may."""
    return np.maximum(path, 0) if sample.stays_positive else path
