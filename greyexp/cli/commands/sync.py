"""`greyexp sync`: upload the results that MLflow does not have yet."""

import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from pathlib import Path

from greyexp.errors import GreyexpError, one_line
from greyexp.tracking import address, recovery
from greyexp.tracking.record import Outbox, RunRecord


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.description = (
        "Upload the results that MLflow does not have yet. No run is uploaded twice."
    )
    parser.add_argument(
        "folders",
        nargs="*",
        help="the output folders of jobs or sweeps; by default all that were started in the "
        "working folder and still wait for upload",
    )


def run(arguments: Namespace) -> int:
    """Upload the jobs and sweeps that wait, or those in the given folders."""
    outbox = Outbox(Path.cwd())
    wanted = _records_in(arguments.folders) if arguments.folders else recovery.pending(outbox)
    other_store = _other_store(arguments.uri, wanted)

    job_states: Counter[str] = Counter()
    sweep_states: Counter[str] = Counter()
    jobs_by_problem: Counter[str] = Counter()
    for found in wanted:
        is_job = isinstance(found.record, RunRecord)
        try:
            state = recovery.sync(found, outbox, other_store, arguments.experiment)
        except GreyexpError as error:
            # A sweep's problem is noted too, but counts as no job.
            jobs_by_problem[one_line(error)] += 1 if is_job else 0
            continue
        states = job_states if is_job else sweep_states
        states[state] += 1

    print(_tally(job_states, sweep_states))
    for problem, job_count in jobs_by_problem.items():
        what = job_count or "a sweep's summary was"
        message = f"{what} not uploaded, and kept on disk for another try: {problem}"
        print(f"error: {message}", file=sys.stderr)
    return 1 if jobs_by_problem else 0


def _records_in(folders: list[str]) -> list[recovery.RecordOnDisk]:
    for folder in folders:
        if not Path(folder).is_dir():
            raise GreyexpError(
                f"{folder} is not a folder. Give output folders, or none for all that wait."
            )
    records = recovery.records_below([Path(folder).resolve() for folder in folders])
    if not records:
        raise GreyexpError(
            f"there is no job in {', '.join(folders)}. "
            "Give a folder that has a run.json in or below it."
        )
    return records


def _other_store(typed_uri: str | None, wanted: list[recovery.RecordOnDisk]) -> str | None:
    """The store that gets all the jobs. With None, each goes to the store it was meant for."""
    if not typed_uri:
        return None
    uri = address.resolve(typed_uri, Path.cwd())
    # A store that some jobs were meant for is named for its password, and not for the other jobs.
    meant_for = {found.record.uri for found in wanted if isinstance(found.record, RunRecord)}
    return None if uri in meant_for else uri


def _tally(job_states: Counter[str], sweep_states: Counter[str]) -> str:
    """It counts jobs. A sweep's own run is mentioned only when it is all that was missing."""
    counts = [f"{count} {state}" for state, count in job_states.items()]
    if sweep_states["uploaded"] and not job_states["uploaded"]:
        counts.append(f"{sweep_states['uploaded']} sweep summary uploaded")
    return ", ".join(counts) or "Nothing was uploaded."
