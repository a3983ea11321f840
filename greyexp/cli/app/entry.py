"""Starting Hydra, reaching into its state, and removing the files that it left half written.

`hydra.main` would parse the command line again, with a parser that Python 3.14 refuses to build.
So greyexp makes the `Hydra` object that `hydra.main` would make, and calls its methods. Those are
internal to Hydra, and need a look whenever its minor version changes.
"""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, suppress
from pathlib import Path
from typing import Any, TextIO

from hydra import version
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import env_override
from hydra.main import _get_rerun_conf
from omegaconf import DictConfig

from greyexp.tracking.record import RUN_FILE

_RAISE_ERRORS = {"HYDRA_FULL_ERROR": "1"}  # Hydra would otherwise print some errors, and exit
_FAILURE_HEADER = "Error executing job with overrides:"


@contextmanager
def started_hydra(folders: Sequence[Path]) -> Iterator[Hydra]:
    """Hydra for the block, with the config folders in their order of precedence."""
    version.setbase("1.3")
    main_folder, *other_folders = folders
    search_path = create_config_search_path(str(main_folder))
    # Each is put right after the main folder, so the last goes in first.
    for folder in reversed(other_folders):
        search_path.append("greyexp", f"file://{folder}", anchor=SearchPathQuery(provider="main"))
    try:
        with env_override(_RAISE_ERRORS), redirect_stderr(_WithoutFailureHeader(sys.stderr)):
            yield Hydra.create_main_hydra2("greyexp", search_path)
    finally:
        GlobalHydra.instance().clear()


def load_pickled_config(path: str) -> DictConfig:
    """The config for --experimental-rerun. Hydra then counts that job as the running one."""
    return _get_rerun_conf(path, overrides=[])


@contextmanager
def as_running_job(config: DictConfig) -> Iterator[None]:
    """Let ${hydra:…} look into this config for the block, as it does into a running job's."""
    holder = HydraConfig.instance()
    earlier = holder.cfg
    holder.set_config(config)
    try:
        yield
    finally:
        holder.cfg = earlier


def remove_unfinished_configs(root: Path, subdir: str | None) -> None:
    """After a full disk, remove Hydra's files from the folders whose job never started.

    Hydra writes them in place, so they may be empty or cut short. They are looked for in `root` and
    below it. `subdir` is `hydra.output_subdir`.
    """
    if not subdir:
        return
    for folder in list(root.glob(f"**/{subdir}")):
        with suppress(OSError):
            if not _has_job_started(folder):
                for name in ("config.yaml", "hydra.yaml", "overrides.yaml"):
                    (folder / name).unlink(missing_ok=True)
                folder.rmdir()


def _has_job_started(hydra_folder: Path) -> bool:
    """A job's first act is to write its record. An older record is that of an earlier job."""
    record = hydra_folder.parent / RUN_FILE
    config = hydra_folder / "config.yaml"
    return record.exists() and record.stat().st_mtime_ns >= config.stat().st_mtime_ns


class _WithoutFailureHeader:
    """Standard error without the line that Hydra writes before it raises a failed job's error."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        if text.startswith(_FAILURE_HEADER):
            return len(text)
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
