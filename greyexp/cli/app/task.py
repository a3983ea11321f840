"""The task functions that Hydra calls: `Command` for a single run, `SweepTask` for a sweep's job.

Hydra's callbacks may pickle what a job returns, so `Done` and `JobFailedError` must stay here.
"""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from greyexp.cli.app.entry import as_running_job
from greyexp.cli.app.naming import name_config, recorded_choices
from greyexp.data.series import Dataset
from greyexp.errors import GreyexpError, one_line
from greyexp.experiments.job_config import JobConfig
from greyexp.experiments.result import Result, by_kind
from greyexp.experiments.tracking_config import Tracking
from greyexp.jobs import config_tree
from greyexp.jobs.composing import default_name, job_from_hydra
from greyexp.jobs.hydra_errors import explained
from greyexp.jobs.job import Job, Place, Warn, record_refusal
from greyexp.jobs.presets import Presets
from greyexp.notes import kind_of
from greyexp.report import terminal
from greyexp.report.progress_display import progress_bars
from greyexp.report.text import scored
from greyexp.runtime import progress
from greyexp.runtime.backlog import Backlog
from greyexp.runtime.workers import cores
from greyexp.tracking import address
from greyexp.tracking.stored import StoredRun

_warned: set[str] = set()


class Done(NamedTuple):
    """What a job returns, to the sweeper and to Hydra's callbacks."""

    folder: Path
    name: str
    error: str | None = None  # set where the job could not even leave a result
    warnings: tuple[str, ...] = ()  # for the launching process to show

    def stored(self) -> StoredRun:
        """The job's result, read from its folder."""
        if self.error:
            return StoredRun.lost(self.folder, self.name, self.error)
        return StoredRun.open(self.folder)


class JobFailedError(GreyexpError):
    """Tells Hydra and its callbacks that a job of a sweep failed. The sweep goes on."""

    def __init__(self, cause: str, done: Done) -> None:
        super().__init__(cause)
        self.cause = cause
        self.done = done

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.cause, self.done)


@dataclass
class Command:
    """One command line. Hydra calls it for a single run, and hands it to the sweeper for a sweep.

    Parameters
    ----------
    presets : Presets
        The config folders.
    home : Path
        Where the command was given.
    config_name : str
        The primary config.
    overrides : list of str
        All of the command line's, in Hydra's syntax.
    """

    presets: Presets
    home: Path
    config_name: str
    overrides: list[str]

    def __call__(self, config: DictConfig) -> Done:
        """Run a single job."""
        hydra_node = HydraConfig.get()
        job = job_from_hydra(config, recorded_choices(hydra_node), self.presets, self.home)
        stored = run_alone(job, Path(hydra_node.runtime.output_dir), self.home)
        return Done(stored.folder, stored.name)

    def check(self, config: DictConfig) -> JobConfig:
        """The job that a config with its `hydra` node would give. Nothing is written."""
        with self.as_if_running(config):
            for key in config_tree.unused_helper_keys(config):
                warn_once(
                    f"'{key}' is not a key of greyexp and no interpolation uses it: "
                    "it changes nothing."
                )
            return job_from_hydra(config, recorded_choices(config.hydra), self.presets, self.home)

    def explained(self, overrides: Sequence[str]) -> AbstractContextManager[None]:
        """Turn Hydra's errors about these overrides into one line."""
        return explained(self.presets, overrides, self.config_name)

    @contextmanager
    def as_if_running(self, config: DictConfig, number: int = 0) -> Iterator[None]:
        """Let a config's interpolations resolve in the block, as those of job `number` would."""
        # Hydra fills these in only when a job starts.
        stand_ins = {"job.num": number, "job.id": str(number), "runtime.output_dir": str(self.home)}
        OmegaConf.set_readonly(config.hydra, False)
        for key, value in stand_ins.items():
            OmegaConf.update(config.hydra, key, value)
        with as_running_job(config), self.explained(self.overrides):
            name_config(config)
            yield


@dataclass
class _Attempt:
    """How far a sweep's job has got, before its plots and its upload."""

    job: Job | None = None  # None if its config was refused
    outcome: str = "failed"  # what its line on the screen says
    failure: str | None = None  # why its result is a failed one
    crash: str | None = None  # why it has no result at all


