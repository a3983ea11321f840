"""Names for models, optimizers and evaluations, and the way from config to objects and back."""

import copy
import dataclasses
import functools
import importlib
import pkgutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

from greyexp.config import limits
from greyexp.config.choices import find_choices
from greyexp.config.settings import Settings, as_dataclass, construct
from greyexp.errors import ConfigError, suggest


class Presets(Protocol):
    """The YAML files of the config groups, which nested parts may name too."""

    def names(self, group: str) -> list[str]: ...

    def load(self, group: str, name: str) -> dict[str, Any]: ...


# The key that marks a logged part whose config lacks some of what its object held.
INCOMPLETE = "_incomplete_"
_classes: dict[str, dict[str, type["Part"]]] = {}
_presets: ContextVar[Presets | None] = ContextVar("presets", default=None)
_LEVELS_WITHIN_A_MODEL = 5
_PACKAGES = {
    "model": "greyexp.models",
    "optimizer": "greyexp.optimizers",
    "evaluation": "greyexp.evaluation.protocols",
}


@dataclass(frozen=True)
class Part(Settings):
    """Settings that config picks by name. `class X(Model, kind="x")` registers X."""

    group: ClassVar[str]
    kind: ClassVar[str | None] = None

    def __init_subclass__(cls, kind: str | None = None) -> None:
        cls.kind = kind
        if kind:
            _classes.setdefault(cls.group, {})[kind] = cls

    def __new__(cls, *arguments: Any, **keys: Any) -> Self:
        as_dataclass(cls)
        if keys and cls.group == "model" and find_choices(keys) is not None:
            # The result is no instance of this class, so Python does not run this class's __init__
            # on it.
            return _search(cls, {**_identity(cls), **keys}, cls.kind or cls.__name__)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        super().__post_init__()
        fields = (item for value in vars(self).values() for item in _as_tuple(value))
        depth = 1 + max(
            (vars(item).get("_depth", 1) for item in fields if isinstance(item, Part)), default=0
        )
        if depth > limits.NESTING:
            raise too_deep()
        if depth > 1:
            self.__dict__.update(_depth=depth)

    @property
    def name(self) -> str:
        """The name that the user chose it by."""
        return str(self.__dict__.get("_name") or self.kind or type(self).__name__)

    @classmethod
    def accepts(cls, config: object) -> bool:
        return isinstance(config, Mapping | str)

    @classmethod
    def expected(cls) -> str:
        return f"a {cls.group}'s name, or a mapping with its `kind`"

    @classmethod
    def adapt(cls, config: dict[str, Any]) -> dict[str, Any]:
        """A group's chance to wrap a config that names another library's class."""
        return config

    @classmethod
    def parse(cls, config: Any) -> Self:
        """Build a model or an optimizer from its config.

        Parameters
        ----------
        config : str or mapping
            A name, or the keys of a YAML file. `kind` names a shipped class, and `_target_` any
            other.

        Returns
        -------
        object
            An instance of the class that the config names.
        """
        arguments = {"kind": config} if isinstance(config, str) else dict(config)
        if INCOMPLETE in arguments:
            raise ConfigError(
                "",
                f"{arguments.get('name')} was an object in Python that this config does not fully describe. "
                "Run it from Python again.",
            )
        check_nesting(arguments)
        if find_choices(arguments) is None:
            arguments = cls.adapt(_expand(cls.group, arguments))
        if find_choices(arguments) is not None:
            return _search(cls, arguments, _name_of_search(arguments))
        name, kind, target = (arguments.pop(key, None) for key in ("name", "kind", "_target_"))
        chosen = _locate(target) if target else registered(cls.group)[kind]
        if not (isinstance(chosen, type) and issubclass(chosen, cls)):
            raise ConfigError("_target_", f"{target} must be a subclass of greyexp.{cls.__name__}.")
        as_dataclass(chosen)
        try:
            part: Self = construct(chosen, arguments)
        except TypeError as error:
            raise ConfigError("_target_", f"{target} cannot be built: {error}") from error
        part.__dict__.update(_name=name, _arguments=arguments)
        return part


def too_deep() -> ConfigError:
    """The error for models that are nested past the limit."""
    return ConfigError(
        "",
        f"models are nested more than {limits.NESTING} deep, which is the limit. Remove some wrappers.",
    )


