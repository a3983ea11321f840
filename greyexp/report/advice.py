"""What to run when a board has too little evidence for a verdict."""

import math
import shlex
from collections.abc import Sequence
from typing import NamedTuple

from greyexp.evaluation.comparison import FEWEST_SERIES, fewest_origins
from greyexp.report.leaderboard import Board
from greyexp.report.tidy import unique
from greyexp.tracking.stored import StoredRun

_PLENTY_OF_ORIGINS = 40  # more are advised only if a verdict needs them
_MOST_ORIGINS = 1000
_SHORTEST_TRAINING = 5
_REPLACED_KEYS = ("evaluation", "test_size", "resume")  # of the runs' own command


class BacktestSize(NamedTuple):
    """A backtest that allows a verdict."""

    folds: int
    steps: int

    @property
    def overrides(self) -> str:
        """Its keys for the command line."""
        return f"evaluation=backtest evaluation.folds={self.folds} test_size={self.steps}"


def backtest_size(length: int, season: int, steps: int) -> BacktestSize | None:
    """A backtest for a series of this length, as near to `steps` ahead as allows a verdict.

    Its first fold still trains on a third of the series and, where it can, on two seasons.
    """
    shortest = max(_SHORTEST_TRAINING, length // 3)
    for training in (max(shortest, 2 * season), shortest):
        for ahead in range(steps, 0, -1):
            available = length - ahead - training + 1
            needed = fewest_origins(ahead)
            if needed <= min(available, _MOST_ORIGINS):
                return BacktestSize(min(available, max(needed, _PLENTY_OF_ORIGINS)), ahead)
    return None


def more_evidence(board: Board, steps: int) -> str:
    """A sentence with the command, or the keys, that would give enough origins."""
    points = int(board.leader.score("points", board.series[0]))
    season = int(board.leader.score("season", board.series[0]))
    size = backtest_size(points, season, steps)
    if board.is_panel:
        advice = f"Use at least {FEWEST_SERIES} series"
        if size:
            advice += ", or backtest one of them alone (dataset.select=NAME evaluation=backtest)"
        return f"{advice}."
    if size is None:
        return (
            f"A series of {points} points is too short for any verdict. "
            f"Compare the models on at least {FEWEST_SERIES} series in one file."
        )
    if board.leader.stored.record is None:  # the runs were made in Python
        keys = f'evaluation={{"kind": "backtest", "folds": {size.folds}}}, test_size={size.steps}'
        return f"To gather more evidence, compare them again with {keys}."
    command = _grid_command([run.stored for run in board.entrants])
    if command:
        return f"To gather more evidence, run: {command} {size.overrides}"
    return f"To gather more evidence, run them again with: {size.overrides}"


def _grid_command(runs: Sequence[StoredRun]) -> str | None:
    """The command that makes just these runs, but for their evaluation; None if there is none."""
    jobs: list[dict[str, str]] = []
    for run in runs:
        job = _kept_overrides(run)
        if job is None or (jobs and job.keys() != jobs[0].keys()):
            return None
        jobs.append(job)
    grid = {key: unique(job[key] for job in jobs) for key in jobs[0]}
    if "experiment" in grid:  # its file says how the runs differ
        grid = {key: values for key, values in grid.items() if len(values) == 1}
    else:
        combinations = math.prod(len(values) for values in grid.values())
        if combinations != len({frozenset(job.items()) for job in jobs}):
            return None
    words = ["greyexp"]
    folders = runs[0].config.get("code_dirs")
    if folders:
        words += ["--config-dir", folders[-1]]
    words.append("-m")
    words += [f"{key}={','.join(values)}" for key, values in grid.items()]
    return shlex.join(words)


def _kept_overrides(run: StoredRun) -> dict[str, str] | None:
    """None if they are lost, or if any is not of the form KEY=VALUE."""
    overrides = run.overrides
    if overrides is None or not all("=" in override for override in overrides):
        return None
    pairs = [override.split("=", 1) for override in overrides]
    return {key: value for key, value in pairs if not key.lstrip("+").startswith(_REPLACED_KEYS)}
