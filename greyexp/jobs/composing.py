"""From a config that Hydra composed, or from Python's keyword arguments, to a checked JobConfig.

Both ways first make a tree, which is the job's config as plain dicts and lists, with its
interpolations resolved and its parts named. `checked` then parses the tree.
"""

import copy
import dataclasses
import functools
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from greyexp.config import registry
from greyexp.errors import ConfigError, GreyexpError, suggest
from greyexp.experiments.job_config import JobConfig
from greyexp.jobs import config_tree
from greyexp.jobs.hydra_errors import MISSING_HEADER, explained
from greyexp.jobs.presets import Presets, presets
from greyexp.tracking import address

# The config group from which each key takes its presets.
_GROUP_OF_KEY = {
    "dataset": "dataset",
    "model": "model",
    "fallback": "model",
    "optimizer": "optimizer",
    "metric": "metric",
    "evaluation": "evaluation",
}


def job_from_keys(
    keys: Mapping[str, Any],
    *,
    config: Mapping[str, Any] | DictConfig | str | Path | None = None,
    config_dir: str | Path | None = None,
    home: Path | None = None,
) -> JobConfig:
    """Build a job's config in Python, as the command line would, without Hydra's global state.

    Parameters
    ----------
    keys : mapping
        The config's keys, nested ones as mappings. A part (`dataset`, `model`, `fallback`,
        `optimizer`, `metric`, `evaluation`) is a preset's name, an object, or a mapping. A mapping
        starts from the preset that its `kind` names; without `kind` or `_target_` it changes the
        part that is there.
    config : mapping, DictConfig or path, optional
        What the keys are laid over: a config that the caller composed, or a job's config.yaml or
        its folder. By default it is the shipped config.yaml, with the data set `file`.
    config_dir : path, optional
        A folder with the user's own presets and classes.
    home : Path, optional
        Where relative paths start. By default it is the working folder.

    Returns
    -------
    JobConfig

    Examples
    --------
    >>> model = {"kind": "rolling", "window": 5, "base": "fgm"}
    >>> job = job_from_keys({"dataset": "lynx", "model": model})
    >>> job.dataset.name, job.model.name, job.model.base.name
    ('lynx', 'rolling', 'fgm')
    """
    available = presets(config_dir)
    if "experiment" in keys:
        raise ConfigError(
            "experiment",
            "is for the command line. In Python, compose it with Hydra and give it as config=.",
        )
    if config is None:
        tree = _default_tree(available)
    elif isinstance(config, DictConfig):
        tree = _composed_tree(config, available)
    elif isinstance(config, Mapping):
        tree = _with_keys(_default_tree(available), config, available)
    else:
        tree = _saved_tree(Path(config), available)
    tree = _with_keys(tree, keys, available)
    if isinstance(tree.get("dataset"), dict):
        tree["dataset"]["name"] = config_tree.dataset_name(tree["dataset"])
    return _checked_with_presets(tree, available, home or Path.cwd())


def job_from_hydra(
    config: DictConfig, choices: Mapping[str, Any], available: Presets, home: Path
) -> JobConfig:
    """Check a config that Hydra composed. `choices` names the file picked in each group."""
    return _checked_with_presets(_named_tree(config, choices, available), available, home)


def checked(tree: dict[str, Any], home: Path) -> JobConfig:
    """Check a plain config, and make its paths absolute so that it means the same in any folder."""
    allow_imports([*(tree.get("code_dirs") or []), home])
    job = JobConfig.parse(tree)
    dataset = job.dataset
    if dataset.path:
        dataset = dataclasses.replace(dataset, path=_absolute(dataset.path, home))
    if dataset.events and isinstance(dataset.events, str):
        dataset = dataclasses.replace(dataset, events=_absolute(dataset.events, home))
    tracking = dataclasses.replace(job.tracking, uri=address.resolve(job.tracking.uri, home))
    data_dir = _absolute(job.data_dir, home)
    return dataclasses.replace(job, dataset=dataset, data_dir=data_dir, tracking=tracking)


def allow_imports(folders: Sequence[str | Path]) -> None:
    """Let `_target_` name modules in these folders. Installed modules come first."""
    for folder in map(str, folders):
        if folder not in sys.path:
            sys.path.append(folder)


def default_name(job: JobConfig) -> str:
    """The run's name: the given one, or the data set's and the model's."""
    return job.name or f"{job.dataset.name}-{job.model.name}"


def saved_choices(folder: Path) -> dict[str, Any]:
    """The choices that Hydra recorded, if this is a job's .hydra folder."""
    record = folder / "hydra.yaml"
    if not record.is_file():
        return {}
    return dict(OmegaConf.select(OmegaConf.load(record), "hydra.runtime.choices") or {})


def _absolute(path: str, home: Path) -> str:
    return str(Path(path).expanduser() if path.startswith("~/") else home / path)


def _checked_with_presets(tree: dict[str, Any], available: Presets, home: Path) -> JobConfig:
    code_dirs = [*(tree.get("code_dirs") or []), *map(str, available.users_folders)]
    tree["code_dirs"] = list(dict.fromkeys(code_dirs))
    with registry.using(available):
        return checked(tree, home)


