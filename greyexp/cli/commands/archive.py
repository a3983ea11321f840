"""`greyexp archive`: a sweep or an experiment in one zip file."""

import re
import tempfile
import zipfile
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path

from greyexp.archive import layout, studies
from greyexp.archive.front_page import needs
from greyexp.archive.packing import write_archive
from greyexp.errors import GreyexpError
from greyexp.experiments.tracking_config import experiment_from_environment
from greyexp.report import terminal
from greyexp.report.text import count
from greyexp.tracking import address
from greyexp.tracking.store import open_store


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.description = (
        "Put a study into one zip file for a journal's supplement: its data, configs, versions, results and "
        "report. It holds no password and no path of this machine. `greyexp rerun FILE` repeats it."
    )
    parser.add_argument(
        "source",
        nargs="?",
        help="a sweep's folder, an experiment's name or a run's id; by default the experiment last used",
    )
    parser.add_argument("--out", "-o", help="the file to write; by default NAME.zip")


def run(arguments: Namespace) -> int:
    """Write the archive, and say what a rerun of it needs."""
    with tempfile.TemporaryDirectory() as scratch:
        study = _study(arguments, Path(scratch))
        name = re.sub(r"\W+", "-", study.title).strip("-")[-80:] or "study"
        target = Path(arguments.out or f"{name}.zip")
        if target.exists() and not _is_archive(target):
            raise GreyexpError(
                f"{target} exists, and is no archive. Give --out another name, such as study.zip."
            )
        contents = write_archive(study, target)
    for remark in contents.remarks:
        terminal.warn(remark)
    held = f"{count(contents.jobs, 'job')}, {count(contents.data_sets, 'data set')} and the report"
    terminal.say(f"Archive: {target} ({held}; {target.stat().st_size / 2**20:.1f} MiB)")
    for sentence in needs(contents.classes, contents.needing_trust):
        terminal.say(sentence, "yellow")
    terminal.say(
        "It holds the data, so check that you may share them. `greyexp rerun FILE` repeats it."
    )
    return 0


def _is_archive(path: Path) -> bool:
    """Only an earlier archive is replaced."""
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return layout.MANIFEST in archive.namelist()
    return False


def _study(arguments: Namespace, scratch: Path) -> studies.Study:
    """A name is first tried as a folder, since an experiment's may have slashes too."""
    source, no_results = arguments.source, None
    if source and Path(source).is_dir():
        try:
            return studies.in_folder(Path(source))
        except GreyexpError as error:
            no_results = error
    try:
        store = open_store(address.resolve(arguments.uri, Path.cwd())).must_exist()
        if source and studies.is_run_id(source):
            return studies.of_run(store, store.run(source), scratch)
        return studies.of_experiment(
            store, source or arguments.experiment or experiment_from_environment(), scratch
        )
    except GreyexpError as error:
        raise no_results or error from None
