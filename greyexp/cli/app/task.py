"""What Hydra calls for each job, in this process or another."""

import os
import sys
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from greyexp.cli.app.naming import recorded_choices
from greyexp.data.series import Dataset
from greyexp.errors import GreyexpError, one_line
from greyexp.experiments.job_config import JobConfig
from greyexp.experiments.result import Result, by_kind
from greyexp.experiments.tracking_config import Tracking
from greyexp.jobs.composing import default_name, job_from_hydra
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
        return (
            StoredRun.lost(self.folder, self.name, self.error)
            if self.error
            else StoredRun.open(self.folder)
        )


class JobFailedError(GreyexpError):
    """Tells Hydra and its callbacks that a job of a sweep failed. The sweep goes on."""

    def __init__(self, cause: str, done: Done) -> None:
        super().__init__(cause)
        self.cause, self.done = cause, done

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.cause, self.done)


@dataclass(frozen=True)
class SweepTask:
    """The task function of a sweep's jobs. Launchers may send it to other processes."""

    presets: Presets
    home: Path
    sweep: str
    variations: tuple[str, ...]  # for each job, the swept values that its name should show
    shares_machine: bool  # other jobs run at the same time
    backlog: Backlog = field(default_factory=Backlog)
    # By job number. With a second process, a job may still fail after Hydra has been told that it
    # is done.
    ended: dict[int, Done] = field(default_factory=dict)

    def __call__(self, config: DictConfig) -> Done:
        """Run one job. Its line is printed when it has finished."""
        hydra_node = HydraConfig.get()
        number, warnings = hydra_node.job.num, list[str]()
        warn: Warn = warnings.append if self.shares_machine else warn_once
        folder, variation = Path(hydra_node.runtime.output_dir), self.variations[number]
        place = Place(
            f"job {number} {variation}".strip(), folder, self.home, warn, self.sweep, self.backlog
        )
        job: Job | None = None
        failure: str | None = None
        outcome, lost = "failed", None
        try:
            try:
                checked = job_from_hydra(
                    config, recorded_choices(hydra_node), self.presets, self.home
                )
            except GreyexpError as fault:
                failure = one_line(fault)
                _record_refusal(config, failure, place)
            else:
                place.name = f"{default_name(checked)} {variation}".strip()
                job = Job(
                    checked, place, checked.workers or (1 if self.shares_machine else cores())
                )
                job.load()
                result = job.start()
                outcome, failure = _outcome(result), _failure(result)
        except Exception as fault:
            lost = failure or _cause(fault)
        ending = self.backlog.later(
            partial(self._end, number, job, Done(folder, place.name, lost), outcome)
        )
        for task in progress.running[:1]:
            task.done += 1
        done = ending.result() if ending.done() else Done(folder, place.name, lost)
        done = done._replace(warnings=tuple(warnings))
        if cause := done.error or failure:
            raise JobFailedError(cause, done)
        return done

    def _end(self, number: int, job: Job | None, done: Done, outcome: str) -> Done:
        try:
            if job:
                job.wait()
        except Exception as fault:
            done, outcome = done._replace(error=_cause(fault)), "failed"
        self.ended[number] = done
        terminal.say(f"[{number + 1}/{len(self.variations)}] {done.name}: {outcome}")
        return done


def _cause(fault: Exception) -> str:
    if os.environ.get("GREYEXP_DEBUG"):
        raise fault
    return address.scrub(one_line(fault))


def run_alone(
    config: JobConfig, folder: Path, home: Path, dataset: Dataset | None = None
) -> StoredRun:
    """Run a job outside a sweep. Its result is on screen before the plots are drawn and MLflow has it."""
    warnings: list[str] = []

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

    job = Job(
        config, Place(default_name(config), folder, home, warn), config.workers or cores(), dataset
    )
    with ExitStack() as bars:
        bars.enter_context(progress_bars())
        result = job.run(on_data=show_data, on_result=show_result)
    if failure := _failure(result):
        raise GreyexpError(failure)
    if result is None:
        terminal.say("This job has finished before, so its result is reused.")
    stored = StoredRun.open(folder)
    # With hydra.job.chdir the working folder is no longer the user's.
    terminal.say(f"Files: {folder.relative_to(home) if folder.is_relative_to(home) else folder}")
    if stored.result["run_id"] and "offline" not in map(kind_of, warnings):
        terminal.say(
            f"MLflow run {stored.result['run_id']} in experiment '{config.tracking.experiment}'; see "
            "`greyexp ui`."
        )
    return stored


def warn_once(text: str) -> None:
    """Show a warning, unless this process has shown it already."""
    if text not in _warned:
        _warned.add(text)
        terminal.warn(text)


def _record_refusal(config: DictConfig, cause: str, place: Place) -> None:
    written: Any = OmegaConf.to_container(config)
    record_refusal(
        written, Tracking.parse(OmegaConf.to_container(config.tracking, resolve=True)), cause, place
    )


def _failure(result: Result | None) -> str | None:
    if result is None or result.status != "failed":
        return None
    if len(result.failures) == 1:
        return result.failures[0].error
    return f"all {len(result.failures):,} series failed. {by_kind(result.failures)[0]}"


def _outcome(result: Result | None) -> str:
    if result is None or result.status == "failed":
        return "finished before, skipped" if result is None else "failed"
    metrics, name = result.metrics(), result.job.metric.name
    segment = "test" if f"test.{name}" in metrics else "train"
    partial = f", {len(result.failures):,} series failed" if result.failures else ""
    return f"{segment} {scored(name, metrics.get(f'{segment}.{name}'))}{partial}"
