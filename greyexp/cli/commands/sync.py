"""`greyexp sync`."""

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
        "folders", nargs="*", help="output folders; by default all that wait for upload from here"
    )


def run(arguments: Namespace) -> int:
    """Upload the jobs and sweeps that wait, or those in the given folders."""
    home = Path.cwd()
    outbox = Outbox(home)
    for folder in arguments.folders:
        if not Path(folder).is_dir():
            raise GreyexpError(
                f"{folder} is not a folder. Give output folders, or none for all that wait."
            )
    given = [Path(folder).resolve() for folder in arguments.folders]
    wanted = recovery.records_below(given) if given else recovery.pending(outbox)
    if given and not wanted:
        folders = ", ".join(arguments.folders)
        raise GreyexpError(
            f"there is no job in {folders}. Give a folder that has a run.json in or below it."
        )
    uri = arguments.uri and address.resolve(arguments.uri, home)
    # A store that some jobs were meant for is being named for its password, not as a new home for
    # the rest.
    meant_for = {found.record.uri for found in wanted if isinstance(found.record, RunRecord)}
    redirect = None if uri in meant_for else uri
    jobs, sweeps, problems = Counter[str](), Counter[str](), Counter[str]()
    for found in wanted:
        states = jobs if isinstance(found.record, RunRecord) else sweeps
        try:
            states[recovery.settle(found, outbox, redirect, arguments.experiment)] += 1
        except GreyexpError as error:
            problems[one_line(error)] += states is jobs
    # The counts are of jobs. A sweep's own run is mentioned only when it is all that was missing.
    counts = [f"{count} {state}" for state, count in jobs.items()]
    if sweeps["uploaded"] and not jobs["uploaded"]:
        counts.append(f"{sweeps['uploaded']} sweep summary uploaded")
    print(", ".join(counts) or "Nothing was uploaded.")
    for problem, count in problems.items():
        what = count or "a sweep's summary was"
        print(
            f"error: {what} not uploaded, and kept on disk for another try: {problem}",
            file=sys.stderr,
        )
    return int(bool(problems))
