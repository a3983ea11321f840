"""What to run when a board has too little evidence for a verdict."""

import math
import shlex
from collections.abc import Sequence

from greyexp.evaluation.comparison import FEWEST_SERIES, fewest_origins
from greyexp.report.leaderboard import Board
from greyexp.tracking.stored import StoredRun

_PLENTY_OF_ORIGINS = 40
_SHORTEST_TRAINING = 5
_REPLACED = ("evaluation", "test_size", "resume")


def backtest_size(length: int, season: int, steps: int) -> tuple[int, int] | None:
    """The folds, and the most steps up to `steps`, of a backtest that allows a verdict.

    Its first fold still trains on a third of the series and, where it can, on two seasons.
    """
    least = max(_SHORTEST_TRAINING, length // 3)
    for training in (max(least, 2 * season), least):
        for ahead in range(steps, 0, -1):
            room, needed = length - ahead - training + 1, fewest_origins(ahead)
            if needed <= min(room, 1000):
                return min(room, max(needed, _PLENTY_OF_ORIGINS)), ahead
    return None


def more_evidence(board: Board, steps: int) -> str:
    """A sentence with the command, or the keys, that would give enough origins."""
    points, season = (
        int(board.runs[0].score(key, board.series[0])) for key in ("points", "season")
    )
    size = backtest_size(points, season, steps)
    if len(board.series) > 1:
        alone = ", or backtest one of them alone (dataset.select=NAME evaluation=backtest)" * bool(
            size
        )
        return f"Use at least {FEWEST_SERIES} series{alone}."
    if size is None:
        return (
            f"A series of {points} points is too short for any verdict. "
            f"Compare the models on at least {FEWEST_SERIES} series in one file."
        )
    folds, ahead = size
    if board.runs[0].stored.record is None:
        keys = f'evaluation={{"kind": "backtest", "folds": {folds}}}, test_size={ahead}'
        return f"To gather more evidence, compare them again with {keys}."
    keys = f"evaluation=backtest evaluation.folds={folds} test_size={ahead}"
    if words := _grid_of([run.stored for run in board.entrants]):
        return f"To gather more evidence, run: {shlex.join(words)} {keys}"
    return f"To gather more evidence, run them again with: {keys}"


def _grid_of(runs: Sequence[StoredRun]) -> list[str] | None:
    """The command that makes just these runs, but for their evaluation; None if they form no grid."""
    jobs = []
    for run in runs:
        overrides = run.overrides
        if overrides is None or not all("=" in override for override in overrides):
            return None
        pairs = (override.split("=", 1) for override in overrides)
        jobs.append(
            {key: value for key, value in pairs if not key.lstrip("+").startswith(_REPLACED)}
        )
    if any(job.keys() != jobs[0].keys() for job in jobs):
        return None
    values = {key: list(dict.fromkeys(job[key] for job in jobs)) for key in jobs[0]}
    if "experiment" in values:  # its file says how the runs differ
        values = {key: listed for key, listed in values.items() if len(listed) == 1}
    elif math.prod(map(len, values.values())) != len({tuple(sorted(job.items())) for job in jobs}):
        return None
    folders = [
        word
        for folder in runs[0].config.get("code_dirs", [])[-1:]
        for word in ("--config-dir", folder)
    ]
    return [
        "greyexp",
        *folders,
        "-m",
        *(f"{key}={','.join(listed)}" for key, listed in values.items()),
    ]
