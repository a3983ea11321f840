"""What models with drivers share: which of them are of use, and a fit under another future."""

import dataclasses
from typing import Any

import numpy as np

from greyexp.models.base.fit import Fit
from greyexp.models.base.sample import Sample
from greyexp.notes import Note
from greyexp.numerics.arrays import Array

_REDUNDANT = 1e-7  # the share of a driver's variation that the earlier ones leave, at most


def usable_drivers(sample: Sample) -> tuple[list[int], tuple[str, ...]]:
    """The drivers that vary in the training data, and not just as earlier ones do; and notes on the rest."""
    if sample.drivers is None:
        return [], ()
    usable, notes = [], []
    basis = np.empty((len(sample.y), 0))
    for position, x in enumerate(sample.drivers[: len(sample.y)].T):
        reason = "it never changes in the training data"
        if np.ptp(x) > 0:
            centred = (x - x.mean()) / np.ptp(x)
            own = centred - basis @ (basis.T @ centred)
            if np.linalg.norm(own) > _REDUNDANT * np.linalg.norm(centred):
                usable.append(position)
                basis = np.column_stack([basis, own / np.linalg.norm(own)])
                continue
            reason = "it follows from the drivers before it"
        notes.append(
            Note(f"Dropped '{sample.driver_name(position)}': {reason}.", kind="dropped_driver")
        )
    return usable, tuple(notes)


def with_future_drivers(fit: Fit, rows: Array) -> Fit:
    """The same fit, with other drivers for the periods after its sample. Nothing is estimated again."""
    return fit if fit.sample.drivers is None else _with_rows(fit, rows)


def _with_rows(holder: Any, rows: Array) -> Any:
    """A copy in which every sample has these future rows. Fits and trained estimators hold samples."""
    if isinstance(holder, Sample):
        past = None if holder.drivers is None else holder.drivers[: len(holder.y)]
        return (
            holder if past is None else dataclasses.replace(holder, drivers=np.vstack([past, rows]))
        )
    if not isinstance(getattr(holder, "sample", None), Sample) or not hasattr(
        holder, "__dataclass_fields__"
    ):
        return holder

    def changed(value: Any, number: int) -> Any:
        if isinstance(value, Fit) and isinstance(holder, Fit):
            return _with_rows(value, holder.drivers_of_part(number, rows))
        return _with_rows(value, rows)

    changes = {}
    for field in dataclasses.fields(holder):
        value = getattr(holder, field.name)
        is_many = type(value) is tuple
        changes[field.name] = (
            tuple(map(changed, value, range(len(value)))) if is_many else changed(value, 0)
        )
    return dataclasses.replace(holder, **changes)
