"""What an archive holds, and how large it may be. docs/archive.md describes the format."""

import json
from pathlib import Path

from greyexp.config import limits
from greyexp.errors import GreyexpError

FORMAT = 1
MANIFEST = "greyexp-archive.json"
JOBS, DATA, WEIGHTS = "jobs", "data", "weights"  # the folders that a rerun reads
# They say where and how a job ran, and change no result. An archive's own are never used.
LOCAL_KEYS = ("tracking", "data_dir", "code_dirs", "workers", "resume", "plots")


def check_sizes(sizes: dict[str, int], advice: str) -> None:
    """Refuse files that pass the limits once they are unpacked."""
    mebibyte = 2**20
    if len(sizes) > limits.ARCHIVE_FILES:
        problem = f"has {len(sizes):,} files, past the limit of {limits.ARCHIVE_FILES:,}"
    elif large := [name for name, size in sizes.items() if size > limits.FILE_BYTES]:
        problem = f"holds {large[0]!r}, which unpacks past the limit of {limits.FILE_BYTES // mebibyte} MiB"
    elif sum(sizes.values()) > limits.ARCHIVE_BYTES:
        problem = f"unpacks past the limit of {limits.ARCHIVE_BYTES // mebibyte:,} MiB"
    else:
        return
    raise GreyexpError(f"the archive {problem}. {advice}", kind="too_large")


def write_manifest(folder: Path, content: dict[str, object]) -> None:
    """The list of the jobs and their files, with the format's version first."""
    text = json.dumps({"format": FORMAT, **content}, indent=1)
    (folder / MANIFEST).write_text(text + "\n", encoding="utf-8")


def unpacked_around(folder: Path) -> Path | None:
    """The folder of an archive that was unpacked by hand, if this folder is in one or holds one."""
    folder = folder.resolve()
    roots = (each.parent for each in (folder, *folder.parents) if each.name == JOBS)
    above = (root for root in roots if (root / MANIFEST).is_file())
    return next(above, None) or next((path.parent for path in folder.rglob(MANIFEST)), None)
