"""What a model may see of a series' drivers at an origin."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from greyexp.config.settings import Settings
from greyexp.data.categories import driver_of
from greyexp.data.series import Series
from greyexp.errors import GreyexpError
from greyexp.evaluation.protocols import Split
from greyexp.models.base.fit import forecast_all
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.statistical.baselines import Drift
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array, padded
from greyexp.numerics.batching import unwrap


@dataclass(frozen=True, kw_only=True)
class Drivers(Settings):
    """`model` forecasts the driver values that are not known, or not known yet at a test's origin.

    Without it, `auto` and `effects` forecast them themselves, and other models get drift's for a
    test.
    """

    known_in_advance: bool = False
    model: Model | None = None

    def rows(
        self, series: Series, split: Split, user: Model, stepwise: bool, tuning: Tuning
    ) -> Array | None:
        """The drivers that the model `user` gets, with forecasts in place of what the origin cannot know."""
        if series.drivers is None or not user.uses_drivers:
            return None
        held_out, needed = split.origin < len(series.values), split.stop - split.start
        known = series.drivers[
            split.start : split.origin if held_out and not self.known_in_advance else None
        ]
        model = self._forecaster(user, held_out)
        if stepwise and held_out and not (model or self.known_in_advance):
            return None  # an effect can be taken out of each revealed value only if its driver is known
        lengths = (~np.isnan(known)).sum(axis=0).tolist()
        if min(lengths) >= needed or model is None:
            return known
        rows = padded(known, needed)
        short = [column for column, length in enumerate(lengths) if length < needed]
        samples = [
            Sample(known[: lengths[at], at].copy(), series.season, None, split.start)
            for at in short
        ]
        try:
            for column, fit in zip(short, map(unwrap, model.fit_all(samples, tuning)), strict=True):
                if stepwise and held_out:
                    path = fit.one_step(series.drivers[split.origin : split.stop, column])
                else:
                    path = unwrap(forecast_all([fit], needed - lengths[column])[0])
                rows[lengths[column] :, column] = path
        except GreyexpError as error:
            raise GreyexpError("drivers.model cannot forecast a driver: ", error) from None
        return rows

    def remarks(
        self, series: Series, user: Model, tested: bool, stepwise: bool, horizon: int
    ) -> list[str | None]:
        """What was ignored, and what had to be forecast."""
        notes = [_on_ignored(series, user)]
        if series.dates and user.uses_calendar:
            notes.append(series.dates.coverage_note(len(series.values) + horizon))
        if series.drivers is None or not user.uses_drivers:
            return list(notes)
        if tested and not self.known_in_advance:
            unused = stepwise and not self._forecaster(user, held_out=True)
            notes.append(
                Note(
                    "The one-step test did without the drivers. "
                    if unused
                    else f"Held-out driver values were forecast{self._how(user)}. ",
                    remedy("If they are known beforehand, set {drivers.known_in_advance=true}."),
                    kind="held_out_drivers",
                )
            )
        if unknown := _unknown_future(
            series.drivers, series.driver_names, len(series.values) + horizon
        ):
            lead = f"The data lack the future of {unknown}, so it was forecast{self._how(user)}. "
            notes.append(Note(lead, "Rows without a value can give it.", kind="future_drivers"))
        return list(notes)

    def _forecaster(self, user: Model, held_out: bool) -> Model | None:
        return self.model or (Drift() if held_out and user.needs_future_drivers else None)

    def _how(self, user: Model) -> str:
        if model := self._forecaster(user, held_out=True):
            return f" by {model.name}, and the intervals leave out that error"
        return ", and the intervals allow for that"


def _unknown_future(drivers: Array, names: Sequence[str], count: int) -> str:
    """The quoted names of the drivers that end before `count` periods. Empty if none does."""
    lengths = (~np.isnan(drivers)).sum(axis=0).tolist()
    short = (driver_of(name) for name, length in zip(names, lengths, strict=True) if length < count)
    return ", ".join(f"'{name}'" for name in dict.fromkeys(short))


def _on_ignored(series: Series, model: Model) -> Note | None:
    ignored = []
    if series.drivers is not None and not model.uses_drivers:
        ignored.append("drivers")
    if series.dates and not model.uses_calendar:
        ignored += [key for key in ("holidays", "events") if getattr(series.dates, key)]
    if not ignored:
        return None
    keys = " and ".join(f"dataset.{key}" for key in ignored)
    return Note(
        f"{model.name} takes no {' or '.join(ignored)}, so {keys} had no effect. ",
        remedy("{} adds them.", {"model": "effects", "model.base": model.name}),
        kind="ignored_drivers",
    )
