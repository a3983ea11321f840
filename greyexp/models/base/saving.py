"""Tells a user, before a long run, that a fit class of their own cannot be saved.

A fit is saved under the name that its class gives after `stored=`. Saving refuses a fit without
one, but only once the run is over. A model does not declare the class of its fits, so the early
warning looks at which classes its `estimate` refers to. What that misses, saving still refuses.
"""

import inspect
from collections.abc import Callable
from typing import Any

from greyexp.models.base.fit import Fit


def unnamed_fit_obstacle(model: Any) -> str | None:
    """The warning, if the user's `estimate` or `estimate_all` uses a fit class without a name."""
    for method in (type(model).estimate, type(model).estimate_all):
        unnamed = [cls.__name__ for cls in _fit_classes_used_by(method) if not cls.stored]
        if unnamed:
            return (
                f"{model.name} cannot be saved as plain data. A fit of your own needs plain "
                f'fields and a name: class {min(unnamed)}(Fit, stored="my_fit").'
            )
    return None


def _fit_classes_used_by(method: Callable[..., Any]) -> list[type[Fit]]:
    """The subclasses of `Fit` among the global names in a user's method."""
    if not inspect.isfunction(method) or method.__module__.startswith("greyexp."):
        return []
    used = inspect.getclosurevars(method).globals.values()
    classes = [value for value in used if isinstance(value, type)]
    return [cls for cls in classes if issubclass(cls, Fit) and cls is not Fit]
