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
from hydra.plugins.launcher import Launcher
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf, read_write

from greyexp.cli.app import passwords, sweep_summary
from greyexp.cli.app.entry import remove_unfinished_configs
from greyexp.cli.app.grid import PlannedJob, Planner
from greyexp.cli.app.naming import NamingLoader
from greyexp.cli.app.task import Command, Done, JobFailedError, SweepTask, warn_once
from greyexp.config.overrides import is_choice, key_of, literal
from greyexp.errors import ConfigError, GreyexpError
from greyexp.experiments.job_config import JobConfig
from greyexp.jobs.delivery import SLOW_IMPORTS
from greyexp.jobs.presets import SweepLoader
from greyexp.jobs.study import Study, StudyResult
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
_VARYING_INTERPOLATION = re.compile(r"\$\{(?!now:|oc\.env:|hydra[.:](job\.name|runtime\.cwd)\})")
_JOB_NUMBER = re.compile(r"\$\{hydra[.:]job\.(num|id)\}")
_LONGEST_CAUSE = 300  # characters


class _ResolvedJob(NamedTuple):
    """A job's folders and name, with their interpolations resolved."""

    sweep_folder: Path
    job_folder: Path
    name: str | None


class SweepRunner:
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
        self._command = command
        self._config = config
        self._loader = NamingLoader(SweepLoader(context.config_loader))
        self._context = HydraContext(cast(ConfigLoader, self._loader), context.callbacks)
        self._written: Any = OmegaConf.to_container(config)  # with its interpolations unresolved
        self._planner = Planner(command.presets)

    def run(self, declared: Sequence[str], batch_size: int | None) -> int:
        """Run the sweep, and give the exit status.

        `declared` are the overrides in `hydra.sweeper.params`, and `batch_size` is the most jobs
        that the launcher gets at once.
        """
        typed = [pair for pair in self._command.overrides if not _is_for_hydra(pair)]
        study = self._study()
        jobs = self._plan([*declared, *typed], study)
        valid_job = self._check(jobs)
        jobs, typed = self._without_passwords(jobs, typed)
        notes: list[str] = []
        if study and study.skip_unsuited:
            jobs, notes = self._without_unsuited(jobs)
        jobs, sweep_folders = self._with_folders(jobs)
        folder = Path(os.path.commonpath(sweep_folders))
        with read_write(self._config.hydra):
            self._config.hydra.overrides.task = typed
            # Launchers make this folder. Each job composes its own from the overrides.
            self._config.hydra.sweep.dir = literal(str(folder))

        with (
            self._backlog(valid_job, len(jobs)) as backlog,
            open_sweep(valid_job, folder, self._command.home, warn_once, typed) as tracked,
        ):
            write_text(folder / "multirun.yaml", OmegaConf.to_yaml(self._config))
            try:
                finished = self._launch(jobs, tracked.id, batch_size, backlog)
            except OSError:
                remove_unfinished_configs(folder, self._config.hydra.output_subdir)
                raise
            for done in finished:
                for warning in done.warnings:
                    warn_once(warning)
            runs = [done.stored() for done in finished]
            results = [StudyResult(job.study_run, run) for job, run in zip(jobs, runs, strict=True)]
            sweep_summary.write_leaderboards_by_folder(runs, sweep_folders, folder)
            exit_status = sweep_summary.summarise_sweep(results, study, folder, notes)
            tracked.finish(runs)
        return exit_status

    def _plan(self, overrides: Sequence[str], study: Study | None) -> list[PlannedJob]:
        experiments = self._planner.grid(overrides).get("experiment", [])
        for experiment in experiments:
            if study is None and self._compose([experiment]).get("study"):
                raise GreyexpError(
                    f"{experiment} lists its own runs, so it cannot be one value of a sweep. "
                    "Run the experiments one after the other."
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

    def _check(self, jobs: Sequence[PlannedJob]) -> JobConfig:
        """Stop on a wrong name or key, or if no job of a sample is valid. Gives a valid one."""
        # Whether a job composes depends on its choices and its keys, but not on their values.
        sample: dict[tuple[str, ...], PlannedJob] = {}
        for job in jobs:
            shape = tuple(pair if is_choice(pair) else key_of(pair) for pair in job.overrides)
            sample.setdefault(shape, job)
        for job in sample.values():
            self._compose(job.overrides)
        # A job with a wrong value only fails itself, so one valid job is enough to go on.
        errors = []
        for job in [*sample.values(), jobs[-1]]:
            try:
                return self._command.check(self._compose(job.overrides))
            except GreyexpError as error:
                errors.append(error)
        raise errors[0]

    def _without_passwords(
        self, jobs: Sequence[PlannedJob], typed: list[str]
    ) -> tuple[list[PlannedJob], list[str]]:
        """The jobs and the typed overrides with passwords masked, since Hydra saves them."""
        swept_keys = {key_of(pair) for pair in set(jobs[-1].overrides) - set(jobs[0].overrides)}
        uri = str(self._written.get("tracking", {}).get("uri"))
        if "experiment" in swept_keys or "${" in uri:
            # Each job may have a store of its own. The loader notes what it masks.
            for job in jobs:
                self._compose(job.overrides)
        hidden = self._loader.hidden
        if not hidden:
            return list(jobs), typed
        passwords.hide_in_config(self._config)
        passwords.hide_in_hydra_node(self._config, hidden)
        masked_jobs = []
        for job in jobs:
            overrides = passwords.hide_in_overrides(job.overrides, hidden)
            variation = " ".join(passwords.hide_in_overrides(job.variation.split(" "), hidden))
            masked_jobs.append(PlannedJob(overrides, variation, job.study_run))
        return masked_jobs, passwords.hide_in_overrides(typed, hidden)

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

    def _without_unsuited(self, jobs: Sequence[PlannedJob]) -> tuple[list[PlannedJob], list[str]]:
        """The jobs that the data can serve, and notes on the others."""
        from greyexp.jobs.suitability import left_out_notes, unmet_need

        suited = []
        needs = {}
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

    def _with_folders(self, jobs: Sequence[PlannedJob]) -> tuple[list[PlannedJob], list[Path]]:
        """The jobs, and the `hydra.sweep.dir` of each. Jobs that share a folder are refused.

        A job whose own name tells it apart loses its variation.
        """
        if not self._folders_or_names_may_vary(jobs):
            folder = Path(self._config.hydra.sweep.dir).absolute()
            return list(jobs), [folder] * len(jobs)
        resolved = [self._resolve(job, number) for number, job in enumerate(jobs)]
        folder, job_count = Counter(each.job_folder for each in resolved).most_common(1)[0]
        if job_count > 1:
            raise GreyexpError(
                f"{job_count} jobs would write to {terminal.short_path(folder)}, "
                "and only the last result would be left. "
                "Put ${hydra.job.num} or every swept key into hydra.sweep.subdir."
            )
        name_counts = Counter(each.name for each in resolved)
        renamed = []
        for job, each in zip(jobs, resolved, strict=True):
            has_unique_name = each.name and name_counts[each.name] == 1
            renamed.append(job._replace(variation="") if has_unique_name else job)
        return renamed, [each.sweep_folder for each in resolved]

    def _folders_or_names_may_vary(self, jobs: Sequence[PlannedJob]) -> bool:
        """Whether only composing each job, which is slow, can tell its folders and its name."""
        folders = self._written["hydra"]["sweep"]
        if not _JOB_NUMBER.search(str(folders["subdir"])):
            return True
        pairs = {pair for job in jobs for pair in job.overrides}
        experiments = [pair for pair in pairs if key_of(pair) == "experiment"]
        if len(experiments) > 1:
            return True
        typed_names = [pair for pair in pairs if key_of(pair) == "name"]
        texts = [folders["dir"], str(self._written.get("name")), *typed_names]
        return any(_VARYING_INTERPOLATION.search(text) for text in texts)

    def _resolve(self, job: PlannedJob, number: int) -> _ResolvedJob:
        config = self._compose(job.overrides)
        with self._command.as_if_running(config, number):
            sweep_folder = Path(config.hydra.sweep.dir).resolve()
            job_folder = sweep_folder / str(config.hydra.sweep.subdir)
            name = config.get("name")
        OmegaConf.copy_cache(config, self._config)  # so that later jobs get the same ${now:…}
        return _ResolvedJob(sweep_folder, job_folder, name)

    def _launch(
        self, jobs: Sequence[PlannedJob], sweep_id: str, batch_size: int | None, backlog: Backlog
    ) -> list[Done]:
        is_parallel = self._is_parallel
        launcher_name = self._config.hydra.runtime.choices["hydra/launcher"]
        task = SweepTask(
            self._command.presets,
            self._command.home,
            sweep_id,
            variations=tuple(job.variation for job in jobs),
            shares_machine=is_parallel,
            backlog=backlog,
        )
        if is_parallel:
            terminal.say(f"Running {len(jobs):,} jobs with {launcher_name}.")
        try:
            launcher = self._launcher(task)
            with (
                address.passed_on(),
                progress_bars(),
                # Jobs in other processes cannot be counted.
                progress.task("Jobs", 0 if is_parallel else len(jobs)),
                backlog.caught_up(),
            ):
                returns = _launch_in_batches(launcher, jobs, batch_size)
        except Exception as error:
            if not is_parallel or isinstance(error, OSError):
                raise
            cause = " ".join(str(error).split())[:_LONGEST_CAUSE]
            raise GreyexpError(
                f"the {launcher_name} launcher stopped ({cause}). "
                "Finished jobs are kept: add resume=true to go on."
            ) from error
        if backlog.has_own_process:
            return [task.ended[number] for number in range(len(jobs))]
        return [_done(returned) for returned in returns]

    def _launcher(self, task: SweepTask) -> Any:
        launcher: Any = Plugins.instance().instantiate_launcher(self._context, task, self._config)
        # Its workers are to end with this process. `joblib` holds the arguments of joblib.Parallel.
        if type(launcher).__name__ == "JoblibLauncher":
            launcher.joblib.update(tied_to_this_process())
        return launcher


def _is_for_hydra(override: str) -> bool:
    return key_of(override).startswith(("hydra.", "hydra/"))


def _launch_in_batches(
    launcher: Launcher, jobs: Sequence[PlannedJob], batch_size: int | None
) -> list[JobReturn]:
    size = batch_size if batch_size and batch_size > 0 else len(jobs)
    returns: list[JobReturn] = []
    for first in range(0, len(jobs), size):
        batch = [job.overrides for job in jobs[first : first + size]]
        returns += launcher.launch(batch, initial_job_idx=first)
    return returns


def _done(returned: JobReturn) -> Done:
    # `return_value` would raise a failed job's error. Hydra's own callbacks read it this way too.
    if returned.status == JobStatus.FAILED and isinstance(returned._return_value, JobFailedError):
        return returned._return_value.done
    return returned.return_value