def check_nesting(config: Any) -> None:
    """Refuse a config that is nested past the limit, without the recursion that it would exhaust."""
    level = [config]
    # The innermost model's own keys may be mappings too.
    for _ in range(limits.NESTING + _LEVELS_WITHIN_A_MODEL):
        values = [
            value for mapping in level if isinstance(mapping, Mapping) for value in mapping.values()
        ]
        level = [item for value in values for item in _as_tuple(value) if isinstance(item, Mapping)]
        if not level:
            return
    raise too_deep()


def _as_tuple(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def _search(cls: type[Part], config: dict[str, Any], name: str) -> Any:
    """The model that chooses among the combinations of a config with choices."""
    if cls.group != "model":
        raise ConfigError(
            "", f"only a model can have choices. To try each {cls.group}, run a grid with -m."
        )
    search = registered("model")["choices"](template=config)
    search.__dict__.update(_name=name)
    return search


def _identity(cls: type[Part]) -> dict[str, Any]:
    return (
        {"kind": cls.kind}
        if cls.kind and cls.__module__.startswith("greyexp.")
        else {"_target_": cls}
    )


def _name_of_search(config: dict[str, Any]) -> str:
    names = (config.get(key) for key in ("name", "kind", "_target_"))
    return next((name for name in names if isinstance(name, str)), "select")


class RememberedPresets:
    """Presets that keep a copy of each file that is read, so that a config can later be built alone."""

    def __init__(self, copies: Mapping[str, Any]) -> None:
        self.copies, self._source = dict(copies), _presets.get()

    def names(self, group: str) -> list[str]:
        return [*self.copies, *(self._source.names(group) if self._source else ())]

    def load(self, group: str, name: str) -> dict[str, Any]:
        if name not in self.copies and self._source:
            self.copies[name] = self._source.load(group, name)
        return copy.deepcopy(self.copies[name])


@contextmanager
def using(presets: Presets) -> Iterator[None]:
    token = _presets.set(presets)
    try:
        yield
    finally:
        _presets.reset(token)


@functools.cache
def registered(group: str) -> dict[str, type[Part]]:
    """Every class of a group. Kernels are skipped: importing numba is slow."""
    package = importlib.import_module(_PACKAGES[group])
    for module in pkgutil.walk_packages(getattr(package, "__path__", []), f"{package.__name__}."):
        if not module.name.endswith("kernel"):
            importlib.import_module(module.name)
    return _classes[group]


def describe(value: Any) -> Any:
    """Settings as plain data that `parse` turns back, with every default spelt out."""
    if isinstance(value, tuple | list):
        return [describe(item) for item in value]
    if isinstance(value, Mapping):
        return {key: describe(item) for key, item in value.items()}
    if isinstance(value, type):
        return f"{value.__module__}.{value.__name__}"
    if not isinstance(value, Settings):
        return value
    if hasattr(value, "as_config"):
        return value.as_config()
    fields = {
        field.name: describe(getattr(value, field.name)) for field in dataclasses.fields(value)
    }
    if not isinstance(value, Part):
        return fields
    cls = type(value)
    identity = (
        {"kind": cls.kind}
        if is_shipped(value)
        else {"_target_": f"{cls.__module__}.{cls.__name__}"}
    )
    return {"name": value.name, **identity, **(fields or value.__dict__.get("_arguments", {}))}


def is_shipped(value: object) -> bool:
    return is_shipped_class(type(value))


def is_shipped_class(cls: type) -> bool:
    return cls.__module__.startswith("greyexp.")


def _expand(group: str, config: dict[str, Any]) -> dict[str, Any]:
    """Follow `kind` through YAML presets until it names a class."""
    presets, followed = _presets.get(), []
    while "_target_" not in config and str(config.get("kind")) not in registered(group):
        if "kind" not in config:
            raise ConfigError(
                "kind", f"is missing. Name a {group} from `greyexp list`, or give `_target_`."
            )
        kind = str(config.pop("kind"))
        known = presets.names(group) if presets else []
        if presets is None or kind not in known:
            raise ConfigError(
                "", f"no {group} is called '{kind}'. {suggest(kind, [*registered(group), *known])}"
            )
        if kind in followed:
            raise ConfigError(
                "kind", f"'{kind}' refers to itself. Name another {group} as its kind."
            )
        followed.append(kind)
        config = {**presets.load(group, kind), "name": kind, **config}
    return config


def _locate(target: Any) -> Any:
    if isinstance(target, type):
        return target
    module, _, attribute = str(target).rpartition(".")
    try:
        return getattr(importlib.import_module(module), attribute)
    except Exception as error:
        raise ConfigError(
            "_target_",
            f"cannot import {target} ({type(error).__name__}: {error}). "
            "Its module must be installed, or lie in the working folder or the --config-dir.",
        ) from error
