"""What a stranger's config may hold. Anything that is not allowed here needs the user's trust.

The config is plain data, and is never given to Hydra or OmegaConf, so nothing in it is
interpolated. It can reach code or a file only through text: a class's name, or a path. So numbers
are free, and text must be one of the words that greyexp's own settings offer. A new setting with
free text is refused until it is listed.

The allowed words are read from the type annotations of the settings, as the options of each
`Literal`, so that they cannot fall out of step with the code.
"""

import dataclasses
import functools
import re
import typing
from collections.abc import Collection, Iterator, Mapping
from typing import Any, Literal, NamedTuple

from greyexp.config.registry import Part, is_shipped_class, registered
from greyexp.config.settings import Settings
from greyexp.data.config import DatasetConfig
from greyexp.experiments.job_config import JobConfig
from greyexp.models.external.importing import LIBRARIES
from greyexp.models.learned.networks import shipped_names

# The text below these keys is only shown, or looked for in the data. For `dataset`, that holds
# once `harmless_dataset` has cut it down.
_ONLY_SHOWN = ("name", "dataset", "report", "scenarios")
# The fields of models and optimizers that take any text, and that `_objections` checks by value.
_CHECKED_FIELDS = ("components", "weights", "template", "presets", "options")
# The keys of `dataset` whose text names a column or a period, or is a label.
_DATASET_TEXTS = (
    "name",
    "unit",
    "holidays",
    "time",
    "value",
    "id",
    "drivers",
    "select",
    "start",
    "end",
    "rebase",
    "exclude",
)
_ETS_COMPONENTS = re.compile("[AMNZ]{3}")
_LONGEST_SHOWN_VALUE = 80


class Objection(NamedTuple):
    """A key of a config whose value needs the user's trust."""

    key: str
    value: Any

    def __str__(self) -> str:
        return f"{self.key}={str(self.value)[:_LONGEST_SHOWN_VALUE]}"


def first_objection(config: Mapping[str, Any], weights: Collection[str]) -> Objection | None:
    """The first key that needs trust. `weights` are the archive's own files of weights."""
    parts = {key: value for key, value in config.items() if key not in _ONLY_SHOWN}
    found = list(_objections(parts, "", _vocabulary(), [*weights, *shipped_names()]))
    # A class says more to the user than the kind of model around it.
    for objection in found:
        if objection.key.endswith("_target_"):
            return objection
    return found[0] if found else None


def harmless_dataset(dataset: Mapping[str, Any]) -> dict[str, Any]:
    """The `dataset` keys for data that are read already, without any that could name a file."""
    hints = _hints(DatasetConfig)
    harmless = [*_DATASET_TEXTS, *(key for key in hints if _has_no_free_text(hints[key]))]
    kept = {key: value for key, value in dataset.items() if key in harmless}
    return {**kept, "source": "memory"}


def classes_in(config: Any) -> Iterator[str]:
    """The dotted names of the classes that a config imports."""
    if isinstance(config, list):
        for item in config:
            yield from classes_in(item)
    elif isinstance(config, dict):
        for key, value in config.items():
            is_dotted_estimator = key == "estimator" and isinstance(value, str) and "." in value
            if key == "_target_" or is_dotted_estimator:
                yield from map(str, _options_of(value))
            else:
                yield from classes_in(value)


def is_users_own(name: str) -> bool:
    """Whether a class is not from one of the libraries that greyexp works with."""
    return name.partition(".")[0] not in ("greyexp", *LIBRARIES)


def _objections(
    value: Any, path: str, words: frozenset[str], weights: list[str]
) -> Iterator[Objection]:
    """All that needs trust in the value at a dotted `path`. `words` are the allowed texts."""
    if isinstance(value, dict):
        words |= _preset_names(value)
        for key, item in value.items():
            yield from _objections_to_key(key, item, f"{path}.{key}".lstrip("."), words, weights)
    elif isinstance(value, list):
        for item in value:
            yield from _objections(item, path, words, weights)
    elif isinstance(value, str):
        if value not in words:
            yield Objection(path, value)
    elif not isinstance(value, int | float | None):
        yield Objection(path, value)


def _objections_to_key(
    key: Any, value: Any, path: str, words: frozenset[str], weights: list[str]
) -> Iterator[Objection]:
    # Keys such as `_target_` are instructions. Other unknown keys fail when the job is built.
    if not isinstance(key, str | int) or str(key).startswith("_"):
        yield Objection(path, value)
    elif key == "weights":
        for option in _options_of(value):
            if option not in weights:
                yield Objection(path, option)
    elif key == "components":
        for option in _options_of(value):
            if not _ETS_COMPONENTS.fullmatch(str(option)):
                yield Objection(path, option)
    elif key == "name" and isinstance(value, str):
        return  # a name is only shown
    else:
        yield from _objections(value, path, words, weights)


def _options_of(value: Any) -> list[Any]:
    """The choices of `{choices: [...]}`, or else the value itself."""
    has_only_choices = isinstance(value, dict) and list(value) == ["choices"]
    if has_only_choices and isinstance(value["choices"], list):
        return list(value["choices"])
    return [value]


def _preset_names(model: dict[str, Any]) -> set[str]:
    """A model with choices carries copies of the presets that it names, which are vetted too."""
    copies = model.get("presets")
    if model.get("kind") != "choices" or not isinstance(copies, dict):
        return set()
    # Where a class has the name too, the class is what gets built.
    names = {name for name in copies if name not in registered("model")}
    return {name for name in names if re.fullmatch(r"[\w-]+", str(name))}


@functools.cache
def _vocabulary() -> frozenset[str]:
    """The allowed words: each shipped kind that takes no free text, and its settings' options."""
    words = set(_literals(JobConfig))
    for group in ("model", "optimizer", "evaluation"):
        for kind, cls in registered(group).items():
            hints = [hint for name, hint in _hints(cls).items() if name not in _CHECKED_FIELDS]
            if is_shipped_class(cls) and all(map(_has_no_free_text, hints)):
                words |= {kind, *_literals(cls)}
    return frozenset(words)


def _hints(cls: type) -> dict[str, Any]:
    """The annotated type of each field of a dataclass."""
    hints = typing.get_type_hints(cls)
    return {field.name: hints[field.name] for field in dataclasses.fields(cls)}


def _inner_hints(hint: Any) -> list[Any]:
    """The types within a type. A nested model is a part of its own, and is judged by its kind."""
    if isinstance(hint, type) and issubclass(hint, Settings):
        return [] if issubclass(hint, Part) else list(_hints(hint).values())
    return [each for each in typing.get_args(hint) if each is not ...]


def _has_no_free_text(hint: Any) -> bool:
    """Whether a type admits only numbers, listed words, and parts."""
    if hint in (int, float, bool, type(None)) or typing.get_origin(hint) is Literal:
        return True
    if isinstance(hint, type) and issubclass(hint, Part):
        return True
    inner = _inner_hints(hint)
    return bool(inner) and all(map(_has_no_free_text, inner))


def _literals(cls: type) -> Iterator[str]:
    """The options of every `Literal` among a class's settings, however deeply nested."""
    waiting = list(_hints(cls).values())
    while waiting:
        hint = waiting.pop()
        if typing.get_origin(hint) is Literal:
            yield from typing.get_args(hint)
        else:
            waiting += _inner_hints(hint)
