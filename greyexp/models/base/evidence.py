"""What a fit can show about itself, as plain data. The report layer prints, draws and logs it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from greyexp.numerics.arrays import Array

Cell = float | int | str | None


@dataclass(frozen=True)
class Table:
    name: str  # of its file
    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...]
    on_screen: bool = True
    most_on_screen: int | None = None  # rows; its file has all
    of_final_fit: bool = (
        False  # whether a job shows that of the fit on all the data, not of the tested one
    )


@dataclass(frozen=True, eq=False)
class Panel:
    """Lines over the series' periods from its start, or bars over the lags 1, 2, …"""

    title: str
    lines: Mapping[str, Array]
    axis: Literal["period", "lag"] = "period"
    band: float | None = None  # draws limits at ± this value


@dataclass(frozen=True)
class Chart:
    name: str  # of its file
    panels: tuple[Panel, ...]


@dataclass(frozen=True)
class Mark:
    """A training point that the user should know of. Notes name it by its period, and plots mark it."""

    position: int  # in the user's series: the sample's offset is already added
    kind: Literal["outlier", "level shift", "launch"]


@dataclass(frozen=True)
class Equation:
    """A model's equation with its fitted coefficients filled in."""

    text: str  # for the screen
    latex: str


@dataclass(frozen=True)
class Evidence:
    values: Mapping[str, Cell] = field(default_factory=dict)
    tables: tuple[Table, ...] = ()
    charts: tuple[Chart, ...] = ()
    warnings: tuple[str, ...] = ()
    marks: tuple[Mark, ...] = ()
    equation: Equation | None = None
    # The solution of `equation`, where that has a closed form. Only `Fit.evidence` looks for it.
    time_response: Equation | None = field(default=None, compare=False)

    def __add__(self, other: "Evidence") -> "Evidence":
        """Both together; where names clash, the other's entry stands."""
        return Evidence(
            {**self.values, **other.values},
            tuple({table.name: table for table in self.tables + other.tables}.values()),
            tuple({chart.name: chart for chart in self.charts + other.charts}.values()),
            self.warnings + other.warnings,
            tuple(dict.fromkeys(self.marks + other.marks)),
            other.equation or self.equation,
            other.time_response if other.equation else self.time_response,
        )
