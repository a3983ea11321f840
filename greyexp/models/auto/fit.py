"""The fit of `auto`: its members, their weights, and what was found in the series."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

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
    """The weighted mean of the members, which are its `parts`.

    `sample` is the series as it was given. Each part forecasts in its units, seasons included.
    """

    names: tuple[str, ...]  # of the parts
    weights: Array
    seasons: tuple[int, ...]  # those that were found
    multiplicative: bool
    intermittent: bool
    cycle_length: int  # 0 where there is none
    marks: tuple[tuple[int, MarkKind], ...]  # with positions in `sample`
    idle: tuple[tuple[int, ...], ...] = field(repr=False)  # see `idle_phases`
    left_out: tuple[tuple[str, str], ...] = field(repr=False)  # members, and why
    past_errors: tuple[float, ...] = field(repr=False)  # of the parts; empty without a backtest
    jumps: tuple[Jump, ...] | None = field(default=None, repr=False)  # see `_upgrade_from_0_2_0`
    start: int = 0  # the first point that the members saw

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.jumps is None:
            self._upgrade_from_0_2_0()
        else:
            # A saved fit holds them as plain tuples.
            object.__setattr__(self, "jumps", tuple(Jump(*jump) for jump in self.jumps))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickling skips `__post_init__`, which an older pickle needs."""
        super().__setstate__(state)
        self.__post_init__()

    def _upgrade_from_0_2_0(self) -> None:
        """Only for fits that 0.2.0 saved: they lack `jumps` and `start`, so those are found now."""
        structure = find_structure(self.sample)
        object.__setattr__(self, "jumps", structure.jumps)
        object.__setattr__(self, "start", structure.start)

    def assemble(self, paths: Sequence[Array]) -> Array:
        path = self.weights @ np.array(paths)
        if self.idle:
            path[self.idle_steps(len(path))] = 0
        return kept_to_sign(path, self.sample)

    def idle_steps(self, horizon: int) -> NDArray[np.bool_]:
        """Which steps ahead fall on a phase that has always been zero, such as a closed day."""
        is_idle = np.zeros(horizon, dtype=bool)
        for season, *phases in self.idle:
            is_idle |= np.isin(np.arange(horizon) % season, phases)
        return is_idle

    @cached_property
    def _member_paths(self) -> dict[int, list[Array | GreyexpError]]:
        """The members' latest forecasts, under their horizon. No field, since fields are saved."""
        return {}

    @classmethod
    def forecast_parts(cls, fits: Sequence[Self], horizon: int) -> list[list[Array | GreyexpError]]:
        """Each fit keeps its members' latest forecasts, because its intervals need them again."""
        cached = [fit._member_paths.get(horizon) for fit in fits]
        found = [paths for paths in cached if paths is not None]
        if len(found) == len(fits):
            return found
        made = super().forecast_parts(fits, horizon)
        for fit, paths in zip(fits, made, strict=True):
            fit._member_paths.clear()
            fit._member_paths[horizon] = paths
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
        title = "auto weights these models"
        if self.past_errors:
            title += " by their past errors"
        tables = (
            Table("structure", "auto found this structure", ("part", "finding"), self._findings()),
            Table("members", title, ("model", "weight", "what it adds"), tuple(rows)),
        )
        marks = tuple(Mark(self.sample.offset + position, kind) for position, kind in self.marks)
        return Evidence(tables=tables, marks=marks)

    def _findings(self) -> tuple[tuple[Cell, ...], ...]:
        kinds = [kind for _, kind in self.marks]
        launch = next((position for position, kind in self.marks if kind == "launch"), 0)
        rows = [
            (f"season of {season}", self._season_finding(season)) for season in self.sample.seasons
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

    def _season_finding(self, season: int) -> str:
        if season in self.seasons:
            form = "scales with the level" if self.multiplicative else "is added to the level"
            return f"found; it {form}"
        if len(self.sample.y) - self.start < 2 * season:
            return f"not tested: it needs {2 * season} points"
        return "not significant"


def kept_to_sign(path: Array, sample: Sample) -> Array:
    """Cut a forecast off at zero if the series was never negative, and is not said to go there."""
    return np.maximum(path, 0) if sample.stays_positive else path
