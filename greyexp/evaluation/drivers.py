"""What a model may see of a series' drivers at an origin."""

from dataclasses import dataclass

import numpy as np

from greyexp.config.settings import Settings
from greyexp.data.series import Series
from greyexp.errors import GreyexpError
from greyexp.evaluation.protocols import Split
from greyexp.models.base.fit import forecast_all
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.statistical.baselines import Drift
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import unwrap


@dataclass(frozen=True, kw_only=True)
class Drivers(Settings):
    """`model` forecasts driver values that are not known; for held-out periods it defaults to drift."""

    known_in_advance: bool = False
    model: Model | None = None

    def rows(self, series: Series, split: Split, stepwise: bool, tuning: Tuning) -> Array | None:
        """The drivers up to the split's stop, with forecasts in place of what its origin cannot know."""
        if series.drivers is None:
            return None
        held_out = split.origin < len(series.values)
        known = series.drivers[split.start : split.origin if held_out and not self.known_in_advance else None]
        missing = split.stop - split.start - len(known)
        model = self.model or (Drift() if held_out else None)
        if missing <= 0 or model is None:
            return known
        fits = model.fit_all([Sample(column, series.season, None, split.start) for column in known.T], tuning)
        try:
            if stepwise and held_out:
                actuals = series.drivers[split.origin : split.stop].T
                paths = [unwrap(fit).one_step(later) for fit, later in zip(fits, actuals, strict=True)]
            else:
                paths = [unwrap(path) for path in forecast_all(fits, missing)]
        except GreyexpError as error:
            raise GreyexpError("drivers.model cannot forecast a driver: ", error) from None
        return np.vstack([known, np.transpose(paths)])

    def remarks(self, series: Series, model: Model, tested: bool) -> list[str]:
        if series.drivers is None:
            return []
        if not model.uses_drivers:
            return [f"{model.name} takes no drivers, so dataset.drivers had no effect."]
        if tested and not self.known_in_advance:
            return [
                Note(
                    f"Held-out driver values were forecast by {(self.model or Drift()).name}, and the "
                    "intervals leave out that error. ",
                    remedy("If they are known beforehand, set {drivers.known_in_advance=true}."),
                )
            ]
        return []
