"""What an archive holds, and how large it may be. The sections below go into docs/reference.md.

Files of an archive
-------------------
README.md
    How to repeat the study, which classes it needs, and the versions that it ran with.
report/
    The report.
data/
    Each data set as the jobs saw it. Its CSV file has `series,period,value` and the drivers. Its
    JSON file has the rest, such as the calendar and the events, which `NAME.events.csv` repeats for
    reading.
jobs/N/
    A job's `config.yaml`, `result.json`, `run.json` and tables, without plots or saved models. The
    keys under `tracking` and any download address are left out, and a path is cut to its last name.
tables/
    An experiment file's own tables.
weights/
    The weights that you trained, if a job used them.
greyexp-archive.json
    The format's version, which is 1, and the list of the jobs and their files.

Files of a rerun
----------------
These lie beside a folder for each job.

rerun.csv
    A row for each job, with its result.
differences.csv
    A row for each column that differs.
"""

import json
from collections.abc import Mapping
from pathlib import Path

from greyexp.config import limits
from greyexp.errors import GreyexpError

FORMAT = 1
MEBIBYTE = 2**20
MANIFEST = "greyexp-archive.json"
JOBS, DATA, WEIGHTS = "jobs", "data", "weights"  # the folders that a rerun reads
# These config keys say where and how a job ran, and change no result. An archive leaves them out,
# and a rerun ignores any that it finds.
LOCAL_KEYS = ("tracking", "data_dir", "code_dirs", "workers", "resume", "plots")


def check_sizes(sizes: dict[str, int], advice: str) -> None:
    """Refuse files that pass the limits. `sizes` are their unpacked bytes, by name."""
    too_large = [name for name, size in sizes.items() if size > limits.FILE_BYTES]
    if len(sizes) > limits.ARCHIVE_FILES:
        problem = f"has {len(sizes):,} files, past the limit of {limits.ARCHIVE_FILES:,}"
    elif too_large:
        limit = limits.FILE_BYTES // MEBIBYTE
        problem = f"holds {too_large[0]!r}, which unpacks past the limit of {limit} MiB"
    elif sum(sizes.values()) > limits.ARCHIVE_BYTES:
        problem = f"unpacks past the limit of {limits.ARCHIVE_BYTES // MEBIBYTE:,} MiB"
    else:
        return
    raise GreyexpError(f"the archive {problem}. {advice}", kind="too_large")


def write_manifest(folder: Path, content: Mapping[str, object]) -> None:
    """Write the file that marks a folder as an archive, and that lists its jobs and their files."""
    text = json.dumps({"format": FORMAT, **content}, indent=1)
    (folder / MANIFEST).write_text(text + "\n", encoding="utf-8")


def unpacked_around(folder: Path) -> Path | None:
    """The root of an archive that was unpacked by hand, if this folder is in one or holds one."""
    folder = folder.resolve()
    for above in (folder, *folder.parents):
        if above.name == JOBS and (above.parent / MANIFEST).is_file():
            return above.parent
    manifest = next(folder.rglob(MANIFEST), None)
    return manifest.parent if manifest else None
