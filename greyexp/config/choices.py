"""`{choices: [...]}` in a model's config: finding it, and spelling out every combination."""

from collections.abc import Iterator, Mapping
from typing import Any

from greyexp.errors import ConfigError

# The choices under these keys are searched by the model that has the key, and not by those around.
_SEARCHED_APART = ("candidates", "template")

# The keys and list positions that lead from the top of a config to one of its values.
Path = tuple[str | int, ...]


class HoldsChoices:
    """A model that was built from a config with choices, which is its `template`.

    Inside another config it counts as that template, so a wrapper takes over its choices.
    """

    template: dict[str, Any]


def find_choices(config: Any, path: Path = ()) -> Path | None:
    """The path to the first mapping with `choices`, or None. The top's path is empty."""
    config = _plain(config)
    if _is_choices(config):
        return path
    for key, value in _children(config):
        found = find_choices(value, (*path, key))
        if found is not None:
            return found
    return None


def variants(config: Any) -> Iterator[tuple[dict[str, str], Any]]:
    """For each combination: the label of the option picked for each dotted key, and its config.

    >>> for picks, config in variants({"kind": "gm", "lam": {"choices": [0.4, 0.5]}}):
    ...     print(picks, config)
    {'lam': '0.4'} {'kind': 'gm', 'lam': 0.4}
    {'lam': '0.5'} {'kind': 'gm', 'lam': 0.5}
    """
    path = find_choices(config)
    if path is None:
        yield {}, config
        return
    key = ".".join(map(str, path))
    options = _value_at(config, path)["choices"]
    if not isinstance(options, list | tuple) or not options:
        problem = "must list some options, such as {choices: [a, b]}."
        raise ConfigError("choices", problem).under(key)
    for label, option in zip(distinct_labels(options), options, strict=True):
        if _is_choices(option):
            problem = "cannot hold choices directly. Join the two lists."
            raise ConfigError("choices", problem).under(key)
        for other_picks, variant in variants(_replaced(config, path, option)):
            yield {key or "model": label, **other_picks}, variant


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
        if name:
            return str(name)
        pairs = [f"{key}: {_label(value)}" for key, value in option.items() if value is not None]
        return "{" + ", ".join(pairs) + "}"
    if isinstance(option, list | tuple):
        return f"[{', '.join(map(_label, option))}]"
    if option is None:
        return "null"
    if isinstance(option, bool):
        return "true" if option else "false"
    return str(getattr(option, "name", option))


def _is_choices(config: Any) -> bool:
    return isinstance(config, Mapping) and "choices" in config


def _plain(config: Any) -> Any:
    return config.template if isinstance(config, HoldsChoices) else config


def _children(config: Any) -> list[tuple[Any, Any]]:
    if isinstance(config, Mapping):
        return [(key, value) for key, value in config.items() if key not in _SEARCHED_APART]
    return list(enumerate(config)) if isinstance(config, list | tuple) else []


def _value_at(config: Any, path: Path) -> Any:
    for step in path:
        config = _plain(config)[step]
    return _plain(config)


def _replaced(config: Any, path: Path, value: Any) -> Any:
    """A copy of the config with another value at the path."""
    if not path:
        return value
    config = _plain(config)
    copy: Any = dict(config) if isinstance(config, Mapping) else list(config)
    copy[path[0]] = _replaced(config[path[0]], path[1:], value)
    return copy
