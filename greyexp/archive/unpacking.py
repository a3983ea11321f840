"""Opens a stranger's archive. Only what a rerun needs is unpacked, and only under checked names."""

import io
import json
import lzma
import re
import stat
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import IO, Any, NamedTuple

import yaml

from greyexp.archive import layout
from greyexp.config import limits
from greyexp.errors import GreyexpError
from greyexp.report.text import plain
from greyexp.tracking import data_copy
from greyexp.tracking.files import YAML_LOADER, cause_of, unwritable
from greyexp.tracking.stored import StoredRun

# Only files whose names have one of these forms are unpacked.
_NAME = r"[A-Za-z0-9][\w.-]{0,99}"
_TABLE = r"\w[^/\\:\x00-\x1f]{0,99}\.csv"  # a user's model names its own
_JOB_FOLDER = re.compile(rf"{layout.JOBS}/[0-9]{{1,6}}")
_DATA_NAME = re.compile(rf"{layout.DATA}/{_NAME}", re.ASCII)
_WEIGHTS_FILE = re.compile(rf"{layout.WEIGHTS}/{_NAME}\.npz", re.ASCII)
_JOB_FILE = re.compile(rf"{_JOB_FOLDER.pattern}/({_TABLE}|config\.yaml|result\.json|run\.json)")
_DATA_FILE = re.compile(rf"{_DATA_NAME.pattern}\.(csv|json)", re.ASCII)
_UNPACKED_FILES = (_JOB_FILE, _DATA_FILE, _WEIGHTS_FILE)

_LONGEST_CONFIG = layout.MEBIBYTE  # a real one has a few thousand bytes
_DEEPEST_CONFIG = 3 * limits.NESTING  # a model in a list in a model takes two levels
_CHUNK_BYTES = layout.MEBIBYTE
# All that reading a damaged file can raise.
_SIGNS_OF_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    OverflowError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    yaml.YAMLError,
)


class Member(NamedTuple):
    """A file in a zip file or in a folder."""

    size: int
    open: Callable[[], IO[Any]]


class ArchivedJob(NamedTuple):
    """One unpacked job."""

    run: StoredRun
    config: dict[str, Any]  # empty for a job that left none
    data: Path | None  # the stem of its data's files


@dataclass(frozen=True)
class Archive:
    """The unpacked jobs."""

    root: Path
    title: str
    jobs: list[ArchivedJob]
    weights: list[str]  # the files' names within the archive


def unpack(source: Path, root: Path) -> Archive:
    """Check a zip file, or one that was unpacked by hand, and copy what is needed to `root`."""
    try:
        return _unpack(source, root)
    except GreyexpError as error:
        advice = ""
        if error.kind == "damaged":
            advice = " Download it again, or ask its author for a new one."
        raise GreyexpError(f"{source}: ", error, advice) from None


def _unpack(source: Path, root: Path) -> Archive:
    with _members(source) as members:
        sizes = {name: member.size for name, member in members.items()}
        layout.check_sizes(sizes, "It is not unpacked.")
        members = _below_manifest(members)
        manifest = _manifest(members[layout.MANIFEST])
        for name, member in members.items():
            if any(form.fullmatch(name) for form in _UNPACKED_FILES):
                _copy(member, root / name)
    weights = [name for name in members if _WEIGHTS_FILE.fullmatch(name)]
    _check_weights([root / name for name in weights])
    jobs = [_job(entry, root) for entry in manifest["jobs"]]
    # Damaged data are found now, before any job runs.
    for data in {job.data for job in jobs if job.data}:
        data_copy.read_data(data)
    return Archive(root, plain(manifest.get("title"), 100), jobs, weights)


def _damaged(cause: object) -> GreyexpError:
    return GreyexpError(f"the archive is damaged ({plain(cause, 160)}).", kind="damaged")


@contextmanager
def _reading(what: str) -> Iterator[None]:
    """Report whatever goes wrong in the block as damage to `what`."""
    try:
        yield
    except GreyexpError:
        raise
    except _SIGNS_OF_DAMAGE as error:
        raise _damaged(f"{what}: {cause_of(error)}") from None


@contextmanager
def _members(source: Path) -> Iterator[dict[str, Member]]:
    """The files in a folder or a zip file, by name. They can be opened inside the block."""
    if source.is_dir():
        yield _members_of_folder(source)
        return
    with _reading("it cannot be opened as a zip file"), zipfile.ZipFile(source) as archive:
        yield _members_of_zip(archive)


def _members_of_folder(folder: Path) -> dict[str, Member]:
    members = {}
    for path in folder.rglob("*"):
        name = path.relative_to(folder).as_posix()
        if path.is_symlink():
            raise _leads_outside(name)
        if path.is_file():
            members[name] = Member(path.stat().st_size, partial(path.open, "rb"))
    return members


def _members_of_zip(archive: zipfile.ZipFile) -> dict[str, Member]:
    members = {}
    for info in archive.infolist():
        path = PureWindowsPath(info.filename)  # it knows both kinds of slash, and drives
        unix_mode = info.external_attr >> 16
        if path.anchor or ".." in path.parts or stat.S_ISLNK(unix_mode):
            raise _leads_outside(info.filename)
        if info.filename in members:
            raise _damaged(f"it holds {info.filename} twice")
        # Other methods may unpack a few bytes to gigabytes before their size can be checked.
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise _damaged(f"{info.filename} is not packed in the usual way")
        if not info.is_dir():
            members[info.filename] = Member(info.file_size, partial(archive.open, info))
    return members


