"""`greyexp archive`: put a sweep or an experiment into one zip file that can be rerun."""

import tempfile
import zipfile
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path

from greyexp.archive import layout
from greyexp.archive.front_page import needed_code
from greyexp.archive.packing import write_archive
from greyexp.cli.sources import Source, file_name_for
from greyexp.errors import GreyexpError
from greyexp.report import terminal
from greyexp.report.text import count


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.description = (
        "Put a study into one zip file for a journal's supplement: its data, configs, versions, "
        "results and report. It holds no password and no path of this machine. "
        "`greyexp rerun FILE` repeats it."
    )
    parser.add_argument(
        "source",
        nargs="?",
        help="a sweep's folder, an experiment's name or a run's id; "
        "by default the experiment that was used last",
    )
    parser.add_argument(
        "--out", "-o", help="the zip file to write; by default NAME.zip, after the study's name"
    )


def run(arguments: Namespace) -> int:
    """Write the archive, and say what a rerun of it needs."""
    with tempfile.TemporaryDirectory() as scratch:
        study = Source(arguments).for_archive(Path(scratch))
        name = file_name_for(study.title) or "study"
        target = Path(arguments.out or f"{name}.zip")
        if target.exists() and not _is_archive(target):
            raise GreyexpError(
                f"{target} exists, and is no archive. Give --out another name, such as study.zip."
            )
        contents = write_archive(study, target)
    for remark in contents.remarks:
        terminal.warn(remark)
    held = f"{count(contents.jobs, 'job')}, {count(contents.data_sets, 'data set')} and the report"
    size = target.stat().st_size / layout.MEBIBYTE
    terminal.say(f"Archive: {target} ({held}; {size:.1f} MiB)")
    for sentence in needed_code(contents.classes, contents.needing_trust):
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
