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
from greyexp.archive.studies import Study
from greyexp.archive.unpacking import Archive, ArchivedJob
from greyexp.config.registry import describe
from greyexp.data.series import Dataset
from greyexp.errors import GreyexpError, one_line
from greyexp.evaluation.forecasting import Failure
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


@dataclass(frozen=True)
class Repeatable:
    """An earlier job. `prepare` gives its config and its data, or says why it cannot run."""

    earlier: StoredRun
    prepare: Callable[[], tuple[dict[str, Any], Dataset]]


@dataclass(frozen=True)
class Outcome:
    """What came of repeating one job."""

    earlier: StoredRun
    later: StoredRun | None = None
    differences: Differences = Differences(())  # noqa: RUF009 (frozen)
    obstacle: GreyexpError | None = None

    @property
    def has_same_data(self) -> bool:
        return (
            self.later is not None
            and self.later.result["fingerprint"] == self.earlier.result["fingerprint"]
        )

    @property
    def verdict(self) -> Verdict:
        if self.later is None:
            return "not repeated" if self.obstacle else "no result"
        if self.differences.real or not self.has_same_data:
            return "different"
        return "rounding" if self.differences.found else "identical"


def jobs_of_study(study: Study, code_dirs: Sequence[Path], warn: Warn) -> list[Repeatable]:
    """The user's own jobs, whose configs are trusted."""
    data = JobData(study)

    def prepare(run: StoredRun) -> tuple[dict[str, Any], Dataset]:
        if not run.config:
            raise GreyexpError("its config.yaml cannot be read. Restore it.")
        tree, found = study.config_of(run), data.today(run)
        tree["code_dirs"] = [*map(str, code_dirs), *tree["code_dirs"]]
        allow_imports([*tree["code_dirs"], Path.cwd()])
        if found.instead_of_source:
            warn(own_copy_warning(found.instead_of_source))
        return tree, found.dataset

    return [Repeatable(run, functools.partial(prepare, run)) for run in study.runs]


def own_copy_warning(cause: str) -> str:
    """What the user is told when a job's files stand in for its source."""
    return f"the run's own copy of the data is used, because the source cannot be read: {cause}"


def jobs_of_archive(
    archive: Archive, code_dirs: Sequence[Path], is_trusted: bool
) -> list[Repeatable]:
    """A stranger's jobs. Even with trust, their data come from the archive alone."""
    read = functools.lru_cache(maxsize=1)(data_copy.read_data)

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
        tree = {
            **_with_paths(job.config, archive),
            "dataset": vetting.harmless_dataset(job.config["dataset"]),
        }
        return {**tree, "code_dirs": list(map(str, code_dirs))}, read(job.data)

    return [Repeatable(job.run, functools.partial(prepare, job)) for job in archive.jobs]


def _with_paths(config: Any, archive: Archive) -> Any:
    if isinstance(config, dict):
        return {key: _with_paths(value, archive) for key, value in config.items()}
    if isinstance(config, list):
        return [_with_paths(item, archive) for item in config]
    return str(archive.root / config) if config in archive.weights else config


def repeat(jobs: Sequence[Repeatable], folder: Path, tracking: dict[str, Any]) -> Iterator[Outcome]:
    """Each job's outcome, as soon as it is known. `tracking` is where a later `greyexp sync` sends them."""
    for number, job in enumerate(jobs):
        # Such a job was refused, or was cut short, or could not read its data.
        if job.earlier.failed and not job.earlier.result.get("fingerprint"):
            yield Outcome(job.earlier)
            continue
        try:
            tree, dataset = job.prepare()
            local = {key: tree[key] for key in ("data_dir", "code_dirs") if key in tree}
            shared = {key: value for key, value in tree.items() if key not in layout.LOCAL_KEYS}
            config = JobConfig.parse({**shared, **local, "plots": 0, "tracking": tracking})
        except Exception as error:
            yield Outcome(job.earlier, obstacle=_explained(error))
            continue
        later = _run(config, dataset, job.earlier, folder / str(number))
        yield Outcome(job.earlier, later, compare(job.earlier, later))


def _explained(error: Exception) -> GreyexpError:
    if os.environ.get("GREYEXP_DEBUG") and not isinstance(error, GreyexpError):
        raise error
    return GreyexpError(one_line(error))


def _run(config: JobConfig, dataset: Dataset, earlier: StoredRun, folder: Path) -> StoredRun:
    """Leave the files of an ordinary job, and touch nothing outside its folder."""
    try:
        result = run_experiment(config, dataset, cores())
    except Exception as error:
        result = Result(
            config, dataset, failures=[Failure(config.dataset.name, one_line(_explained(error)))]
        )
    name = earlier.name
    place = Place(name, folder, Path.cwd(), lambda warning: None)
    # With a key of its own, a rerun is never taken for a finished job by `resume`.
    record = place.record(
        config.tracking, {"rerun of": earlier.record.key if earlier.record else name}
    )
    delivery = Delivery(record, describe(config), folder, place.home, outputs.summary(result, name))
    delivery.write_config()
    record.files = outputs.write_tables(result, folder)
    record.files += data_copy.write_beside_results(dataset, result, folder)
    delivery.complete_folder()
    return StoredRun.open(folder)
