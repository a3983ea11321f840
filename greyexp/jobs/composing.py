"""From a config that Hydra composed, or from Python's keyword arguments, to a checked JobConfig."""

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
    """Build a job's config in Python, as the command line would. Hydra's global state is left alone.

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
    >>> job = job_from_keys({"dataset": "lynx", "model": {"kind": "rolling", "window": 5, "base": "fgm"}})
    >>> job.dataset.name, job.model.name, job.model.base.name
    ('lynx', 'rolling', 'fgm')
    """
    known = presets(config_dir)
    if "experiment" in keys:
        raise ConfigError(
            "experiment",
            "is for the command line. In Python, compose it with Hydra and give it as config=.",
        )
    if config is None:
        tree = _default_tree(known)
    elif isinstance(config, DictConfig):
        tree = _composed_tree(config, known)
    elif isinstance(config, Mapping):
        tree = _with_keys(_default_tree(known), config, known)
    else:
        tree = _saved_tree(Path(config), known)
    tree = _with_keys(tree, keys, known)
    if isinstance(tree.get("dataset"), dict):
        tree["dataset"]["name"] = config_tree.dataset_name(tree["dataset"])
    return _checked_with_presets(tree, known, home or Path.cwd())


def job_from_hydra(
    config: DictConfig, choices: Mapping[str, Any], known: Presets, home: Path
) -> JobConfig:
    """Check a config that Hydra composed. `choices` is Hydra's record of the file picked in each group."""
    return _checked_with_presets(_named_tree(config, choices, known), known, home)


def checked(tree: dict[str, Any], home: Path) -> JobConfig:
    """Check a plain config, and anchor its paths so that it means the same in any folder."""
    allow_imports([*(tree.get("code_dirs") or []), home])
    job = JobConfig.parse(tree)
    files: dict[str, Any] = {"path": job.dataset.path, "events": job.dataset.events}
    files = {
        key: _absolute(path, home) for key, path in files.items() if path and isinstance(path, str)
    }
    return dataclasses.replace(
        job,
        dataset=dataclasses.replace(job.dataset, **files),
        data_dir=_absolute(job.data_dir, home),
        tracking=dataclasses.replace(job.tracking, uri=address.resolve(job.tracking.uri, home)),
    )


def allow_imports(folders: Sequence[str | Path]) -> None:
    """Let `_target_` name modules in these folders. Installed modules come first."""
    sys.path += [folder for folder in dict.fromkeys(map(str, folders)) if folder not in sys.path]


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


def _checked_with_presets(tree: dict[str, Any], known: Presets, home: Path) -> JobConfig:
    tree["code_dirs"] = list(
        dict.fromkeys([*(tree.get("code_dirs") or []), *map(str, known.users_folders)])
    )
    with registry.using(known):
        return checked(tree, home)


def _named_tree(config: DictConfig, choices: Mapping[str, Any], known: Presets) -> dict[str, Any]:
    if "experiment" in config:
        raise GreyexpError(MISSING_HEADER)
    with explained(known):
        config = copy.deepcopy(config)
        config_tree.name_parts(config, choices)
        config_tree.name_dataset(config, choices.get("dataset"))
        tree = config_tree.job_keys(config)
    # A variable that is set but empty counts as unset, which ${oc.env:…} does not know.
    if os.environ.get("MLFLOW_EXPERIMENT_NAME") == "" and isinstance(tree.get("tracking"), dict):
        tree["tracking"]["experiment"] = tree["tracking"].get("experiment") or None
    for key in {"model", "fallback"} & tree.keys():
        tree[key] = config_tree.settle_searches(tree[key])
    for key in _GROUP_OF_KEY.keys() & tree.keys():
        config_tree.drop_instantiate_keys(key, tree[key])
    return tree


def _default_tree(known: Presets) -> dict[str, Any]:
    config = known.compose("config", ["dataset=file"]) if known.users_folders else _shipped_config()
    return _named_tree(config, config.hydra.runtime.choices, known)


