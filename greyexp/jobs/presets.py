"""The YAML files of the config groups, read with Hydra's loader but without Hydra's global state.

Hydra's public `compose` needs its one global instance, which belongs to the caller's own
application. This module therefore uses Hydra's internal loader, and needs a look whenever Hydra's
minor version changes.
"""

import copy
import functools
import pickle
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl, get_overrides_dirname
from hydra._internal.config_repository import CachingConfigRepository
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra._internal.defaults_list import create_defaults_list
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, OverrideType, ValueType
from hydra.core.plugins import Plugins
from hydra.plugins.config_source import ConfigResult
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from greyexp.config import catalogue
from greyexp.jobs.hydra_errors import explained


@dataclass(frozen=True)
class Presets:
    """The presets of some config folders, the first of which wins.

    Parameters
    ----------
    folders : tuple of Path
        The user's folders, then the shipped one.
    searchpath : tuple of str
        Further places in Hydra's notation, such as ``pkg://my_package.conf``.
    """

    folders: tuple[Path, ...]
    searchpath: tuple[str, ...] = ()
    _loaded: dict[tuple[str, str], Any] = field(default_factory=dict, repr=False, compare=False)

    @property
    def users_folders(self) -> list[Path]:
        """The folders other than the shipped one."""
        return [folder for folder in self.folders if folder != catalogue.SHIPPED]

    def names(self, group: str) -> list[str]:
        """The choices of a group."""
        files = self._loader().get_group_options(group)
        return [name for name in files if not name.startswith("_")]

    def load(self, group: str, name: str) -> dict[str, Any]:
        """A choice's keys, with those of the files in its defaults list."""
        if (group, name) not in self._loaded:
            with explained(self):
                self._loaded[group, name] = self._compose_choice(group, name)
        return copy.deepcopy(self._loaded[group, name])

    def compose(
        self, config_name: str, overrides: Sequence[str], skip_sweeps: bool = False
    ) -> DictConfig:
        """A whole config with its `hydra` node.

        An override with several values is refused, unless `skip_sweeps` leaves it out.
        """
        mode = RunMode.MULTIRUN if skip_sweeps else RunMode.RUN
        with explained(self, overrides, config_name):
            return self._loader().load_configuration(config_name, list(overrides), mode)

    def lists_group(self, file: str, group: str) -> bool:
        """Whether a file's own defaults list names a group."""
        loaded = self._file(file)
        if loaded is None:
            return False
        # Entries such as _self_ have no group.
        groups = [getattr(default, "group", "") for default in loaded.defaults_list or ()]
        return any(name.lstrip("/") == group for name in groups)

    def chooses_model(self, experiment: str) -> bool:
        """Whether an experiment file says anything about the model, or lists its own runs."""
        file = f"experiment/{experiment}"
        loaded = self._file(file)
        has_keys = loaded is not None and ("model" in loaded.config or "study" in loaded.config)
        return has_keys or self.lists_group(file, "model")

    def _file(self, file: str) -> ConfigResult | None:
        with explained(self):
            return self._loader().repository.load_config(file)

    def _loader(self) -> ConfigLoaderImpl:
        plugins = Plugins.instance()  # registers the readers of file:// and pkg://
        path = ConfigSearchPathImpl()
        path.append("hydra", "pkg://hydra.conf")
        for folder in self.folders:
            path.append("main", f"file://{folder}")
        for place in self.searchpath:
            path.append("main", place)
        for plugin in plugins.discover(SearchPathPlugin):
            plugin().manipulate_search_path(path)  # type: ignore[attr-defined]
        path.append("schema", "structured://")
        return ConfigLoaderImpl(path)

    def _compose_choice(self, group: str, name: str) -> Any:
        """Leaving out Hydra's own node makes this many times faster than `compose`."""
        loader = self._loader()
        repository = CachingConfigRepository(loader.repository)
        choice = Override(OverrideType.ADD, group, ValueType.ELEMENT, name)
        listed = create_defaults_list(
            repository, None, [choice], prepend_hydra=False, skip_missing=False
        )
        config = loader._compose_config_from_defaults_list(listed.defaults, repository)
        return OmegaConf.to_container(config[group], resolve=True)


def presets(config_dir: str | Path | None = None) -> Presets:
    """The shipped presets and those in `config_dir`, for `registry.using`."""
    if config_dir is None:
        return _shipped()
    # These are not cached, since a user's files may change between two calls in a notebook.
    return Presets(tuple(catalogue.folders(str(config_dir))))


@functools.cache
def _shipped() -> Presets:
    return Presets((catalogue.SHIPPED,))


class SweepLoader(ConfigLoaderImpl):
    """Hydra's config loader, made fast for the many jobs of one sweep.

    It reads each file once. Jobs that choose the same files are composed once, and each job's other
    overrides are applied to a copy. The private methods override those of Hydra's loader.
    """

    def __init__(self, loader: Any) -> None:
        super().__init__(loader.get_search_path())
        self._repository: CachingConfigRepository | None = None
        # The config for each choice of files, pickled, since that is the fastest way to copy it.
        self._composed: dict[tuple[str, ...], bytes] = {}

    def load_sweep_config(
        self, master_config: DictConfig, sweep_overrides: list[str]
    ) -> DictConfig:
        """The config that Hydra's own loader would give."""
        overrides = [_parsed(override) for override in sweep_overrides]
        if self._repository is None or any(override.is_hydra_override() for override in overrides):
            return super().load_sweep_config(master_config, sweep_overrides)
        choices = tuple(str(each.input_line) for each in overrides if self._chooses_a_file(each))
        if choices not in self._composed:
            composed = super().load_sweep_config(master_config, list(choices))
            self._composed[choices] = pickle.dumps(composed)
        config = pickle.loads(self._composed[choices])
        other_overrides = [each for each in overrides if each.input_line not in choices]
        self._apply_overrides_to_config(other_overrides, config)

        # Hydra's own record has only the choices so far.
        config.hydra.overrides.task = sweep_overrides
        style = config.hydra.job.config.override_dirname
        config.hydra.job.override_dirname = get_overrides_dirname(
            overrides, style.exclude_keys, style.item_sep, style.kv_sep
        )
        OmegaConf.copy_cache(master_config, config)  # all jobs share the sweep's ${now:…}
        return config

    def _chooses_a_file(self, override: Override) -> bool:
        assert self._repository is not None
        is_group = self._repository.group_exists(override.key_or_group)
        return is_group and not isinstance(override.value(), dict)

    def _parse_overrides_and_create_caching_repo(
        self, config_name: str | None, overrides: list[str]
    ) -> tuple[list[Override], CachingConfigRepository]:
        # Hydra's own keys cannot be swept, so all jobs have the same search path.
        if self._repository is None:
            _, self._repository = super()._parse_overrides_and_create_caching_repo(
                config_name, overrides
            )
        return list(map(_parsed, overrides)), self._repository

    def _load_single_config(self, default: Any, repo: Any) -> ConfigResult:
        # Merging takes the nodes out of a file's config, so it gets its own.
        return copy.deepcopy(super()._load_single_config(default, repo))

    def __getstate__(self) -> dict[str, Any]:
        """A job in another process has no use for the others' configs."""
        return {**self.__dict__, "_repository": None, "_composed": {}}


@functools.lru_cache(maxsize=1024)
def _parsed(override: str) -> Override:
    return OverridesParser.create().parse_overrides([override])[0]
