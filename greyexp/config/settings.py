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
    """Inclusive bounds in an `Annotated` field. They cover a range's ends and a tuple's items too."""

    low: float = -math.inf
    high: float = math.inf

    def check(self, value: object) -> None:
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
    def __post_init__(self) -> None:
        for name, hint in _hints(type(self)).items():
            try:
                object.__setattr__(self, name, _coerce(getattr(self, name), hint))
            except ConfigError as error:
                raise error.under(name) from None
        self.validate()

    def validate(self) -> None:
        """Check what the fields' annotations cannot express, and raise an error. It runs at construction."""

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


def as_dataclass(cls: type) -> None:
    """Give a subclass that was written without `@dataclass` the fields that its author meant.

    They are the attributes that hold settings, such as a range, and the annotated ones with a plain
    default.
    """
    if "__dataclass_fields__" in vars(cls) or cls in _looked_at:
        return
    _looked_at.add(cls)
    for parent in cls.__bases__:
        if issubclass(parent, Settings):
            as_dataclass(parent)
    constructor = next(parent for parent in cls.__mro__ if "__init__" in vars(parent))
    if "__dataclass_fields__" not in vars(constructor):
        return  # it has an __init__ of its author's
    annotations, fields = inspect.get_annotations(cls), {}
    for name, value in vars(cls).items():
        if isinstance(value, Settings) and value.extremes():
            fields[name] = float | type(value)
        elif name in annotations and isinstance(value, Settings | float | int | str | tuple | None):
            fields[name] = annotations[name]
    if fields:
        cls.__annotations__ = fields
        dataclass(frozen=True, kw_only=True)(cls)


_looked_at: weakref.WeakSet[type] = weakref.WeakSet()


def construct(cls: type, arguments: Mapping[str, Any]) -> Any:
    """Call `cls`, turning an unknown or missing keyword into a message."""
    accepted = inspect.signature(cls).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
        for key in arguments:
            if key not in accepted:
                advice = (
                    suggest(key, accepted) if accepted else "Remove it: this part has no settings."
                )
                raise ConfigError(str(key), f"no such key. {advice}")
    for key, parameter in accepted.items():
        variadic = parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        if parameter.default is parameter.empty and not variadic and key not in arguments:
            raise ConfigError(key, "is missing. Give it a value.")
    return cls(**arguments)


def _field_hints(cls: type) -> dict[str, Any]:
    hints = typing.get_type_hints(cls, include_extras=True)
    return {field.name: hints[field.name] for field in dataclasses.fields(cls)}


_hints: Callable[[type], dict[str, Any]] = functools.cache(_field_hints)


def _options(hint: Any) -> tuple[Any, ...]:
    is_union = typing.get_origin(hint) in (types.UnionType, typing.Union)
    return typing.get_args(hint) if is_union else (hint,)


def _coerce(value: Any, hint: Any) -> Any:
    for option in _options(hint):
        if _fits(value, option):
            return _convert(value, option)
    words = [word for option in _options(hint) for word in _literals(option)]
    if words and isinstance(value, str):
        raise ConfigError("", f"'{value}' is not valid. {suggest(value, words)}")
    raise ConfigError(
        "", f"must be {_expected(hint)}, not {'null' if value is None else repr(value)}."
    )


def _literals(hint: Any) -> tuple[Any, ...]:
    return typing.get_args(hint) if typing.get_origin(hint) is Literal else ()


def _fits(value: Any, hint: Any) -> bool:
    origin = typing.get_origin(hint) or hint
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if origin is Annotated:
        return any(_fits(value, option) for option in _options(typing.get_args(hint)[0]))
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
