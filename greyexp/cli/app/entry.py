"""The call of Hydra's own entry point, with greyexp's search path and one-line errors."""

import argparse
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from typing import Any, ClassVar, TextIO

import hydra
from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from hydra.core.utils import env_override
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import DictConfig

# Hydra then raises errors instead of printing them, and calls the job greyexp.
_ENVIRONMENT = {"HYDRA_FULL_ERROR": "1", "HYDRA_MAIN_MODULE": "greyexp"}


class ConfigFolders(SearchPathPlugin):
    """Puts the user's folders before the shipped one. Hydra's own --config-dir would come after it.

    It is registered only by the command. In `hydra_plugins` it would add groups such as `model` to
    every Hydra application of the environment, and break those that have a plain key of that name.
    """

    folders: ClassVar[Sequence[Path]] = ()

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        """Add the folders, in their order, right after the first one."""
        for folder in reversed(self.folders):
            search_path.append(
                "greyexp", f"file://{folder}", anchor=SearchPathQuery(provider="main")
            )


def call_hydra(
    task: Callable[[DictConfig], Any],
    words: Sequence[str],
    folders: Sequence[Path],
    config_name: str,
) -> None:
    """Run `hydra.main` on these words, as if they were the command line."""
    Plugins.instance().register(ConfigFolders)
    typed, sys.argv = sys.argv, [sys.argv[0], *words]
    ConfigFolders.folders = folders[1:]
    try:
        with (
            env_override(_ENVIRONMENT),
            redirect_stderr(_WithoutFailureHeader(sys.stderr)),
            _unchecked_help(),
        ):
            hydra.main(str(folders[0]), config_name, version_base="1.3")(task)()
    finally:
        sys.argv, ConfigFolders.folders = typed, ()
        GlobalHydra.instance().clear()


@contextmanager
def _unchecked_help() -> Iterator[None]:
    """From Python 3.14, argparse checks help texts, and refuses one of Hydra 1.3's that is not a string."""
    parser: Any = argparse.ArgumentParser
    parser._check_help = lambda self, action: None  # hides the method of its base class
    try:
        yield
    finally:
        del parser._check_help


class _WithoutFailureHeader:
    """Standard error without the line that Hydra writes before it raises a failed job's error."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        if text.startswith("Error executing job with overrides:"):
            return len(text)
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
