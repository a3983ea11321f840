"""Runs a study's jobs again, into one folder and without MLflow."""

import functools
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from greyexp.archive import layout, vetting
from greyexp.archive.differences import Differences, compare
from greyexp.archive.job_data import JobData
from greyexp.archive.studies import FinishedStudy
from greyexp.archive.unpacking import Archive, ArchivedJob
from greyexp.config.registry import describe
from greyexp.data.series import Dataset
from greyexp.errors import GreyexpError, one_line
from greyexp.evaluation.results import Failure
from greyexp.experiments.job_config import JobConfig
from greyexp.experiments.result import Result
from greyexp.experiments.runner import run_experiment
from greyexp.jobs.composing import allow_imports
from greyexp.jobs.delivery import Delivery
from greyexp.jobs.job import Place, Warn
from greyexp.runtime.workers import cores
from greyexp.tracking import data_copy, outputs
from greyexp.tracking.stored import StoredRun

Verdict = Literal["identical", "rounding", "different", "not repeated", "no result"]
_NO_DIFFERENCES = Differences(())


@dataclass(frozen=True)
class Repeatable:
    """An earlier job. `prepare` gives its config and its data, or raises if it cannot be rerun."""

    earlier: StoredRun
    prepare: Callable[[], tuple[dict[str, Any], Dataset]]


@dataclass(frozen=True)
class Outcome:
    """What came of repeating one job."""

    earlier: StoredRun
    later: StoredRun | None = None  # None if it was not run again
    differences: Differences = _NO_DIFFERENCES
    obstacle: GreyexpError | None = None  # what kept it from running again

    @property
    def has_same_data(self) -> bool:
        """Whether it ran again, and on data with the same fingerprint."""
        if self.later is None:
            return False
        return bool(self.later.result["fingerprint"] == self.earlier.result["fingerprint"])

    @property
    def verdict(self) -> Verdict:
        """The outcome in a word or two, as rerun.csv has it."""
        if self.later is None:
            return "not repeated" if self.obstacle else "no result"
        if self.differences.beyond_rounding or not self.has_same_data:
            return "different"
        return "rounding" if self.differences.found else "identical"


def jobs_of_study(study: FinishedStudy, code_dirs: Sequence[Path], warn: Warn) -> list[Repeatable]:
    """The user's own jobs, whose configs are trusted."""
    data = JobData(study)

    def prepare(run: StoredRun) -> tuple[dict[str, Any], Dataset]:
        if not run.config:
            raise GreyexpError("its config.yaml cannot be read. Restore it.")
        tree = study.config_of(run)
        found = data.today(run)
        tree["code_dirs"] = [*map(str, code_dirs), *tree["code_dirs"]]
        allow_imports([*tree["code_dirs"], Path.cwd()])
        if found.source_problem:
            warn(own_copy_warning(found.source_problem))
        return tree, found.dataset

    return [Repeatable(run, functools.partial(prepare, run)) for run in study.runs]


def own_copy_warning(cause: str) -> str:
    """What the user is told when a job's files stand in for its source."""
    return f"the run's own copy of the data is used, because the source cannot be read: {cause}"


def jobs_of_archive(
    archive: Archive, code_dirs: Sequence[Path], is_trusted: bool
) -> list[Repeatable]:
    """A stranger's jobs. Even with trust, their data come from the archive alone."""
    # Jobs that follow each other often share their data.
    read_data = functools.lru_cache(maxsize=1)(data_copy.read_data)

    def prepare(job: ArchivedJob) -> tuple[dict[str, Any], Dataset]:
        if is_trusted:
            allow_imports([*code_dirs, Path.cwd()])
        elif objection := vetting.first_objection(job.config, archive.weights):
            raise GreyexpError(
                f"its config has {objection}, which could run code or read a file. "
                "If you trust the archive, add --trust.",
                kind="needs_trust",
            )
        if job.data is None or not isinstance(job.config.get("dataset"), dict):
            raise GreyexpError("the archive lacks its data. Ask its author for a new one.")
        tree = _with_paths_of_weights(job.config, archive)
        tree["dataset"] = vetting.harmless_dataset(job.config["dataset"])
        tree["code_dirs"] = [str(folder) for folder in code_dirs]
        return tree, read_data(job.data)

    return [Repeatable(job.run, functools.partial(prepare, job)) for job in archive.jobs]


def _with_paths_of_weights(config: Any, archive: Archive) -> Any:
    if isinstance(config, dict):
        return {key: _with_paths_of_weights(value, archive) for key, value in config.items()}
    if isinstance(config, list):
        return [_with_paths_of_weights(item, archive) for item in config]
    return str(archive.root / config) if config in archive.weights else config


def repeat(jobs: Sequence[Repeatable], folder: Path, tracking: dict[str, Any]) -> Iterator[Outcome]:
    """Run each job again below `folder`, and yield its outcome as soon as it is known.

    `tracking` holds the keys that say where a later `greyexp sync` sends the new jobs.
    """
    for number, job in enumerate(jobs):
        # Such a job was refused, or was cut short, or could not read its data.
        if job.earlier.failed and not job.earlier.result.get("fingerprint"):
            yield Outcome(job.earlier)
            continue
        try:
            tree, dataset = job.prepare()
            config = _config_for_rerun(tree, tracking)
        except Exception as error:
            yield Outcome(job.earlier, obstacle=_explained(error))
            continue
        later = _run(config, dataset, job.earlier, folder / str(number))
        yield Outcome(job.earlier, later, compare(job.earlier, later))


def _config_for_rerun(tree: dict[str, Any], tracking: dict[str, Any]) -> JobConfig:
    """Of the keys that say where and how a job ran, only its folders are kept."""
    keys = {key: value for key, value in tree.items() if key not in layout.LOCAL_KEYS}
    folders = {key: tree[key] for key in ("data_dir", "code_dirs") if key in tree}
    return JobConfig.parse({**keys, **folders, "plots": 0, "tracking": tracking})


def _explained(error: Exception) -> GreyexpError:
    if os.environ.get("GREYEXP_DEBUG") and not isinstance(error, GreyexpError):
        raise error
    return GreyexpError(one_line(error))


def _run(config: JobConfig, dataset: Dataset, earlier: StoredRun, folder: Path) -> StoredRun:
    """Leave the files of an ordinary job, and touch nothing outside its folder."""
    try:
        result = run_experiment(config, dataset, cores())
    except Exception as error:
        failure = Failure(config.dataset.name, one_line(_explained(error)))
        result = Result(config, dataset, failures=[failure])
    name = earlier.name
    place = Place(name, folder, Path.cwd(), warn=lambda warning: None)
    # With a key of its own, a rerun is never taken for a finished job by `resume`.
    identity = {"rerun of": earlier.record.key if earlier.record else name}
    record = place.new_record(config.tracking, identity)
    delivery = Delivery(record, describe(config), folder, place.home, outputs.summary(result, name))
    delivery.write_config()
    record.files = outputs.write_tables(result, folder)
    record.files += data_copy.write_beside_results(dataset, result, folder)
    delivery.complete_folder()
    return StoredRun.open(folder)
