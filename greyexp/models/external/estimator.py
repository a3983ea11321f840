"""Another library's model as a class and its arguments, from which fresh objects are built.

The arguments form a tree: lists, tuples and dicts may hold plain values, ranges to tune and further
estimators, as a pipeline's steps do. The functions below the class each walk that tree.
"""

import copy
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from greyexp.config.registry import describe
from greyexp.config.settings import Settings
from greyexp.errors import ConfigError, suggest
from greyexp.models.external.importing import dotted_name, locate
from greyexp.optimizers.space import Range

_SEASON_ARGUMENTS = ("season_length", "sp")  # statsforecast's name, and sktime's
_TUPLE = "_tuple_"  # YAML has no tuples, so {_tuple_: [1, 2]} stands for (1, 2)


@dataclass(frozen=True, repr=False)
class Estimator(Settings):
    """A class of another library, with the arguments for its constructor.

    Parameters
    ----------
    cls : type
    arguments : dict
        They may hold ranges and further estimators, also inside lists.
    from_object : bool, default False
        Whether the user gave an object, and not a config. All its arguments then count as chosen,
        its season included.
    original : object, optional
        The user's object, if it has no `get_params` to list its arguments. Each fit gets a copy.
    """

    cls: type
    arguments: dict[str, Any]
    from_object: bool = field(default=False, compare=False)
    original: Any = field(default=None, compare=False)
    home: ClassVar[str | None] = None  # the module in which a name without dots is looked for

    @classmethod
    def accepts(cls, config: object) -> bool:
        """Whether `parse` can take the value."""
        return isinstance(config, Mapping | str | Estimator) or is_foreign_model(config)

    @classmethod
    def expected(cls) -> str:
        """What such a value looks like, for a message."""
        return (
            "a model object, the dotted name of its class, "
            "or a mapping with that name as `_target_`"
        )

    @classmethod
    def parse(cls, config: Any) -> Self:
        """Read a library's object, the name of a class, or a mapping with `_target_`."""
        if isinstance(config, Estimator):
            return cls(config.cls, config.arguments, config.from_object, config.original)
        if isinstance(config, str):
            return cls._of_mapping({"_target_": config})
        if isinstance(config, Mapping):
            return cls._of_mapping(config)
        return cls._of_object(config)

    @classmethod
    def _of_mapping(cls, config: Mapping[str, Any]) -> Self:
        if "_target_" not in config:
            problem = "is missing. Name a class, such as sklearn.linear_model.Ridge."
            raise ConfigError("_target_", problem)
        arguments = dict(config)
        target = arguments.pop("_target_")
        if cls.home and isinstance(target, str) and "." not in target:
            target = f"{cls.home}.{target}"
        found = locate(target)
        _check_names(found, arguments)
        # Some classes take nothing but a tuple where their default is one.
        for name in _tuple_arguments(found):
            if isinstance(arguments.get(name), list):
                arguments[name] = tuple(arguments[name])
        return cls(found, {name: _from_config(name, value) for name, value in arguments.items()})

    @classmethod
    def _of_object(cls, model: Any) -> Self:
        if hasattr(model, "get_params"):
            arguments, original = model.get_params(deep=False), None
        else:
            # Attributes with the names of the arguments are good enough to describe the object,
            # but not to build it again.
            names = [name for name in _parameters(type(model)) if hasattr(model, name)]
            arguments = {name: getattr(model, name) for name in names}
            original = copy.deepcopy(model)
        arguments = {name: _from_object(value) for name, value in arguments.items()}
        return cls(type(model), arguments, from_object=True, original=original)

    @property
    def name(self) -> str:
        """The name of the class."""
        return self.cls.__name__

    def __repr__(self) -> str:
        arguments = [f"{name}={value!r}" for name, value in self._changed_arguments().items()]
        return f"{self.name}({', '.join(arguments)})"

    def as_config(self) -> dict[str, Any]:
        """As plain data, in the form that YAML files use."""
        arguments = self.arguments
        if self.from_object:
            arguments = self._changed_arguments()
            # Left out, a season would be taken from the series when this config is run again.
            for name in _SEASON_ARGUMENTS:
                if name in self.arguments:
                    arguments[name] = self.arguments[name]

        config: dict[str, Any] = {"_target_": dotted_name(self.cls)}
        tuple_arguments = _tuple_arguments(self.cls)
        for name, value in arguments.items():
            if name in tuple_arguments and isinstance(value, tuple):
                value = list(value)  # `parse` makes a tuple of it again
            config[name] = _as_plain(value)
        return config

    def ranges(self) -> dict[str, Range]:
        """The arguments to tune, by dotted path."""
        return dict(_ranges(self, ""))

    def with_values(self, values: Mapping[str, float]) -> Self:
        """This estimator with the ranges at these paths fixed."""
        return _with_values(self, values, "")

    def build(self, season: int, seed: int) -> Any:
        """A new object. A season or a `random_state` that the user left out comes from the run."""
        if self.original is not None:
            return copy.deepcopy(self.original)
        arguments = _built(self.arguments, season, seed)
        accepted = _parameters(self.cls)
        for name in _SEASON_ARGUMENTS:
            if name in accepted:
                arguments.setdefault(name, season)
        takes_seed = "random_state" in accepted or "random_state" in arguments
        if takes_seed and arguments.get("random_state") is None:
            arguments["random_state"] = seed
        return self.cls(**arguments)

    def ignores_season(self, season: int) -> str | None:
        """The argument by which the user's object says that a seasonal series has no season."""
        if season == 1 or not self.from_object:
            return None
        for name in _SEASON_ARGUMENTS:
            if self.arguments.get(name) == 1:
                return name
        return None

    def _changed_arguments(self) -> dict[str, Any]:
        """Those that differ from their defaults."""
        # They are compared as text, since arrays and NaN have no plain equality.
        defaults = {name: repr(own.default) for name, own in _parameters(self.cls).items()}
        return {
            name: value
            for name, value in self.arguments.items()
            if repr(value) != defaults.get(name)
        }


