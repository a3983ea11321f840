"""A sweep from its plan to its leaderboard, as the sweeper plugin runs it."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple, cast

from hydra.core.config_loader import ConfigLoader
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf, read_write

from greyexp.cli.app import passwords, sweep_summary
from greyexp.cli.app.command import Command
from greyexp.cli.app.grid import Planned, Planner
from greyexp.cli.app.leftovers import remove_unfinished_configs
from greyexp.cli.app.naming import NamingLoader
from greyexp.cli.app.task import Done, JobFailedError, SweepTask, warn_once
from greyexp.config.overrides import is_choice, key_of, literal
from greyexp.errors import ConfigError, GreyexpError
from greyexp.experiments.job_config import JobConfig
from greyexp.jobs.delivery import SLOW_IMPORTS
from greyexp.jobs.presets import SweepLoader
from greyexp.jobs.study import Study
from greyexp.jobs.sweep import open_sweep
from greyexp.report import terminal
from greyexp.report.progress_display import progress_bars
from greyexp.runtime import progress
from greyexp.runtime.backlog import Backlog, in_the_background
from greyexp.runtime.workers import cores, tied_to_this_process
from greyexp.tracking import address
from greyexp.tracking.files import write_text

_JOBS_WORTH_A_SECOND_PROCESS = 16  # it takes a few seconds to start
# An interpolation that may differ from job to job.
_BY_JOB = re.compile(r"\$\{(?!now:|oc\.env:|hydra[.:](job\.name|runtime\.cwd)\})")


class _Resolved(NamedTuple):
    sweep_folder: Path
    job_folder: Path
    name: str | None


class Sweep:
    """Plans the jobs, checks them, has Hydra's launcher run them, and sums them up.

    Parameters
    ----------
    command : Command
        The command line.
    config : DictConfig
        The sweep's own config, from Hydra.
    context : HydraContext
        Hydra's config loader and callbacks.
    """

    def __init__(self, command: Command, config: DictConfig, context: HydraContext) -> None:
        self._command, self._config = command, config
        self._loader = NamingLoader(SweepLoader(context.config_loader))
        self._context = HydraContext(cast(ConfigLoader, self._loader), context.callbacks)
        self._written: Any = OmegaConf.to_container(config)  # with its interpolations unresolved
        self._planner = Planner(command.presets)

    def run(self, declared: Sequence[str], batch_size: int | None) -> int:
        """Gives the exit status. `declared` are the overrides in `hydra.sweeper.params`."""
        typed = [
            pair for pair in self._command.overrides if not re.match(r"hydra[./]", key_of(pair))
        ]
        study = self._study()
        jobs = self._plan([*declared, *typed], study)
        sound_job = self._check(jobs)
        jobs, typed = self._without_passwords(jobs, typed)
        jobs, notes = self._suited(jobs) if study and study.skip_unsuited else (jobs, [])
        jobs, folders = self._place(jobs)
        folder = Path(os.path.commonpath(folders))
        with read_write(self._config.hydra):
            self._config.hydra.overrides.task = typed
            # Launchers make this folder. Each job composes its own from the overrides.
            self._config.hydra.sweep.dir = literal(str(folder))
        with (
            self._backlog(sound_job, len(jobs)) as backlog,
            open_sweep(sound_job, folder, self._command.home, warn_once, overrides=typed) as parent,
        ):
            write_text(folder / "multirun.yaml", OmegaConf.to_yaml(self._config))
            try:
                finished = self._launch(jobs, parent.id, batch_size, backlog)
            except OSError:
                remove_unfinished_configs(folder, self._config.hydra.output_subdir)
                raise
            for warning in (warning for done in finished for warning in done.warnings):
                warn_once(warning)
            runs = [done.stored() for done in finished]
            results = [(job.study_run, run) for job, run in zip(jobs, runs, strict=True)]
            sweep_summary.write_parts(runs, folders, folder)
            status = sweep_summary.summarise_sweep(results, study, folder, notes)
            parent.finish(runs)
        return status

    def _plan(self, overrides: Sequence[str], study: Study | None) -> list[Planned]:
        experiments = self._planner.grid(overrides).get("experiment", [])
        for experiment in experiments if study is None else ():
            if self._compose([experiment]).get("study"):
                raise GreyexpError(
                    f"{experiment} lists its own runs, so it cannot be one value of a sweep. Run the "
                    "experiments one after the other."
                )
        has_name = self._written.get("name") is not None
        return self._planner.jobs(overrides, study, named=has_name or len(experiments) > 1)

    def _study(self) -> Study | None:
        if not self._config.get("study"):
            return None
        try:
            return Study.parse(OmegaConf.to_container(self._config.study, resolve=True))
        except ConfigError as error:
            raise error.under("study") from None

    def _compose(self, overrides: Sequence[str]) -> DictConfig:
        with self._command.explained(overrides):
            return self._loader.load_sweep_config(self._config, list(overrides))

    def _check(self, jobs: Sequence[Planned]) -> JobConfig:
        """Stop early on a wrong name or key, or if no sampled job is sound. Gives the first sound one."""
        # Whether a job composes depends on its choices and keys, not its values, so one of a kind
        # will do.
        first_of_kind: dict[tuple[str, ...], Planned] = {}
        for job in jobs:
            kind = tuple(pair if is_choice(pair) else key_of(pair) for pair in job.overrides)
            first_of_kind.setdefault(kind, job)
        for job in first_of_kind.values():
            self._compose(job.overrides)
        problems = []
        for job in [*first_of_kind.values(), jobs[-1]]:
            try:
                return self._command.check(self._compose(job.overrides))
            except GreyexpError as error:
                problems.append(error)
        raise problems[0]

    def _without_passwords(
        self, jobs: Sequence[Planned], typed: list[str]
    ) -> tuple[list[Planned], list[str]]:
        """The jobs and the typed overrides, as launchers and Hydra may save them."""
        swept = {key_of(pair) for pair in set(jobs[-1].overrides) - set(jobs[0].overrides)}
        if "experiment" in swept or "${" in str(self._written.get("tracking", {}).get("uri")):
            for job in jobs:
                self._compose(job.overrides)  # each may have a store of its own
        hidden = self._loader.hidden
        if not hidden:
            return list(jobs), typed
        passwords.hide_in_config(self._config)
        passwords.hide_in_hydra_node(self._config, hidden)
        masked = [
            job._replace(
                overrides=passwords.hide_in_overrides(job.overrides, hidden),
                variation=" ".join(passwords.hide_in_overrides(job.variation.split(" "), hidden)),
            )
            for job in jobs
        ]
        return masked, passwords.hide_in_overrides(typed, hidden)

    def _backlog(self, job: JobConfig, count: int) -> AbstractContextManager[Backlog]:
        """A second process draws and uploads, if there are many jobs and a core is idle."""
        # A callback may read a job's files as soon as Hydra says that the job has ended.
        is_watched = bool(self._config.hydra.callbacks)
        has_idle_core = not self._is_parallel and (job.workers or cores()) > 1
        if has_idle_core and not is_watched and count >= _JOBS_WORTH_A_SECOND_PROCESS:
            return in_the_background(preload=SLOW_IMPORTS)
        return nullcontext(Backlog())

    @property
    def _is_parallel(self) -> bool:
        return not self._config.hydra.launcher._target_.endswith("BasicLauncher")

    def _suited(self, jobs: Sequence[Planned]) -> tuple[list[Planned], list[str]]:
        """The jobs that the data can serve, and notes on the others."""
        from greyexp.jobs.suitability import left_out_notes, unmet_need

        suited, needs = [], {}
        for job in jobs:
            try:
                need = unmet_need(self._command.check(self._compose(job.overrides)))
            except GreyexpError:
                need = None  # the job itself will fail, and say why
            if need is None:
                suited.append(job)
            else:
                needs[f"{job.study_run} {job.variation}".strip()] = need
        if not suited:
            raise GreyexpError(" ".join(left_out_notes(needs)))
        return suited, left_out_notes(needs)

    def _place(self, jobs: Sequence[Planned]) -> tuple[list[Planned], list[Path]]:
        """The jobs, without the variations that their own names make needless, and their sweep folders."""
        if not self._needs_each_config(jobs):
            return list(jobs), [Path(self._config.hydra.sweep.dir).absolute()] * len(jobs)
        resolved = [self._resolve(job, number) for number, job in enumerate(jobs)]
        folder, sharers = Counter(job.job_folder for job in resolved).most_common(1)[0]
        if sharers > 1:
            raise GreyexpError(
                f"{sharers} jobs would write to {terminal.short_path(folder)}, and only the last result "
                "would be left. Put ${hydra.job.num} or every swept key into hydra.sweep.subdir."
            )
        uses = Counter(job.name for job in resolved)
        renamed = [
            job._replace(variation="") if facts.name and uses[facts.name] == 1 else job
            for job, facts in zip(jobs, resolved, strict=True)
        ]
        return renamed, [job.sweep_folder for job in resolved]

    def _needs_each_config(self, jobs: Sequence[Planned]) -> bool:
        """Whether only composing each job can tell its folders and its name."""
        if not re.search(
            r"\$\{hydra[.:]job\.(num|id)\}", str(self._written["hydra"]["sweep"]["subdir"])
        ):
            return True
        pairs = {pair for job in jobs for pair in job.overrides}
        if len([pair for pair in pairs if key_of(pair) == "experiment"]) > 1:
            return True
        names = [
            str(self._written.get("name")),
            *(pair for pair in pairs if key_of(pair) == "name"),
        ]
        return any(map(_BY_JOB.search, [self._written["hydra"]["sweep"]["dir"], *names]))

    def _resolve(self, job: Planned, number: int) -> _Resolved:
        config = self._compose(job.overrides)
        with self._command.as_if_running(config, number):
            folder = Path(config.hydra.sweep.dir).resolve()
            resolved = _Resolved(
                folder, folder / str(config.hydra.sweep.subdir), config.get("name")
            )
        OmegaConf.copy_cache(config, self._config)  # so that later jobs get the same ${now:…}
        return resolved

    def _launch(
        self, jobs: Sequence[Planned], sweep_id: str, batch_size: int | None, backlog: Backlog
    ) -> list[Done]:
        parallel = self._is_parallel
        choice = self._config.hydra.runtime.choices["hydra/launcher"]
        variations = tuple(job.variation for job in jobs)
        task = SweepTask(
            self._command.presets, self._command.home, sweep_id, variations, parallel, backlog
        )
        if parallel:
            terminal.say(f"Running {len(jobs):,} jobs with {choice}.")
        size = batch_size if batch_size and batch_size > 0 else len(jobs)
        returns: list[JobReturn] = []
        try:
            launcher: Any = Plugins.instance().instantiate_launcher(
                self._context, task, self._config
            )
            if type(launcher).__name__ == "JoblibLauncher":
                launcher.joblib.update(tied_to_this_process())
            with (
                address.passed_on(),
                progress_bars(),
                progress.task("Jobs", 0 if parallel else len(jobs)),
                backlog.caught_up(),
            ):
                for first in range(0, len(jobs), size):
                    batch = [job.overrides for job in jobs[first : first + size]]
                    returns += launcher.launch(batch, initial_job_idx=first)
        except Exception as error:
            if not parallel or isinstance(error, OSError):
                raise
            cause = " ".join(str(error).split())[:300]
            raise GreyexpError(
                f"the {choice} launcher stopped ({cause}). Finished jobs are kept: add resume=true to go on."
            ) from error
        if backlog.has_own_process:
            return [task.ended[number] for number in range(len(jobs))]
        return [_done(returned) for returned in returns]


def _done(returned: JobReturn) -> Done:
    # `return_value` would raise a failed job's error. Hydra's own callbacks read it this way too.
    if returned.status == JobStatus.FAILED and isinstance(returned._return_value, JobFailedError):
        return returned._return_value.done
    return returned.return_value
