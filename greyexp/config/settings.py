"""Frozen dataclasses that check their fields against their annotations.

The same check serves YAML and Python callers, and builds nested settings from mappings.
"""

import dataclasses
import functools
import inspect
import math
import numbers
import types
import typing
import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from greyexp.errors import ConfigError, suggest


@dataclass(frozen=True)
class Between:
    """Inclusive bounds in an `Annotated` field, for a number, a range's ends or a tuple's items."""

    low: float = -math.inf
    high: float = math.inf

    def check(self, value: object) -> None:
        """Raise a `ConfigError` if the value, or any number in it, is out of bounds."""
        if isinstance(value, tuple):
            for item in value:
                self.check(item)
        elif isinstance(value, Settings):
            self.check(value.extremes())
        elif isinstance(value, int | float) and not self.low <= value <= self.high:
            bound = f"at least {self.low:,}" if value < self.low else f"at most {self.high:,}"
            raise ConfigError("", f"must be {bound}, not {value:,}.")


@dataclass(frozen=True)
class Settings:
    """The base of frozen dataclasses whose fields are checked and converted at construction.

    A list becomes a tuple, an int a float, and a mapping the nested settings that the field's
    annotation names. Anything that does not match is a `ConfigError` with the field's name.
    """

    def __post_init__(self) -> None:
        for name, hint in _hints(type(self)).items():
            try:
                object.__setattr__(self, name, _coerce(getattr(self, name), hint))
            except ConfigError as error:
                raise error.under(name) from None
        self.validate()

    def validate(self) -> None:
        """Raise an error for what the annotations cannot rule out. It runs at construction."""

    def extremes(self) -> tuple[float, ...]:
        """The numbers that a `Between` on a field of this type applies to."""
        return ()

    @classmethod
    def parse(cls, config: Any) -> Self:
        """Build the object from its config.

        Parameters
        ----------
        config : mapping
            The keys and values, as in its YAML file.

        Returns
        -------
        object
            An instance of the class.
        """
        return construct(cls, config)

    @classmethod
    def accepts(cls, config: object) -> bool:
        """Whether `parse` can take a value, so that a field of this type may be given as one."""
        return isinstance(config, Mapping)

    @classmethod
    def expected(cls) -> str:
        """What such a value looks like, for a message."""
        return f"a mapping of {', '.join(_hints(cls))}"


# The classes that `as_dataclass` has seen, so that it examines each only once.
_examined: weakref.WeakSet[type] = weakref.WeakSet()


def as_dataclass(cls: type) -> None:
    """Apply `@dataclass` to a user's subclass of `Settings` that was written without it."""
    if _is_decorated(cls) or cls in _examined:
        return
    _examined.add(cls)
    for parent in cls.__bases__:
        if issubclass(parent, Settings):
            as_dataclass(parent)
    owner_of_init = next(ancestor for ancestor in cls.__mro__ if "__init__" in vars(ancestor))
    if not _is_decorated(owner_of_init):
        return  # the user wrote an __init__, and it stays
    fields = _intended_fields(cls)
    if fields:
        cls.__annotations__ = fields
        dataclass(frozen=True, kw_only=True)(cls)


def _is_decorated(cls: type) -> bool:
    """Unlike `dataclasses.is_dataclass`, this is false for a class that only inherits from one."""
    return "__dataclass_fields__" in vars(cls)


def _intended_fields(cls: type) -> dict[str, Any]:
    """The types of the attributes that hold a range, or that are annotated and have a default."""
    annotations = inspect.get_annotations(cls)
    fields = {}
    for name, value in vars(cls).items():
        is_range = isinstance(value, Settings) and value.extremes()
        if is_range:
            fields[name] = float | type(value)
        elif name in annotations and isinstance(value, Settings | float | int | str | tuple | None):
            fields[name] = annotations[name]
    return fields


