"""The sweeper of the `greyexp` command.

Hydra takes sweepers only from this package, and imports all of it in every application. So this
module registers no config and loads greyexp only when a sweep starts.
"""

from typing import Any

from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext
from omegaconf import DictConfig


class StudySweeper(Sweeper):
    """Hydra's basic grid, plus the runs that a study lists. A failed job stops no other.

    Parameters
    ----------
    max_batch_size : int, optional
        The most jobs that the launcher gets at once.
    params : mapping, optional
        Overrides from a YAML file, such as ``model: gm,naive``. The command line's come later.
    """

    def __init__(
        self, max_batch_size: int | None = None, params: dict[str, str] | None = None
    ) -> None:
        self.max_batch_size = max_batch_size
        self.declared = [f"{key}={value}" for key, value in (params or {}).items()]

    def setup(self, *, hydra_context: HydraContext, task_function: Any, config: DictConfig) -> None:
        """Take what Hydra hands to every sweeper. The task function is greyexp's `Command`."""
        self.hydra_context = hydra_context
        self.command = task_function
        self.config = config

    def sweep(self, arguments: list[str]) -> int:
        """Run the jobs, show their leaderboard, and give the exit status.

        The overrides come from the command: `arguments` lacks those that fit only a swept choice.
        """
        from greyexp.cli.app.sweep import SweepRunner

        assert self.config is not None and self.hydra_context is not None
        runner = SweepRunner(self.command, self.config, self.hydra_context)
        return runner.run(self.declared, self.max_batch_size)