@dataclass(frozen=True)
class SweepTask:
    """The task function of a sweep's jobs. Launchers may send it to other processes."""

    presets: Presets
    home: Path
    sweep: str  # its id
    variations: tuple[str, ...]  # for each job, the swept values that its name should show
    shares_machine: bool  # other jobs run at the same time
    backlog: Backlog = field(default_factory=Backlog)
    # How each job really ended, by its number. With a second process, a job may still fail after
    # Hydra has been told that it is done.
    ended: dict[int, Done] = field(default_factory=dict)

    def __call__(self, config: DictConfig) -> Done:
        """Run one job. Its line is printed when it has finished."""
        hydra_node = HydraConfig.get()
        number = hydra_node.job.num
        folder = Path(hydra_node.runtime.output_dir)
        variation = self.variations[number]
        # Parallel jobs hand their warnings back, so that each is shown only once.
        warnings: list[str] = []
        warn: Warn = warnings.append if self.shares_machine else warn_once
        name_if_refused = f"job {number} {variation}".strip()
        place = Place(name_if_refused, folder, self.home, warn, self.sweep, self.backlog)

        attempt = _Attempt()
        try:
            self._start(config, place, variation, attempt)
        except Exception as error:
            attempt.crash = attempt.failure or _cause(error)
        done = Done(folder, place.name, attempt.crash)
        ending = self.backlog.later(partial(self._end, number, attempt, done))
        if progress.running:
            progress.running[0].done += 1  # the outermost task counts the jobs
        if ending.done():
            done = ending.result()

        done = done._replace(warnings=tuple(warnings))
        if cause := done.error or attempt.failure:
            raise JobFailedError(cause, done)
        return done

    def _start(self, config: DictConfig, place: Place, variation: str, attempt: _Attempt) -> None:
        """Check the config and forecast. `attempt` notes each step, in case the next raises."""
        try:
            choices = recorded_choices(HydraConfig.get())
            checked = job_from_hydra(config, choices, self.presets, self.home)
        except GreyexpError as error:
            attempt.failure = one_line(error)
            _record_refusal(config, attempt.failure, place)
            return
        place.name = f"{default_name(checked)} {variation}".strip()
        workers = checked.workers or (1 if self.shares_machine else cores())
        attempt.job = Job(checked, place, workers)
        attempt.job.load()
        result = attempt.job.start()
        attempt.outcome = _outcome(result)
        attempt.failure = _failure(result)

    def _end(self, number: int, attempt: _Attempt, done: Done) -> Done:
        """In the backlog, after the job's upload: note how it ended, and print its line."""
        outcome = attempt.outcome
        try:
            if attempt.job:
                attempt.job.wait()
        except Exception as error:
            done = done._replace(error=_cause(error))
            outcome = "failed"
        self.ended[number] = done
        terminal.say(f"[{number + 1}/{len(self.variations)}] {done.name}: {outcome}")
        return done


def _cause(error: Exception) -> str:
    if os.environ.get("GREYEXP_DEBUG"):
        raise error
    return address.scrub(one_line(error))


def run_alone(
    config: JobConfig, folder: Path, home: Path, dataset: Dataset | None = None
) -> StoredRun:
    """Run a job outside a sweep, and raise if it fails.

    Its result is on screen before the plots are drawn and before MLflow has it.
    """
    warnings: list[str] = []
    bars = ExitStack()  # so that the progress bars can go before the job has ended

    def warn(text: str) -> None:
        warnings.append(text)
        warn_once(text)

    def show_data(dataset: Dataset) -> None:
        terminal.say(dataset.summary)

    def show_result(result: Result) -> None:
        bars.close()
        if result.status != "failed":
            terminal.print_result(result)
            sys.stdout.flush()

    place = Place(default_name(config), folder, home, warn)
    job = Job(config, place, config.workers or cores(), dataset)
    with bars:
        bars.enter_context(progress_bars())
        result = job.run(on_data=show_data, on_result=show_result)
    if failure := _failure(result):
        raise GreyexpError(failure)
    if result is None:
        terminal.say("This job has finished before, so its result is reused.")
    stored = StoredRun.open(folder)
    # With hydra.job.chdir the working folder is no longer the user's.
    terminal.say(f"Files: {folder.relative_to(home) if folder.is_relative_to(home) else folder}")
    run_id = stored.result["run_id"]
    is_offline = any(kind_of(warning) == "offline" for warning in warnings)
    if run_id and not is_offline:
        experiment = config.tracking.experiment
        terminal.say(f"MLflow run {run_id} in experiment '{experiment}'; see `greyexp ui`.")
    return stored


def warn_once(text: str) -> None:
    """Show a warning, unless this process has shown it already."""
    if text not in _warned:
        _warned.add(text)
        terminal.warn(text)


def _record_refusal(config: DictConfig, cause: str, place: Place) -> None:
    written: Any = OmegaConf.to_container(config)
    tracking = Tracking.parse(OmegaConf.to_container(config.tracking, resolve=True))
    record_refusal(written, tracking, cause, place)


def _failure(result: Result | None) -> str | None:
    if result is None or result.status != "failed":
        return None
    if len(result.failures) == 1:
        return result.failures[0].error
    return f"all {len(result.failures):,} series failed. {by_kind(result.failures)[0]}"


def _outcome(result: Result | None) -> str:
    if result is None:
        return "finished before, skipped"
    if result.status == "failed":
        return "failed"
    metrics = result.metrics()
    metric = result.job.metric.name
    segment = "test" if f"test.{metric}" in metrics else "train"
    score = scored(metric, metrics.get(f"{segment}.{metric}"))
    failures = f", {len(result.failures):,} series failed" if result.failures else ""
    return f"{segment} {score}{failures}"
