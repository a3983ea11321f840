"""The fit that `auto` made in 0.1.0, kept so that saved models load and forecast as they did."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from greyexp.errors import GreyexpError
from greyexp.models.auto.fit import kept_to_sign
from greyexp.models.base.composite import CompositeFit
from greyexp.models.base.evidence import Evidence, Table
from greyexp.models.base.fit import Fit
from greyexp.numerics.arrays import Array


@dataclass(frozen=True, kw_only=True, eq=False)
class MedianFit(CompositeFit, stored="auto"):
    choices: tuple[tuple[str, str, str], ...] = field(repr=False)

    def assemble(self, paths: Sequence[Array]) -> Array:
        return kept_to_sign(np.median(paths, axis=0), self.sample)

    def follow(self, later: Array) -> Array:
        paths = [_followed_while_possible(part, later) for part in self.parts]
        return kept_to_sign(np.nanmedian(paths, axis=0), self.sample)

    def evidence(self) -> Evidence:
        title = "auto takes the median of these models"
        return Evidence(tables=(Table("members", title, ("model", "", "why"), self.choices),))


def _followed_while_possible(part: Fit, later: Array) -> Array:
    """One-step predictions, and NaN after a value that the member cannot take, found by bisection."""
    path, works, fails, length = np.full(len(later), np.nan), 0, len(later) + 1, len(later)
    while fails - works > 1:
        try:
            path[:length], works = part.one_step(later[:length]), length
        except GreyexpError:
            fails = length
        length = (works + fails) // 2
    return path