def construct(cls: type, arguments: Mapping[str, Any]) -> Any:
    """Call `cls`, turning an unknown or missing keyword into a `ConfigError`."""
    accepted = inspect.signature(cls).parameters
    takes_any_key = any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values())
    unknown = [key for key in arguments if key not in accepted]
    if unknown and not takes_any_key:
        key = unknown[0]
        advice = suggest(key, accepted) if accepted else "Remove it: this part has no settings."
        raise ConfigError(str(key), f"no such key. {advice}")
    for key, parameter in accepted.items():
        is_variadic = parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        is_required = parameter.default is parameter.empty and not is_variadic
        if is_required and key not in arguments:
            raise ConfigError(key, "is missing. Give it a value.")
    return cls(**arguments)


def _field_hints(cls: type) -> dict[str, Any]:
    hints = typing.get_type_hints(cls, include_extras=True)
    return {field.name: hints[field.name] for field in dataclasses.fields(cls)}


# Each class's annotations are resolved once. mypy refuses classes as arguments of the decorator.
_hints: Callable[[type], dict[str, Any]] = functools.cache(_field_hints)


def _options(hint: Any) -> tuple[Any, ...]:
    """The members of a union, or else the one type."""
    is_union = typing.get_origin(hint) in (types.UnionType, typing.Union)
    return typing.get_args(hint) if is_union else (hint,)


def _coerce(value: Any, hint: Any) -> Any:
    """The value, converted to the first of the hint's types that it matches."""
    for option in _options(hint):
        if _matches(value, option):
            return _convert(value, option)
    words = [word for option in _options(hint) for word in _literals(option)]
    if words and isinstance(value, str):
        raise ConfigError("", f"'{value}' is not valid. {suggest(value, words)}")
    given = "null" if value is None else repr(value)
    raise ConfigError("", f"must be {_expected(hint)}, not {given}.")


def _literals(hint: Any) -> tuple[Any, ...]:
    return typing.get_args(hint) if typing.get_origin(hint) is Literal else ()


def _matches(value: Any, hint: Any) -> bool:
    """Whether `_convert` can take the value. A list's items and any bounds are checked there."""
    origin = typing.get_origin(hint) or hint
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if origin is Annotated:
        return any(_matches(value, option) for option in _options(typing.get_args(hint)[0]))
    if origin is Literal:
        return isinstance(value, str) and value in _literals(hint)
    if origin is float:
        return is_number and math.isfinite(value)
    if origin is int:
        return is_number and (isinstance(value, numbers.Integral) or float(value).is_integer())
    if origin is str:
        # YAML reads a column or a period named 2019 as a number.
        return isinstance(value, str) or is_number
    if origin is tuple:
        return isinstance(value, list | tuple)
    if origin is Any or not isinstance(origin, type):
        return True
    return isinstance(value, origin) or (issubclass(origin, Settings) and origin.accepts(value))


def _convert(value: Any, hint: Any) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is Annotated:
        value = _coerce(value, arguments[0])
        for bounds in arguments[1:]:
            if isinstance(bounds, Between):
                bounds.check(value)
        return value
    if origin is tuple:
        hints = [arguments[0]] * len(value) if arguments[-1] is ... else arguments
        if len(hints) != len(value):
            raise ConfigError("", f"must be a list of {len(hints)} values, not {len(value)}.")
        return tuple(_coerce(item, item_hint) for item, item_hint in zip(value, hints, strict=True))
    if hint in (int, float, str):
        return hint(value)
    if isinstance(hint, type) and issubclass(hint, Settings) and not isinstance(value, hint):
        return hint.parse(value)
    return value


_PLAIN_WORDS = {
    int: "a whole number",
    float: "a finite number",
    str: "text",
    bool: "true or false",
    tuple: "a list such as [1,2]",
    type(None): "null",
}


def _expected(hint: Any) -> str:
    """A type in words, such as "a whole number or null"."""
    origin = typing.get_origin(hint) or hint
    if len(_options(hint)) > 1:
        return " or ".join(map(_expected, _options(hint)))
    if origin is Annotated:
        return _expected(typing.get_args(hint)[0])
    if origin is Literal:
        return " or ".join(_literals(hint))
    if issubclass(origin, Settings):
        return origin.expected()
    return _PLAIN_WORDS.get(origin, f"a {origin.__name__}")
