"""What a composed config needs before it is checked: names for its parts, and no helper keys."""

import dataclasses
import difflib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf, flag_override

from greyexp.config.overrides import literal
from greyexp.errors import ConfigError, suggest
from greyexp.experiments.job_config import JobConfig

# `study` and `hydra` shape a sweep, not a job. `experiment` appears only in a file that lacks its
# header.
_JOB_KEYS = [field.name for field in dataclasses.fields(JobConfig)]
_KNOWN_KEYS = {*_JOB_KEYS, "study", "hydra", "experiment"}
_NAMED_PARTS = ("model", "fallback", "optimizer", "evaluation", "metric")


def name_parts(config: DictConfig, choices: Mapping[str, Any]) -> None:
    """Write into each part the name of the file that it came from, so that the config keeps it.

    `choices` is Hydra's record of the file picked in each group.
    """
    for group, choice in choices.items():
        place = str(group).rpartition("@")[2]
        if place.partition(".")[0] not in _NAMED_PARTS or not isinstance(choice, str):
            continue
        part = OmegaConf.select(config, place, throw_on_resolution_failure=False)
        if not isinstance(part, DictConfig) or "choices" in part:
            continue
        # A metric's name says which metric it is, whatever its file is called.
        if place != "metric" or "name" not in part:
            _set_name(part, choice)


def name_dataset(config: DictConfig, choice: Any) -> None:
    """Write the data set's name into the config, where interpolations can see it."""
    if lacks_dataset_name(config):
        keys = {key: config.dataset.get(key) for key in ("name", "path", "series")}
        _set_name(config.dataset, dataset_name(keys, choice))


def lacks_dataset_name(config: DictConfig) -> bool:
    """Whether the data set's name is still the stand-in for any file or FRED series."""
    dataset = config.get("dataset")
    return isinstance(dataset, DictConfig) and dataset.get("name") in (None, "file", "fred")


def dataset_name(dataset: Mapping[str, Any], choice: Any = None) -> str:
    """The name that its YAML gives, or else that of its YAML file, its data file or its FRED series."""
    name = dataset.get("name")
    if name not in (None, "file", "fred"):
        return str(name)
    if isinstance(choice, str) and choice not in ("file", "fred"):
        return choice
    if name == "fred":
        return str(dataset.get("series") or name)
    return Path(str(dataset.get("path") or "file")).stem


def _set_name(part: DictConfig, name: str) -> None:
    with flag_override(part, ["struct", "readonly"], [False, False]):
        part["name"] = literal(name)


def job_keys(config: DictConfig) -> dict[str, Any]:
    """The keys of the job itself as plain data, with interpolations resolved."""
    keys = {}
    for key in (str(key) for key in config if key in (*_JOB_KEYS, "experiment")):
        value = config[key]
        if OmegaConf.is_config(value):
            value = OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
        keys[key] = value
    return keys


def unused_helper_keys(config: DictConfig) -> list[str]:
    """Top-level keys that greyexp does not know and no interpolation reads. A likely typo is refused."""
    helpers = [str(key) for key in config if key not in _KNOWN_KEYS]
    written = str(OmegaConf.to_container(config)) if helpers else ""
    unused = [key for key in helpers if not re.search(rf"\$\{{[^}}]*\b{re.escape(key)}\b", written)]
    for key in unused:
        if difflib.get_close_matches(key, _JOB_KEYS, cutoff=0.8):
            raise ConfigError(key, f"no such key. {suggest(key, _JOB_KEYS)}")
    # A computed interpolation, such as ${${name}}, may read any of them.
    return [] if "${${" in written else unused


def drop_instantiate_keys(key: str, part: Any) -> None:
    """greyexp builds a `_target_` itself, to check its keys. Of `instantiate`'s options, two are harmless."""
    if not isinstance(part, dict):
        return
    for harmless in ("_convert_", "_recursive_"):
        part.pop(harmless, None)
    if part.pop("_partial_", False):
        raise ConfigError(
            f"{key}._partial_", "is refused: a job needs the finished object. Remove it."
        )
    if "_args_" in part:
        raise ConfigError(
            f"{key}._args_", "is refused: settings are logged by name. Give each its key."
        )


def settle_searches(tree: Any) -> Any:
    """Hydra merges mappings, so a range that is set over `{choices: …}` keeps the choices, which would win.

    New keys come last in a merged mapping, which tells what was set over what.
    """
    if isinstance(tree, list):
        return [settle_searches(item) for item in tree]
    if not isinstance(tree, dict):
        return tree
    if "choices" in tree:
        later = list(tree)[list(tree).index("choices") + 1 :]
        if {"low", "high"} <= set(later):
            return {key: tree[key] for key in later}
    return {key: settle_searches(value) for key, value in tree.items()}
