"""Another library's model as a class and its arguments, from which fresh objects are built."""

import copy
import importlib
import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from greyexp.config.registry import describe
from greyexp.config.settings import Settings
from greyexp.errors import ConfigError, suggest
from greyexp.optimizers.space import Range

# Only these get an install command. A misspelt name must not send anyone to a stranger's package.
_OPTIONAL_PACKAGES = ("sktime", "xgboost", "lightgbm", "catboost", "prophet")
LIBRARIES = ("sklearn", "statsforecast", *_OPTIONAL_PACKAGES)
_SEASON_ARGUMENTS = ("season_length", "sp")
_TUPLE = "_tuple_"  # {_tuple_: [1, 2]} is (1, 2)


@dataclass(frozen=True, repr=False)
class Estimator(Settings):
    """`arguments` may hold ranges and further estimators, also inside lists.

    `from_object` is set where the user made an object: its arguments then stand, its season
    included. An object that cannot list its arguments is kept as `original`, and is copied for each
    fit.
    """

    cls: type
    arguments: dict[str, Any]
    from_object: bool = field(default=False, compare=False)
    original: Any = field(default=None, compare=False)
    home: ClassVar[str | None] = None  # the module in which a name without dots is looked for

    @classmethod
    def accepts(cls, config: object) -> bool:
        return isinstance(config, Mapping | str | Estimator) or is_foreign_model(config)

    @classmethod
    def expected(cls) -> str:
        return "a model object, the dotted name of its class, or a mapping with that name as `_target_`"

    @classmethod
    def parse(cls, config: Any) -> Self:
        if isinstance(config, Estimator):
            return cls(config.cls, config.arguments, config.from_object, config.original)
        if not isinstance(config, Mapping | str):
            return cls._of_object(config)
        arguments = {"_target_": config} if isinstance(config, str) else dict(config)
        if "_target_" not in arguments:
            raise ConfigError(
                "_target_", "is missing. Name a class, such as sklearn.linear_model.Ridge."
            )
        target = arguments.pop("_target_")
        is_short_name = cls.home and isinstance(target, str) and "." not in target
        found = locate(f"{cls.home}.{target}" if is_short_name else target)
        _check_names(found, arguments)
        # YAML has no tuples, and some classes take nothing else.
        for name in _tuple_arguments(found) & arguments.keys():
            if isinstance(arguments[name], list):
                arguments[name] = tuple(arguments[name])
        return cls(found, {name: _from_config(value, name) for name, value in arguments.items()})

    @classmethod
    def _of_object(cls, model: Any) -> Self:
        if hasattr(model, "get_params"):
            arguments = {
                name: _from_object(value) for name, value in model.get_params(deep=False).items()
            }
            return cls(type(model), arguments, from_object=True)
        names = [name for name in _parameters(type(model)) if hasattr(model, name)]
        arguments = {name: _from_object(getattr(model, name)) for name in names}
        return cls(type(model), arguments, from_object=True, original=copy.deepcopy(model))

    @property
    def name(self) -> str:
        return self.cls.__name__

    def __repr__(self) -> str:
        arguments = ", ".join(
            f"{name}={value!r}" for name, value in self._changed_arguments().items()
        )
        return f"{self.name}({arguments})"

    def as_config(self) -> dict[str, Any]:
        """As plain data, in the form that YAML files use."""
        arguments = self._changed_arguments() if self.from_object else self.arguments
        if self.from_object:
            # Left out, a season would be taken from the series when this config is run again.
            arguments |= {
                name: self.arguments[name] for name in _SEASON_ARGUMENTS if name in self.arguments
            }
        target = f"{_public_module(self.cls)}.{self.name}"
        plain = {name: _as_plain(value) for name, value in arguments.items()}
        for name in _tuple_arguments(self.cls) & plain.keys():
            if isinstance(arguments[name], tuple):
                plain[name] = _as_plain(list(arguments[name]))  # `parse` makes a tuple of it again
        return {"_target_": target, **plain}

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

        def built(value: Any) -> Any:
            if isinstance(value, Estimator):
                return value.build(season, seed)
            return _map_items(value, built) if _is_container(value) else copy.deepcopy(value)

        arguments, accepted = _map_items(self.arguments, built), _parameters(self.cls)
        for name in _SEASON_ARGUMENTS:
            if name in accepted:
                arguments.setdefault(name, season)
        if ("random_state" in accepted or "random_state" in arguments) and arguments.get(
            "random_state"
        ) is None:
            arguments["random_state"] = seed
        return self.cls(**arguments)

    def ignores_season(self, season: int) -> str | None:
        """The argument by which the user's object says that a seasonal series has no season."""
        if season == 1 or not self.from_object:
            return None
        return next((name for name in _SEASON_ARGUMENTS if self.arguments.get(name) == 1), None)

    def _changed_arguments(self) -> dict[str, Any]:
        defaults = {
            name: repr(parameter.default) for name, parameter in _parameters(self.cls).items()
        }
        return {
            name: value
            for name, value in self.arguments.items()
            if repr(value) != defaults.get(name)
        }


