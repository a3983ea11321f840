"""`greyexp rerun`: repeat an archive, a sweep or one run, and say what differs."""

import math
import os
import re
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from greyexp.archive import layout, outcomes, repeating, studies
from greyexp.archive.differences import compare, version_changes
from greyexp.archive.job_data import JobData
from greyexp.archive.studies import FinishedStudy
from greyexp.archive.unpacking import unpack
from greyexp.cli.app.task import run_alone, warn_once
from greyexp.config import catalogue
from greyexp.errors import GreyexpError
from greyexp.jobs.composing import checked
from greyexp.report import terminal
from greyexp.report.progress_display import progress_bars
from greyexp.report.text import count
from greyexp.tracking import address, parent_run
from greyexp.tracking.files import unwritable
from greyexp.tracking.record import versions
from greyexp.tracking.store import open_store
from greyexp.tracking.stored import StoredRun


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.description = (
        "Repeat every job of an archive or a sweep, or one run, and say what differs. "
        "For an archive or a sweep, a difference gives a non-zero exit status."
    )
    parser.add_argument(
        "source",
        help="a file from `greyexp archive`, a sweep's folder, "
        "or the id of a sweep's or a job's run",
    )
    parser.add_argument(
        "--out", "-o", help="a new folder for the results; by default outputs/DATE/TIME"
    )
    parser.add_argument("--config-dir", "-cd", help="a folder with your own YAML files and classes")
    parser.add_argument(
        "--trust",
        action="store_true",
        help="let an archive's configs import classes, which can run any code",
    )


def run(arguments: Namespace) -> int:
    """Run the stored configs again, and compare the results."""
    source = Path(arguments.source)
    *code_dirs, _shipped = catalogue.folders(arguments.config_dir)
    folder = _output_folder(arguments.out)
    # Unlike Path's tests, these never raise, not even for a name that is too long.
    if os.path.isfile(source) or os.path.isfile(source / layout.MANIFEST):  # noqa: PTH113
        return _rerun_archive(source, folder, code_dirs, arguments)
    if os.path.isdir(source):  # noqa: PTH112
        return _rerun_folder(source, folder, code_dirs, arguments)
    if re.search(r"[./\\]", arguments.source):
        raise GreyexpError(
            f"there is no file or folder {source}. Give an archive, a sweep's folder or a run's id."
        )
    return _rerun_from_store(arguments.source, folder, code_dirs, arguments)


def _output_folder(given: str | None) -> Path:
    folder = Path(given or f"outputs/{datetime.now():%Y-%m-%d/%H-%M-%S-%f}").absolute()
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise GreyexpError(f"{given} is not empty. Give --out a new folder.")
    return folder


def _rerun_archive(
    source: Path, folder: Path, code_dirs: Sequence[Path], arguments: Namespace
) -> int:
    with _scratch_inside(folder) as scratch:
        # If this process is killed, the manifest keeps the files that it leaves from being trusted.
        layout.write_manifest(scratch, {})
        archive = unpack(source, scratch)
        jobs = repeating.jobs_of_archive(archive, code_dirs, arguments.trust)
        return _rerun_all(archive.title, jobs, folder, arguments)


@contextmanager
def _scratch_inside(folder: Path) -> Iterator[Path]:
    """A temporary folder inside the output folder, so that an archive writes nowhere else.

    It must not stay, since a later command would trust what it finds among the user's results.
    """
    new_folders = [each for each in (folder, *folder.parents) if not each.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix=".archive-", dir=folder)
    except OSError as error:
        raise unwritable(folder, error) from None
    try:
        with scratch:
            yield Path(scratch.name)
    finally:
        with suppress(OSError):  # only those that stayed empty go
            for each in new_folders:
                each.rmdir()


def _rerun_folder(
    source: Path, folder: Path, code_dirs: Sequence[Path], arguments: Namespace
) -> int:
    study = studies.in_folder(source)
    if folder.resolve().is_relative_to(source.resolve()):
        raise GreyexpError(
            f"the results would go into {source} itself. Give another folder with --out."
        )
    jobs = repeating.jobs_of_study(study, code_dirs, warn_once)
    return _rerun_all(study.title, jobs, folder, arguments)


