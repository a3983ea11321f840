"""For models with drivers: which drivers are usable, and a fit with other future drivers."""

import dataclasses
from typing import Any

import numpy as np

from greyexp.models.base.fit import Fit
from greyexp.models.base.sample import Sample
from greyexp.notes import Note
from greyexp.numerics.arrays import Array

# A driver is collinear if the earlier ones leave no more than this share of its variation.
_COLLINEAR = 1e-7


def usable_drivers(sample: Sample) -> tuple[list[int], tuple[str, ...]]:
    """The columns of the usable drivers, and a note on each of the others.

    A driver is dropped if it is constant in the training data, or collinear with earlier ones.
    """
    if sample.drivers is None:
        return [], ()
    usable, notes = [], []
    basis = np.empty((len(sample.y), 0))  # orthonormal, and spans the usable drivers so far
    for column, x in enumerate(sample.drivers[: len(sample.y)].T):
        if not np.ptp(x) > 0:
            notes.append(_dropped(sample, column, "it never changes in the training data"))
            continue
        centred = (x - x.mean()) / np.ptp(x)
        residual = centred - basis @ (basis.T @ centred)
        if np.linalg.norm(residual) > _COLLINEAR * np.linalg.norm(centred):
            usable.append(column)
            basis = np.column_stack([basis, residual / np.linalg.norm(residual)])
        else:
            notes.append(_dropped(sample, column, "it follows from the drivers before it"))
    return usable, tuple(notes)


def _dropped(sample: Sample, column: int, reason: str) -> Note:
    return Note(f"Dropped '{sample.driver_name(column)}': {reason}.", kind="dropped_driver")


def with_future_drivers(fit: Fit, rows: Array) -> Fit:
    """The same fit, with other drivers for the periods after its sample. Nothing is refitted."""
    return fit if fit.sample.drivers is None else _with_future(fit, rows)


def _with_future(value: Any, rows: Array) -> Any:
    """A copy of any value in a fit, in which every sample has these future rows of drivers."""
    if isinstance(value, Sample):
        if value.drivers is None:
            return value
        past = value.drivers[: len(value.y)]
        return dataclasses.replace(value, drivers=np.vstack([past, rows]))
    # Fits hold samples, and so do the trained estimators of other libraries.
    holds_sample = isinstance(getattr(value, "sample", None), Sample)
    if holds_sample and dataclasses.is_dataclass(value):
        return _fields_with_future(value, rows)
    return value


def _fields_with_future(holder: Any, rows: Array) -> Any:
    def updated(item: Any, number: int) -> Any:
        if isinstance(item, Fit) and isinstance(holder, Fit):
            return _with_future(item, holder.drivers_of_part(number, rows))
        return _with_future(item, rows)

    changes = {}
    for field in dataclasses.fields(holder):
        value = getattr(holder, field.name)
        if type(value) is tuple:  # a named tuple would lose its class
            changes[field.name] = tuple(updated(item, number) for number, item in enumerate(value))
        else:
            changes[field.name] = updated(value, 0)
    return dataclasses.replace(holder, **changes)