def is_foreign_model(value: object) -> bool:
    return not isinstance(value, type) and hasattr(value, "fit") and hasattr(value, "predict")


def comes_from(cls: type, library: str) -> bool:
    return any(ancestor.__module__.partition(".")[0] == library for ancestor in cls.__mro__)


def not_installed(package: str) -> str:
    return f"{package} is not installed. Install it with: pip install {package}"


def locate(target: Any) -> type:
    """The class of a model or of a model's part. Nothing else is ever called, whatever a config names."""
    found = target if isinstance(target, type) else _imported(str(target))
    if not isinstance(found, type) or not (
        hasattr(found, "predict") or hasattr(found, "get_params")
    ):
        raise ConfigError(
            "_target_", f"{target} is not the class of a model. Name one such as sklearn.svm.SVR."
        )
    return found


def _imported(target: str) -> Any:
    module_name, _, name = target.rpartition(".")
    if not module_name:
        raise ConfigError(
            "_target_", f"give {target} with its module, as in sklearn.linear_model.Ridge."
        )
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        package = module_name.partition(".")[0]
        if (
            isinstance(error, ModuleNotFoundError)
            and error.name == package
            and package in _OPTIONAL_PACKAGES
        ):
            raise ConfigError("_target_", not_installed(package)) from None
        raise ConfigError(
            "_target_",
            f"cannot import {target} ({type(error).__name__}: {error}). "
            "Its module must be installed, or lie in the working folder or the --config-dir.",
        ) from error
    found = getattr(module, name, None)
    if found is None:
        classes = [
            known for known in getattr(module, "__all__", dir(module)) if known[:1].isupper()
        ]
        raise ConfigError("_target_", f"{module_name} has no {name}. {suggest(name, classes)}")
    return found


def install_command(error: ModuleNotFoundError) -> str | None:
    """sktime explains a missing package in a paragraph. This finds the command in it."""
    command = re.search(r"`(pip install [^`]+)`", str(error))
    return command and command[1]


def _parameters(cls: type) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(cls).parameters


def _tuple_arguments(cls: type) -> set[str]:
    return {
        name for name, parameter in _parameters(cls).items() if isinstance(parameter.default, tuple)
    }


def _check_names(cls: type, arguments: Mapping[str, Any]) -> None:
    accepted = _parameters(cls)
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
        return
    for name in arguments:
        if name not in accepted:
            raise ConfigError(
                str(name), f"{cls.__name__} has no such argument. {suggest(name, accepted)}"
            )


def _public_module(cls: type) -> str:
    """sklearn.svm for sklearn.svm._classes: private modules move between releases."""
    public = cls.__module__.partition("._")[0]
    exported = getattr(
        inspect.getmodule(cls) and importlib.import_module(public), cls.__name__, None
    )
    return public if exported is cls else cls.__module__


def _is_container(value: Any) -> bool:
    return type(value) in (list, tuple, dict)


def _items(container: Any) -> Iterator[tuple[Any, Any]]:
    return iter(container.items()) if isinstance(container, dict) else enumerate(container)


def _like(container: Any, values: list[Any]) -> Any:
    return (
        dict(zip(container, values, strict=True))
        if isinstance(container, dict)
        else type(container)(values)
    )


def _map_items(container: Any, convert: Callable[[Any], Any]) -> Any:
    return _like(container, [convert(item) for _, item in _items(container)])


def _from_config(value: Any, key: object) -> Any:
    try:
        if isinstance(value, Mapping) and "_target_" in value:
            return Estimator.parse(value)
        if isinstance(value, Mapping) and list(value) == [_TUPLE]:
            return tuple(_from_config(list(value[_TUPLE]), key))
        if isinstance(value, Mapping) and ("low" in value or "high" in value):
            return Range.parse(value)
        if _is_container(value):
            return _like(value, [_from_config(item, name) for name, item in _items(value)])
    except ConfigError as error:
        raise error.under(str(key)) from None
    return _from_object(value)


def _from_object(value: Any) -> Any:
    if is_foreign_model(value) or (hasattr(value, "get_params") and not isinstance(value, type)):
        return Estimator.parse(value)
    return _map_items(value, _from_object) if _is_container(value) else value


def _as_plain(value: Any) -> Any:
    if isinstance(value, Estimator):
        return value.as_config()
    if isinstance(value, Range):
        return describe(value)
    if isinstance(value, np.ndarray | np.generic):
        return _as_plain(value.tolist())
    # A pipeline's steps are tuples too, but lists serve as well for those, and are easier to read.
    if isinstance(value, tuple) and not any(isinstance(item, Estimator) for item in value):
        return {_TUPLE: _as_plain(list(value))}
    if _is_container(value):
        return _map_items(list(value) if isinstance(value, tuple) else value, _as_plain)
    return value if type(value) in (str, int, float, bool, type(None)) else repr(value)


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
        return _like(
            value, [_with_values(item, values, _path(path, key)) for key, item in _items(value)]
        )
    return value