def _rerun_from_store(
    run_id: str, folder: Path, code_dirs: Sequence[Path], arguments: Namespace
) -> int:
    store = open_store(address.resolve(arguments.uri, Path.cwd())).must_exist()
    logged = store.run(run_id)
    with tempfile.TemporaryDirectory() as scratch:
        study = studies.of_run(store, logged, Path(scratch))
        if not parent_run.is_sweep(logged):
            return _rerun_job(study, folder, code_dirs, arguments)
        jobs = repeating.jobs_of_study(study, code_dirs, warn_once)
        return _rerun_all(study.title, jobs, folder, arguments)


def _rerun_all(
    title: str, jobs: Sequence[repeating.Repeatable], folder: Path, arguments: Namespace
) -> int:
    terminal.say(f"Repeating {count(len(jobs), 'job')} of {title}.")
    tracking = {
        "uri": address.resolve(arguments.uri, Path.cwd()),
        "experiment": arguments.experiment,
    }
    found = []
    with progress_bars():
        for outcome in repeating.repeat(jobs, folder, tracking):
            found.append(outcome)
            verdict = outcomes.outcome_words(outcome)
            terminal.say(f"[{len(found)}/{len(jobs)}] {outcome.earlier.name}: {verdict}")
    outcomes.write_outcomes(found, folder)
    terminal.print_table(outcomes.outcomes_table(found))
    terminal.say()
    terminal.say(outcomes.tally(found), "bold")
    terminal.say(version_changes([job.earlier for job in jobs], versions()), "bold")
    terminal.say(f"Files: {terminal.short_path(folder)}")
    if problem := outcomes.why_not_reproduced(found):
        print(f"error: {problem}", file=sys.stderr)
        return 1
    return 0


def _rerun_job(
    study: FinishedStudy, folder: Path, code_dirs: Sequence[Path], arguments: Namespace
) -> int:
    """One run becomes a new run in its store. Its exit status says only whether it ran."""
    earlier = study.runs[0]
    home = Path.cwd()
    if not earlier.config:
        raise GreyexpError(
            f"run {arguments.source} holds no config.yaml, so it cannot be repeated. "
            "Choose a finished run."
        )
    tree = study.config_of(earlier)
    experiment = arguments.experiment or tree["tracking"]["experiment"]
    tree["tracking"] = {**tree["tracking"], "uri": study.store_uri, "experiment": experiment}
    tree["code_dirs"] = [*map(str, code_dirs), *tree["code_dirs"]]
    config = checked({**tree, "resume": False, "name": f"{earlier.name} (rerun)"}, home)
    found = JobData(study).today(earlier)
    if found.source_problem:
        terminal.warn(repeating.own_copy_warning(found.source_problem))
    later = run_alone(config, folder, home, found.dataset)
    terminal.say()
    terminal.say(_number_changes(earlier, later), "bold")
    terminal.say(_data_changes(earlier, later), "bold")
    terminal.say(version_changes([earlier], versions()), "bold")
    return 0


def _number_changes(earlier: StoredRun, later: StoredRun) -> str:
    differences = compare(earlier, later)
    if not differences.found:
        return "Numbers: identical."
    largest = differences.largest
    size = f", by up to {largest:.2g} of their size" if math.isfinite(largest) else ""
    if not differences.beyond_rounding:
        return f"Numbers: the same but for rounding{size}."
    kept = " The point forecasts are the same." if differences.keeps_point_forecasts else ""
    return f"Numbers: DIFFERENT{size}.{kept} See {differences.places()}."


def _data_changes(earlier: StoredRun, later: StoredRun) -> str:
    before, after = earlier.result["fingerprint"], later.result["fingerprint"]
    if before == after:
        return "Data: identical."
    return f"Data: DIFFERENT. The fingerprint was {before} and is {after}."
