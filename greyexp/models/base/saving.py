"""What can be told, before any fitting, about whether a model's fits can be saved as plain data."""

from typing import Any

from greyexp.models.base.fit import Fit


def unnamed_fit_obstacle(model: Any) -> str | None:
    """A user's `estimate` that names a fit class without `stored=` makes fits that cannot be saved."""
    for method in (type(model).estimate, type(model).estimate_all):
        if getattr(method, "__module__", "").startswith("greyexp.") or not hasattr(
            method, "__code__"
        ):
            continue
        for named in map(method.__globals__.get, method.__code__.co_names):
            if (
                isinstance(named, type)
                and issubclass(named, Fit)
                and named is not Fit
                and not named.stored
            ):
                return (
                    f"{model.name} cannot be saved as plain data. A fit of your own needs plain fields and a "
                    f'name: class {named.__name__}(Fit, stored="my_fit").'
                )
    return None
