"""What a fit can show about itself, as plain data. The report layer prints, draws and logs it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from greyexp.numerics.arrays import Array

Cell = float | int | str | None


@dataclass(frozen=True)
class Table:
    """A table that a job writes as a file, and may print."""

    name: str  # of its file
    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...]
    on_screen: bool = True
    most_on_screen: int | None = None  # how many rows are printed; the file has all
    # Whether a job takes it from the fit on all the data, and not from the fit that was tested.
    of_final_fit: bool = False


@dataclass(frozen=True, eq=False)
class Panel:
    """One plot of a chart: lines over the series' periods, or bars over the lags 1, 2, …"""

    title: str
    lines: Mapping[str, Array]
    axis: Literal["period", "lag"] = "period"
    band: float | None = None  # draws limits at ± this value


@dataclass(frozen=True)
class Chart:
    """A figure of one or more panels."""

    name: str  # of its file
    panels: tuple[Panel, ...]


@dataclass(frozen=True)
class Mark:
    """A remarkable training point. Notes name it by its period, and plots mark it."""

    position: int  # in the user's series: the sample's offset is already added
    kind: Literal["outlier", "level shift", "launch"]


@dataclass(frozen=True)
class Equation:
    """A model's equation with its fitted coefficients filled in."""

    text: str  # for the screen
    latex: str


@dataclass(frozen=True)
class Evidence:
    """All that a fit shows about itself. `values` are its diagnostics, by name."""

    values: Mapping[str, Cell] = field(default_factory=dict)
    tables: tuple[Table, ...] = ()
    charts: tuple[Chart, ...] = ()
    warnings: tuple[str, ...] = ()
    marks: tuple[Mark, ...] = ()
    equation: Equation | None = None
    # The solution of `equation`, where that has a closed form. Only `Fit.evidence` looks for it.
    time_response: Equation | None = field(default=None, compare=False)

    def __add__(self, other: "Evidence") -> "Evidence":
        """Both together. Where a name occurs in both, the other's entry is kept."""
        tables = {table.name: table for table in self.tables + other.tables}
        charts = {chart.name: chart for chart in self.charts + other.charts}
        return Evidence(
            values={**self.values, **other.values},
            tables=tuple(tables.values()),
            charts=tuple(charts.values()),
            warnings=self.warnings + other.warnings,
            marks=tuple(dict.fromkeys(self.marks + other.marks)),
            equation=other.equation or self.equation,
            time_response=other.time_response if other.equation else self.time_response,
        )
