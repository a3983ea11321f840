"""Base classes that let `Fit` and `Sample` take the names and pickles of earlier releases."""

from abc import ABCMeta
from typing import TYPE_CHECKING, Any

# The names that two fields of a fit had in 0.1.0, and their names today.
_RENAMED_FIELDS = {"curve": "convergence", "settled": "selected_model"}


class _RenamesKeywords(ABCMeta):
    """Turns `MyFit(curve=...)` into `MyFit(convergence=...)`.

    `@dataclass` writes a new `__init__` for each subclass, so only a metaclass sees the keywords
    first. An `InitVar` would break every `__post_init__(self)` that users have written, and real
    fields would change the format of saved models.
    """

    def __call__(cls: Any, *arguments: Any, **fields: Any) -> Any:
        for former, current in _RENAMED_FIELDS.items():
            # A subclass is free to use a former name for a field of its own.
            if former in fields and former not in cls.__dataclass_fields__:
                fields[current] = fields.pop(former)
        return super().__call__(*arguments, **fields)


class AcceptsFormerFieldNames(metaclass=_RenamesKeywords):
    """An abstract base for `Fit`, whose renamed fields can be given and read by either name."""

    if not TYPE_CHECKING:  # a type checker would stop seeing misspelt attributes
        # A property would get in the way of a subclass's own field of that name.
        def __getattr__(self, name: str) -> Any:
            return object.__getattribute__(self, _RENAMED_FIELDS.get(name, name))


class UnpicklesWithDefaults:
    """A base for a dataclass with slots. Fields that an older pickle lacks get their defaults."""

    __slots__ = ()

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        _, fields = state
        type(self).__init__(self, **fields)