def is_foreign_model(value: object) -> bool:
    """Whether the value is an object, and no class, that has `fit` and `predict`."""
    return not isinstance(value, type) and hasattr(value, "fit") and hasattr(value, "predict")


def _parameters(cls: type) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(cls).parameters


def _tuple_arguments(cls: type) -> set[str]:
    return {name for name, own in _parameters(cls).items() if isinstance(own.default, tuple)}


def _check_names(cls: type, arguments: Mapping[str, Any]) -> None:
    accepted = _parameters(cls)
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
        return
    for name in arguments:
        if name not in accepted:
            problem = f"{cls.__name__} has no such argument. {suggest(name, accepted)}"
            raise ConfigError(str(name), problem)


def _is_container(value: Any) -> bool:
    # Not their subclasses: a named tuple, say, cannot be built again from its items.
    return type(value) in (list, tuple, dict)


def _items(container: Any) -> Iterable[tuple[Any, Any]]:
    return container.items() if isinstance(container, dict) else enumerate(container)


def _mapped(container: Any, convert: Callable[[Any, Any], Any]) -> Any:
    """A container of the same type, which holds `convert(key, item)` for each item."""
    converted = {key: convert(key, item) for key, item in _items(container)}
    return converted if isinstance(container, dict) else type(container)(converted.values())


def _from_config(key: object, value: Any) -> Any:
    """An argument from a config. An error within it gets `key` added to its path."""
    try:
        if isinstance(value, Mapping):
            if "_target_" in value:
                return Estimator.parse(value)
            if list(value) == [_TUPLE]:
                return tuple(_from_config(key, list(value[_TUPLE])))
            if "low" in value or "high" in value:
                return Range.parse(value)
        if _is_container(value):
            return _mapped(value, _from_config)
    except ConfigError as error:
        raise error.under(str(key)) from None
    return _from_object(value)


def _from_object(value: Any) -> Any:
    """An argument of a user's object, with each model or transformer in it as an Estimator."""
    has_params = hasattr(value, "get_params") and not isinstance(value, type)
    if is_foreign_model(value) or has_params:
        return Estimator.parse(value)
    if _is_container(value):
        return _mapped(value, lambda _, item: _from_object(item))
    return value


def _as_plain(value: Any) -> Any:
    if isinstance(value, Estimator):
        return value.as_config()
    if isinstance(value, Range):
        return describe(value)
    if isinstance(value, np.ndarray | np.generic):
        return _as_plain(value.tolist())
    if isinstance(value, tuple) and not any(isinstance(item, Estimator) for item in value):
        return {_TUPLE: _as_plain(list(value))}
    if _is_container(value):
        # A pipeline's steps are tuples too, but lists serve as well, and are easier to read.
        container = list(value) if isinstance(value, tuple) else value
        return _mapped(container, lambda _, item: _as_plain(item))
    return value if type(value) in (str, int, float, bool, type(None)) else repr(value)


def _built(value: Any, season: int, seed: int) -> Any:
    """A copy of an argument, with a new object in place of each Estimator."""
    if isinstance(value, Estimator):
        return value.build(season, seed)
    if _is_container(value):
        return _mapped(value, lambda _, item: _built(item, season, seed))
    return copy.deepcopy(value)


def _path(parent: str, key: object) -> str:
    return f"{parent}.{key}" if parent else str(key)


def _ranges(value: Any, path: str) -> Iterator[tuple[str, Range]]:
    if isinstance(value, Range):
        yield path, value
    elif isinstance(value, Estimator):
        yield from _ranges(value.arguments, path)
    elif _is_container(value):
        for key, item in _items(value):
            yield from _ranges(item, _path(path, key))


def _with_values(value: Any, values: Mapping[str, float], path: str) -> Any:
    if isinstance(value, Range):
        return values.get(path, value)
    if isinstance(value, Estimator) and value.ranges():
        return replace(value, arguments=_with_values(value.arguments, values, path), original=None)
    if _is_container(value):
        return _mapped(value, lambda key, item: _with_values(item, values, _path(path, key)))
    return value
