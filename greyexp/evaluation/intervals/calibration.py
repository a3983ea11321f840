"""The settings of prediction intervals, and the ways to ask for them."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from greyexp.config.settings import Between, Settings
from greyexp.errors import GreyexpError
from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.intervals.bands import (
    Band,
    Method,
    accepted,
    bands,
    own_distributions,
    regular,
    tails_of,
)
from greyexp.evaluation.intervals.paths import LEVELS
from greyexp.evaluation.intervals.refits import Refits, refit
from greyexp.evaluation.intervals.uncertainty import IntervalForecast, Uncertainty
from greyexp.evaluation.intervals.widths import Widths
from greyexp.models.base.distribution import Spread
from greyexp.models.base.fit import Fit, forecast_all
from greyexp.models.base.model import Model
from greyexp.models.base.tuning import Tuning
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import in_groups


@dataclass(frozen=True, kw_only=True)
class Intervals(Settings):
    """Which prediction intervals are made, and how.

    Parameters
    ----------
    levels : tuple of float, default (80, 95)
        In percent. They are sorted, and an empty tuple turns intervals off.
    method : {"auto", "model", "errors"}, default "auto"
        "model" takes the model's own intervals as they are. "errors" measures its errors by
        refitting it at past origins. "auto" starts from the model's own account where that is
        sound, and refits elsewhere.
    origins : int, default 8
        How many past origins are used at most.

    Examples
    --------
    >>> Intervals(levels=(95, 50)).levels
    (50.0, 95.0)
    """

    levels: Annotated[tuple[float, ...], Between(1, 99.99)] = (80.0, 95.0)
    method: Method = "auto"
    origins: Annotated[int, Between(2, 1000)] = 8

    def validate(self) -> None:
        object.__setattr__(self, "levels", tuple(sorted(set(self.levels))))

    def around(
        self,
        model: Model,
        fits: Sequence[Fit | GreyexpError],
        paths: Sequence[Array | GreyexpError],
        tuning: Tuning,
        bounds: Bounds | None = None,
        stepwise: Sequence[bool] | None = None,
    ) -> list[Band | GreyexpError]:
        """The intervals around the forecasts of many fits.

        Parameters
        ----------
        model : Model
            The model that made the fits, and `tuning` how it was tuned. Refits repeat both.
        fits, paths : sequence
            Each fit and its forecasts, before `bounds` are applied. An error in either is passed
            on.
        bounds : Bounds, optional
            The range that the intervals stay within.
        stepwise : sequence of bool, optional
            For each fit, whether all its forecasts are one step ahead, each from the values before
            it.

        Returns
        -------
        list of Band
            With bounds shaped (levels, lower and upper, steps), or None, and any note for the user.
        """

        def refit_all(unaccounted: Sequence[Fit]) -> list[Refits]:
            return refit(model, unaccounted, self.origins, tuning)

        def make(
            alike: Sequence[Fit], forecasts: Sequence[Array], one_step: Sequence[bool]
        ) -> list[Band]:
            if not self.levels or not len(forecasts[0]):
                return [Band(None)] * len(alike)
            return bands(alike, forecasts, self.levels, self.method, limits, refit_all, one_step[0])

        def kind(fit: Fit, path: Array, one_step: bool) -> tuple[bool, bool]:
            return len(path) > 0, one_step

        limits = bounds or Bounds()
        return in_groups(make, fits, paths, stepwise or [False] * len(fits), key=kind)

    def margins(
        self,
        model: Model,
        fits: Sequence[Fit],
        paths: Sequence[Array],
        tuning: Tuning,
        bounds: Bounds,
    ) -> list[Band]:
        """The quantiles around each fit's forecasts `paths` that `draw_paths` needs."""
        refit_all = functools.partial(refit, model, count=self.origins, tuning=tuning)
        return bands(fits, paths, LEVELS, self.method, bounds, refit_all, hold_forecast=False)

    def bands(
        self,
        model: Model,
        fits: Sequence[Fit | GreyexpError],
        horizons: Sequence[int],
        tuning: Tuning,
    ) -> list[Band | GreyexpError]:
        """`around` each fit's next values, as many as its entry in `horizons` says."""
        return self.around(model, fits, forecast_all(fits, horizons), tuning)

    def uncertainty(self, model: Model, fit: Fit, tuning: Tuning, bounds: Bounds) -> Uncertainty:
        """Do the refits that the fit's intervals need once, for use at any horizon later."""
        return self.uncertainties(model, [fit], tuning, bounds)[0]

    def uncertainties(
        self, model: Model, fits: Sequence[Fit], tuning: Tuning, bounds: Bounds
    ) -> list[Uncertainty]:
        """`uncertainty` for many fits, whose refits are batched."""
        with np.errstate(all="ignore"):
            needy = self._needing_refits([regular(fit) for fit in fits])
            made = refit(
                model, [regular(fits[position]) for position in needy], self.origins, tuning
            )
        refits = dict(zip(needy, made, strict=True))
        return [
            Uncertainty(
                levels=self.levels,
                method=self.method,
                lower=bounds.lower,
                upper=bounds.upper,
                origins=refits[position].origins if position in refits else (),
                past_forecasts=refits[position].forecasts if position in refits else None,
            )
            for position in range(len(fits))
        ]

    def _needing_refits(self, fits: Sequence[Fit]) -> list[int]:
        if not self.levels or self.method == "model":
            return []

        def accounts(alike: Sequence[Fit], paths: Sequence[Array]) -> list[Widths | Spread | None]:
            tails = tails_of(self.levels)
            pairs = zip(own_distributions(alike, paths, tails), paths, strict=True)
            return [accepted(known, path, tails, self.method) for known, path in pairs]

        # A fit that cannot forecast yet, for lack of future drivers say, has a past all the same.
        found = in_groups(accounts, fits, forecast_all(fits, 1))
        return [
            position
            for position, account in enumerate(found)
            if not isinstance(account, Widths | Spread)
        ]


def predict(
    model: Model,
    fit: Fit,
    horizon: int,
    levels: Sequence[float] = (80, 95),
    tuning: Tuning | None = None,
    bounds: Bounds | None = None,
) -> IntervalForecast:
    """A fit's forecasts with intervals, for which the model may be refitted at earlier origins."""
    intervals = Intervals(levels=tuple(levels))
    return intervals.uncertainty(model, fit, tuning or Tuning(), bounds or Bounds()).predict(
        fit, horizon
    )
