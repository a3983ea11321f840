"""Names for models, optimizers and evaluations, and the way from config to objects and back.

`class GM(Model, kind="gm")` registers a class. `Model.parse({"kind": "gm", "lam": 0.4})` builds it,
and `describe` turns the object back into such a config. A `kind` may also name a preset, which is a
YAML file of the group, and `_target_` names any class by its dotted path.
"""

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

    def names(self, group: str) -> list[str]:
        """The names of a group's files."""

    def load(self, group: str, name: str) -> dict[str, Any]:
        """The keys of one file."""


# The key that marks a logged part whose config lacks some of what its object held.
INCOMPLETE = "_incomplete_"
# Where the classes of each group are defined.
_PACKAGES = {
    "model": "greyexp.models",
    "optimizer": "greyexp.optimizers",
    "evaluation": "greyexp.evaluation.protocols",
}
# How deep the mappings among the innermost model's own keys may be, such as ranges and choices.
_LEVELS_WITHIN_A_MODEL = 5

_classes: dict[str, dict[str, type["Part"]]] = {}  # by group, and then by kind
_presets: ContextVar[Presets | None] = ContextVar("presets", default=None)  # see `using`


@dataclass(frozen=True)
class Part(Settings):
    """Settings that config picks by name. `class X(Model, kind="x")` registers X.

    Three things are noted on an object as it is built, because as fields they would be config keys:
    `_name` is the name in its config, `_arguments` are the other keys of that config, and `_depth`
    counts its levels of parts. `noted` reads them.
    """

    group: ClassVar[str]
    kind: ClassVar[str | None] = None

    def __init_subclass__(cls, kind: str | None = None) -> None:
        cls.kind = kind
        if kind:
            _classes.setdefault(cls.group, {})[kind] = cls

    def __new__(cls, *arguments: Any, **keys: Any) -> Self:
        """Serve two ways of writing Python that `__init__` would come too late for.

        A user's class may lack `@dataclass`, which is then applied here, on its first use.

        `GM(lam={"choices": [0.4, 0.5]})` gives no GM. It gives the search among two of them, as the
        same keys do in YAML. A GM with a mapping for `lam` could not be valid, and every model
        would have to allow for such a state. Python calls no `__init__` on a result of another
        class.
        """
        as_dataclass(cls)
        if keys and cls.group == "model" and find_choices(keys) is not None:
            is_registered = cls.kind and is_shipped_class(cls)
            identity = {"kind": cls.kind} if is_registered else {"_target_": cls}
            return _search_among_choices(cls, {**identity, **keys}, cls.kind or cls.__name__)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        super().__post_init__()
        values = [item for value in vars(self).values() for item in _as_tuple(value)]
        inner_depths = [noted(value, "_depth", 1) for value in values if isinstance(value, Part)]
        if inner_depths:
            depth = 1 + max(inner_depths)
            if depth > limits.NESTING:
                raise too_deep()
            object.__setattr__(self, "_depth", depth)

    @property
    def name(self) -> str:
        """The name that the user chose it by."""
        return str(noted(self, "_name") or self.kind or type(self).__name__)

    @classmethod
    def accepts(cls, config: object) -> bool:
        return isinstance(config, Mapping | str)

    @classmethod
    def expected(cls) -> str:
        return f"a {cls.group}'s name, or a mapping with its `kind`"

    @classmethod
    def adapt(cls, config: dict[str, Any]) -> dict[str, Any]:
        """The config to build from. `Model` overrides this to take other libraries' classes."""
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
                f"{arguments.get('name')} was an object in Python that this config does not fully "
                "describe. Run it from Python again.",
            )
        check_nesting(arguments)
        if find_choices(arguments) is None:
            arguments = cls.adapt(_follow_presets(cls.group, arguments))
        # A preset may have brought choices in.
        if find_choices(arguments) is not None:
            return _search_among_choices(cls, arguments, _name_of_search(arguments))
        return _build(cls, arguments)


def _follow_presets(group: str, config: dict[str, Any]) -> dict[str, Any]:
    """Merge in the preset that `kind` names, again and again, until the config names a class."""
    presets = _presets.get()
    followed = []
    while "_target_" not in config and str(config.get("kind")) not in registered(group):
        if "kind" not in config:
            problem = f"is missing. Name a {group} from `greyexp list`, or give `_target_`."
            raise ConfigError("kind", problem)
        kind = str(config.pop("kind"))
        known = presets.names(group) if presets else []
        if presets is None or kind not in known:
            hint = suggest(kind, [*registered(group), *known])
            raise ConfigError("", f"no {group} is called '{kind}'. {hint}")
        if kind in followed:
            problem = f"'{kind}' refers to itself. Name another {group} as its kind."
            raise ConfigError("kind", problem)
        followed.append(kind)
        config = {**presets.load(group, kind), "name": kind, **config}
    return config


