"""A series in time order, on its way from observations to a finished series."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from greyexp.data.calendar import Frequency, Ticks, place
from greyexp.numerics.arrays import Array

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Points:
    """Rows that hold only future driver values come last."""

    frequency: Frequency
    ticks: Ticks
    values: Array  # the value, then the drivers
    rows: Ticks
    filled: Mask  # the value is a stand-in, and no observation
    excluded: Mask  # `dataset.exclude` names the period
    open_ended: (
        Mask  # the period ends inside an interpolated gap, so its value draws on a later period
    )

    @classmethod
    def observed(cls, frequency: Frequency, ticks: Ticks, values: Array, rows: Ticks) -> "Points":
        """Points of which none is a stand-in."""
        none = np.zeros(len(ticks), dtype=bool)
        return cls(frequency, ticks, values, rows, none, none, none)

    def __getitem__(self, keep: slice | Mask | Ticks) -> "Points":
        return Points(self.frequency, *(column[keep] for column in self._columns))

    def followed_by(self, later: "Points") -> "Points":
        return Points(
            self.frequency, *map(np.concatenate, zip(self._columns, later._columns, strict=True))
        )

    def with_values(self, values: Array) -> "Points":
        """The same periods and drivers with other values."""
        return replace(self, values=np.column_stack([values, self.values[:, 1:]]))

    @property
    def known(self) -> int:
        """How many periods there are up to the last value. An excluded period counts as having one."""
        present = np.flatnonzero(~np.isnan(self.values[:, 0]) | self.excluded)
        return int(present[-1]) + 1 if len(present) else 0

    def place(self, position: int) -> str:
        return place(self.frequency, self.ticks[position], self.rows[position])

    @property
    def _columns(self) -> tuple[NDArray, ...]:
        return self.ticks, self.values, self.rows, self.filled, self.excluded, self.open_ended
