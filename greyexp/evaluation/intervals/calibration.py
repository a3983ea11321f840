"""The settings of prediction intervals, and the ways to ask for them."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from greyexp.config.settings import Between, Settings
from greyexp.errors import GreyexpError
from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.intervals.bands import (
    Band,
    Method,
    bands,
    own_distributions,
    own_source,
    regular_fit,
    tails_of,
)
from greyexp.evaluation.intervals.paths import LEVELS
from greyexp.evaluation.intervals.refits import refit
from greyexp.evaluation.intervals.uncertainty import IntervalForecast, Uncertainty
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
        refitting it at past origins. "auto" starts from the model's own intervals where those
        are sound, and refits elsewhere.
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
        """Sort the levels, and drop repeated ones."""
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
            The model that made the fits. It may be refitted at past origins.
        fits, paths : sequence
            Each fit, and its forecasts before `bounds` apply. An error in either is passed on.
        tuning : Tuning
            How the model was tuned, which the refits repeat.
        bounds : Bounds, optional
            The range that the intervals stay within.
        stepwise : sequence of bool, optional
            For each fit, whether every forecast is one step ahead, from the values before it.

        Returns
        -------
        list of Band
            With bounds shaped (levels, lower and upper, steps), or None, and any note for the user.
        """
        limits = bounds or Bounds()
        refit_all = functools.partial(refit, model, count=self.origins, tuning=tuning)

        def group_of(fit: Fit, path: Array, one_step: bool) -> tuple[bool, bool]:
            return len(path) > 0, one_step

        def bands_of_group(
            alike: Sequence[Fit], forecasts: Sequence[Array], one_step: Sequence[bool]
        ) -> list[Band]:
            if not self.levels or not len(forecasts[0]):
                return [Band(None)] * len(alike)
            return bands(alike, forecasts, self.levels, self.method, limits, refit_all, one_step[0])

        stepwise = stepwise or [False] * len(fits)
        return in_groups(bands_of_group, fits, paths, stepwise, key=group_of)

    def margins(
        self,
        model: Model,
        fits: Sequence[Fit],
        paths: Sequence[Array],
        tuning: Tuning,
        bounds: Bounds,
    ) -> list[Band]:
        """The distribution of each step of each fit's forecasts, as `draw_paths` needs it."""
        refit_all = functools.partial(refit, model, count=self.origins, tuning=tuning)
        return bands(fits, paths, LEVELS, self.method, bounds, refit_all, hold_forecast=False)

    def bands(
        self,
        model: Model,
        fits: Sequence[Fit | GreyexpError],
        horizons: Sequence[int],
        tuning: Tuning,
    ) -> list[Band | GreyexpError]:
        """The intervals of each fit's next values, as many as its entry in `horizons` says."""
        return self.around(model, fits, forecast_all(fits, horizons), tuning)

    def uncertainty(self, model: Model, fit: Fit, tuning: Tuning, bounds: Bounds) -> Uncertainty:
        """Do the refits that the fit's intervals need once, for use at any horizon later."""
        return self.uncertainties(model, [fit], tuning, bounds)[0]

    def uncertainties(
        self, model: Model, fits: Sequence[Fit], tuning: Tuning, bounds: Bounds
    ) -> list[Uncertainty]:
        """`uncertainty` for many fits, whose refits are batched."""
        regular = [regular_fit(fit) for fit in fits]
        with np.errstate(all="ignore"):
            positions = self._needing_refits(regular)
            made = refit(model, [regular[position] for position in positions], self.origins, tuning)
        without_refits = Uncertainty(
            levels=self.levels, method=self.method, lower=bounds.lower, upper=bounds.upper
        )
        uncertainties = [without_refits] * len(fits)
        for position, refits in zip(positions, made, strict=True):
            uncertainties[position] = replace(
                without_refits, origins=refits.origins, past_forecasts=refits.forecasts
            )
        return uncertainties

    def _needing_refits(self, fits: Sequence[Fit]) -> list[int]:
        """The positions of the fits whose own distribution the method does not use."""
        if not self.levels or self.method == "model":
            return []
        tails = tails_of(self.levels)

        def have_own_source(alike: Sequence[Fit], paths: Sequence[Array]) -> list[bool]:
            distributions = own_distributions(alike, paths, tails)
            return [
                own_source(distribution, path, tails, self.method) is not None
                for distribution, path in zip(distributions, paths, strict=True)
            ]

        answers = in_groups(have_own_source, fits, forecast_all(fits, 1))
        # A fit that cannot forecast yet, for lack of future drivers say, is refitted too.
        return [
            position
            for position, answer in enumerate(answers)
            if isinstance(answer, GreyexpError) or not answer
        ]


def predict(
    model: Model,
    fit: Fit,
    horizon: int,
    levels: Sequence[float] = (80, 95),
    tuning: Tuning | None = None,
    bounds: Bounds | None = None,
) -> IntervalForecast:
    """A fit's forecasts with intervals, for which its model may be refitted at past origins."""
    intervals = Intervals(levels=tuple(levels))
    uncertainty = intervals.uncertainty(model, fit, tuning or Tuning(), bounds or Bounds())
    return uncertainty.predict(fit, horizon)
