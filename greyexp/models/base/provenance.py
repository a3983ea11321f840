"""How a fit that a user holds was made.

Intervals need the model and the tuning to refit at past origins. Tables and plots need the labels
to name the periods. Fits inside wrappers, and those that a job makes, have no provenance.

It is an attribute of the fit but no field, because the fields are the format of saved models. So a
pickle keeps it, while a saved model and `dataclasses.replace` do not.
"""

from typing import Any, NamedTuple

_ATTRIBUTE = "_provenance"  # pickles hold this name


class Provenance(NamedTuple):
    """What `Model.fit` was called on and with. These types lie above this file."""

    model: Any  # a Model
    tuning: Any  # a Tuning
    labels: Any = None  # the name and the periods, where the series came from pandas


def attach_provenance(fit: object, provenance: Provenance) -> None:
    """Set it on a frozen fit. This is done once, before the user gets the fit."""
    object.__setattr__(fit, _ATTRIBUTE, provenance)


def provenance_of(fit: object) -> Provenance | None:
    """A fit's provenance, if it has one."""
    return getattr(fit, _ATTRIBUTE, None)