@functools.cache
def _shipped_config() -> DictConfig:
    return presets().compose("config", ["dataset=file"])


def _composed_tree(config: DictConfig, known: Presets) -> dict[str, Any]:
    config_tree.unused_helper_keys(config)
    if "hydra" in config:
        return _named_tree(config, OmegaConf.select(config, "hydra.runtime.choices") or {}, known)
    tree = _named_tree(config, {}, known)
    # Without Hydra's record, a part takes the name of a preset that it equals. Inside the caller's
    # own application there is a record, but it may be that of another config.
    running = HydraConfig.get().runtime.choices if HydraConfig.initialized() else {}
    for group in ("model", "optimizer", "evaluation"):
        part = tree.get(group)
        if isinstance(part, dict) and "name" not in part:
            part["name"] = _preset_name(part, group, known, running.get(group))
    return tree


def _preset_name(
    part: dict[str, Any], group: str, known: Presets, chosen: str | None
) -> str | None:
    names = known.names(group)
    for name in (chosen, part.get("kind"), *names):
        if name in names and known.load(group, name) == part:
            return name
    if chosen in names and known.load(group, chosen).get("kind") == part.get("kind"):
        return chosen
    return part.get("kind")


def _saved_tree(path: Path, known: Presets) -> dict[str, Any]:
    path = path / "config.yaml" if path.is_dir() else path
    if not path.is_file():
        raise GreyexpError(
            f"{path} does not exist. Give a job's config.yaml, or a composed config."
        )
    with explained(known):
        written = yaml.safe_load(path.read_text(encoding="utf-8"))
        if not isinstance(written, dict) or "defaults" in written:
            raise GreyexpError(
                f"{path} is not a job's whole config. Give the config.yaml in a job's folder, or compose "
                "this file with Hydra first."
            )
        # Hydra's copy still holds its interpolations; the job's own copy holds plain text.
        if (path.parent / "hydra.yaml").is_file():
            return _named_tree(DictConfig(written), saved_choices(path.parent), known)
    return written


def _with_keys(tree: dict[str, Any], keys: Mapping[str, Any], known: Presets) -> dict[str, Any]:
    for key, value in keys.items():
        value = OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value
        if key in _GROUP_OF_KEY:
            tree[key] = _part(key, tree.get(key), value, known)
        elif key not in ("hydra", "study"):
            tree[key] = _merged(tree.get(key), value)
    return tree


def _part(key: str, current: Any, value: Any, known: Presets) -> Any:
    group = _GROUP_OF_KEY[key]
    value = {"kind": value} if isinstance(value, str) else value
    if not isinstance(value, Mapping):
        return value
    kind = value.get("kind")
    if not isinstance(kind, str) or "_target_" in value:
        return _merged(current, value)
    if kind in known.names(group):
        preset = known.load(group, kind)
        if group == "dataset":
            preset["name"] = (
                config_tree.dataset_name(preset, kind) if kind not in ("file", "fred") else kind
            )
        elif group != "metric" or "name" not in preset:
            preset["name"] = kind
        return _merged(preset, {name: item for name, item in value.items() if name != "kind"})
    if group in ("dataset", "metric"):
        raise ConfigError(
            key, f"no {group} is called '{kind}'. {suggest(kind, known.names(group))}"
        )
    return dict(value)  # the registry knows classes that have no file


def _merged(current: Any, value: Any) -> Any:
    """`value` laid over `current`. A mapping that says what it is, or that replaces choices, stands alone."""
    if not isinstance(value, Mapping):
        return value
    stands_alone = {"kind", "_target_", "choices"} & value.keys()
    if stands_alone or not isinstance(current, Mapping) or "choices" in current:
        return dict(value)
    return {**current, **{key: _merged(current.get(key), item) for key, item in value.items()}}
