"""The fit that `auto` made in 0.1.0, kept so that saved models load and forecast as they did.

No model makes it any more. It cannot live in `compat/`, which lies below `Fit`.
"""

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
    """The median of its parts' forecasts."""

    choices: tuple[tuple[str, str, str], ...] = field(repr=False)  # the rows of the members' table

    def assemble(self, paths: Sequence[Array]) -> Array:
        return kept_to_sign(np.median(paths, axis=0), self.sample)

    def follow(self, later: Array) -> Array:
        paths = [_followed_while_possible(part, later) for part in self.parts]
        return kept_to_sign(np.nanmedian(paths, axis=0), self.sample)

    def evidence(self) -> Evidence:
        title = "auto takes the median of these models"
        return Evidence(tables=(Table("members", title, ("model", "", "why"), self.choices),))


def _followed_while_possible(part: Fit, later: Array) -> Array:
    """One-step predictions, which are NaN after the first value that the part refuses."""
    path = np.full(len(later), np.nan)
    # Bisect for the longest stretch of `later` that it takes, and try the whole of it first.
    longest_taken, shortest_refused = 0, len(later) + 1
    length = len(later)
    while shortest_refused - longest_taken > 1:
        try:
            path[:length] = part.one_step(later[:length])
            longest_taken = length
        except GreyexpError:
            shortest_refused = length
        length = (longest_taken + shortest_refused) // 2
    return path
