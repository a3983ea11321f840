"""Names the parts of each config before Hydra uses it, and masks its password.

A part's name is that of the file that it came from. With the names in the config, an output folder
can be called `${model.name}`, and the config in .hydra/ keeps them.
"""

from pathlib import Path
from typing import Any, ClassVar

from hydra.core.config_loader import ConfigLoader
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf

from greyexp.cli.app import passwords
from greyexp.jobs import config_tree
from greyexp.jobs.composing import saved_choices


class NameParts(Callback):
    """The callback that names the parts of a single run, and masks its password.

    Saved configs name this class by its module, so it must stay here.
    """

    # Hydra builds the callback itself. This is how the command learns a failed run's folder.
    latest_config: ClassVar[DictConfig | None] = None

    def on_run_start(self, config: DictConfig, **kwargs: Any) -> None:
        """Change the config in place, since Hydra goes on with this very object."""
        name_config(config)
        passwords.hide_in_config(config)
        NameParts.latest_config = config


class NamingLoader:
    """The config loader for a sweep's jobs, which does for each what `NameParts` does for a run.

    A callback would be too late: Hydra calls none before it makes the folder of a sweep's job.
    """

    def __init__(self, loader: ConfigLoader) -> None:
        self._loader = loader
        self.hidden: passwords.Hidden = {}  # over all the configs so far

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
    if not config_tree.lacks_dataset_name(config):
        return
    # Only on demand: a saved config that is run again on another file should take that file's name.
    is_interpolated = "dataset.name}" in str(OmegaConf.to_container(config))
    if is_interpolated:
        config_tree.name_dataset(config, choices.get("dataset"))


def recorded_choices(hydra_node: Any) -> dict[str, Any]:
    """The file picked in each group: now, or when the config was saved to a .hydra folder."""
    choices = dict(hydra_node.runtime.choices)
    if "model" in choices:
        return choices
    sources = hydra_node.runtime.config_sources
    main_folder = next(Path(source.path) for source in sources if source.provider == "main")
    return {**saved_choices(main_folder), **choices}