def _build(base: type[Part], config: dict[str, Any]) -> Any:
    """The object for a config that names a subclass of `base`, and that has no choices."""
    arguments = dict(config)
    name = arguments.pop("name", None)
    kind = arguments.pop("kind", None)
    target = arguments.pop("_target_", None)
    cls = _import_target(target) if target else registered(base.group)[kind]
    if not (isinstance(cls, type) and issubclass(cls, base)):
        raise ConfigError("_target_", f"{target} must be a subclass of greyexp.{base.__name__}.")
    as_dataclass(cls)
    try:
        part = construct(cls, arguments)
    except TypeError as error:
        raise ConfigError("_target_", f"{target} cannot be built: {error}") from error
    object.__setattr__(part, "_name", name)
    object.__setattr__(part, "_arguments", arguments)
    return part


def _import_target(target: Any) -> Any:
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


def _search_among_choices(cls: type[Part], config: dict[str, Any], name: str) -> Any:
    """The model that chooses among the combinations of a config with choices."""
    if cls.group != "model":
        problem = f"only a model can have choices. To try each {cls.group}, run a grid with -m."
        raise ConfigError("", problem)
    # This is `Alternatives`, which lies in a layer above.
    search = registered("model")["choices"](template=config)
    object.__setattr__(search, "_name", name)
    return search


def _name_of_search(config: dict[str, Any]) -> str:
    for key in ("name", "kind", "_target_"):
        if isinstance(config.get(key), str):
            return config[key]
    return "select"


def noted(part: Part, key: str, default: Any = None) -> Any:
    """What was noted on this object. A user's class may have a member of the same name."""
    return vars(part).get(key, default)


def too_deep() -> ConfigError:
    """The error for models that are nested past the limit."""
    return ConfigError(
        "",
        f"models are nested more than {limits.NESTING} deep, which is the limit. "
        "Remove some wrappers.",
    )


def check_nesting(config: Any) -> None:
    """Refuse a config that is nested past the limit. It loops, where recursion could overflow."""
    level = [config] if isinstance(config, Mapping) else []
    for _ in range(limits.NESTING + _LEVELS_WITHIN_A_MODEL):
        level = [inner for mapping in level for inner in _mappings_in(mapping)]
        if not level:
            return
    raise too_deep()


def _mappings_in(config: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """The mappings among a config's values, and among the items of its lists."""
    items = [item for value in config.values() for item in _as_tuple(value)]
    return [item for item in items if isinstance(item, Mapping)]


def _as_tuple(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


class RememberedPresets:
    """The presets in use, with `copies` of the files that were read. A copy is preferred."""

    def __init__(self, copies: Mapping[str, Any]) -> None:
        self.copies = dict(copies)
        self._source = _presets.get()

    def names(self, group: str) -> list[str]:
        others = self._source.names(group) if self._source else []
        return [*self.copies, *others]

    def load(self, group: str, name: str) -> dict[str, Any]:
        if name not in self.copies and self._source:
            self.copies[name] = self._source.load(group, name)
        return copy.deepcopy(self.copies[name])


@contextmanager
def using(presets: Presets) -> Iterator[None]:
    """Inside the block, a `kind` may name any of these presets."""
    token = _presets.set(presets)
    try:
        yield
    finally:
        _presets.reset(token)


@functools.cache
def registered(group: str) -> dict[str, type[Part]]:
    """Every class of a group, by its kind. The group's modules are imported to register them."""
    package = importlib.import_module(_PACKAGES[group])
    folders = getattr(package, "__path__", [])  # a single module has none
    for module in pkgutil.walk_packages(folders, f"{package.__name__}."):
        if not module.name.endswith("kernel"):  # those import numba, which is slow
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
    identity = {"kind": value.kind} if is_shipped(value) else {"_target_": describe(type(value))}
    # A class with an `__init__` of its own has no fields, so its config's keys stand in.
    return {"name": value.name, **identity, **(fields or noted(value, "_arguments", {}))}


def is_shipped(value: object) -> bool:
    """Whether the object's class is greyexp's own, and not a user's."""
    return is_shipped_class(type(value))


def is_shipped_class(cls: type) -> bool:
    """Whether the class is greyexp's own, and not a user's."""
    return cls.__module__.startswith("greyexp.")
