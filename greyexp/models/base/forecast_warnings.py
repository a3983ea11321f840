"""Warnings about a forecast, as opposed to those about the fit."""

import numpy as np

from greyexp.models.base.provenance import Provenance
from greyexp.models.base.sample import Sample
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array


def forecast_warnings(sample: Sample, provenance: Provenance | None, forecast: Array) -> list[str]:
    """What a caller in Python is warned of. A job says the same in its notes."""
    warnings = [sign_warning(sample, forecast)]
    if provenance and provenance.model.uses_drivers:
        warnings.append(_future_drivers_warning(sample, len(forecast)))
    return [warning for warning in warnings if warning]


def sign_warning(sample: Sample, forecast: Array) -> str | None:
    """A warning if a series that cannot be negative is forecast to be."""
    if len(forecast) and forecast.min() < 0 and sample.stays_positive:
        step = int(np.argmax(forecast < 0))
        return Note(
            f"Positive data gave a negative forecast ({forecast[step]:.4g} at step {step + 1}). ",
            remedy("The model does not suit this series: try {model=auto} or {transform=log}."),
            kind="negative_forecast",
        )
    return None


def _future_drivers_warning(sample: Sample, horizon: int) -> str | None:
    if sample.drivers is None:
        return None
    is_complete = ~np.isnan(sample.drivers).any(axis=1)
    known = int(is_complete.sum()) - len(sample.y)
    if known >= horizon:
        return None
    return Note(
        f"The drivers are known for {known} of the {horizon} periods ahead. ",
        "They were forecast for the others.",
        kind="future_drivers",
    )
