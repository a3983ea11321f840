"""Names the parts of each config before Hydra uses it, so that folders and .hydra/ can carry the names."""

from pathlib import Path
from typing import Any, ClassVar

from hydra.core.config_loader import ConfigLoader
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf

from greyexp.cli.app import passwords
from greyexp.jobs import config_tree
from greyexp.jobs.composing import saved_choices


class NameParts(Callback):
    """The callback that names the parts of a single run, and masks its password."""

    config: ClassVar[DictConfig | None] = None  # the latest run's

    def on_run_start(self, config: DictConfig, **kwargs: Any) -> None:
        """Hydra goes on with this very config."""
        name_config(config)
        passwords.hide_in_config(config)
        NameParts.config = config


class NamingLoader:
    """What a launcher composes a sweep's jobs with: no callback comes before a job's folder is made."""

    def __init__(self, loader: ConfigLoader) -> None:
        self._loader = loader
        self.hidden = passwords.Hidden()  # over all the configs so far

    def load_sweep_config(
        self, master_config: DictConfig, sweep_overrides: list[str]
    ) -> DictConfig:
        """One job's config, with its parts named and its password masked."""
        config = self._loader.load_sweep_config(master_config, sweep_overrides)
        name_config(config)
        for key, secrets in passwords.hide_in_config(config).items():
            self.hidden.setdefault(key, set()).update(secrets)
        return config

    def __getstate__(self) -> dict[str, Any]:
        """A launcher may write this object to a file, which must hold no password."""
        return {**self.__dict__, "hidden": {}}


def name_config(config: DictConfig) -> None:
    """Name the parts of a config that still has its `hydra` node."""
    choices = recorded_choices(config.hydra)
    config_tree.name_parts(config, choices)
    # Only on demand: a saved config that is run again on another file should take that file's name.
    if config_tree.lacks_dataset_name(config) and "dataset.name}" in str(
        OmegaConf.to_container(config)
    ):
        config_tree.name_dataset(config, choices.get("dataset"))


def recorded_choices(hydra_node: Any) -> dict[str, Any]:
    """The file picked in each group: now, or when the config was saved to a .hydra folder."""
    choices = dict(hydra_node.runtime.choices)
    if "model" in choices:
        return choices
    source = next(
        source for source in hydra_node.runtime.config_sources if source.provider == "main"
    )
    return {**saved_choices(Path(source.path)), **choices}
