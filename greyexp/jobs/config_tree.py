"""What a composed config needs before it is checked: names for its parts, and no helper keys.

A helper key is a top-level key that the user adds only for interpolations to read.
"""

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

GENERIC_DATASETS = ("file", "fred")  # these presets take their name from the data that they read
_JOB_KEYS = [field.name for field in dataclasses.fields(JobConfig)]
# `study` and `hydra` shape a sweep. `experiment` appears only if its file lacks the header.
_KNOWN_KEYS = {*_JOB_KEYS, "study", "hydra", "experiment"}
_NAMED_PARTS = ("model", "fallback", "optimizer", "evaluation", "metric")
_TYPO_SIMILARITY = 0.8  # an unknown key that is this close to one of ours is refused


def name_parts(config: DictConfig, choices: Mapping[str, Any]) -> None:
    """Write into each part the name of the file that it came from, so that the config keeps it.

    `choices` is Hydra's record of the file picked in each group.
    """
    for group, choice in choices.items():
        # A nested part is recorded as model@model.base.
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
    """Whether the data set still has no name, or only that of a generic preset."""
    dataset = config.get("dataset")
    return isinstance(dataset, DictConfig) and dataset.get("name") in (None, *GENERIC_DATASETS)


def dataset_name(dataset: Mapping[str, Any], choice: Any = None) -> str:
    """A data set's `name`, or else that of its preset `choice`, its FRED series or its file."""
    name = dataset.get("name")
    if name not in (None, *GENERIC_DATASETS):
        return str(name)
    if isinstance(choice, str) and choice not in GENERIC_DATASETS:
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
    for key in map(str, config):
        if key not in (*_JOB_KEYS, "experiment"):
            continue
        value = config[key]
        if OmegaConf.is_config(value):
            value = OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
        keys[key] = value
    return keys


def unused_helper_keys(config: DictConfig) -> list[str]:
    """The helper keys that no interpolation reads. One that looks like a typo is refused."""
    helpers = [str(key) for key in config if key not in _KNOWN_KEYS]
    if not helpers:
        return []
    written = str(OmegaConf.to_container(config))
    unused = [key for key in helpers if not _is_interpolated(key, written)]
    for key in unused:
        if difflib.get_close_matches(key, _JOB_KEYS, cutoff=_TYPO_SIMILARITY):
            raise ConfigError(key, f"no such key. {suggest(key, _JOB_KEYS)}")
    # A computed interpolation, such as ${${name}}, may read any of them.
    return [] if "${${" in written else unused


def _is_interpolated(key: str, text: str) -> bool:
    """Whether the key stands inside any ${…} of the text."""
    return bool(re.search(rf"\$\{{[^}}]*\b{re.escape(key)}\b", text))


def drop_instantiate_keys(key: str, part: Any) -> None:
    """Remove the harmless options of Hydra's `instantiate` from a part, and refuse the others.

    greyexp builds a `_target_` itself, so that it can check its keys.
    """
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


def resolve_ranges_over_choices(tree: Any) -> Any:
    """The tree without the `choices` that a range was set over.

    Hydra merges mappings, so the choices would stay, and would win. New keys come last in a merged
    mapping, which tells what was set over what.

    Examples
    --------
    >>> resolve_ranges_over_choices({"lam": {"choices": [0.4, 0.5], "low": 0, "high": 1}})
    {'lam': {'low': 0, 'high': 1}}
    """
    if isinstance(tree, list):
        return [resolve_ranges_over_choices(item) for item in tree]
    if not isinstance(tree, dict):
        return tree
    if "choices" in tree:
        keys = list(tree)
        later_keys = keys[keys.index("choices") + 1 :]
        if "low" in later_keys and "high" in later_keys:
            return {key: tree[key] for key in later_keys}
    return {key: resolve_ranges_over_choices(value) for key, value in tree.items()}
