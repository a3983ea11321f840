"""What a stranger's config may hold. Anything that is not allowed here needs the user's trust.

The config is plain data, and is never given to Hydra or OmegaConf, so nothing in it is
interpolated. It can reach code or a file only through text: a class's name, or a path. So numbers
are free, and text must be one of the words that greyexp's own settings offer. A new setting with
free text is refused until it is listed.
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
from greyexp.models.external.estimator import LIBRARIES
from greyexp.models.learned.networks import shipped_names

# Their text is only shown or looked for in the data, once `harmless_dataset` has cut `dataset`
# down.
_ONLY_SHOWN = ("name", "dataset", "report", "scenarios")
# Fields of models and optimizers whose types allow any text, and which `_objections` checks one by
# one.
_CHECKED_FIELDS = ("components", "weights", "template", "presets", "options")
# The keys of `dataset` whose text names a column or a period, or is a label.
_DATASET_TEXTS = (
    *("name", "unit", "holidays", "time", "value", "id", "drivers", "select"),
    *("start", "end", "rebase", "exclude"),
)
_ETS_COMPONENTS = re.compile("[AMNZ]{3}")


class Objection(NamedTuple):
    key: str
    value: Any

    def __str__(self) -> str:
        return f"{self.key}={str(self.value)[:80]}"


def first_objection(config: Mapping[str, Any], weights: Collection[str]) -> Objection | None:
    """The first key that needs trust. `weights` are the archive's own files of weights."""
    parts = {key: value for key, value in config.items() if key not in _ONLY_SHOWN}
    found = list(_objections(parts, "", _vocabulary(), [*weights, *shipped_names()]))
    # A class says more to the user than the kind of model around it.
    return min(found, key=lambda each: not each.key.endswith("_target_"), default=None)


def harmless_dataset(dataset: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that describe data which are read already. None that is left can name a file or an address."""
    closed = [name for name, hint in _hints(DatasetConfig).items() if _is_closed(hint)]
    kept = {key: value for key, value in dataset.items() if key in (*closed, *_DATASET_TEXTS)}
    return {**kept, "source": "memory"}


def classes_in(config: Any) -> Iterator[str]:
    """The dotted names of the classes that a config imports."""
    items = (
        config.items()
        if isinstance(config, dict)
        else enumerate(config if isinstance(config, list) else ())
    )
    for key, value in items:
        if key == "_target_" or (key == "estimator" and isinstance(value, str) and "." in value):
            yield from map(str, _options_of(value))
        else:
            yield from classes_in(value)


def is_users_own(name: str) -> bool:
    """Whether a class is not from one of the libraries that greyexp works with."""
    return name.partition(".")[0] not in ("greyexp", *LIBRARIES)


def _objections(
    value: Any, path: str, words: frozenset[str], weights: list[str]
) -> Iterator[Objection]:
    if isinstance(value, dict):
        words |= _preset_names(value)
        for key, item in value.items():
            place = f"{path}.{key}".lstrip(".")
            # Keys such as `_target_` are instructions. Other unknown keys are refused when the job
            # is built.
            if not isinstance(key, str | int) or str(key).startswith("_"):
                yield Objection(place, item)
            elif key == "weights":
                yield from (
                    Objection(place, each) for each in _options_of(item) if each not in weights
                )
            elif key == "components":
                wrong = (
                    each for each in _options_of(item) if not _ETS_COMPONENTS.fullmatch(str(each))
                )
                yield from (Objection(place, each) for each in wrong)
            elif not (key == "name" and isinstance(item, str)):
                yield from _objections(item, place, words, weights)
    elif isinstance(value, list):
        for item in value:
            yield from _objections(item, path, words, weights)
    elif not (isinstance(value, int | float | None) or (isinstance(value, str) and value in words)):
        yield Objection(path, value)


def _options_of(value: Any) -> list[Any]:
    """The value itself, or its choices."""
    has_choices = (
        isinstance(value, dict)
        and list(value) == ["choices"]
        and isinstance(value["choices"], list)
    )
    return list(value["choices"]) if has_choices else [value]


def _preset_names(model: dict[str, Any]) -> set[str]:
    """A model with choices carries copies of the presets that it names, which are vetted too."""
    copies = model.get("presets")
    if model.get("kind") != "choices" or not isinstance(copies, dict):
        return set()
    # Where a class has the name too, the class is what gets built.
    return {
        name
        for name in copies
        if re.fullmatch(r"[\w-]+", str(name)) and name not in registered("model")
    }


@functools.cache
def _vocabulary() -> frozenset[str]:
    """The kinds of the shipped parts that take no free text, and the options of all their settings."""
    words = set(_literals(JobConfig))
    for group in ("model", "optimizer", "evaluation"):
        for kind, cls in registered(group).items():
            hints = [hint for name, hint in _hints(cls).items() if name not in _CHECKED_FIELDS]
            if is_shipped_class(cls) and all(map(_is_closed, hints)):
                words |= {kind, *_literals(cls)}
    return frozenset(words)


def _hints(cls: type) -> dict[str, Any]:
    hints = typing.get_type_hints(cls)
    return {field.name: hints[field.name] for field in dataclasses.fields(cls)}


def _inner_hints(hint: Any) -> list[Any]:
    """The types within a type. A nested model is a part of its own, and is judged by its kind."""
    if isinstance(hint, type) and issubclass(hint, Settings):
        return [] if issubclass(hint, Part) else list(_hints(hint).values())
    return [each for each in typing.get_args(hint) if each is not ...]


def _is_closed(hint: Any) -> bool:
    """Whether a type admits only numbers, listed words, and parts."""
    if hint in (int, float, bool, type(None)) or typing.get_origin(hint) is Literal:
        return True
    if isinstance(hint, type) and issubclass(hint, Part):
        return True
    return bool(_inner_hints(hint)) and all(map(_is_closed, _inner_hints(hint)))


def _literals(cls: type) -> Iterator[str]:
    waiting = list(_hints(cls).values())
    while waiting:
        hint = waiting.pop()
        if typing.get_origin(hint) is Literal:
            yield from typing.get_args(hint)
        else:
            waiting += _inner_hints(hint)
