"""What a model may see of a series' drivers at a forecast origin."""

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
    """The keys under `drivers`: where the driver values after an origin come from.

    Parameters
    ----------
    known_in_advance : bool, default False
        Whether a test may use the drivers' held-out values, as it may for a planned price.
    model : Model, optional
        Forecasts the driver values that are not known, or not known yet at a test's origin.
        Without it, `auto` and `effects` forecast them themselves, and other models get drift's
        forecasts for a test.
    """

    known_in_advance: bool = False
    model: Model | None = None

    def rows(
        self, series: Series, split: Split, main_model: Model, stepwise: bool, tuning: Tuning
    ) -> Array | None:
        """The drivers for one split, with forecasts in place of what its origin cannot know.

        `main_model` is the one that forecasts the series itself. `stepwise` says that a test
        reveals each held-out value after its forecast. None means that the model gets no drivers.
        """
        if series.drivers is None or not main_model.uses_drivers:
            return None
        is_test = split.origin < len(series.values)
        forecaster = self._forecaster(main_model, is_test)
        if is_test and not self.known_in_advance:
            if stepwise and forecaster is None:
                # An effect can be taken out of a revealed value only if its driver is known.
                return None
            known = series.drivers[split.start : split.origin]
        else:
            known = series.drivers[split.start :]
        if forecaster is None:
            return known
        try:
            return _completed(known, series, split, forecaster, stepwise and is_test, tuning)
        except GreyexpError as error:
            raise GreyexpError("drivers.model cannot forecast a driver: ", error) from None

    def remarks(
        self, series: Series, main_model: Model, tested: bool, stepwise: bool, horizon: int
    ) -> list[str | None]:
        """Notes on the drivers and calendars that were ignored, or that had to be forecast."""
        periods = len(series.values) + horizon
        notes: list[str | None] = [_note_on_ignored(series, main_model)]
        if series.dates and main_model.uses_calendar:
            notes.append(series.dates.coverage_note(periods))
        if series.drivers is None or not main_model.uses_drivers:
            return notes

        forecaster = self._forecaster(main_model, is_test=True)
        if tested and not self.known_in_advance:
            notes.append(_note_on_held_out(forecaster, stepwise))
        unknown = _drivers_that_end_early(series.drivers, series.driver_names, periods)
        if unknown:
            notes.append(_note_on_unknown_future(unknown, forecaster))
        return notes

    def _forecaster(self, main_model: Model, is_test: bool) -> Model | None:
        if self.model is None and is_test and main_model.needs_future_drivers:
            return Drift()
        return self.model


def _completed(
    known: Array, series: Series, split: Split, forecaster: Model, stepwise: bool, tuning: Tuning
) -> Array:
    """The known rows, with each driver that ends before the split does forecast up to there."""
    assert series.drivers is not None
    needed = split.stop - split.start
    lengths = _known_lengths(known)
    short = [column for column, length in enumerate(lengths) if length < needed]
    if not short:
        return known
    histories = [known[: lengths[column], column].copy() for column in short]
    samples = [Sample(history, series.season, offset=split.start) for history in histories]
    rows = padded(known, needed)
    for column, outcome in zip(short, forecaster.fit_all(samples, tuning), strict=True):
        fit = unwrap(outcome)
        if stepwise:
            path = fit.one_step(series.drivers[split.origin : split.stop, column])
        else:
            path = unwrap(forecast_all([fit], needed - lengths[column])[0])
        rows[lengths[column] :, column] = path
    return rows


def _known_lengths(drivers: Array) -> list[int]:
    return (~np.isnan(drivers)).sum(axis=0).tolist()


def _drivers_that_end_early(drivers: Array, names: Sequence[str], periods: int) -> list[str]:
    lengths = zip(names, _known_lengths(drivers), strict=True)
    # A driver of words has several columns, and is named once.
    return list(dict.fromkeys(driver_of(name) for name, length in lengths if length < periods))


def _note_on_held_out(forecaster: Model | None, stepwise: bool) -> Note:
    if stepwise and forecaster is None:
        lead = "The one-step test did without the drivers. "
    else:
        lead = f"Held-out driver values were forecast{_how_forecast(forecaster)}. "
    advice = remedy("If they are known beforehand, set {drivers.known_in_advance=true}.")
    return Note(lead, advice, kind="held_out_drivers")


def _note_on_unknown_future(names: Sequence[str], forecaster: Model | None) -> Note:
    quoted = ", ".join(f"'{name}'" for name in names)
    return Note(
        f"The data lack the future of {quoted}, so it was forecast{_how_forecast(forecaster)}. ",
        "Rows without a value can give it.",
        kind="future_drivers",
    )


def _how_forecast(forecaster: Model | None) -> str:
    if forecaster is None:
        return ", and the intervals allow for that"
    return f" by {forecaster.name}, and the intervals leave out that error"


def _note_on_ignored(series: Series, model: Model) -> Note | None:
    ignored = []
    if series.drivers is not None and not model.uses_drivers:
        ignored.append("drivers")
    if series.dates and not model.uses_calendar:
        if series.dates.holidays:
            ignored.append("holidays")
        if series.dates.events:
            ignored.append("events")
    if not ignored:
        return None
    keys = " and ".join(f"dataset.{key}" for key in ignored)
    return Note(
        f"{model.name} takes no {' or '.join(ignored)}, so {keys} had no effect. ",
        remedy("{} adds them.", {"model": "effects", "model.base": model.name}),
        kind="ignored_drivers",
    )