def _named_tree(
    config: DictConfig, choices: Mapping[str, Any], available: Presets
) -> dict[str, Any]:
    """The tree of a composed config, with each part named after the file that it came from."""
    if "experiment" in config:
        raise GreyexpError(MISSING_HEADER)
    with explained(available):
        config = copy.deepcopy(config)
        config_tree.name_parts(config, choices)
        config_tree.name_dataset(config, choices.get("dataset"))
        tree = config_tree.job_keys(config)
    # A variable that is set but empty counts as unset, which ${oc.env:…} does not know.
    if os.environ.get("MLFLOW_EXPERIMENT_NAME") == "" and isinstance(tree.get("tracking"), dict):
        tree["tracking"]["experiment"] = tree["tracking"].get("experiment") or None
    for key in {"model", "fallback"} & tree.keys():
        tree[key] = config_tree.resolve_ranges_over_choices(tree[key])
    for key in _GROUP_OF_KEY.keys() & tree.keys():
        config_tree.drop_instantiate_keys(key, tree[key])
    return tree


def _default_tree(available: Presets) -> dict[str, Any]:
    if available.users_folders:
        config = available.compose("config", ["dataset=file"])
    else:
        config = _shipped_config()
    return _named_tree(config, config.hydra.runtime.choices, available)


@functools.cache
def _shipped_config() -> DictConfig:
    return presets().compose("config", ["dataset=file"])


def _composed_tree(config: DictConfig, available: Presets) -> dict[str, Any]:
    """The tree of a config that the caller composed, with or without its `hydra` node."""
    config_tree.unused_helper_keys(config)  # refuses a misspelt key
    if "hydra" in config:
        choices = OmegaConf.select(config, "hydra.runtime.choices") or {}
        return _named_tree(config, choices, available)
    tree = _named_tree(config, {}, available)
    # The caller's own Hydra application has recorded choices, but perhaps for another config.
    likely_choices = HydraConfig.get().runtime.choices if HydraConfig.initialized() else {}
    for group in ("model", "optimizer", "evaluation"):
        part = tree.get(group)
        if isinstance(part, dict) and "name" not in part:
            part["name"] = _preset_name(part, group, available, likely_choices.get(group))
    return tree


def _preset_name(
    part: dict[str, Any], group: str, available: Presets, likely: str | None
) -> str | None:
    """The name of a preset that equals the part; or else of the `likely` one, or else its kind."""
    names = available.names(group)
    kind = part.get("kind")
    for name in (likely, kind, *names):
        if name in names and available.load(group, name) == part:
            return name
    if likely in names and available.load(group, likely).get("kind") == kind:
        return likely
    return kind


def _saved_tree(path: Path, available: Presets) -> dict[str, Any]:
    """The tree in a job's folder, in its config.yaml, or in the one that Hydra saved."""
    path = path / "config.yaml" if path.is_dir() else path
    if not path.is_file():
        raise GreyexpError(
            f"{path} does not exist. Give a job's config.yaml, or a composed config."
        )
    with explained(available):
        written = yaml.safe_load(path.read_text(encoding="utf-8"))
        if not isinstance(written, dict) or "defaults" in written:
            raise GreyexpError(
                f"{path} is not a job's whole config. Give the config.yaml in a job's folder, "
                "or compose this file with Hydra first."
            )
        # Hydra's copy still holds its interpolations; the job's own copy holds plain text.
        if (path.parent / "hydra.yaml").is_file():
            return _named_tree(DictConfig(written), saved_choices(path.parent), available)
    return written


def _with_keys(tree: dict[str, Any], keys: Mapping[str, Any], available: Presets) -> dict[str, Any]:
    for key, value in keys.items():
        if OmegaConf.is_config(value):
            value = OmegaConf.to_container(value, resolve=True)
        if key in _GROUP_OF_KEY:
            tree[key] = _part(key, tree.get(key), value, available)
        elif key not in ("hydra", "study"):
            tree[key] = _merged(tree.get(key), value)
    return tree


def _part(key: str, current: Any, value: Any, available: Presets) -> Any:
    """What a part such as `model` becomes when it is given a name, an object or a mapping."""
    group = _GROUP_OF_KEY[key]
    if isinstance(value, str):
        value = {"kind": value}
    if not isinstance(value, Mapping):
        return value
    kind = value.get("kind")
    if not isinstance(kind, str) or "_target_" in value:
        return _merged(current, value)
    names = available.names(group)
    if kind in names:
        changes = {name: item for name, item in value.items() if name != "kind"}
        return _merged(_named_preset(group, kind, available), changes)
    if group in ("dataset", "metric"):
        raise ConfigError(key, f"no {group} is called '{kind}'. {suggest(kind, names)}")
    return dict(value)  # the registry knows classes that have no file


def _named_preset(group: str, name: str, available: Presets) -> dict[str, Any]:
    preset = available.load(group, name)
    if group == "dataset" and name not in config_tree.GENERIC_DATASETS:
        preset["name"] = config_tree.dataset_name(preset, name)
    elif group == "metric":
        preset.setdefault("name", name)
    else:
        preset["name"] = name
    return preset


def _merged(current: Any, value: Any) -> Any:
    """`value` laid over `current`, key by key."""
    if not isinstance(value, Mapping):
        return value
    # A mapping that says what it is replaces the old one whole. So does any that replaces choices.
    stands_alone = bool({"kind", "_target_", "choices"} & value.keys())
    if stands_alone or not isinstance(current, Mapping) or "choices" in current:
        return dict(value)
    merged = dict(current)
    for key, item in value.items():
        merged[key] = _merged(current.get(key), item)
    return merged
