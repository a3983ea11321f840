"""`{choices: [...]}` in a model's config: finding it, and spelling out every combination."""

from collections.abc import Iterator, Mapping
from typing import Any

from greyexp.errors import ConfigError

# A model that holds these keys deals with the choices under them itself.
_SEARCHED_APART = ("candidates", "template")

Path = tuple[str | int, ...]


class HoldsChoices:
    """An object that stands for a config with choices, so that a wrapper around it can search them."""

    template: dict[str, Any]


def find_choices(config: Any, path: Path = ()) -> Path | None:
    """The way to the first mapping with `choices` in a config, or None."""
    if isinstance(config, HoldsChoices):
        config = config.template
    if isinstance(config, Mapping) and "choices" in config:
        return path
    for key, value in _children(config):
        if (found := find_choices(value, (*path, key))) is not None:
            return found
    return None


def variants(config: Any) -> Iterator[tuple[dict[str, str], Any]]:
    """Each combination, as the label of its option for each dotted key, and the config without choices."""
    path = find_choices(config)
    if path is None:
        yield {}, config
        return
    node = config
    for step in path:
        node = _plain(node)[step]
    key, options = ".".join(map(str, path)), _plain(node)["choices"]
    if not isinstance(options, list | tuple) or not options:
        raise ConfigError("choices", "must list some options, such as {choices: [a, b]}.").under(
            key
        )
    for name, option in zip(distinct_labels(options), options, strict=True):
        if isinstance(option, Mapping) and "choices" in option:
            raise ConfigError("choices", "cannot hold choices directly. Join the two lists.").under(
                key
            )
        for later, chosen in variants(_replaced(config, path, option)):
            yield {key or "model": name, **later}, chosen


def distinct_labels(options: Any) -> list[str]:
    """A short name for each option. Equal names are numbered."""
    names = [_label(option) for option in options]
    return [
        f"{name} #{number}" if names.count(name) > 1 else name
        for number, name in enumerate(names, 1)
    ]


def _label(option: Any) -> str:
    if isinstance(option, Mapping):
        name = option.get("name") or option.get("kind") or option.get("_target_")
        return (
            str(name)
            if name
            else "{"
            + ", ".join(f"{k}: {_label(v)}" for k, v in option.items() if v is not None)
            + "}"
        )
    if isinstance(option, list | tuple):
        return f"[{', '.join(map(_label, option))}]"
    if option is None or isinstance(option, bool):
        return {None: "null", True: "true", False: "false"}[option]
    return str(getattr(option, "name", option))


def _plain(config: Any) -> Any:
    return config.template if isinstance(config, HoldsChoices) else config


def _children(config: Any) -> list[tuple[Any, Any]]:
    if isinstance(config, Mapping):
        return [(key, value) for key, value in config.items() if key not in _SEARCHED_APART]
    return list(enumerate(config)) if isinstance(config, list | tuple) else []


def _replaced(config: Any, path: Path, value: Any) -> Any:
    if not path:
        return value
    config = _plain(config)
    copy: Any = dict(config) if isinstance(config, Mapping) else list(config)
    copy[path[0]] = _replaced(config[path[0]], path[1:], value)
    return copy