def _leads_outside(name: str) -> GreyexpError:
    return GreyexpError(
        f"the archive holds {plain(name, 80)!r}, which leads outside its folder. "
        "greyexp writes no such archive, so do not unpack it."
    )


def _below_manifest(members: dict[str, Member]) -> dict[str, Member]:
    """The members by their names from the manifest's folder on, in case that folder was zipped."""
    manifests = [name for name in members if name.rpartition("/")[2] == layout.MANIFEST]
    if not manifests:
        raise GreyexpError(
            f"this is no whole archive of greyexp's: it has no {layout.MANIFEST}. "
            "Give a file that `greyexp archive` wrote."
        )
    prefix = min(manifests, key=len).removesuffix(layout.MANIFEST)
    return {
        name.removeprefix(prefix): each for name, each in members.items() if name.startswith(prefix)
    }


def _manifest(member: Member) -> dict[str, Any]:
    with _reading(layout.MANIFEST), member.open() as file:
        manifest = json.loads(file.read(member.size + 1))
        if manifest["format"] != layout.FORMAT:
            raise GreyexpError(
                f"the archive has format {plain(manifest['format'], 20)}, "
                f"and this greyexp reads format {layout.FORMAT}. Upgrade greyexp."
            )
        if not isinstance(manifest["jobs"], list) or not 0 < len(manifest["jobs"]) <= limits.JOBS:
            raise ValueError(f"it must list from 1 to {limits.JOBS:,} jobs")
        return dict(manifest)


def _copy(member: Member, target: Path) -> None:
    """The size is checked already. `zipfile` gives no more bytes than a member claims to have."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as copy:
            for chunk in _chunks(member, target.name):
                copy.write(chunk)
    except OSError as error:
        raise unwritable(target, error) from None


def _chunks(member: Member, name: str) -> Iterator[bytes]:
    """The member's bytes. A failure to read counts as damage; the caller's to write does not."""
    with _reading(name), member.open() as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk


def _check_weights(files: list[Path]) -> None:
    """A file of weights is a zip file itself, so its own unpacked size is checked too."""
    sizes = {}
    for path in files:
        with _members(path) as members:
            sizes[path.name] = sum(member.size for member in members.values())
    layout.check_sizes(sizes, "It is not run.")


def _job(entry: Any, root: Path) -> ArchivedJob:
    """Check and read the job that an entry of the manifest names."""
    with _reading(layout.MANIFEST):
        name, data = entry["folder"], entry["data"]
        if not _JOB_FOLDER.fullmatch(name) or not (data is None or _DATA_NAME.fullmatch(data)):
            raise ValueError("it names a job or data outside their folders")
        folder = root / name
        present = {path.name for path in folder.glob("*")}
        if missing := sorted({"result.json", *entry["files"]} - present):
            raise _damaged(f"{name}/{missing[0]} is missing")
    with _reading(f"{name}/result.json"):
        run = _stored_run(folder)
    with _reading(f"{name}/run.json"):
        if record := run.record:
            # Only its versions are used, and those are only shown.
            versions = dict(record.versions).items()
            record.versions = {plain(key, 40): plain(value, 40) for key, value in versions}
            record.files = sorted(present)
    with _reading(f"{name}/config.yaml"):
        config = _config(folder / "config.yaml") if "config.yaml" in present else {}
    if not run.failed and not (config and data):
        raise _damaged(f"{name} lacks its config or its data")
    return ArchivedJob(run, config, root / data if data else None)


def _stored_run(folder: Path) -> StoredRun:
    result = json.loads((folder / "result.json").read_text(encoding="utf-8"))
    run = StoredRun(folder, {**result, "name": plain(result["name"], 200)})
    parts = [result.get(key) for key in ("metrics", "params", "refit_params")]
    has_all_parts = all(isinstance(part, dict) for part in parts)
    if not run.failed and not (result["fingerprint"] and has_all_parts):
        raise ValueError("it lacks its metrics or its parameters")
    return run


def _config(path: Path) -> dict[str, Any]:
    if path.stat().st_size > _LONGEST_CONFIG:
        raise ValueError("it is too long")
    text = path.read_text(encoding="utf-8")
    if not _is_plain_yaml(text):
        raise ValueError("it is not plain data")
    config = yaml.load(text, YAML_LOADER)
    if not isinstance(config, dict) or not all(isinstance(key, str) for key in config):
        raise ValueError("it is no mapping of keys")
    return {key: value for key, value in config.items() if key not in layout.LOCAL_KEYS}


def _is_plain_yaml(text: str) -> bool:
    """No tags, no deep nesting, and no aliases, by which a few lines can stand for millions."""
    depth = 0
    for event in yaml.parse(io.StringIO(text), YAML_LOADER):
        if isinstance(event, yaml.CollectionStartEvent):
            depth += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            depth -= 1
        has_tag = bool(getattr(event, "tag", None))
        if isinstance(event, yaml.AliasEvent) or has_tag or depth > _DEEPEST_CONFIG:
            return False
    return True
